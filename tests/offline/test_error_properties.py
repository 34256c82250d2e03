"""For any inner packet, header stack, error type and quote length: a counted drop or a well-formed error."""

import random
import struct

import pytest
from scapy.utils import checksum

from error_chain import Chain
from error_packets import (
    CE1, CE2, FRAGMENT, OPTIONS, PE1_SID, PE2_SID, ROUTING, family_of, from_core, ipv6, node_id, packed,
    protocol_of, read_error, srh, unwrap,
)

CASES = 1500
SEEDS = pytest.mark.parametrize("seed", [1, 2, 3])


def any_inner(rng):
    size = rng.choice([rng.randrange(12), rng.randrange(200), rng.randrange(1500)])
    protocol, payload = rng.choice([6, 17, 17, 1, 58, 44, 60, 41, rng.randrange(256)]), rng.randbytes(size)
    if rng.random() < 0.5:
        return ipv6(CE1[6], CE2[6], rng.randrange(256), protocol, payload)
    options = b"\x01" * 4 * rng.choice([0, 0, 0, 1, 10])
    length = 20 + len(options)
    header = struct.pack("!BBHHHBBH", 0x40 + length // 4, rng.randrange(256), length + size, 7,
                         rng.choice([0, 0x4000, 0x4000, 0x2000, 9]), rng.randrange(256), protocol, 0)
    header += packed(CE1[4]) + packed(CE2[4]) + options
    return header[:10] + struct.pack("!H", checksum(header)) + header[12:] + payload


def any_stack(rng, inner, hop_limit):
    following, headers = protocol_of(inner), b""
    if rng.random() < 0.05:
        following, headers = FRAGMENT, struct.pack("!BxHI", following, rng.choice([1, 8]), 1)
    if count := rng.choice([0, 0, 1, 2, 3, 6, 20]):
        segments = [PE2_SID] + ["5f00:0:3::"] * (count - 1)
        following, headers = ROUTING, srh(following, count - 1, *segments) + headers
    if rng.random() < 0.2:
        following, headers = OPTIONS, bytes([following, 0, 1, 4, 0, 0, 0, 0]) + headers
    destination = rng.choice([PE2_SID, "5f00:0:3:4:e000::"])
    return ipv6(PE1_SID, destination, hop_limit, following, headers + inner)


def any_error(rng, packet):
    kind = rng.choice([1, 1, 2, 3, 3, 4, rng.randrange(128)]), rng.choice([0, 0, 1, rng.randrange(256)])
    keep = rng.choice([128, 1232, 1232, rng.randrange(200), rng.randrange(1232)])
    if kind[0] in (1, 3) and rng.random() < 0.3:
        big = struct.pack("!HBB", 604, 9, 1) + rng.randbytes(600)
        return from_core(packet, kind, keep=min(keep, 600) // 8 * 8 + 128,
                         objects=rng.choice([node_id("fd00::3", "p2"), big]))
    value = rng.choice([0, 1280, 1400, rng.randrange(1 << 32)]) if kind[0] in (2, 4) else 0
    return from_core(packet, kind, value, keep=keep)


def check_error(data, inner):
    family = family_of(inner)
    error = read_error(data)
    assert error.destination == CE1[family]
    assert error.kind[0] in ((3, 11) if family == 4 else (1, 2, 3))
    assert len(error.quote) >= (20 if family == 4 else 40)
    assert inner.startswith(error.quote.rstrip(b"\0") if error.objects else error.quote)
    assert not error.objects or len(error.quote) == 128
    return error


@SEEDS
@pytest.mark.parametrize("visibility", ["real", "masked"])
def test_relay(seed, visibility):
    rng, pe = random.Random(seed), Chain().pe1
    pe["vrf red"].append(f"core-visibility = {visibility}")
    inners = [any_inner(rng) for _ in range(CASES)]
    result = pe.replay(east=[any_error(rng, any_stack(rng, inner, 1)) for inner in inners])
    for index, inner in enumerate(inners):
        outputs = result.caused_by(index)
        assert [port for port, _ in outputs] in ([], ["west"]), index
        for _, data in outputs:
            check_error(data, inner)
            assert visibility == "real" or packed("fd00::3") not in data and packed(PE2_SID) not in data
    assert len(result.sent) == result.counters["error-relayed"] == CASES - sum(result.drops.values())
    assert CASES / 3 < len(result.sent) < CASES


@SEEDS
@pytest.mark.parametrize("policy", ["auto", "always"])
def test_tunneling(seed, policy):
    rng, p1 = random.Random(seed), Chain("tunneling").narrow(1280).p1
    p1["icmp"].append(f"node-id = {policy}")
    p1["port west"].append("mtu = 9000")
    inners = [any_inner(rng) for _ in range(CASES)]
    packets = [any_stack(rng, inner, 1) for inner in inners]
    # Those that are too big may as well live to learn it.
    packets = [packet[:7] + b"\x09" + packet[8:] if len(packet) > 1400 else packet for packet in packets]
    result = p1.replay(west=packets)
    for index, (inner, packet) in enumerate(zip(inners, packets)):
        outputs = result.caused_by(index)
        assert len(outputs) <= 1, index
        for port, data in outputs:
            if port == "west":
                assert packet.startswith(read_error(data).quote.rstrip(b"\0"))
            else:
                outer, error = unwrap(data)
                assert len(data) <= 1280 and outer == unwrap(packet)[0]._replace(hop_limit=64)
                check_error(error, inner)
    assert sum(result.drops.values()) == CASES == len(result.sent) + result.counters["error-forbidden"]
    assert result.counters["error-tunneled"] == len(result.raw("east")) > CASES / 2
