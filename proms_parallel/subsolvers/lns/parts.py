"""The ways to solve the part that a neighbourhood leaves open. Each ends when the part is settled."""

from __future__ import annotations

import numpy as np

from ...core.engines import ENGINES
from ...core.engines.base import Settings
from ...core.formula.store import Store, index_occurrences, scale_weights
from ...model.arrays import for_core, view
from ...parameters import tuned
from ...prices import CLAUSE_VISIT, LISTED_NUMBER, ROUND
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..components import solve_apart, with_fixed
from ..goal import LocalGoal
from ..protocol import SLICE, Steps
from ..sat.descent import descend_under_limit
from ..sat.objective import Objective
from ..sat.oll import CoreSearch, Style
from ..sat.oracle import Oracle

HASTY = Style(care=0.0, spares_goal=False)


def by_cores(part: Store, goal: LocalGoal, meter: Meter, seed: int, style: Style = HASTY) -> Steps[None]:
    oracle = Oracle(part, goal, NativeSolver(seed), meter)
    yield from oracle.load()
    if seed % 2 == seed // 2 % 2 == 0:  # quicker to a model, but then likely the old one
        oracle.prefer(goal.model, always=False)
    order = np.argsort(np.arange(1, len(oracle.selectors) + 1) ** 2 * (seed % 2**16 + 1) % (2**16 + 1))
    yield from CoreSearch(oracle, Objective(oracle.weights(order), oracle.encoder), style).run()


def by_short_cores(part: Store, goal: LocalGoal, meter: Meter, seed: int) -> Steps[None]:
    return by_cores(part, goal, meter, seed, HASTY._replace(care=1 / tuned.lns_careful))


def as_problem(part: Store, goal: LocalGoal, meter: Meter, seed: int) -> Steps[None]:
    """Presolved, and then component by component."""
    problem = with_fixed(part, np.array(goal.fixed, np.int32))
    meter.effort += 5 * ROUND + 3 * LISTED_NUMBER * int(part.starts[part.clauses])
    yield from solve_apart(problem, problem.restrict(goal.model[1:].view(np.bool_)), goal, meter, seed)


def by_descent(part: Store, goal: LocalGoal, meter: Meter, seed: int) -> Steps[None]:
    oracle = Oracle(part, goal, NativeSolver(seed), meter)
    yield from oracle.load()
    yield from descend_under_limit(oracle, oracle.weights(), wander=True)


def by_flips(part: Store, goal: LocalGoal, meter: Meter, seed: int) -> Steps[None]:
    scale_weights(part)
    index_occurrences(part, lambda: None)
    engine = ENGINES["weighting"](part, Settings(seed, 1.0, 1.0))
    engine.resume(for_core(goal.model))
    state, work = engine.state, 0
    while state.best_soft and engine.steps < tuned.restart_sweeps // 2 * part.variables:
        engine.run(SLICE)
        meter.count((int(state.work) - work) * CLAUSE_VISIT * 2, 0)
        work = state.work
        goal.offer(state.best_soft, view(state.best, np.uint8))
        yield
