"""First inputs for fuzz_bgp.c, which describes their records."""

import struct
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "interop"))

import bgp_bytes as bgp  # noqa: E402

CLIENT, OTHER_PE, CUSTOMER, UNDERLAY = ROLES = range(4)
RAW_OCTETS, CALL, ESTABLISH, HANG_UP, CLEAR, RELOAD, STALL = 0, *range(6, 12)
EVPN = (25, 70)
FAMILIES = [bgp.IPV4, bgp.IPV6, bgp.VPNV4, bgp.VPNV6, EVPN]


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


def evpn_routes():
    """Types 1 to 5 (RFC 7432 7, RFC 9136 3.1)."""
    esi, tag, label, address = bytes(range(10)), bytes(4), bytes(3), b"\x20\x0a\0\0\1"
    bodies = [esi + tag + label, esi + tag + b"\x30\2\0\0\0\0\1" + address + 2 * label, tag + address,
              esi + address, esi + tag + address + bytes(4) + label]
    routes = b"".join(bytes([kind, 8 + len(body)]) + bgp.rd(65000, 4) + body
                      for kind, body in enumerate(bodies, 1))
    yield bgp.update(bgp.reach(EVPN, "fd00::4", routes), *bgp.vpn_path(bgp.service("5f00:0:4::")).values())
    yield bgp.update(bgp.unreach(EVPN, routes))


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
    yield everyone + say(CLIENT, *evpn_routes()) + record(OTHER_PE, CLEAR, b"soft")

    keepalive = bgp.message(bgp.KEEPALIVE)
    yield tables + record(CUSTOMER, HANG_UP) + record(CUSTOMER, CALL) + say(
        CUSTOMER, bgp.open_message(65100, "10.1.0.2", []), keepalive, *plain_routes("10.1.0.2", width=2))
    offers = [*bgp.capabilities(65000, FAMILIES), bgp.graceful_restart(9, FAMILIES)]
    restarting = record(CLIENT, CALL) + say(CLIENT, bgp.open_message(65000, "10.0.0.4", offers, 9), keepalive)
    yield (restarting + say(CLIENT, *updates[CLIENT][::2]) + record(CLIENT, HANG_UP) + restarting
           + say(CLIENT, bgp.update(bgp.unreach(bgp.VPNV4))) + record(CLIENT, CALL, seconds=2))
