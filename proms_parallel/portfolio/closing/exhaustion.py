"""The proof, in the real weights, that no assignment outside the kept solutions beats the last of them.

Each round forbids the solutions that it knows, and searches to the end for one that is cheap enough to be kept.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.branch.tree import Tree
from ...model.arrays import fitted, view
from ...model.editing import Addition, edited
from ...model.formula import FrozenFormula
from ...model.weights import as_cost, as_units, difference
from ...presolve.encoding import Encoding
from ...presolve.problem import Problem
from ...prices import TREE_WORK
from ...subsolvers.branch.search import BranchAndBound
from ...subsolvers.clock import Meter
from ...subsolvers.protocol import Steps
from ...subsolvers.sat.incremental import CallResult
from ...subsolvers.sat.oll import Style
from ...subsolvers.sat.optimiser import Optimiser
from ..incumbent import Incumbent
from .neighbours import ENGINE, check_effort

BRANCH_UP_TO = 150  # variables of a formula without hard clauses
SLICE = 1_000_000  # of the tree's work


def exhaust(encoding: Encoding, incumbent: Incumbent, meter: Meter, prove_best: Callable[[], None]) -> Steps[None]:
    """`prove_best` is called as soon as the best solution is known to be optimal."""
    is_small = len(incumbent.used) <= BRANCH_UP_TO and not encoding.plain.is_hard().any()
    if not (is_small and (yield from _by_branching(encoding, incumbent, meter))):
        yield from _by_cores(encoding.lowered, incumbent, meter, prove_best)
    prove_best()
    incumbent.progress.is_exhausted = True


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
        if not BranchAndBound.can_run(problem.features, None):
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


def _by_cores(
    lowered: FrozenFormula, incumbent: Incumbent, meter: Meter, prove_best: Callable[[], None]
) -> Steps[None]:
    """In Python's integers. A round's bound speaks only of the solutions that are not yet known, so nobody hears it."""
    formula, optimiser = incumbent.formula, Optimiser(lowered, 0, meter)
    yield from optimiser.load()
    for solution in incumbent.progress.solutions:
        optimiser.add(_forbidding(incumbent, solution.values))
    while True:
        limit = incumbent.threshold
        ceiling = None if limit is None else -as_units(difference(0, limit), lowered.places)
        optimiser.assume((), findings := CallResult(ceiling))
        for _ in chain(optimiser.search(Style(spares_goal=False)), [None]):
            if (values := findings.take_news()) is not None:
                incumbent.consider(fitted(values[: formula.highest], formula.variables), ENGINE)
                meter.effort += check_effort(lowered)
            yield
        if not findings.best or (ceiling is not None and findings.best[0] >= ceiling):
            return
        prove_best()
        optimiser.add(_forbidding(incumbent, findings.best[1]))
