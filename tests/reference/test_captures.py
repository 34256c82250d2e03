"""Packets that other people's routers made: the SRH and ICMP extension captures of the tcpdump project."""

import pytest
from scapy.layers.l2 import Ether
from scapy.utils import checksum, rdpcap

from harness import SRV6D, run
from replay import replay
from srv6_bytes import PARAMETER_PROBLEM, error6, packed

NODE = "fd00::1"


def config(*sections):
    return "\n".join([f"[node]\naddress = {NODE}\n[port in]\ntype = tun\n[port out]\ntype = tun",
                      "[vrf default]\nroute = ::/0 port out, 0.0.0.0/0 port out", *sections])


def end(address, flavors=""):
    return f"[sid {address}]\nbehavior = End\n" + (f"flavors = {flavors}" if flavors else "")


@pytest.fixture
def captured(reference):
    """The IP packet in a capture of one Ethernet or PPP frame."""
    def read(name):
        (frame,) = rdpcap(str(reference / "data" / "captures" / f"{name}.pcap"))
        return frame.original[14 if isinstance(frame, Ether) else 4:]

    return read


def only_output(text, packet):
    result = replay(text, ("in", packet))
    ((_, data),) = result.sent
    return data


def advanced(packet, destination):
    """RFC 8986 4.1, S12 to S14, for an SRH that follows the IPv6 header."""
    return (packet[:7] + bytes([packet[7] - 1]) + packet[8:24] + packed(destination) + packet[40:43]
            + bytes([packet[43] - 1]) + packet[44:])


def test_encapsulated_ping_crosses_an_end_and_is_decapsulated(captured):
    packet = captured("ipv6-srh-ext-header")
    onward = only_output(config(end("a:b:c:2::f1:0")), packet)
    assert onward == advanced(packet, "a:b:c:3::d6")
    inner = packet[80:]
    egress = config("[sid a:b:c:3::d6]\nbehavior = End.DT6\nvrf = default")
    assert only_output(egress, onward) == inner[:7] + bytes([62]) + inner[8:]


def test_inserted_srh_is_popped_and_the_udp_checksum_holds(captured):
    packet = captured("ipv6-srh-insert-cksum")
    onward = only_output(config(end("2::f1:0", "psp")), packet)
    assert onward == advanced(packet, "3::d6")
    last = only_output(config(end("3::d6", "psp")), onward)
    assert last == packet[:4] + b"\x04\x08\x11\x3e" + packet[8:24] + packed("b2::2") + packet[96:]
    assert checksum(last[8:40] + b"\x04\x08\0\x11" + last[40:]) == 0


def test_ethernet_payload_leaves_a_cross_connect_and_no_layer_3_sid(captured):
    packet = captured("ipv6-srh-ipproto-ether")
    wire = ("[sid c::2]\nbehavior = End.DX2\nvpws = w\n[port ac]\ntype = ethernet\n"
            "[vpws w]\nport = ac\nsid = a::1")
    assert only_output(config(wire), packet) == packet[64:]
    assert only_output(config(end("c::2", "usd")), packet) == error6(NODE, packet, PARAMETER_PROBLEM, 4, 64)


@pytest.mark.parametrize("name", ["ipv6-srh-tlv-hmac", "ipv6-srh-tlv-pad1-padn-5"])
def test_tlvs_pass_untouched(captured, name):
    packet = captured(name)
    assert only_output(config(), packet) == packet[:7] + b"\x3f" + packet[8:]
    # As captured it is at its last segment, with no upper layer. Rewound by one, it crosses an End.
    refusal = error6(NODE, packet, PARAMETER_PROBLEM, 4, len(packet))
    assert only_output(config(end("cafe:1::2")), packet) == refusal
    rewound = packet[:24] + packed("5f00::1") + packet[40:43] + b"\x01" + packet[44:]
    assert only_output(config(end("5f00::1")), rewound) == advanced(rewound, packet[48:64])


def test_error_with_an_extension_is_forwarded_as_it_is(captured):
    packet = captured("icmp-rfc5837")
    sent = only_output(config(), packet)
    assert (sent[:8], sent[8], sent[12:], checksum(sent[:20])) == (packet[:8], 253, packet[12:], 0)


def test_replay_reads_each_file_itself(reference, tmp_path):
    inputs = [f"in={file}" for file in (reference / "data" / "captures").glob("*.pcap")]
    (tmp_path / "conf").write_text(config())
    report = run(SRV6D, "-c", "conf", "--replay", *inputs, "--out", "out", cwd=tmp_path)
    assert [line.split()[:2] for line in report.stdout.splitlines()] == [["read", "6"], ["written", "6"]]
