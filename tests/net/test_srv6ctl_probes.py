"""ping, traceroute, explain and capture."""

import os
import signal
import subprocess

import pytest

from harness import Plan, run, transfer, wait_for
from harness.control import Controller

SID = "5f00:0:4:e000::"


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan.shipped("relay").remove("pe1", "map =")
    for node in ("p1", "p2"):
        plan.replace(node, "behavior = End\n", "behavior = End\nflavors = next-csid\n")
    plan.add("pe1", "vrf red", "route = fd00:dead::/64 blackhole", "route = fd00:c::/64 sid 5f00:0:9::")
    plan.add("pe2", "icmp", "node-id = always")
    plan.add("p1", "icmp", "node-id = always")
    plan.add("pe1", "port site", "type = tun", "vrf = red", "address = 10.9.0.1/24",
             "host-address = 10.9.0.2/24", "host-route = 10.99.0.0/16")
    lab = start_module_lab(plan)
    assert lab["ce1"].ping("fd00:b::2") and lab["ce1"].ping("198.51.100.2")
    return lab


def senders(trace):
    return [hop.get("node_address", hop.get("from")) for hop in trace["hops"]]


@pytest.mark.parametrize("words", [
    "fd00::4", "fd00::1", SID, "vrf red fd00:b::2", "vrf red 198.51.100.2", "vrf red 192.0.2.2",
    f"{SID} segments 5f00:0:3::,5f00:0:2::", "vrf red fd00:b::2 segments 5f00:0:3::",
    "5f00:0:2:3::", "5f00:0:2:3:4:e000::",
])
def test_ping_is_answered(lab, words):
    ping = lab["pe1"].ctl(f"ping {words} count 2 interval 1 size 100")
    assert (ping["sent"], ping["received"]) == (2, 2)
    assert [(probe["sequence"], probe["length"]) for probe in ping["probes"]] == [(1, 108), (2, 108)]
    assert 0 <= ping["min_rtt_ms"] <= ping["mean_rtt_ms"] <= ping["max_rtt_ms"] < 1000


@pytest.mark.parametrize("words, text", [
    ("vrf red fd00:77::1", "not sent: no-route"),
    ("5f00:0:9::", "no-route from fd00::2"),
    ("vrf red fd00:b::99 timeout 50", "no reply"),
])
def test_ping_says_why_it_fails(lab, words, text):
    result = lab["pe1"].ctl_text(f"ping {words} count 1", check=False)
    assert result.returncode == 1 and text in result.stdout and "1 sent, 0 received" in result.stdout


def test_ping_outlasts_reloads_and_its_sequence_numbers(lab):
    with Controller(lab["pe1"]) as controller:
        controller.send("ping vrf red fd00:b::2 count 300 interval 1")
        controller.read()
        for _ in range(3):
            lab["pe1"].ctl("reload")
        assert controller.answer()[1]["result"]["received"] == 300


@pytest.mark.parametrize("method", ["", "icmp"])
@pytest.mark.parametrize("words, hops", [
    ("fd00::4", ["fd00::2", "fd00::3", "fd00::4"]),
    ("5f00:0:2:3:4:e000::", ["fd00::2", "fd00::3", "fd00::4"]),
    ("vrf red fd00:b::2", ["fd00::2", "fd00::3", "fd00::4", "fd00:b::2"]),
    ("vrf red 198.51.100.2", ["fd00::2", "fd00::3", "fd00::4", "198.51.100.2"]),
])
def test_traceroute_from_the_router(lab, words, hops, method):
    trace = lab["pe1"].ctl(f"traceroute {words} {method}")
    found = senders(trace)
    assert trace["reached"] and found[:-1] == hops[:-1] and found[-1] in (hops[-1], SID)


def test_traceroute_ends_where_the_core_is_broken(lab):
    result = lab["pe1"].ctl_text("traceroute vrf red fd00:c::1", check=False)
    *_, last_hop, verdict = result.stdout.splitlines()
    assert result.returncode == 1 and "fd00::2" in last_hop and "!N" in last_hop and "not reached" in verdict


@pytest.mark.parametrize("method", ["", "icmp"])
@pytest.mark.parametrize("target, first", [("198.51.100.2", "192.0.2.1"), ("fd00:b::2", "fd00:a::1")])
def test_traceroute_on_a_plain_host_names_the_core(lab, target, first, method):
    trace = lab["ce1"].ctl(f"traceroute {target} {method}")
    assert senders(trace) == [first, "fd00::2", "fd00::3", "fd00::4", target]
    assert trace["hops"][3]["node_name"] == "pe2"


def test_traceroute_on_a_plain_host_needs_no_privilege(lab):
    bare = "setpriv --bounding-set=-all --inh-caps=-all srv6ctl traceroute 198.51.100.2"
    assert " 3  192.0.0.8 [fd00::3]  " in lab["ce1"].run(bare).stdout
    assert "ping_group_range" in lab["ce1"].run(f"{bare} icmp", check=False).stderr
    lab["ce1"].run("sysctl", "-w", "net.ipv4.ping_group_range=0 0")
    assert " 3  192.0.0.8 [fd00::3]  " in lab["ce1"].run(f"{bare} icmp").stdout


