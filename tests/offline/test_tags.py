"""Double tags, 802.1ad, ranges and lists of VLANs, and the slow protocols. scapy makes every frame."""

import pytest
from scapy.contrib.lacp import LACP, SlowProtocol
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether

from config_files import errors, printed, write
from evpn_frames import A, B, NODE, deliveries, from_core, port, section
from replay import replay

WIRE, FAR, FLOOD = "5f00:0:1:d::", "5f00:0:3:d::", "5f00:0:1:f::"
Q, AD = Dot1Q, Dot1AD


def tagged(*tags, to=B):
    frame = Ether(src=A, dst=to)
    for tag in tags:
        frame /= tag
    return frame / IP(src="10.0.0.1", dst="10.0.0.2") / ICMP()


def service(name, *keys, far=FAR):
    return port(name, "device = trunk", *keys) + section(f"vpws {name}", f"port = {name}", f"sid = {far}")


def wire(*keys):
    return NODE + section(f"sid {WIRE}", "behavior = End.DX2", "vpws = one") + service("one", *keys)


def each(result, count):
    return [deliveries(result, index) for index in range(count)]


@pytest.mark.parametrize("keys, tags", [
    (["vlan = 100.10"], [Q(vlan=100), Q(vlan=10)]),
    (["vlan = 100.10", "vlan-protocol = 802.1ad"], [AD(vlan=100), Q(vlan=10)]),
    (["vlan = 10", "vlan-protocol = 802.1ad"], [AD(vlan=10)]),
])
def test_a_port_takes_its_tags_off_and_puts_them_on(keys, tags):
    result = replay(wire(*keys), ("one", tagged(*tags)), from_core(WIRE, tagged(Q(vlan=30))))
    assert each(result, 2) == [{FAR: bytes(tagged(Q(vlan=10)))}, {"one": bytes(tagged(*tags))}]


def test_the_most_specific_port_of_a_device_gets_a_frame():
    ports = {"pair": ["vlan = 100.10"], "outer": ["vlan = 100"], "range": ["vlan = 10-19, 30"],
             "adpair": ["vlan = 100.10", "vlan-protocol = 802.1ad"],
             "adrange": ["vlan = 15-100", "vlan-protocol = 802.1ad"], "rest": []}
    sids = {name: f"5f00:0:3:{index + 1}::" for index, name in enumerate(ports)}
    config = NODE + "".join(service(name, *keys, far=sids[name]) for name, keys in ports.items())
    cases = [("pair", Q(vlan=100), Q(vlan=10)), ("outer", Q(vlan=100), Q(vlan=11)), ("range", Q(vlan=19)),
             ("range", Q(vlan=30), Q(vlan=10)), ("adpair", AD(vlan=100), Q(vlan=10)), ("rest", Q(vlan=20)),
             ("adrange", AD(vlan=100), Q(vlan=11)), ("adrange", AD(vlan=15)), ("rest", AD(vlan=14)),
             ("rest",)]
    result = replay(config, *[("rest", tagged(*tags)) for _, *tags in cases])
    assert [list(sent) for sent in each(result, len(cases))] == [[sids[name]] for name, *_ in cases]


@pytest.mark.parametrize("tag, other, keys", [(Q, AD, []), (AD, Q, ["vlan-protocol = 802.1ad"])])
def test_a_range_carries_its_tags_and_lets_no_other_out(tag, other, keys):
    good = tagged(tag(vlan=12, prio=5))
    bad = [tagged(tag(vlan=20)), tagged(other(vlan=12)), tagged()]
    result = replay(wire("vlan = 10-19", *keys), ("one", good),
                    *[from_core(WIRE, frame) for frame in (good, *bad)])
    assert each(result, 5) == [{FAR: bytes(good)}, {"one": bytes(good)}, {}, {}, {}]
    assert result.counters["unknown-vlan"] == 3


def test_end_dx2v_finds_a_range_and_an_inner_tag():
    config = (NODE + section(f"sid {WIRE}", "behavior = End.DX2V", "vpws = range pair")
              + service("range", "vlan = 10-19") + service("pair", "vlan = 100.20"))
    result = replay(config, *[from_core(WIRE, tagged(Q(vlan=vlan))) for vlan in (12, 20, 21)])
    assert each(result, 3) == [{"range": bytes(tagged(Q(vlan=12)))},
                               {"pair": bytes(tagged(Q(vlan=100), Q(vlan=20)))}, {}]


LAN = (NODE + section("evi 1", f"flood = {FAR}") + section(f"sid {FLOOD}", "behavior = End.DT2M", "evi = 1")
       + port("low", "evi = 1", "vlan = 10-19") + port("high", "evi = 1", "vlan = 15-29")
       + port("whole", "evi = 1") + port("ten", "evi = 1", "vlan = 10"))


