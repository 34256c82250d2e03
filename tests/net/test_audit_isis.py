"""`audit isis`, on the wire. tests/unit/test_stale_lsps.c has what it finds."""

import pytest

from harness import Plan, wait_for
from isis_labs import router, wait_for_links

VALIDATION = "[validation]\nenable = yes\nallow = isis\n"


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


def test_it_takes_no_service(module_lab):
    assert "takes no service" in module_lab["r1"].ctl_text("audit isis vrf default", check=False).stderr


def test_a_parallel_adjacency_is_asked_about_with_zero_ids(lab):
    with lab["r2"].wire("west") as wire:
        lab["r1"].ctl("validate 5f00:0:2:: adjacency local 5 remote 6 type parallel", check=False)
        asked = {frame[70:] for frame in wire.drain_bytes()
                 if frame[12:14] == b"\x86\xdd" and frame[54] == 200}
    assert asked == {b"\1" + bytes(19)}
