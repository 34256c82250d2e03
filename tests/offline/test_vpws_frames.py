"""Point-to-point services (RFC 8214; RFC 8986 4.9, 4.10, 5.3 and 5.4)."""

import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import ICMPv6ParamProblem, IPv6, IPv6ExtHdrSegmentRouting

from evpn_frames import A, B, ESI, ETHERNET, NODE, deliveries, frame, from_core, places, port, section
from replay import replay

WIRE, TRUNK, FAR = "5f00:0:1:d::", "5f00:0:1:e::", "5f00:0:3:d::"
PATH = ["5f00:0:7::", "5f00:0:8::"]


def service(name, *keys):
    return port(name, *keys) + section(f"vpws {name}", f"port = {name}", f"sid = {FAR}")


def wire(*keys):
    return NODE + section(f"sid {WIRE}", "behavior = End.DX2", "vpws = one") + service("one", *keys)


def trunk(*names):
    return (NODE + section(f"sid {TRUNK}", "behavior = End.DX2V", f"vpws = {' '.join(names)}")
            + service("v10", "vlan = 10") + service("v20", "vlan = 20") + service("rest"))


@pytest.mark.parametrize("policy, listed", [
    (None, []), ("reduced = yes", [FAR, PATH[1]]), ("reduced = no", [FAR, PATH[1], PATH[0]]),
])
def test_h_encaps_l2_and_its_reduced_form(policy, listed):
    config, sent = wire(), frame(A, B)
    if policy:
        config += "policy = path\n" + section("policy path", f"segments = {' '.join(PATH)}", policy)
    (outer,) = (each[IPv6] for each in replay(config, one=[sent])["core"])
    expected = IPv6(src=WIRE, dst=PATH[0] if policy else FAR, hlim=64, fl=outer.fl)
    if policy:
        expected /= IPv6ExtHdrSegmentRouting(addresses=listed, segleft=2)
    expected.lastlayer().nh = ETHERNET
    assert outer.fl and bytes(outer) == bytes(expected / bytes(sent))


@pytest.mark.parametrize("vlan", [None, 0, 30])
def test_a_whole_port_keeps_any_tag(vlan):
    sent = frame(A, B, vlan)
    result = replay(wire(), ("one", sent), from_core(WIRE, sent))
    assert (deliveries(result, 0), deliveries(result, 1)) == ({FAR: bytes(sent)}, {"one": bytes(sent)})


def test_a_vlan_keeps_its_tag_in_the_core_and_the_far_end_translates_it():
    result = replay(wire("vlan = 10"), ("one", frame(A, B, 10)), from_core(WIRE, frame(A, B, 30)),
                    from_core(WIRE, frame(A, B)))
    assert [deliveries(result, index) for index in range(3)] == [
        {place: bytes(frame(A, B, 10))} for place in (FAR, "one", "one")]


def test_a_vlan_keeps_its_priority():
    urgent = frame(A, B, 10, priority=5)
    result = replay(wire("vlan = 10"), ("one", urgent), from_core(WIRE, frame(A, B, 30, priority=5)))
    assert (deliveries(result, 0), deliveries(result, 1)) == ({FAR: bytes(urgent)}, {"one": bytes(urgent)})


@pytest.mark.parametrize("vlan, name", [(10, "v10"), (20, "v20"), (30, "rest"), (None, "rest")])
def test_end_dx2v_chooses_by_vlan(vlan, name):
    sent = frame(A, B, vlan)
    assert deliveries(replay(trunk("rest", "v10", "v20"), from_core(TRUNK, sent))) == {name: bytes(sent)}


@pytest.mark.parametrize("vlan", [None, 20, 30])
def test_end_dx2v_drops_a_vlan_that_it_does_not_serve(vlan):
    result = replay(trunk("v10"), from_core(TRUNK, frame(A, B, vlan)))
    assert (result.sent, result.drops) == ([], {"unknown-vlan": 1})


def test_the_sid_must_be_last_and_carry_ethernet():
    outer, sent = IPv6(src="fd00::3", dst=WIRE, hlim=1), bytes(frame(A, B))
    last, early = (outer / IPv6ExtHdrSegmentRouting(addresses=[FAR, WIRE], segleft=left, nh=ETHERNET) / sent
                   for left in (0, 1))
    result = replay(wire(), core=[last, early, outer / IP(src="10.0.0.1", dst="10.0.0.2")])
    assert result.raw("one") == [sent]
    assert [(each[ICMPv6ParamProblem].code, each.ptr) for each in result["core"]] == [(0, 43), (4, 40)]


@pytest.mark.parametrize("mode, vlan, open_", [
    ("all-active", 11, True), ("single-active", 10, True), ("single-active", 11, False),
])
def test_only_a_single_active_standby_blocks(mode, vlan, open_):
    config = wire(f"vlan = {vlan}", "segment = es") + section(
        "segment es", f"esi = {ESI}", f"mode = {mode}", "peer = fd00::2")
    result = replay(config, ("one", frame(A, B, vlan)), from_core(WIRE, frame(B, A, vlan)))
    assert places(result, 0) | places(result, 1) == ({FAR, "one"} if open_ else set())


def test_the_tag_counts_toward_the_cores_mtu():
    fits, too_big = (frame(A, B, 10, size=1600 - 40 - 18 + extra) for extra in (0, 1))
    result = replay(wire("vlan = 10", "mtu = 9000"), one=[fits, too_big])
    assert [data[54:] for _, data in result.sent] == [bytes(fits)] and result.drops == {"frame-too-big": 1}
