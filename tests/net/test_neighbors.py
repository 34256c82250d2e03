"""Neighbor discovery's states and bounds (RFC 4861 7), against a neighbor that the test plays."""

import itertools

import pytest
from scapy.layers.inet import ICMP, UDP
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest, ICMPv6ND_NA,
                                ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6)
from scapy.layers.l2 import ARP, Ether

from harness import Plan, wait_for
from harness.control import Controller
from srv6_bytes import NEAR, datagram

ROUTER, PEER, OTHER = "02:00:00:00:00:01", "02:00:00:00:00:02", "02:00:00:00:00:03"
LONG = 600_000
NUMBERS = itertools.count(10)


def config(reachable=LONG, retransmit=LONG):
    return f"""
        [node]
        address = fd00::1
        reachable-time = {reachable}
        retransmit-time = {retransmit}
        [port eth1]
        type = ethernet
        mac = {ROUTER}
        address = fd00:b::1/64, 10.0.0.1/16
        [port site]
        type = tun
        address = fd00:a::1/64, 192.0.2.1/24
    """


class Link:
    """The router between `site`, where packets are put in, and `wire`, where a neighbor is to be found."""

    def __init__(self, router, site, wire):
        self.router, self.site, self.wire = router, site, wire
        number = next(NUMBERS)
        self.address = {4: f"10.0.0.{number}", 6: f"fd00:b::{number}"}
        self._before = self.counters()

    def ask(self, command):
        with Controller(self.router) as controller:
            items, last = controller.ask(command)
        assert last["status"] == "ok", last
        return items, last["result"]

    def counters(self):
        return self.ask("show counters")[1]["counters"]

    def set_timers(self, **milliseconds):
        self.router.config = config(**milliseconds)
        self.ask("reload")

    def counted(self, name):
        return self.counters()[name] - self._before[name]

    def entry(self, family=6):
        """The neighbor's state and MAC."""
        entries, _ = self.ask("show neighbors")
        return next(((entry["state"], entry.get("mac")) for entry in entries
                     if entry["address"] == self.address[family]), None)

    def send(self, family=6, port=1, to=None):
        self.site.send(datagram(family, port=port, destination=to or self.address[family]))

    def send_many(self, packets):
        """Few enough at a time for the device's queue."""
        for count, fields in enumerate(packets, 1):
            self.send(**fields)
            if count % 64 == 0:
                self.settle()
        self.settle()

    def settle(self):
        """Returns once the router has dealt with all that was sent to it."""
        self.site.send(IPv6(src=NEAR[6], dst="fd00:a::1") / ICMPv6EchoRequest())
        self.site.expect(lambda packet: ICMPv6EchoReply in packet)

    def is_question(self, frame, family=6):
        return (frame[ARP].pdst if family == 4 else frame[ICMPv6ND_NS].tgt) == self.address[family]

    def question(self, family=6):
        return self.wire.expect(lambda frame: self.is_question(frame, family))

    def advertise(self, family=6, mac=PEER, hops=255, **flags):
        address = self.address[family]
        if family == 4:
            message = ARP(op="is-at", hwsrc=mac, psrc=address, hwdst=ROUTER, pdst="10.0.0.1")
        else:
            message = (IPv6(src=address, dst="fd00:b::1", hlim=hops)
                       / ICMPv6ND_NA(tgt=address, **({"S": 1, "O": 1} | flags))
                       / ICMPv6NDOptDstLLAddr(lladdr=mac))
        # The answer to the ARP request says that the router has read what went before it.
        marker = ARP(hwsrc=OTHER, psrc="10.0.0.2", pdst="10.0.0.1")
        self.wire.send(Ether(src=mac, dst=ROUTER) / message, Ether(src=OTHER, dst=ROUTER) / marker)
        return self.wire.until(lambda frame: frame[ARP].op == 2 and frame[ARP].pdst == "10.0.0.2")

    def resolve(self, family=6):
        self.send(family)
        self.question(family)
        self.advertise(family)


@pytest.fixture(scope="module")
def lab(start_module_lab):
    return start_module_lab(Plan().router("r", config()).host("peer").link("r:eth1", "peer:eth1"))


@pytest.fixture
def link(lab):
    with lab["r"].wire("site") as site, lab["peer"].wire("eth1") as wire:
        link = Link(lab["r"], site, wire)
        link.set_timers()
        yield link


