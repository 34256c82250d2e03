"""The systemd units' restrictions, held against a trace of what the daemon does with each type of port."""

import itertools
import re
import shlex

import pytest

from harness import ROOT, SRV6D, Lab, Plan, run, wait_for

CONFIG = """
[node]
address = fd00::1
workers = 2
[port site]
type = tun
netns = site
address = 192.0.2.1/24
host-address = 192.0.2.2/24
host-route = 198.51.100.0/24
[port eth1]
type = ethernet
address = 198.51.100.1/24
[port tap0]
type = tap
[port cable]
type = udp
local = 127.0.0.1:4000
remote = localhost:4001
[port shared]
type = memif
role = server
"""
ROUTERS = [("srv6d.service", ""), ("srv6d@.service", "a"), ("srv6d@.service", "b")]
# As on most systems, anyone may open the tun device. The folder stands for RuntimeDirectory.
PREPARE = f"""
ip netns add site
mknod -m 666 /run/tun c 10 200
mount --bind /run/tun /dev/net/tun
chown 65534 /run/srv6d
install -D -t /run/bin {SRV6D}
PATH=/run/bin:$PATH
"""


def settings(unit):
    pairs = re.findall(r"(?m)^(\w+)=(.*)", (ROOT / "systemd" / unit).read_text())
    return {key: [value for name, value in pairs if name == key] for key, _ in pairs}


def expand(names):
    calls = {name for name in names if not name.startswith("@")}
    for group in set(names) - calls:
        lines = run("systemd-analyze", "syscall-filter", group).stdout.splitlines()[1:]
        calls |= expand([line.strip() for line in lines if line.strip() and "#" not in line])
    return calls


@pytest.fixture(scope="module")
def unit():
    return settings("srv6d.service")


@pytest.fixture(scope="module")
def trace(unit, tmp_path_factory):
    """The system calls from start to stop, made without root and with only the unit's capabilities."""
    file = tmp_path_factory.mktemp("trace") / "calls"
    kept = "-all" + "".join(f",+{name[4:].lower()}" for name in unit["AmbientCapabilities"][0].split())
    script = f"""{PREPARE}
        exec strace -D -f -o {file} setpriv --reuid=65534 --regid=65534 --clear-groups --no-new-privs \
            --bounding-set={kept} --inh-caps={kept} --ambient-caps={kept} srv6d
    """
    plan = Plan().router("r", CONFIG).link("r:eth1", "h:eth1")
    plan.host("h", "ip address add 198.51.100.2/24 dev eth1", "ip route add 192.0.2.0/24 via 198.51.100.1")
    plan.nodes["r"]["cmd"] = shlex.join(["sh", "-ec", script])
    with Lab(plan) as lab:
        assert lab["h"].ping("192.0.2.2")
        lab["r"].config += "[port late]\ntype = tun\nnetns = site\naddress = 10.0.0.1/24\n"
        lab["r"].config += "host-address = 10.0.0.2/24\n"
        lab["r"].ctl_text("reload")
        lab["r"].run("ip netns exec site ping -c1 -W3 10.0.0.1")
        for words in ("ping 192.0.2.2 count 1", "show ports", "metrics"):
            lab["r"].ctl_text(words)
        lab["r"].stop()
        wait_for(lambda: "exit_group(0)" in file.read_text())
    text = file.read_text()
    return text[text.index('execve("/run/bin/srv6d"'):]


def test_both_units_have_one_sandbox(unit):
    template = settings("srv6d@.service")
    different = {key for key in unit | template if unit.get(key) != template.get(key)}
    assert different == {"Description", "ExecStartPre", "ExecStart", "ExecReload", "RuntimeDirectory",
                         "StateDirectory"}


def folders(name, instance, key):
    (value,) = settings(name)[key]
    return value.replace("%i", instance).split()


def test_each_router_has_a_state_folder_of_its_own():
    states = [folders(name, instance, "StateDirectory") for name, instance in ROUTERS]
    assert states == [["srv6d"], ["srv6d-a"], ["srv6d-b"]]


def test_a_router_that_stops_leaves_the_folder_that_they_share():
    for name, instance in ROUTERS:
        assert "srv6d" in folders(name, instance, "RuntimeDirectory")
        assert settings(name)["RuntimeDirectoryPreserve"] == ["yes"]


def start_on_a_read_only_system(node, name, instance, config):
    """The unit's command, with what ProtectSystem=strict leaves writable. Returns its socket."""
    (node.lab.folder / f"{instance or 'srv6d'}.conf").write_text(config)
    command = folders(name, instance, "ExecStart")
    script = "".join(f"mkdir -p /run/{each}; mount --bind /run/{each} /run/{each}\n"
                     for each in folders(name, instance, "RuntimeDirectory"))
    script += "mount -o remount,bind,ro /run; mount -o remount,bind,ro /\n"
    script += "exec " + shlex.join(command).replace("/usr/bin/", "").replace("/etc/srv6d/", "")
    daemon = node.spawn("unshare", "-m", "sh", "-ec", script)
    said = []
    while not said or "is ready" not in said[-1]:
        said.append(daemon.stderr.readline())
        assert said[-1], said
    return command[-1]


@pytest.mark.parametrize("server, client", itertools.permutations(ROUTERS[:2]), ids=["plain", "instance"])
def test_routers_meet_on_the_default_memif_socket(server, client):
    port = "[node]\naddress = fd00::{0}\n[port core]\ntype = memif\naddress = fd00:12::{0}/64\n"
    with Lab(Plan().host("r")) as lab:
        start_on_a_read_only_system(lab["r"], *server, port.format(1) + "role = server\n")
        socket = start_on_a_read_only_system(lab["r"], *client, port.format(2))
        wait_for(lambda: lab["r"].ctl(f"-s {socket} show status")["ports_up"] == 1, "the link")


def test_every_system_call_is_allowed(unit, trace):
    allowed, denied = unit["SystemCallFilter"]
    permitted = expand(allowed.split()) - expand(denied.removeprefix("~").split())
    used = set(re.findall(r"(?m)^\d+ +(\w+)\(", trace))
    assert "setns" in used
    assert used - permitted == set()


def test_every_socket_and_namespace_is_allowed(unit, trace):
    assert set(re.findall(r"socket\((\w+)", trace)) <= set(unit["RestrictAddressFamilies"][0].split())
    assert unit["RestrictNamespaces"] == ["net"]
    assert set(re.findall(r"setns\(\d+, (\w+)", trace)) == {"CLONE_NEWNET"}


def test_nothing_protected_is_written(trace):
    written = re.findall(r'open\w*\([^"\n]*"([^"]+)", O_(?:RDWR|WRONLY)', trace)
    own = ("/run/srv6d/", "/proc/self/")
    assert {path for path in written if not path.startswith(own)} == {"/dev/net/tun"}
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", trace)
