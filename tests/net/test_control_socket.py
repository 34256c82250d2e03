"""The control socket as controllers and misbehaving clients use it."""

import contextlib
import grp
import json
import os
import socket
import stat

import pytest

from harness import Plan, wait_for
from harness.control import Controller

ROUTES = 60000
ALONE = "[node]\nname = solo\naddress = fd00::1\n"


@pytest.fixture(scope="module")
def router(start_module_lab):
    routes = "".join(f"route = 10.{i >> 8}.{i & 255}.0/24 blackhole\n" for i in range(ROUTES))
    return start_module_lab(Plan().router("solo", f"{ALONE}[vrf small]\n[vrf big]\n{routes}"))["solo"]


def clients(router):
    return router.ctl("show status")["clients"] - 1


def test_pipelined_requests_are_answered_in_order_with_their_ids(router):
    with Controller(router) as controller:
        for number in range(100):
            controller.send(["show", "vrfs"] if number % 2 else "show status", id=number)
        controller.socket.shutdown(socket.SHUT_WR)
        lines = list(iter(controller.read, None))
    assert [line["id"] for line in lines if line.get("status") == "ok"] == list(range(100))
    assert [line["item"]["name"] for line in lines if line["id"] == 1 and "item" in line] == [
        "default", "small", "big"]


@pytest.mark.parametrize("line, complaint", [
    (b"show status", "not JSON"),
    (b'{"command": "\xff"}', "not JSON"),
    (b"[" * 5000, "not JSON"),
    (b"[]", "is an object"),
    (b'{"command": ["show", 1]}', "a string or a list"),
    (b'{"command": "show status", "id": {}}', '"id" is an integer'),
    (b'{"command": "show status", "comand": 1}', 'no field "comand"'),
    (b'{"command": "show stauts"}', "did you mean 'status'?"),
    (json.dumps({"command": "x " * 513}).encode(), "at most 512 words"),
    (b'{"command": "capture drops -w /tmp/x"}', "writes no file"),
    (b'{"command": "capture drops udp"}', "compiled programs"),
    (b'{"command": "capture drops", "filter": {"ip": [[5,0,0,4294967295], [6,0,0,0]]}}', "not a valid BPF"),
    (b'{"command": "capture drops", "filter": {"ip": [[15,0,0,0], [6,0,0,0]]}}', "not a valid BPF"),
    (b'{"command": "capture drops", "filter": {"ip": [[0,0,0,0]]}}', "not a valid BPF"),
], ids=lambda value: str(value)[:24])
def test_bad_request_is_refused_and_the_connection_lives_on(router, line, complaint):
    with Controller(router) as controller:
        controller.socket.sendall(line + b"\n")
        answer = controller.read()
        assert answer["status"] == "usage" and complaint in answer["error"]
        assert controller.ask("show status")[1]["result"]["name"] == "solo"


def test_request_past_the_limit_ends_the_connection(router):
    with Controller(router) as controller:
        with contextlib.suppress(ConnectionError):
            controller.socket.sendall(b" " * (2 << 20))
        assert "longer than the limit" in controller.read()["error"]


def test_client_past_the_limit_is_told(router):
    with contextlib.ExitStack() as connections:
        wait_for(lambda: clients(router) == 0)
        for _ in range(128):
            assert connections.enter_context(Controller(router)).ask("show status")[1]["status"] == "ok"
        assert "128 clients" in router.ctl_text("show status", check=False).stderr
    wait_for(lambda: router.ctl_text("show status", check=False).returncode == 0)


def test_stalled_lists_wait_for_their_readers_and_hold_nobody_up(router):
    with contextlib.ExitStack() as connections:
        stalled = [connections.enter_context(Controller(router)) for _ in range(20)]
        for number, controller in enumerate(stalled):
            controller.send("show config" if number % 2 else "show routes vrf big")
            controller.socket.recv(1, socket.MSG_PEEK)
        router.ctl("route add small 10.0.0.0/8 blackhole")
        items, last = stalled[0].answer()
        assert last["status"] == "ok"
        assert [item["prefix"] for item in items] == [f"10.{i >> 8}.{i & 255}.0/24" for i in range(ROUTES)]
        router.ctl("reload")
        items, last = stalled[1].answer()
        assert len(items) < ROUTES and "reloaded" in last["error"]


