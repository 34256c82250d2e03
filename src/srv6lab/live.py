"""A running lab's picture: each link as the kernels and the routers at its ends see it."""

import json
import os
import socket
from dataclasses import dataclass, field
from typing import Any

from .instance import Instance
from .model import Endpoint
from .picture import Box, Line, Picture

ANSWER_SECONDS = 5

Item = dict[str, Any]


@dataclass
class Router:
    """What a node's srv6d says. It is all empty for other nodes."""

    trouble: str = ""
    ports: list[Item] = field(default_factory=list)
    sessions: dict[str, list[Item]] = field(default_factory=dict)  # by protocol


def _ask(path: str, command: str) -> list[Item]:
    """The items of an answer. A protocol that does not run has none."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(ANSWER_SECONDS)
        connection.connect(path)
        connection.sendall(json.dumps({"command": command}).encode() + b"\n")
        connection.shutdown(socket.SHUT_WR)
        with connection.makefile("rb") as stream:
            return [line["item"] for line in map(json.loads, stream) if "item" in line]


def _observe_node(node: Item) -> Router:
    if node["state"] == "exited" and (node["socket"] or node["exit_status"]):
        return Router("exited")
    if not node["socket"]:
        return Router()
    path = node["root"] + os.path.realpath(os.path.join("/", node["socket"]))
    try:
        return Router(ports=_ask(path, "show ports"),
                      sessions={"BFD": _ask(path, "show bfd"), "IS-IS": _ask(path, "show isis")})
    except (OSError, ValueError):
        return Router("no answer")


def _why_down(end: Item, router: Router, kind: str) -> list[str]:
    node = end["node"]
    if not end["mtu"] and "memif" not in end:
        return [f"{node} has no {end['interface']}"]
    if not end.get("up", True):
        return [f"{end['interface']} is set down in {node}"]
    return [f"{node}'s srv6d has exited"] if kind == "srv6d" and router.trouble == "exited" else []


def _judge_ports(end: Item, router: Router) -> tuple[bool, list[str]]:
    """Whether all of the router's ports on this interface are down, and whatever is amiss with them."""
    node = end["node"]
    ports = {port["name"]: port for port in router.ports
             if port["type"] in ("ethernet", "memif") and port["device"] == end["interface"]}
    up = {name for name, port in ports.items() if port["state"] == "up"}
    reasons = [f"{node}'s port {name} is {port['state']}" for name, port in ports.items() if name not in up]
    for protocol, sessions in router.sessions.items():
        for session in sessions:
            if session["port"] in up and session["state"] != "up":
                cause = f": {session['last_error']}" if "last_error" in session else ""
                reasons.append(f"{protocol} is {session['state']} on {node}'s port {session['port']}{cause}")
    if router.trouble == "no answer":
        reasons.append(f"{node}'s srv6d does not answer")
    return bool(ports) and not up, reasons


def _observe_link(ends: list[Item], routers: dict[str, Router], kinds: dict[str, str]) -> Line:
    one, other = (Endpoint(end["node"], end["interface"]) for end in ends)
    line = Line((one, other), [end["mtu"] for end in ends if end["mtu"]], "down")
    line.reasons = [why for end in ends for why in _why_down(end, routers[end["node"]], kinds[end["node"]])]
    if not line.reasons:
        findings = [_judge_ports(end, routers[end["node"]]) for end in ends]
        dead = [reasons for is_down, reasons in findings if is_down]
        line.reasons = [why for reasons in dead or [reasons for _, reasons in findings] for why in reasons]
        line.state = "down" if dead else "degraded" if line.reasons else "up"
    return line


def observe(instance: Instance) -> Picture:
    lab = instance.request("links")
    routers = {node["name"]: _observe_node(node) for node in lab["nodes"]}
    kinds = {node["name"]: node["kind"] for node in lab["nodes"]}
    return Picture(lab["name"], [Box(name, kinds[name], router.trouble) for name, router in routers.items()],
                   [_observe_link(ends, routers, kinds) for ends in lab["links"]])
