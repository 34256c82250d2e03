"""EVPN by BGP: the gap when a dual-homed site loses a link, floods meanwhile, and many MACs."""

import contextlib
import fcntl
import select
import socket
import struct
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import bgp_bytes as bgp
import evpn_bytes as evpn
from evpn_labs import EXPERIMENT, SILENT, ask, bgp_plan, find, forwarders
from harness import Lab, Plan, wait_for
from results import Row, interleave, limited
from size_parts import megabytes
from stalls import Stalls, stall_row

BEHIND_SITE, LEARNED = (10, 10_000), 100_000
FLOWS, BURST, INTERVAL, ROUNDS_MAX = 10, 500, 0.001, 3
EVERYONE, FAR_HOST = b"\xff" * 6, b"\2\1\0\0\0\0"
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
HEALED = ["self", "fd00::1"]
MACS_PER_EVI = 100
# BGP's table keeps its entries for the next routes, and the port the buffers that the UPDATEs have touched.
KEPT_PERCENT_MAX = 35
LONE_PE = """
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    address = fd00:19::1/64
    [locator main]
    prefix = 5f00:0:1::/48
    [bgp]
    as = 65000
    [peer far]
    accept = fd00:19::/64
    [vrf default]
    route = fd00::/64 via fd00:19::9
    route = 5f00:0:9::/48 via fd00:19::9
"""


def _mac(number):
    return b"\2\0" + number.to_bytes(4, "big")


def _frame(destination, source, flow=0, serial=0):
    return destination + source + struct.pack("!HHI40x", EXPERIMENT, flow, serial)


class Rig(contextlib.ExitStack):
    """The lab with raw sockets in place of its hosts: `site` has one for each link of ce1."""

    def __init__(self, wait):
        super().__init__()
        plan = bgp_plan(wait).host("ce1")
        plan.nodes["ce1"]["sysctls"] = SILENT
        self.lab = self.enter_context(Lab(plan))
        self.site = [self._open("ce1", link) for link in ("eth1", "eth2")]
        self.near, self.far = self._open("m", "at1"), self._open("m", "at3")
        self.await_health()

    def _open(self, node, link):
        made = self.enter_context(self.lab[node].socket(socket.AF_PACKET, socket.SOCK_RAW))
        made.bind((link, EXPERIMENT))
        return made

    def await_health(self):
        wait_for(lambda: forwarders(self.lab, "ce1") == HEALED
                 and len(self.evi("pe3")["aliases"]) == 2, timeout=60)

    def evi(self, pe):
        return find(self.lab[pe], "show evis", evi=10)

    def set_first_link(self, up):
        fcntl.ioctl(self.site[0], SIOCSIFFLAGS, struct.pack("16sH22x", b"eth1", IFF_UP * up))

    def teach(self, wire, count):
        """PE1 learns them as fast as it takes frames, and the time until PE3 has them all is returned."""
        known, start = self.evi("pe1")["macs"], time.monotonic()
        for first in range(0, count, BURST):
            last = min(first + BURST, count)
            for number in range(first, last):
                wire.send(_frame(_mac(0), _mac(number)))
            while self.evi("pe1")["macs"] < known + last - BURST:
                assert time.monotonic() - start < 60, "PE1 has lost frames"
        wait_for(lambda: self.evi("pe3")["macs"] >= known + count, timeout=60)
        return time.monotonic() - start

    def receive(self, wires, until):
        """Each frame's flow and serial, with the wire that it came by."""
        while ready := select.select(wires, [], [], max(0, until - time.monotonic()))[0]:
            for wire in ready:
                with contextlib.suppress(OSError):  # its link is down
                    yield wire, *struct.unpack_from("!HI", wire.recv(64), 14)


