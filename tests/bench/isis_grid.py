"""A grid of srv6d or of FRR: the time from the start of all daemons until each has a route to every other."""

import subprocess
import time
from pathlib import Path

from frr import launcher
from harness import SRV6D, Lab, Plan, wait_for
from harness.control import Controller
from isis_ring import armed, fire

PATIENCE = 120


def _plan(rows, columns):
    plan = Plan()
    for number in range(rows * columns):
        plan.host(f"r{number}", forwarding=True)
        if number % columns:
            plan.link(f"r{number}:west", f"r{number - 1}:east")
        if number >= columns:
            plan.link(f"r{number}:north", f"r{number - columns}:south")
    return plan


def _interfaces(node):
    ends = (end.split(":") for link in node.lab.plan.links for end in link["endpoints"])
    return [interface for name, interface in ends if name == node.name]


class Srv6d:
    def __init__(self, node, number):
        config, self.socket_path = (node.lab.folder / f"{node.name}.{kind}" for kind in ("conf", "sock"))
        config.write_text(
            f"[node]\naddress = fd00::{number:x}\n[locator main]\nprefix = 5f00:0:{number:x}::/48\n"
            "[isis]\narea = 49.0001\n"
            + "".join(f"[port {each}]\ntype = ethernet\nisis = yes\n" for each in _interfaces(node)))
        self.process = armed(node, SRV6D, "-c", config, "-s", self.socket_path, stderr=subprocess.DEVNULL)

    def routes(self):
        try:
            with Controller(self) as controller:
                return len({route["prefix"] for route in controller.ask("show routes origin isis")[0]})
        except (FileNotFoundError, ConnectionRefusedError):
            return 0


class Frr:
    """With its shortest timers. The defaults hold an LSP back for 30 seconds."""

    def __init__(self, node, number):
        folder = node.lab.folder / node.name
        folder.mkdir()
        (folder / "isisd.conf").write_text(
            f"router isis core\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n"
            f" net 49.0001.0000.0000.{number:04x}.00\nexit\n"
            "interface lo\n ipv6 router isis core\n isis passive\nexit\n"
            + "".join(f"interface {each}\n ipv6 router isis core\n isis network point-to-point\n"
                      " isis hello-interval 1\nexit\n" for each in _interfaces(node)))
        node.sh(f"ip address add fd00::{number:x} dev lo; ip address add 5f00:0:{number:x}::1/48 dev lo")
        self.process = armed(node, *launcher(folder, "zebra", "isisd"), stderr=subprocess.DEVNULL)

    def routes(self):
        """Those of the kernel that have a next hop."""
        lines = (line.split() for line in Path(f"/proc/{self.process.pid}/net/ipv6_route").open())
        return len({line[0] for line in lines if int(line[4], 16)})


def converge(kind, rows, columns):
    with Lab(_plan(rows, columns)) as lab:
        routers = [kind(node, number) for number, node in enumerate(lab, 1)]
        start = time.monotonic()
        fire(router.process for router in routers)
        for router in routers:
            wait_for(lambda: router.routes() == 2 * (len(routers) - 1), "every route", PATIENCE)
        return {"seconds": time.monotonic() - start}
