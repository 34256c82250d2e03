"""A core link of MTU 1400 is no black hole, by relay or by tunneling."""

import pytest

from harness import Plan, transfer, wait_for

FAR_SID = "5f00:0:4:e000::"
both_families = pytest.mark.parametrize("target", ["198.51.100.2", "fd00:b::2"])


def narrow_plan(method):
    return Plan.shipped("mtu") if method == "relay" else Plan.shipped("tunneling").set_mtu(1400, "p1:eth2")


@pytest.fixture(scope="module", params=["relay", "tunneling"])
def shared_lab(request, start_module_lab):
    lab = start_module_lab(narrow_plan(request.param))
    lab.method = request.param
    return lab


@pytest.fixture
def lab(shared_lab):
    """Nobody knows the path's MTU yet."""
    for side in "12":
        shared_lab["pe" + side].ctl_text("clear path-mtu")
        shared_lab["ce" + side].sh("ip -4 route flush cache; ip -6 route flush cache")
    for router in shared_lab.routers:
        router.ctl_text("clear counters")
    return shared_lab


def path_mtus(pe):
    return {entry["sid"]: entry["mtu"] for entry in pe.ctl("show path-mtu")["path_mtus"]}


def count(node, name):
    return node.ctl("show counters")["counters"][name]


@both_families
def test_tracepath_reports_the_mtu_less_the_overhead(lab, target):
    report = lab["ce1"].run("tracepath", "-n", target).stdout
    assert "reached" in report and "Resume: pmtu 1360 hops 5" in report and "no reply" not in report, report
    assert path_mtus(lab["pe1"]) == ({FAR_SID: 1400} if lab.method == "relay" else {})


@both_families
def test_tcp_transfer_completes(lab, target):
    transfer(lab["ce1"], lab["ce2"], target)
    assert "mtu 1360" in lab["ce1"].run("ip", "route", "get", target).stdout
    assert count(lab["pe1"], "error-relayed") if lab.method == "relay" else count(lab["p1"], "error-tunneled")


def test_ipv4_without_df_gets_through_in_fragments(lab):
    # The first request is lost in teaching PE1, and ce2 sets no DF on the reply that teaches PE2.
    wait_for(lambda: lab["ce1"].ping("198.51.100.2", "-Mdont", "-s1450", wait=0.2))
    assert path_mtus(lab["pe1"]) == {FAR_SID: 1400}
    assert count(lab["pe1"], "fragmented") and not count(lab["pe2"], "reassembled")


@pytest.mark.parametrize("method", ["relay", "tunneling"])
def test_ipv6_of_1280_crosses_a_core_of_1280(start_lab, method):
    lab = start_lab(narrow_plan(method).set_mtu(1280, "p1:eth2"))
    wait_for(lambda: lab["ce1"].ping("fd00:b::2", "-Mdo", "-s1232", wait=0.2))
    assert count(lab["pe1"], "reassembled") and count(lab["pe2"], "reassembled")
    transfer(lab["ce1"], lab["ce2"], "fd00:b::2", size=2_000_000)


def test_path_mtu_expires_and_the_wider_link_is_used(start_lab):
    lab = start_lab(Plan.shipped("mtu").add("pe1", "icmp", "path-mtu-aging = 2"))
    assert lab["ce1"].ping("fd00:b::2")
    assert not lab["ce1"].ping("fd00:b::2", "-s1400")
    assert path_mtus(lab["pe1"]) == {FAR_SID: 1400}
    lab["p1"].run("ip link set eth2 mtu 9000")
    lab["p2"].run("ip link set eth1 mtu 9000")
    wait_for(lambda: not path_mtus(lab["pe1"]), "the path MTU to expire")
    lab["ce1"].run("ip -6 route flush cache")
    assert lab["ce1"].ping("fd00:b::2", "-Mdo", "-s1400")
