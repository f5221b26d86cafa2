"""A linear model as it was given, in exact numbers. Each has a doubt, by which it may be off: see numbers.py."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ...model.weights import Weights

Exact: TypeAlias = int | Fraction
Endpoint: TypeAlias = int | Fraction | float  # a float only if it is infinite

OBJECTIVE = -1  # in place of a row
NO_COLUMN = -1
CONTINUOUS, INTEGER, BINARY, SEMI_CONTINUOUS = range(4)  # a later kind overrules an earlier one


class Terms(NamedTuple):
    """Each is a number times its columns: none for a constant, and two for a product."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    partners: NDArray[np.int32]
    numbers: Weights
    doubts: NDArray[Any]  # in units of the number's last place

    def take(self, chosen: Any) -> Terms:
        rows, columns, partners, numbers, doubts = self
        return Terms(rows[chosen], columns[chosen], partners[chosen], numbers.take(chosen), doubts[chosen])


class Columns(NamedTuple):
    names: list[bytes]
    lines: NDArray[np.integer]  # where each is first named
    kinds: NDArray[np.int8]
    bounds: NDArray[np.object_]  # two rows of limits: the lower and the upper ones
    doubts: NDArray[np.object_]


class ModelRows(NamedTuple):
    names: list[bytes]  # empty for a row without one
    lines: NDArray[np.integer]
    sides: NDArray[np.object_]  # as the bounds of the columns
    doubts: NDArray[np.object_]
    penalties: Mapping[int, Exact] = {}  # a soft row that is missed by more than its doubt costs this for each unit


class Program(NamedTuple):
    columns: Columns
    rows: ModelRows
    terms: Terms
    is_maximum: bool


class Groups:
    """Finds the terms of one row or column in constant time."""

    def __init__(self, keys: NDArray[np.int32], count: int) -> None:
        self.order = np.argsort(keys, kind="stable")
        self._starts = keys[self.order].searchsorted(np.arange(count + 1)).tolist()

    def __getitem__(self, key: int) -> NDArray[np.intp]:
        return self.order[self._starts[key] : self._starts[key + 1]]


def limits(count: int, lower: Endpoint = -math.inf, upper: Endpoint = math.inf) -> NDArray[np.object_]:
    return np.repeat(np.array([[lower], [upper]], object), count, axis=1)


def is_finite(limit: Endpoint) -> bool:
    return not isinstance(limit, float)


def magnitude(number: Endpoint) -> Exact:
    """Of a finite one."""
    return cast(Exact, abs(number))


def scaled(limit: Endpoint, factor: Exact) -> Endpoint:
    """By a factor that is not 0. Python would turn that into a float beside an infinity, and it may not fit one."""
    return limit * (factor if is_finite(limit) else 1 if factor > 0 else -1)


def added(one: Endpoint, other: Endpoint) -> Endpoint:
    return one if not is_finite(one) else other if not is_finite(other) else one + other
