"""EVPN by BGP, in the evpn-bgp lab. tests/interop has other speakers."""

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6
from scapy.layers.l2 import ARP, Ether

from evpn_labs import (CE1_MAC, ESI, STANDBY_ESI, arp, ask, bgp_plan, find, forwarders, frame, is_copy_of,
                       mac_at, own_sid)
from harness import transfer, wait_for
from harness.control import Controller

PES = ("pe1", "pe2", "pe3")
PE1_FORWARDS, PE2_FORWARDS = ["self", "fd00::1"], ["fd00::2", "self"]


def aliases(pe, evi=10):
    return {alias["sid"] for alias in find(pe, "show evis", evi=evi)["aliases"]}


def is_whole(lab):
    return (forwarders(lab, "ce1") == forwarders(lab, "v32") == PE1_FORWARDS
            and forwarders(lab, "v31") == PE2_FORWARDS
            and all(len(find(lab[pe], "show evis", evi=evi)["floods"]) == 2 for pe in PES for evi in (10, 30))
            and [len(aliases(lab[pe])) for pe in PES] == [1, 1, 2]
            and "backup_sid" in find(lab["pe3"], "show vpws", name="spare")
            and not any("cause" in wire for pe in PES for wire in ask(lab[pe], "show vpws"))
            and all(link in lab["ce1"].run("nft list chain netdev bundle send").stdout
                    for link in ("eth1", "eth2")))


@pytest.fixture(scope="module")
def lab(start_module_lab):
    lab = start_module_lab(bgp_plan())
    wait_for(lambda: is_whole(lab), "the PEs to find each other", timeout=60)
    return lab


@pytest.fixture
def repair(lab):
    yield
    lab["ce1"].sh("ip link set eth1 up; ip link set eth2 up")
    lab["m"].sh("ip link set sa1 up; ip link set sa2 up")
    for router in lab.routers:
        router.config = lab.plan.configs[router.name]
        ask(router, "reload")
    wait_for(lambda: is_whole(lab), "the lab to heal", timeout=60)


def edit(router, old, new):
    assert old in router.config
    router.config = router.config.replace(old, new)
    ask(router, "reload")


def send(lab, link, *frames, node="m"):
    with lab[node].wire(link) as wire:
        wire.send(*frames)


def settles_at(lab, mac, pe):
    """Wait until one PE has the MAC as its own, and the others behind that PE."""
    sid = own_sid(lab[pe], "End.DT2U", evi=10)
    wait_for(lambda: mac_at(lab[pe], mac).get("origin") in ("learned", "static")
             and all(mac_at(lab[other], mac).get("sid") == sid for other in PES if other != pe),
             f"{mac} at {pe}")


def host_route(pe, address):
    return find(pe, "show routes vrf blue origin bgp", prefix=f"{address}/32").get("sid")


@pytest.mark.parametrize("source, target", [
    ("ce2", "10.0.10.1"), ("ce1", "fd00:10::2"), ("ce3", "fd00:10::1"), ("ce1", "10.0.20.3"),
    ("ce4", "10.0.45.5"),
])
def test_hosts_reach_each_other(lab, source, target):
    assert lab[source].ping(target, wait=10)


def test_tcp_is_bridged_and_the_outer_source_has_no_mark(lab):
    with lab["pe3"].wire("eth2", "out") as core:
        transfer(lab["ce2"], lab["ce1"], "10.0.10.1", size=200_000)
        # The hosts of other services talk unasked, so the first bridged frame may be one of theirs.
        segment = core.expect(lambda seen: seen[IPv6].nh == 143 and TCP in Ether(bytes(seen[IPv6].payload)))
    assert segment[IPv6].src == own_sid(lab["pe3"], "End.DT2U", evi=10)
    entry = wait_for(lambda: mac_at(lab["pe3"], CE1_MAC))
    assert (entry["origin"], entry["esi"]) == ("bgp", ESI)


def test_an_evis_routes_are_listed_alone(lab):
    routes = lab["pe3"].ctl("show bgp routes evi 30")["routes"]
    assert {route["family"] for route in routes} == {"evpn"}
    assert all("65000:30" in route["targets"] for route in routes)
    assert {route["prefix"] for route in routes} >= {"multicast fd00::1", f"ad {STANDBY_ESI} tag max"}
    assert "there is no" in lab["pe3"].ctl_text("show bgp routes evi 31", check=False).stderr


