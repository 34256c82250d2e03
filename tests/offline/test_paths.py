"""Choosing a path: weights, backups, leaks, loops, and what keeps outsiders from the SIDs."""

from collections import Counter

import pytest

from replay import replay
from srv6_bytes import (FAR, IPV6, NEAR, PROTOCOL, ROUTING, TIME_EXCEEDED, UNREACHABLE, datagram, error6, ip6,
                        srh, without_label)

NODE, SENDER, END, DT46 = "fd00::1", "fd00::9", "5f00:0:1::", "5f00:0:1:e000::"
PREFIX = {4: "198.51.100.0/24", 6: "fd00:b::/64"}
both_families = pytest.mark.parametrize("family", [4, 6])


def config(default=(), red=(), blue=(), more=""):
    """`off` is a port that is down, and `outside` one that is not trusted."""
    ports = {"in": "address = 192.0.2.1/24, fd00:a::1/64", "one": "", "two": "", "three": "",
             "off": "enabled = no", "outside": "trusted = no", "blue": "vrf = blue",
             "red": "vrf = red\naddress = 192.0.2.1/24, fd00:a::1/64"}
    vrfs = {"default": [f"{SENDER} port in", *default], "red": red, "blue": blue}
    return "\n".join([
        f"[node]\naddress = {NODE}\n[locator main]\nprefix = 5f00:0:1::/48",
        f"[sid {END}]\nbehavior = End\nflavors = usd\n[sid {DT46}]\nbehavior = End.DT46\nvrf = red",
        *(f"[port {name}]\ntype = tun\n{keys}" for name, keys in ports.items()),
        *(f"[vrf {name}]" + "".join(f"\nroute = {route}" for route in vrfs[name]) for name in vrfs), more])


def ports_of(result, count):
    return [port for index in range(count) for port, _ in result.caused_by(index)]


def flows(family, count):
    return [("in", datagram(family, port=port)) for port in range(count)]


@both_families
def test_equal_paths_are_both_used_and_each_flow_keeps_to_one(family):
    again = [("in", datagram(family, 7, 3, port, data=b"other")) for port in range(256)]
    result = replay(config([f"{PREFIX[family]} port one", f"{PREFIX[family]} port two"]),
                    *flows(family, 256), *again)
    ports = ports_of(result, 512)
    assert ports[:256] == ports[256:]
    assert 96 <= ports[:256].count("one") <= 160


def test_core_shares_tunnels_by_their_flow_label():
    packets = [("in", ip6(SENDER, "5f00:0:4::", IPV6, datagram(6), label=label)) for label in range(1, 257)]
    result = replay(config(["5f00:0:4::/48 port one", "5f00:0:4::/48 port two"]), *packets)
    assert 96 <= len(result.raw("one")) == 256 - len(result.raw("two")) <= 160


def test_weights():
    routes = ["port one", "port two weight 3", "port three weight 6", "port off weight 90"]
    result = replay(config([f"{PREFIX[6]} {route}" for route in routes]), *flows(6, 3000))
    assert Counter(port for port, _ in result.sent) == pytest.approx(
        {"one": 300, "two": 900, "three": 1800}, abs=100)


def test_choice_of_pe_does_not_fix_the_choice_of_link():
    result = replay(config(["5f00::/16 port one", "5f00::/16 port two"],
                           [f"{PREFIX[6]} sid 5f00:0:4::", f"{PREFIX[6]} sid 5f00:0:5::"]),
                    red=[datagram(6, port=port) for port in range(800)])
    shares = Counter((port, data[24:40]) for port, data in result.sent)
    assert sorted(shares.values()) == pytest.approx([200] * 4, abs=50)


def test_next_router_splits_what_this_one_sent_one_way():
    text = config([f"{PREFIX[6]} port one", f"{PREFIX[6]} port two"])
    half = replay(text, *flows(6, 800)).raw("one")
    second = replay(text.replace(NODE, "fd00::2"), *(("in", packet) for packet in half))
    assert len(second.raw("one")) == pytest.approx(len(half) / 2, abs=50)


@pytest.mark.parametrize("routes, used", [
    (["port one", "port two backup"], {"one"}),
    (["port off", "port one", "port two backup"], {"one"}),
    (["port off", "port two backup"], {"two"}),
    (["port off", "port two backup", "port three backup"], {"two", "three"}),
    (["port two backup"], {"two"}),
])
def test_backup_is_used_only_when_nothing_else_is(routes, used):
    result = replay(config([f"{PREFIX[6]} {route}" for route in routes]), *flows(6, 32))
    assert (set(ports_of(result, 32)), result.drops) == (used, {})


def test_backup_pe_takes_over_when_the_way_to_the_first_is_down():
    result = replay(config(["5f00:0:4::/48 port off", "5f00:0:5::/48 port two"],
                           [f"{PREFIX[6]} sid 5f00:0:4::", f"{PREFIX[6]} sid 5f00:0:5:: backup"]),
                    red=[datagram(6)])
    assert [(port, without_label(data)) for port, data in result.sent] == [
        ("two", ip6(DT46, "5f00:0:5::", IPV6, datagram(6, 63), 63))]


@both_families
def test_repair_header_is_uniform_and_from_the_node(family):
    text = config([f"{PREFIX[family]} port off", f"{PREFIX[family]} policy repair port two backup",
                   "5f00::/16 port one"], more="[policy repair]\nsegments = 5f00:0:7::, 5f00:0:8::")
    ((port, sent),) = replay(text, ("in", datagram(family, 9, 0x29))).sent
    repaired = srh(PROTOCOL[family], ["5f00:0:8::"], 1) + datagram(family, 8, 0x29)
    assert (port, without_label(sent)) == ("two", ip6(NODE, "5f00:0:7::", ROUTING, repaired, 8, 0x29))


