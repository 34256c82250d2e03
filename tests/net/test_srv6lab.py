"""srv6lab's running labs: up, exec, down, and each way to fail."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, Plan, run, wait_for
from srv6lab import frr

PAIR = """
name: pair
topology:
  defaults: {env: {SIDE: none, SHARED: "yes"}}
  nodes:
    a:
      cmd: sleep 600
      env: {SIDE: left}
      binds: ["note:/etc/srv6lab-test/note:ro", "conf:/srv6lab-test/conf"]
      exec: [ip address add fd00::a/64 dev eth1]
    b:
      sysctls: {net.ipv6.conf.eth1.accept_dad: 1, net.ipv6.neigh.eth1.retrans_time_ms: 200}
      exec: [ip address add fd00::b/64 dev eth1, "sh -c 'setsid sleep 601 &'"]
  links:
    - endpoints: [a:eth1, {node: b, interface: eth1, mac: 02-00-00-00-00-0B}]
      mtu: 1400
"""


def write_lab(workspace, text):
    for name, content in (("test.clab.yml", text), ("note", "bound\n")):
        (workspace.folder / name).write_text(content)
        (workspace.folder / name).chmod(0o666)


def one_node(settings):
    return f"name: one\ntopology:\n  nodes:\n    a: {settings}\n"


def test_a_node_has_a_state_folder_only_if_its_lab_gives_it_one(workspace):
    def inheriting(*words):
        return workspace.run("env", "STATE_DIRECTORY=/var/lib/caller", "build/srv6lab", *words).stdout

    first = one_node("{exec: [\"sh -c 'printenv STATE_DIRECTORY >/run/seen || true'\"]}")
    write_lab(workspace, first + "    b: {env: {STATE_DIRECTORY: /run}}\n")
    inheriting("--owner", os.getpid(), "up")
    assert inheriting("exec", "a", "sh", "-c", "cat /run/seen; echo ${STATE_DIRECTORY-unset}") == "unset\n"
    assert inheriting("exec", "b", "printenv", "STATE_DIRECTORY") == "/run\n"
    inheriting("down")


@pytest.mark.parametrize("ordinary", [False, True], ids=["as-is", "ordinary-user"])
def test_life_of_a_lab(workspace, ordinary):
    def shell(node, script):
        return workspace.srv6lab("exec", node, "sh", "-c", script, check=False)

    if ordinary:
        workspace.drop_privilege()
    write_lab(workspace, PAIR)
    workspace.srv6lab("up")
    assert "tentative" not in shell("b", "ip address").stdout
    assert shell("a", "ping -c1 -W1 fd00::b").returncode == 0
    assert shell("b", "cd /sys/class/net/eth1; cat mtu address").stdout == "1400\n02:00:00:00:00:0b\n"
    assert shell("a", "echo $(uname -n) $SIDE $SHARED $PWD").stdout == f"a left yes {workspace.folder}\n"
    assert shell("a", "exit 7").returncode == 7

    assert shell("a", "cat /etc/srv6lab-test/note; ls /srv6lab-test/conf").stdout == "bound\nlabs\n"
    assert "Read-only" in shell("a", "echo >/etc/srv6lab-test/note").stderr
    assert shell("a", "cat /etc/passwd").stdout == Path("/etc/passwd").read_text()
    assert shell("a", "touch /run/srv6lab-test").returncode == 0
    for path in ("/etc/srv6lab-test", "/srv6lab-test", "/run/srv6lab-test"):
        assert not os.path.exists(path)
        assert shell("b", f"test -e {path}").returncode == 1

    assert [line.split()[:2] for line in workspace.srv6lab("status").stdout.splitlines()] == [
        ["NODE", "STATE"], ["a", "running"], ["b", "idle"]]
    assert {"sleep 600", "sleep 601"} < set(workspace.processes())
    workspace.srv6lab("down")
    workspace.assert_nothing_is_left()
    assert "is not up" in shell("a", "true").stderr


@pytest.mark.parametrize("settings, message", [
    ("{exec: [\"sh -c 'echo why; exit 3'\"]}", "failed with status 3\n  a | why"),
    ("{cmd: srv6d -c /no/such.conf}", "ended with status 1\n  a | "),
    ("{cmd: no-such-program}", "cannot run no-such-program"),
    ("{sysctls: {net.ipv4.nonsense: 1}}", "cannot set sysctl net.ipv4.nonsense"),
    ("{binds: ['note:/etc']}", "a file, on /etc, a directory"),
    ("{exec: [sleep 600]}", "did not end in 2 s"),
])
def test_failed_up_says_why_and_cleans_up(workspace, settings, message):
    write_lab(workspace, one_node(settings) + "    b: {cmd: sleep 600}\n")
    result = workspace.srv6lab("--timeout", 2 if "sleep" in settings else 30, "up", check=False)
    assert result.returncode == 1
    assert "node a: " in result.stderr and message in result.stderr
    workspace.assert_nothing_is_left()


def test_interrupted_up_cleans_up(workspace):
    write_lab(workspace, one_node("{cmd: sleep 600, exec: [sleep 601]}"))
    with workspace.spawn("build/srv6lab", "up") as up:
        wait_for(lambda: "sleep 601" in workspace.processes())
        os.killpg(up.pid, signal.SIGINT)
        assert up.wait(timeout=20) == 130
    workspace.assert_nothing_is_left()


def test_copies_of_one_lab_are_apart(workspace):
    write_lab(workspace, one_node("{}"))
    workspace.srv6lab("up")
    assert "already up" in workspace.srv6lab("up", check=False).stderr
    workspace.srv6lab("up", "-i", "second")
    workspace.srv6lab("exec", "a", "touch", "/run/first")
    workspace.srv6lab("-i", "second", "exec", "a", "test", "!", "-e", "/run/first")
    workspace.srv6lab("-i", "second", "down")
    workspace.srv6lab("exec", "a", "test", "-e", "/run/first")
    (workspace.folder / "test.clab.yml").unlink()
    workspace.srv6lab("-t", "test.clab.yml", "down")
    workspace.assert_nothing_is_left()


def test_lab_ends_with_its_owner(workspace):
    write_lab(workspace, one_node("{cmd: sleep 600}"))
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as owner:
        workspace.srv6lab("--owner", owner.pid, "up")
        assert "sleep 600" in workspace.processes()
    workspace.assert_nothing_is_left()


def test_up_after_the_supervisor_was_killed(workspace):
    write_lab(workspace, one_node("{cmd: sleep 600}"))
    workspace.srv6lab("up")
    os.kill(json.loads(workspace.srv6lab("status", "--json").stdout)["pid"], signal.SIGKILL)
    wait_for(lambda: not workspace.processes())
    workspace.srv6lab("up")
    workspace.srv6lab("down")
    workspace.assert_nothing_is_left()


def test_a_router_is_stopped_and_started(workspace):
    write_lab(workspace, one_node("{cmd: srv6d -c /etc/a.conf -s /run/a.sock, binds: ['note:/etc/a.conf']}"))
    (workspace.folder / "note").write_text("[node]\nname = lonely\naddress = fd00::1\n")
    workspace.srv6lab("up")
    assert "lonely" in workspace.srv6lab("ctl", "a", "--json", "show", "status").stdout
    workspace.srv6lab("stop", "a")
    assert "exited(0)" in workspace.srv6lab("status").stdout
    (workspace.folder / "note").write_text("[node]\nadress = fd00::1\n")
    assert "adress" in workspace.srv6lab("start", "a", check=False).stderr
    assert "adress" in workspace.srv6lab("log", "a").stdout
    assert workspace.srv6lab("status", check=False).returncode == 1
    (workspace.folder / "note").write_text("[node]\nname = mended\naddress = fd00::1\n")
    workspace.srv6lab("start", "a")
    assert "mended" in workspace.srv6lab("ctl", "a", "show", "status").stdout
    workspace.srv6lab("down")


def test_containerlabs_keys_and_words(workspace):
    def shell(node, script):
        return workspace.srv6lab("exec", "-t", "sample", node, "sh", "-ec", script).stdout

    shutil.copytree(ROOT / "tests/samples/lab-v2", workspace.folder / "sample")
    notes = workspace.srv6lab("deploy", "-t", "sample").stderr
    of_frr = "this machine's FRR stands in for it in frr" if frr.is_installed() else "frr will be idle"
    for words in ("'mgmt' is ignored", "'mgmt-ipv4' is ignored", "'ports' is ignored", of_frr,
                  "'startup-config' is ignored", "node frr: cannot run program-of-that-image"):
        assert notes.count(words) == 1
    assert shell("h", "echo $(uname -n) $COLOR $SHAPE; cat /etc/resolv.conf /sys/class/net/eth?/carrier") == (
        "h.example red a ring\nnameserver 10.0.0.53\nsearch a.example b.example\n1\n1\n1\n1\n")
    assert shell("h", "df --output=size /srv6lab-scratch /dev/shm").split()[1:] == ["1024", "2048"]
    shell("sidecar", "for to in 10.0.0.1 10.0.0.2 fd00:9::2; do ping -c1 -W10 $to; done")

    def routers():
        status = workspace.srv6lab("inspect", "--topo", "sample", "--format", "json", check=False).stdout
        return [node["pid"] for node in json.loads(status)["nodes"][:2]]

    first, second = routers()
    assert started(second) - started(first) > 0.5
    os.kill(second, signal.SIGKILL)
    wait_for(lambda: routers()[1] not in (second, None), "r2 to be restarted")
    workspace.srv6lab("stop", "-t", "sample", "r2")
    assert routers() == [first, None]
    workspace.srv6lab("destroy", "-t", "sample", "--cleanup")
    workspace.assert_nothing_is_left()


def started(pid):
    return int(Path(f"/proc/{pid}/stat").read_text().split()[21]) / os.sysconf("SC_CLK_TCK")


def test_labs_are_listed_replaced_and_all_taken_down(workspace):
    cpu = max(os.sched_getaffinity(0))
    write_lab(workspace, one_node(f"{{cpu-set: {cpu}, exec: [grep Cpus_allowed_list /proc/self/status]}}"))
    assert workspace.srv6lab("list").stdout == "no lab is up\n"
    workspace.srv6lab("up")
    assert workspace.srv6lab("log", "a").stdout.split()[1] == str(cpu)
    workspace.srv6lab("up", "-i", "second")
    workspace.srv6lab("exec", "a", "touch", "/run/first")
    workspace.srv6lab("deploy", "--reconfigure")
    workspace.srv6lab("exec", "a", "test", "!", "-e", "/run/first")
    file = str(workspace.folder / "test.clab.yml")
    for words in (["list"], ["inspect", "--all"]):
        assert sorted(line.split() for line in workspace.srv6lab(*words).stdout.splitlines()[1:]) == [
            ["one", "1", "-", file], ["one", "1", "second", file]]
    assert len(json.loads(workspace.srv6lab("list", "--json").stdout)["labs"]) == 2
    workspace.srv6lab("destroy", "--all")
    workspace.assert_nothing_is_left()


@pytest.mark.parametrize("ordinary", [False, True], ids=["as-is", "ordinary-user"])
def test_a_reload_reads_the_file_that_an_editor_saved(workspace, ordinary):
    if ordinary:
        workspace.drop_privilege()
    write_lab(workspace, one_node("{image: srv6d, binds: ['note:/etc/srv6d/srv6d.conf:ro']}"))
    config = workspace.folder / "note"
    config.write_text("[node]\nname = first\naddress = fd00::1\n")
    workspace.srv6lab("up")
    for old, new in (("first", "second"), ("second", "third")):
        run("sed", "-i", f"s/{old}/{new}/", config)
        workspace.srv6lab("ctl", "a", "reload")
        assert new in workspace.srv6lab("ctl", "a", "show", "status").stdout
    write = workspace.srv6lab("exec", "a", "sh", "-c", "echo >/etc/srv6d/srv6d.conf", check=False)
    assert "Read-only" in write.stderr
    workspace.srv6lab("down")


def test_fifty_routers_forward_as_soon_as_they_are_up(start_lab):
    plan = Plan()
    for n in range(1, 51):
        plan.router(f"r{n}", f"""
            [node]
            address = fd00::{n}
            [port eth1]
            type = ethernet
            address = fd00:{n - 1}:1::2/64
            [port eth2]
            type = ethernet
            address = fd00:{n}:1::1/64
            [vrf default]
            route = fd00:0:1::/64 via fd00:{n - 1}:1::1
            route = ::/0 via fd00:{n}:1::2
        """).link(f"r{n - 1}:eth2", f"r{n}:eth1")
    plan.remove("r1", "route = fd00:0:1::/64")
    plan.host("r0", "ip address add fd00:0:1::1/64 dev eth2", "ip route add fd00::/16 via fd00:0:1::2")
    plan.host("r51", "ip address add fd00:50:1::2/64 dev eth1", "ip route add fd00::/16 via fd00:50:1::1")
    lab = start_lab(plan.link("r50:eth2", "r51:eth1"))
    assert "ttl=14" in lab["r0"].run("ping -c1 -W10 fd00:50:1::2").stdout


def test_a_lab_and_its_nodes_answer_to_containerlabs_names(workspace):
    def pid():
        status = json.loads(workspace.srv6lab("inspect", "--name", "one", "--details").stdout)
        return status["nodes"][0]["pid"]

    write_lab(workspace, one_node("{cmd: sleep 600}"))
    workspace.srv6lab("deploy")
    pids = {pid()}
    for words in (["restart", "clab-one-a"], ["redeploy"]):
        workspace.srv6lab(*words)
        pids.add(pid())
    assert len(pids) == 3 and None not in pids
    assert "did you mean 'one'?" in workspace.srv6lab("destroy", "--name", "onee", check=False).stderr
    workspace.srv6lab("destroy", "--name", "one")
    workspace.assert_nothing_is_left()
