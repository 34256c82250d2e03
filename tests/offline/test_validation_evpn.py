"""C-Types 10 to 13 at the responder (draft-liu-bess-srv6-evpn-validation 5)."""

import pytest

from evpn_frames import (
    A, B, C, D, ESI, EVERYONE, NODE, OTHER_ESI, answer, ask_for, bridge, evi, flood, frame, from_core, marked,
    port, routed, section, unicast, vrf,
)
from validation_messages import (
    MAX_ET, MISMATCH, PASSED, assert_every_field_counts, codes, evpn_ad, evpn_mac, evpn_multicast,
    evpn_prefix, payload, request,
)

RD, VRF_RD = "65000:1", "65100:1"
UNICAST, FLOOD, ROUTED, WIRE, TRUNK = unicast(1), flood(1), routed(1), "5f00:0:1:d::", "5f00:0:1:e::"
HOSTS = [f"mac = {A} port one ip 10.0.0.1", f"mac = {A} port one ip fd00:a::1", f"mac = {B} port dual",
         f"mac = {C} sid {unicast(3)} ip 10.0.0.3"]
DUAL = port("dual", "evi = 10", "segment = es") + section("segment es", f"esi = {ESI}")
GATEWAY = ["vrf = blue", "address = 10.0.0.254/24, fd00:a::fe/64"]
ROUTES = vrf("route = 10.1.0.0/16 via 10.0.0.1", "route = 10.2.0.0/16 gateway 10.0.0.1",
             "route = fd00:2::/48 gateway fd00:a::1", f"route = 10.3.0.0/16 via 10.0.0.2 esi {ESI}",
             f"route = 10.4.0.0/16 sid {routed(3)}", f"route = 10.0.0.3/32 sid {routed(3)}")

BRIDGED = bridge(*HOSTS) + DUAL
SYMMETRIC = bridge(*HOSTS, *GATEWAY) + DUAL + ROUTES
ASYMMETRIC = bridge(*HOSTS, *GATEWAY, "irb = asymmetric") + DUAL + ROUTES
TAGGED = bridge(*HOSTS, "ethernet-tag = 7") + DUAL
AWARE = (evi("vlan-aware = yes", f"mac = {A} port one") + port("one", "evi = 10", "vlan = 100")
         + port("two", "evi = 10", "vlan = 200") + DUAL.replace("evi = 10", "evi = 10\nvlan = 200"))
OWN_RD = BRIDGED + "rd = 65002:1\n"
STANDBY = TAGGED + "mode = single-active\npeer = fd00::2\n"


def wire(name, tag, *keys):
    return port(name, *keys) + section(
        f"vpws {name}", f"port = {name}", f"rd = 65003:{tag}", f"ethernet-tag = {tag}")


WIRES = (NODE + wire("one", 100) + wire("two", 200, "vlan = 2")
         + wire("dual", 300, "vlan = 3", "segment = es") + section("segment es", f"esi = {ESI}")
         + section(f"sid {WIRE}", "behavior = End.DX2", "vpws = one")
         + section(f"sid {TRUNK}", "behavior = End.DX2V", "vpws = two, dual"))


def down(config, *names):
    for name in names:
        config = config.replace(f"[port {name}]", f"[port {name}]\nenabled = no")
    return config


RIGHT = {
    "mac": (BRIDGED, UNICAST, evpn_mac(RD, A)),
    "mac on a segment": (TAGGED, UNICAST, evpn_mac(RD, B, esi=ESI, tag=7)),
    "mac in a VLAN": (AWARE, UNICAST, evpn_mac(RD, A, tag=100)),
    "ARP binding": (BRIDGED, UNICAST, evpn_mac(RD, A, "10.0.0.1")),
    "ND binding": (ASYMMETRIC, UNICAST, evpn_mac(RD, A, "fd00:a::1")),
    "IPv4 host of a VRF": (SYMMETRIC, ROUTED, evpn_mac(RD, A, "10.0.0.1")),
    "IPv6 host of a VRF": (SYMMETRIC, ROUTED, evpn_mac(VRF_RD, A, "fd00:a::1")),
    "multicast": (TAGGED, FLOOD, evpn_multicast(RD, "fd00::1", tag=7)),
    "multicast from IPv4": (BRIDGED.replace("= fd00::1\n", "= fd00::1, 10.9.9.9\n"), FLOOD,
                            evpn_multicast(RD, "10.9.9.9")),
    "aliasing": (BRIDGED, UNICAST, evpn_ad(RD, ESI)),
    "aliasing in a VLAN": (AWARE, UNICAST, evpn_ad(RD, ESI, 200)),
    "segment": (BRIDGED, FLOOD, evpn_ad(RD, ESI, MAX_ET)),
    "segment by its own RD": (OWN_RD, UNICAST, evpn_ad("65002:1", ESI, MAX_ET)),
    "segment at the node's address": (BRIDGED, "fd00::1", evpn_ad(RD, ESI, MAX_ET)),
    "vpws": (WIRES, WIRE, evpn_ad("65003:100", tag=100)),
    "vpws on a segment": (WIRES, TRUNK, evpn_ad("65003:300", ESI, 300)),
    "prefix": (SYMMETRIC, ROUTED, evpn_prefix(VRF_RD, "10.0.0.0/24")),
    "prefix by ESI": (SYMMETRIC, UNICAST, evpn_prefix(VRF_RD, "10.3.0.0/16", esi=ESI)),
    "IPv6 prefix by gateway": (ASYMMETRIC, UNICAST, evpn_prefix(VRF_RD, "fd00:2::/48", gateway="fd00:a::1")),
}


