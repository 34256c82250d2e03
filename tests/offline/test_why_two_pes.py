"""`why` for sites with two PEs: a fault at either is found, and one that harms nobody is only a doubt."""

import pytest

from harness import Plan
from why_simulated import blamed, changed, ring_with_a_router_on_both_pes, why

BEHIND_ROUTER = {4: "ctl pe1 why vrf red 10.1.0.2 from 192.0.2.2",
                 6: "ctl pe1 why vrf red fd00:e::2 from fd00:a::2"}
HOSTS = ["host pe1 ce1 10.0.10.1/24", "host pe2 ce1 10.0.10.1/24", "host pe3 ce2 10.0.10.2/24",
         "host pe3 ce3 10.0.20.3/24", "settle"]


@pytest.mark.parametrize("number", [1, 2])
def test_both_links_of_a_customers_router_are_tried(tmp_path, number):
    plan = ring_with_a_router_on_both_pes()
    assert why(plan, tmp_path, BEHIND_ROUTER[4], is_ok=True)["verdict"] == "ok"
    answer = why(plan, tmp_path, f"link loss cpe:eth{number} 30", BEHIND_ROUTER[4])
    assert blamed(answer) == ("fault", "lossy-link", f"fd00::{number}")


@pytest.mark.parametrize("number", [1, 2])
def test_a_routers_link_that_is_too_narrow_for_ipv6_is_named(tmp_path, number):
    plan = ring_with_a_router_on_both_pes()
    plan.add("cpe", f"port eth{number}", "mtu = 1200")
    answer = why(plan, tmp_path, BEHIND_ROUTER[6])
    assert (answer["verdict"], answer["cause"], answer["node"]) == ("fault", "far-site", f"fd00::{number}")


def test_a_filter_on_the_routers_other_link_is_not_ok(tmp_path):
    plan = ring_with_a_router_on_both_pes()
    plan.add("pe2", "acl test", "rule = drop proto tcp dst 192.0.2.0/24", "rule = accept")
    plan.add("pe2", "port eth4", "acl-in = test")
    answer = why(plan, tmp_path, BEHIND_ROUTER[4])
    assert "pe2" in answer["summary"] and "rule 1 of ACL test" in answer["summary"], answer


def test_loss_toward_a_router_on_a_link_that_no_route_uses_is_a_doubt(tmp_path):
    answer = why(ring_with_a_router_on_both_pes(), tmp_path, "link loss pe2:eth4 30", BEHIND_ROUTER[4])
    assert answer["verdict"] == "unknown" and "by another PE than pe2" in answer["summary"], answer


def test_a_segments_port_in_an_evi_with_another_gateway_is_not_ok(tmp_path):
    plan, question = Plan.shipped("evpn-bgp"), "ctl pe3 why vrf blue 10.0.10.1 from 10.0.20.3"
    plan.add("pe2", "evi 30", "route-target = 65000:30")
    answer = why(plan, tmp_path, *HOSTS, question, is_ok=True)
    assert answer["verdict"] == "ok" and "mtu" not in answer, answer
    answer = why(plan, tmp_path, *HOSTS, *changed(plan, tmp_path, "pe2", "evi = 10", "evi = 30"), question)
    assert "pe2 (fd00::2) has its port to 10.0.10.1 in EVI 30" in answer["summary"], answer


def test_a_broken_standby_is_no_fault_of_the_customers_way(tmp_path):
    plan = Plan.shipped("evpn-bgp")
    for pe in "pe1", "pe2":
        plan.add(pe, "segment ce1", "mode = single-active")
    verdicts = []
    for pe in "pe1", "pe2":
        events = changed(plan, tmp_path, pe, "[evi 10]", "[evi 10]\nethernet-tag = 2")
        verdicts.append(why(plan, tmp_path, *HOSTS, *events,
                            f"ctl {pe} why evi 10 10.0.10.2 from 10.0.10.1")["verdict"])
    assert sorted(verdicts) == ["fault", "unknown"]


def test_the_end_of_a_wire_that_signals_another_mtu_is_named(tmp_path):
    plan = Plan.shipped("evpn-bgp")
    events = changed(plan, tmp_path, "pe3", "[vpws wire]", "[vpws wire]\nmtu = 2000")
    answer = why(plan, tmp_path, *events, "ctl pe1 why vpws wire")
    assert blamed(answer) == ("fault", "service-mismatch", "fd00::3")


def test_a_segment_with_no_forwarder_is_not_ok(tmp_path):
    plan, question = Plan.shipped("evpn-bgp"), "ctl pe3 why evi 10 10.0.10.1 from 10.0.10.2"
    plan.add("pe1", "segment ce1", "election-tag = 1")
    answer = why(plan, tmp_path, *HOSTS, question)
    assert answer["verdict"] == "unknown" and "is the designated forwarder" in answer["summary"], answer
