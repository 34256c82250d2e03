"""A containerlab topology file, read into the model."""

import graphlib
import re
from pathlib import Path

from yaml.nodes import Node

from . import frr, netlab
from .document import Document, Settings
from .errors import near_miss
from .link_keys import LinkReader
from .model import NodeSpec, Topology
from .node_keys import NO_MANAGEMENT, NODE_KEYS, NodeReader

IGNORED = {"mgmt": NO_MANAGEMENT, "settings": "srv6lab makes no certificates", "debug": "see 'srv6lab log'"}
LAB_KEYS = ("name", "prefix", "topology", *IGNORED)
TOPOLOGY_KEYS = ("defaults", "kinds", "groups", "nodes", "links")
KINDS = ("linux", "bridge", "ovs-bridge")
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,62}")


def load(path: Path, simulated: bool = False) -> Topology:
    """Raises LabError with every problem of the file."""
    document = Document(path)
    top = document.keys(document.root, "the lab", LAB_KEYS)
    document.ignore(top, IGNORED)
    name = document.text(top.get("name"), "'name'")
    if not name:
        document.complain(document.root, "the lab has no 'name'")
    else:
        _check_name(document, top["name"], name)
    sections = document.keys(top.get("topology"), "'topology'", TOPOLOGY_KEYS)
    readers = _read_nodes(document, name, sections)
    if not readers:
        document.complain(top.get("topology"), "the lab has no 'nodes' under 'topology'")
    nodes = {reader.spec.name: reader.spec for reader in readers}
    for reader in readers:
        _check_references(document, reader, nodes)
    _check_order(document, readers)
    if not simulated:
        _note_missing_images(document, readers)
        netlab.add_scripts(path, nodes)
    wiring = LinkReader(document, nodes, simulated)
    for item in document.items(sections.get("links"), "'links'"):
        wiring.read(item)
    return Topology(name, nodes, wiring.links, wiring.stubs, wiring.memif_links, document.finish())


def _check_name(document: Document, where: Node, name: str) -> None:
    if not NAME.fullmatch(name):
        document.complain(where, f"bad name {name!r}: use up to 63 letters, digits, '.', '_' and '-'")


def _read_kinds(document: Document, section: Node | None) -> dict[str, Settings]:
    kinds = {}
    for name, (key, value) in document.names(section, "'kinds'").items():
        kinds[name.lower()] = document.keys(value, f"kind {name!r}", NODE_KEYS)
        if name.lower() not in KINDS:
            if hint := near_miss(name, KINDS):
                document.complain(key, f"kind {name!r} is not supported{hint}")
            document.note(key, f"kind {name!r} is ignored: no node is of it")
    return kinds


def _read_nodes(document: Document, lab: str, sections: Settings) -> list[NodeReader]:
    defaults = document.keys(sections.get("defaults"), "'defaults'", NODE_KEYS)
    kinds = _read_kinds(document, sections.get("kinds"))
    groups = {
        name: document.keys(value, f"group {name!r}", NODE_KEYS)
        for name, (_, value) in document.names(sections.get("groups"), "'groups'").items()
    }

    def group_of(settings: Settings) -> Settings:
        return groups.get(document.text(settings.get("group"), "'group'"), {})

    readers = []
    for name, (key, value) in document.names(sections.get("nodes"), "'nodes'").items():
        _check_name(document, key, name)
        own = document.keys(value, f"node {name!r}", NODE_KEYS)
        kind = _read_kind(document, (defaults | group_of(defaults | own) | own).get("kind"))
        of_kind = kinds.get(kind, {})
        layers = [defaults, of_kind, group_of(defaults | of_kind | own), own]
        # A bridge runs nothing, whatever the defaults give the other nodes.
        readers.append(NodeReader(document, lab, name, layers[1:] if "bridge" in kind else layers))
        readers[-1].read().is_bridge = "bridge" in kind
    return readers


def _read_kind(document: Document, node: Node | None) -> str:
    kind = document.text(node, "'kind'").lower() or "linux"
    if kind not in KINDS:
        hint = near_miss(kind, KINDS) or ": srv6lab runs no images, so use 'linux' with a 'cmd', or 'bridge'"
        document.complain(node, f"kind {kind!r} is not supported{hint}")
    return kind


def _check_references(document: Document, reader: NodeReader, nodes: dict[str, NodeSpec]) -> None:
    spec = reader.spec
    for name, _ in sorted(spec.waits_for):
        if name not in nodes:
            document.complain(reader.latest["stages"], f"there is no node {name!r}{near_miss(name, nodes)}")
    if spec.network_of and (spec.network_of not in nodes or nodes[spec.network_of].network_of):
        problem = f"there is no node {spec.network_of!r} with a network of its own"
        document.complain(reader.latest["network-mode"], problem)
    if spec.healthcheck and not any((spec.name, "healthy") in node.waits_for for node in nodes.values()):
        document.note(reader.latest["healthcheck"], "'healthcheck' is ignored where no node waits for it")


def _check_order(document: Document, readers: list[NodeReader]) -> None:
    by_name = {reader.spec.name: reader for reader in readers}
    try:
        graphlib.TopologicalSorter({name: r.spec.awaited for name, r in by_name.items()}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1]
        document.complain(by_name[circle[0]].latest["stages"], f"nodes wait in a circle: {', '.join(circle)}")


def _note_missing_images(document: Document, readers: list[NodeReader]) -> None:
    sharers: dict[tuple[str, bool], list[NodeReader]] = {}
    for reader in readers:
        if reader.spec.missing_image:
            sharers.setdefault((reader.spec.missing_image, bool(reader.spec.cmd)), []).append(reader)
    for (image, has_cmd), group in sharers.items():
        names = ", ".join(reader.spec.name for reader in group)
        if group[0].spec.has_frr:
            outcome = f"this machine's FRR stands in for it in {names}"
        elif has_cmd:
            outcome = f"this machine's programs stand in for it in {names}"
        else:
            outcome = f"with no 'cmd', {names} will be idle, as plain Linux"
            outcome += "; install FRR to have it run there" if frr.IMAGE.fullmatch(image) else ""
        document.note(group[0].latest["image"], f"image {image!r} is not run: {outcome}")
