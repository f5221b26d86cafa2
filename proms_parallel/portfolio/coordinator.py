"""The loop of a run: poll the crew, verify what it claims, bring the progress up to date, and decide when to stop."""

from __future__ import annotations

import time

import numpy as np
from numpy.typing import NDArray

from ..model import verify
from ..model.arrays import pack, unpack
from ..model.formula import Formula
from ..model.result import Solution
from .messages import Candidate, Crew, Order, Update, add_up, beats
from .progress import Progress

POLL_SECONDS = 0.05
LAST_SLICE_SECONDS = 0.05  # how long a stop waits for the workers
FIRST_ANSWER_SECONDS = 0.25  # how long past a very short cutoff it waits for any answer


class Coordinator:
    def __init__(self, formula: Formula, progress: Progress) -> None:
        self.formula, self.progress, self.options = formula, progress, progress.options
        self._best: Candidate | None = None  # the best solution, in the form that crews take
        self._bound_refuted = False
        self._improved_at = self._next_check = self._check_seconds = 0.0

    def offer(self, values: NDArray[np.bool_], engine: str) -> int:
        """Consider an assignment that no worker found. Return how many hard clauses it violates."""
        verdict = verify.check(self.formula, values)
        candidate = Candidate(verdict.cost, 0.0, None, engine, pack(values))
        if not verdict.violated_hard and beats(candidate, self._best, False):
            self._accept(candidate, values, verdict)
        return verdict.violated_hard

    def supervise(self, crew: Crew) -> None:
        progress = self.progress
        started = self._improved_at = time.monotonic()
        try:
            while not progress.stop_reason:
                now = time.monotonic()
                patience = min(POLL_SECONDS, 0.002 + (now - started) / 2, max(self._closing_time - now, 0.002))
                update = crew.poll(self._order(stop=False), patience)
                self._absorb(update)
                if reason := self._reason_to_stop(update.ended, started):
                    progress.stop(reason)
                for observer in progress.observers:
                    observer.tick(progress)
        except KeyboardInterrupt:
            progress.stop("interrupt")
        patience = 0.0 if progress.stop_reason in ("optimum", "target", "unsatisfiable") else LAST_SLICE_SECONDS
        while self._absorb(crew.poll(self._order(stop=True), patience)):
            pass

    def _order(self, stop: bool) -> Order:
        now = time.monotonic()
        left = self._closing_time - now
        has_time = now >= self._next_check and left >= self._check_seconds
        return Order(left, self._best, self.progress.lower_bound, stop or has_time or not self._best, stop)

    @property
    def _closing_time(self) -> float:
        """When the search must end, for its last solution to be checked by the cutoff."""
        return self.progress.deadline - self._check_seconds

    def _absorb(self, update: Update) -> bool:
        """Take in an update, and say whether it had a candidate."""
        progress = self.progress
        progress.workers = progress.workers if update.workers is None else update.workers
        progress.contributions = add_up(update.contributions) or progress.contributions
        progress.nodes = update.nodes or progress.nodes
        progress.search_seconds = max(progress.search_seconds, update.search_seconds)
        progress.unsatisfiable = progress.unsatisfiable or update.unsatisfiable
        if not self._bound_refuted:
            progress.lower_bound = max(progress.lower_bound, update.lower_bound)
        for text in update.notes:
            progress.note(text)
        for text in update.warnings:
            progress.warn(text)
        if update.candidate and beats(update.candidate, self._best, self.options.repeatable):
            self._check(update.candidate)
        best = self._best
        if best and (progress.lower_bound > best.cost or progress.unsatisfiable) and not self._bound_refuted:
            progress.warn("a worker's proof contradicts a verified solution; all bounds are dropped")
            progress.lower_bound, self._bound_refuted = 0, True
        return update.candidate is not None

    def _check(self, candidate: Candidate) -> None:
        began = time.monotonic()
        values = unpack(candidate.bits, self.formula.variables).view(np.bool_)
        verdict = verify.check(self.formula, values)
        self._check_seconds = time.monotonic() - began
        # On a large formula, checking every improvement would take a core from the search.
        self._next_check = time.monotonic() + min(30 * self._check_seconds, 0.8)
        if verdict.violated_hard or verdict.cost != candidate.cost:
            self.progress.warn(
                f"worker {candidate.worker} claimed cost {candidate.cost} for a model that fails the check"
            )
        else:
            self._accept(candidate, values, verdict)

    def _accept(self, candidate: Candidate, values: NDArray[np.bool_], verdict: verify.Verdict) -> None:
        progress = self.progress
        improves = not self._best or candidate.cost < self._best.cost
        progress.extend_trace([*candidate.history, (candidate.seconds, candidate.cost)])
        values.flags.writeable = False  # callbacks get it
        solution = Solution(candidate.cost, progress.trace[-1][0], candidate.worker, candidate.engine, values)
        progress.best, progress.violated, self._best = solution, verdict.violated, candidate._replace(history=())
        if improves:
            self._improved_at = time.monotonic()
            for observer in progress.observers:
                observer.improved(progress, solution)

    def _reason_to_stop(self, ended: str | None, started: float) -> str | None:
        options, progress, now, best = self.options, self.progress, time.monotonic(), self._best
        if progress.status == "unsatisfiable":
            return "unsatisfiable"
        if progress.status == "optimum" and (ended or self._tie_is_settled()):
            return "optimum"
        if best and options.target is not None and best.cost <= options.target:
            return "target"
        if options.confirm and progress.confirmations >= options.confirm:
            return "confirm"
        if options.stall and now - self._improved_at >= options.stall and now >= self._next_check:
            return "stall"
        answered = best or any(worker.fewest_hard is not None for worker in progress.workers)
        if now >= self._closing_time and (answered or now >= started + FIRST_ANSWER_SECONDS):
            return "time"
        return ended

    def _tie_is_settled(self) -> bool:
        """In a repeatable run, a lower-numbered worker that is still at work may yet take the win."""
        winner = self._best.worker if self._best and self.options.repeatable else None
        return not winner or not any(worker.running for worker in self.progress.workers[:winner])
