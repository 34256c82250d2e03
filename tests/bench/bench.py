"""Measures srv6d beside its baselines. Run it through `make bench`, on a quiet machine."""

import argparse
import json
import os
import platform
import re
import time
from pathlib import Path

import bgp_load_parts
import bgp_parts
import bgp_policy_parts
import customer_parts
import evpn_parts
import failover_parts
import isis_parts
import level_parts
import memif_parts
import packet_parts
import policy_parts
import report
import sim_parts
import size_parts
import stream_parts
import verify_parts
from harness import SRV6D, run

PARTS = {part.__name__.replace("_", "-"): part for part in (
    packet_parts.ethernet, packet_parts.tun, memif_parts.memif, memif_parts.memif_table, memif_parts.busy_pe,
    stream_parts.tcp, packet_parts.memory, packet_parts.full_table,
    packet_parts.release, stream_parts.latency, packet_parts.overload, size_parts.routes, size_parts.vrfs,
    size_parts.ports, size_parts.idle, size_parts.lab, failover_parts.failover, failover_parts.drain,
    customer_parts.acl, customer_parts.rates, customer_parts.shaper_delay,
    isis_parts.reroute, isis_parts.router_death, isis_parts.isis_start, isis_parts.spf, isis_parts.bfd_load,
    level_parts.summary_failover, policy_parts.policy_failover, policy_parts.policy_paths,
    bgp_parts.bgp_learn, bgp_parts.bgp_release, bgp_parts.bgp_reflect, bgp_parts.bgp_failover,
    bgp_load_parts.bgp_paths, bgp_load_parts.bgp_importers, bgp_load_parts.bgp_sids,
    bgp_policy_parts.bgp_policy,
    evpn_parts.evpn_cut, evpn_parts.evpn_floods, evpn_parts.evpn_learn, evpn_parts.evpn_evis,
    verify_parts.verify, sim_parts.sim_start, sim_parts.sim_daemons, sim_parts.sim_idle,
    sim_parts.sim_what_if, sim_parts.sim_failures)}


def read_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"all, or some of: {' '.join(PARTS)}")
    parser.add_argument("--rounds", type=int, default=5, help="runs of each measurement (5)")
    parser.add_argument("--seconds", type=float, default=1, help="the length of a typical run (1)")
    parser.add_argument("--out", type=Path, required=True, help="the folder for bench.json and bench.svg")
    parser.add_argument("--release", type=Path, help="an older build's from_memory, to compare with")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()}; there are {' '.join(PARTS)}")
    if options.rounds < 1 or options.seconds <= 0:
        parser.error("--rounds and --seconds must be positive")
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs two cores: one to generate packets and one to forward them")
    return options


def machine():
    model = re.search(r"(?m)^model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {"processor": model[1] if model else platform.machine(), "cores": len(os.sched_getaffinity(0)),
            "kernel": platform.release(), "srv6d": run(SRV6D, "--version").stdout.split()[1]}


def main():
    options, start, parts = read_options(), time.monotonic(), {}
    print("srv6d {srv6d} on {cores} cores of {processor}, Linux {kernel}".format(**machine()))
    print(report.HEADING.rstrip(), flush=True)
    for name in options.parts or PARTS:
        parts[name] = list(PARTS[name](options))
        print(*map(report.text, parts[name]), sep="\n", flush=True)
    document = {"machine": machine(), "rounds": options.rounds, "seconds": options.seconds,
                "parts": {name: [row.document() for row in rows] for name, rows in parts.items()}}
    (options.out / "bench.json").write_text(json.dumps(document, indent=1) + "\n")
    (options.out / "bench.svg").write_text(report.svg([row for rows in parts.values() for row in rows]))
    print(f"Took {time.monotonic() - start:.0f} s, and wrote bench.json and bench.svg in {options.out}.")


if __name__ == "__main__":
    main()
