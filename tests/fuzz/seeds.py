"""seeds.py FOLDER writes each fuzzer's first inputs to FOLDER/NAME/.

A packet fuzzer's input is records with NEXT between them. A record is the six octets of struct record in
packets.c and then a packet for the router of subject.conf.
"""

import json
import struct
import sys
from ipaddress import ip_address
from pathlib import Path

from scapy.contrib.lacp import LACP, MarkerProtocol, SlowProtocol
from scapy.layers.dhcp import BOOTP, DHCP
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_RR, fragment
from scapy.layers.inet6 import (
    ICMPv6DestUnreach, ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6ND_RS, ICMPv6NDOptDstLLAddr,
    ICMPv6NDOptSrcLLAddr, ICMPv6PacketTooBig, ICMPv6ParamProblem, ICMPv6TimeExceeded, IPv6,
    IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, IPv6ExtHdrSegmentRouting, fragment6)
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether

from bgp_seeds import bgp_seeds
from isis_seeds import isis_seeds

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
OURS, THEIRS, EVERYONE = "02:00:00:00:00:01", "02:00:00:00:00:02", "ff:ff:ff:ff:ff:ff"
CORE0, CORE1 = range(2)
PEERING, RED0, TRUNK, LAN0, LAN1, LAN2, WIRE0, SPOKE0 = range(8)
REPAIRED, OFFLOADED, OTHER_SIDE = 3, 4, 8
FLAP, RELOAD, REHEARSAL = range(0xf1, 0xf4)
SIDS = [line[5:].split("/")[0].rstrip("]") for line in (HERE / "subject.conf").read_text().splitlines()
        if line.startswith("[sid ")]


def record(device, packet, flags=REPAIRED, event=0, wait=0, padding=0, segment_size=0):
    return bytes([device, flags, event, wait, padding, segment_size]) + bytes(packet)


def frame(payload, dst=OURS, vlan=None):
    header = Ether(src=THEIRS, dst=dst)
    return (header / Dot1Q(vlan=vlan) if vlan else header) / payload


def ip(src, dst, hops=64):
    return IPv6(src=src, dst=dst, hlim=hops) if ":" in dst else IP(src=src, dst=dst, ttl=hops, flags="DF")


def echo(header):
    return header / (ICMPv6EchoRequest() if IPv6 in header else ICMP())


def variations(device, packet):
    """The packet as it is, explained, too big, as a super-packet, and around a flap."""
    yield record(device, packet) + b"NEXT" + record(device, packet, event=REHEARSAL)
    if TCP in packet:
        yield record(device, packet, padding=38)
        yield record(device, packet, REPAIRED | OFFLOADED, padding=70, segment_size=125)
        yield b"NEXT".join(record(device, packet, event=event, wait=40) for event in (0, FLAP, FLAP))


def neighbor_talk(own4, own6, peer4, peer6):
    return [
        ARP(hwsrc=THEIRS, psrc=peer4, pdst=own4), ARP(op=2, hwsrc=THEIRS, psrc=peer4, hwdst=OURS, pdst=own4),
        ip(peer6, own6, 255) / ICMPv6ND_NS(tgt=own6) / ICMPv6NDOptSrcLLAddr(lladdr=THEIRS),
        ip(peer6, own6, 255) / ICMPv6ND_NA(tgt=peer6, S=1) / ICMPv6NDOptDstLLAddr(lladdr=THEIRS),
    ]


def routed_seeds():
    targets = [f"10.{n}.0.{host}" for n, host in [(1, 1), (1, 255), (2, 2), (20, 10), (21, 5), (99, 1)]]
    targets += [f"10.{n}.0.1" for n in range(9, 15)] + [f"fd00:b:{n}::1" for n in range(4)]
    for dst in targets + ["fd00:a::1", "fd00:a:2::2", "fd00:20::b", "5f00:0:1:1::"]:
        src = "fd00:a::2" if ":" in dst else "10.1.0.2"
        for packet in (ip(src, dst) / TCP(), ip(src, dst, 1) / UDP(), echo(ip(src, dst))):
            yield from variations(RED0, packet)
        yield record(SPOKE0, ip(src, dst, 2) / UDP())
        yield record(PEERING, frame(ip(src, dst) / UDP()))
        yield record(TRUNK, frame(ip(src, dst, 2) / UDP(), vlan=10))
    yield record(RED0, IP(src="10.1.0.2", dst="10.9.0.1", options=IPOption_RR()) / UDP(), padding=60)
    pieces = fragment(IP(src="10.1.0.2", dst="10.1.0.1") / ICMP() / bytes(40), 24)
    yield b"NEXT".join(record(RED0, piece) for piece in pieces)
    waiting = [record(RED0, ip(src, dst) / UDP()) for src, dst in
               [("10.1.0.2", "10.2.0.2"), ("fd00:a::2", "fd00:a:2::2")]]
    for talk in neighbor_talk("10.2.0.1", "fd00:a:2::1", "10.2.0.2", "fd00:a:2::2"):
        yield b"NEXT".join(waiting + [record(TRUNK, frame(talk))] + [record(RED0, b"", wait=40)] * 4)
    yield waiting[0] + b"NEXT" + record(RED0, b"", event=RELOAD)


