"""Malformed attributes and messages, and customers who ask for too much."""

import struct

import pytest

import bgp_bytes as bgp
from bgp_bytes import OPTIONAL, TRANSITIVE, WELL_KNOWN, attribute
from bgp_checks import await_sids, installed, learned, own_sid, peer
from harness import wait_for
from scripted_lab import CUSTOMER_AS, NEXT_HOP, SID, customer_route, route

PREFIX, OTHER_SID = "10.9.0.0/24", "5f00:0:4:e001::"


def changed(flags, code, value):
    return {code: attribute(flags, code, value)}


def prefix_sid(value):
    return changed(TRANSITIVE, bgp.PREFIX_SID, value)


def logged(pe, address, word):
    return [line for line in pe.log().splitlines() if address in line and word.lower() in line.lower()]


# RFC 7606 3, 4 and 7, RFC 8092 6 and RFC 9252 7. The first word of each name is looked for in the log.
WITHDRAWING = {
    "ORIGIN undefined": changed(WELL_KNOWN, bgp.ORIGIN, b"\3"),
    "ORIGIN long": changed(WELL_KNOWN, bgp.ORIGIN, bytes(2)),
    "ORIGIN optional": changed(TRANSITIVE, bgp.ORIGIN, b"\0"),
    "ORIGIN missing": {bgp.ORIGIN: b""},
    "AS_PATH missing": {bgp.AS_PATH: b""},
    "AS_PATH overrun": changed(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(1, 2)[:-1]),
    "AS_PATH underrun": changed(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(1) + b"\2"),
    "AS_PATH empty segment": changed(WELL_KNOWN, bgp.AS_PATH, b"\2\0"),
    "AS_PATH segment type": changed(WELL_KNOWN, bgp.AS_PATH, b"\7" + bgp.as_path(1)[1:]),
    "MULTI_EXIT_DISC short": changed(OPTIONAL, bgp.MED, bytes(3)),
    "LOCAL_PREF long": changed(WELL_KNOWN, bgp.LOCAL_PREF, bytes(5)),
    "COMMUNITIES empty": changed(TRANSITIVE, bgp.COMMUNITIES, b""),
    "COMMUNITIES odd": changed(TRANSITIVE, bgp.COMMUNITIES, bytes(6)),
    "ORIGINATOR_ID short": changed(OPTIONAL, bgp.ORIGINATOR_ID, bytes(3)),
    "CLUSTER_LIST odd": changed(OPTIONAL, bgp.CLUSTER_LIST, bytes(5)),
    "EXTENDED odd": changed(TRANSITIVE, bgp.EXTENDED_COMMUNITIES, bgp.target(65000, 100) + b"\0"),
    "LARGE odd": changed(TRANSITIVE, bgp.LARGE_COMMUNITIES, bytes(13)),
    "attribute beyond the list": {99: attribute(TRANSITIVE, 99, bytes(9))[:-1]},
    "attribute of two octets": {99: bytes([TRANSITIVE, 99])},
    "SID service empty": prefix_sid(bgp.tlv(5, b"")),
    "SID service cut": prefix_sid(bgp.service(SID)[:-1]),
    "SID information short": prefix_sid(bgp.tlv(5, b"\0" + bgp.tlv(1, bytes(20)))),
    "SID structure cut": prefix_sid(bgp.tlv(5, b"\0" + bgp.tlv(1, bgp.service(SID)[7:-1]))),
}


@pytest.mark.parametrize("name", WITHDRAWING)
def test_malformed_attribute_withdraws_its_route_and_keeps_the_session(pe, callers, name):
    sender, listener = callers.pe(), callers.pe()
    sender.send(route(PREFIX))
    listener.route(PREFIX)
    sender.send(route(PREFIX, WITHDRAWING[name]))
    callers.settle(sender)
    assert not installed(pe, "red", PREFIX)
    listener.read_until(lambda: PREFIX not in listener.routes)
    assert logged(pe, sender.address, name.split()[0]), pe.log()[-500:]


HARMLESS = {
    "long ATOMIC_AGGREGATE": changed(WELL_KNOWN, bgp.ATOMIC_AGGREGATE, b"\0"),
    "short AGGREGATOR": changed(TRANSITIVE, bgp.AGGREGATOR, bytes(6)),
    "second LOCAL_PREF": {99: attribute(WELL_KNOWN, bgp.LOCAL_PREF, b"")},
    "second service": prefix_sid(bgp.service(SID) + bgp.service(OTHER_SID)),
    "unknown TLVs": prefix_sid(bgp.service(SID, extra=bgp.tlv(200, b"abc"))),
    "unknown behavior": prefix_sid(bgp.service(SID, 0x7777)),
    "End.DX4": prefix_sid(bgp.service(SID, bgp.END_DX4)),
    "long form of a length": {bgp.ORIGIN: struct.pack("!BBHB", WELL_KNOWN | bgp.LONG, bgp.ORIGIN, 1, 0)},
}


