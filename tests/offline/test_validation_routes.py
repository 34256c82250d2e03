"""Which routes a PE confirms: aggregates, leaks, backups, and those asked about at a SID of one customer."""

import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from evpn_frames import A, B, C, ESI, GATEWAY, bridge, deliveries, port, routed, section, unicast, vrf
from replay import replay
from validation_messages import MISMATCH, NOT_UNDERSTOOD, PASSED, codes, evpn_mac, evpn_prefix, request, vpn

RD, CORE = "65100:1", f"sid {routed(4)}"
DX4, DX6 = "5f00:0:1:c4::", "5f00:0:1:c6::"
NEIGHBORS = {"192.0.2.2": A, "fd00:a::2": A, "fe80::2": A, "192.0.2.3": B, "fd00:a::3": B, "fe80::3": B}


def config(*routes, other=(), exports=False):
    """The gateways 10.10.0.1, .2 and .3 are on a port that is down, on one that is up, and at PE3."""
    return (bridge("vrf = blue", "address = 10.10.0.99/24", f"mac = {A} port off ip 10.10.0.1",
                   f"mac = {B} port two ip 10.10.0.2", f"mac = {C} sid {unicast(3)} ip 10.10.0.3")
            + port("off", "evi = 10", "enabled = no")
            + port("site", "vrf = blue", "address = 192.0.2.1/24, fd00:a::1/64",
                   *(f"neighbor = {address} {mac}" for address, mac in NEIGHBORS.items()))
            + port("second", "vrf = blue", "address = 192.0.4.1/24")
            + port("dead", "vrf = blue", "address = 192.0.3.1/24", "enabled = no")
            + port("guest", "vrf = other", "address = 172.16.5.1/24")
            + vrf("address = 10.77.0.1", *["route-target = 65000:1"] * exports,
                  *(f"route = {r}" for r in routes))
            + section("vrf other", *(f"route = {route}" for route in other))
            + section(f"sid {DX4}", "behavior = End.DX4", "vrf = blue", "nexthop = 192.0.2.2")
            + section(f"sid {DX6}", "behavior = End.DX6", "vrf = blue", "nexthop = fd00:a::2")
            + section("bgp", "as = 65000") * exports)


def answer(text, thing, sid=routed(1)):
    (code,) = codes(text, [request(sid, thing)])
    return code


@pytest.mark.parametrize("kind", ["blackhole", "unreachable", "prohibit"])
@pytest.mark.parametrize("prefix, covered, code", [
    ("10.0.0.0/16", ["10.0.2.0/24 via 192.0.2.2"], PASSED),
    ("10.0.0.0/16", ["10.0.0.0/24 via 192.0.2.2"], PASSED),
    ("10.0.0.0/16", [f"10.0.1.0/24 {CORE}", "10.0.2.0/23 blackhole", "10.0.255.255/32 port site"], PASSED),
    ("10.0.0.0/16", ["10.0.2.0/24 via 192.0.3.2", "10.0.2.0/24 via 192.0.2.2 backup"], PASSED),
    ("172.16.0.0/12", ["172.16.0.0/16 vrf other"], PASSED),
    ("192.0.2.0/23", [], PASSED),
    ("fd00:7::/32", ["fd00:7:1::/48 via fd00:a::2"], PASSED),
    ("10.0.0.0/16", [], MISMATCH),
    ("10.0.0.0/16", ["10.1.0.0/24 via 192.0.2.2", "10.0.0.0/8 via 192.0.2.2"], MISMATCH),
    ("10.0.0.0/16", ["10.0.2.0/24 via 192.0.3.2"], MISMATCH),
    ("10.0.0.0/16", [f"10.0.2.0/24 {CORE}"], MISMATCH),
    ("10.0.0.0/16", ["10.0.2.0/24 blackhole"], MISMATCH),
    ("10.77.0.0/16", [], MISMATCH),
    ("192.0.3.0/24", [], MISMATCH),
])
def test_an_aggregate_passes_while_it_covers_a_customer(kind, prefix, covered, code):
    text = config(f"{prefix} {kind}", *covered, exports=True)
    assert codes(text, [request(routed(1), make(RD, prefix)) for make in (vpn, evpn_prefix)]) == [code] * 2


def test_a_search_that_would_hold_up_a_worker_gives_no_verdict():
    remote = [f"10.0.{n >> 8}.{n & 255}/32 {CORE}" for n in range(17000)]
    text = config("10.0.0.0/16 blackhole", *remote, "10.0.200.0/24 via 192.0.2.2")
    assert answer(text, vpn(RD, "10.0.0.0/16")) == NOT_UNDERSTOOD


