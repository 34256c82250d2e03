"""The ring lab: IS-IS, BFD and BGP, with no static route."""

import itertools

import pytest

from harness import LABS, SRV6D, Plan, addresses, run, transfer, wait_for
from isis_labs import adjacency, bfd_states, control_loop_held, muted, ports, segments

FAR_LOCATOR = "5f00:0:2::/48"
NORTH = ("fd00:a::1", "fd00::11", "fd00::12", "fd00:b::1", "fd00:b::2")
SOUTH = ("fd00:a::1", "fd00::13", "fd00::14", "fd00:b::1", "fd00:b::2")


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    plan = Plan.shipped("ring")
    for node, port in (("p1", "west"), ("p2", "east")):
        plan.add(node, f"port {port}", "hello-interval = 10")  # to outlast a control loop that is held
    return start_module_lab(plan)


@pytest.fixture
def lab(module_lab):
    lab = module_lab
    for node in lab.routers:
        wait_for(lambda: bfd_states(node) == ["up", "up"], "BFD", 30)
    wait_for(lambda: ports(lab["pe1"], FAR_LOCATOR) == ["north", "south"], "both paths", 30)
    for address in ("198.51.100.2", "fd00:b::2"):
        wait_for(lambda: lab["ce1"].ping(address, wait=0.3), f"ce1 to reach {address}", 30)
    return lab


def trace(lab, port):
    """The path of one flow."""
    return tuple(addresses(lab["ce1"].traceroute("fd00:b::2", "-U", f"-p{port}", "--sport=4000", wait=0.5)))


def await_paths(lab, wanted):
    wait_for(lambda: {trace(lab, 33434 + flow) for flow in range(12)} == wanted, wanted, 30)


@pytest.mark.parametrize("config", sorted((LABS / "ring").glob("*.conf")), ids=lambda file: file.stem)
def test_config_has_no_warning_and_no_route(config):
    assert run(SRV6D, "-c", config, "--check").stderr == ""
    assert "route =" not in config.read_text()


def test_flows_take_both_sides_and_audit_passes(lab):
    flows = itertools.count(33434)
    for side in (NORTH, SOUTH):
        wait_for(lambda: trace(lab, next(flows)) == side, side)
    transfer(lab["ce1"], lab["ce2"], "198.51.100.2", size=200_000)
    report = lab["pe1"].ctl("audit")
    assert report["passed"] == report["checked"] >= 2
    assert lab["pe1"].ctl("ping pe2 count 1")["target"] == "fd00::2"


def test_a_link_that_loses_its_carrier_is_left(lab):
    lab["p1"].run("ip link set eth2 down")
    await_paths(lab, {SOUTH})
    assert adjacency(lab["p2"], "west")["last_error"] == "the port is down"
    lab["p1"].run("ip link set eth2 up")


def test_bfd_finds_a_link_that_fails_in_one_direction(lab):
    with muted(lab["p3"], "eth2"):
        wait_for(lambda: "BFD: nothing came from the peer" in lab["p4"].log(), "p4 to miss p3")
        await_paths(lab, {NORTH})
        assert adjacency(lab["p3"], "east")["state"] != "up"


def test_a_trace_shows_the_repair_path_while_it_is_in_use(lab):
    """Neither end of the link can tell the others, so the repair is all that there is."""
    flows = itertools.count(33434)
    flow = wait_for(lambda: trace(lab, port := next(flows)) == NORTH and port, "a flow by p1")
    wait_for(lambda: segments(lab["p1"], FAR_LOCATOR) == ["5f00:0:13::"], "p1's repair, by p3")
    wait_for(lambda: segments(lab["p2"], "5f00:0:1::/48") == ["5f00:0:14::"], "p2's repair, by p4")
    relayed = lab["p1"].ctl("show counters")["counters"]["error-relayed"]
    repaired = ("fd00:a::1", "fd00::11", "fd00::1", *SOUTH[1:])
    with control_loop_held(lab["p1"]), control_loop_held(lab["p2"]), muted(lab["p1"], "eth2"):
        wait_for(lambda: trace(lab, flow) == repaired, repaired)
        transfer(lab["ce1"], lab["ce2"], "198.51.100.2", size=200_000)
    assert lab["p1"].ctl("show counters")["counters"]["error-relayed"] > relayed


def test_a_link_that_carries_hellos_and_no_ip_is_the_last_resort(lab):
    with muted(lab["p3"], "eth2", "ether type ip6"):
        wait_for(lambda: adjacency(lab["p3"], "east")["metric"] == 16777214, "the adjacency to come back")
        assert "BFD has not come back" in adjacency(lab["p3"], "east")["last_error"]
        await_paths(lab, {NORTH})
    wait_for(lambda: adjacency(lab["p3"], "east")["metric"] == 10, "its own metric")
