"""Starting and stopping: privileges, what is missing, leftovers, and the service manager."""

import os
import pwd
import shutil
import signal
import socket

import pytest

from harness import SRV6D, Plan, wait_for
from small_labs import EAST, EAST_PORT, HOST_SETUP, NODE, WEST_PORT, await_port, one_router, process_status

NET_ADMIN, NET_RAW, SYS_ADMIN = 1 << 12, 1 << 13, 1 << 21
NO_CAPABILITIES = "setpriv --bounding-set=-all --inh-caps=-all"
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="a user namespace has no second user")


def private_tun_node(mode):
    return f"mount -t tmpfs none /dev/net; mknod -m {mode} /dev/net/tun c 10 200"


@pytest.fixture(scope="module")
def bare(start_module_lab):
    """A node with an interface and no daemon."""
    return start_module_lab(Plan().host("r").host("host", *HOST_SETUP).link("host:eth1", "r:eth1"))["r"]


def daemon_command(node, config):
    (node.lab.folder / "own.conf").write_text(config)
    return "srv6d -c own.conf -s /run/own.sock"


@pytest.mark.parametrize("wrapper, port, advice", [
    (NO_CAPABILITIES, EAST_PORT, "--cap-add NET_ADMIN"),
    (NO_CAPABILITIES, WEST_PORT, "--cap-add NET_RAW"),
    (NO_CAPABILITIES, WEST_PORT.replace("eth1", "late"), "--cap-add NET_RAW"),
    ("setpriv --bounding-set=-sys_admin", EAST_PORT + "netns = /run/netns/site", "CAP_SYS_ADMIN"),
    ("mount -t tmpfs none /dev/net;", EAST_PORT, "modprobe tun"),
    ("", EAST_PORT + "netns = /etc/passwd", "the file is not one"),
    ("", WEST_PORT.replace("eth1", "lo"), "lo is not an Ethernet interface"),
    ("", "[port wire]\ntype = udp\nlocal = 0.0.0.0:1\nremote = [fd00::2]:1", "in the family of `local`"),
    ("setpriv --bounding-set=-net_bind_service",
     "[port wire]\ntype = udp\nlocal = 0.0.0.0:1\nremote = 10.0.0.1:1", "Choose a port above 1023"),
    ("mount -t tmpfs -o ro none /mnt;", "[port m]\ntype = memif\nrole = server\nsocket = /mnt/a/b",
     "ReadWritePaths"),
    ("", "user = no-such-user", 'no user "no-such-user"'),
])
def test_what_is_missing_is_named_with_the_way_to_get_it(bare, wrapper, port, advice):
    script = f"mkdir -p /run/netns; mount -t tmpfs none /run/netns; ip netns add site; {wrapper}"
    command = daemon_command(bare, NODE + port)
    result = bare.run("unshare", "-m", "sh", "-ec", f"{script} {command}", check=False)
    assert result.returncode == 1 and advice in result.stderr, result.stderr
    assert not bare.path("/run/own.sock").exists() and "east0" not in bare.run("ip link").stdout


def test_the_service_manager_hears_of_each_stage(bare):
    with bare.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0manager")
        manager.settimeout(10)

        def next_state():
            while (message := manager.recv(100).decode()) == "WATCHDOG=1":
                pass
            return message.split()[0]

        daemon = bare.spawn(f"env NOTIFY_SOCKET=@manager WATCHDOG_USEC=50000 {daemon_command(bare, NODE)}")
        assert manager.recv(100) == b"READY=1"
        bare.ctl_text("-s /run/own.sock show status")
        assert [manager.recv(100), manager.recv(100)] == [b"WATCHDOG=1"] * 2
        daemon.send_signal(signal.SIGHUP)
        assert [next_state(), next_state()] == ["RELOADING=1", "READY=1"]
        daemon.send_signal(signal.SIGINT)
        assert next_state() == "STOPPING=1" and daemon.wait(10) == 0