@pytest.mark.parametrize("words, verdict, details", [
    ("src 192.0.2.2 dst 198.51.100.2 proto tcp", "send", ["red", "198.51.100.0/24", SID, "core0"]),
    ("src fd00:a::2 dst fd00:dead::1", "drop", ["blackhole"]),
    ("src fd00:a::2 dst fd00:b::2 hop-limit 1", "drop", ["hop-limit"]),
    ("src fd00:a::2 dst fd00:a::1 proto icmp", "local", []),
])
def test_explain_counts_nothing(lab, words, verdict, details):
    def counted():
        counters = lab["pe1"].ctl("show counters")["counters"]
        return [counters[name] for name in ("blackhole", "hop-limit", "error-sent", "echo-answered")]

    before = counted()
    assert lab["pe1"].ctl(f"explain port red0 {words}")["verdict"] == verdict
    text = lab["pe1"].ctl_text(f"explain port red0 {words}").stdout
    assert all(detail in text for detail in details), text
    assert counted() == before


def start_capture(node, words, **options):
    process = node.spawn(f"srv6ctl capture {words}", **options)
    assert "capturing" in os.read(process.stderr.fileno(), 4096).decode()
    return process


def tshark(file, *fields):
    result = run("tshark", "-nr", file, "-Tfields", "-Eoccurrence=f", *(f"-e{field}" for field in fields))
    return [line.split("\t") for line in result.stdout.splitlines()]


def test_capture_filters_and_summarizes_across_a_reload(lab):
    capture = start_capture(lab["pe1"], f"core0 count 2 ip6 host {SID} and ip6 proto 4")
    lab["pe1"].ctl("reload")
    lab["pe1"].ctl("ping fd00::2 count 1")
    assert lab["ce1"].ping("198.51.100.2")
    out, back = capture.communicate(timeout=10)[0].splitlines()
    assert "core0 out" in out and f"> {SID} hop limit 63, 192.0.2.2 > 198.51.100.2 ttl 63, icmp 8/0" in out
    assert "core0 in" in back and "icmp 0/0" in back and capture.returncode == 0


def test_capture_feeds_tshark_live(lab):
    capture = start_capture(lab["pe1"], "red0 -w - icmp")
    reader = subprocess.Popen(["tshark", "-nlr", "-", "-Tfields", "-eicmp.type", "-eframe.interface_name"],
                              stdin=capture.stdout, stdout=subprocess.PIPE, text=True)
    try:
        assert lab["ce1"].ping("198.51.100.2")
        assert [reader.stdout.readline() for _ in range(2)] == ["8\tred0\n", "0\tred0\n"]
    finally:
        capture.send_signal(signal.SIGINT)
        reader.communicate(timeout=20)
    assert capture.wait(5) == reader.returncode == 0


def test_captured_drops_carry_their_reasons(lab):
    capture = start_capture(lab["pe1"], "drops count 2 dst net 10.99.0.0/16 or fd00:dead::/64 -w drops")
    lab["pe1"].ping("10.99.0.1", wait=1)
    lab["ce1"].ping("fd00:dead::1", wait=0.1)
    assert capture.wait(10) == 0
    assert tshark(lab.folder / "drops", "frame.interface_name", "frame.comment", "ip.dst", "ipv6.dst") == [
        ["site", "no-route", "10.99.0.1", ""], ["red0", "blackhole", "", "fd00:dead::1"]]


@pytest.mark.parametrize("words, complaint", [
    ("core1", "did you mean 'core0'"),
    ("site ether host 02:00:00:00:00:01", "carries bare IP"),
    ("core0 -w /nonexistent/file", "cannot write /nonexistent/file"),
    ("core0 -w /dev/full", "cannot write /dev/full"),
])
def test_capture_refusals(lab, words, complaint):
    result = lab["pe1"].ctl_text(f"capture {words}", check=False)
    assert result.returncode == 1 and complaint in result.stderr


def test_stalled_and_dying_captures_do_not_hold_up_traffic(lab):
    stalled = start_capture(lab["pe1"], "core0 -w stalled.pcapng")
    dying = start_capture(lab["pe1"], "red0 -w -")
    stalled.send_signal(signal.SIGSTOP)
    transfer(lab["ce1"], lab["ce2"], "fd00:b::2", 20 << 20)
    dying.kill()
    assert lab["pe1"].ctl("ping vrf red fd00:b::2 count 20 interval 1")["received"] == 20
    stalled.send_signal(signal.SIGCONT)
    assert " lost " in stalled.stderr.readline()
    stalled.terminate()
    stalled.communicate(timeout=10)
    assert stalled.returncode == 0 and len(tshark(lab.folder / "stalled.pcapng", "frame.len")) > 10
    wait_for(lambda: lab["pe1"].ctl("show status")["clients"] == 1)


def test_monitor_prints_text_and_json(lab):
    monitors = [lab["pe1"].spawn(f"srv6ctl {option} monitor") for option in ("", "--json")]
    assert all("monitoring" in monitor.stderr.readline() for monitor in monitors)
    lab["pe1"].ctl("reload")
    text, line = (next(line for line in monitor.stdout if "config" in line) for monitor in monitors)
    assert text.endswith(" config action=reloaded\n") and line.endswith('"action":"reloaded"}\n')
    for monitor in monitors:
        monitor.terminate()
        assert monitor.wait(5) == 0
