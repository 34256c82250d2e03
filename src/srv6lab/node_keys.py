"""What a node's keys mean in a namespace."""

import os
import re
import shlex
from pathlib import Path

from yaml.nodes import MappingNode, Node, ScalarNode

from . import frr
from .document import Document, Settings, decode
from .errors import describe
from .model import Bind, NodeSpec

NO_MANAGEMENT = "there is no management network"
IGNORED = {
    key: reason
    for keys, reason in (
        ("mgmt-ipv4 mgmt-ipv6 aliases", NO_MANAGEMENT),
        ("ports credentials", "a node is reached with 'srv6lab exec', and not from the host's network"),
        ("cpu memory cgroup-parent cgroupns-mode", "a node has no control group"),
        ("runtime auto-remove pid-mode security-opts link-apply-mode", "a node is not a container"),
        ("type license components extras config", "it is for a vendor's kind of node"),
        ("certificate", "srv6lab makes no certificates"),
        ("user", "a node's commands run as its root"),
    )
    for key in keys.split()
}
# What these ask for holds anyway: a node has every capability and device, and keeps no config of its own.
MOOT = ("image-pull-policy", "privileged", "cap-add", "devices", "labels", "enforce-startup-config")
NODE_KEYS = (
    "kind", "group", "image", "entrypoint", "cmd", "exec", "env", "env-files", "sysctls", "hostname", "dns",
    "binds", "volumes", "tmpfs", "shm-size", "startup-config", "suppress-startup-config", "network-mode",
    "cpu-set", "restart-policy", "startup-delay", "stages", "healthcheck", *MOOT, *IGNORED,
)
STAGES = ("create", "create-links", "configure", "healthy", "exit")
PHASES = ("on-enter", "on-exit")
NETWORK_SYSCTL = re.compile(r"net(\.[\w-]+)+")
ROUTER_IMAGE = re.compile(r"(.*/)?srv6d([:@][^/]*)?")
HOST_IMAGE = re.compile(r"(.*/)?srv6d-host([:@][^/]*)?")
BIND_OPTION = "(?:ro|rw|z|r?private|r?shared|r?slave|cached|delegated|consistent)"
BIND = re.compile(rf"([^:]+):(/[^:]+)(?::({BIND_OPTION}(?:,{BIND_OPTION})*))?", re.IGNORECASE)


