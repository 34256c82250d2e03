"""STAMP against scapy's codec, in both roles. h is a kernel with UDP sockets, on three links to the router.

    eth1 is measured.   eth2 is in the core: `allow` has one of h's two addresses.   eth3 is a customer's.
"""

import contextlib
import re
import socket
import struct
import threading
import time

import pytest
from scapy.contrib.stamp import ErrorEstimate, STAMPTestTLV
from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as Reply
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as Request
from scapy.layers.inet import UDP
from scapy.packet import RawVal

from harness import Plan, run, wait_for
from small_labs import counters_of

CONFIG = """
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    address = 10.0.1.1/24, fd01::1/64
    measure = yes
    measure-interval = 60000
    [port eth2]
    type = ethernet
    address = fd02::1/64
    [port eth3]
    type = ethernet
    vrf = red
    address = fd03::1/64
    [vrf red]
    [sid 5f00:0:1::]
    behavior = End
    [validation]
    enable = yes
    allow = fd02::2/128, fd03::/64
    rate = 20
"""
ALLOWED, STRANGER, CUSTOMER = "fd02::2", "fd02::3", "fd03::2"
NTP_TO_UNIX = 2208988800
U, M = 0x80, 0x40


@pytest.fixture(scope="module")
def lab(start_module_lab):
    addresses = [("fd01::2", 1), (ALLOWED, 2), (STRANGER, 2), (CUSTOMER, 3)]
    plan = Plan().router("r", CONFIG).host(
        "h", "ip address add 10.0.1.2/24 dev eth1",
        *(f"ip address add {address}/64 dev eth{link} nodad" for address, link in addresses),
        "ip route add default via fd02::1")
    for link in (1, 2, 3):
        plan.link(f"r:eth{link}", f"h:eth{link}")
    return start_module_lab(plan)


def bound(lab, address, port=0):
    made = lab["h"].socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((address, port))
    made.settimeout(10)
    return made


def decode(kind, data):
    """scapy finds the TLVs by the UDP header's length."""
    return kind(data, _parent=UDP(len=8 + len(data)))


def tlv(kind, value, flags=U):
    return bytes(STAMPTestTLV(flags=flags, type=kind, len=len(value), value=value))


def exchange(sender, data, target="fd01::1"):
    sender.sendto(data, (target, 862))
    reply, source = sender.recvfrom(2000)
    assert len(reply) == len(data) and source[1] == 862
    return decode(Reply, reply), source[0]


@pytest.mark.parametrize("source, target", [
    ("10.0.1.2", "10.0.1.1"), ("fd01::2", "fd01::1"), (ALLOWED, "fd00::1"), (ALLOWED, "5f00:0:1::")])
def test_scapy_reads_each_field_of_a_reply(lab, source, target):
    estimate = ErrorEstimate(S=1, scale=5, multiplier=9)
    for count, number in enumerate((0, 1, 5)):
        with bound(lab, source) as sender:
            is_ip6 = ":" in source
            sender.setsockopt(*((socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS) if is_ip6
                                else (socket.IPPROTO_IP, socket.IP_TTL)), 77)
            before = time.time()
            request = Request(seq=number, ts=3900000000.5, err_estimate=estimate, ssid=4711)
            reply, replier = exchange(sender, bytes(request), target)
        assert (replier, reply.seq, reply.seq_sender, reply.ssid) == (target, count, number, 4711)
        assert (reply.ts_sender, bytes(reply.err_estimate_sender)) == (3900000000.5, bytes(estimate))
        assert before - 0.01 <= reply.ts_rx - NTP_TO_UNIX <= reply.ts - NTP_TO_UNIX <= time.time() + 0.01
        assert (reply.ttl_sender, reply.mbz1, reply.mbz2, reply.err_estimate.Z) == (77, 0, 0, 0)
        assert reply.err_estimate.multiplier


