"""Standard output, in the MaxSAT Evaluation's format."""

from __future__ import annotations

import time

from ..formats.solution import STATUS_LINES, model_line, model_style
from ..formats.text import printable
from ..model.version import __version__
from ..model.weights import Cost, cost_text
from ..options import Options
from ..portfolio.progress import Observer, Progress
from .stream import Stream

THINNING_SECONDS = 0.04
SCREENFUL = 1000  # values


def is_long(run: Progress) -> bool:
    return run.best is not None and len(run.best.values) > SCREENFUL


class EvaluationOutput(Observer):
    def __init__(self, options: Options, streaming: bool) -> None:
        self.is_silent = "-" in (options.output, options.json)  # then that file alone goes here
        self.options, self.streaming = options, streaming and not self.is_silent
        self.stream = Stream(1)
        self.saved_elsewhere = bool(options.output or options.json)
        self._greeting = f"c proms-par {__version__}, seed {options.seed}\n" if streaming else ""
        self._cost: Cost | None = None
        self._printed_at = 0.0

    def _news(self, run: Progress) -> str:
        text, self._greeting = self._greeting, ""
        if run.best and run.best.cost != self._cost and run.meaning != "feasibility":
            self._cost, self._printed_at = run.best.cost, time.monotonic()
            text += f"o {cost_text(self._cost)}\n"
        return text

    def tick(self, run: Progress) -> None:
        if self.streaming and time.monotonic() - self._printed_at > THINNING_SECONDS and self.stream.is_ready():
            self.stream.write(self._news(run))
        if isinstance(self.stream.error, BrokenPipeError) and not self.saved_elsewhere:
            run.stop("output_closed")

    def finish(self, run: Progress, patience: float, model_file: str | None = None) -> None:
        """A long model is left out if `model_file` has it."""
        if self.is_silent:
            return
        self.stream.write(f"{self._news(run)}{STATUS_LINES[run.status]}\n", patience)
        style = model_style(self.options.model, run.formula)
        if run.best and model_file and is_long(run):
            where = f"the model of {len(run.best.values):,} values is in {printable(model_file)}"
            self.stream.write(f"c {where}; --model {style} prints it\n", patience)
            return
        for piece in model_line(run.best.values, style, run.formula) if run.best else ():
            self.stream.write(piece, patience)
