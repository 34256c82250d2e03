"""Labs for `why`: ce1 - pe1 - stages of P routers - pe2 - ce2, each stage linked to all of the next.

A Design says what a lab is, and gives every router's config. A fault edits a copy of it, and `Network`
makes the running lab follow.
"""

import contextlib
import copy
import dataclasses
import itertools
import json
import time

from harness import Plan, wait_for
from isis_labs import mute_rules, muted

CORE_MTU = 1700
HOME, FAR = "5f00:0:1::/48", "5f00:0:2::/48"
HOME_SID, FAR_SID = "5f00:0:1:e000::", "5f00:0:2:e000::"
NEAR_SITE = {4: "192.0.2.0/24", 6: "fd00:a::/64"}
FAR_LINK = {4: "198.51.100.0/24", 6: "fd00:b::/64"}
FAR_SITE = {4: "203.0.113.0/24", 6: "fd00:c::/64"}
CUSTOMER = {4: "192.0.2.2", 6: "fd00:a::2"}
HOST = {4: "198.51.100.2", 6: "fd00:b::2"}
ABSENT_HOST = {4: "198.51.100.99", 6: "fd00:b::99"}
HOST_BEHIND = {4: "203.0.113.1", 6: "fd00:c::1"}


@dataclasses.dataclass
class Design:
    widths: tuple                 # of the stages
    kernels: frozenset = frozenset()    # the P routers that are plain Linux
    silent: frozenset = frozenset()     # the routers that do not validate
    waypoint: str = ""            # a P router that a policy steers through
    compressed: bool = False
    learned: bool = False         # the VPN's routes come by BGP
    tunneling: bool = False
    pipe: bool = False
    icmp_rate: tuple = ()         # rate and burst
    routes: dict = dataclasses.field(default_factory=dict)  # (router, prefix) to what replaces its next hops
    edits: list = dataclasses.field(default_factory=list)   # router, old text, new text

    @property
    def stages(self):
        numbers = itertools.count(1)
        return [["pe1"], *([f"p{next(numbers)}" for _ in range(width)] for width in self.widths), ["pe2"]]

    @property
    def routers(self):
        return list(itertools.chain(*self.stages))

    @property
    def links(self):
        return [pair for two in itertools.pairwise(self.stages) for pair in itertools.product(*two)]

    def stage_of(self, router):
        return next(index for index, stage in enumerate(self.stages) if router in stage)

    def neighbors(self, router):
        return [other for link in self.links if router in link for other in link if other != router]

    def number(self, router):
        return int(router[2:]) if router.startswith("pe") else 10 + int(router[1:])

    def address(self, router):
        return f"fd00::{self.number(router)}"

    def locator(self, router):
        return f"5f00:0:{self.number(router)}::/48"

    def link_address(self, router, neighbor, host=None):
        low, high = sorted((self.number(router), self.number(neighbor)))
        return f"fd00:{low}:{high}::{host or self.number(router)}"

    def addresses(self, router):
        """A kernel's errors may come from any of them."""
        return {self.address(router), *(self.link_address(router, other) for other in self.neighbors(router))}

    def next_hops(self, router, goal):
        here, there = self.stage_of(router), self.stage_of(goal)
        return [goal] if abs(here - there) == 1 else self.stages[here + (1 if there > here else -1)]

    def forward_stages(self):
        """The routers that the customer's packets pass on the way there."""
        return [[self.waypoint] if self.waypoint in stage else stage for stage in self.stages]

    def forward_prefix(self, router):
        """The route that it forwards them by."""
        is_before = self.waypoint and self.stage_of(router) < self.stage_of(self.waypoint)
        return self.locator(self.waypoint) if is_before else FAR

    def table(self, router):
        """Each prefix's next hops: addresses, or the word for a route that discards."""
        table = {prefix: [self.link_address(hop, router) for hop in self.next_hops(router, goal)]
                 for goal in self.routers if goal != router
                 for prefix in (f"{self.address(goal)}/128", self.locator(goal))}
        return table | {prefix: hops for (owner, prefix), hops in self.routes.items() if owner == router}

    def kernel_routes(self, router):
        for prefix, hops in self.table(router).items():
            if hops == ["blackhole"]:
                yield f"route add blackhole {prefix}"
            elif hops:
                yield f"route add {prefix} " + " ".join(f"nexthop via {hop}" for hop in hops)

    def config(self, router):
        number = self.number(router)
        lines = ["[node]", f"name = {router}", f"address = {self.address(router)}"]
        for other in self.neighbors(router):
            lines += [f"[port {other}]", "type = ethernet", f"device = to-{other}",
                      f"address = {self.link_address(router, other)}/64"]
        lines += ["[locator main]", f"prefix = {self.locator(router)}", f"[sid 5f00:0:{number}::]",
                  "behavior = End", "flavors = next-csid" if self.compressed else "", "[vrf default]"]
        lines += [f"route = {prefix} {hop if hop == 'blackhole' else 'via ' + hop}"
                  for prefix, hops in self.table(router).items() for hop in hops]
        lines += ["[icmp]", f"tunneling = {'yes' if self.tunneling else 'no'}"]
        lines += [f"{key} = {value}" for key, value in zip(("rate", "burst"), self.icmp_rate)]
        if router not in self.silent:
            lines += ["[validation]", "enable = yes", "allow = fd00::/64"]
        text = "\n".join(lines + (self.service(number) if router.startswith("pe") else [])) + "\n"
        for _, old, new in (edit for edit in self.edits if edit[0] == router):
            assert old in text, f"{router}'s config has no {old!r}"
            text = text.replace(old, new)
        return text

    def service(self, number):
        near = number == 1
        is_shifted = self.compressed and not self.learned and not near  # by its own CSID, first
        steered = near and self.waypoint
        lines = ["[port site]", "type = ethernet", "device = site", "vrf = red",
                 "address = " + ("192.0.2.1/24, fd00:a::1/64" if near else "198.51.100.1/24, fd00:b::1/64"),
                 "[sid 5f00:0:e000::]" if is_shifted else f"[sid 5f00:0:{number}:e000::]",
                 "behavior = End.DT46", "vrf = red", "[vrf blue]", f"rd = 65000:2{number}",
                 "[vrf red]", f"rd = 65000:1{number}", f"hop-limit = {'pipe' if self.pipe else 'uniform'}"]
        if not near:
            lines += [f"route = {FAR_SITE[family]} via {HOST[family]}" for family in (4, 6)]
        if self.learned:
            lines += ["import-target = 65000:100", "export-target = 65000:100",
                      "[bgp]", "as = 65000", "[peer far]", f"address = fd00::{3 - number}"]
        else:
            way = f"sid {FAR_SID} rd 65000:12" if near else f"sid {HOME_SID} rd 65000:11"
            lines += [f"route = {site[family]} {way}{' policy scenic' if steered else ''}"
                      for site in ((FAR_LINK, FAR_SITE) if near else (NEAR_SITE,)) for family in (4, 6)]
        if steered:
            lines += ["[policy scenic]", f"segments = 5f00:0:{self.number(self.waypoint)}::",
                      "compress = next-csid" if self.compressed else ""]
        return lines

    def plan(self):
        plan = Plan()
        for host, sites, net in (("ce1", (), ("192.0.2.", "fd00:a::")),
                                 ("ce2", ("203.0.113.1/24", "fd00:c::1/64"), ("198.51.100.", "fd00:b::"))):
            plan.host(host, f"ip address add {net[0]}2/24 dev eth1",
                      f"ip address add {net[1]}2/64 dev eth1 nodad",
                      *(f"ip address add {site} dev lo" for site in sites),
                      *(f"ip route add default via {start}1" for start in net))
        for router in self.routers:
            if router in self.kernels:
                plan.host(router, f"ip address add {self.address(router)}/128 dev lo",
                          *(f"ip address add {self.link_address(router, other)}/64 dev to-{other} nodad"
                            for other in self.neighbors(router)),
                          *(f"ip -6 {route}" for route in self.kernel_routes(router)), forwarding=True)
            else:
                plan.router(router, self.config(router))
        for one, other in self.links:
            plan.link(f"{one}:to-{other}", f"{other}:to-{one}", CORE_MTU)
        return plan.link("ce1:eth1", "pe1:site").link("ce2:eth1", "pe2:site")


