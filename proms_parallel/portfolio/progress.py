"""How a run stands. The coordinator writes it, and displays, files and callbacks read it.

Its solutions are verified. Bounds, the earlier steps of the trace and the workers' figures are as the workers claim.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..model.formula import FrozenFormula, Meaning
from ..model.legend import Legend
from ..model.result import Result, Solution, Status, WorkerReport
from ..model.weights import Cost
from ..options import Options
from ..presolve.features import Features, measure
from ..subsolvers.protocol import ProofEstimate
from .messages import Contribution, Decomposition, NodeStatus, WorkerStatus

MAX_TRACE = 10_000
LEAST_HURRY_SECONDS = 0.5

Trace = list[tuple[float, Cost]]


def thinned(trace: Trace, most: int) -> Trace:
    """Evenly, but with its first and its last step."""
    return trace if len(trace) <= most else trace[: -1 : len(trace) // most + 1] + trace[-1:]


class Observer:
    """Whatever follows a run: a display, an output file, a callback. It may call run.stop()."""

    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None: ...

    def improved(self, run: Progress, solution: Solution) -> None: ...

    def tick(self, run: Progress) -> None: ...

    def certifying(self, run: Progress, proved: tuple[Cost | None, Cost | None, int] | None) -> None:
        """After the answer is out, with the certificate's bounds and bytes so far."""


