"""EVPN against a peer that is scripted from the RFCs' bytes, and against tshark.

    site =(eth1 single, eth2 segment, eth3 VPWS, eth4 VLANs)= pe - far, where the scripted PEs are
"""

import contextlib
import itertools
import struct
import zlib

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6
from scapy.layers.l2 import ARP, Ether

import bgp_bytes as bgp
import evpn_bytes as evpn
from bgp_checks import await_equal, await_sids, complaints, peers, reloaded, tshark, write_frames
from evpn_labs import ESI, SILENT, arp, ask, find, frame, is_copy_of, mac_at, own_sid
from harness import Lab, Plan, wait_for
from harness.control import Controller

CONFIG = f"""
[node]
address = fd00::5
router-id = 10.0.0.5
[port core]
type = ethernet
device = eth9
offload = no
address = fd00:19::1/64
neighbor = fd00:19::9 02:00:00:00:19:09
[port eth1]
type = ethernet
evi = 10
[port eth2]
type = ethernet
evi = 10
segment = site
[port eth3]
type = ethernet
[port v7]
type = ethernet
device = eth4
vlan = 7
evi = 11
[port v8]
type = ethernet
device = eth4
vlan = 8
evi = 11
[segment site]
esi = {ESI}
rd = 65000:9
argument = 43690
election-wait = 50
[evi 10]
rd = 65000:10
route-target = 65000:10
vrf = blue
address = 10.0.10.254/24
[evi 11]
rd = 65000:11
route-target = 65000:11
vlan-aware = yes
[vpws wire]
rd = 65000:45
route-target = 65000:45
ethernet-tag = 4
remote-tag = 5
port = eth3
[vrf blue]
rd = 65000:100
route-target = 65000:100
route = 10.1.0.0/24 gateway 10.0.10.1
[locator main]
prefix = 5f00:0:5::/48
[bgp]
as = 65000
[peer pes]
accept = fd00:99::/64
reflect = yes
[vrf default]
route = ::/0 via fd00:19::9
route = 5f00:0:bad::/48 unreachable
"""
US, LOWER, HIGHER = "fd00::5", "fd00::4", "fd00::6"
RD, OTHER_RD = bgp.rd(65000, 4), bgp.rd(65000, 6)
EVI, VLANS, WIRE, VRF = (bgp.target(65000, number) for number in (10, 11, 45, 100))
UNICAST, OTHER_UNICAST, FAR_ESI = "5f00:0:4:1::", "5f00:0:6:1::", "00:44:44:44:44:44:44:44:44:44"
HOST, GATEWAY = "02:00:00:00:00:01", "00:00:5e:00:01:01"
numbers = itertools.count(1)


@pytest.fixture(scope="module")
def lab():
    plan = Plan().router("pe", CONFIG).host("site").link("far:eth1", "pe:eth9", 1600)
    plan.host("far", "ip link set eth1 address 02:00:00:00:19:09",
              "ip address add fd00:19::9/64 dev eth1 nodad",
              "ip route add default via fd00:19::1", "ip route add local fd00:99::/64 dev lo")
    plan.nodes["site"]["sysctls"] = SILENT
    for number in range(1, 5):
        plan.link(f"site:eth{number}", f"pe:eth{number}")
    with Lab(plan) as lab:
        yield lab


@pytest.fixture
def pe(lab):
    return lab["pe"]


@pytest.fixture
def call(lab, pe):
    """Its peers hang up when the test ends, and the router must forget all that they said."""
    with contextlib.ExitStack() as stack:
        def one():
            number = next(numbers)
            peer = stack.enter_context(evpn.EvpnPeer.call(lab["far"], f"fd00:99::{number:x}", US))
            peer.establish(f"10.9.0.{number}", families=[evpn.EVPN]).send(evpn.withdraw(b""))
            return peer

        yield one
    await_equal(lambda: [each for each in peers(pe) if each["state"] == "established" or each["received"]],
                [])
    await_equal(lambda: (find(pe, "show macs", origin="bgp"), floods(pe),
                         ask(pe, "show routes vrf blue origin bgp")),
                ({}, [], []))
    ask(pe, "clear macs")
    lab.check_health()


def floods(pe, evi=10):
    return find(pe, "show evis", evi=evi)["floods"]


def mac_route(mac, sid=UNICAST, next_hop=LOWER, more=b"", rd=RD, **fields):
    return evpn.announce(evpn.mac_ip(rd, mac, **fields), next_hop, EVI + more, evpn.layer2(sid))


def per_segment(esi, next_hop=LOWER, rd=RD, target=EVI, single_active=False, services=b""):
    return evpn.announce(evpn.discovery(rd, esi, evpn.MAX_ET), next_hop,
                         target + evpn.esi_label(single_active), services)


def settle(pe, peer):
    """Returns when the router has dealt with all that the peer sent before."""
    marker = f"02:ff:00:00:00:{next(numbers):02x}"
    peer.send(mac_route(marker))
    wait_for(lambda: mac_at(pe, marker))


def sent_to(lab, link, sent):
    """The SIDs that a frame goes to. A frame for a written MAC marks the end."""
    marker = frame(HOST, "02:ff:ff:ff:ff:ff")
    ask(lab["pe"], "mac add 10 02:ff:ff:ff:ff:ff sid 5f00:0:7::")
    with lab["site"].wire(link) as site, lab["site"].wire("eth1") as single, lab["far"].wire("eth1") as core:
        before = ask(lab["pe"], "show ports")
        site.send(sent)
        wait_for(lambda: [port["in_packets"] for port in ask(lab["pe"], "show ports")[1:]]
                 != [port["in_packets"] for port in before[1:]])
        single.send(marker)
        seen = core.until(is_copy_of(marker))
    ask(lab["pe"], "mac del 10 02:ff:ff:ff:ff:ff")
    return sorted(each[IPv6].dst for each in seen if is_copy_of(sent)(each))


