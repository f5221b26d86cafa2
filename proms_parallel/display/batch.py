"""A batch as a line for each file that ends and, on a terminal, a progress bar below them."""

from __future__ import annotations

import math
import os
import time
from collections import Counter
from collections.abc import Sequence

from ..formats.table import Row
from ..formats.text import printable
from ..jobs.batch import Batch
from . import wording
from .stream import Stream, is_screen
from .terminal import Terminal


class BatchDisplay:
    def __init__(self, batch: Batch, mode: str, passed_over: Sequence[str]) -> None:
        self.batch, self.is_quiet, self.stream = batch, mode == "none", Stream(2)
        self.terminal = Terminal(self.stream, False) if mode in ("auto", "live") and is_screen() else None
        self.total, self.counts, self.began = len(batch.waiting), Counter[str](), time.monotonic()
        if passed_over:
            files = f"{wording.counted(len(passed_over), 'file')} without a formula's ending, such as {passed_over[0]}"
            self._say(f"note: skipping {files}; name such files, or give --format")
        if batch.skipped:
            self._say(
                f"note: skipping {wording.counted(batch.skipped, 'file')} that {batch.table.file.name} has already"
            )

    def _say(self, line: str) -> None:
        if self.terminal:
            self.stream.write_or_drop("\r\x1b[2K")
        self.stream.say(line)

    def add_row(self, row: Row, warnings: Sequence[str]) -> None:
        self.counts[row["status"]] += 1
        for warning in warnings:
            self._say(f"warning: {warning if row['file'] in warning else row['file'] + ': ' + warning}")
        if row["status"] == "error":
            self._say(f"error: {row['error'] if row['file'] in row['error'] else row['file'] + ': ' + row['error']}")
        elif not self.is_quiet:
            place, cost = f"{self.counts.total():>{len(str(self.total))}}/{self.total}", row["cost"]
            outcome = row["status"] + (f", cost {cost}" if cost else "")
            self._say(f"{place}  {row['file']}: {outcome}, {wording.duration(float(row['seconds']))}")

    def tick(self) -> None:
        if not self.terminal or not self.terminal.in_foreground():
            return
        batch, done, width = self.batch, self.counts.total(), self.terminal.size()[0] - 1
        is_unicode, cutoff = self.stream.encoding != "ascii", batch.options.cutoff
        spent = [min(time.monotonic() - task.began, cutoff) for task in batch.running]
        words = f" {done}/{self.total} files  {wording.duration(time.monotonic() - self.began)}"
        if cutoff < math.inf and spent:
            left = cutoff * -(-len(batch.waiting) // len(spent)) + cutoff - min(spent)
            words += f"  at most about {wording.duration(left)} left"
        words += "  " + ", ".join(printable(os.path.basename(task.entry.path)) for task in batch.running)
        length = max(width // 4, 1)
        filled = round(length * (done + sum(spent) / cutoff) / max(self.total, 1))
        full, empty = "━─" if is_unicode else "=-"
        bar = full * filled + empty * (length - filled)
        self.stream.write_or_drop("\r\x1b[2K" + wording.shortened(bar + words, width, is_unicode))

    def finish(self) -> None:
        tally = "".join(f", {count} {status}" for status, count in self.counts.most_common())
        if not self.is_quiet:
            elapsed = wording.duration(time.monotonic() - self.began)
            self._say(
                f"{wording.counted(self.counts.total(), 'file')} in {elapsed}{tally}; see {self.batch.table.file.name}"
            )
        if self.batch.waiting:
            self._say(
                f"note: {wording.counted(len(self.batch.waiting), 'file')} left; the same command goes on with them"
            )
