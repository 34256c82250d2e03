"""Errors that a node makes itself: their source, their quote, their extension, and when there is none."""

import pytest
from scapy.layers.inet import ICMP
from scapy.layers.inet6 import ICMPv6EchoRequest, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment
from scapy.layers.l2 import Ether

from error_chain import Chain, both_families, only
from error_packets import (
    CE1, DUMMY, EXPIRED, LONGEST, P1, PE1, PE1_SID, PE2_SID, ROUTING, TOO_BIG, Error, from_core, ipv6,
    node_id, padded, probe, read_error, srh, wrap,
)

PORT = {4: "192.0.2.1", 6: "fd00:a::1"}
SECOND_PORT = {4: "10.2.0.1", 6: "fd00:2::1"}
OF_VRF = {4: "10.3.0.1", 6: "fd00:3::1"}
OF_NODE = {4: "10.4.0.1", 6: PE1}


def unnumbered_pe():
    pe = Chain().pe1
    pe["port west"] = ["type = tun", "vrf = red"]
    pe["vrf red"] += [f"route = {address} port west" for address in ("192.0.2.0/24", "fd00:a::/64")]
    return pe


@both_families
def test_source_is_the_vrf_then_the_receiving_port_then_any_port_then_the_node(family):
    def source():
        return read_error(only(pe.replay(west=[probe(family, 1)]), "west")).source

    pe = unnumbered_pe()
    west = pe.pop("port west")
    pe["port another"], pe["port west"] = ["type = tun", "vrf = red"], west
    pe["node"].append(f"address = {OF_NODE[4]}")
    assert source() == OF_NODE[family]
    for section, address in ("port another", SECOND_PORT), ("port west", PORT), ("vrf red", OF_VRF):
        pe[section].append(f"address = {address[family]}" + ("/24" if section != "vrf red" else ""))
        assert source() == address[family]


def test_source_in_the_core_is_the_node_and_not_the_link():
    p1 = Chain().p1
    p1["port west"].append("address = fd00:12::2/64")
    assert read_error(only(p1.replay(west=[wrap(probe(6))]), "west")).source == P1


@both_families
@pytest.mark.parametrize("size", [60, 548, 549, 1232, 1233, 1400])
def test_quote_is_as_long_as_fits(family, size):
    packet = probe(family, 1, size)
    error = read_error(only(Chain().pe1.replay(west=[packet]), "west"))
    room = LONGEST[family] - (28 if family == 4 else 48)
    assert error == Error(PORT[family], CE1[family], 64, EXPIRED[family], packet[:room])


@pytest.mark.parametrize("size", [60, 128, 900])
@pytest.mark.parametrize("policy, family, source, objects", [
    ("auto", 4, DUMMY, node_id(PE1)),
    ("auto", 6, PE1, b""),
    ("never", 4, DUMMY, b""),
    ("always", 4, DUMMY, node_id(PE1, "pe1")),
    ("always", 6, PE1, node_id(PE1, "pe1")),
], ids=lambda value: None if isinstance(value, (str, int)) else "")
def test_node_identification(size, policy, family, source, objects):
    pe = unnumbered_pe()
    pe["icmp"] = [f"node-id = {policy}"]
    packet = probe(family, 1, size)
    quote = padded(packet) if objects else packet[:548 if family == 4 else 1232]
    assert read_error(only(pe.replay(west=[packet]), "west")) == Error(
        source, CE1[family], 64, EXPIRED[family], quote, objects=objects)


def test_too_big_and_parameter_problem_have_no_extension():
    chain = Chain().narrow(1400)
    chain.p1["icmp"] = chain.p2["icmp"] = ["node-id = always"]
    big = wrap(probe(6, size=1400), hop_limit=9)
    assert read_error(only(chain.p1.replay(west=[big]), "west")) == Error(
        P1, PE1_SID, 64, (2, 0), big[:1232], 1400)
    broken = ipv6(PE1_SID, "5f00:0:3::", 9, ROUTING, srh(41, 5, PE2_SID) + probe(6))
    assert read_error(only(chain.p2.replay(west=[broken]), "west"))[3:] == ((4, 0), broken, 43, b"")


