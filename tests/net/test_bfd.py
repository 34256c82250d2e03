"""BFD on static routes, between real daemons. tests/interop/test_bfd.py has FRR as the peer.

    a ==== b     a's route to b's address has `bfd` on eth1, and a backup on eth2. b only answers.
    |
    h            a kernel, on a's eth3
"""

import socket
import struct

import pytest
from scapy.layers.inet import IP, UDP

from harness import Plan, wait_for
from harness.control import Controller
from isis_labs import control_loop_held, muted

FAR = "10.9.9.9"
A = f"""
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    address = 10.0.1.1/24
    bfd-interval = 50
    [port eth2]
    type = ethernet
    address = 10.0.2.1/24
    [port eth3]
    type = ethernet
    address = 10.0.3.1/24
    [vrf default]
    route = {FAR} via 10.0.1.2 bfd
    route = {FAR} via 10.0.2.2 backup
"""
B = f"""
    [node]
    address = fd00::2, {FAR}
    [port eth1]
    type = ethernet
    address = 10.0.1.2/24, fe80::2/64
    bfd = yes
    bfd-interval = 50
    [port eth2]
    type = ethernet
    address = 10.0.2.2/24
    [vrf default]
    route = 10.0.3.0/24 via 10.0.2.1
"""


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    plan = Plan().router("a", A).router("b", B)
    plan.host("h", "ip address add 10.0.3.2/24 dev eth1", "ip route add default via 10.0.3.1")
    return start_module_lab(plan.link("a:eth1", "b:eth1").link("a:eth2", "b:eth2").link("a:eth3", "h:eth1"))


@pytest.fixture
def lab(module_lab):
    reach(module_lab["a"], "up")
    reach(module_lab["b"], "up", "10.0.1.1")
    return module_lab


def session(node, peer="10.0.1.2"):
    return next((each for each in node.ctl("show bfd")["sessions"] if each["peer"] == peer), {})


def reach(node, state, peer="10.0.1.2"):
    """An `up` session is at its full speed."""
    def arrived():
        now = session(node, peer)
        return now.get("state") == state and (state != "up" or now["detection_ms"] < 1000) and now
    return wait_for(arrived, f"BFD with {peer} to be {state}")


def takes_first_link(lab):
    with lab["b"].wire("eth2") as backup:
        assert lab["h"].ping(FAR)
        return not backup.drain(lambda frame: frame[IP].dst == FAR)


def counter(node, name):
    return node.ctl("show counters")["counters"][name]


def test_a_route_gets_its_session_and_a_port_with_bfd_answers(lab):
    ours, theirs = session(lab["a"]), session(lab["b"], "10.0.1.1")
    assert (ours["port"], ours["interval_ms"], ours["detection_ms"]) == ("eth1", 50, 150)
    assert (ours["users"], theirs["users"]) == (["route"], [])
    assert takes_first_link(lab)
    assert 'srv6d_bfd_up{port="eth1",peer="10.0.1.2"} 1' in lab["a"].ctl_text("metrics").stdout
    assert f"route = {FAR}/32 via 10.0.1.2 bfd\n" in lab["a"].ctl_text("show config").stdout


@pytest.mark.parametrize("silent, reason", [
    ("b", "nothing came from the peer for 150 ms"),
    ("a", "the peer stopped hearing us"),
])
def test_a_cut_in_one_direction_brings_the_backup_in(lab, silent, reason):
    falls = session(lab["a"])["falls"]
    with Controller(lab["a"]) as monitor:
        monitor.stream("monitor")
        with muted(lab[silent], "eth1"):
            assert monitor.expect(event="bfd", state="down")["reason"] == reason
            assert not takes_first_link(lab)
            assert reach(lab["a"], "down")["last_error"] == reason
            first = lab["a"].ctl(f"show routes {FAR}")["routes"][0]
            assert (first["usable"], first["unused"]) == (False, "BFD with the next hop is not up")
        monitor.expect(event="bfd", state="up")
    assert takes_first_link(lab)
    assert session(lab["a"])["falls"] == falls + 1


def test_sessions_and_failover_do_not_wait_for_the_control_loop(lab):
    falls = session(lab["b"], "10.0.1.1")["falls"]
    with Controller(lab["a"]) as monitor:
        monitor.stream("monitor")
        with control_loop_held(lab["a"]), lab["b"].wire("eth1") as wire:
            for _ in range(10):
                wire.expect(lambda frame: frame[UDP].dport == 3784)
            assert session(lab["b"], "10.0.1.1")["falls"] == falls
            with muted(lab["b"], "eth1"):
                wait_for(lambda: not takes_first_link(lab), "the backup")
            wait_for(lambda: takes_first_link(lab), "the first link")
        assert monitor.expect(event="bfd")["state"] == "down"
        assert monitor.expect(event="bfd")["state"] == "up"


def test_a_reload_changes_the_interval_and_keeps_the_session(lab):
    a, b, falls = lab["a"], lab["b"], session(lab["a"])["falls"]
    for config, interval in ((A.replace("= 50", "= 200"), 200), (A, 50)):
        a.config = config
        a.ctl_text("reload")
        wait_for(lambda: session(a)["interval_ms"] == session(b, "10.0.1.1")["interval_ms"] == interval)
    assert (session(a)["state"], session(a)["falls"]) == ("up", falls)


def test_a_route_added_and_deleted_at_run_time(lab):
    a, b = lab["a"], lab["b"]
    a.ctl_text("route add default fd00::2 via fe80::2 port eth1 bfd")
    local = reach(a, "up", "fe80::2")["local"]
    reach(b, "up", local)
    a.ctl_text("route del default fd00::2")
    theirs = reach(b, "down", local)
    assert (theirs["falls"], theirs["last_error"]) == (0, "the peer has turned the session off")


def test_a_route_waits_for_a_neighbor_that_has_no_bfd(lab):
    a = lab["a"]
    a.ctl_text("route add default 10.8.0.0/16 via 10.0.3.2 bfd")
    assert reach(a, "down", "10.0.3.2")["last_error"] == "nothing comes from the peer"
    assert not a.ctl("show routes 10.8.0.0/16")["routes"][0]["usable"]

    down = struct.pack("!4B5I", 0x20, 0x40, 3, 24, 7, 0, 1000000, 1000000, 0)
    with lab["h"].socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for name, hop_limit, packet in (
            ("bfd-malformed", 255, down[:23]),
            ("bfd-no-session", 255, down[:8] + b"\0\0\0\1" + down[12:]),
            ("bfd-authentication", 255, bytes([0x20, 0x44, 3, 28]) + down[4:] + b"\1\4\1x"),
            ("bfd-hop-limit", 254, down),
        ):
            before = counter(a, name)
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, hop_limit)
            sender.sendto(packet, ("10.0.3.1", 3784))
            wait_for(lambda: counter(a, name) == before + 1, name)
    assert session(a, "10.0.3.2")["last_error"] == "the peer's packets come with a hop limit below 255"
    a.ctl_text("route del default 10.8.0.0/16")


def test_a_port_without_bfd_is_closed(lab):
    with lab["h"].socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.settimeout(5)
        sender.connect(("10.0.2.2", 3784))
        sender.send(bytes(24))
        with pytest.raises(ConnectionRefusedError):
            sender.recv(1)


def test_a_daemon_that_stops_says_so(lab):
    lab["b"].stop()
    assert reach(lab["a"], "down")["last_error"] == "the peer says that its path is down"
    lab["b"].start()
