"""IS-IS levels and LANs against FRR, and our PDUs of those as tshark reads them."""

import json
import re

import pytest
from scapy.utils import wrpcap

from frr import Frr, add_frr
from harness import Lab, Plan, run, wait_for
from isis_labs import edited, paths, router

FAST = "hello-interval = 1\n"
LAN = FAST + "network = lan\n"
# A locator's attribute flags (RFC 9352 7.1), and the discriminator of seamless BFD (RFC 7883).
UNKNOWN_TO_TSHARK = r"Unknown Sub-?(TLV|Tlv): Type: (4, Length: 1|20, Length: 4),?"


def frr_config(name, area, ports, isis=""):
    """`ports` maps each to more lines for it."""
    text = f"router isis core\n{isis} net 49.000{area}.0000.0000.00{name}.00\nexit\n"
    for port, lines in {"lo": " isis passive\n", **ports}.items():
        text += f"interface {port}\n ipv6 router isis core\n{lines}exit\n"
    return text


def quick_frr(lab, name, area, kind, ports, isis=""):
    ports = {port: " isis hello-interval 1\n" + lines for port, lines in ports.items()}
    isis = f" lsp-gen-interval 1\n spf-interval 1\n is-type {kind}\n{isis}"
    return Frr(lab[name], frr_config(name, area, ports, isis), "isisd")


def add_frrs(plan, *names):
    for name in names:
        add_frr(plan, name, f"ip address add fd00::{name} dev lo")
    return plan


def kernel_routes(node):
    return {route["dst"] for route in json.loads(node.run("ip -6 -json route show proto isis").stdout)}


def await_ping(lab, source, target):
    wait_for(lambda: lab[source].ping(f"fd00::{target}", "-I", f"fd00::{source}", wait=0.3),
             f"{source} to reach {target}", 60)


def tshark(lab, frames, wanted, *fields):
    """The set of rows. It finds no fault in any PDU."""
    def rows(wanted, *fields):
        text = run("tshark", "-nr", file, f"-Y{wanted}", "-Tfields", *(f"-e{each}" for each in fields)).stdout
        return {tuple(line.split("\t")) for line in text.splitlines()}

    file = lab.folder / "isis.pcap"
    wrpcap(str(file), frames, linktype=1)
    faulty = "isis && (_ws.malformed || _ws.expert.severity >= warning)"
    for (warnings,) in rows(faulty, "_ws.expert.message"):
        assert warnings and not re.sub(UNKNOWN_TO_TSHARK, "", warnings)
    return rows(wanted, *fields)


def test_we_join_frrs_area_to_its_backbone():
    """f1 and r3 are of level 1, f2 is of level 2, and r2 is between them all."""
    point_to_point = " isis network point-to-point\n isis password md5 hush\n"
    signed = "{}-password md5 hush authenticate snp validate\n"
    key = "key = 1 hmac-md5 hush\n"
    border = "level = 1-2\nsummary = 5f00::/32\nleak = fd00::f2/128\nannounce-unreachable = yes\n" + key
    plan = add_frrs(Plan(), "f1", "f2").router("r2", router(2, {"west": FAST, "east": FAST}, border))
    second_locator = "[locator b]\nprefix = 5f00:0:33::/48\n"
    plan.router("r3", router(3, {"east": FAST}, "level = 1\n" + key + second_locator))
    plan.link("r3:east", "f1:west").link("f1:east", "r2:west").link("r2:east", "f2:west")
    with Lab(plan) as lab, lab["f1"].wire("east") as wire:
        quick_frr(lab, "f1", 1, "level-1", dict.fromkeys(("west", "east"), point_to_point),
                  signed.format("area"))
        quick_frr(lab, "f2", 2, "level-2-only", {"west": point_to_point}, signed.format("domain"))
        await_ping(lab, "f1", "f2")
        wait_for(lambda: {"default", "fd00::f2"} <= kernel_routes(lab["f1"]), "f1's routes", 30)
        wait_for(lambda: {"5f00::/32", "fd00::3"} <= kernel_routes(lab["f2"]), "the summary", 30)
        assert "5f00:0:3::/48" not in kernel_routes(lab["f2"])
        assert [path["metric"] for path in paths(lab["r3"], "::/0")] == [20]
        with edited([lab["r3"]], second_locator, ""):
            wait_for(lambda: [path["kind"] for path in paths(lab["r3"], "5f00:0:33::/48")] == ["unreachable"],
                     "FRR to flood the announcement")
            wait_for(lambda: "5f00:0:33::/48" not in kernel_routes(lab["f1"]), "FRR not to route it", 30)
        fields = ("ipv6_reachability.ipv6_prefix", "ipv6_reachability.distribution",
                  "ipv6_reachability.metric", "prefix_attribute.flags")
        rows = tshark(lab, wire.drain(), "isis.type == 18", *(f"isis.lsp.{each}" for each in fields))
        assert {("fd00::f2", "1", "20", "0x40"), ("5f00:0:33::", "1", str(0xfe000001), "0x44")} <= rows


