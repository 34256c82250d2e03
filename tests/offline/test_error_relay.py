"""The relay at the node that encapsulated: the table, sources, quotes, several levels and refusals."""

import pytest

from error_chain import STACKS, Chain, both_families, encapsulated, every_stack, only
from error_packets import (
    CE1, DUMMY, EXPIRED, P1, P2, PE1, PE1_SID, PE2_SID, TOO_BIG, Error, for_customer, from_core, ipv6,
    node_id, padded, probe, read_error, unwrap, wrap, write_error,
)

# From the core: to an IPv6 customer, to an IPv4 customer.
TABLE = {
    (3, 0): {6: (3, 0), 4: (11, 0)},
    (3, 1): {6: (3, 1), 4: (11, 1)},
    (1, 0): {6: (1, 0), 4: (3, 0)},
    **{(1, code): {6: (1, 1), 4: (3, 13)} for code in (1, 5, 6)},
    **{(1, code): {6: (1, 3), 4: (3, 1)} for code in (2, 3, 4, 7, 8, 255)},
    **{(4, code): {6: (1, 3), 4: (3, 1)} for code in (0, 1, 2, 4)},
    (2, 0): TOO_BIG,
}
MPLS_LABELS = bytes.fromhex("00080101" "00064101")
REPAIR = "5f00:0:3::"


def relayed(pe, error):
    return read_error(only(pe.replay(east=[error]), "west"))


@both_families
@every_stack
def test_every_type_by_the_table(family, stack):
    pe = Chain(stack=stack).pe1
    (sent,) = encapsulated(pe, probe(family, 9, 1400))
    values = {2: 1400, 4: 43}
    result = pe.replay(east=[from_core(sent, kind, values.get(kind[0], 0)) for kind in TABLE])
    overhead = STACKS[stack].overhead
    inner = probe(family, 8, 1400)[:1232 - overhead]
    assert [read_error(data) for data in result.raw("west")] == [
        for_customer(inner, P2, 62, told[family], 1400 - overhead if kind[0] == 2 else 0)
        for kind, told in TABLE.items()]
    assert result.counters == {"error-relayed": len(TABLE), "path-mtu-learned": 1}


@pytest.mark.parametrize("family, mtu, told", [
    (6, 1321, 1281), (6, 1320, 1280), (6, 1280, 1280), (6, 0, 1280), (4, 1320, 1280), (4, 1280, 1240),
])
def test_mtu_that_the_customer_is_told(family, mtu, told):
    assert relayed(Chain().pe1, from_core(wrap(probe(family, size=1400)), (2, 0), mtu)).value == told


def test_outer_source_is_the_sid_that_fits():
    def sources():
        return [unwrap(packet)[0].source for packet in encapsulated(pe, probe(4), probe(6))]

    pe = Chain().pe1
    del pe[f"sid {PE1_SID}"]
    pe["sid 5f00:0:1:1::"] = ["behavior = End.DX6", "port = west", "nexthop = fd00:a::2"]
    assert sources() == [PE1, PE1]
    pe["sid 5f00:0:1:6::"] = ["behavior = End.DT6", "vrf = red"]
    assert sources() == [PE1, "5f00:0:1:6::"]
    pe["sid 5f00:0:1:4::"] = ["behavior = End.DT4", "vrf = red"]
    assert sources() == ["5f00:0:1:4::", "5f00:0:1:6::"]
    assert relayed(pe, from_core(wrap(probe(4), "5f00:0:1:4::"))).kind == EXPIRED[4]
    pe[f"sid {PE1_SID}"] = ["behavior = End.DT46", "vrf = red"]
    assert sources() == [PE1_SID, PE1_SID]
    pe["vrf red"].append("icmp-relay = no")
    assert sources() == [PE1, PE1]