def test_each_route_type_has_the_bytes_of_its_rfc_and_tshark_agrees(lab, pe, call):
    def ours(number):
        return bgp.rd(65000, number)

    unicast, routed = evpn.layer2(own_sid(pe, "End.DT2U", evi=10)), bgp.service(own_sid(pe, "End.DT46"))
    with_argument = (32, 16, 16, 16, 0, 0)
    wanted = {
        evpn.discovery(ours(9), ESI, evpn.MAX_ET): (
            EVI + evpn.esi_label(), evpn.layer2("::aaaa:0:0:0", evpn.END_DT2M, with_argument)),
        evpn.discovery(ours(10), ESI): (EVI, unicast),
        evpn.discovery(ours(45), evpn.NO_ESI, 4): (
            WIRE + evpn.layer2_attributes(evpn.PRIMARY, 1500),
            evpn.layer2(own_sid(pe, "End.DX2"), bgp.END_DX2)),
        evpn.mac_ip(ours(10), HOST, esi=ESI): (EVI, unicast),
        evpn.mac_ip(ours(10), HOST, "10.0.10.1", ESI, labels=(evpn.NULL, evpn.NULL)): (EVI + VRF,
                                                                                       unicast + routed),
        evpn.mac_ip(ours(10), "02:00:00:00:00:02"): (EVI + evpn.mobility(0, sticky=True), unicast),
        evpn.mac_ip(ours(10), GATEWAY, "10.0.10.254"): (EVI + evpn.DEFAULT_GATEWAY, unicast),
        evpn.multicast(ours(10),
                       US): (EVI, evpn.layer2(own_sid(pe, "End.DT2M", evi=10), evpn.END_DT2M, with_argument)),
        **{evpn.multicast(ours(11), US, tag): (
            VLANS, evpn.layer2(own_sid(pe, "End.DT2M", evi=11), evpn.END_DT2M, with_argument))
           for tag in (7, 8)},
        evpn.segment(ours(9), ESI, US): (evpn.es_import(ESI), None),
        evpn.ip_prefix(ours(100), "10.0.10.0/24"): (VRF, routed),
        evpn.ip_prefix(ours(100), "10.1.0.0/24", "10.0.10.1"): (VRF, routed),
    }
    with pe.wire("eth9", "out") as core, lab["site"].wire("eth2") as site:
        peer = call()
        site.send(arp(HOST, "10.0.10.1"))
        ask(pe, "mac add 10 02:00:00:00:00:02 port eth1")
        peer.read_until(lambda: len(peer.routes) == len(wanted))
        assert {nlri: (route[bgp.EXTENDED_COMMUNITIES], route.get(bgp.PREFIX_SID))
                for nlri, route in peer.routes.items()} == wanted
        assert {route[bgp.NEXT_HOP] for route in peer.routes.values()} == {bgp.packed(US)}
        assert peer.routes[evpn.multicast(ours(10), US)][evpn.PMSI_TUNNEL] == evpn.pmsi(US)
        ask(pe, "mac del 10 02:00:00:00:00:02")
        peer.read_until(lambda: len(peer.routes) == len(wanted) - 1)
        file = write_frames(lab.folder / "evpn.pcap", core.drain_bytes())
    assert complaints(file) == []
    types, macs, sids = (set(",".join(tshark(file, field, field)).split(",")) for field in (
        "bgp.evpn.nlri.rt", "bgp.evpn.nlri.mac_addr", "bgp.prefix_sid.srv6_l2vpn.sid_value"))
    assert types == set("12345") and HOST in macs and "::aaaa:0:0:0" in sids


def test_a_lost_link_withdraws_the_segment_and_none_of_its_macs(lab, pe, call):
    peer = call()
    with lab["site"].wire("eth2") as site:
        site.send(frame(HOST))
    mac = evpn.mac_ip(bgp.rd(65000, 10), HOST, esi=ESI)
    peer.route(mac)
    ask(pe, "port down eth2")
    peer.read_until(lambda: [nlri for nlri in peer.routes if evpn.octets(ESI) in nlri] == [mac])
    ask(pe, "port up eth2")
    peer.route(evpn.segment(bgp.rd(65000, 9), ESI, US))


def test_all_24_bits_of_each_label_are_transposed(lab, pe, call):
    transposed = (32, 16, 24, 0, 24, 48)
    call().send(evpn.announce(evpn.mac_ip(RD, "02:00:00:00:04:01", "10.0.20.1", labels=(0xabcdef, 0x123456)),
                              LOWER,
                              EVI + VRF, evpn.layer2("5f00:0:4::", structure=transposed)
                              + bgp.service("5f00:0:4::", structure=transposed)))
    await_sids(pe, "blue", "10.0.20.1/32", "5f00:0:4:1234:5600::")
    assert sent_to(lab, "eth1", frame(HOST, "02:00:00:00:04:01")) == ["5f00:0:4:abcd:ef00::"]


