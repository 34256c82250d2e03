"""A router of the last release and one of today question each other, as the two PEs of the ring lab."""

import os

import pytest

from harness import Lab, Plan, wait_for

HOSTS = {"pe1": "192.0.2.2", "pe2": "198.51.100.2"}


@pytest.fixture(scope="module")
def lab():
    plan = Plan.shipped("ring")
    plan.nodes["pe2"]["cmd"] = f"{os.environ['SRV6D_RELEASE']} -c /etc/srv6d/srv6d.conf"
    with Lab(plan) as lab:
        wait_for(lambda: lab["ce1"].ping(HOSTS["pe2"], wait=1), timeout=60)
        yield lab


def why(lab, asker, address):
    return lab[asker].ctl(f"why vrf red {address} from {HOSTS[asker]}", check=False)


def test_the_far_pe_is_of_the_last_release(lab):
    assert os.path.samefile(f"/proc/{lab['pe2'].pid}/exe", os.environ["SRV6D_RELEASE"])


@pytest.mark.parametrize("asker, far", [("pe1", "pe2"), ("pe2", "pe1")])
def test_each_reads_the_others_table(lab, asker, far):
    answer = why(lab, asker, HOSTS[far])
    assert answer["verdict"] == "ok", answer
    assert any(f"{far} holds the route, in VRF red" in item["text"] for item in answer["evidence"]), answer


@pytest.mark.parametrize("asker, far", [("pe1", "pe2"), ("pe2", "pe1")])
def test_each_hears_from_the_other_that_a_host_is_down(lab, asker, far):
    answer = why(lab, asker, f"{HOSTS[far]}0")
    assert (answer["verdict"], answer["cause"], answer["node_name"]) == ("fault", "host-down", far), answer
