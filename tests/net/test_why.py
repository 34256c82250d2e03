"""`why` on a diamond: pe1 - p1 - {p2, p3} - pe2. tests/interop/test_why_score.py tries every cause."""

import pytest

from isis_labs import muted
from why_labs import CUSTOMER, FAR, FAR_SID, HOME, HOST, HOST_BEHIND, NEAR_SITE, Design, Network, blame, texts


@pytest.fixture(scope="module")
def network(start_module_lab):
    design = Design((1, 2))
    return Network(start_module_lab(design.plan()), design)


@pytest.mark.parametrize("family", (4, 6))
def test_a_healthy_vpn_is_ok_by_both_paths(network, family):
    result = network.why(HOST_BEHIND[family], "from", CUSTOMER[family])
    assert (blame(result), result["share"], result.get("mtu")) == (("ok", None, None, None), 0, None), result
    assert sorted([hop["address"] for hop in path["hops"]] for path in result["paths"]) == [
        ["fd00::1", "fd00::11", middle, "fd00::2"] for middle in ("fd00::12", "fd00::13")]


def test_half_of_the_flows_vanish_on_one_link(network):
    with muted(network.lab["p2"], "to-pe2", "ip6 daddr 5f00::/16"):
        done = network.lab["pe1"].ctl_text(f"why vrf red {HOST[4]}", check=False)
    lines = done.stdout.splitlines()
    assert done.returncode == 1
    assert lines[0] == "Half of the flows to 198.51.100.2 are lost after p2 (fd00::12), on the way to pe2."
    assert lines[1:4] == [f"  ok    red has 198.51.100.0/24, by SID {FAR_SID}",
                          "  ok    by p1 and p3: pe2 answers",
                          "  LOST  by p1 and p2: p2 is the last to answer, and reports no error"]
    assert lines[-1].startswith(f"Look at p2's route to {FAR_SID}")


def test_a_router_that_lacks_the_route_is_named(network):
    with network.changed({("p3", FAR): []}):
        result = network.why(HOST[6])
    assert blame(result) == ("fault", "core-no-route", "fd00::13", "p3"), result
    assert 0.3 < result["share"] < 0.7


def test_the_far_vrf_lacks_the_route_back(network):
    with network.changed(edits=[("pe2", f"route = {NEAR_SITE[4]} ", "# ")]):
        assert blame(network.why(HOST[4])) == ("fault", "no-return-route", "fd00::2", "pe2")
        assert network.why(HOST[6])["verdict"] == "ok"
        # The other signs that docs/troubleshooting.md gives.
        assert network.lab["pe1"].ctl("audit vrf red")["failed"] == 0
        assert network.lab["pe2"].ctl("audit vrf red")["failed"] == 0
        assert network.lab["pe2"].ctl(f"show routes vrf red {CUSTOMER[4]}")["routes"] == []


def test_only_the_customers_own_address_has_no_route_back(network):
    with network.changed(edits=[("pe2", "[vrf red]\n", f"[vrf red]\nroute = {CUSTOMER[4]}/32 blackhole\n")]):
        assert network.why(HOST[4])["verdict"] == "ok"
        result = network.why(HOST[4], "from", CUSTOMER[4])
    assert blame(result) == ("fault", "no-return-route", "fd00::2", "pe2"), result


def test_the_core_loses_the_way_back(network):
    with network.changed({("p1", HOME): ["blackhole"]}):
        result = network.why(HOST[4])
    assert (blame(result), result["share"]) == (("fault", "return-loss", "fd00::11", "p1"), 1), result


def test_total_silence_is_not_put_down_to_the_way_there(network):
    with network.changed({("pe2", HOME): [], ("pe2", "fd00::1/128"): []}):
        result = network.why(HOST[4])
    assert (result["cause"], result["share"]) == ("core-loss", 1), result
    assert result["summary"].endswith("on the way to 5f00:0:2:e000:: or back."), result
    assert f"the way back: a router after {result['node_name']} that has no route to this node is just as " \
           "silent" in texts(result, "unchecked")


@pytest.mark.parametrize("family", (4, 6))
def test_an_mtu_that_the_customer_is_told_is_no_fault(network, family):
    with network.changed(edits=[("p3", "device = to-pe2\n", "device = to-pe2\nmtu = 1400\n")]):
        result = network.why(HOST[family])
        network.lab["pe1"].ctl("clear path-mtu")
        assert (result["verdict"], result["mtu"]) == ("ok", 1360), result
        assert "mtu" not in network.why(HOST[family], "size", "1360")


def test_a_far_pe_that_does_not_validate_is_said_to_be_unchecked(network):
    with network.changed(silent={"pe2"}):
        result = network.why(HOST[4])
    assert result["verdict"] == "ok"
    assert texts(result, "unchecked") == [
        "what the SID is at fd00::2, and the routes there: it does not answer validation"]


@pytest.mark.parametrize("words, status, text", [
    ("vrf red 10.9.9.9", 1, "VRF red has no route to 10.9.9.9."),
    ("vrf red 192.0.2.1", 0, "192.0.2.1 is this node's own address."),
    ("vrf red 192.0.2.2", 0, "192.0.2.2 is reachable."),
    ("fd00::2", 0, "fd00::2 is reachable."),
    ("vrf rde 10.9.9.9", 1, "did you mean 'red'?"),
    ("vrf red 198.51.100.2 from 198.51.100.7", 1, "198.51.100.7 is not behind a port of VRF red"),
    ("vrf red 198.51.100.2 from fd00:a::2", 2, "not of the same family"),
    ("vrf red 02:00:00:00:00:01", 2, "add `evi N`"),
    ("vrf red evi 1 10.9.9.9", 2, "not both"),
    ("vrf red 224.0.0.1", 2, "not the routable address of one host"),
    ("vrf red 198.51.100.2 size 10", 2, "at least 48"),
])
def test_other_questions(network, words, status, text):
    done = network.lab["pe1"].ctl_text(f"why {words}", check=False)
    assert (done.returncode, text in done.stdout + done.stderr) == (status, True), done


def test_a_policy_of_replaced_csids_is_followed(network):
    flavor = ("behavior = End\n", "behavior = End\nflavors = replace-csid\n")
    policy = "[policy packed]\nsegments = 5f00:0:11::, 5f00:0:13::\ncompress = replace-csid\n"
    edits = [("p1", *flavor), ("p3", *flavor),
             ("pe1", "[vrf blue]", policy + "csid-length = 16\n[vrf blue]"),
             ("pe1", "rd 65000:12\n", "rd 65000:12 policy packed\n")]
    with network.changed(edits=edits):
        result = network.why(HOST[4])
        assert result["verdict"] == "ok" and len(result["paths"]) == 1, result
        with network.changed({("p3", FAR): []}):
            result = network.why(HOST[4])
    assert (blame(result), result["share"]) == (("fault", "core-no-route", "fd00::13", "p3"), 1), result
