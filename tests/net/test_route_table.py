"""One table of routes, as an operator sees it: origins, filters, reloads and long batches."""

import select

import pytest

from harness import SRV6D, Plan, run, wait_for
from harness.control import Controller

CONFIG = """
[node]
address = fd00::1
retransmit-time = 50
[port core0]
type = ethernet
device = eth1
address = fd00:12::1/64
[port red0]
type = tun
vrf = red
address = 192.0.2.1/24
[sid 5f00:0:1:e004::]
behavior = End.DT4
vrf = red
[sid 5f00:0:1:e046::]
behavior = End.DT46
vrf = blue
[evi 1]
mac = 02:00:00:00:00:01 sid 5f00:0:2:e002::
[vrf default]
route = 5f00:0:2::/48 via fd00:12::2
route = 5f00:0:3::/48 via fd00:12::3
[vrf blue]
source-sid = 5f00:0:1:e046::
[vrf red]
route = 10.0.0.0/8 sid 5f00:0:2:e000::
route = 10.1.0.0/16 sid 5f00:0:2:e000::
route = 10.1.0.0/16 blackhole backup
route = 10.9.0.0/16 sid 5f00:0:9:e000::
route = 192.0.2.0/24 prohibit
"""


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan().router("r", CONFIG).host("p", "ip address add fd00:12::2/64 dev eth1")
    return start_module_lab(plan.link("r:eth1", "p:eth1"))


@pytest.fixture
def router(lab):
    lab["r"].config = CONFIG
    lab["r"].ctl("reload")
    return lab["r"]


def routes(router, words, *fields):
    shown = router.ctl(f"show routes {words}")["routes"]
    return [tuple(route.get(field) for field in fields) for route in shown]


def test_an_address_gives_the_route_that_serves_it_and_a_prefix_only_itself(router):
    assert routes(router, "vrf red 10.1.2.3", "prefix", "backup") == [
        ("10.1.0.0/16", None), ("10.1.0.0/16", True)]
    assert routes(router, "vrf red 10.2.0.1", "prefix") == [("10.0.0.0/8",)]
    assert routes(router, "10.0.0.0/8", "vrf", "prefix") == [("red", "10.0.0.0/8")]
    assert routes(router, "vrf red 10.2.0.0/16") == routes(router, "vrf red 203.0.113.1") == []
    for words, cause in (("10.1.2.3/8", "did you mean '10.0.0.0/8'"), ("origin ospf", "static, control"),
                         ("10.1.2", "not an IP address")):
        result = router.ctl_text(f"show routes {words}", check=False)
        assert result.returncode == 2 and cause in result.stderr


def test_each_path_has_its_origin(router):
    router.ctl("route add red 10.0.0.0/8 sid 5f00:0:2:e001::")
    assert routes(router, "vrf red 10.0.0.0/8", "origin", "usable") == [("static", True), ("control", True)]
    assert routes(router, "origin control", "sid") == [("5f00:0:2:e001::",)]
    assert set(routes(router, "vrf red origin connected", "kind")) == {
        ("connected",), ("local",), ("broadcast",)}


def test_all_adds_the_paths_that_lost_with_the_reason(router):
    assert routes(router, "vrf red 192.0.2.9", "origin", "unused") == [("connected", None)]
    assert routes(router, "vrf red 192.0.2.9 all", "origin", "unused") == [
        ("connected", None), ("static", "the connected path has a lower distance")]
    assert routes(router, "vrf red 10.1.0.0/16 all", "unused")[1] == (
        "a backup, while another path is usable",)
    router.ctl("port down red0")
    assert routes(router, "vrf red 192.0.2.9", "origin", "unused") == [
        ("connected", "the port is down"), ("static", None)]


def test_a_path_that_leads_nowhere_is_not_usable(router):
    assert routes(router, "vrf red 10.9.0.1", "usable", "unused") == [
        (False, "no usable route leads to the first segment")]
    silent = [(False, "the next hop does not answer")]
    wait_for(lambda: routes(router, "5f00:0:3::1", "usable", "unused") == silent, "the next hop to fail")
    assert routes(router, "5f00:0:2::1", "usable") == [(True,)]


def test_a_reload_touches_only_the_line_that_changed(router):
    assert router.ctl("reload")["prefixes_changed"] == 0
    router.config = CONFIG.replace("10.9.0.0/16 sid 5f00:0:9:", "10.9.0.0/16 sid 5f00:0:2:")
    assert router.ctl("reload")["prefixes_changed"] == 1
    assert routes(router, "vrf red 10.9.0.1", "sid", "usable") == [("5f00:0:2:e000::", True)]


