"""Requests as a whole: the reply, the ranking of codes, silence and the rate (the 6man draft's section 4)."""

import itertools

import pytest
from scapy.layers.inet6 import ICMPv6Unknown, IPv6, IPv6ExtHdrSegmentRouting, fragment6, IPv6ExtHdrFragment

from replay import replay
from validation_messages import (
    ASKER, MALFORMED, MISMATCH, NOT_UNDERSTOOD, PASSED, REPLY, algorithm, behavior, codes, encode, evpn_ad,
    extension, message, request,
)

END, SERVICE = "5f00:0:1::", "5f00:0:1:e000::"
CONFIG = f"""
[node]
address = fd00::1
[port core]
type = tap
address = fd00:12::1/64
[port peering]
type = tap
trusted = no
address = fd00:99::1/64
[port site]
type = tap
vrf = red
address = fd00:a::1/64
[vrf default]
route = ::/0 via fd00:12::2
route = fd00:98::/64 via fd00:99::2
[vrf red]
route = 5f00::/16 vrf default
[locator main]
prefix = 5f00:0:1::/48
[sid {END}]
behavior = End
[sid {SERVICE}]
behavior = End.DT46
vrf = red
[validation]
enable = yes
allow = fd00::/64, fd00:98::/64
"""
RIGHT, WRONG, UNKNOWN = behavior(20), behavior(19), {"c_type": 99, "all": bytes(4)}
SHORT = {"c_type": 1}
ALLOW_ALL = CONFIG.replace("fd00::/64,", "::/0,")


def test_the_reply_is_as_section_4_3_says():
    asked = request(SERVICE, RIGHT, code=7, head=b"\xab\xcd\xef\xff", tc=0xb8, hlim=1)
    (frame,) = replay(CONFIG, core=[asked])["core"]
    expected = message(ASKER, b"", source=SERVICE, kind=REPLY, head=b"\xab\xcd\xef\x00", fl=frame[IPv6].fl)
    assert bytes(frame[IPv6]) == bytes(expected)


@pytest.mark.parametrize("target, thing, code", [
    (SERVICE, RIGHT, PASSED), (END, behavior(1), PASSED), ("fd00::1", RIGHT, MISMATCH),
    ("fd00:12::1", RIGHT, MISMATCH),
])
def test_any_sid_or_address_answers_with_or_without_an_srh(target, thing, code):
    plain, routed = request(target, thing), request(target, thing, segments=[END])
    arrived = routed.copy()
    arrived.dst, arrived[IPv6ExtHdrSegmentRouting].segleft = target, 0
    assert codes(CONFIG, [plain, routed, arrived]) == [code] * 3


def test_a_request_for_a_later_segment_is_only_forwarded():
    (frame,) = replay(CONFIG, core=[request("5f00:0:4::", RIGHT, segments=[END])])["core"]
    assert (frame[IPv6].dst, frame[IPv6].hlim, bytes(frame.lastlayer())[0]) == ("5f00:0:4::", 254, 200)


def test_codes_rank_alike_in_any_order():
    things = {PASSED: RIGHT, MALFORMED: SHORT, NOT_UNDERSTOOD: UNKNOWN, MISMATCH: WRONG}
    orders = [order for count in range(1, 5) for order in itertools.permutations(things, count)]
    answers = codes(CONFIG, [request(SERVICE, *map(things.get, order)) for order in orders])
    assert answers == [min(set(order) - {PASSED}, default=PASSED) for order in orders]


def test_unknown_c_types_are_not_understood():
    unknown = sorted({*range(256)} - {1, 2, 3, 4, 5, 10, 11, 12, 13})
    requests = [request(SERVICE, UNKNOWN | {"c_type": c_type}) for c_type in unknown]
    assert set(codes(CONFIG, requests)) == {NOT_UNDERSTOOD}


GOOD = extension(RIGHT)
STRUCTURES = {
    "two objects": (extension(RIGHT, algorithm(0)), PASSED),
    "the last of 150 is wrong": (extension(*[RIGHT] * 149, WRONG), MISMATCH),
    "no checksum": (b"\x20\0\0\0" + encode(RIGHT), PASSED),
    "reserved bits": (extension(RIGHT, first=0x2fff), PASSED),
    "an empty unknown object": (extension({"c_type": 99}), NOT_UNDERSTOOD),
    "no structure": (b"", MALFORMED),
    "half a header": (GOOD[:2], MALFORMED),
    "no object": (extension(), MALFORMED),
    "version 1": (extension(RIGHT, first=0x1000), MALFORMED),
    "version 3": (extension(RIGHT, first=0x3000), MALFORMED),
    "wrong checksum": (GOOD[:3] + bytes([GOOD[3] ^ 1]) + GOOD[4:], MALFORMED),
    "another class": (extension(RIGHT | {"class": 5}), MALFORMED),
    "another class after an unknown C-Type": (extension(UNKNOWN, UNKNOWN | {"class": 5}), MALFORMED),
    "length 0": (extension(RIGHT | {"size": 0}), MALFORMED),
    "length 3": (extension(UNKNOWN | {"size": 3}), MALFORMED),
    "length without the header": (extension(RIGHT | {"size": 4}), MALFORMED),
    "length past the end": (extension(UNKNOWN | {"size": 12}), MALFORMED),
    "length 65535": (extension(RIGHT, RIGHT | {"size": 0xffff}), MALFORMED),
    "a stray octet": (extension(RIGHT, tail=b"\1"), MALFORMED),
    "padding after a mismatch": (extension(WRONG, tail=bytes(4)), MALFORMED),
}


