"""The chart of the recent costs and the lower bound, over logarithmic time."""

from __future__ import annotations

import bisect
from typing import TYPE_CHECKING

from ..model.weights import Cost, difference
from ..portfolio.progress import Trace
from . import wording

if TYPE_CHECKING:
    from rich.text import Text

EARLIEST = 1e-4  # seconds
RECENT_STEPS = 5
DESCENT_LEFT = 0.3  # of the whole gain, when the first descent counts as over
RECENT_SHARE = 0.1  # of the search, after which all is recent


def recent_start(trace: Trace, now: float) -> float:
    """Past the first descent, which would flatten all the rest, but early enough to show a few improvements."""
    before_steps = 0.8 * trace[max(len(trace) - RECENT_STEPS, 0)][0]
    lowest = trace[-1][1]
    near = DESCENT_LEFT * float(trace[0][1] - lowest)
    after_descent = next((seconds for seconds, cost in trace[:-1] if float(cost - lowest) <= near), 0.0)
    return max(min(RECENT_SHARE * now, before_steps), after_descent, trace[0][0], EARLIEST)


def chart(trace: Trace, bounds: Trace, now: float, width: int, height: int, is_unicode: bool) -> list[Text]:
    """The last line is the time axis. A bound that is far below gets the line above it, with a scale of its own."""
    from rich.text import Text

    if not trace or height < 4:
        return [Text()] * (height > 0)
    first, rows = recent_start(trace, now), height - 1
    last, highest, lowest, bound = max(now, 2 * first), _at(trace, first), trace[-1][1], _at(bounds, float("inf"))
    is_near = 0 < difference(lowest, bound) <= 2 * difference(highest, lowest)
    floor, base = (bound, 0) if is_near else (lowest, 1)
    span = float(difference(highest, floor))

    rows = rows if span else 3

    def row_of(cost: Cost) -> int:
        share = float(difference(cost, floor)) / span if span else 0.0
        return max(base + round(share * (rows - 1 - base)), int(cost > bound))

    named = {row_of(highest): highest, row_of(lowest): lowest, 0: bound}
    labels = {row: wording.brief_cost(cost, 2 * width // 5, is_unicode) for row, cost in named.items()}
    margin = max(map(len, labels.values()))
    columns = max(width - margin - 1, 2)
    flat, down, upright, onward, dots = "─╮│╰┄" if is_unicode else "-.|'."
    cells = [[(" ", "")] * columns for _ in range(rows)]
    previous = row_of(highest)
    for column in range(columns):
        seconds = first * (last / first) ** (column / (columns - 1)) if column < columns - 1 else float("inf")
        if _at(bounds, seconds) >= bound:  # since it has stood there
            cells[0][column] = dots, "yellow"
        row = row_of(_at(trace, seconds))
        for between in range(row, previous + 1):
            stroke = flat if row == previous else onward if between == row else down if between == previous else upright
            cells[between][column] = stroke, "cyan"
        previous = row
    lines = [Text.assemble((f"{labels.get(row, ''):>{margin}} ", "dim"), *cells[row]) for row in reversed(range(rows))]
    start, end, legend = wording.duration(first), wording.duration(last), f"{flat} cost  {dots} lower bound  log time"
    room = columns - len(start) - len(end)
    return [
        *lines,
        Text(f"{'':{margin}} {start}{legend if room > len(legend) + 3 else ' ':^{max(room, 1)}}{end}", "dim"),
    ]


def _at(trace: Trace, seconds: float) -> Cost:
    return trace[max(bisect.bisect_right(trace, seconds, key=lambda step: step[0]) - 1, 0)][1] if trace else 0
