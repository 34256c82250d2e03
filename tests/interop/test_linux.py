"""Linux as the far PE, and as a midpoint between two of our PEs.

    ce1 - pe1 - p1 -(udp)- linux -(tap)- pe2 - ce2
                             |
                            ce3, a namespace of the guest
"""

import hashlib
import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting

from guest import Guest, Site
from harness import Lab, Plan, addresses, transfer, wait_for

CE1, CE2, CE3 = ({4: f"10.0.{site}.2", 6: f"fd00:c{site}::2"} for site in (1, 2, 3))
GATEWAY1, GATEWAY2 = ({4: f"10.0.{site}.1", 6: f"fd00:c{site}::1"} for site in (1, 2))
P1, LINUX = {4: "203.0.113.2", 6: "fd00::2"}, {4: "203.0.113.3", 6: "fd00::3"}

# Linux has one locator for whole SIDs, 5f00:0:3::/48, and a node CSID and an adjacency CSID beside it.
LINUX_SETUP = """
    sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.vrf.strict_mode=1
    sysctl -qw net.ipv6.conf.all.seg6_enabled=1 net.ipv6.conf.eth0.seg6_enabled=1
    sysctl -qw net.ipv6.conf.eth1.seg6_enabled=1 net.ipv6.icmp.ratelimit=0 net.ipv4.icmp_ratemask=0
    for name in default eth0 eth1; do sysctl -qw net.ipv6.conf.$name.accept_dad=0; done
    ip link set lo up && ip link set eth0 mtu 1700 up && ip link set eth1 mtu 1700 up
    ip address add fd00:23::3/64 dev eth0 && ip address add fd00:34::3/64 dev eth1
    ip route add 5f00::/16 via fd00:23::2 && ip route add fd00::/64 via fd00:23::2
    ip route add 5f00:0:4::/48 via fd00:34::4
    ip sr tunsrc set fd00::3

    ip link add red type vrf table 10 && ip link set red up
    ip netns add ce3 && ip netns exec ce3 sysctl -qw net.ipv6.conf.default.accept_dad=0
    ip netns exec ce3 sysctl -qw net.ipv6.icmp.ratelimit=0 net.ipv4.icmp_ratemask=0
    ip link add site type veth peer eth0 netns ce3 && ip link set site master red up
    ip address add 10.0.3.1/24 dev site && ip address add fd00:c3::1/64 dev site
    ip -n ce3 link set eth0 up && ip -n ce3 link set lo up
    ip -n ce3 address add 10.0.3.2/24 dev eth0 && ip -n ce3 address add fd00:c3::2/64 dev eth0
    ip -n ce3 route add default via 10.0.3.1 && ip -n ce3 route add default via fd00:c3::1
    ip route add 5f00::/16 vrf red via fd00:23::2 dev eth0

    ip route add 5f00:0:3:e004:: encap seg6local action End.DT4 vrftable 10 dev red
    ip route add 5f00:0:3:e006:: encap seg6local action End.DT6 vrftable 10 dev red
    ip route add 5f00:0:3:e000:: encap seg6local action End.DT46 vrftable 10 dev red
    ip route add 5f00:0:3:1:: encap seg6local action End dev eth0
    ip route add 5f00:0:3:2:: encap seg6local action End flavors psp dev eth0
    ip route add 5f00:0:3:a2:: encap seg6local action End.X nh6 fd00:23::2 dev eth0
    ip route add 5f00:0:3:a4:: encap seg6local action End.X nh6 fd00:34::4 dev eth1
    ip route add 5f00:0:30::/48 encap seg6local action End flavors next-csid dev eth0
    ip route add 5f00:0:32::/48 encap seg6local action End.X nh6 fd00:23::2 flavors next-csid dev eth0
    ip route add 5f00:0:34::/48 encap seg6local action End.X nh6 fd00:34::4 flavors next-csid dev eth1
"""

