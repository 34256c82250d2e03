"""BGP's messages, laid out from the RFCs and sharing nothing with srv6d's codec."""

import functools
import ipaddress
import struct
from typing import NamedTuple

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = range(1, 6)
IPV4, IPV6, VPNV4, VPNV6 = (1, 1), (2, 1), (1, 128), (2, 128)
WELL_KNOWN, OPTIONAL, TRANSITIVE, PARTIAL, LONG = 0x40, 0x80, 0xc0, 0x20, 0x10
(ORIGIN, AS_PATH, NEXT_HOP, MED, LOCAL_PREF, ATOMIC_AGGREGATE, AGGREGATOR, COMMUNITIES, ORIGINATOR_ID,
 CLUSTER_LIST) = range(1, 11)
MP_REACH, MP_UNREACH, EXTENDED_COMMUNITIES, AS4_PATH, LARGE_COMMUNITIES, PREFIX_SID = 14, 15, 16, 17, 32, 40
END, END_DX6, END_DX4, END_DT6, END_DT4, END_DT46, END_DX2, OPAQUE = 1, 16, 17, 18, 19, 20, 21, 0xffff
MARKER, HEADER_SIZE, AS_TRANS, IMPLICIT_NULL = b"\xff" * 16, 19, 23456, 3


@functools.cache
def packed(address):
    return ipaddress.ip_address(address).packed


def message(kind, body=b""):
    """RFC 4271 4.1."""
    return MARKER + struct.pack("!HB", HEADER_SIZE + len(body), kind) + body


def capability(code, value=b""):
    return bytes([code, len(value)]) + value


def capabilities(asn, families):
    """Multiprotocol (RFC 4760), refresh (2918), IPv6 next hops (8950) and four-octet AS numbers (6793)."""
    next_hops = b"".join(struct.pack("!HHH", *family, 2) for family in families if family[0] == 1)
    return [*(capability(1, struct.pack("!HH", *family)) for family in families), capability(2),
            *([capability(5, next_hops)] if next_hops else []), capability(65, struct.pack("!I", asn))]


def graceful_restart(seconds, families, forwarding=True):
    """RFC 4724 3."""
    return capability(64, struct.pack("!H", seconds) + b"".join(
        struct.pack("!HBB", *family, 0x80 * forwarding) for family in families))


def open_message(asn, identifier, offers, hold_time=0, version=4):
    parameters = b"".join(bytes([2, len(offer)]) + offer for offer in offers)
    return message(OPEN, struct.pack("!BHH4sB", version, asn if asn < 65536 else AS_TRANS, hold_time,
                                     packed(identifier), len(parameters)) + parameters)


def attribute(flags, code, value):
    if len(value) > 255:
        return struct.pack("!BBH", flags | LONG, code, len(value)) + value
    return bytes([flags, code, len(value)]) + value


def as_path(*numbers, width=4):
    """The value of an AS_PATH with one sequence."""
    return bytes([2, len(numbers)]) + b"".join(n.to_bytes(width, "big") for n in numbers) if numbers else b""


def target(asn, number):
    """RFC 4360 4."""
    return struct.pack("!BBHI", 0, 2, asn, number)


def color(number):
    """RFC 9012 4.3."""
    return struct.pack("!BBHI", 3, 0x0b, 0, number)


def rd(asn, number):
    """RFC 4364 4.2."""
    return struct.pack("!HHI", 0, asn, number)


def tlv(kind, value):
    return struct.pack("!BH", kind, len(value)) + value


def service(sid, behavior=END_DT46, structure=(32, 16, 16, 0, 0, 0), extra=b""):
    """An SRv6 L3 Service TLV (RFC 9252 2 to 3.2.1). `extra` goes before and after what each level holds."""
    lengths = tlv(1, bytes(structure)) if structure else b""
    information = b"\0" + packed(sid) + struct.pack("!BHB", 0, behavior, 0) + extra + lengths + extra
    return extra + tlv(5, b"\0" + extra + tlv(1, information) + extra) + extra


