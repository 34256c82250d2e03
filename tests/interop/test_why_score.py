"""Scores `why` on seeded random labs. WHY_SEEDS=FIRST-LAST chooses others, and pytest -s shows the table."""

import collections
import concurrent.futures
import os
import random

from harness import Lab
from why_faults import PLANTERS, Planter, random_design
from why_labs import Network

FIRST, LAST = map(int, os.environ.get("WHY_SEEDS", "1-6").split("-"))
LABS_AT_ONCE = 3  # a lab mostly waits


def grade(design, case, result):
    """Right, unknown or wrong. A healthy lab is right only when it is called so, and no other may be."""
    if result["verdict"] == "unknown":
        return "unknown"
    if result["verdict"] == "ok":
        return "wrong" if case.cause else "right"
    is_there = any(result["node"] in design.addresses(router) for router in case.routers)
    return "right" if result["cause"] == case.cause and is_there else "wrong"


def try_lab(seed):
    design = random_design(random.Random(seed))
    rows = []
    with Lab(design.plan()) as lab:
        network = Network(lab, design)
        for name, plant in PLANTERS.items():
            with plant(Planter(network, random.Random(f"{seed} {name}"))) as case:
                result = network.why(case.target)
            rows.append((name, grade(design, case, result), result, f"seed {seed}: {case}\n{design}"))
            network.await_health()
    return rows


def test_score():
    with concurrent.futures.ProcessPoolExecutor(LABS_AT_ONCE) as pool:
        rows = [row for rows in pool.map(try_lab, range(FIRST, LAST + 1)) for row in rows]
    for name in PLANTERS:
        own = [row for row in rows if row[0] == name]
        print(f"{name:16} {dict(collections.Counter(row[1] for row in own))}",
              f"at most {max(row[2]['seconds'] for row in own):.1f} s")
    report = "\n\n".join(f"{grade}: {where}\n" + "\n".join([result["summary"], *map(str, result["evidence"])])
                         for _, grade, result, where in rows if grade != "right")
    print(report)
    grades = collections.Counter(row[1] for row in rows if row[0] not in ("healthy", "lossy", "rate_limited"))
    assert not [row for row in rows if row[1] == "wrong"], report
    assert grades["right"] >= 0.95 * grades.total(), report
    assert sum(row[1] == "right" for row in rows) >= 0.95 * len(rows), report
