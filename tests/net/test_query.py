"""The guards of the query that `why` sends, asked by a plain kernel as docs/validation.md lays it out."""

import json
import socket
import struct

import pytest
from scapy.utils import checksum

from harness import Plan

REQUEST, REPLY, CLASS, PRIVATE, QUERY, ROOM = 200, 201, 247, 250, 3, 1152
SECRET = "s3cret-word"
ROUTER = f"""
[node]
name = r
address = fd00::1
[port core]
type = ethernet
device = eth1
address = fd00:1::1/64, fd00:2::1/64
[port site]
type = tap
vrf = red
address = 192.0.2.1/24
[port other]
type = tap
vrf = blue
address = 192.0.2.1/24
[vrf red]
route-target = 65000:1
[vrf blue]
route-target = 65000:2
[locator main]
prefix = 5f00:0:1::/48
[bgp]
as = 65000
[peer rr]
address = fd00:1::9
password = {SECRET}
[validation]
enable = yes
allow = fd00:1::/64
"""
ALLOWED, STRANGER = "fd00:1::2", "fd00:2::2"
ABOUT_RED = {"topic": "service", "kind": "vrf", "own": "red", "to": "192.0.2.2"}


@pytest.fixture(scope="module")
def host(start_module_lab):
    plan = Plan().router("r", ROUTER).link("host:eth1", "r:eth1")
    plan.host("host", *(f"ip address add {address}/64 dev eth1 nodad" for address in (ALLOWED, STRANGER)),
              "ip route add fd00::1 via fd00:1::1")
    lab = start_module_lab(plan)
    assert lab["host"].ping("fd00::1")
    return lab["host"]


def request(question, room, sequence):
    text = question if isinstance(question, bytes) else json.dumps(question).encode()
    padded = text.ljust(room or -(-len(text) // 4) * 4, b"\0")
    thing = struct.pack("!HBBI", 8 + len(padded), CLASS, PRIVATE, QUERY) + padded
    structure = struct.pack("!HH", 0x2000, checksum(b"\x20\0" + thing)) + thing
    return struct.pack("!BBHHBB", REQUEST, 0, 0, 0x1234, sequence, 0) + structure


def open_socket(host, source):
    asker = host.socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_ICMPV6)
    asker.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 255)
    asker.bind((source, 0))
    asker.settimeout(10)
    return asker


def receive(asker):
    while (reply := asker.recv(2000))[0] != REPLY:
        continue
    return reply


def ask(host, question, room=ROOM):
    with open_socket(host, ALLOWED) as asker:
        asked = request(question, room, 1)
        asker.sendto(asked, ("fd00::1", 0))
        reply = receive(asker)
    assert len(reply) <= len(asked)
    return json.loads(reply[20:].rstrip(b"\0"))


def test_it_tells_of_the_one_service_that_was_asked_about(host):
    answer = ask(host, ABOUT_RED)
    assert (answer["service"], answer["site"]["port"], answer["exports"]) == ("red", "site", ["65000:1"])
    assert "blue" not in json.dumps(answer)


def test_a_target_that_no_service_has_gets_none(host):
    answer = ask(host, {"topic": "service", "kind": "vrf", "to": "192.0.2.2", "imports": ["65000:3"]})
    assert answer["node"] == "fd00::1" and "service" not in answer


@pytest.mark.parametrize("room", [0, 100, 200])
def test_a_short_request_gets_no_longer_a_reply(host, room):
    assert len(json.dumps(ask(host, ABOUT_RED, room))) < len(json.dumps(ask(host, ABOUT_RED)))


@pytest.mark.parametrize("question", [
    {"topic": "route", "pe": "fd00:1::9", "peer": "fd00:1::9", "family": "vpnv4", "key": "zz"},
    {"topic": "log", "since": 600000, "until": 0}, {"topic": "isis"}, {"topic": 7}, b"[[[", b"\xff\xfe"])
def test_no_answer_has_a_password_and_nonsense_gets_one_too(host, question):
    answer = ask(host, question)
    assert answer["node"] == "fd00::1" and SECRET not in json.dumps(answer)


def test_only_an_allowed_source_is_answered(host):
    """The router takes its packets in order, so the later answer shows that the earlier will not come."""
    with open_socket(host, STRANGER) as stranger:
        stranger.sendto(request(ABOUT_RED, ROOM, 2), ("fd00::1", 0))
        assert ask(host, ABOUT_RED)["service"] == "red"
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):
            receive(stranger)
