"""VPNv4 routes as a provider's reflector would send them, the same on every run."""

import functools
import random
import struct

import bgp_bytes as bgp

VRFS, PES = 10, 100
# The first six octets of every RD. Nothing else in an UPDATE has them, so routes are quickly counted.
RD_HEAD = struct.pack("!HI", 2, 4293844428)


def prefix_octets(number):
    """Distinct /24s in no order, from 16.0.0.0 to 79.255.255.0."""
    return ((16 << 16) + number * 2654435761 % (64 << 16)).to_bytes(3, "big")


def host(number):
    return "{}.{}.{}.1".format(*prefix_octets(number))


def locator(pe):
    return f"5f00:0:{pe:x}::/48"


def _pe_attributes(pe, vrf, local_pref):
    attributes = bgp.vpn_path(bgp.service(f"5f00:0:{pe:x}:{0xe000 + vrf:x}::"), bgp.target(65000, vrf),
                              local_pref)
    return attributes[bgp.ORIGIN], attributes[bgp.LOCAL_PREF], b"".join(
        attributes[code] for code in (bgp.EXTENDED_COMMUNITIES, bgp.PREFIX_SID))


@functools.cache
def feed(count, pes=range(0x100, 0x100 + PES), vrfs=VRFS, local_pref=100):
    """An UPDATE has one to seven routes, and its own AS path, MED and communities. The last is for VRF 0."""
    chance, messages, first = random.Random(1), [], 0
    fixed = {(pe, vrf): _pe_attributes(pe, vrf, local_pref) for pe in pes for vrf in range(vrfs)}
    while first < count:
        end = min(count, first + chance.randint(1, 7))
        pe, vrf = chance.choice(pes), chance.randrange(vrfs) if end < count else 0
        head = bytes([112, 0, 0, 0x31]) + RD_HEAD + struct.pack("!H", pe * VRFS + vrf)
        origin, preference, services = fixed[pe, vrf]
        routes = b"".join(head + prefix_octets(number) for number in range(first, end))
        as_path = bgp.as_path(*chance.choices(range(1, 60000), k=chance.randint(1, 5)))
        messages.append(bgp.update(
            bgp.reach(bgp.VPNV4, f"fd00::{pe:x}", routes), origin,
            bgp.attribute(bgp.WELL_KNOWN, bgp.AS_PATH, as_path),
            bgp.attribute(bgp.OPTIONAL, bgp.MED, struct.pack("!I", chance.randrange(100))), preference,
            bgp.attribute(bgp.TRANSITIVE, bgp.COMMUNITIES, b"".join(
                struct.pack("!HH", 65000, chance.randrange(1000)) for _ in range(chance.randint(1, 3)))),
            services))
        first = end
    return b"".join(messages) + bgp.update(bgp.unreach(bgp.VPNV4))
