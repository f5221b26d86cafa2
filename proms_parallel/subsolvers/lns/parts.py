"""The ways to solve the part that a neighbourhood leaves open. Each ends when the part is settled."""

from __future__ import annotations

import math

import numpy as np

from ...core.engines import ENGINES
from ...core.engines.base import Settings
from ...core.rng import Random
from ...core.store import Store, index_occurrences, scale_weights
from ...model.arrays import Model, for_core, view
from ...prices import CLAUSE_VISIT
from ...solvers.native import Native
from ..clock import Meter
from ..protocol import Steps
from ..sat.descent import descend_under_limit
from ..sat.objective import Objective
from ..sat.oll import CoreSearch, Style
from ..sat.oracle import Oracle

HASTY = Style(trial_conflicts=0, probe_effort=0.0, spares_goal=False)
CAREFUL = Style(trial_conflicts=50, trial_effort=0.002, probe_effort=0.002, spares_goal=False)


class PartGoal:
    """Stands in for the exchange. Its bound speaks of the part alone, and goes nowhere."""

    def __init__(self, cost: int, model: Model, budget: float = math.inf) -> None:
        # One more, so that another solution of the same cost is welcome: that is how plateaus are crossed.
        self.cost: int | None = cost + 1
        self.model, self.budget = model, budget
        self._bound = 0

    @property
    def settled(self) -> bool:
        return self.cost is not None and self.cost <= self._bound

    def offer(self, cost: int, model: Model) -> None:
        if self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model

    def raise_bound(self, bound: int) -> None:
        self._bound = max(self._bound, bound)

    def refute(self) -> None:
        raise AssertionError("a part starts from a solution")


def by_cores(part: Store, goal: PartGoal, meter: Meter, seed: int, style: Style = HASTY) -> Steps[None]:
    oracle = Oracle(part, goal, Native(seed), meter)
    yield from oracle.load()
    if seed % 4 == 0:  # quicker to a model, but then likely the old one
        oracle.prefer(goal.model, always=False)
    order = np.argsort(np.arange(1, len(oracle.selectors) + 1) ** 2 * (seed % 65521 + 1) % 65537)
    yield from CoreSearch(oracle, Objective(oracle.weights(order), oracle.encoder), style).run()


def by_short_cores(part: Store, goal: PartGoal, meter: Meter, seed: int) -> Steps[None]:
    return by_cores(part, goal, meter, seed, CAREFUL)


def by_descent(part: Store, goal: PartGoal, meter: Meter, seed: int) -> Steps[None]:
    oracle = Oracle(part, goal, Native(seed), meter)
    yield from oracle.load()
    yield from descend_under_limit(oracle, oracle.weights(), wander=True)


def by_flips(part: Store, goal: PartGoal, meter: Meter, seed: int) -> Steps[None]:
    scale_weights(part)
    index_occurrences(part, lambda: None)
    engine = ENGINES["weighting"](part, Settings(seed, 1.0, 1.0))
    engine.resume(for_core(goal.model))
    state, work = engine.state, 0
    while state.best_soft and engine.steps < 50 * part.variables:
        engine.run(100_000)
        meter.count((int(state.work) - work) * CLAUSE_VISIT * 2, 0)
        work = state.work
        goal.offer(state.best_soft, view(state.best, np.uint8))
        yield


def by_chance(part: Store, goal: PartGoal, meter: Meter, seed: int) -> Steps[None]:
    """Any solution, however dear, that satisfies a clause which is violated now."""
    oracle, rng = Oracle(part, goal, Native(seed), meter), Random(seed)
    yield from oracle.load()
    violated = oracle.selectors[~oracle.satisfied_by(goal.model)]
    oracle.solver.promote(oracle.selectors)
    oracle.solver.prefer(np.zeros_like(goal.model), oracle.selectors, False)
    goal.cost = None
    yield from oracle.solve([int(violated[rng.below(len(violated))])])
