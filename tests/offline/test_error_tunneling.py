"""Tunneling at the node where the error happens, its fallbacks, and both methods from end to end."""

import pytest
from scapy.layers.inet6 import IPv6

from error_chain import STACKS, Chain, both_families, both_methods, every_stack, only
from error_packets import (
    CE1, EXPIRED, FRAGMENT, OPTIONS, P1, P2, PE1_SID, PE2_SID, ROUTING, TOO_BIG, Error, Outer, for_customer,
    ipv6, probe, protocol_of, read_error, srh, unwrap, wrap,
)

P2_SID = "5f00:0:3::"


def tunneled(node, packet):
    result = node.replay(west=[packet])
    assert result.counters["error-tunneled"] == 1 and not result.counters["error-sent"]
    return only(result, "east")


@both_methods
@both_families
@every_stack
def test_expiry_at_each_p_node_reaches_the_customer(method, family, stack):
    chain = Chain(method, stack)
    hop_limits = {"relay": (63, 62), "tunneling": (59, 60)}[method]
    for hop, node, hop_limit in zip((2, 3), (P1, P2), hop_limits):
        error = chain.send(probe(family, hop)).error()
        assert error == for_customer(probe(family, hop - 1), node, hop_limit, EXPIRED[family])


@both_methods
@both_families
@every_stack
def test_too_big_reaches_the_customer_less_the_overhead(method, family, stack):
    overhead = STACKS[stack].overhead
    chain, inner = Chain(method, stack).narrow(1400), probe(family, 63, 1401 - overhead)
    expected = (inner[:1232 - overhead], P1, 63) if method == "relay" else (inner, P1, 59)
    assert chain.send(probe(family, 64, len(inner))).error() == for_customer(
        *expected, TOO_BIG[family], 1400 - overhead)
    assert len(chain.send(probe(family, 64, len(inner) - 1)).arrived["ce2"]) == 1


@both_families
@every_stack
@pytest.mark.parametrize("route, told", [
    ("", {6: (1, 0), 4: (3, 0)}),
    ("prohibit", {6: (1, 1), 4: (3, 13)}),
], ids=["no-route", "prohibit"])
def test_with_no_way_onward_the_relay_takes_over(family, stack, route, told):
    chain = Chain("relay", stack)
    chain.p2["icmp"] = ["tunneling = yes"]
    chain.p2["vrf default"].remove("route = 5f00:0:4::/48 port east")
    chain.p2["vrf default"] += [f"route = 5f00:0:4::/48 {route}"] if route else []
    way = chain.send(probe(family))
    assert way.error() == for_customer(probe(family, 63), P2, 62, told[family])
    assert way.counters["p2"]["tunneling-no-way-onward"] == way.counters["p2"]["error-sent"] == 1
    assert not way.counters["p2"]["error-tunneled"]


@both_families
def test_every_transport_header_is_copied_with_a_new_length_and_hop_limit(family):
    inner = probe(family, 5, 300)
    options = bytes([ROUTING, 0, 1, 4, 0, 0, 0, 0])
    extensions = options + srh(protocol_of(inner), 1, PE2_SID, "5f00:0:4::")
    service = ipv6(PE1_SID, "5f00:0:4::", 1, OPTIONS, extensions + inner)
    repair = wrap(service, "fd00::9", P2_SID, 1, ["5f00:0:3:1::"])
    outer, rest = unwrap(tunneled(Chain("tunneling").p1, repair))
    assert outer == Outer("fd00::9", P2_SID, 64, ROUTING, srh(41, 1, "5f00:0:3:1::"))
    outer, rest = unwrap(rest)
    assert outer == Outer(PE1_SID, "5f00:0:4::", 64, OPTIONS, extensions)
    assert read_error(rest) == for_customer(inner, P1, 64, EXPIRED[family])


def test_a_customers_own_tunnel_is_the_customers_packet():
    theirs = probe(6, payload=IPv6(probe(6, source="2001:db8::1", destination="2001:db8::2")))
    _, error = unwrap(tunneled(Chain("tunneling").p1, wrap(theirs)))
    assert read_error(error) == Error(P1, CE1[6], 64, (3, 0), theirs)


@both_families
def test_at_its_own_sid_the_node_processes_the_error(family):
    inner = probe(family)
    outer, error = unwrap(tunneled(Chain("tunneling").p2, wrap(inner, PE1_SID, P2_SID, 1, [PE2_SID])))
    assert outer == Outer(PE1_SID, PE2_SID, 64, ROUTING, srh(protocol_of(inner), 0, PE2_SID))
    assert read_error(error) == for_customer(inner, P2, 64, EXPIRED[family])


@pytest.mark.parametrize("mtu", [1280, 1300, 1383, 1384])
def test_quote_is_trimmed_to_the_outgoing_link(mtu):
    inner = probe(6, size=1400)
    packet = tunneled(Chain("tunneling").narrow(mtu).p1, wrap(inner, segments=[PE2_SID] * 3 + [P2_SID]))
    assert read_error(unwrap(packet)[1]).quote == inner[:min(1232, mtu - 112 - 48)]


