"""Networks that srv6sim makes from snapshots, compared with the simulated labs that those were taken of."""

import json
import os
import random
import re

import pytest

from harness import LABS, SRV6SIM, Plan, run
from snapshot_labs import (PASSWORD, add_ce, add_port, answers, ask, pairs, random_network, simulate, square,
                           tables, take, unmodelled)

PES = ["pe1", "pe2"]
PING_CE = "ctl pe1 ping vrf red 172.16.1.1 count 1"
SEEDS = int(os.environ.get("SRV6D_SNAPSHOT_SEEDS", 2))


def received(network, *lines, status=0):
    return [answer["received"] for answer in answers(network, "settle", *lines, status=status)]


def verdicts(network, events):
    found, changed = ask(network, "check"), ask(network, "what-if", " and ".join(events))
    causes = sorted(finding["cause"] for finding in found["findings"])
    return pairs(found, "pairs"), causes, pairs(changed, "lost"), pairs(changed, "gained")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_routes_and_answers_are_the_same_whichever_other_routers_have_a_snapshot(tmp_path, seed):
    plan = random_network(seed)
    chance, lab = random.Random(seed), plan.write(tmp_path)
    kept = [name for name in plan.nodes if name.startswith("pe") or chance.random() < 0.3]
    folder = take(lab, tmp_path / "taken", kept)
    cuts = [f"link {chance.choice(['down', 'silent'])} {end}" for link in plan.links
            for end in link["endpoints"] if end.startswith("pe")]
    events = chance.sample(cuts, 4)
    assert tables(folder, kept) == tables(lab, kept)
    assert tables(folder, kept, *events) == tables(lab, kept, *events)
    assert verdicts(folder, events) == verdicts(lab, events)


def test_a_dual_homed_ce_is_one_stand_in_and_the_loss_of_one_of_its_prefixes_is_seen(tmp_path):
    plan = square()
    add_ce(plan, 2, PES)
    folder = take(plan.write(tmp_path), tmp_path / "taken", PES)
    assert "pe1-ce2 (AS 65102, router id 172.16.2.1), pe2-ce1 (AS" in unmodelled(folder)
    (routes,) = answers(folder, "settle", "link down pe1:ce2", "settle",
                        "ctl pe1 show routes vrf red 172.16.2.1")
    assert routes["routes"][0]["peer"] == "to2"
    plan.add("pe2", "peer ce1", "import = no6").add("pe2", "filter no6", "rule = accept prefix 172.16.1.0/24")
    (tmp_path / "new.conf").write_text(plan.configs["pe2"])
    assert ("pe1:site", "pe2:ce1") in pairs(ask(folder, "what-if config pe2", tmp_path / "new.conf"), "lost")


@pytest.mark.parametrize("name", ["backup", "relay"])
def test_a_core_without_isis_is_wired_by_its_addresses(tmp_path, name):
    routers = list(Plan.shipped(name).configs)
    folder = take(LABS / name, tmp_path, routers)
    for events in ([], ["link down p1:eth2"]):
        assert tables(folder, routers, *events) == tables(LABS / name, routers, *events)
    assert "links that follow only from the addresses in the configs: p1:eth1 to pe1:" in unmodelled(folder)


def ebgp_chain():
    """r1 - r2 - r3, each its own AS. The first link has no address, and r3 peers from its node address."""
    plan = Plan()
    for number in (1, 2, 3):
        plan.router(f"r{number}", f"[node]\naddress = fd00::{number}\n[bgp]\nas = {number}\n"
                                  "[vrf default]\nannounce = address\n")
    for near, far, address, *peer in (
            (1, 2, None, "port = r2"), (2, 1, None, "port = r1"),
            (2, 3, "fd00:23::2/64", "address = fd00::3", "multihop = 2", "source = fd00::2"),
            (3, 2, "fd00:23::3/64", "address = fd00::2", "multihop = 2", "source = fd00::3")):
        add_port(plan, f"r{near}", f"r{far}", *[f"address = {address}"] * bool(address))
        plan.add(f"r{near}", f"peer r{far}", *peer, f"as = {far}", "import = all", "export = all")
        if address:
            plan.add(f"r{near}", "vrf default", f"route = fd00::{far} via fd00:23::{far}")
    return plan.link("r1:r2", "r2:r1").link("r2:r3", "r3:r2")


