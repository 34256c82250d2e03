"""Flexible algorithms on the simulator, mostly in the lab low-delay: definitions, upkeep and diagnoses."""

import copy

import pytest

from harness import LABS, SRV6D, Plan, run
from snapshot_labs import answers, take

HOST = "198.51.100.2"
NORTH, SOUTH = ["p1"], ["p2", "p3"]
TRACE, WHY = f"ctl pe1 traceroute vrf gold {HOST}", f"ctl pe1 why vrf gold {HOST} from 192.0.2.2"
ADDRESSES = {"pe1": "fd00::1", "pe2": "fd00::2", "p1": "fd00::11", "p2": "fd00::12", "p3": "fd00::13"}


@pytest.fixture
def plan():
    return Plan.shipped("low-delay")


@pytest.fixture
def simulate(plan, tmp_path):
    """Runs the plan as it is by then, once its links have been measured."""
    return lambda *lines, status=0: answers(plan.write(tmp_path), "settle", "wait 2", *lines, status=status)


@pytest.fixture
def edit(plan, tmp_path):
    """Gives the event that reloads a router with some text replaced."""
    def event(node, old, new):
        file = tmp_path / f"edit-{len(list(tmp_path.glob('edit-*')))}.conf"
        file.write_text(copy.deepcopy(plan).replace(node, old, new).configs[node])
        return f"config {node} {file}"
    return event


def way(trace):
    assert trace["reached"]
    return ["p" + hop["from"][-1] for hop in trace["hops"][:-2]]


def alarms(answer):
    return {(alarm["kind"], alarm["subject"]): alarm["text"] for alarm in answer["alarms"]}


def node(topology, name):
    return next(each for each in topology["nodes"] if each["name"] == name)


def link(topology, near, far):
    return next(each for each in node(topology, near)["links"] if each["neighbor"] == far)


@pytest.mark.parametrize("errors", ["relay", "tunneling"])
def test_one_line_buys_the_low_delay_path_and_traces_show_it(plan, simulate, errors):
    if errors == "tunneling":
        plan.add("pe1", "vrf gold", "icmp-relay = no")
        for name in NORTH + SOUTH:
            plan.add(name, "icmp", "tunneling = yes")
    red, gold, raised = simulate(TRACE.replace("gold", "red"), TRACE, "ctl pe1 show alarms")
    assert (way(red), way(gold), alarms(raised)) == (NORTH, SOUTH, {})


def test_the_topology_shows_attributes_and_algorithms(plan, simulate):
    plan.add("p2", "port east", "affinity = 3, 200", "srlg = 9", "te-metric = 77", "delay = 1234")
    plan.add("p2", "algorithm 129", "metric = te", "exclude = 1", "include-any = 3, 4", "priority = 0")
    (topology,) = simulate("ctl pe1 show topology")
    assert link(topology, "p2", "p3").items() >= {
        "delay_us": 1234, "te_metric": 77, "affinities": [3, 200], "srlgs": [9]}.items()
    assert link(topology, "p3", "p2").items() >= {"delay_us": 100, "te_metric": 10}.items()
    assert "p3(10,1234us,affinity=3+200)" in node(topology, "p2")["neighbors"]
    assert (node(topology, "p2")["algorithms"], node(topology, "p3")["algorithms"]) == ([128, 129], [128])
    assert node(topology, "p2")["definitions"] == [
        {"algorithm": 129, "metric": "te", "priority": 0, "exclude": [1], "include_any": [3, 4]}]


def test_a_slow_link_is_measured_and_left(plan, simulate):
    next(each for each in plan.links if "p2:eth2" in each["endpoints"])["vars"] = {"delay-ms": 45}
    topology, trace = simulate("ctl pe1 show topology", TRACE)
    assert (link(topology, "p2", "p3")["delay_us"], way(trace)) == (45000, NORTH)


