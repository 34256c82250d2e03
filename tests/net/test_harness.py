"""The harness's own tools, tried on plain kernels, so that a router's test can trust them."""

import signal

import pytest
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6
from scapy.layers.l2 import Dot1Q, Ether

from harness import Hop, Lab, Plan, transfer, wait_for


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan().link("a:eth1", "r:eth1").link("r:eth2", "b:eth1")
    plan.host("a", "ip address add fd00:a::2/64 dev eth1", "ip route add fd00::/16 via fd00:a::1")
    plan.host("b", "ip address add fd00:b::2/64 dev eth1", "ip route add fd00::/16 via fd00:b::1")
    plan.host("r", "ip address add fd00:a::1/64 dev eth1", "ip address add fd00:b::1/64 dev eth2",
              "ip route add prohibit fd00:c::/64", forwarding=True)
    return start_module_lab(plan)


def test_traceroute_is_parsed(lab):
    assert lab["a"].traceroute("fd00:b::2") == [Hop("fd00:a::1"), Hop("fd00:b::2")]
    assert lab["a"].traceroute("fd00:c::2") == [Hop("fd00:a::1", "!X")]


def test_transfer_crosses_a_router(lab):
    with lab["b"].wire("eth1") as wire:
        transfer(lab["a"], lab["b"], "fd00:b::2", size=1_500_000)
        assert sum(map(len, wire.drain_bytes())) > 100_000


def test_wire_sends_and_keeps_vlan_tags(lab):
    with lab["a"].wire("eth1") as near, lab["r"].wire("eth1") as far:
        ether = Ether(src=near.mac, dst=lab["r"].mac("eth1"))
        echo = IPv6(src="fd00:a::2", dst="fd00:b::2") / ICMPv6EchoRequest(id=7)
        near.send(ether / Dot1Q(vlan=5) / echo, ether / echo)
        assert far.expect(lambda frame: frame[ICMPv6EchoRequest].id == 7)[Dot1Q].vlan == 5
        assert near.expect(lambda frame: frame[ICMPv6EchoReply].id == 7).hlim == 63


def test_a_dead_daemon_is_noticed():
    with pytest.raises(AssertionError, match="r died with status -9"):
        with Lab(Plan().router("r", "[node]\naddress = fd00::1\n")) as lab:
            lab["r"].signal(signal.SIGKILL)
            wait_for(lambda: not lab["r"].pid)