def test_only_packets_for_a_locator_block_are_tunneled():
    p1, packet = Chain("tunneling").p1, wrap(probe(6), destination="fd00::4")
    assert read_error(only(p1.replay(west=[packet]), "west")) == Error(P1, PE1_SID, 64, (3, 0), packet)
    p1["node"].append("locator-block = fd00::4/128")
    assert unwrap(tunneled(p1, packet))[0].destination == "fd00::4"


FIRST_FRAGMENT = bytes([41, 0, 0, 1, 0, 0, 0, 7])
FALLBACKS = {
    "ethernet": ("not-ip", (3, 0), ipv6(PE1_SID, PE2_SID, 1, 143, bytes(60))),
    "udp-to-a-sid": ("not-ip", (3, 0), probe(6, 1, source=PE1_SID, destination=PE2_SID)),
    "cut-inner-header": ("not-ip", (3, 0), wrap(probe(6)[:39])),
    "outer-fragment": ("fragment", (3, 0), ipv6(PE1_SID, PE2_SID, 1, FRAGMENT, FIRST_FRAGMENT + probe(6))),
    "segments-left": ("bad-transport", (4, 0), wrap(probe(6), PE1_SID, P2_SID, 9, [PE2_SID], left=3)),
    "unknown-sid": ("no-way-onward", (1, None), wrap(probe(6), destination="5f00:0:3:9::", hop_limit=9)),
    "expired-at-a-dead-end": ("no-way-onward", (3, 0), wrap(probe(6), PE1_SID, P2_SID, 1, ["5f00:0:9::"])),
    "ipv4-without-df": ("for-ingress", (2, 0), wrap(probe(4, size=1400, flags=0), hop_limit=9)),
    "ipv6-of-1280": ("for-ingress", (2, 0), wrap(probe(6, size=1280), hop_limit=9)),
}


@pytest.mark.parametrize("case", FALLBACKS)
def test_fallback_to_the_plain_error(case):
    why, (kind, code), packet = FALLBACKS[case]
    p2 = Chain("tunneling").p2
    p2["port east"].append("mtu = 1300")
    result = p2.replay(west=[packet])
    error = read_error(only(result, "west"))
    assert error[:3] == (P2, PE1_SID, 64) and error.quote == packet[:1232]
    assert error.kind[0] == kind and code in (None, error.kind[1])
    assert {name: n for name, n in result.counters.items() if name not in result.drops} == {
        f"tunneling-{why}": 1, "error-sent": 1}


@both_families
def test_errors_of_earlier_hops_die_at_a_break_without_a_second_error(family):
    chain = Chain("tunneling")
    chain.p2["vrf default"].remove("route = 5f00:0:4::/48 port east")
    way = chain.send(probe(family, 2))
    assert [node for node, _ in way.sent] == ["pe1", "p1"]
    assert way.counters["p2"] == {"no-route": 1, "error-forbidden": 1}


@both_families
def test_at_a_per_prefix_sid_the_error_goes_to_the_far_customer(family):
    chain = Chain("tunneling")
    nexthop = {4: "198.51.100.2", 6: "fd00:b::2"}[family]
    chain.pe2[f"sid {PE2_SID}/64"] = [f"behavior = End.DX{family}", "port = east", f"nexthop = {nexthop}"]
    way = chain.send(probe(family, 2))
    assert not way.arrived["ce1"]
    (error,) = way.arrived["ce2"]
    assert read_error(error) == for_customer(probe(family, 1), P1, 62, EXPIRED[family])


@both_families
@pytest.mark.parametrize("tunnels", [("p1",), ("p2",), ("p1", "p2", "pe1", "pe2")], ids="-".join)
def test_in_a_mixed_core_each_probe_gets_one_answer(family, tunnels):
    chain = Chain("relay", "reduced")
    for node in tunnels:
        getattr(chain, node)["icmp"] = ["tunneling = yes"]
    for hop_limit in range(1, 5):
        way = chain.send(probe(family, hop_limit))
        assert way.error().kind == EXPIRED[family] and not way.arrived["ce2"]


@both_methods
@both_families
def test_too_big_for_a_repair_header_that_this_node_pushes(method, family):
    chain = Chain(method).narrow(1400)
    chain.p1["policy repair"] = [f"segments = {P2_SID}"]
    chain.p1["vrf default"].append("route = 5f00:0:4:e000::/64 policy repair")
    chain.p2[f"sid {P2_SID}"].append("flavors = usd")
    error = chain.send(probe(family, size=1321)).error()
    assert (error.kind, error.value) == (TOO_BIG[family], 1320)
    assert len(chain.send(probe(family, size=1320)).arrived["ce2"]) == 1
