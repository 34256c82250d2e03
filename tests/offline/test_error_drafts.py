"""Each packet in the illustrations of the relay draft (draft-varhal) and the tunneling draft (draft-ali)."""

import pytest

from error_chain import Chain
from error_packets import (
    CE1, DUMMY, EXPIRED, ICMPV6, IPV4, IPV6, P1, P2, PE1, PE1_SID, PE2, PE2_SID, Error, Outer, node_id,
    padded, probe, read_error, unwrap,
)

CARRIES = {4: IPV4, 6: IPV6}
KNOWN_AS = "203.0.113.9"
CASES = pytest.mark.parametrize("family, has_ipv4", [(6, False), (4, False), (4, True)],
                                ids=["ipv6", "ipv4-with-node-id", "ipv4-known-address"])


def time_exceeded(family, has_ipv4, node, hop_limit, about):
    if family == 4 and not has_ipv4:
        return Error(DUMMY, CE1[4], hop_limit, (11, 0), padded(about), objects=node_id(node))
    return Error(KNOWN_AS if has_ipv4 else node, CE1[family], hop_limit, EXPIRED[family], about)


def senders_and_packets(way):
    return [node for node, _ in way.sent], [packet for _, packet in way.sent]


@CASES
def test_relay_illustrations(family, has_ipv4):
    """draft-varhal 3.3 and 3.5."""
    chain = Chain("relay")
    if has_ipv4:
        chain.pe1["icmp"] = [f"map = {P2} {KNOWN_AS}"]
    senders, packets = senders_and_packets(chain.send(probe(family, hop_limit=3)))
    assert senders == ["pe1", "p1", "p2", "p1", "pe1"]
    pe1_out, p1_out, p2_out, p1_back, pe1_back = packets
    inner = probe(family, hop_limit=2)

    assert unwrap(pe1_out) == (Outer(PE1_SID, PE2_SID, 2, CARRIES[family]), inner)
    assert unwrap(p1_out) == (Outer(PE1_SID, PE2_SID, 1, CARRIES[family]), inner)
    assert read_error(p2_out) == Error(P2, PE1_SID, 64, (3, 0), p1_out)
    assert read_error(p1_back) == Error(P2, PE1_SID, 63, (3, 0), p1_out)
    assert read_error(pe1_back) == time_exceeded(family, has_ipv4, P2, 62, inner)


def test_plain_error_that_the_tunneling_draft_starts_from():
    """draft-ali 2. P1 does not tunnel and PE1 does not relay, so CE1 hears nothing."""
    chain = Chain("tunneling")
    del chain.p1["icmp"]
    way = chain.send(probe(6, hop_limit=2))
    senders, (pe1_out, p1_out) = senders_and_packets(way)
    assert senders == ["pe1", "p1"]
    assert unwrap(pe1_out) == (Outer(PE1, PE2_SID, 1, IPV6), probe(6, hop_limit=1))
    assert unwrap(p1_out)[0] == Outer(P1, PE1, 64, ICMPV6)
    assert read_error(p1_out) == Error(P1, PE1, 64, (3, 0), pe1_out)
    assert way.counters["pe1"] == {"relay-off": 1}


@CASES
@pytest.mark.parametrize("single_family_sids", [True, False], ids=["End.DT4-or-6", "End.DT46"])
def test_tunneling_illustrations(family, has_ipv4, single_family_sids):
    """draft-ali 3.1.1 and 3.2.1."""
    chain = Chain("tunneling")
    if has_ipv4:
        chain.p1["node"].append(f"address = {KNOWN_AS}")
    if single_family_sids:
        chain.pe1[f"sid {PE1_SID}"][0] = chain.pe2[f"sid {PE2_SID}/64"][0] = f"behavior = End.DT{family}"
    senders, packets = senders_and_packets(chain.send(probe(family, hop_limit=2)))
    assert senders == ["pe1", "p1", "p2", "pe2", "p2", "p1", "pe1"]
    pe1_out, p1_out, p2_out, pe2_out, _, _, pe1_back = packets
    inner = probe(family, hop_limit=1)

    def error(hop_limit):
        return time_exceeded(family, has_ipv4, P1, hop_limit, inner)

    def opened(packet):
        outer, payload = unwrap(packet)
        return outer, read_error(payload)

    assert unwrap(pe1_out) == (Outer(PE1, PE2_SID, 1, CARRIES[family]), inner)
    assert opened(p1_out) == (Outer(PE1, PE2_SID, 64, CARRIES[family]), error(64))
    assert opened(p2_out) == (Outer(PE1, PE2_SID, 63, CARRIES[family]), error(64))
    assert opened(pe2_out) == (Outer(PE2, PE1_SID, 62, CARRIES[family]), error(62))
    assert read_error(pe1_back) == error(59)
