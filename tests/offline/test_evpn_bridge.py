"""Bridging in an EVI: learning, flooding, VLANs, suppression and sizes (RFC 7432, RFC 8986 4.11 and 4.12)."""

import pytest
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from evpn_frames import (
    A, B, C, D, ETHERNET, EVERYONE, answer, ask_for, bridge, deliveries, evi, flood, frame, from_core, marked,
    places, port, unicast,
)
from replay import Frame, replay

FLOODS = {flood(2), flood(3)}
AWARE = (evi("vlan-aware = yes", f"flood = {flood(4)} tag 200", f"mac = {D} sid {unicast(3)} tag 100")
         + port("a100", "evi = 10", "vlan = 100") + port("b100", "evi = 10", "vlan = 100")
         + port("a200", "evi = 10", "vlan = 200") + port("b200", "evi = 10", "vlan = 200"))
FAMILIES = pytest.mark.parametrize("host, asker", [("10.0.0.1", "10.0.0.2"), ("fd00:a::1", "fd00:a::2")])


@pytest.mark.parametrize("destination", [EVERYONE, "01:00:5e:00:00:fb", "33:33:00:00:00:01", B])
def test_what_is_not_known_is_flooded_unchanged(destination):
    sent = frame(A, destination)
    assert deliveries(replay(bridge(), one=[sent])) == dict.fromkeys({"two", *FLOODS}, bytes(sent))


def test_the_outer_header():
    config = bridge(f"mac = {B} sid {unicast(3)}").replace("[node]", "[node]\nencap-hop-limit = 9")
    sent = [frame(A, B, flow=flow) for flow in (0, 0, 1)]
    outers = [each[IPv6] for each in replay(config, one=sent)["core"]]
    assert bytes(outers[0]) == bytes(
        IPv6(src=marked(1), dst=unicast(3), nh=ETHERNET, hlim=9, fl=outers[0].fl) / bytes(sent[0]))
    assert 0 != outers[0].fl == outers[1].fl != outers[2].fl


@pytest.mark.parametrize("sid", [unicast(1), flood(1)])
def test_a_frame_from_the_core_never_goes_back(sid):
    unknown = frame(A, B)
    result = replay(bridge(f"mac = {C} sid {unicast(2)}"),
                    from_core(sid, unknown), from_core(sid, frame(A, C)))
    assert deliveries(result, 0) == {"one": bytes(unknown), "two": bytes(unknown)}
    assert not result.raw("core") and result.drops == {"split-horizon": 1}


def test_a_mac_is_learned_and_follows_its_host():
    seen = [("one", frame(A, EVERYONE)), from_core(flood(1), frame(A, EVERYONE), marked(3)),
            from_core(unicast(1), frame(A, B), marked(2)), ("one", frame(A, B)), ("two", frame(A, B))]
    result = replay(bridge(), *(arrival for each in seen for arrival in (each, ("two", frame(B, A)))))
    assert [places(result, index) for index in range(1, 10, 2)] == [
        {"one"}, {unicast(3)}, {unicast(2)}, {"one"}, set()]
    assert (result.counters["mac-moved"], result.drops["same-port"]) == (4, 2)


@pytest.mark.parametrize("lines, source", [
    (["learn-remote = no"], marked(3)), ([], "fd00::3"), ([], unicast(3)),
])
def test_remote_learning_needs_the_key_and_the_mark(lines, source):
    result = replay(bridge(*lines), from_core(flood(1), frame(A, EVERYONE), source), ("two", frame(B, A)))
    assert places(result) == {"one", *FLOODS}


@pytest.mark.parametrize("first, home", [
    (("one", frame(A, EVERYONE)), "one"), (from_core(flood(1), frame(A, EVERYONE), marked(3)), unicast(3)),
], ids=["local", "remote"])
def test_a_mac_ages_from_its_last_frame(first, home):
    to_it = frame(B, A)
    result = replay(bridge("aging = 10", f"mac = {B} port two"), first, (*first[:2], 8), ("two", to_it, 9.5),
                    ("two", to_it, 1), ("two", to_it, 5))
    assert (places(result, 2), places(result, 3)) == ({home}, {"one", *FLOODS})
    assert result.counters["mac-aged"] == 1