def test_tlvs_come_back_with_their_flags(lab):
    same_link, elsewhere = b"\0\0\0\1", socket.inet_pton(socket.AF_INET6, STRANGER)
    cases = [
        (tlv(1, b"x" * 999) + tlv(99, b"ab") + tlv(1, b""),
         tlv(1, b"x" * 999, 0) + tlv(99, b"ab") + tlv(1, b"", 0)),
        (tlv(240, b"another!", 0), tlv(240, b"another!")),
        (tlv(10, tlv(1, same_link)), tlv(10, tlv(1, same_link, 0), 0)),
        (tlv(10, tlv(2, elsewhere)), tlv(10, tlv(2, elsewhere))),
        (tlv(10, tlv(4, elsewhere)), tlv(10, tlv(4, elsewhere))),
        (tlv(9, elsewhere), tlv(9, elsewhere)),
        (tlv(4, b"abc") + tlv(1, b""), tlv(4, b"abc", M) + tlv(1, b"")),
        (tlv(1, b"abcd")[:-1], tlv(1, b"abcd", M)[:-1]),
    ]
    with bound(lab, "fd01::2") as sender:
        for sent, wanted in cases:
            reply, _ = exchange(sender, bytes(Request()) + sent)
            assert bytes(reply)[44:] == wanted


def test_the_destination_node_address_is_the_replys_source(lab):
    address = socket.inet_pton(socket.AF_INET6, "fd00::1")
    with bound(lab, ALLOWED) as sender:
        reply, replier = exchange(sender, bytes(Request()) + tlv(9, address), "5f00:0:1::")
    assert replier == "fd00::1" and bytes(reply.tlv_objects[0]) == tlv(9, address, 0)


def test_the_class_of_service_is_told_and_chosen(lab):
    def class_of_reply(tlvs):
        sender.sendto(bytes(Request()) + tlvs, ("fd01::1", 862))
        data, ancillary, _, _ = sender.recvmsg(2000, 64)
        return struct.unpack("i", ancillary[0][2])[0] >> 2, data[44:]

    with bound(lab, "fd01::2") as sender:
        sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS, 1)
        sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, 10 << 2 | 1)
        assert class_of_reply(b"") == (10, b"")
        told = struct.pack("!I", 46 << 26 | 10 << 20 | 1 << 18)
        assert class_of_reply(tlv(4, struct.pack("!I", 46 << 26))) == (46, tlv(4, told, 0))


@pytest.mark.parametrize("source, port, target, data, counter", [
    (STRANGER, 0, "fd00::1", bytes(Request()), "stamp-not-allowed"),
    (CUSTOMER, 0, "fd03::1", bytes(Request()), "stamp-not-allowed"),
    (ALLOWED, 0, "fd00::1", bytes(Request())[:43], "stamp-malformed"),
    (ALLOWED, 862, "fd00::1", bytes(Reply(ts_rx=3900000000)), "stamp-loop"),
    (ALLOWED, 0, "fd00::1", bytes(Request()) + tlv(10, tlv(1, bytes(4))), "stamp-one-way"),
], ids=["stranger", "customer", "short", "reply", "one-way"])
def test_what_is_not_answered_is_counted(lab, source, port, target, data, counter):
    before = counters_of(lab["r"])
    with bound(lab, source, port) as sender:
        sender.sendto(data, (target, 862))
        wait_for(lambda: counters_of(lab["r"]).get(counter) == before.get(counter, 0) + 1, counter)
    assert counters_of(lab["r"]).get("stamp-reflected") == before.get("stamp-reflected")


def test_sources_from_afar_share_a_rate_that_spares_the_link(lab):
    request = bytes(Request())
    before, start = counters_of(lab["r"]).get("stamp-reflected", 0), time.monotonic()
    with bound(lab, ALLOWED) as far, bound(lab, "fd01::2") as near:
        for _ in range(100):
            far.sendto(request, ("fd00::1", 862))
        wait_for(lambda: counters_of(lab["r"]).get("stamp-rate-limited"), "the rate to be reached")
        exchange(near, request)
    assert counters_of(lab["r"])["stamp-reflected"] - before <= 22 + 20 * (time.monotonic() - start)


@contextlib.contextmanager
def reflecting(lab, address, answer):
    """`answer` makes a reply, or None, of a request. Gives the requests, each with its length and port."""
    def serve():
        while not done.is_set():
            with contextlib.suppress(TimeoutError):
                data, source = listener.recvfrom(2000)
                requests.append((decode(Request, data), len(data), source[1]))
                if reply := answer(requests[-1][0]):
                    listener.sendto(bytes(reply) + data[44:], source)

    requests, done = [], threading.Event()
    with bound(lab, address, 862) as listener:
        listener.settimeout(0.05)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield requests
        finally:
            done.set()
            thread.join()
            lab["r"].config = CONFIG
            lab["r"].ctl("reload")


