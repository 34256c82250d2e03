"""srv6d, BIRD or GoBGP as the one router of a lab, with scripted peers on the far side of a link."""

import contextlib
import re
import socket

import bgp_bytes as bgp
import bgp_feed
from harness import Lab, Plan
from harness.control import Controller
from rigs import ROUTER_CORE, pin
from scripted_peer import ScriptedPeer
from speakers import Bird, GoBgp, gobgp_config

ROUTER, PEERS_MAX = "fd00:19::1", 21
PEERS = [f"fd00:19::{number:x}" for number in range(0x10, 0x10 + PEERS_MAX)]
KERNEL_SETUP = (f"ip address add {ROUTER}/64 dev eth1",)

SRV6D_CONFIG = f"""
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    address = {ROUTER}/64
    [port site]
    type = tun
    vrf = v0
    address = 10.0.0.1/24
    host-address = 10.0.0.2/24
    host-route = 16.0.0.0/4, 32.0.0.0/3, 64.0.0.0/4
    [locator main]
    prefix = 5f00:0:1::/48
    [bgp]
    as = 65000
    [peer all]
    accept = fd00:19::/64
    hold-time = 600
    [vrf default]
    route = fd00::/64 via {PEERS[0]}
"""

BIRD_CONFIG = """
    router id 10.0.0.1;
    vpn4 table customers;
    protocol device {}
    protocol static { ipv6; route fd00::/64 via %s; }
    template bgp reflected {
        local as 65000; passive; rr client; hold time 600;
        vpn4 mpls { table customers; igp table master6; extended next hop; import all; export all; };
    }
""" % PEERS[0] + "".join(f"protocol bgp p{number} from reflected {{ neighbor {address} as 65000; }}\n"
                         for number, address in enumerate(PEERS))


class Rig(contextlib.ExitStack):
    """A subclass has `add_router` for the plan, `start`, which gives a pid, and `held`, a count of routes."""

    def __enter__(self):
        plan = Plan().host("peers", *(f"ip address add {address}/64 dev eth1" for address in PEERS))
        self.add_router(plan)
        self.lab = self.enter_context(Lab(plan.link("peers:eth1", "r:eth1")))
        self.router = self.lab["r"]
        self.pid = self.start()
        pin(self.pid, ROUTER_CORE)
        return self

    def add_router(self, plan):
        plan.host("r", *KERNEL_SETUP)

    def peer(self, number):
        peer = self.enter_context(ScriptedPeer.call(self.lab["peers"], PEERS[number], ROUTER))
        peer.establish(f"10.0.1.{number + 1}", families=[bgp.VPNV4], hold_time=600)
        peer.socket.settimeout(300)
        return peer


class Srv6dRig(Rig):
    """With no `vrfs` it is only a reflector, as the others are."""

    def __init__(self, vrfs=0, pes=range(0x100, 0x100 + bgp_feed.PES)):
        super().__init__()
        self.vrfs, self.pes = vrfs, pes

    def add_router(self, plan):
        plan.router("r", SRV6D_CONFIG).add("r", "vrf v0")
        plan.add("r", "peer all", f"reflect = {not self.vrfs}")
        for vrf in range(self.vrfs):
            plan.add("r", f"vrf v{vrf}", f"route-target = 65000:{vrf}")
        plan.add("r", "vrf default", *(f"route = {bgp_feed.locator(pe)} via {PEERS[0]}" for pe in self.pes))

    def start(self):
        self.controller = self.enter_context(Controller(self.router))
        self._written = 0
        self._written = self.held()
        return self.router.pid

    def held(self):
        """Those in the forwarding tables."""
        return self.controller.ask("show status")[1]["result"]["routes"] - self._written


class BirdRig(Rig):
    def start(self):
        pid = Bird(self.router, BIRD_CONFIG).process.pid
        self._control = self.enter_context(socket.socket(socket.AF_UNIX))
        self._control.connect(str(self.router.path(Bird.SOCKET)))
        self._lines = self.enter_context(self._control.makefile())
        self._lines.readline()
        return pid

    def held(self):
        self._control.sendall(b"show protocols all p0\n")
        answer = "".join(iter(self._lines.readline, "0000 \n"))
        return sum(map(int, re.findall(r"(\d+) imported", answer)))


class GoBgpRig(Rig):
    def start(self):
        self._gobgp = GoBgp(self.router, gobgp_config("10.0.0.1", PEERS, families=["l3vpn-ipv4-unicast"],
                                                      hold_time=600))
        return self._gobgp.process.pid

    def held(self):
        return self._gobgp.ask("global rib summary -a vpnv4").get("num_path", 0)