def access_seeds():
    asking = ip("fe80::2", "ff02::2", 255) / ICMPv6ND_RS() / ICMPv6NDOptSrcLLAddr(lladdr=THEIRS)
    yield b"NEXT".join(record(TRUNK, frame(asking, "33:33:00:00:00:02"), event=event, wait=40)
                       for event in (0, REHEARSAL, FLAP, FLAP, RELOAD))
    client, options = bytes.fromhex(THEIRS.replace(":", "")), [("message-type", 1), "end"]
    request = ip("0.0.0.0", "255.255.255.255") / UDP(sport=68, dport=67) / BOOTP(chaddr=client)
    for vlan in (None, 10):
        for padding in (0, 31):
            yield record(TRUNK, frame(request / DHCP(options=options), EVERYONE, vlan), padding=padding)
    reply = ip("10.1.0.67", "10.2.0.1") / UDP(sport=67, dport=67)
    reply /= BOOTP(op=2, chaddr=client, giaddr="10.2.0.1", yiaddr="10.2.0.9")
    yield from variations(RED0, reply / DHCP(options=[(82, b"\1\4red1"), *options]))


def bridged_seeds():
    places = [(LAN0, None), (LAN1, None), (LAN2, None), (WIRE0, None), (TRUNK, 31), (TRUNK, 32), (TRUNK, 101)]
    for device, vlan in places:
        for dst in (OURS, EVERYONE, "02:00:00:00:00:0a", "02:00:00:00:00:0b", "02:00:00:00:00:0c"):
            yield from variations(device, frame(ip("10.20.0.9", "10.9.0.1") / TCP(), dst, vlan))
        for asked in [("10.20.0.1", "fd00:20::1"), ("10.20.0.10", "fd00:20::b")]:
            for talk in neighbor_talk(*asked, "10.20.0.9", "fd00:20::9"):
                yield record(device, frame(talk, EVERYONE, vlan))
    for tags in (Dot1AD(vlan=200) / Dot1Q(vlan=20), Dot1Q(vlan=305)):
        yield from variations(TRUNK, frame(tags / ip("10.20.0.9", "10.9.0.1") / TCP(), EVERYONE))


def srv6(dst, payload, onward=(), hops=64, src="5f00:0:4:e000::"):
    header = ip(src, dst, hops)
    if onward:
        header /= IPv6ExtHdrSegmentRouting(addresses=[*reversed(onward), dst], segleft=len(onward))
    if isinstance(payload, Ether):
        header.lastlayer().nh = 143
    return header / payload


def endpoint_seeds():
    inner4, inner6 = ip("10.9.0.1", "10.1.0.2") / TCP(), ip("fd00:b::1", "fd00:a::2") / TCP()
    frames = [frame(inner4, dst, vlan) for dst, vlan in [(OURS, None), (EVERYONE, 31), (THEIRS, 101)]]
    frames.append(frame(ARP(hwsrc=THEIRS, psrc="10.20.0.9", pdst="10.20.0.10"), EVERYONE))
    with_arguments = ["5f00:0:1:2:3::", "5f00:0:1:4:3::", "5f00:1:1:1::2", "5f00:0:1:21::1"]
    for sid in SIDS + with_arguments + ["5f00:0:5::", "5f00:0:6::", "5f00:0:7::"]:
        for payload in [inner4, inner6] + frames:
            yield record(CORE1, srv6(sid, payload))
        yield from variations(CORE1, srv6(sid, inner6, ["5f00:0:3::"]))
        yield record(CORE0, frame(srv6(sid, inner4, ["5f00:0:3::", "5f00:0:4::"], hops=1)))
        yield record(CORE1, srv6(sid, ICMPv6EchoRequest()))
    options = IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt() / IPv6ExtHdrSegmentRouting(addresses=[SIDS[2]])
    yield record(CORE1, srv6(SIDS[2], options / inner6))
    pieces = fragment6(srv6("5f00:0:1:e000::", IPv6ExtHdrFragment() / inner6 / bytes(60)), 112)
    yield b"NEXT".join(record(CORE1, piece) for piece in pieces)
    for talk in neighbor_talk("10.254.0.1", "fd00:1::1", "10.254.0.2", "fd00:1::5"):
        yield record(CORE1, srv6("5f00:0:5::", inner6)) + b"NEXT" + record(CORE0, frame(talk))


