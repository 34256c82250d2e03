"""Flexible algorithms and repair paths on published backbone graphs, against algorithm_oracle.py.

SRV6D_TOPOLOGIES names the graphs by their sizes, as in "50 200".
"""

import json
import math
import os

import pytest

from algorithm_oracle import Algorithm, Arc, Network

MICROSECONDS_PER_KM, LONG_KM, REGION_KM = 5, 160, 120


def arcs_of(graph):
    """Links whose middles lie in one square of the map share a risk, and long links have affinity 1."""
    places = {node["id"]: node["pos"] for node in graph["nodes"]}
    for link, edge in enumerate(graph["edges"]):
        one, other, length = edge["source"], edge["target"], edge["dist"]
        x, y = (int((a + b) / 2 / REGION_KM) for a, b in zip(places[one], places[other]))
        for near, far in (one, other), (other, one):
            yield Arc(link, near, far, 10, math.ceil(length / 50), round(length * MICROSECONDS_PER_KM),
                      frozenset({1} if length > LONG_KM else ()), frozenset({1000 * x + y}))


@pytest.mark.parametrize("protect", ["node", "srlg"])
@pytest.mark.parametrize("size", os.environ.get("SRV6D_TOPOLOGIES", "50").split())
def test_paths_are_shortest_and_repairs_avoid_the_failure(reference, tmp_path, size, protect):
    graph = json.loads((reference / "data" / "topologies" / f"gabriel-{size}.json").read_text())
    routers = range(len(graph["nodes"]))
    algorithms = {128: Algorithm(frozenset(routers), "delay"),
                  129: Algorithm(frozenset(routers) - frozenset(routers[::10]), "te", exclude=frozenset({1}))}
    met = Network(routers, list(arcs_of(graph)), protect, algorithms).check(tmp_path, len(routers) ** 2 / 40)
    assert met["node" if protect == "node" else "srlg and node"] > len(routers) ** 2