P1_CONFIG = """
    [node]
    address = fd00::2
    [port eth1]
    type = ethernet
    address = fd00:12::2/64
    [port linux]
    type = udp
    local = 0.0.0.0:7001
    remote = 10.255.0.4:7002
    mtu = 1700
    address = fd00:23::2/64
    [sid 5f00:0:2:1::]
    behavior = End
    [sid 5f00:0:2:2::]
    behavior = End
    flavors = psp
    [sid 5f00:0:20::]
    behavior = End
    flavors = next-csid
    [vrf default]
    route = 5f00:0:1::/48 via fd00:12::1
    route = ::/0 via fd00:23::3
"""


def pe_config(node, site, core, next_hop, vrf=""):
    """`vrf` is the body of [vrf red], and any sections after it."""
    return f"""
        [node]
        address = fd00::{node}
        [port eth1]
        type = ethernet
        vrf = red
        address = 10.0.{site}.1/24, fd00:c{site}::1/64
        [port core]
        type = ethernet
        device = eth2
        address = {core}/64
        [sid 5f00:0:{node}:e000::]
        behavior = End.DT46
        vrf = red
        [sid 5f00:0:{node}:e004::]
        behavior = End.DT4
        vrf = red
        [sid 5f00:0:{node}:e006::]
        behavior = End.DT6
        vrf = red
        [icmp]
        map = fd00::2 203.0.113.2, fd00:23::3 203.0.113.3, fd00:34::3 203.0.113.3
        [vrf default]
        route = ::/0 via {next_hop}
        [vrf red]
        {vrf}
    """


PES = {"pe1": (1, 1, "fd00:12::1", "fd00:12::2"), "pe2": (4, 2, "fd00:34::4", "fd00:34::3")}


@pytest.fixture(scope="module")
def lab():
    plan = Plan().router("p1", P1_CONFIG, "ip address add 10.255.0.2/24 dev eth2")
    plan.router("pe1", pe_config(*PES["pe1"]))
    plan.router("pe2", pe_config(*PES["pe2"]), "ip address add 10.255.0.4/24 dev eth3")
    for site in (1, 2):
        plan.host(f"ce{site}", f"ip address add 10.0.{site}.2/24 dev eth1",
                  f"ip address add fd00:c{site}::2/64 dev eth1 nodad",
                  f"ip route add default via 10.0.{site}.1", f"ip route add default via fd00:c{site}::1")
        plan.link(f"ce{site}:eth1", f"pe{site}:eth1")
    # QEMU runs beside pe2. The last link only carries the datagrams of p1's udp port to it.
    plan.link("pe1:eth2", "p1:eth1", mtu=1700).link("p1:eth2", "pe2:eth3", mtu=9000)
    with Lab(plan) as lab:
        lab.linux = Guest(lab["pe2"], "socket,udp=10.255.0.2:7001,localaddr=10.255.0.4:7002",
                          "tap,ifname=eth2,script=no,downscript=no")
        lab["pe2"].run("ip link set eth2 mtu 1700 up")
        lab.linux.run(LINUX_SETUP)
        lab.ce3 = Site(lab.linux, "ce3")
        for neighbor in ("fd00:23::2", "fd00:34::4", "fd00:c3::2 -I red"):
            wait_for(lambda: lab.linux.attempt(f"/tools/ping -c1 -W1 {neighbor}")[0] == 0, neighbor, 60)
        yield lab


def steer(lab, pe, site, sids, segments="", options=""):
    """Make a PE send a site's prefixes to the service SID of each family."""
    policy = "policy path" if segments else ""
    lab[pe].config = pe_config(*PES[pe], f"""
        route = 10.0.{site}.0/24 sid {sids[4]} {policy}
        route = fd00:c{site}::/64 sid {sids[6]} {policy}
        {f"[policy path]{chr(10)}segments = {segments}{chr(10)}{options}" if segments else ""}
    """)
    lab[pe].ctl("reload")


