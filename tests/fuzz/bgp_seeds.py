"""First inputs for fuzz_bgp.c, which describes their records."""

import struct
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "interop"))

import bgp_bytes as bgp  # noqa: E402
import evpn_bytes as evpn  # noqa: E402

CLIENT, OTHER_PE, CUSTOMER, UNDERLAY = ROLES = range(4)
RAW_OCTETS, CALL, ESTABLISH, HANG_UP, CLEAR, RELOAD, STALL, FRAME, FLAP = 0, *range(6, 14)
HOSTS = "02:00:00:00:00:01", "02:00:00:00:00:02"
FAMILIES = [bgp.IPV4, bgp.IPV6, bgp.VPNV4, bgp.VPNV6, evpn.EVPN]


def record(role, action, octets=b"", seconds=0):
    return struct.pack("!BBBH", role, action, seconds, len(octets)) + octets


def say(role, *messages):
    return b"".join(record(role, each[bgp.HEADER_SIZE - 1], each[bgp.HEADER_SIZE:]) for each in messages)


def extras(width=4):
    return [bgp.attribute(*each) for each in (
        (bgp.OPTIONAL, bgp.MED, bytes(4)), (bgp.WELL_KNOWN, bgp.ATOMIC_AGGREGATE, b""),
        (bgp.TRANSITIVE, bgp.AGGREGATOR, bgp.AS_TRANS.to_bytes(width, "big") + bytes(4)),
        (bgp.TRANSITIVE, bgp.COMMUNITIES, b"\0\1\0\1"), (bgp.OPTIONAL, bgp.ORIGINATOR_ID, b"\1\2\3\4"),
        (bgp.OPTIONAL, bgp.CLUSTER_LIST, bytes(4)), (bgp.TRANSITIVE, bgp.LARGE_COMMUNITIES, bytes(12)),
        (bgp.TRANSITIVE, 200, b"unknown"))]


def vpn_routes(role):
    for prefix, services, extended in (
            ("10.9.0.0/24", bgp.service("5f00:0:4:e000::"), bgp.target(65000, 100) + bgp.color(7)),
            ("fd00:9::/64", bgp.service("5f00:0:4::", bgp.END_DT6, (32, 16, 16, 0, 16, 48), bgp.tlv(9, b"x")),
             bgp.target(65000, 100) + bgp.target(65000, 200))):
        path = bgp.vpn_path(services, extended) | (bgp.path(65100) if role == UNDERLAY else {})
        routes = bgp.nlri(prefix, bgp.rd(65000, 4 + role % 2), 0xe0010)
        yield bgp.update(bgp.reach(bgp.family_of(prefix), f"fd00::{4 + role}", routes), *path.values(),
                         *extras())
        yield bgp.update(bgp.unreach(bgp.family_of(prefix), routes))


def plain_routes(next_hop, width=4):
    as_path = bgp.as_path(65100, bgp.AS_TRANS, width=width)
    path = bgp.vpn_path(bgp.service("5f00:0:1::"), bgp.target(65000, 200)) | {
        bgp.AS_PATH: bgp.attribute(bgp.WELL_KNOWN, bgp.AS_PATH, as_path),
        bgp.AS4_PATH: bgp.attribute(bgp.TRANSITIVE, bgp.AS4_PATH, bgp.as_path(4200000000)),
        bgp.NEXT_HOP: bgp.attribute(bgp.WELL_KNOWN, bgp.NEXT_HOP, bgp.packed(next_hop))}
    routes = bgp.nlri("10.9.0.0/24") + bgp.nlri("0.0.0.0/0")
    yield bgp.update(*path.values(), *extras(width), routes=routes)
    yield bgp.update(withdrawn=routes)
    yield bgp.update(bgp.reach(bgp.IPV6, "fd00:19::9", bgp.nlri("5f00:0:4::/48")), *path.values())


def evpn_routes(role):
    """For each type, its routes and their UPDATE."""
    pe, rd, esi, evi, vrf = f"fd00::{4 + role}", bgp.rd(65000, 4 + role), bytes(range(10)).hex(), *(
        bgp.target(65000, number) for number in (10, 100))
    sid, far_esi = f"5f00:0:{4 + role}:1::", "00" + "44" * 9
    unicast, flood = evpn.layer2(sid), evpn.layer2(sid, evpn.END_DT2M, (32, 16, 16, 16, 0, 0))
    for routes, communities, *rest in (
            (evpn.discovery(rd, esi, evpn.MAX_ET) + evpn.discovery(rd, far_esi, evpn.MAX_ET),
             evi + evpn.esi_label(True), flood),
            (evpn.discovery(rd, esi) + evpn.discovery(rd, far_esi) + evpn.discovery(rd, far_esi, 5),
             evi + evpn.layer2_attributes(evpn.PRIMARY >> role, 1500), unicast),
            (evpn.mac_ip(rd, HOSTS[0], "10.0.0.1", labels=(0, 0)) + evpn.mac_ip(rd, HOSTS[1], esi=far_esi),
             evi + vrf + evpn.mobility(2 * role), unicast + bgp.service(sid)),
            (evpn.multicast(rd, pe), evi, flood, evpn.pmsi(pe)),
            (evpn.segment(rd, esi, pe), evpn.es_import(esi) + evpn.election(1, True)),
            (evpn.ip_prefix(rd, "10.9.0.0/24"), vrf, bgp.service(sid)),
            (evpn.ip_prefix(rd, "10.8.0.0/24", "10.0.0.1"), vrf)):
        yield routes, evpn.announce(routes, pe, communities, *rest)


