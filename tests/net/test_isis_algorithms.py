"""Flexible algorithms on the wire: what r1 says, and what it makes of a scripted neighbor, router 9."""

import itertools

import pytest

from algorithm_bytes import (DELAY, EXCLUDE, EXCLUDE_SRLG, FLAGS, FLEX, IGP, INCLUDE_ALL, INCLUDE_ANY, LFA,
                             POLICY, RSVP, TE, capability, definition, delay, flexible_locator, ipv6_srlgs,
                             link_ids, link_with, specific, specific_srlgs, srlgs, takes_part, te_metric,
                             words)
from harness import Plan, wait_for
from isis_bytes import LSP, link, lsp, lsp_id, prefix, tlv
from isis_labs import paths, router
from isis_neighbor import Neighbor

SEQUENCES = itertools.count(1)
FAR = "5f00:1:10::/48"
ALGORITHMS = [128, *range(249, 256)]
PORT = "delay = 1000\nte-metric = 66051\naffinity = 2, 33\nsrlg = 7, 4294967295"


@pytest.fixture(scope="module")
def neighbor(start_module_lab):
    rules = "metric = te\nexclude = 255\ninclude-any = 0, 33\ninclude-all = 2\npriority = 9\n"
    more = "".join(f"[locator a{each}]\nprefix = 5f00:{each}:1::/48\nalgorithm = {each}\n"
                   f"[algorithm {each}]\n{rules * (each > 128)}" for each in ALGORITHMS)
    plan = Plan().host("x").router("r1", router(1, {"eth1": PORT}, more)).link("x:eth1", "r1:eth1")
    lab = start_module_lab(plan)
    return Neighbor(lab["x"], lab["r1"], "eth1").meet(9)


def tell(neighbor, *tlvs, subs=(specific(FLEX, delay(50)),), later=(), far=capability(takes_part(128))):
    """Router 10 lies behind 9, by a link with `subs`. Gives the metric of 10's locator in algorithm 128."""
    sequence = next(SEQUENCES)
    neighbor.say(lsp(lsp_id(10), sequence, link(9), far, flexible_locator(FAR, 128)),
                 lsp(lsp_id(9, fragment=1), sequence, *later),
                 lsp(lsp_id(9), sequence, link(1), link_with(10, *subs), capability(takes_part(128)), *tlvs,
                     prefix("fd00:9::/64", sequence)))
    wait_for(lambda: [path["metric"] for path in paths(neighbor.router, "fd00:9::/64")] == [10 + sequence],
             "the new LSPs to be used")
    return next((path["metric"] for path in paths(neighbor.router, FAR)), None)


def described(neighbor, number):
    return next(each for each in neighbor.router.ctl("show topology")["nodes"]
                if each["system_id"] == f"0000.0000.{number:04x}")


def test_our_tlvs_are_as_the_rfcs_lay_them_out(neighbor):
    tell(neighbor, capability(definition(128, DELAY)))
    wait_for(lambda: described(neighbor, 1).get("algorithms") == ALGORITHMS, "r1 to take part")
    (own,) = described(neighbor, 1)["links"]
    assert [sid["algorithm"] for sid in own["sids"]] == [0, *ALGORITHMS]
    rules = tlv(EXCLUDE, bytes(28), b"\x80\0\0\0"), tlv(INCLUDE_ANY, words(1, 2)), tlv(INCLUDE_ALL, words(4))
    ids, uses = (own["local_id"], own["remote_id"]), POLICY | LFA | FLEX
    wanted = {takes_part(*ALGORITHMS), *(definition(each, TE, *rules, priority=9) for each in ALGORITHMS[1:]),
              link_ids(*ids) + specific(uses, tlv(14, words(4, 2)), te_metric(0x010203), delay(1000)),
              srlgs(9, *ids, 7, 0xffffffff), specific_srlgs(9, uses, link_ids(*ids), legacy=True)}

    def completes(pdu):
        wanted.difference_update({each for each in wanted if each in pdu})
        return not wanted

    neighbor.hears(LSP, completes)


