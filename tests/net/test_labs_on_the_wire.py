"""tshark finds nothing wrong with what crosses the links of any shipped lab."""

import contextlib
import json

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapWriter

from harness import LABS, Plan, run, transfer, wait_for

CHECKS = ["ip.check_checksum", "tcp.check_checksum", "udp.check_checksum"]
# The hosts' ports are random, and tshark would read their payloads as whatever protocol owns the number.
PAYLOAD_IS_DATA = [f"-d{layer}.port==1-65535,data" for layer in ("udp", "tcp")]
# tshark also checks the sum of a TCP segment that an error quotes, although the quote is cut short.
# Linux writes a TCP sum of zero as 0xffff, which is as right (RFC 1624 5), and tshark warns of it.
FAULTS = " or ".join([
    "_ws.malformed",
    *(f'{layer}.checksum.status == "Bad"' for layer in ("ip", "icmp", "icmpv6", "udp")),
    '(not (tcp and (icmp or icmpv6)) and (_ws.expert.severity == error or '
    '(_ws.expert.group == "Checksum" and not tcp.checksum.ffff)))',
])
# Where the outermost customers are in different services.
PAIRS = {"evpn-bgp": [("ce1", "ce3"), ("ce4", "ce5")],
         "low-delay": [("red1", "red2"), ("gold1", "gold2")],
         "operator": [("shop", "transit"), ("bank1", "bank2")]}


def faults(folder, frames):
    with RawPcapWriter(str(folder / "frames.pcap"), linktype=1) as writer:
        writer.write_header(None)
        for frame in frames:
            writer.write_packet(frame)
    options = (f"-o{check}:TRUE" for check in CHECKS)
    return run("tshark", "-n", "-r", folder / "frames.pcap", *options, *PAYLOAD_IS_DATA, "-Y", FAULTS).stdout


def frame_numbers(report):
    return [int(line.split()[0]) for line in report.splitlines()]


def framed(*packets):
    return [bytes(Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / packet) for packet in packets]


def test_a_hosts_choice_of_port_is_no_fault(tmp_path):
    tzsp, ethernet_ip = 37008, 44818
    probes = [IP() / UDP(sport=port, dport=33434) / bytes(range(64, 96)) for port in (tzsp, ethernet_ip)]
    spoiled = IP() / UDP(sport=tzsp, dport=33434, chksum=1)
    report = faults(tmp_path, framed(*probes, spoiled))
    assert frame_numbers(report) == [3], report


def test_a_tcp_sum_of_all_ones_is_a_fault_only_where_the_sum_is_not_zero(tmp_path):
    segment = IP(src="192.0.2.1", dst="192.0.2.2") / TCP(flags="A", window=0)
    zeroing_window = IP(bytes(segment))[TCP].chksum
    segment[TCP].chksum = 0xffff
    right = segment.copy()
    right[TCP].window = zeroing_window
    report = faults(tmp_path, framed(right, segment))
    assert frame_numbers(report) == [2], report


def kernel_addresses(node):
    interfaces = json.loads(node.run("ip -json address show scope global").stdout)
    return [entry["local"] for interface in interfaces for entry in interface["addr_info"] if entry]


def provoke(lab, name):
    """Neighbor discovery, the routers' own probes, and traffic between the lab's outermost customers."""
    for router in lab.routers:
        router.ctl_text("clear neighbors")
    if any("[validation]" in config for config in lab.plan.configs.values()):
        lab.routers[0].ctl_text("audit", check=False)
    customers = [node for node in lab if not node.socket_path and kernel_addresses(node)]
    if customers:
        for first, last in PAIRS.get(name, [(customers[0].name, customers[-1].name)]):
            talk(lab[first], lab[last])


def talk(first, last):
    """Traces and oversized pings bring out a lab's errors and fragments."""
    targets = kernel_addresses(last)
    reached = wait_for(lambda: [target for target in targets if first.ping(target, wait=0.5)], timeout=60)
    for target in targets:
        first.traceroute(target, wait=0.2)
        for _ in range(2):  # the second one knows the path's MTU
            first.ping(target, "-s3000", "-Mdont", wait=0.2)
    for target in reached:
        transfer(first, last, target, size=30_000)


@pytest.mark.parametrize("name", sorted(folder.name for folder in LABS.glob("*/")))
def test_no_malformed_packet_and_no_bad_checksum(start_lab, name):
    plan = Plan.shipped(name)
    ends = [end.split(":") for link in plan.links for end in link["endpoints"]]
    lab = start_lab(plan)
    for node, interface in ends:
        # Or the veths would carry checksums that nobody has finished.
        lab[node].run("ethtool", "-K", interface, "tx", "off")
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(lab[node].wire(interface)) for node, interface in ends]
        provoke(lab, name)
        frames = [frame for wire in wires for frame in wire.drain_bytes()]
    assert len(frames) > 20

    # Spoiled frames at the start show that tshark would have told.
    spoiled = [IP(chksum=1) / ICMP(), IP() / ICMP(chksum=1), IP() / TCP(chksum=1), IP(len=9) / ICMP()]
    report = faults(lab.folder, framed(*spoiled) + frames)
    assert frame_numbers(report) == [1, 2, 3, 4], report
