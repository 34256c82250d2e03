"""srv6sim as its user meets it: labs, scripts, what `ctl` prints, and bad input."""

import codecs
import json
import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest

from harness import LABS, ROOT, SRV6CTL, SRV6LAB, SRV6SIM, run
from harness.workspace import Workspace

RING = LABS / "ring"
PING = "ctl pe1 ping vrf red 198.51.100.2"
PAIR = """\
name: pair
topology:
  defaults: {image: srv6d, binds: ["__clabNodeName__.conf:/etc/srv6d/srv6d.conf"]}
  nodes:
    r1: {}
    r2: {}
  links:
    - endpoints: [r1:eth1, r2:eth1]
"""


def config(number):
    return (f"[node]\naddress = fd00::{number}\n"
            f"[port core]\ntype = ethernet\ndevice = eth1\naddress = 10.0.0.{number}/24\n")


@pytest.fixture
def pair(tmp_path):
    for number in (1, 2):
        (tmp_path / f"r{number}.conf").write_text(config(number))
    (tmp_path / "pair.clab.yml").write_text(PAIR)
    return tmp_path / "pair.clab.yml"


def simulate(lab, *lines, options=(), status=0, **more):
    result = run(SRV6SIM, lab, *options, "run", "-", input="\n".join(lines), check=False, **more)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def answers(lab, *lines, **more):
    return list(map(json.loads, simulate(lab, *lines, options=["--json"], **more).stdout.splitlines()))


def received(lab, *lines, **more):
    return [answer["received"] for answer in answers(lab, *lines, **more)]


def refusal(lab, *lines, status=1, **more):
    """Nothing has run, though the script begins with a good line."""
    result = simulate(lab, "ctl r1 show status", *lines, status=status, **more)
    assert result.stdout == ""
    return result.stderr


@pytest.mark.parametrize("lab", [*sorted(LABS.iterdir()), *sorted(ROOT.glob("tests/samples/lab-v*"))],
                         ids=lambda lab: lab.name)
def test_every_shipped_lab_settles_and_names_what_is_left_out(lab):
    nodes = json.loads(run(SRV6LAB, "-t", lab, "export").stdout)["nodes"]
    routers = [node["name"] for node in nodes if node["kind"] == "srv6d"]
    result = simulate(lab, "settle", *(f"ctl {name} show status" for name in routers), options=["--json"])
    statuses = list(map(json.loads, result.stdout.splitlines()))
    assert len(statuses) == len(routers) and all(each["ports_up"] == each["ports"] for each in statuses)
    others = ", ".join(node["name"] for node in nodes if node["kind"] == "linux")
    assert re.search(f"unmodelled: nodes that are left out.*: {others}\n", result.stderr)


@pytest.mark.parametrize("page, shown", [
    ("README.md", r"\[p3\].*\n.*\[p4\].*\n.*\n 4  198.51.100.2 "),
    ("docs/simulation.md", "(?s)bfd port=east .* state=down.*3 sent, 3 received"),
])
def test_the_example_in_the_docs_works(page, shown):
    lab, script = re.search(r"(?s)srv6sim (\S+) run - <<END\n(.*?)END", (ROOT / page).read_text()).groups()
    assert re.search(shown, simulate(ROOT / lab, script).stdout)


def test_a_script_starts_at_time_zero_and_sites_have_hosts():
    result = simulate(RING, f"{PING} count 1", "settle", PING, "ctl pe1 traceroute vrf red fd00:b::2",
                      options=["--json"], status=1)
    early, late, trace = map(json.loads, result.stdout.splitlines())
    assert not early.get("received") and late["received"] == 3 and trace["reached"]
    assert "site pe2:red0 has a stand-in host at 198.51.100.2/24, fd00:b::2/64" in result.stderr
    assert re.findall(r"stdin:(\d)", result.stderr) == ["1"]


