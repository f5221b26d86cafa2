"""Further solutions near those that are kept: the cheapest single flips, mended by a SAT solver where they must be."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import fitted
from ...model.formula import FrozenFormula
from ...model.result import Solution
from ...model.weights import TOTAL_LIMIT
from ...prices import CHECKED_LITERAL, ROUND
from ...solvers.native import NativeSolver
from ...subsolvers.clock import Meter
from ...subsolvers.protocol import Steps
from ...subsolvers.sat.oracle import NO_LITERALS
from ..incumbent import Incumbent

ENGINE = "closing"
MENDS = 40  # flips that break a hard clause, tried for each solution
CONFLICTS = 200


def check_effort(formula: FrozenFormula) -> float:
    return ROUND + CHECKED_LITERAL * len(formula.literals)


def add_neighbours(lowered: FrozenFormula, incumbent: Incumbent, meter: Meter) -> Steps[None]:
    formula, progress = incumbent.formula, incumbent.progress
    weights, is_hard = formula.all_weights().floats(), formula.is_hard()
    expanded: set[Solution] = set()
    solver: NativeSolver | None = None
    while base := next((solution for solution in progress.solutions if solution not in expanded), None):
        expanded.add(base)
        rises, breaks = _flips(formula, base.values, weights, is_hard)
        meter.effort += 8 * check_effort(formula)
        order = incumbent.used[np.argsort(rises[incumbent.used], kind="stable")]
        for place in order[~breaks[order]][: progress.options.solutions].tolist():
            if incumbent.threshold is not None and rises[place] >= float(
                min(incumbent.threshold - base.cost, TOTAL_LIMIT)
            ):
                break
            values = base.values.copy()
            values[place] ^= True
            incumbent.consider(values, ENGINE)
            meter.effort += check_effort(formula)
            yield
        for place in order[breaks[order]][:MENDS].tolist():
            if solver is None:
                solver = NativeSolver(0)
                solver.load_hard(lowered)
            effort = solver.totals()[0]
            solver.prefer(np.insert(base.values[: formula.highest], 0, False).view(np.uint8), NO_LITERALS, True)
            if solver.solve([-place - 1 if base.values[place] else place + 1], CONFLICTS):
                incumbent.consider(fitted(solver.model(formula.highest)[1:].view(np.bool_), formula.variables), ENGINE)
            meter.effort += solver.totals()[0] - effort + check_effort(formula)
            yield
        yield


def _flips(
    formula: FrozenFormula, values: NDArray[np.bool_], weights: NDArray[np.float64], is_hard: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For each variable, about what its flip adds to the cost, and whether that may break a hard clause or a row."""
    places, owners = np.abs(formula.literals) - 1, np.repeat(np.arange(len(formula)), np.diff(formula.starts))
    is_true = values[places] == (formula.literals > 0)
    counts = np.bincount(owners[is_true], minlength=len(formula))[owners]
    is_sole, size = is_true & (counts == 1), formula.highest
    rises = np.bincount(places, weights[owners] * (is_sole.astype(np.int8) - (counts == 0)), size)
    may_break = (is_hard[owners] & is_sole) | formula.is_row()[owners]
    return rises.astype(np.float64), np.bincount(places[may_break], minlength=size) > 0
