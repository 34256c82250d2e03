"""Headers at an endpoint and in transit: RFC 8754's checks, options, pings to SIDs, and damaged packets."""

import random

import pytest

from endpoint_node import CONFIG, NODE, SCHEMES, SENDER, SIDS, answer, find, through_node
from replay import replay
from srv6_bytes import (ECHO_REPLY, ECHO_REQUEST, HOP_BY_HOP, ICMP6, IPV4, IPV6, OPTIONS, PARAMETER_PROBLEM,
                        PROTOCOL, ROUTING, TIME_EXCEEDED, UDP, UNREACHABLE, datagram, icmp6, ip6, options,
                        srh, udp6)

END, DT46 = find("End").value, find("End.DT46").value
NEXT = SCHEMES[1]
ONWARD = "5f00:9:7::"
INNER = datagram(6)


def check(packet, sent, drop=None):
    result = through_node(packet)
    assert (result.sent, result.drops) == (sent, {drop: 1} if drop else {})


def echo(kind, source, destination):
    return icmp6(source, destination, kind, word=0x12340001, body=b"ping")


def echo_reply(source):
    return [("west", ip6(source, SENDER, ICMP6, echo(ECHO_REPLY, source, SENDER)))]


def test_ping_to_every_sid_is_answered_with_and_without_an_srh():
    cases = []
    for sid in SIDS:
        request = echo(ECHO_REQUEST, SENDER, sid.value)
        cases += [(sid, ip6(SENDER, sid.value, ICMP6, request, hops=1)),
                  (sid, ip6(SENDER, sid.value, ROUTING, srh(ICMP6, [sid.value, ONWARD], 0) + request))]
    result = through_node(*(packet for _, packet in cases))
    for index, (sid, _) in enumerate(cases):
        assert result.caused_by(index) == echo_reply(sid.value), sid


def test_traceroute_to_every_sid_ends_with_port_unreachable():
    probes = [ip6(SENDER, sid.value, UDP, udp6(SENDER, sid.value), hops=1) for sid in SIDS]
    result = through_node(*probes)
    for index, probe in enumerate(probes):
        ((port, error),) = result.caused_by(index)
        assert (port, error[40:42], error[48:]) == ("west", bytes([UNREACHABLE, 4]), probe), SIDS[index]


def test_ping_to_packed_csids_is_checked_against_the_last_address():
    """RFC 9800 6.5. The node owns both CSIDs, and so sees the address change."""
    first, last = 1, 2
    both, final = NEXT.address(first, last), NEXT.address(last)
    check(ip6(SENDER, both, ICMP6, echo(ECHO_REQUEST, SENDER, final)), echo_reply(final))


def test_ping_with_a_wrong_checksum_is_not_answered():
    check(ip6(SENDER, END, ICMP6, echo(ECHO_REQUEST, SENDER, ONWARD)), [], "bad-checksum")


def test_ping_to_a_replace_csid_with_an_index_is_answered():
    target = find("End", scheme=SCHEMES[3]).value | 3
    packet = ip6(SENDER, target, ROUTING, srh(ICMP6, [1], 0) + echo(ECHO_REQUEST, SENDER, target))
    check(packet, echo_reply(target))


@pytest.mark.parametrize("arrives, leaves", [
    ("5f00:2:1:700::", ("east", "5f00:2:700::")),
    ("5f00:2:9:700:800::", ("cross", "5f00:2:700:800::")),
    ("5f00:2:1:9:700::", ("cross", "5f00:2:700::")),
    ("5f00:2:1:701:702:703:704:705", ("east", "5f00:2:701:702:703:704:705:0")),
    ("5f00:2:1:1:1:1:1:700", ("east", "5f00:2:700::")),
], ids=["node", "adjacency", "node-then-adjacency", "full", "own-five-times"])
def test_csids_shift_and_the_node_is_one_hop(arrives, leaves):
    assert (find("End", scheme=NEXT).value, find("End.X", scheme=NEXT).value) == (
        NEXT.address(1), NEXT.address(9))
    port, onward = leaves
    check(ip6(SENDER, arrives, IPV6, INNER, hops=2), [(port, ip6(SENDER, onward, IPV6, INNER, hops=1))])


