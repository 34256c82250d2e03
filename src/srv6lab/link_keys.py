"""What a link's keys mean between namespaces."""

import ipaddress
import re
from dataclasses import replace

from yaml.nodes import MappingNode, Node

from .document import Document, Settings
from .errors import near_miss
from .model import DEFAULT_MTU, Endpoint, Link, NodeSpec, Stub

INTERFACE = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,14}")
MAC = re.compile(r"[0-9a-f][02468ace](:[0-9a-f]{2}){5}")
FAMILIES = {"ipv4": ipaddress.IPv4Interface, "ipv6": ipaddress.IPv6Interface}
COMMON_KEYS = ("type", "mtu", "labels", "vars")
PAIR_KEYS = ("endpoints", *FAMILIES)
VXLAN_KEYS = ("endpoint", "remote", "vni", "dst-port", "src-port", "udp-port")
LINK_KEYS = {
    "veth": PAIR_KEYS, "veth-stitch": PAIR_KEYS, "dummy": ("endpoint",), "memif": ("endpoints",),
    "host": ("endpoint", "host-interface"), "mgmt-net": ("endpoint", "host-interface"),
    "macvlan": ("endpoint", "host-interface", "mode"), "vxlan": VXLAN_KEYS, "vxlan-stitch": VXLAN_KEYS,
}
DELAY_MS_MAX = 10000
OUTSIDE = ("host", "mgmt-net", "macvlan")  # the short form has these in place of a node