@pytest.mark.parametrize("name", HARMLESS)
def test_route_survives(pe, callers, name):
    callers.pe().send(route(PREFIX, HARMLESS[name]))
    await_sids(pe, "red", PREFIX, SID)


UNUSABLE = {
    "no attribute": {bgp.PREFIX_SID: b""},
    "layer 2 service": prefix_sid(b"\6" + bgp.service(SID, bgp.END_DX2)[1:]),
    "other family": prefix_sid(bgp.service(SID, bgp.END_DT6)),
    "transit behavior": prefix_sid(bgp.service(SID, bgp.END)),
    "more bits than a label": prefix_sid(bgp.service(SID, structure=(32, 16, 24, 0, 24, 48))),
    "bits beyond the function": prefix_sid(bgp.service(SID, structure=(32, 16, 16, 0, 16, 120))),
    "more than 128 bits": prefix_sid(bgp.service(SID, structure=(64, 64, 16, 0, 0, 0))),
    "unknown behavior with an argument": prefix_sid(bgp.service(SID, 0x7777, (32, 16, 16, 16, 0, 0))),
    "multicast SID": prefix_sid(bgp.service("ff02::1")),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_route_with_no_usable_sid_is_shown_and_loses_to_a_worse_one(pe, callers, name):
    bad, good = callers.pe(), callers.pe()
    bad.send(route(PREFIX, UNUSABLE[name] | bgp.path(local_pref=200)))
    callers.settle(bad)
    (shown,) = learned(pe, f"vrf red {PREFIX}")
    assert "SID" in shown["unused"] and not installed(pe, "red", PREFIX)
    good.send(route(PREFIX, sid=OTHER_SID))
    await_sids(pe, "red", PREFIX, OTHER_SID)


REACH = bgp.reach(bgp.VPNV4, NEXT_HOP, bgp.nlri(PREFIX, bgp.rd(65000, 4)))
PATH = b"".join(bgp.path().values())

# The message, and how the NOTIFICATION may start (RFC 4271 6, RFC 4760 7, RFC 7606 3 and 5).
FATAL = {
    "marker": (b"\0" + bgp.message(bgp.KEEPALIVE)[1:], b"\1\1"),
    "too short": (bgp.MARKER + b"\0\x12\4", b"\1\2\0\x12"),
    "too long": (bgp.MARKER + b"\x10\x01\2", b"\1\2\x10\x01"),
    "long KEEPALIVE": (bgp.message(bgp.KEEPALIVE, b"\0"), b"\1\2\0\x14"),
    "short UPDATE": (bgp.message(bgp.UPDATE, bytes(3)), b"\1\2\0\x16"),
    "type": (bgp.message(77), b"\1\3\x4d"),
    "second OPEN": (bgp.open_message(65000, "10.9.9.9", []), b"\5"),
    "withdrawn length": (bgp.message(bgp.UPDATE, b"\0\x09\0\0"), b"\3\1"),
    "attribute length": (bgp.message(bgp.UPDATE, b"\0\0\0\x09"), b"\3\1"),
    "two MP_REACH_NLRI": (bgp.update(REACH, REACH, PATH), b"\3\1"),
    "33 bits": (bgp.update(PATH, routes=b"\x21" + bytes(5)), b"\3\x0a"),
    "VPN route with no RD": (bgp.update(bgp.reach(bgp.VPNV4, NEXT_HOP, bgp.nlri(PREFIX)), PATH), b"\3\x09"),
    "VPN route cut": (bgp.update(bgp.unreach(bgp.VPNV4, b"\x70" + bytes(5))), b"\3\x09"),
    "next hop length": (bgp.update(attribute(OPTIONAL, bgp.MP_REACH, b"\0\1\x80\5" + bytes(6)), PATH),
                        b"\3\x09"),
}


@pytest.mark.parametrize("name", FATAL)
def test_malformed_message_ends_that_session_alone(pe, callers, name):
    sender, other = callers.pe(), callers.pe()
    sender.send(route(PREFIX))
    other.route(PREFIX)
    message, notification = FATAL[name]
    sender.send(message)
    assert sender.last_words().startswith(notification)
    other.read_until(lambda: PREFIX not in other.routes)
    callers.settle(other)
    assert logged(pe, sender.address, "down"), pe.log()[-500:]


def opening(asn=65000, identifier="10.9.9.9", offers=None, **options):
    return bgp.open_message(asn, identifier, offers or bgp.capabilities(asn, [bgp.VPNV4]), **options)


BAD_OPENINGS = {
    "version": (opening(version=3), b"\2\1\0\4"),
    "AS": (opening(65001), b"\2\2"),
    "AS in the capability": (opening(offers=bgp.capabilities(4200000000, [bgp.VPNV4])), b"\2\2"),
    "zero identifier": (opening(identifier="0.0.0.0"), b"\2\3"),
    "our identifier": (opening(identifier="10.0.100.0"), b"\2\3"),
    "parameter": (bgp.message(bgp.OPEN, opening()[19:28] + b"\2\x63\0"), b"\2\4"),
    "hold time": (opening(hold_time=2), b"\2\6"),
    "no common family": (opening(offers=bgp.capabilities(65000, [bgp.IPV6])), b"\2\7"),
    "cut capability": (opening(offers=[b"\1\4\0"]), b"\2\0"),
    "UPDATE first": (bgp.update(), b"\5"),
    "KEEPALIVE first": (bgp.message(bgp.KEEPALIVE), b"\5"),
    "not BGP": (b"GET / HTTP/1.1\r\nHost: pe\r\n\r\n", b"\1\1"),
}


@pytest.mark.parametrize("name", BAD_OPENINGS)
def test_bad_opening_is_refused(pe, callers, name):
    caller = callers.connection()
    message, notification = BAD_OPENINGS[name]
    caller.send(message)
    assert caller.last_words().startswith(notification)
    wait_for(lambda: logged(pe, caller.address, ""), "a line in the log")


def test_a_shutdown_message_stays_text(pe, callers):
    caller, text = callers.pe(), "bye \x1b[2J\n\"ü".encode() + b"\xff"
    callers.settle(caller)
    caller.send(bgp.message(bgp.NOTIFICATION, bytes([6, 2, len(text)]) + text))
    wait_for(lambda: logged(pe, caller.address, "shut"))
    assert "\x1b" not in pe.log() + pe.ctl_text("show bgp").stdout + pe.ctl_text("metrics").stdout


def test_a_customers_targets_and_sids_lead_nowhere(pe, callers):
    customer, far = callers.customer(), callers.pe()
    claims = (changed(TRANSITIVE, bgp.EXTENDED_COMMUNITIES, bgp.target(65000, 200) + bgp.color(7))
              | prefix_sid(bgp.service(own_sid(pe, "blue")))
              | changed(WELL_KNOWN, bgp.LOCAL_PREF, struct.pack("!I", 999)))
    customer.send(route("10.8.0.0/24", claims | bgp.path(CUSTOMER_AS)))
    customer.send(customer_route(customer, PREFIX, claims))
    attributes = far.route(PREFIX).attributes
    assert attributes[bgp.EXTENDED_COMMUNITIES][1] == bgp.target(65000, 100)
    assert attributes[bgp.PREFIX_SID][1] == bgp.service(own_sid(pe, "red"))
    assert attributes[bgp.LOCAL_PREF][1] == struct.pack("!I", 100)
    (path,) = installed(pe, "red", PREFIX)
    assert path["via"] == customer.address and "sid" not in path
    assert "10.8.0.0/24" not in far.routes
    assert not [each for each in pe.ctl("show routes vrf blue")["routes"] if each["origin"] == "bgp"]


def test_a_customer_is_told_no_target_and_no_sid(callers):
    customer = callers.customer()
    callers.pe().send(route(PREFIX, changed(OPTIONAL, bgp.CLUSTER_LIST, bytes(4))))
    assert sorted(customer.route(PREFIX).attributes) == [bgp.ORIGIN, bgp.AS_PATH, bgp.NEXT_HOP]


@pytest.mark.parametrize("changes", [
    changed(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(CUSTOMER_AS, 65000)),
    changed(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(65101)),
    changed(WELL_KNOWN, bgp.AS_PATH, b""),
    changed(WELL_KNOWN, bgp.NEXT_HOP, bgp.packed("10.1.0.1")),
    changed(WELL_KNOWN, bgp.NEXT_HOP, bgp.packed("224.0.0.5")),
    changed(WELL_KNOWN, bgp.NEXT_HOP, bgp.packed("10.77.0.1")),
], ids=["loop", "first AS", "empty path", "our address", "multicast next hop", "next hop with no route"])
def test_a_customers_impossible_route_goes_nowhere(pe, callers, changes):
    customer, far = callers.customer(), callers.pe()
    customer.send(customer_route(customer, PREFIX, changes), customer_route(customer, "10.10.0.0/24"))
    far.route("10.10.0.0/24")
    assert PREFIX not in far.routes and not installed(pe, "red", PREFIX)
    assert peer(pe, customer.address)["state"] == "established"
