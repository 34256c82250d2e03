"""The lookup of our private C-Type, with its octets as docs/validation.md lays them out."""

import ipaddress
import struct

import pytest
from scapy.layers.inet6 import IPv6

from replay import replay
from validation_messages import NOT_UNDERSTOOD, PASSED, REPLY, behavior, codes, ip, rd, request

SID, HOME = "5f00:0:1:e000::", "5f00:0:3:e000::"
CONFIG = f"""
[node]
name = pe1
address = fd00::1
[port core]
type = tap
address = fd00:12::1/64
[port site]
type = tap
vrf = red
address = 192.0.2.1/24
[vrf default]
route = ::/0 via fd00:12::2
[vrf red]
rd = 65000:1
route = 10.1.0.0/16 via 192.0.2.2
route = 10.2.0.0/16 blackhole
route = 10.3.0.0/16 sid 5f00:0:2:e000::
route = 10.3.0.0/16 sid {HOME}
[locator main]
prefix = 5f00:0:1::/48
[sid {SID}]
behavior = End.DT4
vrf = red
[validation]
enable = yes
allow = fd00::/64
"""
FOREIGN, MISSING, UNFIT, FITS = range(4)
NO_ROUTE, BLACKHOLE, OWN, CONNECTED, NEXT_HOP, TUNNEL = 0, 1, 6, 7, 8, 9
ANSWER_LENGTH = 232


def address(text):
    return ip(text).ljust(16, b"\0") + bytes([ipaddress.ip_address(text).version])


def lookup(to, sid=SID):
    return {"c_type": 250, "question": struct.pack("!I", 2), "sid": ip(sid), "home": ip(HOME),
            "to": address(to), "from": address("10.3.0.9"), "macs_tag_flags": bytes(18),
            "answer": bytes(ANSWER_LENGTH)}


def route(octets):
    result, length, _, _, next_hop, family, port = struct.unpack("!BBBB16sB23s", octets)
    return result, length, next_hop + bytes([family]), port.rstrip(b"\0")


def reply_to(asked, config=CONFIG):
    (frame,) = [each for each in replay(config, core=[asked])["core"] if bytes(each)[54] == REPLY]
    return frame


def ask(thing, config=CONFIG):
    asked = request("fd00::1", thing)
    frame = reply_to(asked, config)
    assert len(frame[IPv6]) == len(asked) and bytes(frame)[55] == PASSED
    node, name, service, _, distinguisher, code_point, sid, _, there, back, _ = struct.unpack(
        "!16s24s24s24s8sHBB44s44s44s", bytes(frame)[-ANSWER_LENGTH:])
    assert node == ip("fd00::1")
    return {"name": name.rstrip(b"\0"), "service": service.rstrip(b"\0"), "rd": distinguisher, "sid": sid,
            "code_point": code_point, "there": route(there), "back": route(back)}


def test_it_says_what_the_sid_is_and_gives_the_way_back_that_is_nearest_to_the_asker():
    assert ask(lookup("10.1.2.3")) == {
        "name": b"pe1", "service": b"red", "rd": rd("65000:1"), "sid": FITS, "code_point": 19,
        "there": (NEXT_HOP, 16, address("192.0.2.2"), b"site"), "back": (TUNNEL, 16, address(HOME), b"")}


@pytest.mark.parametrize("to, result", [
    ("10.9.9.9", NO_ROUTE), ("10.2.0.1", BLACKHOLE), ("192.0.2.1", OWN), ("192.0.2.7", CONNECTED)])
def test_each_kind_of_route(to, result):
    assert ask(lookup(to))["there"][0] == result


@pytest.mark.parametrize("sid, to, state", [
    (SID, "fd00:a::2", UNFIT), ("5f00:0:1:e001::", "10.1.2.3", MISSING), (HOME, "10.1.2.3", FOREIGN)])
def test_a_sid_that_does_not_serve(sid, to, state):
    answer = ask(lookup(to, sid))
    assert (answer["sid"], answer["there"][0]) == (state, NO_ROUTE)


def test_a_node_that_never_identifies_itself_gives_no_name():
    assert ask(lookup("10.1.2.3"), CONFIG + "[icmp]\nnode-id = never\n")["name"] == b""


def test_it_has_the_guards_of_validation():
    asked = lookup("10.1.2.3")
    assert codes(CONFIG, [request(SID, asked), request(SID, asked, source="fd01::3")]) == [PASSED, None]
    assert codes(CONFIG.replace("enable = yes", "enable = no"), [request(SID, asked)]) == [None]
    assert codes(CONFIG + "rate = 2\n", [request(SID, asked)] * 3) == [PASSED, PASSED, None]


@pytest.mark.parametrize("things", [
    [lookup("10.1.2.3") | {"answer": b""}],
    [lookup("10.1.2.3") | {"answer": bytes(ANSWER_LENGTH + 4)}],
    [lookup("10.1.2.3") | {"to": bytes(16) + b"\5"}],
    [lookup("10.1.2.3") | {"question": struct.pack("!I", 4)}],
    [lookup("10.1.2.3"), behavior(19)],
], ids=["no room", "too long", "no family", "another question", "not alone"])
def test_a_request_of_another_form_gets_only_a_code(things):
    frame = reply_to(request(SID, *things))
    assert (frame[IPv6].plen, bytes(frame)[55]) == (8, NOT_UNDERSTOOD)
