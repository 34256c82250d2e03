"""From snapshots of a live lab with FRR in its core and BIRD as a CE, srv6sim must foresee what happens.

    h1 - pe1 - f1 = f2 - pe2 - ce       f1 and f2 are FRR, and the link between them is a LAN.
          |     |         |             ce is BIRD, and its host is an address behind it.
          |    pe3 - h3   |
          +------ p ------+
"""

import itertools
import json

import pytest

import bgp_customers
from frr import Frr, add_frr
from harness import SRV6SIM, Lab, Plan, run, wait_for
from isis_labs import bfd_states, paths, router

SECRET = bgp_customers.PASSWORD
PORT = "bfd = yes\nhello-interval = 1\n"
FRR_PORTS = {"f1": ["pe1", "pe3", "f2"], "f2": ["pe2", "f1"]}
CORE = [("pe1", "f1"), ("pe3", "f1"), ("f1", "f2"), ("f2", "pe2"), ("pe1", "p"), ("p", "pe2")]
# Each site's node and its hosts' addresses.
SITES = {"pe1:site": ("h1", "192.0.1.2", "fd00:a1::2"), "pe2:site": ("ce", *bgp_customers.HOSTS.values()),
         "pe3:site": ("h3", "192.0.3.2", "fd00:a3::2")}
ALL_PAIRS = set(itertools.combinations(SITES, 2))


def add_router(plan, name, number):
    ports = {far: PORT + "metric = 20\nmeasure = yes" * ("p" in link)
             for link in CORE if name in link for far in link if far != name}
    plan.router(name, router(number, ports, f"password = {SECRET}\n"))
    plan.replace(name, f"name = r{number}", f"name = {name}")


def add_pe(plan, number):
    name = f"pe{number}"
    add_router(plan, name, number)
    plan.add(name, "bgp", "as = 65000").add(name, "vrf red", "route-target = 65000:1")
    for other in {1, 2, 3} - {number}:
        plan.add(name, f"peer pe{other}", f"address = fd00::{other}", f"password = {SECRET}")
    own = "10.1.0.1/24 fd00:c1::1/64" if number == 2 else f"192.0.{number}.1/24 fd00:a{number}::1/64"
    plan.add(name, "port site", "type = ethernet", "vrf = red", f"address = {own}")
    plan.link(f"{name}:site", f"{SITES[f'{name}:site'][0]}:eth1")


def make_plan():
    plan = Plan()
    add_router(plan, "p", 4)
    for number in (1, 2, 3):
        add_pe(plan, number)
    for number in (1, 3):
        plan.host(f"h{number}", f"ip address add 192.0.{number}.2/24 dev eth1",
                  f"ip address add fd00:a{number}::2/64 dev eth1 nodad",
                  f"ip route add default via 192.0.{number}.1", f"ip route add ::/0 via fd00:a{number}::1")
    plan.host("ce", *bgp_customers.SETUP)
    for version, address in bgp_customers.CE.items():
        plan.add("pe2", f"peer ce{version}", f"address = {address}", "vrf = red", f"as = {bgp_customers.AS}",
                 f"password = {SECRET}")
    for name in FRR_PORTS:
        add_frr(plan, name, f"ip address add fd00::{name} dev lo")
    for one, other in CORE:
        plan.link(f"{one}:{other}", f"{other}:{one}", 1600)
    return plan


def frr_config(name):
    lines = ["router isis core", "lsp-gen-interval 1", "spf-interval 1", "is-type level-2-only",
             f"net 49.0001.0000.0000.00{name}.00", f"domain-password md5 {SECRET} authenticate snp validate",
             "exit", "interface lo", "ipv6 router isis core", "isis passive", "exit"]
    on_lan = ["isis metric 7", f"isis priority {100 - int(name[1])}"]
    for port in FRR_PORTS[name]:
        lines += [f"interface {port}", "ipv6 router isis core", "isis hello-interval 1",
                  f"isis password md5 {SECRET}",
                  *(on_lan if port in FRR_PORTS else ["isis network point-to-point", "isis bfd"]), "exit"]
    return "\n".join(lines)


def reachable(lab):
    return {(one, other) for one, other in ALL_PAIRS
            if all(lab[SITES[one][0]].ping(target, "-I", source, wait=0.3)
                   for source, target in zip(SITES[one][1:], SITES[other][1:]))}


def isis_routes(answer):
    return sorted((route["prefix"], route["port"], route.get("via"), route.get("metric"))
                  for route in answer["routes"] if not route.get("backup"))


def has_converged(lab):
    """Every router has FRR's last LSPs, with both their addresses and the LAN."""
    databases = [[(lsp["id"], lsp["sequence"]) for lsp in node.ctl("show isis database")["lsps"]]
                 for node in lab.routers]
    metrics = [path["metric"] for near, far in (("pe1", 2), ("pe2", 1))
               for path in paths(lab[near], f"fd00::{far}/128")[:1]]
    return (all(each == databases[0] for each in databases) and metrics == [27, 27]
            and all(paths(node, f"fd00::{name}/128") for node in lab.routers for name in FRR_PORTS)
            and {state for node in lab.routers for state in bfd_states(node)} == {"up"})


@pytest.fixture(scope="module")
def lab():
    with Lab(make_plan()) as lab:
        for name in FRR_PORTS:
            Frr(lab[name], frr_config(name), "bfdd", "isisd")
        bgp_customers.BirdCustomer(lab["ce"])
        wait_for(lambda: has_converged(lab), "IS-IS and BFD", 90)
        wait_for(lambda: reachable(lab) == ALL_PAIRS, "the VPN", 90)
        (lab.folder / "snapshots").mkdir()
        for node in lab.routers:
            (lab.folder / f"snapshots/{node.name}.json").write_text(node.ctl_text("snapshot").stdout)
        yield lab


def simulate(lab, *words, **options):
    result = run(SRV6SIM, lab.folder / "snapshots", "--json", *words, check=False, **options)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


def pairs(found):
    return {(pair["from"], pair["to"]) for pair in found}


def test_the_snapshots_foresee_what_happens_in_the_lab(lab):
    for node in lab.routers:
        assert SECRET not in (lab.folder / f"snapshots/{node.name}.json").read_text()
        simulated = simulate(lab, "run", "-", input=f"settle\nctl {node.name} show routes origin isis")
        assert isis_routes(simulated) == isis_routes(node.ctl("show routes origin isis"))
    answer = simulate(lab, "check")
    assert pairs(answer["pairs"]) == ALL_PAIRS and not answer["findings"]

    def reload_pe2():
        lab["pe2"].config = filtered.read_text()
        lab["pe2"].ctl("reload")

    # The link to BIRD and its sessions stay up, and only the prefix behind it goes.
    filtered = lab.folder / "filtered.conf"
    filtered.write_text(lab["pe2"].config.replace("[peer ce4]\n", "[peer ce4]\nimport = none\n"))
    steps = [
        ("link down f1:to-lan-f1", lambda: lab["f1"].run("ip link set f2 down"), set()),
        ("link down pe1:f1", lambda: lab["f1"].run("ip link set pe1 down"),
         ALL_PAIRS - {("pe1:site", "pe2:site")}),
        (f"config pe2 {filtered}", reload_pe2, ALL_PAIRS),
    ]
    events = []
    for event, carry_out, lost in steps:
        events += ["and"] * bool(events) + event.split()
        assert pairs(simulate(lab, "what-if", *events)["lost"]) == lost, event
        carry_out()
        wait_for(lambda: reachable(lab) == ALL_PAIRS - lost, f"the lab to be as foreseen after {event}", 60)
