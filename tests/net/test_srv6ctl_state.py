"""The commands that show and change a router's state."""

import re
import time
from datetime import datetime

import pytest

from harness import SRV6D, Plan, run, wait_for
from harness.control import Controller

SID = "5f00:0:4:e000::"


@pytest.fixture(scope="module")
def chain(start_module_lab):
    plan = Plan.shipped("relay").set_mtu(1400, "p1:eth2")
    plan.add("pe1", "policy scenic", "segments = 5f00:0:3::, 5f00:0:2::", "compress = next-csid")
    plan.replace("pe1", "name = pe1", "name = pe\\1")
    return start_module_lab(plan)


@pytest.fixture
def pe1(chain):
    chain["pe1"].ctl("reload")
    assert chain["ce1"].ping("fd00:b::2")
    return chain["pe1"]


def by(key, items):
    return {item[key]: item for item in items}


def paths(router, prefix):
    return [route for route in router.ctl("show routes vrf red")["routes"] if route["prefix"] == prefix]


def counter(router, name):
    return router.ctl("show counters")["counters"][name]


def test_show(pe1):
    status = pe1.ctl("show status")
    assert (status["address"], status["ports_up"], status["sids"]) == ("fd00::1", 2, 1)
    port = by("name", pe1.ctl("show ports")["ports"])["red0"]
    assert (port["device"], port["state"], port["mtu"], port["vrf"]) == ("eth1", "up", 1500, "red")
    assert port["addresses"] == ["192.0.2.1/24", "fd00:a::1/64"] and port["in_packets"] > 0 and port["io"]
    vrf = by("name", pe1.ctl("show vrfs")["vrfs"])["red"]
    assert (vrf["rd"], vrf["ipv6_source"], vrf["ports"]) == ("65000:1", "5f00:0:1:e000::", ["red0"])
    assert paths(pe1, "fd00:b::/64") == [
        {"vrf": "red", "prefix": "fd00:b::/64", "kind": "encap", "sid": SID, "rd": "65000:4",
         "origin": "static", "metric": 0, "usable": True}]
    (sid,) = pe1.ctl("show sids")["sids"]
    assert (sid["behavior"], sid["code_point"], sid["vrf"]) == ("End.DT46", 20, "red") and sid["packets"] > 0
    assert pe1.ctl("show policies")["policies"][0]["packed"] == ["5f00:0:3:2::"]
    neighbor = by("address", pe1.ctl("show neighbors")["neighbors"])["fd00:a::2"]
    assert (neighbor["port"], neighbor["mac"]) == ("red0", pe1.lab["ce1"].mac("eth1"))
    assert pe1.ctl("show macs") == {"macs": []}
    assert "did you mean 'red'" in pe1.ctl_text("show routes vrf rde", check=False).stderr


@pytest.mark.parametrize("what", ["ports", "vrfs", "routes", "sids", "neighbors", "counters all", "log"])
def test_tables_are_aligned(pe1, what):
    heading, *rows = pe1.ctl_text(f"show {what}").stdout.splitlines()
    starts = [match.start() for match in re.finditer(r"\S+", heading)]
    assert heading.isupper() and rows
    assert all(re.match(r"  \S", f"  {row}"[start:]) for row in rows for start in starts)


def test_a_lost_carrier_is_an_alarm_and_stays_in_the_log(pe1):
    def port():
        return by("name", pe1.ctl("show ports")["ports"])["red0"]

    assert pe1.ctl("show alarms") == {"alarms": []} and pe1.ctl_text("show alarms").stdout == "none\n"
    wait_for(lambda: pe1.lab["ce1"].ping("fd00:b::2") and port()["in_bps"] and port()["out_bps"], "a rate")
    flaps, before = port()["flaps"], time.time()
    pe1.run("ip link set eth1 down")
    (alarm,) = wait_for(lambda: pe1.ctl("show alarms")["alarms"], "an alarm")
    assert (alarm["kind"], alarm["subject"]) == ("port-down", "red0")
    assert before - 1 < datetime.fromisoformat(alarm["since"]).timestamp() < time.time() + 1
    pe1.run("ip link set eth1 up")
    wait_for(lambda: not pe1.ctl("show alarms")["alarms"] and pe1.lab["ce1"].ping("fd00:b::2"), "the port")
    down, up = pe1.ctl("show log since 1h port")["events"][-2:]
    assert (down["state"], up["state"], port()["flaps"]) == ("no-carrier", "up", flaps + 1)
    assert down["text"] in pe1.log()


