"""The crew on this machine: forked workers, and the replacement of those that fail."""

from __future__ import annotations

import contextlib
import gc
import math
import os
import resource
import selectors
import time
from collections import deque
from collections.abc import Callable

from ..portfolio.liaison import Liaison
from ..portfolio.messages import Job, Order, Update, WorkerStatus
from ..portfolio.worker import Worker
from ..presolve.problem import Problem
from .process import CPU_LIMIT_FATE, Process
from .staffing import least, staff

MAX_REPLACEMENTS = 3  # for each worker
BRIEF_WORK = 5_000_000  # clause visits: about as long as it takes to fork and reap
STARTING_SECONDS = 0.1  # of forking between two looks at the board


class LocalCrew:
    """Forks, so the calling process must have no threads. Others use a HostedCrew."""

    def __init__(self, job: Job, tick: Callable[[], None] = lambda: None) -> None:
        self.job, self.options = job, job.options
        self.problem = problem = Problem(job.formula, job.options.simplifies, tick)
        self.lineup, self.niceness, self.notes = staff(problem.features, job.options, job.first_worker, job.has_peers)
        self.liaison = Liaison(job, problem, self.lineup)
        self.slots = range(0 if problem.contradictory else len(self.lineup.roles))
        self.waiting = deque(self.slots)  # to be started
        self.processes: dict[int, Process] = {}
        self.deaths: dict[int, str] = {}
        self.replaced = [0] * len(self.slots)
        self.warnings: list[str] = []
        self.out_of_cpu = False
        self.selector = selectors.DefaultSelector()
        self.reported_at = -math.inf
        self.stopped_at: float | None = None
        self.start = None if job.first_values is None else problem.restrict(job.first_values)
        _allow_descriptors(len(self.slots) + 64)

    def poll(self, order: Order, patience: float) -> Update:
        self.liaison.post(order)
        if order.stop:
            self._stop(patience)
            return self._update(order, True)
        for slot in list(self.deaths):
            self._failed(slot, self.deaths.pop(slot))
        self._start_waiting()
        busy = bool(self.processes)
        ended = self._wait(patience if busy and not self.waiting else 0.0)
        return self._update(order, ended or not busy)

    def work_in_place_if_brief(self) -> None:
        """Do a single worker's small budget at once, without a process for it. The model is the same."""
        features, steps = self.problem.features, self.options.max_flips
        step_work = features.variables + 4 * features.literals // max(features.variables, 1)
        if len(self.slots) == 1 and steps and steps * step_work + 100 * features.literals <= BRIEF_WORK:
            self._worker(self.waiting.pop()).run(os.getppid())

    def close(self) -> None:
        self._stop(0.0)
        self.selector.close()

    def _start_waiting(self) -> None:
        until = time.monotonic() + STARTING_SECONDS
        for _ in range(len(self.waiting)):
            if time.monotonic() >= until:
                return
            slot = self.waiting.popleft()
            try:
                self.processes[slot] = Process(lambda parent: self._work(slot, parent), self.niceness)  # noqa: B023
            except OSError as error:
                self._failed(slot, f"could not start ({error.strerror})")
            else:
                self.selector.register(self.processes[slot].sentinel, selectors.EVENT_READ, slot)

    def _work(self, slot: int, parent: int) -> None:
        gc.freeze()  # a collection would copy every page that holds one of the parent's objects
        self._worker(slot).run(parent)

    def _worker(self, slot: int) -> Worker:
        return Worker(self.problem, self.options, self.lineup, self.liaison.board, slot, self.start)

    def _wait(self, patience: float) -> bool:
        """Wait for workers to end, and say whether any did."""
        events = self.selector.select(patience)
        for key, _ in events:
            fate = self._reap(key.data)
            if fate == CPU_LIMIT_FATE:
                self.out_of_cpu = True
            elif not self.liaison.has_finished(key.data):
                # Judged at the next poll: a signal to the whole group is a stop, not a failure.
                self.deaths[key.data] = fate
        return bool(events)

    def _reap(self, slot: int) -> str:
        process = self.processes.pop(slot)
        self.selector.unregister(process.sentinel)
        return process.reap()

    def _failed(self, slot: int, fate: str) -> None:
        outcome = f"it is not replaced after {MAX_REPLACEMENTS} tries"
        if self.replaced[slot] < MAX_REPLACEMENTS:
            self.replaced[slot] += 1
            self.waiting.append(slot)
            outcome = "it was replaced"
        # The large subsolvers are the likeliest to run out of memory or to crash.
        if self.replaced[slot] > 1 or "memory" in fate:
            role = self.lineup.roles[slot]
            self.lineup.roles[slot] = role._replace(memory=least(self.problem.features, self.lineup, role))
        self.warnings.append(f"worker {self.job.first_worker + slot} {fate}; its best is kept, and {outcome}")

    def _replace_frozen(self) -> None:
        for slot, process in list(self.processes.items()):
            if process.is_frozen(self.liaison.board.statuses[slot].count) and not self.liaison.has_finished(slot):
                process.kill()
                self._reap(slot)
                self._failed(slot, "froze")

    def _stop(self, patience: float) -> None:
        """Give the workers a moment to post their last slice, then kill them: the board survives that."""
        if self.stopped_at is None:
            self.stopped_at = time.monotonic()
        while self.processes and (left := self.stopped_at + patience - time.monotonic()) > 0:
            self._wait(left)
        for process in self.processes.values():
            process.kill()
        for slot in list(self.processes):
            self._reap(slot)

    def _update(self, order: Order, urgent: bool) -> Update:
        liaison, now = self.liaison, self.stopped_at or time.monotonic()
        # Read before the candidate, so that a bound never arrives ahead of its solution.
        update = Update(None, liaison.lower_bound(), liaison.is_refuted(), records=liaison.new_records())
        candidate = liaison.candidate(order.best) if order.collect or urgent else None
        if urgent or now - self.reported_at > 0.1 + len(self.slots) / 1000:
            self.reported_at = now if liaison.began() < now else -math.inf
            update = update._replace(workers=self._statuses(), contributions=liaison.contributions())
            self._replace_frozen()
        ended = "signal" if self.out_of_cpu else None
        if not (ended or candidate or self.deaths or self.processes or self.waiting):
            failed = not any(map(liaison.has_finished, self.slots))
            ended = "workers_failed" if failed else "max_flips" if self.options.max_flips else "time"
        notes, warnings, self.notes, self.warnings = tuple(self.notes), tuple(self.warnings), [], []
        searched = max(now - liaison.began(), 0.0)
        return update._replace(
            candidate=candidate, notes=notes, warnings=warnings, search_seconds=searched, ended=ended
        )

    def _statuses(self) -> tuple[WorkerStatus, ...]:
        running = {*self.processes, *self.waiting, *self.deaths}
        pids = {slot: process.pid for slot, process in self.processes.items()}
        return tuple(
            self.liaison.status(slot)._replace(
                running=slot in running, replaced=self.replaced[slot], pid=pids.get(slot)
            )
            for slot in self.slots
        )


def _allow_descriptors(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