@pytest.mark.parametrize("size", [100, 701, 1400])
def test_an_extension_does_not_cut_the_quote_of_an_srv6_packet(size):
    p1 = Chain().p1
    p1["icmp"] = ["node-id = always"]
    packet = wrap(probe(6, size=size), segments=[PE2_SID, "5f00:0:3::", "5f00:0:3::"])
    error = read_error(only(p1.replay(west=[packet]), "west"))
    assert error.objects == node_id(P1, "p1")
    assert error.quote.rstrip(b"\0") == packet[:(1232 - 4 - len(error.objects)) // 8 * 8]


@both_families
def test_no_route_is_reported_before_an_expired_hop_limit(family):
    pe = Chain().pe1
    pe["vrf red"] = []
    result = pe.replay(west=[probe(family, 1)])
    assert read_error(only(result, "west")).kind == ((3, 0) if family == 4 else (1, 0))
    assert result.counters == {"no-route": 1, "error-sent": 1}


def icmpv6(kind):
    return ICMPv6EchoRequest(type=kind)


UNANSWERABLE = {
    **{f"icmp-{kind}": probe(4, 1, payload=ICMP(type=kind) / probe(4)) for kind in (3, 4, 5, 11, 12)},
    **{f"icmpv6-{kind}": probe(6, 1, payload=icmpv6(kind) / probe(6))
       for kind in (1, 2, 3, 4, 100, 127, 137)},
    "error-after-options": probe(6, 1, payload=IPv6ExtHdrDestOpt() / icmpv6(3) / probe(6)),
    "error-in-a-first-fragment": probe(6, 1, payload=IPv6ExtHdrFragment(m=1) / icmpv6(3) / probe(6)),
    "later-fragment-4": probe(4, 1, flags=0, frag=10),
    "later-fragment-6": probe(6, 1, payload=IPv6ExtHdrFragment(offset=10, nh=17) / bytes(16)),
    **{f"to-{address}": probe(family, 1, destination=address)
       for family, address in [(4, "224.0.1.1"), (4, "255.255.255.255"), (6, "ff0e::1")]},
    **{f"from-{address}": probe(family, 1, source=address)
       for family, address in [(4, "0.0.0.0"), (4, "127.0.0.1"), (4, "224.0.1.1"), (4, "240.0.0.1"),
                               (4, "255.255.255.255"), (6, "::"), (6, "::1"), (6, "ff0e::1")]},
}


@pytest.mark.parametrize("name", UNANSWERABLE)
def test_some_packets_get_no_error_from_anyone(name):
    """RFC 4443 2.4 (e) and RFC 1812 4.3.2.7, which both methods apply to the inner packet."""
    packet = UNANSWERABLE[name]
    direct = Chain().pe1.replay(west=[packet])
    assert not direct.sent and sum(direct.drops.values()) + direct.counters["not-for-us"] == 1
    relayed = Chain().pe1.replay(east=[from_core(wrap(packet))])
    assert (relayed.sent, relayed.counters) == ([], {"relay-forbidden": 1})
    tunneled = Chain("tunneling").p1.replay(west=[wrap(packet)])
    assert (tunneled.sent, tunneled.counters) == ([], {"hop-limit": 1, "error-forbidden": 1})


@both_families
def test_queries_and_first_fragments_are_answered(family):
    packets = {
        4: [probe(4, 1, payload=ICMP(type=8)), probe(4, 1, payload=ICMP(type=0)), probe(4, 1, flags="MF")],
        6: [probe(6, 1, payload=icmpv6(128)), probe(6, 1, payload=IPv6ExtHdrFragment(m=1, nh=17) / bytes(8))],
    }[family]
    assert [read_error(data).quote for data in Chain().pe1.replay(west=packets).raw("west")] == packets


def test_too_big_is_relayed_about_ipv6_multicast():
    """RFC 4443 2.4 (e.3)."""
    error = from_core(wrap(probe(6, size=1400, destination="ff0e::1")), (2, 0), 1400)
    assert read_error(only(Chain().pe1.replay(east=[error]), "west")).kind == TOO_BIG[6]


@both_families
def test_no_error_about_a_link_layer_broadcast(family):
    pe = Chain().pe1
    pe["port west"][0] = "type = ethernet"
    frame = Ether(dst="ff:ff:ff:ff:ff:ff", type=0x800 if family == 4 else 0x86dd) / probe(family, 1)
    result = pe.replay(west=[frame])
    assert (result.sent, result.drops, result.counters["not-for-us"]) == ([], {}, 1)
