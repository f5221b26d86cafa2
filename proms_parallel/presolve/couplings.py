"""The clauses of a dense quadratic formula, added up into one for each pair of variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.states.quadratic import MOST_VARIABLES
from ..model.formula import FrozenFormula

FEWEST_CLAUSES = 100_000
CELLS_A_CLAUSE = 4  # up to which going through the whole matrix pays
GROWTH = 4  # the most that a weight can add to the sum of the new ones, as a multiple of its size
BLOCK = 1 << 15  # clauses at a time, to keep the temporary arrays in the cache


class Couplings(NamedTuple):
    """The cost is the constant, the biases of the true variables, and the weights of the violated pairs."""

    constant: int
    biases: NDArray[np.int64]
    pairs: NDArray[np.int32]  # flat
    weights: NDArray[np.int64]  # above 0


def is_dense_quadratic(formula: FrozenFormula, widths: NDArray[np.int32]) -> bool:
    is_dense = len(formula) >= max(FEWEST_CLAUSES, formula.variables**2 // CELLS_A_CLAUSE)
    return is_dense and formula.variables <= MOST_VARIABLES and widths.max() == 2 and not formula.is_hard().any()


def couplings(formula: FrozenFormula, weights: NDArray[np.int64]) -> Couplings:
    """A literal is false by `idle + slope * x`, and a clause is violated by the product of those."""
    size, literals = formula.variables + 1, formula.literals
    matrix, biases, constant = np.zeros(size * size, np.int64), np.zeros(size, np.int64), 0
    for first in range(0, len(formula), BLOCK):
        starts, own = formula.starts[first : first + BLOCK + 1], weights[first : first + BLOCK]
        if (is_empty := starts[1:] == starts[:-1]).any():
            constant, own = constant + int(own[is_empty].sum()), own * ~is_empty
        # A unit counts as its literal twice.
        one, other = literals.take(starts[:-1], mode="clip"), literals.take(starts[1:] - 1)
        rows, columns, by_one = np.abs(one), np.abs(other), own * -np.sign(one)
        np.add.at(matrix, np.minimum(rows, columns) * size + np.maximum(rows, columns), by_one * -np.sign(other))
        np.add.at(biases, rows, by_one * (other > 0))
        np.add.at(biases, columns, (idle := own * (one > 0)) * -np.sign(other))
        constant += int(idle @ (other > 0))
    biases += matrix[:: size + 1]
    matrix[:: size + 1] = 0
    cells = np.flatnonzero(matrix)
    entries, pairs = matrix[cells], np.empty((len(cells), 2), np.int32)
    rows, columns = np.divmod(cells.astype(np.int32), np.int32(size))
    # With a negative entry q, q·x·y is q·x, and -q if x holds without y.
    np.add.at(biases, rows, np.minimum(entries, 0))
    pairs[:, 0], pairs[:, 1] = -rows, np.where(entries < 0, columns, -columns)
    return Couplings(constant, biases, pairs.ravel(), np.abs(entries))
