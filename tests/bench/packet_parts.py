"""Small packets: between devices, from memory, and under overload."""

import contextlib
import os
import re
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import rigs
import workload
from harness.control import Controller
from results import Row, interleave, limited
from small_labs import counters_of

WORKS = ("End", "H.Encaps.Red", "End.DT46")
DESTINATIONS = 1 << 19
QUIET_PORT = "[port quiet]\ntype = tun\naddress = fd00:c::1/64\nhost-address = fd00:c::2/64\n"


def _measure_rigs(options, named_rigs):
    with contextlib.ExitStack() as stack:
        return interleave(options.rounds, {name: partial(stack.enter_context(rig).measure, options.seconds)
                                           for name, rig in named_rigs.items()})


def _rate_rows(samples, name, baseline, must, aim):
    ours, theirs = samples[name], samples[baseline]
    yield Row(name, "Mpps", ours["mpps"], baseline, theirs["mpps"], must, aim)
    yield Row("  offered", "Mpps", ours["offered"], baseline, theirs["offered"])
    yield Row("  time of the router's core a packet", "ns", ours["core_ns"], baseline, theirs["core_ns"])


def ethernet(options):
    name = "End between ethernet ports"
    samples = _measure_rigs(options, {"kernel": rigs.kernel(), name: rigs.ethernet_router()})
    yield from _rate_rows(samples, name, "kernel", 0.9, 1.1)


def tun(options):
    cases = {f"{work} between tun ports{', no io_uring' * plain}": (work, plain)
             for plain in (False, True) for work in WORKS[1:]}
    routers = {name: rigs.tun_router(*case) for name, case in cases.items()}
    samples = _measure_rigs(options, {"relay": rigs.bare_relay()} | routers)
    for name, (_, plain) in cases.items():
        yield from _rate_rows(samples, name, "relay", *((0.9, None) if plain else (2.5, 3.5)))


@contextlib.contextmanager
def _forwarding_code(config, packets, program=rigs.TOOLS / "from_memory"):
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
        trials = {"kernel": partial(stack.enter_context(rigs.kernel()).measure, options.seconds)}
        for work, program in programs:
            measure = stack.enter_context(program)
            trials |= {(work, count): partial(measure, count, options.seconds / 2) for count in threads}
        os.sync()  # or writing out the tables' files would slow the baseline
        return {name: figures["mpps"] for name, figures in interleave(options.rounds, trials).items()}


def memory(options):
    programs = ((work, _forwarding_code(workload.config(work, "ethernet"), rigs.flows(work)))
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
    programs = ((work, _forwarding_code(*_full_table_input(work, prefixes, texts))) for work in WORKS)
    rates = _beside_the_kernel(options, programs)
    for work in WORKS:
        yield Row(f"{work} with a full table", "Mpps", rates[work, 1], "kernel", rates["kernel"], 10, 20)


def release(options):
    """The forwarding code beside an older commit's, in many short turns."""
    if not options.release:
        return
    prefixes = workload.internet()
    inputs = {f"{work} from memory": (workload.config(work, "ethernet"), rigs.flows(work)) for work in WORKS}
    inputs[f"{WORKS[1]} with a full table"] = _full_table_input(WORKS[1], prefixes,
                                                                workload.prefix_texts(prefixes))
    for name, given in inputs.items():
        with _forwarding_code(*given) as ours, _forwarding_code(*given, options.release) as theirs:
            trials = {measure: partial(measure, 1, options.seconds / 20) for measure in (ours, theirs)}
            samples = interleave(options.rounds * 8, trials)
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
        with rigs.tun_router("H.Encaps.Red", plain, QUIET_PORT) as rig:
            seconds = options.seconds / 2
            first = rig.measure(seconds)
            samples = interleave(options.rounds, {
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
