"""Small packets: between devices, from memory, and under overload."""

import contextlib
import os
import re
import statistics
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import rigs
import workload
from harness.control import Controller
from results import Row, interleave, limited
from small_labs import counters_of, port_of

WORKS = ("End", "H.Encaps.Red", "End.DT46")
DESTINATIONS = 1 << 19
# A virtual core's speed drifts within seconds, so a round is many short turns.
TURNS = 8
QUIET_PORT = "[port quiet]\ntype = tun\naddress = fd00:c::1/64\nhost-address = fd00:c::2/64\n"


def _measure_rigs(options, named_rigs, turns=TURNS):
    with contextlib.ExitStack() as stack:
        return interleave(options.rounds * turns, {
            name: partial(stack.enter_context(rig).measure, options.seconds * turns ** -0.5)
            for name, rig in named_rigs.items()})


def _rate_rows(samples, name, title, baseline, baseline_title, must=None, aim=None):
    """The generator caps the rate, so the verdict goes by the time of the router's core."""
    ours, theirs = samples[name], samples[baseline]
    yield Row(title, "Mpps", ours["per_core"], baseline_title, theirs["per_core"], must, aim)
    yield Row("  delivered", "Mpps", ours["mpps"], baseline_title, theirs["mpps"])


def ethernet(options):
    ways = ["rings", *["xdp"] * rigs.is_possible("xdp")]
    samples = _measure_rigs(options, {"kernel": rigs.kernel()} | {
        (io, bare): rigs.ethernet_ports(io, bare) for io in ways for bare in (False, True)})
    for io in ways:
        yield from _rate_rows(samples, (io, False), f"End between ethernet ports, {io}", (io, True),
                              "its limit", 0.9, 0.97)
    best = max(ways, key=lambda io: statistics.median(samples[io, False]["per_core"]))
    yield from _rate_rows(samples, (best, False), f"End by the best way, {best}", "kernel", "kernel", 1, 1.3)
    yield Row("  the limit of that way", "Mpps", samples[best, True]["per_core"], "kernel",
              samples["kernel"]["per_core"])


def tun(options):
    ways = ["plain", *["io_uring"] * rigs.is_possible("io_uring")]
    samples = _measure_rigs(options, {(io, bare): rigs.tun_ports(WORKS[1], io, bare)
                                      for io in ways for bare in (False, True)})
    for io in ways:
        yield from _rate_rows(samples, (io, False), f"{WORKS[1]} between tun ports, {io}", (io, True),
                              "its limit", 0.9, 0.97)
    with rigs.tun_ports(WORKS[1], "auto") as rig:
        chosen = "io_uring" if port_of(rig.lab["r"], "in")["io"] == "io_uring" else "plain"
    for other in set(ways) - {chosen}:
        yield Row(f"The way chosen at the start, {chosen}", "Mpps", samples[chosen, False]["per_core"], other,
                  samples[other, False]["per_core"], 0.95)


