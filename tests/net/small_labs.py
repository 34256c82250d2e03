"""The smallest labs that exercise devices and the daemon, and what their tests have in common."""

import contextlib
import json
import os
import select
import signal
import socket
import struct
import threading
import time
from pathlib import Path

from harness import Plan, wait_for

PLAIN_IO = os.environ.get("SRV6D_PLAIN_IO", "0") not in ("", "0")
SO_RCVBUFFORCE = 33
WEST, EAST = ("fd00:a::2", "192.0.2.2"), ("fd00:b::2", "198.51.100.2")
HOST_SETUP = ("ip address add fd00:a::2/64 dev eth1", "ip address add 192.0.2.2/24 dev eth1",
              "ip route add default via fd00:a::1", "ip route add default via 192.0.2.1")
WEST_PORT = """
[port west0]
type = ethernet
device = eth1
address = fd00:a::1/64, 192.0.2.1/24
"""
EAST_PORT = """
[port east0]
type = tun
address = fd00:b::1/64, 198.51.100.1/24
host-address = fd00:b::2/64, 198.51.100.2/24
host-route = fd00:a::/64, 192.0.2.0/24
"""
NODE = "[node]\naddress = fd00::1\n"


def one_router(mtu=1500):
    """The host is WEST, by an ethernet port. EAST is the router's own kernel, by a tun port."""
    plan = Plan().host("host", *HOST_SETUP).router("r", NODE + WEST_PORT + EAST_PORT)
    return plan.link("host:eth1", "r:eth1", mtu)


def two_pes(core=lambda n: "type = ethernet\ndevice = eth2", mtu=1540):
    """The same with SRv6 between the two ports. core(n) is the start of PE n's core port."""
    plan = Plan().host("host", *HOST_SETUP)
    for n, far, site, remote in ((1, 2, WEST_PORT, EAST), (2, 1, EAST_PORT, WEST)):
        plan.router(f"pe{n}", f"""
            [node]
            address = fd00::{n}
            [sid 5f00:0:{n}:e000::]
            behavior = End.DT46
            vrf = red
            [vrf default]
            route = ::/0 via fd00:12::{far}
            [vrf red]
            route = {remote[0][:-1]}/64 sid 5f00:0:{far}:e000::
            route = {remote[1][:-1]}0/24 sid 5f00:0:{far}:e000::
        """, f"ip address add 10.0.0.{n}/24 dev eth2")
        plan.configs[f"pe{n}"] += f"{site}vrf = red\n[port core0]\n{core(n)}\naddress = fd00:12::{n}/64\n"
    return plan.link("host:eth1", "pe1:eth1", mtu - 40).link("pe1:eth2", "pe2:eth2", mtu + 100)


def _memif(*lines):
    return lambda n: "\n".join(["type = memif", "mtu = 9040", *["role = server"] * (n == 1), *lines])


CORE_LINKS = {
    "ethernet": lambda n: "type = ethernet\ndevice = eth2\nmtu = 9040",
    "xdp": lambda n: "type = ethernet\ndevice = eth2\nmtu = 3000\nio = xdp",
    "udp": lambda n: f"type = udp\nmtu = 9040\nlocal = 0.0.0.0:4000\nremote = 10.0.0.{3 - n}:4000",
    "memif": _memif(),
    "memif-ip": _memif("mode = ip"),
}


def two_pes_over(kind):
    """The sites have MTU 9000."""
    plan = two_pes(CORE_LINKS[kind], mtu=9040).add("pe2", "port east0", "mtu = 9000")
    if kind == "xdp":
        plan.set_mtu(3100, "pe1:eth2")
    if "memif" in kind:
        plan.links.append({"type": "memif", "endpoints": ["pe1:core0", "pe2:core0"]})
    return plan


def port_of(node, name):
    return next(port for port in node.ctl("show ports")["ports"] if port["name"] == name)


def await_port(node, name, **wanted):
    wait_for(lambda: wanted.items() <= port_of(node, name).items(), f"port {name} to have {wanted}")


def counters_of(node):
    return node.ctl("show counters")["counters"]


def process_status(pid):
    return dict(line.split(":\t", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())


def threads_of(router):
    """The status of each. Those that close devices come and go."""
    pid, found = router.pid, []
    for task in os.listdir(f"/proc/{pid}/task"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            found.append(process_status(f"{pid}/task/{task}"))
    return found


@contextlib.contextmanager
def stopped(router):
    """What is sent meanwhile waits for it."""
    router.signal(signal.SIGSTOP)
    try:
        wait_for(lambda: all(each["State"][0] == "T" for each in threads_of(router)), "every thread to stop")
        yield
    finally:
        router.signal(signal.SIGCONT)


@contextlib.contextmanager
def commands_to(node):
    """A function that runs a command over one connection, for tests that give hundreds."""
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rw") as stream:
        connection.settimeout(30)
        connection.connect(str(node.socket_path))

        def command(text):
            print(json.dumps({"command": text}), file=stream, flush=True)
            while "status" not in (reply := json.loads(stream.readline())):
                pass
            assert reply["status"] == "ok", reply

        yield command


def udp_socket(node, address=None):
    made = node.socket(kind=socket.SOCK_DGRAM)
    with contextlib.suppress(PermissionError):
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        made.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
    made.bind((address or "::", 0))
    made.settimeout(10)
    return made


class Echoes(threading.Thread):
    """In a `with`: numbered datagrams of several flows go there and back, a bounded number in flight.

    Leaving it asserts that none was lost or doubled, and with `in_order` that none overtook its flow.
    """

    FLOWS, BURST = 24, 6  # so many flows that chance never puts them all on one worker

    def __init__(self, near, far, address, in_order=True):
        super().__init__()
        self.clients = [udp_socket(near) for _ in range(self.FLOWS)]
        self.server = udp_socket(far, address)
        self.in_order, self.rounds, self.failure, self.ending = in_order, 0, None, False

    def __enter__(self):
        self.start()
        self.await_rounds(1)
        return self

    def __exit__(self, *_):
        self.ending = True
        self.join()
        doubled = select.select([self.server, *self.clients], [], [], 0)[0]
        for each in (self.server, *self.clients):
            each.close()
        assert not self.failure and not doubled, f"in round {self.rounds}: {self.failure!r}"

    def await_rounds(self, count):
        wanted = self.rounds + count
        wait_for(lambda: self.failure or self.rounds >= wanted, "traffic to flow")

    def run(self):
        try:
            while not self.ending:
                self._round([struct.pack("!II", self.rounds, number) for number in range(self.BURST)])
                self.rounds += 1
        except (AssertionError, OSError) as failure:
            self.failure = failure

    def _round(self, datagrams):
        for datagram in datagrams:
            for client in self.clients:
                client.sendto(datagram, self.server.getsockname())
        for _ in range(self.FLOWS * self.BURST):
            self.server.sendto(*self.server.recvfrom(64))
        for client in self.clients:
            received = [client.recv(64) for _ in datagrams]
            assert (received if self.in_order else sorted(received)) == datagrams


def sleeps(node, seconds=0.3):
    """Whether no thread of the daemon wakes for this long."""
    def switches():
        return [process_status(f"{pid}/task/{task}")["voluntary_ctxt_switches"]
                for task in os.listdir(f"/proc/{pid}/task")]

    pid = node.pid
    before = switches()
    time.sleep(seconds)
    return switches() == before
