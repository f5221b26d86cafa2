"""The backend on this machine: forked workers, and the replacement of those that fail."""

from __future__ import annotations

import contextlib
import gc
import math
import os
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from .. import parameters
from ..model.formula import FrozenFormula
from ..portfolio.link import BoardLink
from ..portfolio.messages import Instruction, Job, Update, WorkerStatus
from ..portfolio.roles import Place
from ..portfolio.worker import Worker
from ..presolve.problem import Problem
from ..processes import CPU_LIMIT_FATE, Doorbell, NoProcess, Process, adopt_orphans, is_reaped
from .guard import MemoryGuard, capped_allocations, return_free_memory
from .staffing import least, staff

MAX_REPLACEMENTS = 3  # for each worker
BRIEF_WORK = 5_000_000  # clause visits: about as long as it takes to fork and reap
FEW_LITERALS = 100_000  # whose presolve is not worth a look at the cgroup
STARTING_SECONDS = 0.05  # of forking between two looks at the board
REAPING_SECONDS = 0.15  # that killed workers get to be gone

_unreaped: list[Process] = []
_orphans: set[int] = set()  # the helpers of workers that have ended


def reap_workers() -> None:
    """For after the answer, which should not wait for this. Any that are left go to the next call, or to the system."""
    until = time.monotonic() + REAPING_SECONDS
    while True:
        _unreaped[:] = [process for process in _unreaped if process.reap(wait=False) is None]
        if not _unreaped:  # only then are all orphans ours
            _orphans.difference_update([pid for pid in _orphans if is_reaped(pid)])
        if not (_unreaped or _orphans) or time.monotonic() > until:
            return
        time.sleep(2e-4 + 1e-5 * len(_unreaped))


def presolved(job: Job, tick: Callable[[], None]) -> Problem:
    is_large = isinstance(job.problem, FrozenFormula) and len(job.problem.literals) > FEW_LITERALS
    with capped_allocations() if is_large else contextlib.nullcontext():
        problem = job.presolved(tick)
    if is_large:
        return_free_memory()
    return problem