def extension(class_number, *objects):
    packed = (struct.pack("!HBB", 4 + len(body), class_number, kind) + body for kind, body in objects)
    return b"\x20\0\0\0" + b"".join(packed)


def error_seeds():
    yield record(CORE1, b"", event=RELOAD)
    node_id = extension(5, (4, b"\0\2\0\0" + ip_address("fd00::3").packed))
    for source in ("5f00:0:1:e000::", "5f00:0:1:e004::", "5f00:0:1:e006::", "5f00:0:1:20::", "fd00::1"):
        for inner in (ip("10.1.0.2", "10.9.0.1") / UDP(), ip("fd00:a::2", "fd00:b::1") / UDP()):
            quote = bytes(srv6("5f00:0:3::", inner, ["5f00:0:4:e000::"], src=source))
            for error in (ICMPv6TimeExceeded, ICMPv6DestUnreach, ICMPv6PacketTooBig, ICMPv6ParamProblem):
                yield record(CORE1, ip("fd00::3", source) / error() / quote)
            extended = ICMPv6TimeExceeded(length=20) / (quote.ljust(160, b"\0") + node_id)
            yield record(CORE1, ip("fd00::2", source) / extended)
            big = record(RED0, ip("fd00:a::2", "fd00:b::1") / UDP(), REPAIRED | OTHER_SIDE, padding=35)
            yield record(CORE1, ip("fd00::3", source) / ICMPv6PacketTooBig() / quote) + b"NEXT" + big
    tunneled4 = ip("192.0.0.8", "10.1.0.2") / ICMP(type=11) / ip("10.1.0.2", "10.9.0.1") / UDP()
    tunneled6 = ip("fd00::3", "fd00:a::2") / ICMPv6TimeExceeded() / ip("fd00:a::2", "fd00:b::1") / UDP()
    yield record(CORE1, srv6("5f00:0:1:e004::", tunneled4))
    yield record(CORE1, srv6("5f00:0:1:e006::", tunneled6))


def validation_seeds():
    """Each C-Type, asked of the SID that it holds for."""
    def packed(*addresses):
        return b"".join(ip_address(address).packed for address in addresses)

    def evpn(rd, tag=0, esi=0):
        return struct.pack("!HHII", 0, 1, rd, tag) + esi.to_bytes(10, "big") + b"\0"

    system_ids = (1).to_bytes(6, "big") + (2).to_bytes(6, "big")
    questions = [
        ("1", 1, b"\0\1\0\0"), ("1", 2, b"\2\x80\0\0"),
        ("3", 3, b"\6\2\x80\0" + packed("fd00:1::1", "fd00:1::2") + system_ids),
        ("e000", 4, evpn(1)[:8] + packed("10.1.0.0") + b"\x18\0\0\0"),
        ("e000", 5, evpn(1)[:8] + packed("fd00:a::") + b"\x40\0\0\0"),
        ("20", 10, evpn(20) + b"\x30\2\0\0\0\0\x0a\0\x20" + packed("10.20.0.10")),
        ("e000", 10, evpn(20) + b"\x30\2\0\0\0\0\x0a\0\x20" + packed("10.20.0.10")),
        ("21", 11, evpn(20)[:12] + b"\x80" + packed("fd00::1") + bytes(3)),
        ("20", 12, evpn(20, 0xffffffff, 1) + b"\0"), ("100", 12, evpn(100, 100) + b"\0"),
        ("e000", 250, b"\0\0\0\2" + packed("5f00:0:1:e000::", "5f00:0:4:e000::") + b"".join(
            packed(address) + b"\6" for address in ("fd00:a::2", "fd00:b::2")).ljust(284, b"\0")),
        ("20", 13, evpn(1) + b"\x10" + packed("10.11.0.0", "10.20.0.9")),
    ]
    for function, kind, body in questions:
        request = b"\xc8" + bytes(7) + extension(247, (kind, body))
        yield record(CORE1, IPv6(src="fd00::4", dst=f"5f00:0:1:{function}::", nh=58) / request)
    peer = IPv6(src="5f00:0:4:21::", dst="fd00::1", nh=58)
    yield b"NEXT".join(record(CORE1, peer / bytes([201, 3, 0, 0, 0, 0, sequence, 0]), wait=22)
                       for sequence in range(0, 48, 2))


