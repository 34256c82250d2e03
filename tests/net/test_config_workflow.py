"""The running config and its file: `show config diff`, `save`, and a reload on trial."""

import os
import stat

import pytest

from harness import Plan
from harness.control import Controller

CONFIG = """\
[node]
address = fd00::1
[port red0]
type = tun
vrf = red
address = 192.0.2.1/24, 198.51.100.1/24
[evi 1]
mac = 02:00:00:00:00:01 sid 5f00:0:2:e002::
[vrf red]
route = 10.9.0.0/16 sid 5f00:0:9:e000::
route = 10.0.0.0/8 blackhole
route = 192.0.2.0/24 prohibit
"""
CHANGES = """\
route add red 10.1.0.0/16 unreachable
route add red 10.9.0.0/16 blackhole backup
route del red 10.0.0.0/8
sid add 5f00:0:1:e000:: behavior=End.DT46 vrf=red
mac add 1 02:00:00:00:00:02 sid 5f00:0:2:e002::
port down red0
"""


@pytest.fixture(scope="module")
def lab(start_module_lab):
    """Router r reads its file from a folder, by a relative path. Router bound has it mounted by itself."""
    plan = Plan().router("r", CONFIG).router("bound", CONFIG)
    plan.nodes["r"]["cmd"] = ("sh -ec 'mkdir /run/own; cd /run/own; cp /etc/srv6d/srv6d.conf r.conf; "
                              "exec srv6d -c r.conf'")
    return start_module_lab(plan)


@pytest.fixture
def file(lab):
    file = lab["r"].path("/run/own/r.conf")
    for old in file.parent.iterdir():
        old.unlink()
    file.write_text(CONFIG)
    return file


@pytest.fixture
def router(lab, file):
    lab["r"].ctl("confirm", check=False)
    lab["r"].ctl("reload")
    return lab["r"]


def change(router):
    router.ctl("batch -", input=CHANGES)


def diff(router):
    result = router.ctl_text("show config diff", check=False)
    assert result.returncode == bool(result.stdout) and not result.stderr
    return result.stdout.splitlines()


def refusal(router, command):
    result = router.ctl_text(command, check=False)
    assert result.returncode == 1 and not result.stdout
    return result.stderr


def names_beside(file):
    return sorted(path.name for path in file.parent.iterdir())


def test_diff_shows_each_change_under_its_section(router):
    assert diff(router) == []
    change(router)
    lines = diff(router)
    assert lines[:5] == [
        "--- /run/own/r.conf", "+++ running", " [port red0]", "-enabled = yes", "+enabled = no"]
    assert lines[5:11] == [
        " [evi 1]", "+mac = 02:00:00:00:00:02 sid 5f00:0:2:e002::", " [vrf red]",
        "-route = 10.0.0.0/8 blackhole", "+route = 10.1.0.0/16 unreachable",
        "+route = 10.9.0.0/16 blackhole backup"]
    assert lines[11:13] == ["+[sid 5f00:0:1:e000::]", "+behavior = End.DT46"]
    assert router.ctl("show config diff", check=False)["lines"] == lines


def test_diff_ignores_form_but_not_an_order_that_matters(router, file):
    file.write_text("# a remark\n" + CONFIG.replace("type = tun", "TYPE=tun\nenabled = yes")
                    + "route = 10.0.0.0/8 blackhole\n")
    assert diff(router) == []
    file.write_text(CONFIG.replace("192.0.2.1/24, 198.51.100.1/24", "198.51.100.1/24, 192.0.2.1/24")
                    + "[vrf blue]\n")
    lines = diff(router)
    assert "-[vrf blue]" in lines and {line[:8] for line in lines} >= {"-address", "+address"}
    file.write_text(CONFIG + "rout = x\n")
    assert "\n/run/own/r.conf:13: " in refusal(router, "show config diff")


def test_what_is_saved_reads_back_and_the_file_keeps_its_mode_and_owner(router, file):
    change(router)
    file.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(file, 12, 34)
    before, running = file.stat(), router.ctl_text("show config").stdout
    with file.open() as reader:
        assert router.ctl_text("save").stdout == "saved /run/own/r.conf\n"
        assert reader.read() == CONFIG
    after = file.stat()
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)
    assert file.read_text() == running and names_beside(file) == ["r.conf"] and diff(router) == []
    assert router.ctl("reload")["discarded_changes"] == 0
    assert router.ctl_text("show config").stdout == running


