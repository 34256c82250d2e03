"""The config of IS-IS's levels, LANs and keys, and the lab levels in the simulator and in snapshots."""

import pytest

from harness import LABS, SRV6D, Plan, run
from snapshot_labs import answers, tables, take, unmodelled

ROUTERS = ["pe1", "abr1", "p1", "abr2", "pe2", "pe3"]
ISIS = "[node]\naddress = fd00::1\n[isis]\narea = 49\n"
PORT = "[port a]\ntype = ethernet\nisis = yes\n"


@pytest.mark.parametrize("text, words", [
    ("level = 3", "'3' is not known"),
    ("summary = 5f00::/32", "needs 'level = 1-2'"),
    ("level = 1\nleak = 5f00::/32", "needs 'level = 1-2'"),
    ("announce-unreachable = yes", "needs 'level = 1-2'"),
    (PORT + "level = 1-2", "is more than the router's"),
    (PORT + "priority = 128", "127"),
    (PORT + "network = broadcast", "lan"),
    ("key = s3cret", "must start with an id"),
    ("key = 65536 hmac-md5 s3cret", "must start with an id"),
    ("key = 1 s3cret", "its algorithm must be"),
    ("key = 1 hmac-sha-256", "must end with a secret"),
    ("key = 1 hmac-sha-256 my s3cret", "in quotes"),
    ("key = 1 hmac-sha-256 " + "s3cret" * 43, "1 to 254"),
    ("key = 1 hmac-md5 s3cret\nkey = 1 hmac-sha-1 s3cret", "given twice"),
    ("".join(f"key = {each} hmac-md5 s3cret\n" for each in range(9)), "at most 8"),
])
def test_a_mistake_is_named_and_no_secret_is(tmp_path, text, words):
    (tmp_path / "r.conf").write_text(ISIS + text + "\n")
    result = run(SRV6D, "--check", "-c", tmp_path / "r.conf", check=False)
    assert result.returncode and words in result.stderr and "s3cret" not in result.stderr


def test_what_is_printed_reads_back(tmp_path):
    lines = ["level = 1-2", "summary = 5f00::/32", "leak = 10.0.0.0/8", "announce-unreachable = yes",
             'key = 7 hmac-sha-384 "a, b #c"', "key = 0 hmac-md5 '\"'", PORT, "network = lan", "priority = 0"]
    file = tmp_path / "r.conf"
    file.write_text(ISIS + "\n".join(lines) + "\n")
    printed = run(SRV6D, "--print", "-c", file).stdout
    file.write_text(printed)
    assert set(lines) - {PORT} <= set(printed.splitlines())
    assert run(SRV6D, "--print", "-c", file).stdout == printed


@pytest.mark.parametrize("tunneling", ["no", "yes"])
def test_errors_come_back_from_every_area_with_only_a_default_route(tmp_path, tunneling):
    plan = Plan.shipped("levels").remove("abr1", "leak").remove("abr2", "leak")
    for name in ROUTERS:
        plan.add(name, "icmp", f"tunneling = {tunneling}")
    (trace,) = answers(plan.write(tmp_path), "settle", "ctl pe1 traceroute vrf red fd00:b::4")
    assert trace["reached"]
    assert [hop["from"] for hop in trace["hops"][:3]] == ["fd00:1::11", "fd00::10", "fd00:2::12"]


def test_snapshots_of_all_routers_give_the_same_network(tmp_path):
    folder = take(LABS / "levels", tmp_path, ROUTERS)
    assert not any("change me" in file.read_text() for file in folder.iterdir())
    for events in ([], ["node down pe2"]):
        up = [name for name in ROUTERS if name != "pe2"]
        assert tables(folder, up, *events) == tables(LABS / "levels", up, *events)


def test_stand_ins_take_their_levels_and_their_places_on_a_lan(tmp_path):
    folder = take(LABS / "levels", tmp_path, ["p1", "pe2"])
    shown, _ = answers(folder, "settle", "ctl pe2 show isis", "ctl p1 ping fd00:2::2 count 1")
    assert sorted((each["neighbor"], each["level"], each["state"]) for each in shown["adjacencies"]) == [
        ("abr2", "1", "up"), ("pe3", "1", "up")]
    assert "stand-ins between the levels" in unmodelled(folder)


def levels_with_policy(folder, *paths):
    plan = Plan.shipped("levels").add("pe2", "vrf red", "color = 10")
    return plan.add("pe1", "policy detour", "color = 10", *paths).write(folder)


def test_a_policy_does_not_return_to_a_dead_router_behind_a_summary(tmp_path):
    lab = levels_with_policy(tmp_path, "endpoint = fd00:2::2", "path = 200 segments 5f00:2:3::")
    show = "ctl pe1 show policies"
    found = answers(lab, "settle", show, "node down pe3", "settle", "ctl pe1 show routes 5f00:2:3::", show,
                    "node up pe3", "settle", show)
    assert "unreachable" not in [route["kind"] for route in found.pop(1)["routes"]], "settling waits for that"
    assert [answer["policies"][0]["state"] for answer in found] == ["up", "fallback", "up"]


@pytest.mark.parametrize("name, is_noted", [("abr1", False), ("abr9", True)])
def test_avoiding_a_router_that_is_not_known_is_noted(tmp_path, name, is_noted):
    lab = levels_with_policy(tmp_path, "endpoint = fd00:2::2", f"path = 200 dynamic avoid {name}")
    (answer,) = answers(lab, "settle", "ctl pe1 show policies")
    assert ("note" in answer["policies"][0]["paths"][0]) == is_noted
