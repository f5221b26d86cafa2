"""The crew on this machine: forked workers, their board, and the replacement of those that fail."""

from __future__ import annotations

import contextlib
import gc
import math
import os
import resource
import selectors
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features import Features
from ..formula import Formula
from ..options import Options
from ..problem import Problem
from .board import Board, Directive, Entry, Pulse
from .lineup import Plan, uses_sat
from .messages import Finding, Order, Update, WorkerStatus, beats, pack, unpack
from .process import CPU_LIMIT_FATE, WorkerProcess
from .staffing import staff
from .worker import Worker

MAX_REPLACEMENTS = 3  # for each worker
STUCK_SECONDS = 60.0
BRIEF_WORK = 5_000_000  # clause visits: about as long as it takes to fork and reap
STARTING_SECONDS = 0.1  # of forking between two looks at the board


class Job(NamedTuple):
    formula: Formula
    features: Features
    options: Options
    first_values: NDArray[np.bool_] | None = None
    first_worker: int = 0  # the number of this crew's first worker among all


class Member:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.process: WorkerProcess | None = None
        self.waiting = True  # to be started
        self.replaced = 0
        self.offered: object = None  # the last entry that went to the coordinator


class LocalCrew:
    """Forks, so the calling process must have no threads. Others use a HostedCrew."""

    def __init__(self, job: Job, tick: Callable[[], None] = lambda: None) -> None:
        self.job, self.options = job, job.options
        self.problem = problem = Problem(job.formula, job.options.engine != ("proms",), tick)
        plans, self.niceness, self.notes = staff(job.features, job.options, job.first_worker)
        self.members = [Member(plan) for plan in plans]
        self.warnings: list[str] = []
        self.deaths: list[tuple[int, str]] = []
        self.out_of_cpu = False
        self.board = Board(len(plans), problem.store.variables + 1)
        self.selector = selectors.DefaultSelector()
        self.elite: Finding | None = None
        self.reported_at = -math.inf
        self.stopped_at: float | None = None
        self.first_model = None if job.first_values is None else problem.restrict(job.first_values)
        if problem.contradictory:
            self.members = []
        _allow_descriptors(2 * len(plans) + 64)

    def exchange(self, order: Order, patience: float) -> Update:
        deadline = -math.inf if order.stop else time.monotonic() + order.seconds_left
        self.board.directive.write(Directive(deadline, max(self.problem.units(order.lower_bound), 0)))
        if order.stop:
            self._stop(patience)
            return self._update(order, True)
        if order.best and (not self.elite or order.best.cost < self.elite.cost):
            self._post_elite(order.best)
        while self.deaths:
            self._failed(*self.deaths.pop(0))
        self._start_waiting()
        busy = any(member.process for member in self.members)
        ended = self._wait(patience if busy and not any(member.waiting for member in self.members) else 0.0)
        return self._update(order, ended or not busy)

    def work_in_place_if_brief(self) -> None:
        """Do a single worker's small budget at once, without a process for it. The model is the same."""
        features, steps = self.job.features, self.options.max_flips
        step_work = features.variables + 4 * features.literals // max(features.variables, 1)
        if len(self.members) == 1 and steps and steps * step_work + 100 * features.literals <= BRIEF_WORK:
            self.board.directive.write(Directive(math.inf, 0))
            self.members[0].waiting = False
            self._worker(0).run(os.getppid())

    def close(self) -> None:
        self._stop(0.0)
        self.selector.close()

    def _post_elite(self, best: Finding) -> None:
        self.elite = best
        if any(member.plan.cooperates for member in self.members):
            model = self.problem.restrict(unpack(best.bits, self.job.formula.variables).view(np.bool_))
            self.board.elite.write(Entry(0, self.problem.units(best.cost), best.engine, 0.0, (), pack(model)))

    def _start_waiting(self) -> None:
        until = time.monotonic() + STARTING_SECONDS
        for slot, member in enumerate(self.members):
            if member.waiting and time.monotonic() < until:
                member.waiting = False
                try:
                    member.process = WorkerProcess(lambda parent: self._work(slot, parent), self.niceness)  # noqa: B023
                except OSError as error:
                    self._failed(slot, f"could not start ({error.strerror})")
                else:
                    self.selector.register(member.process.sentinel, selectors.EVENT_READ, slot)

    def _work(self, slot: int, parent: int) -> None:
        gc.freeze()  # a collection would copy every page that holds one of the parent's objects
        self._worker(slot).run(parent)

    def _worker(self, slot: int) -> Worker:
        job, plan = self.job, self.members[slot].plan
        return Worker(self.problem, job.features, job.options, plan, self.board, slot, self.first_model)

    def _wait(self, patience: float) -> bool:
        """Wait for workers to end, and say whether any did."""
        events = self.selector.select(patience)
        for key, _ in events:
            fate, pulse = self._reap(key.data), self._pulse(key.data)
            if fate == CPU_LIMIT_FATE:
                self.out_of_cpu = True
            elif not (pulse and pulse.finished):
                # Judged at the next exchange: a signal to the whole group is a stop, not a failure.
                self.deaths.append((key.data, fate))
        return bool(events)

    def _reap(self, slot: int) -> str:
        member = self.members[slot]
        assert member.process
        self.selector.unregister(member.process.sentinel)
        process, member.process = member.process, None
        return process.reap()

    def _failed(self, slot: int, fate: str) -> None:
        member = self.members[slot]
        member.waiting = member.replaced < MAX_REPLACEMENTS
        member.replaced += member.waiting
        # The SAT solver is the likeliest to run out of memory or not to return.
        repeated = member.replaced > 1 or "memory" in fate
        if repeated and uses_sat(member.plan) and "sat" not in self.options.engine:
            member.plan = member.plan.without_sat()
        outcome = "it was replaced" if member.waiting else f"it is not replaced after {MAX_REPLACEMENTS} tries"
        self.warnings.append(f"worker {self.job.first_worker + slot} {fate}; its best is kept, and {outcome}")

    def _replace_hung(self) -> None:
        stuck = STUCK_SECONDS + 1e-5 * self.job.features.literals
        for slot, member in enumerate(self.members):
            if member.process and member.process.is_hung(self.board.pulses[slot].count, stuck):
                member.process.kill()
                self._reap(slot)
                self._failed(slot, "froze")

    def _stop(self, patience: float) -> None:
        """Give the workers a moment to post their last slice, then kill them: the board survives that."""
        if self.stopped_at is None:
            self.stopped_at = time.monotonic()
        while self.selector.get_map() and (left := self.stopped_at + patience - time.monotonic()) > 0:
            self._wait(left)
        running = [(slot, member.process) for slot, member in enumerate(self.members) if member.process]
        for _, process in running:
            process.kill()
        for slot, _ in running:
            self._reap(slot)

    def _pulse(self, slot: int) -> Pulse | None:
        message = self.board.pulses[slot].read()
        return Pulse(*message) if message else None

    def _entry(self, slot: int) -> Entry | None:
        message = self.board.entries[slot].read()
        return Entry(*message) if message else None

    def _update(self, order: Order, urgent: bool) -> Update:
        # Read before the entries, so that a bound or an end never arrives ahead of its solution.
        pulses = [self._pulse(slot) for slot in range(len(self.members))]
        beating = [pulse for pulse in pulses if pulse]
        now = self.stopped_at or time.monotonic()
        origin = min([now, *(pulse.started for pulse in beating)])
        finding = self._best_finding(order.best, pulses, origin) if order.collect or urgent else None
        workers = None
        if urgent or now - self.reported_at > 0.1 + len(pulses) / 1000:
            self.reported_at = now if beating else -math.inf
            workers = tuple(self._status(slot, pulse) for slot, pulse in enumerate(pulses))
            self._replace_hung()
        ended = "signal" if self.out_of_cpu else None
        if not (ended or finding or self.deaths) and not any(
            member.process or member.waiting for member in self.members
        ):
            failed = not any(pulse.finished for pulse in beating)
            ended = "workers_failed" if failed else "max_flips" if self.options.max_flips else "time"
        notes, warnings, self.notes, self.warnings = tuple(self.notes), tuple(self.warnings), [], []
        return Update(
            finding,
            self.problem.cost(max((pulse.lower_bound for pulse in beating), default=0)),
            self.problem.contradictory or any(pulse.unsatisfiable for pulse in beating),
            workers,
            notes=notes,
            warnings=warnings,
            search_seconds=max(now - origin, 0.0),
            ended=ended,
        )

    def _best_finding(self, best: Finding | None, pulses: list[Pulse | None], origin: float) -> Finding | None:
        problem, repeatable = self.problem, self.options.repeatable
        fresh = [
            (entry.soft, slot if repeatable else entry.stamp, slot, entry)
            for slot, member in enumerate(self.members)
            if pulses[slot] and (entry := self._entry(slot)) and not entry.hard and entry.stamp != member.offered
        ]
        if not fresh:
            return None
        *_, slot, entry = min(fresh)
        history = tuple((max(stamp - origin, 0.0), problem.cost(soft)) for stamp, soft in entry.history)
        finding = Finding(history[-1][1], history[-1][0], self.job.first_worker + slot, entry.engine, b"", history)
        if not beats(finding, best, repeatable):
            return None
        self.members[slot].offered = entry.stamp
        return finding._replace(bits=pack(problem.expand(unpack(entry.bits, problem.store.variables + 1))))

    def _status(self, slot: int, pulse: Pulse | None) -> WorkerStatus:
        member, entry, cost = self.members[slot], self._entry(slot), self.problem.cost
        engine = pulse.engine if pulse else member.plan.seats[0].engine
        return WorkerStatus(
            engine,
            member.plan.seed,
            entry.engine if entry else engine,
            pulse.hard if pulse else None,
            cost(pulse.soft) if pulse and pulse.soft is not None else None,
            entry.hard if entry else None,
            cost(entry.soft) if entry and not entry.hard else None,
            *((pulse.hits, pulse.flips, pulse.steps) if pulse else (0, 0, 0)),
            member.replaced,
            bool(member.process or member.waiting) or slot in dict(self.deaths),
            member.process.pid if member.process else None,
        )


def _allow_descriptors(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