def steer_linux(lab, mode, sids, segments=""):
    for family, prefix in ((4, "10.0.1.0/24"), (6, "fd00:c1::/64")):
        path = ",".join([*segments.split(), sids[family]])
        lab.linux.run(f"ip route replace {prefix} vrf red encap seg6 mode {mode} segs {path} dev eth0")


def per_vrf(node):
    return dict.fromkeys((4, 6), f"5f00:0:{node}:e000::")


def per_family(node):
    return {4: f"5f00:0:{node}:e004::", 6: f"5f00:0:{node}:e006::"}


def carrying(address):
    """Matches a tunnel packet whose customer packet is for this address."""
    return lambda frame: (frame.getlayer(IPv6, 2) or frame[IP]).dst == address


def transport(frame):
    """The outer destination, and the SRH's Segments Left and list if there is one."""
    srh = frame.getlayer(IPv6ExtHdrSegmentRouting)
    return (frame[IPv6].dst, srh.segleft, srh.addresses) if srh else (frame[IPv6].dst,)


@pytest.mark.parametrize("service", [per_vrf, per_family], ids=["DT46", "DT4-DT6"])
@pytest.mark.parametrize("reduced", [False, True], ids=["full", "reduced"])
@pytest.mark.parametrize("waypoint", ["", "5f00:0:2:1::", "5f00:0:2:2::"], ids=["direct", "End", "PSP"])
def test_far_pe(lab, service, reduced, waypoint):
    steer(lab, "pe1", 3, service(3), waypoint, f"reduced = {reduced}")
    steer_linux(lab, "encap.red" if reduced else "encap", service(1), waypoint)
    for family in (4, 6):
        with lab["pe1"].wire("eth2") as wire:
            assert lab["ce1"].ping(CE3[family], "-s1400", wait=10)
            reply = wire.expect(carrying(CE1[family]))
        assert lab.ce3.ping(CE1[family], "-s1400")
        sid = service(1)[family]
        listed = [sid, *waypoint.split()][:-1 if reduced else None]
        popped = waypoint == "5f00:0:2:2::"
        assert transport(reply) == ((sid, 0, listed) if listed and not popped else (sid,))


def test_far_pe_behind_our_next_csid(lab):
    steer(lab, "pe1", 3, per_vrf(3), "5f00:0:20::", "compress = next-csid")
    steer_linux(lab, "encap.red", dict.fromkeys((4, 6), "5f00:0:20:1:e000::"))
    for family in (4, 6):
        with lab["p1"].wire("eth1") as wire:
            assert lab["ce1"].ping(CE3[family], wait=10) and lab.ce3.ping(CE1[family])
            assert transport(wire.expect(carrying(CE3[family]))) == ("5f00:0:20:3:e000::",)


@pytest.mark.parametrize("family", [4, 6])
def test_core_hops_show_although_the_far_pe_is_linux(lab, family):
    steer(lab, "pe1", 3, per_vrf(3))
    steer_linux(lab, "encap", per_vrf(1))
    # Linux ignores the outer hop limit when it decapsulates, so it is itself no hop.
    path = [hop[family] for hop in (GATEWAY1, P1, CE3)]
    assert addresses(lab["ce1"].traceroute(path[-1], wait=10)) == path


@pytest.mark.parametrize("family", [4, 6])
def test_tcp_both_ways_with_the_far_pe(lab, family):
    steer(lab, "pe1", 3, per_family(3), "5f00:0:2:1::")
    steer_linux(lab, "encap", per_family(1), "5f00:0:2:1::")
    data = random.Random(family).randbytes(500_000)

    def serve(listener):
        with listener.accept()[0] as connection:
            connection.settimeout(60)
            connection.sendall(data)
        with listener.accept()[0] as connection:
            connection.settimeout(60)
            with connection.makefile("rb") as stream:
                return stream.read(len(data))

    kind = socket.AF_INET if family == 4 else socket.AF_INET6
    with lab["ce1"].socket(kind) as listener, ThreadPoolExecutor(1) as pool:
        listener.bind((CE1[family], 0))
        listener.listen()
        listener.settimeout(60)
        returned = pool.submit(serve, listener)
        client = f"timeout 60 nc {CE1[family]} {listener.getsockname()[1]} -e"
        lab.ce3.run(f"{client} dd of=/tmp/data status=none")
        assert hashlib.sha256(data).hexdigest() in lab.ce3.run("sha256sum /tmp/data")
        lab.ce3.run(f"{client} cat /tmp/data")
        assert returned.result() == data


