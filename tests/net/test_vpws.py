"""The vpws lab: a whole port between two kernels, and two VLANs of a trunk."""

import json
import re

import pytest
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether

from harness import transfer, wait_for
from harness.control import Controller

EXPERIMENT = 0x88b5


@pytest.fixture(scope="module")
def lab(start_module_lab):
    return start_module_lab("vpws")


@pytest.fixture
def repair(lab):
    yield
    for pe in ("pe1", "pe2"):
        lab[pe].config = lab.plan.configs[pe]
        lab[pe].ctl("reload")


@pytest.mark.parametrize("target", ["192.0.2.2", "fd00:a::2"])
def test_hosts_resolve_each_other_and_move_100_megabytes(lab, target):
    assert lab["ce1"].ping(target, "-t1")
    (neighbor,) = json.loads(lab["ce1"].run(f"ip -json neighbor show {target}").stdout)
    assert neighbor["lladdr"] == lab["ce2"].mac("eth1")
    transfer(lab["ce1"], lab["ce2"], target)


@pytest.mark.parametrize("tags", [
    [], [Dot1Q(vlan=10, prio=5)], [Dot1Q(vlan=0, prio=3)], [Dot1AD(vlan=7), Dot1Q(vlan=20)],
], ids=["untagged", "tagged", "priority-tagged", "two-tags"])
@pytest.mark.parametrize("destination", ["02:00:00:00:00:09", "01:80:c2:00:00:0e"])
def test_a_whole_port_changes_nothing(lab, tags, destination):
    frame = Ether(src="02:00:00:00:00:08", dst=destination)
    for tag in tags:
        frame /= tag
    frame.lastlayer().type = EXPERIMENT
    frame /= bytes(range(250)) * (5 if len(tags) == 2 else 6)
    with lab["ce1"].wire("eth1") as near, lab["ce2"].wire("eth1") as far:
        near.send(bytes(frame)[:1514])
        assert bytes(far.expect(lambda seen: seen.dst == destination)) == bytes(frame)[:1514]


@pytest.mark.parametrize("vlan", [10, 20])
def test_each_vlan_of_the_trunk_is_a_wire(lab, vlan):
    with lab["ce4"].wire("eth1") as far:
        lab["ce3"].ctl(f"ping 10.0.{vlan}.4 count 1 size 1472")
        assert far.expect(lambda seen: len(seen) == 1518)[Dot1Q].vlan == vlan


def test_audit_finds_the_service_whose_port_is_down(lab, repair):
    assert lab["pe1"].ctl("audit")["passed"] == 3
    lab["pe2"].ctl("port down vlan20")
    assert [finding["entry"] for finding in lab["pe1"].ctl("audit", check=False)["findings"]] == [
        "remote tag 20"]


def test_audit_asks_a_multihomed_far_end_with_its_esi(lab, repair):
    pe1, pe2, esi = lab["pe1"], lab["pe2"], "00:11:22:33:44:55:66:77:88:99"
    pe2.config = pe2.config.replace("[port vlan20]", f"[segment site]\nesi = {esi}\n"
                                                     "[port vlan20]\nsegment = site")
    pe2.ctl("reload")
    (finding,) = pe1.ctl("audit", check=False)["findings"]
    assert finding["entry"] == "remote tag 20" and "ESI" in finding["cause"]
    head, title, tail = pe1.config.partition("[vpws data]")
    pe1.config = head + title + re.sub(r"(?m)^sid = \S+", rf"\g<0> esi {esi}", tail, count=1)
    pe1.ctl("reload")
    assert pe1.ctl("audit")["passed"] == 3
    assert [wire.get("remote_esi") for wire in pe1.ctl("show vpws")["vpws"]].count(esi) == 1
    assert f" esi {esi}" in str(pe1.ctl("show config"))


def test_a_frame_too_big_for_the_core_is_counted_and_reported(lab, repair):
    pe1 = lab["pe1"]
    pe1.config = pe1.config.replace("[port core0]", "[port core0]\nmtu = 1500")
    pe1.ctl("reload")
    pe1.ctl("clear counters")
    # 1500 less the outer header, the frame's own, and those of IPv4 and ICMP.
    assert lab["ce1"].ping("192.0.2.2", "-s1418")
    with Controller(pe1) as monitor:
        monitor.stream("monitor")
        assert not lab["ce1"].ping("192.0.2.2", "-s1419", wait=0.2)
        monitor.expect(event="frame-too-big")
    wait_for(lambda: pe1.ctl("show counters")["counters"]["frame-too-big"] == 1)
