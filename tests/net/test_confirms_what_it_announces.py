"""Over random changes of routes and ports, a PE confirms exactly what it announces and forwards.

All three are seen from outside: by scripted BGP peers, by validation requests, and by packets. Nothing here
predicts which route wins.

    site =(eth1, eth2 routed; eth3, eth4 in an EVI; eth5 in VRF green; eth6 with BGP)= pe - far
"""

import contextlib
import ipaddress
import random
import re
import select
import time

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

import bgp_bytes as bgp
import evpn_bytes as evpn
import validation_messages as validation
from harness import Plan, wait_for
from scripted_peer import ScriptedPeer
from small_labs import commands_to, port_of

STEPS = 120
ESI = "00:11:22:33:44:55:66:77:88:99"
SID, FAR_SID, FAR_MAC, RD = "5f00:0:1:e000::", "5f00:0:4:e000::", "02:00:00:00:19:09", "65000:1"
PORTS = [f"eth{number}" for number in range(1, 7)]
GREEN_PORT, BGP_PORT, CORE = "eth5", "eth6", "core"
# Of each next hop, its subnet and host number. The last is behind another PE.
HOPS = {"eth1": (1, 2), "eth2": (2, 2), "eth3": (3, 3), "eth4": (3, 4), "eth5": (5, 2), "eth6": (6, 2),
        CORE: (3, 9)}
GATEWAYS = ["eth1", "eth2", "eth3", "eth4", CORE]


def address(family, subnet, host):
    return f"10.0.{subnet}.{host}" if family == 4 else f"fd00:a:{subnet}::{host}"


def network(family, subnet):
    return str(ipaddress.ip_network(f"{address(family, subnet, 0)}/{24 if family == 4 else 64}"))


def hop(family, name):
    return address(family, *HOPS[name])


def mac(name):
    return "02:00:00:00:0{}:0{}".format(*HOPS[name])


def family_of(prefix):
    return 6 if ":" in prefix else 4


def first_host(prefix):
    return str(ipaddress.ip_network(prefix)[9])


ROUTED = ["10.8.0.0/24", "10.8.1.0/24", "10.9.0.0/24", "fd00:8::/48", "fd00:8:1::/48", "fd00:9::/48"]
AGGREGATES = ["10.8.0.0/16", "10.9.0.0/16", "fd00:8::/32", "fd00:9::/32"]
# Each prefix to the addresses whose packets show whether it is forwarded.
TARGETS = {prefix: [first_host(prefix)] for prefix in ROUTED} | {
    whole: [first_host(part) for part in ROUTED
            if ipaddress.ip_address(first_host(part)) in ipaddress.ip_network(whole)] for whole in AGGREGATES
} | {network(family, subnet): [hop(family, name) for name in HOPS if HOPS[name][0] == subnet]
     for family in (4, 6) for subnet in (1, 2, 3, 6)}


