"""Standard output, in the MaxSAT Evaluation's format."""

from __future__ import annotations

import time

from ..formats.solution import STATUS_LINES, model_line
from ..model.version import __version__
from ..options import Options
from ..portfolio.progress import Observer, Progress
from .stream import Stream

THINNING_SECONDS = 0.04


class EvaluationOutput(Observer):
    def __init__(self, options: Options, streaming: bool) -> None:
        self.options, self.streaming = options, streaming
        self.stream = Stream(1)
        self.saved_elsewhere = bool(options.output or options.json)
        self._greeting = f"c proms-par {__version__}, seed {options.seed}\n" if streaming else ""
        self._cost: int | None = None
        self._printed_at = 0.0

    def _news(self, run: Progress) -> str:
        text, self._greeting = self._greeting, ""
        if run.best and run.best.cost != self._cost:
            self._cost, self._printed_at = run.best.cost, time.monotonic()
            text += f"o {self._cost}\n"
        return text

    def tick(self, run: Progress) -> None:
        if self.streaming and time.monotonic() - self._printed_at > THINNING_SECONDS and self.stream.is_ready():
            self.stream.write(self._news(run))
        if isinstance(self.stream.error, BrokenPipeError) and not self.saved_elsewhere:
            run.stop("output_closed")

    def finish(self, run: Progress, patience: float) -> None:
        self.stream.write(f"{self._news(run)}{STATUS_LINES[run.status]}\n", patience)
        for piece in model_line(run.best.values, self.options.model) if run.best else ():
            self.stream.write(piece, patience)
