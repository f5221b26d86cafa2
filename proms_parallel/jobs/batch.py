"""Many runs that share the cores. Each has a process of its own, so that none can take the others down."""

from __future__ import annotations

import os
import re
import signal
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from mmap import mmap
from typing import NamedTuple

from ..backends.local import reap_workers
from ..backends.machine import allowed_cores
from ..errors import InputError, OptionError, PromsError
from ..exchange.board import Mailbox
from ..formats.reading import form_by_name
from ..formats.table import Row, Table, as_text
from ..model.weights import cost_text
from ..options import Options
from ..portfolio.progress import Observer
from ..processes import Doorbell, NoProcess, Process
from .run import Run
from .signalled import execute_with_signals

NO_FORMULA = re.compile(r"\.(csv|json|md|sol|bak\d*|svg|png|pdf|log|out|err)$|^(readme|licen[cs]e)", re.IGNORECASE)
MOST_WARNINGS, LONGEST_TEXT = 10, 1000
POLL_SECONDS = 0.2


class Entry(NamedTuple):
    path: str
    label: str  # what its kept files are called; it may have folders


def find_entries(paths: Sequence[str], form: str, pass_over: Callable[[str], None]) -> list[Entry]:
    """With --format a folder's files may have any name, but for those that are clearly something else.

    `pass_over` hears of each file that might be a formula, and is left out for its name.
    """
    entries: dict[str, Entry] = {}
    for path in paths:
        found = [] if os.path.isdir(path) else [Entry(path, os.path.basename(path))]
        for folder, folders, names in os.walk(path, onerror=None if found else _refuse):
            folders[:] = sorted(name for name in folders if name[0] != ".")
            for name in sorted(names):
                if name[0] != "." and (form_by_name(name) or (form != "auto" and not NO_FORMULA.search(name))):
                    found.append(Entry(os.path.join(folder, name), os.path.relpath(os.path.join(folder, name), path)))
                elif name[0] != "." and not NO_FORMULA.search(name):
                    pass_over(os.path.join(folder, name))
        if not found:
            raise InputError(
                f"{path}: no file in it ends in .cnf, .wcnf, .opb or the like; name the files, or give --format"
            )
        for entry in found:
            entries.setdefault(os.path.realpath(entry.path), entry._replace(path=as_text(entry.path)))
    if len({entry.label for entry in entries.values()}) == len(entries):
        return list(entries.values())
    root = os.path.commonpath([os.path.dirname(real) for real in entries])
    return [entry._replace(label=os.path.relpath(real, root)) for real, entry in entries.items()]


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename}: {error.strerror}")


class _Task(NamedTuple):
    entry: Entry
    jobs: int
    began: float
    process: Process
    outcome: Mailbox
    most_running: int  # when it started


