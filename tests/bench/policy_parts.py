"""SR policies: how soon traffic leaves a path that has failed, and how long paths take to compute."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from harness import Lab, Plan, run, wait_for
from isis_labs import mute_rules, router
from isis_ring import SITES, Streams, armed, fire
from results import Row, interleave, limited
from rigs import TOOLS

ROUTERS = POLICIES = 1000
# The shortest way between the PEs, r1 and r5, is by r2. The policy prefers r3, and then r4.
METRICS = {2: 10, 3: 20, 4: 30}
POLICY = ("color = 10", "path = 200 segments 5f00:0:3::", "path = 100 segments 5f00:0:4::")
LIVENESS = ("liveness = yes", "liveness-interval = 10")


def _plan(policy: tuple[str, ...]) -> Plan:
    plan = Plan()
    for own, far, host in ((1, 5, "ce1"), (5, 1, "ce2")):
        name, gateway = f"r{own}", SITES[host][:-1] + "1"
        plan.router(name, router(own, {f"eth{other}": f"metric = {cost}" for other, cost in METRICS.items()}))
        plan.add(name, "port eth9", "type = ethernet", "vrf = red", f"address = {gateway}/24")
        plan.add(name, "vrf red", "route-target = 65000:1", "color = 10")
        plan.add(name, "bgp", "as = 65000")
        plan.add(name, "peer far", f"address = fd00::{far}")
        plan.host(host, f"ip address add {SITES[host]}/24 dev eth1", f"ip route add default via {gateway}")
        plan.link(f"{host}:eth1", f"{name}:eth9")
    for own, cost in METRICS.items():
        plan.router(f"r{own}", router(own, dict.fromkeys(("eth1", "eth5"), f"metric = {cost}")))
        for end in (1, 5):
            plan.link(f"r{own}:eth{end}", f"r{end}:eth{own}", 1600)
    plan.add("r1", "policy fast", *policy)
    return plan


def _preference_in_use(lab: Lab) -> int:
    """Zero until the other path is ready too."""
    paths = [path for policy in lab["r1"].ctl("show policies")["policies"] for path in policy["paths"]]
    is_waiting = any(path.get("liveness") == "unproven" for path in paths)
    return 0 if is_waiting else sum(path["preference"] for path in paths if path["active"])


def _gap(policy: tuple[str, ...], *fault: str) -> dict[str, float]:
    """The fault is a command on r3."""
    with Lab(_plan(policy)) as lab, Streams(lab) as streams:
        wait_for(lambda: lab["ce1"].ping(SITES["ce2"], wait=0.3) and _preference_in_use(lab) == 200
                 and "ready" in lab["r1"].ctl_text("show policies").stdout, "the policy", 30)
        streams.run(0.5, lambda: None)
        process = armed(lab["r3"], *fault)
        gap, lost = streams.run(1, lambda: fire([process]))
        assert not process.wait() and _preference_in_use(lab) == 100, f"{lost} packets were lost"
    return {"ms": gap * 1000}


def policy_failover(options: Any) -> Iterator[Row]:
    faults = {
        "a waypoint dies": partial(_gap, POLICY, "ip", "link", "set", "group", "default", "down"),
        "a path is silent, liveness at 10 ms": partial(_gap, POLICY + LIVENESS, "nft", mute_rules("eth5")),
    }
    for name, samples in interleave(options.rounds, faults).items():
        yield Row(f"Policy gap: {name}", "ms", samples["ms"], must=100, aim=40, less_is_better=True)


def policy_paths(options: Any) -> Iterator[Row]:
    runs = [run(TOOLS / "policy_paths", ROUTERS, POLICIES).stdout.split() for _ in range(options.rounds)]
    assert all(int(up) == POLICIES and int(moved) for _, _, up, moved in runs), runs
    yield Row(f"{POLICIES:,} computed policies in {ROUTERS:,} routers", "ms",
              [float(each[0]) for each in runs], must=200, aim=20, less_is_better=True)
    yield limited("Computed policies: the longest slice", "ms", [float(each[1]) for each in runs], 20)
