"""Rate limits: one customer's flood spends only its own budget. The capture's time is the clock."""

import pytest

from error_chain import Chain, both_families, both_methods
from error_packets import PE1, PE1_SID, PE2_SID, from_core, probe, wrap

BLUE_SID, FAR_BLUE_SID = "5f00:0:1:e001::", "5f00:0:4:e001::"
INSTANT = 1e-6


def limited(node):
    node["icmp"] += ["rate = 10", "burst = 5"]
    return node


def flood(port, packet, count=100):
    return [(port, packet, INSTANT)] * count


def two_customers():
    pe = limited(Chain().pe1)
    pe["port blue"] = ["type = tun", "vrf = blue", "address = 192.0.2.1/24, fd00:a::1/64"]
    pe["vrf blue"] = [f"route = {prefix} sid {FAR_BLUE_SID}" for prefix in ("0.0.0.0/0", "::/0")]
    pe[f"sid {BLUE_SID}"] = ["behavior = End.DT46", "vrf = blue"]
    return pe


def answered(node, noise, *others):
    """Whether each of the others leads to a packet, right after a flood has spent a budget."""
    result = node.replay(*flood(*noise), *((*other, INSTANT) for other in others))
    assert result.counters["error-rate-limited"] + result.counters["relay-rate-limited"] >= 95
    return [bool(result.caused_by(100 + n)) for n in range(len(others))]


def test_default_is_a_burst_of_200_and_then_1000_a_second():
    packet = probe(6, 1)
    result = Chain().pe1.replay(*flood("west", packet, 300), *[("west", packet, 0.0005)] * 1000)
    assert result.counters == {"hop-limit": 1300, "error-sent": 700, "error-rate-limited": 600}


def test_an_idle_budget_fills_only_to_the_burst():
    packet = probe(4, 1)
    result = two_customers().replay(*flood("west", packet), ("west", packet, 3600), *flood("west", packet))
    assert len(result.sent) == 10


@both_families
@pytest.mark.parametrize("relayed", [False, True], ids=["own-errors", "relayed-errors"])
def test_flood_at_a_pe(family, relayed):
    expiring, big = probe(family, 1), probe(family, size=1500)
    noise = ("east", from_core(wrap(expiring))) if relayed else ("west", expiring)
    spared = [("blue", expiring), ("east", from_core(wrap(expiring, BLUE_SID, FAR_BLUE_SID))),
              ("west", probe(family)), ("west", big), ("east", from_core(wrap(big), (2, 0), 1400))]
    assert answered(two_customers(), noise, noise, *spared) == [False] + [True] * len(spared)


def test_too_big_is_limited_too_and_still_teaches():
    big = wrap(probe(6, size=1400))
    errors = [("east", from_core(big, (2, 0), 1400 - n), INSTANT) for n in range(20)]
    result = two_customers().replay(*errors, ("west", probe(6, 1), INSTANT))
    assert result.counters == {"path-mtu-learned": 20, "error-relayed": 5, "relay-rate-limited": 15,
                               "hop-limit": 1, "error-sent": 1}


SHAPES = {
    "no-srh": lambda source, sid: wrap(probe(6), source, sid),
    "srh": lambda source, sid: wrap(probe(6), source, "5f00:0:3::", segments=[sid]),
    "next-csid": lambda source, sid: wrap(probe(6), source, sid.replace("5f00:0:", "5f00:0:3:")),
    "repair-path": lambda source, sid: wrap(wrap(probe(6), source, sid), PE1, "5f00:0:3::"),
}


@both_methods
@pytest.mark.parametrize("shape", SHAPES)
def test_flood_at_a_p_node(method, shape):
    p1, expiring = limited(Chain(method).narrow(1400).p1), SHAPES[shape]
    noise = "west", expiring(PE1_SID, PE2_SID)
    assert answered(p1, noise, noise, ("west", wrap(probe(6), hop_limit=9)),
                    ("west", wrap(probe(6, size=1400), hop_limit=9))) == [False, True, True]
    # Budgets are a hash's buckets, so one VPN in many may share the noisy one's.
    by_source = [("west", expiring(f"5f00:0:1:{n}::", PE2_SID)) for n in range(1, 21)]
    by_sid = [("west", expiring(PE1_SID, f"5f00:0:4:{n}::")) for n in range(1, 21)]
    assert sum(answered(p1, noise, *by_source, *by_sid)) >= 37


@both_methods
def test_a_customer_cannot_gain_budgets_by_changing_its_addresses(method):
    """Nor spend those of others, even if its packets look like a VPN's."""
    def disguised(n):
        return wrap(probe(6), f"5f00:0:1:{n}::", "2001:db8::1")

    packets = [wrap(probe(6, source=f"fd00:a::{n}") if n % 2 else disguised(n)) for n in range(1, 101)]
    assert len(limited(Chain(method).p1).replay(*(("west", packet, INSTANT) for packet in packets)).sent) == 5
