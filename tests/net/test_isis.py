"""IS-IS among real daemons: a ring of five, with a host on r1.

Going west costs 1000 from r5 and from r4, so r1's repair path to r2 must force both of those links.
"""

import pytest
from scapy.layers.inet6 import ICMPv6EchoRequest, IPv6, IPv6ExtHdrSegmentRouting

from harness import wait_for
from harness.control import Controller
from isis_labs import (adjacency, bfd_states, control_loop_held, edited, muted, paths, ports, reaches, ring,
                       segments, wait_for_links)


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    plan = ring(5).host("h", "ip address add fd00:a::2/64 dev eth1 nodad", "ip route add ::/0 via fd00:a::1")
    plan.add("r1", "port lan", "type = ethernet", "address = fd00:a::1/64", "isis = passive", "metric = 3")
    plan.add("r1", "port east", "bfd = yes", "bfd-interval = 200").add("r2", "port west", "bfd = yes")
    plan.add("r1", "port west", "hello-interval = 10")  # to outlast a control loop that is held
    plan.add("r5", "port west", "metric = 1000").add("r4", "port west", "metric = 1000")
    return start_module_lab(plan.link("h:eth1", "r1:lan"))


@pytest.fixture
def lab(module_lab):
    await_whole(module_lab)
    return module_lab


def await_whole(lab):
    wait_for(lambda: bfd_states(lab["r1"]) == bfd_states(lab["r2"]) == ["up"], "BFD", 30)
    wait_for(lambda: ports(lab["r1"], "fd00::2/128") == ["east"] and len(repair(lab)) == 2, "a repair", 30)
    wait_for(lambda: reaches(lab["r3"], "fd00:a::2"), "r3 to reach the host", 30)


def repair(lab):
    return segments(lab["r1"], "fd00::2/128")


def metric(node, name):
    return int(next(line for line in node.ctl_text("metrics").stdout.splitlines()
                    if line.startswith(f"srv6d_{name} ")).split()[-1])


def repaired_ping(lab):
    """The host's echo request to r2, as r5 gets it from r1."""
    with control_loop_held(lab["r1"]), muted(lab["r2"], "west"), lab["r5"].wire("east") as wire:
        return wait_for(lambda: lab["h"].ping("fd00::2", wait=0.2)
                        and wire.drain(lambda frame: frame[ICMPv6EchoRequest]), "an answer")[-1]


def test_the_domain_is_shown(lab):
    wait_for_links(lab, 5)
    r3 = lab["r3"]
    nodes = {node["name"]: node for node in r3.ctl("show topology")["nodes"]}
    assert sorted(nodes) == ["r1", "r2", "r3", "r4", "r5"]
    assert (nodes["r4"]["addresses"], nodes["r4"]["locators"]) == (["fd00::4"], ["5f00:0:4::/48"])
    assert {link["neighbor"]: link["metric"] for link in nodes["r4"]["links"]} == {"r3": 1000, "r5": 10}
    (lsp,) = r3.ctl("show isis database r1")["lsps"]
    assert dict(zip(lsp["prefixes"], lsp["prefix_metrics"])) == {
        "5f00:0:1::/48": 0, "fd00::1/128": 0, "fd00:a::/64": 3}
    assert "'r9'" in r3.ctl_text("show isis database r9", check=False).stderr
    assert r3.ctl_text("show topology dot").stdout.count(" -- ") == 5
    assert (metric(r3, "isis_routers"), metric(r3, 'isis_adjacency_up{port="east"}')) == (5, 1)
    assert [each["port"] for each in lab["r1"].ctl("show isis")["adjacencies"]] == ["east", "west"]


def test_a_repair_path_of_two_segments_carries_packets(lab):
    first, second = (adjacency(lab[name], "west")["sid"] for name in ("r5", "r4"))
    assert repair(lab) == [first, second]
    frame = repaired_ping(lab)
    assert (frame[IPv6].dst, frame[IPv6ExtHdrSegmentRouting].addresses) == (first, [second])


