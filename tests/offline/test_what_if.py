"""srv6sim's questions: check, what-if and failures. tests/interop compares them with real labs."""

import json
import os
import pty
import subprocess
from xml.etree import ElementTree

import pytest

from harness import LABS, SRV6SIM, Plan, run

RING = LABS / "ring"
RED = ("a:red", "b:red")


def network(*links, mtu=9000, reflector="a"):
    """IS-IS on links such as "a-b", and BGP from `reflector` to the routers that get a site."""
    plan = Plan()
    for number, name in enumerate(sorted({name for link in links for name in link.split("-")}), 1):
        plan.router(name, f"[node]\naddress = fd00::{number}\n[isis]\narea = 49.0001\n[bgp]\nas = 65000\n"
                    f"[locator main]\nprefix = 5f00:0:{number}::/48\n")
    plan.add(reflector, "peer pes", "accept = fd00::/64", "reflect = yes")
    plan.reflector = f"fd00::{list(plan.nodes).index(reflector) + 1}"
    for one, other in (link.split("-") for link in links):
        plan.link(f"{one}:to-{other}", f"{other}:to-{one}", mtu)
        for near, far in (one, other), (other, one):
            plan.add(near, f"port to-{far}", "type = ethernet", "isis = yes")
    return plan


def site(plan, node, vrf, subnet, target=None):
    if "[peer " not in plan.configs[node]:
        plan.add(node, "peer rr", f"address = {plan.reflector}")
    plan.add(node, f"vrf {vrf}", f"route-target = 65000:{target or {'red': 1, 'blue': 2}[vrf]}")
    return plan.add(node, f"port {vrf}", "type = ethernet", f"vrf = {vrf}",
                    f"address = 10.0.{subnet}.1/24, fd01:{subnet}::1/64")


def red(*links, **options):
    return site(site(network(*links, **options), "a", "red", 1), "b", "red", 2)


@pytest.fixture
def ask(tmp_path):
    """A `change` of (node, old, new) becomes a `config` event."""
    def ask(plan, words, status, change=None, as_json=True):
        lab = plan.write(tmp_path) if isinstance(plan, Plan) else plan
        if change:
            node, old, new = change
            assert old in plan.configs[node]
            (tmp_path / "new.conf").write_text(plan.configs[node].replace(old, new))
            words += f" config {node} new.conf"
        result = run(SRV6SIM, lab, *["--json"] * as_json, *words.split(), check=False, cwd=tmp_path)
        assert result.returncode == status, result.stdout + result.stderr
        return json.loads(result.stdout) if as_json else result.stdout
    return ask


def names(pairs):
    return [(pair["from"], pair["to"]) for pair in pairs]


def of_kind(answer, kind):
    return [finding for finding in answer["findings"] if finding["kind"] == kind]


@pytest.mark.parametrize("lab, pairs", [("bgp", 4), ("evpn-bgp", 6), ("hub-and-spoke", 3), ("operator", 4),
                                        ("vpws", 3)])
def test_a_healthy_lab_has_no_finding(ask, lab, pairs):
    """They have a left-out BGP peer, an anycast gateway, dual homing, a hub, and customers' routers."""
    answer = ask(LABS / lab, "check", 0)
    assert len(answer["pairs"]) == pairs and not answer["findings"] and answer["unmodelled"]
    assert names(answer["pairs"]) == sorted(tuple(sorted(pair)) for pair in names(answer["pairs"]))


@pytest.mark.parametrize("lab", ["faults", "ospf"])
def test_with_no_reachable_pair_nothing_is_promised(ask, lab):
    text = ask(LABS / lab, "what-if node down pe1", 0, as_json=False)
    assert text.startswith("No pair is reachable to begin with") and "unmodelled: nodes that are left" in text


def test_a_pair_that_moves_has_both_delays_and_its_gap(ask):
    plan = red("a-b", "a-c", "b-c")
    for link, delay in zip(plan.links, (1, 5, 7)):
        link["vars"] = {"delay-ms": delay}
    cut, silent = (ask(plan, f"what-if link {kind} a:to-b", 0) for kind in ("down", "silent"))
    assert cut["moved"] == silent["moved"] == [
        {"from": "a:red", "to": "b:red", "service": "red", "delay_ms_before": 2.4, "delay_ms": 24.4}]
    # A repair path is ready; but silence shows only when IS-IS has missed its hellos.
    assert cut["gap_ms"] == 0 and 1000 < silent["gap_ms"] < 31000
    assert names([silent["gap_pair"]]) == [RED] and "gap_pair" not in cut


