"""Customer traffic over the shipped chain, in the conditions that trip routers up."""

import json
import random
import socket

import pytest
from scapy.layers.inet import ICMP
from scapy.layers.inet6 import ICMPv6PacketTooBig

from harness import Plan, addresses, transfer

TARGETS = CE2_V6, CE2_V4 = "fd00:b::2", "198.51.100.2"
ECHO_HEADERS = {CE2_V6: 48, CE2_V4: 28}
KERNEL_ACTIONS = ("IpForwDatagrams", "IcmpOutMsgs", "Ip6OutForwDatagrams", "Icmp6OutDestUnreachs",
                  "Icmp6OutTimeExcds", "Icmp6OutParmProblems", "Icmp6OutRedirects")


def kernel_counters(node):
    return json.loads(node.run("nstat", "-asz", "--json").stdout)["kernel"]


@pytest.mark.parametrize("offload", ["on", "off"])
def test_100_mb_arrive_whole(start_lab, offload):
    lab = start_lab("relay")
    for link in lab.plan.links:
        for node, interface in (end.split(":") for end in link["endpoints"]):
            lab[node].run("ethtool", "-K", interface, "tx", offload, "tso", offload, "gso", offload)
    for target in TARGETS:
        transfer(lab["ce1"], lab["ce2"], target)
        assert_datagrams_arrive(lab, target)
    assert kernel_counters(lab["ce2"])["TcpInCsumErrors"] == 0


def assert_datagrams_arrive(lab, target):
    family = socket.AF_INET6 if ":" in target else socket.AF_INET
    with lab["ce1"].socket(family, socket.SOCK_DGRAM) as sender, \
            lab["ce2"].socket(family, socket.SOCK_DGRAM) as receiver:
        receiver.bind((target, 0))
        receiver.settimeout(5)
        for size in (0, 1, 17, 1399, 1400, 5000):
            payload = random.Random(size).randbytes(size)
            sender.sendto(payload, receiver.getsockname())
            assert receiver.recv(9000) == payload


@pytest.mark.parametrize("target", TARGETS)
def test_very_first_packet_waits_for_its_neighbors(start_lab, target):
    plan = Plan.shipped("relay")
    for pe in ("pe1", "pe2"):
        plan.add(pe, "vrf red", "route = 0.0.0.0/0 blackhole", "route = ::/0 blackhole")
    assert start_lab(plan)["ce1"].ping(target)


@pytest.mark.parametrize("srh, mtu", [(False, 1460), (True, 1436)], ids=["no-srh", "one-segment-srh"])
def test_customer_is_told_the_mtu_of_a_1500_core(start_lab, srh, mtu):
    plan = Plan.shipped("relay").set_mtu(1500)
    if srh:
        plan.replace("pe1", "rd 65000:4", "rd 65000:4 policy by-p1")
        plan.add("pe1", "policy by-p1", "segments = 5f00:0:2::")
    ce1 = start_lab(plan)["ce1"]

    def ping(target, size):
        return ce1.ping(target, "-Mdo", f"-s{size - ECHO_HEADERS[target]}")

    with ce1.wire("eth1") as wire:
        assert not any(ping(target, 1500) for target in TARGETS)
        assert wire.expect(lambda frame: ICMPv6PacketTooBig in frame)[ICMPv6PacketTooBig].mtu == mtu
        error = wire.expect(lambda frame: frame[ICMP].type == 3)[ICMP]
        assert (error.code, error.nexthopmtu) == (4, mtu)
    assert all(ping(target, mtu) for target in TARGETS)


def test_containers_own_kernel_stays_out_of_it(start_lab):
    """Each router's kernel forwards, has routes to everywhere, and cannot be told otherwise."""
    plan = Plan.shipped("relay")
    for name in list(plan.configs):
        plan.router(name, plan.configs[name], before="""
            sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
            ip address add 100.64.0.1/24 dev eth1
            ip -4 route add default dev eth2
            ip -6 route add default dev eth2
            mount --bind -o ro /proc/sys /proc/sys
        """)
    lab = start_lab(plan)
    with lab["ce1"].wire("eth1") as near, lab["ce2"].wire("eth1") as far:
        for target in TARGETS:
            assert " 5 received, 0% " in lab["ce1"].run("ping", "-c5", "-i0.01", "-s777", target).stdout
        for wire in (near, far):
            assert len(wire.drain(lambda frame: len(frame) > 777)) == 10
    for target in TARGETS:
        assert addresses(lab["ce1"].traceroute(target))[4:] == [target]
    for router in lab.routers:
        counters = kernel_counters(router)
        assert [counters[name] for name in KERNEL_ACTIONS] == [0] * len(KERNEL_ACTIONS), router.name
