"""A hub's PE has two VRFs that `source-sid` pairs: `red` sends to the spokes, and `sites` knows the hub."""

import pytest
from scapy.layers.inet import ICMP, IP, TCP
from scapy.layers.inet6 import ICMPv6EchoRequest, IPv6

from error_chain import Chain, both_families, encapsulated, only
from error_packets import (
    CE1, CE2, EXPIRED, P2, PE2_SID, TOO_BIG, for_customer, from_core, probe, read_error, unwrap, wrap,
)

SITES_SID = "5f00:0:1:d::"
BEHIND = {4: "10.9.0.2", 6: "fd00:9::2"}
OWN = {4: "192.0.2.1", 6: "fd00:a::1"}
NO_ROUTE = {4: (3, 0), 6: (1, 0)}


@pytest.fixture(params=[SITES_SID, "sites"])
def pe(request):
    pe = Chain().pe1
    pe["port down"] = ["type = tun", "vrf = sites", "address = 10.8.0.1/24, fd00:8::1/64", "mtu = 1300"]
    pe["vrf sites"] = ["route = 10.9.0.0/24 port down", "route = fd00:9::/64 port down"]
    pe[f"sid {SITES_SID}"] = ["behavior = End.DT46", "vrf = sites"]
    pe["vrf red"] = [f"route = {prefix} sid {PE2_SID}" for prefix in ("198.51.100.0/24", "fd00:b::/64")]
    pe["vrf red"].append(f"source-sid = {request.param}")
    return pe


def told(data):
    error = read_error(data)
    return error.destination, error.kind, error.value


@both_families
def test_each_large_packet_is_answered_once_the_path_mtu_is_known(pe, family):
    large = probe(family, size=1400, source=BEHIND[family])
    (sent,) = encapsulated(pe, large)
    result = pe.replay(("east", from_core(sent, (2, 0), 1400)), ("west", large), ("west", large))
    assert [port for port, _ in result.sent] == ["down"] * 3
    assert {told(data) for data in result.raw("down")} == {(BEHIND[family], TOO_BIG[family], 1360)}


@both_families
@pytest.mark.parametrize("lines", [
    [], ["icmp-relay = no"], [f"route = {prefix} sid {PE2_SID}" for prefix in ("0.0.0.0/1", "fd00::/17")],
], ids=["plain", "no-relay", "route-into-the-core"])
def test_every_error_of_the_pe_takes_the_way_of_the_replies(pe, family, lines):
    pe["vrf red"] += lines
    nowhere = {4: "203.0.113.9", 6: "fe00::9"}[family]
    closed_port = {4: (3, 3), 6: (1, 4)}
    for fields, kind in (({"hop_limit": 1}, EXPIRED), ({"destination": nowhere}, NO_ROUTE),
                         ({"destination": OWN[family]}, closed_port)):
        error = read_error(only(pe.replay(west=[probe(family, source=BEHIND[family], **fields)]), "down"))
        assert (error.source, error.destination, error.kind) == (OWN[family], BEHIND[family], kind[family])


@both_families
def test_so_do_echo_replies_and_resets(pe, family):
    for payload in ICMP() if family == 4 else ICMPv6EchoRequest(), TCP(flags="S"):
        asked = probe(family, source=BEHIND[family], destination=OWN[family], payload=payload)
        answer = (IP if family == 4 else IPv6)(only(pe.replay(west=[asked]), "down"))
        assert (answer.src, answer.dst) == (OWN[family], BEHIND[family])


@both_families
def test_a_sender_that_only_the_sending_vrf_knows_is_told_there(pe, family):
    assert told(only(pe.replay(west=[probe(family, 1)]), "west")) == (CE1[family], EXPIRED[family], 0)
    (sent,) = encapsulated(pe, probe(family, 3))
    assert read_error(only(pe.replay(east=[from_core(sent)]), "west")) == for_customer(
        probe(family, 2), P2, 62, EXPIRED[family])


@both_families
def test_a_spoke_hears_of_what_the_hubs_vrf_could_not_deliver(pe, family):
    large = probe(family, size=1400, source=CE2[family], destination=BEHIND[family])
    outer, error = unwrap(only(pe.replay(east=[wrap(large, PE2_SID, SITES_SID, 64)]), "east"))
    assert (outer.source, outer.destination) == (SITES_SID, PE2_SID)
    assert told(error) == (CE2[family], TOO_BIG[family], 1300)


@both_families
def test_of_two_sending_vrfs_none_is_guessed(pe, family):
    pe["vrf green"] = ["source-sid = sites", *pe["vrf red"][:2]]
    (sent,) = encapsulated(pe, probe(family, 3))
    spent = wrap(probe(family, source=CE2[family], destination=BEHIND[family]), PE2_SID, SITES_SID, 1)
    result = pe.replay(east=[from_core(sent), spent])
    assert not result.sent and result.drops == {"no-route": 2, "hop-limit": 1}


def test_the_cores_errors_never_enter_a_customers_vrf(pe):
    pe["vrf default"].append("source-sid = sites")
    pe["vrf default"].append("route = fd00:9::/64 port east")
    assert only(pe.replay(east=[probe(6, 1, source=BEHIND[6], destination="fd00::4")]), "east")


@both_families
def test_a_name_stands_for_the_sid_of_the_packets_family(pe, family):
    pe["vrf red"][-1] = "source-sid = sites"
    pe[f"sid {SITES_SID}"][0] = "behavior = End.DT4"
    pe["sid 5f00:0:1:d6::"] = ["behavior = End.DT6", "vrf = sites"]
    (sent,) = encapsulated(pe, probe(family))
    assert unwrap(sent)[0].source == {4: SITES_SID, 6: "5f00:0:1:d6::"}[family]
