"""`core-visibility = masked`: nothing of the core is left in an error."""

import pytest

from error_chain import Chain, both_families, both_methods, only
from error_packets import (
    CE1, DUMMY, EXPIRED, P2, PE1_SID, PE2_SID, TOO_BIG, Error, for_customer, from_core, node_id, probe,
    read_error, wrap, write_error,
)

OWN = {4: "192.0.2.1", 6: "fd00:a::1"}


def masked(method="relay"):
    chain = Chain(method, "full")
    chain.pe1["vrf red"].append("core-visibility = masked")
    return chain


def out_of_the_tunnel(error):
    return wrap(error, PE2_SID, PE1_SID, 64)


@both_methods
@both_families
@pytest.mark.parametrize("policy", ["auto", "always"])
def test_errors_come_from_the_pe_and_have_no_object(method, family, policy):
    chain = masked(method).narrow(1400)
    for node in chain.pe1, chain.p1, chain.p2:
        node["icmp"].append(f"node-id = {policy}")
    for hop in 1, 2, 3:
        way = chain.send(probe(family, hop))
        error = way.error()
        assert (error.source, error.kind, error.objects) == (OWN[family], EXPIRED[family], b"")
        assert error.quote == probe(family, max(1, hop - 1))
        assert way.counters["pe1"]["error-masked"] == (hop > 1)
    error = chain.send(probe(family, size=1400)).error()
    assert (error.source, error.kind, error.value, error.objects) == (OWN[family], TOO_BIG[family], 1320, b"")
    assert probe(family, 63, 1400).startswith(error.quote)


def test_a_map_entry_does_not_show():
    pe = masked().pe1
    pe["icmp"] = [f"map = {P2} 203.0.113.3"]
    assert read_error(only(pe.replay(east=[from_core(wrap(probe(4)))]), "west")).source == OWN[4]


@pytest.mark.parametrize("source, hidden", [
    (DUMMY, True), ("5f00:0:3::", True), ("fd00:23::3", True), ("203.0.113.3", True), ("203.0.113.200", True),
    ("fd00:b::9", False), ("198.51.100.9", False),
])
def test_a_tunneled_error_is_known_by_its_source(source, hidden):
    pe, family = masked().pe1, 6 if ":" in source else 4
    pe["node"].append("core-prefix = fd00:23::/64, 203.0.113.128/25")
    pe["icmp"] = [f"map = {P2} 203.0.113.3"]
    error = write_error(source, CE1[family], 60, EXPIRED[family], probe(family), objects=node_id(name="far"))
    seen = only(pe.replay(east=[out_of_the_tunnel(error)]), "west")
    if hidden:
        assert read_error(seen) == Error(OWN[family], CE1[family], 59, EXPIRED[family], probe(family))
    else:
        assert read_error(seen) == read_error(error)._replace(hop_limit=59)


@both_families
def test_masking_at_the_far_pe_leaves_this_customers_view_alone(family):
    chain = Chain("tunneling")
    chain.pe2["vrf red"].append("core-visibility = masked")
    assert chain.send(probe(family, 3)).error() == for_customer(probe(family, 2), P2, 60, EXPIRED[family])


@both_families
def test_an_error_that_leaves_by_a_per_prefix_sid_is_masked(family):
    pe = masked().pe1
    pe["sid 5f00:0:1:d::"] = [f"behavior = End.DX{family}", "port = west", f"nexthop = {CE1[family]}"]
    error = write_error(*for_customer(probe(family), P2, 60, EXPIRED[family]))
    seen = read_error(only(pe.replay(east=[wrap(error, PE2_SID, "5f00:0:1:d::", 64)]), "west"))
    assert (seen.source, seen.objects) == (OWN[family], b"")


@both_families
def test_vrfs_that_share_a_source_sid_are_masked_one_by_one(family):
    pe, other = masked().pe1, {4: "10.2.0.2", 6: "fd00:2::2"}[family]
    pe["port open"] = ["type = tun", "vrf = open", "address = 10.2.0.1/24, fd00:2::1/64"]
    pe[f"sid {PE1_SID}"][1] = "vrf = sites"
    pe["vrf sites"] = ["route = 0.0.0.0/0 vrf red", "route = ::/0 vrf red",
                       "route = 10.2.0.0/24 vrf open", "route = fd00:2::/64 vrf open"]
    for vrf in "red", "open":
        pe[f"vrf {vrf}"].append(f"source-sid = {PE1_SID}")
    result = pe.replay(east=[from_core(wrap(probe(family, source=host))) for host in (CE1[family], other)])
    assert [read_error(data).source for data in result.raw("west")] == [OWN[family]]
    assert [read_error(data).source for data in result.raw("open")] == [{4: DUMMY, 6: P2}[family]]


def test_without_an_address_of_the_family_nothing_leaks():
    pe = masked().pe1
    pe["node"].append("address = 203.0.113.1")
    pe["vrf red"] += ["route = 192.0.2.0/25 port west", "route = fd00:a::/65 port west"]
    pe["port west"][-1] = "address = fd00:a::1/64"
    result = pe.replay(west=[probe(4, 1)], east=[from_core(wrap(probe(4)))])
    errors = map(read_error, result.raw("west"))
    assert [(error.source, error.objects) for error in errors] == [(DUMMY, b"")] * 2
    pe["port west"][-1] = "address = 192.0.2.1/24"
    result = pe.replay(west=[probe(6, 1)], east=[from_core(wrap(probe(6)))])
    assert not result.sent and result.counters["mask-no-address"] == 2