def test_only_the_forwarder_floods_to_the_site(lab):
    sent = frame("02:00:00:00:00:01")
    with lab["ce1"].wire("eth1") as by_pe1, lab["pe2"].wire("eth2") as core, \
            lab["ce1"].wire("eth2") as by_pe2:
        send(lab, "at3", sent)
        by_pe1.expect(is_copy_of(sent))
        core.expect(is_copy_of(sent))
        lab["pe2"].ctl("ping vrf blue 10.0.10.1 count 1",
                       check=False)  # a marker, which follows it through PE2
        assert not any(map(is_copy_of(sent), by_pe2.until(lambda seen: IP in seen)))


def test_the_sites_own_flood_has_the_argument_and_never_comes_back(lab):
    sent, marker = frame(CE1_MAC), frame("02:00:00:00:00:01")
    argument = find(lab["pe1"], "show segments", port="ce1")["argument"]
    with lab["ce1"].wire("eth1") as by_pe1, lab["pe1"].wire("eth2") as core, lab["m"].wire("at1") as other:
        send(lab, "eth2", sent, node="ce1")
        assert core.expect(is_copy_of(sent))[IPv6].dst == own_sid(lab["pe1"], "End.DT2M", evi=10).replace(
            "::", f":{argument:x}::")
        other.expect(is_copy_of(sent))
        other.send(marker)
        assert not any(map(is_copy_of(sent), by_pe1.until(is_copy_of(marker))))


def test_flows_use_both_pes_until_one_withdrawal_moves_every_mac(lab, repair):
    macs = [f"02:00:00:01:00:{number:02x}" for number in range(32)]
    send(lab, "eth1", *map(frame, macs), node="ce1")
    wait_for(lambda: set(macs) <= {entry["mac"] for entry in ask(lab["pe3"], "show macs")})

    def sids_used():
        flows = [Ether(src="02:00:00:00:00:02", dst=mac) / IP(src="10.0.10.200", dst="10.0.10.201")
                 / UDP(sport=9000 + n, dport=9)
                 for n, mac in enumerate(macs)]
        with lab["pe3"].wire("eth2", "out") as core:
            send(lab, "at3", *flows)
            return {core.expect(is_copy_of(flow))[IPv6].dst for flow in flows}

    first, second = (own_sid(lab[pe], "End.DT2U", evi=10) for pe in ("pe1", "pe2"))
    assert sids_used() == {first, second}
    lab["ce1"].run("ip link set eth1 down")
    wait_for(lambda: aliases(lab["pe3"]) == {second} and forwarders(lab, "ce1")[1] == "self")
    assert sids_used() == {second}


def test_a_host_route_goes_with_its_pes_link(lab, repair):
    send(lab, "eth1", arp("02:00:00:00:00:12", "10.0.10.18"), node="ce1")
    wait_for(lambda: host_route(lab["pe3"], "10.0.10.18"))
    assert find(lab["pe3"], "show bgp routes vrf blue", prefix="10.0.10.18/32")["family"] == "evpn"
    ask(lab["pe1"], "port down ce1")
    wait_for(lambda: not host_route(lab["pe3"], "10.0.10.18"))
    assert mac_at(lab["pe3"], "02:00:00:00:00:12")["addresses"] == ["10.0.10.18"]
    ask(lab["pe1"], "port up ce1")
    wait_for(lambda: host_route(lab["pe3"], "10.0.10.18"))


def test_a_host_that_moves_takes_its_routes_along(lab):
    mac, address = "02:00:00:00:00:10", "10.0.10.16"
    send(lab, "at1", arp(mac, address))
    settles_at(lab, mac, "pe1")
    wait_for(lambda: host_route(lab["pe3"], address) == own_sid(lab["pe1"], "End.DT46"))
    send(lab, "at3", frame(mac))  # with no ARP
    settles_at(lab, mac, "pe3")
    wait_for(lambda: host_route(lab["pe1"], address) == own_sid(lab["pe3"], "End.DT46")
             and not host_route(lab["pe3"], address))
    wait_for(lambda: [(route["next_hop"], route["sequence"])
                      for route in ask(lab["pe2"], "show bgp routes evi 10")
                      if route.get("mac") == mac] == [("fd00::3", 1)] * 2)
    with lab["m"].wire("at3") as wire:
        lab["ce3"].spawn(f"ping -c1 {address}")
        assert wire.expect(lambda seen: seen[ICMP].type == 8).dst == mac


def test_asymmetric_irb_has_no_host_routes_and_bridges_to_a_host_that_moves(lab, repair):
    mac, address = "02:00:00:00:00:11", "10.0.10.17"
    edit(lab["pe3"], "[evi 10]", "[evi 10]\nirb = asymmetric")
    for link, pe in (("at1", "pe1"), ("at3", "pe3")):
        send(lab, link, arp(mac, address))
        settles_at(lab, mac, pe)
        wait_for(lambda: mac_at(lab["pe3"], mac)["addresses"] == [address])
        with lab["m"].wire(link) as wire:
            lab["ce3"].spawn(f"ping -c1 {address}")
            assert wire.expect(lambda seen: seen[ICMP].type == 8)[IP].ttl == 63  # routed once
    wait_for(lambda: not host_route(lab["pe2"], address))


