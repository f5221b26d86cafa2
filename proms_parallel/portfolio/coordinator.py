"""The one owner of the best solution. It checks what a crew finds, and decides when to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import verify
from ..features import Features
from ..formula import Formula
from ..options import Options
from ..result import Result, Solution, Status, WorkerReport
from .messages import Crew, Finding, NodeStatus, Order, Update, WorkerStatus, beats, pack, unpack

POLL_SECONDS = 0.05
LAST_SLICE_SECONDS = 0.05  # how long a stop waits for the workers
FIRST_ANSWER_SECONDS = 0.25  # how long past a very short cutoff it waits for any answer
MAX_TRACE = 10_000


class Observer:
    """Whatever follows a run: a display, an output file, a callback. It may call run.stop()."""

    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def loading(self, run: Coordinator, stage: str, done: int, total: int) -> None: ...

    def improved(self, run: Coordinator, solution: Solution) -> None: ...

    def tick(self, run: Coordinator) -> None: ...


class Coordinator:
    def __init__(self, options: Options, observers: Sequence[Observer], began: float) -> None:
        self.options, self.observers, self.began = options, observers, began
        self.deadline = began + options.cutoff
        self.stop_reason: str | None = None
        self.stopped_at = math.inf
        self.formula = Formula()
        self.features: Features | None = None  # None until the formula is read
        self.read_seconds = self.search_seconds = 0.0

        self.best: Solution | None = None
        self.lower_bound = 0
        self.unsatisfiable = False
        self.trace: list[tuple[float, int]] = []
        self.workers: tuple[WorkerStatus, ...] = ()
        self.nodes: tuple[NodeStatus, ...] = ()
        self._finding: Finding | None = None
        self._violated: NDArray[np.intp] = np.empty(0, np.intp)
        self._bound_refuted = False
        self._improved_at = self._next_check = self._check_seconds = 0.0

    def stop(self, reason: str) -> None:
        """Safe to call from a signal handler."""
        if not self.stop_reason:
            self.stop_reason, self.stopped_at = reason, time.monotonic()

    def note(self, text: str) -> None:
        for observer in self.observers:
            observer.note(text)

    def warn(self, text: str) -> None:
        for observer in self.observers:
            observer.warn(text)

    @property
    def status(self) -> Status:
        if self.best:
            return "optimum" if self.best.cost == self.lower_bound else "satisfiable"
        return "unsatisfiable" if self.unsatisfiable else "unknown"

    @property
    def confirmations(self) -> int:
        return sum(worker.hits for worker in self.workers if self.best and worker.best_cost == self.best.cost)

    def offer(self, values: NDArray[np.bool_], engine: str) -> int:
        """Consider an assignment that no worker found. Return how many hard clauses it violates."""
        verdict = verify.check(self.formula, values)
        finding = Finding(verdict.cost, 0.0, None, engine, pack(values))
        if not verdict.violated_hard and beats(finding, self._finding, False):
            self._accept(finding, values, verdict)
        return verdict.violated_hard

    def supervise(self, crew: Crew) -> None:
        started = self._improved_at = time.monotonic()
        try:
            while not self.stop_reason:
                now = time.monotonic()
                patience = min(POLL_SECONDS, 0.002 + (now - started) / 2, max(self._closing_time - now, 0.002))
                update = crew.exchange(self._order(stop=False), patience)
                self._absorb(update)
                if reason := self._reason_to_stop(update.ended, started):
                    self.stop(reason)
                for observer in self.observers:
                    observer.tick(self)
        except KeyboardInterrupt:
            self.stop("interrupt")
        patience = 0.0 if self.stop_reason in ("optimum", "target", "unsatisfiable") else LAST_SLICE_SECONDS
        while self._absorb(crew.exchange(self._order(stop=True), patience)):
            pass

    def _order(self, stop: bool) -> Order:
        now = time.monotonic()
        left = self._closing_time - now
        has_time = now >= self._next_check and left >= self._check_seconds
        return Order(left, self._finding, self.lower_bound, stop or has_time or not self.best, stop)

    @property
    def _closing_time(self) -> float:
        """When the search must end, for its last solution to be checked by the cutoff."""
        return self.deadline - self._check_seconds

    def _absorb(self, update: Update) -> bool:
        """Take in an update, and say whether it had a finding."""
        self.workers = self.workers if update.workers is None else update.workers
        self.nodes = update.nodes or self.nodes
        self.search_seconds = max(self.search_seconds, update.search_seconds)
        self.unsatisfiable = self.unsatisfiable or update.unsatisfiable
        if not self._bound_refuted:
            self.lower_bound = max(self.lower_bound, update.lower_bound)
        for text in update.notes:
            self.note(text)
        for text in update.warnings:
            self.warn(text)
        if update.finding and beats(update.finding, self._finding, self.options.repeatable):
            self._check(update.finding)
        if self.best and (self.lower_bound > self.best.cost or self.unsatisfiable) and not self._bound_refuted:
            self.warn("a worker's proof contradicts a verified solution; all bounds are dropped")
            self.lower_bound, self._bound_refuted = 0, True
        return update.finding is not None

    def _check(self, finding: Finding) -> None:
        began = time.monotonic()
        values = unpack(finding.bits, self.formula.variables).view(np.bool_)
        verdict = verify.check(self.formula, values)
        self._check_seconds = time.monotonic() - began
        # On a large formula, checking every improvement would take a core from the search.
        self._next_check = time.monotonic() + min(30 * self._check_seconds, 0.8)
        if verdict.violated_hard or verdict.cost != finding.cost:
            self.warn(f"worker {finding.worker} claimed cost {finding.cost} for a model that fails the check")
        else:
            self._accept(finding, values, verdict)

    def _accept(self, finding: Finding, values: NDArray[np.bool_], verdict: verify.Verdict) -> None:
        improves = not self.best or finding.cost < self.best.cost
        for seconds, cost in (*finding.history, (finding.seconds, finding.cost)):
            last_seconds, last_cost = self.trace[-1] if self.trace else (0.0, math.inf)
            if finding.cost <= cost < last_cost:
                self.trace.append((max(seconds, last_seconds), cost))
        if len(self.trace) > MAX_TRACE:
            self.trace = self.trace[:-1:2] + self.trace[-1:]
        values.flags.writeable = False  # callbacks get it
        solution = Solution(finding.cost, self.trace[-1][0], finding.worker, finding.engine, values)
        self.best, self._finding, self._violated = solution, finding._replace(history=()), verdict.violated
        if improves:
            self._improved_at = time.monotonic()
            for observer in self.observers:
                observer.improved(self, solution)

    def _reason_to_stop(self, ended: str | None, started: float) -> str | None:
        options, now, best = self.options, time.monotonic(), self.best
        if self.status == "unsatisfiable":
            return "unsatisfiable"
        if self.status == "optimum" and (ended or self._tie_is_settled()):
            return "optimum"
        if best and options.target is not None and best.cost <= options.target:
            return "target"
        if options.confirm and self.confirmations >= options.confirm:
            return "confirm"
        if options.stall and now - self._improved_at >= options.stall and now >= self._next_check:
            return "stall"
        answered = best or any(worker.fewest_hard is not None for worker in self.workers)
        if now >= self._closing_time and (answered or now >= started + FIRST_ANSWER_SECONDS):
            return "time"
        return ended

    def _tie_is_settled(self) -> bool:
        """In a repeatable run, a lower-numbered worker that is still at work may yet take the win."""
        winner = self.best.worker if self.best and self.options.repeatable else None
        return not winner or not any(worker.running for worker in self.workers[:winner])

    def result(self) -> Result:
        best, workers = self.best, self.workers
        assert self.options.seed is not None
        return Result(
            status=self.status,
            cost=best.cost if best else None,
            lower_bound=self.lower_bound,
            stop_reason=self.stop_reason or "time",
            seed=self.options.seed,
            values=best.values if best else None,
            violated=self._violated.tolist(),
            confirmations=self.confirmations,
            flips=sum(worker.flips for worker in workers),
            read_seconds=self.read_seconds,
            search_seconds=max(self.search_seconds, best.seconds if best else 0.0),
            seconds_to_best=best.seconds if best else None,
            trace=self.trace,
            workers=[
                WorkerReport(w.best_engine, w.seed, w.best_cost, w.flips, w.steps, w.replaced, w.node) for w in workers
            ],
        )
