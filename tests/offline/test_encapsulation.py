"""The headend and the egress: RFC 8986 5.1 and 5.2, hop limit models, DSCP, ECN and the flow label."""

import itertools

import pytest

from replay import replay
from srv6_bytes import (FAR, FRAGMENT, NEAR, PROTOCOL, ROUTING, UDP, datagram, ip4, ip6, label_of, srh,
                        without_label)

OWN, REMOTE = "5f00:0:1:e000::", "5f00:0:4:e000::"
WAYPOINTS = ["5f00:0:2::", "5f00:0:3::"]
NOT_ECT, ECT1, ECT0, CE = range(4)
both_families = pytest.mark.parametrize("family", [4, 6])


def config(waypoints=(), reduced=True, vrf="", node=""):
    target = f"sid {REMOTE} policy path" if waypoints else f"sid {REMOTE}" if reduced else "policy path"
    return f"""
        [node]
        address = fd00::1
        {node}
        [port core]
        type = tun
        [port site]
        type = tun
        vrf = red
        address = 192.0.2.1/24, fd00:a::1/64
        [sid {OWN}]
        behavior = End.DT46
        vrf = red
        [vrf default]
        route = ::/0 port core
        [vrf red]
        route = 198.51.100.0/24 {target}, fd00:b::/64 {target}
        route = 5f00::/16 blackhole
        {vrf}
        [policy path]
        segments = {", ".join(waypoints or [REMOTE])}
        reduced = {reduced}
    """


def homeward(family, **fields):
    return datagram(family, source=FAR[family], destination=NEAR[family], **fields)


def from_core(family, inner, **fields):
    return ip6(REMOTE, OWN, PROTOCOL[family], inner, **fields)


@pytest.mark.parametrize("reduced", [False, True], ids=["full", "reduced"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_exact_headers(count, reduced):
    segments = [*WAYPOINTS[:count - 1], REMOTE]
    entries = segments[::-1][:-1 if reduced else None]
    # Long packets of ones go first, so that a field which is left unwritten shows.
    noise = [("core", ip6("fd00::9", "fd00::8", 255, b"\xff" * 1400))] * 3
    result = replay(config(segments[:-1], reduced), *noise, site=[datagram(4), datagram(6)])
    for index, family in enumerate([4, 6], len(noise)):
        protocol, rest = PROTOCOL[family], datagram(family, hops=63)
        if entries:
            protocol, rest = ROUTING, srh(protocol, entries, count - 1) + rest
        ((port, sent),) = result.caused_by(index)
        assert (port, without_label(sent)) == ("core", ip6(OWN, segments[0], protocol, rest, hops=63))


@both_families
@pytest.mark.parametrize("mode, outer", [("uniform", [1, 63, 254]), ("pipe", [99, 99, 99])])
def test_hop_limits_at_the_ingress(family, mode, outer):
    result = replay(config(vrf=f"hop-limit = {mode}", node="encap-hop-limit = 99"),
                    site=[datagram(family, hops) for hops in (2, 64, 255, 1)])
    assert [(sent[7], sent[40:]) for sent in result.raw("core")] == [
        (limit, datagram(family, hops)) for limit, hops in zip(outer, (1, 63, 254))]
    assert result.drops == {"hop-limit": 1} and len(result.raw("site")) == 1


@both_families
@pytest.mark.parametrize("mode, leaving", [("uniform", [9, 29, 1]), ("pipe", [29, 29, 29, 29])])
def test_hop_limits_at_the_egress(family, mode, leaving):
    packets = [from_core(family, homeward(family, hops=30), hops=hops) for hops in (10, 200, 2, 1)]
    result = replay(config(vrf=f"hop-limit = {mode}"), core=packets)
    assert result.raw("site") == [homeward(family, hops=hops) for hops in leaving]
    assert result.drops == ({"hop-limit": 1} if mode == "uniform" else {})


@both_families
def test_dscp_and_ecn_are_copied_outward(family):
    """RFC 6040 4.1, normal mode."""
    result = replay(config(), site=[datagram(family, traffic_class=value) for value in range(256)])
    assert list(map(without_label, result.raw("core"))) == [
        ip6(OWN, REMOTE, PROTOCOL[family], datagram(family, 63, value), 63, value) for value in range(256)]


@both_families
def test_ecn_at_the_egress(family):
    """RFC 6040, figure 4. The inner DSCP stays, whatever the core made of the outer one."""
    columns = [NOT_ECT, ECT0, ECT1, CE]
    figure = {NOT_ECT: [NOT_ECT, NOT_ECT, NOT_ECT, None], ECT0: [ECT0, ECT0, ECT1, CE],
              ECT1: [ECT1, ECT1, ECT1, CE], CE: [CE, CE, CE, CE]}
    result = replay(config(), core=[
        from_core(family, homeward(family, traffic_class=0xb8 | inner), traffic_class=0x20 | outer)
        for inner, outer in itertools.product(figure, columns)])
    assert result.raw("site") == [homeward(family, hops=63, traffic_class=0xb8 | ecn)
                                  for row in figure.values() for ecn in row if ecn is not None]
    assert result.drops == {"congestion": 1}


@both_families
def test_flow_label_follows_the_flow_and_nothing_else(family):
    first = [datagram(family, port=port) for port in range(500)]
    again = [datagram(family, 9, CE, port, data=b"other data") for port in range(500)]
    labels = list(map(label_of, replay(config(), site=first + again).raw("core")))
    assert labels[:500] == labels[500:]
    assert all(labels) and len(set(labels)) > 490


def test_fragments_of_a_datagram_share_a_label():
    pieces = [(0, True, bytes(range(16))), (2, True, bytes(16)), (4, False, b"end")]
    result = replay(config(), site=[
        *(ip4(NEAR[4], FAR[4], UDP, data, fragment=more << 13 | offset) for offset, more, data in pieces),
        *(ip6(NEAR[6], FAR[6], FRAGMENT, bytes([UDP, 0, 0, offset << 3 | more, 0, 0, 0, 9]) + data)
          for offset, more, data in pieces)])
    labels = list(map(label_of, result.raw("core")))
    assert labels == [labels[0]] * 3 + [labels[3]] * 3


def test_customer_srh_is_payload():
    def packet(hops):
        return ip6(NEAR[6], FAR[6], ROUTING, srh(59, [OWN, FAR[6]], 1), hops)

    (sent,) = replay(config(), site=[packet(64)]).raw("core")
    assert without_label(sent) == ip6(OWN, REMOTE, PROTOCOL[6], packet(63), 63)
