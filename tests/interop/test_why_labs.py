"""`why` in the shipped labs: with IS-IS, BGP, several far PEs and EVPN, and drawn by Graphviz."""

import contextlib
import json

import pytest

from harness import Lab, run, wait_for
from why_labs import FAR, Design, Network, ask_why, blame, texts

HOST, CE1_MAC = "198.51.100.2", "00:aa:00:bb:00:cc"


@contextlib.contextmanager
def edited(node, old, new):
    before = node.config
    assert old in before
    node.config = before.replace(old, new)
    node.ctl("reload")
    try:
        yield
    finally:
        node.config = before
        node.ctl("reload")


def await_why(node, words, wanted):
    """Asks until the protocols have settled on what is wanted, which is given the result."""
    results = []
    try:
        wait_for(lambda: results.append(ask_why(node, words)) or wanted(results[-1]), f"why {words}", 60)
    except AssertionError as failure:
        raise AssertionError(f"{failure}: {results[-1:]}") from None
    return results[-1]


def is_ok_by(paths):
    return lambda result: result["verdict"] == "ok" and len(result["paths"]) == paths


def far_sids(lab):
    return sorted(route["sid"] for route in lab["pe1"].ctl(f"show routes vrf red {HOST}")["routes"])


class TestRing:
    @pytest.fixture(scope="class")
    def shared(self):
        with Lab("ring") as lab:
            yield lab

    @pytest.fixture
    def lab(self, shared):
        await_why(shared["pe1"], f"vrf red {HOST}", is_ok_by(2))
        return shared

    def test_it_names_the_peer_and_the_routers(self, lab):
        route, *others = texts(ask_why(lab["pe1"], f"vrf red {HOST}"), "ok")
        assert route.startswith("red has 198.51.100.0/24 from rr, by SID 5f00:0:2:")
        assert {"by p1 and p2: pe2 answers", "by p3 and p4: pe2 answers"} <= set(others)

    def test_the_router_that_discards_is_named_though_it_never_answers(self, lab):
        with edited(lab["p4"], "[isis]", "[vrf default]\nroute = 5f00:0:2::/48 blackhole\n[isis]"):
            result = ask_why(lab["pe1"], f"vrf red {HOST}")
            assert blame(result) == ("fault", "core-loss", "fd00::13", "p3"), result
            assert result["advice"].startswith("Look at p4's route to 5f00:0:2:")
            with edited(lab["p4"], "enable = yes", "enable = no"):
                result = ask_why(lab["pe1"], f"vrf red {HOST}")
                assert "or at p4 (fd00::14), which may discard" in result["advice"], result

    def test_graphviz_draws_the_paths_and_the_fault(self, lab):
        with edited(lab["p4"], "[isis]", "[vrf default]\nroute = 5f00:0:2::/48 unreachable\n[isis]"):
            done = lab["pe1"].ctl_text(f"why vrf red {HOST} --dot", check=False)
        graph = json.loads(run("dot", "-Tjson0", input=done.stdout).stdout)
        names = [node["label"].split("\\n")[0] for node in graph["objects"]]
        assert done.returncode == 1 and "p4 (fd00::14)" in graph["label"]
        assert [node["label"] for node in graph["objects"] if node.get("color") == "red"] == [
            "p4\\nfd00::14\\ncore-no-route"]
        assert {(names[edge["tail"]], names[edge["head"]], edge["color"]) for edge in graph["edges"]} == {
            ("pe1", "p1", "black"), ("p1", "p2", "black"), ("p2", "pe2", "black"),
            ("pe1", "p3", "red"), ("p3", "p4", "red"), ("p4", "lost", "red")}


