"""Solves level by level, where a formula has priorities or weights that are steeply lexicographic.

The optimiser proves the highest levels for as long as it can, and its counters then hold them by clauses alone. The
workers get each other level as a formula of its own, in which rows hold the costs of those above. They first go through
all levels briefly, so that none is left at random if the run is stopped.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from ..formats.solution import SolutionFile
from ..model.arrays import fitted, view
from ..model.editing import Addition, edited, with_hard
from ..model.flat import opened
from ..model.formula import ANY_TOTAL, FrozenFormula, assemble
from ..model.result import Solution
from ..model.rows import Row
from ..model.weights import Cost, as_cost, as_units, joined, narrowest, whole_weights
from ..options import Options
from ..portfolio.coordinator import PLANNED_STOPS, ending_seconds
from ..portfolio.driver import Driver
from ..portfolio.incumbent import Incumbent
from ..portfolio.messages import Contribution, WorkerStatus, add_up
from ..portfolio.progress import Observer, Progress
from ..presolve.levels import Levels
from ..presolve.lowering import lower
from ..subsolvers.protocol import Steps, most_conflicts
from ..subsolvers.sat.incremental import CallResult
from ..subsolvers.sat.optimiser import Optimiser
from .cache import ENGINE

CONFIGURATION = "cores/levels"
TOP_SHARE = 0.6  # of the time that is left, for the highest level without a proof
CORES_SHARE, IDLE_CONFLICTS = 0.3, 10_000  # of the time left; and without a core, after which the workers take over
BRIEF_SECONDS, SECONDS_A_LITERAL = 0.3, 2e-6  # of a level's first try
GREEDY_SHARE = 0.1  # of the time, at most, for the greedy passes

RunLevel = Callable[[FrozenFormula, Options, Observer, SolutionFile | None], Progress]


class LevelSearch:
    def __init__(self, incumbent: Incumbent, run_level: RunLevel, preparing: Callable[[], None]) -> None:
        """`preparing` is called during long steps, and may raise to give up."""
        self.incumbent, self.progress, self.run_level = incumbent, incumbent.progress, run_level
        self.driver, self.levels = Driver(incumbent, ENGINE, CONFIGURATION), Levels(incumbent.formula, preparing)
        self.proved, self.floor = 0, self.levels.constant  # so many levels, and their cost in units
        self.model: NDArray[np.bool_] | None = None  # the best, with its selectors
        self.reason, self._brief_seconds = "time", BRIEF_SECONDS + SECONDS_A_LITERAL * len(incumbent.formula.literals)
        self._offered: object = None
        self._greedy_from: int | None = 0  # the highest level that has changed since the last greedy pass
        self._next_greedy = 0.0
        self._hold(self.levels.hard)

    def _hold(self, formula: FrozenFormula) -> None:
        """Begin again from a formula that holds the proved levels."""
        self._held, self._holding = formula, (0, formula.variables)  # so many added batches, and their variables
        self.optimiser = Optimiser(formula)
        self.optimiser.oracle.added, self._objective_of = [], -1

    def run(self) -> str:
        """Return why it has ended."""
        progress = self.progress
        try:
            self._search()
        finally:  # also after Ctrl-C
            self.improve_greedily(is_last=True)
            self.publish_model()
            progress.level = None
        if progress.unsatisfiable:
            return "unsatisfiable"
        return "optimum" if progress.is_optimal else progress.good_enough or self.reason

    def _search(self) -> None:
        count, has_tried_all = len(self.levels), self.progress.options.repeatable
        while self.proved < count and not self._is_over:
            top, seconds = self.proved, CORES_SHARE * self._seconds_left
            if self._by_cores(seconds if has_tried_all else min(seconds, 3 * self._brief_seconds)):
                continue
            if self.model is None:
                if not self._is_over:
                    self._by_workers(top, self._seconds_left)
                if self.model is None:
                    return
                continue
            self.improve_greedily()
            for level in takewhile(lambda _: not self._is_over, range(top, count)):
                seconds = self._seconds_left / (count - level)
                if not has_tried_all:
                    seconds = min(seconds, self._brief_seconds)
                elif level == top:
                    seconds = max(seconds, TOP_SHARE * self._seconds_left)
                self._by_workers(level, min(max(seconds, self._brief_seconds / 3), self._seconds_left))
                if self.proved > top:
                    break
            else:
                if has_tried_all and self.reason != "time":
                    return
                has_tried_all = True

    @property
    def _seconds_left(self) -> float:
        return self.progress.deadline - ending_seconds(self.incumbent.formula) - time.monotonic()

    @property
    def _is_over(self) -> bool:
        progress = self.progress
        is_decided = progress.good_enough or progress.is_optimal or progress.unsatisfiable
        return bool(progress.stop_reason or is_decided or self.reason not in PLANNED_STOPS or self._seconds_left <= 0)

    def take(self, values: NDArray[np.bool_] | None, level: int) -> None:
        """A solution with selectors, which may be better from this level down."""
        if values is not None and (merged := self.levels.merged(self.model, values)) is not self.model:
            self.model = merged
            self._greedy_from = min(level, len(self.levels) if self._greedy_from is None else self._greedy_from)

    def publish_model(self, engine: str | None = None, worker: int | None = None) -> None:
        if self.model is not None and self.model is not self._offered:
            self._offered = self.model
            values = fitted(self.model, self.incumbent.formula.variables)
            self.incumbent.consider(values, engine, worker) if engine else self.driver.offer(values)

    def raise_bound(self, level: int, bound: int, by: str | None = CONFIGURATION) -> None:
        """It counts only for the highest level without a proof."""
        if level == self.proved and not self.incumbent.has_dropped_bounds:
            units = self.floor + self.levels.steps[level] * bound
            self.progress.raise_bound(as_cost(units, self.incumbent.formula.places), by)

    def _first_model(self) -> Steps[None]:
        optimiser, best = self.optimiser, self.progress.best
        yield from optimiser.load()
        if self.model is None:
            optimiser.assume()
            optimiser.oracle.solver.prefer_literals(self.levels.literals[::-1].copy(), False)
            yield from optimiser.approach([*best.model, *self.levels.literals.tolist()] if best else [])
            self.progress.unsatisfiable = optimiser.oracle.solver.is_refuted
            self.take(optimiser.findings.take_news(), 0)

    def _by_cores(self, seconds: float) -> bool:
        """Say whether it has proved the highest open level."""
        optimiser, level, meter = self.optimiser, self.proved, self.optimiser.meter
        self.progress.level, findings = (level + 1, len(self.levels)), CallResult(tightens=True)

        def steps() -> Steps[None]:
            yield from self._first_model()
            if self.model is None or self.progress.options.engine != ("auto",):
                return
            if self._objective_of != level:
                self._objective_of = level
                optimiser.set_objective(self.levels.weights(level))
            findings.offer(self.levels.cost(level, self.model), self.model)
            optimiser.assume((), findings)
            bound, risen_at = findings.bound, meter.conflicts
            for _ in chain(optimiser.search(), [None]):
                self.take(findings.take_news(), level + 1)
                bound, risen_at = (bound, risen_at) if findings.bound == bound else (findings.bound, meter.conflicts)
                if meter.conflicts > risen_at + IDLE_CONFLICTS:
                    return
                yield

        def publish() -> None:
            self.raise_bound(level, min(findings.bound or 0, findings.known or 0))
            if (
                not findings.settled
                or level + 1 == len(self.levels)
                or time.monotonic() > self.progress.ticked_at + self._brief_seconds
            ):
                self.publish_model()  # which takes long, where thousands of levels are each proved in a moment

        meter.renew(most_conflicts(self.progress.options))
        self.driver.run(steps(), meter, publish, until=time.monotonic() + seconds)
        if findings.known != optimiser.objective.bound:
            return False
        self.take(findings.take_news(), level + 1)
        optimiser.hold_optimum()
        optimiser.oracle.flush()
        self._holding = len(optimiser.oracle.added or ()), optimiser.oracle.encoder.top
        self._note_proof(optimiser.objective.bound)
        return True

    def _note_proof(self, cost: int) -> None:
        self.floor, self.proved = self.floor + self.levels.steps[self.proved] * cost, self.proved + 1

    def improve_greedily(self, is_last: bool = False) -> None:
        """Satisfy what can be, from the highest level that has changed, and break nothing of a higher one."""
        optimiser, levels, began = self.optimiser, self.levels, time.monotonic()
        first = len(levels) if self._greedy_from is None else max(self._greedy_from, self.proved)
        if (
            first == len(levels)
            or self.model is None
            or (began < self._next_greedy and not is_last and not self.progress.options.repeatable)
        ):
            return
        effort = self._brief_seconds / 2

        def attempt(literals: list[int], level: int, share: float) -> Steps[bool]:
            optimiser.assume()
            optimiser.oracle.lean_to(self.model)  # type: ignore[arg-type]
            limit = optimiser.meter.effort + share * effort
            yield from takewhile(lambda _: optimiser.meter.effort < limit, optimiser.approach(literals))
            self.take(optimiser.findings.take_news(), level)
            return optimiser.findings.best is not None

        def steps() -> Steps[None]:
            yield from optimiser.load()
            if not (yield from attempt(levels.wishes(self.proved, first, len(levels), self.model), first, 0.3)):
                for level in range(first, len(levels)):
                    if levels.cost(level, self.model):
                        yield from attempt(
                            levels.wishes(self.proved, level, level + 1, self.model), level, 1 / (len(levels) - first)
                        )

        optimiser.meter.renew(None)
        until = began + min(2 * effort, max(self._seconds_left, 0.0) + effort / 2)
        self.driver.run(
            steps(),
            optimiser.meter,
            self.publish_model,
            2 * effort,
            math.inf if self.progress.options.repeatable else until,
            is_last=True,
        )
        self._greedy_from, self._next_greedy = None, began + (time.monotonic() - began) / GREEDY_SHARE

    def _holding_formula(self, levels: Iterable[int]) -> FrozenFormula:
        """With rows that keep these levels at their costs."""
        (batches, variables), held = self._holding, self._held
        if batches:
            clauses = opened(
                np.concatenate([view(flat, np.int32) for flat in (self.optimiser.oracle.added or [])[:batches]])
            )
            held = with_hard(held, variables, clauses)
        rows = [
            Addition([-one for one in weights], None, Row([*weights.values()], 0, self.levels.cost(higher, self.model)))
            for higher in levels
            for weights in [self.levels.weights(higher)]
        ]
        return lower(edited(held, held.variables, rows, {})).formula if rows else held

    def _by_workers(self, level: int, seconds: float) -> None:
        progress, weights = self.progress, self.levels.weights(level)
        if level > self.proved and not self.levels.cost(level, self.model):
            return
        progress.level = level + 1, len(self.levels)
        held = self._holding_formula(one for one in range(self.proved, level) if self.levels.are_linked(one, level))
        parts = [
            (held.literals, np.diff(held.starts)),
            (np.array([*weights], np.int32), np.ones(len(weights), np.int32)),
        ]
        sizes = joined(held.all_weights(), whole_weights(narrowest([*weights.values()])))
        formula = assemble(held.variables, parts, np.arange(len(sizes.digits)) < len(held), sizes, ANY_TOTAL)
        cleared = dict.fromkeys(("init", "output", "json", "certificate", "gap"))
        cleared["target"] = ANY_TOTAL if self.model is None else None  # any solution lets the other levels begin
        options = replace(progress.options, **cleared, resume=False, maximize=False, solutions=1, time=seconds)  # type: ignore[arg-type]
        start = None if self.model is None else SolutionFile(self.model, None)
        run = self.run_level(replace(formula, rows=held.rows), options, _Relay(self, level), start)
        if run.best:
            self.take(run.best.values, level + 1)
            self.publish_model(run.best.engine, run.best.worker)
        self.reason, progress.unsatisfiable = run.stop_reason or "time", run.unsatisfiable and self.model is None
        if run.is_optimal and level == self.proved:
            holding = self._holding_formula([level])
            self._note_proof(self.levels.cost(level, self.model))
            self._hold(holding)
        self.improve_greedily()


class _Relay(Observer):
    """From the run on one level to the whole, and back."""

    def __init__(self, search: LevelSearch, level: int) -> None:
        self.search, self.level, self.whole = search, level, search.progress
        self._deadline, self._began = self.whole.deadline, time.monotonic() - self.whole.search_seconds
        self._earlier = self.whole.workers
        self._counted: tuple[Contribution, ...] = ()

    def note(self, text: str) -> None:
        self.whole.note(text)

    def warn(self, text: str) -> None:
        self.whole.warn(text)

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        self.tick(run)

    def improved(self, run: Progress, solution: Solution) -> None:
        self.whole.search_seconds = time.monotonic() - self._began
        if not run.options.repeatable:  # where it depends on the clock which solutions are seen
            self.search.take(solution.values, self.level + 1)
            self.search.publish_model(solution.engine, solution.worker)

    def tick(self, run: Progress) -> None:
        whole = self.whole
        if run.bound_trace:
            self.search.raise_bound(self.level, int(run.lower_bound), run.bound_by)
        undone = (Contribution._make([one.name, *(-count for count in one[1:-1]), one.unit]) for one in self._counted)
        whole.contributions = add_up((*whole.contributions, *undone, *run.contributions))
        self._counted = run.contributions
        whole.workers = self._workers(run) or whole.workers
        whole.nearest_miss = run.nearest_miss
        whole.nodes = run.nodes
        if not (run.stop_reason or run.options.repeatable):
            self.search.improve_greedily()
        whole.search_seconds = time.monotonic() - self._began
        whole.tick()
        if whole.deadline != self._deadline:
            run.deadline = min(run.deadline + max(whole.deadline - self._deadline, 0.0), whole.deadline)
            self._deadline = whole.deadline
        if reason := whole.stop_reason or whole.good_enough:
            run.stop(reason)

    def _workers(self, run: Progress) -> tuple[WorkerStatus, ...]:
        """As if they had the best solution's costs on the other levels, and with their flips on those."""
        places, best, step = self.search.incumbent.formula.places, self.whole.best, self.search.levels.steps[self.level]
        shift = as_units(best.cost, places) - step * int(run.best.cost) if best and run.best else 0

        def shifted(cost: Cost | None) -> Cost | None:
            return None if cost is None else as_cost(step * int(cost) + shift, places)

        earlier = [*self._earlier, *[WorkerStatus("", 0)] * len(run.workers)]
        return tuple(
            one._replace(
                cost=shifted(one.cost),
                best_cost=shifted(one.best_cost),
                flips=one.flips + old.flips,
                steps=one.steps + old.steps,
            )
            for one, old in zip(run.workers, earlier, strict=False)
        )