def test_a_site_that_loses_its_reflector_is_lost_though_it_works_for_the_hold_time(ask):
    (lost,) = ask(red("a-b", "b-c", reflector="c"), "what-if link down b:to-c", 1)["lost"]
    assert (lost["from"], lost["to"]) == RED and lost["cause"] and lost["node_name"] and lost["summary"]


def test_one_bad_path_of_many_loses_the_pair(ask):
    """No hash decides: the bad one is each of six in turn."""
    middle = "cdefgh"
    plan = red(*(f"{end}-{name}" for name in middle for end in "ab"))
    plan.replace("b", "[locator", "[sid 5f00:0:2:e000::]\nbehavior = End.DT46\nvrf = red\n[locator")
    for name in middle:
        answer = ask(plan, f"what-if ctl {name} route add default 5f00:0:2:e000::/64 unreachable", 1)
        assert [(pair["node_name"], "asked" in pair) for pair in answer["lost"]] == [(name, True)]


@pytest.mark.parametrize("pe", [1, 2])
def test_each_pe_of_a_dual_homed_site_is_tried(ask, pe):
    answer = ask(LABS / "evpn-bgp", f"what-if ctl p1 route add default 5f00:0:{pe}::/48 blackhole", 1)
    assert {("pe1:ce1", "pe3:ce2"), ("pe2:ce1", "pe3:ce2")} <= set(names(answer["lost"]))


def test_a_far_router_tells_the_cause_though_its_config_has_no_validation(ask):
    plan = Plan.shipped("relay")
    plan.configs = {node: text.split("[validation]")[0] for node, text in plan.configs.items()}
    (lost,) = ask(plan, "what-if ctl pe2 port down red0", 1)["lost"]
    assert (lost["cause"], lost["node_name"], lost["asked"][:4]) == ("port-down", "pe2", "pe1:")


def test_a_dead_next_hop_is_found_under_traffic(ask):
    plan = Plan()
    for name, own, far in ("a", 1, 2), ("b", 2, 1):
        plan.router(name, f"""
            [node]\naddress = fd00::{own}
            [port red]\ntype = tun\nvrf = red\naddress = 10.0.{own}.1/24
            [port one]\ntype = ethernet\nvrf = red\naddress = 10.1.0.{own}/24
            [port two]\ntype = ethernet\nvrf = red\naddress = 10.2.0.{own}/24
            [vrf red]\nroute = 10.0.{far}.0/24 via 10.1.0.{far}
            route = 10.0.{far}.0/24 via 10.2.0.{far} backup
            """.replace("    ", ""))
    answer = ask(plan.link("a:one", "b:one").link("a:two", "b:two"), "what-if link silent a:one", 1)
    assert RED not in names(answer["lost"]) and RED in names(answer["moved"]) and answer["gap_ms"] > 3000


def two_customers():
    return site(site(red("a-b"), "a", "blue", 3), "b", "blue", 4)


def test_a_leak_is_gained_even_one_way(ask):
    answer = ask(two_customers(), "what-if", 1, ("b", "[vrf red]", "[vrf red]\nimport-target = 65000:2"))
    gained = answer["gained"][0]
    assert not answer["lost"] and all(pair["one_way"] for pair in answer["gained"])
    assert (gained["from"], gained["to"], gained["sender"]) == ("a:blue", "b:red", "b:red")
    assert (gained["node_name"], gained["summary"]) == ("b", "b's red now imports 65000:2.")


def test_the_text_leads_with_a_sentence(ask):
    change = ("b", "route-target = 65000:1", "route-target = 65000:2")
    lines = ask(two_customers(), "what-if", 1, change, as_json=False).splitlines()
    assert lines[0] == "1 of 2 pairs is lost, and 2 are gained."
    assert lines[1].split()[:2] == ["LOST", "red"]
    assert lines[2] == "  GAINED  blue+red  b:red with 2 other sites: b's red now imports 65000:2."


