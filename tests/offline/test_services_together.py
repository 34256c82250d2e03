"""Services of the lab `operator` together with drains and snapshots, on the simulator."""

import pytest

from harness import Plan
from snapshot_labs import answers, ask, pairs, take


@pytest.mark.parametrize("section", ["vrf acme", "peer pe3"])
@pytest.mark.parametrize("scrub", ["", "delete community *:*"])
def test_no_import_filter_undoes_a_graceful_shutdown(tmp_path, section, scrub):
    plan = Plan.shipped("operator")
    plan.add("pe1", "filter prefer", f"rule = accept {scrub} set local-pref 200")
    plan.add("pe1", section, "import = prefer")
    show = "ctl pe1 show bgp routes vrf acme 10.3.0.0/24"
    found = answers(plan.write(tmp_path), "settle", show, "ctl pe3 drain", "settle", show)
    assert [route["local_pref"] for answer in found for route in answer.get("routes", [])] == [200, 0]


@pytest.mark.parametrize("routers", [["pe1", "pe2", "pe3"], ["pe1", "pe3"]])
def test_snapshots_of_a_bundle_with_lacp_load_and_carry_its_traffic(tmp_path, routers):
    plan = Plan.shipped("operator")
    for pe in ("pe1", "pe2"):
        plan.add(pe, "port bank", "lacp = yes")
    folder = take(plan.write(tmp_path), tmp_path / "taken", routers)
    (lacp,) = answers(folder, "settle", "ctl pe1 show lacp")
    assert [link["state"] for link in lacp["links"]] == ["bundled"]
    assert {(f"{pe}:bank", "pe3:bank") for pe in routers[:-1]} <= set(pairs(ask(folder, "check"), "pairs"))
