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


@contextlib.contextmanager
def on_generator_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {GENERATOR_CORE})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def idle_seconds(core):
    ticks = re.search(rf"(?m)^cpu{core} (.*)", Path("/proc/stat").read_text())[1].split()
    return sum(map(int, ticks[3:5])) / os.sysconf("SC_CLK_TCK")


def _busy_since(start, idle):
    return time.monotonic() - start - (idle_seconds(ROUTER_CORE) - idle)


def _figures(offered, arrived, seconds, busy):
    """`per_core` is the rate that a whole core would give, whatever the generator can offer."""
    assert arrived > 1000, f"only {arrived} packets arrived"
    return {"mpps": arrived / seconds / 1e6, "offered": offered / seconds / 1e6,
            "per_core": arrived / max(busy, 0.01) / 1e6}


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

    @on_generator_core()
    def measure(self, seconds, mpps=0, meanwhile=lambda generator: {}):
        before = self.arrived()
        start, idle = time.monotonic(), idle_seconds(ROUTER_CORE)
        generator = self.offer(seconds, mpps)
        figures = meanwhile(generator)
        offered, errors = generator.communicate()
        busy = _busy_since(start, idle)
        assert offered, errors
        return figures | _figures(int(offered), self.arrived() - before, seconds, busy)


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


def _start(plan, config, bare):
    """With `bare`, the node "r" is idle, and _pin_forwarder() starts the relay."""
    return plan.host("r") if bare else plan.router("r", config)


def _pin_forwarder(lab, config, bare):
    if not bare:
        return pin(lab["r"].pid, ROUTER_CORE)
    (lab.folder / "bare.conf").write_text(config)
    relay = lab["r"].spawn(TOOLS / "bare", "bare.conf")
    assert relay.stdout.readline(), relay.stderr.read()
    pin(relay.pid, ROUTER_CORE)


@contextlib.contextmanager
def ethernet_ports(io, bare=False):
    config = workload.config("End", "ethernet", io=io)
    with Lab(_between_veths(_start(Plan(), config, bare))) as lab:
        _pin_forwarder(lab, config, bare)
        yield _veth_rig(lab)


@contextlib.contextmanager
def tun_ports(work, io, bare=False, more=""):
    config = workload.config(work, "tun", io=io) + more
    with Lab(_start(Plan(), config, bare)) as lab:
        _pin_forwarder(lab, config, bare)
        lab["r"].run("ip route add blackhole ::/0")
        yield Rig(lab, ("r", "in"), ("r", "out"), flows(work))


def is_possible(io):
    """Whether this machine and this user may have ports with that `io`."""
    try:
        with ethernet_ports(io) if io == "xdp" else tun_ports("End", io):
            return True
    except AssertionError as error:
        if f"`io = {io}`" not in str(error):
            raise
        print(f"No row has io = {io}: {str(error).splitlines()[-1].strip()}")
        return False
