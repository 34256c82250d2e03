"""A memif port whose peer is wrong, dies and comes back."""

import os
import random
import socket
import struct

import pytest
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6

import memif_peer
from harness import Plan, wait_for
from memif_peer import BUFFERS, NEXT, SIZE, TAIL, TO_CLIENT, TO_SERVER, Client, Refused
from small_labs import NODE, await_port, counters_of, port_of

CONFIG = NODE + "".join(f"""
[port m{n}]
type = memif
role = server
mode = ip
socket = /run/m.sock
id = {n}
mtu = 9000
address = fd00:{n}::1/64
""" for n in (1, 2))
IP_MODE = {"id": 1, "mode": 1}


@pytest.fixture(scope="module")
def router(start_module_lab):
    return start_module_lab(Plan().router("r", CONFIG))["r"]


@pytest.fixture
def client(router):
    """The router must hold nothing of it afterwards."""
    def held():
        with open(f"/proc/{router.pid}/maps") as maps:
            return sorted(os.listdir(f"/proc/{router.pid}/fd")), "memfd:peer" in maps.read()

    before = wait_for(lambda: (now := held()) == held() and now)
    with Client(router.path("/run/m.sock")) as client:
        yield client
    wait_for(lambda: not (now := held())[1] and len(now[0]) <= len(before[0]), "the router to let go")
    router.ctl("clear counters")


@pytest.fixture
def peer(router, client):
    client.connect(**IP_MODE)
    await_port(router, "m1", state="up", io="shared-memory")
    return client


def echo(size=8, to="fd00:1::1"):
    return bytes(IPv6(src="fd00:1::2", dst=to) / ICMPv6EchoRequest(data=random.Random(1).randbytes(size)))


ECHOES = [echo(size) for size in range(100)]


def assert_answers(peer):
    peer.offer(1)
    peer.send(echo())
    assert ICMPv6EchoReply in IPv6(peer.receive())


def test_a_packet_may_span_buffers_either_way(peer):
    peer.offer(10, length=1000)
    peer.send(echo(8000), piece=700)
    assert peer.receive()[48:] == echo(8000)[48:]


def test_ports_share_a_socket_and_differ_in_their_ids(router, peer):
    with Client(router.path("/run/m.sock")) as second, Client(router.path("/run/m.sock")) as third:
        second.connect(id=2, mode=1).offer(1)
        await_port(router, "m2", state="up")
        peer.send(echo(to="fd00:2::2"))
        assert IPv6(second.receive()).hlim == 63
        with pytest.raises(Refused, match="has a peer already"):
            third.connect(**IP_MODE)
    await_port(router, "m2", state="no-carrier")
    assert_answers(peer)


def test_each_wrong_descriptor_is_counted_and_holds_up_no_other(router, peer):
    wrong = [[(0, 1, 60, BUFFERS)], [(0, 0xffff, 60, BUFFERS)], [(0, 0, 60, SIZE - 59)],
             [(0, 0, 0xffffffff, BUFFERS)], [(0, 0, 60, 0xfffffff0)], [(NEXT, 0, 60, BUFFERS)],
             [(NEXT, 0, 60, SIZE), (0, 0, 60, BUFFERS)], [(NEXT, 0, 40_000, 0), (0, 0, 40_000, 0)]]
    for count, descriptors in enumerate(wrong, 1):
        peer.put(TO_SERVER, *descriptors)
        wait_for(lambda: peer.get(TO_SERVER, TAIL) == peer.get(TO_SERVER, memif_peer.HEAD))
        assert_answers(peer)
        assert counters_of(router)["bad-descriptor"] == count
    peer.advance(TO_SERVER, 1000)
    wait_for(lambda: counters_of(router)["bad-descriptor"] == len(wrong) + 1)
    assert_answers(peer)


