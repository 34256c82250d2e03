"""What a long prefix list or filter costs a table that is being learned."""

import ipaddress
from functools import partial

from bgp_feed import prefix_octets
from bgp_load_parts import FIRST_PE, LoadedRig, announcements
from results import Row, interleave
from rigs import on_generator_core
from size_parts import ROUNDS_MAX
from stalls import Stalls, stall_row

ROUTES, LONG, SHORT = 100_000, 10_000, 10


def _ranges(count):
    """They lie among the table's prefixes, and have several lengths. None of its routes is that long."""
    for number in range(count):
        address = ipaddress.IPv4Address(prefix_octets(number * ROUTES // count) + b"\0")
        yield f"{address}/{24 + number % 4} ge 28"


class FilteredRig(LoadedRig):
    def __init__(self, lines, as_list):
        super().__init__(1, 1)
        self.lines, self.as_list = lines, as_list

    def add_router(self, plan):
        super().add_router(plan)
        rules = [f"rule = reject prefix {each}" for each in _ranges(self.lines)]
        if self.as_list:
            plan.add("r", "prefixes many", *(f"prefix = {each}" for each in _ranges(self.lines)))
            rules = ["rule = reject prefixes many"]
        plan.add("r", "filter f", *rules, "rule = accept set med 1").add("r", "peer pes", "import = f")


def _learn(routes, lines, as_list):
    updates = announcements(FIRST_PE, routes)
    with FilteredRig(lines, as_list) as rig, on_generator_core():
        (peer,) = rig.sessions()
        before = rig.cpu_seconds()
        peer.send(updates)
        rig.await_rest(routes, routes)
        cpu = rig.cpu_seconds() - before
        rig.router.config = rig.router.config.replace("accept set med 1", "reject")
        with Stalls(rig.router) as stalls:
            rig.reload()
            rig.await_rest(0, routes)
    return {"cpu": cpu, "stall": stalls.ms}


def bgp_policy(options):
    for as_list, what in ((True, "a prefix list"), (False, "a filter")):
        samples = interleave(min(options.rounds, ROUNDS_MAX), {
            (routes, lines): partial(_learn, routes, lines, as_list)
            for routes in (ROUTES, ROUTES // 10) for lines in (LONG, SHORT)})
        for routes, must, aim in ((ROUTES, 1.5, 1.1), (ROUTES // 10, None, None)):
            yield Row(f"BGP: {routes:,} routes through {what} of {LONG:,}, CPU", "s",
                      samples[routes, LONG]["cpu"], f"one of {SHORT}", samples[routes, SHORT]["cpu"],
                      must, aim, less_is_better=True)
        yield stall_row("  a reload that changes the filter", samples[ROUTES, LONG]["stall"])
