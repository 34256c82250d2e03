"""The evpn lab: Figure 7 of draft-liu-bess-srv6-evpn-validation, with kernels as the customers."""

import contextlib
import itertools
import json
import socket

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from harness import Plan, transfer, wait_for
from harness.control import Controller

CE1_MAC, ESI = "00:aa:00:bb:00:cc", "00:11:22:33:44:55:66:77:88:99"
# What PE3 asks in the draft's 6.1, 6.3 and 6.4, over a segment list.
PE1, PE2 = "A:2:101:: segments d:2:1::", "B:2:101:: segments d:2:1::"
MAC_AT_PE1 = f"{PE1} evpn-mac 192.0.2.1:00 00-AA-00-BB-00-CC esi {ESI}"
MAC_AT_PE2 = f"{PE2} evpn-mac 203.0.113.2:00 00-AA-00-BB-00-CC esi {ESI}"
ALIAS_AT_PE1 = f"{PE1} evpn-ad 192.0.2.1:00 {ESI} tag 0"
ALIAS_AT_PE2 = f"{PE2} evpn-ad 203.0.113.2:00 {ESI} tag 0"
PREFIX_AT_PE1 = f"{PE1} evpn-prefix 192.0.2.1:1 10.1.0.0/24 gateway 10.0.10.1"
EXPERIMENT, FLOWS = 0x88b5, 64
serials = itertools.count()


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan.shipped("evpn")
    # Router solicitations would keep CE1's MAC from aging.
    plan.nodes["ce1"]["sysctls"] = {"net.ipv6.conf.default.router_solicitations": 0}
    return start_module_lab(plan)


@pytest.fixture
def repair(lab):
    """Mends what the test broke."""
    yield
    lab["ce1"].sh("ip link set eth1 up; ip link set eth2 up")
    for router in lab.routers:
        if not router.pid:
            router.start()
        router.config = lab.plan.configs[router.name]
        ask(router, "reload")
    wait_for(lambda: aliases_up(lab) == [True, True] and forwarders(lab) == ["self", "fd00::1"]
             and members(lab) == {"eth1", "eth2"}, "the segment to heal")


def ask(router, command):
    """The items of the answer, without the cost of starting srv6ctl."""
    with Controller(router) as controller:
        items, last = controller.ask(command)
    assert last["status"] == "ok"
    return items


def aliases_up(lab):
    return [alias["up"] for alias in ask(lab["pe3"], "show evis")[0]["aliases"]]


def forwarder(pe):
    return ask(pe, "show segments")[0]["forwarder"]


def forwarders(lab):
    return [forwarder(lab["pe1"]), forwarder(lab["pe2"])]


def members(lab):
    rules = lab["ce1"].run("nft list chain netdev bundle send").stdout
    return {link for link in ("eth1", "eth2") if link in rules}


def code(lab, question):
    return lab["pe3"].ctl(f"validate {question}", check=False)["code"]


def broadcast(source):
    return Ether(src=source, dst="ff:ff:ff:ff:ff:ff", type=EXPERIMENT) / (b"%046d" % next(serials))


def arrivals(wire, frame, marker):
    """How often `frame` came before `marker`, which was sent after it along the same way."""
    return [bytes(seen) for seen in wire.until(lambda seen: bytes(seen) == bytes(marker))].count(bytes(frame))


def flows_by_link(lab, links=("eth1", "eth2")):
    """Send each flow twice from CE2 to CE1's socket. Returns the source ports seen on each link."""
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(lab["ce1"].wire(link)) for link in links]
        server = stack.enter_context(lab["ce1"].socket(socket.AF_INET, socket.SOCK_DGRAM))
        server.bind(("10.0.10.1", 7000))
        server.settimeout(5)
        with lab["ce2"].socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as client:
            for port in 2 * list(range(20000, 20000 + FLOWS)):
                client.sendto(bytes(UDP(sport=port, dport=7000, len=8, chksum=0)), ("10.0.10.1", 0))
                assert server.recvfrom(1)[1] == ("10.0.10.2", port)
        return [[frame[UDP].sport for frame in wire.drain(lambda frame: frame[UDP].dport == 7000)]
                for wire in wires]


