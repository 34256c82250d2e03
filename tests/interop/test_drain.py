"""Graceful shutdown (RFC 8326) with FRR as a customer and GoBGP as a reflector; and a drain's state file."""

import shutil

from bgp_checks import await_equal
from frr import Frr, add_frr
from harness import ROOT, Lab, Plan
from speakers import GoBgp, gobgp_config

SITE, OWN, GRACEFUL_SHUTDOWN = "172.16.0.0/24", "10.9.0.0/24", 0xffff0000
LOCAL_PREF, COMMUNITIES = 5, 8


def plan():
    made = Plan().host("rr", "ip address add fd00:19::9/64 dev eth1", "ip route add default via fd00:19::1")
    add_frr(made, "ce", "ip address add 10.1.0.2/24 dev eth1")
    made.link("ce:eth1", "pe:ce").link("rr:eth1", "pe:rr")
    return made.router("pe", f"""
        [node]
        address = fd00::1
        state = /run/state
        [locator main]
        prefix = 5f00:0:1::/48
        [bgp]
        as = 65000
        [port rr]
        type = ethernet
        address = fd00:19::1/64
        [peer rr]
        address = fd00:19::9
        [port ce]
        type = ethernet
        vrf = red
        address = 10.1.0.1/24
        [vrf red]
        route-target = 1:1
        route = {OWN} via 10.1.0.7
        [filter primary]
        rule = accept set local-pref 200
        [peer ce]
        vrf = red
        address = 10.1.0.2
        as = 65001
        import = primary
    """)


def test_frr_and_gobgp_hear_of_a_drain_and_we_of_frrs():
    with Lab(plan()) as lab, GoBgp(lab["rr"], gobgp_config("192.0.2.9", ["fd00::1"])) as gobgp:
        pe = lab["pe"]
        frr = Frr(lab["ce"], f"""
            router bgp 65001
             no bgp ebgp-requires-policy
             no bgp network import-check
             coalesce-time 0
             neighbor 10.1.0.1 remote-as 65000
             neighbor 10.1.0.1 timers connect 1
             address-family ipv4 unicast
              network {SITE}
        """, "bgpd")

        def at_gobgp():
            return [(path[LOCAL_PREF]["value"], path.get(COMMUNITIES, {}).get("communities"))
                    for path in gobgp.paths("global rib -a vpnv4") if path["prefix"] == SITE]

        def at_frr():
            return [(path.get("locPrf"), path.get("community", {}).get("list"))
                    for path in frr.json(f"show bgp ipv4 unicast {OWN}").get("paths", [])]

        await_equal(at_gobgp, [(200, None)], 60)
        await_equal(at_frr, [(None, None)])
        answer = pe.ctl("drain")
        assert [item["subject"] for item in answer["left"] if item["kind"] == "vrf"] == ["red"]
        await_equal(at_gobgp, [(0, [GRACEFUL_SHUTDOWN])])
        await_equal(at_frr, [(0, ["gracefulShutdown"])])
        pe.ctl("undrain")
        await_equal(at_gobgp, [(200, None)])
        await_equal(at_frr, [(None, None)])
        frr.configure("router bgp 65001\nbgp graceful-shutdown")
        await_equal(at_gobgp, [(0, [GRACEFUL_SHUTDOWN])])


def test_a_drain_outlasts_a_restart_by_its_file():
    with Lab(Plan().router("pe", "[node]\naddress = fd00::1\nstate = /run/state\n")) as lab:
        pe, sample = lab["pe"], ROOT / "tests/samples/drained-v1/drained"
        file = pe.path("/run/state/drained")

        def is_drained_after_a_crash():
            pe.kill()
            pe.start()
            return pe.ctl("show status")["drained"]

        assert pe.ctl_text("drain").stdout == "drained: nothing is left on this router\n"
        assert is_drained_after_a_crash() and file.read_text() == sample.read_text()
        assert pe.ctl("snapshot")["drained"] and "srv6d_drained 1" in pe.ctl_text("metrics").stdout
        pe.ctl("undrain")
        assert not is_drained_after_a_crash()
        shutil.copy(sample, file)
        assert is_drained_after_a_crash()
        pe.config = "[node]\naddress = fd00::1\nstate = /run/other\n"
        pe.ctl("reload")
        assert is_drained_after_a_crash()
        pe.config = "[node]\naddress = fd00::1\n"
        pe.ctl("reload")
        assert "a restart will end the drain" in pe.ctl("drain")["warning"]