def nlri(prefix, distinguisher=b"", label=IMPLICIT_NULL):
    """With a distinguisher it is a VPN route (RFC 4364 4.3.4), whose one label ends the stack."""
    network = ipaddress.ip_network(prefix)
    head = distinguisher and (label << 4 | 1).to_bytes(3, "big") + distinguisher
    octets = network.network_address.packed[:(network.prefixlen + 7) // 8]
    return bytes([8 * len(head) + network.prefixlen]) + head + octets


def family_of(prefix, vpn=True):
    return 2 if ":" in prefix else 1, 128 if vpn else 1


def reach(family, next_hop, routes):
    """RFC 4760 3. A VPN's next hop has a zero distinguisher (RFC 4659 3.2.1, RFC 8950 3)."""
    hop = bytes(8 if family[1] == 128 else 0) + packed(next_hop)
    return attribute(OPTIONAL, MP_REACH, struct.pack("!HBB", *family, len(hop)) + hop + b"\0" + routes)


def unreach(family, routes=b""):
    return attribute(OPTIONAL, MP_UNREACH, struct.pack("!HB", *family) + routes)


def update(*attributes, routes=b"", withdrawn=b""):
    joined = b"".join(attributes)
    return message(UPDATE, b"".join(
        [struct.pack("!H", len(withdrawn)), withdrawn, struct.pack("!H", len(joined)), joined, routes]))


def path(*numbers, local_pref=100):
    """The attributes that every route has, by their codes."""
    return {ORIGIN: attribute(WELL_KNOWN, ORIGIN, b"\0"),
            AS_PATH: attribute(WELL_KNOWN, AS_PATH, as_path(*numbers)),
            LOCAL_PREF: attribute(WELL_KNOWN, LOCAL_PREF, struct.pack("!I", local_pref))}


def vpn_path(services, extended=target(65000, 100), local_pref=100):
    return path(local_pref=local_pref) | {
        EXTENDED_COMMUNITIES: attribute(TRANSITIVE, EXTENDED_COMMUNITIES, extended),
        PREFIX_SID: attribute(TRANSITIVE, PREFIX_SID, services)}


def vpn_update(prefix, next_hop, attributes, distinguisher=rd(65000, 4), label=IMPLICIT_NULL):
    return update(reach(family_of(prefix), next_hop, nlri(prefix, distinguisher, label)),
                  *attributes.values())


class Route(NamedTuple):
    """`attributes` maps a code to its flags and value, and is None for a withdrawal."""

    prefix: str
    rd: bytes
    label_field: bytes
    next_hop: bytes
    attributes: dict | None


def _routes(family, data, next_hop=b"", attributes=None):
    head, size = 11 if family[1] == 128 else 0, 4 if family[0] == 1 else 16
    while data:
        end = 1 + (data[0] + 7) // 8
        address = ipaddress.ip_address(data[1 + head:end].ljust(size, b"\0"))
        yield Route(f"{address}/{data[0] - 8 * head}", data[4:1 + head], data[1:1 + head][:3], next_hop,
                    attributes)
        data = data[end:]


def _counted(data, width):
    end = width + int.from_bytes(data[:width], "big")
    assert end <= len(data), "a length exceeds its message"
    return data[width:end], data[end:]


def split_update(body):
    """Its three fields. The attributes are by their codes."""
    withdrawn, rest = _counted(body, 2)
    listed, announced = _counted(rest, 2)
    attributes = {}
    while listed:
        flags, code = listed[:2]
        assert code not in attributes, f"attribute {code} comes twice"
        value, listed = _counted(listed[2:], 2 if flags & LONG else 1)
        attributes[code] = flags & ~LONG, value
    return withdrawn, attributes, announced


def read_update(body):
    """Its withdrawals, then its announcements."""
    withdrawn, attributes, announced = split_update(body)
    yield from _routes(IPV4, withdrawn)
    if value := attributes.pop(MP_UNREACH, (0, b""))[1]:
        yield from _routes(struct.unpack_from("!HB", value), value[3:])
    if value := attributes.pop(MP_REACH, (0, b""))[1]:
        next_hop, rest = _counted(value[3:], 1)
        yield from _routes(struct.unpack_from("!HB", value), rest[1:], next_hop, attributes)
    yield from _routes(IPV4, announced, attributes.get(NEXT_HOP, (0, b""))[1], attributes)
