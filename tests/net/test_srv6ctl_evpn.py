"""srv6ctl on EVIs, segments and VPWS."""

import pytest

from harness import Plan, wait_for

ESI = "00:11:22:33:44:55:66:77:88:99"
STATIC, BEHIND_SEGMENT = "02:00:00:00:00:aa", "02:00:00:00:00:bb"


def pe(me, other):
    return f"""
[node]
address = fd00::{me}
[port core0]
type = ethernet
device = eth1
address = fd00:12::{me}/64
[vrf default]
route = ::/0 via fd00:12::{other}
[locator main]
prefix = 5f00:0:{me}::/48
[validation]
enable = yes
allow = fd00::/64
[port lan]
type = ethernet
device = eth2
evi = 10
[port wire]
type = ethernet
device = eth2
vlan = 7
[evi 10]
rd = 65000:{me}
flood = 5f00:0:{other}:b:: peer fd00::{other} rd 65000:{other}
[vpws line]
rd = 65001:{me}
ethernet-tag = {me}
port = wire
sid = 5f00:0:{other}:c:: tag {other} rd 65001:{other}
[sid 5f00:0:{me}:a::]
behavior = End.DT2U
evi = 10
[sid 5f00:0:{me}:b::]
behavior = End.DT2M
evi = 10
[sid 5f00:0:{me}:c::]
behavior = End.DX2
vpws = line
"""


@pytest.fixture(scope="module")
def shared(start_module_lab):
    plan = Plan().router("pe1", pe(1, 2)).router("pe2", pe(2, 1)).link("pe1:eth1", "pe2:eth1")
    for n in (1, 2):
        plan.host(f"ce{n}", f"ip address add 10.0.0.{n}/24 dev eth1").link(f"ce{n}:eth1", f"pe{n}:eth2")
    plan.add("pe1", "evi 10", f"mac = {STATIC} sid 5f00:0:2:a:: ip 10.0.0.170 rd 65000:2",
             f"mac = {BEHIND_SEGMENT} esi {ESI}", f"alias = {ESI} sid 5f00:0:2:a:: rd 65000:2")
    plan.add("pe2", "evi 10", f"mac = {STATIC} port lan ip 10.0.0.170", f"mac = {BEHIND_SEGMENT} port dual")
    plan.add("pe2", "port dual", "type = ethernet", "device = eth2", "vlan = 8", "evi = 10", "segment = es")
    plan.add("pe2", "segment es", f"esi = {ESI}")
    lab = start_module_lab(plan)
    assert lab["ce1"].ping("10.0.0.2")
    return lab


@pytest.fixture
def lab(shared):
    for router in shared.routers:
        router.ctl("reload")
    return shared


def macs(router):
    return {entry["mac"]: entry for entry in router.ctl("show macs evi 10")["macs"]}


def test_show(lab):
    (evi,) = lab["pe1"].ctl("show evis")["evis"]
    assert (evi["evi"], evi["rd"], evi["ports"], evi["floods"]) == (10, "65000:1", ["lan"], ["5f00:0:2:b::"])
    assert evi["aliases"] == [{"esi": ESI, "sid": "5f00:0:2:a::", "up": True}]
    (segment,) = lab["pe2"].ctl("show segments")["segments"]
    assert (segment["esi"], segment["port"], segment["forwarder"]) == (ESI, "dual", "self")
    (vpws,) = lab["pe1"].ctl("show vpws")["vpws"]
    assert (vpws["state"], vpws["remote_tag"], vpws["remote_rd"]) == ("up", 2, "65001:2")
    assert macs(lab["pe1"])[STATIC] == {"evi": 10, "tag": 0, "mac": STATIC, "origin": "static",
                                        "sid": "5f00:0:2:a::", "addresses": ["10.0.0.170"]}
    assert 'srv6d_evi_macs{evi="10"}' in lab["pe1"].ctl_text("metrics").stdout