def probe(lab, *lines):
    lab["r"].config = "\n".join([CONFIG, "[probe h]", f"target = {ALLOWED}", "interval = 20", *lines, ""])
    lab["r"].ctl("reload")


def probe_with(lab, condition):
    return wait_for(lambda: condition(each := lab["r"].ctl("show probes")["probes"][0]) and each, "the probe")


@pytest.mark.parametrize("ptp", [0, 1], ids=["ntp", "ptp"])
def test_scapy_reflects_our_requests(lab, ptp):
    """It keeps no count, gives no SSID, and answers only the seventh, after 400 ms that it owns up to."""
    def answer(request):
        if request.seq != 6:
            return None
        time.sleep(0.4)
        times = {"ts_rx": 5.75, "ts": 6.15}
        if ptp:
            times = {"ts_rx": RawVal(struct.pack("!II", 5, 750000000)),
                     "ts": RawVal(struct.pack("!II", 6, 150000000))}
        return Reply(seq=request.seq, seq_sender=request.seq, ts_sender=request.ts, ssid=0,
                     err_estimate=ErrorEstimate(Z=ptp), **times)

    with reflecting(lab, ALLOWED, answer) as requests:
        probe(lab, "size = 300")
        seen = probe_with(lab, lambda each: each["sent"] > 3 and "delay_us" in each)
    assert seen["delay_us"]["min"] < 400000 and "loss_back" not in seen and seen["loss"]
    first = requests[0][0]
    assert [request.seq for request, _, _ in requests[:6]] == list(range(6))
    assert {(request.ssid, request.mbz, length) for request, length, _ in requests} == {(first.ssid, 0, 300)}
    assert len({port for _, _, port in requests[:6]}) == 6
    assert first.ssid and first.err_estimate.multiplier and abs(first.ts - NTP_TO_UNIX - time.time()) < 60
    tlvs = [(int(each.flags), each.type, each.len) for each in first.tlv_objects]
    assert tlvs == [(U, 240, 8), (U, 1, 240)]


def test_a_count_of_scapys_tells_the_direction_of_loss(lab):
    """Of each ten after the first twenty, two requests never reach it, and one reply is lost."""
    def answer(request):
        nonlocal count
        place = request.seq % 10 if request.seq >= 20 or request.seq == 1 else 0
        if place in (1, 2):
            return None
        count += 1
        return None if place == 5 else Reply(seq=count - 1, seq_sender=request.seq, ssid=request.ssid)

    count = 0
    with reflecting(lab, ALLOWED, answer):
        probe(lab)
        seen = probe_with(lab, lambda each: each["state"] == "failing" and each["sent"] >= 40)
        text, metrics = (lab["r"].ctl_text(command).stdout for command in ("show probes", "metrics"))
    assert 0 < seen["loss_back"] < seen["loss_there"] < seen["loss"] < 0.31
    assert re.search(rf"(?m)^h +{ALLOWED} +failing +minute +\d+ .*\nh .* hour .*\nh .* day ", text)
    assert not run("promtool", "check", "metrics", input=metrics).stderr
    value = dict(re.findall(r'(?m)^srv6d_probe_(\w+)\{probe="h"(?:,le="\+Inf")?\} (.*)', metrics))
    assert int(value["round_trip_seconds_bucket"]) == int(value["sent_total"]) - int(value["lost_total"]) > 0


def test_scapy_reflects_on_a_link(lab):
    def link():
        return lab["r"].ctl("show links")["links"][0]

    def answer(request):
        return Reply(seq=request.seq, seq_sender=request.seq, ssid=request.ssid)

    with reflecting(lab, "10.0.1.2", answer) as requests:
        lab["r"].config = CONFIG.replace("60000", "20").replace("10.0.1.1/24", "10.0.1.1/30")
        lab["r"].ctl("reload")
        seen = wait_for(lambda: (each := link()).get("sent", 0) > 3 and each, "the link to be measured")
    assert (seen["neighbor"], seen["loss"], seen["penalized"]) == ("10.0.1.2", 0, False) and seen["delay_us"]
    assert bytes(requests[-1][0].tlv_objects[0]) == tlv(10, tlv(1, b"\0\0\0\1"))
