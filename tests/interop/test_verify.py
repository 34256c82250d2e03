"""`verify = report` over 100,000 routes from BGP, between real daemons."""

import ipaddress

import pytest

from harness import Lab, Plan, wait_for

ROUTES = 100_000
# Ten times the default, so that a round takes 20 seconds and not 200.
RATE = 10_000


@pytest.fixture
def lab():
    plan = Plan.shipped("verify")
    first = ipaddress.ip_address("100.64.0.0")
    plan.replace("pe1", "verify = withdraw", "verify = report")
    plan.replace("pe2", "[vrf red]\n",
                 "[vrf red]\n" + "".join(f"route = {first + n}/32 via 10.2.0.2\n" for n in range(ROUTES)))
    for name in ("pe1", "pe2", "pe3"):
        plan.add(name, "validation", f"rate = {RATE}")
    with Lab(plan) as started:
        yield started


def test_a_large_table_stays_within_the_far_rate_limit_and_never_flaps(lab):
    def metrics():
        lines = lab["pe1"].ctl_text("metrics").stdout.splitlines()
        return {name: int(value) for name, value in
                (line.split() for line in lines if line.startswith("srv6d_verify_"))}

    # Each of the two far PEs also has two prefixes of the site and two of its link.
    wait_for(lambda: metrics()['srv6d_verify_paths{vrf="red",result="passed"}'] == ROUTES + 8,
             "every path to pass", 300)
    assert metrics()["srv6d_verify_failures_total"] == 0
    counters = lab["pe2"].ctl("show counters all")["counters"]
    assert counters["validation-passed"] >= ROUTES
    assert counters["validation-rate-limited"] == 0
