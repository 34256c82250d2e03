"""What packets and clients can make a running router hold is bounded. Each test has a cap on memory."""

import contextlib
import struct

import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment
from scapy.layers.l2 import ARP, Ether

from evpn_frames import A, B, EVERYONE, NODE, bridge, frame, port
from harness import Plan, wait_for
from harness.control import Controller
from harness.memory import MIB, cap_growth
from replay import Frame, replay
from small_labs import counters_of

INSTANT = 1e-6


def patched(template, offset, number):
    return template[:offset] + struct.pack("!I", number) + template[offset + 4:]


def test_reassembly_of_large_datagrams():
    late_piece = bytes(IPv6(src="fd00::2", dst="fd00::1") / IPv6ExtHdrFragment(offset=8000, m=1) / bytes(8))
    result = replay(NODE, *(("core", patched(late_piece, 44, n), INSTANT) for n in range(5000)), mebibytes=64)
    assert result.counters["reassembly-full"] == 5000 - 256


def test_macs_from_a_host_that_invents_them():
    template = bytes(frame(A, B))
    flood = (("one", Frame(patched(template, 8, 256 + n)), INSTANT) for n in range(60_000))
    result = replay(bridge("mac-limit = 20000"), ("two", frame(B, EVERYONE)), *flood, mebibytes=64)
    assert (result.counters["mac-learned"], result.counters["mac-limit"]) == (20_000, 40_001)


@pytest.fixture
def router(start_lab):
    """It has a tap port to 10.0.0.0/8, whose kernel side has no address and so answers nothing."""
    lab = start_lab(Plan().router("r", "[node]\naddress = fd00::1\nretransmit-time = 60000\n"
                                  + port("lan", "address = 10.0.0.1/8", "mtu = 9000")))
    return lab["r"]


def send_all(router, frames):
    """In parts that the device's queue can hold."""
    def received():
        return controller.ask("show ports")[0][0]["in_packets"]

    with router.wire("lan") as wire, Controller(router) as controller:
        for start in range(0, len(frames), 1000):
            part, before = frames[start:start + 1000], received()
            wire.send(*part)
            wait_for(lambda: received() >= before + len(part))


def test_neighbors_from_a_host_that_invents_them(router):
    cap_growth(router.pid, 16)
    question = bytes(Ether(src=A, dst=EVERYONE) / ARP(op=1, hwsrc=A, psrc="10.0.0.2", pdst="10.0.0.1"))
    send_all(router, [patched(question, 28, 0x0a010000 + n) for n in range(25_000)])
    assert len(router.ctl("show neighbors")["neighbors"]) == 16384


def test_packets_for_neighbors_that_never_answer(router):
    cap_growth(router.pid, 16)
    mac = router.ctl("show ports")["ports"][0]["mac"]
    packets = [bytes(Ether(src=A, dst=mac) / IP(src="10.0.0.2", dst=f"10.0.1.{n}") / bytes(8172))
               for n in range(100)]
    send_all(router, packets * 100)
    assert counters_of(router)["neighbor-queue-full"] == 100 * 100 - MIB // 8192


def test_every_client_stops_just_short_of_the_longest_request(router):
    cap_growth(router.pid, 400)
    with contextlib.ExitStack() as connections:
        wait_for(lambda: router.ctl("show status")["clients"] == 1)
        for _ in range(127):
            connections.enter_context(Controller(router)).socket.sendall(b" " * (MIB - 1))
        assert router.ctl("show status")["clients"] == 128


def test_a_batch_that_never_ends(router):
    cap_growth(router.pid, 400)
    with Controller(router) as controller:
        answers = (controller.ask("batch -", lines=["#" * 1000] * 1000, more=True)[1] for _ in range(1000))
        assert "longer than the limit" in next(answer for answer in answers if "error" in answer)["error"]
