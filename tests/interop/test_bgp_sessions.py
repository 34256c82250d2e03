"""Reflection, timers, collisions and restarts, and peers that stall, flap or flood, by scripted peers."""

import contextlib
import struct
import time

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import Ether

import bgp_bytes as bgp
from bgp_bytes import OPTIONAL, TRANSITIVE, WELL_KNOWN, attribute
from bgp_checks import (await_equal, await_error, await_peer, await_sids, complaints, decoded_cleanly,
                        installed, peer, peers, reloaded, write_frames)
from harness import Lab, wait_for
from harness.memory import cap_growth
from scripted_lab import (CUSTOMER_AS, NEXT_HOP, ROUTER, ROUTER_ID, SID, Callers, customer_route, route,
                          scripted_plan)
from scripted_peer import PORT, ScriptedPeer, bound_socket

PREFIX, NAMED = "10.9.0.0/24", "fd00:98::1"
VPN = [bgp.VPNV4, bgp.VPNV6]


def named_peer(pe, keys="passive = yes"):
    return reloaded(pe, ("[bgp]\n", f"[peer named]\naddress = {NAMED}\nreflect = yes\n{keys}\n[bgp]\n"))


def call(pe, **options):
    return ScriptedPeer.call(pe.lab["far"], NAMED, ROUTER, **options)


def table(size, version=0):
    """UPDATEs of ten routes, no two with the same attributes. `version` is in their MED."""
    return b"".join(bgp.update(
        bgp.reach(bgp.VPNV4, NEXT_HOP, b"".join(
            bgp.nlri(f"11.{n >> 8}.{n & 255}.0/24", bgp.rd(65000, 4)) for n in range(first, first + 10))),
        *bgp.vpn_path(bgp.service(SID)).values(),
        attribute(OPTIONAL, bgp.MED, struct.pack("!HH", version, first)),
        attribute(TRANSITIVE, bgp.COMMUNITIES, b"".join(struct.pack("!HH", 1, n) for n in range(50))),
    ) for first in range(0, size, 10))


def test_tshark_would_complain(tmp_path):
    cut = route(PREFIX, {bgp.ORIGIN: attribute(WELL_KNOWN, bgp.ORIGIN, bytes(2))})
    frames = [Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / IP() / segment for segment in (
        TCP(sport=1, dport=PORT, flags="A") / route(PREFIX), TCP(sport=2, dport=PORT, flags="A") / cut,
        TCP(sport=3, dport=PORT, flags="A", chksum=1) / route(PREFIX))]
    assert [row[0] for row in complaints(write_frames(tmp_path / "pcap", map(bytes, frames)))] == ["2", "3"]


def test_reflection_changes_only_what_rfc_4456_says(pe, callers):
    services = bytearray(bgp.service("5f00:0:4::", bgp.END_DT4, (32, 16, 16, 0, 16, 48),
                                     extra=bgp.tlv(200, b"abc")))
    services[9] = 0x5a  # the service's reserved octet
    sent = {bgp.PREFIX_SID: (TRANSITIVE, bytes(services)), bgp.MED: (OPTIONAL, struct.pack("!I", 5)),
            bgp.AS_PATH: (WELL_KNOWN, bgp.as_path(4200000000)), bgp.ORIGIN: (WELL_KNOWN, b"\1"),
            bgp.LOCAL_PREF: (WELL_KNOWN, struct.pack("!I", 7)),
            bgp.EXTENDED_COMMUNITIES: (TRANSITIVE, bgp.target(65000, 999)),
            200: (TRANSITIVE, bytes(300)), 201: (OPTIONAL, b"not passed on")}
    sender, listener = callers.connection().establish("10.9.9.9"), callers.pe()
    sender.send(route(PREFIX, {code: attribute(flags, code, value) for code, (flags, value) in sent.items()},
                      label=0xe0010))
    del sent[201]
    assert listener.route(PREFIX) == bgp.Route(
        PREFIX, bgp.rd(65000, 4), b"\xe0\x01\x01", bytes(8) + bgp.packed(NEXT_HOP), sent | {
            200: (TRANSITIVE | bgp.PARTIAL, bytes(300)),
            bgp.ORIGINATOR_ID: (OPTIONAL, bgp.packed("10.9.9.9")),
            bgp.CLUSTER_LIST: (OPTIONAL, bgp.packed(ROUTER_ID))})
    sender.route(callers.settle(listener))
    assert PREFIX not in sender.routes


def test_a_route_that_has_been_through_our_cluster_is_not_reflected(pe, callers):
    sender, listener = callers.pe(), callers.pe()
    sender.send(route(PREFIX, {10: attribute(OPTIONAL, bgp.CLUSTER_LIST, bgp.packed(ROUTER_ID))}))
    listener.route(callers.settle(sender))
    assert PREFIX not in listener.routes and not installed(pe, "red", PREFIX)


