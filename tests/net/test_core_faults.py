"""What a customer's traceroute shows of a broken core, a mixed one and a masked one."""

import contextlib
import ipaddress
import socket
import threading

import pytest
from scapy.layers.inet import UDPerror
from scapy.layers.inet6 import IPv6

from harness import Hop, Plan, addresses, wait_for

CE2_V6, CE2_V4 = "fd00:b::2", "198.51.100.2"
UP_TO_P2 = {CE2_V6: ["fd00:a::1", "fd00::2", "fd00::3"], CE2_V4: ["192.0.2.1", "203.0.113.2", "203.0.113.3"]}
BEYOND = {CE2_V6: ["fd00:b::1", CE2_V6], CE2_V4: ["198.51.100.1", CE2_V4]}
TO_PE2 = "5f00:0:4::/48"


def tunnel_at(plan, *nodes):
    for node in nodes:
        plan.add(node, "icmp", "tunneling = yes")
    return plan


def test_relayed_trace_ends_where_the_route_is_missing(start_lab):
    lab = start_lab("relay")
    for route, flag in (None, "!N"), ("prohibit", "!X"):
        lab["p2"].ctl_text(f"route add default {TO_PE2} {route}" if route else f"route del default {TO_PE2}")
        for target, (pe1, p1, p2) in UP_TO_P2.items():
            assert lab["ce1"].traceroute(target) == [Hop(pe1), Hop(p1), Hop(p2, flag)]


def test_tunneled_errors_die_at_the_break_and_the_relay_names_it(start_lab):
    lab = start_lab(tunnel_at(Plan.shipped("relay"), "p1", "p2").remove("p2", f"route = {TO_PE2}"))
    for target, (pe1, _, p2) in UP_TO_P2.items():
        assert lab["ce1"].traceroute(target, wait=0.5) == [Hop(pe1), Hop(None), Hop(p2, "!N")]


@pytest.mark.parametrize("tunnels", [(), ("p2",)], ids=["relay", "p2-tunnels"])
@pytest.mark.parametrize("fault", ["link-down", "dead-neighbor"])
def test_a_dead_next_hop_is_reported(start_lab, tunnels, fault):
    lab = start_lab(tunnel_at(Plan.shipped("relay"), *tunnels))
    if fault == "link-down":
        lab["p2"].ctl_text("port down east")
    else:
        lab["pe2"].stop()
        lab["p2"].ctl_text("clear neighbors")
    last = lab["ce1"].traceroute(CE2_V6, "-f4", "-m4", wait=6)
    assert last == [Hop("fd00::3", "!N" if fault == "link-down" else "!H")]


@contextlib.contextmanager
def quoting_128_octets(node):
    """Answers in a kernel's stead, as a router that quotes no more than RFC 4884's minimum."""
    def answer():
        while not done.wait(0.005):
            for frame in wire.drain(lambda frame: frame[IPv6].hlim == 1 and frame[IPv6].dst[:4] == "5f00"):
                icmp.sendto(bytes([3, 0, 0, 0, 0, 0, 0, 0]) + bytes(frame)[14:][:128], (frame[IPv6].src, 0))

    node.run("nft", "add table ip6 short; add chain ip6 short in { type filter hook prerouting priority 0; };"
             "add rule ip6 short in ip6 daddr 5f00::/16 ip6 hoplimit 1 drop")
    done, thread = threading.Event(), threading.Thread(target=answer)
    with node.wire("eth1") as wire, node.socket(kind=socket.SOCK_RAW, protocol=58) as icmp:
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def trace_with_one_answer_each(ce1, target):
    with ce1.wire("eth1") as wire:
        hops = ce1.traceroute(target, "-m5")
        # A second answer would have to take a longer way than this ping's.
        assert ce1.ping(target)
        ports = [frame[UDPerror].dport for frame in wire.drain(lambda frame: UDPerror in frame)]
    assert sorted(ports) == list(range(33434, 33439))
    return addresses(hops)


