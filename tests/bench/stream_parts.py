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


def _core(kind, n, far):
    return {"ethernet": "type = ethernet",
            "udp": f"type = udp\nmtu = 1540\nlocal = 0.0.0.0:4000\nremote = 10.0.0.{far}:4000",
            "memif": f"type = memif\nmtu = 1540\nrole = {'server' if n == 1 else 'client'}"}[kind]


def _pe(n, far, kind):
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
        {_core(kind, n, far)}
        address = fd00:12::{n}/64
        [sid 5f00:0:{n}:e000::]
        behavior = End.DT46
        vrf = red
        [vrf default]
        route = ::/0 via fd00:12::{far}
        [vrf red]
        route = fd00:{far}::/64 sid 5f00:0:{far}:e000::
    """


def pe_pair(kind="ethernet"):
    """Each site is its PE's own kernel."""
    plan = Plan()
    for n in (1, 2):
        config = re.sub(r"(?m)^ +", "", _pe(n, 3 - n, kind))
        plan.router(f"site{n}", config, *[f"ip address add 10.0.0.{n}/24 dev core"] * (kind == "udp"))
    if kind == "memif":
        plan.links.append({"type": "memif", "endpoints": ["site1:core", "site2:core"]})
        return Lab(plan)
    return Lab(plan.link("site1:core", "site2:core", 1540 + 42 * (kind == "udp")))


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
    sent, received = result["end"]["sum_sent"], result["end"]["sum_received"]
    segments = sent["bytes"] / result["start"]["tcp_mss_default"]
    return {"gbps": received["bits_per_second"] / 1e9, "resent": 100 * sent["retransmits"] / segments}


def _round_trip(lab, seconds):
    output = lab["site1"].run(f"ping -n -i0.01 -c{max(10, round(seconds * 100))} {FAR_SITE}").stdout
    return {"us": statistics.median(map(float, re.findall(r"time=([\d.]+)", output))) * 1e3}


def _compare(options, measure, relays):
    with pe_pair() as ours, bare_relays(relays) as bare:
        wait_for(lambda: ours["site1"].ping(FAR_SITE) and bare["site1"].ping(FAR_SITE), "an answer")
        return interleave(options.rounds, {"ours": partial(measure, ours), "bare": partial(measure, bare)})


def tcp(options):
    kinds = ("ethernet", "udp", "memif")
    with contextlib.ExitStack() as stack:
        labs = {kind: stack.enter_context(pe_pair(kind)) for kind in kinds}
        labs["relay"] = stack.enter_context(bare_relays(1))
        wait_for(lambda: all(lab["site1"].ping(FAR_SITE) for lab in labs.values()), "an answer")
        samples = interleave(options.rounds, {name: partial(_stream, lab, 2 * options.seconds)
                                              for name, lab in labs.items()})
    best = max(kinds, key=lambda kind: statistics.median(samples[kind]["gbps"]))
    for kind in kinds:
        yield Row(f"One TCP stream through two PEs, over {kind}", "Gbit/s", samples[kind]["gbps"], "relay",
                  samples["relay"]["gbps"], *((3.5, 6) if kind == best else ()))
        yield Row("  segments sent again", "%", samples[kind]["resent"])


def latency(options):
    samples = _compare(options, partial(_round_trip, seconds=options.seconds), relays=2)
    yield Row("Round trip through two idle PEs", "µs", samples["ours"]["us"], "two relays",
              samples["bare"]["us"], 2, 1.2, less_is_better=True)
