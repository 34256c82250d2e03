"""A lab as an SVG picture: columns by distance from one end of the network."""

import math
from collections import Counter
from html import escape

from .errors import printable
from .picture import COLORS, Box, Line, Picture

Point = tuple[float, float]
Neighbors = dict[str, list[str]]

BOX_HEIGHT, ROW_PITCH, MARGIN, LETTER_WIDTH = 44, 110, 30, 9
NOTE_PITCH, NOTE_LETTER_WIDTH = 16, 6.5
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


def _grid(picture: Picture) -> dict[str, Point]:
    """A column and a row for each node. Parts that are not connected lie below each other."""
    neighbors: Neighbors = {box.name: [] for box in picture.boxes}
    for one, other in (line.ends for line in picture.lines):
        neighbors[one.node].append(other.node)
        neighbors[other.node].append(one.node)
    places: dict[str, Point] = {}
    top = 0
    for first in neighbors:
        if first in places:
            continue
        part = {name for layer in _layers(first, neighbors) for name in layer}
        layers = max((_layers(name, neighbors) for name in neighbors if name in part), key=len)
        rows = max(map(len, layers))
        for column, layer in enumerate(layers):
            for row, name in enumerate(layer):
                places[name] = (column, top + row + (rows - len(layer)) / 2)
        top += rows
    return places


def _text(at: Point, words: str, attributes: str = "") -> str:
    return f'<text x="{at[0]:.0f}" y="{at[1]:.0f}"{attributes}>{escape(printable(words))}</text>'


def _draw_node(box: Box, at: Point, width: int) -> str:
    x, y = at
    fill = f' style="fill: {COLORS["down"]}"' if box.trouble else ""
    labels = _text((x, y - 1), box.name, ' class="name"') + _text((x, y + 14), box.trouble or box.kind)
    return (
        f'<g class="{"router" if box.kind == "srv6d" or box.trouble else "host"}">'
        f'<rect x="{x - width / 2:.0f}" y="{y - BOX_HEIGHT / 2:.0f}" width="{width}" height="{BOX_HEIGHT}" '
        f'rx="6"{fill}/>{labels}</g>'
    )


def _draw_link(link: Line, start: Point, end: Point, bend: float) -> str:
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
    if link.label:
        labels += _text(along(0.5, 16 if y0 == y1 else 4), link.label)
    curve = f"M{x0:.0f} {y0:.0f} Q{cx:.0f} {cy:.0f} {x1:.0f} {y1:.0f}"
    dashes = "; stroke-dasharray: 6 4" if link.reasons else ""
    state = f' class="{link.state}" style="stroke: {COLORS[link.state]}{dashes}"' if link.state else ""
    return f'<g class="link"><path d="{curve}"{state}/>{labels}</g>'


def _draw_links(links: list[Line], centers: dict[str, Point]) -> list[str]:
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


def render(picture: Picture) -> str:
    box_width = max(64, 16 + LETTER_WIDTH * max(len(box.name) for box in picture.boxes))
    gap = 160 if picture.notes else 96
    centers = {
        name: (MARGIN + box_width / 2 + column * (box_width + gap), MARGIN + BOX_HEIGHT / 2 + row * ROW_PITCH)
        for name, (column, row) in _grid(picture).items()
    }
    width = round(max(x for x, _ in centers.values()) + box_width / 2 + MARGIN)
    height = round(max(y for _, y in centers.values()) + BOX_HEIGHT / 2 + MARGIN)
    notes = [_text((MARGIN, height + number * NOTE_PITCH), note, ' style="text-anchor: start"')
             for number, note in enumerate(picture.notes)]
    width = max([width, *(round(2 * MARGIN + NOTE_LETTER_WIDTH * len(note)) for note in picture.notes)])
    height += len(notes) * NOTE_PITCH
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img">',
        f"<title>{escape(picture.name)}</title>",
        f"<style>{STYLE}</style>",
        '<rect width="100%" height="100%" rx="8" fill="#fff"/>',
        *_draw_links(picture.lines, centers),
        *(_draw_node(box, centers[box.name], box_width) for box in picture.boxes),
        *notes,
        "</svg>\n",
    ])
