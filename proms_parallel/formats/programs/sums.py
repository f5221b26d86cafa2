"""Rows as dicts of exact numbers, for the reasoning that goes column by column."""

from __future__ import annotations

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..source import Source
from .numbers import as_fraction
from .program import NO_COLUMN, Exact, Program

Monomial: TypeAlias = int | tuple[int, int]  # a column, which is NO_COLUMN for a constant, or the two of a product
Polynomial: TypeAlias = dict[Monomial, tuple[Exact, Exact]]  # the least and the most that each coefficient may be


def rows_with(program: Program, columns: list[int]) -> NDArray[np.bool_]:
    """For each row, and last for the objective, whether it has one of the columns."""
    terms, has_one = program.terms, np.zeros(len(program.rows.names) + 1, np.bool_)
    has_one[terms.rows[np.isin(terms.columns, columns) | np.isin(terms.partners, columns)]] = True
    return has_one


def sums_of(program: Program, is_wanted: NDArray[np.bool_], source: Source) -> dict[int, Polynomial]:
    """By row, in the order of their first terms."""
    terms, sums = program.terms.take(is_wanted[program.terms.rows]), defaultdict[int, Polynomial](dict)
    listed = (array.tolist() for array in (*terms[:3], *terms.numbers, terms.doubts))
    for row, column, partner, digits, places, doubt in source.ticking(zip(*listed, strict=True)):
        key = column if partner == NO_COLUMN else (column, partner)
        low, high = (
            (as_fraction(digits - doubt, places), as_fraction(digits + doubt, places)) if places else (digits, digits)
        )
        if known := sums[row].get(key):
            low, high = low + known[0], high + known[1]
        sums[row][key] = low, high
    return sums


def middle(sizes: tuple[Exact, Exact]) -> Exact:
    """The number as it was written."""
    low, high = sizes
    return low if low == high else (low + high) / 2  # type: ignore[return-value]