@pytest.mark.parametrize("routers", [["r1", "r2", "r3"], ["r1", "r3"]])
def test_an_ebgp_core_passes_routes_on_only_while_it_has_them(tmp_path, routers):
    lab = ebgp_chain().write(tmp_path)
    folder = take(lab, tmp_path / "taken", routers)
    for events in ([], ["link down r3:r2"]):
        assert tables(folder, routers, *events) == tables(lab, routers, *events)
    assert received(folder, "ctl r1 ping fd00::3 count 1") == [1]


def test_what_was_down_stays_down_until_it_is_mended(tmp_path):
    lab = square().write(tmp_path)
    faults = ["link down pe1:p3", "link silent pe1:p4", "ctl pe2 port down p4", "link down pe1:site"]
    for routers in (PES, [*PES, "p3", "p4"]):
        folder = take(lab, tmp_path / str(len(routers)), routers, *faults)
        one, other, adjacencies = answers(folder, "settle", "ctl pe1 show ports", "ctl pe2 show ports",
                                          "ctl pe1 show isis")
        assert {port["name"]: port["state"] for port in one["ports"]} == {
            "p3": "no-carrier", "p4": "up", "site": "no-carrier"}
        assert {port["name"]: (port["state"], port["mtu"]) for port in other["ports"]} == {
            "p3": ("up", 9000), "p4": ("down", 9000), "ce1": ("up", 1500)}
        assert [each["state"] for each in adjacencies["adjacencies"]] == ["down", "down"]
        assert received(folder, "link up pe1:p3", "link up pe1:site", "settle", PING_CE) == [1]
    assert "are down until 'link up': p3:pe1, pe1:site" in unmodelled(folder)
    assert "are silent until 'link up': p4:pe1 (" in unmodelled(folder)


def test_a_drained_router_is_drained_in_its_simulation_too(tmp_path):
    folder = take(square().write(tmp_path), tmp_path / "taken", [*PES, "p3"], "ctl p3 drain")
    ways = answers(folder, "settle", "ctl pe1 show routes fd00::2", "ctl p3 undrain", "settle",
                   "ctl pe1 show routes fd00::2")
    assert [answer["routes"][0]["port"] for answer in (ways[0], ways[-1])] == ["p4", "p3"]
    assert "lost packets" not in unmodelled(folder)


def test_a_measured_link_keeps_its_delay_and_a_lossy_one_is_named(tmp_path):
    plan = square()
    for node, port in (("pe1", "p3"), ("p3", "pe1"), ("pe1", "p4"), ("p4", "pe1")):
        plan.add(node, f"port {port}", "measure = yes", "measure-interval = 1000")
    plan.links[0]["vars"] = {"delay-ms": 12}
    folder = take(plan.write(tmp_path), tmp_path / "taken", PES, "link loss p4:pe1 10", "wait 100")
    answer = ask(folder, "check")
    assert answer["pairs"][0]["delay_ms"] == pytest.approx(2 * 12, abs=2)
    (links,) = answers(folder, "settle", "ctl pe1 show links")
    assert links["links"][0]["delay_us"] == 12000
    assert re.search(r"losing probes, and lose nothing here .*: pe1:p4 \(\d+%\)", unmodelled(folder))


def test_a_wrong_password_is_not_mended_by_being_ignored(tmp_path):
    plan = square().replace("ce1", PASSWORD, "password = another")
    folder = take(plan.write(tmp_path), tmp_path / "taken", list(plan.nodes))
    assert received(folder, PING_CE, status=1) == [0]
    assert "sessions that were down, and come up here if" in unmodelled(folder)


def test_automatic_values_and_added_routes_are_as_they_were(tmp_path):
    """vrf red keeps its SID in the second locator, where a fresh start would not put it."""
    plan = square().add("pe1", "isis", "announce = control")
    lab = plan.write(tmp_path)
    (tmp_path / "new.conf").write_text("[locator first]\nprefix = 5f00:1:1::/48\n" + plan.configs["pe1"])
    events = [f"config pe1 {tmp_path}/new.conf", "ctl pe1 route add default fd00:99::/64 blackhole"]
    folder = take(lab, tmp_path / "taken", PES, *events)
    assert tables(folder, PES) == tables(lab, PES, *events)
    (routes,) = answers(folder, "settle", "ctl pe2 show routes vrf red 192.0.2.0/24")
    assert routes["routes"][0]["sid"].startswith("5f00:0:1:")


