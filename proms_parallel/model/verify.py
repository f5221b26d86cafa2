"""The independent checker. It works on the formula as it was read and shares no code with the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formula import HARD, FrozenFormula
from .rows import OUTSIDE, PER_UNIT, LinearRows, sums
from .weights import Cost, as_cost, power_of_ten

BATCH = 1 << 15  # clauses at a time, to keep the temporary arrays in the cache


class Verdict(NamedTuple):
    cost: Cost
    violated_hard: int
    violated: NDArray[np.intp]  # the numbers of all violated clauses
    is_over_top: bool = False  # which makes it no solution


def check(formula: FrozenFormula, values: NDArray[np.bool_]) -> Verdict:
    """Evaluate an assignment, in which values[0] belongs to variable 1."""
    values = values[: formula.highest]
    truth = np.concatenate([[False], values, ~values[::-1]])  # negative literals index from the end
    batches = [np.empty(0, np.intp)]
    for first in range(0, len(formula), BATCH):
        starts = formula.starts[first : first + BATCH + 1]
        true_before = np.zeros(starts[-1] - starts[0] + 1, np.int32)
        truth.take(formula.literals[starts[0] : starts[-1]]).cumsum(dtype=np.int32, out=true_before[1:])
        totals = true_before.take(starts - starts[0] if first else starts)
        batches.append(first + (totals[1:] == totals[:-1]).nonzero()[0])
    violated, surcharge = np.concatenate(batches), 0
    if formula.rows:
        broken, surcharge = _check_rows(formula, formula.rows, truth)
        violated = np.sort(np.concatenate([violated[~formula.is_row()[violated]], broken]))
    if formula.weights is None:
        total, hard = len(violated) * power_of_ten(formula.places), 0
    else:
        weights = formula.weights[violated]
        soft = weights[weights != HARD]
        total, hard = int(soft.sum()) * power_of_ten(formula.places), len(weights) - len(soft)
    if formula.exact:
        total = formula.exact.take(violated).total(formula.places)
    cost = as_cost(total + surcharge, formula.places)
    return Verdict(cost, hard, violated, formula.top is not None and cost >= formula.top)


def _check_rows(formula: FrozenFormula, rows: LinearRows, truth: NDArray[np.bool_]) -> tuple[NDArray[np.intp], int]:
    """The broken ones, and what those that are paid by the unit cost beyond their weights."""
    counts = truth.take(formula.row_literals)
    if rows.is_factor.any():
        firsts = np.flatnonzero(~rows.is_factor)
        counts[firsts] = np.logical_and.reduceat(counts, firsts)  # a further factor has the coefficient 0
    activities = sums(np.where(counts, rows.coefficients, 0), rows.starts)
    misses = np.maximum(rows.lower - activities, 0) + np.maximum(activities - rows.upper, 0)
    is_broken, surcharge = (misses > 0) != (rows.kinds == OUTSIDE), 0
    if rows.conditions.any():
        is_broken &= sums(rows.is_condition() & ~counts, rows.starts) == 0
    if len(paying := np.flatnonzero(is_broken & (rows.kinds == PER_UNIT))):
        weights = formula.all_weights().take(rows.numbers[paying]).units(formula.places)
        for weight, miss, places in zip(weights, misses[paying].tolist(), rows.places[paying].tolist(), strict=True):
            surcharge += weight * miss // power_of_ten(places) - weight
    return rows.numbers[is_broken], surcharge
