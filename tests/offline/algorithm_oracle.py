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
    """One direction of a link. Its port is named after the link."""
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

    def takes(self, arc: Arc) -> bool:
        return arc.link in self.links or self.router in (arc.near, arc.far)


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
        for arc in self.arcs:
            plan.add(f"r{arc.near}", f"port {arc.port}", "type = ethernet", "isis = yes", *arc.keys())
            if arc.near < arc.far:
                plan.link(f"r{arc.near}:{arc.port}", f"r{arc.far}:{arc.port}")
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
        yield Failure("link", link)

    def check(self, folder: Path, timeout: float = 60) -> Counter[str]:
        """Simulates it, and compares every route of a locator. Counts the kinds of route that it has met."""
        folder.mkdir(exist_ok=True)
        script = "".join(f"ctl r{router} show sids\nctl r{router} show routes origin isis all\n"
                         for router in self.routers)
        result = run(SRV6SIM, self.plan().write(folder), "--json", "run", "-", input="settle\n" + script,
                     timeout=timeout)
        replies = list(map(json.loads, result.stdout.splitlines()))
        checker = Checker(self, {router: reply["sids"] for router, reply in zip(self.routers, replies[::2])})
        for router, reply in zip(self.routers, replies[1::2]):
            checker.check_router(router, reply["routes"])
        return checker.met


class Checker:
    def __init__(self, network: Network, sids: dict[int, list[dict[str, Any]]]) -> None:
        self.network = network
        self.met: Counter[str] = Counter()
        self.algorithms = {0: Algorithm(frozenset(network.routers))} | network.algorithms
        self.paths = {number: Paths(network.arcs, each) for number, each in self.algorithms.items()}
        self.arcs = {(arc.near, arc.port): arc for arc in network.arcs}
        self.sids = {sid["sid"]: (router, sid.get("port")) for router in sids for sid in sids[router]}

    def check_router(self, router: int, routes: list[dict[str, Any]]) -> None:
        by_prefix: dict[str, list[dict[str, Any]]] = {}
        for route in routes:
            by_prefix.setdefault(route["prefix"], []).append(route)
        for number, algorithm in self.algorithms.items():
            for target in algorithm.members:
                found = by_prefix.get(locator(number, target), [])
                hops = self.paths[number].first_hops(router, target) if router in algorithm.members else []
                primary = {(route["port"], route["metric"]) for route in found if not route.get("backup")}
                wanted = {(arc.port, self.paths[number].distance(router, target)) for arc in hops}
                assert primary == wanted, (router, found)
                self.met["no route" if not hops else "equal paths" if hops[1:] else "one path"] += 1
                self.check_repair(number, target, hops, [route for route in found if route.get("backup")])

    def check_repair(self, number: int, target: int, hops: list[Arc], repairs: list[dict[str, Any]]) -> None:
        paths = self.paths[number]
        # A router protects the first of its ports that the route uses.
        failure = next((each for first in hops[:1] for each in self.network.failures(first)
                        if all(map(each.takes, hops))
                        and paths.distance(first.near, target, each) < math.inf), None)
        assert len(repairs) == bool(failure), (hops, failure, repairs)
        if not failure:
            return
        source, (repair,) = hops[0].near, repairs
        first = self.arcs[source, repair["port"]]
        crossed, cost = self.follow(number, first, repair.get("segments", []), target)
        assert not any(failure.takes(arc) or arc.far == source for arc in crossed), (source, failure, repair)
        assert cost == repair["metric"] == paths.distance(source, target, failure), (source, failure, repair)
        self.met[failure.kind] += 1
        self.met["repair of equal paths"] += len(hops) > 1
        self.met["segments in a flexible algorithm"] += bool(number and "segments" in repair)

    def follow(self, number: int, first: Arc, segments: list[str], target: int) -> tuple[set[Arc], float]:
        """As the routers forward before they know of the failure. Fails outside the algorithm."""
        paths = self.paths[number]
        crossed, at = {first}, first.far
        cost: float = paths.costs[first]
        for sid in [*segments, None]:
            owner, port = self.sids[sid] if sid else (target, None)
            assert not sid or ipaddress.ip_address(sid) in ipaddress.ip_network(locator(number, owner))
            crossed |= paths.crossed(at, owner)
            cost += paths.distance(at, owner)
            at = owner
            if port:
                crossed.add(arc := self.arcs[owner, port])
                cost, at = cost + paths.costs[arc], arc.far
        return crossed, cost
