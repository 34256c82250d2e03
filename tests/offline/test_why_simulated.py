"""`why` on the simulator: filters, classes, segments, the past, and what it must not call a fault."""

import pytest

from harness import Plan
from why_simulated import WHY, blamed, changed, why


def ring_with_acl(node, port, key, *rules):
    plan = Plan.shipped("ring")
    plan.add(node, "acl test", *(f"rule = {rule}" for rule in rules))
    plan.add(node, f"port {port}", f"{key} = test")
    return plan


def test_a_closed_port_on_a_sound_path_is_no_fault(tmp_path):
    answer = why(Plan.shipped("ring"), tmp_path, f"{WHY} tcp 443", is_ok=True)
    assert "port 443 is closed" in answer["summary"]
    assert "not tried: TCP packets that carry much data" in answer["tested"]


@pytest.mark.parametrize("node, key, address", [("pe1", "acl-in", "fd00::1"), ("pe2", "acl-out", "fd00::2")])
def test_the_rule_that_drops_one_port_is_named(tmp_path, node, key, address):
    plan = ring_with_acl(node, "red0", key, "drop proto tcp dst-port 25", "accept")
    answer = why(plan, tmp_path, f"{WHY} tcp 25")
    assert blamed(answer) == ("fault", "filtered", address)
    assert "rule 1 of ACL test" in answer["summary"]
    assert why(plan, tmp_path, f"{WHY} tcp 80", is_ok=True)["verdict"] == "ok"


def test_probes_get_the_class_that_the_near_port_gives(tmp_path):
    plan = ring_with_acl("pe1", "red0", "acl-in", "accept set dscp 10")
    plan.add("pe2", "acl test", "rule = drop dscp 10", "rule = accept")
    plan.add("pe2", "port red0", "acl-out = test")
    assert blamed(why(plan, tmp_path, WHY)) == ("fault", "filtered", "fd00::2")


def test_a_rate_too_low_to_probe_is_told(tmp_path):
    plan = Plan.shipped("ring")
    plan.add("pe1", "port red0", "rate-in = 8k")
    answer = why(plan, tmp_path, WHY)
    assert answer["verdict"] == "unknown" and "8000 bits a second" in answer["summary"]


def test_an_untrusted_port_in_the_core_is_named(tmp_path):
    plan = Plan.shipped("ring")
    plan.add("pe2", "port north", "trusted = no")
    answer = why(plan, tmp_path, WHY)
    assert (answer["verdict"], answer["node"]) == ("fault", "fd00::2")


def test_a_port_that_was_down_is_found_later(tmp_path):
    events = ["ctl pe2 port down red0", "wait 240", "ctl pe2 port up red0", "wait 480"]
    plan = Plan.shipped("ring")
    assert blamed(why(plan, tmp_path, *events, f"{WHY} ago 10m")) == ("fault", "not-announced", "fd00::2")
    assert why(plan, tmp_path, *events, f"{WHY} ago 2m")["verdict"] == "unknown"


def test_one_of_two_reflectors_down_was_no_fault(tmp_path):
    plan = Plan.shipped("ring")
    plan.add("p3", "bgp", "as = 65000")
    plan.add("p3", "peer pes", "accept = fd00::/64", "reflect = yes")
    for pe in ("pe1", "pe2"):
        plan.add(pe, "peer second", "address = fd00::13")
    answer = why(plan, tmp_path, "ctl pe2 peer down rr", "wait 240", "ctl pe2 peer up rr", "wait 480",
                 f"{WHY} ago 10m")
    assert answer["verdict"] == "unknown" and "the logs show trouble" in answer["summary"]


@pytest.mark.parametrize("line, verdict, words", [("enabled = no", "unknown", "is switched off"),
                                                  ("mtu = 1300", "fault", "1300")])
def test_the_other_pe_of_a_bundle_is_looked_at(tmp_path, line, verdict, words):
    plan = Plan.shipped("operator")
    events = changed(plan, tmp_path, "pe2", "[port bank]", f"[port bank]\n{line}")
    answer = why(plan, tmp_path, *events, "ctl pe3 why evi 10 198.18.0.1")
    assert answer["verdict"] == verdict and words in answer["summary"]


def test_the_far_pes_own_address_is_no_filter(tmp_path):
    answer = why(Plan.shipped("ring"), tmp_path, WHY.replace("198.51.100.2", "198.51.100.1"), is_ok=True)
    assert "an address of pe2 itself" in answer["summary"]


def test_the_filter_of_another_vrf_of_this_pe_is_named(tmp_path):
    plan = Plan.shipped("ring")
    plan.add("pe1", "vrf green", "route-target = 65000:100")
    plan.add("pe1", "acl test", "rule = accept proto icmp")
    plan.add("pe1", "port green0", "type = tap", "vrf = green", "address = 10.1.0.1/24", "acl-out = test")
    answer = why(plan, tmp_path, "ctl pe1 why vrf red 10.1.0.2 from 192.0.2.2")
    assert blamed(answer) == ("fault", "filtered", "fd00::1") and "port green0" in answer["summary"]


def test_a_routed_host_behind_an_irb_port_is_ok(tmp_path):
    hosts = ["host pe3 ce2 10.0.10.2/24", "host pe3 ce3 10.0.20.3/24", "settle"]
    answer = why(Plan.shipped("evpn-bgp"), tmp_path, *hosts, "ctl pe3 why vrf blue 10.0.20.3 from 10.0.10.2",
                 is_ok=True)
    assert answer["verdict"] == "ok"


def test_another_customers_port_on_this_pe_that_is_down_is_named(tmp_path):
    plan = Plan.shipped("ring")
    plan.add("pe1", "port red1", "type = tap", "vrf = red", "address = 10.1.0.1/24")
    answer = why(plan, tmp_path, "ctl pe1 port down red1", "ctl pe1 why vrf red 10.1.0.2 from 192.0.2.2")
    assert blamed(answer) == ("fault", "port-down", "fd00::1")
