"""What a drawing of a lab shows, whatever its format."""

from dataclasses import dataclass, field

from .model import DEFAULT_MTU, Endpoint, Topology

COLORS = {"up": "#1a7f37", "degraded": "#bf8700", "down": "#cf222e"}


@dataclass
class Box:
    name: str
    kind: str  # "srv6d", "bridge" or "Linux"
    trouble: str = ""


@dataclass
class Line:
    ends: tuple[Endpoint, Endpoint]
    mtus: list[int]  # of the ends that exist
    state: str = ""  # one of COLORS, in a running lab
    reasons: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        mtus = list(dict.fromkeys(self.mtus))
        mtu = "" if mtus in ([], [DEFAULT_MTU]) else f"MTU {'/'.join(map(str, mtus))}"
        return ", ".join(filter(None, (self.state if self.reasons else "", mtu)))


@dataclass
class Picture:
    name: str
    boxes: list[Box]
    lines: list[Line]

    @property
    def notes(self) -> list[str]:
        """Why each link that is not up is not."""
        return [f"{line.ends[0]} - {line.ends[1]}: {why}" for line in self.lines for why in line.reasons]


def as_planned(topology: Topology) -> Picture:
    return Picture(topology.name, [Box(node.name, node.kind) for node in topology.nodes.values()],
                   [Line(link.ends, [link.mtu]) for link in topology.links]
                   + [Line(link.ends, []) for link in topology.memif_links])
