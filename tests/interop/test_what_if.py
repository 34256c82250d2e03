"""`srv6sim what-if` against the same event in real namespaces. SRV6D_WHAT_IF_SEEDS asks for more networks."""

import os
import random
from concurrent.futures import ProcessPoolExecutor

import pytest

from harness import LABS, Plan
from what_if_pings import compare

SEEDS = range(1, int(os.environ.get("SRV6D_WHAT_IF_SEEDS", 6)) + 1)
# The labs mostly wait for their hold times.
LABS_AT_ONCE = 3
# The first has no host with an address, and the second's core is not srv6d. For those srv6sim says that it
# cannot tell, which tests/offline/test_what_if.py checks.
WITHOUT_PAIRS = {"faults", "ospf"}
SHIPPED = [
    ("backup", "link down p1:eth2", {}),
    ("bgp", "config pe1 new.conf", {"new.conf": ("pe1", "= 65000:200", "= 65000:201")}),
    ("evpn", "link down pe1:eth1", {}),
    ("evpn-bgp", "node down pe1", {}),
    ("evpn-bgp", "link down pe2:eth2", {}),
    ("hub-and-spoke", "link down pe2:eth1", {}),
    ("levels", "link silent p1:eth2", {}),
    ("low-delay", "link down p2:eth2", {}),
    ("mtu", "link silent p1:eth2", {}),
    ("operator", "node down pe1", {}),
    ("relay", "ctl p2 route del default 5f00:0:4::/48 via fd00:34::4", {}),
    ("ring", "link silent p3:eth2", {}),
    ("ring", "node down p1", {}),
    ("tunneling", "node down p2", {}),
    ("verify", "node down pe2", {}),
    ("vpws", "ctl pe2 port down vlan10", {}),
]


def _add_site(plan, number, router, service):
    subnet = 99 if service == "lan" else number
    plan.host(f"h{number}", f"ip address add 10.0.{subnet}.{number + 1}/24 dev eth1",
              f"ip address add fd01:{subnet}::{number + 1}/64 dev eth1 nodad",
              *[f"ip route add 10.0.0.0/16 via 10.0.{subnet}.1",
                f"ip route add fd01::/16 via fd01:{subnet}::1"] * (service != "lan"))
    plan.link(f"{router}:site{number}", f"h{number}:eth1")
    lines = ["evi = 9"] if service == "lan" else [
        f"vrf = {service}", f"address = 10.0.{subnet}.1/24, fd01:{subnet}::1/64"]
    plan.add(router, f"port site{number}", "type = ethernet", f"device = site{number}", *lines)
    section, target = {"red": ("vrf red", 1), "blue": ("vrf blue", 2), "lan": ("evi 9", 9)}[service]
    if f"[{section}]" not in plan.configs[router]:
        plan.add(router, section, f"route-target = 65000:{target}")


def random_scenario(seed):
    """A tree of routers with some more links, one or two reflectors, three services, and up to two events."""
    chance, plan = random.Random(seed), Plan()
    routers = [f"r{number}" for number in range(1, chance.randint(4, 6) + 1)]
    reflectors = chance.sample(routers, chance.randint(1, 2))
    for name in routers:
        plan.router(name, f"[node]\naddress = fd00::{name[1:]}\n[isis]\narea = 49.0001\n[bgp]\nas = 65000\n"
                    f"[locator main]\nprefix = 5f00:0:{name[1:]}::/48\n")
        for peer in routers:
            if peer != name and {name, peer} & set(reflectors):
                plan.add(name, f"peer {peer}", f"address = fd00::{peer[1:]}",
                         *["reflect = yes"] * (peer not in reflectors))
    links = [(name, chance.choice(routers[:place])) for place, name in enumerate(routers) if place]
    links += [chance.sample(routers, 2) for _ in range(chance.randint(1, 3))]
    for number, ends in enumerate(links):
        plan.link(*(f"{name}:core{number}" for name in ends), mtu=9000)
        metric = f"metric = {chance.choice([10, 10, 20])}"
        for name in ends:
            plan.add(name, f"port core{number}", "type = ethernet", "isis = yes", metric)
    sites = [(router, service) for service, count in (("red", 3), ("blue", 2), ("lan", 2))
             for router in chance.sample(routers, count)]
    for number, site in enumerate(sites, 1):
        _add_site(plan, number, *site)
    events, edits = [], {}
    cuts = chance.sample(range(len(links)), 2)
    for kind in chance.sample(["link down", "link silent", "config", "node down"], chance.randint(1, 2)):
        if kind == "config":
            router, target = chance.choice(sites[:3])[0], "route-target = 65000:1\n"
            edits["new.conf"] = (router, target, chance.choice([
                target + "import-target = 65000:2\n", "route-target = 65000:1, 65000:2\n",
                "import-target = 65000:1\nexport-target = 65000:11\n"]))
            events.insert(0, f"config {router} new.conf")
        elif kind == "node down":
            events.append(f"node down {chance.choice(routers)}")
        else:
            cut = cuts.pop()
            events.insert(0, f"{kind} {links[cut][0]}:core{cut}")
    return plan, events, edits


def modelled_part(name):
    """srv6sim says that it leaves out the operator's upstream, so the real lab does without that BIRD too."""
    plan = Plan.shipped(name)
    if name == "operator":
        plan.nodes["transit"]["exec"].remove("bird")
    return plan


SCENARIOS = {f"{name}: {event}": (modelled_part(name), [event], edits) for name, event, edits in SHIPPED}
SCENARIOS |= {f"seed {seed}": random_scenario(seed) for seed in SEEDS}


@pytest.fixture(scope="module")
def comparisons(request):
    chosen = [item.callspec.params["scenario"] for item in request.session.items
              if item.module is request.module and hasattr(item, "callspec")]
    with ProcessPoolExecutor(LABS_AT_ONCE) as pool:
        yield {name: pool.submit(compare, *SCENARIOS[name]) for name in chosen}


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_simulator_and_real_hosts_agree_on_every_pair(comparisons, scenario):
    answer = comparisons[scenario].result()
    print(answer["events"], answer["summary"])
    assert answer["working_pairs"]


def test_every_shipped_lab_is_compared():
    compared = {name for name, _, _ in SHIPPED}
    assert compared | WITHOUT_PAIRS == {lab.name for lab in LABS.iterdir()}