def test_a_whole_vpn_that_is_lost_takes_one_line(ask):
    plan = network(*(f"{name}-z" for name in "abcdef"), reflector="z")
    for number, name in enumerate("abcdef"):
        site(plan, name, "red", number)
    (line,) = (line for line in ask(plan, "what-if node down z", 1, as_json=False).splitlines()
               if "LOST" in line)
    assert " 15 pairs among 6 sites, such as " in line


@pytest.mark.parametrize("old, new", [
    ("10.0.2.1/24", "10.0.9.1/24"), (", fd01:2::1/64", ""), ("[port red]", "[port red]\nvlan = 7"),
    ("[port red]", "[port other]"), ("route = 172.16.0.0/16 via 10.0.2.2\n", ""),
])
def test_what_real_hosts_would_not_follow_is_lost(ask, old, new):
    plan = red("a-b").add("b", "vrf red", "route = 172.16.0.0/16 via 10.0.2.2")
    if "10.0.2.1" in old:
        plan.remove("b", "route =")
    assert names(ask(plan, "what-if", 1, ("b", old, new))["lost"]) == [RED]


ROUTE = "route = 172.16.0.0/16 via 10.0.2.2"


def routed(plan):
    return plan.add("b", "vrf red", ROUTE)


@pytest.mark.parametrize("change, said", [
    (("b", "[port red]", "[acl own]\nrule = accept src 10.0.2.0/24\nrule = accept src ::/0\n"
      "[port red]\nacl-in = own"), "from 172.16.0.1"),
    (("b", "172.16.0.0/16", "172.16.0.0/24"), "172.16.1.1"),
    (("b", "10.0.2.1/24", "10.0.2.1/29"), "10.0.2.8"),
    (("b", "fd01:2::1/64", "fd01:2::1/112"), "fd01:2::1:1"),
    (("b", "via 10.0.2.2", "via 10.0.2.22"), "10.0.2.22"),
    (("a", "[vrf red]", "[vrf red]\nroute = 172.16.128.0/17 blackhole"), "172.16.128.1"),
    (("a", "[vrf red]", "[vrf red]\nroute = 172.16.200.0/24 via 10.0.1.2"), "/24 now leads to a:red"),
    (("a", "[vrf red]", "[vrf red]\nroute = 10.0.2.128/25 via 10.0.1.2"), "/25 now leads to a:red"),
])
def test_a_part_of_a_sites_addresses_can_be_lost(ask, change, said):
    (lost,) = ask(routed(red("a-b")), "what-if", 1, change)["lost"]
    assert said in lost["summary"]


@pytest.mark.parametrize("change", [
    ("b", "172.16.0.0/16", "172.16.0.0/12"), ("b", "10.0.2.1/24", "10.0.2.1/23"),
    ("b", ROUTE, "route = 172.16.0.0/17 via 10.0.2.2\nroute = 172.16.128.0/17 via 10.0.2.2"),
    ("b", ROUTE, ROUTE + "\nroute = 172.17.0.0/16 via 10.0.2.9"),
    ("a", "[vrf red]", "[vrf red]\nroute = 192.168.0.0/24 via 10.0.1.2"),
    ("b", "[port red]", "[port renamed]\ndevice = red"), ("b", "[port lan]", "[port renamed]\ndevice = lan"),
])
def test_a_change_that_takes_nothing_away_loses_nothing(ask, change):
    plan = bridged(routed(red("a-b"))).add("b", "vrf red", "route = 0.0.0.0/0 via 10.0.2.2")
    assert ask(plan, "what-if", 0, change)["working_pairs"] == 2


def test_an_evis_subnet_that_shrinks_is_lost(ask):
    plan = bridged(red("a-b")).add("b", "evi 9", "vrf = red", "address = 10.9.0.1/24")
    lost = ask(plan, "what-if", 1, ("b", "10.9.0.1/24", "10.9.0.1/28"))["lost"]
    assert "b:lan no longer has all of 10.9.0.0/24." in [pair["summary"] for pair in lost]