def test_a_wrong_buffer_goes_back_empty_and_a_missing_one_is_a_full_queue(router, peer):
    for buffer in ((0, 0, 2048, SIZE - 2047), (0, 3, 2048, BUFFERS), (0, 0, 0, BUFFERS)):
        peer.put(TO_CLIENT, buffer)
        peer.send(echo())
        assert peer.receive() == b""
    peer.offer(1, length=100)
    peer.send(echo(100))
    wait_for(lambda: (counters_of(router)["bad-descriptor"], counters_of(router)["send-failed"]) == (3, 1))
    peer.send(echo())
    assert ICMPv6EchoReply in IPv6(peer.receive())


def test_packets_wait_in_order_for_a_slow_peer(router, peer):
    for size in range(100):
        wait_for(lambda: peer.get(TO_SERVER, TAIL) == peer.get(TO_SERVER, memif_peer.HEAD))
        peer.send(ECHOES[size])
        if size % 10 == 9:
            peer.offer(1)
    for size in range(100):
        assert len(peer.receive()) == 48 + size
        peer.offer(1)
    assert counters_of(router)["send-failed"] == 0


def test_random_descriptors_do_no_harm(router, peer):
    chance = random.Random(2)
    peer.memory[BUFFERS:] = (echo().ljust(2048, b"\0") * 32)

    def descriptor():
        return (chance.choice([0, 0, NEXT, 0xffff]), chance.choice([0, 0, 0, 1]),
                chance.choice([0, 1, 56, 56, 2048, SIZE, chance.getrandbits(32)]),
                chance.choice([BUFFERS, BUFFERS, SIZE - 1, SIZE, chance.getrandbits(32)]))

    for _ in range(3000):
        peer.put(chance.choice([TO_SERVER, TO_CLIENT]), *(descriptor() for _ in range(chance.randrange(5))))
    wait_for(lambda: counters_of(router)["bad-descriptor"])
    assert port_of(router, "m1")["state"] == "up"


@pytest.mark.parametrize("slip, words", [
    ({"version": 0x100}, "version 2.0"), ({"id": 9}, "no port has that id"), ({"mode": 0}, "mode is ip"),
    ({"size": SIZE + 4096}, "longer than its file"), ({"size": 0}, "cannot be mapped"),
    ({"file": "plain"}, "no-zero-copy in VPP, zero-copy=no in DPDK"), ({"signal": "plain"}, "no eventfd"),
    ({"offset": SIZE - 128}, "outside its region"), ({"offset": 1025}, "not aligned"),
    ({"region": 1}, "outside its region"), ({"log2": 200}, "too long"), ({"offset": 2048}, "wrong cookie"),
])
def test_a_wrong_offer_is_refused_in_words(router, client, slip, words):
    plain = os.memfd_create("unsealable")
    os.ftruncate(plain, SIZE)
    with pytest.raises(Refused, match=words):
        client.connect(**IP_MODE | {key: plain if value == "plain" else value for key, value in slip.items()})
    os.close(plain)
    assert port_of(router, "m1")["state"] == "no-carrier"
    assert "id" in slip or words in router.log()


@pytest.mark.parametrize("kind, length, words", [
    (memif_peer.CONNECT, 128, "out of turn"), (99, 128, "out of turn"), (memif_peer.INIT, 200, "128 octets"),
])
def test_a_wrong_message_is_refused_in_words(client, kind, length, words):
    with pytest.raises(Refused, match=words):
        client.say(kind, fds=[client.file] * 3, length=length)


def test_a_peers_last_words_stay_text(router, peer):
    peer.socket.send(struct.pack("=HI", memif_peer.DISCONNECT, 0) + b"\x1b[2J".ljust(122, b"x"))
    wait_for(lambda: 'm1 is down: the peer says "\\x1b[2J' + "x" * 92 + '"' in router.log(), "the log")


def test_silent_callers_keep_no_client_out(router):
    callers = [socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) for _ in range(18)]
    for caller in callers:
        caller.connect(str(router.path("/run/m.sock")))
    with Client(router.path("/run/m.sock")) as client:
        client.connect(**IP_MODE)
        await_port(router, "m1", state="up")
    for caller in callers:
        caller.close()
