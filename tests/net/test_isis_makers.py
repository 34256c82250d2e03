"""What other makers' routers say by default, from a scripted neighbor x.

    r1 has two links to x: eth1 with IPv4 and IPv6 addresses, and eth2 with none.
    r2 has one, eth4, with IPv4 and multi topology.
"""

import itertools

import pytest

import isis_bytes as isis
from harness import Plan, wait_for
from isis_bytes import (ANYCAST, EXTERNAL, INITIALIZING, READVERTISED, addresses, depths, hello, link,
                        link_local, locator, lsp, lsp_id, prefix, three_way, tlv, topologies)
from isis_labs import paths, router
from isis_neighbor import Neighbor

SEQUENCES = itertools.count(1)
BOTH = b"\x8e\xcc"
IP4 = addresses(132, "10.0.1.9")
NO_DEPTHS, DOMAIN_WIDE = tlv(242, bytes(5), tlv(25, bytes(2))), 1
# RFC 8986 10.2, RFC 9800 12
END_X_USD, END_X_USP_USD, END_X_NEXT_CSID_PSP_USD = 32, 34, 57


@pytest.fixture(scope="module")
def lab(start_module_lab):
    ports = {"eth1": "address = 10.0.1.1/24, 10.0.2.1/24, fd00:19::1/64", "eth2": ""}
    plan = Plan().host("x").router("r1", router(1, ports, "[validation]\nenable = yes\nallow = isis\n"))
    plan.router("r2", router(2, {"eth4": "address = 10.0.1.1/24"}, "topology = multi\n"))
    plan.link("x:eth1", "r1:eth1").link("x:eth2", "r1:eth2")
    return start_module_lab(plan.link("x:eth4", "r2:eth4"))


@pytest.fixture
def on(lab):
    """The neighbors by their ports, with no adjacency."""
    made = {port: Neighbor(lab["x"], lab["r2" if port == "eth4" else "r1"], port)
            for port in ("eth1", "eth2", "eth4")}
    for each in made.values():
        each.forget()
    yield made
    for each in made.values():
        each.wire.close()


def tell(neighbor, contents):
    """Floods these routers' LSPs, and gives the paths to a prefix of 9 once they have all been used."""
    sequence = next(SEQUENCES)
    contents = contents | {9: [*contents[9], prefix("fd00:9::/64", sequence)]}
    neighbor.say(*(lsp(lsp_id(number), sequence, *contents[number]) for number in sorted(contents)[::-1]))
    return wait_for(lambda: (found := paths(neighbor.router, "fd00:9::/64"))
                    and found[0]["metric"] == 10 + sequence and found, "the new LSPs to be used")


def chain(on, length, more=(), behavior=isis.END_X_PSP_USD):
    """r1's way round to 9 is 10, 11 and so on, and each of those links is so dear that it needs a segment."""
    on["eth1"].meet(9), on["eth2"].meet(10)
    # After so many flaps r1 holds its LSP back, and computes without a link that is not yet in it.
    wait_for(lambda: len(on["eth1"].router.ctl("show isis database r1")["lsps"][0].get("neighbors", [])) == 2,
             "both links to be in r1's LSP")
    numbers = range(10, 10 + length)
    contents = {9: [link(1), *(link(each, 1) for each in numbers)]}
    for number, following in zip(numbers, [*numbers[1:], 9]):
        contents[number] = [
            locator(f"5f00:0:{number}::/48"), tlv(137, b"n%d" % number), *more,
            link(following, 1000, end_x=f"5f00:0:{number}:e000::", behavior=behavior),
            link(number - 1 if number > 10 else 1, 1), *[link(9, 100000)] * (following != 9)]
    return contents


def repair_length(on, contents):
    return sum(len(path.get("segments", [])) for path in tell(on["eth1"], contents))


@pytest.mark.parametrize("length, announced, behavior, usable", [
    (5, [depths(4, 4, 0)], isis.END_X_PSP_USD, True),
    (5, [depths(3, 9, 9)], isis.END_X_PSP_USD, False),
    (4, [depths(3, 3, 5)], isis.END_X_PSP_USD, True),
    (4, [depths(9, 2, 9)], isis.END_X_PSP_USD, False),
    (4, [depths(3, 0, 3)], END_X_USD, True),
    (4, [depths(9, 9, 2)], END_X_USD, False),
    (4, [depths(3, 3, 0)], END_X_USP_USD, True),
    (4, [depths(9, 2, 9)], END_X_USP_USD, False),
    (5, [], isis.END_X_PSP_USD, True),
    (1, [NO_DEPTHS], isis.END_X_PSP_USD, True),
    (2, [NO_DEPTHS], isis.END_X_PSP_USD, False),
    (2, [depths(0, 0, 0, DOMAIN_WIDE)], isis.END_X_PSP_USD, False),
    (2, [depths(9, 9, 9, DOMAIN_WIDE), NO_DEPTHS], isis.END_X_PSP_USD, False),
    (2, [depths(1, 1, 1), depths(0, 0, 0, DOMAIN_WIDE)], isis.END_X_PSP_USD, True),
    (3, [NO_DEPTHS], END_X_NEXT_CSID_PSP_USD, True),
    (4, [NO_DEPTHS], END_X_NEXT_CSID_PSP_USD, False),
    (6, [depths(1, 1, 0)], END_X_NEXT_CSID_PSP_USD, True),
])
def test_a_repair_path_keeps_to_the_announced_depths(on, length, announced, behavior, usable):
    assert repair_length(on, chain(on, length, announced, behavior)) == length * usable


