"""What other makers' routers send within the RFCs, and what must not cross the edge of the network."""

import struct

import pytest

import bgp_bytes as bgp
from bgp_bytes import OPTIONAL, TRANSITIVE, WELL_KNOWN, attribute
from bgp_checks import await_equal, await_sids, installed, learned, peer, reloaded
from harness import wait_for
from scripted_lab import CUSTOMER_AS, NEXT_HOP, SID, customer_route, route
from scripted_peer import ScriptedPeer
from speakers import Bird

PREFIX, PREFIX6 = "10.9.0.0/24", "fd00:9::/48"
RD, GLOBAL, LINK_LOCAL = bytes(8), bgp.packed(NEXT_HOP), bgp.packed("fe80::4")
IP4, MAPPED = bgp.packed("192.0.2.4"), bgp.packed("::ffff:192.0.2.4")
IP4_UNDERLAY = ("address = fd00:19::1/64", "address = fd00:19::1/64, 192.0.2.1/24")


def reach(family, field, routes):
    head = struct.pack("!HBB", *family, len(field))
    return attribute(OPTIONAL, bgp.MP_REACH, head + field + b"\0" + routes)


def vpn_route(prefix, field):
    return bgp.update(reach(bgp.family_of(prefix), field, bgp.nlri(prefix, bgp.rd(65000, 4))),
                      *bgp.vpn_path(bgp.service(SID)).values())


# The prefix, the field as it comes, the next hop that it means, and the field as it is reflected.
NEXT_HOPS = {
    "RFC 5549 6.2, 16": (PREFIX, GLOBAL, NEXT_HOP, RD + GLOBAL),
    "RFC 5549 6.2, 32": (PREFIX, GLOBAL + LINK_LOCAL, NEXT_HOP, RD + GLOBAL),
    "RFC 8950 3, 24": (PREFIX, RD + GLOBAL, NEXT_HOP, RD + GLOBAL),
    "RFC 8950 3, 48": (PREFIX, RD + GLOBAL + RD + LINK_LOCAL, NEXT_HOP, RD + GLOBAL),
    "RFC 4364 4.3.2": (PREFIX, RD + IP4, "192.0.2.4", RD + IP4),
    "IPv4 with no RD": (PREFIX, IP4, "192.0.2.4", RD + IP4),
    "IPv4, mapped": (PREFIX, RD + MAPPED, "192.0.2.4", RD + IP4),
    "RFC 4659 3.2.1.1, 24": (PREFIX6, RD + GLOBAL, NEXT_HOP, RD + GLOBAL),
    "RFC 4659 3.2.1.1, 48": (PREFIX6, RD + GLOBAL + RD + LINK_LOCAL, NEXT_HOP, RD + GLOBAL),
    "RFC 4659 3.2.1.2": (PREFIX6, RD + MAPPED, "192.0.2.4", RD + MAPPED),
    "IPv6 with no RD": (PREFIX6, GLOBAL, NEXT_HOP, RD + GLOBAL),
}


@pytest.mark.parametrize("name", NEXT_HOPS)
def test_every_form_of_next_hop_is_taken(pe, callers, name):
    prefix, field, meant, reflected = NEXT_HOPS[name]
    with reloaded(pe, IP4_UNDERLAY):
        sender, listener = callers.pe(), callers.pe()
        sender.send(vpn_route(prefix, field))
        await_sids(pe, "red", prefix, SID)
        assert [path["next_hop"] for path in learned(pe, f"peer {sender.address}")] == [meant]
        assert listener.route(prefix).next_hop == reflected


def test_a_pe_on_our_link_needs_no_global_address(pe, callers):
    """RFC 4659 3.2.1.1."""
    update = vpn_route(PREFIX6, RD + bytes(16) + RD + LINK_LOCAL)
    with reloaded(pe, ("[peer pes]", "[peer near]\naccept = fd00:19::/64\n[peer pes]")):
        far, listener = callers.pe(), callers.pe()
        far.send(update)
        await_equal(lambda: [path["unused"] for path in learned(pe, f"peer {far.address}")],
                    ["its next hop is link-local, and the peer is on no link of ours"])
        with ScriptedPeer.call(callers.lab["far"], "fd00:19::9", "fd00::1") as near:
            near.establish("10.9.9.9").send(update)
            await_sids(pe, "red", PREFIX6, SID)
            wait_for(lambda: "link-local" in (peer(pe, listener.address).get("notice") or ""))
            listener.route(callers.settle(far))
            assert PREFIX6 not in listener.routes


def test_a_next_hop_of_no_known_form_is_named(pe, callers):
    sender = callers.pe()
    sender.send(vpn_route(PREFIX6, RD + IP4))
    assert sender.last_words().startswith(b"\3\x09")
    assert "next hop of 12 octets, which no vpnv6 route" in peer(pe, sender.address)["last_error"]