@pytest.mark.parametrize("before", ["", "ip tuntap add east0 mode tun multi_queue 2>&- || true"])
def test_a_second_daemon_is_refused_and_a_killed_one_can_start_again(start_lab, before):
    plan = one_router()
    lab = start_lab(plan.router("r", plan.configs["r"], before=before))
    router = lab["r"]
    assert router.run("srv6d", check=False).returncode == 1
    second = router.run("srv6d -s /run/second.sock", check=False)
    assert second.returncode == 1 and "east0 is in use" in second.stderr
    assert lab["host"].ping(EAST[0])
    router.kill()
    assert router.socket_path.exists()
    router.start()
    assert all(lab["host"].ping(address) for address in EAST)
    router.stop()
    assert "198.51.100" not in router.run("ip route").stdout


def assert_runs_as_nobody(pid, capabilities):
    nobody = pwd.getpwnam("nobody")
    for task in os.listdir(f"/proc/{pid}/task"):
        status = process_status(f"{pid}/task/{task}")
        assert status["Uid"].split() == [str(nobody.pw_uid)] * 4 and "0" not in status["Groups"].split()
        assert status["Gid"].split() == [str(nobody.pw_gid)] * 4 and status["NoNewPrivs"] == "1"
        assert [int(status[name], 16) for name in ("CapPrm", "CapEff", "CapBnd")] == [capabilities] * 3


@needs_root
def test_as_user_it_keeps_just_enough_for_late_ports_and_reloads(start_lab):
    config = f"{NODE}user = nobody\n{WEST_PORT}"
    lab = start_lab(Plan().host("host").router("r", config, before=private_tun_node(600)))
    router = lab["r"]
    assert_runs_as_nobody(router.pid, NET_ADMIN | NET_RAW)
    router.run(f"ip link add eth1 up type veth peer eth1 netns {lab['host'].netns}")
    lab["host"].sh("; ".join(["ip link set eth1 up", *HOST_SETUP]))
    router.config = config.replace("[node]", "[node]\nworkers = 2") + EAST_PORT
    router.ctl("reload")
    await_port(router, "west0", state="up")
    assert lab["host"].ping(EAST[0])
    assert_runs_as_nobody(router.pid, NET_ADMIN | NET_RAW)


@needs_root
def test_a_netns_port_keeps_the_right_to_enter_namespaces(start_lab):
    config = f"{NODE}user = nobody\n{EAST_PORT}netns = site\n"
    router = start_lab(Plan().router("r", config, before=f"ip netns add site; {private_tun_node(666)}"))["r"]
    assert_runs_as_nobody(router.pid, NET_ADMIN | NET_RAW | SYS_ADMIN)
    router.run("ip -n site link delete east0")
    wait_for(lambda: router.run("ip netns exec site ping -c1 -W1 fd00:b::1", check=False).returncode == 0)


@needs_root
def test_devices_made_beforehand_need_no_capability(start_lab):
    router = start_lab(Plan().host("r"))["r"]
    folder = router.path("/run/own")
    folder.mkdir()
    shutil.copy(SRV6D, folder)
    (folder / "conf").write_text(f"{NODE}workers = 2\n[port t]\ntype = tun\naddress = fd00:b::1/64\n")
    router.sh(f"{private_tun_node(666)}; chown -R nobody /run/own; ip tuntap add t mode tun user nobody;"
              "ip link set dev t up; ip address add fd00:b::2/64 dev t")
    daemon = router.spawn(f"{NO_CAPABILITIES} --reuid=nobody --regid=nogroup --clear-groups "
                          "/run/own/srv6d -c /run/own/conf -s /run/own/sock")
    wait_for(lambda: router.ctl_text("-s /run/own/sock show status", check=False).returncode == 0)
    assert_runs_as_nobody(daemon.pid, 0)
    assert router.ping("fd00:b::1")
    daemon.terminate()
    assert daemon.wait(10) == 0