def test_a_route_that_no_longer_fits_a_message_is_withdrawn(callers):
    sender, listener = callers.pe(), callers.pe()
    sender.send(route(PREFIX))
    listener.route(PREFIX)
    sender.send(route(PREFIX, {200: attribute(TRANSITIVE, 200, bytes(4096 - 4 - len(route(PREFIX))))}))
    listener.read_until(lambda: PREFIX not in listener.routes)


def test_a_peer_with_two_octet_as_numbers(pe, callers):
    with decoded_cleanly(pe, "eth1", "eth2"):
        old, far = callers.customer(offers=[]), callers.pe()
        far.send(route(PREFIX, bgp.path(4200000000)))
        attributes = old.route(PREFIX).attributes
        assert attributes[bgp.AS_PATH][1] == bgp.as_path(65000, bgp.AS_TRANS, width=2)
        assert attributes[bgp.AS4_PATH] == (TRANSITIVE, bgp.as_path(65000, 4200000000))
        old.send(customer_route(old, "10.8.0.0/24", {
            bgp.AS_PATH: attribute(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(CUSTOMER_AS, bgp.AS_TRANS, width=2)),
            bgp.AS4_PATH: attribute(TRANSITIVE, bgp.AS4_PATH, bgp.as_path(4200000001))}))
        attributes = far.route("10.8.0.0/24").attributes
        assert attributes[bgp.AS_PATH][1] == bgp.as_path(CUSTOMER_AS, 4200000001)
        assert bgp.AS4_PATH not in attributes


@pytest.mark.parametrize("community, passed_on", [(0xffffff01, {"pe"}), (0xffffff02, set())],
                         ids=["NO_EXPORT", "NO_ADVERTISE"])
def test_well_known_communities(callers, community, passed_on):
    sender, listeners = callers.pe(), {"pe": callers.pe(), "customer": callers.customer()}
    sender.send(route(PREFIX, {8: attribute(TRANSITIVE, bgp.COMMUNITIES, struct.pack("!I", community))}))
    callers.settle(sender)
    sender.send(route("10.10.0.0/24"))
    for listener in listeners.values():
        listener.route("10.10.0.0/24")
    assert {name for name, listener in listeners.items() if PREFIX in listener.routes} == passed_on


def test_messages_may_arrive_an_octet_at_a_time(pe, callers):
    sender = callers.pe()
    for octet in route(PREFIX):
        sender.send(bytes([octet]))
        time.sleep(0.001)
    await_sids(pe, "red", PREFIX, SID)


@pytest.mark.parametrize("identifier, survivor", [("10.0.99.255", "ours"), ("10.0.100.1", "theirs")])
def test_collision_keeps_the_call_of_the_higher_identifier(pe, identifier, survivor):
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(bound_socket(pe.lab["far"], NAMED, PORT))
        listener.listen()
        stack.enter_context(named_peer(pe, keys=""))
        calls = {"ours": stack.enter_context(ScriptedPeer(listener.accept()[0])),
                 "theirs": stack.enter_context(call(pe))}
        for each in calls.values():
            each.expect(bgp.OPEN)
        for each in calls.values():
            each.send(bgp.open_message(65000, identifier, bgp.capabilities(65000, VPN)))
        kept = calls.pop(survivor)
        assert calls.popitem()[1].last_words() == b"\6\7"
        kept.expect(bgp.KEEPALIVE)
        kept.send(bgp.message(bgp.KEEPALIVE), route(PREFIX))
        await_sids(pe, "red", PREFIX, SID)


def test_a_second_call_does_not_end_an_established_session(pe):
    with named_peer(pe), call(pe) as first:
        first.establish("10.9.9.9").send(route(PREFIX))
        await_sids(pe, "red", PREFIX, SID)
        with call(pe) as second, pytest.raises((EOFError, ConnectionError, AssertionError)):
            second.establish("10.9.9.9")
        first.send(route("10.10.0.0/24"))
        await_sids(pe, "red", "10.10.0.0/24", SID)
        assert installed(pe, "red", PREFIX)


def test_a_silent_peer_is_sent_keepalives_until_the_hold_timer_expires(pe):
    with named_peer(pe), decoded_cleanly(pe, "eth1"), call(pe) as silent:
        silent.establish("10.9.9.9", hold_time=3).send(route(PREFIX))
        silent.expect(bgp.KEEPALIVE)
        assert silent.last_words() == b"\4\0"
        await_error(pe, "named", "hold time")
        await_sids(pe, "red", PREFIX)


@pytest.mark.parametrize("command, subcode", [("clear bgp named", 4), ("reload", 3)])
def test_we_say_why_we_end_a_session(pe, command, subcode):
    without = pe.config
    with named_peer(pe), decoded_cleanly(pe, "eth1"), call(pe) as far:
        far.establish("10.9.9.9")
        await_peer(pe, "named", state="established")
        pe.config = without
        pe.ctl(command)
        assert far.last_words()[:2] == bytes([6, subcode])


