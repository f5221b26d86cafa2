"""Solves level by level, where a formula has priorities or weights that are steeply lexicographic.

A core search tries each level first. If it proves one, its counters hold that level at its optimum by clauses alone.
Else the workers get the level as a formula of its own, and a row holds what they reach.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.store import MAX_SEARCH_WEIGHT
from ..model.arrays import fitted, view
from ..model.editing import Addition, edited, with_hard
from ..model.flat import opened
from ..model.formula import ANY_TOTAL, FrozenFormula, assemble
from ..model.result import Solution
from ..model.rows import Row
from ..model.weights import Cost, as_cost, as_units
from ..options import Options
from ..portfolio.coordinator import PLANNED_STOPS, POLL_SECONDS, ending_seconds
from ..portfolio.incumbent import Incumbent
from ..portfolio.messages import Contribution, WorkerStatus, add_up
from ..portfolio.progress import Observer, Progress
from ..presolve.lowering import lower
from ..presolve.passes import FEW_CLAUSES
from ..presolve.selectors import with_selectors
from ..subsolvers.clock import Meter
from ..subsolvers.protocol import Steps, most_conflicts
from ..subsolvers.sat.levels import levels_of
from ..subsolvers.sat.mirror import MirrorGoal, mirrored
from ..subsolvers.sat.objective import STRATUM, Step
from ..subsolvers.sat.oll import CoreSearch, Style
from .knowledge import ENGINE

CONFIGURATION = "cores/levels"
LEVEL_SHARE = 0.8  # of the time that is left, for a level that is not the last
CORES_SHARE, IDLE_CONFLICTS = 0.4, 10_000  # of that; and without a core, after which the workers take over: `modelling`
AGAIN_FROM = 0.05  # of the cutoff, that must be left to go back to a level without a proof

RunLevel = Callable[[FrozenFormula, Options, Observer], Progress]


class Held(NamedTuple):
    """What the higher levels demand."""

    formula: FrozenFormula  # without soft clauses
    floor: int | None  # the constant and their optima, in units; None if one is not proved


def _cuts(formula: FrozenFormula, sizes: list[int]) -> list[int]:
    """The lightest weight of each level. A file's are merged for as long as flips can tell their weights apart."""
    cuts, heaviest, marks = list[int](), 0, [rank.multiplier for rank in formula.ranks]
    for level in levels_of(sizes):
        if (
            not cuts
            or heaviest > MAX_SEARCH_WEIGHT * level.step
            or any(level.heaviest < one <= cuts[-1] for one in marks)
        ):
            cuts, heaviest = [*cuts, 0], level.heaviest
        cuts[-1] = level.lightest
    return cuts


def has_levels(formula: FrozenFormula, options: Options) -> bool:
    if len(formula.ranks) > 1 or formula.top is not None or formula.weights is None or options.engine != ("auto",):
        return len(formula.ranks) > 1 and formula.top is None
    if formula.exact and len(formula) > FEW_CLAUSES and not formula.is_hard().any():  # a large QUBO is spared the rest
        return False
    sizes = np.abs(formula.exact.floats()) if formula.exact else formula.weights
    counts = sizes > 0
    if float(sizes.max(initial=0)) <= MAX_SEARCH_WEIGHT * float(sizes[counts].min(initial=sizes.max(initial=0))):
        return False
    return len(_cuts(formula, list(map(abs, formula.all_weights().take(counts).units(formula.places))))) > 1