@pytest.mark.parametrize("subs, cost", [
    ([specific(FLEX, delay(50))], 50),
    ([specific(FLEX, delay(0x80000032), delay(7)), specific(FLEX, delay(8))], 50),
    ([specific(0, delay(7)), specific(RSVP | FLEX, delay(50))], 50),
    ([specific(0, delay(50)), specific(POLICY, delay(7))], 50),
    ([delay(50), specific(FLEX, delay(7)), specific(FLEX, legacy=True)], 50),
    ([delay(50)], None),
    ([specific(POLICY | LFA, delay(50))], None),
    ([specific(0, delay(50)), specific(FLEX, te_metric(5))], None),
    ([tlv(16, bytes([9, 0, FLEX]), bytes(8), delay(50))], None),
    ([specific(FLEX, tlv(34, words(50)))], None),
    ([specific(FLEX, delay(50), tlv(3, words(1 << 31)))], None),
    ([specific(FLEX, delay(50), tlv(14, words(1 << 31, *[0] * 8, 1)))], None),
    ([specific(FLEX, delay(50), tlv(14, words(0, 1 << 31)))], 50),
], ids=["plain", "the first counts", "named before all", "for all", "legacy flag", "legacy alone",
        "another use", "not mixed", "long mask", "short value", "group", "extended group", "another group"])
def test_only_the_attributes_for_algorithms_count(neighbor, subs, cost):
    rule = capability(definition(128, DELAY, tlv(EXCLUDE, words(1 << 31))))
    assert tell(neighbor, rule, subs=subs) == (cost and 1000 + cost)


def test_a_link_with_no_te_metric_and_a_router_that_takes_no_part_are_left_out(neighbor):
    rule = capability(definition(128, TE))
    assert tell(neighbor, rule, subs=[specific(FLEX, te_metric(5))]) == 66051 + 5
    assert tell(neighbor, rule) is None
    assert tell(neighbor, rule, subs=[specific(FLEX, te_metric(5))], far=capability(takes_part(129))) is None


@pytest.mark.parametrize("announced, reason", [
    (capability(definition(128, 3)), "metric type 3"),
    (capability(definition(128, IGP, calculation=1)), "calculation type 1"),
    (capability(definition(128, IGP, tlv(EXCLUDE_SRLG, words(1)))), "(sub-TLV 5)"),
    (capability(definition(128, IGP, tlv(99))), "(sub-TLV 99)"),
    (capability(definition(128, IGP, tlv(FLAGS, b"\x80\x80"))), "a flag"),
    (capability(definition(128, IGP, tlv(EXCLUDE, bytes(32), words(1)))), "an affinity above 255"),
    (capability(definition(128, IGP, tlv(EXCLUDE, words(1)), tlv(EXCLUDE, words(1)))), "no router in reach"),
    (capability(definition(128, IGP, tlv(EXCLUDE, b"\1"))), "no router in reach"),
    (capability(definition(128, IGP), flags=1), "no router in reach"),
], ids=["metric", "calculation", "srlg", "unknown", "flag", "affinity", "twice", "short", "domain-wide"])
def test_a_definition_that_cannot_be_met_is_left_with_the_reason(neighbor, announced, reason):
    assert tell(neighbor, capability(definition(128, IGP, tlv(FLAGS, b"\x80")))) == 20
    assert tell(neighbor, announced) is None
    alarms = neighbor.router.ctl("show alarms")["alarms"]
    (alarm,) = (each for each in alarms if each["kind"] == "algorithm-left")
    assert alarm["subject"] == "128" and reason in alarm["text"]


def test_the_parts_of_a_definition_are_joined_and_the_first_counts(neighbor):
    first = capability(definition(128, DELAY, tlv(EXCLUDE, words(1))))
    assert tell(neighbor, first, later=[capability(definition(128, IGP, tlv(EXCLUDE, words(4))))]) == 1050
    assert tell(neighbor, first, later=[capability(definition(128, IGP, tlv(INCLUDE_ALL, words(4))))]) is None


def test_risk_groups_are_read_in_each_form_and_from_any_fragment(neighbor):
    tell(neighbor, srlgs(10, 5, 6, 1), srlgs(10, 4, 6, 99), srlgs(11, 5, 6, 99), subs=[link_ids(5, 6)],
         later=[srlgs(10, 0x0a000001, 0x0a000002, 2, 1, numbered=True), ipv6_srlgs(10, 3),
                specific_srlgs(10, LFA, link_ids(5, 6), 4),
                specific_srlgs(10, LFA, link_ids(5, 6), 99, legacy=True)])
    assert [each.get("srlgs") for each in described(neighbor, 9)["links"]] == [None, [1, 2, 3, 4]]
