"""A provider's network of any size: IS-IS on a Gabriel graph, a fifth of it PEs, and two route reflectors."""

import math
import random

from harness import Plan

ROUTERS_PER_PE, PES_PER_VPN = 5, 10
KM_BETWEEN_ROUTERS, KM_PER_MS = 100, 200
NEIGHBORS_TRIED = 24


def _gabriel_links(places):
    """Joins two places if no third lies in the circle that has them as its diameter. As in a real long-haul
    network, that gives about four links a router and paths of many hops."""
    for one, here in enumerate(places):
        near = sorted(range(len(places)), key=lambda other: math.dist(here, places[other]))
        for rank, other in enumerate(near[:NEIGHBORS_TRIED]):
            length = math.dist(here, places[other])
            middle = [(a + b) / 2 for a, b in zip(here, places[other])]
            if one < other and all(math.dist(middle, places[third]) > length / 2 for third in near[1:rank]):
                yield one + 1, other + 1, length


class Network:
    """The routers are r1, r2 and so on. The first are the PEs, and the last two the reflectors.

    With a number of `sites`, there are so many PEs, all in one VPN.
    """

    def __init__(self, count, sites=None):
        self.count, self.pes = count, range(1, (sites or count // ROUTERS_PER_PE) + 1)
        self.reflectors = (count - 1, count)
        self.vpns = 1 if sites else max(1, len(self.pes) // PES_PER_VPN)

    def sites_with(self, pe):
        """The PEs of this one's VPN, itself among them."""
        return [other for other in self.pes if other % self.vpns == pe % self.vpns]

    def _bgp(self, number):
        reflects = number in self.reflectors
        if not reflects and number not in self.pes:
            return ""
        peers = "".join(f"[peer r{each}]\naddress = fd00::{each:x}\n"
                        + "reflect = yes\n" * (reflects and each not in self.reflectors)
                        for each in (self.pes if reflects else self.reflectors) if each != number)
        site = (f"[vrf red]\nroute-target = 65000:{number % self.vpns + 1}\n"
                f"[port site]\ntype = tun\nvrf = red\naddress = 10.0.{number}.1/24\n")
        return "[bgp]\nas = 65000\n" + peers + site * (number in self.pes)

    def plan(self):
        plan, chance = Plan(), random.Random(1)
        side = KM_BETWEEN_ROUTERS * math.sqrt(self.count)
        places = [(side * chance.random(), side * chance.random()) for _ in range(self.count)]
        for number in range(1, self.count + 1):
            plan.router(f"r{number}", f"[node]\naddress = fd00::{number:x}\n[isis]\narea = 49.0001\n"
                        f"[locator main]\nprefix = 5f00:0:{number:x}::/48\n" + self._bgp(number))
        for one, other, km in _gabriel_links(places):
            plan.link(f"r{one}:to{other}", f"r{other}:to{one}")
            plan.links[-1]["vars"] = {"delay-ms": round(km / KM_PER_MS, 3)}
            for near, far in (one, other), (other, one):
                plan.add(f"r{near}", f"port to{far}", "type = ethernet", "isis = yes",
                         f"metric = {math.ceil(km)}")
        return plan
