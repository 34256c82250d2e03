"""LACP against Open vSwitch, scapy and tshark; and double tags on the kernel's devices."""

from scapy.contrib.lacp import LACP, MarkerProtocol, SlowProtocol
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether

from bgp_checks import await_equal, tshark, write_frames
from bundle_lab import Switch, await_service, bundle_plan, drain_and_kill, loss_during
from harness import Lab, Plan, wait_for

GROUP, OURS, THEIRS = "01:80:c2:00:00:02", "02:00:00:00:00:0a", "02:00:00:00:00:0b"


def link(router):
    return router.ctl("show lacp")["links"][0]


def test_open_vswitch_bundles_two_pes_and_follows_a_drain():
    with Lab(bundle_plan()) as lab:
        switch = Switch(lab["ce1"])
        await_service(lab, switch)
        assert switch.run("ovs-appctl", "lacp/show").count("partner sys_id: 02:55:66:77:88:99") == 2

        def maintain():
            drain_and_kill(lab["p1"])
            assert [item for item in drain_and_kill(lab["pe1"]) if item["kind"] in ("site", "router")] == []
            assert switch.members() == {"eth2"}

        with lab["ce1"].wire("eth1") as wire:
            sent, lost = loss_during(lab, maintain)
            file = write_frames(lab.folder / "lacp.pcap", [frame for frame in wire.drain_bytes()
                                                           if frame[12:14] == b"\x88\x09"])
        assert sent > 200 and lost == 0
        states = tshark(file, "lacp && !_ws.expert && !_ws.malformed", "lacp.actor.state", "lacp.actor.key")
        assert (states[0], states[-1]) == ("0x3f\t171", "0x07\t171")
        assert len(states) == len(tshark(file, "frame"))
        lab["p2"].run("ip link set pe2 down")
        lab["p1"].run("ip link set pe2 down")
        await_equal(switch.members, set())
        assert "no core link" in link(lab["pe2"])["reason"]


def switch_plan(*keys):
    plan = Plan().host("ce").host("far").link("ce:eth1", "pe:ce").link("far:eth1", "pe:far")
    plan.router("pe", "[node]\naddress = fd00::1\n[evi 1]\n")
    plan.add("pe", "port far", "type = ethernet", "evi = 1")
    return plan.add("pe", "port ce", "type = ethernet", "evi = 1", *keys)


def test_each_thing_that_a_partner_says_is_answered_or_named():
    with Lab(switch_plan("lacp = yes", "vlan = 10", f"mac = {OURS}")) as lab, lab["ce"].wire("eth1") as wire:
        pe, slow = lab["pe"], Ether(src=THEIRS, dst=GROUP) / SlowProtocol()
        own = wire.expect(lambda frame: frame[LACP])[LACP]
        assert (own.actor_system, own.actor_state, own.partner_system) == (OURS, 0x47, "00:00:00:00:00:00")
        knows = {f"partner_{name}": getattr(own, f"actor_{name}")
                 for name in ("system_priority", "system", "key", "port_priority", "port_number", "state")}

        def say(words, **fields):
            def is_heard():
                wire.send(slow / LACP(**{"actor_system": THEIRS, "actor_state": 0x3f, **knows, **fields}))
                return words in link(pe).get("reason", "none")
            wait_for(is_heard, words)

        say("does not hear our LACP", partner_key=99)
        say("our own LACP system", actor_system=OURS)
        say("in no bundle", actor_state=0x3b)
        say("keeps the link out", actor_state=0x07)
        assert [alarm["kind"] for alarm in pe.ctl("show alarms")["alarms"]] == ["lacp-down"]
        assert "keeps the link out" in pe.ctl_text("show log lacp").stdout
        say("none")
        assert 'srv6d_lacp_bundled{device="ce"} 1' in pe.ctl_text("metrics").stdout
        marker = MarkerProtocol(marker_type=1, marker_length=16, requester_transaction_id=77)
        wire.send(bytes(slow / LACP())[:60], slow / marker / bytes(90))
        answer = wire.expect(lambda frame: frame[MarkerProtocol])[MarkerProtocol]
        assert (answer.marker_type, answer.requester_transaction_id) == (2, 77)
        assert pe.ctl("show counters")["counters"]["lacp-malformed"] == 1
        say("does not collect", actor_state=0x0f)
        say("none")
        wire.drain()
        pe.stop()
        wire.expect(lambda frame: frame[LACP].actor_state == 0x07)


def test_the_kernel_passes_a_full_frame_with_two_tags():
    with Lab(switch_plan("vlan = 100.10", "vlan-protocol = 802.1ad")) as lab, \
            lab["ce"].wire("eth1") as ce, lab["far"].wire("eth1") as far:
        (port,) = (port for port in lab["pe"].ctl("show ports")["ports"] if port["name"] == "ce")
        assert (port["vlan"], port["mtu"]) == ("100.10", 1492)
        for source, destination, sender, receiver in ((OURS, THEIRS, ce, far), (THEIRS, OURS, far, ce)):
            header = Ether(src=source, dst=destination)
            frames = {ce: header / Dot1AD(vlan=100) / Dot1Q(vlan=10, type=0x88b5) / bytes(1492),
                      far: Ether(src=source, dst=destination, type=0x88b5) / bytes(1492)}
            sender.send(frames[sender])
            assert bytes(receiver.expect(lambda frame: frame.src == source)) == bytes(frames[receiver])
