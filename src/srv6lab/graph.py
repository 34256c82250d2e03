"""A lab as an SVG picture: columns by distance from one end of the network."""

import math
from collections import Counter
from html import escape

from .model import DEFAULT_MTU, Link, NodeSpec, Topology

Point = tuple[float, float]
Neighbors = dict[str, list[str]]

BOX_HEIGHT, ROW_PITCH, MARGIN, LETTER_WIDTH = 44, 110, 30, 9
STYLE = """text { font: 11px sans-serif; fill: #57606a; text-anchor: middle }
.link text { paint-order: stroke; stroke: #fff; stroke-width: 4px }
.link path { fill: none; stroke: #8c959f; stroke-width: 2px }
.host rect { fill: #f6f8fa; stroke: #8c959f }
.router rect { fill: #0b5cad }
.name { font: bold 14px sans-serif; fill: #1f2328 }
.router text { fill: #fff }"""


def _layers(start: str, neighbors: Neighbors) -> list[list[str]]:
    layers, seen = [[start]], {start}
    while following := list(dict.fromkeys(n for at in layers[-1] for n in neighbors[at] if n not in seen)):
        layers.append(following)
        seen.update(following)
    return layers


def _grid(topology: Topology) -> dict[str, Point]:
    """A column and a row for each node. Parts that are not connected lie below each other."""
    neighbors: Neighbors = {name: [] for name in topology.nodes}
    for one, other in (link.ends for link in topology.links):
        neighbors[one.node].append(other.node)
        neighbors[other.node].append(one.node)
    places: dict[str, Point] = {}
    top = 0
    for first in topology.nodes:
        if first in places:
            continue
        part = {name for layer in _layers(first, neighbors) for name in layer}
        layers = max((_layers(name, neighbors) for name in topology.nodes if name in part), key=len)
        rows = max(map(len, layers))
        for column, layer in enumerate(layers):
            for row, name in enumerate(layer):
                places[name] = (column, top + row + (rows - len(layer)) / 2)
        top += rows
    return places


def _text(at: Point, words: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f'<text x="{at[0]:.0f}" y="{at[1]:.0f}"{attribute}>{escape(words)}</text>'


def _draw_node(node: NodeSpec, at: Point, width: int) -> str:
    x, y = at
    return (
        f'<g class="{"router" if node.socket else "host"}">'
        f'<rect x="{x - width / 2:.0f}" y="{y - BOX_HEIGHT / 2:.0f}" width="{width}" height="{BOX_HEIGHT}" '
        f'rx="6"/>{_text((x, y - 1), node.name, "name")}'
        f'{_text((x, y + 14), "srv6d" if node.socket else "bridge" if node.is_bridge else "Linux")}</g>'
    )


def _draw_link(link: Link, start: Point, end: Point, bend: float) -> str:
    """A curve that leaves the straight line by `bend`. A node's link to itself is a loop above it."""
    (x0, y0), (x1, y1) = start, end
    if start == end:
        x0, x1, bend = x0 - 30, x1 + 30, -45 - abs(bend)
    length = math.hypot(x1 - x0, y1 - y0)
    cx = (x0 + x1) / 2 - 2 * bend * (y1 - y0) / length
    cy = (y0 + y1) / 2 + 2 * bend * (x1 - x0) / length

    def along(t: float, lower: int) -> Point:
        a, b, c = (1 - t) ** 2, 2 * t * (1 - t), t * t
        return a * x0 + b * cx + c * x1, a * y0 + b * cy + c * y1 + lower

    lift = -6 if y0 == y1 else 4
    labels = _text(along(0.32, lift), link.ends[0].interface)
    labels += _text(along(0.68, lift), link.ends[1].interface)
    if link.mtu != DEFAULT_MTU:
        labels += _text(along(0.5, 16 if y0 == y1 else 4), f"MTU {link.mtu}")
    curve = f"M{x0:.0f} {y0:.0f} Q{cx:.0f} {cy:.0f} {x1:.0f} {y1:.0f}"
    return f'<g class="link"><path d="{curve}"/>{labels}</g>'


def _draw_links(links: list[Link], centers: dict[str, Point]) -> list[str]:
    pairs = [tuple(sorted(end.node for end in link.ends)) for link in links]
    parallel = Counter(pairs)
    drawn: Counter[tuple[str, ...]] = Counter()
    shapes = []
    for link, pair in zip(links, pairs):
        start, end = (centers[end.node] for end in link.ends)
        bend = 30 * (drawn[pair] - (parallel[pair] - 1) / 2)
        drawn[pair] += 1
        if start[0] == end[0] and abs(start[1] - end[1]) > ROW_PITCH:
            bend += 70  # around the nodes between them
        shapes.append(_draw_link(link, start, end, bend if start <= end else -bend))
    return shapes


def render(topology: Topology) -> str:
    box_width = max(64, 16 + LETTER_WIDTH * max(map(len, topology.nodes)))
    centers = {
        name: (MARGIN + box_width / 2 + column * (box_width + 96), MARGIN + BOX_HEIGHT / 2 + row * ROW_PITCH)
        for name, (column, row) in _grid(topology).items()
    }
    width = round(max(x for x, _ in centers.values()) + box_width / 2 + MARGIN)
    height = round(max(y for _, y in centers.values()) + BOX_HEIGHT / 2 + MARGIN)
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img">',
        f"<title>{escape(topology.name)}</title>",
        f"<style>{STYLE}</style>",
        '<rect width="100%" height="100%" rx="8" fill="#fff"/>',
        *_draw_links(topology.links, centers),
        *(_draw_node(node, centers[name], box_width) for name, node in topology.nodes.items()),
        "</svg>\n",
    ])
