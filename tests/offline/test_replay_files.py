"""srv6d's command line, and how --replay reads and writes its files."""

import struct

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6TimeExceeded, IPv6
from scapy.layers.l2 import ARP, CookedLinux, CookedLinuxV2, Dot1Q, Ether
from scapy.utils import PcapReader, rdpcap

from harness import SRV6D, run

CONFIG = """
[node]
address = fd00::1
[port site]
type = tun
address = fd00:a::1/64, 192.0.2.1/24
[port lan]
type = ethernet
address = fd00:b::1/64, 198.51.100.1/24
[port tagged]
type = ethernet
device = lan
vlan = 7
address = fd00:c::1/64
[icmp]
rate = 1
burst = 1
"""
FOREIGN = {"src": "02:00:00:00:00:0a", "dst": "02:00:00:00:00:0b"}
ETHERNET, RAW, COOKED, COOKED2, LOOPBACK, RADIO = 1, 101, 113, 276, 0, 105


def datagram(source="fd00:9::2", destination="fd00:a::2", number=1, **fields):
    return IPv6(src=source, dst=destination, **fields) / UDP(sport=number, dport=9)


def pcap(link_type, *records):
    """Each record is (seconds, packet)."""
    return struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, link_type) + b"".join(
        struct.pack("<IIII", int(time), round(time % 1 * 1e6), len(packet), len(packet)) + bytes(packet)
        for time, packet in records)


def pcapng(link_type, packet):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    return (block(0x0a0d0d0a, struct.pack("<IHHq", 0x1a2b3c4d, 1, 0, -1))
            + block(1, struct.pack("<HHI", link_type, 0, 0))
            + block(6, struct.pack("<5I", 0, 0, 0, len(packet), len(packet)) + bytes(packet)))


@pytest.fixture
def srv6d(tmp_path):
    (tmp_path / "conf").write_text(CONFIG)
    return lambda *words, **options: run(SRV6D, "-c", "conf", *words, cwd=tmp_path, **options)


@pytest.fixture
def replay(srv6d, tmp_path):
    """replay(PORT=file's bytes...) gives each port's packets, and the counters."""

    def replay(**inputs):
        for port, content in inputs.items():
            (tmp_path / port).write_bytes(content)
        result = srv6d("--replay", *(f"{port}={port}" for port in inputs), "--out", "new/out")
        outputs = {file.stem: list(rdpcap(str(file))) for file in (tmp_path / "new/out").iterdir()}
        return outputs, {line.split()[0]: int(line.split()[1]) for line in result.stdout.splitlines()}

    return replay


@pytest.mark.parametrize("content", [
    pcap(RAW, (0, datagram())),
    pcap(ETHERNET, (0, Ether(**FOREIGN) / datagram())),
    pcap(ETHERNET, (0, Ether(**FOREIGN) / Dot1Q(vlan=7) / datagram())),
    pcap(COOKED, (0, CookedLinux(proto=0x86dd) / datagram())),
    pcap(COOKED2, (0, CookedLinuxV2(proto=0x86dd) / datagram())),
    pcap(LOOPBACK, (0, bytes([30, 0, 0, 0]) + bytes(datagram()))),
    pcapng(ETHERNET, Ether(**FOREIGN) / datagram()),
], ids=["raw", "ethernet", "vlan", "cooked", "cooked2", "loopback", "pcapng"])
def test_any_link_type_suits_any_port(replay, content):
    outputs, counters = replay(site=content, lan=content, tagged=content)
    assert list(map(bytes, outputs["site"])) == [bytes(datagram(hlim=63))] * 3
    assert counters == {"read": 3, "written": 3}


def test_each_port_gets_a_file_of_its_own_link_type(replay, tmp_path):
    packet4 = IP(src="192.0.2.2", dst="198.51.100.2") / UDP()
    outputs, _ = replay(site=pcap(RAW, (1, packet4), (2, datagram(destination="fd00:c::2"))))
    (plain,), (tagged,) = outputs["lan"], outputs["tagged"]
    assert (plain.dst, plain[IP].ttl, tagged[Dot1Q].vlan) == ("02:00:00:00:00:00", 63, 7)
    with PcapReader(str(tmp_path / "new/out/site.pcap")) as empty:
        assert empty.linktype == RAW and outputs["site"] == []


def test_inputs_are_merged_by_time(replay):
    outputs, _ = replay(lan=pcap(RAW, (1, datagram(number=1)), (3.5, datagram(number=3))),
                        tagged=pcap(RAW, (2, datagram(number=2)), (2e9, datagram(number=4))))
    assert [(packet.sport, packet.time) for packet in outputs["site"]] == [(1, 1), (2, 2), (3, 3.5), (4, 2e9)]


def test_capture_time_drives_the_rate_limits(replay):
    expiring = datagram("fd00:a::2", "fd00:b::2", hlim=1)
    outputs, counters = replay(site=pcap(RAW, (0, expiring), (0.1, expiring), (5, expiring)))
    assert [packet.time for packet in outputs["site"] if ICMPv6TimeExceeded in packet] == [0, 5]
    assert (counters["hop-limit"], counters["error-rate-limited"]) == (3, 1)


def test_what_a_port_cannot_take_is_counted(replay):
    arp = Ether(**FOREIGN) / ARP(hwsrc=FOREIGN["src"], psrc="192.0.2.2")
    _, counters = replay(site=pcap(ETHERNET, (0, arp), (0, b"short")))
    assert counters == {"read": 2, "written": 0, "unknown-ethertype": 1, "truncated": 1}


@pytest.mark.parametrize("port, content, cause", [
    ("sitte", pcap(RAW), "did you mean"),
    ("site", None, "No such file"),
    ("site", b"this is no capture at all", "unknown file format"),
    ("site", pcap(RADIO), "802.11"),
    ("site", pcap(RAW, (0, datagram()))[:-5], "truncated"),
    ("site", pcap(RAW, (0, datagram())), "would be overwritten"),
], ids=["port", "absent", "format", "link-type", "cut-short", "overwrite"])
def test_a_bad_input_is_refused_with_its_cause(srv6d, tmp_path, port, content, cause):
    file = tmp_path / "lan.pcap"
    if content:
        file.write_bytes(content)
    result = srv6d("--replay", f"{port}=lan.pcap", "--out", ".", check=False)
    assert result.returncode == 1 and cause in result.stderr
    assert not content or file.read_bytes() == content


@pytest.mark.parametrize("words", [
    "--bogus", "stray", "--check --print", "--replay", "--replay site=x", "--replay x --out y", "--out y",
])
def test_wrong_usage_gives_status_2(srv6d, words):
    result = srv6d(*words.split(), check=False)
    assert (result.returncode, result.stdout) == (2, "") and "--help" in result.stderr


def test_help_and_version_need_no_config():
    assert "--replay" in run(SRV6D, "-c", "/no/such/file", "--help").stdout
    assert run(SRV6D, "-c", "/no/such/file", "--version").stdout.startswith("srv6d ")


def test_output_that_cannot_be_written_is_a_failure(srv6d, tmp_path):
    result = run("sh", "-c", '"$0" -c conf --print >/dev/full', SRV6D, cwd=tmp_path, check=False)
    assert result.returncode == 1 and "No space left" in result.stderr
