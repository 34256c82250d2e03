"""ICMP errors and tunnel headers, written and read from the RFCs' figures alone."""

import struct
from ipaddress import ip_address
from typing import NamedTuple

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.utils import checksum

CE1 = {4: "192.0.2.2", 6: "fd00:a::2"}
CE2 = {4: "198.51.100.2", 6: "fd00:b::2"}
PE1, P1, P2, PE2 = "fd00::1", "fd00::2", "fd00::3", "fd00::4"
PE1_SID, PE2_SID = "5f00:0:1:e000::", "5f00:0:4:e000::"
DUMMY = "192.0.0.8"
IPV4, IPV6, ROUTING, FRAGMENT, ICMPV6, OPTIONS = 4, 41, 43, 44, 58, 60
EXPIRED = {4: (11, 0), 6: (3, 0)}
TOO_BIG = {4: (3, 4), 6: (2, 0)}
LONGEST = {4: 576, 6: 1280}


class Error(NamedTuple):
    """`value` is an MTU or a pointer. Beside `objects`, the quote has its padding."""

    source: str
    destination: str
    hop_limit: int
    kind: tuple
    quote: bytes
    value: int = 0
    objects: bytes = b""


class Outer(NamedTuple):
    source: str
    destination: str
    hop_limit: int
    next_header: int
    extensions: bytes = b""


def packed(address):
    return ip_address(address).packed


def family_of(packet):
    return packet[0] >> 4


def probe(family, hop_limit=64, size=80, source=None, destination=None, payload=None, **fields):
    """A customer's UDP packet of `size` octets, with DF unless `flags` says otherwise."""
    fields |= {"src": source or CE1[family], "dst": destination or CE2[family]}
    header = IPv6(hlim=hop_limit, **fields) if family == 6 else IP(ttl=hop_limit, **{"flags": "DF"} | fields)
    if payload is None:
        filler = bytes(n % 251 + 1 for n in range(size - (48 if family == 6 else 28)))
        payload = UDP(sport=40000, dport=33434) / filler
    return bytes(header / payload)


def srh(next_header, left, *segments):
    """RFC 8754 2. The segments are in the header's order, the last one first."""
    head = struct.pack("!6BH", next_header, 2 * len(segments), 4, left, len(segments) - 1, 0, 0)
    return head + b"".join(map(packed, segments))


def ipv6(source, destination, hop_limit, next_header, payload):
    head = struct.pack("!IHBB", 6 << 28, len(payload), next_header, hop_limit)
    return head + packed(source) + packed(destination) + payload


def protocol_of(packet):
    return IPV4 if family_of(packet) == 4 else IPV6


def wrap(inner, source=PE1_SID, destination=PE2_SID, hop_limit=1, segments=(), left=1):
    if not segments:
        return ipv6(source, destination, hop_limit, protocol_of(inner), inner)
    return ipv6(source, destination, hop_limit, ROUTING, srh(protocol_of(inner), left, *segments) + inner)


def unwrap(packet):
    """The outermost header with its extension headers, and what follows them."""
    length, first, hop_limit = struct.unpack_from("!4xHBB", packet)
    assert family_of(packet) == 6 and length == len(packet) - 40
    end, following = 40, first
    while following in (0, ROUTING, OPTIONS):
        following, end = packet[end], end + 8 + 8 * packet[end + 1]
    source, destination = (str(ip_address(packet[start:start + 16])) for start in (8, 24))
    return Outer(source, destination, hop_limit, first, packet[40:end]), packet[end:]


def node_id(address=None, name=None):
    """The Node Identification Object: class 5, with C-Type bit 5 for an address and bit 6 for a name."""
    body = struct.pack("!HH", 2, 0) + packed(address) if address else b""
    if name:
        length = (len(name) + 4) // 4 * 4
        body += (bytes([length]) + name.encode()).ljust(length, b"\0")
    return struct.pack("!HBB", 4 + len(body), 5, 4 * bool(address) + 2 * bool(name)) + body


def padded(packet):
    return packet[:128].ljust(128, b"\0")


def _sealed(message, pseudo_header=b""):
    return message[:2] + struct.pack("!H", checksum(pseudo_header + message)) + message[4:]


def _pseudo_header(source, destination, message):
    return packed(source) + packed(destination) + struct.pack("!II", len(message), ICMPV6)


def write_error(source, destination, hop_limit, kind, quote, value=0, objects=b""):
    """RFC 792, RFC 4443 and RFC 4884. The family is the source's."""
    is_ipv6 = ":" in source
    if objects:
        quote = quote.ljust(max(128, -(-len(quote) // 8) * 8), b"\0")
        value |= len(quote) // 8 << 24 if is_ipv6 else len(quote) // 4 << 16
        quote += _sealed(b"\x20\0\0\0" + objects)
    message = struct.pack("!BBHI", *kind, 0, value) + quote
    if not is_ipv6:
        return bytes(IP(src=source, dst=destination, ttl=hop_limit, proto=1) / _sealed(message))
    message = _sealed(message, _pseudo_header(source, destination, message))
    return ipv6(source, destination, hop_limit, ICMPV6, message)


def from_core(quoted, kind=(3, 0), value=0, source=P2, hop_limit=63, objects=b"", keep=1232):
    """What a plain router sends about a packet, when it quotes at most `keep` octets."""
    return write_error(source, str(ip_address(quoted[8:24])), hop_limit, kind, quoted[:keep], value, objects)


def _open_icmp(packet):
    if family_of(packet) == 6:
        outer, message = unwrap(packet)
        assert outer.next_header == ICMPV6
        assert checksum(_pseudo_header(outer.source, outer.destination, message) + message) == 0
        return outer[:3], message
    first, length, fragment, ttl, protocol, *ends = struct.unpack_from("!BxH2xHBB2x4s4s", packet)
    assert (first, length, fragment & 0x3fff, protocol) == (0x45, len(packet), 0, 1)
    assert checksum(packet[:20]) == checksum(packet[20:]) == 0
    return (*(str(ip_address(end)) for end in ends), ttl), packet[20:]


def read_error(packet):
    """Asserts that the packet is a well-formed error of a legal size."""
    family = family_of(packet)
    assert len(packet) <= LONGEST[family]
    header, message = _open_icmp(packet)
    kind, value, body = tuple(message[:2]), int.from_bytes(message[4:8], "big"), message[8:]
    if family == 6 and kind[0] in (2, 4):  # RFC 4884 4.6: these have no length field
        return Error(*header, kind, body, value)
    length, value = (message[4] * 8, value & 0xffffff) if family == 6 else (message[5] * 4, value & ~0xff0000)
    if not length:
        return Error(*header, kind, body, value)
    extension = body[length:]
    assert length >= 128 and extension[:2] == b"\x20\0" and checksum(extension) == 0 and len(extension) > 4
    return Error(*header, kind, body[:length], value, extension[4:])


def for_customer(about, originator, hop_limit, kind, value=0):
    """The error that CE1 is owed by a core node that has no IPv4 address."""
    if family_of(about) == 6:
        return Error(originator, CE1[6], hop_limit, kind, about[:1232], value)
    return Error(DUMMY, CE1[4], hop_limit, kind, padded(about), value, node_id(originator))