def test_each_segment_is_judged_by_its_own_router(on):
    contents = chain(on, 3)
    contents[10].append(depths(2, 0, 0))
    contents[11].append(depths(1, 2, 0))
    contents[12].append(NO_DEPTHS)
    assert repair_length(on, contents) == 3
    (shown,) = on["eth1"].router.ctl("show isis database n11")["lsps"]
    assert (shown["max_segments_left"], shown["max_end_pop"], shown["max_end_d"]) == (1, 2, 0)


@pytest.mark.parametrize("again, usable", [
    ([locator("5f00:0:10::/48", 50, READVERTISED), prefix("5f00:0:10::/48", 50, READVERTISED)], True),
    ([prefix("5f00:0:10::/48", 50, READVERTISED)], True),
    ([locator("5f00:0:10::/48", 50, EXTERNAL)], True),
    ([locator("5f00:0:10::/48", 50)], False),
    ([prefix("5f00:0:10::/48", 50, READVERTISED | ANYCAST)], False),
], ids=["both", "prefix", "external", "as its own", "anycast"])
def test_a_locator_belongs_to_the_router_that_originates_it(on, again, usable):
    contents = chain(on, 1)
    contents[9] += again
    assert repair_length(on, contents) == usable


def test_what_is_passed_on_from_level_1_is_routed_and_is_not_the_passers(on):
    contents, r1 = chain(on, 1), on["eth1"].router
    contents[10].append(prefix("fd00::10/128"))
    contents[9] += [tlv(137, b"n9"), prefix("10.7.7.7/32", 0, EXTERNAL), prefix("10.9.9.9/32")]
    for number in (10, 77):
        contents[9] += [locator(f"5f00:0:{number}::/48", 50, READVERTISED),
                        prefix(f"fd00::{number}/128", 50, READVERTISED)]
    tell(on["eth1"], contents)
    assert paths(r1, "5f00:0:77::/48") and paths(r1, "fd00::77/128")
    nodes = {node["name"]: (node["addresses"], node["locators"]) for node in r1.ctl("show topology")["nodes"]}
    assert (nodes["n9"], nodes["n10"]) == ((["10.9.9.9"], []), (["fd00::10"], ["5f00:0:10::/48"]))
    for number in (10, 77):
        r1.ctl(f"route add default fd00:a{number}::/64 sid 5f00:0:{number}:d::")
    findings = r1.ctl("audit vrf default", check=False)["findings"]
    named = {each["sid"]: each.get("node_name") for each in findings}
    for number in (10, 77):
        r1.ctl(f"route del default fd00:a{number}::/64")
    assert named == {"5f00:0:10:d::": "n10", "5f00:0:77:d::": None}


@pytest.mark.parametrize("given, chosen", [
    (["192.0.2.9"], "192.0.2.9"),
    (["0.0.0.0", "10.0.1.1", "192.0.2.9", "192.0.2.10"], "192.0.2.9"),
    ([*(f"192.0.2.{last}" for last in range(1, 63)), "10.0.2.9"], "10.0.2.9"),
], ids=["another subnet", "unusable ones first", "the last of 63"])
def test_any_ipv4_address_of_the_neighbor_will_do(on, given, chosen):
    neighbor = on["eth1"].meet(9, addresses(132, *given), protocols=BOTH)
    tell(neighbor, {9: [link(1), prefix("10.9.0.0/16")]})
    assert [path["via"] for path in paths(neighbor.router, "10.9.0.0/16")] == [chosen]
    assert "not routed" not in neighbor.state().get("last_error", "")


def test_our_hellos_give_every_address_of_the_port(on):
    heard = on["eth1"].hears(isis.HELLO, lambda pdu: True)
    assert addresses(132, "10.0.1.1", "10.0.2.1") in heard and addresses(233, "fd00:19::1") in heard


