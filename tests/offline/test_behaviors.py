"""Every layer 3 behavior with every set of flavors, against the pseudocode of RFC 8986 and RFC 9800.

`expected` is that pseudocode. Each SID gets every shape of packet that its branches tell apart, and what
leaves must be the same octet for octet.
"""

import itertools
from collections import Counter
from typing import NamedTuple

import pytest

from endpoint_node import (BINDING, FAMILIES, NODE, POLICY, SCHEMES, SENDER, SERVICE, SIDS, TRANSIT, answer,
                           through_node)
from srv6_bytes import (HOP_BY_HOP, IPV4, IPV6, NOTHING, OPTIONS, PARAMETER_PROBLEM, ROUTING, TCP,
                        TIME_EXCEEDED, datagram, ip6, options, srh, without_label)

CLASS = 0xb8
INNER_HOPS = 20
PAYLOADS = {IPV4: datagram(4, INNER_HOPS), IPV6: datagram(6, INNER_HOPS), TCP: bytes(20), NOTHING: b""}
# Pad1, a PadN, and an HMAC with key 7.
TLVS = b"\0" + b"\x04\x05" + bytes(5) + b"\x05\x26\0\0\0\0\0\x07" + bytes(range(32))


class Packet(NamedTuple):
    """`entries` is None where there is no SRH. `extras` puts options around the SRH, and TLVs in it."""

    destination: int
    hops: int
    upper: int
    entries: tuple | None = None
    left: int = 0
    last: int = 0
    extras: bool = False

    @property
    def srh_offset(self):
        return 56 if self.extras else 40

    @property
    def max_last_entry(self):
        return (2 * len(self.entries) + self.extras * len(TLVS) // 8) // 2 - 1

    def __bytes__(self):
        protocol, rest = self.upper, PAYLOADS[self.upper]
        if self.extras:
            protocol, rest = OPTIONS, options(protocol) + rest
        if self.entries is not None:
            header = srh(protocol, self.entries, self.left, self.last, TLVS * self.extras, 0x01, 0xbeef)
            protocol, rest = ROUTING, header + rest
        if self.extras:
            protocol, rest = HOP_BY_HOP, options(OPTIONS) + options(protocol) + rest
        return ip6(SENDER, self.destination, protocol, rest, self.hops, CLASS, 0x12345)


def submit(sid, packet):
    """RFC 8986 4.1 S12 and S15, and their variants in 4.2, 4.3, 4.13 and 4.14."""
    data = bytes(packet._replace(hops=packet.hops - 1))
    if sid.behavior in BINDING:
        entries = POLICY[:0:-1] if sid.behavior.endswith(".Red") else POLICY[::-1]
        data = ip6(NODE, POLICY[0], ROUTING, srh(IPV6, entries, 1) + data, packet.hops - 1, CLASS)
    return None, [(sid.exit, data)]


def expired(packet):
    return "hop-limit", answer(bytes(packet), TIME_EXCEEDED)


def bad_segments_left(packet, reason):
    return reason, answer(bytes(packet), PARAMETER_PROBLEM, 0, packet.srh_offset + 3)


def upper_layer(sid, packet):
    """RFC 8986 4.1.1, 4.4 to 4.8 and 4.16.3, in uniform mode."""
    family = {IPV4: 4, IPV6: 6}.get(packet.upper)
    if family in FAMILIES.get(sid.behavior, [4, 6] if "usd" in sid.flavors else []):
        hops = min(packet.hops, INNER_HOPS)
        return (None, [(sid.exit, datagram(family, hops - 1))]) if hops > 1 else ("hop-limit", None)
    data = bytes(packet)
    return "upper-layer", answer(data, PARAMETER_PROBLEM, 4, len(data) - len(PAYLOADS[packet.upper]))


def position(sid, entry, index):
    length = sid.scheme.csid_length
    return entry >> 128 - (index + 1) * length & (1 << length) - 1


def index_of(sid, address):
    return address % (128 // sid.scheme.csid_length) if sid.scheme.flavor == "replace-csid" else 0


def is_done(sid, packet):
    """RFC 8986 4.1 S02, and RFC 9800 4.2.1 S02."""
    index = index_of(sid, packet.destination)
    return packet.left == 0 and (index == 0 or position(sid, packet.entries[0], index - 1) == 0)


def next_entry(packet):
    packet = packet._replace(left=packet.left - 1, destination=packet.entries[packet.left - 1])
    return packet, packet.left == 0


def replace_csid(sid, packet):
    """RFC 9800 4.2.1, R05 to R20. Also says whether PSP is due (4.2.8)."""
    scheme, index = sid.scheme, index_of(sid, packet.destination)
    if index == 0:
        packet, index = packet._replace(left=packet.left - 1), 128 // scheme.csid_length
    elif position(sid, packet.entries[packet.left], index - 1) == 0:
        return next_entry(packet)
    csid = position(sid, packet.entries[packet.left], index - 1)
    packet = packet._replace(destination=scheme.address(csid) | index - 1)
    return packet, is_done(sid, packet)


def expected(sid, packet):
    """The drop reason, and what is sent. None stands for an error about the customer's packet."""
    scheme = sid.scheme
    if scheme.flavor == "next-csid" and (argument := packet.destination - sid.value):
        shifted = scheme.address() | argument << scheme.csid_length
        return expired(packet) if packet.hops <= 1 else submit(sid, packet._replace(destination=shifted))
    if packet.entries is None:
        return upper_layer(sid, packet)
    if sid.behavior in SERVICE:
        return bad_segments_left(packet, "segments-left") if packet.left else upper_layer(sid, packet)
    if is_done(sid, packet):
        return upper_layer(sid, packet._replace(entries=None) if "usp" in sid.flavors else packet)
    if packet.hops <= 1:
        return expired(packet)
    most_left = packet.last if index_of(sid, packet.destination) else packet.last + 1
    if packet.last > packet.max_last_entry or packet.left > most_left:
        return bad_segments_left(packet, "bad-srh")
    replaces = scheme.flavor == "replace-csid"
    packet, is_penultimate = replace_csid(sid, packet) if replaces else next_entry(packet)
    return submit(sid, packet._replace(entries=None) if is_penultimate and "psp" in sid.flavors else packet)


def segment_lists(sid):
    """(destination, entries, Segments Left) for each branch. No CSID in them is this node's."""
    scheme = sid.scheme
    whole = tuple(0x5f000009 << 96 | number << 80 | 3 for number in (7, 8, 9))
    if scheme.flavor != "replace-csid":
        room = (128 - scheme.block_length) // scheme.csid_length - 1
        arguments = [[], [0x701], range(0x701, 0x701 + room)] if scheme.flavor else [[]]
        own = position(sid, sid.value << scheme.block_length & (1 << 128) - 1, 0)
        for argument, left in itertools.product(arguments, range(4)):
            yield scheme.address(own, *argument), whole, left
        return
    count = 128 // scheme.csid_length

    def container(filled):
        return sum(0x701 + place << place * scheme.csid_length for place in range(filled))

    for filled, left in itertools.product((1, 2, count), (1, 2)):
        yield sid.value, (container(filled), container(filled)), left
    for filled, index in ((1, count - 1), (2, count - 1), (3, count - 1), (count, 1), (count, 0)):
        yield sid.value | index, (container(filled), whole[0]), 0
    for filled, index in ((1, count - 1), (2, count - 1), (count, 1)):
        yield sid.value | index, (whole[0], container(filled)), 1
        yield sid.value | index, (whole[0], whole[1], container(filled)), 2


def packets_for(sid):
    for destination in sorted({destination for destination, _, _ in segment_lists(sid)}):
        for hops, upper in itertools.product((1, 2, 64), PAYLOADS):
            yield Packet(destination, hops, upper, extras=hops == 2)
    for destination, entries, left in segment_lists(sid):
        good = Packet(destination, 64, IPV6, entries, left, len(entries) - 1)
        yield from (good, good._replace(hops=1), good._replace(hops=2, upper=IPV4, extras=True),
                    good._replace(upper=TCP), good._replace(upper=NOTHING, extras=True),
                    good._replace(last=len(entries)), good._replace(left=len(entries) + 1, extras=True),
                    good._replace(last=255, hops=1))
        if index_of(sid, destination):
            yield good._replace(left=len(entries))


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: f"{scheme.flavor or 'whole'}{scheme[3]}")
@pytest.mark.parametrize("behaviors", [*([name] for name in TRANSIT), [*BINDING, *SERVICE]], ids="-".join)
def test_follows_the_pseudocode(behaviors, scheme):
    cases = [(sid, packet) for sid in SIDS if sid.behavior in behaviors and sid.scheme == scheme
             for packet in packets_for(sid)]
    result = through_node(*(bytes(packet) for _, packet in cases))
    drops = Counter()
    for index, (sid, packet) in enumerate(cases):
        reason, wanted = expected(sid, packet)
        drops[reason] += 1
        sent = result.caused_by(index)
        if wanted is None:
            ((_, error),) = sent
            assert error[20 if packet.upper == IPV4 else 40] == {IPV4: 11, IPV6: TIME_EXCEEDED}[packet.upper]
            continue
        if sid.behavior in BINDING and not reason:
            sent = [(port, without_label(data)) for port, data in sent]
        assert sent == wanted, f"{sid}: {packet}"
    assert drops.pop(None) > 0
    assert result.drops == drops
