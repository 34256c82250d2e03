"""The router outlives what its host does to it: lost link events, too few descriptors, routes and MTUs."""

import os
import resource

import pytest

from flapping import flap_ports, many_ports
from harness import wait_for
from small_labs import EAST, WEST, await_port, one_router, port_of


def test_ports_end_in_the_kernels_state_though_events_were_lost(start_lab):
    flap_ports(start_lab(many_ports(6)), 6, 3, stopped=True)


@pytest.fixture(scope="module")
def lab(start_module_lab):
    return start_module_lab(one_router())


def test_a_reload_that_runs_out_of_descriptors_says_so_and_the_router_goes_on(lab):
    router = lab["r"]
    pid, config = router.pid, router.config
    _, most = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    router.config = config.replace("[node]", "[node]\nworkers = 2") + (
        "[port more]\ntype = tap\n[port wire]\ntype = udp\nlocal = [::1]:4000\nremote = [::1]:4001\n")
    # Each try has one more, so that every call which makes a descriptor fails once. One is for srv6ctl.
    first = len(os.listdir(f"/proc/{pid}/fd")) + 1
    for limit in range(first, first + 40):
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (limit, most))
        result = router.ctl_text("reload", check=False)
        assert lab["host"].ping(EAST[0])
        if result.returncode == 0:
            break
        assert "Too many open files" in result.stdout + result.stderr
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (most, most))
    assert result.returncode == 0 and limit > first + 5
    assert port_of(router, "west0")["state"] == port_of(router, "more")["state"] == "up"
    router.config = config
    router.ctl("reload")


def test_ipv6_returns_to_a_device_that_was_too_narrow_for_it(lab):
    router = lab["r"]
    router.run("ip link set east0 mtu 1200")
    await_port(router, "east0", mtu=1200)
    assert EAST[0] not in router.run("ip address").stdout and lab["host"].ping(EAST[1])
    router.run("ip link set east0 mtu 1500")
    wait_for(lambda: "fd00:a::/64" in router.run("ip -6 route").stdout, "the host's route")
    assert lab["host"].ping(EAST[0])


@pytest.mark.parametrize("kind", ["tun", "tap"])
def test_a_default_host_route_wins_over_the_hosts_own_and_leaves_it_be(start_lab, kind):
    plan = one_router().replace("r", "type = tun", f"type = {kind}")
    plan.replace("r", "fd00:a::/64, 192.0.2.0/24", "::/0, 0.0.0.0/0")
    lab = start_lab(plan.router("r", plan.configs["r"], before="""
        ip link add uplink up type veth peer far
        ip link set far up
        ip -6 route add default via fe80::1 dev uplink
        ip -4 route add default via 10.0.0.1 dev uplink onlink
    """))

    def devices():
        lines = "".join(f"route get {net}{n}\n" for net in ("2001:db8::", "203.0.113.") for n in range(1, 30))
        words = lab["r"].run("ip -batch -", input=lines).stdout.split()
        return {device for word, device in zip(words, words[1:]) if word == "dev"}

    assert devices() == {"east0"} and all(lab["r"].ping(address) for address in WEST)
    lab["r"].stop()
    assert devices() == {"uplink"}
