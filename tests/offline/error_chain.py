"""The chain CE1, PE1, P1, P2, PE2, CE2 as four configs, and a packet's way through their replays."""

from collections import Counter, defaultdict
from typing import NamedTuple

import pytest

from error_packets import PE2_SID, read_error
from replay import replay

NODES = ["ce1", "pe1", "p1", "p2", "pe2", "ce2"]
both_families = pytest.mark.parametrize("family", [4, 6])
both_methods = pytest.mark.parametrize("method", ["relay", "tunneling"])


class Stack(NamedTuple):
    """A policy through P2, the octets that it pushes, and the SID that P2 needs for it."""

    overhead: int
    policy: tuple = ()
    sid: str = "5f00:0:3::"
    flavors: str = ""


STACKS = {
    "no-srh": Stack(40),
    "full": Stack(80, ("segments = 5f00:0:3::", "reduced = no")),
    "reduced": Stack(64, ("segments = 5f00:0:3::",)),
    "next-csid": Stack(40, ("segments = 5f00:0:3::", "compress = next-csid"), "5f00:0:3::/48", "next-csid"),
    "replace-csid": Stack(64, ("segments = 5f00:0:3:1::", "compress = replace-csid"), "5f00:0:3:1::/64",
                          "replace-csid"),
}
every_stack = pytest.mark.parametrize("stack", STACKS)


class Config(defaultdict):
    """A section's name to its lines."""

    def __init__(self, number):
        super().__init__(list)
        self["node"] = [f"name = {NODES[number]}", f"address = fd00::{number}"]
        self["port west"], self["port east"] = ["type = tun"], ["type = tun"]
        self["locator main"] = [f"prefix = 5f00:0:{number}::/48"]
        self["vrf default"] = [
            f"route = {prefix} port {'west' if other < number else 'east'}"
            for other in range(1, 5) if other != number
            for prefix in (f"fd00::{other}/128", f"5f00:0:{other}::/48")]

    def __str__(self):
        return "".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in self.items())

    def replay(self, *arrivals, **packets_by_port):
        return replay(str(self), *arrivals, **packets_by_port)


class Way(NamedTuple):
    """`sent` is each (node, packet) in order. `counters` has a Counter for each node."""

    sent: list
    counters: dict
    arrived: dict

    def error(self):
        """The one packet that came back to CE1."""
        assert len(self.arrived["ce1"]) == 1, self.counters
        return read_error(self.arrived["ce1"][0])


class Chain:
    """Every port is a tun, named west or east. The PEs relay, or the P nodes tunnel and the PEs do not."""

    def __init__(self, method="relay", stack="no-srh"):
        self.pe1, self.p1, self.p2, self.pe2 = map(Config, range(1, 5))
        self._steer(STACKS[stack])
        policy = " policy core" if STACKS[stack].policy else ""
        self._serve(self.pe1, "west", "5f00:0:1:e000::", "192.0.2.1/24, fd00:a::1/64")
        self._serve(self.pe2, "east", PE2_SID + "/64", "198.51.100.1/24, fd00:b::1/64")
        self.pe1["vrf red"] = [f"route = {p} sid {PE2_SID}{policy}" for p in ("0.0.0.0/0", "::/0")]
        self.pe2["vrf red"] = [f"route = {p} sid 5f00:0:1:e000::" for p in ("192.0.2.0/24", "fd00:a::/64")]
        if method == "tunneling":
            for p, pe in (self.p1, self.pe1), (self.p2, self.pe2):
                p["icmp"].append("tunneling = yes")
                pe["vrf red"].append("icmp-relay = no")

    def _steer(self, stack):
        if stack.policy:
            self.pe1["policy core"] = list(stack.policy)
        self.p2[f"sid {stack.sid}"] = ["behavior = End"] + [f"flavors = {f}" for f in stack.flavors.split()]
        if stack.flavors == "replace-csid":
            self.p2["locator main"].append("csid-length = 32")

    @staticmethod
    def _serve(pe, port, sid, addresses):
        pe[f"port {port}"] += ["vrf = red", f"address = {addresses}"]
        pe[f"sid {sid}"] = ["behavior = End.DT46", "vrf = red"]

    def narrow(self, mtu):
        """Set the MTU of the link from P1 to P2."""
        self.p1["port east"].append(f"mtu = {mtu}")
        self.p2["port west"].append(f"mtu = {mtu}")
        return self

    def send(self, packet):
        """From CE1. A node starts afresh at each visit, so it learns nothing."""
        way = Way([], defaultdict(Counter), {"ce1": [], "ce2": []})
        waiting = [(1, "west", [packet])]
        for number, port, packets in waiting:
            name = NODES[number]
            if name in way.arrived:
                way.arrived[name] += packets
                continue
            result = getattr(self, name).replay(**{port: packets})
            way.counters[name] += result.counters
            way.sent.extend((name, data) for _, data in result.sent)
            for out, step, far in ("west", -1, "east"), ("east", 1, "west"):
                if result.raw(out):
                    waiting.append((number + step, far, result.raw(out)))
        return way


def encapsulated(pe1, *packets):
    """The customer's packets as PE1 sends them into the core."""
    sent = pe1.replay(west=packets).raw("east")
    assert len(sent) == len(packets)
    return sent


def only(result, port):
    """The one packet that a replay sent, which must have left by this port."""
    assert [sent.port for sent in result.sent] == [port], result.counters
    return result.sent[0].data
