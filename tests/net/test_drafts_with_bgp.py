"""Errors and validation where they meet BGP: a hub, local CSIDs, aggregates, gateways and asymmetric IRB."""

import re

import pytest

import bgp_bytes as bgp
from harness import ROOT, SRV6D, Plan, addresses, run, transfer, wait_for
from scripted_peer import ScriptedPeer

both_families = pytest.mark.parametrize("family", [4, 6])
CORE = "fd00:10::2"


def at(family, subnet, host):
    return f"10.0.{subnet}.{host}" if family == 4 else f"fd00:a:{subnet}::{host}"


def on(subnet, host):
    return f"{at(4, subnet, host)}/24", f"{at(6, subnet, host)}/64"


def setup(subnet, host=2, device="eth1", routes=True):
    return [*(f"ip address add {address} dev {device}" for address in on(subnet, host)),
            *(f"ip route add default via {at(family, subnet, 1)}" for family in (4, 6) if routes)]


def two_pes():
    """pe1 - p - pe2, where p is a plain kernel. Its link to pe2 is too narrow for a full packet."""
    plan, commands = Plan(), []
    for n, far in (1, 2), (2, 1):
        plan.router(f"pe{n}", f"""
            [node]
            address = fd00::{n}
            [port core]
            type = ethernet
            device = eth9
            address = fd00:{n}0::1/64
            [locator main]
            prefix = 5f00:0:{n}::/48
            [bgp]
            as = 65000
            [peer far]
            address = fd00::{far}
            [validation]
            enable = yes
            allow = fd00::/64
            [vrf default]
            route = ::/0 via fd00:{n}0::2
        """).link(f"pe{n}:eth9", f"p:eth{n}", 1600 if n == 1 else 1400)
        commands += [f"ip address add fd00:{n}0::2/64 dev eth{n}",
                     *(f"ip route add {prefix} via fd00:{n}0::1"
                       for prefix in (f"fd00::{n}", f"5f00:0:{n}::/48"))]
    return plan.host("p", *commands, forwarding=True)


def attach(plan, pe, number, vrf, subnet, peer):
    plan.add(pe, f"port eth{number}", "type = ethernet", f"vrf = {vrf}",
             "address = " + ", ".join(on(subnet, 1)))
    plan.link(peer, f"{pe}:eth{number}")


def await_ping(node, *targets):
    for target in targets:
        wait_for(lambda: node.ping(target, wait=0.3), f"{target} to answer", 30)


def assert_told(sender, receiver, target, mtu):
    """TCP gets through, twice: the second time the PE knows the path MTU already, and must answer itself."""
    for _ in range(2):
        for host in sender, receiver:  # the receiver's would lower the MSS
            host.run("ip", "-6" if ":" in target else "-4", "route", "flush", "cache")
        assert "mtu" not in sender.run("ip", "route", "get", target).stdout
        transfer(sender, receiver, target, size=300_000, stall=10)
        assert f"mtu {mtu}" in sender.run("ip", "route", "get", target).stdout


def audited(pe, vrf="red"):
    done = pe.ctl_text(f"audit vrf {vrf}", check=False)
    return done.returncode == 0, done.stdout


@pytest.fixture(scope="module")
def hub(start_module_lab):
    """The hub of the manual on pe1: host - router = pe1. The router sends by `from-hub`."""
    plan = two_pes()
    plan.configs["pe1"] += re.search(r"(?s)### Hub and spoke.*?```ini\n(.*?)```",
                                     (ROOT / "docs/bgp.md").read_text())[1]
    attach(plan, "pe1", 1, "from-hub", 1, "router:eth1")
    attach(plan, "pe1", 2, "to-hub", 3, "router:eth2")
    plan.add("pe1", "vrf to-hub", "route = 10.0.9.0/24 via 10.0.3.2", "route = fd00:a:9::/64 via fd00:a:3::2")
    plan.host("router", *setup(1), *setup(3, 2, "eth2", False), *setup(9, 1, "eth3", False), forwarding=True)
    plan.nodes["router"]["sysctls"] |= {f"net.ipv4.conf.{name}.rp_filter": 0 for name in ("all", "default")}
    plan.host("host", *setup(9)).link("host:eth1", "router:eth3").host("spoke", *setup(2))
    attach(plan, "pe2", 1, "spoke", 2, "spoke:eth1")
    lab = start_module_lab(plan.add("pe2", "vrf spoke", "export-target = 65000:1", "import-target = 65000:2"))
    await_ping(lab["host"], at(4, 2, 2), at(6, 2, 2))
    return lab


