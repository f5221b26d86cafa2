"""Derives a cut of the core's rounding in cutting planes, from the recipe that the core has kept.

Its knapsack is sum(w·t) <= q·d + r, over terms t >= 0 that are literals or the slacks of rows. Let y be the sum with
each w/d rounded down, or up if its rest exceeds r. If the cut failed, y would exceed q, and the knapsack overflow.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.cuts.rounding import STEPS, Recipe, rounded
from .proof import Proof
from .statement import at_least, literal_text

LazyConstraint: TypeAlias = Callable[[], int]  # gives a constraint's number, and proves it when it is first asked


def derive_cut(
    proof: Proof, recipe: Recipe, kept: NDArray[np.int32], names: list[int], rows: Sequence[LazyConstraint]
) -> int:
    """`kept` are the columns that the cut has in the end."""
    divisor, rest = int(recipe.divisor), int(recipe.capacity % recipe.divisor)
    span, steps = divisor - rest, min(divisor - rest, STEPS)
    given_up, raised, lowered = [], [], []
    for source, weight, is_complemented in recipe.terms:
        is_slack, part = source >= len(names), weight % divisor
        if part:
            term = rows[source - len(names)]() if is_slack else literal_text(names[source] * (1 - 2 * is_complemented))
            exact = weight // divisor * span + max(part - rest, 0)
            given_up += [(term, lost)] if (lost := exact * steps - rounded(weight, divisor, rest) * span) else []
            raised += [(term, divisor - part)] * (part > rest)
            lowered += [(term, part)] * (part <= rest and is_slack)

    def refute(negation: int) -> int:
        exact = proof.sum([(negation, span), *given_up], f"{steps} d")
        beyond = proof.sum([(exact, 1), *raised], f"{span} d")
        return proof.sum([(beyond, rest), (exact, 1), *lowered])

    cut = at_least([(names[column], value) for column, value in recipe.entries], recipe.degree)
    number, left = proof.by_contradiction(cut, refute), {names[column] for column in kept.tolist()}
    dropped = [(literal_text(-literal), size) for literal, size in cut.terms.items() if abs(literal) not in left]
    return proof.sum([(number, 1), *dropped], f"{recipe.last_divisor} d s")