def test_a_touched_prefix_is_tried_however_many_come_before_it(ask):
    plan = red("a-b").add("b", "vrf red", *(f"route = 192.168.{n}.0/24 via 10.0.2.2" for n in range(20)))
    (lost,) = ask(plan, "what-if", 1, ("b", "route = 192.168.15.0/24 via 10.0.2.2\n", ""))["lost"]
    assert "192.168.15.1" in lost["summary"]


def test_a_leak_of_a_part_of_a_prefix_is_gained_and_so_is_a_further_one(ask):
    plan, change = routed(two_customers()), ("a", "[vrf blue]", "[vrf blue]\nroute = 172.16.200.0/24 vrf red")
    assert ("a:blue", "b:red") in names(ask(plan, "what-if", 1, change)["gained"])
    plan.add("a", "vrf blue", "route = 172.16.0.0/24 vrf red")
    assert ("a:blue", "b:red") in names(ask(plan, "what-if", 1, change)["gained"])


def test_check_calls_a_leak_a_leak(ask):
    plan = two_customers().add("a", "vrf blue", "import-target = 65000:1")
    assert {(each["sender"], each["summary"]) for each in ask(plan, "check", 1)["findings"]} == {
        ("a:blue", "Packets of blue enter red, and none come back: a's blue imports 65000:1.")}


def test_a_segment_that_is_split_is_a_finding_with_its_alarms(ask):
    plan = Plan.shipped("evpn-bgp")
    (esi,) = (line for line in plan.configs["pe2"].splitlines() if line.startswith("esi"))
    answer = ask(plan, "what-if", 1, ("pe2", esi, "esi = 00:99:99:99:99:99:99:99:99:99"))
    assert names(of_kind(answer, "segment")) == [("pe1:ce1", "pe2:ce1")] and not answer["gained"]
    assert "a segment is split" in answer["summary"]
    assert {"pe1", "pe2"} <= {alarm["node_name"] for alarm in answer["alarms"]}


def test_only_new_alarms_are_told(ask):
    plan = red("a-b").add("a", "peer old", "address = fd00::98")
    text = ask(plan, "what-if", 0, ("a", "[peer old]", "[peer new]\naddress = fd00::99\n[peer old]"), False)
    assert "but 1 alarm is new" in text and "fd00::99" in text and "fd00::98" not in text


@pytest.mark.parametrize("port, lines, key, said", [
    ("to-a", "acl-in = guard", "changed_acls", "other traffic was not tried"),
    ("to-a", "rate-out = 1M", "changed_rates", "load was not tried"),
    ("red", "rate-in = 8k", "changed_rates", "load was not tried"),
])
def test_a_new_acl_or_rate_on_any_port_is_told(ask, port, lines, key, said):
    acl = "[acl guard]\nrule = drop proto udp\nrule = accept\n" * ("acl" in lines)
    answer = ask(red("a-b"), "what-if", 0, ("b", f"[port {port}]", f"{acl}[port {port}]\n{lines}"))
    assert answer[key] == [f"b:{port}"] and said in answer["summary"]


def test_failures_points_to_check_where_an_mtu_is_tight(ask):
    assert "'check' tries full-size" in ask(red("a-b", "a-c", "b-c", mtu=1500), "failures", 0, as_json=False)


def test_the_picture_marks_the_cut_sites_of_a_small_service_too(ask, tmp_path):
    plan = site(site(red("a-b", "a-c", "a-d"), "c", "red", 5), "d", "red", 6)
    ask(site(site(plan, "a", "blue", 3), "b", "blue", 4), "--svg picture.svg what-if link down b:to-a", 1)
    groups = ElementTree.parse(tmp_path / "picture.svg").findall("{*}g")
    assert "blue" in {group.findtext("{*}text") for group in groups}


def test_a_changed_acl_is_not_called_harmless_because_ping_passes(ask):
    plan = red("a-b").add("b", "port red", "acl-in = guard").add("b", "acl guard", "rule = accept")
    answer = ask(plan, "what-if", 0, ("b", "rule = accept", "rule = accept proto icmp"))
    assert answer["changed_acls"] == ["b:red"] and "other traffic was not tried" in answer["summary"]
    assert names(ask(plan, "what-if", 1, ("b", "rule = accept", "rule = accept proto tcp"))["lost"]) == [RED]


