"""A PE confirms exactly the EVPN routes of types 1 to 3 that it announces and forwards, whatever happens.

What it announces is read from its UPDATEs, and what it forwards from real frames.
"""

import contextlib
import itertools
import random
import select
import socket
import struct
from collections import namedtuple

import pytest

import bgp_bytes as bgp
import evpn_bytes as evpn
import validation_messages as validation
from bgp_checks import await_equal
from evpn_labs import EXPERIMENT, SILENT, arp, ask, find, frame, own_sid
from harness import Lab, Plan, wait_for

US, FAR, ASKER, GATEWAY = "fd00::5", "fd00::4", "fd00:19::9", "00:00:5e:00:01:01"
NO_ESI, SHARED, STANDBY = evpn.NO_ESI, "00" + "11" * 9, "00" + "22" * 9
ESIS, MACS = (NO_ESI, SHARED, STANDBY), [f"02:00:00:00:00:0{number}" for number in (1, 2, 3)]
ADDRESSES = (None, "10.0.10.1", "10.0.10.254")
SEGMENT_RDS = {SHARED: 1, STANDBY: 2}
STEPS = 60

Port = namedtuple("Port", "name link vlan esi service tag")
PORTS = [Port("single", "eth1", 10, NO_ESI, 10, 0), Port("shared", "eth2", 10, SHARED, 10, 0),
         Port("standby", "eth3", 10, STANDBY, 10, 0), Port("aware7", "eth1", 7, NO_ESI, 11, 7),
         Port("aware8", "eth2", 8, SHARED, 11, 8), Port("aware9", "eth3", 9, STANDBY, 11, 9),
         Port("wire45", "eth1", 45, NO_ESI, 45, 4), Port("wire46", "eth3", 46, STANDBY, 46, 4)]
EVIS, TAGS = (10, 11), (0, 4, 7, 8, 9)
# `service` has the SID that is asked, and `rd` is the number in 65000:N.
Route = namedtuple("Route", "kind service rd tag esi mac address", defaults=(NO_ESI, None, None))

CONFIG = f"""
    [node]
    address = {US}
    [port eth9]
    type = ethernet
    address = fd00:19::1/64
    [validation]
    enable = yes
    allow = {ASKER}/128
    rate = 1000000
    [locator main]
    prefix = 5f00:0:5::/48
    [bgp]
    as = 65000
    [peer far]
    accept = fd00:19::/64
    [vrf default]
    route = ::/0 via {ASKER}
    [vrf blue]
    [evi 10]
    vrf = blue
    irb = asymmetric
    address = 10.0.10.254/24
    [evi 11]
    vlan-aware = yes
    [segment s1]
    mode = all-active
    [segment s2]
    mode = single-active
"""


def plan():
    made = Plan().router("pe", CONFIG).host("site").link("far:eth1", "pe:eth9")
    made.host("far", f"ip address add {ASKER}/64 dev eth1 nodad", "ip route add default via fd00:19::1")
    made.nodes["site"]["sysctls"] = SILENT
    for link in sorted({port.link for port in PORTS}):
        made.link(f"site:{link}", f"pe:{link}")
    for esi, number in SEGMENT_RDS.items():
        made.add("pe", f"segment s{number}", f"esi = {evpn.octets(esi).hex(':')}", f"rd = 65000:{number}",
                 "election-wait = 1")
    for evi in EVIS:
        made.add("pe", f"evi {evi}", f"rd = 65000:{evi}", f"route-target = 65000:{evi}", "move-limit = 0")
    for port in PORTS:
        made.add("pe", f"port {port.name}", "type = ethernet", f"device = {port.link}", f"vlan = {port.vlan}",
                 *[f"evi = {port.service}"] * (port.service in EVIS),
                 *[f"segment = s{SEGMENT_RDS.get(port.esi)}"] * (port.esi != NO_ESI))
        if port.service not in EVIS:
            made.add("pe", f"vpws w{port.service}", f"port = {port.name}", f"rd = 65000:{port.service}",
                     f"route-target = 65000:{port.service}", f"ethernet-tag = {port.tag}", "remote-tag = 5")
    return made


def candidates():
    """Every route that the PE may come to announce, and their near misses."""
    for service in sorted({port.service for port in PORTS}):
        for rd, tag, esi in itertools.product((service, 1, 2), (*TAGS, evpn.MAX_ET), ESIS):
            yield Route(1, service, rd, tag, esi)
    for evi, tag in itertools.product(EVIS, TAGS):
        for esi, mac, address in itertools.product(ESIS, (*MACS, GATEWAY), ADDRESSES):
            if address or mac != GATEWAY:  # its routes vouch for the MAC alone too
                yield Route(2, evi, evi, tag, esi, mac, address)
        yield Route(2, evi, 1, tag, NO_ESI, MACS[0])
        for rd, address in itertools.product(EVIS, (US, FAR)):
            yield Route(3, evi, rd, tag, address=address)