@pytest.mark.parametrize("family", [4, 6])
def test_packets_wait_for_the_answer_and_leave_in_order(link, family):
    link.send_many({"family": family, "port": port} for port in range(1, 6))
    question = link.question(family)
    if family == 6:
        group = f"ff02::1:ff00:{link.address[6].split(':')[-1]}"
        assert (question[IPv6].dst, question[IPv6].hlim, question.lladdr) == (group, 255, ROUTER)
    assert question.dst.startswith("33:33:ff:00:00" if family == 6 else "ff:ff:ff:ff:ff:ff")
    assert link.entry(family) == ("incomplete", None)
    frames = link.advertise(family)
    link.send(family, port=6)
    frames += link.wire.until(lambda frame: frame[UDP].sport == 6)
    assert [(frame.dst, frame.sport) for frame in frames if UDP in frame] == [
        (PEER, port) for port in range(1, 7)]
    assert link.entry(family) == ("reachable", PEER)


@pytest.mark.parametrize("family", [4, 6])
def test_silence_is_asked_three_times_and_reported(link, family):
    link.set_timers(retransmit=20)
    link.send(family)
    error = link.site.expect(lambda packet: ICMP in packet or ICMPv6DestUnreach in packet)
    assert (error.payload.type, error.payload.code) == ((3, 1) if family == 4 else (1, 3))
    assert len(link.wire.drain(lambda frame: link.is_question(frame, family))) == 3
    assert (link.entry(family), link.counted("neighbor-failed")) == (("failed", None), 1)


@pytest.mark.parametrize("family", [4, 6])
def test_stale_entry_is_used_while_it_is_probed_by_unicast(link, family):
    link.resolve(family)
    link.set_timers(reachable=20, retransmit=20)
    link.advertise(family)
    wait_for(lambda: link.entry(family) == ("stale", PEER), "the entry to go stale")
    link.send(family, port=2)
    assert link.wire.expect(lambda frame: frame[UDP].sport == 2).dst == PEER
    assert [link.question(family).dst for _ in range(3)] == [PEER] * 3
    wait_for(lambda: link.entry(family) == ("failed", None), "the entry to fail")


def test_solicitation_makes_a_stale_entry_and_traffic_delays_it(link):
    link.wire.send(Ether(src=PEER, dst="33:33:ff:00:00:01") / IPv6(src=link.address[6], dst="ff02::1:ff00:1")
                   / ICMPv6ND_NS(tgt="fd00:b::1") / ICMPv6NDOptSrcLLAddr(lladdr=PEER))
    answer = link.wire.expect(lambda frame: frame[ICMPv6ND_NA].S)
    assert (answer.dst, answer.tgt, answer.R, answer.O, answer.lladdr) == (PEER, "fd00:b::1", 1, 1, ROUTER)
    assert link.entry() == ("stale", PEER)
    link.send()
    link.wire.expect(lambda frame: UDP in frame)
    assert link.entry() == ("delay", PEER)
    link.advertise()
    assert link.entry() == ("reachable", PEER)


@pytest.mark.parametrize("fields, after", [
    ({"S": 1, "O": 1}, ("reachable", OTHER)), ({"S": 0, "O": 1}, ("stale", OTHER)),
    ({"S": 1, "O": 0}, ("stale", PEER)), ({"S": 0, "O": 0}, ("stale", PEER)),
    ({"hops": 254}, ("reachable", PEER)), ({"code": 1}, ("reachable", PEER)),
    ({"cksum": 1}, ("reachable", PEER)),
], ids=str)
def test_advertisement_of_another_mac(link, fields, after):
    """RFC 4861 7.1.2 and 7.2.5"""
    link.resolve()
    link.advertise(mac=OTHER, **fields)
    assert link.entry() == after


def test_advertisement_that_nobody_asked_for_makes_no_entry(link):
    link.advertise()
    assert link.entry() is None


def test_queue_for_one_neighbor_is_bounded(link):
    link.send_many({"port": port} for port in range(1, 151))
    assert link.counted("neighbor-queue-full") == 150 - 128
    frames = link.advertise()
    link.send(port=999)
    frames += link.wire.until(lambda frame: frame[UDP].sport == 999)
    assert sum(UDP in frame for frame in frames) == 128 + 1


def test_scan_of_a_prefix_is_bounded_and_spares_known_neighbors(link):
    link.resolve()
    link.send_many({"to": f"fd00:b::1:{number}"} for number in range(300))
    assert link.counted("neighbor-table-full") == 300 - 256
    link.send(port=2)
    assert link.wire.expect(lambda frame: frame[UDP].sport == 2).dst == PEER
    link.router.restart()  # or the table would stay full for other tests
