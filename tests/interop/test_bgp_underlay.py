"""BIRD or FRR as an external underlay that carries locators. Each PE has an AS of its own.

    ce1 - pe1 - core - pe2 - ce2
"""

import pytest

from bgp_checks import await_equal, await_error, await_sids, decoded_cleanly, installed, own_sid
from frr import Frr
from harness import Lab, Plan, transfer, wait_for
from speakers import Bird


def underlay_plan(numbered):
    addresses = [f"ip address add fd00:{n}9::9/64 dev eth{n}" for n in (1, 2) if numbered]
    plan = Plan().host("core", "ip address add fd00::9/128 dev lo", *addresses, forwarding=True)
    for n, far in ((1, 2), (2, 1)):
        plan.host(f"ce{n}", f"ip address add 10.0.{n}.2/24 dev eth1", f"ip route add default via 10.0.{n}.1")
        plan.router(f"pe{n}", f"""
            [node]
            address = fd00::{n}
            [port eth1]
            type = ethernet
            vrf = red
            address = 10.0.{n}.1/24
            [port eth2]
            type = ethernet
            {f"address = fd00:{n}9::{n}/64" if numbered else ""}
            [locator main]
            prefix = 5f00:0:{n}::/48
            [bgp]
            as = 6500{n}
            [peer core]
            {f"address = fd00:{n}9::9" if numbered else "port = eth2"}
            as = external
            import = all
            export = all
            [peer far]
            address = fd00::{far}
            source = fd00::{n}
            as = 6500{far}
            multihop = 2
            families = vpnv4
            import = all
            export = all
            [vrf default]
            announce = locator address
            [vrf red]
            route-target = 65000:100
        """).link(f"ce{n}:eth1", f"pe{n}:eth1").link(f"pe{n}:eth2", f"core:eth{n}", mtu=1600)
    return plan


def bird(node, numbered, bfd=False):
    return Bird(node, """
        router id 10.0.0.9;
        protocol device {}
        protocol bfd { interface "*" { interval 300 ms; }; }
        protocol kernel { ipv6 { export all; }; }
    """ + ("" if numbered else 'protocol radv { interface "eth*" { default lifetime 0; }; }') + "".join(f"""
        protocol bgp {{
            local as 65009;
            neighbor {f"fd00:{n}9::{n}" if numbered else "range fe80::/64"} external;
            {"" if numbered else f'interface "eth{n}"; dynamic name "pe{n}_";'}
            connect delay time 1;
            error wait time 1, 1;
            bfd {"on" if bfd and n == 1 else "off"};
            ipv6 {{ import all; export all; }};
        }}
    """ for n in (1, 2)))


def frr(node, numbered):
    neighbors = [f"fd00:{n}9::{n}" if numbered else f"eth{n}" for n in (1, 2)]
    return Frr(node, "\n".join([
        "router bgp 65009", "bgp router-id 10.0.0.9", "no bgp ebgp-requires-policy", "coalesce-time 0",
        *(f"neighbor {each} {'' if numbered else 'interface'} remote-as external" for each in neighbors),
        *(f"neighbor {each} timers connect 1" for each in neighbors),
        "address-family ipv6 unicast", *(f"neighbor {each} activate" for each in neighbors)]), "bgpd")


@pytest.mark.parametrize("numbered", [True, False], ids=["numbered", "link-local"])
@pytest.mark.parametrize("start", [bird, frr])
def test_vpn_over_a_learned_underlay(start, numbered):
    with Lab(underlay_plan(numbered)) as lab, decoded_cleanly(lab["pe1"], "eth2"):
        pe1, pe2 = lab["pe1"], lab["pe2"]
        start(lab["core"], numbered)
        await_sids(pe1, "red", "10.0.2.0/24", own_sid(pe2, "red"))
        await_sids(pe2, "red", "10.0.1.0/24", own_sid(pe1, "red"))
        (route,) = installed(pe1, "default", "5f00:0:2::/48")
        assert (route["origin"], route["peer"]) == ("bgp", "core")
        wait_for(lambda: lab["ce1"].ping("10.0.2.2", wait=0.5))
        transfer(lab["ce1"], lab["ce2"], "10.0.2.2", size=500_000)

        # pe1's session with pe2 outlives the cut, and still its routes must go.
        lab["core"].run("ip link set eth2 down")
        await_equal(lambda: installed(pe1, "default", "5f00:0:2::/48"), [])
        await_sids(pe1, "red", "10.0.2.0/24")


def test_bfd_ends_a_session_that_the_hold_timer_would_keep():
    plan = underlay_plan(numbered=True).add("pe1", "peer core", "bfd = yes")
    with Lab(plan.add("pe1", "port eth2", "bfd-interval = 300")) as lab:
        pe1, core = lab["pe1"], lab["core"]
        bird(core, numbered=True, bfd=True)
        wait_for(lambda: [(each["state"], each["users"]) for each in pe1.ctl("show bfd")["sessions"]] == [
            ("up", ["bgp"])], "BFD to come up", 30)
        wait_for(lambda: installed(pe1, "default", "5f00:0:2::/48"))
        core.run("ip neighbor replace fd00:19::1 dev eth1 lladdr 02:00:00:00:00:99 nud permanent")
        await_error(pe1, "core", "BFD went down")
        assert not installed(pe1, "default", "5f00:0:2::/48")
        core.run("ip neighbor del fd00:19::1 dev eth1")
        wait_for(lambda: installed(pe1, "default", "5f00:0:2::/48"), "the session to come back", 30)
