"""Many runs that share the cores.

A lane is a process that does runs of one file, one after another, and so reads and presolves it once. A lane that
crashes costs one row.
"""

from __future__ import annotations

import contextlib
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait

from ..backends.local import reap_workers
from ..backends.machine import allowed_cores
from ..errors import OptionError, PromsError
from ..formats.table import Record, Table
from ..model.weights import cost_text
from ..portfolio.progress import Observer, Progress
from ..processes import NoProcess, Process
from ..signals import STOP_SIGNALS
from .experiment import Entry, Experiment, Setup, Task
from .run import Preparations, Run
from .signalled import execute_with_signals

MOST_WARNINGS, LONGEST_TEXT = 10, 1000
POLL_SECONDS = 0.2
SAVING_SHARE = 0.02  # of one core's time, at most, for writing a long table

Report = tuple[Record, Sequence[str], bool]  # a row, its run's warnings, and whether the system refused it a process
OnRow = Callable[[Record, Sequence[str]], None]


@dataclass
class Lane:
    entry: Entry
    process: Process
    pipe: Connection
    number: int | None = None  # of its task, while it has one
    jobs: int = 0
    began: float = 0.0
    most_running: int = 0  # when that task began


class Batch:
    def __init__(self, experiment: Experiment, table: Table) -> None:
        self.experiment, self.table, self.options = experiment, table, experiment.setups[0].options
        self.tasks = [task for entry in experiment.entries for task in experiment.tasks(entry)]
        self.waiting: dict[Entry, deque[int]] = {}
        for number, task in enumerate(self.tasks):
            self.waiting.setdefault(task.entry, deque()).append(number)
        self.left = len(self.tasks)  # without a row
        self.cores = self.options.jobs or allowed_cores()[0]
        self.lanes: list[Lane] = []
        self.most_running = self.cores  # fewer, once the system has refused a process
        self.is_stopping, self._next_save = False, 0.0
        for folder in filter(None, (self.options.output, self.options.json)):
            try:
                os.makedirs(folder, exist_ok=True)
                if not os.access(folder, os.W_OK):
                    raise PermissionError(0, "Permission denied")
            except OSError as error:
                raise OptionError(f"cannot write into the folder {folder}: {error.strerror}") from None

    @property
    def running(self) -> list[Lane]:
        return [lane for lane in self.lanes if lane.number is not None]

    def least_jobs(self, setup: Setup) -> int:
        """A mix gets a worker for each of its engines, as far as there are cores."""
        return setup.jobs or min(len(setup.options.engine), self.cores)

    def stop(self) -> None:
        """Safe to call from a signal handler. The runs save what they have."""
        self.is_stopping = True
        self.pass_on(signal.SIGTERM)

    def pass_on(self, number: int) -> None:
        for lane in list(self.lanes):
            lane.process.kill(number)

    def execute(self, on_row: OnRow, tick: Callable[[], None]) -> None:
        try:
            while self.lanes or (self.waiting and not self.is_stopping):
                for lane in [lane for lane in self.lanes if lane.number is None]:
                    if self.is_stopping or lane.entry not in self.waiting:
                        self._end(lane)
                while self.waiting and not self.is_stopping and self._start_next():
                    pass
                if self.is_stopping:  # again, for one that was just being started
                    self.pass_on(signal.SIGTERM)
                if time.monotonic() >= self._next_save:
                    self._save()
                tick()
                pipes = {lane.pipe: lane for lane in self.running}
                ready = wait(pipes, POLL_SECONDS) if pipes else []
                for lane in [lane for pipe, lane in pipes.items() if pipe in ready]:
                    self._record(lane, on_row)
        finally:
            self._save()

    def _save(self) -> None:
        began = time.thread_time()
        try:
            if self.table.unsaved:
                self.table.save()
        except OSError as error:
            self.stop()
            raise PromsError(f"cannot write {self.table.file.name}: {error.strerror}") from None
        self._next_save = time.monotonic() + (time.thread_time() - began) / SAVING_SHARE

    def _start_next(self) -> bool:
        """A lane stays with its file. A new one takes a file of its own, or else helps where most runs wait."""
        running, taken = self.running, {lane.entry for lane in self.lanes}
        lane = next((lane for lane in self.lanes if lane.number is None and lane.entry in self.waiting), None)
        entry = lane.entry if lane else next((entry for entry in self.waiting if entry not in taken), None)
        entry = entry or max(self.waiting, key=lambda one: len(self.waiting[one]))
        free, setup = self.cores - sum(one.jobs for one in running), self.tasks[self.waiting[entry][0]].setup
        jobs = self.cores if self.options.scheduler is not None else self.least_jobs(setup)
        if not (setup.jobs or self.experiment.is_repeated):
            jobs = max(jobs, -(-free // len(self.waiting)))
        if (running and (jobs > free or len(running) >= self.most_running)) or not (lane := lane or self._fork(entry)):
            return False
        lane.number, lane.jobs = self.waiting[entry].popleft(), jobs
        lane.began, lane.most_running = time.monotonic(), self.most_running
        if not self.waiting[entry]:
            del self.waiting[entry]
        with contextlib.suppress(OSError):  # its death shows when it is read
            lane.pipe.send((lane.number, jobs))
        return True

    def _fork(self, entry: Entry) -> Lane | None:
        try:
            ours, theirs = Pipe()
            with theirs:
                self.lanes.append(Lane(entry, Process.fork(partial(self._serve, theirs)), ours))
            return self.lanes[-1]
        except OSError as error:
            if not self.running:
                raise NoProcess.because(error) from None
            self.most_running = len(self.running)
            return None

    def _end(self, lane: Lane) -> None:
        self.lanes.remove(lane)
        lane.pipe.close()
        lane.process.end()

    def _serve(self, pipe: Connection, _: int) -> None:
        prepared = Preparations()
        while True:
            number, jobs = pipe.recv()
            pipe.send(_solve(self.tasks[number], jobs, prepared))

    def _record(self, lane: Lane, on_row: OnRow) -> None:
        number, lane.number = lane.number, None
        assert number is not None
        try:
            row, warnings, was_refused = lane.pipe.recv()
        except (EOFError, OSError):
            row = {"status": "error", "error": f"its process {lane.process.reap(True)}"}
            warnings = ()
            was_refused = False
            self._end(lane)
        was_cut, task = row.get("stop_reason", "signal") in ("signal", "interrupt"), self.tasks[number]
        if was_crowded := was_refused and lane.most_running > 1:  # other files had the processes
            self.most_running = max(min(self.most_running - 1, len(self.running)), 1)
            self._end(lane)
        if was_crowded or (was_cut and self.is_stopping):
            self.waiting.setdefault(task.entry, deque()).appendleft(number)
            return
        if was_cut and row["status"] != "error":
            row |= {"status": "error", "error": "its run was stopped by a signal"}
        about = {"file": task.entry.path, "configuration": task.setup.name, "run": str(task.run)}
        about |= {"seconds": f"{time.monotonic() - lane.began:.4f}", "jobs": str(lane.jobs)}
        self.table.add(row := about | {"seed": str(task.options.seed)} | row)
        self.left -= 1
        on_row(row, warnings)


def _solve(task: Task, jobs: int, prepared: Preparations) -> Report:
    listener, row, was_refused = _Listener(), {"status": "error"}, False
    options = task.options if task.options.scheduler is not None else replace(task.options, jobs=jobs)
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    try:
        for path in filter(None, (options.output, options.json)):
            with contextlib.suppress(OSError):  # the run then says that it cannot write
                os.makedirs(os.path.dirname(path), exist_ok=True)
        run = Run(task.entry.path, options, [listener], time.monotonic(), prepared=prepared)
        execute_with_signals(run)
        row = _cells(run.progress)
        run.require_success()
    except PromsError as error:
        row |= {"status": "error", "error": str(error)[:LONGEST_TEXT]}
        was_refused = isinstance(error, NoProcess)
    reap_workers()
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # for the next run to answer
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return row, listener.warnings[:MOST_WARNINGS], was_refused


def _cells(run: Progress) -> Record:
    cells = {"status": run.status, "stop_reason": run.stop_reason or "time"}
    cells |= {"seconds": f"{time.monotonic() - run.began:.4f}", "flips": str(sum(one.flips for one in run.workers))}
    if run.formula is not None:
        cells |= {"variables": str(run.formula.variables), "clauses": str(len(run.formula))}
        cells["lower_bound"] = cost_text(run.lower_bound)
    if best := run.best:
        flips = sum(one.flips_to_best for number, one in enumerate(run.workers) if number == best.worker)
        cells |= {"cost": cost_text(best.cost), "seconds_to_best": f"{best.seconds:.6f}", "flips_to_best": str(flips)}
    return cells


class _Listener(Observer):
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        self.warnings.append(text[:LONGEST_TEXT])
