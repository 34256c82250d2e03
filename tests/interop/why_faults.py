"""Random labs, and a fault of each cause at a random place in one.

Each planter is a context manager that breaks the network and yields a Case: what to ask, and what is right.
"""

import contextlib
import dataclasses

from harness import wait_for
from isis_labs import muted
from why_labs import (ABSENT_HOST, FAR_LINK, FAR_SID, FAR_SITE, HOME, HOME_SID, HOST, HOST_BEHIND, NEAR_SITE,
                      Design)


@dataclasses.dataclass
class Case:
    cause: str | None  # None: nothing is wrong
    routers: list      # any of them is the right node
    target: str
    how: str


def random_design(rng):
    widths = rng.choice([(2,), (3,), (1, 2), (2, 1), (2, 2), (2, 3), (3, 2), (1, 2, 1), (2, 1, 2), (2, 2, 2)])
    design = Design(widths, compressed=rng.random() < 0.4, learned=rng.random() < 0.3,
                    tunneling=rng.random() < 0.4, pipe=rng.random() < 0.25)
    cores = design.routers[1:-1]
    # All kernels of one machine hash alike, so those of a second stage would leave some paths unused.
    design.kernels = frozenset(each for each in rng.choice(design.stages[1:-1]) if rng.random() < 0.6)
    design.silent = frozenset(each for each in [*cores, "pe2"] if rng.random() < 0.35)
    waypoints = [each for each in cores if each not in design.kernels]
    if len(widths) > 1 and waypoints and not design.learned and rng.random() < 0.5:
        design.waypoint = rng.choice(waypoints)
    return design


