"""Router advertisements against the clock of a replay (RFC 4861 6.1.1, 6.2; RFC 8106)."""

import pytest
from scapy.layers.inet6 import (
    ICMPv6ND_RA, ICMPv6ND_RS, ICMPv6NDOptMTU, ICMPv6NDOptPrefixInfo, ICMPv6NDOptRDNSS, ICMPv6NDOptSrcLLAddr,
    IPv6)
from scapy.layers.l2 import Ether

from replay import replay

OURS, HOST = "02:00:00:00:00:0b", "02:00:00:00:00:0a"
CONFIG = f"""
[node]
address = fd00::1
[port lan]
type = ethernet
mac = {OURS}
mtu = 1400
address = 192.0.2.1/24, fe80::1/64, fd00:a::1/64, fd00:a::2/64, fd00:b::1/80, fd00:c::1/128
router-advertisements = yes
dns = fd00::53, fd00::54
[port other]
type = ethernet
"""


def solicitation(source="fe80::2", hops=255, code=0, option=ICMPv6NDOptSrcLLAddr(lladdr=HOST), **fields):
    header = Ether(dst="33:33:00:00:00:02") / IPv6(src=source, dst="ff02::2", hlim=hops)
    return header / ICMPv6ND_RS(code=code, **fields) / option


def tick(seconds):
    """A frame that only moves the clock on."""
    return "other", Ether(dst="02:00:00:00:00:99", type=0x88b5), seconds


def times_of_advertisements(result):
    return [time for time, frame in result.timed("lan") if ICMPv6ND_RA in frame]


def test_an_advertisement_octet_by_octet():
    result = replay(CONFIG, tick(0), tick(1))
    lifetimes = {"validlifetime": 2592000, "preferredlifetime": 604800}
    assert [bytes(frame) for frame in result["lan"] if ICMPv6ND_RA in frame] == [bytes(
        Ether(src=OURS, dst="33:33:00:00:00:01") / IPv6(src="fe80::1", dst="ff02::1", hlim=255)
        / ICMPv6ND_RA(chlim=64, prf=0, routerlifetime=1800) / ICMPv6NDOptSrcLLAddr(lladdr=OURS)
        / ICMPv6NDOptMTU(mtu=1400) / ICMPv6NDOptPrefixInfo(prefix="fd00:a::", prefixlen=64, **lifetimes)
        / ICMPv6NDOptPrefixInfo(prefix="fd00:b::", prefixlen=80, A=0, **lifetimes)
        / ICMPv6NDOptRDNSS(lifetime=1800, dns=["fd00::53", "fd00::54"]))]
    assert not result["other"]


def test_three_come_early_and_the_rest_at_random_intervals():
    times = times_of_advertisements(replay(CONFIG, tick(0), *[tick(600)] * 12))
    gaps = [later - earlier for earlier, later in zip(times, times[1:])]
    assert gaps[:2] == pytest.approx([16, 16])
    assert all(198 <= gap <= 600 for gap in gaps[2:]) and len(set(gaps[2:])) > 10


@pytest.mark.parametrize("asking", [solicitation(), solicitation("::", option=b"")], ids=["host", "new"])
def test_a_solicitation_is_answered_within_half_a_second(asking):
    result = replay(CONFIG, tick(0), ("lan", asking, 100), tick(10))
    (answered,) = times_of_advertisements(result)[3:]
    assert 100 < answered <= 100.501 and result.counters["router-solicited"] == 1


def test_many_solicitations_get_an_answer_every_three_seconds():
    times = times_of_advertisements(replay(CONFIG, *[("lan", solicitation(), 0.25)] * 60))
    assert len(times) == 5 and all(3 <= later - earlier <= 3.51 for earlier, later in zip(times, times[1:]))


def test_who_asks_becomes_a_neighbor():
    result = replay(CONFIG, ("lan", solicitation("fd00:a::9")),
                    ("lan", Ether() / IPv6(src="fd00:a::8", dst="fd00:a::9")))
    assert [frame.dst for frame in result["lan"] if frame[IPv6].dst == "fd00:a::9"] == [HOST]


@pytest.mark.parametrize("asking, reason", [
    (solicitation(hops=254), "bad-discovery"), (solicitation(code=1), "bad-discovery"),
    (solicitation("::"), "bad-discovery"), (solicitation("ff02::1"), "bad-discovery"),
    (solicitation(option=bytes(8)), "bad-discovery"),
    (solicitation(option=b"\1\2" + bytes(6)), "bad-discovery"),
    (solicitation(cksum=1), "bad-checksum"),
])
def test_an_invalid_solicitation_is_counted_and_not_answered(asking, reason):
    result = replay(CONFIG, tick(0), ("lan", asking, 100), tick(10))
    assert len(times_of_advertisements(result)) == 3 and result.counters[reason] == 1


def test_a_port_without_the_key_ignores_solicitations():
    result = replay(CONFIG, ("other", solicitation()), tick(10))
    assert not result["other"] and result.counters["not-for-us"] == 1
