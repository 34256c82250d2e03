"""How long a multihomed site goes without traffic."""

import select
import socket
import time
from collections import defaultdict
from functools import partial

from bundle_lab import Switch, await_service, bundle_plan, drain_and_kill, loss_during
from harness import Lab, Plan, wait_for
from results import interleave, limited

FLOWS, INTERVAL, PORT = 16, 0.01, 7000
FAULTS = {
    "link to the forwarder is cut": lambda lab: lab["ce1"].spawn("ip link set eth1 down"),
    "forwarder is killed": lambda lab: lab["pe1"].kill(),
}


def _longest_gap(fault):
    """CE2 sends unicast flows and a broadcast to CE1 for two seconds, and the fault comes early in them."""
    with Lab(Plan.shipped("evpn")) as lab:
        assert lab["ce2"].ping("10.0.10.1")
        wait_for(lambda: lab["pe1"].ctl("show counters")["counters"]["validation-passed"] > 4)
        server = lab["ce1"].socket(socket.AF_INET, socket.SOCK_DGRAM)
        server.bind(("", PORT))
        clients = [lab["ce2"].socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(FLOWS + 1)]
        clients[0].setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        arrivals, start = defaultdict(list), time.monotonic()
        for tick in range(round(2 / INTERVAL)):
            for flow, client in enumerate(clients):
                client.sendto(bytes([flow]), ("10.0.10.1" if flow else "10.0.10.255", PORT))
            if tick == 20:
                fault(lab)
            next_tick = start + (tick + 1) * INTERVAL
            while select.select([server], [], [], max(0, next_tick - time.monotonic()))[0]:
                arrivals[server.recv(1)[0]].append(time.monotonic())
        end = time.monotonic()
        for each in (server, *clients):
            each.close()
    times = ([start, *arrivals[flow], end] for flow in range(len(clients)))
    return {"seconds": max(later - earlier for each in times for earlier, later in zip(each, each[1:]))}


def failover(options):
    samples = interleave(min(options.rounds, 3), {name: partial(_longest_gap, fault)
                                                  for name, fault in FAULTS.items()})
    for name in FAULTS:
        yield limited(f"EVPN gap: the {name}", "s", samples[name]["seconds"], 1)


def _drain_loss(name):
    with Lab(bundle_plan()) as lab:
        await_service(lab, Switch(lab["ce1"]))
        return {"packets": loss_during(lab, partial(drain_and_kill, lab[name]))[1]}


def drain(options):
    routers = {"a P router": "p1", "a PE": "pe1"}
    samples = interleave(min(options.rounds, 3), {role: partial(_drain_loss, name)
                                                  for role, name in routers.items()})
    for role in routers:
        yield limited(f"Lost: {role} is drained and killed", "packets", samples[role]["packets"], 0)
