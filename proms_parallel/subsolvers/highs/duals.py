"""Exact bounds from inexact multipliers (Neumaier and Shcherbina).

For any y >= 0, a solution costs at least y·degrees + (costs - y·A)·x. So y is rounded, and the rest is in integers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...presolve.matrix import Matrix

FEWEST_BITS, MOST_BITS = 20, 40  # after the point


class DualBound(NamedTuple):
    value: int
    flipped: NDArray[np.int64]  # the bound if a column takes its dearer value; negative if that is 0


def dual_bound(matrix: Matrix, multipliers: NDArray[np.float64]) -> DualBound:
    y, owners = np.where(np.isfinite(multipliers), np.maximum(multipliers, 0.0), 0.0), matrix.owners
    sizes = matrix.row_sums(np.abs(matrix.values).astype(float)) + np.abs(matrix.degrees)
    total = float(np.abs(matrix.costs).sum(dtype=float) + (y + 1) @ sizes) + abs(matrix.offset) + 1
    bits = min(60 - math.ceil(math.log2(total)), MOST_BITS)
    if bits >= FEWEST_BITS + math.log2(max(sizes.max(initial=1), 1)) / 2:
        whole = np.rint(y * 2.0**bits).astype(np.int64)
    else:  # Python's integers
        bits = MOST_BITS + int(sizes.max(initial=1)).bit_length()
        whole = np.array([int(one) for one in (y * 2.0**bits).tolist()], object)
    reduced, used = matrix.costs.astype(whole.dtype) << bits, y[owners] > 0
    np.subtract.at(reduced, matrix.columns[used], whole[owners[used]] * matrix.values[used])
    least = (matrix.offset << bits) + int((whole * matrix.degrees).sum()) + int(np.minimum(reduced, 0).sum())
    flipped = np.clip(-(-(least + np.abs(reduced)) >> bits), 0, 2**63 - 1).astype(np.int64)
    return DualBound(-(-least >> bits), np.where(reduced < 0, -flipped, flipped))


def refutes(matrix: Matrix, ray: NDArray[np.float64]) -> bool:
    """Whether the rows, added up in these proportions, give one that cannot hold."""
    free = matrix._replace(costs=np.zeros_like(matrix.costs), offset=0)
    return dual_bound(free, ray / (np.abs(ray).max(initial=0.0) or 1.0)).value > 0