def test_a_mac_that_keeps_moving_is_held_and_both_places_are_named(lab, repair):
    mac = "02:00:00:00:00:20"
    edit(lab["pe3"], "[evi 10]", "[evi 10]\nmove-limit = 2")
    with Controller(lab["pe3"]).stream("monitor") as events:
        for link, pe in (("at1", "pe1"), ("at3", "pe3"), ("at1", "pe1")):
            send(lab, link, frame(mac))
            settles_at(lab, mac, pe)
        send(lab, "at3", frame(mac))
        event = events.expect(event="mac-duplicate")
    assert (event["mac"], event["held_at"], event["seen_at"]) == (mac, "PE fd00::1", "port m")
    send(lab, "at3", frame(mac))
    wait_for(lambda: lab["pe3"].ctl("show counters")["counters"].get("mac-pinned"))
    settles_at(lab, mac, "pe1")
    assert mac_at(lab["pe3"], mac)["held"] == "duplicate"
    ask(lab["pe3"], f"mac del 10 {mac}")
    wait_for(lambda: (entry := mac_at(lab["pe3"], mac)) and "held" not in entry)
    send(lab, "at3", frame(mac))
    settles_at(lab, mac, "pe3")


def test_a_mac_that_flaps_between_two_local_ports_is_held(lab, repair):
    mac = "02:00:00:00:00:21"
    edit(lab["pe3"], "[evi 10]", "[evi 10]\nmove-limit = 1")
    send(lab, "at3", frame(mac))
    settles_at(lab, mac, "pe3")
    with Controller(lab["pe3"]).stream("monitor") as events:
        send(lab, "eth1", frame(mac), node="ce2")
        event = events.expect(event="mac-duplicate")
    assert (event["held_at"], event["seen_at"], mac_at(lab["pe3"], mac)["port"]) == ("port m", "port ce2",
                                                                                     "m")


def test_a_static_mac_is_sticky(lab):
    mac = "02:00:00:00:00:30"
    ask(lab["pe1"], f"mac add 10 {mac} port m ip 10.0.10.48")
    ask(lab["pe1"], "port down m")
    wait_for(lambda: not find(lab["pe1"], "show bgp routes", mac=mac) and not mac_at(lab["pe3"], mac))
    ask(lab["pe1"], "port up m")
    settles_at(lab, mac, "pe1")
    wait_for(lambda: mac_at(lab["pe3"], mac).get("addresses") == ["10.0.10.48"])
    with Controller(lab["pe3"]).stream("monitor") as events:
        send(lab, "at3", frame(mac))
        assert events.expect(event="mac-sticky")["held_at"] == "PE fd00::1"
    assert mac_at(lab["pe3"], mac)["held"] == "sticky"
    ask(lab["pe1"], f"mac del 10 {mac}")
    wait_for(lambda: not mac_at(lab["pe3"], mac))


def test_a_written_mac_wins_until_it_is_deleted(lab):
    mac = "02:00:00:00:00:31"
    send(lab, "at1", frame(mac))
    settles_at(lab, mac, "pe1")
    ask(lab["pe3"], f"mac add 10 {mac} sid 5f00:0:2:1::")
    wait_for(lambda: find(lab["pe3"], "show bgp routes evi 10", mac=mac).get("unused")
             == "a written entry wins")
    assert mac_at(lab["pe3"], mac)["sid"] == "5f00:0:2:1::"
    ask(lab["pe3"], f"mac del 10 {mac}")
    settles_at(lab, mac, "pe1")


def test_written_lines_win_beside_routes_and_nothing_is_doubled(lab, repair):
    flood, alias = own_sid(lab["pe1"], "End.DT2M", evi=10), own_sid(lab["pe2"], "End.DT2U", evi=10)
    rd = find(lab["pe2"], "show evis", evi=10)["rd"]
    edit(lab["pe3"], "[evi 10]", f"[evi 10]\nflood = {flood}\nalias = {ESI} sid {alias} rd {rd}")
    edit(lab["pe3"], "[vpws wire]", "[vpws wire]\nsid = 5f00:0:1:dead::")
    wait_for(lambda: aliases(lab["pe3"]) == {alias})
    sent, marker = frame("02:00:00:00:00:32"), frame("02:00:00:00:00:32")
    with lab["m"].wire("at1") as far, lab["pe3"].wire("eth2", "out") as core:
        send(lab, "at3", sent, marker)
        assert sum(map(is_copy_of(sent), far.until(is_copy_of(marker)))) == 1
        send(lab, "eth1", sent := frame("02:00:00:00:00:32"), node="ce5")
        assert core.expect(is_copy_of(sent))[IPv6].dst == "5f00:0:1:dead::"


