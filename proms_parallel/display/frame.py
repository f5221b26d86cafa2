"""One frame of the live display, as lines of rich text that fit a given size."""

from __future__ import annotations

import io
import math
import os
import time

from rich.console import Console
from rich.text import Text

from ..portfolio.progress import Progress
from . import wording
from .chart import chart
from .gauges import Gauges
from .roster import node_rows, roster
from .stream import printable

CHART_HEIGHTS = (2, 8)
KEY_HELP = "q stop  + more time"


class Painter:
    def __init__(self, name: str, unicode: bool, key_help: str) -> None:
        self.name, self.key_help = printable(os.path.basename(name)), key_help
        if not unicode:
            self.name = self.name.encode("ascii", "backslashreplace").decode()
        self.shades, self.track, self.marks = (" ▁▂▃▄▅▆▇█", "━─", "●○·") if unicode else (" _=#", "=-", "#o.")
        self.gauges = Gauges()
        self.console = Console(file=io.StringIO(), force_terminal=True, force_jupyter=False, color_system="standard")

    def loading(self, stage: str, done: int, total: int, width: int) -> list[Text]:
        figure = f"{done / total:4.0%}" if total else f"{wording.amount(done)}B" if done else ""
        title = Text.assemble(f"{stage} ", (self.name, "bold"))
        return [title, self._bar(done / total if total else 0.0, width - len(figure) - 1) + Text(f" {figure}")]

    def frame(self, run: Progress, warning: str, width: int, height: int) -> list[Text]:
        gauges = self.gauges.read(run.workers, run.search_seconds)
        head = [self._title(run, width), *self._standing(run)]
        head.append(self._progress(run, sum(gauge.flip_rate for gauge in gauges), width))
        nodes = node_rows(run.nodes, run.workers, gauges, max((height - len(head)) // 3, 1))
        room = height - len(head) - len(nodes)
        best = run.best.cost if run.best else None
        workers = roster(run.workers, gauges, best, width, room - CHART_HEIGHTS[0], self.marks)
        foot = [Text(printable(warning), "yellow")] if warning else []
        spare = room - len(workers) - len(foot)
        gap = [Text()] if spare > CHART_HEIGHTS[0] + 3 else []
        curve = chart(run.trace, run.search_seconds, width, min(spare - 2 * len(gap), CHART_HEIGHTS[1]), self.shades)
        return [*head, *gap, *curve, *gap, *nodes, *workers, *foot][:height]

    def _title(self, run: Progress, width: int) -> Text:
        facts = f"  {wording.size(run.features)}" if run.features else ""
        room = max(width - len(facts) - 12, 12)
        name = self.name if len(self.name) <= room else self.name[: room - 3] + "..."
        return Text.assemble((" proms-par ", "bold reverse"), " ", (name, "bold"), facts)

    def _standing(self, run: Progress) -> list[Text]:
        if not run.best:
            return [Text(wording.infeasible(run), "yellow"), Text(wording.bounds(run), "dim")]
        best = Text.assemble((f"best {run.best.cost}", "bold green"), f"  {wording.finder(run)}")
        evidence = Text.assemble((wording.evidence(run), "magenta"), (f"; {wording.bounds(run)}", "dim"))
        return [best, evidence, *([Text(proof, "cyan")] if (proof := wording.proof(run)) else [])]

    def _progress(self, run: Progress, flip_rate: float, width: int) -> Text:
        elapsed, cutoff = time.monotonic() - run.began, run.deadline - run.began
        share, clock = elapsed / cutoff, wording.duration(elapsed)
        if cutoff < math.inf:
            clock += f" of {wording.duration(cutoff)}"
        if run.options.max_flips and run.workers:
            steps = sum(worker.steps for worker in run.workers)
            share = max(share, steps / (run.options.max_flips * len(run.workers)))
        figures = Text.assemble(f" {clock:>16}  {wording.amount(flip_rate):>5} flips/s  ", (self.key_help, "dim"))
        return self._bar(share, max(width - len(figures), 8)) + figures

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