def test_a_new_config_is_read_without_its_secrets_and_with_the_files_beside_it(tmp_path):
    plan = square()
    folder = take(plan.write(tmp_path), tmp_path / "taken", PES)
    (tmp_path / "more.d").mkdir()
    (tmp_path / "more.d/blue.conf").write_text("[vrf blue]\n")
    (tmp_path / "new.conf").write_text(plan.add("pe1", "node", "include = more.d/*.conf").configs["pe1"])
    result = simulate(folder, "settle", f"config pe1 {tmp_path}/new.conf", "settle", PING_CE,
                      "ctl pe1 show config")
    assert "1 received" in result.stdout and "[vrf blue]" in result.stdout and "password" not in result.stdout
    assert "unmodelled: passwords and keys are ignored in every config" in result.stderr


def test_a_stand_in_peer_shares_a_trunk_with_hosts_and_announces_again_after_a_restart(tmp_path):
    plan = square().add("pe2", "port ce1", "vlan = 10").add("ce1", "port pe2", "vlan = 10")
    plan.add("pe2", "vrf red", "route = 172.17.0.0/16 via 10.1.0.2")
    add_port(plan, "pe2", "office", "device = ce1", "vlan = 20", "vrf = red", "address = 10.9.0.1/24")
    folder = take(plan.write(tmp_path), tmp_path / "taken", PES)
    pings = [PING_CE.replace("172.16.1.1", host) for host in ("172.16.1.1", "fd00:16:1::7", "172.17.0.1",
                                                              "10.9.0.2")]
    assert received(folder, *pings, "node down pe2-ce1", "settle", PING_CE, "node up pe2-ce1", "settle",
                    PING_CE, status=1) == [1, 1, 1, 1, 0, 1]


def test_two_customers_with_the_same_addresses_get_a_stand_in_each(tmp_path):
    plan = square().add("pe2", "vrf blue", "route-target = 65000:2")
    plan.router("twin", plan.configs["ce1"].replace("172.16.1.0/24", "172.18.0.0/24"))
    add_port(plan, "pe2", "twin", "vrf = blue", "address = 10.1.0.1/24")
    plan.add("pe2", "peer twin", "address = 10.1.0.2", "vrf = blue", "as = external", PASSWORD)
    lab = plan.link("pe2:twin", "twin:pe2").write(tmp_path)
    folder = take(lab, tmp_path / "taken", PES)
    assert tables(folder, PES) == tables(lab, PES)
    assert "pe2-ce1 (AS 65101, router id 172.16.1.1), pe2-twin (AS 65101, router id" in unmodelled(folder)


def test_spokes_reach_each_other_through_the_stand_in_of_their_hub(tmp_path):
    plan = square().replace("pe2", "route-target = 65000:1", "import-target = 65000:1")
    plan.replace("pe1", "route-target = 65000:1", "export-target = 65000:1\nimport-target = 65000:2")
    plan.add("pe1", "vrf spoke", "export-target = 65000:1", "import-target = 65000:2")
    add_port(plan, "pe1", "spoke", "vrf = spoke", "address = 192.0.3.1/24")
    plan.add("pe2", "vrf hub", "export-target = 65000:2")
    add_port(plan, "pe2", "hub", "vrf = hub", "address = 10.9.0.1/24")
    add_port(plan, "ce1", "hub", "address = 10.9.0.2/24")
    plan.add("pe2", "peer hub", "address = 10.9.0.2", "vrf = hub", "as = external", "export = none")
    plan.add("ce1", "peer hub", "address = 10.9.0.1", "as = external", "import = all", "export = none",
             "default-originate = yes")
    lab = plan.link("pe2:hub", "ce1:hub").write(tmp_path)
    folder = take(lab, tmp_path / "taken", PES)
    lost = [pairs(ask(network, "what-if link down pe2:ce1"), "lost") for network in (folder, lab)]
    assert lost[0] == lost[1] and ("pe1:site", "pe1:spoke") in lost[0]