@pytest.mark.parametrize("flood, flood_label, argument, argument_label, wanted", [
    (("5f00:0:4:fbd1::", (32, 16, 16, 16, 0, 0)), 0x30, ("::aaaa:0:0:0", (32, 16, 16, 16, 0, 0)), 0x30,
     "5f00:0:4:fbd1:aaaa::"),
    (("5f00:0:4:fbd1:fbd1::", (32, 16, 32, 16, 0, 0)), 0x30, ("::aaaa:0:0:0", (32, 16, 16, 16, 0, 0)), 0x30,
     "5f00:0:4:fbd1:fbd1:aaaa::"),
    (("5f00:0:4::", (32, 16, 16, 8, 16, 48)), 0xfbd100, ("::", (32, 16, 16, 8, 8, 64)), 0xbb0000,
     "5f00:0:4:fbd1:bb00::"),
    (("5f00:0:4:fbd1::1", (32, 16, 16, 0, 0, 0)), 0x30, ("::aaaa:0:0:0", (32, 16, 16, 16, 0, 0)), 0x30,
     "5f00:0:4:fbd1::"),
    (("5f00:0:4:fbd1::", (32, 16, 16, 16, 0, 0)), 0x30, ("::", (32, 16, 16, 0, 0, 0)), 0x30,
     "5f00:0:4:fbd1::"),
    (("5f00:0:4:fbd1::", (32, 16, 16, 16, 0, 0)), 0x30, ("::aa00:0:0:0", (32, 16, 16, 8, 0, 0)), 0x30, None),
], ids=["same-structure", "other-offset", "transposed", "takes-none", "gives-none", "lengths-differ"])
def test_the_argument_is_merged_as_rfc_9819_says(lab, pe, call, flood, flood_label, argument, argument_label,
                                                 wanted):
    peer = call()
    peer.send(evpn.announce(evpn.multicast(RD, LOWER), LOWER, EVI,
                            evpn.layer2(flood[0], evpn.END_DT2M, flood[1]),
                            evpn.pmsi(LOWER, flood_label)),
              evpn.announce(evpn.discovery(RD, ESI, evpn.MAX_ET), LOWER,
                            EVI + evpn.esi_label(value=argument_label),
                            evpn.layer2(argument[0], evpn.END_DT2M, argument[1])))
    settle(pe, peer)
    assert sent_to(lab, "eth2", frame("02:00:00:00:00:03")) == [wanted] * bool(wanted)
    assert sent_to(lab, "eth1", frame(HOST)) == floods(pe)
    assert ("unused" in find(pe, "show bgp routes", next_hop=LOWER, tag=evpn.MAX_ET)) == (not wanted)


@pytest.mark.parametrize("unicast, flood, name", [(67, 68, "+next-csid"), (123, 124, "+replace-csid")])
def test_compressed_sids_get_frames_and_floods_with_the_argument(lab, pe, call, unicast, flood, name):
    """RFC 9819 3: the two routes may even have different flavors."""
    peer, mac, structure = call(), "02:00:00:00:04:09", (32, 16, 16, 16, 0, 0)
    peer.send(evpn.announce(evpn.multicast(RD, LOWER), LOWER, EVI,
                            evpn.layer2("5f00:0:4:e003::", flood, structure), evpn.pmsi(LOWER)),
              per_segment(ESI, services=evpn.layer2("::aaaa:0:0:0", evpn.END_DT2M, structure)),
              evpn.announce(evpn.mac_ip(RD, mac), LOWER, EVI, evpn.layer2("5f00:0:4:e002::", unicast)))
    settle(pe, peer)
    assert sent_to(lab, "eth1", frame(HOST)) == ["5f00:0:4:e003::"]
    assert sent_to(lab, "eth2", frame("02:00:00:00:00:03")) == ["5f00:0:4:e003:aaaa::"]
    assert sent_to(lab, "eth1", frame(HOST, mac)) == ["5f00:0:4:e002::"]
    assert find(pe, "show bgp routes", next_hop=LOWER, route_type=3)["behavior"] == "End.DT2M" + name
    assert find(pe, "show bgp routes", mac=mac)["behavior"] == "End.DT2U" + name


def test_a_segments_macs_are_resolved_as_rfc_7432_says(lab, pe, call):
    mac, peer = "02:00:00:00:04:02", call()

    def after(*updates):
        peer.send(*updates)
        settle(pe, peer)
        return sent_to(lab, "eth1", frame(HOST, mac))

    flood = evpn.announce(evpn.multicast(RD, LOWER), LOWER, EVI, evpn.layer2("5f00:0:4:2::", evpn.END_DT2M))
    alias = evpn.announce(evpn.discovery(OTHER_RD, FAR_ESI), HIGHER, EVI, evpn.layer2(OTHER_UNICAST))
    own_alias = evpn.announce(evpn.discovery(RD, FAR_ESI), LOWER, EVI, evpn.layer2(UNICAST))
    assert after(flood, mac_route(mac, esi=FAR_ESI), alias) == ["5f00:0:4:2::"]
    assert after(per_segment(FAR_ESI, single_active=True)) == [UNICAST]
    assert after(own_alias, per_segment(FAR_ESI, HIGHER, OTHER_RD, single_active=True)) == [UNICAST]
    assert after(evpn.withdraw(evpn.discovery(RD, FAR_ESI, evpn.MAX_ET))) == [OTHER_UNICAST]
    assert after(evpn.withdraw(evpn.discovery(OTHER_RD, FAR_ESI, evpn.MAX_ET))) == ["5f00:0:4:2::"]


def hrw_winner(tag, addresses):
    """RFC 8584 3.2."""
    digest = zlib.crc32(struct.pack("!I", tag) + evpn.octets(ESI)) & 0x7fffffff
    return max(addresses, key=lambda address: (
        1103515245 * ((1103515245 * int.from_bytes(bgp.packed(address), "big") + 12345) ^ digest)
        + 12345) % 2**31)


def test_hrw_elects_while_all_agree_and_the_modulo_otherwise(pe, call):
    others, peer = [f"fd00::{number:x}" for number in (4, 6, 0x77, 0x1234)], call()

    def join(address, community):
        peer.send(evpn.announce(evpn.segment(RD, ESI, address), address, evpn.es_import(ESI) + community))

    def outcome():
        row = find(pe, "show segments", port="eth2")
        return row["election"], row.get("forwarder", "").replace("self", US)

    for address in others:
        join(address, evpn.election(1))
    winners = set()
    for tag in range(1, 7):
        with reloaded(pe, ("[segment site]", "[segment site]\nelection = hrw"),
                      ("[evi 10]", f"[evi 10]\nethernet-tag = {tag}")):
            winners.add(winner := hrw_winner(tag, [US, *others]))
            await_equal(outcome, ("hrw", winner))
    assert len(winners) > 2
    with reloaded(pe, ("[segment site]", "[segment site]\nelection = hrw"),
                  ("[evi 10]", "[evi 10]\nethernet-tag = 8")):
        peer.read_until(lambda: any(route[bgp.EXTENDED_COMMUNITIES] == evpn.es_import(ESI) + evpn.election(1)
                                    for route in peer.routes.values()))
        join(others[0], b"")
        await_equal(outcome, ("modulo", "fd00::77"))  # 8 mod 5 is 3


