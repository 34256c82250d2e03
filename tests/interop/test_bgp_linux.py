"""Customer traffic to Linux's own SRv6, over routes that ExaBGP announces for it.

    ce1 - pe1 -(tap)- linux - ce2, a namespace of the guest
           |
          exa
"""

import bgp_bytes as bgp
from bgp_checks import await_sids, own_sid
from guest import Guest, Site
from harness import Lab, Plan, wait_for
from speakers import ExaBgp

LINUX_SETUP = """
    sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.vrf.strict_mode=1
    for name in default eth0; do sysctl -qw net.ipv6.conf.$name.accept_dad=0; done
    ip link set lo up && ip link set eth0 mtu 1600 up && ip address add fd00:12::2/64 dev eth0
    ip route add default via fd00:12::1
    ip link add red type vrf table 10 && ip link set red up
    ip netns add ce2 && ip netns exec ce2 sysctl -qw net.ipv6.conf.default.accept_dad=0
    ip link add site type veth peer eth0 netns ce2 && ip link set site master red up
    ip address add 10.0.2.1/24 dev site && ip address add fd00:c2::1/64 dev site
    ip -n ce2 link set eth0 up
    ip -n ce2 address add 10.0.2.2/24 dev eth0 && ip -n ce2 address add fd00:c2::2/64 dev eth0
    ip -n ce2 route add default via 10.0.2.1 && ip -n ce2 route add default via fd00:c2::1
    ip route add 5f00::/16 vrf red via fd00:12::1 dev eth0
    ip route add 5f00:0:2:e004:: encap seg6local action End.DT4 vrftable 10 dev red
    ip route add 5f00:0:2:e006:: encap seg6local action End.DT6 vrftable 10 dev red
    ip route add 10.0.1.0/24 vrf red encap seg6 mode encap.red segs {sid} dev eth0
    ip route add fd00:c1::/64 vrf red encap seg6 mode encap segs {sid} dev eth0
"""

PE1 = """
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    vrf = red
    address = 10.0.1.1/24, fd00:c1::1/64
    [port eth2]
    type = ethernet
    address = fd00:12::1/64
    [port eth3]
    type = ethernet
    address = fd00:13::1/64
    [locator main]
    prefix = 5f00:0:1::/48
    [bgp]
    as = 65000
    [peer exa]
    address = fd00:13::2
    [vrf default]
    route = 5f00:0:2::/48 via fd00:12::2
    [vrf red]
    route-target = 65000:100
"""


def test_traffic_reaches_linux_over_learned_routes():
    plan = Plan().router("pe1", PE1).link("ce1:eth1", "pe1:eth1").link("exa:eth1", "pe1:eth3")
    plan.host("ce1", "ip address add 10.0.1.2/24 dev eth1", "ip address add fd00:c1::2/64 dev eth1",
              "ip route add default via 10.0.1.1", "ip route add default via fd00:c1::1")
    plan.host("exa", "ip address add fd00:13::2/64 dev eth1", "ip route add default via fd00:13::1")
    with Lab(plan) as lab:
        pe1 = lab["pe1"]
        exa = ExaBgp(lab["exa"], "10.0.0.2", "fd00:13::2", "fd00::1")
        linux = Guest(pe1, "tap,ifname=eth2,script=no,downscript=no")
        pe1.run("ip link set eth2 mtu 1600 up")
        linux.run(LINUX_SETUP.format(sid=own_sid(pe1, "red")))
        exa.await_session()
        for prefix, behavior, function, near, far in (
                ("10.0.2.0/24", bgp.END_DT4, 0xe004, "10.0.1.2", "10.0.2.2"),
                ("fd00:c2::/64", bgp.END_DT6, 0xe006, "fd00:c1::2", "fd00:c2::2")):
            assert not lab["ce1"].ping(far)
            exa.announce(prefix, "65000:2", "fd00:12::2", label=function << 4,
                         services=bgp.service("5f00:0:2::", behavior, (32, 16, 16, 0, 16, 48)))
            await_sids(pe1, "red", prefix, f"5f00:0:2:{function:x}::")
            wait_for(lambda: lab["ce1"].ping(far, "-s1400"), far, 60)
            assert Site(linux, "ce2").ping(near, "-s1400")
