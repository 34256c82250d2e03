"""What a PE chooses, what it says of that, and what it keeps from its customers after a start."""

import struct

import pytest

import bgp_bytes as bgp
from bgp_checks import await_equal, installed, learned, peer, reloaded
from harness import Lab
from scripted_lab import CUSTOMER_AS, Callers, route, scripted_plan

PREFIX, DEFAULT, AGGREGATE, WRITTEN = "10.9.0.0/24", "0.0.0.0/0", "10.0.0.0/8", "172.16.0.0/24"


def test_a_path_whose_sid_has_no_route_beats_none_by_its_med(pe, callers):
    """RFC 4271 9.1.2."""
    def offer(number, asn, med):
        attributes = bgp.path(asn) | {bgp.MED: bgp.attribute(bgp.OPTIONAL, bgp.MED, struct.pack("!I", med))}
        callers.pe().send(route(PREFIX, attributes, f"5f00:0:{number}::1", distinguisher=bgp.rd(1, number)))

    def verdicts():
        return {path["sid"]: (path["best"], path.get("unused")) for path in learned(pe, f"vrf red {PREFIX}")}

    with reloaded(pe, ("[vrf default]", "[vrf default]\nroute = 5f00:0:5::/48 blackhole"),
                  ("as = 65000", "as = 65000\nmax-paths = 1")):
        for path in ((4, CUSTOMER_AS, 10), (5, CUSTOMER_AS, 0), (6, 65200, 20)):
            offer(*path)
        await_equal(verdicts, {
            "5f00:0:4::1": (True, None), "5f00:0:5::1": (False, "no route leads to the SID"),
            "5f00:0:6::1": (False, "an equal path leads the same way, or max-paths of them are in use")})
        await_equal(lambda: [path["sid"] for path in installed(pe, "red", PREFIX)], ["5f00:0:4::1"])
    await_equal(verdicts, {"5f00:0:4::1": (False, "another path has a lower MED"),
                           "5f00:0:5::1": (True, None), "5f00:0:6::1": (False, None)})


def test_the_best_path_is_unused_beside_a_written_route(pe, callers):
    with reloaded(pe, ("[vrf red]", f"[vrf red]\nannounce = none\nroute = {PREFIX} via 10.1.0.2")):
        callers.pe().send(route(PREFIX))
        await_equal(lambda: [path.get("unused") for path in learned(pe, f"vrf red {PREFIX}")],
                    ["the routing table prefers a route that is not BGP's"])
    await_equal(lambda: [path.get("unused") for path in learned(pe, f"vrf red {PREFIX}")], [None])


@pytest.mark.parametrize("ending", ["End-of-RIB", "startup-wait"])
def test_a_pe_that_has_just_started_draws_no_traffic(ending):
    plan = scripted_plan().add("pe", "peer customers", "default-originate = yes")
    plan.add("pe", "bgp", f"startup-wait = {3600 if ending == 'End-of-RIB' else 2}")
    plan.add("pe", "vrf red", f"route = {AGGREGATE} blackhole", f"route = {WRITTEN} via 10.1.0.3")
    with Lab(plan) as lab, Callers(lab) as callers:
        customer = callers.customer()
        if ending == "End-of-RIB":
            far = callers.pe()
            far.send(route(PREFIX))
            customer.route(PREFIX)
            assert set(customer.routes) == {PREFIX, WRITTEN}
            assert "until peer pes has sent all" in peer(lab["pe"], customer.address)["notice"]
            far.send(bgp.update(bgp.unreach(bgp.VPNV4)))
        customer.read_until(lambda: {DEFAULT, AGGREGATE} <= set(customer.routes))
        assert not peer(lab["pe"], customer.address).get("notice")