def test_a_seed_fixes_every_octet_in_any_time_zone():
    script = ["ctl p1 monitor", "settle", "ctl p1 capture east count 20", "link loss p1:eth2 30", "wait 5",
              "link up p1:eth2", "node down p3", "settle", PING, "ctl pe1 show routes", "ctl p1 metrics",
              "ctl pe1 show bgp routes", "ctl pe1 show isis database", "ctl pe1 audit"]

    def output(zone, *options):
        result = simulate(RING, *script, options=["-v", *options], env=os.environ | {"TZ": zone})
        return result.stdout, result.stderr

    assert output("UTC0") == output("JST-9", "--seed", "1") != output("UTC0", "--seed", "2")


def test_it_needs_no_privilege_opens_no_socket_and_writes_nothing():
    with tempfile.TemporaryDirectory() as folder:
        space = Workspace(Path(folder))
        space.drop_privilege()
        trace = space.state / "trace"
        words = ["strace", "-o", trace, "-e", "trace=%network,%file", "build/srv6sim", "conf/labs/ring"]
        options = {"ASAN_OPTIONS": "detect_leaks=0"}  # which cannot work under strace
        for script, status, text in ((f"settle\n{PING}\nctl pe1 ping p2", 0, "3 sent, 3 received"),
                                     ("ctl pe1 capture north host localhost", 2, "unknown host")):
            result = space.run("env", *map("=".join, options.items()), *words, "run", "-", input=script,
                               check=False)
            assert result.returncode == status and text in result.stdout + result.stderr
            assert "pe1.conf" in trace.read_text()
            assert not re.findall(r"(?m)^(?:socket|mkdir|rename|unlink).*|.*O_(?:WRONLY|RDWR).*",
                                  trace.read_text())


def test_srv6lab_is_found_on_the_path_when_it_is_not_beside(pair):
    program = shutil.copy(SRV6SIM, pair.parent)
    words = [program, pair, "run", "-"]
    assert run(*words, input="ctl r1 show ports", env={"PATH": str(SRV6LAB.parent)}).stdout
    result = run(*words, env={"PATH": str(pair.parent)}, check=False)
    assert result.returncode == 1 and "cannot run srv6lab" in result.stderr


def test_a_link_has_its_mtu_and_delay(pair):
    ping = "ctl r1 ping 10.0.0.2"
    assert "min/mean/max 0.2/" in simulate(pair, ping).stdout
    pair.write_text(PAIR + "      mtu: 1400\n      vars: {delay-ms: 2.5, delay_ms: 7}\n")
    result = simulate(pair, ping, "ctl r1 show ports")
    assert "min/mean/max 5.0/" in result.stdout and " 1400 " in result.stdout
    assert "pair.clab.yml:10: 'delay_ms' in 'vars' is ignored; did you mean 'delay-ms'?" in result.stderr


@pytest.mark.parametrize("fault, mend, state", [
    ("link down r2:eth1", "link up r1:eth1", "down"), ("link silent r2:eth1", "link up r2:eth1", "up"),
    ("link loss r2:eth1 100", "link loss r2:eth1 0", "up"), ("node down r2", "node up r2", "down"),
])
def test_a_fault_stops_traffic_until_it_is_mended(pair, fault, mend, state):
    ping = "ctl r1 ping 10.0.0.2"
    before, ports, during, after = answers(pair, ping, fault, "ctl r1 show ports", ping, mend, "wait 10",
                                           ping, status=1)
    assert (before["received"], during.get("received", 0), after["received"]) == (3, 0, 3)
    assert (ports["ports"][0]["state"] == "up") == (state == "up")


def test_an_mtu_is_one_ends_until_the_link_is_mended(pair):
    shown = answers(pair, "link mtu r1:eth1 1300", "ctl r1 show ports", "ctl r2 show ports",
                    "link up r2:eth1", "ctl r1 show ports")
    assert [each["ports"][0]["mtu"] for each in shown] == [1300, 9500, 9500]


def test_a_bridge_is_a_lan_that_can_lose_power():
    ping = "ctl r1 ping 10.0.0.2"
    script = [ping, "node down switch", "ctl r1 show status", "node up switch", ping]
    before, status, after = answers(ROOT / "tests/samples/lab-v2", *script)
    assert (before["received"], status["ports_up"], after["received"]) == (3, 0, 3)