def test_macs_are_added_deleted_and_cleared(lab):
    pe1, host, new = lab["pe1"], lab["ce1"].mac("eth1"), "02:00:00:00:00:cc"
    assert lab["ce1"].ping("10.0.0.2")
    assert (macs(pe1)[host]["origin"], macs(pe1)[host]["port"]) == ("learned", "lan")
    wait_for(lambda: pe1.ctl("clear macs") == {} and host not in macs(pe1))
    assert STATIC in macs(pe1)
    pe1.ctl(f"mac add 10 {new} port lan")
    assert macs(pe1)[new]["origin"] == "static"
    assert f"mac = {new} port lan" in pe1.ctl("show config")["lines"]
    pe1.ctl(f"mac del 10 {new}")
    assert new not in macs(pe1)


def test_a_later_mac_add_overrules_an_earlier_one(lab):
    pe1, first, second = lab["pe1"], "02:00:00:00:00:d1", "02:00:00:00:00:d2"
    for words in (f"{first} port lan", f"{first} sid 5f00:0:2:a:: ip 10.0.0.99",
                  f"{second} port lan ip 10.0.0.99"):
        pe1.ctl(f"mac add 10 {words}")
    assert [line for line in pe1.ctl("show config")["lines"] if "00:00:d" in line] == [
        f"mac = {first} sid 5f00:0:2:a::", f"mac = {second} port lan ip 10.0.0.99"]
    assert macs(pe1)[first]["sid"] == "5f00:0:2:a::"
    for mac in first, second:
        pe1.ctl(f"mac del 10 {mac}")


@pytest.mark.parametrize("words", [
    f"5f00:0:2:a:: evpn-mac 65000:2 {STATIC} ip 10.0.0.170",
    f"5f00:0:2:a:: evpn-mac 65000:2 {BEHIND_SEGMENT} esi {ESI}",
    f"5f00:0:2:a:: evpn-ad 65000:2 {ESI} tag max",
    "5f00:0:2:b:: evpn-multicast 65000:2 fd00::2",
])
def test_validate(lab, words):
    assert lab["pe1"].ctl(f"validate {words}")["objects"] == [
        {"object": words.split(" ", 1)[1], "result": "passed", "code": 0}]
    assert lab["pe1"].ctl(f"validate {words.replace('65000:2', '65000:3')}", check=False)["code"] == 3


@pytest.mark.parametrize("change, entries, cause", [
    ("clear counters", [], ""),
    (f"mac del 10 {STATIC}", [f"mac {STATIC}"], "the MAC is not there"),
    ("port down dual", [f"mac {BEHIND_SEGMENT}", f"alias {ESI}"], "port is down"),
    ("sid del 5f00:0:2:b::", ["flood"], "no such SID"),
    ("port down wire", ["remote tag 2"], "port is down"),
])
def test_audit(lab, change, entries, cause):
    lab["pe2"].ctl(change)
    report = lab["pe1"].ctl("audit", check=False)
    assert [finding["entry"] for finding in report["findings"]] == entries
    assert report["checked"] == 5 and all(cause in finding["cause"] for finding in report["findings"])


def test_audit_of_one_service(lab):
    assert [lab["pe1"].ctl(f"audit {words}")["passed"] for words in ("evi 10", "vpws line")] == [4, 1]
    assert "did you mean 'line'" in lab["pe1"].ctl_text("audit vpws lien", check=False).stderr


def test_explain_takes_frames(lab):
    answer = lab["pe1"].ctl(f"explain port lan src 02:00:00:00:00:01 dst {STATIC}")
    assert answer["verdict"] == "send" and any("5f00:0:2:a::" in step["detail"] for step in answer["steps"])
    assert "02:00:00:00:00:01" not in macs(lab["pe1"])


def test_audit_says_what_a_flood_lacks(lab):
    good = lab["pe1"].config
    lab["pe1"].config = good.replace(" peer fd00::2 rd", " rd")
    lab["pe1"].ctl("reload")
    lab["pe1"].config = good
    (finding,) = lab["pe1"].ctl("audit evi 10")["findings"]
    lab["pe1"].ctl("reload")
    assert (finding["entry"], finding["result"]) == ("flood", "partial")
    assert "add `peer ADDR` to its line" in finding["cause"]