def test_a_reflector_gets_a_stand_in_and_a_missing_pe_is_named(tmp_path):
    folder = take(LABS / "ring", tmp_path / "pes", PES)
    assert received(folder, "ctl pe1 ping vrf red 198.51.100.2 count 1") == [1]
    assert "reflectors with no snapshot" in unmodelled(folder)
    said = unmodelled(take(LABS / "ring", tmp_path / "half", ["pe1", "p1"]))
    assert "such as a PE or a reflector, whose sessions stay down" in said and "of p1 (fd00::2)" in said
    assert "no repair path, VPN or site: p3, pe2, p4, p2" in said


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_snapshot_below_a_banner_is_refused_whatever_its_name(tmp_path, encoding):
    folder = take(LABS / "ring", tmp_path, PES)
    (folder / "notes.txt").write_text("See srv6d-snapshot(5).\n")
    assert "notes.txt" in unmodelled(folder)
    banner = "Authorized use only.\n" * 300 + "pe2$ srv6ctl snapshot\n"
    (folder / "pe2.txt").write_text(banner + (folder / "pe2.json").read_text(), encoding)
    (folder / "pe2.json").unlink()
    result = run(SRV6SIM, folder, "check", check=False)
    assert result.returncode and "pe2.txt: it has a snapshot in line 302" in result.stderr
    assert not result.stdout


def test_a_neighbor_that_nothing_describes_is_named(tmp_path):
    folder = take(LABS / "relay", tmp_path, ["pe1", "pe2"], "ctl pe1 ping vrf red 198.51.100.2 count 1")
    assert "is in no IS-IS database, and so is left out: pe1:eth2 (" in unmodelled(folder)


def test_a_stand_in_takes_a_config_of_its_own(tmp_path):
    plan = square()
    folder = take(plan.write(tmp_path), tmp_path / "taken", PES)
    (tmp_path / "p3.conf").write_text(
        plan.add("p3", "port pe1", "device = to-pe1").add("p3", "port pe2", "device = to-pe2")
        .add("p3", "isis", "overload = yes").configs["p3"])
    (routes,) = answers(folder, "settle", f"config p3 {tmp_path}/p3.conf", "settle",
                        "ctl pe1 show routes fd00::2")
    assert routes["routes"][0]["port"] == "p4"


def test_a_person_gets_an_element_on_each_line():
    (compact,) = answers(LABS / "ring", "settle", "ctl pe1 snapshot")
    text = simulate(LABS / "ring", "settle", "ctl pe1 snapshot").stdout
    assert json.loads(text) == compact and '\n"name = pe1",\n' in text


def test_an_internet_table_and_its_upstream_s_options_outlast_a_snapshot(tmp_path):
    plan = square()
    add_ce(plan, 2, ["pe2"], unnumbered=True)
    plan.configs["pe2"] = re.sub(r"(\[(port|peer) ce2\][^[]*?)vrf = red\n", r"\1", plan.configs["pe2"])
    options = "ttl-security = yes", "add-path = yes"
    plan.add("pe2", "port ce2", "trusted = no").add("ce2", "peer pe2", *options)
    plan.add("pe2", "peer ce2", "import = all", "export = all", "local-as = 200", *options)
    add_port(plan, "pe1", "public", "trusted = no", "address = 203.0.113.1/24 2001:db8:a::1/64")
    for pe in PES:
        plan.add(pe, "vrf default", "srv6 = yes", "announce = connected")
    lab = plan.write(tmp_path)
    folder = take(lab, tmp_path / "taken", PES)
    for network in (lab, folder):
        assert received(network, "ctl pe1 ping fd00:16:2::1 source 2001:db8:a::1 count 1") == [1]
        assert ("pe1:public", "pe2:ce2") in pairs(ask(network, "check"), "pairs")
    (tmp_path / "new.conf").write_text(plan.configs["pe2"].replace("srv6 = yes", ""))
    lost = pairs(ask(folder, "what-if config pe2", tmp_path / "new.conf"), "lost")
    assert ("pe1:public", "pe2:ce2") in lost and ("pe1:site", "pe2:ce1") not in lost
