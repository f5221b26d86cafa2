"""The independent checker. It works on the formula as it was read and shares no code with the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formula import HARD, FrozenFormula
from .weights import Cost, as_cost

BATCH = 1 << 15  # clauses at a time, to keep the temporary arrays in the cache


class Verdict(NamedTuple):
    cost: Cost
    violated_hard: int
    violated: NDArray[np.intp]  # the numbers of all violated clauses


def check(formula: FrozenFormula, values: NDArray[np.bool_]) -> Verdict:
    """Evaluate an assignment, in which values[0] belongs to variable 1."""
    values = values[: formula.highest]
    truth = np.concatenate([[False], values, ~values[::-1]])  # negative literals index from the end
    batches = [np.empty(0, np.intp)]
    for first in range(0, len(formula), BATCH):
        starts = formula.starts[first : first + BATCH + 1]
        true_before = np.zeros(starts[-1] - starts[0] + 1, np.int32)
        truth.take(formula.literals[starts[0] : starts[-1]]).cumsum(dtype=np.int32, out=true_before[1:])
        counts = np.diff(true_before.take(starts - starts[0]))
        fails = counts == 0
        if formula.bounds:
            low, high = formula.bound_rows[:, 0].searchsorted([first, first + BATCH])
            numbers, fewest, most = formula.bound_rows[low:high].T
            fails[numbers - first] = (counts[numbers - first] < fewest) | (counts[numbers - first] > most)
        batches.append(first + np.flatnonzero(fails))
    violated = np.concatenate(batches)
    if formula.weights is None:
        return Verdict(len(violated), 0, violated)
    weights = formula.weights[violated]
    hard = weights == HARD
    total = formula.exact.take(violated).total(formula.places) if formula.exact else int(weights[~hard].sum())
    return Verdict(as_cost(total, formula.places), int(hard.sum()), violated)
