"""The loop of a run: poll the backend, verify what it claims, bring the progress up to date, and decide when to stop.

Backends speak of the plain formula, and the progress of the formula as it was written.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..exchange.exchange import REFUTED, Candidate
from ..model.arrays import pack, unpack
from ..model.formula import MAX_PLAIN_TOTAL, FrozenFormula
from ..model.result import Solution
from ..model.verify import check
from ..model.weights import Cost, difference
from ..presolve.encoding import Encoding
from ..subsolvers.clock import Meter
from .driver import POLL_SECONDS, Driver
from .incumbent import Incumbent
from .messages import Backend, Instruction, Job, Update, WorkerStatus, add_up, beats

LAST_SLICE_SECONDS = 0.05  # how long a stop waits for the workers
FIRST_ANSWER_SECONDS = 0.25  # how long past a very short cutoff it waits for any answer
CLOSING_SECONDS = 2.0  # that the closing search may always take
PRINTING_SECONDS = 3e-9  # for each variable
FREEING_SECONDS = 6e-9  # for each literal, that the system takes to end the processes
# Once a floating-point tree has closed, the exact provers get these seconds, and this share of the search so far.
PROVERS_SECONDS, PROVERS_SHARE = 2.0, 0.5
PLANNED_STOPS = ("time", "optimum", "rounded_optimum", "tolerance", "target", "gap", "max_flips", "stall", "confirm")


def ending_seconds(formula: FrozenFormula) -> float:
    return PRINTING_SECONDS * formula.variables + FREEING_SECONDS * len(formula.literals)


class Coordinator:
    def __init__(self, encoding: Encoding, incumbent: Incumbent) -> None:
        self.encoding, self.incumbent = encoding, incumbent
        self.progress, self.options = incumbent.progress, incumbent.progress.options
        self._best: Candidate | None = None  # the best of the plain formula
        self._best_cost: Cost = 0  # what that really costs
        self._start_engine = "init"
        self._bound = 0
        self._is_refuted = False  # whether a worker has proved that the hard clauses cannot all hold
        self._closed_at: int | None = None  # see Update
        self._proofs_end = math.inf  # until when the exact provers may follow a closed floating-point tree
        self._miss: bytes | None = None  # still to be checked
        self._next_check = self._check_seconds = 0.0
        self._before, self._earlier_work = self.progress.search_seconds, self.progress.contributions  # without workers
        self.progress.raise_bound(encoding.cost(0))

    def job(self, start: NDArray[np.bool_] | None, tick: Callable[[], None]) -> Job:
        """`start` has been checked, and so is the best solution if there is one."""
        encoding, best = self.encoding, self.progress.best
        start = None if start is None else encoding.extend(start, tick)
        if best and start is not None:
            cost = best.cost if encoding.plain is encoding.formula else check(encoding.plain, start).cost
            self._best, self._best_cost = Candidate(int(cost), 0.0, None, "init", pack(start)), best.cost
            self._start_engine = best.engine
        # Workers stop at a cost that surely meets the target.
        target = 0 if self.options.target is None else encoding.plain_cost(self.options.target) - encoding.slack
        return Job(encoding.plain, replace(self.options, target=min(max(target, 0), MAX_PLAIN_TOTAL)), start)

    def supervise(self, backend: Backend) -> None:
        progress, reason = self.progress, None
        started = self.incumbent.improved_at = time.monotonic()
        try:
            while not (reason := progress.stop_reason or reason):
                now = time.monotonic()
                patience = min(POLL_SECONDS, 0.002 + (now - started) / 2, max(self._closing_time - now, 0.002))
                update = backend.poll(self._order(stop=False), patience)
                self._absorb(update)
                reason = self._reason_to_stop(update.ended, started)
                if reason and not self._wants_closing(reason):
                    progress.stop(reason)
                progress.tick()
        except KeyboardInterrupt:
            progress.stop(reason := "interrupt")
        is_settled = reason in ("optimum", "rounded_optimum", "target", "unsatisfiable")
        while self._absorb(backend.poll(self._order(stop=True), 0.0 if is_settled else LAST_SLICE_SECONDS)):
            pass
        self._check_miss()
        if not progress.stop_reason:
            self.close_search()
        if self._bound_refuted and not progress.is_optimal and is_settled and reason != "target":
            progress.stop_reason = "contradiction"  # which only the last solutions have shown
        if reason == "tolerance" and not self._is_within_tolerance():  # a last solution has shown the tree wrong
            reason = progress.stop_reason = "max_flips" if self.options.repeatable else "time"
        if reason == "rounded_optimum" and (progress.is_optimal or progress.unsatisfiable):
            reason = "optimum" if progress.is_optimal else "unsatisfiable"
        progress.stop(reason or "time")

    @property
    def _bound_refuted(self) -> bool:
        return self.incumbent.has_dropped_bounds

    def _order(self, stop: bool) -> Instruction:
        now = time.monotonic()
        left = self._closing_time - now
        has_time = now >= self._next_check and left >= self._check_seconds
        return Instruction(left, self._best, self._bound, stop or has_time or not self._best, stop)

    @property
    def _closing_time(self) -> float:
        """When the search must end, for its last solution to be checked and printed by the cutoff."""
        further = self.options.solutions - 1
        closing = min(0.1 * self.options.cutoff, CLOSING_SECONDS + 20 * further * self._check_seconds) if further else 0
        return self.progress.deadline - self._check_seconds - closing - ending_seconds(self.incumbent.formula)

    def _absorb(self, update: Update) -> bool:
        """Take in an update, and say whether it had a candidate."""
        progress = self.progress
        progress.contributions = (
            add_up(update.contributions and update.contributions + self._earlier_work) or progress.contributions
        )
        if parts := update.decomposition:
            cost = self.encoding.cost
            gaps = tuple((size, gap and difference(cost(int(gap)), cost(0))) for size, gap in parts.open)
            progress.decomposition = parts._replace(open=gaps)
        progress.nodes = update.nodes or progress.nodes
        progress.search_seconds = max(progress.search_seconds, self._before + update.search_seconds)
        value, by = update.bound
        if value == REFUTED and not self._bound_refuted:
            self._is_refuted, progress.bound_by = True, by or None
        elif value >= self._bound and not self._bound_refuted:
            self._bound = value
            progress.raise_bound(self.encoding.cost(value), by or None)
        for text in update.notes:
            progress.note(text)
        for text in update.warnings:
            progress.warn(text)
        if update.candidate and beats(update.candidate, self._best, self.options.repeatable):
            self._check(update.candidate)
        if update.workers is not None:
            is_plain = self.encoding.plain is self.encoding.formula
            progress.workers = update.workers if is_plain else tuple(map(self._in_real_costs, update.workers))
        self._miss = update.miss or self._miss
        if update.closed_at not in (None, self._closed_at):
            self._closed_at = update.closed_at
            self._proofs_end = time.monotonic() + PROVERS_SECONDS + PROVERS_SHARE * progress.search_seconds
        if time.monotonic() >= self._next_check:
            self._check_miss()
        best, top = self._best, self.encoding.formula.top
        progress.unsatisfiable = self._is_refuted or (top is not None and progress.lower_bound >= top)
        if best and (self._bound > best.cost or self._is_refuted):
            self.incumbent.drop_bounds()
        if self._bound_refuted:
            self._bound, self._is_refuted = 0, False
        return update.candidate is not None

    def _in_real_costs(self, worker: WorkerStatus) -> WorkerStatus:
        def real(cost: Cost | None) -> Cost | None:
            if self._best and cost == self._best.cost:
                return self._best_cost
            return None if cost is None else self.encoding.cost(int(cost))

        return worker._replace(cost=real(worker.cost), best_cost=real(worker.best_cost))

    def _values(self, bits: bytes) -> NDArray[np.bool_]:
        return self.encoding.restrict(unpack(bits, self.encoding.plain.variables).view(np.bool_))

    def _check(self, candidate: Candidate) -> None:
        began, encoding = time.monotonic(), self.encoding
        values = self._values(candidate.bits)
        verdict = check(encoding.formula, values)
        self._pace(began)
        claimed = encoding.cost(candidate.cost)
        is_too_low = verdict.cost < claimed and not (encoding.is_loose or candidate.is_loose)
        if verdict.violated_hard or is_too_low or verdict.cost > encoding.cost(candidate.cost + encoding.slack):
            self.progress.warn(f"worker {candidate.worker} claimed cost {claimed} for a model that fails the check")
            return
        self._best, self._best_cost = candidate._replace(history=()), verdict.cost
        if verdict.is_over_top:
            return
        is_exact = not (encoding.is_rounded or encoding.is_loose or encoding.formula.top is not None)
        history = [(self._before + seconds, encoding.cost(cost)) for seconds, cost in candidate.history if is_exact]
        engine = self._start_engine if candidate.engine == "init" else candidate.engine  # presolve may improve a start
        solution = Solution(verdict.cost, self._before + candidate.seconds, candidate.worker, engine, values)
        self.incumbent.admit(solution, verdict, history, wins_ties=True)

    def _check_miss(self) -> None:
        if self._miss is not None and not self.progress.best:
            began = time.monotonic()
            self.incumbent.consider(self._values(self._miss), "closing")
            self._pace(began)
        self._miss = None

    def _pace(self, began: float) -> None:
        """On a large formula, checking every improvement would take a core from the search."""
        self._check_seconds = time.monotonic() - began
        self._next_check = time.monotonic() + min(30 * self._check_seconds, 0.8)

    def _reason_to_stop(self, ended: str | None, started: float) -> str | None:
        options, progress, now, best = self.options, self.progress, time.monotonic(), self.progress.best
        if progress.status == "unsatisfiable":
            return "unsatisfiable"
        if self._bound_refuted and not progress.is_optimal:
            return "contradiction"
        if (progress.is_optimal or self._is_proved()) and (ended or self._tie_is_settled()):
            return "optimum" if progress.is_optimal else "rounded_optimum"
        if reason := progress.good_enough:
            return reason
        if options.confirm and progress.confirmations >= options.confirm:
            return "confirm"
        if options.stall and now - self.incumbent.improved_at >= options.stall and now >= self._next_check:
            return "stall"
        answered = best or any(worker.fewest_hard is not None for worker in progress.workers)
        if now >= self._closing_time and (answered or now >= started + FIRST_ANSWER_SECONDS):
            ended = "time"
        is_overdue = now >= self._proofs_end and not options.repeatable  # which must not depend on the clock
        return "tolerance" if self._is_within_tolerance() and (is_overdue or ended in ("time", "max_flips")) else ended

    def _is_within_tolerance(self) -> bool:
        """Whether a floating-point tree has closed, and no better solution has shown it wrong."""
        return not self.options.exact and self._closed_at == (self._best.cost if self._best else REFUTED)

    def _is_proved(self) -> bool:
        return self._best is not None and self._best.cost == self._bound

    def _tie_is_settled(self) -> bool:
        """In a repeatable run, a lower-numbered worker that is still at work may yet take the win."""
        winner = self._best.worker if self._best and self.options.repeatable else None
        return not winner or not any(worker.running for worker in self.progress.workers[:winner])

    def _wants_closing(self, reason: str) -> bool:
        wants_more = self.options.solutions > 1 and self.progress.best is not None and reason in PLANNED_STOPS
        return wants_more or reason == "rounded_optimum"

    def close_search(self) -> None:
        progress, meter, searched = self.progress, Meter(), self.progress.search_seconds
        budget = CLOSING_SECONDS + (0.0 if self.options.repeatable else 2 * searched) + 1e-3 * self.options.solutions
        if not progress.stop_reason:
            Driver(self.incumbent, "closing").run(self._closing_steps(meter), meter, effort=budget, is_last=True)

    def _closing_steps(self, meter: Meter) -> Iterator[None]:
        from .closing.exhaustion import exhaust
        from .closing.neighbours import add_neighbours

        if self.options.solutions > 1:
            yield from add_neighbours(self.encoding.lowered, self.incumbent, meter)
        if self._is_proved() or self.progress.is_optimal:  # else a search to the end has no hope
            yield from exhaust(self.encoding, self.incumbent, meter, self._prove_best)

    def _prove_best(self) -> None:
        if self.progress.best:
            self.progress.raise_bound(self.progress.best.cost)
        else:  # nothing is below the top
            self.progress.unsatisfiable = True
