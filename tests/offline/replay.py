"""Packets through `srv6d --replay`: a config's text and packets in, each port's packets and the counters out.

    result = replay(CONFIG, site=[IPv6(src=..., dst=...) / UDP()], core=[...])
    (packet,) = result["core"]                    # Ether, or IP and IPv6 on a tun port
    assert result.drops == {"no-route": 1}

    result = replay(CONFIG, ("site", first), ("core", second), ("core", third, 601))
    port, data = result.caused_by(1)[0]           # what `second` led to, as bytes

A packet is an Ether, an IP or IPv6, or the bytes of an IP packet. Packets arrive in the order given, GAP
seconds apart; a third item in a tuple is the seconds since the one before. A run takes milliseconds.
"""

import struct
import tempfile
import textwrap
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from harness import ROOT, SRV6D, run
from harness.memory import capped

GAP = 0.01
LINK_ETHERNET = 1
NANOSECOND_MAGIC = 0xa1b23c4d
MACS = bytes.fromhex("02000000000b" "02000000000a")
_OUTCOMES = (ROOT / "include/srv6d/dataplane/fib/reason.h").read_text().split("#define OUTCOMES")[1]


class Frame(bytes):
    """An Ethernet frame that is built already, for where scapy would be too slow."""


class Sent(NamedTuple):
    port: str
    data: bytes


class Result:
    """`counters` is a Counter of all that is not zero, and `drops` a dict of the drop reasons among them."""

    def __init__(self, folder, report, times):
        self.counters = Counter({line.split()[0]: int(line.split()[1]) for line in report.splitlines()})
        del self.counters["read"], self.counters["written"]
        self.drops = {name: count for name, count in self.counters.items() if f'"{name}"' not in _OUTCOMES}
        self._times = times
        self._framed, self._records = {}, {}
        for file in sorted(folder.iterdir()):
            self._framed[file.stem], self._records[file.stem] = _read_pcap(file.read_bytes())

    def raw(self, port):
        """The bytes of each packet that a port sent."""
        return [data for _, data in self._records[port]]

    def __getitem__(self, port):
        return [self.dissect(port, data) for data in self.raw(port)]

    def timed(self, port):
        """Each packet that a port sent, after the seconds since the first input."""
        return [((time - self._times[0]) / 1e6, self.dissect(port, data))
                for time, data in self._records[port]]

    def dissect(self, port, data):
        return Ether(data) if self._framed[port] else IP(data) if data[0] >> 4 == 4 else IPv6(data)

    @property
    def sent(self):
        """All that was sent, port by port."""
        return [Sent(port, data) for port in self._records for data in self.raw(port)]

    def caused_by(self, index):
        """What was sent at the moment that the input with this index arrived."""
        return [Sent(port, data) for port, records in self._records.items()
                for time, data in records if time == self._times[index]]


def replay(config, *arrivals, mebibytes=None, **packets_by_port):
    arrivals += tuple((port, packet) for port, packets in packets_by_port.items() for packet in packets)
    times, files, now = [], {}, 1_000_000
    for port, packet, *gap in arrivals:
        now += round((gap[0] if gap else GAP) * 1e6)
        times.append(now)
        frame = _as_frame(packet)
        record = struct.pack("<4I", *divmod(now, 1_000_000), len(frame), len(frame)) + frame
        files.setdefault(port, []).append(record)
    with tempfile.TemporaryDirectory(prefix="srv6d-test-") as name:
        folder = Path(name)
        (folder / "conf").write_text(textwrap.dedent(config))
        header = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 262144, LINK_ETHERNET)
        for port, records in files.items():
            (folder / f"{port}.in").write_bytes(header + b"".join(records))
        inputs = [f"{port}={port}.in" for port in files]
        cap = capped(mebibytes) if mebibytes else {}
        report = run(SRV6D, "-c", "conf", "--replay", *inputs, "--out", "out", cwd=folder, **cap).stdout
        return Result(folder / "out", report, times)


def _as_frame(packet):
    if isinstance(packet, Frame):
        return packet
    if isinstance(packet, Ether):
        # Left open, a MAC would have scapy ask this machine's network.
        macs = {"dst": MACS[:6].hex(":"), "src": MACS[6:].hex(":")}
        return bytes(Ether(**(macs | packet.fields)) / packet.payload)
    data = bytes(packet)
    is_ipv4 = isinstance(packet, IP) or not isinstance(packet, IPv6) and data and data[0] >> 4 == 4
    return MACS + (b"\x08\x00" if is_ipv4 else b"\x86\xdd") + data


def _read_pcap(content):
    """Whether the file holds frames, and each record's time in microseconds and its bytes."""
    magic, link_type = struct.unpack_from("=I16xI", content)
    records, offset = [], 24
    while offset < len(content):
        seconds, fraction, length = struct.unpack_from("=III4x", content, offset)
        time = seconds * 1_000_000 + (fraction // 1000 if magic == NANOSECOND_MAGIC else fraction)
        records.append((time, content[offset + 16:offset + 16 + length]))
        offset += 16 + length
    return link_type == LINK_ETHERNET, records
