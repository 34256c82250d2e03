"""Seamless BFD against a scripted IS-IS neighbor, with scapy's packets and tshark's reading of ours.

    r1 - 9 - 11, of which the last two are scripted on the host x. r1 has a policy to 11 by way of 9.
"""

import contextlib
import struct

import pytest
from scapy.all import UDP, Ether, IPv6, IPv6ExtHdrSegmentRouting, wrpcap
from scapy.contrib.bfd import BFD

import isis_bytes as isis
from harness import Plan, run, wait_for
from isis_bytes import link, lsp, lsp_id, tlv
from isis_labs import paths, router
from isis_neighbor import Neighbor

PORT, ADMIN_DOWN, DOWN, UP = 7784, 0, 1, 3
ROUTER_MAC, HOST_MAC = "02:00:00:00:00:01", "02:00:00:00:00:09"
OURS, THEIRS = 0xfd000001, 0x0b0b0b0b  # the first is fd00::1, folded
POLICY = ("[policy fast]\nendpoint = fd00::b\npath = 1 segments 5f00:0:9::\n"
          "liveness = yes\nliveness-interval = 200\n")


class Domain(Neighbor):
    def send(self, message, source="fd00::b", sport=50000, dport=PORT):
        self.wire.send(Ether(src=HOST_MAC, dst=ROUTER_MAC) / IPv6(src=source, dst="fd00::1", hlim=9)
                       / UDP(sport=sport, dport=dport) / message)

    def datagram(self, **ports):
        frame = self.wire.expect(lambda frame: all(frame[UDP].getfieldval(key) == port
                                                   for key, port in ports.items()))
        return frame, BFD(bytes(frame[UDP].payload))

    def answer(self, **changes):
        """Reflects the next request (RFC 7880 7.2.2), and gives it."""
        frame, asked = self.datagram(dport=PORT)
        fields = {"sta": UP, "flags": "", "detect_mult": asked.detect_mult, "min_rx_interval": 1000,
                  "my_discriminator": asked.your_discriminator, "your_discriminator": asked.my_discriminator,
                  "min_tx_interval": asked.min_tx_interval, "echo_rx_interval": 0}
        self.send(BFD(**fields | changes), sport=PORT, dport=frame[UDP].sport)
        return asked

    def path(self):
        return self.router.ctl("show policies")["policies"][0]["paths"][0]


@pytest.fixture(scope="module")
def lab(start_module_lab):
    config = router(1, {"eth1": f"mac = {ROUTER_MAC}\nneighbor = fe80::9 {HOST_MAC}"}, POLICY)
    return start_module_lab(Plan().host("x").router("r1", config).link("x:eth1", "r1:eth1"))


@pytest.fixture
def domain(lab):
    neighbor = Domain(lab["x"], lab["r1"], "eth1")
    with contextlib.closing(neighbor.wire):
        neighbor.meet(9)
        capability = tlv(242, bytes(5), tlv(20, struct.pack("!II", THEIRS, 5)))  # RFC 7883 2
        neighbor.say(lsp(lsp_id(9), 1, link(1), link(11), isis.locator("5f00:0:9::/48")),
                     lsp(lsp_id(11), 1, link(9), isis.prefix("fd00::b/128"), capability))
        wait_for(lambda: paths(lab["r1"], "fd00::b/128"), "a route")
        yield neighbor


def request(**changes):
    return BFD(**{"sta": DOWN, "flags": "D", "detect_mult": 5, "my_discriminator": 77,
                  "your_discriminator": OURS, "min_tx_interval": 12345, "min_rx_interval": 0,
                  "echo_rx_interval": 0} | changes)


def read_by_tshark(lab, frame, *fields):
    wrpcap(str(lab.folder / "sbfd.pcap"), frame)
    return run("tshark", "-nr", lab.folder / "sbfd.pcap", "-oudp.check_checksum:TRUE", "-Tfields",
               "-dudp.port==7784,bfd", *(f"-e{field}" for field in fields)).stdout.split()


def test_a_request_follows_the_segments_to_the_announced_discriminator(lab, domain):
    frame = domain.wire.expect(lambda frame: struct.pack("!I", THEIRS) in bytes(frame[UDP]))
    assert frame[UDP].dport == PORT and frame[UDP].sport >= 49152
    assert (frame[IPv6].src, frame[IPv6].dst, frame[IPv6].hlim, frame[IPv6].tc) == (
        "fd00::1", "5f00:0:9::", 255, 0xc0)
    assert frame[IPv6ExtHdrSegmentRouting].addresses == ["fd00::b", "5f00:0:9::"]
    wanted = {"udp.checksum.status": "1", "bfd.version": "1", "bfd.flags.d": "1", "bfd.message_length": "24",
              "bfd.detect_time_multiplier": "3", "bfd.your_discriminator": "0x0b0b0b0b",
              "bfd.required_min_rx_interval": "0", "bfd.required_min_echo_interval": "0"}
    assert read_by_tshark(lab, frame, *wanted) == list(wanted.values())


def test_a_path_is_used_while_it_is_answered(domain):
    wait_for(lambda: domain.answer().sta == UP, "the session to come up")
    wait_for(lambda: domain.answer() and domain.path()["active"], "the path to be used")
    wait_for(lambda: domain.answer(flags="P").flags.F, "a poll to be answered")
    wait_for(lambda: "its liveness fails" in domain.path().get("unused", ""), "the path to fall")


def test_a_reflector_that_is_out_of_service_gets_fewer_requests_and_keeps_the_path(domain):
    wait_for(lambda: (asked := domain.answer(sta=ADMIN_DOWN)).sta == UP and asked.min_tx_interval == 10**6,
             "the session to slow down")
    wait_for(lambda: domain.path()["active"], "the path to be used")


@pytest.mark.parametrize("flags, answered", [("D", 0xc0), ("DP", 0xd0)])
def test_the_reflector_answers_as_the_rfc_says(lab, domain, flags, answered):
    domain.send(request(flags=flags))
    frame, _ = domain.datagram(sport=PORT, dport=50000)
    assert (frame[IPv6].src, frame[IPv6].dst, frame[IPv6].hlim) == ("fd00::1", "fd00::b", 255)
    assert bytes(frame[UDP].payload) == struct.pack("!4B5I", 0x20, answered, 5, 24, OURS, 77, 12345, 1000, 0)


@pytest.mark.parametrize("message, ends, counter", [
    (request(flags=""), {}, "sbfd-loop"),
    (request(), {"sport": PORT}, "sbfd-loop"),
    (request(your_discriminator=OURS + 1), {}, "sbfd-discriminator"),
    (request(sta=UP, flags=""), {"sport": PORT, "dport": 50000}, "sbfd-discriminator"),
    (request(sta=UP), {"sport": PORT, "dport": 50000}, "sbfd-loop"),
    (request(detect_mult=0), {}, "bfd-malformed"),
    (bytes(request())[:23], {}, "bfd-malformed"),
    (request(), {"source": "2001:db8::1"}, "sbfd-not-allowed"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_what_is_not_answered_is_counted(domain, message, ends, counter):
    before = domain.counter(counter), domain.counter("sbfd-reflected")
    domain.send(message, **ends)
    wait_for(lambda: domain.counter(counter) == before[0] + 1, counter)
    assert domain.counter("sbfd-reflected") == before[1]


def test_the_discriminator_is_announced(domain):
    domain.say(isis.snp(isis.CSNP, 9))
    domain.hears(isis.LSP, lambda pdu: tlv(20, struct.pack("!I", OURS)) in pdu)