def test_compressed_sids_put_it_in_one_address(lab):
    with edited(lab.routers, "[locator main]\n", "[locator main]\ncompress = next-csid\n"):
        first, second = (adjacency(lab[name], "west")["sid"].split(":")[3] for name in ("r5", "r4"))
        container = f"5f00:0:5:{first}:4:{second}::"

        def is_compressed():
            await_whole(lab)
            frame = repaired_ping(lab)
            return frame[IPv6].dst == container and IPv6ExtHdrSegmentRouting not in frame

        # No command tells when r1 has computed with the new SIDs, whose addresses are the same.
        wait_for(is_compressed, container, 60)


def test_an_overloaded_router_is_reached_and_not_crossed(lab):
    with edited([lab["r2"]], "[isis]\n", "[isis]\noverload = yes\n"):
        wait_for(lambda: ports(lab["r1"], "fd00::3/128") == ["west"], "the way round")
        wait_for(lambda: reaches(lab["r1"], "fd00::3") and reaches(lab["r1"], "fd00::2"), "both")
        assert lab["r1"].ctl("show isis database r2")["lsps"][0]["overload"]
    wait_for(lambda: ports(lab["r1"], "fd00::3/128") == ["east"], "the short way")


def test_a_reload_keeps_adjacencies_routes_and_sids(lab):
    r4 = lab["r4"]

    def state():
        return (metric(r4, "isis_adjacency_changes_total"), ports(r4, "fd00::5/128"),
                sorted((each["sid"], each["behavior"]) for each in r4.ctl("show sids")["sids"]))

    before = state()
    with edited([r4], "[isis]\n", "[isis]\nti-lfa = no\n"):
        assert state() == before
        wait_for(lambda: len(paths(r4, "fd00::5/128")) == 1, "the repair path to go")
    assert state() == before and len(before[2]) == 3
    assert "fe80" not in r4.ctl_text("show config").stdout


def test_announce_takes_only_the_sources_that_it_names(lab):
    with edited([lab["r3"]], "[isis]\n", "[vrf default]\nroute = fd00:51::/64 blackhole\n"
                                         "[isis]\nannounce = control\n"):
        lab["r3"].ctl("route add default fd00:52::/64 blackhole")
        wait_for(lambda: ports(lab["r1"], "fd00:52::/64") == ["east"], "the route")
        assert not paths(lab["r1"], "fd00:51::/64")
        lab["r3"].ctl("route del default fd00:52::/64")
        wait_for(lambda: not paths(lab["r1"], "fd00:52::/64"), "the route to go")


def test_a_router_that_stops_says_so_and_comes_back_with_the_same_sids(lab):
    sid = adjacency(lab["r4"], "west")["sid"]
    with Controller(lab["r3"]) as monitor:
        monitor.stream("monitor")
        lab["r4"].stop()
        event = monitor.expect(event="isis", port="east", neighbor="r4", state="down")
        assert "the neighbor ended the adjacency" in event["reason"]
        monitor.expect(event="topology", routers=4)
        assert metric(lab["r3"], 'isis_adjacency_up{port="east"}') == 0
        assert not paths(lab["r3"], "fd00::4/128") and "sid" not in adjacency(lab["r3"], "east")
        lab["r4"].start()
        monitor.expect(event="isis", port="east", state="up")
    await_whole(lab)
    assert repair(lab)[1] == sid


def test_a_reload_turns_isis_off_and_on(lab):
    r2 = lab["r2"]
    with edited([r2], r2.config, r2.config.replace("isis = yes\n", "").split("[isis]")[0]):
        assert not r2.ctl("show routes origin isis")["routes"] and not r2.ctl("show sids")["sids"]
        assert "no [isis] section" in r2.ctl_text("show isis", check=False).stderr
        wait_for(lambda: not paths(lab["r1"], "fd00::2/128"), "r2 to be gone")
    await_whole(lab)