def test_a_static_mac_neither_moves_nor_ages():
    result = replay(bridge(f"mac = {A} port one", f"mac = {C} sid {unicast(3)}"),
                    from_core(flood(1), frame(A, EVERYONE), marked(3)), ("one", frame(C, EVERYONE)),
                    ("two", frame(B, A), 1000), ("two", frame(B, C)))
    assert (places(result, 2), places(result, 3)) == ({"one"}, {unicast(3)})


@pytest.mark.parametrize("source", [EVERYONE, "01:00:5e:00:00:01", "00:00:00:00:00:00"])
def test_a_source_that_is_no_host_is_refused(source):
    result = replay(bridge(), ("one", frame(source, B)), from_core(flood(1), frame(source, B), marked(3)))
    assert (result.sent, result.counters) == ([], {"bad-source": 2})


def test_100000_macs_fit_and_the_limit_stops_only_learning():
    limit, template = 100_000, bytes(frame(A, B))
    macs = [b"\x02\x01" + number.to_bytes(4, "big") for number in range(limit + 500)]
    known = bytes.fromhex(B.replace(":", ""))

    def between(source, destination):
        return Frame(destination + source + template[12:])

    # B is one of the EVI's MACs too.
    result = replay(bridge(f"mac-limit = {limit + 1}"), ("two", frame(B, EVERYONE)),
                    *[("one", between(mac, known), 1e-5) for mac in macs],
                    *[("two", between(known, mac), 1e-5) for mac in macs])
    assert result.counters == {"mac-learned": limit + 1, "mac-limit": 500, "flooded": 501}
    assert (len(result.raw("two")), len(result.raw("one"))) == (len(macs), len(macs) + 1)


def test_a_full_evi_lets_hosts_move_and_learns_again_after_aging():
    result = replay(bridge("mac-limit = 2", "aging = 10"), ("one", frame(A, B)), ("two", frame(B, A)),
                    ("one", frame(C, B)), from_core(flood(1), frame(A, B), marked(3)), ("two", frame(B, A)),
                    ("two", frame(B, C), 8), ("two", frame(B, C), 5), ("one", frame(C, B)),
                    ("two", frame(B, C)))
    assert [places(result, index) for index in (4, 5, 8)] == [{unicast(3)}, {"one", *FLOODS}, {"one"}]
    assert result.counters["mac-limit"] == 1


def test_aging_alone_makes_room():
    result = replay(bridge("mac-limit = 1", "aging = 10"), ("one", frame(A, B)), ("one", frame(C, B), 20))
    assert (result.counters["mac-learned"], result.counters["mac-limit"]) == (2, 0)


def test_vlan_based_service_translates_tags():
    config = evi() + port("one", "evi = 10", "vlan = 100") + port("two", "evi = 10", "vlan = 200")
    plain, in_100, in_200 = (bytes(frame(A, B, vlan)) for vlan in (None, 100, 200))
    result = replay(config, ("one", frame(A, B, 100)), from_core(flood(1), plain))
    assert deliveries(result, 0) == {"two": in_200} | dict.fromkeys(FLOODS, plain)
    assert deliveries(result, 1) == {"one": in_100, "two": in_200}


KEPT = (evi("keep-tag = yes") + port("one", "evi = 10", "vlan = 100") + port("two", "evi = 10", "vlan = 200")
        + port("plain", "evi = 10"))