@both_families
def test_a_host_behind_the_hubs_router_learns_the_mtu(hub, family):
    assert_told(hub["host"], hub["spoke"], at(family, 2, 2), 1360)


@both_families
def test_traces_show_every_hop_from_the_hub_and_to_it(hub, family):
    core = CORE if family == 6 else "192.0.0.8"
    assert addresses(hub["host"].traceroute(at(family, 2, 2)))[1:] == [
        at(family, 1, 1), core, at(family, 2, 1), at(family, 2, 2)]
    assert addresses(hub["spoke"].traceroute(at(family, 9, 2)))[2] == at(family, 3, 1)


def test_an_automatic_sid_may_be_given_by_its_address(hub, tmp_path):
    pe, named = hub["pe1"], hub["pe1"].config
    (sid,) = [each["sid"] for each in pe.ctl("show sids")["sids"] if each.get("vrf") == "to-hub"]
    pe.config = named.replace("source-sid = to-hub", f"source-sid = {sid}")
    pe.ctl("reload")
    assert {vrf["name"]: vrf["ipv6_source"] for vrf in pe.ctl("show vrfs")["vrfs"]}["from-hub"] == sid
    (tmp_path / "shown").write_text(shown := pe.ctl_text("show config").stdout)
    assert "source-sid = to-hub\n" in shown
    assert run(SRV6D, "-c", tmp_path / "shown", "--print").stdout == shown


@pytest.fixture(scope="module")
def compressed(start_module_lab):
    """Both PEs have the same local CSIDs. Subnet 1 is routed from subnet 2, and from 5 by asymmetric IRB."""
    plan = two_pes()
    for n in 1, 2:
        pe = f"pe{n}"
        plan.add(pe, f"sid 5f00:0:{n}::", "behavior = End", "flavors = next-csid")
        plan.add(pe, "sid 5f00:0:e000::", "behavior = End.DT46", "vrf = red")
        plan.add(pe, "vrf red", "route-target = 65000:100", "verify = withdraw").host(f"ce{n}", *setup(n))
        plan.add(pe, "validation", "interval = 1").add(pe, "vrf blue")
        attach(plan, pe, 1, "red", n, f"ce{n}:eth1")
        for evi in 5, 6:
            plan.add(pe, f"evi {evi}", f"route-target = 65000:{evi}", "vrf = blue", "irb = asymmetric",
                     "address = " + ", ".join(on(evi, 1)))
            plan.add(pe, f"sid 5f00:0:e0{evi}1::", "behavior = End.DT2U", f"evi = {evi}")
            plan.add(pe, f"sid 5f00:0:e0{evi}2::", "behavior = End.DT2M", f"evi = {evi}")
        plan.add(pe, "port eth2", "type = ethernet", f"evi = {4 + n}")
        plan.host(f"h{n}", *setup(4 + n)).link(f"h{n}:eth1", f"{pe}:eth2")
    lab = start_module_lab(plan)
    await_ping(lab["ce1"], at(4, 2, 2), at(6, 2, 2))
    await_ping(lab["h1"], at(4, 6, 2), at(6, 6, 2))
    return lab


def far_route(lab, prefix):
    routes = lab["pe1"].ctl(f"show routes vrf red {prefix} all")["routes"]
    return next((route for route in routes if route["prefix"] == prefix), {})


@both_families
def test_a_local_csid_is_announced_and_answered_behind_the_locator(compressed, family):
    assert far_route(compressed, "10.0.2.0/24")["sid"] == "5f00:0:2:e000::"
    hops = addresses(compressed["ce1"].traceroute(at(family, 2, 2)))
    assert hops[1] == (CORE if family == 6 else "192.0.0.8")
    assert_told(compressed["ce1"], compressed["ce2"], at(family, 2, 2), 1360)


def test_ping_audit_and_why_reach_a_local_csid(compressed):
    assert compressed["p"].ping("5f00:0:2:e000::")
    for command in "audit vrf red", "audit evi 6":
        assert " 0 failed" in compressed["pe1"].ctl_text(command).stdout
    assert "is reachable, with an MTU of 1360" in compressed["pe1"].ctl_text("why vrf red 10.0.2.2").stdout