@pytest.mark.parametrize("case", STRUCTURES)
def test_extension_structure(case):
    body, code = STRUCTURES[case]
    assert codes(CONFIG, [message(SERVICE, body)]) == [code]


def test_the_frames_padding_is_no_part_of_a_request():
    assert codes(CONFIG, [bytes(request(SERVICE, RIGHT)) + bytes(6)]) == [PASSED]


def test_a_request_in_fragments_is_answered_once():
    whole = request(SERVICE, *[RIGHT] * 300)
    pieces = fragment6(IPv6(src=ASKER, dst=SERVICE) / IPv6ExtHdrFragment(id=1) / whole[ICMPv6Unknown], 1280)
    assert codes(CONFIG, pieces) == [None, PASSED]


def with_bad_checksum(packet):
    packet[ICMPv6Unknown].cksum ^= 1
    return packet


ASKED = request(SERVICE, RIGHT)
SILENCES = {
    "not enabled": (CONFIG.replace("enable = yes", ""), "core", ASKED, "validation-disabled"),
    "nobody allowed": (CONFIG.split("allow")[0], "core", ASKED, "validation-not-allowed"),
    "source not allowed": (CONFIG, "core", request(SERVICE, RIGHT, source="fd00:0:0:1::3"),
                           "validation-not-allowed"),
    "malformed and not allowed": (CONFIG, "core", message(SERVICE, b"", source="fd00:7::3"),
                                  "validation-not-allowed"),
    "multicast source": (ALLOW_ALL, "core", request(SERVICE, RIGHT, source="ff05::1"), "bad-source"),
    "unspecified source": (ALLOW_ALL, "core", request(SERVICE, RIGHT, source="::"), "bad-source"),
    "to all nodes": (ALLOW_ALL, "core", request("ff02::1", RIGHT), "multicast"),
    "to a solicited node": (ALLOW_ALL, "core", request("ff02::1:ff00:1", RIGHT), "multicast"),
    "bad checksum": (CONFIG, "core", with_bad_checksum(ASKED.copy()), "bad-checksum"),
    "no identifier": (CONFIG, "core", message(SERVICE, b"", head=b""), "truncated"),
    "from a customer": (CONFIG, "site", request("fd00:a::1", RIGHT), "validation-not-from-core"),
    "from a customer, by a leak": (CONFIG, "site", ASKED, "validation-not-from-core"),
    "from a far customer": (CONFIG, "core", IPv6(src="fd00::4", dst=SERVICE) / request("fd00:a::1", RIGHT),
                            "validation-not-from-core"),
    "untrusted, to a SID": (CONFIG, "peering", ASKED, "untrusted"),
    "untrusted, to an address": (CONFIG, "peering", request("fd00::1", RIGHT), "untrusted"),
    "untrusted, in transit": (CONFIG, "peering", request("fd00::4", RIGHT), "untrusted"),
    "a request that would leave": (CONFIG, "core", request("fd00:98::1", RIGHT), "untrusted"),
    "a reply that would leave": (CONFIG, "core", request(SERVICE, RIGHT, source="fd00:98::1"), "untrusted"),
    "a reply to nothing": (CONFIG, "core", message("fd00::1", b"", kind=REPLY), "no-service"),
}


@pytest.mark.parametrize("case", SILENCES)
def test_silence_is_silent_and_counted(case):
    config, port, packet, reason = SILENCES[case]
    result = replay(config, (port, packet))
    assert (result.sent, result.drops) == ([], {reason: 1})


def test_the_numbers_can_be_changed():
    result = replay(CONFIG + "request-type = 170\nreply-type = 171\nclass = 9", core=[
        request(SERVICE, RIGHT | {"class": 9}, kind=170), request(SERVICE, RIGHT, kind=170), ASKED])
    assert [tuple(data[54:56]) for data in result.raw("core")] == [(171, PASSED), (171, MALFORMED)]


def test_a_burst_gets_one_seconds_worth_and_then_the_rate():
    asked = bytes(ASKED)
    result = replay(CONFIG + "rate = 50", *[("core", asked, 0)] * 200, *[("core", asked, 0.002)] * 1000)
    assert len(result.caused_by(0)) == 50
    assert abs(len(result.sent) - 150) <= 1
    assert result.drops == {"validation-rate-limited": 1200 - len(result.sent)}


def test_the_default_rate_is_met_in_full():
    result = replay(CONFIG, *[("core", bytes(ASKED), 0.001)] * 3000)
    assert result.counters == {"validation-passed": 3000}


def test_strangers_and_audits_cannot_spend_the_budget_of_others():
    stranger, poll = request(SERVICE, RIGHT, source="fd00:7::3"), request("fd00::1", evpn_ad("1:1"))
    arrivals = [("core", bytes(packet), 0) for packet in (stranger, ASKED, poll) for _ in range(20)]
    assert replay(CONFIG + "rate = 5", *arrivals).counters == {
        "validation-not-allowed": 20, "validation-passed": 5, "validation-mismatch": 5,
        "validation-rate-limited": 30}
