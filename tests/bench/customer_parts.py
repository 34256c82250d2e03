"""A customer's port: what an ACL costs, how closely TCP gets a rate, and the delay beside a bulk flow."""

import contextlib
import json
import random
import re
import statistics
from functools import partial

import rigs
import workload
from harness import wait_for
from packet_parts import TURNS, forwarding_code
from results import Row, interleave
from stream_parts import FAR_SITE, pe_pair

WORK = "H.Encaps.Red"
RATES = {"10M": 1e7, "100M": 1e8, "1G": 1e9}
NEW_FLOWS = 1 << 16


def _rules(count):
    """Many of them share a prefix, a protocol or a port with the packets, but only the last one matches."""
    chance = random.Random(3)
    for _ in range(count - 1):
        source = chance.choice(["", "src fd00:a::/64", f"src fd00:a:{chance.getrandbits(15) + 1:x}::/48"])
        ports = chance.choice(["", "src-port 1024-65535"])
        to_host = f"dst fd00:b::{chance.getrandbits(12) + 1:x}:{chance.getrandbits(16):x}"
        to_port = f"dst-port {chance.randrange(10, 65536)}"
        aim = chance.choice([to_host, f"{to_host} dst-port 9", f"dst fd00:b::/64 {to_port}", to_port])
        action = chance.choice(["accept", "drop"])
        yield f"{action} {source} {aim} {ports} proto {chance.choice(['tcp', 'udp'])}"
    yield "accept src fd00:a::/64 dst fd00:b::/64"


def _guarded(count):
    config = workload.config(WORK, "ethernet").replace(
        "[port in]\n",
        "[port in]\naddress = fd00:a::1/64\nsource-check = strict\nacl-in = a\nrate-in = 1000G\n")
    return config + "[acl a]\n" + "".join(f"rule = {rule}\n" for rule in _rules(count))


def acl(options):
    scattered = [workload.packet(WORK, n, workload.packed(f"fd00:b::1:0:{n:x}")) for n in range(NEW_FLOWS)]
    configs = {0: workload.config(WORK, "ethernet"), 1000: _guarded(1000), 10000: _guarded(10000)}
    with contextlib.ExitStack() as stack:
        samples = interleave(options.rounds * TURNS, {
            (count, flows): partial(stack.enter_context(forwarding_code(config, packets)), 1, options.seconds
                                    / 20)
            for count, config in configs.items() for flows,
            packets in (("few", rigs.flows(WORK)), ("new", scattered))})
    rates = {name: figures["mpps"] for name, figures in samples.items()}
    yield Row("1,000 rules, a source check and a policer", "Mpps", rates[1000, "few"], "none",
              rates[0, "few"], 0.6, 0.8)
    yield Row("  10,000 rules", "Mpps", rates[10000, "few"], "1,000", rates[1000, "few"], 0.7, 0.9)
    yield Row("The same, if no flow comes twice", "Mpps", rates[1000, "new"], "none", rates[0, "new"])
    yield Row("  10,000 rules", "Mpps", rates[10000, "new"], "1,000", rates[1000, "new"])


@contextlib.contextmanager
def _limited(key, rate):
    """The stream goes from site1 to site2, so it comes in at the one and goes out at the other."""
    with pe_pair() as lab:
        router = lab["site1" if key == "rate-in" else "site2"]
        router.config = router.config.replace("[port site]\n", f"[port site]\n{key} = {rate}\n")
        router.ctl("reload")
        lab["site2"].spawn("iperf3 --server")
        wait_for(lambda: lab["site2"].run("ss -Hltn sport 5201").stdout and lab["site1"].ping(FAR_SITE),
                 "iperf3")
        yield lab


def _goodput(lab, seconds):
    result = json.loads(lab["site1"].run(f"iperf3 --json -c {FAR_SITE} -t {seconds}").stdout)
    return result["end"]["sum_received"]["bits_per_second"]


def rates(options):
    seconds = max(1, round(5 * options.seconds))
    for key in ("rate-in", "rate-out"):
        for name, rate in RATES.items():
            with _limited(key, name) as lab:
                shares = [100 * _goodput(lab, seconds) / rate for _ in range((options.rounds + 3) // 4)]
            yield Row(f"One TCP stream through {key} = {name}", "%", shares, must=85, aim=95)
            yield Row("  and no more", "%", shares, must=101, less_is_better=True)


def _delay(lab, dscp, seconds):
    output = lab["site1"].run(f"ping -n -i0.01 -Q{dscp << 2} -c{round(seconds * 100)} {FAR_SITE}").stdout
    return statistics.median(map(float, re.findall(r"time=([\d.]+)", output)))


def shaper_delay(options):
    seconds = max(0.1, options.seconds / 2)
    with _limited("rate-out", "20M") as lab:
        idle = _delay(lab, 0, seconds)
        bulk = lab["site1"].spawn(f"iperf3 -c {FAR_SITE} -t 3600 -i 0")
        wait_for(lambda: re.search(r"port_queue_bytes\S+ [1-9]", lab["site2"].ctl_text("metrics").stdout),
                 "a queue")
        added = interleave(options.rounds, {dscp: lambda dscp=dscp: {"ms": _delay(lab, dscp, seconds) - idle}
                                            for dscp in (46, 0)})
        assert bulk.poll() is None
    yield Row("Added delay for EF beside a bulk flow at 20M", "ms", added[46]["ms"], must=2, aim=1,
              less_is_better=True)
    yield Row("  for another flow", "ms", added[0]["ms"], must=20, aim=10, less_is_better=True)
