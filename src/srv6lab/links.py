"""The veth pairs between nodes."""

from .model import Endpoint, Link
from .node import Node


def create(links: list[Link], nodes: dict[str, Node]) -> None:
    """Make each pair right inside its two nodes, and set every interface up."""

    def describe_end(end: Endpoint, mtu: int, index: int) -> str:
        mac = f" address {end.mac}" if end.mac else ""
        return f"name {end.interface} index {index} mtu {mtu}{mac} netns {nodes[end.node].paths['net']}"

    # Where both ends have one index, the kernel takes up to a second to notice a change of carrier.
    next(iter(nodes.values())).ip([
        f"link add {describe_end(link.ends[0], link.mtu, 100 + 2 * number)} "
        f"type veth peer {describe_end(link.ends[1], link.mtu, 101 + 2 * number)}"
        for number, link in enumerate(links)
    ])
    for name, node in nodes.items():
        node.apply_sysctls()
        interfaces = [end.interface for link in links for end in link.ends if end.node == name]
        node.ip([f"link set dev {interface} up" for interface in ("lo", *interfaces)])
