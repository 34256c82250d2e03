"""The evpn-bgp lab with more ports for raw frames, and what tests ask of it."""

import itertools

from scapy.layers.l2 import ARP, Dot1Q, Ether

from harness import Plan
from harness.control import Controller

CE1_MAC, ESI = "00:aa:00:bb:00:cc", "00:11:22:33:44:55:66:77:88:99"
STANDBY_ESI = "00:22:22:22:22:22:22:22:22:22"
EVERYONE, EXPERIMENT = "ff:ff:ff:ff:ff:ff", 0x88b5
SILENT = {"net.ipv6.conf.default.disable_ipv6": 1, "net.ipv6.conf.all.disable_ipv6": 1}
serials = itertools.count()


def port(plan, node, name, device, *lines):
    plan.add(node, f"port {name}", "type = ethernet", f"device = {device}", *lines)


def bgp_plan(wait=200):
    """The node `m` says nothing by itself. Its links:

    at1, at3   single-homed to PE1 and PE3, in EVI 10
    sa1, sa2   a single-active segment to PE1 and PE2: VLAN 31 is EVI 30, and VLAN 32 the VPWS `spare`
    far        their other end, at PE3
    """
    plan = Plan.shipped("evpn-bgp").host("m")
    plan.nodes["m"]["sysctls"] = SILENT
    for pe in ("pe1", "pe3"):
        plan.link(f"m:at{pe[-1]}", f"{pe}:eth5")
        port(plan, pe, "m", "eth5", "evi = 10")
    for pe, link, tags in (("pe1", "sa1", (7, 8)), ("pe2", "sa2", (7, 8)), ("pe3", "far", (8, 7))):
        segment = [] if pe == "pe3" else ["segment = standby"]
        plan.link(f"m:{link}", f"{pe}:eth6")
        port(plan, pe, "v31", "eth6", "vlan = 31", "evi = 30", *segment)
        port(plan, pe, "v32", "eth6", "vlan = 32", *segment)
        plan.add(pe, "evi 30", "route-target = 65000:30")
        plan.add(pe, "vpws spare", "route-target = 65000:32", "port = v32", f"ethernet-tag = {tags[0]}",
                 f"remote-tag = {tags[1]}")
        if segment:
            plan.add(pe, "segment standby", f"esi = {STANDBY_ESI}", "mode = single-active", "ac-df = yes",
                     f"election-wait = {wait}")
            plan.add(pe, "segment ce1", f"election-wait = {wait}")
    return plan


def ask(router, command):
    """The items of the answer, without the cost of starting srv6ctl."""
    with Controller(router) as controller:
        items, last = controller.ask(command)
    assert last["status"] == "ok", last
    return items


def find(router, command, **fields):
    """The first item of the answer that has these fields, or {}."""
    return next((item for item in ask(router, command) if fields.items() <= item.items()), {})


def mac_at(router, mac):
    return find(router, "show macs", mac=mac)


def forwarders(lab, name):
    """Whom PE1 and PE2 take to forward for a port."""
    return [find(lab[pe], "show segments", port=name).get("forwarder") for pe in ("pe1", "pe2")]


def own_sid(router, behavior, **fields):
    return find(router, "show sids", behavior=behavior, **fields)["sid"]


def frame(source, destination=EVERYONE, vlan=None, size=46):
    """One that no other is equal to."""
    header = Ether(src=source, dst=destination)
    header = header / Dot1Q(vlan=vlan) if vlan else header
    header.lastlayer().type = EXPERIMENT
    return header / (b"%0*d" % (size, next(serials)))


def arp(mac, address, asks_for=None):
    """A question, or with none an announcement."""
    return Ether(src=mac, dst=EVERYONE) / ARP(hwsrc=mac, psrc=address, pdst=asks_for or address)


def is_copy_of(sent):
    return lambda seen: bytes(seen).endswith(bytes(sent))