def test_rates_lose_no_probe_and_a_narrower_range_is_a_loss(ask):
    plan = bridged(red("a-b"))
    for name in "ab":
        plan.add(name, "port lan", "vlan = 10-20")
        for port in "port red", "port lan":
            plan.add(name, port, "rate-in = 64k", "burst = 2000", "rate-out = 64k")
    assert len(ask(plan, "check", 0)["pairs"]) == 2
    (lost,) = ask(plan, "what-if", 1, ("b", "10-20", "10-19"))["lost"]
    assert lost["summary"] == "b:lan no longer carries VLAN 20."


def test_a_bundle_leaves_a_pe_that_has_lost_the_core(ask):
    plan = Plan.shipped("evpn-bgp")
    assert ask(plan, "what-if link down pe2:eth2", 1)["lost"]
    for name in "pe1", "pe2":
        plan.add(name, "port ce1", "lacp = yes")
    assert not ask(plan, "what-if link down pe2:eth2", 0)["lost"]


def test_the_one_family_that_worked_can_be_lost(ask):
    plan = red("a-b").add("a", "vrf red", "route = fd01:2::/64 blackhole")
    answer = ask(plan, "what-if ctl a route add red 10.0.2.0/24 blackhole", 1)
    assert answer["unreachable_pairs"] == 1 and names(answer["lost"]) == [RED]


def test_loss_is_a_fault_from_five_percent(ask):
    assert not ask(red("a-b"), "what-if link loss b:red 4", 0)["lost"]
    assert names(ask(red("a-b"), "what-if link loss b:red 6", 1)["lost"]) == [RED]


def test_a_network_that_never_settles_is_reported(ask):
    bfd = ("bfd = yes", "bfd-interval = 300")
    plan = red("a-b").add("a", "port to-b", *bfd).add("b", "port to-a", *bfd)
    answer = ask(plan, "what-if link loss a:to-b 45", 1)
    assert not answer["settled"] and "keep" in answer["unsettled"] and "never settles" in answer["summary"]


def test_findings_that_the_configs_show(ask):
    plan = site(site(red("a-b", "b-c", "c-d"), "c", "red", 2), "c", "blue", 3)
    plan.add("c", "vrf blue", "import-target = 65000:7", "export-target = 65000:8")
    plan.add("d", "peer nobody", "address = fd00::99").add("d", "locator again", "prefix = 5f00:0:3::/48")
    answer = ask(plan.add("d", "port loose", "type = ethernet", "isis = yes"), "check", 1)
    assert all(each["cause"] and each["node_name"] and each["summary"] for each in answer["findings"])
    assert names(of_kind(answer, "subnet")) == [("b:red", "c:red")]
    assert RED in names(of_kind(answer, "pair")) or ("a:red", "c:red") in names(of_kind(answer, "pair"))
    assert [finding["summary"] for finding in of_kind(answer, "target")] == [
        "c's blue exports 65000:8, and nobody imports it.",
        "c's blue imports 65000:7, and nobody exports it."]
    subjects = {"duplicate-locator": "5f00:0:3::/48", "bgp-down": "nobody", "isis-down": "loose"}
    for kind, subject in subjects.items():
        assert [(each["node_name"], each["subject"]) for each in of_kind(answer, kind)] == [("d", subject)]


def test_one_rd_and_one_subnet_to_one_host_are_normal(ask):
    plan = site(red("a-b", "a-c"), "c", "red", 2).host("h").link("b:red", "h:eth1").link("c:red", "h:eth2")
    for name in "abc":
        plan.add(name, "vrf red", "rd = 65000:1")
    assert len(ask(plan, "check", 0)["pairs"]) == 2
    assert not ask(plan, "what-if node down c", 0)["lost"]


def bridged(plan):
    for name in "ab":
        plan.add(name, "evi 9", "route-target = 65000:9").add(name, "port lan", "type = ethernet", "evi = 9")
    return plan


def test_an_mtu_is_a_finding_only_where_the_customer_is_not_told(ask):
    (finding,) = ask(bridged(red("a-b", mtu=1500)), "check", 1)["findings"]
    assert (finding["from"], finding["cause"], finding["size"]) == ("a:lan", "core-mtu", 1500)
    answer = ask(bridged(red("a-b")), "what-if link mtu a:to-b 1500 and link mtu b:to-a 1500", 1)
    assert names(answer["findings"]) == [("a:lan", "b:lan")] and "full-size" in answer["summary"]


