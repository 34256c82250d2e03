"""Puts a question to srv6sim, brings the same event about in a real lab, and compares every pair.

A real pair works when datagrams of many flows get from each host to each address of the other. Once the lab
has agreed with the simulator for longer than any hold time, the system's ping has the last word.
"""

import ipaddress
import itertools
import json
import re
import select
import socket
import struct
import time
from dataclasses import dataclass

from harness import SRV6SIM, Lab, run

HOLD_TIME, FLOWS, PORT, PATIENCE = 3, 24, 7000, 60
IPV6_FREEBIND = 78
FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
# A frame that is dropped at egress is reported to its sender, so it is sent down a dead end.
SILENCE = """
ip link add void{0} type veth peer name end{0}
ip link set void{0} up
ip link set end{0} up
nft 'table netdev {0} {{ chain out {{ type filter hook egress device {0} priority 0; fwd to void{0}; }}; }}'
"""


def hurry(plan):
    """Short hold times, for both. Says how long the slowest death then takes."""
    for node, text in plan.configs.items():
        text = re.sub(r"(?m)^hold-time = .*\n", "", text)
        text = re.sub(r"(?m)^\[peer .*\]\n", rf"\g<0>hold-time = {HOLD_TIME}\n", text)
        plan.configs[node] = text.replace("isis = yes\n", "isis = yes\nhello-interval = 1\n")
    return HOLD_TIME + 1.5 if any("[bgp]" in text for text in plan.configs.values()) else 0.5


def far_end(plan, end):
    (ends,) = (link["endpoints"] for link in plan.links if end in link["endpoints"])
    return ends[1 - ends.index(end)].split(":")


@dataclass
class Host:
    """`own` has its address at the site, by family, and `targets` also those that are routed to it."""

    node: object
    own: dict
    targets: list
    has_routes: bool = False  # it is a router that reaches more than its own links


def _host_at(lab, site):
    router, port = site.split(":")
    section = re.search(rf"(?ms)^\[port {port}\]\n(.*?)(?=^\[|\Z)", lab.plan.configs[router])[1]
    name, device = far_end(lab.plan, router + ":" + re.search(r"(?m)^device = (\S+)", section)[1])
    if lab.plan.nodes[name].get("kind") == "bridge":
        ends = [far_end(lab.plan, end) for link in lab.plan.links for end in link["endpoints"]
                if end.startswith(f"{name}:")]
        name, device = next(end for end in ends if end[0] not in lab.plan.configs)
    node = lab[name]
    if node.socket_path:
        vlan = re.search(r"(?m)^vlan = [\d.]+", section)[0]  # the first of a range
        own = re.search(vlan + r"\n(?:vlan-protocol.*\n)?address = ([^\s,]+)", lab.plan.configs[name])[1]
        return Host(node, {4: ipaddress.ip_interface(own)}, [], "[bgp]" in lab.plan.configs[name])
    found = {link["ifname"]: [ipaddress.ip_interface(f"{each['local']}/{each['prefixlen']}")
                              for each in link["addr_info"] if each["scope"] == "global"]
             for link in json.loads(node.run("ip -json address").stdout)}
    own = {each.version: each for each in sorted(found[device] or found["bundle"], key=str, reverse=True)}
    return Host(node, own, [*own.values(), *found["lo"]])


