"""BGP where one route costs much: hundreds of paths for a prefix, a thousand VRFs, or a SID of its own."""

import contextlib
import struct
import time
from functools import partial
from pathlib import Path

import bgp_bytes as bgp
from bgp_feed import prefix_octets
from bgp_rigs import PEERS, ROUTER, Srv6dRig
from harness import wait_for
from results import Row, interleave, limited
from rigs import on_generator_core
from scripted_peer import ScriptedPeer
from size_parts import ROUNDS_MAX, megabytes
from stalls import Stalls, stall_row

PES, PREFIXES, IMPORTERS, IMPORTED = 300, 20, 1000, 5000
FIRST_PE, PER_UPDATE, PATIENCE = 0x100, 200, 60
SIDS, SMALL_CHANGES = 100_000, 50
UNUSED_TARGET = "64999:1"
PHASES = ("learning", "a reload of the same file", "a reload with one more importer", "withdrawing")


class LoadedRig(Srv6dRig):
    """All its VRFs import one target, and each PE has a session of its own."""

    def add_router(self, plan):
        super().add_router(plan)
        for vrf in range(1, self.importers):
            plan.add("r", f"vrf v{vrf}", "import-target = 65000:0")
        plan.add("r", "vrf late", f"import-target = {UNUSED_TARGET}").add("r", "vrf v0", "announce = none")
        plan.add("r", "peer pes", "accept = fd00:99::/64")
        plan.add("r", "vrf default", f"route = fd00:99::/64 via {PEERS[0]}")

    def __init__(self, importers, pes):
        super().__init__(1, range(FIRST_PE, FIRST_PE + pes))
        self.importers = importers

    def sessions(self):
        self.lab["peers"].run("ip route add local fd00:99::/64 dev lo")
        return [self.enter_context(ScriptedPeer.call(self.lab["peers"], f"fd00:99::{pe:x}", ROUTER))
                .establish("10.1.{}.{}".format(*divmod(pe, 256)), families=[bgp.VPNV4]) for pe in self.pes]

    def cpu_seconds(self):
        """Of the control loop."""
        return int(Path(f"/proc/{self.pid}/schedstat").read_text().split()[0]) / 1e9

    def received(self):
        return sum(peer["received"] for peer in self.controller.ask("show bgp")[0])

    def ask_each(self, commands):
        for command in commands:
            assert (last := self.controller.ask(command)[1])["status"] == "ok", last

    def reload(self):
        self.ask_each(["reload"])

    def await_rest(self, held, received):
        """It asks only a router that seems idle, so that asking adds little to the CPU time."""
        deadline = time.monotonic() + PATIENCE
        while True:
            before = self.cpu_seconds()
            time.sleep(0.1)
            counts = self.cpu_seconds() - before < 0.01 and (self.held(), self.received())
            if counts == (held, received):
                return
            assert time.monotonic() < deadline, f"it holds and has received {counts}, not {held, received}"


def _lists(pe, count):
    head = bytes([112, 0, 0, 0x31]) + bgp.rd(65000, pe)
    return [b"".join(head + prefix_octets(number) for number in range(first, min(count, first + PER_UPDATE)))
            for first in range(0, count, PER_UPDATE)]


def announcements(pe, count):
    """Each PE has a lower MED than those before it, so every route becomes the best."""
    attributes = bgp.vpn_path(bgp.service(f"5f00:0:{pe:x}:e000::"), bgp.target(65000, 0)) | {
        bgp.MED: bgp.attribute(bgp.OPTIONAL, bgp.MED, struct.pack("!I", 0xffff - pe))}
    return b"".join(bgp.update(bgp.reach(bgp.VPNV4, f"fd00::{pe:x}", routes), *attributes.values())
                    for routes in _lists(pe, count))


def _withdrawals(pe, count):
    return b"".join(bgp.update(bgp.unreach(bgp.VPNV4, routes)) for routes in _lists(pe, count))


def _life_of_routes(importers, pes, prefixes):
    """The CPU time includes that of answering the questions which look for stalls."""
    figures = {}

    @contextlib.contextmanager
    def phase(name, held, received):
        with Stalls(rig.router) as stalls:
            before = rig.cpu_seconds()
            yield
            rig.await_rest(held, received)
            figures[name, "cpu"] = rig.cpu_seconds() - before
        figures[name, "stall"] = stalls.ms

    with LoadedRig(importers, pes) as rig, on_generator_core():
        peers = rig.sessions()
        wait_for(lambda: sum(peer["state"] == "established" for peer in rig.controller.ask("show bgp")[0])
                 == pes, "the sessions")
        script = [(peer, announcements(pe, prefixes), _withdrawals(pe, prefixes))
                  for pe, peer in zip(rig.pes, peers)]
        with phase(PHASES[0], importers * prefixes, pes * prefixes):
            for peer, updates, _ in script:
                peer.send(updates)
        with phase(PHASES[1], importers * prefixes, pes * prefixes):
            rig.reload()
        rig.router.config = rig.router.config.replace(UNUSED_TARGET, "65000:0")
        with phase(PHASES[2], (importers + 1) * prefixes, pes * prefixes):
            rig.reload()
        with phase(PHASES[3], 0, 0):
            for peer, _, withdrawals in reversed(script):
                peer.send(withdrawals)
    return figures