@pytest.mark.parametrize("port, tlvs, next_hops, linked, reason", [
    ("eth1", [IP4, topologies(0, 2)], {"ipv4"}, [0], "IPv6 in topology 2, and we have 'topology = single'"),
    ("eth2", [topologies(0, 2)], set(), [], "IPv6 in topology 2, and we have 'topology = single'"),
    ("eth4", [IP4], {"ipv4"}, [0], "IPv6 in a single topology, and we have 'topology = multi'"),
    ("eth4", [IP4, topologies(2)], {"ipv6"}, [2], "IPv4 is not routed here: the neighbor lacks topology 0"),
    ("eth1", [], {"ipv6"}, [0], "IPv4 is not routed here: the neighbor gives no IPv4 address"),
    ("eth2", [IP4], {"ipv6"}, [0], "the neighbor has an IPv4 address, and this port has none"),
    ("eth1", [addresses(132, "10.0.1.1")], {"ipv6"}, [0], "the neighbor's IPv4 address is ours"),
])
def test_an_adjacency_forms_for_what_is_shared_and_names_the_rest(on, port, tlvs, next_hops, linked, reason):
    def links():
        (own,) = neighbor.router.ctl("show isis database " + neighbor.router.name)["lsps"]
        return [each["topology"] for each in own["links"]]

    neighbor = on[port].meet(9, *tlvs, protocols=BOTH)
    state = neighbor.state()
    assert state["state"] == "up" and reason in state["last_error"]
    assert {family for family in ("ipv4", "ipv6") if f"{family}_next_hop" in state} == next_hops
    assert ("sid" in state) == ("ipv6" in next_hops)
    wait_for(lambda: links() == linked, linked)


def test_narrow_metrics_are_named_until_wide_ones_come(on):
    neighbor = on["eth2"].meet(9)
    narrow = tlv(2, b"\0", b"\x0a\x80\x80\x80", lsp_id(1)[:7])
    neighbor.say(lsp(lsp_id(9), next(SEQUENCES), narrow))
    neighbor.is_told("the neighbor sends only narrow metrics")
    assert neighbor.router.ctl("show isis database 0000.0000.0009")["lsps"][0]["narrow_metrics"]
    tell(neighbor, {9: [narrow, link(1)]})
    assert "narrow" not in neighbor.state().get("last_error", "")


def test_a_short_lifetime_is_not_passed_on(on):
    near, far = on["eth1"].meet(9), on["eth2"].meet(10)
    near.say(lsp(lsp_id(70), 1, lifetime=2))
    assert int.from_bytes(far.hears(isis.LSP, lambda pdu: pdu[12:20] == lsp_id(70))[10:12]) > 1100


@pytest.mark.parametrize("pdu, destination", [
    (hello(8, link_local(8)), "01005e900002"),
    (hello(8, link_local(8), tlv(7, b"\0\1\0\0")), "01005e900003"),
    (hello(8, link_local(8), tlv(7, b"\0\1\0\0")), isis.ALL_INTERMEDIATE_SYSTEMS),
    (lsp(lsp_id(88), 1, tlv(7, b"\0\1\0\0")), isis.ALL_INTERMEDIATE_SYSTEMS),
    (bytes.fromhex("821401000400 1e00000a 49000100000000000800"), isis.ALL_INTERMEDIATE_SYSTEMS),
], ids=["level 1 group", "level 2 group", "hello with an instance", "LSP with an instance", "ES-IS"])
def test_other_instances_and_protocols_are_ignored(on, pdu, destination):
    neighbor = on["eth2"].meet(9)
    malformed = neighbor.counter("isis-malformed")
    neighbor.is_dropped(pdu, "not-for-us", destination=destination)
    neighbor.is_dropped(lsp(lsp_id(88), 0), "isis-malformed")
    assert neighbor.counter("isis-malformed") == malformed + 1
    assert (neighbor.state()["state"], neighbor.state()["system_id"]) == ("up", "0000.0000.0009")
    assert "0000.0000.0058" not in neighbor.router.ctl_text("show isis database").stdout


@pytest.mark.parametrize("destination", ["0180c2000014", "0180c2000015"])
def test_the_groups_of_both_levels_are_heard(on, destination):
    on["eth2"].wire.send(isis.framed(hello(9, link_local(9), three_way(INITIALIZING)), destination))
    wait_for(lambda: on["eth2"].state()["state"] == "up", "the adjacency")


@pytest.mark.parametrize("given, passing", [
    ([addresses(233, "fd00:19::9", "fd00:99::9")], {"fd00:19::9", "fd00:99::9", "fe80::9"}),
    ([], {"fd00:19::9", "fd00:19::8", "fe80::9"}),
], ids=["listed", "not listed"])
def test_an_end_x_is_validated_by_the_addresses_of_its_link(on, given, passing):
    def passes(words):
        return neighbor.router.ctl(f"validate {neighbor.state()['sid']} adjacency {words}",
                                   check=False)["code"] == 0

    neighbor = on["eth1"].meet(9, *given)
    tell(neighbor, {9: [link(1)]})
    remotes = ("fd00:19::9", "fd00:19::8", "fd00:19::1", "fd00:99::9", "fe80::9", "fe80::8")
    assert {each for each in remotes if passes(f"local fd00:19::1 remote {each}")} == passing
    assert passes("local fd00:19::1 remote fd00:19::9 from 0000.0000.0001 to 0000.0000.0009")
    assert not passes("local fd00:19::1 remote fd00:19::9 from 0000.0000.0001 to 0000.0000.0008")
    assert not passes("local fd00:19::2 remote fd00:19::9")
