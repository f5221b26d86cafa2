"""A plain formula as a matrix in which the bits of an integer are one column, as HiGHS solves that far sooner.

A bit is known by its numbers, which are twice those of another variable. That goes by hashes, since an error only
misleads HiGHS. Presolve saturates the rows, and so would hide it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.formula import FrozenFormula
from ...model.rows import sums
from ..matrix import Matrix

MOST_COLUMNS = 0.9  # for each variable, up to which it pays
MOST_BITS = 30  # of a column, whose value HiGHS holds in a float


def find_integers(formula: FrozenFormula) -> IntegerColumns | None:
    """If there are enough of them to pay, under a linear cost."""
    if not formula.rows or (np.diff(formula.starts)[~formula.is_hard()] > 1).any():
        return None
    columns = IntegerColumns(formula)
    return columns if len(columns.upper) <= MOST_COLUMNS * formula.variables else None


def _halves(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """For each variable the one with half its key, or -1. Those with equal keys are paired in their order."""
    order = np.argsort(keys, kind="stable")
    ordered, halves = keys[order], np.full(len(keys), -1)
    places = ordered.searchsorted(2 * ordered) + np.arange(len(keys)) - ordered.searchsorted(ordered)
    is_paired = (places < len(keys)) & (ordered.take(places, mode="clip") == 2 * ordered) & (ordered != 0)
    halves[order[places[is_paired]]] = order[is_paired]
    return halves


class IntegerColumns:
    def __init__(self, formula: FrozenFormula) -> None:
        assert formula.rows and formula.weights is not None
        is_hard, rows = formula.is_hard(), formula.rows
        literals, widths = formula.select(is_hard)
        self._owners, self._places = np.repeat(np.arange(len(widths)), widths), np.abs(literals) - 1
        self._values, self._degrees = np.sign(literals).astype(np.int64), np.ones(len(widths), np.int64)
        self._values[: len(rows.coefficients)] *= rows.coefficients
        self._degrees[: len(rows.lower)] = rows.lower
        self._degrees += sums(np.minimum(self._values, 0), np.append(0, widths.cumsum()))
        (wishes, soft_widths), weights = formula.select(~is_hard), formula.weights[~is_hard]
        self._costs, prices = np.zeros(formula.variables, np.int64), weights[soft_widths > 0]
        np.add.at(self._costs, np.abs(wishes) - 1, -np.sign(wishes) * prices)
        self._offset = int(weights.sum()) - int(prices[wishes < 0].sum())
        keys, salts = self._costs.copy(), np.random.default_rng(0).integers(2**63, size=len(widths))
        np.add.at(keys, self._places, self._values * salts[self._owners])
        halves, lowest = _halves(keys), np.arange(len(keys))
        self._ranks, is_done = np.zeros(len(keys), np.int64), halves < 0
        while len(next_bits := np.flatnonzero(~is_done & is_done[halves])):
            self._ranks[next_bits] = (self._ranks[halves[next_bits]] + 1) % MOST_BITS
            lowest[next_bits] = np.where(self._ranks[next_bits], lowest[halves[next_bits]], next_bits)
            is_done[next_bits] = True
        self._columns = ((self._ranks == 0).cumsum() - 1)[lowest]
        self.upper = self.point_of(np.ones(len(keys), np.bool_))

    def matrix(self) -> Matrix:
        is_lowest, width = self._ranks == 0, len(self.upper)
        kept = is_lowest[self._places]
        cells, which = np.unique(self._owners[kept] * width + self._columns[self._places[kept]], return_inverse=True)
        np.add.at(entries := np.zeros(len(cells), np.int64), which, self._values[kept])  # a row may repeat a variable
        used, firsts = np.unique(cells // width, return_index=True)
        starts, columns = np.append(firsts, len(cells)).astype(np.int32), (cells % width).astype(np.int32)
        return Matrix(starts, columns, entries, self._degrees[used], self._costs[is_lowest], self._offset)

    def point_of(self, values: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.bincount(self._columns, values.astype(np.int64) << self._ranks).astype(np.int64)

    def values_of(self, point: NDArray[Any]) -> NDArray[np.bool_]:
        return np.asarray(np.rint(point).astype(np.int64)[self._columns] >> self._ranks & 1 == 1)
