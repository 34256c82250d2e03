"""contrib/srv6d.lua under tshark, on packets laid out here from the drafts' figures."""

import json
import os
import struct
from ipaddress import ip_address

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6Unknown, IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether
from scapy.utils import checksum, wrpcap

from harness import ROOT, run

RD = struct.pack("!HHI", 0, 65000, 4)
ESI = bytes(range(10))
EVPN_HEAD = RD + struct.pack("!I", 7) + ESI
EVPN_FIELDS = {"rd": "65000:4", "tag": "7", "esi": ESI.hex(":")}
FRAME = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
HEADER = IPv6(src="fd00::1", dst="5f00:0:4::")


def packed(*addresses):
    return b"".join(ip_address(address).packed for address in addresses)


def extension(*objects):
    body = b"".join(struct.pack("!HBB", 4 + len(data), kind, c_type) + data for kind, c_type, data in objects)
    return struct.pack("!HH", 0x2000, checksum(b"\x20\0\0\0" + body)) + body


def request(*objects, header=HEADER):
    body = struct.pack("!HBx", 513, 9) + extension(*((247, *each) for each in objects))
    return FRAME / header / ICMPv6Unknown(type=200, code=0, msgbody=body)


def quote(packet):
    return bytes(packet).ljust(128, b"\0")


NODE_ADDRESS = struct.pack("!HH", 2, 0) + packed("fd00::2")
LOOKUP = (struct.pack("!I", 2) + packed("5f00:0:4:e000::", "5f00:0:1:e000::") + packed("10.0.0.9") + bytes(12)
          + b"\4" + bytes(17) + bytes(range(12)) + bytes(6))
ANSWER = (struct.pack("!16s24s24s24s8sHBB", packed("fd00::4"), b"pe2", b"red", b"", RD, 20, 3, 1)
          + struct.pack("!BBxx16sB23s", 8, 24, packed("10.2.0.2"), 4, b"red0") + bytes(44)
          + struct.pack("!BB42x", 1, 48))
CASES = {
    "behavior": (request((1, struct.pack("!HH", 20, 0))),
                 {"behavior": "20", "identifier": "513", "sequence": "9"}),
    "algorithm": (request((2, bytes([2, 128, 0, 0]))), {"protocol": "2", "algorithm": "128"}),
    "adjacency-isis": (
        request((3, bytes([6, 2, 0, 0]) + packed("fd00::a", "fd00::b") + bytes(range(12)))),
        {"local": "fd00::a", "remote": "fd00::b", "from": "0001.0203.0405", "to": "0607.0809.0a0b"}),
    "adjacency-unnumbered": (
        request((3, bytes([0, 1, 0, 0]) + struct.pack("!II", 5, 6) + packed("10.0.0.1", "10.0.0.2"))),
        {"local": "5", "remote": "6", "from": "10.0.0.1", "to": "10.0.0.2"}),
    "vpn4": (request((4, b"\0\1" + packed("192.0.2.1") + b"\0\7" + packed("10.1.0.0") + b"\x10\0\0\0")),
             {"rd": "192.0.2.1:7", "prefix": "10.1.0.0/16"}),
    "vpn6": (request((5, RD + packed("fd00:b::") + bytes([64, 0, 0, 0]))), {"prefix": "fd00:b::/64"}),
    "evpn-mac": (
        request((10, EVPN_HEAD + bytes([0, 48, 2, 0, 0, 0, 0, 9, 0, 32]) + packed("10.0.0.9"))),
        EVPN_FIELDS | {"mac": "02:00:00:00:00:09", "ip": "10.0.0.9"}),
    "evpn-multicast": (request((11, RD + struct.pack("!IB", 7, 128) + packed("fd00::4") + bytes(3))),
                       {"tag": "7", "originator": "fd00::4"}),
    "evpn-ad": (request((12, EVPN_HEAD + bytes(2))), EVPN_FIELDS),
    "evpn-prefix": (request((13, EVPN_HEAD + bytes([0, 48]) + packed("fd00:c::", "fd00:b::9"))),
                    EVPN_FIELDS | {"prefix": "fd00:c::/48", "gateway": "fd00:b::9"}),
    "two-behind-srh": (
        request((1, bytes([0, 1, 0, 0])), (2, bytes(4)), header=HEADER / IPv6ExtHdrSegmentRouting()),
        {"ctype": "1,2"}),
    "reply": (FRAME / HEADER / ICMPv6Unknown(type=201, code=3, msgbody=bytes([2, 1, 9, 0])), {"code": "3"}),
    "missing-sid": (request((250, struct.pack("!I", 1) + packed("5f00:0:4:7::"))),
                    {"question": "1", "sid": "5f00:0:4:7::"}),
    "lookup": (request((250, LOOKUP + bytes(232))),
               {"home": "5f00:0:1:e000::", "target": "10.0.0.9", "customer": "06:07:08:09:0a:0b"}),
    "lookup-reply": (
        FRAME / HEADER / ICMPv6Unknown(type=201, msgbody=bytes(4) + extension((247, 250, LOOKUP + ANSWER))),
        {"node": "fd00::4", "node_name": "pe2", "service": "red", "rd": "65000:4", "behavior": "20",
         "sid_state": "3", "there": "next hop, /24 via 10.2.0.2 port red0", "back": "no route, /0",
         "way_home": "blackhole, /48"}),
    "short-object": (request((4, RD)), {"ctype": "4", "malformed": "1"}),
    "no-object": (request(), {"malformed": "1"}),
    "node-ipv4": (
        FRAME / IP(src="192.0.0.8", dst="10.0.0.1") / ICMP(bytes([11, 0, 0, 0, 0, 32, 0, 0]))
        / (quote(IP(src="10.0.0.1", dst="10.0.0.2") / UDP()) + extension((5, 4, NODE_ADDRESS))),
        {"nodeid.ipv6": "fd00::2"}),
    "node-ipv6": (
        FRAME / HEADER / ICMPv6Unknown(type=3, code=0, msgbody=bytes([16, 0, 0, 0]) + quote(HEADER / UDP())
                                       + extension((5, 6, NODE_ADDRESS + b"\x08core\0\0\0"))),
        {"nodeid.ipv6": "fd00::2", "nodeid.name": "core"}),
}


def full_name(field):
    return field if "." in field else f"srv6val.{field}"


@pytest.fixture(scope="module")
def dissected(tmp_path_factory):
    fields = sorted({full_name(field) for _, expected in CASES.values() for field in expected})
    home = tmp_path_factory.mktemp("home")
    wrpcap(str(home / "cases.pcap"), [packet for packet, _ in CASES.values()])
    result = run("tshark", "-nr", home / "cases.pcap", "-X", f"lua_script:{ROOT}/contrib/srv6d.lua", "-Tjson",
                 "-e_ws.lua.error", *(f"-e{field}" for field in fields), env=os.environ | {"HOME": str(home)})
    assert "Lua" not in result.stderr
    return dict(zip(CASES, (packet["_source"]["layers"] for packet in json.loads(result.stdout))))


@pytest.mark.parametrize("case", CASES)
def test_fields(dissected, case):
    found = {name: ",".join(values) for name, values in dissected[case].items()}
    expected = {full_name(field): value for field, value in CASES[case][1].items()}
    assert "_ws.lua.error" not in found
    assert ("srv6val.malformed" in found) == bool(expected.pop("srv6val.malformed", None))
    assert {name: found.get(name) for name in expected} == expected
