"""Levels and keys against scripted neighbors, whose octets are laid out from the RFCs, and the lab levels.

    r1 runs both levels. x plays router 8 of its area on eth1, and router 9 of level 2 on eth2.
    r2 has a key of each algorithm, and x plays its neighbor on eth3.
"""

import contextlib
import itertools

import pytest

import isis_bytes as isis
from harness import Plan, addresses, wait_for
from isis_bytes import L1_LSP, LSP, READVERTISED, UNREACHABLE, link, locator, lsp, lsp_id, prefix
from isis_labs import paths, router
from isis_neighbor import Neighbor

SEQUENCES = itertools.count(1)
BORDER = "level = 1-2\nsummary = 5f00:1::/32\nleak = 5f00:9::/32, 10.9.0.0/16\nannounce-unreachable = yes\n"
# The secrets of 40 octets are longer than the first three digests, and shorter than a block.
KEYS = [(300 + bits, f"sha{bits}", f"{bits:040}") for bits in (256, 1, 224, 384, 512)]
LOST = 0xfe000001


@pytest.fixture(scope="module")
def lab(start_module_lab):
    keys = "".join(f"key = {number} hmac-sha-{name[3:]} {secret}\n" for number, name, secret in KEYS)
    plan = Plan().host("x").router("r2", router(2, {"eth3": ""}, keys))
    plan.router("r1", router(1, {"eth1": "", "eth2": "address = 10.0.0.1/24"}, BORDER))
    plan.link("x:eth1", "r1:eth1").link("x:eth2", "r1:eth2")
    return start_module_lab(plan.link("x:eth3", "r2:eth3"))


@contextlib.contextmanager
def neighbor(lab, name, port):
    made = Neighbor(lab["x"], lab[name], port)
    with contextlib.closing(made.wire):
        made.forget()
        yield made


@pytest.fixture
def area(lab):
    with neighbor(lab, "r1", "eth1") as made:
        yield made.meet(8, levels=1)


@pytest.fixture
def backbone(lab):
    with neighbor(lab, "r1", "eth2") as made:
        yield made.meet(9, isis.addresses(132, "10.0.0.9"), levels=2)


def in_area(*tlvs):
    return lsp(lsp_id(8), next(SEQUENCES), link(1), *tlvs, kind=L1_LSP, flags=1)


def in_backbone(*tlvs):
    return lsp(lsp_id(9), next(SEQUENCES), link(1), *tlvs)


def has_entries(*tlvs):
    """Entries of one kind share a TLV, so only the values are looked for."""
    return lambda pdu: all(each[4 if each[0] == 27 else 2:] in pdu for each in tlvs)


def test_a_locator_goes_up_with_its_sid_and_what_came_down_does_not(area, backbone):
    area.say(in_area(locator("5f00:8::/48", 5), prefix("fd00::8/128", 1), prefix("fd00:d::/64", down=True)))
    passed = backbone.hears(LSP, has_entries(locator("5f00:8::/48", 15, READVERTISED),
                                             prefix("fd00::8/128", 11, READVERTISED)))
    assert paths(area.router, "fd00:d::/64") and bytes.fromhex("40fd00000d") not in passed


def test_a_leak_comes_down_with_the_bit_and_the_router_is_attached(area, backbone):
    backbone.say(in_backbone(locator("5f00:9::/48"), prefix("10.9.1.0/24", 2), prefix("fd00::9/128")))
    area.hears(L1_LSP, lambda pdu: pdu[12:20] == lsp_id(1) and pdu[26] == 3 | isis.ATTACHED)
    passed = area.hears(L1_LSP, has_entries(locator("5f00:9::/48", 10, READVERTISED, down=True),
                                            prefix("10.9.1.0/24", 12, READVERTISED, down=True)))
    assert bytes.fromhex("80fd00") not in passed


def test_a_locator_that_a_summary_hides_is_announced_as_unreachable(area, backbone):
    area.say(in_area(locator("5f00:1:8::/48", 3), locator("5f00:1:9::/48", 7)))
    summary = backbone.hears(LSP, has_entries(prefix("5f00:1::/32", 13, READVERTISED)))
    assert bytes.fromhex("305f000001") not in summary
    area.say(in_area(locator("5f00:1:8::/48", 3)))
    backbone.hears(LSP, has_entries(prefix("5f00:1:9::/48", LOST, READVERTISED | UNREACHABLE)))


def test_only_the_flag_with_a_metric_beyond_any_path_means_unreachable(area, backbone):
    backbone.say(in_backbone(prefix("fd00:1::/64", LOST + 5, UNREACHABLE), prefix("fd00:2::/64", LOST),
                             locator("5f00:3::/48", LOST, UNREACHABLE),
                             prefix("fd00:4::/64", 1, UNREACHABLE)))
    area.hears(L1_LSP, has_entries(prefix("fd00:1::/64", LOST + 5, READVERTISED | UNREACHABLE, down=True)))
    assert [[path["kind"] for path in paths(area.router, each)]
            for each in ("fd00:1::/64", "fd00:2::/64", "5f00:3::/48", "fd00:4::/64")
            ] == [["unreachable"], [], ["unreachable"], ["via"]]


@pytest.mark.parametrize("key", KEYS, ids=[name for _, name, _ in KEYS])
def test_each_key_is_accepted_and_the_first_signs(lab, key):
    with neighbor(lab, "r2", "eth3") as x:
        x.meet(9, password=key)
        own = bytearray(x.hears(isis.CSNP, lambda pdu: True))
        blank, sign = isis.signature(KEYS[0])
        digest, own[38:70] = own[38:70], blank[3:]
        assert own[33:70] == isis.tlv(10, blank) and digest == sign(own)
        name = f"by-{key[1]}"
        x.say(lsp(lsp_id(9), next(SEQUENCES), isis.tlv(137, name.encode()), password=key))
        wait_for(lambda: x.state()["neighbor"] == name, "the LSP")
        for wrong in ((7, *key[1:]), (*key[:2], "other"), key[2]):
            x.is_dropped(lsp(lsp_id(9), next(SEQUENCES), password=wrong), "isis-bad-password")


def test_the_lab_carries_a_trace_across_its_areas_and_drops_a_lost_pe(start_lab):
    lab = start_lab(Plan.shipped("levels"))

    def far_sids():
        return {route["sid"][:8] for route in lab["pe1"].ctl("show routes vrf red origin bgp")["routes"]}

    wait_for(lambda: far_sids() == {"5f00:2:2", "5f00:2:3"}, "both PEs", 30)
    wait_for(lambda: lab["ce1"].ping("fd00:b::9", wait=0.3), "the VPN")
    lab["pe2"].run("ip link set eth1 down")
    wait_for(lambda: far_sids() == {"5f00:2:3"}, "pe2 to be dropped")
    assert {peer["state"] for peer in lab["p1"].ctl("show bgp")["peers"]} == {"established"}
    way = ["fd00:a::1", "fd00:1::11", "fd00::10", "fd00:2::12", "fd00:b::3", "fd00:b::9"]
    wait_for(lambda: addresses(lab["ce1"].traceroute(way[-1], wait=0.5)) == way, way)
