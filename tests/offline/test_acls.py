"""ACLs, source checks, the outer DSCP and rates, by scapy's packets through --replay."""

import os
import random
from ipaddress import ip_address, ip_network

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6ND_RA,
                                ICMPv6ND_Redirect, ICMPv6ND_RS, ICMPv6NDOptSrcLLAddr, IPv6, IPv6ExtHdrDestOpt,
                                IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, IPv6ExtHdrRouting, PadN)
from scapy.layers.l2 import ARP, LLC, SNAP, Dot1AD, Dot1Q, Ether
from scapy.packet import Raw

from replay import Frame, replay

SID, HOST, FAR, HOST6, FAR6 = "5f00:0:1:e000::", "10.1.0.2", "10.2.0.2", "fd00:a::2", "fd00:b::2"
ROUTER_MAC, HOST_MAC = "02:00:00:00:00:0b", "02:00:00:00:00:0a"


def routed(site="", rules=(), vrf="", more=""):
    return "\n".join([
        "[node]", "address = fd00::1", "[port core]", "type = tun",
        "[port other]", "type = tun", "vrf = red", "address = 10.3.0.1/24",
        "[port site]", "type = ethernet", f"mac = {ROUTER_MAC}", "vrf = red",
        "address = 10.1.0.1/24, fd00:a::1/64", site,
        f"[sid {SID}]", "behavior = End.DT46", "vrf = red", "[vrf default]", "route = ::/0 port core",
        "[vrf red]", "route = 10.2.0.0/16 sid 5f00:0:2:e000::", "route = fd00:b::/48 sid 5f00:0:2:e000::",
        vrf,
        *["[acl a]"] * bool(rules), *(f"rule = {rule}" for rule in rules), more, ""])


def bridged(west="", east="", rules=()):
    return "\n".join(["[node]", "address = fd00::1", "[evi 1]", "[port west]", "type = ethernet", "evi = 1",
                      west,
                      "[port east]", "type = ethernet", "evi = 1", east,
                      *["[acl a]"] * bool(rules), *(f"rule = {rule}" for rule in rules), ""])


def out(**fields):
    return IP(src=HOST, dst=FAR, **fields)


def from_core(packet):
    return IPv6(src="5f00:0:2:e000::", dst=SID) / packet


def frame(payload):
    return Ether(src=HOST_MAC, dst="02:00:00:00:00:0c") / payload


