"""Rows as text and as a plot."""

import statistics
from xml.sax.saxutils import escape

LINE = "{:<46} {:<7} {:<22} {:<34} {:<19} {:<12} {}"
HEADING = LINE.format("", "unit", "median (min-max)", "baseline", "ratio", "must / aim", "")
WIDTH, LEFT, BAR_WIDTH, TOP, PITCH = 900, 330, 390, 52, 26


def number(value):
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def spread(samples):
    if len(samples) < 2:
        return "".join(map(number, samples))
    return f"{number(statistics.median(samples))} ({number(min(samples))}-{number(max(samples))})"


def text(row):
    targets = " / ".join(number(target) for target in (row.must, row.aim) if target is not None)
    baseline = f"{row.baseline_name} {spread(row.baseline)}"
    sign = "<= " * row.less_is_better if targets else ""
    return LINE.format(row.work, row.unit, spread(row.ours), baseline, spread(row.ratios), sign + targets,
                       row.verdict).rstrip()


def _bars(row, y):
    """Ours above its baseline, on the row's own scale."""
    ours, baseline = statistics.median(row.ours), statistics.median(row.baseline)
    scale = BAR_WIDTH / max(*row.ours, baseline)
    label = f"{number(ours)} {row.unit}, {number(statistics.median(row.ratios))} × {row.baseline_name}"
    work = row.work + " (less is better)" * row.less_is_better
    return f"""\
<text x="{LEFT - 10}" y="{y + 13}" text-anchor="end">{escape(work)}</text>
<rect x="{LEFT}" y="{y}" width="{ours * scale:.1f}" height="12" fill="#2f6fb5"/>
<rect x="{LEFT}" y="{y + 13}" width="{baseline * scale:.1f}" height="6" fill="#a9b1ba"/>
<path d="M{LEFT + min(row.ours) * scale:.1f} {y + 6}H{LEFT + max(row.ours) * scale:.1f}" stroke="#111"/>
<text x="{LEFT + BAR_WIDTH + 10}" y="{y + 13}">{escape(label)}</text>
"""


def svg(rows):
    rows = [row for row in rows if row.baseline and row.must is not None and row.aim is not None]
    height = TOP + PITCH * len(rows) + 8
    return f"""\
<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH + 60} {height}" font-family="sans-serif"
 font-size="12" fill="#111">
<rect width="100%" height="100%" fill="#fff"/>
<text x="{LEFT}" y="20" font-size="14" font-weight="bold">srv6d (blue) beside its baseline (grey)</text>
<text x="{LEFT}" y="38">Medians; the line spans the runs. Each row has its own scale.</text>
{"".join(_bars(row, TOP + PITCH * index) for index, row in enumerate(rows))}</svg>
"""