def test_a_new_pe_waits_before_it_floods(lab, pe, call):
    with reloaded(pe, ("election-wait = 50", "election-wait = 600000")):
        call()
        await_equal(lambda: find(pe, "show segments").get("waits_for"), "the election")
        sent = frame(HOST)
        marker = frame(HOST, "02:00:00:00:00:03")
        with lab["site"].wire("eth2") as segment, lab["site"].wire("eth1") as single:
            segment.send(frame("02:00:00:00:00:03"))
            wait_for(lambda: mac_at(pe, "02:00:00:00:00:03"))
            single.send(sent, marker)
            assert not any(map(is_copy_of(sent), segment.until(is_copy_of(marker))))


def test_a_pe_takes_over_at_once_only_from_one_that_has_left(pe, call):
    """With tag 2 the forwarder is the third of three PEs, and the first of two."""
    peer = call()

    def join(address):
        peer.send(evpn.announce(evpn.segment(RD, ESI, address), address, evpn.es_import(ESI)))

    def outcome():
        row = find(pe, "show segments")
        return len(row["peers_up"]), row.get("forwarder")

    join(HIGHER)
    join("fd00::7")
    await_equal(outcome, (2, "self"))
    with reloaded(pe, ("[evi 10]", "[evi 10]\nethernet-tag = 2"), ("wait = 50", "wait = 600000")):
        await_equal(outcome, (2, "fd00::7"))
        peer.send(evpn.withdraw(evpn.segment(RD, ESI, HIGHER)))
        await_equal(outcome, (1, "fd00::7"))
        peer.send(evpn.withdraw(evpn.segment(RD, ESI, "fd00::7")))
        await_equal(outcome, (0, "self"))


def in_evi(number):
    return f"evi = {number}\n[evi {number}]\nroute-target = 1:{number}\n"


def in_vpws(number):
    return (f"[vpws w{number}]\nport = v{number}\nrd = 1:1\nethernet-tag = {number}\n"
            f"route-target = 1:{number}\n")


def with_many_targets(number):
    return f"evi = {number}\n[evi {number}]\n" + "".join(
        f"{key} = 1:{each}\n" for key, each in zip(itertools.cycle(["route-target", "export-target"]),
                                                   range(number, number + (120 if number == 100 else 480))))


@pytest.mark.parametrize("service, vlans", [(in_evi, range(100, 700)), (in_vpws, range(100, 700)),
                                            (with_many_targets, (100, 220))], ids=["evi", "vpws", "targets"])
def test_a_segments_many_targets_are_spread_over_routes(pe, call, service, vlans):
    more = "".join(f"[port v{n}]\ntype = ethernet\ndevice = eth2\nvlan = {n}\nsegment = site\n{service(n)}"
                   for n in vlans)
    wanted = {EVI, evpn.esi_label(), *(bgp.target(1, number) for number in range(100, 700))}
    peer = call()

    def communities():
        values = [route[bgp.EXTENDED_COMMUNITIES] for nlri, route in peer.routes.items()
                  if nlri.endswith(b"\xff" * 4 + bytes(3))]
        return {value[start:start + 8] for value in values for start in range(0, len(value), 8)}

    with reloaded(pe, ("[segment site]", more + "[segment site]")):
        peer.read_until(lambda: communities() == wanted)
    peer.read_until(lambda: communities() == {EVI, evpn.esi_label()})


def test_many_macs_come_back_after_they_are_cleared(pe, call):
    """They are more than a table keeps notice of one by one."""
    peer, count = call(), 40_000
    routes = [evpn.mac_ip(RD, f"0204{number:08x}") for number in range(count)]
    peer.send(*(evpn.announce(b"".join(routes[first:first + 100]), LOWER, EVI, evpn.layer2(UNICAST))
                for first in range(0, count, 100)))
    await_equal(lambda: find(pe, "show evis", evi=10)["macs"], count)
    ask(pe, "clear macs")
    await_equal(lambda: find(pe, "show evis", evi=10)["macs"], count)
    listed = [item["mac"] for item in ask(pe, "show macs")]
    assert len(listed) == len(set(listed)) == count


def test_a_mac_that_ages_out_is_withdrawn_with_its_address(lab, pe, call):
    peer = call()
    with reloaded(pe, ("[evi 10]", "[evi 10]\naging = 1")), lab["site"].wire("eth1") as site:
        site.send(arp(HOST, "10.0.10.1"))
        peer.route(evpn.mac_ip(bgp.rd(65000, 10), HOST, "10.0.10.1", labels=(evpn.NULL, evpn.NULL)))
        peer.read_until(lambda: not any(evpn.octets(HOST) in nlri for nlri in peer.routes))


def test_an_address_follows_the_mac_that_claimed_it_last(lab, pe, call):
    peer, far = call(), "02:00:00:00:04:08"
    ours = evpn.mac_ip(bgp.rd(65000, 10), HOST, "10.0.10.1", labels=(evpn.NULL, evpn.NULL))
    with lab["site"].wire("eth1") as site:
        site.send(arp(HOST, "10.0.10.1"))
        peer.route(ours)
        peer.send(mac_route(far, address="10.0.10.1"))
        peer.read_until(lambda: ours not in peer.routes)
        assert mac_at(pe, far)["addresses"] == ["10.0.10.1"]
        site.send(arp(HOST, "10.0.10.1"))
        peer.route(ours)
        assert mac_at(pe, far)["addresses"] == []


