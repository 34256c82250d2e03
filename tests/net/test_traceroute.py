"""A customer's traceroute through the shipped chain, by relay and by tunneling."""

import ipaddress
import json

import pytest

from harness import Hop, Plan, addresses

CE2_V6, CE2_V4 = "fd00:b::2", "198.51.100.2"
PATHS = {
    CE2_V6: ["fd00:a::1", "fd00::2", "fd00::3", "fd00:b::1", CE2_V6],
    CE2_V4: ["192.0.2.1", "203.0.113.2", "203.0.113.3", "198.51.100.1", CE2_V4],
}
both_families = pytest.mark.parametrize("target", PATHS)


@pytest.fixture(scope="module", params=["relay", "tunneling"])
def chain(request, start_module_lab):
    return start_module_lab(request.param)


def names_node(hop, address):
    """`traceroute -e` prints the Node Identification Object as class 5, then the family and the address."""
    kind, _, words = hop.extensions.partition(":")
    expected = "00020000" + ipaddress.IPv6Address(address).packed.hex()
    return hop.address == "192.0.0.8" and kind.startswith("5/") and words.replace(",", "") == expected


@both_families
@pytest.mark.parametrize("method", [[], ["-I"], ["-T"]], ids=["udp", "icmp", "tcp"])
def test_traceroute_shows_every_hop(chain, target, method):
    assert chain["ce1"].traceroute(target, *method) == list(map(Hop, PATHS[target]))


@both_families
def test_mtr_shows_the_same_hops(chain, target):
    report = json.loads(chain["ce1"].run("mtr", "--json", "-nc1", "-G1", "-m5", target).stdout)
    assert [hub["host"] for hub in report["report"]["hubs"]] == PATHS[target]


def test_the_other_direction(chain):
    hops = chain["ce2"].traceroute("192.0.2.2")
    assert addresses(hops) == ["198.51.100.1", "203.0.113.3", "203.0.113.2", "192.0.2.1", "192.0.2.2"]


def test_tunneling_needs_no_relay_but_does_need_the_p_router(start_lab):
    plan = Plan.shipped("tunneling").remove("p1", "tunneling = yes")
    assert all("icmp-relay = no" in plan.configs[pe] for pe in ("pe1", "pe2"))
    hops = start_lab(plan)["ce1"].traceroute(CE2_V6, wait=1)
    assert addresses(hops) == ["fd00:a::1", None, "fd00::3", "fd00:b::1", CE2_V6]


@pytest.mark.parametrize("method", ["relay", "tunneling"])
def test_core_without_ipv4_addresses_names_itself_in_an_extension(start_lab, method):
    plan = Plan.shipped(method)
    if method == "relay":
        plan.remove("pe1", "map =")
    else:
        plan.remove("p1", "address = 203").remove("p2", "address = 203")
    hops = start_lab(plan)["ce1"].traceroute(CE2_V4, "-e")
    assert names_node(hops[1], "fd00::2") and names_node(hops[2], "fd00::3"), hops
    assert hops[3:] == [Hop("198.51.100.1"), Hop(CE2_V4)]


def test_relay_through_kernels_that_know_nothing_of_srv6(start_lab):
    ce1 = start_lab(Plan.shipped("relay").use_kernel("p1").use_kernel("p2"))["ce1"]
    assert addresses(ce1.traceroute(CE2_V6)) == ["fd00:a::1", "fd00:12::2", "fd00:23::3", "fd00:b::1", CE2_V6]
    hops = ce1.traceroute(CE2_V4, "-e")
    assert names_node(hops[1], "fd00:12::2") and names_node(hops[2], "fd00:23::3"), hops
    assert addresses(hops[3:]) == ["198.51.100.1", CE2_V4]


def test_pipe_mode_hides_the_core(start_lab):
    plan = Plan.shipped("relay")
    for pe in ("pe1", "pe2"):
        plan.add(pe, "vrf red", "hop-limit = pipe")
    ce1 = start_lab(plan)["ce1"]
    for target, path in PATHS.items():
        assert addresses(ce1.traceroute(target)) == [path[0], *path[3:]]


def test_routes_that_refuse(start_lab):
    kinds = ("unreachable", "prohibit", "blackhole")
    plan = Plan.shipped("relay")
    for n, kind in enumerate(kinds, start=5):
        plan.add("pe2", "vrf red", f"route = fd00:b::{n}/128 {kind}", f"route = 198.51.100.{n}/32 {kind}")
    ce1 = start_lab(plan)["ce1"]
    for stem in ("fd00:b::", "198.51.100."):
        unreachable, prohibited = (ce1.traceroute(f"{stem}{n}", "-f5")[-1] for n in (5, 6))
        assert unreachable in (Hop(f"{stem}1", "!N"), Hop(f"{stem}1", "!H"))
        assert prohibited == Hop(f"{stem}1", "!X")
        assert ce1.traceroute(f"{stem}7", "-f5", "-m5", wait=0.3) == [Hop(None)]


def test_sid_wins_over_the_node_address_and_a_covering_route(start_lab):
    """pe1's SID is its encapsulation source and its address too, and routes to elsewhere cover both SIDs."""
    plan = Plan.shipped("relay").replace("pe1", "address = fd00::1", "address = 5f00:0:1:e000::")
    plan.add("pe1", "vrf default", "route = 5f00:0:1:e000::/64 via fd00:12::2")
    plan.add("pe2", "vrf default", "route = 5f00:0:4:e000::/64 blackhole")
    ce1 = start_lab(plan)["ce1"]
    for target, path in PATHS.items():
        assert addresses(ce1.traceroute(target)) == path
