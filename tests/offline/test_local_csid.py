"""Service SIDs that are local CSIDs (RFC 9800 5.2): other nodes reach them only behind this node's End."""

import pytest
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6
from scapy.layers.l2 import Ether

import evpn_frames as l2
from error_chain import Chain, both_families, encapsulated, only
from error_packets import EXPIRED, P2, PE1_SID, TOO_BIG, for_customer, from_core, probe, unwrap
from replay import replay
from validation_messages import PASSED, codes, request, vpn

LOCAL, END = "5f00:0:e000::", ["behavior = End", "flavors = next-csid"]
LOCATOR = l2.section("locator main", "prefix = 5f00:0:1::/48") + l2.section("sid 5f00:0:1::", *END)


@pytest.fixture
def chain():
    chain = Chain()
    chain.pe1[f"sid {LOCAL}"] = chain.pe1.pop(f"sid {PE1_SID}")
    chain.pe1["sid 5f00:0:1::"] = END
    return chain


@both_families
def test_the_outer_source_is_the_locator_and_the_function(chain, family):
    (sent,) = encapsulated(chain.pe1, probe(family))
    assert unwrap(sent)[0].source == "5f00:0:1:e000::"


@both_families
def test_the_cores_errors_come_back_and_are_relayed(chain, family):
    assert chain.send(probe(family, 3)).error() == for_customer(probe(family, 2), P2, 62, EXPIRED[family])
    error = chain.narrow(1400).send(probe(family, size=1400)).error()
    assert (error.kind, error.value) == (TOO_BIG[family], 1360)


def test_a_damaged_error_is_still_refused(chain):
    error = bytearray(from_core(*encapsulated(chain.pe1, probe(6, 3))))
    error[-1] ^= 0x10
    assert chain.pe1.replay(east=[bytes(error)]).drops == {"bad-checksum": 1}


def test_a_plain_ping_is_answered_from_the_address_that_was_asked(chain):
    answer = IPv6(only(chain.pe1.replay(east=[IPv6(src=P2, dst=PE1_SID) / ICMPv6EchoRequest()]), "east"))
    sent = answer[ICMPv6EchoReply].cksum
    del answer[ICMPv6EchoReply].cksum
    assert (answer.src, IPv6(bytes(answer)).cksum) == (PE1_SID, sent)


def test_without_an_end_of_its_block_it_stays_as_written(chain):
    chain.pe1["sid 5f01:0:1::"] = chain.pe1.pop("sid 5f00:0:1::")
    assert unwrap(*encapsulated(chain.pe1, probe(6)))[0].source == LOCAL


def test_the_vrfs_locator_chooses_among_ends(chain):
    chain.pe1["locator fast"], chain.pe1["sid 5f00:0:81::"] = ["prefix = 5f00:0:81::/48"], END
    chain.pe1["vrf red"].append("locator = fast")
    assert unwrap(*encapsulated(chain.pe1, probe(6)))[0].source == "5f00:0:81:e000::"


def test_validation_is_answered_at_the_routable_address():
    config = (l2.NODE + LOCATOR + l2.port("site", "vrf = red", "address = 192.0.2.1/24")
              + l2.section("vrf red", "rd = 65000:1")
              + l2.section(f"sid {LOCAL}", "behavior = End.DT46", "vrf = red"))
    assert codes(config, [request(PE1_SID, vpn("65000:1", "192.0.2.0/24"))]) == [PASSED]


def test_a_wire_sends_from_its_routable_address():
    config = (l2.NODE + LOCATOR + l2.port("one")
              + l2.section("vpws w", "port = one", f"sid = {l2.unicast(2)}")
              + l2.section(f"sid {LOCAL}", "behavior = End.DX2", "vpws = w"))
    (sent,) = replay(config, one=[l2.frame(l2.A, l2.B)])["core"]
    assert sent[IPv6].src == PE1_SID


def bridge(*lines):
    return LOCATOR + l2.bridge(*lines).replace(l2.unicast(1), LOCAL).replace(l2.flood(1), "5f00:0:e001::")


def test_an_evis_marked_source_takes_errors_and_frames():
    config, large = bridge(f"mac = {l2.B} sid {l2.unicast(2)}"), l2.frame(l2.A, l2.B, size=1450)
    (sent,) = replay(config, one=[large]).raw("core")
    assert Ether(sent)[IPv6].src == PE1_SID + "8000"
    back = l2.frame(l2.B, l2.A)
    result = replay(config, ("core", from_core(sent[14:], (2, 0), 1400)), ("one", large),
                    l2.from_core(PE1_SID, back))
    assert result.counters["path-mtu-learned"] == 1 and not result.raw("core")
    assert l2.deliveries(result) == {"one": bytes(back)}


@pytest.mark.parametrize("sid", ["5f00:0:1:e001:7::", "5f00:0:1:e001::7"])
def test_the_argument_of_a_flood_survives_the_shift(sid):
    config = (bridge() + l2.port("dual", "evi = 10", "segment = site")
              + l2.section("segment site", f"esi = {l2.ESI}", "argument = 7"))
    flooded = l2.frame(l2.B, l2.EVERYONE)
    result = replay(config, l2.from_core(sid, flooded), l2.from_core("5f00:0:1:e001::", flooded))
    assert [l2.places(result, index) for index in (0, 1)] == [{"one", "two"}, {"one", "two", "dual"}]
