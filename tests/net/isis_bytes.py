"""IS-IS PDUs, laid out from RFC 1142 9 and the RFCs of each TLV. A router is the number in its system id."""

import hashlib
import hmac
import ipaddress
import struct

from scapy.utils import fletcher16_checkbytes

UP, INITIALIZING, DOWN = range(3)
HELLO, L1_LSP, LSP, CSNP, PSNP = 17, 18, 20, 25, 27
LLC = b"\xfe\xfe\x03"
END_PSP_USD, END_X_PSP_USD = 29, 33
ALL_INTERMEDIATE_SYSTEMS = "09002b000005"
EXTERNAL, READVERTISED, ANYCAST, UNREACHABLE = 0x80, 0x40, 0x08, 0x04
ATTACHED = 0x08
SID_STRUCTURE = bytes([1, 4, 32, 16, 16, 0])


def tlv(kind, *parts):
    value = b"".join(parts)
    return bytes([kind, len(value)]) + value


def counted(*parts):
    return tlv(0, *parts)[1:]


def system(router):
    return router.to_bytes(6, "big")


def lsp_id(router, pseudonode=0, fragment=0):
    return system(router) + bytes([pseudonode, fragment])


def signature(password):
    """The value of TLV 10 before its digest is made, and how that is made.

    `password` is a text for RFC 5304, or an id, a hash's name and a secret for RFC 5310 3.3.
    """
    if isinstance(password, str):
        return b"\x36" + bytes(16), lambda pdu: hmac.digest(password.encode(), pdu, "md5")
    number, name, secret = password
    hashed = hashlib.new(name, secret.encode()).digest()
    key = hashed if len(secret) > len(hashed) else secret.encode().ljust(len(hashed), b"\0")
    filling = bytes.fromhex("878fe1f3") * (len(hashed) // 4)
    return struct.pack("!BH", 3, number) + filling, lambda pdu: hmac.digest(key, pdu, name)


def _pdu(kind, before_length, after_length, tlvs, password):
    header_length = 10 + len(before_length + after_length)
    value, sign = signature(password) if password else (b"", None)
    body = (tlv(10, value) if password else b"") + b"".join(tlvs)
    pdu = bytearray(bytes([0x83, header_length, 1, 0, kind, 1, 0, 0]) + before_length
                    + struct.pack("!H", header_length + len(body)) + after_length + body)
    if password:
        digest, end = sign(pdu), header_length + 2 + len(value)
        pdu[end - len(digest):end] = digest
    return pdu


def three_way(state, neighbor=None, neighbor_circuit=0):
    far_end = system(neighbor) + struct.pack("!I", neighbor_circuit) if neighbor else b""
    return tlv(240, struct.pack("!BI", state, 1), far_end)


def link_local(router):
    return tlv(232, ipaddress.ip_address(f"fe80::{router:x}").packed)


def topologies(*numbers):
    return tlv(229, *(struct.pack("!H", number) for number in numbers))


def hello(router, *tlvs, levels=2, hold_time=600, password=None, padded=0, protocols=b"\x8e"):
    def build(padding):
        return _pdu(HELLO, bytes([levels]) + system(router) + struct.pack("!H", hold_time), b"\1",
                    [tlv(129, protocols), tlv(1, counted(b"\x49\0\1")), *tlvs, *padding], password)

    room = max(0, padded - len(build([])))
    return bytes(build([tlv(8, bytes(min(200, room - at) - 2)) for at in range(0, room, 200)]))


def lan_hello(router, *tlvs, level=2, priority=64, password=None):
    return bytes(_pdu(14 + level, bytes([level]) + system(router) + b"\0\x1e",
                      bytes([priority]) + system(router) + b"\1", tlvs, password))


def lsp(identifier, sequence, *tlvs, lifetime=1200, password=None, kind=LSP, flags=3):
    pdu = _pdu(kind, b"", struct.pack("!H8sIHB", 0, identifier, sequence, 0, flags), tlvs, password)
    pdu[10:12] = struct.pack("!H", lifetime)
    pdu[24:26] = fletcher16_checkbytes(bytes(pdu[12:]), 12)
    return bytes(pdu)


def snp(kind, router, *lsps, password=None):
    covered = bytes(8) + b"\xff" * 8 if kind == CSNP else b""
    entries = tlv(9, *(each[10:26] for each in lsps))
    return bytes(_pdu(kind, b"", system(router) + b"\0" + covered, [entries], password))


def _sid(code_point, address):
    return struct.pack("!H", code_point) + ipaddress.ip_address(address).packed + counted(SID_STRUCTURE)


def link(router, metric=10, pseudonode=0, end_x=None, lan_neighbor=None, behavior=END_X_PSP_USD):
    head = (44, system(lan_neighbor)) if lan_neighbor else (43,)
    subs = [tlv(*head, bytes(3), _sid(behavior, end_x))] if end_x else []
    return tlv(22, lsp_id(router, pseudonode)[:7], metric.to_bytes(3, "big"), counted(*subs))


def _prefix(text):
    network = ipaddress.ip_network(text)
    return bytes([network.prefixlen]) + network.network_address.packed[:(network.prefixlen + 7) // 8]


def _attributes(flags):
    return tlv(4, bytes([flags])) if flags else b""


def prefix(text, metric=0, flags=0, down=False):
    subs = counted(_attributes(flags)) if flags else b""
    if ":" in text:
        return tlv(236, struct.pack("!IB", metric, 0x20 * bool(flags) | 0x80 * down), _prefix(text), subs)
    length, *octets = _prefix(text)
    control = length | 0x40 * bool(flags) | 0x80 * down
    return tlv(135, struct.pack("!IB", metric, control), bytes(octets), subs)


def locator(text, metric=0, flags=0, down=False):
    end = tlv(5, b"\0", _sid(END_PSP_USD, text.split("/")[0]))
    head = struct.pack("!HIBB", 0, metric, 0x80 * down, 0)
    return tlv(27, head, _prefix(text), counted(_attributes(flags), end))


def depths(segments_left, end_pop, end_d, flags=0):
    return tlv(242, bytes([10, 9, 9, 9, flags]), tlv(23, bytes([41, segments_left, 42, end_pop, 45, end_d])))


def addresses(kind, *texts):
    return tlv(kind, *(ipaddress.ip_address(text).packed for text in texts))


def framed(pdu, destination=ALL_INTERMEDIATE_SYSTEMS):
    length = len(LLC + pdu)
    ends = bytes.fromhex(destination + "020000000009")
    return ends + struct.pack("!H", length if length <= 1500 else 0x8870) + LLC + pdu
