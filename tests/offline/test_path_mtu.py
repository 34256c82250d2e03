"""A tunnel's path MTU: how it is learned and forgotten, the fragments that it causes, and reassembly."""

import itertools
import struct

import pytest
from scapy.layers.inet import IP, defragment

from error_chain import STACKS, Chain, both_families, both_methods, encapsulated, every_stack, only
from error_packets import (
    CE1, FRAGMENT, PE1_SID, PE2_SID, ROUTING, TOO_BIG, from_core, ipv6, probe, read_error, srh, unwrap, wrap,
)


def too_big(pe, mtu, **options):
    return "east", from_core(*encapsulated(pe, probe(6, size=1400)), (2, 0), mtu, **options)


def told(result, index):
    """The MTU in the local error about this input, or None if it went into the core whole."""
    ((port, data),) = result.caused_by(index)
    return read_error(data).value if port == "west" else None


@both_methods
@both_families
@every_stack
def test_what_no_longer_fits_gets_a_local_error(method, family, stack):
    pe, fits = Chain(method, stack).pe1, 1400 - STACKS[stack].overhead
    big = probe(family, size=fits + 1)
    result = pe.replay(("west", big), too_big(pe, 1400), ("west", probe(family, size=fits)), ("west", big))
    assert told(result, 0) is told(result, 2) is None
    assert len(result.caused_by(1)) == (method == "relay")
    error = read_error(result.caused_by(3)[0].data)
    assert error == ({4: "192.0.2.1", 6: "fd00:a::1"}[family], CE1[family], 64, TOO_BIG[family],
                     big[:548 if family == 4 else 1232], fits, b"")
    assert result.counters["path-mtu-learned"] == result.counters["too-big"] == 1


@every_stack
@pytest.mark.parametrize("psp", [False, True], ids=["srh-stays", "psp"])
def test_final_sid_is_known_from_a_quote_further_along(stack, psp):
    chain = Chain(stack=stack)
    chain.p2[f"sid {STACKS[stack].sid}"] += ["flavors = psp"] * psp
    late = [data for node, data in chain.send(probe(6, size=1400)).sent if node == "p2"]
    result = chain.pe1.replay(("east", from_core(*late, (2, 0), 1400)), ("west", probe(6, size=1400)))
    assert told(result, 1) == 1400 - STACKS[stack].overhead


@pytest.mark.parametrize("segments", [3, 5, 8])
def test_mtu_is_learned_from_a_quote_too_short_to_relay(segments):
    pe = Chain(stack="reduced").pe1
    pe["policy core"] = ["segments = " + ", ".join(f"5f00:0:3:{n}::" for n in range(segments))]
    (sent,) = encapsulated(pe, probe(6, size=1320))
    result = pe.replay(("east", from_core(sent, (2, 0), 1350, keep=128)), ("west", probe(4, size=1320)))
    assert result.counters["relay-short-quote"] == 1
    assert told(result, 1) == 1350 - 48 - 16 * segments


def test_mtu_only_falls_and_never_below_1280():
    pe, big = Chain("tunneling").pe1, ("west", probe(4, size=1450))
    result = pe.replay(*(step for mtu in (1400, 1450, 1350, 600, 0) for step in (too_big(pe, mtu), big)))
    assert [told(result, index) for index in (1, 3, 5, 7, 9)] == [1360, 1360, 1310, 1240, 1240]


def test_mtu_belongs_to_one_final_sid():
    pe = Chain().pe1
    pe["vrf red"].append("route = fd00:c::/64 sid 5f00:0:4:e001::")
    result = pe.replay(too_big(pe, 1400), ("west", probe(6, size=1400, destination="fd00:c::2")))
    assert told(result, 1) is None


@pytest.mark.parametrize("lines, lifetime", [([], 600), (["path-mtu-aging = 30"], 30)])
def test_mtu_expires(lines, lifetime):
    pe, big = Chain().pe1, probe(6, size=1400)
    pe["icmp"] = lines
    result = pe.replay(too_big(pe, 1400), ("west", big, lifetime - 1), ("west", big, 2),
                       too_big(pe, 1420), ("west", big))
    assert [told(result, index) for index in (1, 2, 4)] == [1360, None, 1380]


@both_methods
@every_stack
def test_ipv4_without_df_is_cut_before_encapsulation(method, stack):
    chain, packet = Chain(method, stack).narrow(1300), probe(4, size=1400, flags=0, id=7)
    way = chain.send(packet)
    assert way.arrived == {"ce1": [], "ce2": []} and way.counters["pe1"]["path-mtu-learned"] == 1
    assert method == "tunneling" or way.counters["pe1"]["relay-may-fragment"] == 1

    result = chain.pe1.replay(("east", way.sent[-1][1]), ("west", packet))
    assert result.counters["fragmented"] == 1 and max(map(len, result.raw("east"))) <= 1300
    (whole,) = defragment([IP(unwrap(data)[1]) for data in result.raw("east")])
    assert bytes(whole) == probe(4, 63, 1400, flags=0, id=7)
    assert len({data[:4] for data in result.raw("east")}) == 1, "one flow label"


