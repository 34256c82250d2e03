"""No default route stands in for a locator that IS-IS has lost."""

import pytest

from harness import Plan, wait_for
from isis_labs import router

SERVICE = """
[bgp]
as = 65000
[peer rr]
address = fd00::2
[port site]
type = tun
vrf = red
address = 10.0.{0}.1/24
[vrf red]
route-target = 65000:1
"""
UPSTREAM = """
[port upstream]
type = ethernet
address = fd00:ff::1/64
trusted = {trusted}
[vrf default]
route = {prefix} via fd00:ff::2
"""


def vpn_path(node):
    return next(iter(node.ctl("show bgp routes vrf red 10.0.3.0/24")["routes"]), {})


def is_in_use(node):
    return node.ctl("ping vrf red 10.0.3.1 count 1 timeout 300", check=False).get("received") == 1


def is_for_far_pe(frame):
    return frame.payload.dst.startswith("5f00:")


@pytest.fixture
def start(start_lab):
    def start(trusted, prefix):
        plan = Plan().host("upstream", "ip address add fd00:ff::2/64 dev eth1")
        plan.router("r1", router(1, {"east": ""}, SERVICE.format(1) + UPSTREAM.format(**locals())))
        plan.router("r2", router(2, {"east": "", "west": ""},
                                 "[bgp]\nas = 65000\n[peer all]\naccept = fd00::/64\nreflect = yes\n"))
        plan.router("r3", router(3, {"west": ""}, SERVICE.format(3)))
        lab = start_lab(plan.link("r1:east", "r2:west").link("r2:east", "r3:west")
                        .link("r1:upstream", "upstream:eth1"))
        wait_for(lambda: is_in_use(lab["r1"]), timeout=30)
        return lab
    return start


@pytest.mark.parametrize("trusted, prefix", [("no", "::/0"), ("yes", "::/0"), ("no", "5f00::/16")])
def test_the_far_pes_routes_go_out_of_use_and_nothing_reaches_the_upstream(start, trusted, prefix):
    lab = start(trusted, prefix)
    near = lab["r1"]
    near.ctl("route add red 10.7.0.0/16 sid 5f00:0:3:100::")
    with lab["upstream"].wire("eth1") as upstream:
        lab["r2"].ctl("port down east")
        wait_for(lambda: vpn_path(near).get("unused"))
        assert not is_in_use(near)
        near.ctl("ping vrf red 10.7.0.1 count 1 timeout 300", check=False)
        near.ctl("ping fd00:ff::2 count 1 timeout 100", check=False)
        before = upstream.until(lambda frame: frame["ICMPv6EchoRequest"] and not is_for_far_pe(frame))
        assert not list(filter(is_for_far_pe, (frame for frame in before if frame.type == 0x86dd)))
    lab["r2"].ctl("port up east")
    wait_for(lambda: is_in_use(near), timeout=30)


def test_a_route_for_the_block_does_stand_in(start):
    lab = start("yes", "::/0")
    near = lab["r1"]
    lab["r2"].ctl("port down east")
    wait_for(lambda: vpn_path(near).get("unused"))
    near.ctl("route add default 5f00::/16 via fd00:ff::2")
    wait_for(lambda: vpn_path(near)["best"])
    near.ctl("route del default 5f00::/16")
    wait_for(lambda: vpn_path(near).get("unused"))
