"""Super-packets and unfinished checksums, over every kind of core port."""

import socket
import struct

import pytest
from scapy.layers.inet import ICMP, IP, TCP, in4_pseudoheader
from scapy.layers.inet6 import ICMPv6PacketTooBig, ICMPv6TimeExceeded, IPv6, in6_pseudoheader
from scapy.layers.l2 import Ether
from scapy.utils import checksum

from harness import transfer
from small_labs import EAST, WEST, counters_of, port_of, two_pes, udp_socket

SOL_PACKET, PACKET_VNET_HDR, UDP_SEGMENT = 263, 15, 103
RTM_NEWLINK, REQUEST_WITH_ACK, GSO_MAX_SIZES = 16, 5, (41, 63)
SIZE = 8_000_000


def ethernet(*lines):
    return lambda n: "\n".join(["type = ethernet", "device = eth2", *lines])


def udp(n):
    return f"type = udp\nmtu = 1540\nlocal = 0.0.0.0:4000\nremote = 10.0.0.{3 - n}:4000"


PLANS = {
    "vlan": lambda: two_pes(ethernet("vlan = 7")),
    "udp": lambda: two_pes(udp),
    "jumbo": lambda: two_pes(mtu=9040).add("pe2", "port east0", "mtu = 9000"),
    "tap": lambda: two_pes().replace("pe2", "type = tun", "type = tap"),
    "workers": lambda: two_pes().add("pe1", "node", "workers = 3").add("pe2", "node", "workers = 2"),
}


@pytest.fixture(scope="module")
def lab(start_module_lab):
    lab = start_module_lab(two_pes(ethernet("mtu = 1540")))
    assert all(lab["host"].ping(address) for address in EAST)
    return lab


def transfer_each_way(lab, size=SIZE):
    transfer(lab["host"], lab["pe2"], EAST[0], size)
    transfer(lab["pe2"], lab["host"], WEST[1], size)


@pytest.mark.parametrize("kind", PLANS)
def test_tcp_arrives_whole(start_lab, kind):
    lab = start_lab(PLANS[kind]())
    transfer_each_way(lab)
    for router in lab.routers:
        assert (counters_of(router)["bad-offload"], counters_of(router)["too-big"]) == (0, 0)


def longest_frames(lab):
    with lab["host"].wire("eth1") as west, lab["pe1"].wire("eth2", "both") as core:
        with lab["pe2"].wire("east0", "both") as east:
            transfer_each_way(lab, 1_000_000)
            return [max(map(len, wire.drain_bytes())) for wire in (west, core, east)]


def test_segments_are_cut_for_the_core_and_joined_after_it(lab):
    west, core, east = longest_frames(lab)
    assert west > 1514 and core == 1554 and east > 1500


def test_offload_no_keeps_every_packet_within_the_mtu(start_lab):
    plan = two_pes().add("pe1", "port west0", "offload = no").add("pe2", "port east0", "offload = no")
    assert longest_frames(start_lab(plan)) == [1514, 1554, 1500]


def test_a_udp_super_packet_becomes_its_datagrams(lab):
    data = bytes(range(250)) * 41
    with udp_socket(lab["host"]) as source, udp_socket(lab["pe2"], EAST[0]) as sink:
        source.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1000)
        source.sendto(data, sink.getsockname())
        for start in range(0, len(data), 1000):
            assert sink.recv(2000) == data[start:start + 1000]


def test_a_customers_own_tunnel_is_cut_too(lab):
    for node, n, remote in (("host", 1, EAST[1]), ("pe2", 2, WEST[1])):
        lab[node].sh(f"ip link add overlay mtu 1400 up type vxlan id 9 remote {remote} dstport 4789 udpcsum;"
                     f"ip address add fd00:9::{n}/64 dev overlay")
    transfer(lab["host"], lab["pe2"], "fd00:9::2", SIZE)
    assert counters_of(lab["pe1"])["bad-offload"] == 0


