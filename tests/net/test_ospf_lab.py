"""The ospf lab: srv6d behind a TUN device, on hosts whose routing daemon runs the underlay."""

from harness import addresses, transfer, wait_for

SHORT, LONG = [11, 21, 12], [11, 22, 23, 12]


def paths(ring):
    return [["fd00:a::1", *(f"fd00::{node}" for node in ring), "fd00:b::1", "fd00:b::2"],
            ["192.0.2.1", *(f"203.0.113.{node}" for node in ring), "198.51.100.1", "198.51.100.2"]]


def wait_for_path(lab, ring):
    for path in paths(ring):
        wait_for(lambda: addresses(lab["ce1"].traceroute(path[-1], wait=0.5)) == path, path, timeout=60)


def test_traffic_recovers_from_a_cut_and_the_trace_shows_the_new_path(start_lab):
    lab = start_lab("ospf")
    wait_for_path(lab, SHORT)
    lab["p1"].run("ip link set eth3 down")
    wait_for_path(lab, LONG)
    for path in paths(LONG):
        transfer(lab["ce1"], lab["ce2"], path[-1], size=2_000_000)