def test_an_evi_floods_a_vlan_only_to_the_ranges_that_have_it():
    result = replay(LAN, *[("low", tagged(Q(vlan=vlan))) for vlan in (12, 15)])
    assert [set(sent) for sent in each(result, 2)] == [{FAR, "whole", "ten"}, {FAR, "whole", "ten", "high"}]
    assert deliveries(result, 1)["high"] == bytes(tagged(Q(vlan=15)))


@pytest.mark.parametrize("to", ["01:80:c2:00:00:02", B])
def test_slow_protocols_never_cross_an_evi(to):
    slow = Ether(src=A, dst=to) / SlowProtocol() / LACP()
    under_a_tag = Ether(src=A, dst=to) / Q(vlan=10, type=0x8809) / SlowProtocol() / LACP()
    result = replay(LAN, ("whole", slow), ("ten", under_a_tag), from_core(FLOOD, slow))
    assert each(result, 3) == [{}, {}, {}] and result.counters["slow-protocol"] == 3


def test_a_whole_port_of_a_vpws_carries_the_slow_protocols():
    slow = Ether(src=A, dst="01:80:c2:00:00:02") / SlowProtocol() / LACP()
    assert deliveries(replay(wire(), ("one", slow)), 0) == {FAR: bytes(slow)}


def test_a_routed_port_answers_under_both_tags():
    config = NODE + port("site", "vlan = 100.10", "vlan-protocol = 802.1ad", "address = 10.0.0.2/24")
    asked = Ether(src=A, dst="ff:ff:ff:ff:ff:ff") / AD(vlan=100) / Q(vlan=10)
    asked /= ARP(psrc="10.0.0.1", pdst="10.0.0.2")
    answer = Ether(deliveries(replay(config, ("site", asked)), 0)["site"])
    assert (answer.type, answer.payload.vlan, answer.payload.payload.vlan) == (0x88a8, 100, 10)
    assert answer[ARP].op == 2


@pytest.mark.parametrize("written, normal", [
    ("30, 10-19 20", "10-20,30"), ("7-7", "7-7"), ("7, 7", "7-7"), ("1-4094", "1-4094"), ("100.10", "100.10"),
])
def test_tags_print_as_they_read(tmp_path, written, normal):
    assert f"vlan = {normal}\n" in printed(write(tmp_path / "r.conf", wire(f"vlan = {written}")))


@pytest.mark.parametrize("config, complaint", [
    (wire("vlan = 20-10"), "runs backwards; write 10-20"),
    (wire("vlan = 10-4095"), "is not FIRST-LAST, each a number from 1 to 4094"),
    (wire("vlan = 1.2.3"), "is not OUTER.INNER"),
    (wire("vlan = 100.10-20"), "has two tags, which cannot be in a range"),
    (wire("vlan-protocol = 802.1ad"), "needs the key 'vlan'"),
    (wire("vlan = 10", "vlan-protocol = qinq"), "write '802.1ad'"),
    (wire("vlan = 10-19") + service("two", "vlan = 19-29"), "vlan '19' on device 'trunk' already belongs to"),
    (wire("vlan = 10-19") + service("two", "vlan = 12"), "vlan '12' on device 'trunk' already belongs to"),
    (wire("vlan = 1.2") + service("two", "vlan = 1.2"), "vlan '1.2' on device 'trunk' already belongs to"),
    (NODE + port("site", "vlan = 10-19"), "needs a port of an EVI or a VPWS"),
    (NODE + section("evi 1", "vlan-aware = yes") + port("site", "evi = 1", "vlan = 1,2"), "takes no range"),
], ids=lambda value: value[-30:].strip().replace("\n", " "))
def test_wrong_tags_are_refused(tmp_path, config, complaint):
    ((_, _, message),) = errors(write(tmp_path / "r.conf", config))
    assert complaint in message


BUNDLE = section("evi 1") + section("segment s", "esi = 00:11:22:33:44:55:66:77:88:99")


@pytest.mark.parametrize("first, second, more, complaint", [
    ("device = a", "device = b|segment = s", "", "are on two devices"),
    ("device = a", "device = a|vlan = 2", "", "their 'segment' must agree"),
    ("device = a", "device = a|vlan = 2|segment = s", "mode = single-active\n", "give it an 'election-tag'"),
])
def test_a_bundle_that_cannot_work_is_refused(tmp_path, first, second, more, complaint):
    config = (NODE + BUNDLE + more + port("one", "evi = 1", "lacp = yes", "segment = s", first)
              + port("two", "evi = 1", *second.split("|")))
    ((_, _, message),) = errors(write(tmp_path / "r.conf", config))
    assert complaint in message
