"""The proof, in the real weights, that no assignment outside the kept solutions beats the last of them.

Each round forbids the solutions that it knows, and searches to the end for one that is cheap enough to be kept.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.branch.tree import Tree
from ...core.store import Store
from ...model.arrays import Model, fitted, view
from ...model.editing import Addition, edited
from ...model.formula import FrozenFormula
from ...model.weights import as_cost, as_units, difference
from ...presolve.encoding import Encoding
from ...presolve.flat import load_hard
from ...presolve.problem import Problem
from ...presolve.selectors import with_selectors
from ...subsolvers.branch.search import BranchAndBound, Branching
from ...subsolvers.prices import STEP, TREE_WORK
from ...subsolvers.protocol import Meter, Steps
from ...subsolvers.sat.oll import CoreSearch, Style
from ...subsolvers.sat.oracle import Oracle
from ...subsolvers.sat.solvers import Native
from ..incumbent import Incumbent
from .neighbours import ENGINE, check_effort

BRANCH_UP_TO = 150  # variables of a formula without hard clauses
SLICE = 1_000_000  # of the tree's work


def exhaust(encoding: Encoding, incumbent: Incumbent, meter: Meter, prove_best: Callable[[], None]) -> Steps[None]:
    """`prove_best` is called as soon as the best solution is known to be optimal."""
    is_small = len(incumbent.used) <= BRANCH_UP_TO and not encoding.plain.is_hard().any()
    if not (is_small and (yield from _by_branching(encoding, incumbent, meter))):
        while (yield from _by_cores(encoding.lowered, incumbent, meter)) and incumbent.progress.options.solutions > 1:
            prove_best()
    prove_best()


def _forbidding(incumbent: Incumbent, values: NDArray[np.bool_]) -> list[int]:
    return list(np.where(values[incumbent.used], -incumbent.used - 1, incumbent.used + 1).tolist())


def _by_branching(encoding: Encoding, incumbent: Incumbent, meter: Meter) -> Steps[bool]:
    """On the plain formula, whose costs are never too high. False if its weights are too large for that."""
    plain, places = encoding.plain, incumbent.formula.places
    known = {tuple(_forbidding(incumbent, solution.values)) for solution in incumbent.progress.solutions}
    while True:
        problem = Problem(edited(plain, plain.variables, [Addition(list(one)) for one in sorted(known)], {}), False)
        if problem.contradictory:
            return True
        if not BranchAndBound.can_run(problem.features, Branching(insists=True)):
            return False
        tree, count = Tree(problem.store), len(known)
        tree.enter(vec[i32]())
        while not tree.closed:
            if incumbent.threshold is not None:
                dearest = encoding.plain_cost(as_cost(as_units(incumbent.threshold, places) - 1, places))
                tree.upper = min(tree.upper, max(problem.units(dearest) + 1, 0))
            work = int(tree.work)
            tree.run(SLICE)
            meter.effort += TREE_WORK * (int(tree.work) - work) + check_effort(plain)
            if tree.improved:
                values = encoding.restrict(problem.expand(view(tree.best, np.uint8)))
                known.add(tuple(_forbidding(incumbent, values)))
                incumbent.consider(values, ENGINE)
            yield
        if len(known) == count:
            return True


def _by_cores(lowered: FrozenFormula, incumbent: Incumbent, meter: Meter) -> Steps[bool]:
    """One round, in Python's integers. Say whether it found a solution."""
    formula = with_selectors(lowered)
    store = Store()  # without clauses: it only tells the oracle how long a model is
    store.variables = incumbent.formula.highest
    soft = ~formula.is_hard() & (np.diff(formula.starts) == 1)
    units = formula.all_weights().take(soft).units(formula.places)
    goal = _Goal(formula, incumbent, meter, sum(units))
    oracle, weights, first_cost = Oracle(store, goal, solver := Native(0), meter), Counter[int](), goal.cost
    load_hard(solver.cdcl, formula)
    oracle.encoder.top = formula.variables
    for solution in incumbent.progress.solutions:
        oracle.encoder.add(_forbidding(incumbent, solution.values))
    for selector, weight in zip(formula.select(soft)[0].tolist(), units, strict=True):
        weights[selector] += weight
    meter.effort += STEP * len(units)
    oracle.solver.add_clauses(oracle.encoder.take())
    yield from CoreSearch(oracle, dict(+weights), Style(spares_goal=False)).run()
    return goal.cost != first_cost


class _Goal:
    """Its costs are in units of the last decimal place, over the formula's constant."""

    def __init__(self, formula: FrozenFormula, incumbent: Incumbent, meter: Meter, total: int) -> None:
        self.incumbent, self.meter, self.places, self.bound = incumbent, meter, formula.places, 0
        self.base, limit = (
            formula.all_weights().take(np.diff(formula.starts) == 0).total(self.places),
            incumbent.threshold,
        )
        self.cost: int | None = total + 1 if limit is None else -as_units(difference(0, limit), self.places) - self.base
        self.model: Model = np.empty(0, np.uint8)

    @property
    def settled(self) -> bool:
        return self.cost is not None and self.cost <= self.bound

    def offer(self, cost: int, model: Model) -> None:
        formula = self.incumbent.formula
        verdict = self.incumbent.consider(fitted(model[1:].view(np.bool_), formula.variables), ENGINE)
        self.meter.effort += check_effort(formula)
        assert self.cost is not None
        self.cost = min(self.cost, as_units(verdict.cost, self.places) - self.base)

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)