def test_completion_knows_the_daemons_names(pe1):
    assert pe1.ctl_text("--complete", "capture", "").stdout.split() == ["drops", "red0", "core0"]
    assert pe1.ctl_text("--complete", "ping", "vrf", "r").stdout.split() == ["red"]


def test_route_changes_take_effect_until_the_next_reload(pe1):
    pe1.ctl("route del red fd00:b::/64")
    assert not pe1.lab["ce1"].ping("fd00:b::2")
    pe1.ctl(f"route add red fd00:b::/64 sid {SID} weight 3")
    pe1.ctl("route add red fd00:b::/64 blackhole backup")
    assert pe1.lab["ce1"].ping("fd00:b::2")
    assert [(path.get("weight"), path.get("backup")) for path in paths(pe1, "fd00:b::/64")] == [
        (3, None), (None, True)]
    pe1.ctl("route del red fd00:b::/64 blackhole backup")
    assert len(paths(pe1, "fd00:b::/64")) == 1
    pe1.ctl("reload")
    assert paths(pe1, "fd00:b::/64")[0]["rd"] == "65000:4"


def test_sid_is_deleted_and_added_again(pe1):
    pe1.ctl("sid del 5f00:0:1:e000::")
    assert not pe1.lab["ce1"].ping("fd00:b::2", wait=0.3)
    pe1.ctl("sid add 5f00:0:1:e000:: behavior=End.DT46 vrf=red")
    assert pe1.lab["ce1"].ping("fd00:b::2")


def test_port_down_and_up_are_shown_and_announced(pe1):
    with Controller(pe1) as monitor:
        monitor.stream("monitor")
        pe1.ctl("port down red0")
        monitor.expect(event="config", command="port down red0")
        monitor.expect(event="port", port="red0", state="down")
        assert paths(pe1, "fd00:a::/64")[0]["port_down"]
        pe1.ctl("port up red0")
        monitor.expect(event="port", port="red0", state="up")
        assert pe1.lab["ce1"].ping("fd00:b::2")
        monitor.expect(event="neighbor", port="red0", address="fd00:a::2")


@pytest.mark.parametrize("command, complaint", [
    ("route add rde ::/0 blackhole", "did you mean 'red'"),
    ("route add red 10.0.0.1/8 blackhole", "10.0.0.1/8"),
    ("route add red 10.0.0.0/8 policy scenci", "scenic"),
    ("route del red 10.77.0.0/16", "10.77.0.0/16"),
    ("route del red default", "write ::/0"),
    ("sid add 5f00:0:1:e001:: behavior=End.DT4", "vrf"),
    ("sid add 5f00:0:1:e000:: behavior=End", "5f00:0:1:e000::"),
    ("sid del 5f00:0:1:e009::", "5f00:0:1:e009::"),
    ("port down red1", "did you mean 'red0'"),
    ("mac del 7 02:00:00:00:00:01", "7"),
    ("batch missing.txt", "cannot read missing.txt"),
    ("batch .", "Is a directory"),
])
def test_refused_change_says_why_and_changes_nothing(chain, command, complaint):
    before = chain["pe1"].ctl("show config")
    result = chain["pe1"].ctl_text(command, check=False)
    assert result.returncode == 1 and complaint in result.stderr
    assert chain["pe1"].ctl("show config") == before


def test_batch_names_each_bad_line_and_changes_nothing(pe1):
    before = pe1.ctl("show config")
    text = "# plan\nroute del red fd00:b::/64\nport down red0\n\nroute add red nonsense\nreload\nruote add\n"
    result = pe1.ctl_text("batch -", input=text, check=False)
    assert result.returncode == 1
    assert re.findall(r"(?m)^stdin:(\d+): ", result.stderr) == ["5", "6", "7"]
    assert "did you mean 'route'" in result.stderr
    assert pe1.ctl("show config") == before and pe1.lab["ce1"].ping("fd00:b::2")


