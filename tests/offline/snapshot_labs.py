"""Simulated labs to take snapshots of, and srv6sim on a folder of those."""

import json
import random

from harness import SRV6SIM, Plan, run

PASSWORD = "password = s3cret-word"


def simulate(network, *lines, options=(), status=0):
    result = run(SRV6SIM, network, *options, "run", "-", input="\n".join(lines), check=False)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def answers(network, *lines, status=0):
    result = simulate(network, *lines, options=["--json"], status=status)
    return list(map(json.loads, result.stdout.splitlines()))


def ask(network, *words):
    result = run(SRV6SIM, network, "--json", *" ".join(map(str, words)).split(), check=False)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


def pairs(answer, field):
    return {(pair["from"], pair["to"]) for pair in answer[field]}


def unmodelled(network):
    return simulate(network).stderr


def take(lab, folder, routers, *events):
    """Snapshots of those routers, once the lab has settled after these events."""
    folder.mkdir(exist_ok=True)
    documents = answers(lab, "settle", *events, "settle", *(f"ctl {name} snapshot" for name in routers))
    for name, document in zip(routers, documents[-len(routers):], strict=True):
        (folder / f"{name}.json").write_text(json.dumps(document))
    return folder


def tables(network, routers, *events):
    """The routes of each router after the events. A stand-in does not send a router's own back to it."""
    asked = [f"ctl {name} show {table}" for name in routers for table in ("routes all", "bgp routes")]
    found = answers(network, "settle", *events, "settle", *asked)[-len(asked):]
    return {f"{line}: {json.dumps(route)}" for line, answer in zip(asked, found, strict=True)
            for route in answer["routes"] if route.get("unused") != "its AS path has our own AS"}


def core_router(number, more=""):
    return (f"[node]\naddress = fd00::{number} 10.255.0.{number}\n[isis]\narea = 49.0001\n{PASSWORD}\n"
            f"{more}\n[locator main]\nprefix = 5f00:0:{number}::/48\n[vrf default]\n")


def add_port(plan, node, name, *lines):
    plan.add(node, f"port {name}", "type = ethernet", *lines)


def link_core(plan, one, other, metrics=(10, 10), subnet=None, name=None):
    """The ports are named after the far node, unless they have a `name`."""
    for side, (near, far) in enumerate(((one, other), (other, one))):
        addresses = [f"address = 10.254.{subnet}.{side}/31 fd00:fe:{subnet}::{side + 1}/64"] * bool(subnet)
        add_port(plan, near, name or far, "isis = yes", "bfd = yes", "bfd-interval = 5000",
                 f"metric = {metrics[side]}", *addresses)
    plan.link(f"{one}:{name or other}", f"{other}:{name or one}", 9000)


def add_service(plan, pe, others):
    plan.add(pe, "bgp", "as = 65000").add(pe, "vrf red", "route-target = 65000:1")
    for other in others:
        plan.add(pe, f"peer to{other}", f"address = fd00::{other}", PASSWORD)


def add_ce(plan, number, pes, unnumbered=False):
    """It is 172.16.N.1 and fd00:16:N::1, and tells each further PE a longer path, a MED and a community."""
    ce = f"ce{number}"
    plan.router(ce, f"""
        [node]
        address = 172.16.{number}.1 fd00:16:{number}::1
        [bgp]
        as = {65100 + number}
        [vrf default]
        announce = static
        route = 172.16.{number}.0/24 blackhole
        route = fd00:16:{number}::/48 blackhole
        [filter first]
        rule = accept as 65000
        rule = accept set community 65100:1 community 65100:1:2
        [filter further]
        rule = accept set prepend 2 med 7 community 65100:2
    """)
    for leg, pe in enumerate(pes):
        for near, far, side in ((pe, ce, 1), (ce, pe, 2)):
            own = f"10.{number}.{leg}.{side}/24 fd00:c:{number}:{leg}::{side}/64"
            add_port(plan, near, far, *[f"address = {own}"] * (not unnumbered), *["vrf = red"] * (near == pe))
            place = f"port = {far}" if unnumbered else f"address = 10.{number}.{leg}.{3 - side}"
            export = f"export = {'further' if leg else 'first'}"
            policy = ["vrf = red"] if near == pe else ["import = all", export]
            plan.add(near, f"peer {far}", place, "as = external", PASSWORD, *policy)
        plan.link(f"{pe}:{ce}", f"{ce}:{pe}")


def square():
    """pe1 and pe2, joined by p3 and by p4 at twice the cost. pe1 has a plain site, and ce1 is on pe2."""
    plan = Plan()
    for name in ("pe1", "pe2", "p3", "p4"):
        plan.router(name, core_router(name[-1]))
    for pe in ("pe1", "pe2"):
        link_core(plan, pe, "p3")
        link_core(plan, pe, "p4", (20, 20))
    add_service(plan, "pe1", [2])
    add_service(plan, "pe2", [1])
    add_port(plan, "pe1", "site", "vrf = red", "address = 192.0.2.1/24 fd00:a::1/64")
    add_ce(plan, 1, ["pe2"])
    return plan


def random_network(seed):
    """Three PEs in a full mesh, some P routers and two CEs."""
    chance, plan = random.Random(seed), Plan()
    names = ["pe1", "pe2", "pe3"] + [f"p{number}" for number in range(4, chance.randint(6, 8))]
    topology = chance.choice(["single", "multi"])
    for name in names:
        overload = name[1] != "e" and chance.random() < 0.2
        plan.router(name, core_router(name[-1], f"topology = {topology}\noverload = {overload}"))
        plan.add(name, "isis", "announce = static")
        plan.add(name, "locator main", f"compress = {chance.choice(['no', 'next-csid'])}")
        plan.add(name, "vrf default", f"route = fd00:ee:{chance.randint(1, 9)}::/48 unreachable")
        add_port(plan, name, "stub", "isis = passive", f"metric = {chance.randint(1, 99)}",
                 f"address = fd00:dd:{name[-1]}::1/64")
    order = chance.sample(names, len(names))
    links = [*zip(order, order[1:] + order[:1]), *(chance.sample(names, 2) for _ in range(3))]
    for number, (one, other) in enumerate(links, 1):
        link_core(plan, one, other, (chance.randint(1, 30), chance.randint(1, 30)), number, f"l{number}")
    for number in (1, 2, 3):
        add_service(plan, f"pe{number}", {1, 2, 3} - {number})
        add_port(plan, f"pe{number}", "site", "vrf = red",
                 f"address = 192.0.{number}.1/24 fd00:a:{number}::1/64")
    for number in (1, 2):
        add_ce(plan, number, chance.sample(names[:3], chance.randint(1, 2)), chance.random() < 0.4)
    return plan