class Network:
    """A running lab of a design."""

    def __init__(self, lab, design):
        self.lab, self.design, self.running = lab, design, design
        self.await_health()

    def await_health(self):
        for address in HOST_BEHIND.values():
            wait_for(lambda: self.lab["ce1"].ping(address, wait=0.3), f"ce1 to reach {address}", 60)

    def follow(self, design):
        for router in design.routers:
            node = self.lab[router]
            if router in design.kernels:
                routes = ["route flush proto boot", *design.kernel_routes(router), ""]
                if design.table(router) != self.running.table(router):
                    node.run("ip -6 -batch -", input="\n".join(routes))
                if design.icmp_rate != self.running.icmp_rate:
                    node.run(f"sysctl -w net.ipv6.icmp.ratelimit={1000 if design.icmp_rate else 0}")
            elif design.config(router) != self.running.config(router):
                node.config = design.config(router)
                node.ctl("reload")
        self.running = design

    @contextlib.contextmanager
    def changed(self, routes=(), edits=(), **fields):
        """The lab with these changes to its design, and afterward as it was."""
        before = self.running
        design = dataclasses.replace(copy.deepcopy(before), **fields)
        design.routes.update(routes)
        design.edits.extend(edits)
        try:
            self.follow(design)
            yield
        finally:
            self.follow(before)

    @contextlib.contextmanager
    def narrowed(self, router, neighbor, mtu=1400):
        """A lower MTU at this router's end of its link, so that the neighbor's large packets vanish."""
        self.lab[router].run(f"ip link set to-{neighbor} mtu {mtu}")
        try:
            yield
        finally:
            self.lab[router].run(f"ip link set to-{neighbor} mtu {CORE_MTU}")
            self.lab["ce2"].run("ip route flush cache")
            self.lab["ce2"].run("ip -6 route flush cache")
            for pe in ("pe1", "pe2"):
                self.lab[pe].ctl("clear path-mtu")

    @contextlib.contextmanager
    def lossy(self):
        """One packet in fifty is lost between pe1 and the core, each way."""
        firsts, chance = self.design.stages[1], "numgen random mod 50 0"
        with contextlib.ExitStack() as losses:
            losses.enter_context(muted(self.lab["pe1"], f"to-{firsts[0]}", chance))
            for router in firsts[1:]:
                self.lab["pe1"].run("nft", mute_rules(f"to-{router}", chance).replace(" out ", f" {router} "))
            for router in firsts:
                losses.enter_context(muted(self.lab[router], "to-pe1", chance))
            yield

    def why(self, *words):
        return ask_why(self.lab["pe1"], " ".join(["vrf red", *words]))


def ask_why(node, words):
    """The result, with how long it took. The status must agree with the verdict."""
    started = time.monotonic()
    done = node.ctl_text(f"--json why {words}", check=False)
    result = json.loads(done.stdout)
    assert done.returncode == (0 if result.get("verdict") == "ok" else 1) and "verdict" in result, done
    return result | {"seconds": time.monotonic() - started}


def blame(result):
    return result["verdict"], result.get("cause"), result.get("node"), result.get("node_name")


def texts(result, status):
    return [each["text"] for each in result["evidence"] if each["status"] == status]