class LevelSearch:
    def __init__(self, incumbent: Incumbent, run_level: RunLevel, preparing: Callable[[], None]) -> None:
        """`preparing` is called during long steps, and may raise to give up."""
        self._preparing = preparing
        self.incumbent, self.progress, self.run_level = incumbent, incumbent.progress, run_level
        self.places, self.began = incumbent.formula.places, time.monotonic() - self.progress.search_seconds
        whole = with_selectors(lower(incumbent.formula, preparing).formula)
        self.floor: int | None = None  # of the level at work
        is_hard = whole.is_hard()
        *sizes, constant = whole.all_weights().take(~is_hard).units(self.places)
        terms = list(zip(whole.select(~is_hard)[0].tolist(), sizes, strict=True))
        hard = assemble(whole.variables, [whole.select(is_hard)], is_hard[is_hard], whole.all_weights().take(is_hard))
        self.first = Held(replace(hard, rows=whole.rows), constant)
        cuts = [ANY_TOTAL, *(_cuts(incumbent.formula, sizes) or [0])]
        self.levels = [[term for term in terms if low <= term[1] < high] for high, low in pairwise(cuts)]
        self.reason = "time"

    def run(self) -> str:
        """Return why it has ended."""
        progress, held, number = self.progress, self.first, 0
        while number < len(self.levels):
            if not (following := self._solve(number, held)):
                break
            if following.floor is not None:
                held, number = following, number + 1
                continue
            reason = self.reason
            for lower_one in range(number + 1, len(self.levels)):
                following = following and self._solve(lower_one, following)
            if reason != "time" or self._seconds_left < AGAIN_FROM * progress.options.cutoff:
                self.reason = reason
                break
        progress.level = None
        return "optimum" if progress.is_optimal else progress.good_enough or self.reason

    @property
    def _seconds_left(self) -> float:
        return self.progress.deadline - ending_seconds(self.incumbent.formula) - time.monotonic()

    @property
    def is_over(self) -> bool:
        progress = self.progress
        return bool(progress.stop_reason or progress.good_enough or progress.is_optimal or self._seconds_left <= 0)

    def _solve(self, number: int, held: Held) -> Held | None:
        """None if the run is over."""
        if self.is_over:
            return None
        progress, terms, self.floor = self.progress, self.levels[number], held.floor
        progress.level = number + 1, len(self.levels)
        soft = [Addition([literal], (size, self.places)) for literal, size in terms]
        formula = edited(replace(held.formula, ranks=self.incumbent.formula.ranks), held.formula.variables, soft, {})
        share = LEVEL_SHARE if number + 1 < len(self.levels) else 1.0
        if progress.options.engine == ("auto",) and (proved := self._by_cores(formula, held, share)):
            return proved
        if self.is_over:
            return None
        cleared = dict.fromkeys(("init", "output", "json", "certificate", "target", "gap"))
        options = replace(progress.options, **cleared, resume=False, maximize=False, solutions=1)  # type: ignore[arg-type]
        run = self.run_level(
            replace(formula, ranks=()), replace(options, time=share * self._seconds_left), _Relay(self)
        )
        self.reason = run.stop_reason or "time"
        progress.unsatisfiable = run.unsatisfiable and not progress.best
        if not run.best or self.reason not in PLANNED_STOPS:
            return None
        cost = as_units(run.best.cost, self.places)
        row = Addition([-literal for literal, _ in terms], None, Row([size for _, size in terms], 0, cost))
        bounded = lower(edited(held.formula, held.formula.variables, [row], {})).formula
        return Held(bounded, held.floor + cost if held.floor is not None and run.is_optimal else None)

    def _by_cores(self, formula: FrozenFormula, held: Held, share: float) -> Held | None:
        progress, meter = self.progress, Meter(most_conflicts(self.progress.options))
        oracle, objective = mirrored(formula, goal := MirrorGoal(self, self.places, ANY_TOTAL), meter, self._preparing)
        oracle.added = []
        if progress.best:
            oracle.lean_to(progress.best.values)

        def steps() -> Steps[None]:
            if (yield from oracle.solve([])):
                yield from CoreSearch(oracle, objective, Style()).run()

        began = ticked = time.monotonic()
        until, bound, risen_at = began + CORES_SHARE * share * self._seconds_left, objective.bound, meter.conflicts
        for _ in steps():
            bound, risen_at = (bound, risen_at) if objective.bound == bound else (objective.bound, meter.conflicts)
            if (now := time.monotonic()) > ticked + POLL_SECONDS:
                ticked = now
                goal.offer_best()
                self.tick()
            if meter.conflicts > risen_at + IDLE_CONFLICTS or now > until or meter.is_spent() or self.is_over:
                break
        goal.offer_best()
        own = Contribution(CONFIGURATION, time.monotonic() - began, 0, 0, meter.conflicts, "conflicts")
        progress.contributions = add_up((*progress.contributions, own))
        self.tick()
        if not goal.found or goal.found[0] != objective.bound:
            return None
        self.raise_bound(as_cost(objective.bound, self.places))
        objective.apply(Step(STRATUM, 1))
        for literal in objective.weights:
            oracle.encoder.add([literal])
        clauses = opened(np.concatenate([view(flat, np.int32) for flat in (*oracle.added, oracle.encoder.flat)]))
        floor = None if held.floor is None else held.floor + objective.bound
        return Held(with_hard(held.formula, oracle.encoder.top, clauses), floor)

    # What a level's search tells, in that level's terms.
    settled = False

    def offer(self, values: NDArray[np.bool_], engine: str = ENGINE, worker: int | None = 0) -> None:
        self.progress.search_seconds = time.monotonic() - self.began
        self.incumbent.consider(fitted(values, self.incumbent.formula.variables), engine, worker)

    def raise_bound(self, bound: Cost, by: str | None = CONFIGURATION) -> None:
        if self.floor is not None and not self.incumbent.has_dropped_bounds:
            self.progress.raise_bound(as_cost(self.floor + as_units(bound, self.places), self.places), by)

    def tick(self) -> None:
        self.progress.search_seconds = time.monotonic() - self.began
        self.progress.tick()


class _Relay(Observer):
    """From the run on one level to the whole, and back."""

    def __init__(self, search: LevelSearch) -> None:
        self.search, self.whole = search, search.progress
        self._deadline, self._earlier = self.whole.deadline, self.whole.contributions

    def note(self, text: str) -> None:
        self.whole.note(text)

    def warn(self, text: str) -> None:
        self.whole.warn(text)

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        self.tick(run)

    def improved(self, run: Progress, solution: Solution) -> None:
        self.search.offer(solution.values, solution.engine, solution.worker)

    def tick(self, run: Progress) -> None:
        whole = self.whole
        if run.bound_trace:
            self.search.raise_bound(run.lower_bound, run.bound_by)
        whole.contributions, whole.nodes = add_up((*self._earlier, *run.contributions)), run.nodes
        whole.workers, whole.nearest_miss = self._in_whole_costs(run) or whole.workers, run.nearest_miss
        self.search.tick()
        if whole.deadline != self._deadline:
            run.deadline, self._deadline = run.deadline + whole.deadline - self._deadline, whole.deadline
        if reason := whole.stop_reason or whole.good_enough:
            run.stop(reason)

    def _in_whole_costs(self, run: Progress) -> tuple[WorkerStatus, ...]:
        """As if they had the best solution's costs on the other levels."""
        places, best = self.search.places, self.whole.best
        shift = as_units(best.cost, places) - as_units(run.best.cost, places) if best and run.best else 0

        def shifted(cost: Cost | None) -> Cost | None:
            return None if cost is None else as_cost(as_units(cost, places) + shift, places)

        return tuple(one._replace(cost=shifted(one.cost), best_cost=shifted(one.best_cost)) for one in run.workers)
