"""Labs of real daemons and kernels for tests. They run as root, or as anyone with user namespaces.

    @pytest.fixture(scope="module")
    def lab(start_module_lab):
        plan = Plan.shipped("relay")                  # a copy of conf/labs/relay; Plan() starts empty
        plan.add("pe1", "vrf red", "hop-limit = pipe")
        return start_module_lab(plan)

    def test_core_is_hidden(lab):
        assert addresses(lab["ce1"].traceroute("fd00:b::2")) == ["fd00:a::1", "fd00:b::1", "fd00:b::2"]
        with lab["p1"].wire("eth1") as wire:
            lab["ce1"].ping("fd00:b::2")
            assert wire.expect(lambda frame: frame[IPv6].dst == "5f00:0:4:e000::").hlim == 64

plan.py describes a lab, lab.py runs it, node.py acts in one node, wire.py sends and captures frames, and
traffic.py has traceroute and TCP. A test fails if a daemon dies, logs a sanitizer's report, or does not
exit with status 0 on SIGTERM.

SRV6D_BUILD names the folder with the programs. The environment, SRV6D_PLAIN_IO too, reaches every node.
SRV6D_LINKS puts another kind of port in every lab; see link_kinds.py.
"""

from .lab import Lab
from .node import Node
from .plan import Plan
from .programs import BUILD, LABS, ROOT, SRV6CTL, SRV6D, SRV6LAB, SRV6SIM, run, wait_for
from .traffic import Hop, addresses, parse_traceroute, transfer
from .wire import Wire

__all__ = [
    "BUILD", "LABS", "ROOT", "SRV6CTL", "SRV6D", "SRV6LAB", "SRV6SIM", "Hop", "Lab", "Node", "Plan", "Wire",
    "addresses", "parse_traceroute", "run", "transfer", "wait_for",
]
