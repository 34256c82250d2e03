"""Sampled flows, as nfcapd collects them and as tshark reads them."""

import json
import socket

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.utils import wrpcap

from harness import Lab, run, wait_for
from small_labs import EAST, WEST, one_router


def sampled(sample):
    plan = one_router()
    plan.configs["r"] += f"[flows]\nsample = {sample}\ncollector = 127.0.0.1:4739\n"
    return Lab(plan)


def send(lab, address, count, size):
    """In rounds that the router has read before the next comes, so that no queue loses any."""
    with lab["host"].socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                            socket.SOCK_DGRAM) as sender:
        for n in range(count):
            sender.sendto(bytes(size), (address, 9))
            if n % 200 == 0 or n == count - 1:
                wait_for(lambda: lab["host"].ping(address), "an answer")


def test_nfcapd_scales_the_samples_up_to_what_was_sent():
    with sampled(10) as lab:
        router = lab["r"]
        (lab.folder / "flows").mkdir()
        collector = router.spawn("nfcapd -b 127.0.0.1 -p 4739 -w flows -s 10")
        wait_for(lambda: router.run("ss -Hlun sport 4739").stdout, "nfcapd to listen")
        send(lab, EAST[1], 4000, 72)
        send(lab, EAST[0], 4000, 152)
        router.ctl("show flows")
        router.stop()
        wait_for(lambda: router.run("ss -Hlun sport 4739").stdout.split()[1] == "0", "nfcapd to read")
        collector.terminate()
        assert "Sequence Errors: 0, Bad Packets: 0" in "".join(collector.communicate())
        records = json.loads(run("nfdump", "-R", lab.folder / "flows", "-o", "json",
                                 "proto udp and dst port 9").stdout)
    for family, source, size in ((4, WEST[1], 100), (6, WEST[0], 200)):
        flow = [record for record in records if record.get(f"src{family}_addr") == source]
        packets = sum(record["in_packets"] for record in flow)
        assert 3200 < packets < 4800 and sum(record["in_bytes"] for record in flow) == packets * size


def test_a_dead_collector_raises_an_alarm_and_a_live_one_gets_the_srh():
    segments = [f"fd00:b::{n}" for n in range(10, 30)]
    packet = (IPv6(src=WEST[0], dst=segments[3], tc=46 << 2)
              / IPv6ExtHdrSegmentRouting(addresses=segments, segleft=3, tag=7) / UDP(sport=5, dport=6))
    with sampled(1) as lab, lab["r"].socket(socket.AF_INET, socket.SOCK_DGRAM) as collector:
        router = lab["r"]
        wait_for(lambda: lab["host"].ping(EAST[0])
                 and "collector" in router.ctl_text("show alarms", check=False).stdout,
                 "the alarm", timeout=30)
        collector.bind(("127.0.0.1", 4739))
        collector.settimeout(20)
        with lab["host"].socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_RAW) as sender:
            sender.sendto(bytes(packet), (segments[3], 0))
        messages = [collector.recv(2000)]
        while socket.inet_pton(socket.AF_INET6, segments[0]) not in messages[-1]:
            messages.append(collector.recv(2000))
        ends = IP(src="127.0.0.1", dst="127.0.0.1") / UDP(sport=1, dport=4739)
        wrpcap(str(lab.folder / "ipfix.pcap"), [ends / message for message in messages])
        text = run("tshark", "-r", lab.folder / "ipfix.pcap", "-V", "-O", "cflow").stdout
    record = text[text.index(f"DstAddr: {segments[3]}"):]
    assert "Malformed" not in text
    for line in ("SrcPort: 5", "DstPort: 6", "IP ToS: 0xb8", "Packets: 1", f"Octets: {len(packet)}",
                 "IfName: west0",
                 "VRFname: default", "Sampling interval: 1"):
        assert line in record
    # RFC 9487 is newer than Debian's tshark, so its elements are looked for as bytes.
    packed = [socket.inet_pton(socket.AF_INET6, segment) for segment in segments]
    assert bytes.fromhex("01ec0001 01ed0002 01ef0010 01f20001 0052ffff 00ecffff 01f1ffff") in messages[0]
    assert b"\0\0\7" + packed[3] + b"\3\5west0\7default\xff\x01\x40" + b"".join(packed) in messages[-1]
