"""The lab low-delay, with real daemons and measured links."""

from harness import addresses, wait_for


def wait_for_path(host, *routers):
    path = ["fd00:a::1", *(f"fd00::1{number}" for number in routers), "fd00:b::1", "fd00:b::2"]
    wait_for(lambda: addresses(host.traceroute(path[-1], wait=0.3)) == path, path, 30)


def test_each_vpn_takes_its_own_path(start_lab):
    lab = start_lab("low-delay")
    wait_for_path(lab["gold1"], 2, 3)
    wait_for_path(lab["red1"], 1)
    lab["p2"].run("ip link set eth2 down")
    wait_for_path(lab["gold1"], 1)
