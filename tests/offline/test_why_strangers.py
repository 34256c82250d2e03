"""`why` where another host than the one that was meant may answer: customers use the same addresses."""

import pytest

from harness import Plan
from why_simulated import WHY, changed, ring_with_a_router_on_both_pes, why

LATER = "wait 1000"


def ring_with_another_customer(pe):
    plan = Plan.shipped("ring")
    plan.add(pe, "vrf blue", "route-target = 65000:200")
    plan.add(pe, "port blue0", "type = tap", "vrf = blue", "address = 198.51.100.1/24")
    return plan


def test_a_host_on_a_port_from_another_vrf_may_be_a_stranger(tmp_path):
    plan = Plan.shipped("ring")
    plan.add("pe2", "vrf blue", "route-target = 65000:200")
    plan.add("pe2", "port blue0", "type = tap", "vrf = blue", "address = 10.1.0.1/24")
    events = changed(plan, tmp_path, "pe2", "vrf = blue", "vrf = red")
    question = "ctl pe1 why vrf red 10.1.0.2 from 192.0.2.2"
    answer = why(plan, tmp_path, *events, question)
    assert answer["verdict"] == "unknown" and "port blue0" in answer["summary"]
    assert why(plan, tmp_path, *events, LATER, question, is_ok=True)["verdict"] == "ok"


@pytest.mark.parametrize("pe", ["pe1", "pe2"])
def test_another_customers_vrf_that_joins_the_vpn_is_named(tmp_path, pe):
    plan = ring_with_another_customer(pe)
    answer = why(plan, tmp_path, *changed(plan, tmp_path, pe, "65000:200", "65000:100"), WHY)
    assert "blue" in answer["summary"] and pe in answer["summary"], answer


@pytest.mark.parametrize("targets", ["route-target = 65000:200",
                                     "import-target = 65000:200\nexport-target = 65000:100"])
def test_a_vrf_that_has_gone_over_to_another_customer_is_never_ok(tmp_path, targets):
    plan = ring_with_another_customer("pe2")
    plan.replace("pe2", "route-target = 65000:200", "import-target = 65000:100\nroute-target = 65000:200")
    answer = why(plan, tmp_path, *changed(plan, tmp_path, "pe1", "route-target = 65000:100", targets), WHY)
    assert "pe1" in answer["summary"], answer


def test_a_corrected_target_is_ok_at_once(tmp_path):
    plan = Plan.shipped("ring")
    plan.replace("pe1", "route-target = 65000:100", "route-target = 65000:1000")
    events = changed(plan, tmp_path, "pe1", "65000:1000", "65000:100")
    assert why(plan, tmp_path, *events, WHY, is_ok=True)["verdict"] == "ok"


def test_a_slip_that_is_undone_is_ok_at_once(tmp_path):
    plan = ring_with_another_customer("pe2")
    slip = changed(plan, tmp_path, "pe1", "65000:100", "65000:200")
    assert why(plan, tmp_path, *slip, WHY)["verdict"] != "ok"
    undoing = f"config pe1 {tmp_path / 'pe1.conf'}", "settle"
    assert why(plan, tmp_path, *slip, *undoing, WHY, is_ok=True)["verdict"] == "ok"


def test_an_evi_that_takes_over_a_port_is_doubted_for_a_while(tmp_path):
    plan, question = Plan.shipped("evpn-bgp"), "ctl pe3 why evi 10 10.0.10.1 from 10.0.10.2"
    events = ["host pe1 ce1 10.0.10.1/24", "host pe2 ce1 10.0.10.1/24", "host pe3 ce2 10.0.10.2/24", "settle"]
    assert why(plan, tmp_path, *events, question, is_ok=True)["verdict"] == "ok"
    events += changed(plan, tmp_path, "pe3", "evi = 20", "evi = 10")
    answer = why(plan, tmp_path, *events, question)
    assert answer["verdict"] == "unknown" and "took over a port" in answer["summary"], answer
    assert why(plan, tmp_path, *events, LATER, question, is_ok=True)["verdict"] == "ok"


@pytest.mark.parametrize("address, is_router", [("10.1.0.1", True), ("10.1.0.2", False)])
def test_it_says_when_the_customers_router_answers_itself(tmp_path, address, is_router):
    answer = why(ring_with_a_router_on_both_pes(), tmp_path, f"ctl pe1 why vrf red {address} from 192.0.2.2",
                 is_ok=True)
    assert (f"{address} is the customer's router itself" in answer["summary"]) == is_router, answer


def test_a_port_that_has_taken_the_near_hosts_address_is_not_the_host(tmp_path):
    plan = Plan.shipped("ring")
    answer = why(plan, tmp_path, *changed(plan, tmp_path, "pe1", "192.0.2.1/24", "192.0.2.2/24"), WHY)
    assert answer["verdict"] == "unknown" and "is an address of this node" in answer["summary"], answer
