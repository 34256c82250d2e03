"""Flexible algorithms and repair paths on random networks, against algorithm_oracle.py."""

import os
import random
from collections import Counter

import pytest

from algorithm_oracle import Algorithm, Arc, Network

# For a longer search.
NETWORKS = int(os.environ.get("SRV6D_NETWORKS", 3))
AFFINITIES = (0, 31, 32, 255)


def some(chance, choices, share):
    return frozenset(each for each in choices if chance.random() < share)


def random_network(chance, protect, lan_count):
    """Small metrics make many equal paths. Some links are parallel, and some differ by direction."""
    routers = range(chance.randint(7, 13))
    pairs = [(chance.randrange(router), router) for router in routers[1:]]
    pairs += [tuple(chance.sample(routers, 2)) for _ in routers] + chance.sample(pairs, 2)
    most = chance.choice((2, 4, 100))

    def attributes():
        return {"metric": chance.randint(1, most),
                "te_metric": chance.choice((None, chance.randint(1, most))),
                "delay": chance.randint(1, most) if chance.random() < 0.9 else None,
                "affinities": some(chance, AFFINITIES[:1], 0.15) | some(chance, AFFINITIES[1:], 0.85),
                "srlgs": some(chance, (0, 7, 4294967295), 0.15)}

    arcs = []
    for link, (one, other) in enumerate(pairs):
        there = attributes()
        arcs += [Arc(link, one, other, **there),
                 Arc(link, other, one, **(attributes() if chance.random() < 0.2 else there))]
    lans = frozenset(range(len(pairs), len(pairs) + lan_count))
    for link in sorted(lans):
        members = chance.sample(routers, 4)
        for near in members:
            port = attributes() | {"srlgs": frozenset()}
            arcs += [Arc(link, near, far, **port) for far in members if far != near]
    rules = [{"metric": "delay"}, {"metric": "te", "exclude": frozenset({0})},
             {"include_any": frozenset({0, 32})}, {"metric": "delay", "include_all": frozenset({31, 255})}]
    return Network(routers, arcs, protect, {number: Algorithm(some(chance, routers, 0.9), **rule)
                                            for number, rule in zip((128, 191, 192, 255), rules)}, lans)


@pytest.mark.parametrize("protect, lans, kinds", [
    ("link", 0, {"link"}),
    ("node", 0, {"link", "node", "repair of equal paths"}),
    ("srlg", 0, {"link", "node", "srlg", "srlg and node", "repair of equal paths"}),
    ("node", 3, {"link", "node", "lan", "port on a lan", "repair of equal paths"}),
], ids=["link", "node", "srlg", "lans"])
def test_paths_are_shortest_and_repairs_avoid_the_failure(tmp_path, protect, lans, kinds):
    met = Counter()
    for seed in range(NETWORKS):
        print("seed", seed)
        met += random_network(random.Random(f"{protect} {seed}"), protect, lans).check(tmp_path / str(seed))
    assert set(met) == kinds | {"no route", "one path", "equal paths", "segments in a flexible algorithm"}
