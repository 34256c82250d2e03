"""Ethernet segments: the election, split horizon, aliasing and the polls (RFC 7432 8, RFC 9252 6.3)."""

import pytest
from scapy.layers.inet6 import IPv6

from evpn_frames import (
    A, B, C, D, ESI, EVERYONE, OTHER_ESI, bridge, evi, flood, frame, from_core, marked, places, port, section,
    unicast,
)
from replay import replay
from validation_messages import MAX_ET, MISMATCH, PASSED, REPLY, REQUEST, evpn_ad, extension, message

FLOODS = {flood(2), flood(3)}
ALIASES = [f"alias = {ESI} sid {unicast(pe)} rd 65000:{pe}" for pe in (2, 3)]
BROADCAST = from_core(flood(1), frame(C, EVERYONE))
POLL_INTERVAL = 0.2
# A MAC that moves sets the timers going at a known moment.
START = [("one", frame(D, D)), from_core(unicast(1), frame(D, D), marked(3), gap=1e-6)]
NOTHING = IPv6(src="fd00::3", dst="fd00::1", nh=59)


def segment(*lines, peers=("fd00::2 argument 7",)):
    return section("segment es", f"esi = {ESI}", "argument = 5", *map("peer = {}".format, peers), *lines)


def dual_homed(*lines, forwarder, mode="all-active"):
    """PE1 shares the port `dual` with PE2, and is the first of the two."""
    return (evi(f"ethernet-tag = {0 if forwarder else 1}", *lines) + port("one", "evi = 10")
            + port("dual", "evi = 10", "segment = es") + segment(f"mode = {mode}"))


@pytest.mark.parametrize("address, peers, ordinal", [
    ("fd00::1", ["fd00::2"], 0), ("fd00::100", ["fd00::2"], 1), ("fd00::3", ["fd00::10", "fd00::2"], 1),
    ("fd00:1::", ["fd00::3", "fd00::2"], 2),
])
def test_the_forwarder_is_the_vlan_modulo_the_pes_in_order(address, peers, ordinal):
    for vlan in (100, 101, 102):
        config = evi() + port("dual", "evi = 10", "segment = es", f"vlan = {vlan}") + segment(peers=peers)
        result = replay(config.replace("= fd00::1\n", f"= {address}\n"), BROADCAST)
        assert places(result) == ({"dual"} if vlan % (len(peers) + 1) == ordinal else set())


@pytest.mark.parametrize("vlans, delivered", [((101, 100), True), ((102, 101), False)])
def test_a_bundle_goes_by_its_lowest_vlan(vlans, delivered):
    config = evi("vlan-aware = yes") + segment() + "".join(
        port(f"v{vlan}", "evi = 10", "segment = es", f"vlan = {vlan}") for vlan in vlans)
    result = replay(config, *(from_core(flood(1), frame(C, EVERYONE, vlan)) for vlan in vlans))
    assert [bool(places(result, index)) for index in (0, 1)] == [delivered] * 2


@pytest.mark.parametrize("forwarder", [True, False])
def test_all_active_holds_back_only_floods_toward_the_site(forwarder):
    result = replay(dual_homed(forwarder=forwarder), ("dual", frame(A, EVERYONE)), BROADCAST,
                    ("one", frame(B, EVERYONE)), from_core(flood(1), frame(C, A)),
                    from_core(unicast(1), frame(C, A)), ("one", frame(B, A)))
    site = {"dual"} if forwarder else set()
    assert [places(result, index) for index in range(6)] == [
        {"one", flood(2) + "7", flood(3)}, {"one"} | site, FLOODS | site, site, {"dual"}, {"dual"}]


def test_an_alias_delivers_unicast_for_a_mac_that_it_has_not_seen():
    assert "dual" in places(replay(dual_homed(forwarder=False), from_core(unicast(1), frame(C, A))))


def test_a_single_active_standby_neither_sends_nor_takes():
    config = dual_homed(f"mac = {A} esi {ESI}", ALIASES[0], forwarder=False, mode="single-active")
    result = replay(config, ("dual", frame(A, EVERYONE)), BROADCAST, from_core(unicast(1), frame(C, A)),
                    from_core(unicast(1), frame(C, B)), ("one", frame(B, A)))
    assert [places(result, index) for index in range(5)] == [set(), {"one"}, set(), {"one"}, {unicast(2)}]


def test_a_single_active_forwarder_does_both():
    result = replay(dual_homed(forwarder=True, mode="single-active"), ("dual", frame(A, EVERYONE)), BROADCAST,
                    from_core(unicast(1), frame(C, A)))
    assert [places(result, index) for index in range(3)] == [
        {"one", flood(2) + "7", flood(3)}, {"one", "dual"}, {"dual"}]


@pytest.mark.parametrize("length, spelling", [("", "{}"), ("/64", "{}::")])
def test_the_argument_filters_its_own_segment_alone(length, spelling):
    config = (dual_homed(forwarder=True).replace(f"[sid {flood(1)}]", f"[sid {flood(1)}{length}]")
              .replace(flood(2), flood(2) + length) + port("second", "evi = 10", "segment = second")
              + section("segment second", f"esi = {OTHER_ESI}", "argument = 6"))

    def with_argument(pe, argument):
        return flood(pe)[:-1 if length else None] + spelling.format(argument)

    result = replay(config, *(from_core(with_argument(1, each), frame(C, EVERYONE)) for each in (5, 6, 9)),
                    ("dual", frame(A, EVERYONE)), ("second", frame(B, EVERYONE)))
    assert [places(result, index) for index in range(5)] == [
        {"one", "second"}, {"one", "dual"}, {"one", "dual", "second"},
        {"one", "second", with_argument(2, 7), flood(3)}, {"one", "dual", *FLOODS}]