def test_several_own_sids_and_a_decapsulation_are_one_hop():
    packet = ip6(SENDER, END, ROUTING, srh(IPV6, [DT46, END], 2) + INNER, hops=2)
    check(packet, [("site", datagram(6, hops=1))])


def test_transit_node_does_not_look_at_the_srh():
    """RFC 8754 4.2"""
    nonsense = srh(IPV6, [END], 9, 200) + INNER
    check(ip6(SENDER, ONWARD, ROUTING, nonsense), [("east", ip6(SENDER, ONWARD, ROUTING, nonsense, hops=63))])


def test_longest_srh():
    entries = [f"5f00:9:{number + 1:x}::" for number in range(127)]
    result = replay(CONFIG.replace("type = tun", "type = tun\nmtu = 9000"),
                    west=[ip6(SENDER, END, ROUTING, srh(IPV6, entries, 127) + INNER)])
    assert result.sent == [("east", ip6(SENDER, entries[126], ROUTING, srh(IPV6, entries, 126) + INNER, 63))]


def test_address_that_is_no_sid_refuses_segments_and_ignores_a_spent_srh():
    """RFC 8754 4.3.2"""
    packet = ip6(SENDER, NODE, ROUTING, srh(IPV6, [ONWARD], 1) + INNER)
    check(packet, answer(packet, PARAMETER_PROBLEM, 0, 42), "segments-left")
    request = echo(ECHO_REQUEST, SENDER, NODE)
    check(ip6(SENDER, NODE, ROUTING, srh(ICMP6, [NODE], 0) + request), echo_reply(NODE))


@pytest.mark.parametrize("kind", [0, 2, 3, 253])
def test_other_routing_types(kind):
    """RFC 8200 4.4"""
    def packet(sid, left):
        return ip6(SENDER, sid, ROUTING, bytes([IPV6, 2, kind, left, 0, 0, 0, 0]) + bytes(16) + INNER)

    check(packet(END, 1), answer(packet(END, 1), PARAMETER_PROBLEM, 0, 42), "segments-left")
    check(packet(DT46, 0), [("site", datagram(6, hops=63))])


@pytest.mark.parametrize("action", range(4))
@pytest.mark.parametrize("sid", [END, find("End", scheme=NEXT).value | 0x700 << 64], ids=["End", "NEXT-CSID"])
def test_unknown_destination_option_before_the_srh(action, sid):
    """RFC 8200 4.2. RFC 9800 4.1.1 shifts only after the options headers."""
    def packet(destination, left, hops):
        unknown = options(ROUTING, bytes([action << 6 | 0x1e, 4, 1, 2, 3, 4]))
        return ip6(SENDER, destination, OPTIONS, unknown + srh(IPV6, [ONWARD], left) + INNER, hops)

    arriving = packet(sid, 1, 64)
    if action == 0:
        check(arriving, [("east", packet(ONWARD, 0, 63) if sid == END else packet("5f00:2:700::", 1, 63))])
    else:
        check(arriving, answer(arriving, PARAMETER_PROBLEM, 2, 42) if action > 1 else [], "bad-option")


def test_options_after_the_srh_are_for_the_last_segment_alone():
    rest = options(IPV6, b"\x9e\x04" + bytes(4)) + INNER
    check(ip6(SENDER, END, ROUTING, srh(OPTIONS, [ONWARD], 1) + rest),
          [("east", ip6(SENDER, ONWARD, ROUTING, srh(OPTIONS, [ONWARD], 0) + rest, hops=63))])
    packet = ip6(SENDER, DT46, ROUTING, srh(OPTIONS, [DT46], 0) + rest)
    check(packet, answer(packet, PARAMETER_PROBLEM, 2, 66), "bad-option")


def test_hop_by_hop_options_must_come_first():
    packet = ip6(SENDER, DT46, OPTIONS, options(HOP_BY_HOP) + options(IPV6) + INNER)
    check(packet, answer(packet, PARAMETER_PROBLEM, 1, 40), "bad-header")


def test_chain_of_headers_is_bounded():
    def chain(count):
        return ip6(SENDER, DT46, OPTIONS, options(OPTIONS) * (count - 1) + options(IPV6) + INNER)

    check(chain(16), [("site", datagram(6, hops=63))])
    check(chain(17), [], "too-many-headers")


