"""SIDs together with the rest of a node: next hops, VRF modes, policies and other SIDs."""

import pytest

from replay import replay
from srv6_bytes import (ECHO_REPLY, ECHO_REQUEST, FAR, ICMP6, IPV6, NEAR, PROTOCOL, ROUTING, UNREACHABLE,
                        datagram, destination_of, error6, icmp6, ip6, srh, without_label)

NODE, SENDER, SID, ONWARD, REMOTE = "fd00::2", "fd00::1", "5f00:0:2:1::", "5f00:0:7::", "5f00:0:1:e000::"
ROUTER_MAC, NEIGHBOR_MAC = "020000000001", "020000000009"
both_families = pytest.mark.parametrize("family", [4, 6])


def through(sid_keys, *packets, red="", more="", sid=SID):
    config = f"""
        [node]
        address = {NODE}
        [port core]
        type = tun
        [port off]
        type = tun
        enabled = no
        [port lan]
        type = ethernet
        vrf = red
        mac = {ROUTER_MAC}
        address = 10.0.0.1/24, fd00:e::1/64
        neighbor = 10.0.0.9 {NEIGHBOR_MAC}, fd00:e::9 {NEIGHBOR_MAC}
        [vrf default]
        route = ::/0 port core
        [vrf red]
        {red}
        [sid {sid}]
        {sid_keys}
        {more}
    """
    return replay(config, core=packets)


def tunneled(family, hops=64, **fields):
    return ip6(SENDER, SID, PROTOCOL[family], datagram(family, **fields), hops)


def to_neighbor(packet):
    ethertype = "0800" if packet[0] >> 4 == 4 else "86dd"
    return [("lan", bytes.fromhex(NEIGHBOR_MAC + ROUTER_MAC + ethertype) + packet)]


@both_families
@pytest.mark.parametrize("mode, leaving", [("uniform", 4), ("pipe", 63)])
def test_cross_connect_needs_no_route_and_follows_its_vrfs_mode(family, mode, leaving):
    next_hop = {4: "10.0.0.9", 6: "fd00:e::9"}[family]
    result = through(f"behavior = End.DX{family}\nnexthop = {next_hop}", tunneled(family, hops=5),
                     red=f"hop-limit = {mode}")
    assert result.sent == to_neighbor(datagram(family, leaving))


@both_families
@pytest.mark.parametrize("keys", ["End.X\nnexthop = fd00:e::9\nport = lan", "End.T\nvrf = red"], ids="XT")
def test_usd_is_uniform_even_into_a_pipe_vrf(family, keys):
    result = through(f"behavior = {keys}\nflavors = usd", tunneled(family, hops=5),
                     red="hop-limit = pipe\nroute = ::/0 via fd00:e::9, 0.0.0.0/0 via fd00:e::9")
    assert result.sent == to_neighbor(datagram(family, 4))


def test_adjacency_that_is_down_is_reported_and_not_routed_around():
    result = through("behavior = End.X\nport = off", ip6(SENDER, SID, ROUTING, srh(59, [ONWARD], 1)))
    ((_, error),) = result.sent
    assert (destination_of(error), error[40], result.drops) == (SENDER, UNREACHABLE, {"port-down": 1})


def test_end_t_looks_only_in_its_table_and_reports_to_the_core():
    """Its table holds no SIDs, so even the node's own is unknown there."""
    result = through("behavior = End.T\nvrf = red", ip6(SENDER, SID, ROUTING, srh(59, [SID], 1)))
    assert result.sent == [("core", error6(NODE, ip6(SENDER, SID, ROUTING, srh(59, [SID], 0)), UNREACHABLE))]


@pytest.mark.parametrize("behavior, policy, entries, first", [
    ("End.B6.Encaps", "5f00:0:8::", ["5f00:0:8::"], "5f00:0:8::"),
    ("End.B6.Encaps.Red", "5f00:0:8::\nreduced = no", [], "5f00:0:8::"),
    ("End.B6.Encaps.Red", "5f00:0:8::, 5f00:0:9::\ncompress = next-csid", [], "5f00:0:8:9::"),
])
def test_binding_sid_with_a_policy_of_one_entry(behavior, policy, entries, first):
    result = through(f"behavior = {behavior}\npolicy = p", ip6(SENDER, SID, ROUTING, srh(59, [ONWARD], 1)),
                     more=f"[policy p]\nsegments = {policy}")
    inner = ip6(SENDER, ONWARD, ROUTING, srh(59, [ONWARD], 0), 63)
    outer = (ROUTING, srh(IPV6, entries, 0) + inner) if entries else (IPV6, inner)
    assert list(map(without_label, result.raw("core"))) == [ip6(NODE, first, *outer, 63)]


@both_families
def test_hub_decapsulates_and_encapsulates_in_one_hop(family):
    result = through("behavior = End.DT46\nvrf = red", tunneled(family, hops=9),
                     red=f"route = {FAR[family]} sid {REMOTE}")
    assert list(map(without_label, result.raw("core"))) == [
        ip6(SID, REMOTE, PROTOCOL[family], datagram(family, 8), 8)]


def test_ping_to_the_far_pes_address_is_answered_in_its_vrf():
    def echo(kind, source, destination):
        return ip6(source, destination, ICMP6, icmp6(source, destination, kind, word=7))

    request = ip6(REMOTE, SID, IPV6, echo(ECHO_REQUEST, NEAR[6], "fd00:e::1"), hops=1)
    result = through("behavior = End.DT46\nvrf = red", request, red=f"route = {NEAR[6]} sid {REMOTE}")
    assert list(map(without_label, result.raw("core"))) == [
        ip6(SID, REMOTE, IPV6, echo(ECHO_REPLY, "fd00:e::1", NEAR[6]))]


def test_sid_with_a_length_ignores_its_argument():
    packet = ip6(SENDER, f"{SID}1234:5678", IPV6, datagram(6))
    result = through("behavior = End.DT6\nvrf = red", packet, red="route = ::/0 via fd00:e::9",
                     sid=f"{SID}/64")
    assert result.sent == to_neighbor(datagram(6, 63))


@pytest.mark.parametrize("sid", ["5f00:0:e001::", "5f00:0:2:e001::"], ids=["local", "with-node"])
def test_node_csid_then_an_adjacency_from_the_local_range(sid):
    """RFC 9800 5.2 and 5.3: the adjacency's CSID has an entry by itself, or together with the node's."""
    result = through("behavior = End.X\nnexthop = fd00:e::9\nport = lan\nflavors = next-csid",
                     ip6(SENDER, "5f00:0:2:e001:7::", 59, b""), sid=sid,
                     more="[sid 5f00:0:2::]\nbehavior = End\nflavors = next-csid")
    assert result.sent == to_neighbor(ip6(SENDER, ONWARD, 59, b"", 63))


def test_node_csid_then_a_service_sid_under_it():
    result = through("behavior = End.DT6\nvrf = red", tunneled(6), red="route = ::/0 via fd00:e::9",
                     more="[sid 5f00:0:2::]\nbehavior = End\nflavors = next-csid")
    assert result.sent == to_neighbor(datagram(6, 63))
