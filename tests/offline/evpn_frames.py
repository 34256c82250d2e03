"""PE1 of a small EVPN, and the frames and tunnel packets around it, for replay.

PE N has the address fd00::N, the RD 65000:N, and the SIDs unicast(N), flood(N) and routed(N).
"""

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6
from scapy.layers.l2 import ARP, Dot1Q, Ether

ESI, OTHER_ESI = "00:11:22:33:44:55:66:77:88:99", "00:99:88:77:66:55:44:33:22:11"
A, B, C, D = (f"02:00:00:00:00:0{digit}" for digit in "1234")
EVERYONE, GATEWAY = "ff:ff:ff:ff:ff:ff", "00:00:5e:00:01:01"
ETHERNET = 143


def unicast(pe):
    return f"5f00:0:{pe}:a::"


def flood(pe):
    return f"5f00:0:{pe}:b::"


def routed(pe):
    return f"5f00:0:{pe}:c::"


def section(header, *lines):
    return "\n".join([f"[{header}]", *lines, ""])


def port(name, *lines):
    return section(f"port {name}", "type = tap", *lines)


NODE = (section("node", "address = fd00::1") + section("validation", "enable = yes", "allow = fd00::/64")
        + port("core", "address = fd00:12::1/64", "mtu = 1600")
        + section("vrf default", "route = ::/0 via fd00:12::2"))


def evi(*lines):
    """EVI 10 without ports. It floods to PE2 and PE3."""
    floods = [f"flood = {flood(pe)} peer fd00::{pe} rd 65000:{pe}" for pe in (2, 3)]
    return (NODE + section("evi 10", "rd = 65000:1", *floods, *lines)
            + section(f"sid {unicast(1)}", "behavior = End.DT2U", "evi = 10")
            + section(f"sid {flood(1)}", "behavior = End.DT2M", "evi = 10"))


def bridge(*lines):
    """The same with the single-homed ports `one` and `two`."""
    return evi(*lines) + port("one", "evi = 10") + port("two", "evi = 10")


def vrf(*lines):
    return (section("vrf blue", "rd = 65100:1", *lines)
            + section(f"sid {routed(1)}", "behavior = End.DT46", "vrf = blue"))


def frame(source, destination, vlan=None, flow=0, size=50, priority=0):
    head = Ether(src=source, dst=destination)
    if vlan is not None:
        head /= Dot1Q(vlan=vlan, prio=priority)
    return head / IP(src="10.0.0.1", dst="10.0.0.2") / UDP(sport=1000 + flow, dport=9) / bytes(size - 28)


def ask_for(target, mac, address):
    """An ARP request or a neighbor solicitation."""
    if "." in target:
        return Ether(src=mac, dst=EVERYONE) / ARP(op=1, hwsrc=mac, psrc=address, pdst=target)
    last = int(target.split(":")[-1], 16)
    question = (Ether(src=mac, dst=f"33:33:ff:00:00:{last:02x}")
                / IPv6(src=address, dst=f"ff02::1:ff00:{last:x}", hlim=255) / ICMPv6ND_NS(tgt=target))
    return question if address == "::" else question / ICMPv6NDOptSrcLLAddr(lladdr=mac)


def answer(address, mac, to_address, to_mac, router=0, override=1):
    head = Ether(src=mac, dst=to_mac)
    if "." in address:
        return head / ARP(op=2, hwsrc=mac, psrc=address, hwdst=to_mac, pdst=to_address)
    return (head / IPv6(src=address, dst=to_address, hlim=255)
            / ICMPv6ND_NA(tgt=address, R=router, S=1, O=override) / ICMPv6NDOptDstLLAddr(lladdr=mac))


def from_core(sid, inner, source="fd00::3", gap=0.01):
    return "core", IPv6(src=source, dst=sid, nh=ETHERNET) / bytes(inner), gap


def marked(pe):
    """The outer source of a frame from a single-homed port of an srv6d."""
    return unicast(pe) + "8000"


def deliveries(result, index=-1):
    """What one arrival led to, polls aside: a frame for each port or, in the core, for each SID."""
    sent = [(IPv6(data[14:54]).dst, data[54:]) if name == "core" else (name, data)
            for name, data in result.caused_by(index) if name != "core" or data[20] != 58]
    assert len(dict(sent)) == len(sent), "one place got two copies"
    return dict(sent)


def places(result, index=-1):
    return set(deliveries(result, index))