class Trial:
    """Random rules and packets over a few values, so that they meet often."""

    NETWORKS = ["10.2.0.0/16", "10.2.0.0/24", "10.2.0.128/25", "10.2.1.7/32", "0.0.0.0/0",
                "fd00:b::/48", "fd00:b:0:1::/64", "fd00:b::7/128", "fd00:b::/65", "::/0"]
    HOSTS = {4: ["10.2.0.1", "10.2.0.127", "10.2.0.128", "10.2.0.255", "10.2.1.7", "10.2.1.8"],
             6: ["fd00:b::7", "fd00:b::8", "fd00:b:0:1::1", "fd00:b::8000:0:0:0", "fd00:b:0:2::"]}
    PORTS = [0, 1, 22, 53, 1023, 1024, 65535]

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.lists = {f"list{n}": chance.sample(self.NETWORKS, 3) for n in range(3)}
        # Rules that nothing matches push the others into later words and chunks of the index.
        self.rules = [self.rule() for _ in range(50)]
        for _ in range(chance.choice([0, 600, 4500])):
            self.rules.insert(chance.randrange(len(self.rules)), {"action": "drop", "src": "192.0.2.0/24"})

    def rule(self):
        chance = self.chance
        values = {"src": self.NETWORKS + list(self.lists), "dst": self.NETWORKS + list(self.lists),
                  "proto": ["tcp", "udp", "icmp", "47", "58", "132"], "dscp": [0, 46], "established": [""],
                  "src-port": [sorted(chance.choices(self.PORTS, k=2))],
                  "dst-port": [sorted(chance.choices(self.PORTS, k=2))]}
        rule = {"action": chance.choice(["accept", "accept", "drop"])}
        rule |= {word: chance.choice(values[word])
                 for word in chance.sample(list(values), chance.choice([2, 3]))}
        return rule | ({"set dscp": chance.randrange(64)} if rule["action"] == "accept" else {})

    def texts(self):
        def text(value):
            return "-".join(map(str, value)) if isinstance(value, list) else value

        return [" ".join(f"{word} {text(value)}" for word, value in rule.items()).removeprefix("action ")
                for rule in self.rules]

    def packet(self):
        chance = self.chance
        family = chance.choice([4, 6])
        facts = {"src": chance.choice(self.HOSTS[family]), "dst": chance.choice(self.HOSTS[family]),
                 "proto": chance.choice([6, 6, 17, 1, 58, 47, 132]), "dscp": chance.choice([0, 46]),
                 "src-port": chance.choice(self.PORTS), "dst-port": chance.choice(self.PORTS),
                 "flags": chance.choice([2, 16, 4, 18, 1]),
                 "fragment": chance.choice(["no", "no", "first", "later"])}
        upper = Raw(facts["src-port"].to_bytes(2, "big") + facts["dst-port"].to_bytes(2, "big") + bytes(8)
                    + bytes([0x50, facts["flags"]]) + bytes(10))
        offset, more = {"no": (0, 0), "first": (0, 1), "later": (3, chance.randrange(2))}[facts["fragment"]]
        if family == 4:
            return facts, IP(src=facts["src"], dst=facts["dst"], tos=facts["dscp"] << 2, proto=facts["proto"],
                             frag=offset, flags=more,
                             options=[IPOption_NOP()] * chance.choice([0, 4])) / upper
        packet = IPv6(src=facts["src"], dst=facts["dst"], tc=facts["dscp"] << 2)
        for header in (IPv6ExtHdrHopByHop, IPv6ExtHdrRouting, IPv6ExtHdrDestOpt):
            packet = packet / header() if chance.random() < 0.25 else packet
        if facts["fragment"] != "no":
            packet /= IPv6ExtHdrFragment(offset=offset, m=more)
        packet.lastlayer().nh = facts["proto"]
        return facts, packet / upper

    def meets(self, word, value, facts):
        protocol = facts["proto"]
        if word in ("src", "dst"):
            return any(ip_address(facts[word]) in ip_network(each) for each in self.lists.get(value, [value]))
        if word == "proto":
            numbers = {"tcp": 6, "udp": 17, "icmp": 58 if ":" in facts["src"] else 1}
            return protocol == (numbers.get(value) or int(value))
        if word == "established":
            return protocol == 6 and (facts["fragment"] == "later" or facts["flags"] & 20)
        if word.endswith("-port"):
            return protocol in (6, 17,
                                132) and (facts["fragment"] == "later" or value[0] <= facts[word] <= value[1])
        return word != "dscp" or facts["dscp"] == value

    def scan(self, facts):
        """The DSCP that the packet goes on with, or None."""
        for rule in self.rules:
            if rule.get("src") == "192.0.2.0/24":
                continue
            if facts["fragment"] == "later" and rule["action"] == "drop" and rule.keys() & {
                    "src-port", "dst-port", "established"}:
                continue
            if all(self.meets(word, value, facts) for word, value in rule.items()):
                is_trusted = facts["fragment"] == "later" and rule["action"] == "accept"
                return self.fragment_dscp(facts) if is_trusted else rule.get("set dscp")
        return None

    def fragment_dscp(self, facts):
        for rule in self.rules:
            if rule.get("src") == "192.0.2.0/24" or rule.keys() & {"src-port", "dst-port", "established"}:
                continue
            if all(self.meets(word, value, facts) for word, value in rule.items()):
                return rule.get("set dscp", facts["dscp"])
        return facts["dscp"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SRV6D_ACL_SEEDS", 6))))
def test_the_index_agrees_with_a_scan(seed):
    trial = Trial(seed)
    packets = [(facts, bytes(packet)) for facts, packet in (trial.packet() for _ in range(150))]
    packets += packets  # the second time, the flows are known
    lists = "".join(f"[prefixes {name}]\nprefix = {', '.join(each)}\n" for name, each in trial.lists.items())
    result = replay(routed("acl-in = a", trial.texts(), more=lists), site=[data for _, data in packets])
    expected = [trial.scan(facts) for facts, _ in packets]
    for index, (facts, _) in enumerate(packets):
        sent = [int.from_bytes(data[:2], "big") >> 6 & 63 for _, data in result.caused_by(index)]
        assert sent == [expected[index]] * (expected[index] is not None), facts
    assert result.drops == {"acl-in": expected.count(None)} and len(set(expected)) > 3


def test_a_set_dscp_keeps_ecn_and_the_checksum():
    (packet,) = replay(routed("acl-in = a", ["accept set dscp 10"]),
                       site=[out(tos=46 << 2 | 1) / UDP()])["core"]
    assert packet.tc == packet[IP].tos == 10 << 2 | 1
    assert packet[IP].chksum == IP(bytes(out(tos=10 << 2 | 1, ttl=63) / UDP())).chksum


@pytest.mark.parametrize("last, dscp", [("accept set dscp 0", 0), ("accept", 10), ("drop", 10)])
def test_a_later_fragment_is_not_marked_by_a_rule_with_ports(last, dscp):
    config = routed("acl-in = a", ["accept proto udp dst-port 5060-5061 set dscp 46", last])
    first, later = replay(config, site=[out(tos=40, flags="MF") / UDP(dport=5060),
                                        out(tos=40, frag=1, proto=17) / bytes(8)])["core"]
    assert (first[IP].tos >> 2, later[IP].tos >> 2) == (46, dscp)


def test_a_vrf_sets_the_outer_dscp_alone():
    first, second = replay(routed(vrf="dscp = 8"),
                           site=[out(tos=46 << 2 | 2) / UDP(), IPv6(src=HOST6, dst=FAR6, tc=48 << 2)
                                 / UDP()])["core"]
    assert (first.tc, first[IP].tos, second.tc, second.payload.tc) == (8 << 2 | 2, 46 << 2 | 2, 8 << 2,
                                                                       48 << 2)


@pytest.mark.parametrize("packet", [
    out(flags="MF", proto=6) / Raw(bytes(8)),
    IPv6(src=HOST6, dst=FAR6) / IPv6ExtHdrFragment(m=1, nh=60) / Raw(b"\x06\x09" + bytes(6)),
    IPv6(src=HOST6, dst=FAR6) / IPv6ExtHdrFragment(m=1, nh=6),
], ids=["no flags", "half a header", "no ports"])
def test_a_first_fragment_cannot_hide_its_headers(packet):
    rules = ["drop proto tcp dst-port 22", "accept"]
    assert replay(routed("acl-in = a", rules), site=[packet]).drops == {"acl-unreadable": 1}
    padded = frame(packet) / Raw(b"")
    padded = Ether(bytes(padded) + b"\x07" * 40)
    assert replay(bridged("acl-in = a", rules=rules), west=[padded]).drops == {"acl-unreadable": 1}


def test_the_router_is_behind_the_acl_but_discovery_passes():
    solicitation = ICMPv6ND_NS(tgt="fd00:a::1") / ICMPv6NDOptSrcLLAddr(lladdr=HOST_MAC)
    result = replay(routed("acl-in = a\nacl-out = a\nsource-check = strict", ["drop"]), site=[
        IP(src=HOST, dst="10.1.0.1") / ICMP(), IPv6(src=HOST6, dst="fd00:a::1") / ICMPv6EchoRequest(),
        Ether(dst="ff:ff:ff:ff:ff:ff") / ARP(hwsrc=HOST_MAC, psrc=HOST, pdst="10.1.0.1"),
        IPv6(src=HOST6, dst="fd00:a::1", hlim=255) / solicitation,
        IPv6(src=HOST6, dst=FAR6, hlim=255) / solicitation])
    assert result.drops == {"acl-in": 3} and not result["core"]
    assert result.dissect(*result.caused_by(2)[0])[ARP].op == 2
    assert ICMPv6ND_NA in result.dissect(*result.caused_by(3)[0])


def test_reject_answers_within_the_icmp_rate():
    config = routed("acl-in = a\nacl-out = a", ["reject"], more="[icmp]\nrate = 1\nburst = 2")
    result = replay(config, site=[out() / UDP(), *[IPv6(src=HOST6, dst=FAR6) / UDP()] * 4])
    four, six = (result.dissect(*result.caused_by(index)[0]) for index in (0, 1))
    assert (four[IP].src, four[ICMP].type, four[ICMP].code) == ("10.1.0.1", 3, 13)
    assert (six[IPv6].src, six[ICMPv6DestUnreach].code) == ("fd00:a::1", 1)
    assert result.drops == {"acl-in": 5} and result.counters["error-rate-limited"] == 3


@pytest.mark.parametrize("visibility, shows_core", [("real", True), ("masked", False)])
def test_reject_on_the_way_out_keeps_to_masking(visibility, shows_core):
    config = routed("acl-out = a", ["reject"], f"core-visibility = {visibility}", "[icmp]\nnode-id = always")
    result = replay(config, core=[from_core(IP(src=FAR, dst=HOST) / UDP())])
    (error,) = result.raw("core")
    assert result.drops == {"acl-out": 1} and (IPv6(error)[ICMP].type, IPv6(error)[ICMP].code) == (3, 13)
    assert (ip_address("fd00::1").packed in error[40:]) == shows_core


def test_a_packet_is_judged_whole_before_it_is_cut():
    config = routed("acl-out = a\nmtu = 1280", ["drop dst-port 9", "accept dscp 0 set dscp 8"])
    result = replay(config, core=[from_core(IP(src=FAR, dst=HOST) / UDP(dport=port) / bytes(1400))
                                  for port in (9, 10)])
    assert result.drops == {"acl-out": 1} and not result.caused_by(0)
    assert [result.dissect(*sent)[IP].tos for sent in result.caused_by(1)] == [32, 32]


@pytest.mark.parametrize("west, east, reason", [("acl-in = a", "", "acl-in"), ("", "acl-out = a", "acl-out")])
def test_a_bridged_port_filters_ip_under_any_tags(west, east, reason):
    refused = [out() / TCP(dport=22), Dot1Q(vlan=5) / out() / TCP(dport=22),
               Dot1AD(vlan=5) / Dot1Q(vlan=6) / Dot1Q(vlan=7) / IPv6(src=HOST6, dst=FAR6) / TCP(dport=22)]
    passed = [out() / TCP(dport=80), ARP(hwsrc=HOST_MAC, psrc=HOST, pdst=FAR), Dot1Q(vlan=5, type=0x88b5)
              / Raw(bytes(50)),
              IPv6(src=HOST6, dst=FAR6, hlim=255) / ICMPv6ND_NS(tgt=FAR6)]
    result = replay(bridged(west, east, ["reject dst-port 22", "accept proto tcp"]),
                    west=map(frame, refused + passed))
    assert result.raw("east") == [bytes(frame(each)) for each in passed]
    assert result.drops == {reason: 3} and not result["west"]


@pytest.mark.parametrize("west, east, reason", [("acl-in = a", "", "acl-in"), ("", "acl-out = a", "acl-out")])
def test_a_bridged_port_filters_ip_in_snap(west, east, reason):
    def frames(port):
        llc, four, six = LLC(dsap=0xaa, ssap=0xaa, ctrl=3), out() / UDP(dport=port), IPv6(
            src=HOST6, dst=FAR6) / UDP(dport=port)
        return [Frame(Ether(src=HOST_MAC, dst="02:00:00:00:00:0c", type=kind) / rest) for kind, rest in [
            (36, llc / SNAP(code=0x800) / four), (56, llc / SNAP(OUI=0xf8, code=0x86dd) / six),
            (0x8870, llc / SNAP(code=0x800) / four),
            (0x8100, Dot1Q(vlan=5, type=40) / llc / SNAP(code=0x8100) / Dot1Q(vlan=6) / four)]]

    result = replay(bridged(west, east, ["drop dst-port 25", "accept"]), west=frames(25) + frames(26))
    assert result.raw("east") == frames(26) and result.drops == {reason: 4}


def test_only_valid_discovery_is_exempt():
    def ip(src=HOST6, hlim=255):
        return IPv6(src=src, dst=FAR6, hlim=hlim)

    ask, address = ICMPv6ND_NS(tgt=FAR6), ICMPv6NDOptSrcLLAddr(lladdr=HOST_MAC)
    passed = [ip() / ask / address, ip() / ICMPv6ND_NA(tgt=HOST6), ip("fe80::1") / ICMPv6ND_RS(),
              ip("fe80::1") / ICMPv6ND_RA() / address / Raw(b"\x63\x20" + bytes(254)),
              ip("fe80::1") / ICMPv6ND_Redirect()]
    refused = [ip() / ask / Raw(b"x" * 1200), ip() / ask / Raw(b"\x63\x20" + bytes(254)),
               ip() / ask / Raw(bytes(8)), ip() / ask / Raw(b"\x01\x02" + bytes(6)), ip(hlim=64) / ask,
               ip() / ICMPv6ND_NS(tgt=FAR6, code=1), ip() / ICMPv6ND_RA(),
               ip() / IPv6ExtHdrDestOpt(options=[PadN(optdata=bytes(200))]) / ask]
    result = replay(bridged("acl-in = a", rules=["drop"]), west=map(frame, refused + passed))
    assert result.raw("east") == [bytes(frame(each)) for each in passed]
    assert result.drops == {"acl-in": len(refused)}


@pytest.mark.parametrize("source, passes", [
    (HOST, "no loose strict"), (HOST6, "no loose strict"),
    ("10.4.0.1", "no loose strict"),  # by a backup
    ("10.6.0.1", "no loose strict"),  # by way of another VRF
    ("10.3.0.2", "no loose"), ("10.2.0.9", "no loose"), ("fd00:b::9", "no loose"),
    ("10.1.0.1", "no"), ("10.5.0.1", "no"), ("192.0.2.1", "no"), ("2001:db8::1", "no"),
])
def test_source_check(source, passes):
    routes = ("route = 10.4.0.0/16 sid 5f00:0:2:e000::\nroute = 10.4.0.0/16 via 10.1.0.2 backup\n"
              "route = 10.5.0.0/16 blackhole\nroute = 10.6.0.0/16 vrf blue\nroute = 10.6.0.0/15 blackhole")
    more = "[vrf blue]\nroute = 10.6.0.0/16 via 10.1.0.2 port site"
    packet = (IPv6(src=source, dst=FAR6) if ":" in source else IP(src=source, dst=FAR)) / UDP()
    for mode in ("no", "loose", "strict"):
        result = replay(routed(f"source-check = {mode}", vrf=routes, more=more), site=[packet])
        assert (len(result["core"]), result.drops) == ((1, {})
                                                       if mode in passes else (0, {"source-check": 1})), mode


def test_a_source_check_lets_dhcp_in():
    request = Raw(bytes([1, 1, 6, 0]) + bytes(232) + bytes([99, 130, 83, 99, 53, 1, 1, 255]))
    discover = Ether(dst="ff:ff:ff:ff:ff:ff") / IP(src="0.0.0.0", dst="255.255.255.255") / UDP(sport=68,
                                                                                               dport=67)
    result = replay(routed("source-check = strict\ndhcp-relay = 10.2.0.67"), site=[discover / request])
    assert len(result["core"]) == 1 and not result.drops


KILOBYTE = bytes(out() / UDP() / bytes(972))


def test_a_policer_passes_its_burst_and_then_its_rate():
    """Four times the rate, for one second."""
    result = replay(routed("rate-in = 2M\nburst = 20k"), *[("site", KILOBYTE, 0.001)] * 1000)
    passed = len(result.raw("core"))
    assert abs(passed - (20 + 250)) <= 1 and result.drops == {"policed": 1000 - passed}


def test_a_policed_customer_keeps_its_neighbor_and_its_sessions():
    to_router = IP(src=HOST, dst="10.1.0.1")
    packets = [KILOBYTE] * 3 + [to_router / TCP(dport=179), to_router / TCP(dport=80), out() / TCP(dport=179),
                                Ether(dst="ff:ff:ff:ff:ff:ff")
                                / ARP(hwsrc=HOST_MAC, psrc=HOST, pdst="10.1.0.1")]
    result = replay(routed("rate-in = 8k\nburst = 1500"), site=packets)
    assert [bool(result.caused_by(index)) for index in range(7)] == [True, True, False, True, False, False,
                                                                     True]


@pytest.mark.parametrize("bfd, policed", [("no", 4), ("yes", 3)])
def test_the_ports_of_sessions_are_no_way_past_the_policer(bfd, policed):
    to_router = IP(src=HOST, dst="10.1.0.1", ttl=255)
    packets = [KILOBYTE] * 3 + [to_router / UDP(dport=3784) / bytes(24),
                                to_router / UDP(dport=3784) / bytes(1400),
                                to_router / TCP(dport=179) / bytes(1400)]
    result = replay(routed(f"rate-in = 8k\nburst = 1500\nbfd = {bfd}"), site=packets)
    assert result.drops["policed"] == policed


def test_a_bridged_port_has_rates_too():
    data = frame(out() / UDP() / bytes(958))
    result = replay(bridged("rate-in = 80k\nburst = 10k", "rate-out = 800k"), *[("west", data, 0)] * 20)
    times = [time for time, _ in result.timed("east") if time >= 0]
    assert result.drops == {"policed": 10} and len(times) == 10 and times[-1] == pytest.approx(0.09,
                                                                                               abs=0.003)


def test_a_shaper_keeps_its_rate_and_order_and_lets_others_by():
    """A flow that does not slow down brings twice the rate. Every tenth packet has two small ones."""
    def to_site(port, size, **fields):
        return bytes(from_core(IP(src=FAR, dst=HOST, **fields) / UDP(dport=port, chksum=0)
                               / bytes(size - 28)))

    bulk, arrivals = to_site(1, 1000), []
    small = [("core", to_site(2, 100, tos=46 << 2), 0), ("core", to_site(3, 100), 0)]
    for n in range(1000):
        arrivals += [("core", bulk[:-2] + n.to_bytes(2, "big"), 0.001), *small * (n % 10 == 0)]
    result = replay(routed("rate-out = 4M"), *arrivals)
    sent = {port: [] for port in (1, 2, 3)}
    for time, packet in result.timed("site"):
        if time >= 0 and UDP in packet:
            sent[packet[UDP].dport].append((time, bytes(packet)))
    octets = sum(len(data) - 14 for each in sent.values() for time, data in each if time < 1)
    assert 500_000 <= octets <= 503_000
    numbers = [data[-2:] for _, data in sent[1]]
    assert numbers == sorted(numbers) and sent[1][-1][0] < 1.6
    assert result.drops.keys() == {"queue-full",
                                   "queue-delay"} and sum(result.drops.values()) == 1000 - len(numbers)
    for port, most in ((2, 0.0001), (3, 0.005)):
        assert len(sent[port]) == 100 and max(time - n / 100 for n, (time, _) in enumerate(sent[port])) < most
