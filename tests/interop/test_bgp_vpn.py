"""A PE that learns its VPN from GoBGP and ExaBGP. They speak for pe2, whose own routes are written.

    ce1 - pe1 - p1 -(MTU 1400)- p2 - pe2 - ce2
               / | \\
           exa   go  client

pe1 peers with exa, and is a client of the reflector go. So is `client`, another ExaBGP.
"""

import base64
import ipaddress

import pytest
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting

import bgp_bytes as bgp
from bgp_checks import (await_equal, await_peer, await_sids, decoded_cleanly, installed, learned, own_sid,
                        reloaded, was_never_reset)
from harness import Lab, Plan, addresses, transfer, wait_for
from speakers import ExaBgp, GoBgp, gobgp_config

NEAR, FAR = ("192.0.2.0/24", "fd00:a::/64"), ("198.51.100.0/24", "fd00:b::/64")
CE2 = ("198.51.100.2", "fd00:b::2")
PE2, SID, SID4, SID6, OTHER_SID = "fd00::4", *(f"5f00:0:4:e00{n}::" for n in (0, 4, 6, 1))


def vpn_plan():
    plan = Plan.shipped("mtu").remove("pe1", "rd =").remove("pe1", "route = 198")
    plan.remove("pe1", "route = fd00:b").remove("pe2", "route = 192").remove("pe2", "route = fd00:a")
    plan.replace("pe1", "[sid 5f00:0:1:e000::]\nbehavior = End.DT46\nvrf = red\n", "")
    plan.add("pe1", "vrf red", "route-target = 65000:100").add("pe1", "bgp", "as = 65000")
    plan.add("pe1", "peer go", "address = fd00:5::2").add("pe1", "peer exa", "address = fd00:6::2")
    plan.add("pe1", "policy scenic", "color = 7", f"endpoint = {PE2}", "segments = 5f00:0:2:77::")
    plan.add("p1", "sid 5f00:0:2:77::", "behavior = End")
    plan.add("pe2", "validation", "enable = yes", "allow = fd00::/64")
    for sid, behavior in ((SID4, "End.DT4"), (SID6, "End.DT6"), (OTHER_SID, "End.DT46")):
        plan.add("pe2", f"sid {sid}", f"behavior = {behavior}", "vrf = red")
    for number, name in enumerate(("go", "exa", "client"), 5):
        plan.host(name, f"ip address add fd00:{number}::2/64 dev eth1",
                  f"ip route add default via fd00:{number}::1").link(f"{name}:eth1", f"p1:eth{number}")
        plan.add("p1", f"port eth{number}", "type = ethernet", f"address = fd00:{number}::1/64")
    return plan


def announced(lab, family):
    """pe1's one route of a family as GoBGP decoded it, with its SID Information and the SID as text."""
    (path,) = wait_for(lambda: lab.go.paths(f"neighbor fd00::1 adj-in -a {family}"), family, 30)
    (information,) = path[bgp.PREFIX_SID]["TLVs"][0]["SubTLVs"]
    return path, information, str(ipaddress.ip_address(base64.b64decode(information["sid"])))


@pytest.fixture(scope="module")
def lab():
    with Lab(vpn_plan()) as lab, decoded_cleanly(lab["pe1"], "eth2"):
        lab.go = GoBgp(lab["go"], gobgp_config("10.0.0.5", ["fd00::1", "fd00:7::2"]))
        lab.speakers = {"exa": ExaBgp(lab["exa"], "10.0.0.6", "fd00:6::2", "fd00::1"),
                        "go": ExaBgp(lab["client"], "10.0.0.7", "fd00:7::2", "fd00:5::2")}
        for name, speaker in lab.speakers.items():
            speaker.await_session()
            await_peer(lab["pe1"], name, state="established")
        for prefix, family in zip(NEAR, ("vpnv4", "vpnv6")):
            lab["pe2"].ctl(f"route add red {prefix} sid {announced(lab, family)[2]}")
        yield lab


