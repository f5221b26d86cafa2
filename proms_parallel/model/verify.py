"""The independent checker. It works on the formula as it was read and shares no code with the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formula import HARD, Formula

BATCH = 1 << 15  # clauses at a time, to keep the temporary arrays in the cache


class Verdict(NamedTuple):
    cost: int
    violated_hard: int
    violated: NDArray[np.intp]  # the numbers of all violated clauses


def check(formula: Formula, values: NDArray[np.bool_]) -> Verdict:
    """Evaluate an assignment, in which values[0] belongs to variable 1."""
    # Negative literals index from the end.
    truth = np.concatenate([[False], values, ~values[::-1]])
    batches = [np.empty(0, np.intp)]
    for first in range(0, len(formula), BATCH):
        starts = formula._starts[first : first + BATCH + 1]
        true_before = np.zeros(starts[-1] - starts[0] + 1, np.int32)
        truth.take(formula._literals[starts[0] : starts[-1]]).cumsum(dtype=np.int32, out=true_before[1:])
        at_starts = true_before.take(starts - starts[0])
        batches.append(first + np.flatnonzero(at_starts[1:] == at_starts[:-1]))
    violated = np.concatenate(batches)
    if formula._weights is None:
        return Verdict(len(violated), 0, violated)
    weights = formula._weights[violated]
    hard = weights == HARD
    return Verdict(int(weights[~hard].sum()), int(hard.sum()), violated)