def test_a_config_event_reloads_and_outlasts_a_power_cut(pair):
    (pair.parent / "new one.conf").write_text(config(7) + "[port more]\ntype = ethernet\ndevice = eth9\n")
    ping = "ctl r1 ping 10.0.0.7"
    assert received(pair, 'config r2 "new one.conf"', "link down r2:eth9", ping, "node down r2", "node up r2",
                    ping, cwd=pair.parent) == [3, 3]
    assert (pair.parent / "r2.conf").read_text() == config(2)


@pytest.mark.parametrize("line, env, is_kept", [
    ("", "{}", False), ("state = /var/lib/r1\n", "{}", True), ("", "{STATE_DIRECTORY: /var/lib/r1}", True),
])
def test_state_outlasts_a_power_cut(pair, line, env, is_kept):
    """Of two VRFs that want one SID, the earlier to come has it. Only the state knows which that was."""
    pair.write_text(PAIR.replace("r1: {}", f"r1: {{env: {env}}}"))
    start = config(1).replace("[port", line + "[port")
    start += "[bgp]\nas = 1\n[locator main]\nprefix = 5f00:0:1::/48\n"
    for file, names in (("r1.conf", range(300, 600)), ("more.conf", range(600))):
        vrfs = "".join(f"[vrf v{i:03}]\nroute-target = 1:{i}\n" for i in names)
        (pair.parent / file).write_text(start + vrfs)
    show = "ctl r1 show sids"
    before, after = answers(pair, "config r1 more.conf", "wait 1", show, "node down r1", "node up r1",
                            "wait 1", show, cwd=pair.parent)
    assert len(before["sids"]) >= 600 and (before == after) == is_kept


def test_includes_are_read_through_the_binds(pair):
    folder = pair.parent / "a[1]"
    (folder / "conf.d").mkdir(parents=True)
    (folder / "srv6d.conf").write_text("[node]\naddress = fd00::1\ninclude = */*.conf, ../../opt/x.conf\n")
    for number, path in enumerate(["a[1]/conf.d/a.conf", "a[1]/conf.d/hidden.conf", "over", "added", "x"]):
        (pair.parent / path).write_text(f"[vrf v{number}]\nroute = 10.{number + 1}.0.0/16 blackhole\n")
    binds = ["a[1]:/etc/r", "over:/etc/r/conf.d/hidden.conf", "added:/etc/r/more/b.conf", "x:/opt/x.conf"]
    pair.write_text(PAIR.replace("r1: {}", f"r1: {{cmd: srv6d -c /etc/r/srv6d.conf, binds: {binds}}}"))
    shown = simulate(pair, "ctl r1 show config", "ctl r1 show config diff").stdout
    assert re.findall(r"10\.(\d)\.0\.0/16", shown) == ["1", "3", "4", "5"]
    (pair.parent / "added").write_text("[vrf v]\nrout = 10.0.0.0/8 blackhole\n")
    assert re.search(f"(?m)^{pair.parent}/added:2: .*'route'", refusal(pair))


def test_batch_and_diff(pair):
    (pair.parent / "edits").write_text("".join(f"route add default 10.9.{i // 250}.{i % 250}/32 blackhole\n"
                                               for i in range(6000)))
    shown = simulate(pair, "ctl r1 batch edits", "ctl r1 show config diff", status=1, cwd=pair.parent).stdout
    assert "--- /etc/srv6d/srv6d.conf\n+++ running\n" in shown and shown.count("\n+route = 10.9.") == 6000


@pytest.mark.parametrize("words", ["help show", "ping --help", "--version"])
def test_what_needs_no_router_is_as_srv6ctls(pair, words):
    assert simulate(pair, f"ctl r1 {words}").stdout == run(SRV6CTL, *words.split()).stdout


def test_streams_go_on_behind_the_script_and_split_no_answer(pair):
    lines = answers(pair, "ctl r2 capture core count 2 icmp", "ctl r2 monitor", "ctl r1 ping 10.0.0.2",
                    "link down r1:eth1", "wait 1")
    assert lines[0]["received"] == 3
    assert [line["direction"] for line in lines if "data" in line] == ["in", "out"]
    assert any(line.get("event") == "port" for line in lines)


