"""Forwarding between two memif links, beside testpmd, which passes the same packets on without a look."""

import contextlib
import statistics
from functools import partial

import busy_pe as busy
import rigs
import workload
from memif_rigs import PORTS, through_srv6d, through_testpmd
from results import Row, interleave

TABLE_ROUTES, DESTINATIONS = 900_000, 1 << 15
# Memory that two cores share changes its speed for seconds on end, so a round is the mean of many turns.
TURNS = 12


def _beside_testpmd(options, frames, *configs):
    """The rate of each config, and then testpmd's, as a mean for each round."""
    with contextlib.ExitStack() as stack:
        measures = [*(stack.enter_context(through_srv6d(config, frames)) for config in configs),
                    stack.enter_context(through_testpmd(frames))]
        samples = interleave(options.rounds * TURNS,
                             {measure: partial(measure, options.seconds / 5) for measure in measures})
    return [[statistics.mean(samples[measure]["mpps"][first:first + TURNS])
             for first in range(0, options.rounds * TURNS, TURNS)] for measure in measures]


def _config(work, prefixes=()):
    config = workload.config(work, "memif", prefixes)
    for name in PORTS:
        config = config.replace(f"[port {name}]\n", f"[port {name}]\nsocket = @{name}\n")
    return config


def memif(options):
    frames = {"in": list(map(workload.framed, rigs.flows("End")))}
    ours, theirs = _beside_testpmd(options, frames, _config("End"))
    yield Row("End between memif ports", "Mpps", ours, "testpmd", theirs, 0.85, 1)


def memif_table(options):
    prefixes = workload.internet()[:TABLE_ROUTES]
    frames = [workload.framed(workload.packet("End.DT46", flow, destination))
              for flow, destination in enumerate(workload.random_destinations(prefixes, DESTINATIONS))]
    config = _config("End.DT46", workload.prefix_texts(prefixes)).replace("End.DT46", "End.DT4")
    ours, theirs = _beside_testpmd(options, {"in": frames}, config)
    yield Row(f"End.DT4 over memif, {TABLE_ROUTES:,} routes", "Mpps", ours, "testpmd", theirs, 0.8, 0.9)


def busy_pe(options):
    config, bare, frames = busy.build()
    ours, limit, theirs = _beside_testpmd(options, frames, config, bare)
    yield Row("The busy PE over memif", "Mpps", ours, "testpmd", theirs, 0.5, 0.7)
    yield Row("  its limit: default routes and no checks", "Mpps", limit, "testpmd", theirs)