@pytest.mark.parametrize("p1, p2", [("short", "tunnels"), ("tunnels", "kernel"), ("kernel", "short")])
def test_mixed_core_answers_each_probe_once(start_lab, p1, p2):
    """The probes have two segments in a full SRH, which leaves a short quote just their ports."""
    plan, kinds = Plan.shipped("relay"), {"p1": p1, "p2": p2}
    plan.replace("pe1", " rd 65000:4", " policy two")
    plan.add("pe1", "policy two", "segments = 5f00:0:4::", "reduced = no")
    plan.add("pe2", "sid 5f00:0:4::", "behavior = End")
    for node, kind in kinds.items():
        tunnel_at(plan, node) if kind == "tunnels" else plan.use_kernel(node)
    lab = start_lab(plan)
    core = ["fd00::2" if p1 == "tunnels" else "fd00:12::2", "fd00::3" if p2 == "tunnels" else "fd00:23::3"]
    with contextlib.ExitStack() as stack:
        for node in (node for node, kind in kinds.items() if kind == "short"):
            stack.enter_context(quoting_128_octets(lab[node]))
        wait_for(lambda: lab["ce1"].ping(CE2_V6))
        assert trace_with_one_answer_each(lab["ce1"], CE2_V6) == ["fd00:a::1", *core, "fd00::4", CE2_V6]
        assert trace_with_one_answer_each(lab["ce1"], CE2_V4) == ["192.0.2.1", *["192.0.0.8"] * 3, CE2_V4]
        for node, words in ("ce1", CE2_V6), ("pe1", f"vrf red {CE2_V6}"):
            hops = lab[node].ctl(f"traceroute {words} timeout 5000")["hops"]
            assert [hop["from"] for hop in hops[-4:]] == [*core, "fd00::4", CE2_V6]


def traces_of_the_core(frames):
    """Each start of a core address, and each core node's name, that is somewhere in these frames."""
    starts = {"fd00::": 15, "fd00:12::": 8, "fd00:23::": 8, "fd00:34::": 8, "203.0.113.0": 3, "192.0.0.8": 4,
              **{f"5f00:0:{node}::": 6 for node in range(1, 5)}}
    marks = {text: ipaddress.ip_address(text).packed[:length] for text, length in starts.items()}
    marks["core-router"] = b"core-router"
    return {text for text, mark in marks.items() if any(mark in frame for frame in frames)}


def capture_every_error(lab):
    ce1 = lab["ce1"]
    ce1.sh("ip -4 route flush cache; ip -6 route flush cache")
    lab["pe1"].ctl_text("clear path-mtu")
    with ce1.wire("eth1") as wire:
        traces = {target: addresses(ce1.traceroute(target, "-m5")) for target in BEYOND}
        for target in BEYOND:
            assert "1360" in ce1.run("ping", "-nc1", "-Mdo", "-s1400", target, check=False).stdout
            lab["pe1"].ctl_text("clear path-mtu")
        return traces, wire.drain_bytes()


@pytest.mark.parametrize("method", ["relay", "tunneling"])
def test_no_core_address_reaches_a_masked_vrfs_port(start_lab, method):
    plan = Plan.shipped(method).set_mtu(1400, "p1:eth2").add("pe1", "node", "core-prefix = fd00::/64")
    plan.add("pe1", "node", "core-prefix = 203.0.113.0/24")
    for node in "p1", "p2":
        plan.add(node, "icmp", "node-id = always").replace(node, f"name = {node}", "name = core-router")
    lab = start_lab(plan)
    assert traces_of_the_core(capture_every_error(lab)[1]) == {"fd00::", "203.0.113.0", "core-router"}

    lab["pe1"].config = plan.add("pe1", "vrf red", "core-visibility = masked").configs["pe1"]
    lab["pe1"].ctl_text("reload")
    traces, frames = capture_every_error(lab)
    assert traces == {target: [UP_TO_P2[target][0]] * 3 + BEYOND[target] for target in BEYOND}
    assert traces_of_the_core(frames) == set()
