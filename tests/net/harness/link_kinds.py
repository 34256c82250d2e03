"""SRV6D_LINKS=memif or xdp runs a test's lab over that kind of port, in place of plain `ethernet` ones."""

import copy
import os
import re

KIND = os.environ.get("SRV6D_LINKS", "")
DEFAULT_MTU, XDP_MTU = 9500, 3300


def _sections(config):
    return re.split(r"(?m)^(?=\[)", config)


def _value(section, key):
    found = re.search(rf"(?m)^{key} = (\S+)", section)
    return found and found[1]


def _ethernet_device(section):
    name = re.match(r"\[port (\S+)\]", section)
    if name and _value(section, "type") == "ethernet" and not _value(section, "io"):
        return _value(section, "device") or name[1]
    return None


def _without_second_mtu(section):
    """The link's, once a test has given the port one of its own."""
    return re.sub(r"(?ms)(^mtu = .*)^mtu = \d+\n", r"\1", section) if "type = memif" in section else section


class Relinking:
    """`plan` is the changed copy. `ends` maps each changed "node:interface" to its ports' new keys."""

    def __init__(self, plan):
        self.plan, self.ends = plan, {}
        if not KIND:
            return
        self.plan = copy.deepcopy(plan)
        ports = {f"{node}:{_ethernet_device(section)}" for node, config in plan.configs.items()
                 for section in _sections(config)}
        for link in self.plan.links:
            if "type" not in link:
                {"memif": self._use_memif, "xdp": self._use_xdp}[KIND](link, ports)
        self.plan.configs = {node: self.config(node, text) for node, text in plan.configs.items()}

    def _use_memif(self, link, ports):
        if ports.issuperset(link["endpoints"]):
            link["type"], mtu = "memif", link.pop("mtu", DEFAULT_MTU)
            for end, role in zip(link["endpoints"], ("server", "client")):
                self.ends[end] = {"type": "memif", "role": role, "mtu": mtu}
                node, interface = end.split(":")
                commands = self.plan.nodes[node].get("exec", [])
                commands[:] = [command for command in commands if not command.endswith(f" dev {interface}")]

    def _use_xdp(self, link, ports):
        if ports.isdisjoint(link["endpoints"]):
            return
        link["mtu"] = min(link.get("mtu", DEFAULT_MTU), XDP_MTU)
        for end in link["endpoints"]:
            node, interface = end.split(":")
            if end in ports:
                self.ends[end] = {"type": "ethernet", "io": "xdp"}
            else:  # XDP has no word for an unfinished checksum
                self.plan.nodes[node].setdefault("exec", []).insert(0, f"ethtool -K {interface} tx off")

    def config(self, node, text):
        def change(section):
            keys = self.ends.get(f"{node}:{_ethernet_device(section)}")
            if not keys:
                return section
            lines = [f"{key} = {value}" for key, value in keys.items()
                     if key == "type" or not _value(section, key)]
            return section.replace("type = ethernet", "\n".join(lines))

        return "".join(_without_second_mtu(change(section)) for section in _sections(text)) if KIND else text

    def assert_kernel_sees(self, node, interface):
        """Or a test that expects silence there would pass for no reason."""
        assert f"{node}:{interface}" not in self.ends, f"{KIND} hides {interface}: see link_exceptions.py"
