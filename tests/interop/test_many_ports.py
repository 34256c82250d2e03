"""Hundreds of kernel interfaces, which take too long for the network tests."""

from flapping import flap_ports, many_ports
from harness import Lab


def test_300_ports_flap_eight_times_and_the_daemon_then_stops_in_time():
    with Lab(many_ports(300)) as lab:
        flap_ports(lab, 300, 8)