@contextlib.contextmanager
def forwarding_code(config, packets, program=rigs.TOOLS / "from_memory"):
    """Gives a function of a number of threads and of seconds."""
    with tempfile.TemporaryDirectory(prefix="srv6d-bench-") as name:
        folder = Path(name)
        (folder / "conf").write_text(config)
        file, length = workload.write_packets(folder / "packets", list(map(workload.framed, packets)))
        with subprocess.Popen([program, folder / "conf", file, str(length)], text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

            def measure(threads, seconds):
                print(threads, seconds, file=process.stdin, flush=True)
                return {"mpps": float(process.stdout.readline()) / 1e6}

            measure(1, 0.01)
            yield measure


def _beside_the_kernel(options, programs, threads=(1,)):
    with contextlib.ExitStack() as stack:
        trials = {"kernel": partial(stack.enter_context(rigs.kernel()).measure, options.seconds / 4)}
        for work, program in programs:
            measure = stack.enter_context(program)
            trials |= {(work, count): partial(measure, count, options.seconds / 20) for count in threads}
        os.sync()  # or writing out the tables' files would slow the baseline
        samples = interleave(options.rounds * TURNS, trials)
        return {name: figures["mpps"] for name, figures in samples.items()}


def memory(options):
    programs = ((work, forwarding_code(workload.config(work, "ethernet"), rigs.flows(work)))
                for work in WORKS)
    rates = _beside_the_kernel(options, programs, (1, 2))
    for work in WORKS:
        yield Row(f"{work} from memory", "Mpps", rates[work, 1], "kernel", rates["kernel"], 15, 30)
        yield Row("  on two threads", "Mpps", rates[work, 2], "one thread", rates[work, 1], 1.8)


def _full_table_input(work, prefixes, texts):
    reachable = prefixes[workload.IPV4_ROUTES:] if work == "End" else prefixes
    packets = [workload.packet(work, flow, destination)
               for flow, destination in enumerate(workload.random_destinations(reachable, DESTINATIONS))]
    return workload.config(work, "ethernet", texts), packets


def full_table(options):
    prefixes = workload.internet()
    texts = workload.prefix_texts(prefixes)
    few = workload.prefix_texts(workload.covering(prefixes))
    programs = (program for work in WORKS for program in (
        (work, forwarding_code(*_full_table_input(work, prefixes, texts))),
        ((work, "limit"), forwarding_code(*_full_table_input(work, prefixes, few))),
        ((work, "one route"), forwarding_code(workload.config(work, "ethernet"), rigs.flows(work)))))
    rates = _beside_the_kernel(options, programs)
    for work in WORKS:
        yield Row(f"{work} with a full table", "Mpps", rates[work, 1], "kernel", rates["kernel"], 10, 20)
        yield Row("  beside one route", "Mpps", rates[work, 1], "one route", rates[(work, "one route"), 1],
                  0.65, 0.8)
        yield Row(f"  its limit: the same packets, {len(few)} routes", "Mpps", rates[(work, "limit"), 1],
                  "one route", rates[(work, "one route"), 1])


def release(options):
    """The forwarding code beside an older commit's, in many short turns."""
    if not options.release:
        return
    prefixes = workload.internet()
    inputs = {f"{work} from memory": (workload.config(work, "ethernet"), rigs.flows(work)) for work in WORKS}
    inputs[f"{WORKS[1]} with a full table"] = _full_table_input(WORKS[1], prefixes,
                                                                workload.prefix_texts(prefixes))
    for name, given in inputs.items():
        with forwarding_code(*given) as ours, forwarding_code(*given, options.release) as theirs:
            trials = {measure: partial(measure, 1, options.seconds / 20) for measure in (ours, theirs)}
            samples = interleave(options.rounds * TURNS, trials)
        yield Row(name, "Mpps", samples[ours]["mpps"], "release", samples[theirs]["mpps"], 0.95)


def _disturb(router, generator):
    """While one port is flooded: srv6ctl, and pings on another port."""
    answers, direct, lost = [], [], []
    while generator.poll() is None:
        start = time.monotonic()
        router.ctl_text("show ports")
        answers.append(time.monotonic() - start)
        start = time.monotonic()
        with Controller(router) as controller:
            controller.ask("show ports")
        direct.append(time.monotonic() - start)
        ping = router.run("ping -nq -c10 -i0.01 -W1 fd00:c::1", check=False)
        lost.append(float(re.search(r"([\d.]+)% packet loss", ping.stdout)[1]))
    return {"answer_ms": max(answers) * 1e3, "direct_ms": max(direct) * 1e3, "lost": sum(lost) / len(lost)}


def _flood(rig, seconds):
    before = counters_of(rig.lab["r"])["receive-overrun"]
    figures = rig.measure(seconds)
    counted = (counters_of(rig.lab["r"])["receive-overrun"] - before) / seconds / 1e6
    return figures | {"dropped": 100 * counted / figures["offered"],
                      "uncounted": 100 * abs(1 - (figures["mpps"] + counted) / figures["offered"])}


def overload(options):
    """The generator is sure to outrun only the slowest way in and out, so that is measured too."""
    for plain in (False, True):
        with rigs.tun_ports("H.Encaps.Red", "plain" if plain else "auto", more=QUIET_PORT) as rig:
            seconds = options.seconds / 2
            first = rig.measure(seconds)
            samples = interleave(options.rounds * 3, {
                "capacity": partial(rig.measure, seconds, first["mpps"]),
                "between": partial(rig.measure, seconds, (first["mpps"] + first["offered"]) / 2),
                "flood": partial(_flood, rig, seconds),
                "disturbed": partial(rig.measure, seconds, meanwhile=partial(_disturb, rig.lab["r"])),
            })
        best = list(map(max, samples["capacity"]["mpps"], samples["between"]["mpps"]))
        flood, disturbed = samples["flood"], samples["disturbed"]
        yield Row("A flooded tun port" + ", no io_uring" * plain, "Mpps", flood["mpps"], "less load",
                  best, 0.95)
        yield Row("  dropped and counted", "%", flood["dropped"])
        yield limited("  neither delivered nor counted", "%", flood["uncounted"], 0.01)
        yield limited("  slowest srv6ctl, with its start", "ms", disturbed["answer_ms"], 100)
        yield limited("  slowest answer on the socket", "ms", disturbed["direct_ms"], 100)
        yield limited("  pings lost on another port", "%", disturbed["lost"], 0)