def test_the_routable_address_follows_the_end_sid(compressed):
    def source():
        return {vrf["name"]: vrf["ipv6_source"] for vrf in compressed["pe2"].ctl("show vrfs")["vrfs"]}["red"]

    compressed["pe2"].ctl("sid del 5f00:0:2::")
    assert source() == "5f00:0:e000::"
    compressed["pe2"].ctl("sid add 5f00:0:2:: behavior=End flavors=next-csid")
    assert source() == "5f00:0:2:e000::"
    await_ping(compressed["ce1"], at(4, 2, 2))


@both_families
@pytest.mark.parametrize("sender, receiver, subnet", [("h1", "h2", 6), ("h2", "h1", 5)],
                         ids=["narrow-further-on", "narrow-at-the-pe"])
def test_asymmetric_irb_tells_the_mtu(compressed, family, sender, receiver, subnet):
    assert_told(compressed[sender], compressed[receiver], at(family, subnet, 2), 1400 - 40 - 14)


def test_an_aggregate_is_verified_while_it_covers_a_customer(compressed):
    def await_verdict(verdict):
        wait_for(lambda: far_route(compressed, "10.0.0.0/16").get("verify") == verdict, verdict, 20)

    compressed["pe2"].ctl("route add red 10.0.0.0/16 blackhole")
    await_verdict("passed")
    assert audited(compressed["pe1"])[0]
    compressed["ce2"].run("ip link set eth1 down")
    await_verdict("mismatch")
    passed, text = audited(compressed["pe1"])
    assert not passed and "10.0.0.0/16" in text


@pytest.mark.parametrize("bridged", [False, True], ids=["routed-ports", "ports-of-the-evi"])
def test_a_backup_gateway_is_announced_and_confirmed_once_the_first_is_cut_off(start_lab, bridged):
    """Both gateways have the address 10.7.0.1 behind them."""
    plan = two_pes().host("ce", *setup(1))
    attach(plan, "pe1", 1, "red", 1, "ce:eth1")
    for pe in "pe1", "pe2":
        plan.add(pe, "vrf red", "route-target = 65000:100", "verify = withdraw")
        plan.add(pe, "validation", "interval = 1")
        plan.add(pe, "evi 5", "route-target = 65000:5", "vrf = red", "address = 10.0.5.1/24")
    gateways = []
    for n in 2, 3:
        subnet = 5 if bridged else n
        gateways.append(at(4, subnet, n))
        plan.host(f"gw{n}", *setup(subnet, n)[::2], "ip address add 10.7.0.1/32 dev lo")
        plan.add("pe2", "vrf red", f"route = 10.7.0.0/24 gateway {gateways[-1]}" + " backup" * (n == 3))
        if bridged:
            plan.add("pe2", f"port eth{n}", "type = ethernet", "evi = 5").link(f"gw{n}:eth1", f"pe2:eth{n}")
        else:
            attach(plan, "pe2", n, "red", subnet, f"gw{n}:eth1")
    lab = start_lab(plan)

    def announced():
        routes = lab["pe1"].ctl("show bgp routes")["routes"]
        return [route.get("gateway") for route in routes
                if route.get("route_type") == 5 and route["prefix"] == "10.7.0.0/24"]

    def assert_served_by(gateway):
        wait_for(lambda: announced() == [gateway], f"gateway {gateway}")
        await_ping(lab["ce"], "10.7.0.1")
        assert audited(lab["pe1"])[0] and far_route(lab, "10.7.0.0/24")["verify"] != "mismatch"
        assert announced() == [gateway]

    assert_served_by(gateways[0])
    lab["gw2"].run("ip link set eth1 down")
    assert_served_by(gateways[1])
    lab["gw2"].sh(f"ip link set eth1 up; ip route add default via {gateways[0][:-1]}1")
    assert_served_by(gateways[0])


def test_a_local_csid_is_announced_with_the_structure_of_its_routable_address(start_lab):
    plan = two_pes().replace("pe1", "[peer far]\naddress = fd00::2", f"[peer far]\naccept = {CORE}/128")
    plan.add("pe1", "sid 5f00:0:1::", "behavior = End", "flavors = next-csid")
    plan.add("pe1", "sid 5f00:0:e000::", "behavior = End.DT46", "vrf = red")
    lab = start_lab(plan.add("pe1", "vrf red", "route-target = 65000:100", "address = 10.7.0.1"))
    with ScriptedPeer.call(lab["p"], CORE, "fd00::1").establish("10.9.0.1") as peer:
        _, service = peer.route("10.7.0.1/32").attributes[bgp.PREFIX_SID]
    assert service == bgp.service("5f00:0:1:e000::", bgp.END_DT46, (32, 16, 16, 0, 0, 0))
