"""Link attributes and flexible algorithms in IS-IS, laid out from RFC 5305, 5307, 8570, 9350 and 9479."""

import ipaddress
import struct

from isis_bytes import counted, lsp_id, tlv

IGP, DELAY, TE = range(3)
EXCLUDE, INCLUDE_ANY, INCLUDE_ALL, FLAGS, EXCLUDE_SRLG = range(1, 6)
RSVP, POLICY, LFA, FLEX = 0x80, 0x40, 0x20, 0x10


def words(*values: int) -> bytes:
    return struct.pack(f"!{len(values)}I", *values)


def definition(algorithm: int, metric: int, *subs: bytes, priority: int = 128, calculation: int = 0) -> bytes:
    return tlv(26, bytes([algorithm, metric, calculation, priority]), *subs)


def takes_part(*algorithms: int) -> bytes:
    return tlv(19, bytes([0, *algorithms]))


def capability(*subs: bytes, flags: int = 0) -> bytes:
    return tlv(242, bytes([10, 9, 9, 9, flags]), *subs)


def mask(applications: int, legacy: bool = False) -> bytes:
    """With no application it has the length zero, and is for all."""
    bits = bytes([applications] if applications else [])
    return bytes([0x80 * legacy | len(bits), 0]) + bits


def specific(applications: int, *subs: bytes, legacy: bool = False) -> bytes:
    return tlv(16, mask(applications, legacy), *subs)


def delay(least: int) -> bytes:
    return tlv(34, words(least, least))


def te_metric(metric: int) -> bytes:
    return tlv(18, metric.to_bytes(3, "big"))


def link_ids(local: int, remote: int) -> bytes:
    return tlv(4, words(local, remote))


def link_with(router: int, *subs: bytes, metric: int = 10) -> bytes:
    return tlv(22, lsp_id(router)[:7], metric.to_bytes(3, "big"), counted(*subs))


def srlgs(router: int, local: int, remote: int, *groups: int, numbered: bool = False) -> bytes:
    return tlv(138, lsp_id(router)[:7], bytes([numbered]), words(local, remote, *groups))


def ipv6_srlgs(router: int, *groups: int) -> bytes:
    """RFC 6119 4.4, with the addresses of both ends."""
    return tlv(139, lsp_id(router)[:7], b"\1", bytes(32), words(*groups))


def specific_srlgs(router: int, applications: int, ids: bytes, *groups: int, legacy: bool = False) -> bytes:
    return tlv(238, lsp_id(router)[:7], mask(applications, legacy), counted(ids), words(*groups))


def flexible_locator(text: str, algorithm: int) -> bytes:
    network = ipaddress.ip_network(text)
    return tlv(27, struct.pack("!HIBBB", 0, 0, 0, algorithm, network.prefixlen),
               network.network_address.packed[:network.prefixlen // 8], counted())
