"""The evpn-bgp lab with GoBGP or FRR as its reflector, in the node `rr`, and a VPWS to Linux's own SRv6."""

import contextlib
import signal

import pytest

import bgp_bytes as bgp
import evpn_bytes as evpn
from bgp_checks import await_equal, reloaded, was_never_reset
from evpn_labs import ESI, arp, ask, bgp_plan, find, forwarders, mac_at, own_sid
from frr import Frr, add_frr
from guest import Guest, Site
from harness import Lab, Plan, wait_for
from speakers import GoBgp, gobgp_config

PES = {f"pe{number}": f"fd00::{number}" for number in (1, 2, 3)}
HOST = "02:00:00:00:00:10"


def reflected_plan():
    plan = bgp_plan().link("rr:eth1", "p1:eth4")
    plan.add("p1", "port rr", "type = ethernet", "device = eth4", "address = fd00:44::4/64", "isis = passive")
    for pe in PES:
        plan.replace(pe, "address = fd00::4", "address = fd00:44::9")
    return add_frr(plan, "rr", "ip address add fd00:44::9/64 dev eth1 nodad",
                   "ip route add default via fd00:44::4")


def announce_host(lab):
    with lab["m"].wire("at1") as wire:
        wire.send(arp(HOST, "10.0.10.16"))


def types_from(router, next_hop):
    return {route["route_type"] for route in ask(router, "show bgp routes")
            if route["family"] == "evpn" and route["next_hop"] == next_hop}


@pytest.fixture(scope="module")
def by_gobgp():
    with Lab(reflected_plan()) as lab:
        gobgp = GoBgp(lab["rr"], gobgp_config("10.0.0.9", PES.values(), ["l2vpn-evpn"]))
        announce_host(lab)
        await_equal(lambda: [types_from(lab["pe3"], PES["pe1"]), forwarders(lab, "ce1"),
                             len(find(lab["pe3"], "show evis", evi=10)["aliases"])],
                    [{1, 2, 3, 4, 5}, ["self", "fd00::1"], 2], timeout=60)
        yield lab, gobgp


def test_customers_are_bridged_and_routed_by_what_gobgp_reflects(by_gobgp):
    lab, _ = by_gobgp
    for source, target in (("ce2", "10.0.10.1"), ("ce1", "fd00:10::2"), ("ce1", "10.0.20.3")):
        assert lab[source].ping(target, wait=10)
    await_equal(lambda: [mac_at(lab["pe3"], HOST).get(key) for key in ("sid", "addresses")],
                [own_sid(lab["pe1"], "End.DT2U", evi=10), ["10.0.10.16"]])
    assert all(was_never_reset(lab[pe], "rr") for pe in PES)


def test_gobgp_reflects_a_gateways_route(by_gobgp):
    lab, _ = by_gobgp
    route = wait_for(lambda: find(lab["pe3"], "show bgp routes", next_hop=PES["pe1"], ip="10.0.10.254"))
    assert route["default_gateway"] and route["sid"] == own_sid(lab["pe1"], "End.DT2U", evi=10)


def test_gobgp_reads_each_type_of_ours(by_gobgp):
    lab, _ = by_gobgp
    rd, vrf_rd = find(lab["pe1"], "show evis", evi=10)["rd"], find(lab["pe1"], "show vrfs", name="blue")["rd"]
    segment_rd, esi = find(lab["pe1"], "show segments", port="ce1")["rd"], f"ESI_ARBITRARY | {ESI[3:]}"
    wanted = [f"[type:A-D][rd:{rd}][esi:{esi}][etag:0]",
              f"[type:A-D][rd:{segment_rd}][esi:{esi}][etag:4294967295]",
              f"[type:macadv][rd:{rd}][etag:0][mac:{HOST}][ip:10.0.10.16]",
              f"[type:multicast][rd:{rd}][etag:0][ip:fd00::1]",
              f"[type:esi][rd:{segment_rd}][esi:{esi}][ip:fd00::1]",
              f"[type:Prefix][rd:{vrf_rd}][etag:0][prefix:fd00:10::/64]"]
    await_equal(lambda: [route for route in wanted
                         if route not in lab["rr"].run("gobgp global rib -a evpn").stdout], [])