def test_a_node_that_is_down_fails_its_streams_and_commands(pair):
    result = simulate(pair, "ctl r2 monitor", "node down r2", "ctl r2 -j show ports", "ctl r1 -j show status",
                      status=1)
    dead, alive = map(json.loads, result.stdout.splitlines())
    assert dead == {"error": "cannot reach srv6d at r2: the node is down"} and alive["name"] == "r1"
    assert "the daemon at r2 closed the connection" in result.stderr


def test_logs_have_virtual_times(pair):
    script = ["wait 3600.5", "link down r1:eth1", "wait 1"]
    assert re.search(r"(?m)^3600\.500\d+ r2: .*core", simulate(pair, *script, options=["-v"]).stderr)
    assert simulate(pair, *script).stderr == ""


def test_a_network_that_never_settles_is_reported_and_the_script_goes_on():
    result = simulate(RING, "link loss p1:eth2 60", "settle", "ctl p1 show status", status=1)
    assert re.search(r"stdin:2: the network has not settled after \d+ s; .*p1: ", result.stderr)
    assert "p1" in result.stdout


SCRIPT = "# Zürich\n\n  Wait\t.5  # a comment\nctl r1 ping 10.0.0.2\n"


@pytest.mark.parametrize("data", [
    SCRIPT.replace("\n", "\r\n").encode(), codecs.BOM_UTF8 + SCRIPT.encode(), SCRIPT.encode("utf-16"),
    SCRIPT.encode("utf-16-be"), SCRIPT.rstrip().encode("latin-1"),
], ids=["crlf", "bom", "utf-16", "utf-16-be", "latin-1"])
def test_a_script_may_come_from_any_editor(pair, data):
    (pair.parent / "script").write_bytes(data)
    assert "3 sent, 3 received" in run(SRV6SIM, pair, "run", pair.parent / "script").stdout


BAD_LINES = {
    "setle": "did you mean 'settle'?",
    "settle 5": "'5' is one word too many",
    "link dwon r1:eth1": "did you mean 'down'?",
    "link down r1": "'r1' is not NODE:DEVICE",
    "link down r1:eth11": "r1 has no device 'eth11'; did you mean 'eth1'?",
    "link down r1:core": "its device is r1:eth1",
    "link loss r1:eth1 100.1": "is not a percentage from 0 to 100",
    "link mtu r1:eth1 67": "68",
    "node down \x1b[2J": r"there is no node '\x1b[2J'",
    "wait 86400.1": "from 0 to 86400",
    "wait nan": "is not a number of seconds",
    "wait": "needs a number of seconds",
    "ctl r1": "needs a command",
    "ctl r1 show prots": "did you mean",
    "ctl r1 ping 10.0.0.2 count 26 interval 3600000": "longer than the limit of 86400 s",
    "ctl r1 save": "writes no file",
    "ctl r1 capture core -w x": "writes no file",
    "ctl r1 batch -": "standard input holds the script",
    'config r1 "x': "is not closed",
    "wait\0": "NUL",
}


def test_every_bad_line_is_named_before_anything_runs(pair):
    errors = refusal(pair, *BAD_LINES, status=2).splitlines()
    assert len(errors) == len(BAD_LINES)
    for number, (error, expected) in enumerate(zip(errors, BAD_LINES.values()), 2):
        assert error.startswith(f"srv6sim: error: stdin:{number}: ") and expected in error


def test_events_name_nodes_that_can_take_them():
    errors = simulate(RING, "ctl ce1 show ports", "node up pe11", status=2).stderr
    assert "'ce1' does not run srv6d" in errors and "no node 'pe11'; did you mean 'pe1'?" in errors


def test_a_bad_config_is_named_with_its_line(pair):
    bad = pair.parent / "bad\x1b.conf"
    bad.write_text(config(1) + "mut = 1400\n")
    errors = refusal(pair, f"config r1 {bad}", "config r2 /nonexistent")
    assert rf"{pair.parent}/bad\x1b.conf:7: " in errors and "\x1b" not in errors
    assert "/nonexistent: cannot open the config" in errors and "stdin:3: r2 cannot be reloaded" in errors
    shutil.copy(bad, pair.parent / "r2.conf")
    assert f"{pair.parent}/r2.conf:7: " in refusal(pair)