def test_a_customers_ipv6_route_with_a_mapped_next_hop(pe, callers):
    """As a router sends it on an IPv4 session when its link has no global IPv6 address."""
    with ScriptedPeer.call(callers.lab["site"], "10.1.0.29", "10.1.0.1") as customer:
        customer.establish("10.1.0.29", CUSTOMER_AS, [bgp.IPV6])
        mapped, path = bgp.packed("::ffff:10.1.0.29"), bgp.path(CUSTOMER_AS).values()
        customer.send(bgp.update(reach(bgp.IPV6, mapped, bgp.nlri(PREFIX6)), *path))
        await_equal(lambda: [path["unused"] for path in learned(pe, "peer 10.1.0.29")],
                    ["its next hop is an IPv4 address, and it has no SID to carry IPv6 there"])
        customer.send(bgp.update(reach(bgp.IPV6, mapped + LINK_LOCAL, bgp.nlri(PREFIX6)), *path))
        await_equal(lambda: [path["via"] for path in installed(pe, "red", PREFIX6)], ["fe80::4"])


# RFC 9012 2 and 3.1: IP in IP, to an address of the core.
TUNNEL = struct.pack("!HHBBIH", 7, 24, 6, 22, 0, 2) + bgp.packed("fd00::9")
ENCAPSULATION, ROUTERS_MAC = bytes.fromhex("030c000000000008"), bytes.fromhex("0603020000000001")
SITE_OF_ORIGIN, UNKNOWN = bytes.fromhex("0003fe4c00000001"), 99
TUNNELING = {code: attribute(TRANSITIVE, code, value) for code, value in {
    20: b"\0\1" + IP4,
    22: b"\0\6" + bytes(3) + GLOBAL,
    23: TUNNEL * 12,
    25: b"\0\2" + GLOBAL + b"\0\1",
    UNKNOWN: b"kept",
    128: struct.pack("!I", 65000) + attribute(TRANSITIVE, 23, TUNNEL)}.items()}


def tunneling(*more):
    extended = ENCAPSULATION + ROUTERS_MAC + SITE_OF_ORIGIN + bytes.fromhex("010bc00002040001")
    code = bgp.EXTENDED_COMMUNITIES
    return TUNNELING | {code: attribute(TRANSITIVE, code, b"".join([extended, *more]))}


def test_a_customer_cannot_say_how_to_tunnel(callers):
    customer, far = callers.customer(), callers.pe()
    customer.send(customer_route(customer, PREFIX, tunneling()))
    attributes = far.route(PREFIX).attributes
    assert set(attributes) & set(TUNNELING) == {UNKNOWN}
    assert attributes[bgp.EXTENDED_COMMUNITIES][1] == SITE_OF_ORIGIN + bgp.target(65000, 100)


def test_a_customer_is_not_told_how_to_tunnel_and_a_pe_is(callers):
    customer, other = callers.customer(), callers.pe()
    callers.pe().send(route(PREFIX, tunneling(bgp.target(65000, 100))))
    attributes = customer.route(PREFIX).attributes
    assert set(attributes) & set(TUNNELING) == {UNKNOWN}
    assert attributes[bgp.EXTENDED_COMMUNITIES][1] == SITE_OF_ORIGIN
    assert set(other.route(PREFIX).attributes) >= set(TUNNELING)


def test_no_tunnel_crosses_to_or_from_another_as_on_a_plain_route(pe, callers):
    """RFC 9012 11."""
    upstream = "[peer up]\naddress = fd00:19::9\npassive = yes\nas = 64999\nimport = all\nexport = all\n"
    with reloaded(pe, ("[peer pes]", upstream + "[peer pes]\nfamilies = ipv6")), \
            ScriptedPeer.call(callers.lab["far"], "fd00:19::9", "fd00:19::1") as outer:
        outer.establish("10.9.9.9", 64999, [bgp.IPV6])
        inner = callers.pe(families=[bgp.IPV6])
        for sender, listener, prefix, path in (
                (outer, inner, "fd00:a::/48", bgp.path(64999)), (inner, outer, "fd00:b::/48", bgp.path())):
            sender.send(bgp.update(bgp.reach(bgp.IPV6, "fd00:19::9", bgp.nlri(prefix)),
                                   *(path | tunneling()).values()))
            attributes = listener.route(prefix).attributes
            assert UNKNOWN in attributes and 23 not in attributes
            assert ENCAPSULATION not in attributes[bgp.EXTENDED_COMMUNITIES][1]