def _rows(options, title, whole, tenth, cpu_max=None):
    samples = interleave(min(options.rounds, ROUNDS_MAX), {
        size: partial(_life_of_routes, *size) for size in (whole, tenth)})
    learning = samples[whole][PHASES[0], "cpu"]
    yield limited(f"BGP: {title}, CPU", "s", learning, cpu_max)
    yield Row("  against a tenth", "s", learning, "a tenth", samples[tenth][PHASES[0], "cpu"],
              less_is_better=True)
    for name in PHASES:
        yield stall_row(f"  {name}", samples[whole][name, "stall"])
        yield stall_row("    with a tenth", samples[tenth][name, "stall"])


def bgp_paths(options):
    yield from _rows(options, f"{PES} PEs announce the same {PREFIXES} prefixes",
                     (1, PES, PREFIXES), (1, PES // 10, PREFIXES), 0.3)
    yield from _rows(options, f"the same with {5 * PREFIXES} prefixes",
                     (1, PES, 5 * PREFIXES), (1, PES // 10, 5 * PREFIXES))


def bgp_importers(options):
    yield from _rows(options, f"{IMPORTERS:,} VRFs import {IMPORTED:,} routes",
                     (IMPORTERS, 1, IMPORTED), (IMPORTERS // 10, 1, IMPORTED))


def _with_sids(count, sids):
    """One route to an UPDATE, so that both kinds of table are learned alike."""
    head = bytes([112, 0, 0, 0x31]) + bgp.rd(65000, FIRST_PE)
    for number in range(count):
        function = 0x10000 + number % sids
        sid = f"5f00:0:{FIRST_PE:x}:{function >> 16:x}:{function & 0xffff:x}::"
        attributes = bgp.vpn_path(bgp.service(sid, structure=(32, 16, 32, 0, 0, 0)), bgp.target(65000, 0))
        yield bgp.update(bgp.reach(bgp.VPNV4, f"fd00::{FIRST_PE:x}", head + prefix_octets(number)),
                         *attributes.values())


class SidRig(LoadedRig):
    def add_router(self, plan):
        super().add_router(plan)
        plan.add("r", "port spare", "type = tun", "address = fd00:77::1/64")


def _small_changes(count, sids):
    changes = {"an unrelated route": ("route add default 5f00:0:9::/48 blackhole",
                                      "route del default 5f00:0:9::/48"),
               "a port's flap": ("port down spare", "port up spare"),
               "a reload of the same file": ("reload", "reload")}
    figures, updates = {}, b"".join(_with_sids(count, sids))
    with SidRig(1, 1) as rig, on_generator_core():
        (peer,) = rig.sessions()
        with Stalls(rig.router) as stalls:
            empty = megabytes(rig.pid, "VmRSS")
            peer.send(updates)
            rig.await_rest(count, count)
            figures["learning", "memory"] = megabytes(rig.pid, "VmRSS") - empty
        figures["learning", "stall"] = stalls.ms
        rig.router.config = rig.router.config.replace("[vrf default]\n",
                                                      "[vrf default]\nroute = 5f00:0:8::/48 blackhole\n")
        held = count + 1
        with Stalls(rig.router) as stalls:
            rig.reload()
            rig.await_rest(held, count)
        figures["route line", "stall"] = stalls.ms
        for name, commands in reversed(changes.items()):  # a command makes the file differ from the router
            with Stalls(rig.router) as stalls:
                rig.ask_each(commands)
                rig.await_rest(held, count)
            figures[name, "stall"] = stalls.ms
            before = rig.cpu_seconds()
            rig.ask_each(commands * SMALL_CHANGES)
            rig.await_rest(held, count)
            figures[name, "ms"] = (rig.cpu_seconds() - before) * 1000 / (2 * SMALL_CHANGES)
        rig.router.config += "[vrf new]\n"
        with Stalls(rig.router) as stalls:
            rig.reload()
            rig.await_rest(held, count)
        figures["changed", "stall"] = stalls.ms
    return figures


def bgp_sids(options):
    for count in (SIDS, SIDS // 10):
        samples = interleave(min(options.rounds, ROUNDS_MAX),
                             {sids: partial(_small_changes, count, sids) for sids in (count, 1)})
        each, one = samples[count], samples[1]
        yield stall_row(f"BGP: {count:,} routes with a SID each, learning", each["learning", "stall"])
        yield Row("  resident memory that the routes add", "MB", each["learning", "memory"], "one SID",
                  one["learning", "memory"], 4, 2, less_is_better=True)
        for name in (name for name, figure in each if figure == "ms"):
            yield Row(f"  {name}, CPU", "ms", each[name, "ms"], "one SID", one[name, "ms"], 1.5, 1,
                      less_is_better=True)
            yield stall_row(f"  {name}", each[name, "stall"])
        yield stall_row("  a reload with one more route", each["route line", "stall"])
        yield stall_row("  a reload with one more VRF", each["changed", "stall"])