def test_a_link_that_is_no_longer_measured_has_no_delay(simulate, edit):
    topology, trace = simulate(edit("p2", "measure = yes", ""), "wait 2", "ctl pe1 show topology", TRACE)[-2:]
    assert "delay_us" not in link(topology, "p2", "p3") and way(trace) == NORTH


@pytest.mark.parametrize("event", ["ctl p2 drain", "link loss p2:eth2 30"])
def test_a_link_of_last_resort_is_that_in_the_algorithm_too(plan, simulate, event):
    plan.add("p2", "port east", "max-loss = 5").replace("p2", "bfd = yes", "").replace("p3", "bfd = yes", "")
    assert way(simulate(event, "wait 8", TRACE)[-1]) == NORTH


@pytest.mark.parametrize("system_id, priority, wins", [
    ("0000.0000.0001", 129, True), ("ffff.0000.0001", 127, False),
    ("ffff.0000.0001", 128, True), ("0000.0000.0001", 128, False),
])
def test_priority_and_then_system_id_settle_a_conflict(plan, simulate, system_id, priority, wins):
    plan.add("p3", "node", f"system-id = {system_id}")
    plan.add("p3", "algorithm 128", "metric = igp", f"priority = {priority}")
    trace, shown, raised, dead = simulate(TRACE, "ctl p1 show isis algorithms", "ctl p1 show alarms",
                                          "node down p3", "wait 2", "ctl p1 show alarms")
    (row,) = shown["algorithms"]
    assert (row["state"], row["metric"]) == ("up", "igp" if wins else "delay")
    assert row["defined_by" if wins else "disagrees"] == "p3"
    assert way(trace) == (NORTH if wins else SOUTH)
    text = alarms(raised)["algorithm-conflict", "128"]
    assert "p3 has 'metric igp" in text.split("which wins")[not wins] and "'metric delay" in text
    assert not alarms(dead)


def test_with_no_definition_every_router_leaves_and_comes_back(plan, simulate, edit):
    plan.remove("pe2", "metric = delay")
    *_, raised, topology, routes, healed = simulate(
        edit("pe1", "metric = delay", ""), "wait 2", "ctl p2 show alarms", "ctl p2 show topology",
        "ctl p2 show routes origin isis all", edit("p1", "128]", "128]\nmetric = delay"), "wait 2", TRACE)
    assert "no router in reach defines it" in alarms(raised)["algorithm-left", "128"]
    assert not any("algorithms" in each for each in topology["nodes"])
    assert {route["prefix"][:7] for route in routes["routes"]} == {"5f00:0:", "fd00::1", "fd00::2"}
    assert way(healed) == SOUTH


@pytest.mark.parametrize("protect, lost", [("node", False), ("link", True)])
def test_only_node_protection_outlives_a_router_with_parallel_links(plan, simulate, protect, lost):
    plan.link("pe1:eth9", "p2:eth9").replace("pe1", "protect = node", f"protect = {protect}")
    for name in "pe1", "p2":
        plan.add(name, "port twin", "type = ethernet", "device = eth9", "isis = yes", "measure = yes")
    (routes,) = simulate("ctl pe1 show routes 5f00:1:2::/48 origin isis all")
    assert [route["port"] for route in routes["routes"] if route.get("backup")] == ([] if lost else ["north"])


def test_a_repair_path_carries_the_vpn_while_a_router_dies(simulate):
    """The ping's first packet leaves before any router has computed new routes."""
    (ping,) = simulate(f"ctl pe1 ping vrf gold {HOST} count 1", "node down p3",
                       f"ctl pe1 ping vrf gold {HOST} count 100 interval 5")[1:]
    assert ping["received"] == 100


def test_the_audit_checks_each_algorithm_as_far_as_it_can(plan, simulate):
    plan.remove("p1", "[algorithm 128]")
    inside, outside = simulate("ctl pe1 audit isis", "ctl p1 audit isis", status=1)
    (finding,) = inside["findings"]
    assert (finding["sid"], inside["passed"]) == ("5f00:1:11::", 27)
    assert finding["cause"] == "p1 takes no part in the SID's algorithm, 128"
    assert outside["partial"] == 12 and "this router takes no part" in outside["findings"][0]["cause"]


