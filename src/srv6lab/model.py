"""A checked description of a lab."""

from dataclasses import dataclass, field
from pathlib import Path

DEFAULT_MTU = 9500  # containerlab's
DEFAULT_CONFIG = "/etc/srv6d/srv6d.conf"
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
    files: dict[Path, str] = field(default_factory=dict)
    tmpfs: dict[Path, str] = field(default_factory=dict)  # each with its mount options
    hostname: str = ""
    network_of: str = ""  # the node whose network namespace it shares
    is_bridge: bool = False
    missing_image: str = ""  # its commands were written for this image, and may well fail here
    has_frr: bool = False  # this machine's FRR stands in for that image
    ready_file: str = ""  # its command makes this once it has started
    cpus: set[int] = field(default_factory=set)
    restart: str = ""
    delay: float = 0
    waits_for: set[tuple[str, str]] = field(default_factory=set)  # nodes, each with a stage
    healthcheck: list[str] = field(default_factory=list)

    def _daemon_option(self, short: str, long: str, default: str) -> str | None:
        """An option of the node's srv6d, if `cmd` runs one, by itself or in a shell's script."""
        words = [word.strip("'\";&") for word in " ".join(self.cmd).split()]
        starts = [i for i, word in enumerate(words) if _is_srv6d(word)]
        if not starts:
            return None
        options = words[starts[-1] + 1:]
        for option, value in zip(options, options[1:] + [""]):
            if option in (short, long):
                return value
            if option.startswith((f"{short}/", f"{long}=")):
                return option.removeprefix(f"{long}=").removeprefix(short)
        return default

    @property
    def awaited(self) -> set[str]:
        """The nodes that must start before it. All nodes and links are made first, so no wait is for that."""
        return {name for name, stage in self.waits_for if not stage.startswith("create")}

    @property
    def socket(self) -> str | None:
        return self._daemon_option("-s", "--socket", self.env.get("SRV6D_SOCKET", DEFAULT_SOCKET))

    @property
    def kind(self) -> str:
        return "srv6d" if self.socket else "bridge" if self.is_bridge else "Linux"

    @property
    def config(self) -> str | None:
        return self._daemon_option("-c", "--config", DEFAULT_CONFIG)


def _is_srv6d(word: str) -> bool:
    return word == "srv6d" or (word.endswith("/srv6d") and Path(word).is_file())


@dataclass(frozen=True)
class Endpoint:
    node: str
    interface: str
    mac: str = field(default="", compare=False)
    addresses: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return f"{self.node}:{self.interface}"


@dataclass
class Link:
    ends: tuple[Endpoint, Endpoint]
    mtu: int = DEFAULT_MTU
    delay_ms: float | None = None  # one way; only a simulation has it
    place: str = ""  # FILE:LINE


@dataclass
class Stub:
    """An interface that has a carrier and leads nowhere."""

    end: Endpoint
    mtu: int = DEFAULT_MTU


@dataclass
class Topology:
    name: str
    nodes: dict[str, NodeSpec]
    links: list[Link]
    stubs: list[Stub]
    memif_links: list[Link]
    notes: list[str]
