"""ACLs, rates and flows in a running daemon, with the kernel's TCP and its super-packets."""

import socket
import time

import pytest

from harness import Lab, wait_for
from harness.traffic import transfer
from small_labs import EAST, WEST, counters_of, one_router


@pytest.fixture(scope="module")
def lab():
    with Lab(one_router()) as lab:
        lab.base = lab["r"].config.replace("[node]\n", "[node]\nworkers = 2\n")
        yield lab


def apply(lab, west, more=""):
    lab["r"].config = lab.base.replace("[port west0]\n", f"[port west0]\n{west}\n") + more
    lab["r"].ctl("reload")
    lab["r"].ctl("clear counters")
    wait_for(lambda: lab["host"].ping(EAST[1]), "an answer")


def rules(router):
    return {rule["rule"]: rule["packets"] for rule in router.ctl("show acls a")["rules"]}


def test_rules_are_counted_explained_and_kept_over_a_reload(lab):
    host, router = lab["host"], lab["r"]
    apply(lab, "acl-in = a", "[acl a]\nrule = reject dst-port 25\nrule = accept proto icmp\n")
    with host.socket(socket.AF_INET, socket.SOCK_DGRAM) as client, pytest.raises(OSError,
                                                                                 match="No route to host"):
        client.settimeout(10)
        client.connect((EAST[1], 25))
        client.send(b"x")
        client.recv(1)
    assert rules(router)["reject dst-port 25"] == 1
    metrics = router.ctl_text("metrics").stdout
    assert 'srv6d_acl_bytes_total{acl="a",rule="reject dst-port 25"} 29\n' in metrics
    explained = router.ctl(f"explain port west0 src {WEST[1]} dst {EAST[1]} proto tcp dst-port 25")
    assert explained["verdict"] == "drop"
    assert {"stage": "acl", "detail": "matches rule 1 of ACL a: reject dst-port 25"} in explained["steps"]

    router.config = router.config.replace("[acl a]\n", "[acl a]\nrule = drop dst 198.51.100.2 proto icmp\n")
    router.ctl("reload")
    assert not host.ping(EAST[1], wait=0.1)
    wait_for(lambda: rules(router)["drop dst 198.51.100.2/32 proto icmp"] == 1, "the new rule to count")
    assert rules(router)["reject dst-port 25"] == 1
    assert "'b'" in router.ctl_text("show acls b", check=False).stderr


@pytest.mark.parametrize("key", ["rate-in", "rate-out"])
def test_tcp_arrives_whole_and_no_faster_than_the_rate(lab, key):
    """A loaded machine can only make it slower."""
    apply(lab, f"{key} = 200M\nburst = 1M")
    ends = (lab["host"], lab["r"], EAST[0]) if key == "rate-in" else (lab["r"], lab["host"], WEST[0])
    start = time.monotonic()
    transfer(*ends, size=3_500_000)
    assert time.monotonic() - start > (3_500_000 - 1_100_000) * 8 / 200e6
    assert "bad-offload" not in {name for name, count in counters_of(lab["r"]).items() if count}


def test_flows_are_listed_largest_first(lab):
    assert "no [flows]" in lab["r"].ctl_text("show flows", check=False).stderr
    apply(lab, "", "[flows]\nsample = 1\n")
    transfer(lab["host"], lab["r"], EAST[0], size=1_000_000)
    largest, second = wait_for(lambda: len(flows := lab["r"].ctl("show flows top 2")["flows"]) == 2
                               and flows[1]["proto"] == 6 and flows, "both directions")
    assert (largest["vrf"], largest["src"], largest["dst"]) == ("default", WEST[0], EAST[0])
    assert largest["dst_port"] == second["src_port"] and 800_000 < largest["bits_per_second"] < 10_000_000
