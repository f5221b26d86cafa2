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
from ...subsolvers.branch.prover import SECONDS_PER_WORK, Prover
from ...subsolvers.protocol import Meter, Steps
from ...subsolvers.sat.oll import CoreSearch, Style
from ...subsolvers.sat.oracle import Oracle
from ...subsolvers.sat.solvers import Native
from ..judge import Judge
from .neighbours import ENGINE, check_effort

BRANCH_UP_TO = 150  # variables of a formula without hard clauses
SLICE = 1_000_000  # of the tree's work


def exhaust(encoding: Encoding, judge: Judge, meter: Meter, prove_best: Callable[[], None]) -> Steps[None]:
    """`prove_best` is called as soon as the best solution is known to be optimal."""
    is_small = len(judge.used) <= BRANCH_UP_TO and not encoding.plain.is_hard().any()
    if not (is_small and (yield from _by_branching(encoding, judge, meter))):
        while (yield from _by_cores(judge, meter)) and judge.progress.options.solutions > 1:
            prove_best()
    prove_best()


def _forbidding(judge: Judge, values: NDArray[np.bool_]) -> list[int]:
    return list(np.where(values[judge.used], -judge.used - 1, judge.used + 1).tolist())


def _by_branching(encoding: Encoding, judge: Judge, meter: Meter) -> Steps[bool]:
    """On the plain formula, whose costs are never too high. False if its weights are too large for that."""
    plain, places = encoding.plain, judge.formula.places
    known = {tuple(_forbidding(judge, solution.values)) for solution in judge.progress.solutions}
    while True:
        problem = Problem(edited(plain, plain.variables, [Addition(list(one)) for one in sorted(known)], {}), False)
        if problem.contradictory:
            return True
        if not Prover.can_take(problem.features):
            return False
        tree, count = Tree(problem.store), len(known)
        tree.enter(vec[i32]())
        while not tree.closed:
            if judge.threshold is not None:
                dearest = encoding.plain_cost(as_cost(as_units(judge.threshold, places) - 1, places))
                tree.upper = min(tree.upper, max(problem.units(dearest) + 1, 0))
            work = int(tree.work)
            tree.run(SLICE)
            meter.effort += SECONDS_PER_WORK * (int(tree.work) - work) + check_effort(plain)
            if tree.improved:
                values = encoding.restrict(problem.expand(view(tree.best, np.uint8)))
                known.add(tuple(_forbidding(judge, values)))
                judge.consider(values, ENGINE)
            yield
        if len(known) == count:
            return True


def _by_cores(judge: Judge, meter: Meter) -> Steps[bool]:
    """One round, in Python's integers. Say whether it found a solution."""
    formula = judge.formula
    hard, _, top = hard_clauses(formula)
    store = Store()  # without clauses: it only tells the oracle how long a model is
    store.variables = formula.highest
    units = formula.all_weights().units(formula.places)
    goal = _Goal(judge, meter, sum(map(abs, units)))
    oracle, weights, first_cost = Oracle(store, goal, Native(0), meter), Counter[int](), goal.cost
    oracle.solver.add_clauses(closed(hard))
    oracle.encoder.top = top
    for solution in judge.progress.solutions:
        oracle.encoder.add(_forbidding(judge, solution.values))
    for count, (index, weight) in enumerate(((index, weight) for index, weight in enumerate(units) if weight), 1):
        literals = formula.clause(index)
        if len(literals) == 1:
            selector = literals[0] if weight > 0 else -literals[0]
        else:
            selector = oracle.encoder.new_variable()
            for rest in [literals] if weight > 0 else [[-literal] for literal in literals]:
                oracle.encoder.add([-selector, *rest])
        weights[selector] += abs(weight)
        meter.effort += 3e-6
        if not count % 1024:
            yield
    oracle.solver.add_clauses(oracle.encoder.take())
    yield from CoreSearch(oracle, dict(weights), Style(spares_goal=False)).run()
    return goal.cost != first_cost


class _Goal:
    """Its costs are in units of the last decimal place, over the sum of the negative weights."""

    def __init__(self, judge: Judge, meter: Meter, total: int) -> None:
        self.judge, self.meter, self.base, self.bound = judge, meter, judge.formula.least_units, 0
        limit, places = judge.threshold, judge.formula.places
        self.cost: int | None = total + 1 if limit is None else as_units(limit, places) - self.base
        self.model: Model = np.empty(0, np.uint8)

    @property
    def settled(self) -> bool:
        return self.cost is not None and self.cost <= self.bound

    def offer(self, cost: int, model: Model) -> None:
        formula = self.judge.formula
        verdict = self.judge.consider(fitted(model[1:].view(np.bool_), formula.variables), ENGINE)
        self.meter.effort += check_effort(formula)
        assert self.cost is not None
        self.cost = min(self.cost, as_units(verdict.cost, formula.places) - self.base)

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)
