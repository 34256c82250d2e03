"""What the router itself sends heeds the MTU of its path, and a link that is too small has a counter."""

import pytest

from harness import Plan, wait_for
from small_labs import counters_of

CE2, PE2_IN_VRF, PE2 = "fd00:b::2", "fd00:b::1", "fd00::4"


@pytest.fixture(scope="module")
def lab(start_module_lab):
    """The link between the P routers has MTU 1400."""
    lab = start_module_lab(Plan.shipped("relay").set_mtu(1500).set_mtu(1400, "p1:eth2"))
    assert lab["ce1"].ping(CE2)
    return lab


@pytest.mark.parametrize("size", [1453, 1400, 9000])
def test_a_large_ping_to_the_far_pe_is_answered(lab, size):
    # As on Linux, each Packet Too Big on the way costs one packet.
    assert any(lab["ce1"].ping(PE2_IN_VRF, f"-s{size}", wait=1) for _ in range(8))


@pytest.mark.parametrize("target", [f"vrf red {CE2}", "vrf red 198.51.100.2", PE2])
def test_the_routers_own_ping_is_fragmented_for_the_path(lab, target):
    assert any(lab["pe1"].ctl_text(f"ping {target} size 1450 count 1 timeout 1", check=False).returncode == 0
               for _ in range(8))


def test_a_small_link_in_the_customers_site_is_heeded_too(start_lab):
    plan = Plan.shipped("relay").host("deep", "ip address add fd00:d::2/64 dev eth1",
                                      "ip route add default via fd00:d::1").link("ce1:eth2", "deep:eth1")
    lab = start_lab(plan.add("pe1", "vrf red", "route = fd00:d::/64 via fd00:a::2"))
    # Only the way to the host is narrow, so the request comes whole and tells the router nothing.
    lab["ce1"].sh("sysctl -qw net.ipv6.conf.all.forwarding=1; ip address add fd00:d::1/64 dev eth2;"
                  "ip route add fd00:d::2 dev eth2 mtu lock 1300")
    assert any(lab["deep"].ping("fd00:a::1", "-s1400", wait=1) for _ in range(8))
    assert counters_of(lab["pe1"])["path-mtu-learned"] == 1


def test_a_link_that_is_narrow_at_its_far_end_only_is_named(lab):
    lab["p1"].run("ip link set eth1 mtu 1300")
    lab["pe1"].ctl_text(f"ping vrf red {CE2} size 1300 count 1 timeout 1", check=False)
    wait_for(lambda: counters_of(lab["pe1"])["link-too-big"])
    assert counters_of(lab["pe1"])["send-failed"] == 0
    lab["p1"].run("ip link set eth1 mtu 1500")


def test_show_vrfs_gives_the_source_that_each_family_has_on_the_wire(start_lab):
    lab = start_lab(Plan.shipped("relay").replace("pe1", "End.DT46", "End.DT4"))
    (vrf,) = (vrf for vrf in lab["pe1"].ctl("show vrfs")["vrfs"] if vrf["name"] == "red")
    (row,) = (line for line in lab["pe1"].ctl_text("show vrfs").stdout.splitlines() if line.startswith("red"))
    for field, target in (("ipv4_source", "198.51.100.2"), ("ipv6_source", CE2)):
        with lab["p1"].wire("eth1") as wire:
            lab["ce1"].ping(target, wait=0.1)
            source = wire.expect(lambda frame: frame["IPv6"].dst == "5f00:0:4:e000::")["IPv6"].src
        assert source == vrf[field] and source in row.split()
    assert vrf["ipv4_source"] == "5f00:0:1:e000::" != vrf["ipv6_source"]
