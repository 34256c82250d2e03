"""A checked description of a lab."""

from dataclasses import dataclass, field
from pathlib import Path

DEFAULT_MTU = 9500  # containerlab's
DEFAULT_SOCKET = "/run/srv6d/srv6d.sock"


@dataclass
class Bind:
    source: Path
    read_only: bool


@dataclass
class NodeSpec:
    name: str
    cmd: list[str] = field(default_factory=list)
    exec: list[list[str]] = field(default_factory=list)
    binds: dict[Path, Bind] = field(default_factory=dict)
    env: dict[str, str] = field(default_factory=dict)
    sysctls: dict[str, str] = field(default_factory=dict)

    @property
    def socket(self) -> str | None:
        """Where the node's srv6d listens, if `cmd` runs one, by itself or in a shell's script."""
        words = [word.strip("'\";&") for word in " ".join(self.cmd).split()]
        starts = [i for i, word in enumerate(words) if _is_srv6d(word)]
        if not starts:
            return None
        options = words[starts[-1] + 1:]
        for option, value in zip(options, options[1:] + [""]):
            if option in ("-s", "--socket"):
                return value
            if option.startswith(("-s/", "--socket=")):
                return option.removeprefix("--socket=").removeprefix("-s")
        return self.env.get("SRV6D_SOCKET", DEFAULT_SOCKET)


def _is_srv6d(word: str) -> bool:
    return word == "srv6d" or (word.endswith("/srv6d") and Path(word).is_file())


@dataclass(frozen=True)
class Endpoint:
    node: str
    interface: str
    mac: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.node}:{self.interface}"


@dataclass
class Link:
    ends: tuple[Endpoint, Endpoint]
    mtu: int = DEFAULT_MTU


@dataclass
class Topology:
    name: str
    nodes: dict[str, NodeSpec]
    links: list[Link]