def test_a_daemon_that_stops_says_goodbye():
    with Lab(scripted_plan()) as lab, Callers(lab) as callers:
        far = callers.pe()
        callers.settle(far)
        lab["pe"].stop()
        words = far.expect(bgp.NOTIFICATION)
        assert words[:2] == b"\6\2" and words[2] == len(words[3:]) and words[3:].decode()


def restarting(pe, seconds, forwarding=True):
    return call(pe).establish("10.9.9.9", offers=[
        *bgp.capabilities(65000, VPN), bgp.graceful_restart(seconds, [bgp.VPNV4], forwarding)])


@pytest.mark.parametrize("ending", ["timer", "End-of-RIB", "forwarding lost"])
def test_stale_routes_go(pe, ending):
    with named_peer(pe):
        with restarting(pe, 3 if ending == "timer" else 600) as far:
            far.send(route(PREFIX), route("fd00:9::/64"))
            await_sids(pe, "red", "fd00:9::/64", SID)
        await_sids(pe, "red", "fd00:9::/64")
        assert installed(pe, "red", PREFIX)
        with contextlib.ExitStack() as stack:
            if ending != "timer":
                far = stack.enter_context(restarting(pe, 600, forwarding=ending == "End-of-RIB"))
                far.send(route("10.10.0.0/24"))
                await_sids(pe, "red", "10.10.0.0/24", SID)
            if ending == "End-of-RIB":
                assert installed(pe, "red", PREFIX)
                far.send(bgp.update(bgp.unreach(bgp.VPNV4)))
            await_sids(pe, "red", PREFIX)
    await_sids(pe, "red", "10.10.0.0/24")


def test_a_notification_is_no_graceful_restart(pe):
    with named_peer(pe), restarting(pe, 600) as far:
        far.send(route(PREFIX))
        await_sids(pe, "red", PREFIX, SID)
        far.send(bgp.message(bgp.NOTIFICATION, b"\6\4"))
        await_sids(pe, "red", PREFIX)


def test_send_hold_timer_drops_a_peer_that_talks_and_never_reads(pe, callers):
    def dropped():
        with contextlib.suppress(ConnectionError):
            deaf.send(bgp.message(bgp.KEEPALIVE))
        return "send hold" in peer(pe, "named").get("last_error", "").lower()

    callers.pe().send(table(60_000), table(60_000, 1))
    with named_peer(pe, "passive = yes\nhold-time = 3\nsend-hold-time = 4"), call(pe, window=2048) as deaf:
        deaf.establish("10.9.9.9", hold_time=3)
        wait_for(dropped, "the send hold timer", 30)


@pytest.fixture
def capped():
    """Callers of a daemon whose memory may grow by 40 MiB."""
    with Lab(scripted_plan()) as lab, Callers(lab) as callers:
        callers.settle(callers.pe())
        cap_growth(lab["pe"].pid, 40)
        yield callers


def test_a_peer_that_stops_reading_is_owed_only_the_last_word(capped):
    """100 MB of changes go by."""
    sender, deaf, versions = capped.pe(), capped.pe(window=4096), [table(2000, version) for version in (1, 2)]
    for _ in range(100_000_000 // len(b"".join(versions))):
        sender.send(*versions)
    sender.send(table(2000, 3))
    capped.settle(sender)
    last = set()
    while len(last) < 2000:
        last |= {each.prefix for each in bgp.read_update(deaf.expect(bgp.UPDATE))
                 if each.attributes.get(bgp.MED, (0, b""))[1][:2] == b"\0\3"}


def test_a_flood_of_refresh_requests_and_bad_updates_costs_no_memory_and_little_log(capped):
    sender, pe = capped.pe(window=4096), capped.lab["pe"]
    capped.pe().send(table(2000))
    refresh = bgp.message(bgp.ROUTE_REFRESH, struct.pack("!HH", *bgp.VPNV4))
    sender.send((refresh + route(PREFIX, {bgp.ORIGIN: b""})) * 20_000)
    capped.settle(sender)
    assert len(pe.log().splitlines()) < 200


def test_flapping_peers_leave_nothing_behind(capped):
    pe, routes = capped.lab["pe"], table(5000)
    for _ in range(100):
        with capped.pe() as flapping:
            flapping.send(routes)
            flapping.route("fd00:c1::/64")
    await_equal(lambda: sum(each["received"] for each in peers(pe)), 1)
    await_equal(lambda: len(pe.ctl("show routes vrf red origin bgp")["routes"]), 1)
    await_equal(lambda: [each["state"] for each in peers(pe)].count("established"), 1)


def test_callers_that_never_speak_do_not_keep_a_peer_out(capped):
    for _ in range(200):
        with contextlib.suppress(OSError):
            capped.connection()
    capped.settle(capped.pe())
