"""Routing policy with BIRD as an upstream and as a hub, and ADD-PATH with GoBGP and FRR."""

import json

import pytest

from bgp_checks import await_equal, await_error, await_peer, installed, learned, reloaded, was_never_reset
from frr import Frr, add_frr
from harness import Lab, Plan, addresses, wait_for
from isis_labs import router
from speakers import Bird, GoBgp, gobgp_config
from test_bgp_hub import hub_plan

UPSTREAM = """
    router id 10.0.0.100;
    protocol device {}
    protocol static { ipv4; route 198.51.100.0/24 blackhole; route 192.168.0.0/16 blackhole;
                      route 100.64.0.0/24 blackhole { bgp_path.prepend(666); }; }
    protocol static { ipv6; route 2001:db8:100::/48 blackhole; }
    protocol kernel { ipv4 { export where source = RTS_BGP; }; }
    protocol kernel { ipv6 { export where source = RTS_BGP; }; }
    filter own { if source = RTS_BGP then reject; bgp_community.add((100, 5)); accept; }
    protocol bgp up {
        local 10.0.1.2 as 100;
        neighbor 10.0.1.1 as 200;
        ttl security %s;
        connect delay time 1;
        error wait time 1, 1;
        ipv4 { import all; export filter own; };
        ipv6 { import all; export filter own; next hop address fd00:c1::2; };
    }
"""
BORDER = """
[peer up]
address = 10.0.1.2
as = 100
local-as = 200
ttl-security = yes
remove-private-as = yes
import = sane from-upstream
export = ours
[prefixes private]
prefix = 192.168.0.0/16 le 32
[prefixes ours]
prefix = 203.0.113.0/24, 2001:db8:200::/48
[filter sane]
rule = reject prefixes private
rule = reject as-path "^100 .*666$"
rule = accept
[filter from-upstream]
rule = accept delete community 100:* set community 65000:1
[filter ours]
rule = accept prefixes ours set med 5
"""


def internet_plan():
    """up - r1 - r2 - r3 - site, where r2 runs no BGP."""
    plan = Plan().router("r2", router(2, {"west": "", "east": ""}, ""))
    for number, side, far in ((1, "east", 3), (3, "west", 1)):
        plan.router(f"r{number}", router(number, {side: ""}, f"""
[port edge]\ntype = ethernet\ntrusted = no\naddress = 10.0.{number}.1/24, fd00:c{number}::1/64
[bgp]\nas = 65000\n[peer other]\naddress = fd00::{far}
{BORDER if number == 1 else ""}[vrf default]\nsrv6 = yes\n"""))
    plan.add("r3", "vrf default", "announce = static", "route = 203.0.113.0/24 via 10.0.3.2",
             "route = 172.16.0.0/24 via 10.0.3.2", "route = 2001:db8:200::/48 via fd00:c3::2")
    for name, number, own in (("up", 1, ("198.51.100.1", "2001:db8:100::1")),
                              ("site", 3, ("203.0.113.1", "2001:db8:200::1"))):
        plan.host(name, f"ip address add 10.0.{number}.2/24 dev eth1",
                  f"ip address add fd00:c{number}::2/64 dev eth1 nodad",
                  *(f"ip address add {address} dev lo" for address in own),
                  *(f"ip route add default via {via} src {source}"
                    for via, source in zip(("10.0.3.1", "fd00:c3::1"), own) if name == "site"))
        plan.link(f"{name}:eth1", f"r{number}:edge")
    return plan.link("r1:east", "r2:west", 1600).link("r2:east", "r3:west", 1600)


def test_bird_as_the_upstream_of_an_internet_table():
    with Lab(internet_plan()) as lab:
        bird, border, site = Bird(lab["up"], UPSTREAM % "off"), lab["r1"], lab["site"]
        await_error(border, "up", "ttl-security")
        bird.configure(UPSTREAM % "on")
        for host in ("198.51.100.1", "2001:db8:100::1"):
            wait_for(lambda: site.ping(host, wait=0.3), host, 60)
        assert addresses(site.traceroute("2001:db8:100::1", wait=0.5))[1] == "fd00::2"
        assert {route["prefix"]: route["communities"] for route in learned(lab["r3"], "peer other")} == {
            "198.51.100.0/24": ["65000:1"], "2001:db8:100::/48": ["65000:1"]}

        sent = border.ctl("show bgp advertised up")["routes"]
        assert [route["prefix"] for route in sent] == ["203.0.113.0/24", "2001:db8:200::/48"]
        for route in sent:
            theirs = bird.route(route["prefix"])
            assert set(theirs) == {"origin", "as_path", "next_hop", "med", "local_pref"}, "a SID has leaked"
            assert (theirs["as_path"], theirs["med"]) == (route["as_path"], str(route["med"])) == ("200", "5")
        [kept] = border.ctl("show bgp advertised up 172.16.0.0/24")["routes"]
        assert "no rule of filter ours" in kept["unused"] and not bird.route("172.16.0.0/24")

        with reloaded(border, ("203.0.113.0/24,", "172.16.0.0/24,")):
            await_equal(lambda: [bool(bird.route(each)) for each in ("172.16.0.0/24", "203.0.113.0/24")],
                        [True, False])
        assert was_never_reset(border, "up")
        border.ctl("peer down up")
        wait_for(lambda: "the operator took the session down" in bird.ask("show protocols all up"))


