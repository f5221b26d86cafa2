"""Exact bounds from inexact multipliers (Neumaier and Shcherbina).

For any y >= 0, a solution costs at least y·degrees + (costs - y·A)·x. So y is rounded, and the rest is in integers.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ...core.cuts.sums import MOST_BITS, Sums
from ...model.arrays import view
from ...parameters import Tolerance
from ...presolve.matrix import Matrix

DOUBT: Tolerance = 0.1  # that rounding the multipliers may cost
LARGEST_MULTIPLIER: Tolerance = 1e100


class DualBound(NamedTuple):
    """In units of 2^-bits."""

    least: int
    reduced: NDArray[Any]  # what an open column adds with its dearer value; negative if that is 0
    bits: int
    multipliers: NDArray[np.float64]
    has_costs: bool

    def whole_multipliers(self) -> dict[int, int]:
        """By row."""
        return _rounded(self.multipliers, self.bits)

    @property
    def value(self) -> int:
        return -(-self.least >> self.bits)

    def flipped(self) -> NDArray[np.int64]:
        """The bound if a column takes its dearer value; negative if that is 0."""
        whole, part = divmod(-self.least, 1 << self.bits)
        rises = -((part - np.abs(self.reduced)) >> self.bits)
        bounds: NDArray[np.int64] = np.clip(rises.astype(object) - whole, 0, 2**63 - 1).astype(np.int64)
        return np.where(self.reduced < 0, -bounds, bounds)

    def fixed_below(self, cost: int) -> NDArray[np.intp]:
        """The columns that have their cheaper value in every cheaper solution."""
        room = max((cost - 1 << self.bits) - self.least, 0)
        return np.flatnonzero(np.abs(self.reduced) > (room if self.reduced.dtype == object else min(room, 2**63 - 1)))


class Duals:
    """Of one matrix, between bounds on its columns that the caller may change."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, width = matrix, len(matrix.costs)
        self.lower, self.upper = np.zeros(width, np.int32), np.ones(width, np.int32)
        self.latest: DualBound | None = None
        self.sums = Sums(*matrix.for_core(), width)

    def bound(self, multipliers: NDArray[np.float64], doubt: float = DOUBT) -> DualBound:
        """Rounding may cost about `doubt`."""
        self.latest = self._bound(True, multipliers, doubt)
        return self.latest

    def refutes(self, ray: NDArray[np.float64]) -> bool:
        """Whether the rows, added up in these proportions, give one that cannot hold."""
        ray = np.nan_to_num(ray)
        self.latest = self._bound(False, ray / (np.abs(ray).max(initial=0.0) or 1.0), DOUBT**2)
        return self.latest.least > 0

    def _bound(self, has_costs: bool, y: NDArray[np.float64], doubt: float) -> DualBound:
        sums, matrix = self.sums, self.matrix
        costs, offset = (matrix.costs, matrix.offset) if has_costs else (np.zeros_like(matrix.costs), 0)
        fits = sums.bound(vec[i64](costs), vec[float](y), vec[i32](self.lower), vec[i32](self.upper))
        if fits and sums.doubt <= doubt:
            bits = int(sums.bits)
            return DualBound(
                int(sums.least) + (offset << bits), view(sums.reduced, np.int64).copy(), bits, y, has_costs
            )
        # The same in Python's integers.
        y, owners = np.nan_to_num(y).clip(0.0, LARGEST_MULTIPLIER), matrix.owners
        bits = MOST_BITS + int(np.abs(matrix.values).max(initial=1)).bit_length()
        whole, rounded = np.zeros(len(y), object), _rounded(y, bits)
        whole[list(rounded)] = list(rounded.values())
        reduced, used = costs.astype(object) << bits, y[owners] > 0
        np.subtract.at(reduced, matrix.columns[used], whole[owners[used]] * matrix.values[used])
        cheapest = np.where(reduced < 0, self.upper, self.lower)
        least = (offset << bits) + int((whole * matrix.degrees).sum()) + int((reduced * cheapest).sum())
        return DualBound(least, reduced * (self.upper - self.lower), bits, y, has_costs)


def _rounded(multipliers: NDArray[np.float64], bits: int) -> dict[int, int]:
    """As the core rounds them, and without those that become 0."""
    scaled = multipliers * 2.0**bits
    rows = np.flatnonzero(scaled >= 0.5)
    return dict(zip(rows.tolist(), map(int, (scaled[rows] + 0.5).tolist()), strict=True))