def test_validation_confirms_an_algorithm_only_while_the_router_is_in_it(plan, simulate, edit):
    plan.remove("pe2", "metric = delay").add("pe1", "vrf default", "route = 5f00:1::/32 via fd00:9::2")
    plan.add("pe1", "port south", "address = fd00:9::1/64").add("p2", "port west", "address = fd00:9::2/64")
    ask = "ctl pe1 validate 5f00:1:12:: algorithm {} isis"
    right, wrong, *_, left = simulate(ask.format(128), ask.format(0), edit("pe1", "metric = delay", ""),
                                      "wait 2", ask.format(128), status=1)
    assert [each["result"] for each in (right, wrong, left)] == ["passed", "mismatch", "mismatch"]


def blamed(answer):
    return answer["verdict"], answer.get("cause"), answer.get("node")


@pytest.mark.parametrize("far_locator", ["locator = fast", "locator = main"])
@pytest.mark.parametrize("name, old, new, cause, words", [
    ("pe2", "[algorithm 128]\nmetric = delay", "", "not-in-igp", "in which pe2 (fd00::2) takes no part"),
    ("pe1", "[algorithm 128]\nmetric = delay", "", "not-in-igp", "takes no part"),
    ("p3", "[algorithm 128]", "", "core-partition", "has no path"),
    ("p2", "measure = yes", "", "core-partition", "has no path"),
    ("p1", "[locator main]", "[algorithm 128]\nmetric = igp\ninclude-all = 1\npriority = 200\n[locator main]",
     "core-partition", "include-all 1"),
])
def test_why_names_the_change_that_cut_the_algorithm(plan, simulate, edit, far_locator, name, old, new, cause,
                                                     words):
    plan.remove("p1", "[algorithm 128]").replace("pe2", "locator = fast", far_locator)
    answer = simulate("wait 30", edit(name, old, new), "wait 5", WHY, status=1)[-1]
    assert blamed(answer) == ("fault", cause, ADDRESSES[name]) and words in answer["summary"]


def test_why_blames_the_pe_whose_locator_is_in_an_algorithm_that_nobody_runs(simulate, edit):
    answer = simulate(edit("pe2", "algorithm = 128", "algorithm = 129"), "wait 5", WHY, status=1)[-1]
    assert blamed(answer) == ("fault", "not-in-igp", "fd00::2")


def test_why_blames_no_router_for_an_algorithm_that_a_cut_has_parted(plan, simulate):
    plan.remove("p1", "[algorithm 128]")
    (answer,) = simulate("wait 30", "link down p2:eth2", "wait 5", WHY, status=1)
    assert answer["verdict"] == "unknown" and "Algorithm 128" in answer["summary"]


@pytest.mark.parametrize("plain_side", [None, "pe1", "pe2"])
def test_why_finds_loss_on_the_algorithms_path(plan, simulate, plain_side):
    """The other path's loss counts only where one direction takes it."""
    if plain_side:
        plan.remove(plain_side, "locator = fast")
    for name in plan.configs:
        plan.remove(name, "bfd = yes")
    sender = "p3:eth1" if plain_side == "pe2" else "p2:eth2"
    (answer,) = simulate(f"link loss {sender} 12", f"link loss p1:eth2 {0 if plain_side else 5}", WHY,
                         status=1)
    assert blamed(answer) == ("fault", "lossy-link", "fd00::13")
    assert "between p2 (fd00::12) and p3 (fd00::13)" in answer["summary"]


@pytest.fixture
def areas(plan):
    """pe1 is in level 1, behind p1 and p2, and has the other locators of the algorithm leaked to it."""
    plan.replace("pe1", "area = 49.0001", "area = 49.0002\nlevel = 1")
    for name in "p1", "p2":
        plan.replace(name, "area = 49.0001", "area = 49.0002\nlevel = 1-2\nleak = 5f00:1::/32")
    return plan