def test_questions_about_a_far_host_are_answered_from_its_routes(lab):
    mac, asker = "02:00:00:00:00:40", "02:00:00:00:00:41"
    send(lab, "at1", arp(mac, "10.0.10.64"),
         Ether(src=mac, dst="33:33:00:00:00:01") / IPv6(src="fd00:10::40", dst="ff02::1")
         / ICMPv6ND_NA(tgt="fd00:10::40", R=1) / ICMPv6NDOptDstLLAddr(lladdr=mac))
    wait_for(lambda: len(mac_at(lab["pe3"], mac).get("addresses", [])) == 2)
    marker = frame(asker)
    with lab["m"].wire("at3") as near, lab["m"].wire("at1") as far:
        near.send(arp(asker, "10.0.10.65", "10.0.10.64"),
                  Ether(src=asker, dst="33:33:ff:00:00:40") / IPv6(src="fd00:10::41", dst="ff02::1:ff00:40")
                  / ICMPv6ND_NS(tgt="fd00:10::40") / ICMPv6NDOptSrcLLAddr(lladdr=asker), marker)
        assert near.expect(lambda seen: seen[ARP].op == 2)[ARP].hwsrc == mac
        assert near.expect(lambda seen: seen[ICMPv6ND_NA].S)[ICMPv6ND_NA].R == 1
        assert [seen.src for seen in far.until(is_copy_of(marker))].count(asker) == 1


def test_mac_limit_bounds_the_macs_from_bgp_and_room_is_used_again(lab, repair):
    macs = [f"02:00:00:02:00:{number:02x}" for number in range(5)]
    edit(lab["pe1"], "[evi 30]", "[evi 30]\nmac-limit = 4")
    send(lab, "far", *(frame(mac, vlan=31) for mac in macs))
    refused = wait_for(lambda: find(lab["pe1"], "show bgp routes evi 30",
                                    unused="the EVI has reached its mac-limit"))
    held = [entry["mac"] for entry in ask(lab["pe1"], "show macs evi 30")]
    assert len(held) == 4
    ask(lab["pe3"], f"mac del 30 {held[0]}")
    wait_for(lambda: mac_at(lab["pe1"], refused["mac"]))


def test_single_active_follows_its_forwarder_for_each_vlan(lab, repair):
    site, far = "02:00:00:00:00:50", "02:00:00:00:00:51"

    def arrives_by(link, vlan):
        sent = frame(far, site, vlan)
        with lab["m"].wire(link) as wire:
            send(lab, "far", sent)
            wire.expect(is_copy_of(sent))

    refused = lab["pe1"].ctl("show counters")["counters"].get("not-forwarder", 0)
    send(lab, "sa1", frame(site, vlan=31))
    send(lab, "sa2", frame(site, vlan=31))
    wait_for(lambda: lab["pe1"].ctl("show counters")["counters"].get("not-forwarder", 0) > refused)
    wait_for(lambda: mac_at(lab["pe3"], site).get("esi") == STANDBY_ESI)
    arrives_by("sa2", 31)
    arrives_by("sa1", 32)

    ask(lab["pe2"], "port down v31")  # one VLAN alone
    wait_for(lambda: forwarders(lab, "v31")[0] == "self" and len(aliases(lab["pe3"], 30)) == 1)
    arrives_by("sa1", 31)
    ask(lab["pe2"], "port up v31")
    wait_for(lambda: forwarders(lab, "v31") == PE2_FORWARDS and not mac_at(lab["pe3"], site))
    arrives_by("sa2", 31)

    backup = find(lab["pe3"], "show vpws", name="spare")["backup_sid"]
    assert backup == own_sid(lab["pe2"], "End.DX2")
    lab["m"].run("ip link set sa1 down")
    wait_for(lambda: find(lab["pe3"], "show vpws", name="spare").get("sid") == backup
             and forwarders(lab, "v32")[1] == "self")
    arrives_by("sa2", 32)


