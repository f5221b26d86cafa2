"""The displays that only add lines: none at all, and a short log."""

from __future__ import annotations

import time

from ..portfolio.progress import Observer, Progress
from . import wording
from .stream import Stream


class Display(Observer):
    """Shows nothing but notes and warnings."""

    fills_terminal = False

    def __init__(self, stream: Stream, name: str, in_command: bool) -> None:
        self.stream, self.name, self.in_command = stream, name, in_command

    def message(self, line: str) -> None:
        self.stream.say(line)

    def note(self, text: str) -> None:
        if self.in_command:
            self.message(f"note: {text}")

    def warn(self, text: str) -> None:
        if self.in_command:
            self.message(f"warning: {text}")

    def close(self) -> None:
        """Give the screen back. May be called twice."""

    def finish(self, run: Progress) -> None:
        """Show the summary."""


class PlainDisplay(Display):
    """Logs at times that double up to ten minutes, so that a night's run gives a page."""

    def __init__(self, stream: Stream, name: str, in_command: bool) -> None:
        super().__init__(stream, name, in_command)
        self.introduced = False
        self.next_line = 1.0

    def _is_due(self, run: Progress) -> bool:
        elapsed = time.monotonic() - run.began
        if elapsed < self.next_line:
            return False
        self.next_line = elapsed + min(elapsed, 600.0)
        return True

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        if self._is_due(run):
            self.stream.say(f"{stage} {self.name}" + (f": {done / total:.0%}" if total else ""))

    def tick(self, run: Progress) -> None:
        if not self.introduced and run.features and run.workers:
            self.introduced = True
            workers = wording.counted(len(run.workers), "worker")
            self.stream.say(f"{self.name}: {wording.size(run.features)}; {workers}, seed {run.options.seed}")
        if self._is_due(run) and not run.stop_reason:
            state = f"best {run.best.cost}, {wording.evidence(run)}" if run.best else wording.infeasible(run)
            elapsed = wording.duration(time.monotonic() - run.began)
            self.stream.say(f"{elapsed:>7}  {state}; {wording.bounds(run)}; {wording.proof(run)}".rstrip("; "))

    def finish(self, run: Progress) -> None:
        for line in wording.summary(run, "#"):
            self.stream.say(line)