def plan():
    def own(subnet):
        return f"address = {address(4, subnet, 1)}/24, {address(6, subnet, 1)}/64"

    made = Plan().router("pe", f"""
        [node]
        address = fd00::1
        router-id = 10.0.0.1
        [port core]
        type = ethernet
        device = eth9
        address = fd00:19::1/64
        neighbor = fd00:19::9 {FAR_MAC}
        [locator main]
        prefix = 5f00:0:1::/48
        [sid {SID}]
        behavior = End.DT46
        vrf = red
        [validation]
        enable = yes
        allow = fd00::/64
        rate = 100000
        [bgp]
        as = 65000
        [peer pes]
        accept = fd00:99::/64
        families = vpnv4 vpnv6 evpn
        [peer customers]
        vrf = red
        accept = 10.0.6.0/24
        as = 65100
        [vrf default]
        route = ::/0 via fd00:19::9
        [vrf red]
        rd = {RD}
        route-target = 65000:100
        import-target = 65000:200
        [vrf green]
        rd = 65000:2
        export-target = 65000:200
        [evi 3]
        route-target = 65000:3
        vrf = red
        {own(3)}
        [segment dual]
        esi = {ESI}
        election-wait = 50
    """).link("far:eth1", "pe:eth9", 1600)
    for name in PORTS:
        made.link(f"site:{name}", f"pe:{name}").add("pe", f"port {name}", "type = ethernet")
        if HOPS[name][0] != 3:
            made.add("pe", f"port {name}", f"vrf = {'green' if name == GREEN_PORT else 'red'}",
                     own(HOPS[name][0]),
                     *(f"neighbor = {hop(family, name)} {mac(name)}" for family in (4, 6)))
    made.add("pe", "port eth3", "evi = 3").add("pe", "port eth4", "evi = 3", "segment = dual")
    for name, place in ("eth3", "port eth3"), ("eth4", "port eth4"), (CORE, "sid 5f00:0:4:e003::"):
        made.add("pe", "evi 3", *(f"mac = {mac(name)} {place} ip {hop(family, name)}" for family in (4, 6)))
    made.host("far", f"ip link set eth1 address {FAR_MAC}", "ip address add fd00:19::9/64 dev eth1",
              "ip route add default via fd00:19::1", "ip route add local fd00:99::/64 dev lo")
    return made.host("site", f"ip link set {BGP_PORT} address {mac(BGP_PORT)}",
                     f"ip address add {hop(4, BGP_PORT)}/24 dev {BGP_PORT}")


class VpnPeer(ScriptedPeer):
    """`routes` has each RD and prefix."""

    def note_update(self, body):
        for route in bgp.read_update(body):
            self.routes.pop((route.rd, route.prefix), None)
            if route.attributes is not None:
                self.routes[route.rd, route.prefix] = route


def catch_up(peer):
    while select.select([peer.socket], [], [], 0)[0]:
        peer.read()


def prefix_routes(peer):
    """Each prefix that red announces in EVPN, to its ESI and gateway (RFC 9136 3.1)."""
    found = {}
    for nlri in peer.routes:
        if nlri[0] == 5 and nlri[2:10] == validation.rd(RD):
            size = 4 if nlri[1] == 34 else 16
            start, gateway = (ipaddress.ip_address(nlri[at:at + size]) for at in (25, 25 + size))
            found[f"{start}/{nlri[24]}"] = nlri[10:20].hex(), str(gateway) if int(gateway) else None
    return found


def indexes(prefix):
    """Every ESI and gateway that the prefix could be announced with."""
    return [(validation.NO_ESI, None), (ESI.replace(":", ""), None),
            *((validation.NO_ESI, hop(family_of(prefix), name)) for name in GATEWAYS)]


class Observer:
    """Sends a packet to each target, and asks about each prefix in each form."""

    def __init__(self, lab, stack):
        self.wires = {name: stack.enter_context(lab["site"].wire(name)) for name in PORTS}
        self.wires[CORE] = stack.enter_context(lab["far"].wire("eth1"))
        self.questions = [(prefix, index) for prefix in TARGETS for index in [None, *indexes(prefix)]]
        head = Ether(src=FAR_MAC, dst=port_of(lab["pe"], "core")["mac"])
        self.frames = [bytes(head / IPv6(src=FAR_SID, dst=SID) / self.packet(target))
                       for target in sorted({target for each in TARGETS.values() for target in each})]
        for number, (prefix, index) in enumerate(self.questions):
            asked = validation.evpn_prefix(RD, prefix, *index) if index else validation.vpn(RD, prefix)
            request = validation.request(SID, asked, head=number.to_bytes(2, "big") * 2)
            self.frames.append(bytes(head / request))

    @staticmethod
    def packet(target):
        """Red has no route to its source, so no error can carry it anywhere."""
        header = IPv6(src="fd00:77::1", dst=target) if ":" in target else IP(src="10.77.0.1", dst=target)
        return header / UDP(sport=9, dport=9) / f"<probe {target}>"

    def look(self):
        """The confirmed questions, and the port by which each target's packet left."""
        for wire in self.wires.values():
            wire.drain_bytes()
        self.wires[CORE].send(*self.frames)
        codes, exits = {}, {}

        def all_answered():
            for name, wire in reversed(self.wires.items()):
                for data in wire.drain_bytes():
                    if name == CORE and data[20] == 58 and data[54] == validation.REPLY:
                        codes[self.questions[int.from_bytes(data[58:60], "big")]] = data[55]
                    elif probe := re.search(rb"<probe (\S+)>", data):
                        if name == CORE or data[:6].hex(":") == mac(name):  # a flood reaches others too
                            exits[probe[1].decode()] = name
            return len(codes) == len(self.questions)

        wait_for(all_answered, "every request to be answered")
        assert set(codes.values()) <= {validation.PASSED, validation.MISMATCH}
        return {question for question, code in codes.items() if code == validation.PASSED}, exits


