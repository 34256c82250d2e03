"""A start before the host has the addresses, names and folders that the config speaks of."""

import contextlib
import socket

import pytest

from harness import Plan, wait_for
from http_client import get
from small_labs import NODE, await_port, port_of, sleeps

# The node has a hosts file of the test's, and asks no name server.
OWN_NAMES = """
    echo 'hosts: files' >/run/nsswitch.conf; mount --bind /run/nsswitch.conf /etc/nsswitch.conf
    touch /run/hosts; mount --bind /run/hosts /etc/hosts
"""
METRICS = "[metrics]\nlisten = {}:9100\n"
WIRE = "[port wire]\ntype = udp\naddress = fd00:c::1/64\nlocal = {}\nremote = {}\n"
# For each host in the config: what it stands for, why it fails, and what makes it appear.
LATE = {
    "10.9.9.9": ("10.9.9.9", "not one of the router's", "ip address add 10.9.9.9 dev lo"),
    "[fd00:9::9]": ("fd00:9::9", "not one of the router's", "ip address add fd00:9::9 dev lo"),
    "late.test": ("127.0.0.9", "cannot resolve late.test", "echo 127.0.0.9 late.test >/run/hosts"),
}


def boot(start_lab, config):
    return start_lab(Plan().router("r", NODE + config, before=OWN_NAMES))["r"]


def reload(router, config, **options):
    router.config = NODE + config
    return router.ctl_text("reload", **options)


def serves(router, address):
    with contextlib.suppress(ConnectionRefusedError):
        return get(router, "/healthz", address=address)[0] == 200
    return False


@contextlib.contextmanager
def far_end(router, address, port):
    with router.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM) as end:
        end.bind((address, port))
        end.settimeout(10)
        yield end


@pytest.mark.parametrize("host", LATE)
def test_metrics_and_a_udp_port_begin_when_their_address_comes(start_lab, host):
    address, cause, cure = LATE[host]
    near, far = ("[::1]", "::1") if ":" in address else ("127.0.0.1", "127.0.0.1")
    config = METRICS.format(host) + WIRE.format(f"{host}:4000", f"{near}:4001")
    router = boot(start_lab, config)
    said = [line for line in router.log().splitlines() if cause in line]
    assert len(said) == 2 and "[metrics] is not served yet" in said[0] and "port wire is down" in said[1]
    assert port_of(router, "wire")["state"] == "no-carrier"
    reload(router, config)
    assert reload(router, config + "[port bad]\ntype = ethernet\ndevice = lo\n", check=False).returncode == 1
    with far_end(router, far, 4001) as end:
        router.sh(cure)
        assert end.recvfrom(2000)[1][:2] == (address, 4000)
    wait_for(lambda: serves(router, address), "the metrics")
    assert port_of(router, "wire")["state"] == "up" and router.log().count(cause) == 2


def test_a_udp_port_waits_for_its_remote_ends_name_and_a_reload_can_change_that(start_lab):
    router = boot(start_lab, WIRE.format("127.0.0.1:4000", "never.test:4001"))
    assert "port wire is down: cannot resolve never.test" in router.log()
    reload(router, WIRE.format("127.0.0.1:4000", "late.test:4002"))
    with far_end(router, "127.0.0.9", 4002) as end:
        router.sh(LATE["late.test"][2])
        assert end.recv(2000)
    await_port(router, "wire", state="up")


def test_a_reload_ends_the_wait_and_refuses_a_new_address_that_is_not_there(start_lab):
    router = boot(start_lab, METRICS.format("10.9.9.9") + WIRE.format("10.9.9.9:4000", "127.0.0.1:4001"))
    for config in (METRICS.format("10.8.8.8"), WIRE.format("10.8.8.8:5000", "127.0.0.1:4001")):
        result = reload(router, config, check=False)
        assert result.returncode == 1 and "cannot listen on 10.8.8.8" in result.stderr
    reload(router, METRICS.format("127.0.0.1"))
    assert serves(router, "127.0.0.1")
    wait_for(lambda: sleeps(router, 1.2), "the tries to end")


def test_a_memif_server_makes_every_folder_that_its_socket_lacks(start_lab):
    router = boot(start_lab, "[port m]\ntype = memif\nrole = server\nsocket = /run/vpp/memif/socket\n")
    assert router.path("/run/vpp/memif/socket").is_socket()