def nlri(route):
    rd = bgp.rd(65000, route.rd)
    if route.kind == 1:
        return evpn.discovery(rd, route.esi, route.tag)
    if route.kind == 2:
        return evpn.mac_ip(rd, route.mac, route.address, route.esi, route.tag)
    return evpn.multicast(rd, route.address, route.tag)


def question(route):
    rd = f"65000:{route.rd}"
    if route.kind == 1:
        return validation.evpn_ad(rd, route.esi, route.tag)
    if route.kind == 2:
        return validation.evpn_mac(rd, route.mac, route.address, route.esi, route.tag)
    return validation.evpn_multicast(rd, route.address, route.tag)


class World:
    """The PE, a scripted other PE that also asks it, and its site."""

    def __init__(self, lab, stack):
        self.pe, self.serials = lab["pe"], itertools.count()
        self.peer = stack.enter_context(evpn.EvpnPeer.call(lab["far"], ASKER, US))
        self.peer.establish("10.9.0.1", families=[evpn.EVPN]).send(evpn.withdraw(b""))
        self.wires = {port.link: stack.enter_context(lab["site"].wire(port.link)) for port in PORTS}
        self.asker, self.tunnel = (
            stack.enter_context(lab["far"].socket(socket.AF_INET6, socket.SOCK_RAW, protocol))
            for protocol in (socket.IPPROTO_ICMPV6, 143))
        self.asker.settimeout(10)
        self.floods = {evi: own_sid(self.pe, "End.DT2M", evi=evi) for evi in EVIS}
        self.sids = {evi: own_sid(self.pe, "End.DT2U", evi=evi) for evi in EVIS}
        for port in PORTS:
            if port.service not in EVIS:
                self.sids[port.service] = next(sid["sid"] for sid in ask(self.pe, "show sids")
                                               if f"w{port.service}" in sid.get("vpws", ()))
        self.routes = {route: (nlri(route), validation.extension(question(route))) for route in candidates()}
        self.sent = set()  # the other PE's routes

    def toggle(self, name, update):
        self.sent ^= {name}
        self.peer.send(update if name in self.sent else evpn.withdraw(name))

    def change(self, chance):
        """Does one thing to the PE, and says what."""
        port, mac = chance.choice([port for port in PORTS if port.service in EVIS]), chance.choice(MACS)
        kind = chance.choice(["frame", "arp", "arp", "port", "static", "delete", "route", "route", "election",
                              "reload"])
        if kind in ("frame", "arp"):
            sent = bytes(frame(mac) if kind == "frame" else arp(mac, ADDRESSES[1]))
            self.wires[port.link].send(sent[:12] + struct.pack("!HH", 0x8100, port.vlan) + sent[12:])
        elif kind == "port":
            name = chance.choice([*(port.name for port in PORTS), "irb10"])
            is_up = find(self.pe, "show ports", name=name)["state"] == "up"
            ask(self.pe, f"port {'down' if is_up else 'up'} {name}")
            return kind, name
        elif kind == "static":
            self.pe.ctl(f"mac add {port.service} {mac} port {port.name}", check=False)
        elif kind == "delete":
            self.pe.ctl(f"mac del {port.service} {mac}" + f" tag {port.tag}" * bool(port.tag), check=False)
        elif kind == "route":
            name = evpn.mac_ip(bgp.rd(65004, port.service), mac, esi=port.esi, tag=port.tag)
            self.toggle(name, evpn.announce(
                name, FAR, bgp.target(65000, port.service) + evpn.mobility(chance.randrange(5)),
                evpn.layer2("5f00:0:4:1::")))
        elif kind == "election":
            name = evpn.segment(bgp.rd(65004, 1), STANDBY, FAR)
            self.toggle(name, evpn.announce(name, FAR, evpn.es_import(STANDBY)))
        else:
            ask(self.pe, "reload")
        return kind, port.name, mac

    def sid_of(self, route):
        return (self.floods if route.kind == 3 else self.sids)[route.service]

    def confirms(self, route):
        head = struct.pack("!HBx", next(self.serials) % 65536, 0)
        self.asker.sendto(bytes([validation.REQUEST, 0, 0, 0]) + head + self.routes[route][1],
                          (self.sid_of(route), 0))
        while (reply := self.asker.recv(2048))[0] != validation.REPLY or reply[4:6] != head[:2]:
            pass
        assert reply[1] in (validation.PASSED, validation.MISMATCH), route
        return reply[1] == validation.PASSED

    def is_announced(self, route):
        """For a segment as a whole, the route must have the target of the service that is asked."""
        attributes = self.peer.routes.get(self.routes[route][0], {})
        return bgp.target(65000, route.service) in attributes.get(bgp.EXTENDED_COMMUNITIES, b"")

    def is_aliased(self, route):
        """RFC 7432 8.4: its route for the EVI stands for the MACs that the segment's other PE announces."""
        if route.kind != 2 or route.address or not self.is_announced(route._replace(kind=1, mac=None)):
            return False
        held = find(self.pe, "show macs", evi=route.service, mac=route.mac, tag=route.tag)
        return held.get("origin") == "bgp" and evpn.octets(held.get("esi", NO_ESI)) == evpn.octets(route.esi)

    def forwards(self, route):
        """Does a frame for it reach the port that it names? The answer to a later question ends the wait."""
        ports = [port for port in PORTS if (port.service, port.esi) == (route.service, route.esi)]
        if route.kind == 3 or route.mac == GATEWAY:
            return True
        if route.tag == evpn.MAX_ET:
            return any(find(self.pe, "show ports", name=port.name)["state"] == "up" for port in ports)
        (port,) = (port for port in ports if port.tag == route.tag)
        mark = b"%046d" % next(self.serials)
        tag = struct.pack("!HH", 0x8100, port.vlan)
        self.tunnel.sendto(evpn.octets((route.mac or "02:00:00:00:ff:ff") + "02:00:00:00:04:04")
                           + tag * (route.service != 10) + struct.pack("!H", EXPERIMENT) + mark,
                           (self.sid_of(route), 0))
        self.confirms(route)
        return any(data[12:16] == tag and data.endswith(mark) for data in self.wires[port.link].drain_bytes())

    def compare(self):
        """The routes that are wrongly confirmed or denied, and those that are rightly confirmed."""
        while select.select([self.peer.socket], [], [], 0)[0]:
            self.peer.read()
        confirmed = {route for route in self.routes if self.confirms(route)}
        wanted = {route for route in self.routes
                  if (self.is_announced(route) or self.is_aliased(route)) and self.forwards(route)}
        self.agreed = confirmed & wanted
        return {"wrongly confirmed": confirmed - wanted, "wrongly denied": wanted - confirmed}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_pe_confirms_what_it_announces_and_forwards(seed):
    chance, history, states = random.Random(seed), [], []
    with Lab(plan()) as lab, contextlib.ExitStack() as stack:
        world = World(lab, stack)
        for _ in range(STEPS):
            history.append(world.change(chance))
            print(history[-1])
            await_equal(world.compare, {"wrongly confirmed": set(), "wrongly denied": set()})
            states.append(world.agreed)
        names = {name for name, _ in world.routes.values()}
        assert all(name in names for name in world.peer.routes if name[0] <= 3)
    ever, always = set.union(*states), set.intersection(*states)
    assert {route.kind for route in ever} == {1, 2, 3}
    assert {route.kind for route in ever - always} >= {1, 2}


