"""One node with a SID for every layer 3 behavior and every set of flavors that fits it."""

import itertools
from ipaddress import IPv6Address
from typing import NamedTuple

from replay import replay
from srv6_bytes import error6

NODE, SENDER = "fd00::2", "fd00::1"
POLICY = ["5f00:9:1::", "5f00:9:2::"]
TRANSIT = {"End": "", "End.X": "port = cross", "End.T": "vrf = red"}
BINDING = dict.fromkeys(["End.B6.Encaps", "End.B6.Encaps.Red"], "policy = bound")
SERVICE = {"End.DX4": "port = edge", "End.DX6": "port = edge", "End.DT4": "vrf = red", "End.DT6": "vrf = red",
           "End.DT46": "vrf = red"}
FAMILIES = {"End.DX4": [4], "End.DX6": [6], "End.DT4": [4], "End.DT6": [6], "End.DT46": [4, 6]}
EXITS = {"End": "east", "End.X": "cross", "End.T": "site", "End.DX4": "edge", "End.DX6": "edge"}


class Scheme(NamedTuple):
    """A block of SIDs. Each has a locator of its own, which gives the two lengths."""

    flavor: str
    block: str
    block_length: int
    csid_length: int

    def address(self, *csids):
        value = int(IPv6Address(self.block))
        for place, csid in enumerate(csids, 1):
            value |= csid << 128 - self.block_length - place * self.csid_length
        return value


SCHEMES = [Scheme("", "5f00:1::", 32, 16),
           Scheme("next-csid", "5f00:2::", 32, 16), Scheme("next-csid", "5f00:3:3::", 48, 32),
           Scheme("replace-csid", "5f00:4::", 32, 32), Scheme("replace-csid", "5f00:5:5::", 48, 16)]


class Sid(NamedTuple):
    value: int
    behavior: str
    flavors: tuple
    scheme: Scheme

    @property
    def exit(self):
        """The port that the behavior leads to."""
        return EXITS.get(self.behavior, "east" if self.behavior in BINDING else "site")

    def __str__(self):
        return f"{IPv6Address(self.value)} {'+'.join([self.behavior, *self.flavors, self.scheme.flavor])}"


def _sids():
    subsets = [some for size in range(4) for some in itertools.combinations(["psp", "usp", "usd"], size)]
    for scheme in SCHEMES:
        kinds = [*itertools.product(TRANSIT, subsets), *itertools.product(BINDING, [()])]
        if scheme.flavor != "next-csid":
            kinds += itertools.product(SERVICE, [()])
        for csid, (behavior, flavors) in enumerate(kinds, 1):
            yield Sid(scheme.address(csid), behavior, flavors, scheme)


SIDS = list(_sids())


def _config():
    lines = [f"[node]\naddress = {NODE}", f"[policy bound]\nsegments = {', '.join(POLICY)}",
             f"[vrf default]\nroute = {SENDER} port west, ::/0 port east, 0.0.0.0/0 port east",
             "[vrf red]\nroute = ::/0 port site, 0.0.0.0/0 port site"]
    for port, vrf in (("west", "default"), ("east", "default"), ("cross", "default"), ("site", "red"),
                      ("edge", "red")):
        lines.append(f"[port {port}]\ntype = tun\nvrf = {vrf}")
    for index, scheme in enumerate(SCHEMES):
        # It holds the CSIDs up to 255.
        length = scheme.block_length + scheme.csid_length - 8
        lines.append(f"[locator l{index}]\nprefix = {scheme.block}/{length}\n"
                     f"block-length = {scheme.block_length}\ncsid-length = {scheme.csid_length}")
    for sid in SIDS:
        flavors = " ".join([*sid.flavors, sid.scheme.flavor]).strip()
        lines += [f"[sid {IPv6Address(sid.value)}]", f"behavior = {sid.behavior}",
                  (TRANSIT | BINDING | SERVICE)[sid.behavior], f"flavors = {flavors}" if flavors else ""]
    return "\n".join(lines)


CONFIG = _config()


def find(behavior, *flavors, scheme=SCHEMES[0]):
    return next(sid for sid in SIDS if sid[1:] == (behavior, flavors, scheme))


def through_node(*packets):
    return replay(CONFIG, west=packets)


def answer(invoking, kind, code=0, pointer=0):
    return [("west", error6(NODE, invoking, kind, code, pointer))]