def test_unknown_address_in_a_locator_does_not_follow_the_default_route():
    for hops in (1, 64):
        packet = ip6(SENDER, "5f00:1:ff::", IPV6, INNER, hops)
        check(packet, answer(packet, UNREACHABLE), "unknown-sid")


def test_sid_without_a_flavor_takes_no_argument():
    packet = ip6(SENDER, END | 1, IPV6, INNER)
    check(packet, answer(packet, UNREACHABLE), "unknown-sid")


def test_expired_in_transit():
    for hops in (0, 1):
        packet = ip6(SENDER, ONWARD, IPV6, INNER, hops)
        check(packet, answer(packet, TIME_EXCEEDED), "hop-limit")


@pytest.mark.parametrize("behavior", ["End", "End.X", "End.T", "End.B6.Encaps"])
@pytest.mark.parametrize("segment", ["::", "::1", "ff02::1", "ff0e::1", "fe80::1"])
def test_next_segment_that_cannot_be_routed_goes_nowhere(behavior, segment):
    result = through_node(ip6(SENDER, find(behavior).value, ROUTING, srh(IPV6, [segment], 1) + INNER))
    assert [port for port, _ in result.sent if port != "west"] == []
    assert sum(result.drops.values()) == 1


@pytest.mark.parametrize("behavior", ["End.DT46", "End.DX"])
@pytest.mark.parametrize("protocol, inner, drop", [
    (IPV4, datagram(6), "bad-header"),
    (IPV6, datagram(4, data=bytes(40)), "bad-header"),
    (IPV4, datagram(4)[:-1], "truncated"),
    (IPV6, datagram(6)[:-1], "truncated"),
    (IPV4, datagram(4)[:10] + b"\0\0" + datagram(4)[12:], "bad-checksum"),
    (IPV4, datagram(4, source="127.0.0.1"), "bad-source"),
    (IPV6, datagram(6, source="ff02::1"), "bad-source"),
    (IPV4, datagram(4, destination="224.0.0.5"), "multicast"),
    (IPV6, datagram(6, destination="ff0e::1"), "multicast"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_inner_packet_is_checked(behavior, protocol, inner, drop):
    sid = find(behavior + {IPV4: "4", IPV6: "6"}[protocol] * (behavior == "End.DX"))
    # An outer hop limit below the inner one has the inner header rewritten, which must not mend it.
    check(ip6(SENDER, sid.value, protocol, inner, hops=9), [], drop)


@pytest.mark.parametrize("family", [4, 6])
def test_octets_after_a_packet_do_not_travel(family):
    packet = ip6(SENDER, DT46, PROTOCOL[family], datagram(family) + b"inner pad")
    check(packet + b"outer pad", [("site", datagram(family, hops=63))])


def test_packet_cut_at_any_length_is_counted_as_truncated():
    chain = options(OPTIONS) + options(ROUTING) + srh(IPV6, [DT46], 0) + INNER
    whole = ip6(SENDER, DT46, HOP_BY_HOP, chain)
    cut = [whole[:length] for length in range(1, len(whole))]
    cut += [ip6(SENDER, DT46, HOP_BY_HOP, chain[:length]) for length in range(len(chain))]
    result = through_node(*cut)
    assert (result.sent, result.drops) == ([], {"truncated": len(cut)})


def test_no_damaged_packet_vanishes_or_multiplies():
    chance = random.Random(8754)
    packets = []
    for _ in range(5000):
        entries = [chance.choice([ONWARD, chance.choice(SIDS).value]) for _ in range(chance.randint(1, 4))]
        family = chance.choice([4, 6])
        chain = options(ROUTING) + srh(PROTOCOL[family], entries, chance.randint(0, len(entries)))
        packet = bytearray(ip6(SENDER, chance.choice(SIDS).value, OPTIONS, chain + datagram(family)))
        for _ in range(chance.randint(1, 3)):
            packet[chance.randrange(len(packet))] = chance.choice([0, 1, 4, 41, 43, 60, 255])
        packets.append(bytes(packet))
    result = through_node(*packets)
    forwarded = len(result.sent) - result.counters["error-sent"]
    assert forwarded > 500
    assert forwarded + sum(result.drops.values()) == len(packets)