def test_big_batch_as_people_write_files_and_the_config_reads_back(pe1):
    count = 50000
    lines = [f"route add red 10.{i >> 8}.{i & 255}.0/24 sid {SID} # r\xe9seau" for i in range(count)]
    lines += ['\tsid add 5f00:0:1:e001:: behavior=End "flavors=psp, usd"']
    (pe1.lab.folder / "plan").write_bytes(b"\xef\xbb\xbf" + "\r\n".join(lines).encode("latin-1"))
    assert pe1.ctl("batch plan")["changes"] == count + 1
    config = pe1.lab.folder / "running.conf"
    config.write_text(pe1.ctl_text("show config").stdout)
    printed = run(SRV6D, "-c", config, "--print").stdout
    assert printed == config.read_text()
    assert printed.count(f"sid {SID}") == count + 2 and "[sid 5f00:0:1:e001::]" in printed


def test_failed_reload_prints_the_errors(pe1):
    good = pe1.config
    pe1.config = good.replace("behavior =", "behaviour =")
    try:
        result = pe1.ctl_text("reload", check=False)
    finally:
        pe1.config = good
    assert result.returncode == 1 and re.search(r"(?m)^/etc/srv6d/srv6d.conf:\d+: .*behaviour", result.stderr)
    assert pe1.ctl("show status")["failed_reloads"] == 1


def test_clear(pe1):
    ce1 = pe1.lab["ce1"]
    with Controller(pe1) as monitor:
        monitor.stream("monitor")
        ce1.ping("198.51.100.2", "-s1400", "-Mdo", wait=1)
        assert monitor.expect(event="path-mtu", sid=SID)["mtu"] == 1400
    assert [(entry["sid"], entry["mtu"]) for entry in pe1.ctl("show path-mtu")["path_mtus"]] == [(SID, 1400)]
    pe1.ctl("clear path-mtu")
    assert pe1.ctl_text("show path-mtu").stdout == "none\n"

    assert counter(pe1, "path-mtu-learned") == 1
    assert re.search(r"path-mtu-learned +outcome +1 ", pe1.ctl_text("show counters").stdout)
    pe1.ctl("clear counters")
    assert counter(pe1, "path-mtu-learned") == pe1.ctl("show sids")["sids"][0]["packets"] == 0

    def known():
        pe1.ctl("clear neighbors")
        return by("address", pe1.ctl("show neighbors")["neighbors"])

    assert "192.0.2.2" in by("address", pe1.ctl("show neighbors")["neighbors"])
    wait_for(lambda: "192.0.2.2" not in known())


def test_metrics_pass_promtool_and_agree_with_show(pe1):
    pe1.lab["ce1"].ping("ff02::77%eth1", wait=0.01)
    pe1.lab["ce1"].ping("fd00:77::1")
    text = pe1.ctl_text("metrics").stdout
    checked = run("promtool", "check", "metrics", input=text)
    assert checked.stdout + checked.stderr == ""
    samples = {name: int(value) for name, value in re.findall(r"(?m)^(srv6d_\S+) (\d+)$", text)}
    assert samples['srv6d_drops_total{reason="no-route"}'] == counter(pe1, "no-route") > 0
    assert samples['srv6d_outcomes_total{outcome="error-sent"}'] == counter(pe1, "error-sent") > 0
    assert samples['srv6d_sid_packets_total{sid="5f00:0:1:e000::",behavior="End.DT46"}'] > 0
    assert samples['srv6d_port_up{port="core0"}'] == 1 and samples['srv6d_vrf_drops_total{vrf="red"}'] > 0
    assert 'srv6d_info{name="pe\\\\1",' in text
    assert samples['srv6d_ignored_total{reason="not-for-us"}'] > 0
    assert samples['srv6d_drops_total{reason="other-target"}'] == 0  # still there for old queries
    assert set(re.findall(r'(?:reason|outcome)="(.*)"', text)) == set(pe1.ctl("show counters")["counters"])