COMMANDS = """\
show bfd|route add default 10.7.0.0/16 via fe80::1 port core0 bfd
show log|show log since 1h30m port|show alarms
drain|show lacp|undrain
show bgp advertised rr|show bgp advertised rr 10.0.0.0/8|peer down rr|peer up rr
show status|show ports|show vrfs|show routes|show routes vrf red|show sids|show policies|show neighbors
show acls|show acls open|show flows vrf red top 3
show macs|show evis|show segments|show vpws|show path-mtu|show counters|show config|metrics|reload
route add red 10.50.0.0/16 sid 5f00:0:4:: policy full rd 1:4 weight 2|route del red 10.9.0.0/16|show config
route add default ::/0 via fe80::1 port core0 backup|route del default ::/0 port core1|show routes
sid add 5f00:0:1:9::/64 behavior=End.X flavors=psp,usd nexthop=fd00:1::2|sid del 5f00:0:1:6::|show sids
sid del 5f00:0:1:e004::|sid del 5f00:0:1:20::|sid add 5f00:0:1:20:: behavior=End.DT2U evi=30|reload
mac add 20 02:00:00:00:00:77 port lan0 ip 10.20.0.7|mac del 20 02:00:00:00:00:0a|show macs
port down core0|port up core0|port down irb20|clear counters|clear neighbors|clear macs|clear path-mtu
ping vrf red 10.1.0.1 count 1 size 2000|ping fd00::4 segments 5f00:0:2::,5f00:0:3:: count 1
traceroute vrf red 10.1.0.1 icmp|traceroute 5f00:0:1:1::
validate 5f00:0:1:e000:: behavior End.DT46 algorithm 128 isis vpn 1:1 10.1.0.0/24 evpn-prefix 1:1 ::/0 tag 1
validate 5f00:0:1:3:: adjacency local fd00:1::1 remote fd00:1::2 isis from 0000.0000.0001 to 0000.0000.0002
validate 5f00:0:1:20:: evpn-mac 1:20 02:00:00:00:00:0a ip 10.20.0.10 evpn-ad 1:20 00000000000000000001 tag max
validate 5f00:0:1:21:: evpn-multicast 1:20 fd00::1 tag 0|audit evi 20
explain port red0 src 10.1.0.2 dst 10.9.0.1 hop-limit 1 size 1500 proto tcp|audit vrf red
explain port lan0 src fd00:20::9 dst fd00:b::1 proto icmp|monitor
why vrf red 10.9.0.1 from 10.1.0.2 tcp 443 dscp 10|why vrf red 10.9.0.1 ago 10m
why evi 20 02:00:00:00:00:0a|why vpws wire0
capture drops"""


def control_seeds():
    def lines(*requests):
        return "".join(json.dumps(request) + "\n" for request in requests).encode()

    for commands in (line.split("|") for line in COMMANDS.splitlines()):
        yield lines(*({"command": command} for command in commands))
        yield lines({"id": 1, "command": commands[0].split()})
        yield lines({"command": "batch", "lines": commands[:1], "more": True},
                    {"id": "b", "command": "batch", "lines": commands[1:2]})
    yield lines({"command": "capture core0", "filter": "ip6 and not icmp6"})


def config_seeds():
    for folder in (HERE, ROOT / "conf", ROOT / "tests" / "samples"):
        for path in sorted([*folder.rglob("*.conf"), *folder.rglob("*.printed")]):
            yield path.read_bytes()
    yield '[node]\r\nname = "\U0001f6f0" ; note\r\naddress = fd00::1\r\n'.encode("utf-16")


