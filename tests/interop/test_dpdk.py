"""memif against DPDK, whose testpmd joins two PEs: as a client of one, and the server of the other."""

import contextlib
import signal
import subprocess

import pytest

from harness import Lab, transfer, wait_for
from small_labs import EAST, WEST, await_port, counters_of, two_pes
from testpmd import start_testpmd


@contextlib.contextmanager
def bridged(lab, sockets, options):
    """testpmd spins, so it runs no longer than it must."""
    ports = [f"role={role},socket={name.lstrip('@')},id=7{options}"
             + ",socket-abstract=no" * ("@" not in name)
             for role, name in zip(("client", "server"), sockets)]
    process = start_testpmd(lab["pe1"], ports)
    try:
        for router in lab.routers:
            await_port(router, "core0", state="up")
        wait_for(lambda: lab["host"].ping(EAST[0], wait=0.5), "testpmd to forward")
        yield process
    finally:
        process.kill()
        process.wait()


def plan_for(sockets):
    plan = two_pes(lambda n: f"type = memif\nmtu = 9040\nid = 7\nsocket = {sockets[n - 1]}\n"
                             f"role = {'server' if n == 1 else 'client'}", mtu=9040)
    return plan.add("pe2", "port east0", "mtu = 9000")


@pytest.mark.parametrize("options", ["", ",rsize=6,bsize=1024"], ids=["defaults", "small-rings"])
def test_traffic_crosses_testpmd_which_dies_and_comes_back(tmp_path, options):
    sockets = [str(tmp_path / name) for name in ("a", "b")]
    with Lab(plan_for(sockets)) as lab:
        for ending in (signal.SIGKILL, signal.SIGINT):
            with bridged(lab, sockets, options) as process:
                assert lab["host"].ping(EAST[0], "-Mdo", "-s8952")
                transfer(lab["host"], lab["pe2"], EAST[0], 2_000_000)
                transfer(lab["pe2"], lab["host"], WEST[1], 2_000_000)
                process.send_signal(ending)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(5)
            for router in lab.routers:
                await_port(router, "core0", state="no-carrier")
                assert counters_of(router)["bad-descriptor"] == 0
            (tmp_path / "b").unlink(missing_ok=True)  # DPDK does not remove a stale socket


def test_abstract_sockets_which_are_dpdks_default():
    sockets = ["@a", "@b"]
    plan = plan_for(sockets)
    # Such a name is known only within one network namespace.
    plan.nodes["pe2"]["network-mode"] = "container:pe1"
    plan.links.pop()
    for name in ("pe1", "pe2"):
        plan.nodes[name]["exec"] = []
    with Lab(plan) as lab, bridged(lab, sockets, ""):
        assert lab["host"].ping(EAST[1])
