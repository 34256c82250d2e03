"""What a customer loses in the ring lab when a link or a router fails, and when a link comes back."""

import contextlib
import select
import socket
import subprocess
import time

from harness import Lab, Plan, wait_for
from isis_labs import bfd_states, mute_rules, ports

FLOWS, INTERVAL, PORT = 8, 0.001, 7000
SITES = {"ce1": "192.0.2.2", "ce2": "198.51.100.2"}
LINK = {"p1": "eth2", "p2": "eth1"}
# For each kind of fault: what cuts the link, and what mends it.
CARRIER = ({"p1": ("ip", "link", "set", "eth2", "down")}, {"p1": ("ip", "link", "set", "eth2", "up")})
SILENCE = ({node: ("nft", mute_rules(interface)) for node, interface in LINK.items()},
           dict.fromkeys(LINK, ("nft", "delete table netdev cut")))


class Streams(contextlib.ExitStack):
    """Flows in both directions between the sites, each of one datagram a millisecond."""

    def __init__(self, lab, sites=SITES):
        super().__init__()
        self._servers, self._clients = [], []
        self._family = socket.AF_INET6 if ":" in sites["ce1"] else socket.AF_INET
        for (near, address), far in zip(sites.items(), reversed(sites)):
            self._servers.append(self._bound(lab[near], PORT))
            self._clients += [(self._bound(lab[far], PORT + 1 + flow), address) for flow in range(FLOWS)]

    def _bound(self, node, port):
        made = self.enter_context(node.socket(self._family, socket.SOCK_DGRAM))
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        made.bind(("", port))
        return made

    def _receive(self, arrivals, until):
        while ready := select.select(self._servers, [], [], max(0, until - time.monotonic()))[0]:
            for server in ready:
                arrivals[server.recv(1)[0]].append(time.monotonic())

    def run(self, seconds, event):
        """The event comes after a tenth of a second. Gives any flow's longest gap, and the packets lost."""
        arrivals, start, ticks = [[] for _ in self._clients], time.monotonic(), round(seconds / INTERVAL)
        for tick in range(ticks):
            for flow, (client, address) in enumerate(self._clients):
                client.sendto(bytes([flow]), (address, PORT))
            if tick == 100:
                event()
            self._receive(arrivals, start + (tick + 1) * INTERVAL)
        end = time.monotonic()
        self._receive(arrivals, end + 0.1)
        times = ([start, *each, end] for each in arrivals)
        return (max(later - earlier for each in times for earlier, later in zip(each, each[1:])),
                sum(ticks - len(each) for each in arrivals))


def armed(node, *command, **options):
    """A command that waits for `fire`, so that no fork falls into the measurement."""
    process = node.spawn("sh", "-c", 'echo; read _; exec "$@"', "sh", *command, stdin=subprocess.PIPE,
                         **options)
    process.stdout.readline()
    return process


def fire(processes):
    for process in processes:
        process.stdin.close()


def _is_whole(lab):
    return (all(bfd_states(node) == ["up", "up"] for node in lab.routers)
            and len(ports(lab["pe1"], "5f00:0:2::/48")) == len(ports(lab["pe2"], "5f00:0:1::/48")) == 2)


def _crossed(lab):
    """The packets that have crossed the link, in the direction that had fewer."""
    return min(int(lab[node].run(f"cat /sys/class/net/{interface}/statistics/rx_packets").stdout)
               for node, interface in LINK.items())


def _across(lab, streams, seconds, commands):
    processes = [armed(lab[node], *command) for node, command in commands.items()]
    figures = streams.run(seconds, lambda: fire(processes))
    assert not any(process.wait() for process in processes)
    return figures


def cut_and_mend(fault, bfd_interval):
    plan = Plan.shipped("ring")
    plan.add("p1", "port east", f"bfd-interval = {bfd_interval}", "hello-interval = 1")
    plan.add("p2", "port west", f"bfd-interval = {bfd_interval}", "hello-interval = 1")
    with Lab(plan) as lab, Streams(lab) as streams:
        wait_for(lambda: _is_whole(lab) and lab["ce1"].ping(SITES["ce2"], wait=0.3), "the ring", 30)
        streams.run(0.5, lambda: None)
        assert _crossed(lab) > 500, "no flow takes the link"
        gap, _ = _across(lab, streams, 1, fault[0])
        assert ports(lab["pe1"], "5f00:0:2::/48") == ["south"]
        before = _crossed(lab)
        _, lost = _across(lab, streams, 3, fault[1])
        assert _is_whole(lab) and _crossed(lab) > before + 500, "no flow has come back to the link"
    return {"ms": gap * 1000, "lost": lost}


def kill_router():
    """p2 loses both its links. The kernel takes one after the other, so the gap may hold two of its waits."""
    plan = Plan.shipped("ring")
    for node in plan.configs:
        plan.add(node, "isis", "protect = node")
    with Lab(plan) as lab, Streams(lab) as streams:
        wait_for(lambda: _is_whole(lab) and lab["ce1"].ping(SITES["ce2"], wait=0.3), "the ring", 30)
        for device in "eth1", "eth2":
            lab["p2"].run(f"ip link set {device} group 7")
        streams.run(0.5, lambda: None)
        assert _crossed(lab) > 500, "no flow takes the router"
        gap, _ = _across(lab, streams, 1, {"p2": ("ip", "link", "set", "group", "7", "down")})
        assert ports(lab["pe1"], "5f00:0:2::/48") == ["south"]
    return gap * 1000