BRIDGES = "  groups: {lan: {kind: bridge}}\n  nodes:\n    a: {group: lan}\n    b: {group: lan}\n"
MANY = "name: x\ntopology:\n  defaults: {image: srv6d}\n  nodes:\n"
BAD_LABS = {
    "node": (PAIR.replace("r2:eth1", "r22:eth1"), "pair.clab.yml:8: there is no node 'r22'"),
    "delay": (PAIR + "      vars: {delay-ms: 5ms}\n", "pair.clab.yml:9: bad delay-ms '5ms'"),
    "loop": (PAIR.replace("  nodes:\n", BRIDGES) + "    - endpoints: [a:1, b:1]\n    - endpoints: [a:2, b:2]",
             "pair.clab.yml:13: the link from a:2 to b:2 closes a loop"),
    "no-router": ("name: x\ntopology: {nodes: {h: {}}}", "nothing to simulate"),
    "too-many": (MANY + "".join(f"    r{i}:\n" for i in range(1001)), "1001 routers, and the limit is 1000"),
}


@pytest.mark.parametrize("name", BAD_LABS)
def test_a_bad_lab_is_refused(pair, name):
    text, error = BAD_LABS[name]
    pair.write_text(text)
    assert error in refusal(pair)


def test_vars_may_hold_anything_for_a_lab_that_is_not_simulated(pair):
    pair.write_text(BAD_LABS["delay"][0])
    assert "<svg" in run(SRV6LAB, "-t", pair, "graph").stdout


@pytest.mark.parametrize("words, status, error", [
    ("", 2, "give a network"), ("LAB run", 2, "needs a script"), ("LAB rn -", 2, "did you mean 'run'?"),
    ("run LAB -", 2, "comes before 'run'"), ("LAB --seed x run -", 2, "the seed 'x'"),
    ("LAB --jsno run -", 2, "did you mean '--json'?"), ("LAB run /nonexistent", 1, "cannot open the script"),
    ("LAB run /", 1, "cannot read the script"), ("/nonexistent run -", 1, "/nonexistent"),
])
def test_a_bad_command_line_is_refused(pair, words, status, error):
    result = run(SRV6SIM, *words.replace("LAB", str(pair)).split(), check=False)
    assert result.returncode == status and error in result.stderr and not result.stdout


SITE = "[vrf red]\n[port site]\ntype = ethernet\nvrf = red\nvlan = 10\naddress = 10.1.0.1/24, fd00:a::1/64\n"
HOST = "host r1 site 10.1.0.2/24 fd00:a::2/64"


@pytest.mark.parametrize("edit, pinned", [(("", ""), [1, 1]), (("vlan = 10", "vlan = 11"), [0, 0]),
                                          (("10.1.0.1/24", "10.1.0.9/24"), [0, 1])],
                         ids=["nothing", "vlan", "gateway"])
def test_a_pinned_host_does_not_follow_the_config(pair, tmp_path, edit, pinned):
    # The pings come from beyond the subnet, so their answers need the gateway.
    before = config(1) + SITE.replace("[vrf red]", "[vrf red]\naddress = 10.9.0.1, fd00:9::1")
    (tmp_path / "r1.conf").write_text(before)
    (tmp_path / "new.conf").write_text(before.replace(*edit))
    lines = [f"config r1 {tmp_path}/new.conf", "settle",
             "ctl r1 ping vrf red 10.1.0.2 source 10.9.0.1 count 1",
             "ctl r1 ping vrf red fd00:a::2 source fd00:9::1 count 1"]
    assert received(pair, HOST, *lines, status=int(0 in pinned)) == pinned
    assert received(pair, *lines[:2], lines[3]) == [1]


@pytest.mark.parametrize("line, error", [("host r1 core 10.0.0.7/24", "no port 'core' with a stand-in host"),
                                         ("host r1 site", "address"), ("host r1 site nonsense", "nonsense")])
def test_a_host_needs_a_site_and_addresses(pair, tmp_path, line, error):
    (tmp_path / "r1.conf").write_text(config(1) + SITE)
    assert error in refusal(pair, line, status=2).splitlines()[-1]
