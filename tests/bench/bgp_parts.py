"""BGP beside BIRD and GoBGP: learning a table, reflecting one, and losing a PE."""

import contextlib
import select
import shlex
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bgp_feed import RD_HEAD, VRFS, feed, host, locator
from bgp_rigs import PEERS, BirdRig, GoBgpRig, Srv6dRig
from harness import wait_for
from results import Row, interleave
from rigs import on_generator_core
from size_parts import ROUNDS_MAX, megabytes

ROUTES, REFLECTED, CLIENTS, BEHIND_PE = 1_000_000, 100_000, 20, 100_000
FLOWS, LOST_PE, OTHER_PE = 32, 0x100, 0x101
PATIENCE = 300
ETHER_IP6, SID_NODE, INNER_DESTINATION = 0x86dd, slice(42, 44), slice(70, 74)


def _await_held(rig, count):
    """Gives the slowest answer's time. It asks ever less often, so that asking costs the router little."""
    start, slowest = time.monotonic(), 0
    while True:
        asked = time.monotonic()
        held = rig.held()
        slowest = max(slowest, time.monotonic() - asked)
        if held >= count:
            return slowest
        assert asked - start < PATIENCE, f"it holds only {held} of {count} routes"
        time.sleep(0.001 + (asked - start) / 50)


