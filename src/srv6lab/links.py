"""The veth pairs between nodes."""

from typing import Any

from .model import Endpoint, Link, Topology
from .node import Node

NOWHERE = "(nowhere)"  # a node that only holds the far ends of stubs, since not every kernel has `dummy`
BRIDGE = "srv6lab-bridge"


def create(topology: Topology, nodes: dict[str, Node]) -> None:
    """Make each pair right inside its two nodes, and set every interface up."""

    def describe_end(end: Endpoint, mtu: int, index: int) -> str:
        mac = f" address {end.mac}" if end.mac else ""
        return f"name {end.interface} index {index} mtu {mtu}{mac} netns {nodes[end.node].paths['net']}"

    links = topology.links + [
        Link((stub.end, Endpoint(NOWHERE, f"stub{number}")), stub.mtu)
        for number, stub in enumerate(topology.stubs)
    ]
    # Where both ends have one index, the kernel takes up to a second to notice a change of carrier.
    next(iter(nodes.values())).ip([
        f"link add {describe_end(link.ends[0], link.mtu, 100 + 2 * number)} "
        f"type veth peer {describe_end(link.ends[1], link.mtu, 101 + 2 * number)}"
        for number, link in enumerate(links)
    ])
    for name, node in nodes.items():
        node.apply_sysctls()
        ends = [end for link in links for end in link.ends if end.node == name]
        node.ip(_set_up(ends, node.spec.is_bridge))


def _set_up(ends: list[Endpoint], is_bridge: bool) -> list[str]:
    commands = ["link set dev lo up"]
    if is_bridge:
        commands.append(f"link add {BRIDGE} up type bridge")
    for end in ends:
        commands.append(f"link set dev {end.interface} up" + (f" master {BRIDGE}" if is_bridge else ""))
        commands += [f"address add {address} dev {end.interface}" for address in end.addresses]
    return commands


def observe(topology: Topology, nodes: dict[str, Node]) -> list[list[dict[str, Any]]]:
    """Both ends of each link, as they are now. One that is gone has no MTU."""
    found = {Endpoint(name, interface["ifname"]): interface
             for name, node in nodes.items() for interface in node.interfaces()}

    def describe(end: Endpoint) -> dict[str, Any]:
        interface = found.get(end, {})
        return {"node": end.node, "interface": end.interface, "mtu": interface.get("mtu"),
                "up": "UP" in interface.get("flags", ())}

    # A memif link has no interface, and only its ports can tell its state.
    shared = [[{"node": end.node, "interface": end.interface, "mtu": 0, "memif": True} for end in link.ends]
              for link in topology.memif_links]
    return [list(map(describe, link.ends)) for link in topology.links] + shared
