"""One TCP stream, and a round trip, between two sites. The kernel places every process."""

import contextlib
import json
import re
import statistics
from functools import partial

import rigs
from harness import Lab, Plan, wait_for
from results import Row, interleave

FAR_SITE = "fd00:2::2"


def _pe(n, far):
    return f"""
        [node]
        address = fd00::{n}
        [port site]
        type = tun
        vrf = red
        address = fd00:{n}::1/64
        host-address = fd00:{n}::2/64
        host-route = fd00:{far}::/64
        [port core]
        type = ethernet
        address = fd00:12::{n}/64
        [sid 5f00:0:{n}:e000::]
        behavior = End.DT46
        vrf = red
        [vrf default]
        route = ::/0 via fd00:12::{far}
        [vrf red]
        route = fd00:{far}::/64 sid 5f00:0:{far}:e000::
    """


def pe_pair():
    """Each site is its PE's own kernel."""
    plan = Plan().router("site1", _pe(1, 2)).router("site2", _pe(2, 1))
    return Lab(plan.link("site1:core", "site2:core", 1540))


@contextlib.contextmanager
def bare_relays(count):
    """Two relays are joined by the kernel's forwarding, as two PEs are by a veth."""
    with Lab(Plan().host("site1").host("site2").host("middle", forwarding=True)) as lab:
        middle = lab["middle"]
        if count == 1:
            rigs.start_relay(middle, "site1", "site2")
        for n in (1, 2):
            if count == 2:
                rigs.start_relay(middle, f"site{n}", f"inner{n}")
                middle.run(f"ip route add fd00:{n}::/64 dev inner{n}")
            middle.run(f"ip link set site{n} netns {lab[f'site{n}'].netns}")
            lab[f"site{n}"].sh(f"ip link set site{n} up; ip address add fd00:{n}::2/64 dev site{n};"
                               f"ip route add fd00::/16 dev site{n}")
        yield lab


def _stream(lab, seconds):
    server = lab["site2"].spawn("iperf3 --server --one-off")
    wait_for(lambda: lab["site2"].run("ss -Hltn sport 5201").stdout, "iperf3 to listen")
    result = json.loads(lab["site1"].run(f"iperf3 --json -c {FAR_SITE} -t {max(1, round(seconds))}").stdout)
    server.wait()
    return {"gbps": result["end"]["sum_received"]["bits_per_second"] / 1e9}


def _round_trip(lab, seconds):
    output = lab["site1"].run(f"ping -n -i0.01 -c{max(10, round(seconds * 100))} {FAR_SITE}").stdout
    return {"us": statistics.median(map(float, re.findall(r"time=([\d.]+)", output))) * 1e3}


def _compare(options, measure, relays):
    with pe_pair() as ours, bare_relays(relays) as bare:
        wait_for(lambda: ours["site1"].ping(FAR_SITE) and bare["site1"].ping(FAR_SITE), "an answer")
        return interleave(options.rounds, {"ours": partial(measure, ours), "bare": partial(measure, bare)})


def tcp(options):
    samples = _compare(options, partial(_stream, seconds=2 * options.seconds), relays=1)
    yield Row("One TCP stream through two PEs", "Gbit/s", samples["ours"]["gbps"], "relay",
              samples["bare"]["gbps"], 3, 4.5)


def latency(options):
    samples = _compare(options, partial(_round_trip, seconds=options.seconds), relays=2)
    yield Row("Round trip through two idle PEs", "µs", samples["ours"]["us"], "two relays",
              samples["bare"]["us"], 2, 1.2, less_is_better=True)
