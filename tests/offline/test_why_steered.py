"""`why` where packets leave the shortest paths that it sees: SR policies, other areas and algorithms."""

import pytest

from harness import Plan
from snapshot_labs import answers

THERE, BACK = "ctl pe1 why vrf red 198.51.100.2", "ctl pe2 why vrf red 192.0.2.2"
ACROSS = "ctl pe1 why vrf red fd00:b::4"
UNKNOWN = ("unknown", None, None)


def why(plan, folder, *lines):
    return answers(plan.write(folder), "settle", "wait 2", *lines, status=1)


def blamed(answer):
    return answer["verdict"], answer.get("cause"), answer.get("node")


def without_bfd(plan):
    for name in plan.configs:
        plan.remove(name, "bfd = yes")
    return plan


def steered(path="dynamic avoid p1", *more):
    """pe1 sends red, and EVI 10, by p2 and p3. The shortest path, and the way back, is by p1."""
    plan = Plan.shipped("low-delay")
    plan.replace("pe1", "dynamic metric delay\nliveness = yes", "\n".join([path, *more]))
    plan.add("pe2", "vrf red", "color = 10")
    for pe in "pe1", "pe2":
        plan.add(pe, "evi 10", "route-target = 65000:10", *["color = 10"] * (pe == "pe2"))
    return plan


def test_loss_on_a_policys_own_link_is_not_the_customers(tmp_path):
    there, back = why(without_bfd(steered()), tmp_path, "link loss p3:eth2 15", THERE, BACK)
    assert blamed(there) == ("fault", "lossy-link", "fd00::2")
    assert "between p3 (fd00::13) and pe2 (fd00::2)" in there["summary"]
    assert blamed(back) == UNKNOWN and "back from pe1 (fd00::1) along its policy quick" in back["summary"]


@pytest.mark.parametrize("question, pe, address", [(THERE, "pe2", "fd00::2"), (BACK, "pe1", "fd00::1")])
def test_loss_on_the_customers_link_is_found_in_spite_of_a_policy(tmp_path, question, pe, address):
    (answer,) = why(steered(), tmp_path, f"link loss {pe}:eth3 15", question)
    assert blamed(answer) == ("fault", "lossy-link", address) and "customer's link" in answer["summary"]


def test_a_mistyped_segment_is_blamed_on_its_policy_from_both_ends(tmp_path):
    for answer in why(steered("segments 5f00:0:13:dead::"), tmp_path, THERE, BACK):
        assert blamed(answer) == ("fault", "no-such-sid", "fd00::1")
        assert "policy quick of pe1 (fd00::1) has the segment 5f00:0:13:dead::" in answer["summary"]


def test_a_policy_that_drops_is_named_from_the_far_end_and_for_an_evi(tmp_path):
    plan = steered("dynamic avoid p1 avoid p2", "fallback = drop")
    back, bridged = why(plan, tmp_path, BACK, "ctl pe1 why evi 10 02:00:00:00:00:01")
    assert blamed(back) == ("fault", "no-return-route", "fd00::1") and "policy quick" in back["summary"]
    assert "policy quick" in bridged["summary"] and "EVPN route" not in str(bridged)


def test_a_split_area_puts_no_blame_on_a_link_of_another(tmp_path):
    """abr3 announces the summary of pe1's area, and reaches only a4 in it."""
    plan = Plan.shipped("levels")
    plan.router("abr3", plan.configs["abr1"].replace("abr1", "abr3").replace(":11", ":13"))
    plan.add("p1", "port third", "type = ethernet", "device = eth3", "isis = yes", "bfd = yes")
    plan.router("a4", "[node]\naddress = fd00:1::4\n[locator main]\nprefix = 5f00:1:4::/48\n")
    plan.add("a4", "isis", "area = 49.0001", "level = 1", 'key = 1 hmac-sha-256 "change me"')
    plan.add("a4", "port eth1", "type = ethernet", "isis = yes", "bfd = yes")
    plan.link("abr3:eth1", "a4:eth1", 9000)
    plan.link("abr3:eth2", "p1:eth3", 9000)
    (answer,) = why(plan, tmp_path, ACROSS)
    assert blamed(answer) == UNKNOWN and "way back" in answer["summary"]


def to_pe2_alone(*, announces):
    plan = Plan.shipped("levels").remove("pe3", "route-target")
    return plan if announces else plan.remove("abr2", "announce-unreachable")


