"""The veth pairs between nodes."""

import subprocess

from .errors import LabError
from .model import Endpoint, Link
from .node import Node, environment, search_path


def create(links: list[Link], nodes: dict[str, Node]) -> None:
    """Make each pair right inside its two nodes, and set every interface up."""

    def describe_end(end: Endpoint, mtu: int, index: int) -> str:
        mac = f" address {end.mac}" if end.mac else ""
        return f"name {end.interface} index {index} mtu {mtu}{mac} netns {nodes[end.node].paths['net']}"

    # Where both ends have one index, the kernel takes up to a second to notice a change of carrier.
    _batch([
        f"link add {describe_end(link.ends[0], link.mtu, 100 + 2 * number)} "
        f"type veth peer {describe_end(link.ends[1], link.mtu, 101 + 2 * number)}"
        for number, link in enumerate(links)
    ])
    for name, node in nodes.items():
        node.apply_sysctls()
        for interface in ["lo", *(end.interface for link in links for end in link.ends if end.node == name)]:
            node.run(["ip", "link", "set", "dev", interface, "up"])


def _batch(commands: list[str]) -> None:
    try:
        result = subprocess.run(
            ["ip", "-batch", "-"], input="".join(f"{command}\n" for command in commands),
            text=True, capture_output=True, env=environment({"PATH": search_path()}),
        )
    except FileNotFoundError:
        raise LabError("the 'ip' program is missing; install the iproute2 package") from None
    if result.returncode != 0:
        raise LabError(f"cannot make the links: {result.stderr.strip()}")
