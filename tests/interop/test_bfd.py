"""BFD against FRR's bfdd: over IPv4, IPv6 and link-local addresses."""

import contextlib
import signal

import pytest
from scapy.layers.inet import UDP
from scapy.utils import wrpcap

from frr import Frr, add_frr
from harness import Lab, Plan, run, wait_for

OURS = {"10.0.1.2": "10.0.1.1", "fd00:1::2": "fd00:1::1", "fe80::2": "fe80::1"}
ROUTER = """
    [node]
    address = fd00::1
    [port eth1]
    type = ethernet
    address = 10.0.1.1/24, fd00:1::1/64, fe80::1/64
    bfd-interval = 50
    [vrf default]
    route = 10.9.0.0/16 via 10.0.1.2 bfd
    route = fd00:8::/32 via fd00:1::2 bfd
    route = fd00:9::/32 via fe80::2 port eth1 bfd
"""


def for_each_peer(*lines):
    return "bfd\n" + "".join(f" peer {ours} local-address {theirs} interface eth1\n"
                             + "".join(f"  {line}\n" for line in lines) + " exit\n"
                             for theirs, ours in OURS.items())


@pytest.fixture(scope="module")
def pair():
    plan = Plan().router("r", ROUTER).link("r:eth1", "f:eth1")
    add_frr(plan, "f", "ip address add 10.0.1.2/24 dev eth1", "ip address add fd00:1::2/64 dev eth1 nodad",
            "ip address add fe80::2/64 dev eth1 nodad")
    with Lab(plan) as lab:
        yield lab["r"], Frr(lab["f"], for_each_peer("receive-interval 100", "transmit-interval 80"), "bfdd")


@pytest.fixture
def up(pair):
    router, frr = pair
    all_are(router, state="up", interval_ms=100, detection_ms=240)
    theirs_are(frr, {"status": "up", "remote-transmit-interval": 50})
    return pair


def all_are(router, **fields):
    def sessions():
        return {each["peer"] for each in router.ctl("show bfd")["sessions"] if fields.items() <= each.items()}
    wait_for(lambda: sessions() == set(OURS), f"our sessions to have {fields}")


def theirs_are(frr, fields):
    def sessions():
        return {each["peer"] for each in frr.json("show bfd peers") if fields.items() <= each.items()}
    wait_for(lambda: sessions() == set(OURS.values()), f"FRR's sessions to have {fields}")


def falls(router):
    return sum(each["falls"] for each in router.ctl("show bfd")["sessions"])


@contextlib.contextmanager
def cut(frr, hook):
    frr.node.run("nft", f"add table inet cut; add chain inet cut c {{ type filter hook {hook} priority 0; }};"
                        "add rule inet cut c udp dport 3784 drop")
    try:
        yield
    finally:
        frr.node.run("nft delete table inet cut")


def test_the_slower_side_sets_each_direction(up):
    router, frr = up
    theirs_are(frr, {"remote-receive-interval": 50, "remote-detect-multiplier": 3})
    all_are(router, users=["route"])
    assert all(route["usable"] for route in router.ctl("show routes origin static")["routes"])


def test_frr_is_not_heard(up):
    router, frr = up
    with cut(frr, "output"):
        all_are(router, state="down", last_error="nothing came from the peer for 240 ms")
        theirs_are(frr, {"remote-diagnostic": "control detection time expired"})
        assert not any(route["usable"] for route in router.ctl("show routes origin static")["routes"])
    all_are(router, state="up")


def test_we_are_not_heard(up):
    router, frr = up
    with cut(frr, "input"):
        theirs_are(frr, {"status": "down", "diagnostic": "control detection time expired"})
        all_are(router, state="init", last_error="the peer's packets arrive, but it does not hear ours")
    all_are(router, state="up", last_error="the peer stopped hearing us")


def test_a_shutdown_is_no_fall(up):
    router, frr = up
    before = falls(router)
    frr.configure(for_each_peer("shutdown"))
    all_are(router, state="down", last_error="the peer has turned the session off")
    frr.configure(for_each_peer("no shutdown"))
    all_are(router, state="up")
    assert falls(router) == before


def test_either_side_changes_its_timers_without_a_fall(up):
    router, frr = up
    before = falls(router)
    frr.configure(for_each_peer("receive-interval 300", "transmit-interval 400"))
    all_are(router, interval_ms=300, detection_ms=1200)
    frr.configure(for_each_peer("receive-interval 100", "transmit-interval 80"))
    for interval in (500, 50):
        router.config = ROUTER.replace("= 50", f"= {interval}")
        router.signal(signal.SIGHUP)
        theirs_are(frr, {"remote-transmit-interval": interval, "remote-receive-interval": interval})
        all_are(router, interval_ms=max(interval, 100))
    assert falls(router) == before


def test_tshark_reads_a_whole_life(up):
    router, frr = up
    with frr.node.wire("eth1") as wire:
        router.restart()
        all_are(router, state="up", interval_ms=100, detection_ms=240)
        capture = router.lab.folder / "bfd.pcap"
        wrpcap(str(capture), wire.drain(lambda frame: frame[UDP].dport == 3784))

    def fields(*words):
        text = run("tshark", "-nr", capture, "-oudp.check_checksum:TRUE", "-Tfields", *words).stdout
        return {tuple(line.split()) for line in text.splitlines()}

    assert not fields("-Y_ws.expert.severity >= warning || _ws.malformed || !bfd", "-eframe.number")
    assert fields("-eip.ttl", "-eipv6.hlim", "-eip.dsfield.dscp", "-eipv6.tclass.dscp") == {("255", "48")}
    assert all(int(port) >= 49152 for port, in fields("-eudp.srcport"))
    # Down for the stop, down at the start, and up.
    assert {("0x01", "0x05"), ("0x01", "0x00"), ("0x03", "0x00")} <= fields("-ebfd.sta", "-ebfd.diag")
    assert fields("-Ybfd.flags.p == 1", "-ebfd.desired_min_tx_interval") == {("50000",)}
