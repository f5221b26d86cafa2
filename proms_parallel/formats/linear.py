"""What the readers of linear models share: from rows and an objective to a formula."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.formula import FrozenFormula, assemble
from ..model.rows import LinearRows
from ..model.weights import Weights, joined, power_of_ten


class ObjectiveTerms(NamedTuple):
    """A term is a product of literals, which may be none."""

    literals: NDArray[np.int32]
    widths: NDArray[np.intp]
    coefficients: Weights
    is_maximum: bool


def scaled_up(numbers: Weights, places: NDArray[np.int16]) -> NDArray[Any]:
    """Each in units of its entry in `places`, which must be fine enough."""
    shifts = places - numbers.places
    if not (most := int(shifts.max(initial=0))):
        return numbers.digits
    fits = numbers.digits.dtype != object and int(np.abs(numbers.digits).max()) * power_of_ten(most) < 2**63 > 10**most
    powers = np.array([power_of_ten(exponent) for exponent in range(most + 1)], np.int64 if fits else object)
    return np.asarray(numbers.digits * powers[shifts])


def linear_formula(
    variables: int,
    literals: NDArray[np.int32],
    rows: LinearRows,
    is_hard: NDArray[np.bool_],
    weights: Weights,
    objective: ObjectiveTerms | None,
) -> FrozenFormula:
    """The rows keep their numbers. After them, each term is a clause that is violated when the term counts."""
    parts = [(literals, np.diff(rows.starts))]
    if objective:
        digits, places = objective.coefficients
        parts.append((-objective.literals, objective.widths))
        weights = joined(weights, Weights(-digits if objective.is_maximum else digits, places))
        is_hard = np.concatenate([is_hard, np.zeros(len(digits), np.bool_)])
    return replace(
        assemble(variables, parts, is_hard, weights),
        rows=rows if len(rows.numbers) else None,
        meaning=("value" if objective.is_maximum else "objective")
        if objective
        else "feasibility"
        if is_hard.all()
        else "cost",
    )
