"""A containerlab topology file, read into the model."""

import os
import re
import shlex
from pathlib import Path

from yaml.nodes import MappingNode, Node

from .document import Document
from .errors import near_miss
from .model import DEFAULT_MTU, Bind, Endpoint, Link, NodeSpec, Topology

CONTAINER_KEYS = ("image", "image-pull-policy", "privileged", "cap-add", "devices", "labels")
NODE_KEYS = ("kind", "group", "cmd", "exec", "binds", "env", "sysctls", "network-mode", *CONTAINER_KEYS)
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,62}")
INTERFACE = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,14}")
MAC = re.compile(r"[0-9a-f][02468ace](:[0-9a-f]{2}){5}")
NETWORK_SYSCTL = re.compile(r"net(\.[\w-]+)+")
ROUTER_IMAGE = re.compile(r"(.*/)?srv6d(:[^/]*)?")

Settings = dict[str, Node]


def load(path: Path) -> Topology:
    """Raises LabError with every problem of the file."""
    document = Document(path)
    top = document.keys(document.root, "the lab", ("name", "prefix", "topology"))
    name = document.text(top.get("name"), "'name'")
    if not name:
        document.complain(document.root, "the lab has no 'name'")
    else:
        _check_name(document, top["name"], name)
    sections = document.keys(
        top.get("topology"), "'topology'", ("defaults", "kinds", "groups", "nodes", "links")
    )
    nodes = _read_nodes(document, sections)
    if not nodes:
        document.complain(top.get("topology"), "the lab has no 'nodes' under 'topology'")
    links = _read_links(document, sections.get("links"), nodes)
    document.raise_problems()
    return Topology(name, nodes, links)


def _check_name(document: Document, where: Node, name: str) -> None:
    if not NAME.fullmatch(name):
        document.complain(where, f"bad name {name!r}: use up to 63 letters, digits, '.', '_' and '-'")


def _expect(document: Document, settings: Settings, key: str, only: str) -> None:
    value = document.text(settings.get(key), repr(key))
    if value and value.lower() != only:
        document.complain(settings[key], f"{key} {value!r} is not supported, only {only!r} is")


def _read_nodes(document: Document, sections: Settings) -> dict[str, NodeSpec]:
    kinds = document.keys(sections.get("kinds"), "'kinds'", ("linux",))
    common = [
        document.keys(sections.get("defaults"), "'defaults'", NODE_KEYS),
        document.keys(kinds.get("linux"), "kind 'linux'", NODE_KEYS),
    ]
    groups = {
        name: document.keys(value, f"group {name!r}", NODE_KEYS)
        for name, (_, value) in document.names(sections.get("groups"), "'groups'").items()
    }
    nodes = {}
    for name, (key, value) in document.names(sections.get("nodes"), "'nodes'").items():
        _check_name(document, key, name)
        own = document.keys(value, f"node {name!r}", NODE_KEYS)
        group = groups.get(document.text((common[0] | common[1] | own).get("group"), "'group'"), {})
        nodes[name] = _read_node(document, name, [*common, group, own])
    return nodes


def _read_node(document: Document, name: str, layers: list[Settings]) -> NodeSpec:
    """Later layers replace single values, and add to lists and mappings."""
    node = NodeSpec(name)
    latest = {key: value for layer in layers for key, value in layer.items()}
    _expect(document, latest, "kind", "linux")
    _expect(document, latest, "network-mode", "none")
    if "cmd" in latest:
        node.cmd = _read_command(document, latest["cmd"], "'cmd'")
    elif ROUTER_IMAGE.fullmatch(document.text(latest.get("image"), "'image'")):
        node.cmd = ["srv6d"]  # what that image runs by itself
    for layer in layers:
        for command in document.items(layer.get("exec"), "'exec'"):
            node.exec.append(_read_command(document, command, "an entry of 'exec'"))
        node.binds |= _read_binds(document, layer.get("binds"))
        node.env |= _read_values(document, layer.get("env"), "'env'", re.compile("[^=]+"))
        node.sysctls |= _read_values(document, layer.get("sysctls"), "'sysctls'", NETWORK_SYSCTL)
    return node


