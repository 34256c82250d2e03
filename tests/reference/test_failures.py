"""`srv6sim failures` on published backbone graphs, against plain graph search.

SRV6D_TOPOLOGIES names the graphs by their sizes, as in "50 200". The larger ones take minutes to hours.
"""

import itertools
import json
import math
import os
from collections import defaultdict

import pytest

from harness import SRV6SIM, Plan, run

SITES = 12


def parts(nodes, links):
    """Maps each node to a node that stands for all those joined to it."""
    neighbors, part_of = defaultdict(list), {}
    for one, other in links:
        neighbors[one].append(other)
        neighbors[other].append(one)
    for start in nodes:
        waiting = [start]
        while waiting:
            node = waiting.pop()
            if node in nodes and node not in part_of:
                part_of[node] = start
                waiting += neighbors[node]
    return part_of


def plan_of(graph, sites, reflectors):
    plan = Plan()
    for number in (node["id"] for node in graph["nodes"]):
        name = f"r{number}"
        plan.router(name, f"[node]\naddress = fd00::1:{number}\n[isis]\narea = 49.0001\n"
                    f"[locator main]\nprefix = 5f00:1:{number}::/48\n")
        for peer in reflectors if number in sites else sites if number in reflectors else ():
            plan.add(name, f"peer r{peer}", f"address = fd00::1:{peer}", *["reflect = yes"] * (peer in sites))
        if number in sites + reflectors:
            plan.add(name, "bgp", "as = 65000")
        if number in sites:
            plan.add(name, "vrf red", "route-target = 65000:1")
            plan.add(name, "port site", "type = tun", "vrf = red",
                     f"address = 10.0.{sites.index(number)}.1/24")
    for edge in graph["edges"]:
        one, other = edge["source"], edge["target"]
        plan.link(f"r{one}:to{other}", f"r{other}:to{one}")
        plan.links[-1]["vars"] = {"delay-ms": round(edge["dist"] / 200, 3)}
        for near, far in (one, other), (other, one):
            plan.add(f"r{near}", f"port to{far}", "type = ethernet", "isis = yes",
                     f"metric = {math.ceil(edge['dist'] / 50)}")
    return plan


def cut_pairs(nodes, links, sites, reflectors):
    """Two sites need a path, and a reflector that both reach."""
    part_of = parts(nodes, links)
    served = {part_of[reflector] for reflector in reflectors if reflector in nodes}
    return {tuple(sorted(f"r{site}:site" for site in pair)) for pair in itertools.combinations(sites, 2)
            if not any(part_of.get(pair[0]) == part_of.get(pair[1]) == part for part in served)}


@pytest.mark.parametrize("size", os.environ.get("SRV6D_TOPOLOGIES", "50").split())
def test_failures_cut_the_pairs_that_graph_search_does(reference, tmp_path, size):
    graph = json.loads((reference / "data" / "topologies" / f"gabriel-{size}.json").read_text())
    nodes = {node["id"] for node in graph["nodes"]}
    links = {(edge["source"], edge["target"]) for edge in graph["edges"]}
    # Those with the fewest links are the easiest to cut off. The reflector's going is a slow death.
    by_degree = sorted(nodes, key=lambda node: (sum(node in link for link in links), node))
    sites, reflector = by_degree[:SITES], by_degree[SITES]
    expected = {f"node down r{node}": cut_pairs(nodes - {node}, links, sites, [reflector]) for node in nodes}
    expected |= {f"link down r{link[0]}:to{link[1]}": cut_pairs(nodes, links - {link}, sites, [reflector])
                 for link in links}

    result = run(SRV6SIM, plan_of(graph, sites, [reflector]).write(tmp_path), "--json", "failures",
                 "--svg", tmp_path / "failures.svg", check=False, timeout=len(nodes) ** 2 / 8)
    failures = json.loads(result.stdout)["failures"]
    assert {each["event"]: {(pair["from"], pair["to"]) for pair in each["lost"]}
            for each in failures} == expected
    assert result.returncode == 1 and all(each["settled"] for each in failures)
    assert any(pairs for event, pairs in expected.items() if event.startswith("link"))
    assert all(f">r{node}<" in (tmp_path / "failures.svg").read_text() for node in nodes)