@pytest.mark.parametrize("first, second, winner", [
    (evpn.mobility(1), evpn.mobility(2), OTHER_UNICAST),
    (evpn.mobility(0xffffffff), evpn.mobility(1), OTHER_UNICAST),
    (evpn.mobility(3), evpn.mobility(3), UNICAST),
    (evpn.mobility(0, sticky=True), evpn.mobility(9), UNICAST),
], ids=["later", "wrapped", "lower-address", "sticky"])
def test_of_two_places_for_a_mac(pe, call, first, second, winner):
    peer, mac = call(), "02:00:00:00:04:03"
    peer.send(mac_route(mac, more=first), mac_route(mac, OTHER_UNICAST, HIGHER, second, OTHER_RD))
    settle(pe, peer)
    assert mac_at(pe, mac)["sid"] == winner


def test_a_mac_that_comes_here_outbids_its_route_and_yields_to_a_later_one(lab, pe, call):
    peer, mac = call(), "02:00:00:00:04:04"
    ours = evpn.mac_ip(bgp.rd(65000, 10), mac)
    peer.send(mac_route(mac, more=evpn.mobility(41)))
    wait_for(lambda: mac_at(pe, mac))
    with lab["site"].wire("eth1") as site:
        site.send(frame(mac))
    assert peer.route(ours)[bgp.EXTENDED_COMMUNITIES] == EVI + evpn.mobility(42)
    peer.send(mac_route(mac, OTHER_UNICAST, HIGHER, evpn.mobility(42), OTHER_RD))
    settle(pe, peer)
    assert mac_at(pe, mac)["origin"] == "learned"
    peer.send(mac_route(mac, more=evpn.mobility(42)))
    peer.read_until(lambda: ours not in peer.routes)
    assert mac_at(pe, mac)["sid"] == UNICAST


OUR_RD, FAR_GATEWAY = bgp.rd(65000, 10), "02:00:00:00:04:fe"


def test_a_mac_moves_between_pes_that_have_our_rd(lab, pe, call):
    first, second, mac = call(), call(), "02:00:00:00:04:0a"
    name = evpn.mac_ip(OUR_RD, mac)

    def await_reflected(peer, next_hop):
        peer.read_until(lambda: peer.routes.get(name, {}).get(bgp.NEXT_HOP) == bgp.packed(next_hop))

    with lab["site"].wire("eth1") as site:
        site.send(frame(mac))
    await_reflected(second, US)
    first.send(mac_route(mac, more=evpn.mobility(1), rd=OUR_RD))
    await_reflected(second, LOWER)
    assert mac_at(pe, mac)["sid"] == UNICAST
    second.send(mac_route(mac, OTHER_UNICAST, HIGHER, evpn.mobility(2), OUR_RD))
    await_reflected(first, HIGHER)
    await_equal(lambda: mac_at(pe, mac)["sid"], OTHER_UNICAST)
    assert "has moved" in find(pe, "show bgp routes", mac=mac, next_hop=LOWER)["unused"]
    second.send(evpn.withdraw(name))
    await_equal(lambda: mac_at(pe, mac)["sid"], UNICAST)


def test_pes_with_one_rd_all_reach_their_segment_and_a_second_reflectors_copy_adds_nothing(lab, pe, call):
    def routes(next_hop, sid):
        return (per_segment(FAR_ESI, next_hop),
                evpn.announce(evpn.discovery(RD, FAR_ESI), next_hop, EVI, evpn.layer2(sid)))

    for next_hop, sid in ((LOWER, UNICAST), (HIGHER, OTHER_UNICAST), (LOWER, UNICAST)):
        peer = call()
        peer.send(*routes(next_hop, sid))
        settle(pe, peer)
    aliases = find(pe, "show evis", evi=10)["aliases"]
    assert sorted(each["sid"] for each in aliases) == [UNICAST, OTHER_UNICAST]
    assert "unused" not in find(pe, "show bgp routes", next_hop=HIGHER, tag=0)
    assert "router id" in find(pe, f"show bgp routes peer {peer.address}", route_type=1, tag=0)["unused"]


def test_a_segments_other_pe_may_have_its_rd(lab, pe, call):
    """Our own route for the segment has the same name, and is BGP's best."""
    peer, structure = call(), (32, 16, 16, 16, 0, 0)
    peer.send(evpn.announce(evpn.multicast(OUR_RD, LOWER), LOWER, EVI,
                            evpn.layer2("5f00:0:4:2::", evpn.END_DT2M, structure)),
              per_segment(ESI, rd=bgp.rd(65000, 9),
                          services=evpn.layer2("::bbbb:0:0:0", evpn.END_DT2M, structure)))
    settle(pe, peer)
    assert sent_to(lab, "eth2", frame("02:00:00:00:00:03")) == ["5f00:0:4:2:bbbb::"]


def gateway_route(address="10.0.10.254", mac=FAR_GATEWAY):
    return mac_route(mac, more=evpn.DEFAULT_GATEWAY, address=address)


