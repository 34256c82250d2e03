"""Nothing for a locator block leaves by a port with `trusted = no`."""

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6

from replay import replay

CONFIG = """
    [node]
    address = fd00::1
    [port core]
    type = tun
    [port upstream]
    type = tun
    trusted = no
    [port site]
    type = tun
    vrf = red
    [sid 5f00:0:1:e001::]
    behavior = End.X
    port = upstream
    flavors = usd
    [vrf red]
    route = 10.2.0.0/16 sid 5f00:0:2:100::
    route = 10.3.0.0/16 sid 5f00:0:2:100::
    route = 10.3.0.0/16 sid 5f00:0:3:100:: backup
    [vrf default]
    route = ::/0 port upstream
    route = 5f00:0:3::/48 port core
"""
FOR_BLOCK = IPv6(src="fd00::9", dst="5f00:0:2:100::") / UDP()


def from_site(destination, port=1):
    return IP(src="10.1.0.1", dst=destination) / UDP(sport=port, dport=9)


@pytest.mark.parametrize("port, packet", [
    ("site", from_site("10.2.0.1")),
    ("core", FOR_BLOCK),
    ("core", IPv6(src="fd00::9", dst="5f00:0:1:e001::") / FOR_BLOCK),
], ids=["encapsulated", "in transit", "by an adjacency"])
def test_it_is_dropped_and_counted(port, packet):
    result = replay(CONFIG, (port, packet))
    assert not result["upstream"] and result.drops == {"untrusted": 1}


def test_other_packets_leave():
    assert len(replay(CONFIG, core=[IPv6(src="fd00::9", dst="2001:db8::1") / UDP()])["upstream"]) == 1


def test_a_backup_takes_over_from_a_sid_that_only_the_upstream_covers():
    (packet,) = replay(CONFIG, site=[from_site("10.3.0.1")])["core"]
    assert packet.dst == "5f00:0:3:100::"


@pytest.mark.parametrize("rank", ["", " backup"])
def test_every_flow_takes_the_trusted_one_of_two_paths(rank):
    result = replay(CONFIG + f"    route = ::/0 port core{rank}\n",
                    site=[from_site("10.2.0.1", port) for port in range(1, 33)])
    assert len(result["core"]) == 32 and not result.drops
