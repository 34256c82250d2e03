"""Debian's FRR in a lab's node, whose kernel forwards.

    add_frr(plan, "p", "ip address add fd00::2/128 dev lo")
    frr = Frr(start_lab(plan)["p"], "router isis core\\n net 49.0001.0000.0000.0002.00", "isisd", "bfdd")
    frr.json("show bfd peers")
"""

import json
import shlex
import subprocess
import textwrap

from harness import wait_for

# FRR insists on being in its groups, and a lab's user namespace has only root. It litters /var/tmp.
GROUPS = "root:x:0:\nfrr:x:0:root\nfrrvty:x:0:root\n"
MOUNTS = 'mount --bind "$0" /etc/group; mount -t tmpfs none /var/tmp'


def add_frr(plan, name, *commands):
    return plan.host(name, *commands, forwarding=True)


def _command(folder, daemon):
    config = folder / f"{daemon}.conf"
    own = ["--bfdctl", folder / "bfdd.sock"] if daemon == "bfdd" else []
    return shlex.join(map(str, [
        f"/usr/lib/frr/{daemon}", "-uroot", "-groot", "-P0", "-f", config if config.exists() else "/dev/null",
        "--log=stdout", "--vty_socket", folder, "-z", folder / "zserv", "-i", folder / f"{daemon}.pid",
        *own]))


def launcher(folder, *daemons):
    """A command that starts each when the one before is ready, with `folder`/DAEMON.conf if there is one."""
    (folder / "group").write_text(GROUPS)
    *first, last = (_command(folder, daemon) for daemon in daemons)
    script = "; ".join([MOUNTS, *(f"{each} -d" for each in first), f"exec {last}"])
    return "unshare", "-m", "sh", "-ec", script, folder / "group"


class Frr:
    """zebra and the named daemons, until the lab ends. Their log is in `log()`."""

    def __init__(self, node, config, *daemons):
        self.node, self.processes = node, {}
        self.folder = node.lab.folder / f"frr-{node.name}"
        self.folder.mkdir()
        (self.folder / "vtysh.conf").write_text("")
        for daemon in ("zebra", *daemons):
            self.start(daemon)
        self.configure(f"hostname {node.name}\n{textwrap.dedent(config)}")

    def start(self, daemon):
        """It has no config until `configure`."""
        socket = self.folder / f"{daemon}.vty"
        socket.unlink(missing_ok=True)
        with open(self.folder / "log", "a") as log:
            self.processes[daemon] = self.node.spawn(*launcher(self.folder, daemon), stdout=log,
                                                     stderr=subprocess.STDOUT)
        wait_for(lambda: socket.exists() or self.processes[daemon].poll() is not None, f"{daemon} to start")
        assert socket.exists(), self.log()

    def kill(self, daemon):
        self.processes[daemon].kill()
        self.processes[daemon].wait()

    def vtysh(self, *words):
        return self.node.run("vtysh", "--vty_socket", self.folder, "--config_dir", self.folder, *words).stdout

    def configure(self, text):
        """Lines of configuration mode."""
        (self.folder / "lines").write_text(textwrap.dedent(text) + "\n")
        self.vtysh("-f", self.folder / "lines")

    def text(self, command):
        return self.vtysh("-c", command)

    def json(self, command):
        return json.loads(self.text(f"{command} json"))

    def log(self):
        return (self.folder / "log").read_text(errors="replace")
