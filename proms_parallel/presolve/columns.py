"""A plain formula as a matrix in which the bits of an integer are one column, as HiGHS solves that far sooner.

A bit is known by its numbers, which are twice those of the variable before it. That goes by hashes, since an error
only misleads HiGHS. Presolve saturates the rows, and so would hide it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.formula import FrozenFormula
from ..model.rows import sums
from .matrix import Matrix

MOST_COLUMNS = 0.9  # for each variable, up to which it pays
MOST_BITS = 30  # of a column, whose value HiGHS holds in a float


def may_have_integers(formula: FrozenFormula) -> bool:
    """A quick look. Its cost must be linear too."""
    if not (rows := formula.rows) or (np.diff(formula.starts)[~formula.is_hard()] > 1).any():
        return False
    is_next = np.diff(np.abs(formula.row_literals)) == 1
    return bool((is_next & (rows.coefficients[1:] == 2 * rows.coefficients[:-1])).any())


class IntegerColumns:
    """It has its matrix only if that pays."""

    def __init__(self, formula: FrozenFormula) -> None:
        assert formula.rows and formula.weights is not None
        is_hard, rows, variables = formula.is_hard(), formula.rows, np.arange(formula.variables)
        literals, widths = formula.select(is_hard)
        owners, places = np.repeat(np.arange(len(widths)), widths), np.abs(literals) - 1
        values, degrees = np.sign(literals).astype(np.int64), np.ones(len(widths), np.int64)
        values[: len(rows.coefficients)] *= rows.coefficients
        degrees[: len(rows.lower)] = rows.lower
        degrees += sums(np.minimum(values, 0), np.append(0, widths.cumsum()))

        (wishes, soft_widths), weights = formula.select(~is_hard), formula.weights[~is_hard]
        costs, prices = np.zeros(len(variables), np.int64), weights[soft_widths > 0]
        np.add.at(costs, np.abs(wishes) - 1, -np.sign(wishes) * prices)
        offset = int(weights.sum()) - int(prices[wishes < 0].sum())

        keys = costs.copy()
        np.add.at(keys, places, values * np.random.default_rng(0).integers(2**63, size=len(widths))[owners])
        is_higher = np.append(False, (keys[1:] == 2 * keys[:-1]) & (keys[1:] != 0))
        self._ranks = (variables - np.maximum.accumulate(variables * ~is_higher)) % MOST_BITS
        is_lowest = self._ranks == 0
        self._firsts, self._columns = np.flatnonzero(is_lowest), is_lowest.cumsum() - 1
        self.upper = self.point_of(np.ones(len(variables), np.bool_))
        self.pays = len(self._firsts) <= MOST_COLUMNS * len(variables)
        if not self.pays:
            return

        kept, width = is_lowest[places], len(self._firsts)
        cells, which = np.unique(owners[kept] * width + self._columns[places[kept]], return_inverse=True)
        np.add.at(entries := np.zeros(len(cells), np.int64), which, values[kept])  # a row may name a variable twice
        used, firsts = np.unique(cells // width, return_index=True)
        starts, columns = np.append(firsts, len(cells)).astype(np.int32), (cells % width).astype(np.int32)
        self.matrix = Matrix(starts, columns, entries, degrees[used], costs[is_lowest], offset)

    def point_of(self, values: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.add.reduceat(values.astype(np.int64) << self._ranks, self._firsts)

    def values_of(self, point: NDArray[Any]) -> NDArray[np.bool_]:
        return np.asarray(np.rint(point).astype(np.int64)[self._columns] >> self._ranks & 1 == 1)