class Batch:
    def __init__(self, entries: list[Entry], options: Options, table: Table, jobs_per_file: int | None) -> None:
        self.options, self.table, self.jobs_per_file = options, table, jobs_per_file
        finished = table.finished()
        self.waiting = deque(entry for entry in entries if os.path.realpath(entry.path) not in finished)
        self.skipped = len(entries) - len(self.waiting)
        self.cores = options.jobs or allowed_cores()[0]
        self.running: list[_Task] = []
        self.most_running = self.cores  # fewer, once the system has refused a process
        self.is_stopping = False
        for folder in filter(None, (options.output, options.json)):
            try:
                os.makedirs(folder, exist_ok=True)
                if not os.access(folder, os.W_OK):
                    raise PermissionError(0, "Permission denied")
            except OSError as error:
                raise OptionError(f"cannot write into the folder {folder}: {error.strerror}") from None

    def stop(self) -> None:
        """Safe to call from a signal handler. The runs save what they have."""
        self.is_stopping = True
        self.pass_on(signal.SIGTERM)

    def pass_on(self, number: int) -> None:
        for task in list(self.running):
            task.process.kill(number)

    def execute(self, on_row: Callable[[Row, Sequence[str]], None], tick: Callable[[], None]) -> None:
        """`on_row` gets each row once it is saved, with the run's warnings."""
        doorbell = Doorbell()
        while self.running or (self.waiting and not self.is_stopping):
            while (
                self.waiting
                and not self.is_stopping
                and (jobs := self._jobs_for_next())
                and self._start(jobs, doorbell)
            ):
                pass
            if self.is_stopping:  # again, for one that was just being started
                self.pass_on(signal.SIGTERM)
            tick()
            rung = doorbell.wait(POLL_SECONDS)
            for task in list(self.running):
                if (fate := task.process.reap(wait=task.process.pid in rung)) is not None:
                    self.running.remove(task)
                    self._record(task, fate, on_row)

    def _jobs_for_next(self) -> int:
        """0 while it must wait. A cluster takes one file at a time."""
        free = self.cores - sum(task.jobs for task in self.running)
        if self.options.scheduler is not None:
            return 0 if self.running else self.cores
        if len(self.running) >= self.most_running:
            return 0
        wanted = self.jobs_per_file or -(-free // len(self.waiting))
        return wanted if wanted <= free or not self.running else 0

    def _start(self, jobs: int, doorbell: Doorbell) -> bool:
        outcome = Mailbox(memoryview(mmap(-1, Mailbox.size(4 * LONGEST_TEXT * (MOST_WARNINGS + 8)))))
        try:
            process = Process.fork(partial(self._solve, self.waiting[0], jobs, outcome), 0, doorbell)
        except OSError as error:
            if not self.running:
                raise NoProcess.because(error) from None
            self.most_running = len(self.running)
            return False
        self.running.append(_Task(self.waiting.popleft(), jobs, time.monotonic(), process, outcome, self.most_running))
        return True

    def _solve(self, entry: Entry, jobs: int, outcome: Mailbox, _: int) -> None:
        listener, row, was_refused = _Listener(), {"status": "error"}, False
        try:
            options = replace(
                self.options,
                jobs=jobs if self.options.scheduler is None else self.options.jobs,
                output=_kept(self.options.output, f"{entry.label}.sol"),
                json=_kept(self.options.json, f"{entry.label}.json"),
            )
            run = Run(entry.path, options, [listener], time.monotonic())
            result = execute_with_signals(run)
            row = {
                "cost": "" if result.cost is None else cost_text(result.cost),
                "lower_bound": cost_text(result.lower_bound) if run.progress.formula is not None else "",
                "seconds_to_best": "" if result.seconds_to_best is None else f"{result.seconds_to_best:.4f}",
                "stop_reason": result.stop_reason,
                "status": result.status,
            }
            run.require_success()
        except PromsError as error:
            row |= {"status": "error", "error": str(error)[:LONGEST_TEXT]}
            was_refused = isinstance(error, NoProcess)
        reap_workers()
        outcome.write((row, listener.warnings[:MOST_WARNINGS], was_refused))

    def _record(self, task: _Task, fate: str, on_row: Callable[[Row, Sequence[str]], None]) -> None:
        silence = {"status": "error", "error": f"its process {fate}"}, (), False
        row, warnings, was_refused = task.outcome.read() or silence
        if was_refused and task.most_running > 1:  # other files had the processes, so it gets another turn
            self.most_running = max(min(self.most_running - 1, len(self.running)), 1)
            self.waiting.appendleft(task.entry)
            return
        was_cut = row.get("stop_reason", "signal") in ("signal", "interrupt")
        if was_cut and self.is_stopping:
            self.waiting.append(task.entry)
            return
        if was_cut and row["status"] != "error":
            row |= {"status": "error", "error": "its run was stopped by a signal"}
        seconds = f"{time.monotonic() - task.began:.3f}"
        row |= {"file": task.entry.path, "seconds": seconds, "jobs": str(task.jobs), "seed": str(self.options.seed)}
        try:
            self.table.add(row)
        except OSError as error:
            self.stop()
            raise PromsError(f"cannot write {self.table.file.name}: {error.strerror}") from None
        on_row(row, warnings)


def _kept(folder: str | None, name: str) -> str | None:
    if folder is None:
        return None
    path = os.path.join(folder, name)
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
    except OSError as error:
        raise OptionError(f"cannot write {path}: {error.strerror}") from None
    return path


class _Listener(Observer):
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        self.warnings.append(text[:LONGEST_TEXT])
