"""r1 - r2, whose ends each have an IPv4 /32. r2 runs BFD over IPv4 alone, for a route of its own."""

import pytest

from harness import Plan, wait_for
from isis_labs import adjacency, edited, muted, reaches, router

ROUTE = "route = 10.7.0.0/16 via 10.1.1.1 port west bfd\n"


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    plan = Plan().router("r1", router(1, {"east": "address = 10.1.1.1/32\nbfd = yes"}))
    plan.router("r2", router(2, {"west": "address = 10.2.2.2/32"}, "[vrf default]\n" + ROUTE))
    return start_module_lab(plan.link("r1:east", "r2:west"))


def watched(node):
    return {each["peer"]: each["state"] for each in node.ctl("show bfd")["sessions"]
            if "isis" in each.get("users", [])}


@pytest.fixture
def lab(module_lab):
    r1 = module_lab["r1"]
    wait_for(lambda: watched(r1).get("10.2.2.2") == "up" and adjacency(r1, "east")["metric"] == 10, "BFD", 30)
    wait_for(lambda: reaches(r1, "10.2.2.2") and reaches(r1, "fd00::2"), "both families", 30)
    return module_lab


def test_a_fall_over_ipv4_ends_the_adjacency(lab):
    r1 = lab["r1"]
    with muted(lab["r2"], "west", "udp dport 3784"):
        wait_for(lambda: "on port east is down: BFD: nothing came from the peer" in r1.log(), "the fall")
        wait_for(lambda: adjacency(r1, "east")["metric"] == 16777214, "the highest metric", 30)
    wait_for(lambda: adjacency(r1, "east")["metric"] == 10, "the usual metric", 30)


def test_a_session_that_the_neighbor_turns_off_is_let_go(lab):
    r1 = lab["r1"]
    falls = r1.log().count("on port east is down: BFD")
    with edited([lab["r2"]], ROUTE, ""):
        wait_for(lambda: "10.2.2.2" not in watched(r1), "IS-IS to leave the session")
        assert reaches(r1, "fd00::2") and r1.log().count("on port east is down: BFD") == falls