@pytest.fixture
def announce(lab):
    """announce(PREFIX, ATTRIBUTE 40, ...) by way of a peer of pe1, until the test ends."""
    sent = []

    def send(prefix, services, via="exa", rd="65000:4", next_hop=PE2, **options):
        lab.speakers[via].announce(prefix, rd, next_hop, services, **options)
        sent.append((via, prefix, rd, next_hop, options.get("label", 3)))

    yield send
    for via, *route in sent:
        lab.speakers[via].withdraw(*route)
    for name in lab.speakers:
        await_peer(lab["pe1"], name, state="established", received=0)
    assert not any(installed(lab["pe1"], "red", prefix) for prefix in FAR)


@pytest.fixture
def far_site(lab, announce):
    for prefix in FAR:
        announce(prefix, bgp.service(SID), via="go")
        await_sids(lab["pe1"], "red", prefix, SID)


@pytest.mark.parametrize("prefix, family", zip(NEAR, ("vpnv4", "vpnv6")))
def test_gobgp_reads_our_route(lab, prefix, family):
    path, information, sid = announced(lab, family)
    assert (path["prefix"], path["labels"], path[bgp.MP_REACH]["nexthop"]) == (prefix, [3], "fd00::1")
    assert [each["value"] for each in path[bgp.EXTENDED_COMMUNITIES]["value"]] == ["65000:100"]
    assert (sid, information["endpoint_behavior"]) == (own_sid(lab["pe1"], "red"), bgp.END_DT46)
    assert information["sub_sub_tlvs"] == [{
        "type": 1, "locator_block_length": 32, "locator_node_length": 16, "function_length": 16,
        "argument_length": 0, "transposition_length": 0, "transposition_offset": 0}]


def test_gobgp_as_a_pe_imports_our_routes_and_its_own_need_mpls(lab):
    lab.go.ask("vrf add red rd 65000:5 rt both 65000:100")
    assert [path["prefix"] for path in lab.go.paths("vrf red rib")] == [NEAR[0]]
    route = "-a vpnv4 10.5.0.0/24 label 16 rd 65000:5 rt 65000:100 nexthop fd00:5::2"
    lab.go.ask(f"global rib add {route}")
    (shown,) = wait_for(lambda: learned(lab["pe1"], "vrf red 10.5.0.0/24"))
    assert "SRv6" in shown["unused"] and not installed(lab["pe1"], "red", "10.5.0.0/24")
    lab.go.ask(f"global rib del {route}")
    await_peer(lab["pe1"], "go", received=0)


# For each family: attribute 40, the label, and the SID that they spell.
ENCODINGS = {
    "whole": [(bgp.service(SID), 3, SID)] * 2,
    "per-family": [(bgp.service(SID4, bgp.END_DT4), 3, SID4), (bgp.service(SID6, bgp.END_DT6), 3, SID6)],
    "no-structure": [(bgp.service(SID, bgp.OPAQUE, None), 3, SID)] * 2,
    "function-in-label": [(bgp.service("5f00:0:4::", structure=(32, 16, 16, 0, 16, 48)), 0xe0010,
                           OTHER_SID)] * 2,
    "twenty-bits": [(bgp.service("5f00::", structure=(32, 16, 16, 0, 20, 44)), 0x4e001, OTHER_SID)] * 2,
    "seven-bits": [(bgp.service(SID, structure=(32, 16, 16, 0, 7, 57)), label << 13, sid)
                   for label, sid in ((4, SID4), (6, SID6))],
}