def bfd_seeds():
    """A client comes, the peer says Down, Init, Up with Final and with Poll; then the session ends."""
    for port in (0, 4):
        for last in (0x00, 0x40, 0xc2):
            steps = [(0x20, 1, 0x40), (0x10, 1, 0x80), (0x10, 9, 0xd0), (0x10, 9, 0xe0), (0x10, 9, last),
                     (0x41, 99, 0), (0x21, 1, 0x40), (0x02, 255, 0x40)]
            yield b"".join(struct.pack("!6B5I", choice | port, wait, 0x20, flags, 3, 24, 7, 0, 9000, 9000, 0)
                           for choice, wait, flags in steps)


def sbfd_seeds():
    """Requests from the domain and a stranger; answers that are up, poll or are out of service; silence."""
    def step(choice, wait, flags, mine, yours, required_rx=0):
        return struct.pack("!7B5I", choice, wait, 24, 0x20, flags, 3, 24, mine, yours, 50000, required_rx, 0)

    yield b"".join(step(choice, 1, flags, 7, 0xfd000001) for choice in (0, 1) for flags in (0x42, 0xe2, 0xc0))
    for flags in (0xc0, 0xe0, 0x00):
        yield step(6, 40, flags, 0xfd000002, 1, 1000) * 3 + step(8, 255, 0x42, 7, 0xfd000001)


