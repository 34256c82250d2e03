"""EVPN's routes and communities, laid out from the RFCs and sharing nothing with srv6d's codec."""

import ipaddress
import struct

import bgp_bytes as bgp
from scripted_peer import ScriptedPeer

EVPN, PMSI_TUNNEL, MAX_ET, NO_ESI = (25, 70), 22, 0xffffffff, "00" * 10
END_DT2U, END_DT2M = 23, 24
NULL = 0x30  # RFC 9252 6
BACKUP, PRIMARY, CONTROL_WORD = 1, 2, 4
DEFAULT_GATEWAY = bytes([3, 0x0d]) + bytes(6)  # RFC 7432 7.8


def octets(text):
    return bytes.fromhex(text.replace(":", ""))


def label(value):
    return value.to_bytes(3, "big")


def sized(address):
    return bytes([8 * len(bgp.packed(address))]) + bgp.packed(address) if address else b"\0"


def route(kind, *fields):
    """RFC 7432 7."""
    return bytes([kind, sum(map(len, fields))]) + b"".join(fields)


def discovery(rd, esi, tag=0, first=NULL):
    return route(1, rd, octets(esi), struct.pack("!I", tag), label(0 if tag == MAX_ET else first))


def mac_ip(rd, mac, address=None, esi=NO_ESI, tag=0, labels=(NULL,)):
    return route(2, rd, octets(esi), struct.pack("!IB", tag, 48), octets(mac), sized(address),
                 *map(label, labels))


def multicast(rd, router, tag=0):
    return route(3, rd, struct.pack("!I", tag), sized(router))


def segment(rd, esi, router):
    return route(4, rd, octets(esi), sized(router))


def ip_prefix(rd, prefix, gateway=None, esi=NO_ESI, first=NULL):
    """RFC 9136 3.1."""
    network = ipaddress.ip_network(prefix)
    address = network.network_address.packed
    return route(5, rd, octets(esi), bytes(4), bytes([network.prefixlen]), address,
                 bgp.packed(gateway) if gateway else bytes(len(address)), label(first))


def mobility(sequence, sticky=False):
    return struct.pack("!BBBBI", 6, 0, sticky, 0, sequence)


def esi_label(single_active=False, value=NULL):
    return bytes([6, 1, single_active, 0, 0]) + label(value)


def es_import(esi):
    return bytes([6, 2]) + octets(esi)[1:7]


def layer2_attributes(flags, mtu):
    """RFC 8214 3.1."""
    return struct.pack("!BBHHH", 6, 4, flags, mtu, 0)


def neighbor_flags(router=False, override=True):
    """RFC 9047 2."""
    return bytes([6, 8, router | override << 1]) + bytes(5)


def election(algorithm, ac_df=False):
    """RFC 8584 2.2."""
    return struct.pack("!BBBH3x", 6, 6, algorithm, 0x4000 * ac_df)


def pmsi(router, value=NULL, kind=6):
    """RFC 9252 6.3."""
    return bytes([0, kind]) + label(value) + bgp.packed(router)


def layer2(sid, behavior=END_DT2U, structure=(32, 16, 16, 0, 0, 0)):
    """An SRv6 L2 Service TLV, which differs from the L3 one in its type alone."""
    return b"\6" + bgp.service(sid, behavior, structure)[1:]


def announce(routes, next_hop, communities, services=b"", tunnel=b""):
    optional = {bgp.EXTENDED_COMMUNITIES: communities, PMSI_TUNNEL: tunnel, bgp.PREFIX_SID: services}
    return bgp.update(bgp.reach(EVPN, next_hop, routes), *bgp.path().values(),
                      *(bgp.attribute(bgp.TRANSITIVE, code, value) for code, value in optional.items()
                        if value))


def withdraw(routes):
    return bgp.update(bgp.unreach(EVPN, routes))


def _split(data):
    while data:
        yield data[:2 + data[1]]
        data = data[2 + data[1]:]


def _name(nlri):
    """What a withdrawal has in common with the route: no label, gateway or ESI that is not of the key."""
    if nlri[0] == 2:
        return nlri[:1] + nlri[2:10] + nlri[20:32 + nlri[31] // 8]
    if nlri[0] == 5:
        return nlri[:10] + nlri[20:29 if nlri[1] == 34 else 41]
    return nlri[:-3] if nlri[0] == 1 else nlri


class EvpnPeer(ScriptedPeer):
    """`routes` maps each route's octets to its attributes' values, with the next hop as NEXT_HOP."""

    def note_update(self, body):
        attributes = {code: value for code, (_, value) in bgp.split_update(body)[1].items()}
        gone, reach = attributes.pop(bgp.MP_UNREACH, b"")[3:], attributes.pop(bgp.MP_REACH, bytes(5))
        attributes[bgp.NEXT_HOP], new = reach[4:4 + reach[3]], reach[5 + reach[3]:]
        names = set(map(_name, _split(gone + new)))
        self.routes = {nlri: kept for nlri, kept in self.routes.items() if _name(nlri) not in names}
        self.routes |= dict.fromkeys(_split(new), attributes)
