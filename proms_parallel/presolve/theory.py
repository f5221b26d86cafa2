"""Uniform random k-CNF: its thresholds, the first-moment bound, and a generator."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

# Exact for k = 2; from the cavity method above (Mertens, Mézard and Zecchina).
THRESHOLDS = {2: 1.0, 3: 4.267, 4: 9.931, 5: 21.117, 6: 43.37, 7: 87.79}


def threshold(width: int) -> float:
    """The ratio above which random formulas of this clause width stop being satisfiable."""
    if width < 2:
        return 0.5
    return THRESHOLDS.get(width) or math.ldexp(math.log(2), min(width, 900))


def first_moment_share(width: int, ratio: float) -> float:
    """The share of clauses that, as n grows, every assignment violates (Liu and de Melo); 0 if none."""
    chance = math.ldexp(1.0, -width)

    def expected_exponent(share: float) -> float:
        # Of 2^n assignments, 2^(n * this) are expected to violate that share.
        divergence = share * math.log2(share / chance) + (1 - share) * math.log2((1 - share) / (1 - chance))
        return 1 - ratio * divergence

    if ratio * chance <= math.log(2):
        return 0.0
    low, high = 0.0, chance
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if expected_exponent(middle) < 0 else (low, middle)
    return low


def random_clauses(width: int, variables: int, clauses: int, seed: int) -> Iterator[NDArray[np.int64]]:
    """Uniform clauses of distinct variables, as blocks of rows."""
    # The legacy generator, because numpy keeps its stream the same in every version.
    rng = np.random.RandomState(np.random.MT19937(seed))
    block = max(1, 200_000 // width)
    for first in range(0, clauses, block):
        rows = np.empty((min(block, clauses - first), width), np.int64)
        for column in range(width):  # Floyd's sampling, for all rows at once
            highest = variables - width + column + 1
            drawn = rng.randint(1, highest + 1, len(rows))
            rows[:, column] = np.where((rows[:, :column] == drawn[:, None]).any(axis=1), highest, drawn)
        shuffled = np.take_along_axis(rows, rng.random_sample(rows.shape).argsort(axis=1), axis=1)
        yield shuffled * (1 - 2 * rng.randint(0, 2, rows.shape))