@pytest.mark.parametrize("text, cause", [
    (CONFIG + "; why\n", "has comments"), (CONFIG.replace("blackhole", "blackhole # why"), "has comments"),
    (CONFIG.replace("[node]", "[node]\ninclude = *.more"), "includes other files"),
    ("root:x:0:0\n", "is not a valid config"),
])
def test_what_would_be_lost_needs_force_and_is_then_kept(router, file, text, cause):
    file.write_text(text)
    assert cause in refusal(router, "save")
    assert file.read_text() == text and names_beside(file) == ["r.conf"]
    file.with_name("r.conf.1.bak").write_text("earlier")
    assert router.ctl("save force") == {"file": "/run/own/r.conf", "copy": "/run/own/r.conf.2.bak"}
    assert [file.with_name(f"r.conf.{n}.bak").read_text() for n in (1, 2)] == ["earlier", text]
    assert diff(router) == []


def test_save_to_another_file_and_through_a_link(router, file):
    router.ctl("save /run/own/new.conf")
    new, link = file.with_name("new.conf"), file.with_name("link")
    assert stat.S_IMODE(new.stat().st_mode) == 0o600 and file.read_text() == CONFIG
    link.symlink_to("new.conf")
    change(router)
    router.ctl("save /run/own/link")
    assert link.is_symlink() and "10.1.0.0/16" in new.read_text()


def test_a_file_that_cannot_be_replaced_is_named_and_left(lab, router, file):
    assert "is mounted as a single file" in refusal(lab["bound"], "save force")
    assert lab["bound"].config == CONFIG
    file.chmod(0o444)
    assert "is read-only" in refusal(router, "save force")
    assert "not a regular file" in refusal(router, "save /run/own")
    assert "cannot make a file in /run/none" in refusal(router, "save /run/none/x")
    assert file.read_text() == CONFIG and names_beside(file) == ["r.conf"]


def test_the_daemon_writes_nothing_and_srv6ctl_mistakes_no_other_file_for_the_daemons(lab, router, file):
    with Controller(router) as controller:
        assert controller.ask("save /run/own/x")[1]["status"] == "usage"
    assert names_beside(file) == ["r.conf"]
    lab["bound"].sh("mkdir /run/own; touch /run/own/r.conf")
    with_foreign_socket = ["srv6ctl", "-s", router.socket_path, "save"]
    assert "is another file for the daemon" in lab["bound"].run(*with_foreign_socket, check=False).stderr
    assert lab["bound"].path("/run/own/r.conf").read_text() == ""


def test_a_reload_that_is_not_confirmed_goes_back_with_the_run_time_changes(router, file):
    change(router)
    before = router.ctl_text("show config").stdout, router.ctl("show routes")
    file.write_text(CONFIG.replace("[port red0]", "[port red1]") + "[vrf blue]\n")
    with Controller(router).stream("monitor") as events:
        assert "undone in 600 s unless" in router.ctl_text("reload confirm 600").stdout
        assert events.expect(action="awaiting-confirm")["confirm_seconds"] == 600
        assert diff(router) == []
        assert 0 < router.ctl("reload")["confirm_seconds"] <= 600
        router.ctl("reload confirm 1")
        events.expect(action="rolled-back")
    assert (router.ctl_text("show config").stdout, router.ctl("show routes")) == before
    assert "not confirmed in time" in router.log() and "[vrf blue]" in file.read_text()
    assert "time has run out" in refusal(router, "confirm")
    file.write_text(CONFIG)
    result = router.ctl("reload")
    assert (result["discarded_changes"], result["ports_enabled"]) == (5, ["red0"])


def test_confirm_keeps_the_config_and_a_failed_reload_starts_no_trial(router, file):
    file.write_text(CONFIG + "rout = x\n")
    refusal(router, "reload confirm 600")
    assert "confirm_seconds" not in router.ctl("show status")
    file.write_text(CONFIG + "[vrf blue]\n")
    with Controller(router) as controller:
        controller.send("reload confirm 1")
        controller.send("confirm")
        assert [controller.answer()[1]["status"] for _ in range(2)] == ["ok", "ok"]
    status = router.ctl("show status")
    assert "confirm_seconds" not in status and diff(router) == []
    router.ctl("reload confirm 600")  # the daemon must also stop cleanly during a trial