class Customers:
    """The real hosts, by the names of their sites."""

    def __init__(self, lab, sites):
        self.hosts = {site: _host_at(lab, site) for site in sites}
        self.pairs = [(one, other) for one, other in itertools.combinations(sites, 2)
                      if self.hosts[one].node is not self.hosts[other].node]
        self.senders, self.receivers, self.round = {}, {}, 0
        for site, host in self.hosts.items():
            for version, address in host.own.items() if host.targets else ():
                sender, receiver = (host.node.socket(FAMILIES[version], socket.SOCK_RAW, socket.IPPROTO_UDP)
                                    for _ in range(2))
                if version == 6:
                    sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_CHECKSUM, 6)
                    sender.setsockopt(socket.IPPROTO_IPV6, IPV6_FREEBIND, 1)  # it may still be tentative
                sender.bind((str(address.ip), 0))
                sender.setblocking(False)
                self.senders[site, version], self.receivers[receiver] = sender, host.node

    def _flows(self, sender, receiver):
        return {(sender, receiver, str(target.ip), flow) for target in self.hosts[receiver].targets
                for flow in range(FLOWS) if (sender, target.version) in self.senders}

    def _receive(self, arrived, wait):
        while ready := select.select(list(self.receivers), [], [], wait)[0]:
            for receiver in ready:
                number, *flow = json.loads(receiver.recv(2000).rpartition(b"flow:")[2] or "[0]")
                if number == self.round and self.hosts[flow[1]].node is self.receivers[receiver]:
                    arrived.add(tuple(flow))

    def _router_reaches(self, sender, receiver):
        source, target = self.hosts[sender].own[4], self.hosts[receiver].own.get(4)
        may_reach = target and (source.network == target.network or self.hosts[sender].has_routes)
        return may_reach and not self.hosts[sender].node.ctl_text(
            "ping", str(target.ip), "count", "1", "timeout", "300", check=False).returncode

    def look(self):
        """The pairs that work, and each (sender, receiver) of which anything arrives."""
        self.round += 1
        arrived, directions = set(), self.pairs + [pair[::-1] for pair in self.pairs]
        for direction in directions:
            for flow in sorted(self._flows(*direction)):
                data = b"flow:" + json.dumps([self.round, *flow]).encode()
                try:
                    self.senders[flow[0], 6 if ":" in flow[2] else 4].sendto(
                        struct.pack("!4H", 20000 + flow[3], PORT, 8 + len(data), 0) + data, (flow[2], 0))
                except OSError:
                    pass  # the host has no route, or no neighbor
            self._receive(arrived, 0.002)
        self._receive(arrived, 0.15)
        whole = {direction for direction in directions if self._flows(*direction) <= arrived
                 and self._flows(*direction)}
        routers = {direction for direction in directions
                   if not self.hosts[direction[0]].targets and self._router_reaches(*direction)}
        routers |= {direction[::-1] for direction in routers}  # the ping was answered
        working = {pair for pair in self.pairs if {pair, pair[::-1]} <= whole | routers}
        return working, {flow[:2] for flow in arrived} | routers

    def await_agreement(self, expected, leaks, duration):
        """`leaks` are directions in which something must arrive."""
        deadline, since = time.monotonic() + PATIENCE, None
        while since is None or time.monotonic() < since + duration:
            working, passing = self.look()
            agrees = working == expected & set(self.pairs) and leaks <= passing
            since = (since or time.monotonic()) if agrees else None
            assert since or time.monotonic() < deadline, (
                f"only simulated: {sorted(expected & set(self.pairs) - working)}, and {leaks - passing}; "
                f"only real: {sorted(working - expected)}")
        return passing

    def ping(self, pair, wait):
        one, other = (self.hosts[site] for site in pair)
        return [one.node.ping(str(other.own[version].ip), "-I", str(one.own[version].ip), wait=wait)
                for version in one.own.keys() & other.own.keys() if one.targets]

    def close(self):
        for each in [*self.senders.values(), *self.receivers]:
            each.close()


def _bring_about(lab, event):
    match event.split():
        case ["link", "down", end]:
            node, device = end.split(":")
            lab[node].run("ip", "link", "set", device, "down")
        case ["link", "silent", end]:
            for node, device in end.split(":"), far_end(lab.plan, end):
                lab[node].sh(SILENCE.format(device))
        case ["node", "down", node]:
            lab[node].kill()
            for end in (end for link in lab.plan.links for end in link["endpoints"]):
                if end.startswith(f"{node}:"):
                    _bring_about(lab, f"link down {end}")
        case ["config", node, file]:
            lab[node].config = (lab.folder / file).read_text()
            lab[node].ctl("reload")
        case ["ctl", node, *words]:
            lab[node].ctl(*words)
        case _:
            raise AssertionError(event)


def _ask(lab, *words):
    answer = json.loads(run(SRV6SIM, lab.file, "--json", *words, check=False, cwd=lab.folder).stdout)
    assert answer["settled"]
    return answer


def _names(pairs):
    return {(pair["from"], pair["to"]) for pair in pairs}


def compare(plan, events, edits):
    """`edits` maps a file that an event names to a router, a text of its config, and what replaces that.

    Gives the simulator's answer.
    """
    slowest_death = hurry(plan)
    with Lab(plan) as lab:
        for file, (node, old, new) in edits.items():
            assert old in plan.configs[node]
            (lab.folder / file).write_text(plan.configs[node].replace(old, new))
        check, answer = _ask(lab, "check"), _ask(lab, "what-if", *" and ".join(events).split())
        before, lost = _names(check["pairs"]), _names(answer["lost"])
        after = before - lost | _names(pair for pair in answer["gained"] if not pair["one_way"])
        leaks = {(pair["sender"], *{pair["from"], pair["to"]} - {pair["sender"]})
                 for pair in answer["gained"] if pair["one_way"]}
        customers = Customers(lab, check["sites"])
        try:
            passed_before = customers.await_agreement(before, set(), 0)
            for event in events:
                _bring_about(lab, event)
            passing = customers.await_agreement(after, leaks, slowest_death)
            assert {tuple(sorted(each)) for each in passing - passed_before} <= _names(answer["gained"])
            for pair in customers.pairs:
                if pair in after:
                    assert all(customers.ping(pair, 10)), pair
                elif pair in lost and not {pair, pair[::-1]} & passing:
                    assert not any(customers.ping(pair, 0.1)), pair
        finally:
            customers.close()
    return answer
