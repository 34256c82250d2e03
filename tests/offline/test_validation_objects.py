"""C-Types 1 to 5 at the responder (draft-liu-6man-icmp-verification 2.1)."""

import pytest

from validation_messages import (
    MALFORMED, MISMATCH, PASSED, adjacency, algorithm, assert_every_field_counts, behavior, codes, number,
    request, vpn,
)

NODE = """
[node]
address = fd00::1
router-id = 10.0.0.1
system-id = 0000.0000.0001
[validation]
enable = yes
allow = fd00::/64
[port core]
type = tap
address = fd00:12::1/64, 10.12.0.1/24
[port dead-core]
type = tap
enabled = no
address = fd00:13::1/64
[port site]
type = tap
vrf = red
address = 192.0.2.1/24, fd00:a::1/64
[port dead-site]
type = tap
enabled = no
vrf = red
address = 192.0.3.1/24
[vrf default]
route = ::/0 via fd00:12::2
[vrf red]
rd = 65000:1
route = 10.1.0.0/16 via 192.0.2.2
route = 0.0.0.0/0 via 192.0.2.2
route = fd00:a1::/48 via fd00:a::2
route = 10.2.0.0/16 sid 5f00:0:4:e000::
route = fd00:b::/64 sid 5f00:0:4:e000::
route = 10.3.0.0/16 via 192.0.3.2
route = 10.4.0.0/16 blackhole
route = 10.5.0.0/16 via 192.0.3.2
route = 10.5.0.0/16 via 192.0.2.2 backup
route = 10.6.0.0/16 sid 5f00:0:4:e000::
route = 10.6.0.0/16 via 192.0.2.2 backup
[vrf blue]
rd = 4200000000:7
route = 10.7.0.0/16 via 192.0.2.2 port site
[vrf nameless]
route = 10.7.0.0/16 via 192.0.2.2 port site
[locator flex]
prefix = 5f00:0:1::/48
algorithm = 128
igp = isis
[locator old]
prefix = 5f00:0:2::/48
algorithm = 128
igp = ospf
[locator plain]
prefix = 5f00:0:3::/48
[policy away]
segments = 5f00:0:9::
[evi 1]
[port wire]
type = tap
[vpws wire]
port = wire
"""
LINK = "End.X; nexthop = fd00:12::2"
SIDS = {
    "1:1": "End", "2:1": "End", "3:1": "End", "8:1": "End",
    "1:6": f"{LINK}; neighbor-system-id = 0000.0000.0002",
    "2:4": "End.X; nexthop = 10.12.0.2; neighbor-router-id = 10.0.0.2",
    "1:7": f"{LINK}; adjacency = unnumbered; local-id = 7; remote-id = 9",
    "1:8": f"{LINK}; adjacency = parallel",
    "1:9": "End.X; nexthop = fd00:13::2",
    "1:46": "End.DT46; vrf = red", "1:d4": "End.DT4; vrf = red", "1:d6": "End.DT6; vrf = red",
    "1:c4": "End.DX4; nexthop = 192.0.2.2; vrf = red", "1:c6": "End.DX6; nexthop = fd00:a::2; vrf = red",
    "1:b": "End.DT46; vrf = blue", "1:f": "End.DT46; vrf = nameless", "1:e": "End.T; vrf = red",
}
ISIS, OSPF = ("0000.0000.0001", "0000.0000.0002"), ("0a000001", "0a000002")


def sid(name):
    return f"5f00:0:{name}::"


def config(sids):
    return NODE + "".join(f"[sid {sid(name)}]\nbehavior = {keys}\n".replace("; ", "\n")
                          for name, keys in sids.items())


