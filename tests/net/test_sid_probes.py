"""The system's ping and traceroute to SIDs (RFC 9259), from a host in the core: host - p - pe."""

import pytest

from harness import Plan, addresses

P = """
    [node]
    address = fd00::2
    [port eth1]
    type = ethernet
    address = fd00:12::2/64
    [port eth2]
    type = ethernet
    address = fd00:23::2/64
    [vrf default]
    route = 5f00:0:3::/48 via fd00:23::3
"""
PE = """
    [node]
    address = fd00::3
    [port eth1]
    type = ethernet
    address = fd00:23::3/64
    [port site]
    type = tun
    vrf = red
    [locator main]
    prefix = 5f00:0:3::/48
    [policy bound]
    segments = 5f00:0:9::
    [vrf default]
    route = ::/0 via fd00:23::2
    [vrf red]
"""
KINDS = {"End": "flavors = psp usp usd next-csid", "End.X": "nexthop = fd00:23::2", "End.T": "vrf = red",
         "End.DX4": "port = site", "End.DX6": "port = site", "End.DT4": "vrf = red", "End.DT6": "vrf = red",
         "End.DT46": "vrf = red", "End.B6.Encaps": "policy = bound", "End.B6.Encaps.Red": "policy = bound"}
SIDS = {behavior: f"5f00:0:3:{number}::" for number, behavior in enumerate(KINDS, 1)}


@pytest.fixture(scope="module")
def host(start_module_lab):
    plan = Plan().router("p", P).router("pe", PE).link("host:eth1", "p:eth1").link("p:eth2", "pe:eth1")
    plan.host("host", "ip address add fd00:12::1/64 dev eth1 nodad", "ip route add default via fd00:12::2")
    for behavior, keys in KINDS.items():
        plan.add("pe", f"sid {SIDS[behavior]}", f"behavior = {behavior}", keys)
    return start_module_lab(plan)["host"]


@pytest.mark.parametrize("behavior", KINDS)
def test_sid_answers(host, behavior):
    assert host.ping(SIDS[behavior])
    assert addresses(host.traceroute(SIDS[behavior], "-I")) == ["fd00::2", SIDS[behavior]]
    first, last = host.traceroute(SIDS[behavior])
    assert (first.address, last.flag) == ("fd00::2", "") and last.address in ("fd00::3", SIDS[behavior])


def test_address_that_is_no_sid_is_unreachable(host):
    assert [hop[:2] for hop in host.traceroute("5f00:0:3:ff::")] == [("fd00::2", ""), ("fd00::3", "!N")]
