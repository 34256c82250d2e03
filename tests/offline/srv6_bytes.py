"""Packets as bytes, laid out from the RFCs' figures. Tests that compare thousands cannot wait for scapy."""

import socket
import struct
from ipaddress import IPv6Address

from scapy.utils import checksum

HOP_BY_HOP, IPV4, TCP, UDP, IPV6, ROUTING, FRAGMENT, ICMP6, NOTHING, OPTIONS = (
    0, 4, 6, 17, 41, 43, 44, 58, 59, 60)
PROTOCOL = {4: IPV4, 6: IPV6}
UNREACHABLE, TIME_EXCEEDED, PARAMETER_PROBLEM, ECHO_REQUEST, ECHO_REPLY = 1, 3, 4, 128, 129
NEAR, FAR = {4: "192.0.2.2", 6: "fd00:a::2"}, {4: "198.51.100.2", 6: "fd00:b::2"}


def packed(address):
    return IPv6Address(address).packed


def ip6(source, destination, protocol, payload, hops=64, traffic_class=0, label=0):
    return (struct.pack("!IHBB", 6 << 28 | traffic_class << 20 | label, len(payload), protocol, hops)
            + packed(source) + packed(destination) + payload)


def ip4(source, destination, protocol, payload, hops=64, traffic_class=0, fragment=0):
    header = (struct.pack("!BBHHHBBH", 0x45, traffic_class, 20 + len(payload), 7, fragment, hops, protocol, 0)
              + socket.inet_aton(source) + socket.inet_aton(destination))
    return header[:10] + struct.pack("!H", checksum(header)) + header[12:] + payload


def srh(protocol, entries, left, last=None, tlvs=b"", flags=0, tag=0):
    """RFC 8754 2. `entries` are in the header's order, the last segment first."""
    body = b"".join(map(packed, entries)) + tlvs
    last = len(entries) - 1 if last is None else last
    return struct.pack("!6BH", protocol, len(body) // 8, 4, left, last, flags, tag) + body


def options(protocol, content=b"\x01\x04\0\0\0\0"):
    """A hop-by-hop or destination options header; by default one PadN."""
    return bytes([protocol, (len(content) + 2) // 8 - 1]) + content


def _with_checksum(source, destination, protocol, message, offset):
    pseudo_header = packed(source) + packed(destination) + struct.pack("!II", len(message), protocol)
    return message[:offset] + struct.pack("!H", checksum(pseudo_header + message)) + message[offset + 2:]


def icmp6(source, destination, kind, code=0, word=0, body=b""):
    return _with_checksum(source, destination, ICMP6, struct.pack("!BBHI", kind, code, 0, word) + body, 2)


def udp6(source, destination, port=33434):
    return _with_checksum(source, destination, UDP, struct.pack("!4H", 5000, port, 12, 0) + b"data", 6)


def error6(source, invoking, kind, code=0, pointer=0):
    """RFC 4443: the whole error that `source` owes to the sender of a packet."""
    sender = invoking[8:24]
    return ip6(source, sender, ICMP6, icmp6(source, sender, kind, code, pointer, invoking[:1232]))


def datagram(family, hops=64, traffic_class=0, port=5000, source=None, destination=None, data=b"customer"):
    """A customer's packet. Routers do not look at its UDP checksum."""
    segment = struct.pack("!4H", port, 9, 8 + len(data), 0x1234) + data
    return (ip4 if family == 4 else ip6)(source or NEAR[family], destination or FAR[family], UDP, segment,
                                         hops, traffic_class)


def label_of(packet):
    return int.from_bytes(packet[1:4], "big") & 0xfffff


def without_label(packet):
    """For a header that a router pushed, whose flow label is its own choice but for being non-zero."""
    assert label_of(packet)
    return packet[:1] + bytes([packet[1] & 0xf0, 0, 0]) + packet[4:]


def destination_of(packet):
    return str(IPv6Address(packet[24:40]))
