"""An ethernet port's rings grow under bursts and shrink at rest, which takes ten seconds."""

import re
import struct
from pathlib import Path

import pytest

from harness import Lab, wait_for
from small_labs import EAST, Echoes, counters_of, one_router, stopped, udp_socket


def ring_megabytes(router):
    maps = re.findall(r"(?m)^(\w+)-(\w+) .*socket:", Path(f"/proc/{router.pid}/maps").read_text())
    return sum(int(end, 16) - int(start, 16) for start, end in maps) / 1e6


def burst(lab, count):
    with udp_socket(lab["host"]) as source, udp_socket(lab["r"], EAST[0]) as sink:
        datagrams = [struct.pack("!I", number) for number in range(count)]
        with stopped(lab["r"]):
            for datagram in datagrams:
                source.sendto(datagram, sink.getsockname())
        assert [sink.recv(9) for _ in datagrams] == datagrams


@pytest.mark.parametrize("workers", [1, 2])
def test_rings_change_size_under_traffic_and_lose_nothing(workers):
    with Lab(one_router().add("r", "node", f"workers = {workers}")) as lab:
        router = lab["r"]
        assert lab["host"].ping(EAST[0]) and ring_megabytes(router) < 3 * workers
        with Echoes(lab["host"], router, EAST[0]) as echoes:
            burst(lab, 500)
            wait_for(lambda: 11 * workers < ring_megabytes(router) < 12 * workers, "large rings")
            burst(lab, 4000)
            if workers == 1:
                wait_for(lambda: ring_megabytes(router) < 3, "small rings", timeout=40)
            echoes.await_rounds(2)
        assert counters_of(router)["receive-overrun"] == 0