def test_ip_for_another_pes_gateway_is_routed_here_and_the_rest_is_bridged(lab, pe, call):
    peer = call()
    peer.send(gateway_route(), evpn.announce(evpn.ip_prefix(RD, "10.8.0.0/16"), LOWER, VRF,
                                             bgp.service("5f00:0:4:3::")))
    await_sids(pe, "blue", "10.8.0.0/16", "5f00:0:4:3::")
    settle(pe, peer)
    head = Ether(src=HOST, dst=FAR_GATEWAY)
    with lab["site"].wire("eth1") as site, lab["far"].wire("eth1") as core:
        site.send(head / IP(src="10.0.10.1", dst="10.8.0.1", ttl=9) / ICMP())
        seen = core.expect(lambda seen: bgp.packed("10.8.0.1") in bytes(seen))
        assert (seen[IPv6].dst, seen[IPv6].nh, seen[IP].ttl) == ("5f00:0:4:3::", 4, 8)
        site.send(arp(HOST, "10.0.10.1", "10.0.10.254"))
        assert site.expect(lambda seen: ARP in seen and seen[ARP].op == 2)[ARP].hwsrc == GATEWAY
    reply = head / ARP(op=2, hwsrc=HOST, psrc="10.0.10.1", hwdst=FAR_GATEWAY, pdst="10.0.10.254")
    assert sent_to(lab, "eth1", reply) == sent_to(lab, "eth1", frame(HOST, FAR_GATEWAY)) == [UNICAST]
    assert "this node routes" in pe.ctl(f"why evi 10 {FAR_GATEWAY}")["summary"]
    assert "gateway address" not in pe.log()
    with reloaded(pe, ("vrf = blue\naddress = 10.0.10.254/24\n", ""), ("route = 10.1.0.0/24", "#")):
        assert sent_to(lab, "eth1", head / IP(src="10.0.10.1", dst="10.8.0.1") / ICMP()) == [UNICAST]


def test_a_gateways_mac_does_not_move(lab, pe, call):
    peer, ours = call(), evpn.mac_ip(OUR_RD, FAR_GATEWAY)
    with lab["site"].wire("eth1") as site:
        site.send(frame(FAR_GATEWAY))
        peer.route(ours)
        peer.send(mac_route(FAR_GATEWAY, OTHER_UNICAST, HIGHER, evpn.DEFAULT_GATEWAY, OTHER_RD))
        peer.read_until(lambda: ours not in peer.routes)
        peer.send(mac_route(FAR_GATEWAY, more=evpn.mobility(9, sticky=True)),
                  mac_route(GATEWAY, more=evpn.mobility(9)))
        site.send(frame(FAR_GATEWAY))
        wait_for(lambda: f"{FAR_GATEWAY} is static at PE {HIGHER}" in pe.log())
    settle(pe, peer)
    assert (mac_at(pe, FAR_GATEWAY)["sid"], mac_at(pe, FAR_GATEWAY)["held"]) == (OTHER_UNICAST, "gateway")
    assert not mac_at(pe, GATEWAY)
    assert "same MAC" in find(pe, "show bgp routes", mac=GATEWAY, next_hop=LOWER)["unused"]


@pytest.mark.parametrize("mac", [FAR_GATEWAY, GATEWAY])
def test_another_gateway_address_is_reported(pe, call, mac):
    with Controller(pe) as monitor:
        monitor.stream("monitor")
        call().send(gateway_route("10.0.10.253", mac))
        monitor.expect(event="gateway-mismatch", evi=10, mac=mac, address="10.0.10.253", pe=LOWER)
    assert f"EVI 10: PE {LOWER} has the gateway address 10.0.10.253" in pe.log()


def test_the_gateways_routes_follow_its_addresses_and_its_port(pe, call):
    peer = call()
    four, six = (evpn.mac_ip(OUR_RD, GATEWAY, address) for address in ("10.0.10.254", "fd00:10::fe"))
    with reloaded(pe, ("10.0.10.254/24", "10.0.10.254/24 fd00:10::fe/64")):
        assert peer.route(six)[bgp.EXTENDED_COMMUNITIES] == (EVI + evpn.DEFAULT_GATEWAY
                                                             + evpn.neighbor_flags(router=True))
    peer.read_until(lambda: six not in peer.routes and four in peer.routes)
    ask(pe, "port down irb10")
    peer.read_until(lambda: four not in peer.routes)
    ask(pe, "port up irb10")
    peer.route(four)


def test_an_address_without_override_is_neither_announced_nor_answered_for(lab, pe, call):
    def advertisement(address, override):
        return (Ether(src=HOST, dst="33:33:00:00:00:01") / IPv6(src="fe80::1", dst="ff02::1", hlim=255)
                / ICMPv6ND_NA(tgt=address, R=0, O=override) / ICMPv6NDOptDstLLAddr(lladdr=HOST))

    def solicitation(last):
        return (Ether(src=HOST, dst=f"33:33:ff:00:00:0{last}")
                / IPv6(src="fe80::1", dst=f"ff02::1:ff00:{last}", hlim=255)
                / ICMPv6ND_NS(tgt=f"fd00:10::{last}") / ICMPv6NDOptSrcLLAddr(lladdr=HOST))

    peer = call()
    peer.send(mac_route(BAD_MAC, more=evpn.neighbor_flags(override=False), address="fd00:10::3"),
              mac_route(BAD_MAC, more=evpn.neighbor_flags(), address="fd00:10::4"))
    settle(pe, peer)
    with lab["site"].wire("eth1") as site:
        site.send(advertisement("fd00:10::1", 0), advertisement("fd00:10::2", 1))
        route = peer.route(evpn.mac_ip(OUR_RD, HOST, "fd00:10::2"))
        assert route[bgp.EXTENDED_COMMUNITIES] == EVI + evpn.neighbor_flags()
        assert mac_at(pe, HOST)["addresses"] == ["fd00:10::2"]
        site.send(solicitation(3), solicitation(4))
        assert site.expect(lambda seen: ICMPv6ND_NA in seen and seen.src == BAD_MAC).tgt == "fd00:10::4"


@pytest.mark.parametrize("old, new", [
    ("route-target = 65000:10\n", "route-target = 65000:12\n"), ("[evi 10]", "[evi 10]\nethernet-tag = 3"),
    ("rd = 65000:10\nroute-target", "rd = 65000:10\nexport-target")], ids=["target", "tag", "export-only"])
def test_a_reload_that_changes_what_an_evi_imports_is_followed(pe, call, old, new):
    call().send(mac_route(BAD_MAC))
    wait_for(lambda: mac_at(pe, BAD_MAC))
    with reloaded(pe, (old, new)):
        wait_for(lambda: not mac_at(pe, BAD_MAC))
    wait_for(lambda: mac_at(pe, BAD_MAC))