class NodeReader:
    """Later layers replace single values, and add to lists and mappings."""

    def __init__(self, document: Document, lab: str, name: str, layers: list[Settings]) -> None:
        self.document = document
        self.layers = layers
        self.latest = {key: value for layer in layers for key, value in layer.items()}
        self.spec = NodeSpec(name)
        self.variables = {
            "__clabLabName__": lab, "__clabNodeName__": name,
            "__clabDir__": f"clab-{lab}", "__clabNodeDir__": f"clab-{lab}/{name}",
        }

    def read(self) -> NodeSpec:
        self.document.ignore(self.latest, IGNORED)
        self._read_main_command()
        for layer in self.layers:
            self._read_stages(layer.get("stages"))
            self._read_env_files(layer.get("env-files"))
        for layer in self.layers:
            self.spec.exec += self._commands(layer.get("exec"), "'exec'")
            self.spec.env |= self._values(layer.get("env"), "'env'", re.compile("[^=]+"))
            self.spec.sysctls |= self._values(layer.get("sysctls"), "'sysctls'", NETWORK_SYSCTL)
            self.spec.binds |= self._binds(layer.get("binds"))
            self._read_scratch_folders(layer)
        for step in (self._read_startup_config, self._read_network, self._read_dns, self._read_cpus,
                     self._read_timing, self._read_healthcheck):
            step()
        if frr.IMAGE.fullmatch(self.spec.missing_image) and frr.is_installed():
            frr.stand_in(self.spec)
        return self.spec

    def _fill(self, text: str) -> str:
        return re.sub(r"__clab[A-Za-z]+__", lambda found: self.variables.get(found[0], found[0]), text)

    def _text(self, key: str) -> str:
        return self._fill(self.document.text(self.latest.get(key), repr(key)))

    def _matching(self, key: str, pattern: str, advice: str) -> str:
        text = self._text(key)
        if text and not re.fullmatch(pattern, text, re.IGNORECASE | re.ASCII):
            self.document.complain(self.latest[key], f"bad {key} {text!r}: {advice}")
            return ""
        return text

    def _source(self, where: Node, what: str, text: str) -> Path:
        path = self.document.path.absolute().parent / os.path.expanduser(self._fill(text))
        if not os.path.exists(path):
            self.document.complain(where, f"{what} {self._fill(text)!r} does not exist in {path.parent}")
        return path

    def _command(self, node: Node, what: str) -> list[str]:
        text = self._fill(self.document.verbatim(node, what))
        try:
            words = shlex.split(text)
        except ValueError as error:
            self.document.complain(node, f"bad command {text!r}: {str(error).lower()}")
            return []
        if not words and isinstance(node, ScalarNode):
            self.document.complain(node, f"{what} names no command")
        return words

    def _commands(self, node: Node | None, what: str) -> list[list[str]]:
        return [self._command(item, f"an entry of {what}") for item in self.document.items(node, what)]

    def _values(self, node: Node | None, what: str, allowed: re.Pattern[str]) -> dict[str, str]:
        values = {}
        for name, (key, value) in self.document.names(node, what).items():
            if not allowed.fullmatch(name):
                hint = "; write 'key: value'" if "=" in name else ""
                self.document.complain(key, f"{name!r} cannot be set in a node's {what}{hint}")
            values[name] = self._fill(self.document.text(value, repr(name)))
        return values

    def _read_main_command(self) -> None:
        if self._text("entrypoint"):
            self.spec.cmd += self._command(self.latest["entrypoint"], "'entrypoint'")
        if "cmd" in self.latest:
            self.spec.cmd += self._command(self.latest["cmd"], "'cmd'")
        image = self._text("image")
        if ROUTER_IMAGE.fullmatch(image):
            self.spec.cmd = self.spec.cmd or ["srv6d"]  # what that image runs by itself
        elif not HOST_IMAGE.fullmatch(image) and not self.spec.socket:
            self.spec.missing_image = image

    def _read_env_files(self, node: Node | None) -> None:
        for item, text in self.document.texts(node, "'env-files'"):
            path = self._source(item, "env file", text)
            try:
                lines = decode(path.read_bytes()).splitlines() if os.path.exists(path) else []
            except OSError as error:
                self.document.complain(item, f"cannot read {describe(error)}")
                continue
            for number, line in enumerate(map(str.strip, lines), 1):
                if parts := re.fullmatch(r"""(?:export +)?([\w.-]+) *= *(["']?)([^\0]*?)\2(\s+#.*)?""", line):
                    self.spec.env[parts[1]] = parts[3]
                elif not re.fullmatch(r"(#.*|\w*)", line):  # a bare name passes the caller's value on
                    self.document.complain(item, f"line {number} of {text} is not NAME=VALUE")

    def _binds(self, node: Node | None) -> dict[Path, Bind]:
        binds = {}
        for item, text in self.document.texts(node, "'binds'"):
            if re.fullmatch("/[^:]+", text):  # an anonymous volume
                self.spec.tmpfs[_target(text)] = ""
            elif parts := BIND.fullmatch(text):
                target = _target(self._fill(parts[2]))
                if target in binds:
                    self.document.complain(item, f"bind target {parts[2]!r} is given twice")
                source = self._source(item, "bind source", parts[1])
                binds[target] = Bind(source, "ro" in (parts[3] or "").lower().split(","))
            else:
                self.document.complain(item, f"bad bind {text!r}: write SOURCE:/TARGET or SOURCE:/TARGET:ro")
        return binds

    def _read_scratch_folders(self, layer: Settings) -> None:
        for target, options in self._values(layer.get("tmpfs"), "'tmpfs'", re.compile("/.+")).items():
            self.spec.tmpfs[_target(target)] = options
        for item, text in self.document.texts(layer.get("volumes"), "'volumes'"):
            if parts := re.fullmatch(r"(?:([^:/]+):)?(/[^:]+)(:[^:/]+)?", text):
                self.spec.tmpfs[_target(parts[2])] = ""
                if parts[1]:
                    self.document.note(item, "the names in 'volumes' are ignored: each is an empty folder "
                                             "that is neither shared nor kept")
            else:
                self.document.complain(item, f"bad volume {text!r}: write /TARGET or NAME:/TARGET")
        if size := self._matching("shm-size", r"\d+ ?([kmg]i?)?b?", "write a size such as 256MB"):
            self.spec.tmpfs[Path("/dev/shm")] = "mode=1777,size=" + size.lower().replace(" ", "").rstrip("ib")

    def _read_startup_config(self) -> None:
        where = self.latest.get("startup-config")
        text = self.document.verbatim(where, "'startup-config'")
        if not where or not text or self._text("suppress-startup-config").lower() in ("true", "yes", "on"):
            return
        target = _target(self.spec.config or "/")
        if not self.spec.config:
            self.document.note(where, "'startup-config' is ignored in a node that does not run srv6d")
        elif target in self.spec.binds:
            self.document.note(where, f"'startup-config' is ignored in a node that binds {target}")
        elif "\n" in text:
            self.spec.files[target] = self._fill(text)
        elif "://" in text:
            self.document.complain(where, f"srv6lab fetches nothing: save {text} and name the file")
        else:
            source = self._source(where, "startup-config", self._text("startup-config"))
            self.spec.binds[target] = Bind(source, read_only=True)

    def _read_network(self) -> None:
        self.spec.hostname = self._matching("hostname", r"[\w.-]{1,64}", "use up to 64 letters and digits")
        mode = self._text("network-mode")
        if mode.startswith("container:"):
            self.spec.network_of = mode.removeprefix("container:")
            return
        where = self.latest.get("network-mode")
        mode = self.document.choice(where, "network-mode", ("none", "bridge", "host", "container:NODE"))
        if where and mode in ("bridge", "host"):
            self.document.note(where, f"'network-mode: {mode}' is ignored: a node has only the lab's links")

    def _read_dns(self) -> None:
        dns = self.document.keys(self.latest.get("dns"), "'dns'", ("servers", "search", "options"))
        lines = []
        for key, node in dns.items():
            values = [text for _, text in self.document.texts(node, repr(key))]
            lines += [f"nameserver {v}" for v in values] if key == "servers" else [" ".join([key, *values])]
        if lines:
            self.spec.files[Path("/etc/resolv.conf")] = "\n".join([*lines, ""])

    def _read_cpus(self) -> None:
        text = self._matching("cpu-set", r"\d{1,5}(-\d{1,5})?(, ?\d{1,5}(-\d{1,5})?)*", "write 0-1,4")
        spans = [(int(low), int(high or low)) for low, high in re.findall(r"(\d+)-?(\d*)", text)]
        self.spec.cpus = {cpu for cpu in os.sched_getaffinity(0) for low, high in spans if low <= cpu <= high}
        if text and not self.spec.cpus:
            self.document.note(self.latest["cpu-set"], f"'cpu-set' is ignored: there is no CPU {text} here")

    def _read_timing(self) -> None:
        delay = self._matching("startup-delay", r"\d{1,5}(\.\d+)?s?", "give a number of seconds")
        self.spec.delay = float(delay.rstrip("sS") or 0)
        policies = ("no", "on-failure", "always", "unless-stopped")
        key = "restart-policy"
        self.spec.restart = self.document.choice(self.latest.get(key), key, policies)

    def _read_healthcheck(self) -> None:
        keys = ("test", "interval", "retries", "timeout", "start-period")
        test = self.document.keys(self.latest.get("healthcheck"), "'healthcheck'", keys).get("test")
        words = [self.document.verbatim(item, "'test'") for item in self.document.items(test, "'test'")]
        if words[:1] == ["CMD-SHELL"]:
            self.spec.healthcheck = ["sh", "-c", " ".join(words[1:])]
        elif words[:1] != ["NONE"]:
            self.spec.healthcheck = words[1:] if words[:1] == ["CMD"] else words

    def _read_stages(self, node: Node | None) -> None:
        stages = self.document.keys(node, "'stages'", STAGES)
        if "exit" in stages:
            self.document.note(stages["exit"], "the stage 'exit' is ignored: nothing runs when a node ends")
        for stage in STAGES[:-1]:
            settings = self.document.keys(stages.get(stage), f"stage {stage!r}", ("wait-for", "exec"))
            for item in self.document.items(settings.get("wait-for"), "'wait-for'"):
                wait = self.document.keys(item, "an entry of 'wait-for'", ("node", "stage"))
                awaited = self.document.choice(wait.get("stage"), "stage", STAGES) or "create"
                self.spec.waits_for.add((self.document.text(wait.get("node"), "'node'"), awaited))
            for phase in PHASES:
                self.spec.exec += self._stage_commands(settings.get("exec"), phase)

    def _stage_commands(self, node: Node | None, phase: str) -> list[list[str]]:
        if isinstance(node, MappingNode):
            return self._commands(self.document.keys(node, "'exec'", PHASES).get(phase), repr(phase))
        commands = []
        for item in self.document.items(node, "'exec'"):
            entry = self.document.keys(item, "an entry of a stage's 'exec'", ("command", "target", "phase"))
            if "command" not in entry:
                self.document.complain(item, "an entry of a stage's 'exec' needs a 'command'")
            elif self.document.choice(entry.get("target"), "target", ("container", "host")) == "host":
                self.document.note(item, "a command with 'target: host' is ignored: only nodes run commands")
            elif (self.document.choice(entry.get("phase"), "phase", PHASES) or PHASES[0]) == phase:
                commands.append(self._command(entry["command"], "'command'"))
        return commands


def _target(text: str) -> Path:
    return Path(os.path.normpath(os.path.join("/", text)))
