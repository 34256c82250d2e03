"""The first inputs of fuzz_isis.c: neighbors come up and tell of a network with a LAN, or of two levels."""

import struct
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "net"))

import algorithm_bytes as flex  # noqa: E402
import isis_bytes as isis  # noqa: E402

MULTI_TOPOLOGY, PASSWORD, BOTH_LEVELS, LAN, SHA_KEY = 1, 2, 4, 8, 16
SECOND_PORT, SEAL, TOGGLE_PORT, SECOND_SENDER = 1, 2, 4, 16


def _in_topology(multi, tlv):
    """The TLV of topology 2 in place of a link or an IPv6 prefix (RFC 5120 7)."""
    kind = {22: 222, 236: 237, 27: 27}.get(tlv[0])
    return isis.tlv(kind, b"\0\2", tlv[4 if kind == 27 else 2:]) if multi and kind else tlv


def _algorithms(router, *neighbors):
    """A fragment that puts the router in algorithm 128, with one more link to each neighbor."""
    yield flex.capability(
        flex.takes_part(128, 255), flex.definition(128, flex.DELAY, isis.tlv(1, flex.words(2))),
        flex.definition(128, flex.DELAY, isis.tlv(3, flex.words(1, 0)), isis.tlv(4, b"\x80")),
        flex.definition(255, router % 3, priority=router))
    yield flex.flexible_locator(f"5f00:1:{router:x}::/48", 128)
    for neighbor in neighbors:
        ids = flex.link_ids(neighbor, router)
        values = flex.delay(router), flex.te_metric(neighbor), isis.tlv(3, flex.words(1))
        yield flex.link_with(neighbor, ids, flex.specific(flex.FLEX, *values), *values,
                             isis.tlv(14, bytes(8)), flex.specific(0, legacy=True))
        yield flex.srlgs(neighbor, neighbor, router, 1, router)
        yield flex.specific_srlgs(neighbor, flex.LFA, ids, 2)
    yield flex.ipv6_srlgs(neighbors[0], 3)


def _records(multi, password):
    contents = {
        isis.lsp_id(9): [isis.link(1), isis.link(11), isis.tlv(137, b"nine"), isis.prefix("10.9.0.0/16")],
        isis.lsp_id(10): [isis.link(1), isis.locator("5f00:0:a::/48"), isis.topologies(0, 2),
                          isis.link(11, 100, pseudonode=1, end_x="5f00:0:a:e011::", lan_neighbor=11),
                          isis.link(9, 500, end_x="5f00:0:a:e009::"), isis.depths(3, 3, 5),
                          isis.tlv(242, bytes(5), isis.tlv(20, bytes(range(8)))),
                          isis.locator("5f00:0:b::/48", 20, isis.READVERTISED)],
        isis.lsp_id(11): [isis.link(9), isis.link(11, 100, pseudonode=1), isis.locator("5f00:0:b::/48")],
        isis.lsp_id(11, fragment=1): [isis.prefix("fd00:b::/64"), isis.tlv(132, bytes([10, 9, 9, 11]))],
        isis.lsp_id(11, pseudonode=1): [isis.link(10, 0), isis.link(11, 0)],
        isis.lsp_id(9, fragment=2): _algorithms(9, 1, 10),
        isis.lsp_id(10, fragment=2): _algorithms(10, 1, 9),
        isis.lsp_id(1): [],
    }
    lsps = [isis.lsp(name, 7, *(_in_topology(multi and not name[6], tlv) for tlv in tlvs), password=password)
            for name, tlvs in contents.items()]
    for port, router in enumerate((9, 10)):
        tlvs = [isis.link_local(router), isis.tlv(132, bytes([10, 0, 0, router]))]
        tlvs += [isis.addresses(233, f"fd00:1::{router}")] + [isis.topologies(0, 2)] * multi
        yield port, 2, isis.hello(router, *tlvs, isis.three_way(isis.INITIALIZING, 1, port + 1),
                                  hold_time=3000, password=password)
    yield from ((0, 8, each) for each in lsps)
    yield SECOND_PORT, 20, isis.snp(isis.CSNP, 10, *lsps[:3], password=password)
    yield 0, 40, isis.snp(isis.PSNP, 9, lsps[-1], password=password)
    yield 0, 20, isis.lsp(isis.lsp_id(11, fragment=1), 7, lifetime=0, password=password)
    yield TOGGLE_PORT, 230, isis.lan_hello(9)


def _level_records(password):
    """Routers 8 and 9 are on a LAN of level 1, which 9 speaks for, and 10 is at level 2. Then 8 is lost."""
    def area_lsp(identifier, sequence, *tlvs, flags=1):
        return isis.lsp(identifier, sequence, *tlvs, password=password, kind=isis.L1_LSP, flags=flags)

    hears_us = [isis.tlv(1, isis.counted(b"\x49\0\1")), isis.tlv(6, bytes([2, 0, 0, 0, 0, 1]))]
    lan, pseudonode = isis.link(9, pseudonode=1), isis.lsp_id(9, pseudonode=1)
    for choice, router in ((0, 8), (SECOND_SENDER, 9)):
        yield choice, 2, isis.lan_hello(router, *hears_us, isis.link_local(router), level=1,
                                        password=password)
    yield SECOND_PORT, 2, isis.hello(10, isis.link_local(10), isis.three_way(isis.INITIALIZING, 1, 2),
                                     password=password)
    yield 0, 2, area_lsp(pseudonode, 1, *(isis.link(router, 0) for router in (1, 8, 9)))
    yield 0, 2, area_lsp(isis.lsp_id(8), 1, lan, isis.locator("5f00:0:8::/48"), isis.prefix("fd00::8/128"))
    yield 0, 2, area_lsp(isis.lsp_id(9), 1, lan, isis.locator("5f00:0:9::/48"),
                         isis.prefix("10.9.0.0/16", down=True), flags=3 | isis.ATTACHED)
    yield SECOND_PORT, 20, isis.lsp(isis.lsp_id(10), 1, isis.link(1), isis.locator("5f01:0:a::/48"),
                                    isis.prefix("5f01:0:b::/48", 0xfe000001, isis.UNREACHABLE),
                                    password=password)
    yield 0, 20, area_lsp(pseudonode, 2, *(isis.link(router, 0) for router in (1, 9)))
    yield 0, 130, area_lsp(isis.lsp_id(1, pseudonode=1), 5, isis.link(1, 0))


def _seed(settings, records):
    return bytes([settings]) + b"".join(struct.pack("!BBH", choice | SEAL, wait, len(pdu)) + pdu
                                        for choice, wait, pdu in records)


def isis_seeds():
    for settings in range(4):
        yield _seed(settings, _records(settings & MULTI_TOPOLOGY, "fuzz" if settings & PASSWORD else None))
    yield _seed(BOTH_LEVELS | LAN, _level_records(None))
    yield _seed(BOTH_LEVELS | LAN | SHA_KEY, _level_records((1, "sha256", "fuzz")))
