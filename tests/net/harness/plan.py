"""A lab before it starts: a shipped one to edit, or one built from nothing."""

import re
import shlex
import shutil
import textwrap

import yaml

from .programs import LABS

CONFIG_PATH = "/etc/srv6d/srv6d.conf"
DAEMON = f"srv6d -c {CONFIG_PATH}"

# A test traces again and again, and the kernel's limits would turn its last hop into a star.
UNLIMITED_ICMP = {"net.ipv4.icmp_ratemask": 0, "net.ipv6.icmp.ratelimit": 0}


class Plan:
    """`nodes` and `links` are the topology file's, and `configs` maps a router to its config's text.

    Change them directly or through the methods, which can be chained.
    """

    def __init__(self):
        self.document = {"name": "test", "topology": {"nodes": {}, "links": []}}
        self.configs = {}
        self.folder = None

    @classmethod
    def shipped(cls, name):
        """A private copy of conf/labs/NAME."""
        plan = cls()
        plan.folder = LABS / name
        (file,) = plan.folder.glob("*.clab.yml")
        plan.document = yaml.safe_load(file.read_text())
        for node in plan.nodes:
            if source := plan.config_file(node):
                plan.configs[node] = (plan.folder / source).read_text()
        return plan

    @property
    def nodes(self):
        return self.document["topology"]["nodes"]

    @property
    def links(self):
        return self.document["topology"].setdefault("links", [])

    def config_file(self, node):
        """The name of the file that a node sees as its srv6d.conf."""
        binds = [bind.split(":") for bind in (self.nodes[node] or {}).get("binds", [])]
        return next((bind[0] for bind in binds if bind[1] == CONFIG_PATH), None)

    def host(self, name, *commands, forwarding=False):
        """A plain kernel that runs these commands (no shell) once the links and the daemons are up."""
        sysctls = {"net.ipv4.ip_forward": 1, "net.ipv6.conf.all.forwarding": 1} if forwarding else {}
        self.nodes[name] = {"exec": list(commands), "sysctls": sysctls}
        self.configs.pop(name, None)
        return self

    def router(self, name, config, *commands, before=""):
        """An srv6d. `before` is shell text that precedes each of its starts; `commands` follow the first."""
        cmd = shlex.join(["sh", "-ec", f"{before}\nexec {DAEMON}"]) if before else DAEMON
        self.nodes[name] = {"cmd": cmd, "binds": [f"{name}.conf:{CONFIG_PATH}"], "exec": list(commands)}
        self.configs[name] = textwrap.dedent(config)
        return self

    def link(self, one, other, mtu=1500):
        """A veth pair, as in link("ce1:eth1", "pe1:eth1")."""
        self.links.append({"endpoints": [one, other], "mtu": mtu})
        return self

    def set_mtu(self, mtu, *endpoints):
        """Change the links that have these endpoints, or all links."""
        for link in self.links:
            if not endpoints or set(endpoints) & set(link["endpoints"]):
                link["mtu"] = mtu
        return self

    def replace(self, node, old, new):
        """Replace text in a router's config. It must be there."""
        assert old in self.configs[node], f"{node}'s config has no {old!r}"
        self.configs[node] = self.configs[node].replace(old, new)
        return self

    def remove(self, node, start):
        """Remove the lines of a router's config that start so, as in remove("pe1", "map =")."""
        self.configs[node], count = re.subn(rf"(?m)^{re.escape(start)}.*\n", "", self.configs[node])
        assert count, f"{node}'s config has no {start!r}"
        return self

    def add(self, node, section, *lines):
        """Add lines to a section of a router's config, and the section too if it is new."""
        if f"[{section}]\n" not in self.configs[node]:
            self.configs[node] += f"\n[{section}]\n"
        return self.replace(node, f"[{section}]\n", "\n".join([f"[{section}]", *lines, ""]))

    def use_kernel(self, name):
        """Put a plain kernel in a P router's seat, with its ports' addresses and its `via` routes.

        Its errors come from the address of a link, not from the node's.
        """
        commands, routes = [], []
        for section in re.split(r"(?m)^(?=\[)", self.configs[name]):
            device = re.search(r"(?m)^device = (\S+)", section)
            for address in re.findall(r"(?m)^address = (\S+)", section):
                commands.append(f"ip address add {address} dev {device[1] if device else 'lo'}")
            routes += re.findall(r"(?m)^route = (\S+ via \S+)", section)
        return self.host(name, *commands, *(f"ip route add {route}" for route in routes), forwarding=True)

    def write(self, folder):
        """Lay the lab out in a folder, and return its topology file."""
        if self.folder:
            shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns("*.yml"), dirs_exist_ok=True)
        for node, text in self.configs.items():
            (folder / self.config_file(node)).write_text(text)
        defaults = self.document["topology"].setdefault("defaults", {})
        defaults["sysctls"] = UNLIMITED_ICMP | defaults.get("sysctls", {})
        file = folder / "test.clab.yml"
        file.write_text(yaml.safe_dump(self.document, sort_keys=False))
        return file