@pytest.mark.parametrize("case", RIGHT)
def test_right_then_wrong_in_each_field(case):
    assert_every_field_counts(*RIGHT[case])


def test_prefix_objects_have_the_lengths_that_the_draft_gives():
    assert [len(payload(RIGHT[case][2])) for case in ("prefix", "IPv6 prefix by gateway")] == [32, 56]


CASES = {
    "zero ESI is no wildcard": (BRIDGED, UNICAST, evpn_mac(RD, B), MISMATCH),
    "zero tag is no wildcard": (TAGGED, UNICAST, evpn_mac(RD, A), MISMATCH),
    "zero RD is no wildcard": (BRIDGED, UNICAST, evpn_mac("0:0", A), MISMATCH),
    "mac behind another PE": (BRIDGED, UNICAST, evpn_mac(RD, C), MISMATCH),
    "mac on a dead port": (down(BRIDGED, "one"), UNICAST, evpn_mac(RD, A), MISMATCH),
    "mac of another VLAN": (AWARE, UNICAST, evpn_mac(RD, A, tag=200), MISMATCH),
    "mac at a wire": (WIRES, WIRE, evpn_mac("65003:100", A, tag=100), MISMATCH),
    "mac at a plain address": (BRIDGED, "fd00::1", evpn_mac(RD, A), MISMATCH),
    "another host's address": (BRIDGED, UNICAST, evpn_mac(RD, B, "10.0.0.1", ESI), MISMATCH),
    "symmetric IRB skips the binding": (SYMMETRIC, UNICAST, evpn_mac(RD, A, "10.0.0.9"), PASSED),
    "symmetric IRB still checks the mac": (SYMMETRIC, UNICAST, evpn_mac(RD, D, "10.0.0.1"), MISMATCH),
    "mac alone at a VRF": (SYMMETRIC, ROUTED, evpn_mac(RD, A), MISMATCH),
    "remote host at a VRF": (SYMMETRIC, ROUTED, evpn_mac(RD, C, "10.0.0.3"), MISMATCH),
    "host on a dead port at a VRF": (down(SYMMETRIC, "one"), ROUTED, evpn_mac(RD, A, "10.0.0.1"), MISMATCH),
    "multicast at the unicast SID": (BRIDGED, UNICAST, evpn_multicast(RD, "fd00::1"), MISMATCH),
    "multicast in a VLAN": (AWARE, FLOOD, evpn_multicast(RD, "fd00::1", 200), PASSED),
    "multicast in no VLAN": (AWARE, FLOOD, evpn_multicast(RD, "fd00::1"), MISMATCH),
    "segment with an argument": (BRIDGED, FLOOD + "5", evpn_ad(RD, ESI, MAX_ET), PASSED),
    "segment by the EVI's RD in place of its own": (OWN_RD, UNICAST, evpn_ad(RD, ESI, MAX_ET), MISMATCH),
    "aliasing by the segment's RD": (OWN_RD, UNICAST, evpn_ad("65002:1", ESI), MISMATCH),
    "segment of another EVI": (BRIDGED + section("evi 11") + section(f"sid {WIRE}", "behavior = End.DT2U",
                               "evi = 11"), WIRE, evpn_ad(RD, ESI, MAX_ET), MISMATCH),
    "segment at a VRF": (SYMMETRIC, ROUTED, evpn_ad(RD, ESI, MAX_ET), MISMATCH),
    "segment that is none": (BRIDGED, UNICAST, evpn_ad(RD, tag=MAX_ET), MISMATCH),
    "dead segment": (down(BRIDGED, "dual"), FLOOD, evpn_ad(RD, ESI, MAX_ET), MISMATCH),
    "aliasing on a dead port": (down(BRIDGED, "dual"), UNICAST, evpn_ad(RD, ESI), MISMATCH),
    "aliasing in a VLAN that is not on the segment": (AWARE, UNICAST, evpn_ad(RD, ESI, 100), MISMATCH),
    "the standby has the segment": (STANDBY, FLOOD, evpn_ad(RD, ESI, MAX_ET), PASSED),
    "the standby is no alias": (STANDBY, UNICAST, evpn_ad(RD, ESI, 7), MISMATCH),
    "vpws on a dead port": (down(WIRES, "two"), TRUNK, evpn_ad("65003:200", tag=200), MISMATCH),
    "vpws beside a dead port": (down(WIRES, "dual"), TRUNK, evpn_ad("65003:200", tag=200), PASSED),
    "vpws of another SID": (WIRES, WIRE, evpn_ad("65003:200", tag=200), MISMATCH),
    "segment of a vpws": (WIRES, TRUNK, evpn_ad("65003:300", ESI, MAX_ET), PASSED),
    "prefix with no index": (SYMMETRIC, UNICAST, evpn_prefix(VRF_RD, "10.1.0.0/16"), PASSED),
    "a next hop is no gateway": (SYMMETRIC, ROUTED, evpn_prefix(VRF_RD, "10.1.0.0/16", gateway="10.0.0.1"),
                                 MISMATCH),
    "zero gateway is no wildcard": (SYMMETRIC, ROUTED, evpn_prefix(VRF_RD, "10.2.0.0/16"), MISMATCH),
    "prefix without its ESI": (SYMMETRIC, ROUTED, evpn_prefix(VRF_RD, "10.3.0.0/16"), MISMATCH),
    "prefix by another ESI": (SYMMETRIC, ROUTED, evpn_prefix(VRF_RD, "10.3.0.0/16", OTHER_ESI), MISMATCH),
    "prefix by the EVI's RD": (SYMMETRIC, UNICAST, evpn_prefix(RD, "10.1.0.0/16"), MISMATCH),
    "prefix in the core": (SYMMETRIC, ROUTED, evpn_prefix(VRF_RD, "10.4.0.0/16"), MISMATCH),
    "prefix at an EVI without IRB": (BRIDGED, UNICAST, evpn_prefix(RD, "10.0.0.0/24"), MISMATCH),
    "prefix behind dead ports": (down(SYMMETRIC, "one", "two", "dual"), ROUTED,
                                 evpn_prefix(VRF_RD, "10.1.0.0/16"), MISMATCH),
    "prefix whose gateway is behind another PE": (
        SYMMETRIC.replace("gateway 10.0.0.1", "gateway 10.0.0.3"), ROUTED,
        evpn_prefix(VRF_RD, "10.2.0.0/16", gateway="10.0.0.3"), MISMATCH),
    "prefix on a dead segment": (down(SYMMETRIC, "dual"), ROUTED, evpn_prefix(VRF_RD, "10.3.0.0/16", ESI),
                                 MISMATCH),
    "prefix whose gateway is on a dead port": (
        down(SYMMETRIC, "one"), ROUTED, evpn_prefix(VRF_RD, "10.2.0.0/16", gateway="10.0.0.1"), MISMATCH),
}


@pytest.mark.parametrize("case", CASES)
def test_the_answer_comes_from_the_tables(case):
    config, target, thing, code = CASES[case]
    assert codes(config, [request(target, thing)]) == [code]


@pytest.mark.parametrize("later, code", [
    (("two", frame(B, EVERYONE), 299), PASSED),
    (("two", frame(B, EVERYONE), 301), MISMATCH),
    (from_core(FLOOD, frame(D, EVERYONE), marked(3)), MISMATCH),
], ids=["fresh", "aged", "moved away"])
@pytest.mark.parametrize("address, other", [("10.0.0.4", "10.0.0.5"), ("fd00:a::4", "fd00:a::5")])
def test_what_was_learned_passes_while_it_lasts(address, other, later, code):
    requests = [request(UNICAST, evpn_mac(RD, D)), request(UNICAST, evpn_mac(RD, D, address))]
    for heard in (ask_for(other, D, address), answer(address, D, other, B)):
        assert codes(bridge(), requests, [("one", heard), later]) == [code, code]
