"""validate and audit on layer 3 VPNs, in the shipped lab of planted faults."""

import os
import pty
import struct

import pytest
from scapy.layers.inet6 import IPv6, in6_chksum
from scapy.layers.l2 import Ether

from harness import Plan
from harness.control import Controller

GREEN = "5f00:0:4:e000::"


@pytest.fixture(scope="module")
def shipped(start_module_lab):
    plan = Plan.shipped("faults")
    plan.replace("p1", "behavior = End\n", "behavior = End\nflavors = next-csid\n")
    plan.add("pe1", "vrf extra").add("pe1", "policy good", "segments = 5f00:0:2::")
    plan.add("pe1", "policy broken", "segments = 5f00:0:2:99::")
    plan.add("pe2", "sid 5f00:0:4:a::", "behavior = End.X", "nexthop = fd00:24::2", "flavors = psp")
    lab = start_module_lab(plan)
    lab["pe1"].ctl(f"ping {GREEN} count 1 timeout 5000")
    return lab


@pytest.fixture
def lab(shipped):
    for name in ("pe1", "pe2"):
        shipped[name].ctl("reload")
    return shipped


def audit(lab, words=""):
    return lab["pe1"].ctl(f"audit {words}", check=False)


def causes(report):
    return {finding["entry"]: finding["cause"] for finding in report["findings"]}


def add_routes(node, vrf, routes):
    node.ctl("batch -", input="".join(f"route add {vrf} {route}\n" for route in routes))


def reload_with(node, old, new):
    good = node.config
    node.config = good.replace(old, new)
    node.ctl("reload")
    node.config = good


def test_ping_finds_no_fault_and_audit_finds_each(lab):
    for number in range(6):
        assert lab["pe1"].ctl(f"ping 5f00:0:4:e00{number}:: count 1")["received"] == 1
    report = audit(lab)
    found = causes(report)
    assert (report["checked"], report["passed"], report["failed"]) == (13, 5, 8)
    assert "the SID and the RD are right" in found.pop("10.1.1.0/24")
    assert "End.DT6, which does not take IPv4" in found.pop("10.3.0.0/24")
    for prefix in ("10.2.0.0/24", "fd00:b2::/64"):
        assert "has RD 65000:100" in found.pop(prefix)
    assert sorted(found) == ["10.4.0.0/24", "10.5.0.0/24", "fd00:b4::/64", "fd00:b5::/64"]
    assert all("RD is wrong" in cause and "port is down" in cause for cause in found.values())


@pytest.mark.parametrize("vrf", ["green", "red", "blue", "amber", "pink", "grey"])
def test_exit_status_of_each_vrf(lab, vrf):
    result = lab["pe1"].ctl_text(f"audit vrf {vrf}", check=False)
    assert result.returncode == ("mismatch" in result.stdout) == (vrf != "green")


def test_audit_follows_policies_and_says_what_it_could_not_check(lab):
    add_routes(lab["pe2"], "green", [f"10.0.{n}.0/24 via 10.0.0.2" for n in range(1, 9)])
    add_routes(lab["pe2"], "green", ["10.0.20.0/24 gateway 10.0.0.9"])
    add_routes(lab["pe1"], "extra", [
        f"10.0.1.0/24 sid {GREEN} rd 65000:100 policy good",
        "10.0.2.0/24 sid 5f00:0:2:4:e000:: rd 65000:100",
        f"10.0.20.0/24 sid {GREEN} rd 65000:100 gateway 10.0.0.9",
        f"10.0.3.0/24 sid {GREEN} rd 65000:100 policy broken",
        f"10.0.4.0/24 sid {GREEN}",
        "10.0.5.0/24 sid 5f00:0:4:e003::",
        f"10.0.6.0/24 sid {GREEN} rd 65000:999",
        "10.0.7.0/24 sid 5f00:0:4:e001:: rd 65000:100",
        "10.0.8.0/24 sid 5f00:0:9:: rd 65000:100",
    ])
    report = audit(lab, "vrf extra")
    found = causes(report)
    assert (report["passed"], report["partial"], report["failed"]) == (3, 1, 5)
    assert "answers directly, but not along policy broken" in found["10.0.3.0/24"]
    assert "no rd, so only the SID was checked: it is End.DT46" in found["10.0.4.0/24"]
    assert "does not take IPv4" in found["10.0.5.0/24"]
    assert "has RD 65000:100" in found["10.0.6.0/24"]
    assert f"the node holds this RD at {GREEN}" in found["10.0.7.0/24"]
    assert "fd00::2 reports no-route" in found["10.0.8.0/24"]


def plant_routes(lab, count, missing):
    prefixes = [f"10.{100 + (i >> 8)}.{i & 255}.0/24" for i in range(count)]
    add_routes(lab["pe1"], "extra", (f"{prefix} sid {GREEN} rd 65000:100" for prefix in prefixes))
    add_routes(lab["pe2"], "green", (f"{p} via 10.0.0.2" for i, p in enumerate(prefixes) if i not in missing))
    return [prefixes[i] for i in missing]


