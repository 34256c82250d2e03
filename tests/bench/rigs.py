"""A generator on one core, something that forwards on another, and a count of what arrives."""

import contextlib
import json
import os
import re
import time
from pathlib import Path

import workload
from harness import BUILD, Lab, Plan

TOOLS = BUILD / "bench"
GENERATOR_CORE, ROUTER_CORE = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))
TUN_QUEUE_LENGTH = 2048


def pin(pid, core):
    for task in os.listdir(f"/proc/{pid}/task"):
        os.sched_setaffinity(int(task), {core})


def idle_seconds(core):
    ticks = re.search(rf"(?m)^cpu{core} (.*)", Path("/proc/stat").read_text())[1].split()
    return sum(map(int, ticks[3:5])) / os.sysconf("SC_CLK_TCK")


def start_relay(node, one, other):
    relay = node.spawn(TOOLS / "relay", one, other)
    assert relay.stdout.readline(), relay.stderr.read()
    for device in (one, other):
        node.run(f"ip link set {device} txqueuelen {TUN_QUEUE_LENGTH} up")
    return relay


class Rig:
    """`source` and `sink` are each a node and its interface."""

    def __init__(self, lab, source, sink, packets):
        self.lab, self.source, self.sink = lab, source, sink
        self.packets = workload.write_packets(lab.folder / "packets", packets)

    def arrived(self):
        node, interface = self.sink
        link = json.loads(self.lab[node].run(f"ip -stats -json link show dev {interface}").stdout)[0]
        return link["stats64"]["rx"]["packets"]

    def offer(self, seconds, mpps=0):
        node, interface = self.source
        return self.lab[node].spawn("taskset", "-c", GENERATOR_CORE, TOOLS / "generate", interface,
                                    *self.packets, seconds, mpps * 1e6)

    def measure(self, seconds, mpps=0, meanwhile=lambda generator: {}):
        before = self.arrived()
        start, idle = time.monotonic(), idle_seconds(ROUTER_CORE)
        generator = self.offer(seconds, mpps)
        figures = meanwhile(generator)
        offered, errors = generator.communicate()
        busy = time.monotonic() - start - (idle_seconds(ROUTER_CORE) - idle)
        arrived = self.arrived() - before
        assert offered and arrived > 1000, f"only {arrived} packets arrived\n{errors}"
        return figures | {"mpps": arrived / seconds / 1e6, "offered": int(offered) / seconds / 1e6,
                          "core_ns": busy / arrived * 1e9}


def flows(work):
    return [workload.packet(work, flow) for flow in range(workload.FLOWS)]


def _between_veths(plan):
    return plan.host("source").host("sink").link("source:eth1", "r:in").link("r:out", "sink:eth1")


def _veth_rig(lab):
    return Rig(lab, ("source", "eth1"), ("sink", "eth1"), list(map(workload.framed, flows("End"))))


@contextlib.contextmanager
def kernel():
    """Plain IPv6 forwarding of the packets that End gets. The sink drops them for their MAC, like ours."""
    plan = Plan().host(
        "r", f"ip link set dev in address {workload.ROUTER_MAC}", "ip route add ::/0 via fe80::2 dev out",
        f"ip neighbor add fe80::2 lladdr {workload.SINK_MAC} dev out", forwarding=True)
    with Lab(_between_veths(plan)) as lab:
        mask = ",".join([f"{1 << ROUTER_CORE % 32:x}"] + ["0"] * (ROUTER_CORE // 32))
        lab["r"].sh(f"echo {mask} >/sys/class/net/in/queues/rx-0/rps_cpus")
        yield _veth_rig(lab)


@contextlib.contextmanager
def ethernet_router():
    with Lab(_between_veths(Plan().router("r", workload.config("End", "ethernet")))) as lab:
        pin(lab["r"].pid, ROUTER_CORE)
        yield _veth_rig(lab)


def _tun_rig(lab, pid, work):
    pin(pid, ROUTER_CORE)
    lab["r"].run("ip route add blackhole ::/0")
    return Rig(lab, ("r", "in"), ("r", "out"), flows(work))


@contextlib.contextmanager
def bare_relay():
    with Lab(Plan().host("r")) as lab:
        yield _tun_rig(lab, start_relay(lab["r"], "in", "out").pid, "H.Encaps.Red")


@contextlib.contextmanager
def tun_router(work, plain, more=""):
    config = workload.config(work, "tun") + more
    with Lab(Plan().router("r", config, before=f"export SRV6D_PLAIN_IO={int(plain)}")) as lab:
        yield _tun_rig(lab, lab["r"].pid, work)