def test_prefix_whose_paths_are_down_does_not_fall_to_a_covering_route():
    result = replay(config([f"{PREFIX[6]} port off", "::/0 port one"]), ("in", datagram(6)))
    ((port, error),) = result.sent
    assert (port, error[40], result.drops) == ("in", UNREACHABLE, {"port-down": 1})


@pytest.mark.parametrize("route, drop, code", [
    ("fd00:c::/64 port one", "no-route", 0), (f"{PREFIX[6]} unreachable", "unreachable", 0),
    (f"{PREFIX[6]} prohibit", "prohibited", 1), (f"{PREFIX[6]} blackhole", "blackhole", None)])
def test_refusing_routes_outrank_an_expired_hop_limit(route, drop, code):
    packets = [datagram(6), datagram(6, hops=1)]
    result = replay(config([route]), *(("in", packet) for packet in packets))
    assert result.sent == [("in", error6(NODE, packet, UNREACHABLE, code))
                           for packet in packets if code is not None]
    assert result.drops == {drop: 2}


@both_families
def test_leak_is_one_hop_and_only_for_its_prefix(family):
    other = {4: "203.0.113.2", 6: "fd00:c::2"}[family]
    text = config(red=[f"{PREFIX[family]} vrf blue"], blue=["::/0 port blue", "0.0.0.0/0 port blue"])
    result = replay(text, red=[datagram(family, hops=2), datagram(family, destination=other)])
    assert result.raw("blue") == [datagram(family, hops=1)]
    assert result.drops == {"no-route": 1}


def test_error_about_a_leaked_packet_goes_back_to_its_own_vrf():
    text = config(red=["::/0 vrf blue"], blue=[f"{PREFIX[6]} port blue", "fd00:a::/64 port blue"])
    expiring, lost = datagram(6, hops=1), datagram(6, destination="fd00:c::2")
    assert replay(text, red=[expiring, lost]).sent == [
        ("red", error6("fd00:a::1", expiring, TIME_EXCEEDED)),
        ("red", error6("fd00:a::1", lost, UNREACHABLE))]


BINDING = "[sid 5f00:0:1:b{0}::]\nbehavior = End.B6.Encaps\npolicy = p{0}\n[policy p{0}]\nsegments = {1}\n"
LOOPS = {
    "two-vrfs": config([f"{PREFIX[6]} vrf red"], [f"{PREFIX[6]} vrf blue"], [f"{PREFIX[6]} vrf red"]),
    "own-service-sid": config([f"{PREFIX[6]} vrf red"], [f"{PREFIX[6]} sid {DT46}"]),
    "policy-over-itself": config(["::/0 policy p"], more="[policy p]\nsegments = 5f00:0:7::"),
    "own-usd": config(["::/0 policy p"], more=f"[policy p]\nsegments = {END}"),
    "two-binding-sids": config(["::/0 policy p1"], more=BINDING.format(1, "5f00:0:1:b2::, 5f00:0:7::")
                               + BINDING.format(2, "5f00:0:1:b1::, 5f00:0:7::")),
}


@pytest.mark.parametrize("name", LOOPS)
def test_loop_inside_the_node_is_cut_and_counted(name):
    result = replay(LOOPS[name], ("in", datagram(6, hops=255)))
    assert result.drops == {"loop": 1}
    assert len(result.sent) == result.counters["error-sent"] <= 1


def test_list_of_own_sids_is_bounded():
    def packet(count):
        return "in", ip6(SENDER, END, ROUTING, srh(59, [FAR[6], *[END] * count], count + 1))

    result = replay(config(["::/0 port one"]), packet(20), packet(80))
    assert (len(result.raw("one")), result.drops) == (1, {"loop": 1})


def test_untrusted_port_reaches_no_locator_block():
    """RFC 8754 5.1"""
    barred = [ip6(SENDER, sid, IPV6, datagram(6, destination=NEAR[6])) for sid in (DT46, END, "5f00:0:4::")]
    result = replay(config(["::/0 port one"]), outside=[*barred, datagram(6)])
    assert (result.sent, result.drops) == ([("one", datagram(6, 63))], {"untrusted": 3})


def test_untrusted_port_reaches_no_sid_outside_the_blocks_either():
    text = config(["::/0 port one"], more="[sid fd00:5::]\nbehavior = End.DT46\nvrf = red")
    result = replay(text, outside=[ip6(SENDER, "fd00:5::", IPV6, datagram(6, destination=NEAR[6]))])
    assert (result.sent, result.drops) == ([], {"untrusted": 1})


@pytest.mark.parametrize("target", [DT46, END, "5f00:0:4::", NODE])
def test_customer_reaches_neither_sids_nor_the_core(target):
    attempt = ip6(NEAR[6], target, ROUTING, srh(IPV6, [SENDER], 1) + datagram(6))
    result = replay(config(["::/0 port one"]), ("red", attempt), ("in", ip6(SENDER, DT46, IPV6, attempt)))
    assert ([port for port, _ in result.sent], result.drops) == (["red", "red"], {"no-route": 2})


def test_written_leak_does_lead_a_customer_to_a_sid():
    packet = ip6(NEAR[6], END, ROUTING, srh(59, [FAR[6]], 1))
    result = replay(config(["::/0 port one"], [f"{END} vrf default"]), red=[packet])
    assert result.sent == [("one", ip6(NEAR[6], FAR[6], ROUTING, srh(59, [FAR[6]], 0), 63))]