def test_a_route_server_is_heeded_once_the_check_is_off(pe, callers):
    """RFC 7947 2.2.1 and 2.2.2: the AS path and the next hop are those of another of its clients."""
    server = callers.customer()
    server.send(customer_route(server, PREFIX, {
        bgp.AS_PATH: attribute(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(65101)),
        bgp.NEXT_HOP: attribute(WELL_KNOWN, bgp.NEXT_HOP, bgp.packed("10.1.0.99"))}))
    wait_for(lambda: learned(pe, f"peer {server.address}"))
    assert "check-first-as = no" in learned(pe, f"peer {server.address}")[0]["unused"]
    assert "check-first-as = no" in peer(pe, server.address)["notice"]
    assert not installed(pe, "red", PREFIX)
    with reloaded(pe, ("[peer customers]", "[peer customers]\ncheck-first-as = no")):
        await_equal(lambda: [path["via"] for path in installed(pe, "red", PREFIX)], ["10.1.0.99"])
        assert "notice" not in peer(pe, server.address)
    await_equal(lambda: installed(pe, "red", PREFIX), [])
    assert peer(pe, server.address)["state"] == "established"


def narrow_customer(callers):
    return callers.customer(offers=[bgp.capability(1, struct.pack("!HH", *bgp.IPV4))])


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("segment", [1, 2], ids=["set", "sequence"])
def test_as_0_in_a_path_withdraws_the_route(pe, callers, width, segment):
    """RFC 7607 2."""
    def path(last):
        value = bgp.as_path(CUSTOMER_AS, width=width) + bytes([segment, 1]) + last.to_bytes(width, "big")
        return {bgp.AS_PATH: attribute(WELL_KNOWN, bgp.AS_PATH, value)}

    customer, far = narrow_customer(callers) if width == 2 else callers.customer(), callers.pe()
    customer.send(customer_route(customer, PREFIX, path(256)))
    far.route(PREFIX)
    customer.send(customer_route(customer, PREFIX, path(0)))
    far.read_until(lambda: PREFIX not in far.routes)
    assert "AS_PATH has AS 0, which is reserved: treated as withdrawn" in peer(pe, customer.address)["notice"]


def aggregator(code, asn, width):
    return {code: attribute(TRANSITIVE, code, asn.to_bytes(width, "big") + IP4)}


# The width of the customer's AS numbers, what it adds, and the aggregator that is passed on.
MINOR_ZEROS = {
    "AGGREGATOR": (4, aggregator(bgp.AGGREGATOR, 0, 4), None),
    "AGGREGATOR of two octets": (2, aggregator(bgp.AGGREGATOR, 0, 2), None),
    "AS4_AGGREGATOR": (2, aggregator(bgp.AGGREGATOR, bgp.AS_TRANS, 2) | aggregator(18, 0, 4),
                       struct.pack("!I", bgp.AS_TRANS) + IP4),
    "AS4_PATH": (2, {bgp.AS4_PATH: attribute(TRANSITIVE, bgp.AS4_PATH, bgp.as_path(0))}, None),
}


@pytest.mark.parametrize("name", MINOR_ZEROS)
def test_as_0_elsewhere_costs_only_that_attribute(pe, callers, name):
    """RFC 7607 2, with RFC 7606 7.7 and RFC 6793 6."""
    width, added, passed_on = MINOR_ZEROS[name]
    customer, far = narrow_customer(callers) if width == 2 else callers.customer(), callers.pe()
    path = attribute(WELL_KNOWN, bgp.AS_PATH, bgp.as_path(CUSTOMER_AS, bgp.AS_TRANS, width=width))
    customer.send(customer_route(customer, PREFIX, {bgp.AS_PATH: path} | added))
    attributes = far.route(PREFIX).attributes
    assert attributes[bgp.AS_PATH][1] == bgp.as_path(CUSTOMER_AS, bgp.AS_TRANS)
    assert attributes.get(bgp.AGGREGATOR, (0, None))[1] == passed_on
    assert f"{name.split()[0]} has AS 0" in peer(pe, customer.address)["notice"]


@pytest.mark.parametrize("field, capability", [(0, 0), (0, 65000), (65000, 0)])
def test_a_peer_that_claims_as_0_is_refused(pe, callers, field, capability):
    caller = callers.connection()
    caller.send(bgp.open_message(field, "10.9.9.9", bgp.capabilities(capability, [bgp.VPNV4])))
    assert caller.last_words().startswith(b"\2\2")
    assert "claims AS 0" in peer(pe, caller.address)["last_error"]


def test_bird_as_a_route_server(pe, callers):
    config = """
        router id 10.1.0.28;
        protocol device {}
        protocol static { ipv4; route %s blackhole { bgp_path.prepend(65101); }; }
        protocol bgp {
            local 10.1.0.28 as %d;
            neighbor 10.1.0.1 as 65000;
            rs client;
            connect delay time 1;
            ipv4 { import none; export filter { bgp_next_hop = 10.1.0.99; accept; }; };
        }
    """ % (PREFIX, CUSTOMER_AS)
    with reloaded(pe, ("[peer customers]", "[peer customers]\ncheck-first-as = no")), \
            Bird(callers.lab["site"], config):
        await_equal(lambda: [path["via"] for path in installed(pe, "red", PREFIX)], ["10.1.0.99"])
        assert [path["as_path"] for path in learned(pe, "peer 10.1.0.28")] == ["65101"]