@pytest.mark.parametrize("via", ["exa", "go"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_traffic_takes_the_sid_that_was_announced(lab, announce, via, encoding):
    for prefix, host, (services, label, sid) in zip(FAR, CE2, ENCODINGS[encoding]):
        announce(prefix, services, via=via, label=label)
        await_sids(lab["pe1"], "red", prefix, sid)
        with lab["pe2"].wire("eth2") as wire:
            assert lab["ce1"].ping(host)
            wire.expect(lambda frame: frame[IPv6].dst == sid)


def test_show_bgp_routes_has_what_was_sent(lab, announce):
    announce(FAR[0], bgp.service(SID4, bgp.END_DT4), more="as-path [ 65100 4200000000 ] local-preference 70")
    await_sids(lab["pe1"], "red", FAR[0], SID4)
    (route,) = learned(lab["pe1"], f"peer exa {CE2[0]}")
    assert route.items() >= {
        "family": "vpnv4", "rd": "65000:4", "prefix": FAR[0], "peer": "exa", "next_hop": PE2, "sid": SID4,
        "behavior": "End.DT4", "targets": ["65000:100"], "local_pref": 70, "best": True}.items()
    assert route["as_path"] == "65100 4200000000"
    (route,) = installed(lab["pe1"], "red", FAR[0])
    assert (route["origin"], route["peer"], route["rd"], route["usable"]) == ("bgp", "exa", "65000:4", True)


def test_exabgp_as_a_reflector_cannot_hand_us_our_own_route(lab, announce):
    identifier = lab.go.ask("neighbor fd00::1")["state"]["router_id"]
    announce(FAR[0], bgp.service(SID), more=f"originator-id {identifier} cluster-list [ 10.0.0.6 ]")
    announce(FAR[1], bgp.service(SID), more="originator-id 10.0.0.4 cluster-list [ 10.0.0.6 ]")
    await_sids(lab["pe1"], "red", FAR[1], SID)
    assert not installed(lab["pe1"], "red", FAR[0])
    # Its next hop is not ours, so another PE must have our router id.
    assert [alarm["subject"] for alarm in lab["pe1"].ctl("show alarms")["alarms"]
            if alarm["kind"] == "duplicate-router-id"] == [identifier]


def test_srv6d_reflects_from_exabgp_to_gobgp(lab, announce):
    with reloaded(lab["pe1"], ("[peer exa]\n", "[peer exa]\nreflect = yes\n")):
        await_peer(lab["pe1"], "exa", state="established")
        announce(FAR[0], bgp.service("5f00:0:4::", structure=(32, 16, 16, 0, 16, 48)), label=0xe0000)
        (path,) = wait_for(lambda: [path for path in lab.go.paths("global rib -a vpnv4")
                                    if path["prefix"] == FAR[0]], timeout=30)
    assert (path["labels"], path[bgp.MP_REACH]["nexthop"]) == ([0xe0000], PE2)
    assert path[bgp.ORIGINATOR_ID]["value"] == "10.0.0.6" and len(path[bgp.CLUSTER_LIST]["value"]) == 1


def test_equal_paths_share_flows_and_a_better_one_takes_them_all(lab, announce):
    def sids_in_use():
        with lab["pe2"].wire("eth2") as wire:
            lab["ce1"].run("traceroute", "-n", "-f9", "-m12", "-q10", "-w0.3", CE2[1])
            return {frame[IPv6].dst for frame in wire.drain(lambda frame: frame[IPv6].nh == 41)}

    announce(FAR[1], bgp.service(SID))
    announce(FAR[1], bgp.service(OTHER_SID), via="go", rd="65000:44")
    await_sids(lab["pe1"], "red", FAR[1], SID, OTHER_SID)
    assert sids_in_use() == {SID, OTHER_SID}
    with reloaded(lab["pe1"], ("[bgp]\n", "[bgp]\nmax-paths = 1\n")):
        await_equal(lambda: len(installed(lab["pe1"], "red", FAR[1])), 1)
    announce(FAR[1], bgp.service(SID), more="local-preference 200")
    await_sids(lab["pe1"], "red", FAR[1], SID)
    assert sids_in_use() == {SID}


@pytest.mark.parametrize("color, next_hop, steered", [(7, PE2, True), (8, PE2, False), (7, "fd00::3", False)])
def test_color_and_next_hop_choose_a_policy(lab, announce, color, next_hop, steered):
    for prefix, host in zip(FAR, CE2):
        announce(prefix, bgp.service(SID), via="go", next_hop=next_hop,
                 extended=f"target:65000:100 0x{bgp.color(color).hex()}")
        await_sids(lab["pe1"], "red", prefix, SID)
        with lab["p1"].wire("eth1") as wire:
            assert lab["ce1"].ping(host)
            frame = wire.expect(lambda frame: frame[IPv6].dst.startswith("5f00:"))
        assert frame[IPv6].dst == ("5f00:0:2:77::" if steered else SID)
        assert not steered or frame[IPv6ExtHdrSegmentRouting].addresses == [SID]


def test_changed_targets_and_filters_need_no_reset(lab, far_site):
    pe1 = lab["pe1"]
    with reloaded(pe1, ("65000:100", "65000:101")):
        await_sids(pe1, "red", FAR[0])
        await_equal(lambda: announced(lab, "vpnv6")[0][bgp.EXTENDED_COMMUNITIES]["value"][0]["value"],
                    "65000:101")
    await_sids(pe1, "red", FAR[0], SID)
    paint = f"[filter paint]\nrule = accept prefix {FAR[1]} set color 7\n[peer go]\nimport = paint\n"
    with reloaded(pe1, ("[peer go]\n", paint)):
        await_sids(pe1, "red", FAR[0])
        await_equal(lambda: [route.get("policy") for route in installed(pe1, "red", FAR[1])], ["scenic"])
    await_sids(pe1, "red", FAR[0], SID)
    assert was_never_reset(pe1, "go")


def test_a_route_follows_the_way_to_its_sid(lab, far_site):
    lab["pe1"].ctl("route add default 5f00:0:4::/48 unreachable")
    await_sids(lab["pe1"], "red", FAR[0])
    assert learned(lab["pe1"], f"vrf red {FAR[0]}")[0]["unused"]
    lab["pe1"].ctl("route del default 5f00:0:4::/48")
    await_sids(lab["pe1"], "red", FAR[0], SID)
    assert lab["ce1"].ping(CE2[0])


def test_audit_passes_what_is_true(lab, far_site):
    report = lab["pe1"].ctl("audit")
    assert (report["checked"], report["passed"]) == (2, 2)


@pytest.mark.parametrize("lie, word", [
    ({"services": bgp.service(SID), "rd": "65000:5"}, "RD"),
    ({"services": bgp.service(SID, bgp.END_DT4)}, "End.DT4"),
    ({"services": bgp.service(SID6, bgp.END_DT46)}, "End.DT6"),
], ids=["rd", "behavior", "family"])
def test_audit_asks_about_what_bgp_said(lab, announce, lie, word):
    announce(FAR[0], **lie)
    wait_for(lambda: installed(lab["pe1"], "red", FAR[0]))
    report = lab["pe1"].ctl("audit", check=False)
    assert report["failed"] == 1 and word in report["findings"][0]["cause"]


def test_core_errors_are_relayed_or_tunneled(lab, far_site):
    path = ["fd00:a::1", "fd00::2", "fd00::3", "fd00:b::1", CE2[1]]
    assert addresses(lab["ce1"].traceroute(CE2[1])) == path
    with reloaded(lab["pe1"], ("[vrf red]\n", "[vrf red]\nicmp-relay = no\n")), \
            reloaded(lab["p2"], ("[node]\n", "[icmp]\ntunneling = yes\n[node]\n")):
        assert addresses(lab["ce1"].traceroute(CE2[1], wait=1)) == [path[0], None, *path[2:]]


@pytest.mark.parametrize("host", CE2)
def test_path_mtu_is_learned(lab, far_site, host):
    lab["pe1"].ctl("clear path-mtu")
    assert "pmtu 1360 hops 5" in lab["ce1"].run("tracepath", "-n", host).stdout
    assert [(each["sid"], each["mtu"]) for each in lab["pe1"].ctl("show path-mtu")["path_mtus"]] == [
        (SID, 1400)]
    transfer(lab["ce1"], lab["ce2"], host, size=1_000_000)