class LinkReader:
    def __init__(self, document: Document, nodes: dict[str, NodeSpec], simulated: bool) -> None:
        self.document = document
        self.nodes = nodes
        self.simulated = simulated
        self.links: list[Link] = []
        self.stubs: list[Stub] = []
        self.memif_links: list[Link] = []
        self._used: set[Endpoint] = set()

    def read(self, item: Node) -> None:
        given = {name.lower(): value for name, (_, value) in self.document.names(item, "a link").items()}
        kind = self.document.choice(given.get("type"), "type", LINK_KEYS)
        if "type" in given and not kind:
            return
        kind = kind or "veth"
        settings = self.document.keys(item, "a link", (*COMMON_KEYS, *LINK_KEYS[kind]))
        mtu = self._mtu(settings.get("mtu"))
        if kind == "memif":
            self._read_memif(item, settings)
        elif "endpoints" in LINK_KEYS[kind]:
            self._read_pair(item, settings, mtu)
        elif "endpoint" in settings:
            self._add_stub(item, kind, self._endpoint(settings["endpoint"]), mtu)
        else:
            self.document.complain(item, f"a link of type {kind!r} needs an 'endpoint'")

    def _read_pair(self, item: Node, settings: Settings, mtu: int) -> None:
        ends = list(map(self._endpoint, self.document.items(settings.get("endpoints"), "'endpoints'")))
        if len(ends) != 2:
            self.document.complain(item, f"a link needs two 'endpoints', not {len(ends)}")
            return
        for family in FAMILIES:
            addresses = self.document.items(settings.get(family), repr(family))
            if len(addresses) > 2:
                self.document.complain(settings[family], f"{family!r} takes one address for each endpoint")
            for side, address in enumerate(addresses[:2]):
                ends[side] = self._with_address(ends[side], family, address)
        inside, outside = sorted(ends, key=lambda end: end.node not in self.nodes)
        if outside.node in self.nodes:
            place = f"{self.document.path}:{item.start_mark.line + 1}"
            self.links.append(Link((ends[0], ends[1]), mtu, self._delay(settings), place))
        else:
            self._add_stub(item, outside.node, inside, mtu)

    def _read_memif(self, item: Node, settings: Settings) -> None:
        ends = list(map(self._endpoint, self.document.items(settings.get("endpoints"), "'endpoints'")))
        if len(ends) != 2 or not all(end.node in self.nodes and self.nodes[end.node].socket for end in ends):
            self.document.complain(item, "a memif link needs two 'endpoints', both on nodes that run srv6d")
            return
        if "mtu" in settings or any(end.mac for end in ends):
            self.document.note(item, "a memif link's 'mtu' and 'mac' are ignored: its ports have their own")
        self.memif_links.append(Link((ends[0], ends[1]), delay_ms=self._delay(settings)))

    def _add_stub(self, item: Node, kind: str, end: Endpoint, mtu: int) -> None:
        if end.node in OUTSIDE and end.node not in self.nodes:
            self.document.complain(item, "a link needs one of the lab's nodes at an end")
        if kind != "dummy":
            self.document.note(item, f"the {kind!r} end of this link is ignored, so {end} leads nowhere: "
                                     "a lab does not touch the host's network")
        self.stubs.append(Stub(end, mtu))

    def _mtu(self, node: Node | None) -> int:
        text = self.document.text(node, "'mtu'") or str(DEFAULT_MTU)
        if re.fullmatch("[0-9]{2,5}", text) and 68 <= int(text) <= 65535:
            return int(text)
        self.document.complain(node, f"bad mtu {text!r}: use a number from 68 to 65535")
        return DEFAULT_MTU

    def _delay(self, settings: Settings) -> float | None:
        """To containerlab, `vars` may hold anything. So only a simulation looks into it."""
        if not self.simulated:
            return None
        delay = None
        for name, (key, value) in self.document.names(settings.get("vars"), "'vars'").items():
            if name.lower() == "delay-ms":
                text = self.document.text(value, "'delay-ms'")
                if re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", text) and float(text) <= DELAY_MS_MAX:
                    delay = float(text)
                else:
                    self.document.complain(key, f"bad delay-ms {text!r}: give 0 to {DELAY_MS_MAX}")
            else:
                self.document.note(value, f"{name!r} in 'vars' is ignored{near_miss(name, ['delay-ms'])}")
        return delay

    def _endpoint(self, place: Node) -> Endpoint:
        if isinstance(place, MappingNode):
            keys = ("node", "interface", "mac")
            settings = self.document.keys(place, "an endpoint", (*keys, *FAMILIES, "vars"))
            node, interface, mac = (self.document.text(settings.get(key), repr(key)) for key in keys)
            end = Endpoint(node, interface, mac.lower().replace("-", ":"))
            for family in FAMILIES:
                end = self._with_address(end, family, settings.get(family))
        else:
            node, _, interface = self.document.text(place, "an endpoint").partition(":")
            end = Endpoint(node, interface)
        if node in self.nodes or node not in OUTSIDE:
            self._check(place, end)
        return end

    def _check(self, place: Node, end: Endpoint) -> None:
        complain = self.document.complain
        if end.node not in self.nodes:
            complain(place, f"there is no node {end.node!r}{near_miss(end.node, self.nodes)}")
        if not INTERFACE.fullmatch(end.interface) or end.interface == "lo":
            complain(place, f"bad endpoint {str(end)!r}: write NODE:INTERFACE, where the interface "
                            "has up to 15 letters, digits, '.', '_' and '-', and is not 'lo'")
        if end.mac and not MAC.fullmatch(end.mac):
            complain(place, f"bad mac {end.mac!r}: it must be a unicast address")
        if end in self._used:
            complain(place, f"endpoint {str(end)!r} is given twice")
        self._used.add(end)

    def _with_address(self, end: Endpoint, family: str, node: Node | None) -> Endpoint:
        text = self.document.text(node, repr(family))
        if not node or not text:
            return end
        if not _is_address(text, family):
            self.document.complain(node, f"bad {family} {text!r}: write ADDRESS/LENGTH")
        elif end.node in self.nodes and self.nodes[end.node].socket:
            # The kernel would answer for the address too, and draw the port's traffic to itself.
            self.document.note(node, f"{family!r} is ignored at an srv6d node: its config has its addresses")
        else:
            return replace(end, addresses=(*end.addresses, text))
        return end


def _is_address(text: str, family: str) -> bool:
    try:
        FAMILIES[family](text)
    except ValueError:
        return False
    return bool(re.fullmatch(r"[0-9A-Fa-f.:]+/[0-9]+", text))