@pytest.mark.parametrize("mtu, paths", [(1500, {"standby"}), (1554, {"repair"}), (1700, set())])
def test_an_mtu_on_a_spare_path_is_found(ask, mtu, paths):
    """A frame of 1500 takes 1554 in its tunnel, and more while a repair path steers it round the ring."""
    plan = bridged(red("a-b", "b-c", "c-d", "d-e", "a-e")).set_mtu(mtu, "c:to-d", "d:to-e", "a:to-e")
    findings = ask(plan, "check", int(bool(paths)))["findings"]
    assert paths <= {each["path"] for each in findings} <= paths | {"repair"}
    assert {(each["event"], each["cause"]) for each in findings} <= {("link down a:to-b", "core-mtu")}


def test_failures_are_the_same_on_one_core_and_can_be_typed(ask):
    answer = ask(RING, "failures", 1)
    lost = {each["event"]: [pair["own"] for pair in each["lost"]] for each in answer["failures"]}
    assert len(lost) == 14 and {event: own for event, own in lost.items() if own} == {
        "link down pe1:eth3": [True], "link down pe2:eth3": [True], "node down pe1": [True],
        "node down pe2": [True], "node down p1": [False]}
    core = min(os.sched_getaffinity(0))
    one_core = run("taskset", "-c", core, SRV6SIM, RING, "-j", "failures", check=False)
    assert json.loads(one_core.stdout) == answer
    assert run(SRV6SIM, RING, "what-if", "link down pe1:eth3", check=False).returncode == 1


def test_a_dead_nodes_own_pairs_are_no_failure_of_the_design(ask):
    plan = red("a-b", "a-c", "b-c")
    assert ask(plan, "failures", 0, as_json=False).startswith("None of 6 failures cuts a pair")


def test_the_picture_marks_the_answer_and_keeps_text_as_text(ask, tmp_path):
    plan = red("a-b", "b-c", reflector="c")
    ask(plan, "--svg picture.svg failures", 1)
    texts = [each.text for each in ElementTree.parse(tmp_path / "picture.svg").iter() if each.text]
    assert {"a", "b", "c", "red", "node down c cuts 1 pair", "cut pair"} <= set(texts)
    (tmp_path / "<b>&\x1b").write_text(plan.configs["a"])
    plan.nodes["a"]["binds"], plan.nodes["a"]["cmd"] = [], f"srv6d -c '{tmp_path}/<b>&\x1b'"
    del plan.configs["a"]
    assert "\x1b" not in ask(plan, "--svg picture.svg check", 0, as_json=False)
    assert "<b>&\\x1b" in "".join(ElementTree.parse(tmp_path / "picture.svg").getroot().itertext())


def test_progress_goes_only_to_a_terminal(tmp_path):
    """The routers wait for a day of virtual time, which takes long enough."""
    ours, theirs = pty.openpty()
    command = [SRV6SIM, RING, "what-if", "link", "loss", "p1:eth2", "50", "and", "wait", "86400"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        shown = os.read(ours, 100)
        process.kill()
    os.close(ours)
    assert shown.startswith(b"\r\033[Ksrv6sim: ")
    assert run(SRV6SIM, RING, "check").stderr == ""


@pytest.mark.parametrize("words, status, error", [
    ("what-if", 2, "needs an event"), ("what-if node down p1 and", 2, "'and' needs an event"),
    ("what-if node down p9", 2, "there is no node 'p9'"), ("check now", 2, "one word too many"),
    ("whatif", 2, "did you mean 'what-if'?"), ("--svg x run -", 2, "draws no picture"),
    ("--svg /nonexistent/x check", 1, "cannot write the picture"), ("--s x check", 2, "the seed 'x'"),
    ("what-if config p1 /nonexistent", 1, "cannot be reloaded"),
    ("what-if ctl p1 port down nowhere", 1, "exit status is 1"),
])
def test_a_bad_question_gets_no_answer(words, status, error):
    result = run(SRV6SIM, RING, *words.split(), check=False)
    assert result.returncode == status and error in result.stderr and not result.stdout
