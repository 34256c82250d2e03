"""ping, traceroute and audit where there are equal-cost paths, each fault in one direction only."""

import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from diamond import (FAR_LOCATOR, FAR_SID, LOWER, NEAR_LOCATOR, NEAR_SID, UPPER, await_both_arms, diamond,
                     reroute)
from harness import wait_for
from small_labs import await_port, counters_of

CE2 = "vrf red 198.51.100.2"
ENDS = {CE2: ["198.51.100.1", "198.51.100.2"], "vrf red fd00:b::2": ["fd00:b::1", "fd00:b::2"],
        "fd00::7": ["fd00::7"]}


@pytest.fixture(scope="module")
def shared(start_module_lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    (folder / "hosts").write_text("198.51.100.2 far-site\nfd00:b::2 far-site\nfd00::7 pe2\n")
    plan = diamond()
    for name in ("pe1", "ce1"):
        plan.nodes[name].setdefault("binds", []).append(f"{folder}/hosts:/etc/hosts:ro")
    lab = start_module_lab(plan)
    await_both_arms(lab)
    return lab


@pytest.fixture
def lab(shared):
    """For the tests that plant a fault."""
    yield shared
    at_once(*((shared[name], "reload") for name in ("pe1", "p1", "b1", "b2", "pe2")))


def at_once(*commands):
    with ThreadPoolExecutor(len(commands)) as pool:
        return list(pool.map(lambda each: each[0].ctl(each[1], check=False), commands))


def senders(trace):
    return [hop.get("node_address", hop.get("from")) for hop in trace["hops"]]


def finding_of(report):
    """Both routes go to one SID, so they fail alike."""
    one, other = report["findings"]
    assert report["failed"] == 2 and one["cause"] == other["cause"]
    return one


@pytest.mark.parametrize("method", ["", "icmp"])
@pytest.mark.parametrize("target", ENDS)
def test_paths_lists_both_and_each_flow_keeps_to_its_own(shared, target, method):
    found = shared["pe1"].ctl(f"traceroute {target} {method} paths")
    assert sorted(found["paths"]) == [UPPER + ENDS[target], LOWER + ENDS[target]]
    assert found["complete"] and sum(each["flows"] for each in found["path_details"]) == found["flows"]
    for path, details in zip(found["paths"], found["path_details"]):
        assert senders(shared["pe1"].ctl(f"traceroute {target} {method} flow {details['flow']}")) == path


def test_each_trace_is_one_real_path(shared):
    traces = at_once(*((shared["pe1"], f"traceroute {CE2} flow {flow}") for flow in (*range(10), 65535)))
    assert {tuple(senders(trace)[:3]) for trace in traces} == {tuple(UPPER), tuple(LOWER)}


@pytest.mark.parametrize("words, first", [("198.51.100.2", "192.0.2.1"), ("fd00:b::2", "fd00:a::1"),
                                          ("fd00:b::2 icmp", "fd00:a::1")])
def test_a_plain_host_finds_the_paths_too(shared, words, first):
    found = shared["ce1"].ctl(f"traceroute {words} paths")
    assert sorted(path[:4] for path in found["paths"]) == [[first, *UPPER], [first, *LOWER]]
    for path, details in zip(found["paths"], found["path_details"]):
        assert senders(shared["ce1"].ctl(f"traceroute {words} flow {details['flow']}")) == path


@pytest.mark.parametrize("node, target", [("pe1", CE2), ("ce1", "fd00:b::2")])
def test_count_gives_each_hops_loss_and_delay(shared, node, target):
    for hop in shared[node].ctl(f"traceroute {target} count 4 interval 1 timeout 5000")["hops"]:
        assert (hop["sent"], hop["received"], hop["loss_percent"]) == (4, 4, 0)
        assert 0 < hop["min_rtt_ms"] <= hop["mean_rtt_ms"] <= hop["max_rtt_ms"]
    assert "  2/2  loss 0.0%  min/mean/max " in shared[node].ctl_text(
        f"traceroute {target} count 2 interval 1 timeout 5000").stdout


def test_host_names_and_sources(shared):
    pe1 = shared["pe1"]
    assert pe1.ctl("ping pe2 count 1")["target"] == "fd00::7"
    assert pe1.ctl("ping vrf red far-site source 192.0.2.1 count 1")["target"] == "198.51.100.2"
    assert pe1.ctl("traceroute v red source fd00:a::1 far-site")["target"] == "fd00:b::2"
    assert shared["ce1"].ctl("traceroute far-site source 192.0.2.2")["target"] == "198.51.100.2"
    with shared["p1"].wire("eth1") as wire:
        pe1.ctl("ping fd00::2 source fd00:12::1 flow 77 count 1")
        wire.expect(lambda frame: "ICMPv6EchoRequest" in frame and
                    (frame["IPv6"].src, frame["IPv6"].fl) == ("fd00:12::1", 77))


@pytest.mark.parametrize("node, words, status, complaint", [
    ("pe1", "ping nobody.invalid", 2, "nor a name that srv6ctl can resolve or that IS-IS knows"),
    ("ce1", "traceroute nobody.invalid", 2, "nor a name that srv6ctl can resolve"),
    ("pe1", "ping 198.51.100.2", 1, "for a customer's address, add 'vrf'"),
    ("pe1", "ping cuont 3 fd00::7", 2, "did you mean 'count'?"),
    ("pe1", "traceroute fd00::7 paths flow 1", 2, "takes no 'flow'"),
    ("pe1", "ping fd00::7 source fd00:a::1", 1, "not one of this node's addresses in VRF default"),
    ("pe1", f"ping {CE2} source fd00:a::1", 1, "not of the same family"),
    ("ce1", "traceroute 198.51.100.2 source 192.0.2.9", 1, "cannot send from 192.0.2.9"),
])
def test_refusals(shared, node, words, status, complaint):
    result = shared[node].ctl_text(words, check=False)
    assert result.returncode == status and complaint in result.stderr


@pytest.mark.parametrize("words", ["ping count 1", "traceroute", "traceroute paths"])
def test_a_forgotten_vrf_is_suggested(shared, words):
    assert "did you mean 'vrf red'" in shared["pe1"].ctl_text(f"{words} fd00:b::2", check=False).stdout
    assert "hint" not in shared["pe1"].ctl(f"{words} fd00:99::1", check=False)


def test_one_arm_is_a_blackhole(lab):
    pe1 = lab["pe1"]
    assert pe1.ctl("audit")["passed"] == 2
    reroute(lab["b1"], FAR_LOCATOR, "blackhole")
    found, answer, *reports = at_once((pe1, f"traceroute {CE2} paths timeout 300"),
                                      (pe1, f"validate {FAR_SID} behavior End.DT46"), *[(pe1, "audit")] * 10)
    for finding in map(finding_of, reports):
        assert finding["result"] == "flows-lost" and 0.34 <= finding["share"] <= 0.66
        assert re.match("about half of the flows .* last router to answer is fd00::2$", finding["cause"])
    assert answer["result"] == "passed"
    flows = {details["reached"]: details["flow"] for details in found["path_details"]}
    assert not found["reached"] and sorted(found["paths"], key=len) == [["fd00::2", None], UPPER + ENDS[CE2]]
    pings = at_once((pe1, f"ping {CE2} count 1 flow {flows[True]}"),
                    (pe1, f"ping {CE2} count 1 flow {flows[False]} timeout 100"),
                    (pe1, f"ping {FAR_SID} count 1 source {finding['source']} flow {finding['flow']} t 100"))
    assert [ping["received"] for ping in pings] == [1, 0, 0]


@pytest.mark.parametrize("router, share", [("p1", "all"), ("b2", "about half")])
def test_the_way_back_to_the_locator_is_broken(lab, router, share):
    reroute(lab[router], NEAR_LOCATOR, "blackhole")
    cause = finding_of(lab["pe1"].ctl("audit", check=False))["cause"]
    assert cause.startswith(f"{share} of the flows") and "on the way back" in cause and NEAR_SID in cause


def test_a_fault_that_no_customer_meets_fails_no_route(lab):
    reroute(lab["b2"], "fd00::1/128", "blackhole")
    assert lab["pe1"].ctl("audit")["passed"] == 2


def test_a_loop_is_called_a_loop(lab):
    reroute(lab["p1"], FAR_LOCATOR, "via fd00:25::5")
    reroute(lab["b1"], FAR_LOCATOR, "via fd00:25::2")
    pe1, cause = lab["pe1"], "a routing loop between fd00::2 and fd00::5"
    report, *results = at_once((pe1, "audit"), (pe1, f"ping {CE2} count 1"), (pe1, f"traceroute {CE2}"),
                               (pe1, f"traceroute {CE2} paths"), (lab["ce1"], "traceroute fd00:b::2"))
    assert cause in finding_of(report)["cause"]
    assert [(each["cause"], each["loop"]) for each in results] == [(cause, ["fd00::2", "fd00::5"])] * 4
    for words in (f"ping {CE2} count 1", f"traceroute {CE2}", f"traceroute {CE2} paths"):
        assert pe1.ctl_text(words, check=False).stdout.endswith(cause + "\n")


def test_a_loop_on_one_arm(lab):
    reroute(lab["b2"], FAR_LOCATOR, "via fd00:56::5")
    cause = finding_of(lab["pe1"].ctl("audit", check=False))["cause"]
    assert re.match("about half .* on the way there: a routing loop between fd00::5 and fd00::6$", cause)


def test_a_policy_that_passes_a_router_twice_is_no_loop(lab):
    lab["b1"].ctl("sid add 5f00:0:5:: behavior=End")
    lab["p1"].ctl("sid add 5f00:0:2:: behavior=End")
    trace = lab["pe1"].ctl(f"traceroute {CE2} segments 5f00:0:5::,5f00:0:2::")
    assert senders(trace)[:3] == ["fd00::2", "fd00::5", "fd00::2"] and trace["reached"]


def test_a_next_hop_that_nobody_has(lab):
    """pe1 meets it at p1, and pe2 at itself. b2 has one too, whose queue other traffic has filled."""
    reroute(lab["p1"], FAR_LOCATOR, "via fd00:23::99")
    reroute(lab["pe2"], NEAR_LOCATOR, "via fd00:67::99")
    reroute(lab["p1"], "fd00::7/128", "via fd00:23::98")
    reroute(lab["pe2"], "fd00::1/128", "via fd00:67::98")
    lab["b2"].ctl("route add default fd00:99::/64 via fd00:56::99")
    flood = lab["b2"].spawn("srv6ctl ping fd00:99::1 count 8000 i 1 t 1", stdout=subprocess.DEVNULL)
    wait_for(lambda: counters_of(lab["b2"])["neighbor-queue-full"], "b2's queue to fill")
    results = at_once(*((lab[node], words) for node, target in (("pe1", "fd00::7"), ("pe2", "fd00::1"))
                        for words in (f"traceroute {target}", "audit")),
                      (lab["b2"], "traceroute fd00:99::1"))
    flood.terminate()
    far_trace, far_audit, own_trace, own_audit, crowded = results
    assert [hop["result"] for hop in far_trace["hops"]] == ["time-exceeded", "address-unreachable"]
    for cause in (far_trace["cause"], finding_of(far_audit)["cause"]):
        assert "the next hop of fd00::2 does not answer" in cause
    assert [hop["next_hop"] for hop in own_trace["hops"] + crowded["hops"]] == ["fd00:67::98", "fd00:56::99"]
    assert "this node's next hop fd00:67::98 does not answer" in own_trace["cause"]
    assert "this node's next hop fd00:67::99 does not answer" in finding_of(own_audit)["cause"]
    assert [route["usable"] for route in lab["p1"].ctl(f"show routes {FAR_SID}")["routes"]] == [False]


def test_a_sid_that_the_far_pe_lacks(lab):
    wrong = "5f00:0:7:e001::"
    reroute(lab["pe1"], "198.51.100.0/24", f"sid {wrong} rd 65000:7", "red")
    reroute(lab["pe1"], "fd00:b::/64", "sid 5f00:0:9:e000:: rd 65000:7", "red")
    lab["pe1"].ctl("route add default 5f00:0:9::/48 via fd00:12::2")
    lab["pe2"].ctl("sid add 5f00:0:7:: behavior=End flavors=usd")
    lab["pe1"].ctl("route add red 10.0.0.0/8 sid 5f00:0:7:: rd 65000:7")
    report, answer = at_once((lab["pe1"], "audit"), (lab["pe1"], f"validate {wrong} behavior End.DT46"))
    node_sid, no_sid, no_route = (finding["cause"] for finding in report["findings"])
    assert node_sid.startswith("the SID is End+usd, which is no VRF's SID")
    assert no_sid == answer["cause"] and no_sid.startswith("no such SID: the node at fd00::7 ")
    assert not re.search("RD|reach|path", no_sid)
    assert no_route == "the request does not reach the SID: fd00::2 reports no-route"


@pytest.fixture
def set_mtu(lab):
    """On the lower arm, which all traffic then takes."""
    def change(node, far, mtu=1400):
        lab[node].run(f"ip link set eth{far} mtu {mtu}")
        await_port(lab[node], f"to{far}", mtu=mtu)

    reroute(lab["p1"], FAR_LOCATOR, "via fd00:25::5")
    reroute(lab["pe2"], NEAR_LOCATOR, "via fd00:67::6")
    yield change
    change("b1", 6, 1600)
    change("b2", 5, 1600)
    at_once((lab["pe1"], "clear path-mtu"), (lab["pe2"], "clear path-mtu"))


def test_a_link_that_is_small_at_one_end(lab, set_mtu):
    set_mtu("b2", 5)
    assert "may be too small" in lab["pe1"].ctl(f"ping {CE2} size 1450 count 1", check=False)["cause"]
    assert counters_of(lab["b1"])["link-too-big"] == 1


def test_a_link_that_is_small_at_both_ends(lab, set_mtu):
    set_mtu("b2", 5)
    set_mtu("b1", 6)
    pe1 = lab["pe1"]
    for target, text in ((CE2, "[fd00::5], mtu 1360 (the link's is 1400)"), (FAR_SID, "fd00::5, mtu 1400"),
                         ("vrf red fd00:b::1", "fd00::5, mtu 1360 (the link's is 1400)")):
        pe1.ctl("clear path-mtu")
        assert text in pe1.ctl_text(f"ping {target} size 1450 count 1", check=False).stdout
        plain, fixed = (f"ping {target} size 1450 count 1 {word}" for word in ("timeout 200", "df"))
        # The way back has its own MTU to learn.
        wait_for(lambda: pe1.ctl(plain, check=False)["received"], f"{target} to answer fragments")
        assert pe1.ctl(fixed, check=False)["probes"][0]["mtu"] in (1360, 1400)
    pe1.ctl("clear path-mtu")
    lab["pe2"].ctl("clear path-mtu")
    wait_for(lambda: lab["ce1"].ping("fd00:b::1", "-s1453", wait=0.2), "the far PE to answer the customer")


def test_udp_probes_have_good_checksums(shared):
    for family, target in ((socket.AF_INET, "198.51.100.2"), (socket.AF_INET6, "fd00:b::2")):
        with shared["ce2"].socket(family, socket.SOCK_DGRAM) as listener:
            listener.bind((target, 33434))
            listener.settimeout(10)
            shared["pe1"].ctl(f"traceroute vrf red {target} flow 9 hop-limit 5 timeout 20", check=False)
            assert listener.recvfrom(512)[1][1] == 65535 - 9


def test_route_add_takes_the_vrf_as_ping_does(lab):
    lab["pe1"].ctl("route add vrf red 10.9.0.0/16 blackhole")
    assert lab["pe1"].ctl("ping vrf red 10.9.0.1 count 1", check=False)["probes"][0]["reason"] == "blackhole"
