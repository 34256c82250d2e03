"""A network's routes and repair paths in each algorithm, worked out from RFC 9350 13 and RFC 9855 alone.

Router N has the locator 5f00:A:N::/48 in algorithm A, with both numbers in decimal digits.
"""

import heapq
import ipaddress
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import SRV6SIM, Plan, run

Affinities = frozenset[int]


@dataclass(frozen=True)
class Arc:
    """One direction of a link, or from one router of a LAN to another. Its port is named after the link."""
    link: int
    near: int
    far: int
    metric: int
    te_metric: int | None = None
    delay: int | None = None
    affinities: Affinities = frozenset()
    srlgs: frozenset[int] = frozenset()

    @property
    def port(self) -> str:
        return f"l{self.link}"

    def keys(self) -> list[str]:
        given = {"metric": [self.metric], "te-metric": [self.te_metric], "delay": [self.delay],
                 "affinity": self.affinities, "srlg": self.srlgs}
        return [f"{key} = {value}" for key, values in given.items() for value in values if value is not None]


@dataclass(frozen=True)
class Algorithm:
    members: frozenset[int]
    metric: str = "igp"
    exclude: Affinities = frozenset()
    include_any: Affinities = frozenset()
    include_all: Affinities = frozenset()

    def cost(self, arc: Arc) -> int | None:
        if (not {arc.near, arc.far} <= self.members or arc.affinities & self.exclude
                or (self.include_any and not arc.affinities & self.include_any)
                or not self.include_all <= arc.affinities):
            return None
        return {"igp": arc.metric, "delay": arc.delay, "te": arc.te_metric or arc.metric}[self.metric]

    def keys(self) -> list[str]:
        rules = {"exclude": self.exclude, "include-any": self.include_any, "include-all": self.include_all}
        return [f"metric = {self.metric}", *(f"{key} = {each}" for key in rules for each in rules[key])]


@dataclass(frozen=True)
class Failure:
    kind: str
    links: frozenset[int]
    router: int | None = None
    only_from: int | None = None

    def takes(self, arc: Arc) -> bool:
        return (arc.link in self.links and self.only_from in (None, arc.near)
                or self.router in (arc.near, arc.far))


class Paths:
    """The shortest paths of one algorithm."""

    def __init__(self, arcs: list[Arc], algorithm: Algorithm) -> None:
        self.costs = {arc: cost for arc in arcs if (cost := algorithm.cost(arc))}
        self.leaving: dict[int, list[Arc]] = {router: [] for router in algorithm.members}
        for arc in self.costs:
            self.leaving[arc.near].append(arc)
        self._known: dict[tuple[int, Failure | None], dict[int, int]] = {}

    def distance(self, source: int, target: int, failure: Failure | None = None) -> float:
        if (source, failure) not in self._known:
            found = self._known[source, failure] = {}
            waiting = [(0, source)]
            while waiting:
                distance, router = heapq.heappop(waiting)
                if router not in found:
                    found[router] = distance
                    for arc in self.leaving[router]:
                        if not (failure and failure.takes(arc)):
                            heapq.heappush(waiting, (distance + self.costs[arc], arc.far))
        return self._known[source, failure].get(target, math.inf)

    def first_hops(self, source: int, target: int) -> list[Arc]:
        return [arc for arc in self.leaving[source] if self.costs[arc] + self.distance(arc.far, target)
                == self.distance(source, target) < math.inf]

    def crossed(self, source: int, target: int) -> set[Arc]:
        """By any of the equal paths."""
        arcs: set[Arc] = set()
        waiting = [source]
        while waiting:
            fresh = set(self.first_hops(waiting.pop(), target)) - arcs
            arcs |= fresh
            waiting += [arc.far for arc in fresh]
        return arcs


def locator(number: int, router: int) -> str:
    return str(ipaddress.ip_network(f"5f00:{number}:{router}::/48"))


@dataclass
class Network:
    routers: range
    arcs: list[Arc]
    protect: str
    algorithms: dict[int, Algorithm] = field(default_factory=dict)
    lans: frozenset[int] = frozenset()

    def plan(self) -> Plan:
        plan = Plan()
        for router in self.routers:
            name = f"r{router}"
            plan.router(name, f"[node]\naddress = fd00::1:{router}\n[isis]\narea = 49.0001\n"
                        f"protect = {self.protect}\n[locator main]\nprefix = {locator(0, router)}\n")
            for number, algorithm in self.algorithms.items():
                if router in algorithm.members:
                    defines = router in sorted(algorithm.members)[:2]
                    plan.add(name, f"algorithm {number}", *algorithm.keys() * defines)
                    plan.add(name, f"locator a{number}", f"prefix = {locator(number, router)}",
                             f"algorithm = {number}")
        plan.nodes.update({f"lan{link}": {"kind": "bridge"} for link in self.lans})
        for arc in {(arc.near, arc.link): arc for arc in self.arcs}.values():
            name, is_lan = f"r{arc.near}", arc.link in self.lans
            plan.add(name, f"port {arc.port}", "type = ethernet", "isis = yes", *arc.keys(),
                     *["network = lan"] * is_lan)
            if is_lan or arc.near < arc.far:
                far_end = f"lan{arc.link}:{arc.port}{name}" if is_lan else f"r{arc.far}:{arc.port}"
                plan.link(f"{name}:{arc.port}", far_end)
        return plan

    def failures(self, arc: Arc) -> Iterator[Failure]:
        """What a repair path for this first hop should avoid, the most first."""
        link = frozenset({arc.link})
        if self.protect == "srlg" and arc.srlgs:
            group = frozenset(other.link for other in self.arcs if other.srlgs & arc.srlgs)
            yield Failure("srlg and node", group, arc.far)
            yield Failure("srlg", group)
        if self.protect != "link":
            yield Failure("node", link, arc.far)
        yield Failure("lan" if arc.link in self.lans else "link", link)
        if arc.link in self.lans:
            yield Failure("port on a lan", link, only_from=arc.near)

    def check(self, folder: Path, timeout: float = 60) -> Counter[str]:
        """Simulates it, and compares every route of a locator. Counts the kinds of route that it has met."""
        folder.mkdir(exist_ok=True)
        script = "".join(f"ctl r{router} show {what}\n" for router in self.routers
                         for what in ("sids", "isis", "routes origin isis all"))
        result = run(SRV6SIM, self.plan().write(folder), "--json", "run", "-", input="settle\n" + script,
                     timeout=timeout)
        replies = list(map(json.loads, result.stdout.splitlines()))
        checker = Checker(self)
        for router, sids, isis in zip(self.routers, replies[::3], replies[1::3]):
            checker.learn_sids(router, sids["sids"], isis["adjacencies"])
        for router, reply in zip(self.routers, replies[2::3]):
            checker.check_router(router, reply["routes"])
        return checker.met