@both_families
def test_source_sid_routes_the_error_in_that_sids_vrf(family):
    pe = Chain().pe1
    pe["port down"] = ["type = tun", "vrf = sites"]
    pe["vrf sites"] = ["route = 192.0.2.0/24 port down", "route = fd00:a::/64 port down"]
    pe["sid 5f00:0:1:d::"] = ["behavior = End.DT46", "vrf = sites"]
    pe["vrf red"].append("source-sid = 5f00:0:1:d::")
    (sent,) = encapsulated(pe, probe(family, 3))
    assert unwrap(sent)[0].source == "5f00:0:1:d::"
    assert read_error(only(pe.replay(east=[from_core(sent)]), "down")) == for_customer(
        probe(family, 2), P2, 62, EXPIRED[family])


def test_longest_map_entry_names_the_originator():
    pe = Chain().pe1
    pe["icmp"] = ["map = fd00::/64 203.0.113.1", f"map = {P2} 203.0.113.3"]
    inner = probe(4, size=900)
    errors = [relayed(pe, from_core(wrap(inner), source=source)) for source in (P2, P1, "fd00:23::3")]
    assert errors == [Error("203.0.113.3", CE1[4], 62, (11, 0), inner[:548]),
                      Error("203.0.113.1", CE1[4], 62, (11, 0), inner[:548]),
                      for_customer(inner, "fd00:23::3", 62, (11, 0))]


@both_families
@every_stack
def test_a_quote_is_enough_once_the_inner_header_is_whole(family, stack):
    pe = Chain(stack=stack).pe1
    (sent,) = encapsulated(pe, probe(family, 9, 200))
    overhead, header = STACKS[stack].overhead, 20 if family == 4 else 40
    result = pe.replay(east=[from_core(sent, keep=keep) for keep in range(129)])
    assert [read_error(data) for data in result.raw("west")] == [
        for_customer(sent[overhead:keep], P2, 62, EXPIRED[family]) for keep in range(overhead + header, 129)]
    assert result.drops == {"relay-short-quote": overhead + header}


def test_ipv4_options_are_part_of_the_inner_header():
    sent = wrap(probe(4, options=b"\x01" * 8))
    result = Chain().pe1.replay(east=[from_core(sent, keep=keep) for keep in (67, 68)])
    assert result.counters == {"relay-short-quote": 1, "error-relayed": 1}


@pytest.mark.parametrize("size, keep", [(60, 1232), (301, 1232), (301, 128)])
def test_a_received_extension_is_passed_on_and_is_no_part_of_the_quote(size, keep):
    for family, source, ours in (6, P2, b""), (4, DUMMY, node_id(P2)):
        inner = probe(family, size=size)
        error = relayed(Chain().pe1, from_core(wrap(inner), objects=MPLS_LABELS, keep=keep))
        assert error[:5] == (source, CE1[family], 62, EXPIRED[family], padded(inner[:keep - 40]))
        assert error.objects in (ours + MPLS_LABELS, MPLS_LABELS + ours)


def test_an_originator_that_names_itself_is_named_once():
    error = relayed(Chain().pe1, from_core(wrap(probe(4)), objects=node_id(P2, "p2")))
    assert error.objects == node_id(P2, "p2")


def repairing(pushed_by):
    p1 = Chain().p1
    p1["policy repair"] = [f"segments = {REPAIR}"]
    if pushed_by == "route":
        p1["vrf default"].append("route = 5f00:0:4:e000::/64 policy repair")
    else:
        p1["sid 5f00:0:2:b6::"] = [f"behavior = {pushed_by}", "policy = repair"]
    return p1