class World:
    """The PE, and all that changes its routes."""

    def __init__(self, lab, stack, rng):
        self.lab, self.stack, self.rng = lab, stack, rng
        self.command = stack.enter_context(commands_to(lab["pe"]))
        self.vpn = stack.enter_context(VpnPeer.call(lab["far"], "fd00:99::1", "fd00::1"))
        self.vpn.establish("10.9.0.1")
        self.evpn = stack.enter_context(evpn.EvpnPeer.call(lab["far"], "fd00:99::2", "fd00::1"))
        self.evpn.establish("10.9.0.2", families=[evpn.EVPN])
        self.written, self.green, self.learned, self.remote, self.down = {}, set(), set(), set(), set()
        self.call_customer()

    def call_customer(self):
        self.customer = self.stack.enter_context(
            ScriptedPeer.call(self.lab["site"], hop(4, BGP_PORT), address(4, 6, 1)))
        self.customer.establish("10.9.0.3", 65100, [bgp.IPV4, bgp.IPV6])

    def any_path(self, prefix):
        family = family_of(prefix)
        return self.rng.choice([
            *(f"gateway {hop(family, name)}" for name in GATEWAYS), f"via {hop(family, 'eth1')}",
            f"via {hop(family, 'eth3')}", f"via {hop(family, 'eth4')} esi {ESI}",
            f"gateway {hop(family, 'eth4')} esi {ESI}", "vrf green", f"sid {FAR_SID}"])

    def write(self, prefix, paths):
        if self.written.pop(prefix, None):
            self.command(f"route del red {prefix}")
        for path in paths:
            self.command(f"route add red {prefix} {path}")
            self.written[prefix] = paths
        return f"{prefix} is written as {paths}"

    def change_written(self):
        prefix = self.rng.choice(ROUTED)
        first, second = self.any_path(prefix), self.any_path(prefix)
        both = [first, f"{second} backup"] if first.split()[1] != second.split()[1] else [first]
        return self.write(prefix, self.rng.choice([[], [first], [f"{second} backup"], both, both]))

    def change_aggregate(self):
        return self.write(self.rng.choice(AGGREGATES), self.rng.choice([[], ["blackhole"], ["unreachable"]]))

    def toggle(self, members, choices):
        member = self.rng.choice(choices)
        members ^= {member}
        return member, member in members

    def change_green(self):
        prefix, is_new = self.toggle(self.green, ROUTED)
        self.command(f"route add green {prefix} via {hop(family_of(prefix), GREEN_PORT)}" if is_new
                     else f"route del green {prefix}")
        return f"green has {sorted(self.green)}"

    def await_received(self, peer, count):
        def received():
            return [each["received"] for each in self.lab["pe"].ctl("show bgp")["peers"]
                    if each.get("address") == peer.address]

        wait_for(lambda: received() == [count], f"{count} routes from {peer.address}")

    def change_learned(self):
        if BGP_PORT in self.down:
            return self.change_port()
        prefix, is_new = self.toggle(self.learned, ROUTED)
        family, nlri = bgp.family_of(prefix, vpn=False), bgp.nlri(prefix)
        attributes = bgp.path(65100) | {bgp.LOCAL_PREF: b""}
        offer = bgp.update(bgp.reach(family, hop(family_of(prefix), BGP_PORT), nlri), *attributes.values())
        self.customer.send(offer if is_new else bgp.update(bgp.unreach(family, nlri)))
        self.await_received(self.customer, len(self.learned))
        return f"the customer announces {sorted(self.learned)}"

    def change_remote(self):
        prefix, is_new = self.toggle(self.remote, ROUTED)
        attributes = bgp.vpn_path(bgp.service(FAR_SID), local_pref=self.rng.choice([40, 50, 100, 200]))
        self.vpn.send(bgp.vpn_update(prefix, "fd00::4", attributes) if is_new else bgp.update(
            bgp.unreach(bgp.family_of(prefix), bgp.nlri(prefix, bgp.rd(65000, 4)))))
        self.await_received(self.vpn, len(self.remote))
        return f"another PE announces {sorted(self.remote)}"

    def change_port(self):
        name, is_down = self.toggle(self.down, PORTS + sorted(self.down))
        self.command(f"port {'down' if is_down else 'up'} {name}")
        if name == BGP_PORT:
            self.learned.clear()
            if not is_down:
                self.call_customer()
        return f"down are {sorted(self.down)}"

    def change(self):
        return self.rng.choice([self.change_written] * 3 + [self.change_port] * 3 + [
            self.change_aggregate, self.change_green, self.change_learned, self.change_remote])()