@pytest.mark.parametrize("words, wanted", [
    ("a-d esi ARBITRARY 44:44:44:44:44:44:44:44:44 etag 4294967295 label 0 rd 9:1 rt 65000:10 esi-label 3",
     {"route_type": 1, "esi": "00" + ":44" * 9, "tag": evpn.MAX_ET}),
    ("macadv 02:00:00:00:09:01 fd00:10::9 esi ARBITRARY 44:44:44:44:44:44:44:44:44 "
     "etag 0 label 3,3 rd 9:1 rt 65000:10",
     {"route_type": 2, "mac": "02:00:00:00:09:01", "ip": "fd00:10::9", "esi": "00" + ":44" * 9,
      "unused": "it has no SRv6 service SID"}),
    ("macadv 02:00:00:00:09:fe 10.0.10.254 etag 0 label 3 rd 9:1 rt 65000:10 default-gateway",
     {"mac": "02:00:00:00:09:fe", "default_gateway": True}),
    ("multicast 10.0.0.9 etag 7 rd 9:1 rt 65000:10 pmsi ingress-repl 3 10.0.0.9",
     {"prefix": "multicast 10.0.0.9 tag 7"}),
    (f"esi fd00:44::9 esi ARBITRARY {ESI[3:]} rd 9:1",
     {"prefix": f"segment {ESI} fd00:44::9", "unused": None}),
    ("prefix 10.9.0.0/16 gw 10.0.10.16 etag 0 label 0 rd 9:1 rt 65000:100",
     {"prefix": "10.9.0.0/16", "gateway": "10.0.10.16", "unused": None}),
], ids=lambda value: value.split()[0] if isinstance(value, str) else "")
def test_we_read_each_type_of_gobgps(by_gobgp, words, wanted):
    """Its command line cannot give a route a SID."""
    lab, _ = by_gobgp

    def seen():
        route = find(lab["pe1"], "show bgp routes", rd="9:1")
        return route and {key: route.get(key) for key in wanted}

    lab["rr"].run(f"gobgp global rib -a evpn add {words}")
    await_equal(seen, wanted)
    lab["rr"].run(f"gobgp global rib -a evpn del {words}")
    await_equal(seen, {})


def test_audit_tells_a_wrong_rd_from_a_port_that_is_down(by_gobgp):
    """The reflector is held meanwhile, so PE3 keeps routes that are no longer true."""
    lab, gobgp = by_gobgp

    def alias_causes():
        findings = lab["pe3"].ctl("audit evi 10", check=False)["findings"]
        return [finding["cause"] for finding in findings if finding["entry"] == f"alias {ESI}"]

    assert alias_causes() == []
    gobgp.process.send_signal(signal.SIGSTOP)
    try:
        with reloaded(lab["pe2"], ("[port ce1]", "[port ce1]\nenabled = no")):
            (cause,) = alias_causes()
            assert "the RD is right" in cause and "port is down" in cause
        with reloaded(lab["pe1"], ("[port m]", "[port m]\nenabled = no")):
            (finding,) = lab["pe3"].ctl("audit vrf blue", check=False)["findings"]
            assert finding["entry"] == "10.0.10.16/32" and "VRF has RD" not in finding["cause"]
        with reloaded(lab["pe2"], ("[evi 10]", "[evi 10]\nrd = 1:1")):
            (cause,) = alias_causes()
            assert "the RD or the tag is wrong" in cause
    finally:
        gobgp.process.send_signal(signal.SIGCONT)