@both_methods
@every_stack
def test_ipv6_of_1280_crosses_in_outer_fragments(method, stack):
    chain, packet = Chain(method, stack).narrow(1280), probe(6, size=1280)
    way = chain.send(packet)
    error = [data for node, data in way.sent if node == "p1"]
    packets = chain.pe1.replay(("east", *error), ("west", packet)).raw("east")
    assert len(packets) == 2 and max(map(len, packets)) <= 1280
    for node in chain.p1, chain.p2, chain.pe2:
        result = node.replay(west=packets)
        packets = result.raw("east")
    assert packets == [probe(6, 60, 1280)] and result.counters == {"reassembled": 1}


def test_a_probe_in_outer_fragments_is_answered_once():
    chain = Chain()
    chain.pe1["port east"].append("mtu = 1280")
    error = chain.send(probe(6, 2, 1280)).error()
    assert error.kind == (3, 0) and probe(6, 1, 1280).startswith(error.quote)


INNER = probe(6, 9, 1280)
DELIVERED = probe(6, 8, 1280)


def piece(start, end, identification=1, source=PE1_SID, data=INNER, more=None, with_srh=False):
    more = end < len(data) if more is None else more
    payload = struct.pack("!BxHI", 41, start | more, identification) + data[start:end]
    if with_srh:
        return ipv6(source, PE2_SID, 9, ROUTING, srh(FRAGMENT, 0, PE2_SID) + payload)
    return ipv6(source, PE2_SID, 9, FRAGMENT, payload)


@pytest.mark.parametrize("with_srh", [False, True])
def test_fragments_in_any_order(with_srh):
    orders = list(itertools.permutations([(0, 400), (400, 800), (800, 1280)]))
    by_datagram = [[piece(*span, n, with_srh=with_srh) for span in order] for n, order in enumerate(orders)]
    result = Chain().pe2.replay(west=[packet for packets in zip(*by_datagram) for packet in packets])
    assert result.raw("east") == [DELIVERED] * 6 and result.counters == {"reassembled": 6}


def test_fragments_of_two_sources_do_not_mix():
    assert not Chain().pe2.replay(west=[piece(0, 640), piece(640, 1280, source="5f00:0:1:e001::")]).sent


@pytest.mark.parametrize("spans", [
    [(0, 640), (632, 1280), (640, 1280)],
    [(640, 1280), (0, 648), (0, 640)],
    [(0, 640), (8, 16), (640, 1280)],
    [(8, 16), (0, 640), (640, 1280)],
], ids=["tail", "head", "inside", "around"])
def test_an_overlap_ends_the_datagram(spans):
    """RFC 8200 4.5."""
    result = Chain().pe2.replay(west=[piece(*span) for span in spans])
    assert not result.sent and result.counters["fragment-overlap"] >= 2


@pytest.mark.parametrize("packet", [piece(0, 636), piece(65528, 65560, data=bytes(65560))],
                         ids=["not-a-multiple-of-8", "beyond-65535"])
def test_impossible_fragments(packet):
    result = Chain().pe2.replay(west=[packet])
    assert result.drops == {"bad-fragment": 1} and not result.raw("east")


@pytest.mark.parametrize("wait, arrives", [(59, True), (61, False)])
def test_reassembly_waits_a_minute(wait, arrives):
    result = Chain().pe2.replay(("west", piece(0, 640)), ("west", piece(640, 1280), wait))
    assert result.raw("east") == [DELIVERED] * arrives
    assert bool(result.counters["reassembly-timeout"]) != arrives


def test_reassembly_is_bounded_and_the_newest_datagram_wins():
    firsts = [piece(0, 640, n) for n in range(1000)]
    result = Chain().pe2.replay(west=[*firsts, piece(640, 1280, 999), piece(640, 1280, 0)])
    assert only(result, "east") == DELIVERED
    assert result.counters["reassembly-full"] == 1000 - 256


def test_a_customers_fragments_do_not_push_the_cores_out():
    def theirs(n):
        return "east", ipv6("fd00:b::2", "fd00:b::1", 9, FRAGMENT, struct.pack("!BxHI", 58, 1, n) + bytes(64))

    result = Chain().pe2.replay(("west", piece(0, 640)), *map(theirs, range(600)), ("west", piece(640, 1280)))
    assert only(result, "east") == DELIVERED


def test_repair_tunnel_has_a_path_mtu_of_its_own():
    p1 = Chain().p1
    p1["policy repair"] = ["segments = 5f00:0:3::"]
    p1["vrf default"].append("route = 5f00:0:4:e000::/64 policy repair")
    packet = wrap(probe(6, size=1400), hop_limit=9)
    error = from_core(only(p1.replay(west=[packet]), "east"), (2, 0), 1400)
    assert told(p1.replay(("east", error), ("west", packet)), 1) == 1360