@pytest.mark.parametrize("source, target", [
    ("ce2", "10.0.10.1"), ("ce2", "fd00:10::1"), ("ce1", "10.0.10.2"), ("ce1", "fd00:10::2"),
    ("ce3", "10.0.10.1"), ("ce3", "fd00:10::1"), ("ce1", "10.0.20.3"), ("ce1", "fd00:20::3"),
    ("ce3", "10.1.0.1"), ("ce3", "fd00:100::1"), ("ce2", "10.0.20.3"), ("ce2", "fd00:100::1"),
    ("ce1", "10.0.10.254"), ("ce1", "fd00:10::fe"),
])
def test_hosts_that_know_nothing_resolve_and_ping(lab, source, target):
    for host in ("ce1", "ce2", "ce3"):
        lab[host].run("ip neighbor flush all")
    for pe in ("pe1", "pe2", "pe3"):
        ask(lab[pe], "clear macs")
        ask(lab[pe], "clear neighbors")
    assert lab[source].ping(target)


def test_bridged_hosts_see_each_others_own_mac(lab):
    for target in ("10.0.10.1", "fd00:10::1"):
        assert lab["ce2"].ping(target)
        (neighbor,) = json.loads(lab["ce2"].run(f"ip -json neighbor show {target}").stdout)
        assert neighbor["lladdr"] == CE1_MAC


@pytest.mark.parametrize("sender, receiver, target", [
    ("ce2", "ce1", "10.0.10.1"), ("ce1", "ce2", "fd00:10::2"),
    ("ce3", "ce1", "fd00:10::1"), ("ce3", "ce1", "10.1.0.1"),
], ids=["bridged-ipv4", "bridged-ipv6", "routed-then-bridged", "symmetric-irb"])
def test_100_megabytes_of_tcp(lab, sender, receiver, target):
    transfer(lab[sender], lab[receiver], target)


def test_a_broadcast_reaches_the_dual_homed_site_once(lab):
    with lab["ce2"].wire("eth1") as ce2, lab["ce1"].wire("bundle") as ce1:
        frame = broadcast(ce2.mac)
        ce2.send(frame)
        ce1.expect(lambda seen: bytes(seen) == bytes(frame))
        # These follow the frame through both PEs, so a second copy would be here before them.
        assert lab["ce2"].ping("10.0.10.1") and all(flows_by_link(lab))
        assert not ce1.drain(lambda seen: bytes(seen) == bytes(frame))


@pytest.mark.parametrize("link, other, sid", [("eth1", "eth2", "b:2:102::2"), ("eth2", "eth1", "a:2:102::1")])
def test_the_sites_own_broadcast_never_comes_back(lab, link, other, sid):
    with lab["ce1"].wire(link) as member, lab["ce1"].wire("bundle") as ce1, \
            lab["ce2"].wire("eth1") as ce2, lab["p1"].wire(other, "out") as to_peer:
        frame, marker = broadcast(CE1_MAC), broadcast(CE1_MAC)
        member.send(frame, marker)
        assert arrivals(ce2, frame, marker) == 1
        assert to_peer.expect(lambda seen: bytes(seen).endswith(bytes(frame)))[IPv6].dst == sid
        assert lab["ce2"].ping("10.0.10.1") and all(flows_by_link(lab))
        assert not ce1.drain(lambda seen: seen.src == CE1_MAC)


def test_flows_use_both_pes_and_each_keeps_to_one(lab):
    assert lab["ce2"].ping("10.0.10.1")
    by_pe1, by_pe2 = flows_by_link(lab)
    assert len(by_pe1) + len(by_pe2) == 2 * FLOWS and not set(by_pe1) & set(by_pe2)
    assert min(len(by_pe1), len(by_pe2)) >= 16


@pytest.mark.parametrize("cut, left, survivor", [("eth1", "eth2", "pe2"), ("eth2", "eth1", "pe1")])
def test_traffic_goes_on_when_a_link_is_cut(lab, repair, cut, left, survivor):
    assert lab["ce2"].ping("10.0.10.1")
    lab["ce1"].run(f"ip link set {cut} down")
    wait_for(lambda: aliases_up(lab) == [left == "eth1", left == "eth2"] and members(lab) == {left}
             and forwarder(lab[survivor]) == "self", "the failure to be known")
    assert [len(ports) for ports in flows_by_link(lab, [left])] == [2 * FLOWS]
    with lab["ce2"].wire("eth1") as ce2, lab["ce1"].wire("bundle") as ce1:
        frame, marker = broadcast(ce2.mac), broadcast(ce2.mac)
        ce2.send(frame, marker)
        assert arrivals(ce1, frame, marker) == 1
    # PE3 still routes half of these to the PE that has lost its link, which bridges them to the other.
    for target in ("10.1.0.1", "fd00:100::1") * 4:
        transfer(lab["ce3"], lab["ce1"], target, size=10_000)