def _gap(count):
    """The longest that a unicast flow or the broadcast goes without a frame, sent every millisecond."""
    with Rig(wait=200) as rig:
        rig.teach(rig.site[0], count)
        targets = [EVERYONE, *(_mac(flow * count // FLOWS) for flow in range(FLOWS))]
        arrivals, start = defaultdict(list), time.monotonic()
        for tick in range(500):
            for flow, target in enumerate(targets):
                rig.far.send(_frame(target, FAR_HOST, flow))
            if tick == 100:
                rig.set_first_link(False)
            for _, flow, _ in rig.receive(rig.site, start + (tick + 1) * INTERVAL):
                arrivals[flow].append(time.monotonic())
        end = time.monotonic()
    times = ([start, *arrivals[flow], end] for flow in range(len(targets)))
    return {"ms": 1000 * max(later - earlier for each in times for earlier, later in zip(each, each[1:]))}


def evpn_cut(options):
    samples = interleave(min(options.rounds, ROUNDS_MAX),
                         {count: partial(_gap, count) for count in BEHIND_SITE})
    for count in BEHIND_SITE:
        yield limited(f"EVPN by BGP: gap at a cut, {count:,} MACs", "ms", samples[count]["ms"], 50)


def _wrong_copies(rig, change):
    """Broadcasts go to the site and from it on each link, while `change` runs. Counts doubles and loops."""
    seen, looped, serial = Counter(), 0, 0
    with ThreadPoolExecutor(1) as pool:
        changing = pool.submit(change)
        while not changing.done():
            serial += 1
            for flow, wire in enumerate([rig.far, *rig.site]):
                with contextlib.suppress(OSError):
                    wire.send(_frame(EVERYONE, _mac(flow) if flow else FAR_HOST, flow, serial))
            for wire, flow, number in rig.receive([rig.far, *rig.site], time.monotonic() + INTERVAL):
                looped += (wire is rig.far) == (flow == 0)
                seen[flow, number] += 1
        changing.result()
    assert {flow for flow, _ in seen} >= {0, 2}, "no broadcast arrived"
    return looped + sum(count - 1 for count in seen.values())


def evpn_floods(options):
    def then(step, condition):
        time.sleep(0.2)
        step()
        condition()
        time.sleep(0.2)

    def await_takeover():
        wait_for(lambda: forwarders(rig.lab, "ce1")[1] == "self")

    with Rig(wait=1000) as rig:
        changes = {"start": partial(then, rig.lab["pe1"].restart, rig.await_health),
                   "cut": partial(then, partial(rig.set_first_link, False), await_takeover),
                   "repair": partial(then, partial(rig.set_first_link, True), rig.await_health)}
        rounds = [{name: _wrong_copies(rig, change) for name, change in changes.items()}
                  for _ in range(min(options.rounds, ROUNDS_MAX))]
    for name in changes:
        yield limited(f"EVPN by BGP: broadcasts doubled or looped at a {name}", "frames",
                      [sum(each[name] for each in rounds)], 0)


def _learn():
    with Rig(wait=200) as rig:
        return {"seconds": rig.teach(rig.near, LEARNED)}


def evpn_learn(options):
    samples = interleave(min(options.rounds, ROUNDS_MAX), {"srv6d": _learn})
    yield limited(f"EVPN by BGP: {LEARNED:,} MACs reach a second PE", "s", samples["srv6d"]["seconds"], 5)


def _mac_updates(macs, evis):
    """The UPDATEs that announce the MACs, spread evenly over the EVIs, and those that withdraw them."""
    announcements, withdrawals = [], []
    for first in range(0, macs, MACS_PER_EVI):
        evi = 1 + first // MACS_PER_EVI % evis
        routes = b"".join(evpn.mac_ip(bgp.rd(65009, evi), _mac(number).hex())
                          for number in range(first, first + MACS_PER_EVI))
        announcements.append(evpn.announce(routes, "fd00::9", bgp.target(65000, evi),
                                           evpn.layer2(f"5f00:0:9:{evi:x}::")))
        withdrawals.append(evpn.withdraw(routes))
    return announcements, withdrawals


def _cpu_ms_when_idle(router):
    """The control loop's CPU time, once it has all but stood still for longer than its reclaiming takes."""
    def used():
        return int(Path(f"/proc/{router.pid}/schedstat").read_text().split()[0]) / 1e6

    while True:
        before = used()
        time.sleep(0.25)
        if used() - before < 0.5:
            return before


def _reload_cpu_ms(router):
    before = _cpu_ms_when_idle(router)
    ask(router, "reload")
    return _cpu_ms_when_idle(router) - before


def _hold_macs(macs, evis):
    plan = Plan().router("pe", LONE_PE).host("far", "ip address add fd00:19::9/64 dev eth1 nodad")
    for evi in range(1, evis + 1):
        plan.add("pe", f"evi {evi}", f"route-target = 65000:{evi}")
    announcements, withdrawals = _mac_updates(macs, evis)
    with Lab(plan.link("far:eth1", "pe:eth1")) as lab, \
            evpn.EvpnPeer.call(lab["far"], "fd00:19::9", "fd00:19::1") as peer:
        pe = lab["pe"]

        def await_macs(count):
            wait_for(lambda: sum(evi["macs"] for evi in ask(pe, "show evis")) == count, timeout=60)

        peer.establish("10.0.0.9", families=[evpn.EVPN])
        peer.read_until(lambda: len(peer.routes) == evis)
        await_macs(0)
        empty_reload, empty = _reload_cpu_ms(pe), megabytes(pe.pid, "RssAnon")
        with Stalls(pe) as learning:
            peer.send(*announcements)
            await_macs(macs)
        full_reload, full = _reload_cpu_ms(pe), megabytes(pe.pid, "RssAnon")
        resident = megabytes(pe.pid, "VmRSS")
        with Stalls(pe) as reloading:
            ask(pe, "reload")
            time.sleep(0.5)
        with Stalls(pe) as forgetting:
            peer.send(*withdrawals)
            await_macs(0)
            time.sleep(0.5)
        return {"resident": resident, "kept": 100 * (megabytes(pe.pid, "RssAnon") - empty) / (full - empty),
                "reload_ms": max(0, full_reload - empty_reload), "learning": learning.ms,
                "reloading": reloading.ms, "forgetting": forgetting.ms}


def evpn_evis(options, sizes=(LEARNED // 10, LEARNED)):
    for macs in sizes:
        evis = macs // MACS_PER_EVI
        samples = interleave(min(options.rounds, ROUNDS_MAX),
                             {count: partial(_hold_macs, macs, count) for count in (evis, 1)})
        yield Row(f"{macs:,} MACs in {evis:,} EVIs: memory", "MB", samples[evis]["resident"], "one EVI",
                  samples[1]["resident"], must=2, less_is_better=True)
        for count, figures in samples.items():
            work = f"{macs:,} MACs in " + (f"{count:,} EVIs" if count > 1 else "one EVI")
            yield limited(f"{work}: memory not given back", "%", figures["kept"], KEPT_PERCENT_MAX)
            yield limited(f"{work}: their CPU time in a reload", "ms", figures["reload_ms"], 10)
            for phase in ("learning", "reloading", "forgetting"):
                yield stall_row(f"{work}, {phase}", figures[phase])
