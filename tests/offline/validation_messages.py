"""Validation messages, drawn from the figures of the two drafts and not from the router's code.

An object is a dict of its fields, in the figure's order, so that a test can spoil one: `thing | {"rd": ...}`.
"""

import ipaddress
import struct

from scapy.layers.inet6 import ICMPv6Unknown, IPv6, IPv6ExtHdrSegmentRouting, in6_chksum
from scapy.utils import checksum

from replay import replay

REQUEST, REPLY, CLASS, ASKER = 200, 201, 247, "fd00::3"
PASSED, MALFORMED, NOT_UNDERSTOOD, MISMATCH = range(4)
MAX_ET, NO_ESI = 0xffffffff, "00" * 10


def number(value, size=1):
    return value.to_bytes(size, "big")


def ip(text):
    return ipaddress.ip_address(text).packed


def octets(text):
    return bytes.fromhex(text.replace(":", "").replace(".", ""))


def rd(text):
    """RFC 4364 4.2."""
    owner, assigned = text.split(":")
    if "." in owner:
        return struct.pack("!H4sH", 1, ip(owner), int(assigned))
    return struct.pack(*(("!HHI", 0) if int(owner) < 1 << 16 else ("!HIH", 2)), int(owner), int(assigned))


def behavior(code_point):
    return {"c_type": 1, "behavior": number(code_point, 2), "zero": bytes(2)}


def algorithm(value, protocol=0):
    return {"c_type": 2, "protocol": number(protocol), "algorithm": number(value), "zero": bytes(2)}


def adjacency(kind, local, remote, protocol=0, nodes=("00000000", "00000000"), value=128):
    return {"c_type": 3, "type": number(kind), "protocol": number(protocol), "algorithm": number(value),
            "zero": bytes(1), "local": ip(local), "remote": ip(remote),
            "advertising": octets(nodes[0]), "receiving": octets(nodes[1])}


def vpn(distinguisher, prefix):
    address, length = prefix.split("/")
    return {"c_type": 5 if ":" in address else 4, "rd": rd(distinguisher), "prefix": ip(address),
            "length": number(int(length)), "zero": bytes(3)}


def _evpn(c_type, distinguisher, tag):
    return {"c_type": c_type, "rd": rd(distinguisher), "tag": number(tag, 4)}


def evpn_mac(distinguisher, mac, address=None, esi=NO_ESI, tag=0):
    packed = ip(address) if address else b""
    return _evpn(10, distinguisher, tag) | {
        "esi": octets(esi), "zero": bytes(1), "mac_bits": number(48), "mac": octets(mac), "zero_2": bytes(1),
        "address_bits": number(8 * len(packed)), "address": packed}


def evpn_multicast(distinguisher, address, tag=0):
    """RFC 9489's Figure 2, padded."""
    return _evpn(11, distinguisher, tag) | {
        "address_bits": number(8 * len(ip(address))), "address": ip(address), "zero": bytes(3)}


def evpn_ad(distinguisher, esi=NO_ESI, tag=0):
    return _evpn(12, distinguisher, tag) | {"esi": octets(esi), "zero": bytes(2)}


def evpn_prefix(distinguisher, prefix, esi=NO_ESI, gateway=None, tag=0):
    address, length = prefix.split("/")
    return _evpn(13, distinguisher, tag) | {
        "esi": octets(esi), "zero": bytes(1), "length": number(int(length)), "prefix": ip(address),
        "gateway": ip(gateway) if gateway else bytes(len(ip(address)))}


def payload(thing):
    return b"".join(value for value in thing.values() if isinstance(value, bytes))


def encode(thing):
    """The integers `class` and `size` overrule what the object's header would say."""
    body = payload(thing)
    header = struct.pack("!HBB", thing.get("size", 4 + len(body)), thing.get("class", CLASS), thing["c_type"])
    return header + body


def extension(*things, first=0x2000, tail=b""):
    """RFC 4884 7. `first` is the version and the reserved bits."""
    body = b"".join(map(encode, things)) + tail
    return struct.pack("!HH", first, checksum(number(first, 2) + body)) + body


def message(target, body, source=ASKER, kind=REQUEST, code=0, head=b"\x12\x34\x56\x00", segments=(), **outer):
    """`head` is the identifier, the sequence number and the reserved octet. `segments` are still to visit."""
    icmp = bytes([kind, code, 0, 0]) + head + body
    total = in6_chksum(58, IPv6(src=source, dst=target, nh=58), icmp)
    packet = IPv6(src=source, dst=[*segments, target][0], **{"hlim": 255} | outer)
    if segments:
        packet /= IPv6ExtHdrSegmentRouting(addresses=[target, *reversed(segments)], segleft=len(segments))
    return packet / ICMPv6Unknown(type=kind, code=code, cksum=total, msgbody=head + body)


def request(target, *things, **options):
    return message(target, extension(*things), **options)


def codes(config, requests, before=()):
    """The code that answers each request on the port `core`, or None. `before` are earlier arrivals."""
    result = replay(config, *before, core=requests)
    answers = [[data[55] for port, data in result.caused_by(len(before) + index)
                if port == "core" and data[20] == 58 and data[54] == REPLY] for index in range(len(requests))]
    assert all(len(answer) <= 1 for answer in answers)
    return [answer[0] if answer else None for answer in answers]


def spoil(thing, name, octet=-1):
    """The object with the lowest bit of one of a field's octets flipped."""
    value = bytearray(thing[name])
    value[octet] ^= 1
    return thing | {name: bytes(value)}


def variations(thing, ignored=()):
    """(what is changed, object, code): the right object, then wrong in each field and in each length."""
    yield "nothing", thing, PASSED
    for name, value in thing.items():
        if name.startswith("zero"):
            yield f"{name} set", thing | {name: b"\xff" * len(value)}, PASSED
        elif name.endswith("_bits"):
            for bits in {0, 1, 32, 47, 48, 128, 255} - {value[0]}:
                yield f"{name} {bits}", thing | {name: number(bits)}, MALFORMED
        elif name not in ("c_type", *ignored):
            for octet in range(len(value)):
                yield f"{name}[{octet}]", spoil(thing, name, octet), MISMATCH
    if "length" in thing:
        yield "length too great", thing | {"length": number(8 * len(thing["prefix"]) + 1)}, MALFORMED
    body = payload(thing)
    for size in {*range(len(body) + 9)} - {len(body)}:
        # An IPv6 prefix object, cut to this, is a whole IPv4 one.
        if (thing["c_type"], size) != (13, 32):
            yield f"{size} octets", {"c_type": thing["c_type"], "all": (body + bytes(8))[:size]}, MALFORMED


def assert_every_field_counts(config, target, thing, ignored=(), before=()):
    names, things, expected = zip(*variations(thing, ignored))
    answers = codes(config, [request(target, each) for each in things], before)
    wrong = [case for case in zip(names, answers, expected) if case[1] != case[2]]
    assert not wrong, f"(change, code, expected code): {wrong}"