def faults_of(world, prefix, confirmed, exits, index):
    """`index` is that of the prefix's IP Prefix route, or None."""
    announced = (validation.rd(RD), prefix) in world.vpn.routes
    ports = {exits[target] for target in TARGETS[prefix] if target in exits}
    # An aggregate is this PE's for its own customers' sake, not for those of the other PEs.
    forwarded = bool(ports - {CORE} if prefix in AGGREGATES else ports)
    imported = ports == {GREEN_PORT} and prefix in ROUTED and not announced
    passing = [each for each in indexes(prefix) if (prefix, each) in confirmed]
    may_lead_nowhere = prefix in AGGREGATES or any("vrf" in path for path in world.written.get(prefix, []))
    checks = {
        "is in only one of VPN and EVPN": announced != (index is not None),
        "is confirmed or denied wrongly":
            ((prefix, None) in confirmed) != (announced and forwarded or imported),
        "is confirmed with another index than it is announced with":
            not imported and passing != [index] * (announced and forwarded),
        "is announced and not forwarded": announced and not forwarded and not may_lead_nowhere,
        "reaches a customer and is not announced":
            prefix not in AGGREGATES and ports - {CORE, GREEN_PORT} and not announced,
        "leaves by another gateway than is announced":
            index and index[1] and {hop(family_of(prefix), port) for port in ports} != {index[1]},
    }
    return [f"{prefix} {fault}: announced {announced} {index}, confirmed {passing}, leaves by {ports}, "
            f"written {world.written.get(prefix)}" for fault, found in checks.items() if found]


def faults_now(world, observer, seen):
    confirmed, exits = observer.look()
    catch_up(world.vpn)
    catch_up(world.evpn)
    routes = prefix_routes(world.evpn)
    faults = [fault for prefix in TARGETS
              for fault in faults_of(world, prefix, confirmed, exits, routes.get(prefix))]
    if not faults:
        seen |= {exits[first_host(prefix)] for prefix in ROUTED if first_host(prefix) in exits}
        seen |= {("aggregate", (prefix, None) in confirmed) for prefix in AGGREGATES if prefix in routes}
    return faults


@pytest.mark.parametrize("seed", [1, 2])
def test_a_pe_confirms_exactly_what_it_announces_and_forwards(start_lab, seed):
    lab, history, seen = start_lab(plan()), [], set()
    with contextlib.ExitStack() as stack:
        world, observer = World(lab, stack, random.Random(seed)), Observer(lab, stack)
        for _ in range(STEPS):
            deadline = time.monotonic() + 10  # BGP may lag behind the tables
            while faults := faults_now(world, observer, seen):
                assert time.monotonic() < deadline, "\n".join([*history[-12:], *faults])
            history.append(world.change())
    assert seen == {*PORTS, CORE, ("aggregate", True), ("aggregate", False)}
