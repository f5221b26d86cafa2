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
from ...model.weights import as_cost, as_units
from ...presolve.cardinality import hard_clauses
from ...presolve.encoding import Encoding, closed
from ...presolve.problem import Problem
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
        while (yield from _by_cores(incumbent, meter)) and incumbent.progress.options.solutions > 1:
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


def _by_cores(incumbent: Incumbent, meter: Meter) -> Steps[bool]:
    """One round, in Python's integers. Say whether it found a solution."""
    formula = incumbent.formula
    hard, _, top = hard_clauses(formula)
    store = Store()  # without clauses: it only tells the oracle how long a model is
    store.variables = formula.highest
    units = formula.all_weights().units(formula.places)
    goal = _Goal(incumbent, meter, sum(map(abs, units)))
    oracle, weights, first_cost = Oracle(store, goal, Native(0), meter), Counter[int](), goal.cost
    oracle.solver.add_clauses(closed(hard))
    oracle.encoder.top = top
    for solution in incumbent.progress.solutions:
        oracle.encoder.add(_forbidding(incumbent, solution.values))
    for count, (index, weight) in enumerate(((index, weight) for index, weight in enumerate(units) if weight), 1):
        literals = formula.clause(index)
        if len(literals) == 1:
            selector = literals[0] if weight > 0 else -literals[0]
        else:
            selector = oracle.encoder.new_variable()
            for rest in [literals] if weight > 0 else [[-literal] for literal in literals]:
                oracle.encoder.add([-selector, *rest])
        weights[selector] += abs(weight)
        meter.effort += STEP
        if not count % 1024:
            yield
    oracle.solver.add_clauses(oracle.encoder.take())
    yield from CoreSearch(oracle, dict(weights), Style(spares_goal=False)).run()
    return goal.cost != first_cost


class _Goal:
    """Its costs are in units of the last decimal place, over the sum of the negative weights."""

    def __init__(self, incumbent: Incumbent, meter: Meter, total: int) -> None:
        self.incumbent, self.meter, self.base, self.bound = incumbent, meter, incumbent.formula.least_units, 0
        limit, places = incumbent.threshold, incumbent.formula.places
        self.cost: int | None = total + 1 if limit is None else as_units(limit, places) - self.base
        self.model: Model = np.empty(0, np.uint8)

    @property
    def settled(self) -> bool:
        return self.cost is not None and self.cost <= self.bound

    def offer(self, cost: int, model: Model) -> None:
        formula = self.incumbent.formula
        verdict = self.incumbent.consider(fitted(model[1:].view(np.bool_), formula.variables), ENGINE)
        self.meter.effort += check_effort(formula)
        assert self.cost is not None
        self.cost = min(self.cost, as_units(verdict.cost, formula.places) - self.base)

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)
