"""Two customers with the same prefixes: red's CEs hang on veths, and blue's sites behind tun ports."""

import pytest

from harness import Plan, addresses, parse_traceroute, transfer

PAYLOAD = {"red": "c0ffee11", "blue": "b1b2b3b4"}
SITES = {"red": ("ce1", "ce2", "eth1"), "blue": ("site1", "site2", "blue0")}
TARGETS = ["fd00:b::2", "198.51.100.2"]


def blue_vrf(netns, n, far, own, remote):
    """`own` and `remote` are the stems of a site's IPv4 and IPv6 addresses."""
    return f"""
[port blue0]
type = tun
vrf = blue
address = {own[0]}1/24, {own[1]}1/64
netns = {netns}
host-address = {own[0]}2/24, {own[1]}2/64
host-route = {remote[0]}0/24, {remote[1]}/64

[sid 5f00:0:{n}:b4::]
behavior = End.DT4
vrf = blue

[sid 5f00:0:{n}:b6::]
behavior = End.DT6
vrf = blue

[vrf blue]
route = {remote[0]}0/24 sid 5f00:0:{far}:b4::
route = {remote[1]}/64 sid 5f00:0:{far}:b6::
"""


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan.shipped("relay").remove("pe1", "map =").host("site1").host("site2")
    for site in ("site1", "site2"):
        plan.nodes[site]["sysctls"] = {f"net.ipv4.conf.{scope}.rp_filter": 1 for scope in ("all", "default")}
    lab = start_module_lab(plan)
    west, east = ("192.0.2.", "fd00:a::"), ("198.51.100.", "fd00:b::")
    lab["pe1"].config += blue_vrf(lab["site1"].netns, 1, 4, west, east)
    lab["pe2"].config += blue_vrf(lab["site2"].netns, 4, 1, east, west)
    lab["pe1"].restart()
    lab["pe2"].restart()
    return lab


@pytest.mark.parametrize("target", TARGETS)
def test_neither_sees_the_others_packets_or_errors(lab, target):
    wires = {vrf: [lab[node].wire(port) for node in nodes] for vrf, (*nodes, port) in SITES.items()}
    for _ in range(2):  # so that each VRF's last packets follow the other's first
        for vrf, (near, _, _) in SITES.items():
            for hop_limit in range(1, 6):
                assert lab[near].ping(target, f"-t{hop_limit}", f"-p{PAYLOAD[vrf]}") == (hop_limit == 5)
    for vrf, (near, far) in wires.items():
        with near, far:
            for wire, count in ((near, 10), (far, 2)):
                frames = wire.drain_bytes()
                seen = {name: sum(bytes.fromhex(mark) in frame for frame in frames)
                        for name, mark in PAYLOAD.items()}
                assert seen == dict.fromkeys(PAYLOAD, 0) | {vrf: count}


def test_core_hops_pass_a_strict_reverse_path_filter(lab):
    assert lab["site1"].run("sysctl -n net.ipv4.conf.blue0.rp_filter").stdout == "1\n"
    hops = lab["site1"].traceroute("198.51.100.2")
    assert addresses(hops) == ["192.0.2.1", "192.0.0.8", "192.0.0.8", "198.51.100.1", "198.51.100.2"]


@pytest.mark.parametrize("target", TARGETS)
def test_100_mb_between_tun_sites(lab, target):
    transfer(lab["site1"], lab["site2"], target)


def test_tun_ports_alone_make_a_router(start_lab):
    """The core port is a tun device too, and each host's kernel routes the locators."""
    plan = Plan().link("pe1:eth1", "pe2:eth1", mtu=9000)
    for n, far in ((1, 2), (2, 1)):
        plan.router(f"pe{n}", f"""
            [node]
            address = 5f00:0:{n}::1
            [port core0]
            type = tun
            mtu = 9000
            host-route = 5f00:0:{n}::/48
            [port site0]
            type = tun
            vrf = red
            address = 10.0.{n}.1/24
            netns = site
            host-address = 10.0.{n}.2/24
            host-route = 10.0.{far}.0/24
            [locator main]
            prefix = 5f00:0:{n}::/48
            [sid 5f00:0:{n}:e000::]
            behavior = End.DT46
            vrf = red
            [vrf default]
            route = ::/0 port core0
            [vrf red]
            route = 10.0.{far}.0/24 sid 5f00:0:{far}:e000::
        """, f"ip address add fd00:12::{n}/64 dev eth1", f"ip route add 5f00:0:{far}::/48 via fd00:12::{far}",
                    before="ip netns add site; sysctl -qw net.ipv6.conf.all.forwarding=1")
    output = start_lab(plan)["pe1"].run("ip netns exec site traceroute -n -q1 -w3 -m6 10.0.2.2").stdout
    hops = parse_traceroute(output)
    assert addresses(hops) == ["10.0.1.1", "192.0.0.8", "192.0.0.8", "10.0.2.1", "10.0.2.2"]