class TestBgp:
    @pytest.fixture(scope="class")
    def shared(self):
        with Lab("bgp") as lab:
            yield lab

    @pytest.fixture
    def lab(self, shared):
        await_why(shared["pe1"], f"vrf red {HOST}", is_ok_by(2))
        return shared

    def test_one_of_two_far_pes_fails(self, lab):
        with edited(lab["pe1"], "[vrf red]\n", "[vrf red]\nannounce = connected\n" + "".join(
                f"route = {HOST}/32 sid {sid}\n" for sid in (far_sids(lab)[0], "5f00:0:3:e0ff::"))):
            result = ask_why(lab["pe1"], f"vrf red {HOST}")
        assert (blame(result), result["share"]) == (("fault", "no-such-sid", "fd00::3", "pe3"), 0.5), result

    def test_a_pe_with_no_route_back_is_named_though_the_site_answers_by_the_other(self, lab):
        with edited(lab["pe3"], "[vrf red]\n", "[vrf red]\nroute = 192.0.2.0/24 blackhole\n"):
            result = ask_why(lab["pe1"], f"vrf red {HOST}")
        assert result["verdict"] != "ok" and "pe3 (fd00::3)" in result["summary"], result
        assert "has no route back to 192.0.2.1" in result["summary"]

    @pytest.mark.parametrize("old, new, words", [
        ("route-target = 65000:100", "route-target = 65000:101",
         "from rr is not used, because VRF red imports none of its route targets (65000:100)"),
        ("[peer rr]\n", "[peer rr]\nimport = none\n", "is not used, because the import filter rejects it"),
        ("route = ::/0 via", "route = fd00::/64 via", "not used, because no route leads to the SID 5f00:"),
        ("[peer rr]\n", "[peer rr]\nenabled = no\n", "its BGP peer rr is down"),
    ])
    def test_it_says_why_no_route_was_learned(self, lab, old, new, words):
        with edited(lab["pe1"], old, new):
            result = await_why(lab["pe1"], f"vrf red {HOST}", lambda result: words in result["summary"])
        assert blame(result) == ("fault", "no-route", "fd00::1", "pe1")


class TestEvpn:
    @pytest.fixture(scope="class")
    def shared(self):
        with Lab("evpn") as lab:
            yield lab

    @pytest.fixture
    def lab(self, shared):
        wait_for(lambda: shared["ce2"].ping("10.0.10.1", wait=0.3), "ce2 to reach ce1", 30)
        await_why(shared["pe3"], f"evi 10 {CE1_MAC}", is_ok_by(2))
        return shared

    def test_a_mac_on_a_segment_is_followed_to_both_pes(self, lab):
        result = ask_why(lab["pe3"], f"evi 10 {CE1_MAC}")
        assert sorted(path["hops"][-1]["name"] for path in result["paths"]) == ["pe1", "pe2"]
        assert any("has it on port ce1, in EVI 10" in text for text in texts(result, "ok")), result

    def test_a_local_mac_and_its_address(self, lab):
        for host in (lab["ce2"].mac("eth1"), "10.0.10.2"):
            assert "is at this node, on port ce2" in ask_why(lab["pe3"], f"evi 10 {host}")["summary"]

    def test_a_mac_that_nobody_has_seen_is_no_fault(self, lab):
        result = ask_why(lab["pe3"], "evi 10 02:00:00:00:00:99")
        assert result["verdict"] == "unknown", result
        assert {f"pe{n} has not seen it in EVI 10" for n in (1, 2)} <= set(texts(result, "note"))

    def test_the_far_pe_does_not_flood_back(self, lab):
        with edited(lab["pe3"], "flood = a:2:102::", "# "):
            lab["pe3"].ctl("clear macs")
            result = ask_why(lab["pe1"], "evi 10 02:00:00:00:00:99")
        assert blame(result) == ("fault", "no-return-route", "fd00::3", "pe3"), result

    def test_a_written_mac_with_the_wrong_sid(self, lab):
        for sid, cause in (("a:2:103::", "wrong-behavior"), ("a:2:199::", "no-such-sid")):
            with edited(lab["pe3"], "[evi 10]\n", f"[evi 10]\nmac = 02:00:00:00:00:77 sid {sid}\n"):
                result = ask_why(lab["pe3"], "evi 10 02:00:00:00:00:77")
            assert blame(result) == ("fault", cause, "fd00::1", "pe1"), result

    def test_frames_that_the_core_cannot_carry(self, lab):
        with edited(lab["p1"], "device = eth1\n", "device = eth1\nmtu = 1500\n"):
            result = ask_why(lab["pe3"], f"evi 10 {CE1_MAC}")
            assert (blame(result), result["mtu"]) == (("fault", "core-mtu", "fd00::4", None), 1446), result
            assert ask_why(lab["pe3"], f"evi 10 {CE1_MAC} size 1446")["verdict"] == "ok"