def test_a_hub_that_hands_the_spokes_routes_back():
    plan = hub_plan().add("pe2", "peer to-hub", "allow-own-as = 1")
    with Lab(plan.add("pe1", "peer far", "allow-own-as = 1")) as lab:
        Bird(lab["hub"], """
            router id 10.0.0.100;
            protocol device {}
            protocol kernel { ipv6 { export all; }; }
            template bgp provider { local as 65100; connect delay time 1; }
            protocol bgp from provider { neighbor fd00:b1::1 as 65000; ipv6 { import none; export all; }; }
            protocol bgp from provider { neighbor fd00:b2::1 as 65000; ipv6 { import all; export none; }; }
        """)
        wait_for(lambda: lab["spoke1"].ping("fd00:a2::2", wait=0.3), "the other spoke", 30)
        assert [route["as_path"] for route in learned(lab["pe1"], "vrf spoke1 fd00:a2::/64")] == [
            "65100 65000"]
        assert addresses(lab["spoke1"].traceroute("fd00:a2::2", wait=0.5))[2] in ("fd00:b1::2", "fd00:b2::2")
        with reloaded(lab["pe2"], ("allow-own-as = 1", "")):
            await_equal(lambda: installed(lab["pe1"], "spoke1", "fd00:a2::/64"), [])
        assert was_never_reset(lab["pe2"], "to-hub")


@pytest.mark.parametrize("prefix, family, next_hops", [
    ("192.0.2.0/24", "ipv4", ["10.0.0.11", "10.0.0.12"]),
    ("2001:db8::/48", "ipv6", ["fd00:a::11", "fd00:a::12"])])
def test_add_path_from_gobgp_through_a_reflector_to_frr_and_back(prefix, family, next_hops):
    plan = Plan().router("rr", """
        [node]
        address = fd00::1
        [port west]
        type = ethernet
        address = 10.0.0.1/24, fd00:a::1/64
        [port east]
        type = ethernet
        address = 10.0.1.1/24, fd00:b::1/64
        [bgp]
        as = 65000
    """).host("go", "ip address add 10.0.0.2/24 dev eth1")
    add_frr(plan, "frr", "ip address add 10.0.1.2/24 dev eth1", "ip address add fd00:b::2/64 dev eth1 nodad",
            "ip route add 10.0.0.0/24 via 10.0.1.1", "ip route add fd00:a::/64 via fd00:b::1")
    for name, address in (("go", "10.0.0.2"), ("frr", "10.0.1.2")):
        plan.add("rr", f"peer {name}", f"address = {address}", f"families = {family}", "reflect = yes",
                 "add-path = yes")
    config = json.loads(gobgp_config("10.0.0.2", ["10.0.0.1"], [f"{family}-unicast"]))
    config["neighbors"][0]["afi-safis"][0]["add-paths"] = {"config": {"receive": True, "send-max": 8}}
    with Lab(plan.link("go:eth1", "rr:west").link("frr:eth1", "rr:east")) as lab:
        gobgp = GoBgp(lab["go"], json.dumps(config))
        frr = Frr(lab["frr"], f"""
            router bgp 65000
             bgp router-id 10.0.1.2
             no bgp network import-check
             coalesce-time 0
             neighbor 10.0.1.1 remote-as 65000
             neighbor 10.0.1.1 timers connect 1
             address-family {family} unicast
              network {prefix}
              neighbor 10.0.1.1 activate
              neighbor 10.0.1.1 addpath-tx-all-paths
        """, "bgpd")

        def at_frr():
            paths = frr.json(f"show bgp {family} unicast {prefix}").get("paths", [])
            return sorted(path["nexthops"][0]["ip"] for path in paths if not path.get("sourced"))

        def change(verb, number):
            lab["go"].run(f"gobgp global rib -a {family} {verb} {prefix} nexthop {next_hops[number]} "
                          f"identifier {number + 7}")

        for name in ("go", "frr"):
            await_peer(lab["rr"], name, add_path_in=[family], add_path_out=[family])
        change("add", 0)
        change("add", 1)
        await_equal(at_frr, next_hops)
        assert len({route["path_id"] for route in learned(lab["rr"], "peer go")}) == 2
        await_equal(lambda: len(gobgp.paths(f"neighbor 10.0.0.1 adj-in -a {family}")), 1)
        change("del", 0)
        await_equal(at_frr, next_hops[1:])
        change("del", 1)
        await_equal(at_frr, [])
        frr.configure(f"router bgp 65000\naddress-family {family} unicast\nno network {prefix}")
        await_equal(lambda: gobgp.paths(f"neighbor 10.0.0.1 adj-in -a {family}"), [])