def with_segment(made, name, number, other, services):
    made.router(name, f"""
        [node]
        address = fd00::{number}
        [port eth1]
        type = ethernet
        address = fd00:12::{number}/64
        [validation]
        enable = yes
        allow = fd00::/16, 5f00::/16
        rate = 100000
        [locator main]
        prefix = 5f00:0:{number}::/48
        [bgp]
        as = 65000
        [peer other]
        address = fd00::{other}
        [vrf default]
        route = fd00::{other}/128 via fd00:12::{other}
        route = 5f00:0:{other}::/48 via fd00:12::{other}
    """).link(f"site:eth{number}", f"{name}:eth2")
    for vlan in range(1, 132):
        made.add(name, f"port v{vlan}", "type = ethernet", "device = eth2", f"vlan = {vlan}",
                 *["segment = site"] * (number == 1), *[f"evi = {vlan}"] * (services == "evi"))
        if services == "evi":
            made.add(name, f"evi {vlan}", f"route-target = 1:{vlan}")
        else:
            made.add(name, f"vpws w{vlan}", f"route-target = 1:{vlan}", f"port = v{vlan}",
                     f"ethernet-tag = {number}", f"remote-tag = {other}")
    if number == 1:
        made.add(name, "segment site", "esi = 00:11:11:11:11:11:11:11:11:11", "election-wait = 1")


@pytest.mark.parametrize("services, checks_each", [("evi", 3), ("vpws", 2)])
def test_audit_passes_where_a_segment_has_two_routes(services, checks_each):
    made = Plan().host("site")
    made.nodes["site"]["sysctls"] = SILENT
    with_segment(made, "pe1", 1, 2, services)
    with_segment(made, "pe2", 2, 1, services)
    with Lab(made.link("pe1:eth1", "pe2:eth1")) as lab:
        def learned():
            return [route for route in ask(lab["pe2"], "show bgp routes")
                    if route.get("peer") and route["route_type"] != 4 and "unused" not in route]

        wait_for(lambda: len(learned()) == 131 * (checks_each - 1) + 2, timeout=30)
        assert len({route["rd"] for route in learned() if route["tag"] == evpn.MAX_ET}) == 2
        report = lab["pe2"].ctl("audit", check=False)
    assert (report["passed"], report["failed"]) == (131 * checks_each, 0)