def send_super_packet(lab, version, hop_limit, segment_size):
    """Hands the host's veth ten segments in one, as its TCP would."""
    if version == 6:
        ip = IPv6(src=WEST[0], dst=EAST[0], hlim=hop_limit)
    else:
        ip = IP(src=WEST[1], dst=EAST[1], ttl=hop_limit, flags="DF")
    packet = ip / TCP(sport=1000, dport=2000, flags="A", seq=77) / bytes(10 * segment_size)
    length = len(packet[TCP])
    pseudo = in6_pseudoheader(6, packet[TCP], length) if version == 6 else in4_pseudoheader(6, packet, length)
    packet[TCP].chksum = checksum(bytes(pseudo)) ^ 0xffff
    start = 14 + len(ip)
    header = struct.pack("=BBHHHH", 1, 4 if version == 6 else 1, start + 20, segment_size, start, 16)
    frame = Ether(src=lab["host"].mac("eth1"), dst=port_of(lab["pe1"], "west0")["mac"]) / packet
    with lab["host"].socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
        raw.bind(("eth1", 0))
        raw.send(header + bytes(frame))


def errors_about(lab, version, hop_limit, segment_size):
    with lab["host"].wire("eth1") as wire:
        send_super_packet(lab, version, hop_limit, segment_size)
        assert lab["host"].ping(EAST[version == 4])
        errors = wire.drain(lambda frame: "TCP in ICMP" in [layer().name for layer in frame.layers()])
    for error in errors:
        assert len(error.payload) <= (1280 if version == 6 else 576)
        assert error.getlayer("TCP in ICMP").seq == 77
        message = error.payload.payload
        pseudo = bytes(in6_pseudoheader(58, message, len(message))) if version == 6 else b""
        assert checksum(pseudo + bytes(message)) == 0
    return errors


def test_a_super_packet_with_hop_limit_1_gets_one_error(lab):
    (error6,), (error4,) = errors_about(lab, 6, 1, 1000), errors_about(lab, 4, 1, 1000)
    assert ICMPv6TimeExceeded in error6 and error4[ICMP].type == 11


def test_a_super_packet_is_too_big_only_if_its_segments_are(lab):
    assert errors_about(lab, 6, 64, 1440) == errors_about(lab, 4, 64, 1460) == []
    (error6,), (error4,) = errors_about(lab, 6, 64, 1441), errors_about(lab, 4, 64, 1461)
    assert error6[ICMPv6PacketTooBig].mtu == error4[ICMP].nexthopmtu == 1500


def set_gso_max_size(node, device, size):
    """For both families, which Debian 12's `ip` cannot do."""
    index = int(node.run("ip", "-oneline", "link", "show", device).stdout.split(":")[0])
    attributes = b"".join(struct.pack("=HHI", 8, kind, size) for kind in GSO_MAX_SIZES)
    body = struct.pack("=4xi8x", index) + attributes
    with node.socket(socket.AF_NETLINK, socket.SOCK_RAW) as netlink:
        netlink.send(struct.pack("=IHH8x", 16 + len(body), RTM_NEWLINK, REQUEST_WITH_ACK) + body)
        assert struct.unpack_from("=16xi", netlink.recv(4096)) == (0,)


@pytest.mark.parametrize("address", EAST)
def test_big_tcp_is_routed_like_any_other(lab, address):
    lab["pe1"].ctl("clear counters")
    set_gso_max_size(lab["host"], "eth1", 196608)
    with lab["pe1"].wire("eth1") as wire:
        transfer(lab["host"], lab["pe2"], address, SIZE)
        assert max(map(len, wire.drain_bytes())) > 70_000
    set_gso_max_size(lab["host"], "eth1", 65536)
    counters = counters_of(lab["pe1"])
    assert [counters[name] for name in ("too-big", "bad-offload", "truncated", "bad-header")] == [0] * 4