class Checker:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.met: Counter[str] = Counter()
        self.algorithms = {0: Algorithm(frozenset(network.routers))} | network.algorithms
        self.paths = {number: Paths(network.arcs, each) for number, each in self.algorithms.items()}
        self.arcs = {(arc.near, arc.port, f"r{arc.far}"): arc for arc in network.arcs}
        self.sids: dict[str, tuple[int, Arc | None]] = {}

    def learn_sids(self, router: int, sids: list[dict[str, Any]], adjacencies: list[dict[str, Any]]) -> None:
        arcs = {(each["port"], each["ipv6_next_hop"]): self.arcs[router, each["port"], each["neighbor"]]
                for each in adjacencies}
        for sid in sids:
            self.sids[sid["sid"]] = router, arcs[sid["port"], sid["nexthop"]] if "port" in sid else None

    def check_router(self, router: int, routes: list[dict[str, Any]]) -> None:
        by_prefix: dict[str, list[dict[str, Any]]] = {}
        for route in routes:
            by_prefix.setdefault(route["prefix"], []).append(route)
        for number, algorithm in self.algorithms.items():
            for target in algorithm.members:
                found = by_prefix.get(locator(number, target), [])
                hops = self.paths[number].first_hops(router, target) if router in algorithm.members else []
                primary = {(self.arcs[router, route["port"], route["peer"]], route["metric"])
                           for route in found if not route.get("backup")}
                wanted = {(arc, self.paths[number].distance(router, target)) for arc in hops}
                assert primary == wanted, (router, found)
                self.met["no route" if not hops else "equal paths" if hops[1:] else "one path"] += 1
                self.check_repair(number, target, hops, [route for route in found if route.get("backup")])

    def lowest_end_x(self, arc: Arc) -> ipaddress.IPv6Address:
        return min(ipaddress.IPv6Address(sid) for sid, (_, leads) in self.sids.items() if leads == arc)

    def acceptable(self, number: int, target: int, hops: list[Arc]) -> Iterator[Failure | None]:
        """The failure that the route must be protected against, or None. LANs leave some choice."""
        has_lan = any(arc.link in self.network.lans for arc in hops)
        # Of equal paths, a router protects the one with the lowest End.X. A LAN has several of those.
        for first in hops if has_lan else sorted(hops, key=self.lowest_end_x)[:1]:
            chain = [*(each for each in self.network.failures(first) if all(map(each.takes, hops))
                       and self.paths[number].distance(first.near, target, each) < math.inf), None]
            # Only one neighbor on a LAN has an End.X in a flexible algorithm.
            yield from chain if number and self.network.lans else chain[:1]

    def check_repair(self, number: int, target: int, hops: list[Arc], repairs: list[dict[str, Any]]) -> None:
        failures = list(self.acceptable(number, target, hops))
        if not repairs:
            assert not hops or None in failures, (hops, failures)
            return
        source, (repair,) = hops[0].near, repairs
        first = self.arcs[source, repair["port"], repair["peer"]]
        crossed, cost = self.follow(number, first, repair.get("segments", []), target)
        avoided = [each for each in failures if each and not any(map(each.takes, crossed))
                   and cost == repair["metric"] == self.paths[number].distance(source, target, each)]
        assert avoided and all(arc.far != source for arc in crossed), (source, failures, repair)
        self.met[avoided[0].kind] += 1
        self.met["repair of equal paths"] += len(hops) > 1
        self.met["segments in a flexible algorithm"] += bool(number and "segments" in repair)

    def follow(self, number: int, first: Arc, segments: list[str], target: int) -> tuple[set[Arc], float]:
        """As the routers forward before they know of the failure. Fails outside the algorithm."""
        paths = self.paths[number]
        crossed, at = {first}, first.far
        cost: float = paths.costs[first]
        for sid in [*segments, None]:
            owner, arc = self.sids[sid] if sid else (target, None)
            assert not sid or ipaddress.ip_address(sid) in ipaddress.ip_network(locator(number, owner))
            crossed |= paths.crossed(at, owner)
            cost += paths.distance(at, owner)
            at = owner
            if arc:
                crossed.add(arc)
                cost, at = cost + paths.costs[arc], arc.far
        return crossed, cost
