"""The general integers of a program: the bounds that its rows imply, and their terms as terms of bits."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.integers import AtMost, Integer
from ...model.weights import Weights, narrowest
from .numbers import as_fraction, doubts
from .program import NO_COLUMN, OBJECTIVE, Limit, Program, Terms


def rows_with(program: Program, columns: list[int]) -> Iterator[AtMost]:
    """Each side of the linear rows that have one of the columns, as generous as its doubts allow."""
    terms = program.terms
    rows = np.setdiff1d(
        terms.rows[np.isin(terms.columns, columns)], [OBJECTIVE, *terms.rows[terms.partners != NO_COLUMN]]
    )
    terms = terms.take(np.isin(terms.rows, rows))
    sizes = defaultdict[int, dict[int, tuple[Limit, Limit]]](dict)
    listed = (array.tolist() for array in (terms.rows, terms.columns, *terms.numbers, doubts(terms.numbers)))
    for row, column, digits, places, doubt in zip(*listed, strict=True):
        low, high = sizes[row].get(column, (0, 0))
        sizes[row][column] = low + as_fraction(digits - doubt, places), high + as_fraction(digits + doubt, places)
    for row, own in sizes.items():
        (lower, upper), (below, above) = program.rows.sides[:, row].tolist(), program.rows.doubts[:, row].tolist()
        least, most = own.pop(NO_COLUMN, (0, 0))
        if abs(upper) < math.inf:
            yield AtMost(own, upper + above - least)
        if abs(lower) < math.inf:
            yield AtMost({column: (-high, -low) for column, (low, high) in own.items()}, most + below - lower)


class Expansion:
    """The bits are further columns, after the program's `count`."""

    def __init__(self, count: int, integers: Mapping[int, Integer]) -> None:
        self.variables: list[int] = []  # of those columns
        parts: list[list[tuple[int, int]]] = [[(column, 1)] for column in range(count)] if integers else []
        for column, integer in integers.items():
            parts[column] = list(enumerate(integer.bits.values(), count + len(self.variables)))
            parts[column] += [(NO_COLUMN, integer.lower)] * bool(integer.lower)
            self.variables += integer.bits
        parts += [[(NO_COLUMN, 1)]] * bool(integers)
        self._counts = np.array(list(map(len, parts)), np.intp)
        self._columns = np.array([column for own in parts for column, _ in own], np.int32)
        self._factors = np.array([factor for own in parts for _, factor in own], object)

    def expand(self, terms: Terms, own_doubts: NDArray[Any]) -> tuple[Terms, NDArray[Any]]:
        """The terms keep their order. A doubt grows with its term."""
        for _ in range(2 * bool(len(self._counts))):
            counts = self._counts[terms.columns]
            sources = np.repeat(np.arange(len(counts)), counts)
            parts = (self._counts.cumsum()[terms.columns] - counts.cumsum())[sources] + np.arange(len(sources))
            terms, factors = terms.take(sources), self._factors[parts]
            numbers = Weights(narrowest((terms.numbers.digits * factors).tolist()), terms.numbers.places)
            terms = Terms(terms.rows, terms.partners, self._columns[parts], numbers)  # the other factor is next
            own_doubts = narrowest((own_doubts[sources] * abs(factors)).tolist())
        if len(self._counts):
            pair = terms.columns, terms.partners
            terms = terms._replace(columns=np.maximum(*pair), partners=np.minimum(*pair))
        return terms, own_doubts
