"""A program as its file states it, in exact numbers, before anything is asked of its variables."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.integers import Limit as Limit
from ...model.weights import Weights

OBJECTIVE = -1  # in place of a row
NO_COLUMN = -1
CONTINUOUS, INTEGER, BINARY, SEMI_CONTINUOUS = range(4)  # a later kind overrules an earlier one
ENDLESS_BOUND = 10**30  # from which a variable's bound counts as infinite


class Terms(NamedTuple):
    """Each is a number times its columns: none for a constant, and two for a product."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    partners: NDArray[np.int32]
    numbers: Weights

    def take(self, chosen: Any) -> Terms:
        return Terms(self.rows[chosen], self.columns[chosen], self.partners[chosen], self.numbers.take(chosen))


class Columns(NamedTuple):
    names: list[bytes]
    lines: NDArray[np.integer]  # where each is first named
    kinds: NDArray[np.int8]
    bounds: NDArray[np.object_]  # two rows of limits: the lower and the upper ones


class Rows(NamedTuple):
    names: list[bytes]  # empty for a row without one
    lines: NDArray[np.integer]
    sides: NDArray[np.object_]  # as the bounds of the columns
    doubts: NDArray[np.object_]  # by how much each side may be off; see numbers.py


class Program(NamedTuple):
    columns: Columns
    rows: Rows
    terms: Terms
    is_maximum: bool


def limits(count: int, lower: Limit = -math.inf, upper: Limit = math.inf) -> NDArray[np.object_]:
    return np.repeat(np.array([[lower], [upper]], object), count, axis=1)