class TestEvpnByBgp:
    @pytest.fixture(scope="class")
    def lab(self):
        with Lab("evpn-bgp") as lab:
            for site in ("ce2", "ce3"):
                wait_for(lambda: lab[site].ping("10.0.10.1", wait=0.3), f"{site} to reach ce1", 60)
            yield lab

    def test_a_mac_from_bgp_is_followed_to_both_pes_of_its_segment(self, lab):
        result = await_why(lab["pe3"], f"evi 10 {CE1_MAC} from {lab['ce2'].mac('eth1')}", is_ok_by(2))
        assert sorted(path["hops"][-1]["name"] for path in result["paths"]) == ["pe1", "pe2"]
        assert texts(result, "ok")[0].startswith("EVI 10 has it from BGP on segment 00:11:22:"), result

    def test_flooding_goes_by_the_routes_of_both_ends(self, lab):
        result = await_why(lab["pe3"], "evi 10 02:00:00:00:00:99", lambda result: len(result["paths"]) == 2)
        assert result["verdict"] == "unknown", result
        assert len([text for text in texts(result, "ok") if "floods back by this node's SID" in text]) == 2

    def test_a_gateway_address_that_every_pe_has_is_not_blamed(self, lab):
        result = ask_why(lab["pe3"], "vrf blue 10.0.10.1")
        assert result["verdict"] == "unknown" and "`address` of its own" in result["advice"], result
        with edited(lab["pe3"], "[vrf blue]\n", "[vrf blue]\naddress = 10.255.0.3\n"):
            await_why(lab["pe3"], "vrf blue 10.0.10.1", lambda result: result["verdict"] == "ok")


def test_the_faults_lab_whose_vrfs_have_no_address_to_send_from():
    wanted = {"green 10.0.0.2": None, "red 10.1.1.2": "no-far-route", "blue 10.2.0.2": "wrong-vrf",
              "amber 10.3.0.2": "wrong-behavior", "pink 10.4.0.2": None, "grey 10.5.0.2": "port-down"}
    with Lab("faults") as lab:
        await_why(lab["pe1"], "vrf grey 10.5.0.2", lambda result: result.get("cause") == "port-down")
        results = {words: ask_why(lab["pe1"], f"vrf {words}") for words in wanted}
    assert {words: result.get("cause") for words, result in results.items()} == wanted, results
    assert {result.get("node_name") for result in results.values()} == {None, "pe2"}
    assert texts(results["pink 10.4.0.2"], "note") == [
        "that VRF has RD 65000:140, and the route here has 65000:104"]


def test_a_name_from_another_router_stays_text():
    design = Design((1,), edits=[("p1", "name = p1", 'name = a"];<b>&\\')])
    with Lab(design.plan()) as lab, Network(lab, design).changed({("p1", FAR): []}):
        drawn = lab["pe1"].ctl_text(f"why vrf red {HOST} --dot", check=False).stdout
    assert ">a&quot;];&lt;b&gt;&amp;\\</text>" in run("dot", "-Tsvg", input=drawn).stdout


@pytest.mark.parametrize("name, vrf, targets", [
    ("hub-and-spoke", "spoke1", ["10.0.0.2", "10.2.0.2", "fd00:a2::2"]),
    ("backup", "red", ["fd00:b::2"]),
    ("mtu", "red", [HOST, "fd00:b::2"]),
    ("tunneling", "red", [HOST, "fd00:b::2"]),
])
def test_other_designs_are_ok(name, vrf, targets):
    with Lab(name) as lab:
        for target in targets:
            result = ask_why(lab["pe1"], f"vrf {vrf} {target}")
            assert result["verdict"] == "ok", result