def test_a_route_command_takes_the_word_vrf_and_misses_the_vrf(router):
    router.ctl("route add vrf red 10.7.0.0/16 blackhole")
    assert routes(router, "vrf red 10.7.0.1", "prefix", "origin") == [("10.7.0.0/16", "control")]
    router.ctl("route del vrf red 10.7.0.0/16")
    assert routes(router, "vrf red 10.7.0.1", "prefix") == [("10.0.0.0/8",)]
    refusal = router.ctl_text("route add 10.7.0.0/16 blackhole", check=False)
    assert refusal.returncode == 1 and "as in 'default 10.7.0.0/16'" in refusal.stderr


def test_a_reload_says_what_it_discards(router):
    for command in ("route add red 10.7.0.0/16 blackhole", "route del red 10.9.0.0/16", "port down red0",
                    "sid add 5f00:0:1:: behavior=End", "sid del 5f00:0:1:e004::",
                    "mac add 1 02:00:00:00:00:02 sid 5f00:0:2:e002::", "mac del 1 02:00:00:00:00:01"):
        router.ctl(command)
    with Controller(router) as monitor:
        monitor.stream("monitor")
        said = router.ctl_text("reload").stdout
        event = monitor.expect(action="reloaded")
    assert "discarded 7 run-time changes\nundid 'port down' for red0\n" in said
    assert (event["discarded_changes"], event["ports_enabled"]) == (7, ["red0"])
    assert "discarded 7 run-time changes" in router.log() and "undid 'port down red0'" in router.log()
    said = router.ctl_text("reload").stdout
    assert "reloaded" in said and "discarded" not in said and "undid" not in said


@pytest.mark.parametrize("instead", [None, "behavior=End"])
def test_the_config_reads_back_without_a_source_sid(router, tmp_path, instead):
    router.ctl("sid del 5f00:0:1:e046::")
    if instead:
        router.ctl(f"sid add 5f00:0:1:e046:: {instead}")
    (tmp_path / "shown").write_text(shown := router.ctl_text("show config").stdout)
    assert run(SRV6D, "-c", tmp_path / "shown", "--print").stdout == shown and "source-sid" not in shown
    if instead:
        router.ctl("sid del 5f00:0:1:e046::")
    router.ctl("sid add 5f00:0:1:e046:: behavior=End.DT46 vrf=blue")
    assert "source-sid = 5f00:0:1:e046::" in router.ctl_text("show config").stdout


def test_a_vrf_with_only_end_dt4_shows_that_source(router):
    heading, *rows = (line.split() for line in router.ctl_text("show vrfs").stdout.splitlines())
    red = dict(zip(heading, next(row for row in rows if row[0] == "red")))
    assert {name.lower(): value for name, value in red.items() if "source" in name.lower()} == {
        "ipv4-source": "5f00:0:1:e004::", "ipv6-source": "fd00::1"}


LONG = 100_000


def start_long_batch(controller):
    """Every part but the last is answered before this returns."""
    lines = [f"route add blue 11.{n >> 16}.{n >> 8 & 255}.{n & 255}/32 blackhole" for n in range(LONG)]
    for start in range(0, LONG, 10_000):
        assert controller.ask("batch -", lines=lines[start:start + 10_000], more=True)[1]["status"] == "ok"
    controller.send("batch -", lines=[])


def blue_routes(controller):
    return next(vrf["ipv4_routes"] for vrf in controller.ask("show vrfs")[0] if vrf["name"] == "blue")


def test_others_are_served_during_a_long_batch_and_see_all_of_it_or_none(router):
    with Controller(router) as batch, Controller(router) as other:
        start_long_batch(batch)
        assert other.ask("route add red 10.7.0.0/16 blackhole")[1]["status"] == "ok"
        counts = []
        while not select.select([batch.socket], [], [], 0)[0]:
            counts.append(blue_routes(other))
        assert batch.answer()[1]["result"]["changes"] == LONG
        assert counts.count(0) >= 2 and set(counts) <= {0, LONG} and blue_routes(other) == LONG
    assert routes(router, "vrf red 10.7.0.0/16", "kind") == [("blackhole",)]


def test_a_batch_outlasts_a_reload_and_its_own_client(router):
    with Controller(router) as batch, Controller(router) as other:
        start_long_batch(batch)
        blue_routes(other)
        discarded = other.ask("reload")[1]["result"]["discarded_changes"]
    with Controller(router) as other:
        wait_for(lambda: blue_routes(other) + discarded == LONG, "the batch to be applied once")
