"""A lab as input for Graphviz."""

from .errors import printable
from .picture import COLORS, Box, Line, Picture


def _quoted(*lines: str, between: str = "\\n") -> str:
    """Graphviz reads backslashes and HTML's entities within quotes."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": " "})
    return '"' + between.join(printable(line).translate(escapes) for line in lines) + '"'


def _node(box: Box) -> str:
    fill = COLORS["down"] if box.trouble else "#0b5cad" if box.kind == "srv6d" else ""
    colors = f', fillcolor="{fill}", fontcolor=white' if fill else ""
    return f"  {_quoted(box.name)} [label={_quoted(box.name, box.trouble or box.kind)}{colors}]"


def _edge(line: Line) -> str:
    one, other = line.ends
    attributes = {"taillabel": one.interface, "headlabel": other.interface, "label": line.label,
                  "class": line.state, "color": COLORS.get(line.state, ""),
                  "style": "dashed" if line.reasons else ""}
    listed = ", ".join(f"{name}={_quoted(value)}" for name, value in attributes.items() if value)
    return f"  {_quoted(one.node)} -- {_quoted(other.node)} [{listed}]"


def render(picture: Picture) -> str:
    legend = _quoted(*picture.notes, "", between="\\l")
    return "\n".join([
        f"graph {_quoted(picture.name)} {{",
        f"  graph [rankdir=LR, ranksep=1.2, fontname=sans, fontsize=11, labeljust=l, label={legend}]",
        '  node [shape=box, style="rounded,filled", fillcolor="#f6f8fa", fontname=sans]',
        '  edge [color="#8c959f", penwidth=2, fontname=sans, fontsize=10]',
        *map(_node, picture.boxes),
        *map(_edge, picture.lines),
        "}\n",
    ])