def test_the_argument_also_stops_flooded_unicast():
    result = replay(dual_homed(f"mac = {A} port dual", forwarder=True),
                    from_core(flood(1), frame(B, A)), from_core(flood(1) + "5", frame(B, A)))
    assert (places(result, 0), places(result, 1)) == ({"dual"}, set())


def test_a_mac_from_a_segment_is_learned_behind_all_of_its_pes():
    sent = replay(dual_homed(forwarder=True), ("dual", frame(A, EVERYONE)))["core"]
    mark = next(each[IPv6].src for each in sent if each[IPv6].dst == flood(3)).split(":")[-1]
    heard = from_core(flood(1), frame(A, EVERYONE), unicast(2) + mark)
    result = replay(bridge(*ALIASES), heard, one=[frame(B, A, flow=flow) for flow in range(32)])
    assert set().union(*(places(result, index) for index in range(1, 33))) == {unicast(2), unicast(3)}
    assert places(replay(dual_homed(forwarder=False), heard, ("one", frame(B, A)))) == {"dual"}


def test_a_pe_whose_link_is_down_sends_by_its_peer():
    config = dual_homed(f"mac = {A} esi {ESI}", ALIASES[0], forwarder=True)
    result = replay(config.replace("[port dual]", "[port dual]\nenabled = no"), ("one", frame(B, A)))
    assert places(result) == {unicast(2)}


def polls(result, target):
    return [data[54:] for data in result.raw("core") if data[20] == 58 and data[54] == REQUEST
            and IPv6(data[14:54]).dst == target]


def follow(config, target, script, *probes):
    """Answer a poll for each code of the script, None for silence. Yields where each round's probes went.

    Replay is repeatable, so a first run tells the identifiers and sequence numbers to answer with.
    """
    asked = polls(replay(config, *START, ("core", NOTHING, POLL_INTERVAL * len(script))), target)
    assert len(asked) >= len(script)
    arrivals = list(START)
    for number, (poll, code) in enumerate(zip(asked, script)):
        reply = NOTHING if code is None else message("fd00::1", b"", target, REPLY, code, poll[4:8])
        arrivals.append(("core", reply, POLL_INTERVAL - 1e-4 * len(probes) if number else POLL_INTERVAL / 2))
        arrivals += [(*probe[:2], 1e-4) for probe in probes]
    result = replay(config, *arrivals)
    for first in range(len(START) + 1, len(arrivals), len(probes) + 1):
        yield [places(result, index) for index in range(first, first + len(probes))]


def test_polls_are_ethernet_a_d_objects():
    result = replay(dual_homed(ALIASES[1], forwarder=False).replace("argument 7", "rd 65000:2"),
                    *START, ("core", NOTHING, 0.9))
    assert [poll[8:] for poll in polls(result, flood(2))] == [extension(evpn_ad("65000:2", ESI, MAX_ET))] * 5
    assert [poll[8:] for poll in polls(result, unicast(3))] == [extension(evpn_ad("65000:3", ESI, 1))] * 5


# Each round is 200 ms, so the longest failover here is within a second of the last answer.
SCRIPTS = pytest.mark.parametrize("script, up", [
    ([PASSED, MISMATCH, MISMATCH, PASSED], "+--+"),
    ([PASSED, None, None, None, None, None, PASSED], "++++--+"),
    ([PASSED, None, None, PASSED, None, None, PASSED], "+++++++"),
    ([None] * 8, "++++++++"),
    ([MISMATCH, None, None, None, None], "-----"),
    ([PASSED, MISMATCH, 2, 1], "+---"),
], ids=["mismatch", "three misses", "two misses", "never answered", "mismatch then silence", "no pass"])


@SCRIPTS
def test_a_peer_leaves_the_election_until_it_passes(script, up):
    rounds = follow(dual_homed(forwarder=False), flood(2), script, BROADCAST)
    assert "".join("-" if "dual" in seen else "+" for (seen,) in rounds) == up


@SCRIPTS
def test_an_alias_loses_its_flows_until_it_passes_and_no_others_move(script, up):
    flows = [("one", frame(B, A, flow=flow)) for flow in range(16)]
    config = bridge(f"mac = {A} esi {ESI}", *ALIASES)
    (shared,) = follow(config, unicast(2), [PASSED], *flows)
    assert {unicast(2)} in shared and {unicast(3)} in shared
    assert list(follow(config, unicast(2), script, *flows)) == [
        shared if state == "+" else [{unicast(3)}] * len(flows) for state in up]


def test_a_single_active_standby_takes_over():
    rounds = follow(dual_homed(forwarder=False, mode="single-active"), flood(2), [PASSED, MISMATCH, PASSED],
                    ("dual", frame(A, EVERYONE)))
    assert ["one" in seen for (seen,) in rounds] == [False, True, False]
