"""The chart of the recent costs and the lower bound, over logarithmic time."""

from __future__ import annotations

import bisect
import math
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from ..model.weights import Cost, difference
from ..portfolio.progress import Trace
from . import wording

if TYPE_CHECKING:
    from rich.text import Text

EARLIEST = 1e-4  # seconds
RECENT_STEPS = 5
DESCENT_LEFT = Fraction(3, 10)  # of the whole gain, when the first descent counts as over
RECENT_SHARE = 0.1  # of the search, after which all is recent


def recent_start(trace: Trace, now: float) -> float:
    """Past the first descent, which would flatten all the rest, but early enough to show a few improvements."""
    before_steps = 0.8 * trace[max(len(trace) - RECENT_STEPS, 0)][0]
    latest = trace[-1][1]
    near = DESCENT_LEFT * Fraction(trace[0][1] - latest)
    after_descent = next((seconds for seconds, cost in trace[:-1] if cost - latest <= near), 0.0)
    return max(min(RECENT_SHARE * now, before_steps), after_descent, trace[0][0], EARLIEST)


class _Scale(NamedTuple):
    low: Cost
    high: Cost
    bottom: int  # rows
    top: int

    def row(self, cost: Cost) -> int:
        span = Fraction(difference(self.high, self.low))
        share = Fraction(difference(cost, self.low)) / span if span else 0.0
        return self.bottom + round(min(max(share, 0.0), 1.0) * (self.top - self.bottom))


def _scales(highest: Cost, lowest: Cost, bound: Cost, first_bound: Cost, rows: int) -> tuple[_Scale, _Scale]:
    """For the cost and the bound. If they are far apart each has its own, and what moves gets the room."""
    falls, rises = difference(highest, lowest), difference(bound, first_bound)
    if 0 < difference(lowest, bound) <= 2 * (falls + rises):
        common = _Scale(first_bound, highest, 0, rows - 1)
        if common.row(lowest) > common.row(bound):
            return common, common
    top = 0 if not rises else (rows - 1) // 2 if falls else rows - 2
    return _Scale(lowest, highest, top + 1, rows - 1), _Scale(first_bound, bound, 0, top)


def chart(
    trace: Trace, bounds: Trace, now: float, width: int, height: int, is_unicode: bool, is_maximum: bool = False
) -> list[Text]:
    """The last line is the time axis. For a maximum it is turned upside down."""
    from rich.text import Text

    if not trace or height < 4:
        return [Text()] * (height > 0)
    moved_last = bounds if len(bounds) > 1 and bounds[-1][0] > trace[-1][0] / RECENT_SHARE else trace
    first = max(recent_start(moved_last, now), trace[0][0])
    last, highest, lowest = max(now, 2 * first), _at(trace, first), trace[-1][1]
    first_bound, bound = _at(bounds, first), _at(bounds, math.inf)
    rows = height - 1 if highest != lowest or first_bound != bound else 3
    upper, lower = _scales(highest, lowest, bound, first_bound, rows)
    if not (has_bound := bool(bound or first_bound)):
        upper = _Scale(lowest, highest, int(highest == lowest), rows - 1)
    named = {lower.row(one): one for one in (first_bound, bound) if has_bound}
    named |= {upper.row(one): one for one in (highest, lowest)}
    labels = {
        row: wording.brief_cost(difference(0, cost) if is_maximum else cost, 2 * width // 5, is_unicode)
        for row, cost in named.items()
    }
    margin = max(map(len, labels.values()))
    columns = max(width - margin - 1, 2)
    falling, rising = ("─╮│╰", "┄╯│╭") if is_unicode else ("-.|'", ".'|.")
    if is_maximum:
        falling, rising = falling[0] + rising[1:], rising[0] + falling[1:]
    cells = [[(" ", "")] * columns for _ in range(rows)]
    times = [*(first * (last / first) ** (column / (columns - 1)) for column in range(columns - 1)), math.inf]
    for steps, scale, strokes, style in ((bounds, lower, rising, "yellow"), (trace, upper, falling, "cyan"))[
        not has_bound :
    ]:
        flat, leaving, upright, arriving = list(strokes)
        previous = scale.row(_at(steps, first))
        for column, seconds in enumerate(times):
            row = scale.row(_at(steps, seconds))
            for between in range(min(row, previous), max(row, previous) + 1):
                corner = arriving if between == row else leaving if between == previous else upright
                cells[between][column] = flat if row == previous else corner, style
            previous = row
    lines = [
        Text.assemble((f"{labels.get(row, ''):>{margin}} ", "dim"), *cells[row])
        for row in range(rows)[:: 1 if is_maximum else -1]
    ]
    start, end = wording.duration(first), wording.duration(last)
    line, side = ("value", "upper") if is_maximum else ("cost", "lower")
    legend = f"{falling[0]} {line}  " + f"{rising[0]} {side} bound  " * has_bound + "search time (log)"
    room = columns - len(start) - len(end)
    return [
        *lines,
        Text(f"{'':{margin}} {start}{legend if room > len(legend) + 3 else ' ':^{max(room, 1)}}{end}", "dim"),
    ]


def _at(trace: Trace, seconds: float) -> Cost:
    return trace[max(bisect.bisect_right(trace, seconds, key=lambda step: step[0]) - 1, 0)][1] if trace else 0