def test_a_reload_that_changes_a_target_announces_the_macs_again(lab, pe, call):
    peer, ours = call(), evpn.mac_ip(OUR_RD, HOST)
    with lab["site"].wire("eth1") as site:
        site.send(frame(HOST))
    peer.route(ours)
    with reloaded(pe, ("[evi 10]", "[evi 10]\nexport-target = 65000:11")):
        peer.read_until(lambda: peer.routes[ours][bgp.EXTENDED_COMMUNITIES] == EVI + VLANS)


def test_a_vlan_aware_evi_keeps_each_tags_routes_apart(lab, pe, call):
    peer, mac = call(), "02:00:00:00:04:05"
    peer.send(evpn.announce(evpn.mac_ip(RD, mac, tag=7) + evpn.mac_ip(RD, mac, tag=9), LOWER, VLANS,
                            evpn.layer2(UNICAST)),
              evpn.announce(evpn.multicast(RD, LOWER, 8), LOWER, VLANS,
                            evpn.layer2("5f00:0:4:2::", evpn.END_DT2M)))
    settle(pe, peer)
    assert sent_to(lab, "eth4", frame(HOST, mac, 7)) == [UNICAST]
    assert sent_to(lab, "eth4", frame(HOST, mac, 8)) == ["5f00:0:4:2::"]
    assert sent_to(lab, "eth4", frame(HOST, vlan=7)) == []
    assert "Ethernet tag" in find(pe, "show bgp routes evi 11", tag=9)["unused"]


def test_a_vpws_heeds_the_flags(pe, call):
    peer = call()

    def after(flags, next_hop=LOWER, rd=RD, sid=UNICAST, mtu=1500):
        peer.send(evpn.announce(evpn.discovery(rd, FAR_ESI, 5), next_hop,
                                WIRE + evpn.layer2_attributes(flags, mtu),
                                evpn.layer2(sid, bgp.END_DX2)))
        settle(pe, peer)
        wire = find(pe, "show vpws")
        return wire.get("sid") or wire["cause"]

    assert "segment as a whole" in after(evpn.PRIMARY)
    peer.send(per_segment(FAR_ESI, HIGHER, OTHER_RD, WIRE, True))
    assert "no primary" in after(evpn.BACKUP, HIGHER, OTHER_RD, OTHER_UNICAST)
    peer.send(per_segment(FAR_ESI, target=WIRE, single_active=True))
    assert after(evpn.PRIMARY, mtu=0) == UNICAST
    assert after(evpn.PRIMARY, HIGHER, OTHER_RD, OTHER_UNICAST) == OTHER_UNICAST
    assert after(0, HIGHER, OTHER_RD, OTHER_UNICAST) == UNICAST
    assert "MTU mismatch: fd00::4 has 9000" in after(evpn.PRIMARY, mtu=9000)
    after(evpn.PRIMARY | evpn.CONTROL_WORD)
    assert "control word" in find(pe, "show bgp routes", next_hop=LOWER, tag=5)["unused"]


def test_a_prefix_leads_to_its_sid_or_else_to_its_gateway(lab, pe, call):
    gateway = "02:00:00:00:04:06"
    call().send(mac_route(gateway, address="10.0.10.9"),
                evpn.announce(evpn.ip_prefix(RD, "10.9.0.0/16", "10.0.10.9", first=0), LOWER, VRF),
                evpn.announce(evpn.ip_prefix(RD, "10.8.0.0/16") + evpn.ip_prefix(RD, "fd00:8::/32"), LOWER,
                              VRF,
                              bgp.service("5f00:0:4:3::")))
    await_sids(pe, "blue", "fd00:8::/32", "5f00:0:4:3::")
    wait_for(lambda: find(pe, "show routes vrf blue", prefix="10.9.0.0/16").get("usable"))
    with lab["site"].wire("eth1") as site, lab["far"].wire("eth1") as core:
        for target, sid in (("10.8.0.1", "5f00:0:4:3::"), ("10.9.0.1", UNICAST)):
            site.send(Ether(src=HOST, dst=GATEWAY) / IP(src="10.0.10.1", dst=target) / ICMP())
            assert (seen := core.expect(lambda seen: bgp.packed(target) in bytes(seen)))[IPv6].dst == sid
    assert bytes(seen)[54:60] == evpn.octets(gateway)


BAD_MAC = "02:00:00:00:04:07"


