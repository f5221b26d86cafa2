"""A batch as a line for each file that ends and, on a terminal, a progress bar below them.

Where each file has many runs, a line now and then says how far they are.
"""

from __future__ import annotations

import math
import os
import time
from collections import Counter
from collections.abc import Sequence

from ..formats.table import Record
from ..formats.text import printable
from ..jobs.batch import POLL_SECONDS, Batch
from . import wording
from .plain import LONGEST_PAUSE
from .stream import Stream, is_screen
from .terminal import Terminal


class BatchDisplay:
    def __init__(self, batch: Batch, mode: str, passed_over: Sequence[str]) -> None:
        self.batch, self.is_quiet, self.stream, experiment = batch, mode == "none", Stream(2), batch.experiment
        self.terminal = Terminal(self.stream, False) if mode in ("auto", "live") and is_screen() else None
        self.total, self.counts, self.began = len(batch.tasks), Counter[str](), time.monotonic()
        self.noun = "run" if experiment.is_repeated else "file"
        self._next_line, self._said = 0.0 if self.terminal else 1.0, set[str]()
        if passed_over:
            files = f"{wording.counted(len(passed_over), 'file')} without a formula's ending, such as {passed_over[0]}"
            self._say(f"note: skipping {files}; name such files, or give --format")
        if skipped := experiment.size - self.total:
            self._say(f"note: skipping {wording.counted(skipped, self.noun)} that {batch.table.file.name} has already")
        if experiment.targets and (others := [one for one in experiment.entries if one not in experiment.targets]):
            self._say(f"note: there is no target for {wording.counted(len(others), 'file')}, such as {others[0].path}")
        for setup in experiment.setups if batch.options.scheduler is None else ():
            if (jobs := batch.least_jobs(setup)) < len(engines := setup.options.engine):
                mix = f"of the mix {'+'.join(engines)} only {'+'.join(engines[:jobs])} can run"
                self._say(f"warning: {mix}, on {wording.counted(jobs, 'worker')}; give --jobs-per-file {len(engines)}")

    def _say(self, line: str) -> None:
        """Once, though every run of a file may have the same warning."""
        if line not in self._said:
            self._said.add(line)
            self.stream.write_or_drop("\r\x1b[2K" if self.terminal else "")
            self.stream.say(line)

    def add_row(self, row: Record, warnings: Sequence[str]) -> None:
        self.counts[row["status"]] += 1
        for warning in warnings:
            self._say(f"warning: {warning if row['file'] in warning else row['file'] + ': ' + warning}")
        if row["status"] == "error":
            self._say(f"error: {row['error'] if row['file'] in row['error'] else row['file'] + ': ' + row['error']}")
        elif not self.is_quiet and not self.batch.experiment.is_repeated:
            place, cost = f"{self.counts.total():>{len(str(self.total))}}/{self.total}", row.get("cost")
            outcome = row["status"] + (f", cost {cost}" if cost else "")
            self._say(f"{place}  {row['file']}: {outcome}, {wording.duration(float(row['seconds']))}")

    def tick(self) -> None:
        if (elapsed := time.monotonic() - self.began) < self._next_line:
            return
        self._next_line = elapsed + (POLL_SECONDS / 2 if self.terminal else min(elapsed, LONGEST_PAUSE))
        words = f"{self.counts.total()}/{self.total} {self.noun}s  {wording.duration(elapsed)}{self._left(elapsed)}"
        if self.terminal and self.terminal.in_foreground():
            width, is_unicode = self.terminal.size()[0] - 1, self.stream.encoding != "ascii"
            names = ", ".join(dict.fromkeys(printable(os.path.basename(one.entry.path)) for one in self.batch.running))
            length = max(width // 4, 1)
            filled = length * self.counts.total() // max(self.total, 1)
            full, empty = "━─" if is_unicode else "=-"
            line = f"{full * filled}{empty * (length - filled)} {words}  {names}"
            self.stream.write_or_drop("\r\x1b[2K" + wording.shortened(line, width, is_unicode))
        elif not self.terminal and not self.is_quiet and self.batch.experiment.is_repeated:
            self._say(words)

    def _left(self, elapsed: float) -> str:
        """By the pace so far, once there is one; before that, by the cutoff."""
        batch, done, lanes = self.batch, self.counts.total(), self.batch.running
        if done > len(lanes):
            return f"  about {wording.duration(elapsed * batch.left / done)} left"
        if (cutoff := max(setup.options.cutoff for setup in batch.experiment.setups)) == math.inf or not lanes:
            return ""
        left = cutoff * -(-batch.left // len(lanes)) - min(time.monotonic() - lane.began for lane in lanes)
        return f"  at most about {wording.duration(max(left, 0.0))} left"

    def finish(self) -> None:
        tally = "".join(f", {count} {status}" for status, count in self.counts.most_common())
        if not self.is_quiet:
            done, elapsed = wording.counted(self.counts.total(), self.noun), time.monotonic() - self.began
            self._say(f"{done} in {wording.duration(elapsed)}{tally}; see {self.batch.table.file.name}")
        if self.batch.left:
            self._say(f"note: {wording.counted(self.batch.left, self.noun)} left; the same command goes on with them")
