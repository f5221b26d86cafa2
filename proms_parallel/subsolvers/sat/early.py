"""A first solution of a large formula, from one short SAT call before presolve."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.formula.evaluation import selectors_of
from ...core.sat.short import index_short_clauses
from ...model.arrays import view
from ...model.formula import FrozenFormula
from ...parameters import tuned
from ...presolve.passes import Work
from ...presolve.problem import clauses_of
from ...prices import CDCL_WORK
from ...solvers.native import NativeSolver


def early_solution(formula: FrozenFormula, tick: Callable[[], None]) -> NDArray[np.bool_] | None:
    """Of a plain formula. That there is none is left for the workers to prove. `tick` may raise to give up."""
    if np.count_nonzero(formula.is_hard()) <= tuned.large_clauses:
        return None
    store, solver = Work(clauses_of(formula), tick).store, NativeSolver(0)
    index_short_clauses(store, tick)
    selectors = view(selectors_of(store), np.int32)
    for first in range(0, max(store.clauses, 1), solver.load_batch):
        solver.load(store, selectors, first, min(first + solver.load_batch, store.clauses))
        tick()
    solver.prefer_literals(selectors, False)
    limit = solver.totals()[0] + tuned.early_work * CDCL_WORK * len(formula.literals)
    while (outcome := solver.solve_briefly(tuned.slice_seconds)) is None and solver.totals()[0] < limit:
        tick()
    if not outcome:
        return None
    values = np.zeros(formula.variables, np.bool_)
    values[view(store.names, np.int32)[1:] - 1] = solver.model(store.variables)[1:]
    return values
