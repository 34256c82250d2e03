"""A reload changes anything, all or nothing, and disturbs nothing that it does not change."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from scapy.layers.inet6 import IPv6

from harness import Plan, transfer, wait_for
from small_labs import (
    EAST, Echoes, await_port, commands_to, counters_of, one_router, port_of, process_status, two_pes,
)

SPARE_PORT = "[port spare]\ntype = tun\naddress = fd00:c::1/64\nhost-address = fd00:c::2/64\n"


@pytest.fixture(scope="module")
def shared_lab(start_module_lab):
    return start_module_lab(two_pes().add("pe1", "node", "workers = 2").add("pe2", "node", "workers = 2"))


@pytest.fixture
def lab(shared_lab):
    yield shared_lab
    for router in shared_lab.routers:
        router.config = shared_lab.plan.configs[router.name]
        router.ctl("reload")


def kernel_state(node):
    return " ".join(sorted(node.sh("ip -brief address; ip route; ip -6 route").stdout.split())
                    + node.run("ip link").stdout.split())


def test_a_hundred_reloads_lose_no_packet(lab):
    assert lab["host"].ping(EAST[0])  # among several workers, order holds once the next hops are known
    with Echoes(lab["host"], lab["pe2"], EAST[0]) as echoes:
        for router in lab.routers:
            original = router.config
            with commands_to(router) as command:
                for number in range(100):
                    route = f"[vrf red]\nroute = 10.{number}.0.0/16 blackhole\n"
                    router.config = original.replace("[vrf red]\n", route) + SPARE_PORT * (number % 25 == 1)
                    command("reload")
                    if number % 5 == 0:
                        echoes.await_rounds(1)
            assert "10.99.0.0/16" in router.ctl_text("show routes").stdout


def test_an_unchanged_file_changes_nothing(lab):
    router = lab["pe2"]
    assert lab["host"].ping(EAST[0])
    before = kernel_state(router), router.ctl("show config"), port_of(router, "east0")["in_packets"]
    reloads = router.ctl("show status")["reloads"]
    router.signal(signal.SIGHUP)
    wait_for(lambda: router.ctl("show status")["reloads"] == reloads + 1)
    assert (kernel_state(router), router.ctl("show config"), port_of(router, "east0")["in_packets"]) == before
    assert router.ctl("show neighbors")["neighbors"]


def test_a_sid_can_be_deleted_and_added_again(lab):
    lab["pe2"].ctl("sid del 5f00:0:2:e000::")
    assert not lab["host"].ping(EAST[0], wait=0.2)
    lab["pe2"].ctl("sid add 5f00:0:2:e000:: behavior=End.DT46 vrf=red")
    assert lab["host"].ping(EAST[0])


def test_a_changed_source_sid_takes_effect(lab):
    lab["pe1"].config = lab["pe1"].config.replace("[vrf red]\n", "[vrf red]\nsource-sid = 5f00:0:1:e001::\n")
    lab["pe1"].config += "[sid 5f00:0:1:e001::]\nbehavior = End.DT46\nvrf = red\n"
    lab["pe1"].ctl("reload")
    with lab["pe2"].wire("eth2") as wire:
        assert lab["host"].ping(EAST[0])
        assert wire.expect(lambda frame: frame[IPv6].dst == "5f00:0:2:e000::")[IPv6].src == "5f00:0:1:e001::"


def test_the_kernels_side_of_a_port_follows_the_file(lab):
    router = lab["pe2"]
    router.config = router.config.replace("::2/64, 198.51.100.2/24", "::3/64, 198.51.100.3/24\nmtu = 1400")
    router.ctl("reload")
    state = kernel_state(router)
    assert "mtu 1400" in state and "fd00:b::2" not in state and "198.51.100.2" not in state
    assert lab["host"].ping("fd00:b::3") and lab["host"].ping("198.51.100.3")


def test_a_port_can_change_its_type_and_keep_its_device_name(lab):
    lab["pe2"].config = lab["pe2"].config.replace("type = tun", "type = tap")
    lab["pe2"].ctl("reload")
    await_port(lab["pe2"], "east0", type="tap", state="up")
    assert lab["host"].ping(EAST[0])


@pytest.mark.parametrize("old, new, reason", [
    ("[vrf red]", "[vrf red]\nrout = x", "srv6d.conf:"),
    ("[node]", "[node]\nuser = nobody", "`user` cannot change"),
    ("[node]", "[node]\nsocket-group = no-such-group", "no-such-group"),
    ("[node]", "[port late]\ntype = tun\nnetns = nowhere\n[node]", 'no network namespace "nowhere"'),
    ("[node]", "[port late]\ntype = tun\ndevice = lo\n[node]", "lo exists and is not a tun device"),
    ("[node]", "[port late]\ntype = udp\nlocal = 10.9.9.9:1\nremote = 10.0.0.1:1\n[node]", "10.9.9.9"),
])
def test_a_failed_reload_says_why_and_leaves_no_trace(lab, old, new, reason):
    router = lab["pe2"]
    before = kernel_state(router), router.ctl("show config")
    changed = router.config.replace("host-route =", "mtu = 1400\nhost-route = fd00:d::/64,") + SPARE_PORT
    router.config = changed.replace(old, new)
    result = router.ctl_text("reload", check=False)
    assert result.returncode == 1 and reason in result.stderr and reason in router.log()
    assert (kernel_state(router), router.ctl("show config")) == before
    assert lab["host"].ping(EAST[0])


def worker_run_times(router):
    tasks = Path(f"/proc/{router.pid}/task").iterdir()
    return [int((task / "schedstat").read_text().split()[0]) for task in sorted(tasks)
            if "worker" in (task / "comm").read_text()]


def test_any_number_of_workers_shares_the_flows_and_keeps_each_in_order(start_lab):
    lab = start_lab(one_router())
    router, original = lab["r"], lab["r"].config
    assert lab["host"].ping(EAST[0])
    for workers in (3, 2, 1, 4):
        router.config = original.replace("[node]", f"[node]\nworkers = {workers}")
        router.ctl("reload")
        before = worker_run_times(router)
        with Echoes(lab["host"], router, EAST[0]) as echoes:
            echoes.await_rounds(40)
        busy = [after > earlier + 100_000 for earlier, after in zip(before, worker_run_times(router))]
        assert len(busy) == workers and sum(busy) >= min(workers, 2)
    assert counters_of(router)["receive-overrun"] == 0


def test_workers_go_back_to_sleep_after_heavy_load(lab):
    """Under load they poll between naps."""
    def sleeps_through_a_command(router):
        before = worker_run_times(router)
        router.ctl("show status")
        return worker_run_times(router) == before

    transfer(lab["host"], lab["pe2"], EAST[0])
    wait_for(lambda: all(map(sleeps_through_a_command, lab.routers)))
    assert lab["host"].ping(EAST[0])


def test_memory_and_descriptors_stay_flat(start_lab):
    lab = start_lab(one_router())
    router, original, pid = lab["r"], lab["r"].config, lab["r"].pid
    bigger = original.replace("[node]", "[node]\nworkers = 2") + SPARE_PORT
    flapper = router.spawn("ip -batch -", stdin=subprocess.PIPE)

    def churn(count):
        with commands_to(router) as command:
            for number in range(count):
                router.config = bigger if number % 100 == 1 else original
                device = "eth1" if number % 50 == 0 else "east0"
                print(f"link set {device} down\nlink set {device} up", file=flapper.stdin, flush=True)
                command("reload")
        wait_for(lambda: lab["host"].ping(EAST[0], wait=0.3))
        wait_for(lambda: router.ctl("show status")["clients"] == 1)
        return int(process_status(pid)["RssAnon"].split()[0])

    def descriptors():
        return len(os.listdir(f"/proc/{pid}/fd"))

    # The log grows until it holds 10,000 events, which is no leak.
    with commands_to(router) as command:
        for _ in range(5000):
            command("port down east0")
            command("port up east0")
    memory, most, memory_after = churn(100), descriptors(), churn(1000)
    wait_for(lambda: descriptors() <= most, "the last clients and devices to be closed")
    # A sanitizer holds on to freed memory, and makes its own check for leaks at the exit.
    assert memory_after < memory + 512 or "san.so" in Path(f"/proc/{pid}/maps").read_text()


def test_a_file_that_says_the_same_still_warns_and_still_undoes_commands(start_lab):
    config = "[node]\naddress = fd00::1\n[vrf default]\nroute = 10.0.0.0 blackhole\n"
    router = start_lab(Plan().router("r", config))["r"]
    router.config = "# a comment\n" + config.replace(" = ", "   =   ")
    answer = router.ctl("reload")
    assert answer["prefixes_changed"] == 0 and ".conf:5: warning" in answer["warnings"][0]
    assert router.ctl("show status")["reloads"] == 1
    router.ctl("route add default 10.9.0.0/16 blackhole")
    assert router.ctl("reload")["discarded_changes"] == 1
    assert router.ctl("reload")["discarded_changes"] == 0
