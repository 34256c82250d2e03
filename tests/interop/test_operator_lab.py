"""Each customer of the lab `operator` gets what it has ordered."""

import socket
import time

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1AD, Dot1Q

from harness import Lab, Plan, transfer, wait_for

INTERNET = ["198.51.100.1", "2001:db8:100::1"]


def prefixes(router, vrf):
    return {route["prefix"] for route in router.ctl(f"show routes vrf {vrf}")["routes"]}


def all_are_served(lab):
    return (all(lab["acme1"].ping(address, wait=0.3) for address in ("10.2.0.2", "fd00:a:2::2"))
            and all(lab["shop"].ping(address, wait=0.3) for address in INTERNET)
            and lab["bank1"].ping("10.0.10.2", wait=0.3)
            and not any(lab["campus1"].ctl_text(f"ping {address} count 1 timeout 300", check=False).returncode
                        for address in ("10.20.0.2", "10.20.99.2")))


def check_acmes_port(lab):
    acme, pe = lab["acme1"], lab["pe1"]
    with acme.socket(socket.AF_INET) as mail, pytest.raises(OSError, match="No route to host"):
        mail.settimeout(10)
        mail.connect(("10.2.0.2", 25))
    assert pe.ctl("show acls")["rules"][1]["packets"]

    with lab["acme2"].wire("eth1") as site, lab["pe3"].wire("eth1") as one, lab["pe3"].wire("eth2") as other:
        with acme.socket(socket.AF_INET, socket.SOCK_DGRAM) as phone:
            phone.sendto(b"call", ("10.2.0.2", 5060))
        call = site.expect(lambda frame: UDP in frame and frame[UDP].dport == 5060)
        assert (call[Dot1AD].vlan, call[Dot1AD].payload.vlan, call[IP].tos >> 2) == (100, 10, 46)
        assert isinstance(call[Dot1AD].payload, Dot1Q)
        (tunnel,) = (frame for frame in one.drain() + other.drain() if b"call" in bytes(frame))
        assert tunnel[IPv6].tc >> 2 == 10

    acme.run("ip address add 10.2.0.99/32 dev lo")
    assert not acme.ping("10.2.0.2", "-I", "10.2.0.99", wait=0.1)
    wait_for(lambda: "source-check" in pe.ctl_text("show counters").stdout, "the forged packet to be counted")

    # Far more than 20 Mbit/s, on a slow machine too.
    with acme.socket(socket.AF_INET, socket.SOCK_DGRAM) as flood:
        deadline = time.monotonic() + 15
        while "policed" not in pe.ctl_text("show counters").stdout:
            assert time.monotonic() < deadline
            for _ in range(1000):
                flood.sendto(bytes(1400), ("10.2.0.2", 9))


@pytest.fixture
def lab():
    with Lab(Plan.shipped("operator")) as running:
        yield running


def test_all_that_is_sold_is_delivered_and_outlasts_a_p_router(lab):
    wait_for(lambda: all_are_served(lab) and "10.3.0.0/24" in prefixes(lab["pe1"], "acme"), timeout=60)
    check_acmes_port(lab)

    assert prefixes(lab["pe3"], "acme") & {"10.3.9.0/24", "172.16.0.0/16"} == {"10.3.9.0/24"}
    assert "10.3.9.0/24" not in prefixes(lab["pe1"], "acme")
    assert "198.51.100.0/24" in prefixes(lab["pe1"], "default") - prefixes(lab["p1"], "default")

    transfer(lab["shop"], lab["transit"], INTERNET[0], size=2_000_000)
    wait_for(lambda: any(flow["dst"] == INTERNET[0] for flow in lab["pe1"].ctl("show flows")["flows"]))

    wait_for(lambda: all(lab["p2"].ctl_text(f"ping fd00::{pe} count 1", check=False).returncode == 0
                         for pe in (1, 2, 3)), "the other P router")
    lab["p1"].ctl("drain")
    lab["p1"].kill()
    assert all(lab["shop"].ping(address) for address in INTERNET) and lab["acme1"].ping("10.2.0.2")
    assert lab["bank1"].ping("10.0.10.2")