class Planter:
    def __init__(self, network, rng):
        self.network, self.lab, self.design, self.rng = network, network.lab, network.design, rng
        self.family = rng.choice((4, 6))
        self.host = HOST[self.family]
        self.stages = self.design.forward_stages()

    def pick(self, first=1):
        """A router of the way there, from that stage to the last before pe2; and the routers before it."""
        index = self.rng.randrange(first, len(self.stages) - 1)
        return self.rng.choice(self.stages[index]), self.stages[index - 1]

    def route(self, router, *hops):
        return self.network.changed({(router, self.design.forward_prefix(router)): list(hops)})

    def validating(self, *routers, **changes):
        """For the faults that no standard message tells from others."""
        return self.network.changed(silent=self.design.silent - set(routers), **changes)

    def await_route(self, pe, prefix, wanted):
        wait_for(lambda: bool(self.lab[pe].ctl(f"show routes vrf red {prefix}")["routes"]) == wanted,
                 f"{pe} to {'learn' if wanted else 'lose'} {prefix}", 30)

    @contextlib.contextmanager
    def without_route(self, pe, prefix):
        edit = ("import-target = 65000:100", "import-target = 65000:101") if self.design.learned else (
            f"route = {prefix} ", "# ")
        with self.network.changed(edits=[(pe, *edit)]):
            self.await_route(pe, prefix, False)
            yield
        self.await_route(pe, prefix, True)

    def no_route(self):
        with self.without_route("pe1", FAR_LINK[self.family]):
            yield Case("no-route", ["pe1"], self.host, "pe1 lacks the route")

    def port_down(self):
        """With another next hop a router goes round the port, and nothing is lost."""
        places = [("pe1", "site")] + ([] if self.design.learned else [("pe2", "site")])
        places += [(router, far[0]) for near, far in zip(self.stages, self.stages[1:]) for router in near
                   if len(far) == 1 and router not in self.design.kernels
                   and not (router == "pe1" and self.design.learned)]
        router, port = self.rng.choice(places)
        with self.validating(router):
            self.lab[router].ctl(f"port down {port}")
            yield Case("port-down", [router], self.host, f"{router}'s port {port} is down")
            self.lab[router].ctl(f"port up {port}")

    def no_neighbor(self):
        router, _ = self.pick(0)
        onward = self.rng.choice(self.stages[self.design.stage_of(router) + 1])
        with self.route(router, self.design.link_address(router, onward, "dead")):
            yield Case("no-neighbor", [router], self.host, f"nobody has {router}'s next hop")

    def core_no_route(self):
        router, _ = self.pick(1 if self.design.learned else 0)
        with self.route(router):
            yield Case("core-no-route", [router], self.host, f"{router} lacks the locator")

    def core_loss(self):
        router, before = self.pick()
        if self.rng.random() < 0.5:
            # A router discards before it counts the hop, so only at its own SID is it the last to answer.
            last = [router] if router == self.design.waypoint else before
            with self.route(router, "blackhole"):
                yield Case("core-loss", last, self.host, f"{router} has a blackhole route")
        else:
            onward = self.rng.choice(self.stages[self.design.stage_of(router) + 1])
            with muted(self.lab[router], f"to-{onward}", "ip6 daddr 5f00::/16"):
                yield Case("core-loss", [router], self.host, f"the link from {router} to {onward} drops")

    def core_loop(self):
        router, before = self.pick()
        back = self.rng.choice(before)
        with self.route(router, self.design.link_address(back, router)):
            yield Case("core-loop", [router, back], self.host, f"{router} routes back to {back}")

    def core_mtu(self):
        router, _ = self.pick(0)
        onward = self.rng.choice(self.stages[self.design.stage_of(router) + 1])
        with self.network.narrowed(onward, router):
            yield Case("core-mtu", [router], self.host, f"{onward} takes less than {router} sends")

    def to_sid(self, sid):
        """BGP would announce what a SID has become, so there a static route names the other one."""
        if not self.design.learned:
            return "pe1", FAR_SID, sid
        return "pe1", "[vrf red]\n", f"[vrf red]\nroute = {FAR_LINK[self.family]} sid {sid} rd 65000:12\n"

    def no_such_sid(self):
        with self.network.changed(edits=[self.to_sid("5f00:0:2:e0ff::")]):
            yield Case("no-such-sid", ["pe2"], self.host, "the route names another SID")

    def by_another_sid(self, behavior, vrf):
        function = "5f00:0:e001::" if self.design.compressed else "5f00:0:2:e001::"
        return [self.to_sid("5f00:0:2:e001::"),
                ("pe2", "[vrf blue]", f"[sid {function}]\nbehavior = {behavior}\nvrf = {vrf}\n[vrf blue]")]

    def wrong_behavior(self):
        with self.network.changed(edits=self.by_another_sid(f"End.DT{10 - self.family}", "red")):
            yield Case("wrong-behavior", ["pe2"], self.host, "the SID takes the other family")

    def wrong_vrf(self):
        with self.validating("pe2", edits=self.by_another_sid("End.DT46", "blue")):
            yield Case("wrong-vrf", ["pe2"], self.host, "the SID is blue's")

    def no_far_route(self):
        prefix = FAR_SITE[self.family]
        edits = [("pe2", f"route = {prefix} ", "# ")]
        if self.design.learned:
            edits.append(("pe1", "[vrf red]\n", f"[vrf red]\nroute = {prefix} sid {FAR_SID}\n"))
        with self.network.changed(edits=edits):
            yield Case("no-far-route", ["pe2"], HOST_BEHIND[self.family], "pe2 lacks the site's route")

    def host_down(self):
        if "pe2" in self.design.silent or self.rng.random() < 0.5:
            yield Case("host-down", ["pe2"], ABSENT_HOST[self.family], "the host was never there")
            return
        assert self.lab["ce1"].ping(self.host)
        with muted(self.lab["ce2"], "eth1"):
            yield Case("host-down", ["pe2"], self.host, "the host has just died")

    def no_return_route(self):
        prefix = NEAR_SITE[self.family]
        with self.validating("pe2"):
            if self.design.learned or self.rng.random() < 0.5:
                with self.without_route("pe2", prefix):
                    yield Case("no-return-route", ["pe2"], self.host, "pe2 lacks the route back")
            else:
                with self.network.changed(edits=[("pe2", HOME_SID, "5f00:0:1:e0ff::")]):
                    yield Case("no-return-route", ["pe2"], self.host, "the route back names another SID")

    def return_loss(self):
        router = self.rng.choice(self.design.routers[1:-1] + ([] if self.design.learned else ["pe2"]))
        hops = self.rng.choice(([], ["blackhole"]))
        with self.network.changed({(router, HOME): hops}):
            yield Case("return-loss", [router, "pe2"], self.host, f"{router}'s route back is {hops}")

    def healthy(self):
        yield Case(None, [], self.host, "healthy")

    def lossy(self):
        with self.network.lossy():
            yield Case(None, [], self.host, "2% loss")

    def rate_limited(self):
        rate = self.rng.choice(((1, 1), (1, 6), (10, 10)))
        with self.network.changed(icmp_rate=rate):
            yield Case(None, [], self.host, f"ICMP rate and burst {rate}")


PLANTERS = {each.__name__: contextlib.contextmanager(each) for each in (
    Planter.healthy, Planter.lossy, Planter.no_route, Planter.port_down, Planter.no_neighbor,
    Planter.core_no_route, Planter.core_loss, Planter.core_loop, Planter.no_such_sid, Planter.wrong_behavior,
    Planter.wrong_vrf, Planter.no_far_route, Planter.host_down, Planter.no_return_route, Planter.return_loss,
    Planter.core_mtu, Planter.rate_limited)}
