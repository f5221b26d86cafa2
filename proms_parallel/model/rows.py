"""A formula's linear rows, as they were given, in whole numbers of any size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .weights import power_of_ten

# A row's kinds. The sum of its true terms must lie within its bounds, pays for each unit outside, or must lie outside.
WITHIN, PER_UNIT, OUTSIDE = 0, 1, 2
ROOMY = 2.0**59  # sums below this stay within 64 bits through all that presolve does to them


class Row(NamedTuple):
    """Its numbers are in units of 10^-places. A bound that was not given is the least or the most of its sum."""

    coefficients: Sequence[int]  # one for each literal
    lower: int
    upper: int
    places: int = 0
    kind: int = WITHIN
    is_factor: Sequence[bool] = ()  # for each literal, whether it belongs to the product before it; or empty
    conditions: int = 0  # so many of its last literals, with the coefficient 0: it counts only if they all hold


class LinearRows(NamedTuple):
    """Many of them, as arrays. Those of numbers hold Python's integers if a sum might not fit."""

    numbers: NDArray[np.intp]  # among the formula's clauses, rising
    starts: NDArray[np.intp]  # in the next two
    coefficients: NDArray[Any]
    is_factor: NDArray[np.bool_]
    lower: NDArray[Any]
    upper: NDArray[Any]
    places: NDArray[np.int16]
    kinds: NDArray[np.int8]
    conditions: NDArray[np.int8 | np.intp]

    def find(self, number: int) -> Row | None:
        at = int(self.numbers.searchsorted(number))
        if at == len(self.numbers) or self.numbers[at] != number:
            return None
        own = slice(self.starts[at], self.starts[at + 1])
        fields = int(self.lower[at]), int(self.upper[at]), int(self.places[at]), int(self.kinds[at])
        return Row(self.coefficients[own].tolist(), *fields, self.is_factor[own].tolist(), int(self.conditions[at]))

    def is_condition(self) -> NDArray[np.bool_]:
        """For each literal."""
        return np.arange(self.starts[-1]) >= np.repeat(self.starts[1:] - self.conditions, np.diff(self.starts))


def sums(values: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any]:
    """Of each stretch, also an empty one. A running total may wrap round, which its differences undo."""
    running = np.zeros(len(values) + 1, object if values.dtype == object else np.int64)
    np.cumsum(values, dtype=running.dtype, out=running[1:])
    return np.asarray(np.diff(running[starts]))


def reach(coefficients: Sequence[int]) -> tuple[int, int]:
    return sum(one for one in coefficients if one < 0), sum(one for one in coefficients if one > 0)


def counting_row(width: int, relation: str, bound: int) -> Row:
    """Under <=, >= or =."""
    bound = min(max(bound, -1), width + 1)
    return Row([1] * width, 0 if relation == "<=" else bound, width if relation == ">=" else bound)


def scaled_row(terms: Sequence[tuple[int, int]], lower: tuple[int, int] | None, upper: tuple[int, int] | None) -> Row:
    """Of numbers that each come as digits and places."""
    places = max((own for _, own in [*terms, *filter(None, (lower, upper))]), default=0)

    def units(number: tuple[int, int]) -> int:
        return number[0] * power_of_ten(places - number[1]) if places else number[0]

    coefficients = list(map(units, terms))
    least, most = reach(coefficients)
    return Row(coefficients, units(lower) if lower else least, units(upper) if upper else most, places)


def with_bounds(row: Row, lower: tuple[int, int] | None, upper: tuple[int, int] | None) -> Row:
    scaled = scaled_row([(size, row.places) for size in row.coefficients], lower, upper)
    return scaled._replace(kind=row.kind, is_factor=row.is_factor, conditions=row.conditions)


def rewritten(rows: LinearRows, changed: Mapping[int, Row]) -> LinearRows:
    """With other numbers in some, which go by their numbers among the clauses."""
    coefficients, lower, upper = (array.astype(object) for array in (rows.coefficients, rows.lower, rows.upper))
    places = rows.places.copy()
    for at, row in zip(rows.numbers.searchsorted(list(changed)), changed.values(), strict=True):
        coefficients[rows.starts[at] : rows.starts[at + 1]], lower[at], upper[at], places[at] = row[:4]
    return narrowed(rows._replace(coefficients=coefficients, lower=lower, upper=upper, places=places))


def narrowed(rows: LinearRows) -> LinearRows:
    """With the type of numbers that its sums need."""
    numbers = rows.coefficients, rows.lower, rows.upper
    fits = all(array.min(initial=0) > -ROOMY and array.max(initial=0) < ROOMY for array in numbers)
    if fits:
        owners = np.repeat(np.arange(len(rows.numbers)), np.diff(rows.starts))
        fits = float(np.bincount(owners, np.abs(rows.coefficients).astype(np.float64)).max(initial=0)) < ROOMY
    coefficients, lower, upper = (array.astype(np.int64 if fits else object, copy=False) for array in numbers)
    return rows._replace(coefficients=coefficients, lower=lower, upper=upper)


def gathered(numbered: Sequence[tuple[int, Row]], earlier: LinearRows | None = None) -> LinearRows | None:
    """The rows with their numbers, after the earlier ones."""
    if not numbered:
        return earlier
    rows = [row for _, row in numbered]
    is_factor = chain.from_iterable(row.is_factor or [False] * len(row.coefficients) for row in rows)
    new = LinearRows(
        np.array([number for number, _ in numbered], np.intp),
        np.cumsum([0, *(len(row.coefficients) for row in rows)]),
        np.fromiter(chain.from_iterable(row.coefficients for row in rows), object),
        np.fromiter(is_factor, np.bool_),
        np.array([row.lower for row in rows], object),
        np.array([row.upper for row in rows], object),
        np.array([row.places for row in rows], np.int16),
        np.array([row.kind for row in rows], np.int8),
        np.array([row.conditions for row in rows], np.intp),
    )
    if earlier:
        later = narrowed(new)._replace(starts=new.starts[1:] + earlier.starts[-1])
        return LinearRows._make(np.concatenate([earlier[field], later[field]]) for field in range(len(later)))
    return narrowed(new)


def hard_rows(starts: NDArray[np.intp], coefficients: NDArray[Any], degrees: NDArray[Any]) -> LinearRows | None:
    """The first of a formula's clauses, as rows of positive coefficients that must each reach a degree."""
    count = len(degrees)
    plain = np.zeros(count, np.int16), np.zeros(count, np.int8), np.zeros(count, np.int8)
    is_factor, totals = np.zeros(len(coefficients), np.bool_), sums(coefficients, starts)
    return LinearRows(np.arange(count), starts, coefficients, is_factor, degrees, totals, *plain) if count else None