def code_points():
    """RFC 8986 10.2 and RFC 9800 12, as the keys of a SID."""
    flavors = ["", "psp", "usp", "psp usp", "usd", "psp usd", "usp usd", "psp usp usd"]
    for keys, firsts in (("End", (1, 28, 43, 47, 101, 128)), (LINK, (5, 32, 52, 56, 105, 132)),
                         ("End.T; vrf = red", (9, 36, 85, 89, 109, 136))):
        for row, csid in enumerate(("", "next-csid", "replace-csid")):
            for index, flavor in enumerate(flavors):
                words = f"{csid} {flavor}".strip()
                yield firsts[2 * row + index // 4] + index % 4, keys + (words and f"; flavors = {words}")
    for plain, replaced, keys in (
        (14, 114, "End.B6.Encaps; policy = away"), (27, 127, "End.B6.Encaps.Red; policy = away"),
        (16, 116, SIDS["1:c6"]), (17, 117, SIDS["1:c4"]), (18, 118, SIDS["1:d6"]), (19, 119, SIDS["1:d4"]),
        (20, 120, SIDS["1:46"]), (21, 121, "End.DX2; vpws = wire"), (22, 122, "End.DX2V; vpws = wire"),
        (23, 123, "End.DT2U; evi = 1"), (24, 124, "End.DT2M; evi = 1"),
    ):
        yield plain, keys
        yield replaced, f"{keys}; flavors = replace-csid"
    yield 93, "End.B6.Encaps; policy = away; flavors = next-csid"
    yield 94, "End.B6.Encaps.Red; policy = away; flavors = next-csid"


def test_every_behavior_answers_to_its_own_code_point_and_not_its_neighbors():
    points = dict(code_points())
    asked = [(point, other) for point in points for other in (point, point - 1, point + 1, 0xffff)]
    answers = codes(config({f"1:{point:x}": keys for point, keys in points.items()}),
                    [request(sid(f"1:{point:x}"), behavior(other)) for point, other in asked])
    assert dict(zip(asked, answers)) == {pair: PASSED if pair[0] == pair[1] else MISMATCH for pair in asked}


@pytest.mark.parametrize("name, thing, ignored", [
    ("1:46", behavior(20), []),
    ("1:1", algorithm(128, protocol=2), []),
    ("2:1", algorithm(128, protocol=1), ["protocol"]),
    ("1:6", adjacency(6, "fd00:12::1", "fd00:12::2", 2, ISIS), ["type", "protocol"]),
    ("2:4", adjacency(4, "10.12.0.1", "10.12.0.2", 1, OSPF), ["type", "protocol"]),
    ("1:7", adjacency(0, "0.0.0.7", "0.0.0.9"), ["protocol", "advertising", "receiving"]),
    ("1:46", vpn("65000:1", "192.0.2.0/24"), []),
    ("1:46", vpn("65000:1", "fd00:a1::/48"), []),
    ("1:b", vpn("4200000000:7", "10.7.0.0/16"), []),
], ids=["behavior", "isis", "ospf", "ipv6-link", "ipv4-link", "unnumbered", "vpn4", "vpn6", "four-octet-asn"])
def test_right_then_wrong_in_each_field(name, thing, ignored):
    assert_every_field_counts(config(SIDS), sid(name), thing, ignored)


LINK6 = adjacency(6, "fd00:12::1", "fd00:12::2")
CASES = {
    "behavior of a plain address": ("fd00::1", behavior(1), MISMATCH),
    "any IGP": ("1:1", algorithm(128), PASSED),
    "the other IGP": ("1:1", algorithm(128, protocol=1), MISMATCH),
    "default algorithm": ("3:1", algorithm(0), PASSED),
    "an IGP where the locator has none": ("3:1", algorithm(0, protocol=2), MISMATCH),
    "algorithm outside a locator": ("8:1", algorithm(0), MISMATCH),
    "adjacency by any IGP": ("1:6", LINK6, PASSED),
    "adjacency ignores nodes under any IGP": ("1:6", LINK6 | {"receiving": b"\xff" * 4}, PASSED),
    "adjacency by the other IGP": ("1:6", adjacency(6, "fd00:12::1", "fd00:12::2", 1, OSPF), MISMATCH),
    "adjacency backwards": ("1:6", adjacency(6, "fd00:12::2", "fd00:12::1"), MISMATCH),
    "adjacency of an End": ("1:1", LINK6, MISMATCH),
    "adjacency on a dead port": ("1:9", adjacency(6, "fd00:13::1", "fd00:13::2"), MISMATCH),
    "parallel": ("1:8", adjacency(1, "0.0.0.0", "0.0.0.0"), PASSED),
    "parallel where there is one link": ("1:6", adjacency(1, "0.0.0.0", "0.0.0.0"), MISMATCH),
    "numbered where it is not": ("1:7", adjacency(4, "0.0.0.7", "0.0.0.9"), MISMATCH),
    "IPv4 type with IPv6 ids": ("1:6", LINK6 | {"type": number(4)}, MALFORMED),
    "IS-IS with OSPF's ids": ("1:6", LINK6 | {"protocol": number(2)}, MALFORMED),
    "unknown adjacency type": ("1:6", LINK6 | {"type": number(5)}, MALFORMED),
    "unknown adjacency protocol": ("1:6", LINK6 | {"protocol": number(3)}, MALFORMED),
    "static route": ("1:46", vpn("65000:1", "10.1.0.0/16"), PASSED),
    "default route": ("1:46", vpn("65000:1", "0.0.0.0/0"), PASSED),
    "covered by a route": ("1:46", vpn("65000:1", "10.1.0.0/24"), MISMATCH),
    "covering a route": ("1:46", vpn("65000:1", "10.0.0.0/8"), MISMATCH),
    "IPv4 route into the core": ("1:46", vpn("65000:1", "10.2.0.0/16"), MISMATCH),
    "IPv6 route into the core": ("1:46", vpn("65000:1", "fd00:b::/64"), MISMATCH),
    "route on a dead port": ("1:46", vpn("65000:1", "10.3.0.0/16"), MISMATCH),
    "subnet of a dead port": ("1:46", vpn("65000:1", "192.0.3.0/24"), MISMATCH),
    "blackhole": ("1:46", vpn("65000:1", "10.4.0.0/16"), MISMATCH),
    "backup in use": ("1:46", vpn("65000:1", "10.5.0.0/16"), PASSED),
    "backup not in use": ("1:46", vpn("65000:1", "10.6.0.0/16"), MISMATCH),
    "SID of another VRF": ("1:b", vpn("65000:1", "10.1.0.0/16"), MISMATCH),
    "VRF without an RD": ("1:f", vpn("0:0", "10.7.0.0/16"), MISMATCH),
    "prefix at a plain address": ("fd00::1", vpn("65000:1", "10.1.0.0/16"), MISMATCH),
    "IPv4 prefix as C-Type 5": ("1:46", vpn("65000:1", "10.1.0.0/16") | {"c_type": 5}, MALFORMED),
} | {
    f"{prefix} at {SIDS[name].split(';')[0]}": (name, vpn("65000:1", prefix), code)
    for name, expected in {"1:d4": (PASSED, MISMATCH), "1:c4": (PASSED, MISMATCH), "1:d6": (MISMATCH, PASSED),
                           "1:c6": (MISMATCH, PASSED), "1:e": (MISMATCH, MISMATCH)}.items()
    for prefix, code in zip(("10.1.0.0/16", "fd00:a::/64"), expected)
}


@pytest.mark.parametrize("case", CASES)
def test_the_answer_comes_from_the_tables(case):
    name, thing, code = CASES[case]
    assert codes(config(SIDS), [request(name if "::" in name else sid(name), thing)]) == [code]


IN_ISIS = NODE.replace("10.12.0.1/24\n", "10.12.0.1/24\nisis = passive\n") + """
[port other]
type = tap
address = fd00:14::1/64
[isis]
area = 49.0001
"""


@pytest.mark.parametrize("text, target, thing, code", [
    (IN_ISIS, "fd00::1", algorithm(0), PASSED),
    (IN_ISIS, "fd00::1", algorithm(0, protocol=2), PASSED),
    (IN_ISIS, "fd00:12::1", algorithm(0, protocol=2), PASSED),
    (IN_ISIS + "announce = connected\n", "fd00:14::1", algorithm(0, protocol=2), PASSED),
    (IN_ISIS, "fd00:14::1", algorithm(0), MISMATCH),
    (IN_ISIS, "fd00::1", algorithm(128), MISMATCH),
    (IN_ISIS, "fd00::1", algorithm(0, protocol=1), MISMATCH),
    (NODE, "fd00::1", algorithm(0), MISMATCH),
], ids=["any IGP", "node", "port", "connected", "not announced", "another algorithm", "OSPF", "no IS-IS"])
def test_an_address_that_isis_announces_has_algorithm_0(text, target, thing, code):
    assert codes(text, [request(target, thing)]) == [code]
