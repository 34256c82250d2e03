"""The bgp lab: two VPNs on the same addresses, a route reflector, and a site that runs BIRD to two PEs."""

import pytest

from harness import LABS, SRV6D, addresses, run, transfer, wait_for

FAR_SITE = ("198.51.100.2", "fd00:b::2")


def far_pes(lab, vrf, address):
    """The numbers of the PEs whose SIDs pe1 uses for an address."""
    routes = lab["pe1"].ctl(f"show routes vrf {vrf} {address}", check=False).get("routes", [])
    return sorted(int(route["sid"].split(":")[2]) for route in routes)


def await_far_pes(lab, vrf, wanted):
    for address in FAR_SITE:
        wait_for(lambda: far_pes(lab, vrf, address) == wanted, f"{address} in {vrf} behind {wanted}", 30)


@pytest.fixture(scope="module")
def lab(start_module_lab):
    lab = start_module_lab("bgp")
    await_far_pes(lab, "red", [2, 3])
    await_far_pes(lab, "blue", [3])
    for site in ("ce1", "blue1"):
        for address in FAR_SITE:
            wait_for(lambda: lab[site].ping(address, wait=0.3), f"{site} to reach {address}")
    return lab


@pytest.mark.parametrize("router", ["pe1", "pe2", "pe3", "rr"])
def test_config_has_no_warning(router):
    assert run(SRV6D, "-c", LABS / "bgp" / f"{router}.conf", "--check").stderr == ""


@pytest.mark.parametrize("address", FAR_SITE)
def test_one_address_leads_to_each_vpns_own_site(lab, address):
    transfer(lab["ce1"], lab["ce2"], address, size=200_000)
    transfer(lab["blue1"], lab["blue2"], address, size=200_000)


def test_audit_passes_on_each_pe(lab):
    for name in ("pe1", "pe2", "pe3"):
        report = lab[name].ctl("audit")
        assert report["passed"] == report["checked"] >= 4


def test_the_site_is_reached_by_whichever_link_it_has(lab):
    lab["ce2"].run("ip link set eth1 down")
    await_far_pes(lab, "red", [3])
    path = ["fd00:a::1", "fd00::9", "fd00:c3::1", "fd00:b::2"]
    wait_for(lambda: addresses(lab["ce1"].traceroute(path[-1], wait=0.5)) == path, path)
    wait_for(lambda: lab["ce1"].ping("198.51.100.2", wait=0.3), "an answer over IPv4")
