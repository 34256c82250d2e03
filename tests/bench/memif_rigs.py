"""testpmd on one core feeds and drains two memif links. On the other, srv6d or a second testpmd forwards."""

import contextlib
import re
import struct
import subprocess
import time

import testpmd
from harness import Lab, Plan
from rigs import GENERATOR_CORE, ROUTER_CORE, pin
from small_labs import await_port, counters_of

PORTS = ("in", "out")
SPARE_BUFFERS, BUFFER_OVERHEAD = 16384, 384
# Only the ports that cannot keep up may lose a packet.
OVERLOAD = {"send-failed", "receive-overrun"}


class Console:
    """An interactive testpmd. It spins only between `start` and `stop`, so that two can take turns."""

    def __init__(self, node, devices, core, *options, **sizes):
        words = testpmd.command(devices, "--interactive", "--burst=64", *options, core=core, **sizes)
        self.process = node.spawn(*words, stdin=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.say("show config fwd", "packet forwarding")

    def say(self, line, awaited):
        """What it prints, up to the line that has the awaited words."""
        print(line, file=self.process.stdin, flush=True)
        printed = ""
        while awaited not in (latest := self.process.stdout.readline()):
            assert latest, printed
            printed += latest
        return printed

    def start(self):
        self.say("start", "packet forwarding")

    def stop(self):
        """The packets that each device has received since the start."""
        return list(map(int, re.findall(r"for port \d+\D+RX-packets: (\d+)", self.say("stop", "Done."))))


def _write_pcap(file, frames):
    records = (struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    file.write_bytes(struct.pack("<IHH4I", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1) + b"".join(records))


class Generator:
    """It sends each link's frames round and round from memory, and discards all that comes back."""

    def __init__(self, lab, sockets, frames):
        devices = []
        for number, (name, socket) in enumerate(zip(PORTS, sockets)):
            _write_pcap(lab.folder / f"{name}.pcap", frames.get(name, []))
            devices += [f"net_pcap{number},rx_pcap={name}.pcap,infinite_rx=1" if name in frames
                        else f"net_null{number},no-rx=1", f"net_memif{number},role=client,{socket}"]
        buffers = sum(map(len, frames.values())) + SPARE_BUFFERS
        room = BUFFER_OVERHEAD + max(len(frame) for each in frames.values() for frame in each)
        self.console = Console(lab["r"], devices, GENERATOR_CORE, f"--mbuf-size={room}", buffers=buffers,
                               megabytes=128 + buffers * (room + BUFFER_OVERHEAD) // 1_000_000)

    def measure(self, seconds):
        self.console.start()
        start = time.monotonic()
        time.sleep(seconds)
        seconds = time.monotonic() - start
        arrived = sum(self.console.stop()[1::2])
        assert arrived > 1000, f"only {arrived} packets arrived"
        return {"mpps": arrived / seconds / 1e6}


@contextlib.contextmanager
def through_srv6d(config, frames):
    """Gives a function of seconds. The config's memif devices are the servers @in and @out."""
    with Lab(Plan().router("r", config)) as lab:
        pin(lab["r"].pid, ROUTER_CORE)
        generator = Generator(lab, [f"socket={name}" for name in PORTS], frames)
        await_port(lab["r"], "out", state="up")
        yield generator.measure
        kinds = lab["r"].ctl_text("show counters").stdout
        dropped = set(re.findall(r"(?m)^(\S+) +drop ", kinds)) - OVERLOAD
        assert not dropped, {name: counters_of(lab["r"])[name] for name in dropped}


@contextlib.contextmanager
def through_testpmd(frames):
    with Lab(Plan().host("r")) as lab:
        sockets = [f"socket={name}" for name in PORTS]
        relay = Console(lab["r"], [f"net_memif{number},role=server,{socket}"
                                   for number, socket in enumerate(sockets)], ROUTER_CORE)
        generator = Generator(lab, sockets, frames)

        def measure(seconds):
            relay.start()
            try:
                return generator.measure(seconds)
            finally:
                relay.stop()

        yield measure