def test_frr_is_our_areas_way_out():
    """FRR 8.4 passes nothing between its levels, so only its attached bit is of use."""
    plan = add_frrs(Plan(), "f1").router("r1", router(1, {"east": FAST}, "level = 1\n"))
    plan.router("r2", router(2, {"west": FAST}).replace("49.0001", "49.0002"))
    with Lab(plan.link("r1:east", "f1:west").link("f1:east", "r2:west")) as lab:
        ports = dict.fromkeys(("west", "east"), " isis network point-to-point\n")
        quick_frr(lab, "f1", 1, "level-1-2", ports)
        wait_for(lambda: paths(lab["r1"], "::/0") and paths(lab["r2"], "fd00::f1/128"), "both levels", 60)
        assert [node.ctl("show isis")["adjacencies"][0]["level"] for node in lab.routers] == ["1", "2"]


@pytest.mark.parametrize("priority, designated", [(100, "r1"), (10, "f2")])
def test_a_lan_has_either_side_as_its_designated_router(priority, designated):
    """r1, r2, f1 and f2 share it at both levels, and r3 is behind r2."""
    both = "level = 1-2\n"
    plan = add_frrs(Plan(), "f1", "f2").router("r3", router(3, {"west": FAST}, both))
    plan.router("r1", router(1, {"lan": LAN + f"priority = {priority}"}, both))
    plan.router("r2", router(2, {"lan": LAN + "priority = 1", "east": FAST}, both)).link("r2:east", "r3:west")
    plan.nodes["switch"] = {"kind": "bridge"}
    for name in ("r1", "r2", "f1", "f2"):
        plan.link(f"{name}:lan", f"switch:to-{name}")
    with Lab(plan) as lab, lab["f1"].wire("lan") as wire:
        quick_frr(lab, "f1", 1, "level-1-2", {"lan": ""})
        frr = quick_frr(lab, "f2", 1, "level-1-2", {"lan": " isis priority 70\n"})

        def elected():
            return [(each.get("designated_level_1"), each.get("designated_level_2"))
                    for each in lab["r2"].ctl("show isis")["adjacencies"] if each["port"] == "lan"]

        wait_for(lambda: elected() == [(designated, designated)] * 3, "the election", 60)
        for source, target in (("f1", "3"), ("f2", "1"), ("f1", "f2")):
            await_ping(lab, source, target)
        wait_for(lambda: [path["metric"] for path in paths(lab["r3"], "fd00::f1/128")] == [30], "the metric")
        wait_for(lambda: frr.text("show isis database").count("r3.00-00") == 2, "r3's LSPs of both levels")
        wait_for(lambda: not lab["r1"].ctl("show alarms")["alarms"], "no alarm", 30)
        frames = wire.drain()
        sids = {each["sid"] for each in lab["r1"].ctl("show isis")["adjacencies"]}
        rows = tshark(lab, frames, 'isis.lsp.hostname == "r1"', "isis.lsp.srv6_endx_sid.sid")
        assert len(sids) == 3 and sids in [set(row[0].split(",")) for row in rows]
        rows = tshark(lab, frames, "isis.hello.source_id == 0000.0000.0001", "eth.dst", "isis.hello.priority")
        assert rows == {("01:80:c2:00:00:14", str(priority)), ("01:80:c2:00:00:15", str(priority))}


def test_frr_needs_nothing_but_its_address():
    """It meets one of ours of each kind. With its own timers, it takes 30 s to announce its links."""
    levels = {1: "1", 2: "2", 3: "1-2"}
    plan = add_frrs(Plan(), "f1")
    for number, level in levels.items():
        plan.router(f"r{number}", router(number, {"east": "network = lan"}, f"level = {level}\n"))
        plan.link(f"r{number}:east", f"f1:to{number}")
    with Lab(plan) as lab:
        Frr(lab["f1"], frr_config("f1", 1, {f"to{number}": "" for number in levels}), "isisd")
        for number, level in levels.items():
            node = lab[f"r{number}"]
            await_ping(lab, "f1", str(number))
            wait_for(lambda: node.ctl("show isis")["adjacencies"][0]["level"] == level, level)
            wait_for(lambda: not node.ctl("show alarms")["alarms"], "no alarm", 30)