def test_big_table_as_text(router):
    lines = router.ctl_text("show routes vrf big").stdout.splitlines()
    assert sum("blackhole" in line for line in lines) == ROUTES
    assert len({line.index("blackhole") for line in lines[1:4000]}) == 1
    assert router.ctl_text("show config").stdout.count("blackhole") == ROUTES


def test_stalled_monitor_loses_lines_and_is_told_how_many(router):
    changes = 30000
    with Controller(router) as monitor, Controller(router) as changer:
        monitor.stream("monitor")
        for _ in range(changes // 100):
            for number in range(100):
                changer.send(f"route {'del' if number % 2 else 'add'} small 192.0.2.0/24 blackhole")
            assert all(changer.read()["status"] == "ok" for _ in range(100))
        seen = lost = 0
        while seen + lost < changes:
            line = monitor.read()
            seen, lost = seen + ("item" in line), lost + line.get("lost", 0)
        assert lost > 0 and seen + lost == changes
        changer.ask("reload")
        assert monitor.read()["item"]["action"] == "reloaded"


@pytest.mark.parametrize("command, half_closed", [
    ("monitor", True), ("monitor", False), ("capture drops", False), ("show routes", True),
    ("ping fd00::1 count 1000", False),
])
def test_dead_client_is_forgotten(router, command, half_closed):
    with Controller(router) as controller:
        controller.send(command)
        if half_closed:
            controller.socket.shutdown(socket.SHUT_WR)
        assert "status" not in controller.read()
    wait_for(lambda: clients(router) == 0)


def test_batch_in_parts_is_all_or_none(router):
    def prefixes():
        return [route["prefix"] for route in router.ctl("show routes vrf small")["routes"]]

    router.ctl("reload")
    first, second = ["route add small 10.1.0.0/16 blackhole"], ["route add small 10.2.0.0/16 blackhole"]
    with Controller(router) as controller:
        controller.ask("batch x", lines=first, more=True)
    with Controller(router) as controller:
        controller.ask("batch x", lines=first, more=True)
        assert controller.ask("batch x", lines=[7], more=True)[1]["status"] == "error"
        assert "earlier part" in controller.ask("batch x", lines=second)[1]["error"]
        controller.ask("batch x", lines=first, more=True)
        assert prefixes() == []
        assert controller.ask("batch x", lines=second)[1]["result"] == {"changes": 2}
    assert prefixes() == ["10.1.0.0/16", "10.2.0.0/16"]


def test_socket_is_private_unless_a_group_is_named(start_lab):
    router = start_lab(Plan().router("solo", ALONE))["solo"]
    assert stat.S_IMODE(router.socket_path.stat().st_mode) == 0o600
    # In a user namespace the caller's group is the only one, and is called root.
    router.config = f"{ALONE}socket-group = {grp.getgrgid(0).gr_name}\n"
    router.ctl("reload")
    status = router.socket_path.stat()
    assert (stat.S_IMODE(status.st_mode), status.st_gid) == (0o660, os.getgid())
    router.config = f"{ALONE}socket-group = no-such-group\n"
    assert "no-such-group" in router.ctl_text("reload", check=False).stderr
    router.config = ALONE
    router.ctl("reload")
    assert stat.S_IMODE(router.socket_path.stat().st_mode) == 0o600


def test_live_socket_and_other_files_are_left_alone_and_a_stale_one_is_taken(start_lab):
    router = start_lab(Plan().router("solo", ALONE))["solo"]
    second = router.run("srv6d -c /etc/srv6d/srv6d.conf", check=False)
    assert second.returncode == 1 and "already running" in second.stderr
    precious = router.lab.folder / "precious"
    precious.write_text("data")
    assert "not a socket" in router.run(f"srv6d -c /etc/srv6d/srv6d.conf -s {precious}", check=False).stderr
    assert precious.read_text() == "data"
    assert router.ctl("show status")["pid"]
    router.kill()
    assert "srv6d.sock" in router.ctl_text("show status", check=False).stderr
    router.start()
    assert router.ctl("show status")["name"] == "solo"
