"""The simulator's time, with the reading of the lab. With --seconds below 1, the largest networks shrink."""

import json
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

from harness import BUILD, LABS, Lab, wait_for
from harness.control import Controller
from results import Row, interleave
from sim_network import Network

LARGE, SMALL, ROUNDS_MAX, PATIENCE = 500, 50, 3, 120
# Each router has an address and a locator. A PE's VRF is asked for what BGP brought.
IGP_ROUTES, VPN_ROUTES = "show routes origin isis", "show routes vrf red origin bgp"


def _expected_routes(network, pe):
    return {IGP_ROUTES: 2 * (network.count - 1), VPN_ROUTES: len(network.sites_with(pe)) - 1}


def _count(routes):
    return len({route["prefix"] for route in routes})


def _simulate(network, *lines):
    """Lets the network settle, runs these lines, and makes sure that the first PE then has all its routes."""
    expected = _expected_routes(network, 1)
    with tempfile.TemporaryDirectory(prefix="srv6d-bench-") as name:
        script = Path(name, "script")
        script.write_text("\n".join(["settle", *lines, *(f"ctl r1 {command}" for command in expected), ""]))
        log = Path(name, "log")
        with log.open("w") as errors, subprocess.Popen(
                [BUILD / "srv6sim", network.plan().write(Path(name)), "--json", "run", script],
                stdout=subprocess.PIPE, stderr=errors) as process:
            answers = [json.loads(line) for line in process.stdout]
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, log.read_text()
    assert [_count(answer["routes"]) for answer in answers] == list(expected.values())
    return {"seconds": usage.ru_utime + usage.ru_stime, "GB": usage.ru_maxrss * 1024 / 1e9}


def _cpu_seconds(pid):
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(file.read_text().split()[0]) for file in threads) / 1e9


def _run_daemons(network):
    """From `srv6lab up` until every PE has all its routes. The quiet time that follows is left out."""
    def has_routes(pe):
        with Controller(lab[f"r{pe}"]) as controller:
            return all(_count(controller.ask(command)[0]) == count
                       for command, count in _expected_routes(network, pe).items())

    with Lab(network.plan()) as lab:
        status = lab.instance.request("status")
        for pe in network.pes:
            wait_for(partial(has_routes, pe), "every route", PATIENCE)
        daemons = sum(_cpu_seconds(node["pid"]) for node in status["nodes"])
        return {"daemons": daemons, "with the lab": daemons + _cpu_seconds(status["pid"])}


def sim_start(options):
    count = max(LARGE // 5, round(LARGE * min(options.seconds, 1)))
    samples = interleave(min(options.rounds, ROUNDS_MAX),
                         {size: partial(_simulate, Network(size)) for size in (count, count // 10)})
    for figure, unit, work, must, aim in (("seconds", "s", "start to settled", 30, 10),
                                          ("GB", "GB", "memory", 2, 1)):
        whole, tenth = samples[count][figure], samples[count // 10][figure]
        yield Row(f"Simulator: {count} routers, {work}", unit, whole, must=must, aim=aim, less_is_better=True)
        yield Row("  against a tenth", unit, whole, "a tenth", tenth, less_is_better=True)


def sim_daemons(options):
    samples = interleave(min(options.rounds, ROUNDS_MAX),
                         {trial: partial(trial, Network(SMALL)) for trial in (_simulate, _run_daemons)})
    ours, real = samples[_simulate]["seconds"], samples[_run_daemons]
    yield Row(f"Simulator: {SMALL} routers, start to settled", "s", ours, "a real lab",
              real["with the lab"], must=1 / 5, aim=1 / 20, less_is_better=True)
    yield Row("  against its daemons alone", "s", ours, "daemons", real["daemons"], less_is_better=True)


def sim_idle(options):
    samples = interleave(options.rounds, {"start": partial(_simulate, Network(SMALL)),
                                          "hour": partial(_simulate, Network(SMALL), "wait 3600")})
    hour = [whole - start for whole, start in zip(samples["hour"]["seconds"], samples["start"]["seconds"])]
    yield Row(f"Simulator: an idle hour of {SMALL} routers", "s", hour, must=10, aim=2, less_is_better=True)


def _ask(lab, *words):
    """The answer, and the time by the clock, since `failures` uses all cores."""
    start = time.monotonic()
    result = subprocess.run([BUILD / "srv6sim", lab, "--json", *words], capture_output=True, text=True)
    seconds = time.monotonic() - start
    assert result.stdout, result.stderr
    return json.loads(result.stdout), seconds


def _what_if():
    answer, seconds = _ask(LABS / "ring", "what-if", "link", "silent", "p1:eth2")
    assert answer["moved"] and not answer["lost"]
    return {"seconds": seconds}


def _failures(network):
    plan, sites = network.plan(), len(network.pes)
    with tempfile.TemporaryDirectory(prefix="srv6d-bench-") as name:
        answer, seconds = _ask(plan.write(Path(name)), "failures")
    assert answer["working_pairs"] == sites * (sites - 1) // 2
    assert len(answer["failures"]) == len(plan.links) + network.count
    return {"seconds": seconds}


def sim_what_if(options):
    seconds = interleave(options.rounds, {"ring": _what_if})["ring"]["seconds"]
    yield Row("what-if on the ring lab, the whole command", "s", seconds, must=1, aim=0.1,
              less_is_better=True)


def sim_failures(options):
    large = max(SMALL, round(200 * min(options.seconds, 1)))
    for count, rounds, must, aim in (SMALL, min(options.rounds, ROUNDS_MAX), 30, 5), (large, 1, 600, 60):
        samples = interleave(rounds, {"whole": partial(_failures, Network(count, SMALL)),
                                      "tenth": partial(_failures, Network(count // 10, SMALL // 10))})
        whole, tenth = samples["whole"]["seconds"], samples["tenth"]["seconds"]
        yield Row(f"failures: {count} routers, {SMALL} sites", "s", whole, must=must, aim=aim,
                  less_is_better=True)
        yield Row("  against a tenth", "s", whole, "a tenth", tenth, less_is_better=True)
