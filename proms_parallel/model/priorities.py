"""Priorities. Each level's weights are multiplied by more than all lower levels can differ, which gives one cost."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .formula import ANY_TOTAL, FrozenFormula, weigh
from .legend import Rank
from .rows import PER_UNIT, reach
from .weights import Weights, narrowest, power_of_ten

MOST_DIGITS = 4000  # of that cost, so that Python still prints it


def prioritized(formula: FrozenFormula, priorities: Mapping[int, int]) -> FrozenFormula:
    """`priorities` are by clause, and 0 for the others."""
    is_hard, weights, places = formula.is_hard(), formula.all_weights(), formula.places
    levels: dict[int, list[int]] = {}
    for clause in np.flatnonzero(~is_hard).tolist():
        levels.setdefault(priorities.get(clause, 0), []).append(clause)
    digits, ranks, spread = weights.digits.tolist(), [], 0
    for priority, clauses in sorted(levels.items()):
        units = weights.take(clauses).units(places)
        ranks.append(Rank(priority, multiplier := spread + 1, sum(one for one in units if one < 0)))
        for clause in clauses:
            digits[clause] *= multiplier
        sizes = map(_most_paid, [formula] * len(units), clauses, units) if formula.rows else units
        if (spread := spread + multiplier * sum(map(abs, sizes))) >= power_of_ten(MOST_DIGITS):
            raise InputError(f"the priorities together give a cost of over {MOST_DIGITS} digits, which is the limit")
    plain, exact = weigh(is_hard, Weights(narrowest(digits), weights.places), ANY_TOTAL)
    return replace(formula, weights=plain, exact=exact, ranks=tuple(ranks[::-1]))


def _most_paid(formula: FrozenFormula, clause: int, units: int) -> int:
    """A row that is paid by the unit counts twice, as the bits for what is missing can make up nearly that."""
    if not (row := formula.row(clause)) or row.kind != PER_UNIT:
        return units
    least, most = reach(row.coefficients)
    return 2 * units * (max(row.lower - least, 0) + max(most - row.upper, 0)) // power_of_ten(row.places)