def test_frr_passes_each_type_on_and_the_lost_sids_are_named():
    """FRR 8.4 takes only IPv4 originating routers, and sends EVPN routes on without their Prefix-SID."""
    plan = reflected_plan()
    for pe in PES:
        plan.add(pe, "node", f"address = 10.0.0.{pe[-1]}")
    with Lab(plan) as lab:
        Frr(lab["rr"], "\n".join([
            "ipv6 nht resolve-via-default", "router bgp 65000", "bgp router-id 10.0.0.9",
            "no bgp default ipv4-unicast",
            *(f"neighbor {address} remote-as 65000" for address in PES.values()), "address-family l2vpn evpn",
            *(f"neighbor {address} {word}" for address in PES.values()
              for word in ("activate", "route-reflector-client")),
        ]), "bgpd")
        announce_host(lab)
        await_equal(lambda: [types_from(lab["pe3"], PES["pe1"]), forwarders(lab, "ce1")],
                    [{1, 2, 3, 4, 5}, ["self", "10.0.0.1"]], timeout=60)
        route = wait_for(lambda: find(lab["pe3"], "show bgp routes", mac=HOST, ip="10.0.10.16"))
        assert route["unused"] == "it has no SRv6 service SID" and route["targets"] == ["65000:10",
                                                                                        "65000:100"]


LINUX_SETUP = """
    sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.ipv6.conf.eth0.accept_dad=0
    ip link set lo up && ip link set eth0 mtu 1700 up && ip address add fd00:12::2/64 dev eth0
    ip route add default via fd00:12::1
    ip netns add ce2 && ip link add site address {ce1} type veth peer eth0 netns ce2 && ip link set site up
    ip -n ce2 link set eth0 address 02:00:00:00:00:02 up && ip -n ce2 address add 10.0.45.2/24 dev eth0
    ip -n ce2 neighbor add 10.0.45.1 lladdr {ce1} dev eth0
    sysctl -qw net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.site.rp_filter=0
    ip route add 5f00:0:2:d2:: encap seg6local action End.DX2 oif site dev eth0
"""
PE1 = """
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    [port eth2]
    type = ethernet
    address = fd00:12::1/64
    [port eth3]
    type = ethernet
    address = fd00:13::1/64
    [locator main]
    prefix = 5f00:0:1::/48
    [bgp]
    as = 65000
    [peer script]
    address = fd00:13::2
    passive = yes
    [vrf default]
    route = 5f00:0:2::/48 via fd00:12::2
    [vpws wire]
    route-target = 65000:45
    ethernet-tag = 1
    port = eth1
"""


def test_linux_is_the_far_end_of_a_vpws():
    """Linux encapsulates only frames that it would route, so there is no ARP, and its port has ce1's MAC."""
    plan = Plan().router("pe1", PE1).link("ce1:eth1", "pe1:eth1").link("script:eth1", "pe1:eth3")
    plan.host("ce1", "ip address add 10.0.45.1/24 dev eth1",
              "ip neighbor add 10.0.45.2 lladdr 02:00:00:00:00:02 dev eth1")
    plan.host("script", "ip address add fd00:13::2/64 dev eth1 nodad", "ip route add default via fd00:13::1")
    with Lab(plan) as lab, contextlib.ExitStack() as stack:
        pe1 = lab["pe1"]
        linux = Guest(pe1, "tap,ifname=eth2,script=no,downscript=no")
        pe1.run("ip link set eth2 mtu 1700 up")
        linux.run(LINUX_SETUP.format(ce1=lab["ce1"].mac("eth1")))
        # Only now: the guest may take longer to boot than the router waits for an OPEN.
        peer = stack.enter_context(evpn.EvpnPeer.call(lab["script"], "fd00:13::2", "fd00::1"))
        peer.establish("10.0.0.2", families=[evpn.EVPN])
        peer.send(evpn.announce(evpn.discovery(bgp.rd(65000, 2), evpn.NO_ESI, 1), "fd00:12::2",
                                bgp.target(65000, 45),
                                evpn.layer2("5f00:0:2:d2::", bgp.END_DX2)))
        sid = own_sid(pe1, "End.DX2")
        for mode in ("l2encap", "l2encap.red"):
            linux.run(f"ip route replace 10.0.45.1 encap seg6 mode {mode} segs {sid} dev eth0")
            wait_for(lambda: lab["ce1"].ping("10.0.45.2", "-s1400"), mode, 60)
            assert Site(linux, "ce2").ping("10.0.45.1", "-s1400")
