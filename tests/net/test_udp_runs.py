"""Runs of datagrams pass the kernel as one, on udp, tun and tap ports, and the ends see no difference."""

import os
import socket

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from harness import transfer
from small_labs import CORE_LINKS, EAST, WEST, counters_of, one_router, port_of, stopped, two_pes, udp_socket

UDP_SEGMENT, UDP_GRO = 103, 104


def datagram_socket(node, address):
    made = node.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((address, 0))
    made.settimeout(10)
    return made


@pytest.fixture(scope="module", params=["tun", "tap"])
def site(request, start_module_lab):
    lab = start_module_lab(one_router().replace("r", "type = tun", f"type = {request.param}"))
    assert all(lab["host"].ping(address) for address in EAST)
    return lab


@pytest.mark.parametrize("family", [0, 1], ids=["ipv6", "ipv4"])
def test_a_device_gives_and_takes_whole_runs(site, family):
    data = os.urandom(10 * 1200 + 7)
    west, east = datagram_socket(site["host"], WEST[family]), datagram_socket(site["r"], EAST[family])
    with west, east:
        for each in (west, east):
            each.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1200)
        with site["r"].wire("east0", "both") as wire:
            for sender, receiver in ((west, east), (east, west)):
                sender.sendto(data, receiver.getsockname())
                assert b"".join(receiver.recv(1200) for _ in range(11)) == data
            assert sum(len(frame) > len(data) for frame in wire.drain_bytes()) == 2


@pytest.mark.parametrize("family", [0, 1], ids=["ipv6", "ipv4"])
def test_datagrams_are_joined_only_where_the_receiver_cannot_tell(site, family):
    def frame(number, size=1200, **fields):
        ip = IP(src=WEST[1], dst=EAST[1], id=number) if family else IPv6(src=WEST[0], dst=EAST[0])
        udp = UDP(**{"sport": 1000, "dport": sink.getsockname()[1]} | fields)
        return Ether(src=site["host"].mac("eth1"), dst=mac) / ip / udp / (bytes([number]) * size)

    mac = port_of(site["r"], "west0")["mac"]
    with datagram_socket(site["r"], EAST[family]) as sink, site["host"].wire("eth1") as wire:
        sink.setsockopt(socket.IPPROTO_UDP, UDP_GRO, 1)
        frames = [frame(0), frame(1), frame(2, 5), frame(3), frame(4, chksum=1), frame(5), frame(6, sport=9),
                  frame(7), frame(8, 1201), frame(9), frame(10, 100), frame(11, 100), frame(12, 100)]
        with stopped(site["r"]):
            wire.send(*frames)
        runs = []
        while not runs or 12 not in runs[-1]:
            runs.append(sink.recv(1 << 16))
    assert b"".join(runs) == b"".join(bytes(each[UDP].payload) for each in frames if each is not frames[4])
    allowed = [{0, 1, 2}, {3}, {5}, {6}, {7}, {8, 9}, {9, 10}, {11}, {12}]
    assert all(any(set(run) <= group for group in allowed) for run in runs) and len(runs) < 12


@pytest.fixture(scope="module")
def pes(start_module_lab):
    return start_module_lab(two_pes(CORE_LINKS["udp"]))


def longest_on_the_underlay(pes):
    with pes["pe2"].wire("eth2") as wire:
        transfer(pes["host"], pes["pe2"], EAST[0], 1_000_000)
        return max(map(len, wire.drain_bytes()))


def test_a_udp_port_sends_runs_unless_it_is_told_not_to(pes):
    config = pes["pe1"].config
    assert longest_on_the_underlay(pes) > 10_000
    pes["pe1"].config = config + "offload = no\n"
    pes["pe1"].ctl("reload")
    assert longest_on_the_underlay(pes) == 14 + 28 + 14 + 40 + 1500
    pes["pe1"].config = config
    pes["pe1"].ctl("reload")


def test_frames_that_need_fragments_go_one_by_one(pes):
    pes["pe1"].sh("ip link set eth2 mtu 1400; srv6ctl clear counters")
    assert longest_on_the_underlay(pes) <= 1414
    assert counters_of(pes["pe1"])["send-failed"] == 0
    pes["pe1"].run("ip link set eth2 mtu 1640")


def test_each_datagram_of_a_strangers_run_is_counted(pes):
    with udp_socket(pes["pe1"]) as stranger:
        stranger.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 100)
        stranger.sendto(bytes(950), ("::ffff:10.0.0.2", 4000))
    assert pes["host"].ping(EAST[0])
    assert counters_of(pes["pe2"])["unknown-sender"] == 10
