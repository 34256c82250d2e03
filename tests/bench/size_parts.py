"""Big tables, an idle router, and a big lab."""

import os
import re
import signal
import statistics
import subprocess
import time
from functools import partial

import workload
from harness import Lab, Plan, wait_for
from results import Row, interleave, limited
from small_labs import NODE, commands_to, process_status

SITE = "[port site]\ntype = tun\nvrf = red\naddress = fd00:a::1/64\nhost-address = fd00:a::2/64\n"
BGP = "[locator main]\nprefix = 5f00:0:1::/48\n[bgp]\nas = 65000\n"
VRFS, ROUTES_PER_VRF, BATCH_ROUTES, LAB_ROUTERS = 4096, 100, 100_000, 50
PORTS = 10_000
ROUNDS_MAX = 3  # these runs are long, and vary little


def megabytes(pid, field):
    return int(process_status(pid)[field].split()[0]) * 1024 / 1e6


def _timed(function, *arguments):
    start = time.monotonic()
    function(*arguments)
    return time.monotonic() - start


def _restart(router):
    router.stop()
    seconds = _timed(lambda: (router.start(), wait_for(lambda: router.ping("fd00:a::1"), "an answer")))
    return {"start": seconds, "resident": megabytes(router.pid, "VmRSS"),
            "peak": megabytes(router.pid, "VmHWM")}


def _with_questions(router, long_command):
    """The seconds that it takes, and those of the slowest other command meanwhile."""
    start, answers = time.monotonic(), [0]
    process = router.spawn(long_command, stdout=subprocess.DEVNULL)
    with commands_to(router) as command:
        while process.poll() is None:
            answers.append(_timed(command, "show status"))
            time.sleep(0.01)
    assert process.returncode == 0, process.stderr.read()
    return time.monotonic() - start, max(answers)


def _change_routes(router):
    """Each is timed from the client, so the daemon's own share is less."""
    with commands_to(router) as command:
        seconds = [_timed(command, f"route {verb} red {1 + n % 120}.{n}.7.128/25 sid {workload.FAR_SERVICE}")
                   for verb in ("add", "del") for n in range(200)]
    batch, answer = _with_questions(router, "srv6ctl batch batch")
    return {"change_ms": statistics.median(seconds) * 1e3, "batch": BATCH_ROUTES / batch / 1e3,
            "batch_answer_ms": answer * 1e3}


def _reload_one_line(router):
    config = router.config
    router.config = config.replace(workload.FAR_SERVICE, workload.FAR_SERVICE + "1", 1)
    start = time.monotonic()
    changed = router.ctl("reload")["prefixes_changed"]
    seconds = time.monotonic() - start
    router.config = config
    return {"reload": seconds, "changed": changed}


def _list_routes(router):
    pings = router.spawn("ping -nq -i0.01 fd00:a::1")
    seconds, answer = _with_questions(router, "srv6ctl show routes")
    pings.send_signal(signal.SIGINT)
    slowest_ping = float(re.search(r"= [\d.]+/[\d.]+/([\d.]+)", pings.communicate()[0])[1])
    return {"list": seconds, "answer_ms": answer * 1e3, "ping_ms": slowest_ping}


def _measure_sizes(options, config_of, trial):
    """Gives the figures of the whole size and of a tenth."""
    with Lab(Plan().router("whole", NODE).router("tenth", NODE)) as lab:
        lab["whole"].config, lab["tenth"].config = config_of(1), config_of(0.1)
        (lab.folder / "batch").write_text("".join(
            f"route add red {1 + n % 120}.{n // 120 % 256}.{n // 30720}.64/26 sid {workload.FAR_SERVICE}\n"
            for n in range(BATCH_ROUTES)))
        trials = {node.name: partial(trial, node) for node in lab}
        samples = interleave(min(options.rounds, ROUNDS_MAX), trials)
    return samples["whole"], samples["tenth"]


def _growth_rows(whole, tenth):
    for figure, name, unit in (("start", "start", "s"), ("resident", "resident", "MB")):
        yield Row(f"  {name}, against a tenth of the size", unit, whole[figure], "a tenth", tenth[figure], 10,
                  less_is_better=True)


def routes(options):
    def config_of(share):
        return workload.config("H.Encaps.Red", "tun", workload.prefix_texts(workload.internet(share))) + SITE

    def trial(router):
        return _restart(router) | _list_routes(router) | _reload_one_line(router) | _change_routes(router)

    whole, tenth = _measure_sizes(options, config_of, trial)
    yield limited("Full table: from start to forwarding", "s", whole["start"], 3)
    yield limited("  resident", "MB", whole["resident"], 200)
    yield limited("  resident at the most, while loading", "MB", whole["peak"], 200)
    yield from _growth_rows(whole, tenth)
    yield limited("  one route added or deleted", "ms", whole["change_ms"], 1)
    yield Row("  a batch", "k/s", whole["batch"], must=100)
    yield limited("  slowest other command meanwhile", "ms", whole["batch_answer_ms"], 100)
    yield Row("  a reload with one line changed", "s", whole["reload"], "a tenth", tenth["reload"])
    yield limited("  prefixes that it touches", "", whole["changed"], 1)
    yield Row("  show routes", "s", whole["list"], "a tenth", tenth["list"])
    yield limited("  slowest other command meanwhile", "ms", whole["answer_ms"], 100)
    yield Row("  slowest ping meanwhile", "ms", whole["ping_ms"])