@pytest.mark.parametrize("announces", [False, True])
@pytest.mark.parametrize("seconds", [2, 300])
def test_a_dead_pe_behind_a_summary_is_found_by_asking_its_border(tmp_path, announces, seconds):
    far, border, unused = why(to_pe2_alone(announces=announces), tmp_path, "node down pe2", f"wait {seconds}",
                              ACROSS, "ctl abr2 why 5f00:2:2::", "ctl abr2 why 5f00:2:99::")
    for answer in far, border:
        assert blamed(answer) == ("fault", "core-partition", "fd00:2::2")
        assert "no way to pe2" in answer["summary"]
    assert blamed(unused) == UNKNOWN and "in a summary of this node" in unused["summary"]


def test_a_border_that_does_not_answer_leaves_a_dead_pe_unknown(tmp_path):
    plan = to_pe2_alone(announces=False).replace("abr2", "enable = yes", "enable = no")
    (answer,) = why(plan, tmp_path, "node down pe2", "wait 2", ACROSS)
    assert blamed(answer) == UNKNOWN and "Ask `why 5f00:2:" in answer["advice"]


def reloaded(plan, folder, name, old, new):
    """The script's line that gives a router its config with one change."""
    assert old in plan.configs[name]
    path = folder / f"{name}-changed.conf"
    path.write_text(plan.configs[name].replace(old, new))
    return f"config {name} {path}"


@pytest.mark.parametrize("announces", [False, True])
@pytest.mark.parametrize("name, old, new, cause, words", [
    ("pe2", "[locator main]", "[locator main]\nigp = ospf", "not-in-igp", "does not announce the locator"),
    ("abr2", "[isis]", "[isis]\noverload = yes", "core-partition", "has its overload bit set"),
    ("abr1", "[isis]", "[isis]\noverload = yes", "core-partition", "has its overload bit set"),
    ("pe2", "address = fd00:2::2", "address = fd01:2::2", "not-in-igp", "an address that it no longer has"),
    ("abr2", "49.0002", "49.0009", "core-partition", "in another area"),
])
def test_a_change_in_another_area_is_named(tmp_path, announces, name, old, new, cause, words):
    plan = to_pe2_alone(announces=announces)
    (answer,) = why(plan, tmp_path, reloaded(plan, tmp_path, name, old, new), "wait 20", ACROSS)
    assert (answer["verdict"], answer["cause"], answer["node_name"]) == ("fault", cause, name)
    assert words in answer["summary"]


def test_a_new_strict_source_check_in_the_core_is_named(tmp_path):
    plan = steered().add("pe2", "isis", "ti-lfa = no")
    line = reloaded(plan, tmp_path, "pe2", "[port south]", "[port south]\nsource-check = strict")
    (answer,) = why(plan, tmp_path, line, "wait 20", THERE)
    assert blamed(answer) == ("fault", "core-loss", "fd00::2")
    assert "source-check = strict" in answer["summary"]


def test_twins_that_do_not_answer_are_named_from_the_alarm(tmp_path):
    """pe1 lies between the two, and so sees both LSPs."""
    plan = Plan.shipped("low-delay")
    for name in "p1", "p2":
        plan.replace(name, "enable = yes", "enable = no")
    plan.add("p1", "node", "system-id = 0000.0000.0011")
    line = reloaded(plan, tmp_path, "p2", "[node]", "[node]\nsystem-id = 0000.0000.0011")
    (answer,) = why(plan, tmp_path, "link down p3:eth2", line, "wait 30", THERE)
    assert answer["cause"] == "duplicate-id" and answer["node_name"] in ("p1", "p2")


def test_a_mistyped_peer_is_not_looked_for_in_another_area(tmp_path):
    plan = to_pe2_alone(announces=True)
    line = reloaded(plan, tmp_path, "pe1", "fd00::10", "fd01::10")
    (answer,) = why(plan, tmp_path, line, "wait 20", ACROSS)
    assert (answer["verdict"], answer["node_name"]) == ("fault", "pe1")


def test_the_last_router_to_leave_a_lan_is_found(tmp_path):
    lines = "node down pe3", "wait 1500", "node down pe2", "wait 20"
    (answer,) = why(to_pe2_alone(announces=False), tmp_path, *lines, ACROSS)
    assert blamed(answer) == ("fault", "core-partition", "fd00:2::2")