class LocalBackend:
    """Forks, so the calling process must have no threads. Others use a HostedBackend."""

    def __init__(self, job: Job, tick: Callable[[], None] = lambda: None) -> None:
        self.job, self.options = job, job.options
        parameters.use(job.options.set)
        self.problem = problem = presolved(job, tick)
        self.processes: dict[int, Process] = {}
        self.warnings: list[str] = []
        self.has_forked = self.out_of_cpu = False
        self.reported_at = -math.inf
        self.stopped_at: float | None = None
        self.start = None if job.first_values is None else problem.restrict(job.first_values)
        self.notes = ["no variables are eliminated, for lack of memory"] * problem.lacked_memory + self._staff()
        self.doorbell, self.guard = Doorbell(), MemoryGuard()

    def _staff(self) -> list[str]:
        place = Place(self.job.first_worker, self.job.has_peers, self.start is not None)
        self.roles, self.niceness, notes = staff(self.problem.features, self.options, place)
        self.link = BoardLink(self.job, self.problem, self.roles)
        if any(one.subsolver.has_helper for one in self.link.configurations):
            adopt_orphans()
        self.slots = range(0 if self.problem.contradictory else len(self.roles))
        self.waiting = deque(self.slots)  # to be started
        self.deaths: dict[int, str] = {}
        self.replaced = [0] * len(self.slots)
        return notes

    def poll(self, order: Instruction, patience: float) -> Update:
        self.link.post(order)
        if order.stop:
            self._stop(patience)
            return self._update(order, True)
        for slot in list(self.deaths):
            self._failed(slot, self.deaths.pop(slot))
        if (culprit := self.guard.find_culprit(self.processes, self.link.helpers)) is not None:
            self._dismiss(culprit, "was stopped near the cgroup's memory limit")
        self._start_waiting()
        busy = bool(self.processes)
        ended = self._wait(patience if busy and not self.waiting else 0.0)
        return self._update(order, ended or not busy)

    def work_in_place_if_brief(self) -> None:
        """Do a single worker's small budget at once, without a process for it. The model is the same."""
        features, steps = self.problem.features, self.options.max_flips
        literals = features.literals + 10 * features.row_literals
        step_work = features.variables + 4 * literals // max(features.variables, 1)
        if len(self.slots) == 1 and steps and steps * step_work + 100 * literals <= BRIEF_WORK:
            self._worker(self.waiting.pop()).run(os.getppid())

    def close(self) -> None:
        self._stop(0.0)
        _orphans.update(pid for slot in self.slots for pid in self.link.helpers(slot))
        self.doorbell.close()

    def _start_waiting(self) -> None:
        until = time.monotonic() + STARTING_SECONDS
        for _ in range(len(self.waiting)):
            if time.monotonic() >= until:
                return
            slot = self.waiting.popleft()
            try:
                self.processes[slot] = Process.fork(partial(self._work, slot), self.niceness, self.doorbell)
                self.has_forked = True
            except OSError as error:
                if not self.has_forked:
                    raise NoProcess.because(error) from None
                if len(self.slots) > 1 and not any(self.replaced):
                    self._make_do(max(slot, 1), str(error.strerror))
                    return
                self._failed(slot, f"could not start ({error.strerror})")

    def _make_do(self, jobs: int, why: str) -> None:
        """Start again with fewer, since the missing ones would take their part of the line-up with them."""
        self.notes.append(f"using {jobs} of {len(self.slots)} workers, as the system allows no more processes ({why})")
        while self.processes:
            self.processes.popitem()[1].end()
        self.options = self.options.for_workers(jobs)
        self._staff()

    def _work(self, slot: int, parent: int) -> None:
        gc.freeze()  # a collection would copy every page that holds one of the parent's objects
        self._worker(slot).run(parent)

    def _worker(self, slot: int) -> Worker:
        return Worker(self.problem, self.options, self.roles[slot], self.link.boards, slot, self.start)

    def _wait(self, patience: float) -> bool:
        """Wait for workers to end, and say whether any did."""
        rung = self.doorbell.wait(patience)
        for slot in self._slots_of(rung):
            self._reap(slot, wait=True)
        return bool(rung)

    def _slots_of(self, pids: set[int]) -> list[int]:
        return [slot for slot, process in self.processes.items() if process.pid in pids] if pids else []

    def _reap(self, slot: int, wait: bool) -> None:
        if (fate := self.processes[slot].reap(wait)) is None:
            return
        del self.processes[slot]
        if fate == CPU_LIMIT_FATE:
            self.notes += ["stopping, as a worker has reached its limit on processor time"] * (not self.out_of_cpu)
            self.out_of_cpu = True
        elif not self.link.has_finished(slot):
            # Judged at the next poll: a signal to the whole group is a stop, not a failure.
            self.deaths[slot] = fate

    def _failed(self, slot: int, fate: str) -> None:
        _orphans.update(self.link.helpers(slot))
        self.link.forget(slot)
        outcome = f"it is not replaced after {MAX_REPLACEMENTS} tries"
        if self.replaced[slot] < MAX_REPLACEMENTS:
            self.replaced[slot] += 1
            self.waiting.append(slot)
            outcome = "it was replaced"
        # The large subsolvers are the likeliest to run out of memory or to crash.
        if self.replaced[slot] > 1 or "memory" in fate:
            self.roles[slot] = self.roles[slot]._replace(memory=least(self.roles[slot]))
        self.warnings.append(f"worker {self.job.first_worker + slot} {fate}; its best is kept, and {outcome}")

    def _inspect(self) -> None:
        """Find the workers that have crashed or frozen."""
        for slot, process in list(self.processes.items()):
            self._reap(slot, wait=False)
            is_frozen = slot in self.processes and process.is_frozen(self.link.board.statuses[slot].count)
            if is_frozen and not self.link.has_finished(slot):
                self._dismiss(slot, "froze")

    def _dismiss(self, slot: int, fate: str) -> None:
        self.processes.pop(slot).end()
        self._failed(slot, fate)

    def _stop(self, patience: float) -> None:
        """Give the workers a moment to post their last slice, then kill them: the board survives that."""
        if self.stopped_at is None:
            self.stopped_at = time.monotonic()
        while self.processes and (left := self.stopped_at + patience - time.monotonic()) > 0:
            for slot in self._slots_of(self.doorbell.wait(left)):
                _unreaped.append(self.processes.pop(slot))
        for process in self.processes.values():
            process.kill()
        _unreaped.extend(self.processes.values())
        self.processes.clear()

    def _update(self, order: Instruction, urgent: bool) -> Update:
        link, now = self.link, self.stopped_at or time.monotonic()
        is_due = urgent or now - self.reported_at > 0.1 + len(self.slots) / 1000
        if is_due:  # before the board is read, so that the last words of a worker found to have ended are heard
            self._inspect()
        # Read before the candidate, so that a bound never arrives ahead of its solution.
        update = Update(None, link.bound(), facts=link.new_facts(), closed_at=link.closed_at())
        self.warnings += link.new_warnings()
        candidate = link.candidate(order.best) if order.collect or urgent or not self.processes else None
        if is_due:
            self.reported_at = now if link.began() < now else -math.inf
            update = update._replace(
                workers=self._statuses(), contributions=link.contributions(), decomposition=link.decomposition()
            )
            update = update._replace(miss=None if order.best or candidate else link.miss())
        ended = "signal" if self.out_of_cpu else None
        if not (ended or candidate or self.deaths or self.processes or self.waiting):
            failed = not any(map(link.has_finished, self.slots))
            ended = "workers_failed" if failed else "max_flips" if self.options.max_flips else "time"
        notes, warnings, self.notes, self.warnings = tuple(self.notes), tuple(self.warnings), [], []
        searched = max(now - link.began(), 0.0)
        return update._replace(
            candidate=candidate, notes=notes, warnings=warnings, search_seconds=searched, ended=ended
        )

    def _statuses(self) -> tuple[WorkerStatus, ...]:
        running = {*self.processes, *self.waiting, *self.deaths}
        pids = {slot: process.pid for slot, process in self.processes.items()}
        return tuple(
            self.link.status(slot)._replace(running=slot in running, replaced=self.replaced[slot], pid=pids.get(slot))
            for slot in self.slots
        )