@pytest.mark.parametrize("update, why", [
    (evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, EVI), "no SRv6 service SID"),
    (evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, EVI, bgp.service(UNICAST)), "no SRv6 service SID"),
    (evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, EVI, evpn.layer2(UNICAST, bgp.END_DT46)),
     "behavior does not fit"),
    *((evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, EVI, evpn.layer2(UNICAST, code_point)),
       "behavior does not fit") for code_point in (15, 64, 96)),
    (evpn.announce(evpn.multicast(RD, LOWER), LOWER, EVI,
                   evpn.layer2(UNICAST, 0xffff, (32, 16, 16, 16, 0, 0))),
     "an argument and an unknown behavior"),
    (evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, EVI,
                   evpn.layer2(UNICAST, structure=(32, 16, 32, 0, 25, 48))),
     "transposed bits"),
    (evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, VRF, evpn.layer2(UNICAST)), "no EVI or VPWS imports"),
    (mac_route(BAD_MAC, "ff02::1"), "not a routable address"),
    (mac_route(BAD_MAC, "5f00:0:bad::"), "no route leads to the SID"),
    (mac_route(BAD_MAC, next_hop="5f00:0:bad::"), "no route leads to the next hop"),
    (mac_route(BAD_MAC, next_hop="192.0.2.1"), "no route leads to the next hop"),
    (mac_route("ff:ff:ff:ff:ff:ff"), "MAC is not a host's"),
    (mac_route(BAD_MAC, address="224.0.0.1"), "IP address is not a host's"),
    (per_segment(evpn.NO_ESI), "reserved"),
    (evpn.announce(evpn.multicast(RD, LOWER), LOWER, EVI, evpn.layer2(UNICAST, evpn.END_DT2M),
                   evpn.pmsi(LOWER, kind=3)),
     "not ingress replication"),
    (evpn.announce(evpn.multicast(RD, LOWER), LOWER, EVI, evpn.layer2(UNICAST, evpn.END_DT2M), b"\0"),
     "not ingress replication"),
    (evpn.announce(evpn.ip_prefix(RD, "10.9.0.0/16", "10.0.10.9", ESI), LOWER, VRF),
     "both an ESI and a gateway"),
    (evpn.announce(evpn.ip_prefix(RD, "127.0.0.0/8"), LOWER, VRF, bgp.service(UNICAST)), "loopback"),
    (evpn.announce(evpn.ip_prefix(RD, "10.9.0.0/16"), LOWER, VRF, bgp.service(UNICAST, bgp.END_DT6)),
     "does not fit"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_route_that_cannot_be_used_is_kept_with_the_reason(pe, call, update, why):
    peer = call()
    peer.send(update)
    settle(pe, peer)
    (reason,) = [route["unused"] for route in ask(pe, f"show bgp routes peer {peer.address}")
                 if "unused" in route]
    assert why in reason
    assert not mac_at(pe, BAD_MAC) and not floods(pe) and not ask(pe, "show routes vrf blue origin bgp")


def test_an_unknown_route_type_is_skipped(pe, call):
    unknown = evpn.route(6, bytes(40)) + evpn.route(0) + evpn.route(255, b"\2")
    peer = call()
    peer.send(evpn.announce(unknown + evpn.mac_ip(RD, BAD_MAC) + unknown, LOWER, EVI, evpn.layer2(UNICAST)))
    wait_for(lambda: mac_at(pe, BAD_MAC))
    peer.send(evpn.withdraw(unknown + evpn.mac_ip(RD, BAD_MAC, esi=ESI, labels=(0, 0))))
    wait_for(lambda: not mac_at(pe, BAD_MAC))
    settle(pe, peer)


def test_a_malformed_attribute_costs_its_route_and_not_the_session(pe, call):
    peer = call()
    peer.send(mac_route(BAD_MAC))
    wait_for(lambda: mac_at(pe, BAD_MAC))
    peer.send(evpn.announce(evpn.mac_ip(RD, BAD_MAC), LOWER, EVI, evpn.layer2(UNICAST)[:-1]))
    settle(pe, peer)
    assert not mac_at(pe, BAD_MAC) and f"in an UPDATE for mac {BAD_MAC}, Prefix-SID" in pe.log()


GOOD = evpn.mac_ip(RD, BAD_MAC)


@pytest.mark.parametrize("routes", [
    GOOD[:-1], evpn.route(2, GOOD[2:], b"\0"), GOOD[:24] + b"\x2f" + GOOD[25:],
    GOOD[:31] + b"\x18" + GOOD[32:],
    evpn.route(1, bytes(24)), evpn.route(3, bytes(13)), evpn.route(5, bytes(22), b"\x21", bytes(11)),
    evpn.route(5, bytes(40)),
], ids=["cut-short", "too-long", "mac-length", "ip-length", "no-label", "no-router", "prefix-length",
        "no-family"])
def test_routes_that_cannot_be_read_end_the_session(call, routes):
    peer = call()
    peer.send(evpn.announce(routes, LOWER, EVI, evpn.layer2(UNICAST)))
    assert peer.last_words()[:2] == bytes([3, 9])


def test_routes_are_reflected_whole(call):
    first, second = call(), call()
    services = evpn.layer2(UNICAST) + bgp.tlv(77, b"new") + bgp.service(UNICAST)
    routes = [evpn.mac_ip(RD, BAD_MAC, "fd00:10::7", FAR_ESI, 3, (0x111111, 0x222222)),
              evpn.mac_ip(RD, BAD_MAC, tag=3),
              evpn.discovery(RD, FAR_ESI, 3, 0x333333), evpn.multicast(RD, "10.0.0.4"),
              evpn.segment(RD, FAR_ESI, LOWER),
              evpn.ip_prefix(RD, "fd00:9::/32", "fd00:10::7"), evpn.ip_prefix(RD, "10.9.0.0/16", esi=FAR_ESI)]
    first.send(evpn.announce(b"".join(routes), LOWER, bgp.target(1, 1) + evpn.mobility(7), services,
                             evpn.pmsi(LOWER)))
    for nlri in routes:
        route = second.route(nlri)
        assert (route[bgp.PREFIX_SID], route[evpn.PMSI_TUNNEL]) == (services, evpn.pmsi(LOWER))
    first.send(evpn.withdraw(b"".join(routes)))
    second.read_until(lambda: not set(routes) & set(second.routes))


def test_bgp_can_be_taken_out_of_the_config_and_put_back(lab, pe, call):
    peer = call()
    peer.send(mac_route(BAD_MAC, address="10.0.10.7"), per_segment(ESI),
              evpn.announce(evpn.ip_prefix(RD, "10.8.0.0/16"), LOWER, VRF, bgp.service(UNICAST)))
    settle(pe, peer)
    cuts = [line + "\n" for line in CONFIG.splitlines()
            if line.startswith(("route-target", "remote-tag", "election-wait"))]
    with reloaded(pe, *((line, "") for line in cuts),
                  (CONFIG[CONFIG.index("[bgp]"):CONFIG.index("[vrf default]")], "")):
        assert not mac_at(pe, BAD_MAC) and find(pe, "show segments")["forwarder"] == "self"
    settle(pe, call())