def test_a_kept_tag_crosses_the_core_and_is_translated_there():
    def tagged(vlan):
        return bytes(frame(A, B, vlan, priority=5))

    result = replay(KEPT, ("one", Ether(tagged(100))), from_core(flood(1), tagged(300)),
                    from_core(flood(1), tagged(None)))
    assert deliveries(result, 0) == ({"two": tagged(200), "plain": tagged(None)}
                                     | dict.fromkeys(FLOODS, tagged(100)))
    assert deliveries(result, 1) == {"one": tagged(100), "two": tagged(200), "plain": tagged(None)}
    assert deliveries(result, 2)["one"] == bytes(frame(A, B, 100))


@pytest.mark.parametrize("name, outer", [("one", 100), ("plain", None)])
@pytest.mark.parametrize("inner", [None, 7])
def test_a_customers_own_tag_survives_a_kept_one(name, outer, inner):
    sent = bytes(frame(A, B, inner))
    if outer:
        sent = sent[:12] + bytes([0x81, 0, 0, outer]) + sent[12:]
    in_core = deliveries(replay(KEPT, (name, Ether(sent))))[flood(2)]
    assert deliveries(replay(KEPT, from_core(flood(1), in_core)))[name] == sent


@FAMILIES
def test_a_host_is_bound_from_a_frame_with_a_kept_tag(host, asker):
    reply = bytes(answer(host, A, asker, B))
    result = replay(KEPT, from_core(unicast(1), reply[:12] + b"\x81\0\0\x09" + reply[12:], marked(3)),
                    ("plain", ask_for(host, B, asker)))
    assert deliveries(result)["plain"].rstrip(b"\0") == reply


def test_an_advertisement_without_override_is_forwarded_and_binds_nothing():
    host, asker = "fd00:10::1", "fd00:10::2"
    weak, question = answer(host, C, asker, B, override=0), ("two", ask_for(host, B, asker))
    result = replay(bridge(), ("one", weak), question, ("one", answer(host, A, asker, B)), ("one", weak),
                    question)
    assert "two" in places(result, 0) and "one" in places(result, 1)
    assert places(result) == {"two"} and Ether(deliveries(result)["two"]).src == A


def test_vlan_aware_service_floods_within_a_vlan_and_keeps_the_tag():
    in_100, in_200 = frame(A, EVERYONE, 100), frame(A, EVERYONE, 200)
    result = replay(AWARE, ("a100", in_100), ("a200", in_200), from_core(flood(1), in_200))
    assert deliveries(result, 0) == dict.fromkeys({"b100", *FLOODS}, bytes(in_100))
    assert deliveries(result, 1) == dict.fromkeys({"b200", flood(4), *FLOODS}, bytes(in_200))
    assert deliveries(result, 2) == dict.fromkeys({"a200", "b200"}, bytes(in_200))


def test_vlan_aware_service_has_a_table_for_each_vlan():
    result = replay(AWARE, ("a100", frame(A, B, 100)), ("b200", frame(A, B, 200)),
                    from_core(unicast(1), frame(C, A, 100)), from_core(unicast(1), frame(C, A, 200)),
                    ("a100", frame(A, D, 100)), ("b200", frame(A, D, 200)))
    assert [places(result, index) for index in range(2, 6)] == [
        {"a100"}, {"b200"}, {unicast(3)}, {"a200", flood(4), *FLOODS}]
    assert not result.counters["mac-moved"]


@pytest.mark.parametrize("vlan", [None, 0, 300])
def test_vlan_aware_service_neither_forwards_nor_learns_in_other_vlans(vlan):
    result = replay(AWARE, from_core(flood(1), frame(A, EVERYONE, vlan), marked(3)))
    assert (result.sent, result.counters) == ([], {"unknown-vlan": 1})


def test_a_tag_keeps_its_priority():
    urgent = frame(A, EVERYONE, 100, priority=5)
    result = replay(AWARE, ("a100", urgent), from_core(flood(1), urgent))
    assert {*deliveries(result, 0).values(), *deliveries(result, 1).values()} == {bytes(urgent)}


