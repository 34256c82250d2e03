"""[metrics]: what it serves, and how it follows reloads."""

import contextlib
import socket
from pathlib import Path

import pytest

from harness import Plan, wait_for
from http_client import answer, ask, connect, get
from small_labs import NODE, commands_to, sleeps

LISTEN = "[metrics]\nlisten = {}\n"
MANY_VRFS = "".join(f"[vrf v{number}]\n" for number in range(2000))


@pytest.fixture(scope="module")
def lab(start_module_lab):
    return start_module_lab(Plan().router("r", NODE))


@pytest.fixture
def router(lab):
    configure(lab["r"], LISTEN.format("127.0.0.1:9100"))
    return lab["r"]


def configure(router, text, **options):
    router.config = NODE + text
    return router.ctl_text("reload", **options)


def listens(node, **where):
    with contextlib.suppress(ConnectionRefusedError):
        return get(node, "/healthz", **where)[:2] == (200, "ok\n")
    return False


def steady(text):
    return [line for line in text.splitlines() if not line.startswith("srv6d_uptime")]


def test_without_the_section_nothing_listens_and_no_library_is_loaded(start_lab):
    router = start_lab(Plan().router("r", NODE))["r"]
    assert router.run("ss -Hltn").stdout == ""
    assert "microhttpd" not in Path(f"/proc/{router.pid}/maps").read_text()


def test_the_pages(router):
    status, text, headers = get(router, "/metrics?ignored=1")
    assert status == 200 and headers["Content-Type"].startswith("text/plain; version=0.0.4")
    assert steady(text) == steady(router.ctl_text("metrics").stdout) and "srv6d_info{" in text
    assert get(router, "/metrics", method="HEAD")[:2] == (200, "") and listens(router)
    assert get(router, "/../etc/passwd")[:2] == (404, "srv6d serves /metrics and /healthz\n")
    status, _, headers = get(router, "/metrics", method="POST")
    assert (status, headers["Allow"]) == (405, "GET, HEAD")
    wait_for(lambda: sleeps(router), "the daemon to rest")


def test_the_listener_follows_reloads(router):
    configure(router, LISTEN.format("[::]:9100"))
    assert listens(router) and listens(router, address="::1")
    configure(router, LISTEN.format("localhost:9101"))
    assert not listens(router) and ":9101 " in router.run("ss -Hltn").stdout
    configure(router, "")
    assert ":910" not in router.run("ss -Hltn").stdout


def test_an_address_that_cannot_be_had_fails_the_reload_and_the_old_one_serves_on(router):
    with router.socket(socket.AF_INET) as taken:
        taken.bind(("127.0.0.1", 9102))
        taken.listen()
        for endpoint, cause in (("127.0.0.1:9102", "already in use"),
                                ("[fd00::1]:9100", "not one of the router's")):
            result = configure(router, LISTEN.format(endpoint), check=False)
            assert result.returncode == 1 and f"cannot listen on {endpoint}" in result.stderr
            assert cause in result.stderr and listens(router)


def test_a_second_daemon_cannot_share_the_port(router):
    configure(router, LISTEN.format("0.0.0.0:9100"))
    result = router.run("srv6d -s /run/second.sock", check=False)
    assert result.returncode == 1 and "already in use" in result.stderr


def test_clients_that_say_or_read_nothing_hold_up_nobody(router):
    configure(router, LISTEN.format("127.0.0.1:9100") + MANY_VRFS)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(connect(router)) for _ in range(40)]
        requests = (b"GET /met", b"\xff\0\r\n\r\n", b"GET /metrics HTTP/1.0\r\n\r\n")
        for client, words in zip(clients[-3:], requests):
            client.sendall(words)
        assert get(router, "/metrics")[1].count("\nsrv6d_vrf_routes{") == 2001
        assert router.ctl("show status") and clients[0].recv(1) == b""


def test_a_page_shows_one_config_and_the_listener_may_go_while_one_is_made(router):
    configure(router, LISTEN.format("127.0.0.1:9100") + MANY_VRFS)
    with commands_to(router) as command:
        router.config = NODE + LISTEN.format("127.0.0.1:9100") + MANY_VRFS.replace("[vrf v", "[vrf w")
        clients = [ask(router, "/metrics") for _ in range(3)]
        command("reload")
        for client in clients:
            text = answer(client)[1]
            assert ('{vrf="v' in text) != ('{vrf="w' in text) and text.count("\nsrv6d_vrf_routes{") == 2001
        router.config = NODE
        with contextlib.closing(ask(router, "/metrics")):
            command("reload")
    assert not listens(router)