def with_second_far_border():
    """abr3 announces the summary of pe2's area too, and a4 is its only way into it."""
    plan = to_pe2_alone(announces=False)
    plan.router("abr3", plan.configs["abr2"].replace("abr2", "abr3").replace(":12", ":13"))
    plan.replace("abr3", "network = lan", "network = point-to-point")
    plan.add("p1", "port third", "type = ethernet", "device = eth3", "isis = yes", "bfd = yes")
    plan.router("a4", "[node]\naddress = fd00:2::4\n[locator main]\nprefix = 5f00:2:4::/48\n")
    plan.add("a4", "isis", "area = 49.0002", "level = 1", 'key = 1 hmac-sha-256 "change me"')
    for name, device in ("a4", "eth1"), ("a4", "eth2"), ("abr2", "eth9"):
        plan.add(name, f"port {device}", "type = ethernet", "isis = yes", "bfd = yes")
    plan.link("abr3:eth1", "p1:eth3", 9000)
    plan.link("abr3:eth2", "a4:eth1", 9000)
    plan.link("a4:eth2", "abr2:eth9", 9000)
    return plan


def test_a_split_area_is_blamed_on_its_link_and_later_on_its_summary(tmp_path):
    soon, late = why(with_second_far_border(), tmp_path, "link down a4:eth2", "wait 2", ACROSS, "wait 1500",
                     ACROSS)
    assert blamed(soon)[:2] == ("fault", "core-partition")
    assert "a4 has lost its adjacency with abr2" in soon["summary"]
    assert blamed(late) == ("fault", "core-no-route", "fd00:2::13") and "area is split" in late["summary"]
    assert "Join the parts" in late["advice"]


def test_an_algorithm_that_the_far_area_does_not_define_is_named(tmp_path):
    plan = Plan.shipped("levels")
    for name in plan.configs:
        plan.add(name, "algorithm 128", *["metric = igp"] * (name in ("p1", "pe1")))
    for name in "pe2", "pe3":
        plan.add(name, "locator fast", f"prefix = 5f00:2:800{name[-1]}::/48", "algorithm = 128")
        plan.add(name, "vrf red", "locator = fast")
    (answer,) = why(plan, tmp_path, ACROSS)
    assert blamed(answer) == UNKNOWN and "has left: no router in reach defines it" in answer["summary"]


def levels_in_an_algorithm():
    plan = to_pe2_alone(announces=False)
    for name in plan.configs:
        plan.add(name, "algorithm 128", "metric = igp")
    for name, area in ("pe1", 1), ("pe2", 2):
        plan.add(name, "locator fast", f"prefix = 5f00:80{area}:1::/48", "algorithm = 128")
        plan.add(name, "vrf red", "locator = fast")
    return plan


@pytest.mark.parametrize("name", ["pe2", "abr2"])
def test_a_router_of_another_area_that_leaves_an_algorithm_is_named(tmp_path, name):
    plan = levels_in_an_algorithm()
    line = reloaded(plan, tmp_path, name, "[algorithm 128]", "[algorithm 129]")
    (answer,) = why(plan, tmp_path, line, "wait 20", ACROSS)
    assert (answer["verdict"], answer["node_name"]) == ("fault", name)
    assert "takes no part" in answer["summary"]


def test_the_link_that_cut_an_algorithm_is_named(tmp_path):
    plan = Plan.shipped("low-delay").remove("p1", "[algorithm 128]")
    (answer,) = why(plan, tmp_path, "link down p2:eth2", "wait 5", THERE.replace("red", "gold"))
    lost = [each["text"] for each in answer["evidence"] if each["status"] == "lost"]
    assert "The link from p2 to p3 is down" in answer["summary"]
    assert len(lost) == 1 and lost[0].startswith("the link from p2 to p3")


@pytest.mark.parametrize("locator", ["main", "fast"])
@pytest.mark.parametrize("end, words", [("p1:eth2", "between p1 (fd00::10) and abr2"),
                                        ("pe3:eth2", "customer's link")])
def test_loss_is_placed_in_another_area(tmp_path, locator, end, words):
    plan = without_bfd(Plan.shipped("levels")).remove("pe2", "route-target")
    for number, name in enumerate(plan.configs):
        plan.add(name, "algorithm 128", "metric = igp")
        area = {"pe1": 1, "abr1": 1, "p1": 0}.get(name, 2)
        plan.add(name, "locator fast", f"prefix = 5f00:{area}:800{number}::/48", "algorithm = 128")
    for name in "pe1", "pe3":
        plan.add(name, "vrf red", f"locator = {locator}")
    (answer,) = why(plan, tmp_path, f"link loss {end} 15", ACROSS)
    assert blamed(answer)[:2] == ("fault", "lossy-link") and words in answer["summary"]