@pytest.mark.parametrize("prefix, other, code", [
    ("172.16.5.0/24", [], PASSED),
    ("172.16.5.128/25", [], PASSED),
    ("172.16.0.0/16", [], PASSED),
    ("172.16.0.0/16", ["172.0.0.0/8 blackhole"], PASSED),
    ("172.17.0.0/16", ["172.17.0.0/24 blackhole", "172.0.0.0/8 gateway 172.16.5.2"], PASSED),
    ("172.17.0.0/16", [], MISMATCH),
    ("172.17.0.0/16", ["172.0.0.0/8 blackhole"], MISMATCH),
    ("172.17.0.0/16", [f"172.17.0.0/16 {CORE}"], MISMATCH),
    ("172.17.0.0/16", ["172.0.0.0/8 vrf blue"], MISMATCH),
])
def test_a_leak_passes_if_any_of_it_leads_to_a_customer(prefix, other, code):
    text = config(f"{prefix} vrf other", other=other)
    assert codes(text, [request(routed(1), make(RD, prefix)) for make in (vpn, evpn_prefix)]) == [code] * 2


@pytest.mark.parametrize("route, index", [
    (CORE, {}), ("gateway 10.10.0.3", {"gateway": "10.10.0.3"}),
    (f"gateway 192.0.2.2 esi {ESI}", {"gateway": "192.0.2.2"}),
], ids=["written-to-a-sid", "gateway-at-another-pe", "gateway-without-its-esi"])
def test_what_is_not_simply_local_passes_only_where_it_is_announced(route, index):
    asked = evpn_prefix(RD, "10.0.0.0/16", **index)
    assert [answer(config(f"10.0.0.0/16 {route}", exports=exports), asked) for exports in (True, False)] == [
        PASSED, MISMATCH]


def test_an_announced_route_to_a_sid_with_no_way_there_fails():
    text = config(f"10.0.0.0/16 {CORE}", exports=True).replace("::/0 via", "fd00::/64 via")
    assert answer(text, vpn(RD, "10.0.0.0/16")) == MISMATCH


def test_the_backup_gateway_is_used_and_confirmed_while_the_first_ones_port_is_down():
    text = config("10.0.0.0/16 gateway 10.10.0.1", "10.0.0.0/16 gateway 10.10.0.2 backup")
    asked = [request(routed(1), evpn_prefix(RD, "10.0.0.0/16", gateway=f"10.10.0.{n}")) for n in (1, 2)]
    assert codes(text, asked) == [MISMATCH, PASSED]
    packet = IPv6(src=routed(4), dst=routed(1)) / IP(src="10.9.0.1", dst="10.0.0.1")
    sent = deliveries(replay(text, core=[packet]))
    assert list(sent) == ["two"] and (Ether(sent["two"]).src, Ether(sent["two"]).dst) == (GATEWAY, B)


@pytest.mark.parametrize("sid, prefix, routes, code", [
    (DX4, "10.0.0.0/16", ["via 192.0.2.2"], PASSED),
    (DX4, "10.0.0.0/16", ["via fe80::2 port site"], PASSED),
    (DX4, "10.0.0.0/16", ["via 192.0.2.3", "via 192.0.2.2 backup"], PASSED),
    (DX4, "192.0.2.0/24", [], PASSED),
    (DX4, "10.0.0.0/16", ["via 192.0.2.3"], MISMATCH),
    (DX4, "10.0.0.0/16", ["via 192.0.2.4"], MISMATCH),
    (DX4, "10.0.0.0/16", ["via fe80::3 port site"], MISMATCH),
    (DX4, "10.0.0.0/16", ["via 192.0.4.2"], MISMATCH),
    (DX4, "10.0.0.0/16", [CORE], MISMATCH),
    (DX4, "172.16.5.0/24", ["vrf other"], MISMATCH),
    (DX4, "192.0.4.0/24", [], MISMATCH),
    (DX4, "10.77.0.1/32", [], MISMATCH),
    (DX4, "192.0.2.0/23", ["blackhole"], PASSED),
    (DX4, "192.0.4.0/23", ["blackhole"], MISMATCH),
    (DX6, "fd00:7::/32", ["via fe80::2 port site"], PASSED),
    (DX6, "fd00:7::/32", ["via fd00:a::3"], MISMATCH),
])
def test_a_sid_of_one_customer_confirms_only_that_customers_prefixes(sid, prefix, routes, code):
    text = config(*(f"{prefix} {route}" for route in routes), exports=True)
    assert codes(text, [request(sid, make(RD, prefix)) for make in (vpn, evpn_prefix)]) == [code] * 2


def test_and_only_that_customer_as_a_host():
    asked = [request(DX4, evpn_mac(RD, NEIGHBORS[host], host)) for host in ("192.0.2.2", "192.0.2.3")]
    assert codes(config(), asked) == [PASSED, MISMATCH]