def evpn_seeds(everyone):
    def announce(role):
        return say(role, *(update for _, update in evpn_routes(role)))

    def frame(port, destination=b"\xff" * 6, seconds=0):
        host, address = evpn.octets(HOSTS[0]), bgp.packed("10.0.0.1")
        arp = bytes.fromhex("0806 0001 0800 06 04 0001") + host + address + bytes(6) + address
        return record(port, FRAME, destination + host + arp, seconds)

    tables = everyone + announce(CLIENT) + announce(OTHER_PE)
    yield tables + say(CLIENT, *(evpn.withdraw(routes) for routes, _ in evpn_routes(CLIENT)))
    yield tables + frame(0, seconds=4) + frame(1) + frame(2) + frame(3, evpn.octets(HOSTS[1])) + frame(0)
    yield everyone + frame(0) + announce(CLIENT) + frame(3) + announce(OTHER_PE) + frame(0) + frame(3)
    for action in (HANG_UP, RELOAD, FLAP):
        yield tables + frame(1, seconds=4) + record(1, action) + frame(0) + record(1, action) + frame(1)


def add_path_seeds():
    """After one reload the client offers ADD-PATH, and VRF red has filters and room for three prefixes."""
    def numbered(*routes):
        return b"".join(struct.pack("!I", number) + route for number, route in enumerate(routes, 1))

    start = record(0, RELOAD) + b"".join(record(role, ESTABLISH) for role in ROLES)
    others = say(OTHER_PE, *vpn_routes(OTHER_PE)) + say(CUSTOMER, *plain_routes("10.1.0.2"))
    attributes = bgp.vpn_path(bgp.service("5f00:0:4:e000::"), bgp.target(65000, 100)).values()
    vpn = [bytes([112, 0, 0, 0x31]) + bgp.rd(65000, 4) + bytes([10, 9, third]) for third in (0, 0, 1, 2, 3)]
    segments = [routes for routes, _ in evpn_routes(CLIENT)]
    for family, routes in ((bgp.VPNV4, vpn), (bgp.IPV4, [b"\x08\x0a"] * 3), (evpn.EVPN, segments)):
        announce = say(CLIENT, bgp.update(bgp.reach(family, "fd00::4", numbered(*routes)), *attributes))
        withdraw = say(CLIENT, bgp.update(bgp.unreach(family, numbered(*routes[:2]))))
        yield start + announce + others + withdraw + record(0, RELOAD) + announce + record(0, RELOAD)


def bgp_seeds():
    everyone = b"".join(record(role, ESTABLISH) for role in ROLES)
    updates = {CLIENT: [*vpn_routes(CLIENT)], OTHER_PE: [*vpn_routes(OTHER_PE)],
               CUSTOMER: [*plain_routes("10.1.0.2")],
               UNDERLAY: [*plain_routes("10.19.0.9"), *vpn_routes(UNDERLAY)]}
    for role, messages in updates.items():
        yield everyone + say(role, *messages)
        yield everyone + b"".join(
            record(role, RAW_OCTETS, part) for part in (messages[0][:9], messages[0][9:]))
    tables = everyone + b"".join(say(role, messages[0], messages[2]) for role, messages in updates.items())
    for action in (HANG_UP, CLEAR, RELOAD, STALL):
        yield tables + record(CUSTOMER, action) + record(CLIENT, action, b"soft", seconds=40)
    yield tables + say(CLIENT, bgp.message(bgp.ROUTE_REFRESH, struct.pack("!HH", *bgp.VPNV4)),
                       bgp.message(bgp.NOTIFICATION, b"\6\2\3bye"))

    yield tables + say(OTHER_PE, updates[OTHER_PE][0].replace(b"\x40\1\1\0", b"\x40\1\1\7"),
                       bgp.message(bgp.UPDATE, b"\0\x09\0\0"))
    yield from evpn_seeds(everyone)
    yield from add_path_seeds()

    keepalive = bgp.message(bgp.KEEPALIVE)
    yield tables + record(CUSTOMER, HANG_UP) + record(CUSTOMER, CALL) + say(
        CUSTOMER, bgp.open_message(65100, "10.1.0.2", []), keepalive, *plain_routes("10.1.0.2", width=2))
    offers = [*bgp.capabilities(65000, FAMILIES), bgp.graceful_restart(9, FAMILIES)]
    restarting = record(CLIENT, CALL) + say(CLIENT, bgp.open_message(65000, "10.0.0.4", offers, 9), keepalive)
    yield (restarting + say(CLIENT, *updates[CLIENT][::2]) + record(CLIENT, HANG_UP) + restarting
           + say(CLIENT, bgp.update(bgp.unreach(bgp.VPNV4))) + record(CLIENT, CALL, seconds=2))
