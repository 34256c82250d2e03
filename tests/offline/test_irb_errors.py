"""A packet that the gateway has routed into a frame is the gateway's to answer for, unlike a bridged one."""

import pytest
from scapy.layers.inet import IP, defragment
from scapy.layers.inet6 import IPv6, defragment6
from scapy.layers.l2 import Ether

from error_chain import both_families
from error_packets import TOO_BIG, from_core, probe, read_error
from evpn_frames import A, B, C, GATEWAY, bridge, frame, port, section, unicast, vrf
from replay import Frame, replay

SENDER, REMOTE = {4: "10.0.20.2", 6: "fd00:20::2"}, {4: "10.0.10.3", 6: "fd00:10::3"}
OVERHEAD = 40 + 14


def config(core_mtu=1400, *lines):
    def gateway(subnet):
        return "vrf = blue", "irb = asymmetric", f"address = 10.0.{subnet}.99/24, fd00:{subnet}::99/64"

    return (bridge(*gateway(10), *(f"mac = {C} sid {unicast(3)} ip {host}" for host in REMOTE.values()))
            + section("evi 20", *gateway(20), *(f"mac = {B} port far ip {host}" for host in SENDER.values()))
            + vrf(*lines) + port("far", "evi = 20")).replace("mtu = 1600", f"mtu = {core_mtu}")


def packet(family, size, **fields):
    return probe(family, size=size, source=SENDER[family], destination=REMOTE[family], **fields)


def to_gateway(data):
    return "far", Frame(bytes(Ether(src=B, dst=GATEWAY, type=0x800 if data[0] >> 4 == 4 else 0x86dd)) + data)


def errors(result):
    return [read_error(data[14:]) for data in result.raw("far")]


@both_families
def test_the_sender_is_told_the_size_that_fits(family):
    fits = 1400 - OVERHEAD
    result = replay(config(), to_gateway(packet(family, fits + 1)), to_gateway(packet(family, fits)))
    (error,) = errors(result)
    assert (error.destination, error.kind, error.value) == (SENDER[family], TOO_BIG[family], fits)
    assert packet(family, fits + 1).startswith(error.quote)
    assert [len(data) - 14 for data in result.raw("core")] == [1400] and result.drops == {"too-big": 1}


@both_families
def test_a_narrow_link_in_the_core_is_relayed_and_then_known(family):
    large = to_gateway(packet(family, 1450))
    (sent,) = replay(config(1600), large).raw("core")
    result = replay(config(1600), ("core", from_core(sent[14:], (2, 0), 1400)), large)
    assert [(error.kind, error.value) for error in errors(result)] == [(TOO_BIG[family], 1346)] * 2
    assert result.counters["error-relayed"] == result.counters["error-sent"] == 1 and not result.raw("core")


@pytest.mark.parametrize("line, source",
                         [("core-visibility = masked", ["fd00:20::99"]), ("icmp-relay = no", [])])
def test_the_vrfs_keys_hold_for_it(line, source):
    (sent,) = replay(config(1600), to_gateway(packet(6, 1450))).raw("core")
    result = replay(config(1600, line), core=[from_core(sent[14:], (2, 0), 1400)])
    assert [error.source for error in errors(result)] == source


@both_families
def test_a_far_pe_that_cannot_be_reached_is_told_too(family):
    small, no_route = to_gateway(packet(family, 100)), {4: (3, 0), 6: (1, 0)}[family]
    (sent,) = replay(config(), small).raw("core")
    relayed = replay(config(), core=[from_core(sent[14:], (1, 0))])
    assert [error.kind for error in errors(relayed)] == [no_route]
    cut_off = config().replace("::/0 via", "fd00::/64 via")
    assert [error.kind for error in errors(replay(cut_off, small))] == [no_route]


def test_ipv4_without_df_is_cut_before_it_is_framed():
    result = replay(config(), to_gateway(packet(4, 1500, flags=0)))
    frames = [Ether(data[54:]) for data in result.raw("core")]
    assert [(each.src, each.dst) for each in frames] == [(GATEWAY, C)] * 2
    assert all(IPv6(data[14:]).plen == len(data) - 54 <= 1360 for data in result.raw("core"))
    (whole,) = defragment([each[IP] for each in frames])
    assert bytes(whole)[20:] == packet(4, 1500)[20:]


def test_ipv6_of_the_least_mtu_crosses_in_outer_fragments():
    result = replay(config(1300), to_gateway(packet(6, 1280)))
    whole = defragment6([each[IPv6] for each in result["core"]])
    assert bytes(whole)[54:] == packet(6, 1280, hop_limit=63) and len(result.raw("core")) == 2
    egress = bridge(f"mac = {C} port one").replace(unicast(1), unicast(3))
    assert replay(egress, core=[data[14:] for data in result.raw("core")]).raw("one") == [bytes(whole)[40:]]


def test_a_bridged_frame_gets_no_error():
    large = ("one", frame(A, C, size=1450))
    (sent,) = replay(config(1600), large).raw("core")
    result = replay(config(), large, ("core", from_core(sent[14:], (2, 0), 1400)))
    assert not result.sent and result.drops == {"frame-too-big": 2}