def vrfs(options):
    def config_of(share):
        return workload.config("H.Encaps.Red", "tun") + SITE + "".join(
            f"[sid 5f00:0:1:{vrf + 1:x}::]\nbehavior = End.DT46\nvrf = v{vrf}\n[vrf v{vrf}]\n" + "".join(
                f"route = 10.{n % 10}.{n}.0/24 sid 5f00:0:{2 + n % 10:x}:{vrf + 1:x}::\n"
                for n in range(ROUTES_PER_VRF)) for vrf in range(round(VRFS * share)))

    whole, tenth = _measure_sizes(options, config_of, _restart)
    yield limited(f"{VRFS} VRFs of {ROUTES_PER_VRF} routes: resident", "MB", whole["resident"], 200)
    yield from _growth_rows(whole, tenth)
    yield from _vrfs_with_bgp(options)


def _vrfs_with_bgp(options):
    """BGP looks at every VRF after a change in the underlay, and only then reads the next command."""
    def config_of(share):
        return NODE + BGP + "".join(
            f"[vrf v{vrf}]\nroute-target = 65000:{vrf}\nroute = 10.0.0.0/8 blackhole\n"
            for vrf in range(round(VRFS * share)))

    def trial(router):
        with commands_to(router) as command:
            command("reload")
            seconds = [_timed(command, f"route {verb} default 5f00:9::/48 blackhole")
                       for _ in range(20) for verb in ("add", "del")]
        return {"change_ms": statistics.median(seconds) * 1e3}

    whole, tenth = _measure_sizes(options, config_of, trial)
    yield Row("  with BGP: a change in the underlay", "ms", whole["change_ms"], "a tenth", tenth["change_ms"])


def ports(options):
    """The ports are VLANs, a thousand to a device."""
    def config_of(share):
        return NODE + "".join(
            f"[port p{n}]\ntype = tap\ndevice = trunk{n // 1000}\nvlan = {1 + n % 1000}\n"
            f"address = fd00:1:{n:x}::1/64\n[sid 5f00:0:1:{n + 1:x}::]\nbehavior = End.X\n"
            f"nexthop = fd00:1:{n:x}::2\n" for n in range(round(PORTS * share)))

    def trial(router):
        with commands_to(router) as command:
            command("reload")
            return {"reload": statistics.median(_timed(command, "reload") for _ in range(5))}

    whole, tenth = _measure_sizes(options, config_of, trial)
    yield Row(f"A reload of {PORTS} ports, each with an End.X", "s", whole["reload"], "a tenth",
              tenth["reload"], 15, 10, less_is_better=True)


def _chain(count):
    plan = Plan().host("r0").host(f"r{count + 1}").link("r0:eth2", "r1:eth1")
    for n in range(1, count + 1):
        ports = "".join(f"[port eth{side}]\ntype = ethernet\naddress = fd00:{n + side}::{side}/64\n"
                        for side in (1, 2))
        plan.router(f"r{n}", NODE + ports).link(f"r{n}:eth2", f"r{n + 1}:eth1")
    return plan


def _wake_ups(pid):
    tasks = [process_status(f"{pid}/task/{task}") for task in os.listdir(f"/proc/{pid}/task")]
    return sum(int(task["voluntary_ctxt_switches"]) for task in tasks)


def idle(options):
    with Lab(_chain(1)) as lab:
        pid, seconds = lab["r1"].pid, 2 * options.seconds
        time.sleep(3 * options.seconds)  # the neighbors' kernels announce themselves at first

        def rest():
            before = _wake_ups(pid)
            time.sleep(seconds)
            return {"wakes": (_wake_ups(pid) - before) / seconds, "resident": megabytes(pid, "VmRSS")}

        samples = interleave(min(options.rounds, ROUNDS_MAX), {"idle": rest})["idle"]
    yield limited("Idle with two ethernet ports: resident", "MB", samples["resident"], 10)
    yield limited("  wake-ups", "1/s", samples["wakes"], 1)


def lab(options):
    def bring_up():
        start = time.monotonic()
        with Lab(_chain(LAB_ROUTERS)):
            return {"up": time.monotonic() - start}

    samples = interleave(min(options.rounds, ROUNDS_MAX), {"lab": bring_up})
    yield limited(f"srv6lab up with {LAB_ROUTERS} routers", "s", samples["lab"]["up"], 10)
