"""The shipped labs with a repair path and with a hub and spokes, by relay and by tunneling."""

import pytest

from harness import Plan, addresses, transfer, wait_for

both_families = pytest.mark.parametrize("family", ["-4", "-6"])


def names(lab, host, target, family):
    """A trace's hops, by their names in the lab's hosts file."""
    known = dict(line.split() for line in (lab.folder / "hosts").read_text().splitlines())
    return " ".join(known.get(hop, str(hop)) for hop in addresses(lab[host].traceroute(target, family)))


def by_tunneling(plan, p_nodes, vrfs):
    for node in p_nodes:
        plan.add(node, "icmp", "tunneling = yes")
    for node, vrf in vrfs:
        plan.add(node, f"vrf {vrf}", "icmp-relay = no")
    return plan


@pytest.fixture(scope="module", params=["relay", "tunneling"])
def backup(request, start_module_lab):
    plan = Plan.shipped("backup").set_mtu(1400, "p3:eth2")
    if request.param == "tunneling":
        by_tunneling(plan, ["p1", "p2", "p3"], [("pe1", "red"), ("pe2", "red")])
        for node, number in ("p1", 2), ("p2", 3), ("p3", 5):
            plan.add(node, "node", f"address = 203.0.113.{number}")
    return start_module_lab(plan)


def set_direct_link(lab, state):
    def state_of(node, name):
        return next(port["state"] for port in lab[node].ctl("show ports")["ports"] if port["name"] == name)

    lab["p1"].run("ip", "link", "set", "eth2", state)
    wait_for(lambda: {state_of("p1", "east") == "up", state_of("p2", "west") == "up"} == {state == "up"})
    lab["ce1"].sh("ip -4 route flush cache; ip -6 route flush cache")


@both_families
def test_trace_shows_the_backup_path_while_it_is_in_use(backup, family):
    set_direct_link(backup, "down")
    assert names(backup, "ce1", "ce2", family) == "pe1 p1 p3 p2 pe2 ce2"
    assert names(backup, "ce2", "ce1", family) == "pe2 p2 p3 p1 pe1 ce1"
    set_direct_link(backup, "up")
    assert names(backup, "ce1", "ce2", family) == "pe1 p1 p2 pe2 ce2"


@both_families
def test_trace_shows_what_is_behind_a_binding_sid(backup, family):
    assert names(backup, "ce1", "ce2-bound", family) == "pe1 p1 p3 p2 pe2 ce2-bound"


@pytest.mark.parametrize("target", ["198.51.100.2", "fd00:b::2"])
def test_narrow_backup_path_costs_both_headers(backup, target):
    set_direct_link(backup, "down")
    transfer(backup["ce1"], backup["ce2"], target, size=2_000_000)
    assert f"mtu {1400 - 64 - 40}" in backup["ce1"].run("ip", "route", "get", target).stdout


@pytest.fixture(scope="module", params=["relay", "tunneling"])
def hub(request, start_module_lab):
    plan = Plan.shipped("hub-and-spoke")
    if request.param == "tunneling":
        plan.remove("pe1", "source-sid")
        by_tunneling(plan, ["p1"], [("pe1", "spoke1"), ("pe1", "spoke2"), ("pe1", "sites"), ("pe2", "hub")])
    return start_module_lab(plan)


@pytest.mark.parametrize("family, p1", [("-4", "core"), ("-6", "p1")])
def test_spokes_meet_at_the_hub_and_one_sees_the_core_masked(hub, family, p1):
    assert names(hub, "spoke2", "spoke1", family) == "pe1 pe1 pe2 hub pe2 pe1 pe1 spoke1"
    assert names(hub, "spoke1", "spoke2", family) == f"pe1 {p1} pe2 hub pe2 {p1} pe1 spoke2"
    assert names(hub, "hub", "spoke1", family) == f"pe2 {p1} pe1 spoke1"