def stamp_seeds():
    """Each TLV in a request from each source; then replies with gaps, an error and a silence."""
    def tlv(kind, value):
        return struct.pack("!BBH", 0x80, kind, len(value)) + value

    def step(choice, wait, payload):
        return bytes([choice, wait, len(payload)]) + payload

    def note(flags):
        return tlv(240, b"srv6" + struct.pack("!BxH", flags, 1))

    base = struct.pack("!I10xH28x", 1, 7)
    for tlvs in (b"", tlv(1, bytes(9)) + tlv(4, b"\xb8\0\0\0"), tlv(9, ip_address("fd00::1").packed), note(1),
                 tlv(9, bytes([10, 0, 0, 0])), tlv(10, tlv(1, b"\0\0\0\1")), tlv(10, tlv(4, bytes(16)))):
        yield b"".join(step(source, 9, base + tlvs) for source in range(4))
    for source in (0, 2):
        replies = [step(0x14 | source, 50 * n, struct.pack("!I40x", n // 4) + note(2)) for n in range(6)]
        yield b"".join(replies) + step(0x18 | source, 5, b"\1\4" + bytes(42)) + step(3, 255, b"")


def tcp_seeds():
    syn = [("MSS", 1460), ("SAckOK", b""), ("Timestamp", (1, 0)), ("NOP", None), ("WScale", 7)]
    for ip in (IP(src="10.0.0.2", dst="10.0.0.1"), IPv6(src="fe80::2", dst="fe80::1")):
        for options in (syn, [(19, bytes(16)), *syn], [("SAck", tuple(range(8)))]):
            yield bytes(ip / TCP(dport=179, options=options) / bytes(40))
    advertisement = bytes([134, *bytes(15), 1, 1, *bytes(6)])
    yield bytes(IPv6(src="fe80::2", dst="ff02::1", hlim=255, nh=58) / advertisement)


def lacp_seeds():
    def pdu(state, **knows):
        return bytes(SlowProtocol() / LACP(actor_system="02:00:00:00:00:02", actor_state=state, **knows))

    knows = {"partner_system": "02:00:00:00:00:01", "partner_state": 0x3f}
    marker = bytes(SlowProtocol() / MarkerProtocol(marker_type=1, marker_length=16)).ljust(110, b"\0")
    yield b"".join(bytes([wait, 1]) + frame for wait, frame in (
        (0, pdu(0x47)), (1, pdu(0x0f, **knows)), (10, pdu(0x3d, **knows)), (40, marker), (40, marker)))


def json_in_lines(values):
    """A key and its value have a line of their own, which the mutator may drop or replace."""
    return [json.dumps(value, indent=0, separators=(" ,", " : ")).encode() for value in values]


def query_seeds():
    """Each topic."""
    red = {"kind": "vrf", "own": "red", "to": "10.1.0.2", "for": "10.9.0.1", "check": True}
    packets = {"is_near": True, "protocol": 6, "port": 443, "dscp": 10, "near": "10.1.0.2", "far": "10.9.0.1"}
    questions = [
        {"topic": "service", **red, "packets": packets},
        {"topic": "service", "kind": "vrf", "like": "red", "to": "fd00:a::2", "rd": "1:1",
         "sid": "5f00:0:1:e000::", "imports": ["1:1"], "exports": ["1:2"]},
        {"topic": "service", "kind": "evi", "own": "20", "mac": "02:00:00:00:00:0a", "check": True,
         "flood_sid": "5f00:0:4:21::"},
        {"topic": "service", "kind": "evi", "own": "30", "to": "10.20.0.10", "vlan": 31, "check": True},
        {"topic": "service", "kind": "vpws", "own": "wire0", "tag": 100, "remote_tag": 100, "check": True},
        {"topic": "route", "family": "vpnv4", "key": "180a0100000000000100000001", "pe": "fd00::1",
         "peer": "fd00::4"},
        {"topic": "segment", "esi": "00:00:00:00:00:00:00:00:00:01", "vlan": 0},
        {"topic": "isis"},
        {"topic": "rewirings", "kind": "vrf", "imports": ["1:1"], "exports": ["1:2"]},
        {"topic": "log", **red, "since": 600000, "until": 0},
        {"topic": "intercept", **red, "near": "10.1.0.2", "far": "10.9.0.1", "near_port": "red0"},
        {"topic": "intercept", "kind": "evi", "own": "20", "near": "fd00:20::9", "far": "fd00:20::8"},
    ]
    return json_in_lines(questions)


def answer_seeds():
    """What a far PE may say of a host, a route, its circuits and its past, for each question."""
    port = {"port": "p", "vlan": 3, "mtu": 1400, "esi": "00:00:00:00:00:00:00:00:00:01", "heard": 5,
            "single_active": True, "elected": True, "other_pes": ["fd00::1"], "former_pes": ["fd00::3"]}
    lost = {"ago": 900, "prefix": "10.0.9.0/24", "pe": "fd00::2", "rd": "1:1", "sid": "5f00:0:2:1::",
            "target": "1:1", "as": 65001}
    answers = [
        {"changed": 10, "rewirings": [{"kind": "vrf", "service": "red", "change": "vpn", "ago": 9}]},
        {"site": {"prefix": "10.0.0.0/16", "via": "10.0.2.2", "as": 65001, "link_address": "10.0.2.1",
                  "link_sid": "5f00:0:2:1::", "link_mtu": 1500, "has_filters": True, "drops_echo": "rule 1"}},
        {"site": {**port, "evi": 2, "is_here": True, "trouble": "port", "why": "down"}, "down": ["a port"]},
        {"site": port, "only_port": port, "keep_tag": True, "floods": False, "imports": ["1:9"]},
        {"had": [lost], "expected": [lost], "left": [lost], "route": {"kind": "tunnel", "paths": [lost]}},
        {"holds": True, "obstacle": "filter", "why": "rule 1", "peers": ["fd00::1"], "reflects": True,
         "site": {"prefix": "10.0.9.0/24"}, "key": "180a00", "family": "vpnv4",
         "peer": {"name": "pe", "obstacle": "session", "as": 1}, "prefers": "fd00::7"},
        {"circuits": [{"port": "core", "neighbor": "0000.0000.0001", "why": "off"}], "untrusted_port": "core",
         "episodes": [{"kind": "port", "subject": "red", "text": "down", "began": 70000, "length": 60000,
                       "falls": 9, "of_service": True}]},
    ]
    return json_in_lines({"ask": ask, **answer} for answer in answers for ask in range(5))


def main(folder):
    seeds = {
        "bfd": bfd_seeds(),
        "bgp": bgp_seeds(),
        "isis": isis_seeds(),
        "sbfd": sbfd_seeds(),
        "stamp": stamp_seeds(),
        "lacp": lacp_seeds(),
        "tcp": tcp_seeds(),
        "config": config_seeds(),
        "control": control_seeds(),
        "query": query_seeds(),
        "answers": answer_seeds(),
        "customer": [*routed_seeds(), *access_seeds(), *bridged_seeds()],
        "core": [*endpoint_seeds(), *error_seeds(), *validation_seeds()],
    }
    for name, inputs in seeds.items():
        (folder / name).mkdir(parents=True)
        for number, content in enumerate(inputs):
            (folder / name / str(number)).write_bytes(content)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