@both_families
@pytest.mark.parametrize("pushed_by", ["route", "End.B6.Encaps", "End.B6.Encaps.Red"])
@pytest.mark.parametrize("kind", [(3, 0), (1, 0), (2, 0)], ids=str)
def test_each_level_takes_its_own_header_off(family, pushed_by, kind):
    p1, inner = repairing(pushed_by), probe(family, 9, 1350)
    first = wrap(inner, hop_limit=9) if pushed_by == "route" else wrap(
        inner, destination="5f00:0:2:b6::", hop_limit=9, segments=[PE2_SID])
    second = only(p1.replay(west=[first]), "east")
    outer, carried = unwrap(second)
    assert outer[:3] == (P1, REPAIR, 8)
    mtu = 1420 if kind == (2, 0) else 0
    pushed, overhead = len(second) - len(first), len(second) - len(inner)

    inward = only(p1.replay(east=[from_core(second, kind, mtu, hop_limit=64)]), "west")
    assert read_error(inward) == Error(P2, PE1_SID, 63, kind, carried[:1232 - pushed], mtu and mtu - pushed)
    assert relayed(Chain().pe1, inward) == for_customer(
        inner[:1232 - overhead], P2, 62, TABLE[kind][family], mtu and mtu - overhead)


def spoiled(packet):
    return packet[:-1] + bytes([packet[-1] ^ 1])


BIG = wrap(probe(6, size=1400))
REFUSALS = {
    "bad-checksum": ("east", spoiled(from_core(BIG, (2, 0), 1300))),
    "relay-wrong-source": ("east", write_error(P2, PE1_SID, 63, (2, 0), wrap(BIG[40:], PE1)[:1232], 1300)),
    "relay-not-from-core": ("west", from_core(wrap(BIG[40:], "fd00:a::1"), (2, 0), 1300, CE1[6])),
    "relay-not-ip": ("east", from_core(ipv6(PE1_SID, PE2_SID, 1, 143, bytes(80)))),
    "relay-unknown-type": ("east", from_core(BIG, (100, 0))),
    "relay-off": ("east", from_core(wrap(probe(6), PE1))),
    "hop-limit": ("east", from_core(BIG, hop_limit=1)),
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_a_refused_error_is_counted_and_changes_nothing(reason):
    result = Chain().pe1.replay(REFUSALS[reason], ("west", probe(6, size=1400)))
    assert result.counters == {reason: 1}
    assert len(only(result, "east")) == 1440


@pytest.mark.parametrize("target", [PE1_SID, PE1])
@pytest.mark.parametrize("way_in", ["route-to-the-core", "untrusted-port", "through-the-tunnel"])
def test_an_error_that_a_customer_forged_does_nothing(target, way_in):
    pe = Chain().pe1
    forged = from_core(wrap(BIG[40:], target), (2, 0), 1300)
    pe["vrf red"] += [f"route = {target}/128 vrf default"]
    pe["port peer"] = ["type = tun", "trusted = no"]
    arrival = {"route-to-the-core": ("west", forged), "untrusted-port": ("peer", forged),
               "through-the-tunnel": ("east", wrap(forged, PE2_SID, PE1_SID, 9))}[way_in]
    result = pe.replay(arrival, ("west", probe(6, size=1400)))
    assert len(only(result, "east")) == 1440
    assert result.counters in ({"relay-not-from-core": 1}, {"untrusted": 1})


@both_families
def test_an_error_stays_in_the_vrf_of_its_sid(family):
    pe = Chain().pe1
    pe["port blue"] = ["type = tun", "vrf = blue", "address = 192.0.2.1/24, fd00:a::1/64"]
    pe["vrf blue"] = ["route = ::/0 sid 5f00:0:4:e001::"]
    pe["sid 5f00:0:1:e001::"] = ["behavior = End.DT46", "vrf = blue"]
    only(pe.replay(east=[from_core(wrap(probe(family), "5f00:0:1:e001::"))]), "blue")


def test_a_customer_that_is_not_relayed_to_cannot_aim_errors_into_the_core():
    pe = Chain("tunneling").pe1
    (sent,) = encapsulated(pe, probe(6, 3, source=P1, destination=PE2_SID))
    result = pe.replay(east=[from_core(sent)])
    assert (result.sent, result.counters) == ([], {"relay-off": 1})
