"""`srv6lab graph --live`, as SVG and as Graphviz reads it."""

import json
from xml.etree import ElementTree

import pytest

from harness import SRV6LAB, Lab, Plan, run, wait_for
from isis_labs import muted, router

SVG = "{http://www.w3.org/2000/svg}"
ODD_NAME = 'a\\N&lt;<b>'


@pytest.fixture(scope="module")
def lab():
    plan = Plan().host("h").link("h:eth1", "r1:lan", 9500).link("r1:east", "r2:west")
    plan.router("r1", router(1, {"east": "hello-interval = 1"},
                             f"[port {ODD_NAME}]\ntype = ethernet\ndevice = lan\n"
                             "[port tagged]\ntype = ethernet\ndevice = lan\nvlan = 5\n"))
    plan.router("r2", router(2, {"west": "hello-interval = 1"}))
    with Lab(plan) as lab:
        lab.file.write_text("the lab that runs is drawn, whatever became of its file")
        yield lab


def draw(lab, *options):
    return run(SRV6LAB, "-t", lab.file, "graph", "--live", *options).stdout


def states(lab):
    """Of the host's link and the routers'."""
    paths = ElementTree.fromstring(draw(lab)).iter(f"{SVG}path")
    return [path.get("class") for path in paths]


def graphviz(lab, output):
    result = run("dot", f"-T{output}", input=draw(lab, "--dot"))
    assert not result.stderr
    return result.stdout


def texts(lab):
    """What both formats show."""
    ours, theirs = ({text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")}
                    for svg in (draw(lab), graphviz(lab, "svg")))
    return ours & theirs


@pytest.fixture(autouse=True)
def all_is_up(lab):
    wait_for(lambda: states(lab) == ["up", "up"], timeout=60)


def test_a_healthy_lab(lab):
    graph = json.loads(graphviz(lab, "json0"))
    assert [node["name"] for node in graph["objects"]] == ["h", "r1", "r2"]
    assert [(edge["taillabel"], edge["headlabel"], edge["class"]) for edge in graph["edges"]] == [
        ("eth1", "lan", "up"), ("east", "west", "up")]
    assert texts(lab) == {"h", "r1", "r2", "Linux", "srv6d", "eth1", "lan", "east", "west", "MTU 1500"}


def test_an_interface_that_is_set_down_and_a_changed_mtu(lab):
    lab["h"].run("ip link set eth1 down mtu 1300")
    assert states(lab)[0] == "down"
    assert {"down, MTU 1300/9500", "h:eth1 - r1:lan: eth1 is set down in h"} <= texts(lab)
    lab["h"].run("ip link set eth1 up")


def test_some_or_all_ports_on_a_link_are_down(lab):
    lab["r1"].ctl("port", "down", ODD_NAME)
    assert states(lab)[0] == "degraded" and f"h:eth1 - r1:lan: r1's port {ODD_NAME} is down" in texts(lab)
    lab["r1"].ctl("port down tagged")
    assert states(lab)[0] == "down"
    lab["r1"].ctl("reload")


def test_a_link_that_is_cut_in_one_direction(lab):
    with muted(lab["r1"], "east"):
        wait_for(lambda: states(lab) == ["up", "degraded"], timeout=60)
        wait_for(lambda: any("r2:west: IS-IS is down on r2's port west: " in text for text in texts(lab)))


def test_a_router_that_has_exited(lab):
    lab["r2"].stop()
    assert states(lab) == ["up", "down"]
    assert {"exited", "r1:east - r2:west: r2's srv6d has exited"} <= texts(lab)
    lab["r2"].start()
