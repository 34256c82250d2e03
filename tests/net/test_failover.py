"""Backup routes, repair paths and adjacency SIDs while links and neighbors come and go.

    ce1 - pe1 ---- p1 ---- pe2 - ce2       p1 and p2 are kernels, and both are fe80::1 to pe1.
            \\---- p2 ----/
"""

import pytest
from scapy.layers.inet6 import IPv6

from harness import Plan, addresses, wait_for

CE2, SERVICE, REPAIR = "fd00:b::2", "5f00:0:2:e000::", "5f00:0:2::"
ADJACENCY = {"p1": "5f00:0:1:a1::", "p2": "5f00:0:1:a2::"}
NODE = {"p1": "fd00::11", "p2": "fd00::12"}


def pe(number, site, routes, more):
    return f"""
        [node]
        address = fd00::{number}
        reachable-time = 100
        retransmit-time = 150
        [port eth1]
        type = ethernet
        vrf = red
        address = fd00:{site}::1/64
        [port eth2]
        type = ethernet
        address = fe80::2/64
        [port eth3]
        type = ethernet
        address = fe80::2/64
        [sid 5f00:0:{number}:e000::]
        behavior = End.DT46
        vrf = red
        [vrf default]
        route = {routes}
        [vrf red]
        {more}
    """


PE1 = pe(1, "a", "::/0 via fe80::1 port eth2, ::/0 via fe80::1 port eth3 backup", f"""
        route = fd00:b::/64 sid {SERVICE}
        route = fd00:b::11 sid {SERVICE} policy p1, fd00:b::12 sid {SERVICE} policy p2
        route = fd00:b::3 sid 5f00:0:2:e006::
        [policy p1]
        segments = {ADJACENCY["p1"]}
        [policy p2]
        segments = {ADJACENCY["p2"]}
        [policy repair]
        segments = {REPAIR}
        [sid {ADJACENCY["p1"]}]
        behavior = End.X
        nexthop = fe80::1
        port = eth2
        [sid {ADJACENCY["p2"]}]
        behavior = End.X
        nexthop = fe80::1
        port = eth3
""")
# The way back is always by p2, which no test breaks.
PE2 = pe(2, "b", "::/0 via fe80::1 port eth3", f"""
        route = fd00:a::/64 sid 5f00:0:1:e000::
        [sid {REPAIR}]
        behavior = End
        flavors = usd
        [sid 5f00:0:2:e006::]
        behavior = End.DT6
        vrf = red
""")


@pytest.fixture(scope="module")
def shared_lab(start_module_lab):
    plan = Plan().router("pe1", PE1).router("pe2", PE2)
    plan.add("pe1", "vrf default", "route = 5f00:0:2:e006:: via fe80::1 port eth2",
             "route = 5f00:0:2:e006:: policy repair via fe80::1 port eth3 backup")
    plan.host("ce1", "ip address add fd00:a::2/64 dev eth1 nodad", "ip route add default via fd00:a::1")
    plan.host("ce2", *(f"ip address add fd00:b::{host}/64 dev eth1 nodad" for host in (2, 3, 11, 12)),
              "ip route add default via fd00:b::1")
    plan.link("ce1:eth1", "pe1:eth1").link("ce2:eth1", "pe2:eth1")
    for name, port in (("p1", "eth2"), ("p2", "eth3")):
        plan.host(name, f"ip address add {NODE[name]} dev lo", "ip address add fe80::1/64 dev eth2 nodad",
                  "ip route add 5f00:0:2::/48 via fe80::2 dev eth2", forwarding=True)
        plan.link(f"pe1:{port}", f"{name}:eth1").link(f"{name}:eth2", f"pe2:{port}")
    return start_module_lab(plan)


def mend(node):
    node.sh("ip link set eth1 up; ip address replace fe80::1/64 dev eth1 nodad;"
            "ip -6 route replace default via fe80::2 dev eth1")


def path(via, target=CE2):
    return ["fd00:a::1", NODE[via], "fd00:b::1", target]


def wait_for_path(lab, via, target=CE2):
    wait_for(lambda: addresses(lab["ce1"].traceroute(target, "-m4", wait=0.3)) == path(via, target),
             f"{target} by {via}")


@pytest.fixture
def lab(shared_lab):
    for name in NODE:
        mend(shared_lab[name])
    wait_for_path(shared_lab, "p1")
    return shared_lab


def cut(lab):
    lab["p1"].run("ip link set eth1 down")
    wait_for(lambda: lab["pe1"].ctl("show status")["ports_up"] == 2, "the port to go down")


def silence(lab):
    lab["p1"].run("ip address del fe80::1/64 dev eth1")


def test_first_packet_after_a_port_fails_takes_the_backup(lab):
    cut(lab)
    with lab["p2"].wire("eth1") as wire:
        assert lab["ce1"].ping(CE2)
        wire.expect(lambda frame: frame[IPv6].dst == SERVICE)


@pytest.mark.parametrize("fail", [cut, silence])
def test_backup_takes_over_and_gives_way_again(lab, fail):
    fail(lab)
    wait_for_path(lab, "p2")
    mend(lab["p1"])
    wait_for_path(lab, "p1")


def test_repair_path_pushes_a_header_and_shows_in_a_trace(lab):
    cut(lab)
    with lab["p2"].wire("eth1") as wire:
        assert lab["ce1"].ping("fd00:b::3")
        frame = wire.expect(lambda frame: frame[IPv6].dst == REPAIR)
    headers = [frame.getlayer(IPv6, level) for level in (1, 2, 3)]
    assert [(header.src, header.dst, header.hlim) for header in headers] == [
        ("fd00::1", REPAIR, 63), ("5f00:0:1:e000::", "5f00:0:2:e006::", 63), ("fd00:a::2", "fd00:b::3", 63)]
    assert addresses(lab["ce1"].traceroute("fd00:b::3")) == path("p2", "fd00:b::3")


@pytest.mark.parametrize("fail", [cut, silence])
def test_adjacency_sid_keeps_to_its_link_and_recovers_unaided(lab, fail):
    wait_for_path(lab, "p1", "fd00:b::11")
    fail(lab)
    wait_for(lambda: not lab["ce1"].ping("fd00:b::11", wait=0.3), "the adjacency to fail")
    wait_for_path(lab, "p2", "fd00:b::12")
    assert not lab["ce1"].ping("fd00:b::11", wait=0.3)
    mend(lab["p1"])
    wait_for_path(lab, "p1", "fd00:b::11")
