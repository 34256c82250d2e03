"""Routing into and out of an EVI (RFC 9135), and overlay indexes (RFC 9136)."""

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6TimeExceeded, IPv6
from scapy.layers.l2 import Ether

from evpn_frames import (
    A, B, C, ESI, GATEWAY, answer, ask_for, bridge, deliveries, flood, from_core, marked, port, routed,
    section, unicast, vrf,
)
from replay import replay

FLOODS = {flood(2), flood(3)}


class Family:
    """Host N of subnet S, where EVI 10 is subnet 10 and EVI 20 is subnet 20."""

    def __init__(self, pattern, length):
        self.address, self.length = pattern.format, length

    def prefix(self, subnet):
        return f"{self.address(subnet, 0)}/{self.length}"

    def packet(self, source, destination, hops=64):
        ends = {"src": self.address(*source), "dst": self.address(*destination)}
        head = IP(ttl=hops, **ends) if self.length == 24 else IPv6(hlim=hops, **ends)
        return head / UDP(sport=1000, dport=9) / bytes(20)

    def framed(self, source_mac, destination_mac, *packet):
        return Ether(src=source_mac, dst=destination_mac) / self.packet(*packet)

    def config(self, *lines, mode="symmetric", routes=()):
        def gateway(subnet):
            return "vrf = blue", f"irb = {mode}", f"address = {self.address(subnet, 99)}/{self.length}"

        return (bridge(*gateway(10), *lines) + vrf(*(f"route = {route}" for route in routes))
                + section("evi 20", *gateway(20), f"mac = {B} port far ip {self.address(20, 2)}")
                + port("far", "evi = 20"))


@pytest.fixture(params=[Family("10.0.{}.{}", 24), Family("fd00:{}::{}", 64)], ids=["ipv4", "ipv6"])
def net(request):
    return request.param


def inward(net, destination, hops=64):
    """From the host in EVI 20."""
    return "far", net.framed(B, GATEWAY, (20, 2), destination, hops)


def test_the_gateway_answers_for_itself_and_the_question_goes_no_further(net):
    gateway, host = net.address(10, 99), net.address(10, 1)
    ((name, data),) = deliveries(replay(net.config(), one=[ask_for(gateway, A, host)])).items()
    assert (name, data.rstrip(b"\0")) == ("one", bytes(answer(gateway, GATEWAY, host, A, router=1)))


def test_routing_between_two_evis_rewrites_the_macs_and_counts_a_hop(net):
    result = replay(net.config(), ("one", net.framed(A, GATEWAY, (10, 1), (20, 2))))
    assert deliveries(result) == {"far": bytes(net.framed(GATEWAY, B, (10, 1), (20, 2), 63))}


def test_the_gateway_is_a_hop_in_a_trace(net):
    result = replay(net.config(), inward(net, (10, 1), hops=1))
    error = Ether(deliveries(result)["far"])
    assert (error.src, error.dst, error.payload.src) == (GATEWAY, B, net.address(20, 99))
    assert ICMPv6TimeExceeded in error or error[ICMP].type == 11


@pytest.mark.parametrize("mode", ["symmetric", "asymmetric"])
def test_a_remote_host_without_a_route_is_bridged_to(net, mode):
    config = net.config(f"mac = {C} sid {unicast(3)} ip {net.address(10, 3)}", mode=mode)
    assert deliveries(replay(config, inward(net, (10, 3)))) == {
        unicast(3): bytes(net.framed(GATEWAY, C, (20, 2), (10, 3), 63))}


def test_symmetric_irb_carries_bare_ip_between_the_vrfs(net):
    config = net.config(f"mac = {A} port one ip {net.address(10, 1)}",
                        routes=[f"{net.address(10, 3)} sid {routed(3)}"])
    arriving = IPv6(src=routed(3), dst=routed(1)) / net.packet((30, 3), (10, 1))
    result = replay(config, inward(net, (10, 3)), ("core", arriving))
    assert deliveries(result, 0) == {routed(3): bytes(net.packet((20, 2), (10, 3), 63))}
    assert deliveries(result, 1) == {"one": bytes(net.framed(GATEWAY, A, (30, 3), (10, 1), 63))}


def test_what_another_gateway_has_routed_is_only_bridged(net):
    sent = net.framed(GATEWAY, A, (20, 3), (10, 1), 63)
    result = replay(net.config(f"mac = {A} port one", mode="asymmetric"),
                    from_core(unicast(1), sent, marked(3)))
    assert deliveries(result) == {"one": bytes(sent)} and not result.counters["mac-learned"]


@pytest.mark.parametrize("home", ["one", unicast(3)])
def test_an_answer_to_the_gateway_is_shared_among_the_pes(net, home):
    reply = answer(net.address(10, 3), C, net.address(10, 99), GATEWAY)
    heard = ("one", reply) if home == "one" else from_core(flood(1), reply, marked(3))
    result = replay(net.config(mode="asymmetric"), heard, inward(net, (10, 3)))
    assert deliveries(result, 0) == (dict.fromkeys(FLOODS, bytes(reply)) if home == "one" else {})
    assert deliveries(result, 1) == {home: bytes(net.framed(GATEWAY, C, (20, 2), (10, 3), 63))}


def test_a_gateway_index_follows_its_address_to_another_host(net):
    address, own = net.address(10, 1), net.address(10, 99)
    result = replay(net.config(routes=[f"{net.prefix(77)} gateway {address}"]),
                    inward(net, (77, 7)), ("one", answer(address, A, own, GATEWAY)), inward(net, (77, 7)),
                    from_core(flood(1), answer(address, C, own, GATEWAY), marked(3)), inward(net, (77, 7)))
    assert deliveries(result, 2) == {"one": bytes(net.framed(GATEWAY, A, (20, 2), (77, 7), 63))}
    assert deliveries(result, 4) == {unicast(3): bytes(net.framed(GATEWAY, C, (20, 2), (77, 7), 63))}


@pytest.mark.parametrize("enabled, way", [("yes", "dual"), ("no", unicast(2))])
def test_an_esi_index_leads_to_the_segment_wherever_the_mac_is(net, enabled, way):
    config = (net.config(f"mac = {A} port one ip {net.address(10, 1)}", f"alias = {ESI} sid {unicast(2)}",
                         routes=[f"{net.prefix(77)} via {net.address(10, 1)} esi {ESI}"])
              + port("dual", "evi = 10", "segment = es", f"enabled = {enabled}")
              + section("segment es", f"esi = {ESI}"))
    assert deliveries(replay(config, inward(net, (77, 7)))) == {
        way: bytes(net.framed(GATEWAY, A, (20, 2), (77, 7), 63))}


@pytest.mark.parametrize("home", ["port one", f"sid {unicast(3)}"])
def test_a_routed_packet_that_is_too_big_gets_an_error(net, home):
    config = (net.config(f"mac = {C} {home} ip {net.address(10, 3)}").replace("mtu = 1600", "mtu = 1454")
              .replace("[port one]", "[port one]\nmtu = 1400"))
    big = inward(net, (10, 3))[1] / bytes(1420)
    if IP in big:
        big[IP].flags = "DF"
    error = Ether(deliveries(replay(config, far=[big]))["far"])
    assert (error[ICMP].nexthopmtu if IP in error else error.mtu) == 1400
