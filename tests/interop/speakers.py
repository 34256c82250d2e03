"""BIRD, GoBGP and ExaBGP, each run in one node of a lab, with its client."""

import json
import re
import subprocess
import textwrap

from harness import wait_for


class Speaker:
    """Ends with the lab, or with a `with`. Its files are in the lab's folder, under the node's name."""

    def __init__(self, node, config):
        self.node = node
        self.config_file = node.lab.folder / f"{node.name}.speaker"
        self.log_file = node.lab.folder / f"{node.name}.log"
        self.config_file.write_text(textwrap.dedent(config))
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def _spawn(self, *command):
        with self.log_file.open("a") as log:
            self.process = self.node.spawn(*command, stdout=log, stderr=subprocess.STDOUT)

    def _await(self, condition):
        wait_for(lambda: self.process.poll() is not None or condition(), f"{self.node.name} to start", 60)
        assert self.process.poll() is None, self.log()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return self.log_file.read_text(errors="replace")


class Bird(Speaker):
    SOCKET = "/run/bird.ctl"

    def start(self, *options):
        self._spawn("bird", "-d", "-c", self.config_file, "-s", self.SOCKET, *options)
        self._await(lambda: self.node.run("birdc", "-s", self.SOCKET, "show status", check=False)
                    .returncode == 0)

    def ask(self, command):
        return self.node.run("birdc", "-s", self.SOCKET, command, check=False).stdout

    def configure(self, config):
        self.config_file.write_text(textwrap.dedent(config))
        assert "Reconfigur" in (answer := self.ask("configure")), answer

    def route(self, prefix):
        """The BGP attributes of its best route to exactly this prefix, as it prints them."""
        return dict(re.findall(r"BGP\.(\w+)[^:\n]*: ?(.*)", self.ask(f"show route {prefix} primary all")))


class GoBgp(Speaker):
    """Its config is YAML, and so may be JSON. Its API listens on the node's own loopback."""

    def start(self):
        self._spawn("gobgpd", "-f", self.config_file, "-t", "yaml", "--api-hosts", "127.0.0.1:50051",
                    "--pprof-disable", "--log-plain")
        self._await(lambda: ":50051" in self.node.run("ss -ltn").stdout)

    def ask(self, command):
        return json.loads(self.node.run(f"gobgp -j {command}").stdout or "null")

    def paths(self, command):
        """Each path's NLRI, with its attributes under their codes."""
        return [path["nlri"] | {attribute["type"]: attribute for attribute in path["attrs"]}
                for paths in (self.ask(command) or {}).values() for path in paths]


def gobgp_config(identifier, neighbors, families=("l3vpn-ipv4-unicast", "l3vpn-ipv6-unicast"), hold_time=90):
    """It waits for its internal neighbors to call, and reflects between them."""
    return json.dumps({"global": {"config": {"as": 65000, "router-id": identifier}}, "neighbors": [{
        "config": {"neighbor-address": address, "peer-as": 65000},
        "timers": {"config": {"hold-time": hold_time}},
        "transport": {"config": {"passive-mode": True}},
        "route-reflector": {"config": {"route-reflector-client": True}},
        "afi-safis": [{"config": {"afi-safi-name": family}} for family in families],
    } for address in neighbors]})


class ExaBgp(Speaker):
    """An internal peer for both VPN families, which calls `neighbor`.

    Version 4.2 knows attribute 40 from a draft, and ends a session over RFC 9252's form of it. So it is
    given the octets to send, and does not parse the UPDATEs that it gets.
    """

    def __init__(self, node, identifier, address, neighbor):
        self._commands = node.lab.folder / f"{node.name}.commands"
        self._heard = node.lab.folder / f"{node.name}.json"
        self._commands.write_text("")
        self._heard.write_text("")
        relay = node.lab.folder / f"{node.name}.sh"
        relay.write_text(f"tail -n+1 -s0.05 --pid=$$ -f {self._commands} &\ncat >>{self._heard}\n")
        super().__init__(node, f"""
            process test {{
                run /bin/sh {relay};
                encoder json;
            }}
            neighbor {neighbor} {{
                router-id {identifier};
                local-address {address};
                local-as 65000;
                peer-as 65000;
                adj-rib-in false;
                family {{
                    ipv4 mpls-vpn;
                    ipv6 mpls-vpn;
                }}
                nexthop {{
                    ipv4 mpls-vpn ipv6;
                }}
                api {{
                    processes [ test ];
                    neighbor-changes;
                }}
            }}
        """)

    def start(self):
        self._spawn("env", "exabgp_daemon_user=root", "exabgp_daemon_drop=false", "exabgp_api_cli=false",
                    "exabgp_api_ack=false", "exabgp_log_routes=false", "exabgp", self.config_file)

    def await_session(self):
        self._await(lambda: '"state": "up"' in self._heard.read_text())

    def say(self, command):
        with self._commands.open("a") as commands:
            print(command, file=commands)

    def announce(self, prefix, rd, next_hop, services, label=3, extended="target:65000:100", more=""):
        self.say(f"announce route {prefix} rd {rd} next-hop {next_hop} label {label} "
                 f"extended-community [ {extended} ] attribute [ 0x28 0xc0 0x{services.hex()} ] {more}")

    def withdraw(self, prefix, rd, next_hop, label=3):
        self.say(f"withdraw route {prefix} rd {rd} next-hop {next_hop} label {label}")
