"""One frame of the live display, as lines of rich text that fit a given size."""

from __future__ import annotations

import io
import math
import os
import textwrap
import time
from functools import partial

from rich.console import Console
from rich.text import Text

from ..formats.text import printable
from ..model.formula import NEGATED
from ..portfolio.progress import Progress
from . import wording
from .chart import chart
from .gauges import Gauges
from .roster import node_rows, roster
from .verdict import outlook

CHART_HEIGHTS = (5, 10)
KEY_HELP = "q stop  s save  f finish  + longer"
WATCHER_HELP = "q leave"


class Painter:
    def __init__(self, name: str, unicode: bool, key_help: str) -> None:
        self.name, self.key_help = printable(os.path.basename(name)), key_help
        if not unicode:
            self.name = self.name.encode("ascii", "backslashreplace").decode()
        self.unicode, self.track = unicode, "━─" if unicode else "=-"
        self.gauges = Gauges()
        self.console = Console(file=io.StringIO(), force_terminal=True, force_jupyter=False, color_system="standard")

    def loading(self, stage: str, done: int, total: int, width: int) -> list[Text]:
        figure = f"{done / total:4.0%}" if total else f"{wording.amount(done)}B" if done else ""
        title = Text.assemble(f"{stage} ", (self.name, "bold"))
        return [
            self._fit(title, width),
            self._bar(done / total if total else 0.0, width - len(figure) - 1) + Text(f" {figure}"),
        ]

    def frame(self, run: Progress, alert: str, warning: str, width: int, height: int) -> list[Text]:
        gauges = self.gauges.read(run.workers, run.search_seconds)
        head = [self._title(run, width), *self._standing(run, alert, width)]
        head.append(self._progress(run, sum(gauge.flip_rate for gauge in gauges), width))
        shown, is_maximum = partial(wording.shown, meaning=run.meaning), run.meaning in NEGATED
        statuses = [
            one._replace(cost=one.cost and shown(one.cost), best_cost=one.best_cost and shown(one.best_cost))
            for one in run.workers
        ]
        nodes = node_rows(run.nodes, statuses, gauges, max((height - len(head)) // 3, 1), is_maximum)
        foot = [Text(printable(warning), "yellow")] if warning else []
        room = height - len(head) - len(nodes) - len(foot)
        best = run.best.cost if run.best else None
        for_chart = CHART_HEIGHTS[0] if best is not None and room >= CHART_HEIGHTS[0] + 4 else 0
        workers = roster(statuses, gauges, None if best is None else shown(best), width, room - for_chart, self.unicode)
        spare = room - len(workers)
        gap = [Text()] if spare > CHART_HEIGHTS[0] + 3 and best is not None else []
        rows = min(spare - 2 * len(gap), CHART_HEIGHTS[1] if best is not None else 1)
        curve = chart(run.trace, run.bound_trace, run.search_seconds, width, rows, self.unicode, is_maximum)
        return [self._fit(line, width) for line in [*head, *gap, *curve, *gap, *nodes, *workers, *foot][:height]]

    def _fit(self, line: Text, width: int) -> Text:
        if line.cell_len <= width:
            return line
        short = wording.shortened(line.plain, max(width - line.cell_len + len(line), 0), self.unicode)
        kept = len(short.removesuffix("…" if self.unicode else "..."))
        return line[:kept] + Text(short[kept:], "dim")

    def _title(self, run: Progress, width: int) -> Text:
        facts = f"  {wording.size(run.features)}" if run.features else ""
        room = max(width - len(facts) - 12, 12)
        name = self.name if len(self.name) <= room else self.name[: room - 3] + "..."
        return Text.assemble((" proms-par ", "bold reverse"), " ", (name, "bold"), facts)

    def _standing(self, run: Progress, alert: str, width: int) -> list[Text]:
        verdict, *proof = outlook(run)
        # Never cut, as it is what the watcher came for.
        style = "bold red" if alert else "bold cyan" if run.best else "bold yellow"
        lines = [Text(line, style) for line in textwrap.wrap(alert or verdict, width, break_long_words=False)]
        if not run.best:
            return [*lines, *[Text(wording.bounds(run), "dim")] * bool(wording.bounds(run))]
        cost, value = wording.standing(run).removeprefix("cost "), wording.shown(run.best.cost, run.meaning)
        if len(cost) > width - 8 and len(run.best.costs) == 1:
            cost = wording.brief_cost(value, width - 8, self.unicode)
        best = Text.assemble((f"best {cost}", "bold green"), f"  {wording.finder(run)}")
        evidence, bounds = Text(wording.evidence(run), "magenta"), Text(wording.bounds(run), "dim")
        facts = [fact for fact in (evidence, bounds) if len(fact)]
        facts = [Text("; ", "dim").join(facts)] if len(evidence) + len(bounds) + 2 <= width else facts
        return [best, *lines, *facts, *(Text(line, "dim") for line in proof)]

    def _progress(self, run: Progress, flip_rate: float, width: int) -> Text:
        elapsed, cutoff = time.monotonic() - run.began, run.deadline - run.began
        share, clock = elapsed / cutoff, f"run {wording.duration(elapsed)}"
        if cutoff < math.inf:
            clock += f" of {wording.duration(cutoff)}"
        if run.options.max_flips and run.workers:
            steps = sum(worker.steps for worker in run.workers)
            share = max(share, steps / (run.options.max_flips * len(run.workers)))
        figures = Text(f" {clock}")
        if flip_rate and width >= 64:
            figures += f"  {wording.amount(flip_rate):>5} flips/s"
        keys = self.key_help if len(figures) + len(self.key_help) + 6 <= width else self.key_help.partition("  ")[0]
        figures += Text(f"  {keys}", "dim")
        return self._bar(share, max(width - len(figures), 4)) + figures

    def _bar(self, share: float, width: int) -> Text:
        done = round(min(share, 1.0) * width)
        return Text.assemble((self.track[0] * done, "blue"), (self.track[1] * (width - done), "dim"))

    def ansi(self, lines: list[Text], width: int) -> list[str]:
        self.console.size = (width, len(lines))
        with self.console.capture() as captured:
            self.console.print(Text("\n").join(lines), no_wrap=True, overflow="crop", end="")
        return captured.get().split("\n")[: len(lines)]

    def html(self, lines: list[Text], width: int) -> str:
        console = Console(file=io.StringIO(), record=True, width=width, force_jupyter=False)
        console.print(Text("\n").join(lines), no_wrap=True, overflow="crop")
        return console.export_html(inline_styles=True, code_format='<pre style="line-height: 1.15">{code}</pre>')