def test_ten_thousand_routes_with_progress_and_a_reload(lab):
    missing = plant_routes(lab, 10000, [0, 255, 256, 7777, 9999])
    terminal, device = pty.openpty()
    process = lab["pe1"].spawn("srv6ctl audit vrf extra", stderr=device)
    try:
        assert b" of 10000 checked" in os.read(terminal, 4096)
        lab["pe1"].ctl("reload")
        _, *rows, summary = process.communicate(timeout=90)[0].splitlines()
    finally:
        os.close(terminal)
        os.close(device)
    assert [row.split()[1] for row in rows] == missing
    assert summary == "10000 checked: 9995 passed, 5 failed"


def test_slow_responder_raises_no_false_alarm(lab):
    reload_with(lab["pe2"], "enable = yes", "enable = yes\nrate = 100")
    missing = plant_routes(lab, 300, [123])
    report = audit(lab, "vrf extra")
    assert (list(causes(report)), report["passed"]) == (missing, 299)
    assert lab["pe2"].ctl("show counters")["counters"]["validation-rate-limited"] > 0


def test_slow_responder_with_a_sid_for_each_prefix_raises_no_false_alarm(lab):
    reload_with(lab["pe2"], "enable = yes", "enable = yes\nrate = 100")
    sids = {f"10.100.{i}.0/24": f"5f00:0:4:{0x1000 + i:x}::" for i in range(150)}
    batch = "".join(f"sid add {sid} behavior=End.DT4 vrf=green\n" for sid in sids.values())
    lab["pe2"].ctl("batch -", input=batch)
    add_routes(lab["pe2"], "green", (f"{prefix} via 10.0.0.2" for prefix in sids))
    add_routes(lab["pe1"], "extra", (f"{prefix} sid {sid} rd 65000:100" for prefix, sid in sids.items()))
    assert audit(lab, "vrf extra")["passed"] == len(sids)


def test_closed_responder_is_no_mismatch_and_is_not_flooded(lab):
    reload_with(lab["pe2"], "enable = yes", "enable = no")
    plant_routes(lab, 2000, [])
    with Controller(lab["pe1"]) as controller:
        controller.send(f"validate {GREEN} behavior End.DT46")
        report = audit(lab, "vrf extra")
        _, answer = controller.answer()
    assert (answer["status"], answer["result"]["result"]) == ("failed", "no-answer")
    assert "answers ping but not validation" in answer["result"]["cause"]
    assert {(finding["result"], finding["cause"]) for finding in report["findings"]} == {
        ("no-answer", answer["result"]["cause"])}
    assert report["failed"] == 2000
    assert lab["pe2"].ctl("show counters")["counters"]["validation-disabled"] < 100


@pytest.mark.parametrize("words", [
    f"{GREEN} behavior End.DT46 algorithm 0 vpn 65000:100 10.0.0.0/24 vpn 65000:100 fd00:b0::/64",
    f"{GREEN} segments 5f00:0:2:: behavior 20",
    "5f00:0:2:4:e000:: evpn-prefix 65000:100 10.0.0.0/24",
    "5f00:0:4:a:: behavior End.X+psp adjacency local fd00:24::4 remote fd00:24::2",
])
def test_validate_passes(lab, words):
    answer = lab["pe1"].ctl(f"validate {words}")
    assert (answer["result"], answer["code"]) == ("passed", 0)


def test_validate_finds_the_object_at_fault_and_the_responder_says_what_it_holds(lab):
    objects = ["vpn 65000:103 fd00:b3::/64", "behavior End.DT46", "algorithm 0"]
    with Controller(lab["pe2"]) as monitor:
        monitor.stream("monitor")
        answer = lab["pe1"].ctl(f"validate 5f00:0:4:e003:: {' '.join(objects)}", check=False)
        event = monitor.expect(event="validation", asked="behavior End.DT46", result="mismatch")
    assert event["from"] == "fd00::1" and "End.DT6" in event["holds"]
    assert [(each["object"], each["result"]) for each in answer["objects"]] == list(
        zip(objects, ["passed", "mismatch", "passed"]))
    assert (answer["code"], answer["objects"][1]["cause"]) == (3, "the SID is End.DT6")


def test_validate_retries_and_ignores_replies_that_match_no_request(lab):
    """The test plays a responder behind p1, which itself drops what is sent there."""
    target = "5f00:0:7::"
    lab["p1"].ctl(f"route add default {target}/48 blackhole")
    with lab["p1"].wire("eth1") as wire, Controller(lab["pe1"]) as controller:
        controller.send(f"validate {target} vpn 65000:1 10.0.0.0/8")
        first, second = (wire.expect(lambda frame: frame[IPv6].dst == target) for _ in range(2))
        message = bytes(second[IPv6].payload)
        assert message[12:] == bytes.fromhex("0014f704 0000fde800000001 0a000000 08000000")
        identifier, sequence = struct.unpack("!HB", message[4:7])

        def reply(code, identifier=identifier, sequence=sequence, source=target):
            header = IPv6(src=source, dst="fd00::1", nh=58)
            body = struct.pack("!BBHHBx", 201, code, 0, identifier, sequence)
            body = body[:2] + struct.pack("!H", in6_chksum(58, (header / body).payload, body)) + body[4:]
            wire.send(Ether(src=first.dst, dst=first.src) / header / body)

        reply(0, identifier=identifier ^ 1)
        reply(0, sequence=200)
        reply(0, source="5f00:0:8::")
        reply(2)
        assert controller.answer()[1]["result"]["result"] == "not-understood"