# The segments toward pe2, those toward pe1, the policy's packing, and whether a reduced SRH is left.
MIDPOINTS = {
    "End": ("5f00:0:3:1::", "5f00:0:3:1::", "", True),
    "End.X": ("5f00:0:3:a4::", "5f00:0:3:a2::", "", True),
    "PSP": ("5f00:0:3:2::", "5f00:0:3:2::", "", False),
    "End-NEXT-CSID": ("5f00:0:20:: 5f00:0:30::", "5f00:0:30:: 5f00:0:20::", "compress = next-csid", False),
    "End.X-NEXT-CSID": ("5f00:0:20:: 5f00:0:34::", "5f00:0:32:: 5f00:0:20::", "compress = next-csid", False),
    # Seven CSIDs and more do not fit one container, so both systems also take one from the SRH.
    "two-containers": ("5f00:0:20:: 5f00:0:30:: " * 3, "5f00:0:30:: 5f00:0:20:: " * 3, "compress = next-csid",
                       True),
}


def steer_through_linux(lab, midpoint, reduced=True):
    east, west, compress, _ = MIDPOINTS[midpoint]
    steer(lab, "pe1", 2, per_vrf(4), east, f"{compress}\nreduced = {reduced}")
    steer(lab, "pe2", 1, per_vrf(1), west, f"{compress}\nreduced = {reduced}")


@pytest.mark.parametrize("reduced", [False, True], ids=["full", "reduced"])
@pytest.mark.parametrize("midpoint", MIDPOINTS)
def test_midpoint(lab, midpoint, reduced):
    steer_through_linux(lab, midpoint, reduced)
    keeps_srh = MIDPOINTS[midpoint][3] or (not reduced and midpoint != "PSP")
    for family in (4, 6):
        with lab["pe2"].wire("eth2") as east, lab["pe1"].wire("eth2") as west:
            assert lab["ce1"].ping(CE2[family], "-s1400", wait=10)
            assert lab["ce2"].ping(CE1[family], "-s1400", wait=10)
            for wire, node, target in ((east, 4, CE2), (west, 1, CE1)):
                arrival = transport(wire.expect(lambda frame: carrying(target[family])(frame)
                                                and frame[IPv6].dst == per_vrf(node)[family]))
                assert arrival[1:2] == ((0,) if keeps_srh else ())


@pytest.mark.parametrize("midpoint", ["End", "End.X", "PSP", "End-NEXT-CSID"])
def test_errors_from_the_midpoint_are_relayed(lab, midpoint):
    steer_through_linux(lab, midpoint)
    east, west = LINUX | {6: "fd00:23::3"}, LINUX | {6: "fd00:34::3"}
    for family in (4, 6):
        for source, hops in (("ce1", [GATEWAY1, P1, east, GATEWAY2, CE2]),
                             ("ce2", [GATEWAY2, west, P1, GATEWAY1, CE1])):
            path = [hop[family] for hop in hops]
            assert addresses(lab[source].traceroute(path[-1], wait=10)) == path


@pytest.mark.parametrize("family", [4, 6])
def test_tcp_both_ways_through_the_midpoint(lab, family):
    steer_through_linux(lab, "End")
    transfer(lab["ce1"], lab["ce2"], CE2[family], size=1_000_000, stall=60)
    transfer(lab["ce2"], lab["ce1"], CE1[family], size=1_000_000, stall=60)
