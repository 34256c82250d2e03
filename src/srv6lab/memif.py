"""Links of type memif. The daemons make them, and the lab gives each a folder that both its nodes see."""

import json
import subprocess
from pathlib import Path

from .model import Bind, Endpoint, Topology
from .node import Node, wait_until

CONNECT_SECONDS = 5


def share_folders(topology: Topology, home: Path) -> None:
    """Each appears where a port on that device has its socket by default."""
    for number, link in enumerate(topology.memif_links):
        folder = home / f"memif{number}"
        folder.mkdir()
        for end in link.ends:
            topology.nodes[end.node].binds[Path(f"/run/srv6d/memif-{end.interface}")] = Bind(folder, False)


def await_links(topology: Topology, nodes: dict[str, Node]) -> list[str]:
    """Returns a warning for each link that does not come up."""

    def is_connected(end: Endpoint) -> bool:
        answer = nodes[end.node].run(["srv6ctl", "--json", "show", "ports"], stdout=subprocess.PIPE)
        return any((port["type"], port.get("device")) == ("memif", end.interface) and port["io"] != "none"
                   for port in json.loads(answer)["ports"])

    waiting = list(topology.memif_links)

    def all_are_up() -> bool:
        waiting[:] = [link for link in waiting if not all(map(is_connected, link.ends))]
        return not waiting

    wait_until(all_are_up, CONNECT_SECONDS)
    return [f"the memif link from {link.ends[0]} to {link.ends[1]} is not up: each end needs a port with "
            "'type = memif' and no 'socket', and exactly one of them 'role = server'" for link in waiting]