class Probes(contextlib.ExitStack):
    """Datagrams from srv6d's site to prefixes all over a table, and the far PEs that they leave for."""

    def __init__(self, rig, numbers):
        super().__init__()
        self._hosts = list(map(host, numbers))
        self._sender = self.enter_context(rig.router.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._wire = self.enter_context(rig.lab["peers"].socket(socket.AF_PACKET, socket.SOCK_RAW))

    def _arrivals(self, seconds):
        end = time.monotonic() + seconds
        while select.select([self._wire], [], [], max(0, end - time.monotonic()))[0]:
            frame = self._wire.recv(100)
            if frame[20] == socket.IPPROTO_IPIP:
                yield socket.inet_ntoa(frame[INNER_DESTINATION]), int.from_bytes(frame[SID_NODE], "big")

    def until_all_reach(self, pe=None):
        """Each flow is tried every millisecond until it gets there."""
        self._wire.bind(("eth1", ETHER_IP6))
        for _ in self._arrivals(0):
            pass
        waiting, deadline = set(self._hosts), time.monotonic() + PATIENCE
        while waiting:
            assert time.monotonic() < deadline, f"nothing arrives for {waiting}"
            for each in waiting:
                self._sender.sendto(b"", (each, 9))
            waiting -= {each for each, reached in self._arrivals(0.001) if pe in (None, reached)}


def _learn(make_rig, count):
    routes = feed(count)
    with make_rig() as rig, on_generator_core(), ThreadPoolExecutor(1) as pool:
        peer = rig.peer(0)
        probes = isinstance(rig, Srv6dRig) and rig.enter_context(Probes(rig, [count - 1]))
        start = time.monotonic()
        sending = pool.submit(peer.send, routes)
        slowest = _await_held(rig, count)
        sending.result()
        if probes:
            probes.until_all_reach()
        return {"seconds": time.monotonic() - start, "resident": megabytes(rig.pid, "VmRSS"),
                "answer": slowest * 1e3}


def _reflect(make_rig, count):
    routes = memoryview(feed(count))
    with make_rig() as rig, on_generator_core():
        sender, *clients = (rig.peer(number).socket for number in range(1 + CLIENTS))
        missing, tails = dict.fromkeys(clients, count), dict.fromkeys(clients, b"")
        sender.setblocking(False)
        start = time.monotonic()
        while missing:
            readable, writable, _ = select.select(missing, [sender] if routes else [], [], PATIENCE)
            assert readable or writable, f"the clients still miss {list(missing.values())} routes"
            if writable:
                routes = routes[sender.send(routes):]
            for client in readable:
                data = client.recv(1 << 20)
                assert data, "a client lost its session"
                data = tails[client] + data
                missing[client] -= data.count(RD_HEAD)
                tails[client] = data[1 - len(RD_HEAD):]
                if missing[client] <= 0:
                    del missing[client]
            time.sleep(0.001)  # or the router pays for waking us at each of its writes
        return {"seconds": time.monotonic() - start}


def _lose_pe(count):
    """The PE that is lost was the better one, so the other's paths were not in use."""
    def gap(tell):
        probes.until_all_reach(LOST_PE)
        start = time.monotonic()
        tell()
        probes.until_all_reach(OTHER_PE)
        return (time.monotonic() - start) * 1e3

    def change_underlay(verb):
        rig.controller.send(f"route {verb} default {locator(LOST_PE)} via {PEERS[0]}")

    def await_rest():
        wait_for(lambda: _is_idle(rig.pid), "the router to rest", PATIENCE)

    with Srv6dRig(1, [LOST_PE, OTHER_PE]) as rig, on_generator_core():
        probes = rig.enter_context(Probes(rig, range(count // FLOWS - 1, count, count // FLOWS)))
        lost, other = rig.peer(0), rig.peer(1)
        other.send(feed(count, (OTHER_PE,), 1))
        lost.send(feed(count, (LOST_PE,), 1, local_pref=200))
        await_rest()
        locator_gap = gap(partial(change_underlay, "del"))
        change_underlay("add")
        await_rest()
        return {"locator": locator_gap, "session": gap(lost.socket.close)}


def _is_idle(pid):
    def ticks():
        with open(f"/proc/{pid}/stat") as stat:
            return sum(map(int, stat.read().rpartition(")")[2].split()[11:13]))

    before = ticks()
    time.sleep(0.2)
    return ticks() - before <= 1


class ReleaseRig(Srv6dRig):
    """Another build's daemon in our seat."""

    def __init__(self, daemon):
        super().__init__(VRFS)
        self.daemon = daemon

    def add_router(self, plan):
        super().add_router(plan)
        plan.nodes["r"]["cmd"] = plan.nodes["r"]["cmd"].replace("srv6d", shlex.quote(str(self.daemon)), 1)


def bgp_release(options):
    if not options.release:
        return
    rigs = {"ours": partial(Srv6dRig, VRFS),
            "release": partial(ReleaseRig, options.release.resolve().parents[1] / "srv6d")}
    for count in (ROUTES, ROUTES // 10):
        samples = interleave(2 * options.rounds,
                             {name: partial(_learn, rig, count) for name, rig in rigs.items()})
        yield Row(f"BGP: {count:,} VPN routes, to forwarding", "s", samples["ours"]["seconds"], "release",
                  samples["release"]["seconds"], 1.05 if count == ROUTES else None, 1, less_is_better=True)


def _beside_others(options, trial, srv6d, count):
    """GoBGP takes only the tenth: the whole would take it minutes."""
    trials = {(name, share): partial(trial, rig, count // share)
              for name, rig in (("srv6d", srv6d), ("BIRD", BirdRig)) for share in (1, 10)}
    trials["GoBGP", 10] = partial(trial, GoBgpRig, count // 10)
    return interleave(min(options.rounds, ROUNDS_MAX), trials)


def _rows(work, unit, samples, figure, must, aim, tenth_must=None):
    whole, tenth = (samples["srv6d", share][figure] for share in (1, 10))
    yield Row(work, unit, whole, "BIRD", samples["BIRD", 1][figure], must, aim, less_is_better=True)
    yield Row("  against a tenth of the size", unit, whole, "a tenth", tenth, 10, less_is_better=True)
    yield Row("  the same for BIRD", unit, samples["BIRD", 1][figure], "a tenth", samples["BIRD", 10][figure],
              less_is_better=True)
    for name, most in (("BIRD", tenth_must), ("GoBGP", None)):
        yield Row("  the tenth", unit, tenth, name, samples[name, 10][figure], most, less_is_better=True)


def bgp_learn(options):
    samples = _beside_others(options, _learn, partial(Srv6dRig, VRFS), ROUTES)
    yield from _rows(f"BGP: {ROUTES:,} VPN routes, to forwarding", "s", samples, "seconds", 0.6, 0.4, 0.9)
    yield from _rows("BGP: resident with them", "MB", samples, "resident", 1, 0.7, 1)
    yield Row("BGP: the slowest control answer meanwhile", "ms", samples["srv6d", 1]["answer"], "BIRD",
              samples["BIRD", 1]["answer"], less_is_better=True)


def bgp_reflect(options):
    samples = _beside_others(options, _reflect, Srv6dRig, REFLECTED)
    yield from _rows(f"BGP: {REFLECTED:,} routes to {CLIENTS} clients", "s", samples, "seconds", 1, 0.5)


def bgp_failover(options):
    sizes = (BEHIND_PE // 10, BEHIND_PE, BEHIND_PE * 10)
    samples = interleave(min(options.rounds, ROUNDS_MAX), {size: partial(_lose_pe, size) for size in sizes})
    for figure in ("locator", "session"):
        tenth, whole, tenfold = (samples[size][figure] for size in sizes)
        yield Row(f"BGP gap: {BEHIND_PE:,} routes lose their {figure}", "ms", whole, must=50,
                  less_is_better=True)
        yield Row("  a tenth of them", "ms", tenth)
        yield Row("  ten times as many (the aim is 50)", "ms", tenfold)
