"""What a customer loses in the lab levels when a PE of its far site dies, behind another area's summary."""

import os
import signal

from harness import Lab, Plan, wait_for
from isis_labs import bfd_states
from isis_ring import Streams
from results import Row

SITES = {"ce2": "fd00:b::9", "ce1": "fd00:a::2"}


def _far_pes(lab):
    return len(lab["pe1"].ctl("show routes vrf red origin bgp")["routes"])


def _sent_to_site(lab):
    return int(lab["pe2"].run("cat /sys/class/net/eth2/statistics/tx_packets").stdout)


def _gap():
    """pe2 is stopped and the LAN keeps its carrier, so it is BFD that finds the loss."""
    plan = Plan.shipped("levels").add("abr2", "port area", "bfd-interval = 10")
    plan.add("pe2", "port core", "bfd-interval = 10")
    with Lab(plan) as lab, Streams(lab, SITES) as streams:
        wait_for(lambda: _far_pes(lab) == 2 and bfd_states(lab["abr2"]) == ["up"] * 3
                 and lab["ce1"].ping(SITES["ce2"], wait=0.3), "the network", 30)
        streams.run(1.5, lambda: None)
        assert _sent_to_site(lab) > 1000, "no flow takes pe2"
        pid = lab["pe2"].pid
        try:
            gap, _ = streams.run(2, lambda: os.kill(pid, signal.SIGSTOP))
            assert _far_pes(lab) == 1
        finally:
            os.kill(pid, signal.SIGCONT)
    return gap * 1000


def summary_failover(options):
    gaps = [_gap() for _ in range(options.rounds)]
    yield Row("Gap: a PE dies in another area, behind a summary", "ms", gaps,
              must=1000, aim=100, less_is_better=True)
