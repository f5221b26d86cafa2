"""The displays that only add lines: none at all, and a short log."""

from __future__ import annotations

import os
import time

from ..certificates.files import Proved
from ..model.weights import Cost
from ..portfolio.progress import Observer, Progress
from . import wording
from .stream import Stream
from .summary import summary
from .verdict import outlook

LONGEST_PAUSE, WATCHING_PAUSE = 600.0, 10.0


class Display(Observer):
    """Shows nothing but notes and warnings."""

    fills_terminal = tells_results = False
    is_watching = False  # a run of another process, which it cannot steer
    alert = ""  # which stands in place of the verdict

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

    def certified(self, run: Progress, proved: Proved | None) -> None:
        if proved and self.tells_results:
            claim = wording.proved(proved, run.meaning)
            line = f"{run.options.certificate} certifies that {claim} ({wording.amount(proved.size)} bytes)"
            for part in self.fitted([line]):
                self.message(part)

    def fitted(self, lines: list[str]) -> list[str]:
        width = os.get_terminal_size(2).columns if self.in_command and os.isatty(2) else 0
        return wording.wrapped(lines, width) if width else lines


class PlainDisplay(Display):
    """Logs at times that double up to ten minutes, so that a night's run gives a page."""

    tells_results = True

    def __init__(self, stream: Stream, name: str, in_command: bool) -> None:
        super().__init__(stream, name, in_command)
        self.introduced = False
        self.next_line = 1.0
        self.watched_since = time.monotonic()

    def _is_due(self, run: Progress) -> bool:
        elapsed = time.monotonic() - (self.watched_since - 1.0 if self.is_watching else run.began)
        if elapsed < self.next_line:
            return False
        self.next_line = elapsed + min(elapsed, WATCHING_PAUSE if self.is_watching else LONGEST_PAUSE)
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
            best = run.best
            state = [f"best {wording.standing(run).removeprefix('cost ')}, {wording.evidence(run)}"] if best else []
            elapsed = wording.duration(time.monotonic() - run.began)
            self.stream.say(f"{elapsed:>7}  " + "; ".join(filter(None, [*state, wording.bounds(run), *outlook(run)])))

    def certifying(self, run: Progress, proved: tuple[Cost | None, Cost | None, int] | None) -> None:
        if self._is_due(run):
            self.stream.say(wording.certifying(run, proved))

    def finish(self, run: Progress) -> None:
        for line in self.fitted(summary(run, "#")):
            self.stream.say(line)