def test_an_all_active_vpws_shares_its_flows(lab, repair):
    for pe in ("pe1", "pe2"):
        edit(lab[pe], "mode = single-active", "mode = all-active")
    wait_for(lambda: [route.get("unused") for route in ask(lab["pe3"], "show bgp routes")
                      if route.get("tag") == 7]
             == [None, None])
    flows = [frame(f"02:00:00:03:00:{number:02x}", "02:00:00:00:00:50", 32) for number in range(32)]
    with lab["pe3"].wire("eth2", "out") as core:
        send(lab, "far", *flows)
        assert len({core.expect(is_copy_of(flow))[IPv6].dst for flow in flows}) == 2


def test_a_vpws_names_an_mtu_mismatch_and_a_far_port_that_is_down(lab, repair):
    with Controller(lab["pe3"]).stream("monitor") as events:
        edit(lab["pe1"], "[port ce4]", "[port ce4]\nmtu = 1400")
        assert "MTU mismatch" in events.expect(event="vpws", vpws="wire", state="down")["reason"]
    wire = find(lab["pe3"], "show vpws", name="wire")
    assert wire["cause"] == "MTU mismatch: fd00::1 has 1400, and port ce5 has 1500" and "sid" not in wire
    ask(lab["pe1"], "port down ce4")
    wait_for(lambda: "announces tag 4" in find(lab["pe3"], "show vpws", name="wire")["cause"])


def test_a_reload_keeps_what_was_learned_and_a_new_target_takes_effect(lab, repair):
    mac = "02:00:00:00:00:60"
    send(lab, "at1", frame(mac))
    settles_at(lab, mac, "pe1")
    sids, log = [sid["sid"] for sid in ask(lab["pe1"], "show sids") if "evi" in sid], lab["pe1"].log()
    edit(lab["pe1"], "[evi 10]", "[evi 5]\nroute-target = 65000:5\n[evi 10]")
    assert forwarders(lab, "ce1") == PE1_FORWARDS and "no longer" not in lab["pe1"].log()[len(log):]
    assert set(sids) < {sid["sid"] for sid in ask(lab["pe1"], "show sids")}
    assert not any(word in lab["pe1"].ctl_text("show config").stdout for word in ("rd =", "[sid"))
    edit(lab["pe1"], "[evi 10]", "[evi 10]\nrd = 1:1")
    wait_for(lambda: [route["rd"] for route in ask(lab["pe3"], "show bgp routes") if route.get("mac") == mac]
             == ["1:1"])
    edit(lab["pe3"], "route-target = 65000:10\n", "route-target = 65000:11\n")
    wait_for(lambda: not mac_at(lab["pe3"], mac) and not find(lab["pe3"], "show evis", evi=10)["floods"])
    assert find(lab["pe3"], "show bgp routes",
                mac=mac)["unused"] == "no EVI or VPWS imports its route targets"


def test_a_pe_with_no_session_stands_down_and_says_why(lab, repair):
    edit(lab["pe1"], "[peer rr]", "[peer rr]\nenabled = no")
    wait_for(lambda: forwarders(lab, "ce1") == [None, "self"])
    assert find(lab["pe1"], "show segments", port="ce1")["waits_for"] == "a BGP session with the family evpn"
    wait_for(lambda: not find(lab["pe1"], "show macs", origin="bgp"))


def test_a_frame_too_big_for_the_core_is_named_and_the_path_mtu_learned(lab, repair):
    mac = "02:00:00:00:00:70"
    send(lab, "at1", frame(mac))
    settles_at(lab, mac, "pe1")
    edit(lab["p1"], "[port pe1]", "[port pe1]\nmtu = 1500")
    with Controller(lab["pe3"]).stream("monitor") as events:
        send(lab, "at3", frame("02:00:00:00:00:71", mac, size=1500))
        assert events.expect(event="path-mtu")["sid"] == own_sid(lab["pe1"], "End.DT2U", evi=10)
        assert events.expect(event="frame-too-big")["mtu"] == 1500
        send(lab, "at3", frame("02:00:00:00:00:71", mac, size=1500))
        assert events.expect(event="frame-too-big", port="m")["mtu"] == 1500  # without asking the core again
    assert lab["pe3"].ctl("show counters")["counters"]["frame-too-big"] == 2
    ask(lab["pe3"], "clear path-mtu")


def test_audit_asks_about_every_kind_of_learned_route(lab):
    assert lab["ce1"].ping("10.0.20.3", wait=10)
    with Controller(lab["pe3"]).stream("monitor") as events:
        report = wait_for(lambda: (report := lab["pe1"].ctl("audit", check=False))["failed"] == 0 and report,
                          timeout=60)
        assert report["passed"] == report["checked"] > 10
        kinds = {"evpn-mac", "evpn-multicast", "evpn-ad", "evpn-prefix"}
        while kinds:
            kinds.discard(events.expect(event="validation").get("asked", "none").split()[0])
