"""The DHCP relay, message by message (RFC 2131 4.1, RFC 3046 2.1)."""

import pytest
from scapy.layers.dhcp import BOOTP
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import Ether

from replay import Frame, replay

OURS, EVERYONE, CLIENT = "02:00:00:00:00:0b", "ff:ff:ff:ff:ff:ff", "02:00:00:00:00:0c"
SERVERS = ["198.51.100.7", "198.51.100.8"]
CONFIG = f"""
[node]
address = fd00::1
[vrf red]
[vrf blue]
[port servers]
type = tun
vrf = red
address = 198.51.100.1/24
[port blue0]
type = tun
vrf = blue
address = 192.0.2.1/24
[port lan]
type = ethernet
mac = {OURS}
vrf = red
mtu = 600
address = 192.0.2.1/24
dhcp-relay = {", ".join(SERVERS)}
"""
WITH_CIRCUIT = CONFIG + "dhcp-circuit-id = floor 2\n"
COOKIE, DISCOVER, CIRCUIT, END = bytes([99, 130, 83, 99]), b"\x35\1\1", b"\x52\x09\1\7floor 2", b"\xff"


def bootp(options=DISCOVER + END, **fields):
    usual = {"xid": 7, "chaddr": bytes.fromhex(CLIENT.replace(":", ""))}
    return BOOTP(**(usual | fields), options=COOKIE + options)


def request(message, **udp):
    header = Ether(src=CLIENT, dst=EVERYONE) / IP(src="0.0.0.0", dst="255.255.255.255", ttl=1)
    return header / UDP(**({"sport": 68, "dport": 67} | udp)) / message


def offer(options=b"\x35\1\2" + END, **fields):
    return bootp(options, **({"op": 2, "giaddr": "192.0.2.1", "yiaddr": "192.0.2.9"} | fields))


def reply(message, source=SERVERS[1]):
    return IP(src=source, dst="192.0.2.1") / UDP(sport=67, dport=67) / message


def datagram(packet, source, destination, port, message):
    """Whether a packet is this one, checksums included."""
    headers = IP(src=source, dst=destination, id=packet[IP].id) / UDP(sport=67, dport=port)
    return bytes(packet[IP]) == bytes(headers / bytes(message))


@pytest.mark.parametrize("config, given, relayed", [
    (CONFIG, bootp(), bootp(hops=1, giaddr="192.0.2.1")),
    (CONFIG, bootp(DISCOVER + CIRCUIT + END), bootp(DISCOVER + CIRCUIT + END, hops=1, giaddr="192.0.2.1")),
    (WITH_CIRCUIT, bootp(), bootp(DISCOVER + CIRCUIT + END, hops=1, giaddr="192.0.2.1")),
    (WITH_CIRCUIT, bootp(DISCOVER + END + bytes(20)),
     bootp(DISCOVER + CIRCUIT + END + bytes(9), hops=1, giaddr="192.0.2.1")),
    (WITH_CIRCUIT, bootp(hops=16, giaddr="10.0.0.1"), bootp(hops=17, giaddr="10.0.0.1")),
    (WITH_CIRCUIT, BOOTP() / bytes(64), BOOTP(hops=1, giaddr="192.0.2.1") / bytes(64)),
    (WITH_CIRCUIT, bootp(b"\x2b\xa0" + bytes(160) + b"\x2b\xa0" + bytes(160) + END),
     bootp(b"\x2b\xa0" + bytes(160) + b"\x2b\xa0" + bytes(160) + END, hops=1, giaddr="192.0.2.1")),
], ids=["plain", "a switch's option", "circuit", "circuit in padding", "second relay", "bootp", "no room"])
def test_each_server_gets_a_request(config, given, relayed):
    result = replay(config, lan=[request(given)])
    assert len(result["servers"]) == 2 and not result.drops and not result["blue0"]
    for packet, server in zip(result["servers"], SERVERS):
        assert datagram(packet, "192.0.2.1", server, 67, relayed)


@pytest.mark.parametrize("message, mac, address", [
    (offer(), CLIENT, "192.0.2.9"), (offer(flags=0x8000), EVERYONE, "255.255.255.255"),
    (offer(yiaddr="0.0.0.0", ciaddr="192.0.2.8"), CLIENT, "192.0.2.8"),
    (offer(yiaddr="0.0.0.0"), EVERYONE, "255.255.255.255"),
    (offer(htype=32, hlen=0), EVERYONE, "255.255.255.255"),
    (offer(CIRCUIT + END), CLIENT, "192.0.2.9"),
], ids=["offer", "broadcast flag", "inform", "nak", "not ethernet", "a switch's option"])
def test_a_reply_goes_to_the_client_without_arp(message, mac, address):
    (frame,) = replay(CONFIG, servers=[reply(message)])["lan"]
    assert (frame.src, frame.dst) == (OURS, mac) and datagram(frame, "192.0.2.1", address, 68, message)


def test_the_circuit_id_is_taken_out_of_a_reply():
    (frame,) = replay(WITH_CIRCUIT, servers=[reply(offer(DISCOVER + CIRCUIT + END))])["lan"]
    assert datagram(frame, "192.0.2.1", "192.0.2.9", 68, offer(DISCOVER + END + bytes(len(CIRCUIT))))


@pytest.mark.parametrize("port, packet, reason", [
    ("lan", request(bytes(bootp())[:235]), "dhcp-malformed"), ("lan", request(bootp(op=3)), "dhcp-malformed"),
    ("lan", request(bootp(hlen=17)), "dhcp-malformed"),
    ("lan", request(bootp(b"\x35\5\1")), "dhcp-malformed"),
    ("lan", request(bootp(b"\x35")), "dhcp-malformed"), ("lan", request(bootp(), len=900), "dhcp-malformed"),
    ("lan", request(bootp(), chksum=1), "bad-checksum"), ("lan", request(bootp(hops=17)), "dhcp-hops"),
    ("lan", request(bootp(giaddr="192.0.2.1")), "dhcp-forged"),
    ("lan", request(bootp(CIRCUIT + END)), "dhcp-forged"),
    ("lan", request(offer()), "not-for-us"), ("lan", request(bootp(), dport=68), "not-for-us"),
    ("servers", reply(offer(), "198.51.100.9"), "dhcp-not-from-server"),
    ("servers", reply(offer(giaddr="192.0.2.2")), "dhcp-malformed"),
    ("servers", reply(offer(END + bytes(400))), "too-big"), ("servers", reply(bootp()), "no-service"),
    ("servers", IP(src=SERVERS[0], dst="192.0.2.1") / ICMP(type=3, code=3)
     / IP(src="192.0.2.1", dst=SERVERS[0]) / UDP(sport=67, dport=67), "dhcp-no-server"),
    ("blue0", reply(offer()), "no-service"),
])
def test_what_is_not_relayed_is_counted_by_name(port, packet, reason):
    result = replay(WITH_CIRCUIT, (port, packet))
    assert result.counters[reason] == 1
    assert not result["lan"] and all(ICMP in answer for answer in result["servers"])


def test_a_server_without_a_route_is_counted():
    assert replay(CONFIG.replace(SERVERS[0], "10.0.0.7"), lan=[request(bootp())]).drops == {"no-route": 1}


def test_a_ports_requests_are_limited():
    result = replay(CONFIG, *[("lan", Frame(bytes(request(bootp()))), 0)] * 1100)
    assert result.counters["dhcp-request-relayed"] == 1000 and result.drops == {"dhcp-rate-limited": 100}