def test_traffic_goes_on_when_the_forwarder_dies(lab, repair):
    assert lab["ce2"].ping("10.0.10.1")
    wait_for(lambda: lab["pe1"].ctl("show counters")["counters"]["validation-passed"] > 10, "answered polls")
    lab["pe1"].kill()
    lab["ce1"].run("ip link set eth1 down")
    wait_for(lambda: aliases_up(lab) == [False, True] and forwarder(lab["pe2"]) == "self"
             and members(lab) == {"eth2"}, "PE1's silence to be noticed")
    lab["ce2"].run("ip neighbor flush all")
    assert [len(ports) for ports in flows_by_link(lab, ["eth2"])] == [2 * FLOWS]


def test_6_1_mac_passes_until_it_ages_out(lab, repair):
    with lab["ce1"].wire("eth1") as ce1:
        ce1.send(broadcast(CE1_MAC))
    wait_for(lambda: [code(lab, MAC_AT_PE1), code(lab, MAC_AT_PE2)] == [0, 0], "both PEs to learn")
    lab["ce1"].run("ip neighbor flush all")
    lab["ce2"].run("ip neighbor flush all")
    lab["pe1"].config = lab["pe1"].config.replace("[evi 10]", "[evi 10]\naging = 1")
    lab["pe1"].ctl("reload")
    wait_for(lambda: code(lab, MAC_AT_PE1) == 3, "the MAC to age out")
    assert code(lab, MAC_AT_PE2) == 0


def test_6_3_aliasing_passes_until_the_port_goes_down(lab, repair):
    assert [code(lab, ALIAS_AT_PE1), code(lab, ALIAS_AT_PE2)] == [0, 0]
    lab["ce1"].run("ip link set eth1 down")
    wait_for(lambda: code(lab, ALIAS_AT_PE1) == 3, "PE1 to lose carrier")
    assert code(lab, ALIAS_AT_PE2) == 0


def test_6_4_prefix_passes_until_it_is_withdrawn(lab, repair):
    assert code(lab, PREFIX_AT_PE1) == 0
    lab["pe1"].ctl("route del blue 10.1.0.0/24")
    assert code(lab, PREFIX_AT_PE1) == 3


def test_audit_is_clean_and_then_finds_what_a_dead_port_took(lab, repair):
    for pe in ("pe1", "pe2", "pe3"):
        report = lab[pe].ctl("audit")
        assert report["passed"] == report["checked"] > 0
    lab["pe2"].ctl("port down ce1")
    report = lab["pe3"].ctl("audit evi 10", check=False)
    assert [finding["entry"] for finding in report["findings"]] == [f"alias {ESI}"]
    assert lab["pe3"].ctl("audit vrf blue", check=False)["failed"] == 2


def test_a_static_mac_steers_frames_until_it_is_deleted(lab):
    pe3, mac = lab["pe3"], "02:00:00:00:00:77"

    def sids_used():
        with lab["ce2"].wire("eth1") as ce2, pe3.wire("eth2", "out") as core:
            frame, marker = Ether(src=ce2.mac, dst=mac, type=EXPERIMENT) / bytes(46), broadcast(ce2.mac)
            ce2.send(frame, marker)
            sent = core.until(lambda seen: bytes(seen).endswith(bytes(marker)))
        return sorted(seen[IPv6].dst for seen in sent if bytes(seen).endswith(bytes(frame)))

    pe3.ctl(f"mac add 10 {mac} sid b:2:101::")
    assert sids_used() == ["b:2:101::"]
    assert "b:2:101::" in pe3.ctl_text(f"explain port ce2 src 02:00:00:00:00:01 dst {mac}").stdout
    pe3.ctl(f"mac del 10 {mac}")
    assert sids_used() == ["a:2:102::", "b:2:102::"]
