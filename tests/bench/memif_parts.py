"""Forwarding between two memif links, beside testpmd, which passes the same packets on without a look."""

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


def _beside_testpmd(options, title, config, frames, must, aim):
    with through_srv6d(config, frames) as ours, through_testpmd(frames) as theirs:
        samples = interleave(options.rounds * TURNS,
                             {measure: partial(measure, options.seconds / 5) for measure in (ours, theirs)})
    means = [[statistics.mean(samples[measure]["mpps"][first:first + TURNS])
              for first in range(0, options.rounds * TURNS, TURNS)] for measure in (ours, theirs)]
    return Row(title, "Mpps", means[0], "testpmd", means[1], must, aim)


def _config(work, prefixes=()):
    config = workload.config(work, "memif", prefixes)
    for name in PORTS:
        config = config.replace(f"[port {name}]\n", f"[port {name}]\nsocket = @{name}\n")
    return config


def memif(options):
    frames = {"in": list(map(workload.framed, rigs.flows("End")))}
    yield _beside_testpmd(options, "End between memif ports", _config("End"), frames, 0.85, 1)


def memif_table(options):
    prefixes = workload.internet()[:TABLE_ROUTES]
    frames = [workload.framed(workload.packet("End.DT46", flow, destination))
              for flow, destination in enumerate(workload.random_destinations(prefixes, DESTINATIONS))]
    config = _config("End.DT46", workload.prefix_texts(prefixes)).replace("End.DT46", "End.DT4")
    yield _beside_testpmd(options, f"End.DT4 over memif, {TABLE_ROUTES:,} routes", config, {"in": frames},
                          0.8, 0.9)


def busy_pe(options):
    yield _beside_testpmd(options, "The busy PE over memif", *busy.build(), 0.5, 0.7)
