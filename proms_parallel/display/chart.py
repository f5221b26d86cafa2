"""The chart of cost over time. Both axes are logarithmic, since most of a run's gains come early."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence

from rich.text import Text

from . import wording


def chart(trace: Sequence[tuple[float, int]], now: float, width: int, height: int, shades: str) -> list[Text]:
    """`shades` runs from an empty cell to a full one."""
    if not trace or height < 1:
        return [Text() for _ in range(height)]
    highest, lowest = trace[0][1], trace[-1][1]
    margin = len(str(highest)) + 1
    first = max(trace[0][0], 1e-4)
    last = max(now, 2 * first)
    caption = f" cost, {wording.duration(first)} to {wording.duration(last)} (log)"
    columns, levels = max(width - margin, 1), len(shades) - 1
    times = [seconds for seconds, _ in trace]
    heights = []
    for column in range(columns):
        seconds = first * (last / first) ** (column / max(columns - 1, 1))
        cost = trace[max(bisect.bisect_right(times, seconds) - 1, 0)][1]
        share = math.log1p(cost - lowest) / math.log1p(max(highest - lowest, 1))
        heights.append(1 + round(share * (height * levels - 1)))
    lines = []
    for row in reversed(range(height)):
        label = lowest if row == 0 else highest if row == height - 1 and highest > lowest else ""
        cells = "".join(shades[min(max(level - row * levels, 0), levels)] for level in heights)
        line = Text.assemble((f"{label:>{margin - 1}} ", "dim"), (cells, "cyan"))
        if row == height - 1 and len(cells.rstrip()) + len(caption) <= columns:
            line.right_crop(len(caption))
            line.append(caption, "dim")
        lines.append(line)
    return lines