class Progress:
    def __init__(self, options: Options, observers: Sequence[Observer], began: float) -> None:
        self.options, self.observers, self.began = options, observers, began
        self.deadline = began + options.cutoff
        self.stop_reason: str | None = None
        self.stopped_at, self.ticked_at = math.inf, -math.inf
        self.is_asked_to_save = self.is_asked_to_keep = self.is_hurried = False  # by a signal, by `s`, and by `f`
        self.stops = 0  # one more ends the work on a certificate
        self._features: Features | None = None
        self.meaning: Meaning = "cost"
        self.formula: FrozenFormula | None = None  # also None in a run that is only watched
        self.read_seconds = self.search_seconds = 0.0

        self.solutions: list[Solution] = []  # the best first
        self.is_exhausted = False  # whether no other solution is cheaper than the last of those
        self.level: tuple[int, int] | None = None  # the one at work, and their number
        self.violated: NDArray[np.intp] = np.empty(0, np.intp)
        self.nearest_miss: int | None = None  # the fewest hard clauses that an infeasible assignment violated
        self.unsatisfiable = False
        self.failed_assumptions: list[int] = []
        self.trace: Trace = []
        self.bound_trace: Trace = []
        self.bound_is_exact = True  # false only in a stored report whose bound came from floating point
        self.bound_by: str | None = None
        self.workers: tuple[WorkerStatus, ...] = ()
        self.contributions: tuple[Contribution, ...] = ()
        self.decomposition: Decomposition | None = None
        self.nodes: tuple[NodeStatus, ...] = ()

    def stop(self, reason: str) -> None:
        """Safe to call from a signal handler."""
        self.stops += 1
        if not self.stop_reason:
            is_decided = reason == "optimum" and self.meaning == "feasibility"
            self.stop_reason, self.stopped_at = "satisfied" if is_decided else reason, time.monotonic()

    def postpone(self, seconds: float) -> None:
        """Leave a time that has passed out of the run."""
        self.began, self.deadline = self.began + seconds, self.deadline + seconds

    def hurry(self) -> None:
        """End within a tenth of the time so far."""
        now, self.is_hurried = time.monotonic(), True
        self.deadline = min(self.deadline, now + max((now - self.began) / 10, LEAST_HURRY_SECONDS))

    def note(self, text: str) -> None:
        for observer in self.observers:
            observer.note(text)

    def warn(self, text: str) -> None:
        for observer in self.observers:
            observer.warn(text)

    def tick(self) -> None:
        self.ticked_at = time.monotonic()
        for observer in self.observers:
            observer.tick(self)

    @property
    def features(self) -> Features | None:
        """Of the formula as read; None until it is. A quick solve in a loop never asks."""
        if self._features is None and self.formula is not None:
            self._features = measure(self.formula)
        return self._features

    @features.setter
    def features(self, features: Features) -> None:
        self._features = features

    @property
    def best(self) -> Solution | None:
        return self.solutions[0] if self.solutions else None

    @property
    def lower_bound(self) -> Cost:
        return self.bound_trace[-1][1] if self.bound_trace else 0

    @property
    def gap(self) -> Fraction | None:
        """As a share of the cost's size; None without a solution, or if only the cost is 0."""
        if not self.best or self.best.cost == 0 != self.lower_bound:
            return None
        return (Fraction(self.best.cost) - Fraction(self.lower_bound)) / (abs(Fraction(self.best.cost)) or 1)

    @property
    def good_enough(self) -> str | None:
        """The option, if any, by which the best solution ends the run."""
        options, best = self.options, self.best
        if best and options.target is not None and best.cost <= options.target:
            return "target"
        return "gap" if options.gap is not None and self.gap is not None and self.gap <= options.gap else None

    def raise_bound(self, bound: Cost, by: str | None = None) -> None:
        if not self.bound_trace or bound > self.lower_bound:
            self.bound_by = by
            self.bound_trace.append((self.search_seconds, bound))
            self.bound_trace = thinned(self.bound_trace, MAX_TRACE)

    @property
    def is_optimal(self) -> bool:
        return self.best is not None and self.best.cost == self.lower_bound

    @property
    def status(self) -> Status:
        if self.best:
            return "optimum" if self.is_optimal and self.meaning != "feasibility" else "satisfiable"
        return "unsatisfiable" if self.unsatisfiable else "unknown"

    @property
    def confirmations(self) -> int:
        return sum(worker.hits for worker in self.workers if self.best and worker.best_cost == self.best.cost)

    @property
    def proof(self) -> ProofEstimate | None:
        """The outlook of the worker that is furthest on."""
        outlooks = [ProofEstimate(*worker.proof) for worker in self.workers if worker.proof]
        return max(outlooks, key=lambda proof: (proof.under_way, proof.share_done), default=None)

    def extend_trace(self, steps: Sequence[tuple[float, Cost]]) -> None:
        """Add the (seconds, cost) that led to a verified cost, which is the last of them."""
        for seconds, cost in steps:
            last_seconds, last_cost = self.trace[-1] if self.trace else (0.0, math.inf)
            if steps[-1][1] <= cost < last_cost:
                self.trace.append((max(seconds, last_seconds), cost))
        self.trace = thinned(self.trace, MAX_TRACE)

    def result(self, lists_violated: bool = True) -> Result:
        best, workers = self.best, self.workers
        violated: list[int] = self.violated.tolist() if lists_violated else []
        names, legend = (self.formula.names, self.formula.legend) if self.formula else ({}, Legend())
        assert self.options.seed is not None
        return Result(
            status=self.status,
            cost=best.cost if best else None,
            lower_bound=self.lower_bound,
            lower_bounds=legend.bounds(self.lower_bound, best.cost if best else None),
            bound_is_exact=self.bound_is_exact,
            bound_by=self.bound_by,
            failed_assumptions=self.failed_assumptions,
            stop_reason=self.stop_reason or "time",
            seed=self.options.seed,
            values=best.values if best else None,
            violated=violated,
            confirmations=self.confirmations,
            flips=sum(worker.flips for worker in workers),
            read_seconds=self.read_seconds,
            search_seconds=max(self.search_seconds, best.seconds if best else 0.0),
            seconds_to_best=best.seconds if best else None,
            trace=self.trace,
            workers=[
                WorkerReport(w.best_engine, w.seed, w.best_cost, w.flips, w.steps, w.replaced, w.node) for w in workers
            ],
            solutions=list(self.solutions),
            solutions_are_best=self.is_optimal and (self.is_exhausted or self.options.solutions == 1),
            violated_names=[names[clause] for clause in violated if clause in names] if names else [],
            nearest_miss=self.nearest_miss if self.status == "unknown" else None,
        )
