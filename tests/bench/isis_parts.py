"""IS-IS, BFD and fast reroute. With --seconds below 1, the grid and the table are that much smaller."""

from functools import partial

import isis_grid
import isis_ring
import workload
from bgp_feed import VRFS, feed
from bgp_rigs import PEERS, Srv6dRig
from harness import run, wait_for
from isis_labs import router
from results import Row, interleave, limited
from rigs import TOOLS, Rig, flows

GRID_ROWS, GRID_COLUMNS, SPF_ROUTERS, TABLE = 5, 10, 1000, 1_000_000


def reroute(options):
    samples = interleave(options.rounds, {"carrier": partial(isis_ring.cut_and_mend, isis_ring.CARRIER, 100),
                                          "silence": partial(isis_ring.cut_and_mend, isis_ring.SILENCE, 10)})
    yield Row("Ring gap: carrier lost", "ms", samples["carrier"]["ms"], must=50, aim=5, less_is_better=True)
    yield Row("Ring gap: silence, BFD at 10 ms", "ms", samples["silence"]["ms"], must=100, aim=40,
              less_is_better=True)
    lost = [sum(each) for each in zip(samples["carrier"]["lost"], samples["silence"]["lost"])]
    yield limited("Ring: lost when the link comes back", "packets", lost, 0)


def router_death(options):
    yield Row("Ring gap: a P router dies, with protect = node", "ms",
              [isis_ring.kill_router() for _ in range(options.rounds)], must=50, aim=5, less_is_better=True)


def isis_start(options):
    columns = max(1, round(GRID_COLUMNS * min(options.seconds, 1)))
    samples = interleave(min(options.rounds, 2), {kind: partial(isis_grid.converge, kind, GRID_ROWS, columns)
                                                  for kind in (isis_grid.Srv6d, isis_grid.Frr)})
    yield Row(f"IS-IS: {GRID_ROWS * columns} routers, start to every route", "s",
              samples[isis_grid.Srv6d]["seconds"], "FRR", samples[isis_grid.Frr]["seconds"], must=1, aim=0.5,
              less_is_better=True)


def spf(options):
    def compute(algorithms):
        milliseconds, routes, protected = run(TOOLS / "isis_spf", SPF_ROUTERS, algorithms).stdout.split()
        assert int(routes) == int(protected) == (2 + algorithms) * (SPF_ROUTERS - 1)
        return float(milliseconds)

    yield Row(f"SPF and repair paths, {SPF_ROUTERS:,} routers", "ms",
              [compute(0) for _ in range(options.rounds)], must=100, aim=10, less_is_better=True)
    yield Row("The same, node protection and four algorithms", "ms",
              [compute(4) for _ in range(options.rounds)], must=200, aim=40, less_is_better=True)


class WatchedRig(Srv6dRig):
    """With an IS-IS neighbor, whose kernel floods the link that BFD watches."""

    def add_router(self, plan):
        super().add_router(plan)
        bfd = "bfd = yes\nbfd-interval = 50"
        plan.add("r", "port eth2", "type = ethernet", f"mac = {workload.ROUTER_MAC}", "isis = yes", bfd)
        plan.add("r", "isis", "area = 49.0001")
        plan.add("r", "vrf default", f"route = {workload.FAR_SERVICE}/64 via {PEERS[1]}")
        plan.router("n", router(9, {"eth1": bfd})).link("n:eth1", "r:eth2")

    def sessions(self):
        return [session for node in self.lab.routers for session in node.ctl("show bfd")["sessions"]]


def _falls(count):
    routes = feed(count)
    with WatchedRig(VRFS) as rig:
        peer = rig.peer(0)
        wait_for(lambda: [each.get("detection_ms") for each in rig.sessions()] == [150, 150], "BFD")
        flood = Rig(rig.lab, ("n", "eth1"), ("peers", "eth1"), list(map(workload.framed, flows("End"))))
        before, learned = flood.arrived(), rig.held()
        generator = flood.offer(120)
        wait_for(lambda: flood.arrived() > before + 200_000, "the flood")
        peer.send(routes)
        wait_for(lambda: rig.held() >= learned + count, "the table", 100)
        assert generator.poll() is None, "the flood ended early"
        generator.kill()
        return sum(each["falls"] for each in rig.sessions())


def bfd_load(options):
    count = round(TABLE * min(options.seconds, 1))
    falls = [_falls(count) for _ in range(min(options.rounds, 2))]
    yield limited(f"BFD at 50 ms, a flood and {count:,} routes", "falls", falls, 0)