def test_the_algorithm_holds_across_levels(areas, simulate):
    there, back, shown, verdict = simulate(
        "ctl pe1 traceroute vrf gold fd00:b::2", "ctl pe2 traceroute vrf gold fd00:a::2",
        "ctl p2 show isis algorithms", WHY)
    assert (way(there), way(back), verdict["verdict"]) == (SOUTH, SOUTH[::-1], "ok")
    assert [(row["level"], row["defined_by"]) for row in shown["algorithms"]] == [("1", "pe1"), ("2", "pe2")]


def test_why_does_not_blame_an_algorithm_that_a_default_route_makes_up_for(plan, simulate):
    plan.remove("pe1", "[algorithm 128]").remove("pe1", "metric = delay").remove("pe1", "locator = fast")
    plan.add("pe1", "port south", "address = fd00:9::1/64").add("p2", "port west", "address = fd00:9::2/64")
    plan.add("pe1", "vrf default", "route = 5f00:1::/32 via fd00:9::2")
    (answer,) = simulate(WHY.replace(HOST, "198.51.100.9"), status=1)
    assert blamed(answer) == ("fault", "host-down", "fd00::2")


def test_stand_ins_keep_their_part_in_the_algorithm(tmp_path):
    folder = take(LABS / "low-delay", tmp_path, ["pe1", "pe2"], "wait 2")
    trace, topology = answers(folder, "settle", "wait 2", TRACE, "ctl pe1 show topology")
    assert way(trace) == SOUTH and link(topology, "p1", "pe2")["delay_us"] == 20000
    assert [sid["algorithm"] for sid in link(topology, "p2", "p3")["sids"]] == [0, 128]


ISIS = "[node]\naddress = fd00::1\n[isis]\narea = 49\n"
PORT = ISIS + "[port a]\ntype = ethernet\nisis = yes\n"


@pytest.mark.parametrize("text, is_error, words", [
    (ISIS + "[algorithm 127]\n", True, "a number from 128 to 255"),
    (ISIS + "[algorithm 256]\n", True, "a number from 128 to 255"),
    ("[node]\naddress = fd00::1\n[algorithm 128]\n", True, "needs an [isis] section"),
    (ISIS + "".join(f"[algorithm {128 + each}]\n" for each in range(9)), True, "8 [algorithm] sections"),
    (ISIS + "[algorithm 128]\nexclude = 1\n", True, "only a router with 'metric' announces"),
    (ISIS + "[algorithm 128]\nmetric = te\nexclude = 1\ninclude-all = 1, 2\n", True, "no link is left"),
    (ISIS + "[algorithm 128]\nmetric = hops\n", True, "'hops'"),
    (ISIS + "protect = lan\n", True, "'lan'"),
    (ISIS + "protect = node\nti-lfa = no\n", False, "'protect = node' has no effect with 'ti-lfa = no'"),
    (ISIS + "ti-lfa = no\nprotect = srlg\n", False, "'protect = srlg' has no effect"),
    (PORT + "affinity = 256\n", True, "'256'"),
    (PORT + "delay = 16777216\n", True, "'16777216'"),
    (PORT + "srlg = " + ", ".join(map(str, range(33))) + "\n", True, "limit of 32 risk groups"),
    (PORT + "[algorithm 128]\nmetric = delay\n", False, "no IS-IS port has 'delay'"),
    (PORT.replace("yes", "passive") + "srlg = 1\n", False, "'srlg' has no effect"),
    (ISIS + "[algorithm 128]\n[locator a]\nprefix = 5f00::/48\nalgorithm = 129\n", False,
     "add [algorithm 129]"),
])
def test_a_wrong_config_is_explained(tmp_path, text, is_error, words):
    (tmp_path / "srv6d.conf").write_text(text)
    result = run(SRV6D, "--check", "-c", tmp_path / "srv6d.conf", check=False)
    assert bool(result.returncode) == is_error and words in result.stderr