@FAMILIES
@pytest.mark.parametrize("router", [0, 1])
def test_a_question_about_a_known_host_is_answered_in_its_name(host, asker, router):
    reply = answer(host, A, asker, B, router)
    for first in (("one", reply), from_core(unicast(1), reply, marked(3))):
        result = replay(bridge(), first, ("two", ask_for(host, B, asker)))
        ((name, data),) = deliveries(result).items()
        assert (name, data.rstrip(b"\0")) == ("two", bytes(reply))
        assert result.counters["discovery-suppressed"] == 1


@FAMILIES
def test_a_static_binding_is_answered_and_a_learned_one_follows_its_address(host, asker):
    question = ("two", ask_for(host, B, asker))
    for lines, owner in (([f"mac = {A} sid {unicast(3)} ip {host}"], A), ([], C)):
        result = replay(bridge(*lines), *(("one", answer(host, mac, asker, B)) for mac in (D, C)), question)
        assert Ether(deliveries(result)["two"]).src == owner


@FAMILIES
@pytest.mark.parametrize("case", [
    "off", "aged", "duplicate check", "announcement", "from the core", "same link", "unicast",
])
def test_other_questions_are_left_to_the_host(host, asker, case):
    question = ask_for(host, B, asker)
    direct = question.copy()
    direct.dst = A
    arrival, expected = {
        "off": (("two", question), {"one", *FLOODS}),
        "aged": (("two", question, 301), {"one", *FLOODS}),
        "duplicate check": (("two", ask_for(host, B, "::" if ":" in host else "0.0.0.0")), {"one", *FLOODS}),
        "announcement": (("two", ask_for(host, B, host)), {"one", *FLOODS}),
        "from the core": (from_core(flood(1), question), {"one", "two"}),
        "same link": (("one", question), {"two", *FLOODS}),
        "unicast": (("two", direct), {"one"}),
    }[case]
    result = replay(bridge(f"arp-suppression = {case != 'off'}"), ("one", answer(host, A, asker, B)), arrival)
    assert places(result) == expected and not result.counters["discovery-suppressed"]


@FAMILIES
def test_a_hosts_own_question_is_enough_to_answer_for_it_in_ipv4_alone(host, asker):
    result = replay(bridge(), ("one", ask_for(asker, A, host)), ("two", ask_for(host, B, asker)))
    assert places(result) == ({"two"} if "." in host else {"one", *FLOODS})


@FAMILIES
def test_a_binding_holds_in_its_own_vlan_alone(host, asker):
    result = replay(AWARE, ("a100", answer(host, A, asker, B)), ("b100", ask_for(host, B, asker)),
                    ("b200", ask_for(host, B, asker)))
    assert (places(result, 1), places(result, 2)) == ({"b100"}, {"a200", flood(4), *FLOODS})
    assert Ether(deliveries(result, 1)["b100"]).vlan == 100


def test_a_frame_too_big_for_the_core_is_counted_and_never_cut():
    config = evi(f"mac = {B} sid {unicast(3)}") + port("one", "evi = 10", "mtu = 9000")
    fits, too_big = (frame(A, B, size=1600 - 40 - 14 + extra) for extra in (0, 1))
    result = replay(config, one=[fits, too_big, frame(A, EVERYONE, size=2000)])
    assert deliveries(result, 0) == {unicast(3): bytes(fits)} and len(result.sent) == 1
    assert result.drops == {"frame-too-big": 3}


def test_a_frame_too_big_for_one_port_still_reaches_the_others():
    config = evi() + port("one", "evi = 10", "mtu = 1000") + port("two", "evi = 10")
    result = replay(config, *(from_core(flood(1), frame(A, EVERYONE, size=size)) for size in (1000, 1001)))
    assert (places(result, 0), places(result, 1)) == ({"one", "two"}, {"two"})
    assert result.drops == {"frame-too-big": 1}


def test_a_frame_cut_short_in_the_core_is_counted():
    result = replay(AWARE, *(from_core(flood(1), bytes(frame(A, B, 100))[:size]) for size in range(18)))
    assert not result.sent and sum(result.drops.values()) == 18
