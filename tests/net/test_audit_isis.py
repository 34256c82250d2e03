"""`audit isis`, where a router's new LSPs are lost and the others believe its old ones."""

import contextlib

import pytest

from harness import Plan, wait_for
from isis_labs import adjacency, muted, router, wait_for_links

VALIDATION = "[validation]\nenable = yes\nallow = isis\n"
LEVEL_2_LSP = "@ll,112,32 0xfefe0383 @ll,168,8 20"


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    """r1 - r2 = r3. The last has compressed SIDs."""
    plan = Plan()
    plan.router("r1", router(1, {"east": ""}, VALIDATION))
    plan.router("r2", router(2, {"west": "", "upper": "", "lower": ""}, VALIDATION))
    plan.router("r3", router(3, {"upper": "", "lower": ""}, VALIDATION).replace(
        "[isis]", "compress = next-csid\n[isis]"))
    for link in ("r1:east r2:west", "r2:upper r3:upper", "r2:lower r3:lower"):
        plan.link(*link.split())
    return start_module_lab(plan)


@pytest.fixture
def lab(module_lab):
    wait_for_links(module_lab, 3)
    wait_for(lambda: audit(module_lab["r1"])["passed"] == 3 + 6, "three End and six End.X", 40)
    return module_lab


def audit(node):
    return node.ctl("audit isis", check=False)


@contextlib.contextmanager
def unannounced(node, port, old, new):
    config = node.config
    assert old in config
    with contextlib.ExitStack() as stack:
        stack.callback(node.ctl, "reload")
        stack.callback(setattr, node, "config", config)
        stack.enter_context(muted(node, port, LEVEL_2_LSP))
        node.config = config.replace(old, new)
        node.ctl("reload")
        yield


def findings(lab):
    report = audit(lab["r1"])
    assert report["checked"] == 9 and report["failed"] == len(report["findings"])
    assert all(finding["node_name"] == "r2" for finding in report["findings"])
    return report["findings"]


def test_each_router_is_asked_c_types_1_to_3(lab):
    with lab["r2"].wire("west") as wire:
        assert lab["r1"].ctl_text("audit isis").stdout == "9 checked: 9 passed, 0 failed\n"
        requests = [frame[54:] for frame in wire.drain_bytes()
                    if frame[12:14] == b"\x86\xdd" and frame[54] == 200]
    asked = set()
    for request in requests:
        objects, types = request[12:], ()
        while objects:
            types, objects = (*types, objects[3]), objects[int.from_bytes(objects[:2], "big"):]
        asked.add(types)
    assert asked == {(1, 2), (1, 2, 3)}


def test_a_behavior_that_is_not_the_announced_one(lab):
    with unannounced(lab["r2"], "west", old="[isis]", new="compress = next-csid\n[isis]"):
        found = findings(lab)
    assert len(found) == 4 and {finding["result"] for finding in found} == {"mismatch"}
    assert (found[0]["sid"], found[0]["entry"]) == ("5f00:0:2::", "End+psp+usd")
    assert found[0]["cause"] == "the SID was announced as End+psp+usd, but is End+psp+usd+next-csid"


def test_an_algorithm_that_is_not_the_announced_one(lab):
    with unannounced(lab["r2"], "west", old="[isis]", new="algorithm = 1\n[isis]"):
        found = findings(lab)
    assert len(found) == 4 and all("announced with algorithm 0" in finding["cause"] for finding in found)


def test_an_end_x_that_is_gone(lab):
    gone = adjacency(lab["r2"], "upper")["sid"]
    with unannounced(lab["r2"], "west", old="[port upper]\n", new="[port upper]\nenabled = no\n"):
        found = {finding["sid"]: finding for finding in audit(lab["r1"])["findings"]}
    assert (found[gone]["entry"], found[gone]["result"]) == ("End.X+psp+usd to r3", "no-answer")
    assert found[gone]["cause"].startswith("no such SID")


def test_an_end_x_that_leads_to_another_router(lab):
    r2 = lab["r2"]
    with muted(r2, "west", LEVEL_2_LSP), unannounced(lab["r3"], "upper", old="0000.0003", new="0000.0009"):
        for port in ("upper", "lower"):
            wait_for(lambda: {"system_id": "0000.0000.0009", "state": "up"}.items() <=
                     adjacency(r2, port).items(), timeout=30)
        found = [each for each in audit(lab["r1"])["findings"] if each["node_name"] == "r2"]
    assert [finding["cause"] for finding in found] == [
        "the SID does not lead to r3 by the link that was announced, or that link is down"] * 2


def test_it_takes_no_service(module_lab):
    assert "takes no service" in module_lab["r1"].ctl_text("audit isis vrf default", check=False).stderr


def test_a_parallel_adjacency_is_asked_about_with_zero_ids(lab):
    with lab["r2"].wire("west") as wire:
        lab["r1"].ctl("validate 5f00:0:2:: adjacency local 5 remote 6 type parallel", check=False)
        asked = {frame[70:] for frame in wire.drain_bytes()
                 if frame[12:14] == b"\x86\xdd" and frame[54] == 200}
    assert asked == {b"\1" + bytes(19)}
