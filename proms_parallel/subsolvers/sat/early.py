"""A first solution of a large formula, from one short SAT call before presolve."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.sat.short import index_short_clauses
from ...model.arrays import Model, view
from ...model.formula import FrozenFormula
from ...presolve.passes import Work
from ...presolve.problem import clauses_of
from ...solvers.native import Native
from ..clock import Meter
from .oracle import Oracle

CONFLICTS = 300
EFFORT_A_LITERAL = 1e-7  # about half of what presolve takes


class _Found:
    """Stands in for the exchange. That there is no solution is left for the workers to prove."""

    settled = False

    def __init__(self) -> None:
        self.cost: int | None = None
        self.model: Model = np.empty(0, np.uint8)

    def offer(self, cost: int, model: Model) -> None:
        self.cost, self.model = cost, model

    def raise_bound(self, bound: int) -> None: ...

    def refute(self) -> None: ...


def early_solution(formula: FrozenFormula, tick: Callable[[], None]) -> NDArray[np.bool_] | None:
    """Of a plain formula. `tick` is called often, and may raise to give up."""
    work = Work(clauses_of(formula), tick)
    if work.clauses.contradictory:
        return None
    store, found, meter = work.store, _Found(), Meter()
    del work
    index_short_clauses(store, tick)
    oracle = Oracle(store, found, Native(0), meter)
    for _ in oracle.load():
        tick()
    oracle.prefer(np.zeros(store.variables + 1, np.uint8), always=False)
    oracle.solver.call_conflicts, limit = 10, meter.effort + EFFORT_A_LITERAL * len(formula.literals)
    for _ in oracle.solve([], CONFLICTS):
        if found.cost is not None or meter.effort > limit:
            break
        tick()
    if found.cost is None:
        return None
    values = np.zeros(formula.variables, np.bool_)
    values[view(store.names, np.int32)[1:] - 1] = found.model[1:]
    return values
