"""A lab as srv6sim takes it: what can be simulated, and a list of all that cannot."""

import os
from collections.abc import Iterator
from typing import Any

from .errors import LabError
from .model import Endpoint, NodeSpec, Topology

DEFAULT_DELAY_MS = 0.1


def export(lab: Topology) -> dict[str, Any]:
    _refuse_bridge_loops(lab)
    links = [_link(link.ends, link.mtu, link.delay_ms) for link in lab.links + lab.memif_links]
    return {
        "name": lab.name,
        "nodes": [_node(node) for node in lab.nodes.values()],
        "links": links + [_link((stub.end,), stub.mtu, None) for stub in lab.stubs],
        "unmodelled": [*lab.notes, *_unmodelled(lab)],
    }


def _link(ends: tuple[Endpoint, ...], mtu: int, delay_ms: float | None) -> dict[str, Any]:
    return {"ends": [{"node": end.node, "device": end.interface} for end in ends], "mtu": mtu,
            "delay_ms": DEFAULT_DELAY_MS if delay_ms is None else delay_ms}


def _node(node: NodeSpec) -> dict[str, Any]:
    if node.kind != "srv6d":
        return {"name": node.name, "kind": node.kind.lower()}
    # As in mounts.set_up, a bind hides a text at the same place, and a text hides an empty folder.
    binds: dict[str, dict[str, str]] = {str(target): {} for target in node.tmpfs}
    binds |= {str(target): {"text": text} for target, text in node.files.items()}
    binds |= {str(target): {"source": str(bind.source)} for target, bind in node.binds.items()}
    return {
        "name": node.name, "kind": node.kind, "hostname": node.hostname or node.name, "env": node.env,
        "config": os.path.normpath(os.path.join("/", node.config or "")),
        "binds": [{"target": target, **bind} for target, bind in sorted(binds.items())],
    }


def _refuse_bridge_loops(lab: Topology) -> None:
    """With no spanning tree, one broadcast would go round for ever."""
    lans = {name: {name} for name, node in lab.nodes.items() if node.kind == "bridge"}
    for link in lab.links:
        one, other = (lans.get(end.node) for end in link.ends)
        if one and other:
            if one is other:
                raise LabError(f"{link.place}: the link from {link.ends[0]} to {link.ends[1]} closes a loop "
                               "of bridges, and simulated bridges have no spanning tree")
            one |= other
            lans.update(dict.fromkeys(other, one))


def _unmodelled(lab: Topology) -> Iterator[str]:
    simulated = [node for node in lab.nodes.values() if node.kind != "Linux"]
    routers = [node for node in simulated if node.kind == "srv6d"]
    remarks = {
        "nodes that are left out, with their addresses and programs":
            [node.name for node in lab.nodes.values() if node.kind == "Linux"],
        "nodes whose 'exec' is not run": [node.name for node in simulated if node.exec],
        "nodes of whose 'cmd' only srv6d is run":
            [node.name for node in routers if os.path.basename(node.cmd[0]) != "srv6d"],
        "nodes that start at time zero, whatever they wait for":
            [node.name for node in simulated if node.delay or node.awaited],
        "nodes that do not get the links of the node whose network they share":
            [node.name for node in simulated if node.network_of],
        "memif links, taken as plain links with MTU 9500":
            [str(link.ends[0]) for link in lab.memif_links],
        "ends whose 'mac' is not used":
            [str(end) for link in lab.links for end in link.ends
             if end.mac and lab.nodes[end.node].kind == "srv6d"],
    }
    return (f"{remark}: {', '.join(names)}" for remark, names in remarks.items() if names)