def _read_command(document: Document, node: Node, what: str) -> list[str]:
    text = document.text(node, what)
    try:
        words = shlex.split(text)
    except ValueError as error:
        document.complain(node, f"bad command {text!r}: {str(error).lower()}")
        return []
    if not words:
        document.complain(node, f"{what} names no command")
    return words


def _read_values(
    document: Document, node: Node | None, what: str, allowed: re.Pattern[str]
) -> dict[str, str]:
    values = {}
    for name, (key, value) in document.names(node, what).items():
        if not allowed.fullmatch(name):
            document.complain(key, f"{name!r} cannot be set in a node's {what}")
        values[name] = document.text(value, repr(name))
    return values


def _read_binds(document: Document, node: Node | None) -> dict[Path, Bind]:
    binds = {}
    for item in document.items(node, "'binds'"):
        text = document.text(item, "a bind")
        parts = re.fullmatch(r"([^:]+):(/[^:]+)(?::((?:ro|rw|z)(?:,(?:ro|rw|z))*))?", text, re.IGNORECASE)
        if not parts:
            document.complain(item, f"bad bind {text!r}: write SOURCE:/TARGET or SOURCE:/TARGET:ro")
            continue
        source = document.path.absolute().parent / os.path.expanduser(parts[1])
        target = Path(os.path.normpath(parts[2]))
        if not os.path.exists(source):
            document.complain(item, f"bind source {parts[1]!r} does not exist in {source.parent}")
        if target in binds:
            document.complain(item, f"bind target {parts[2]!r} is given twice")
        binds[target] = Bind(source, "ro" in (parts[3] or "").lower())
    return binds


def _read_links(document: Document, section: Node | None, nodes: dict[str, NodeSpec]) -> list[Link]:
    links = []
    used: set[Endpoint] = set()
    for item in document.items(section, "'links'"):
        settings = document.keys(item, "a link", ("endpoints", "mtu", "type", "labels", "vars"))
        _expect(document, settings, "type", "veth")
        ends = []
        for place in document.items(settings.get("endpoints"), "'endpoints'"):
            end = _read_endpoint(document, place, nodes)
            if end in used:
                document.complain(place, f"endpoint {str(end)!r} is given twice")
            used.add(end)
            ends.append(end)
        if len(ends) == 2:
            links.append(Link((ends[0], ends[1]), _read_mtu(document, settings.get("mtu"))))
        else:
            document.complain(item, f"a link needs two 'endpoints', not {len(ends)}")
    return links


def _read_mtu(document: Document, node: Node | None) -> int:
    text = document.text(node, "'mtu'") or str(DEFAULT_MTU)
    if re.fullmatch("[0-9]{2,5}", text) and 68 <= int(text) <= 65535:
        return int(text)
    document.complain(node, f"bad mtu {text!r}: use a number from 68 to 65535")
    return DEFAULT_MTU


def _read_endpoint(document: Document, place: Node, nodes: dict[str, NodeSpec]) -> Endpoint:
    if isinstance(place, MappingNode):
        keys = ("node", "interface", "mac")
        settings = document.keys(place, "an endpoint", keys)
        node, interface, mac = (document.text(settings.get(key), repr(key)) for key in keys)
        end = Endpoint(node, interface, mac.lower().replace("-", ":"))
    else:
        node, _, interface = document.text(place, "an endpoint").partition(":")
        end = Endpoint(node, interface)
    if node not in nodes:
        document.complain(place, f"there is no node {node!r}{near_miss(node, nodes)}")
    if not INTERFACE.fullmatch(interface) or interface == "lo":
        document.complain(place, f"bad endpoint {str(end)!r}: write NODE:INTERFACE, where the interface "
                                 "has up to 15 letters, digits, '.', '_' and '-', and is not 'lo'")
    if end.mac and not MAC.fullmatch(end.mac):
        document.complain(place, f"bad mac {end.mac!r}: it must be a unicast address")
    return end
