"""The terms of a program's general integers, as terms of their bits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.integers import Integer
from ...model.weights import Weights, narrowest
from .program import NO_COLUMN, Terms


class Expansion:
    """The bits are further columns, after the program's `count`."""

    def __init__(self, count: int, integers: Mapping[int, Integer]) -> None:
        self.variables: list[int] = []  # of those columns
        counts, columns, factors = list[int](), list[int](), list[int]()
        for column in [*range(count), NO_COLUMN] if integers else ():
            if integer := integers.get(column):
                first, has_constant = count + len(self.variables), bool(integer.lower)
                columns += [*range(first, first + len(integer.bits)), *[NO_COLUMN] * has_constant]
                factors += [*integer.bits.values(), *[integer.lower] * has_constant]
                self.variables += integer.bits
            else:
                columns.append(column)
                factors.append(1)
            counts.append(len(columns))
        self._ends = np.array(counts, np.intp)
        self._columns = np.array(columns, np.int32)
        self._factors = narrowest(factors)
        self._counts = np.diff(self._ends, prepend=0)

    def expand(self, terms: Terms) -> Terms:
        """The terms keep their order. A doubt grows with its term."""
        if not len(self._counts):
            return terms
        for _ in range(1 + bool((terms.partners != NO_COLUMN).any())):
            counts = self._counts[terms.columns]
            sources = np.repeat(np.arange(len(counts)), counts)
            parts = (self._ends[terms.columns] - counts.cumsum())[sources] + np.arange(len(sources))
            terms, factors = terms.take(sources), self._factors[parts]
            numbers = Weights(_times(terms.numbers.digits, factors), terms.numbers.places)
            doubts = _times(terms.doubts, abs(factors)) if terms.doubts.any() else terms.doubts
            terms = Terms(terms.rows, terms.partners, self._columns[parts], numbers, doubts)  # the other factor is next
        pair = terms.columns, terms.partners
        return terms._replace(columns=np.maximum(*pair), partners=np.minimum(*pair))


def _times(ones: NDArray[Any], others: NDArray[Any]) -> NDArray[Any]:
    if int(abs(ones).max(initial=0)) * int(abs(others).max(initial=0)) < 2**62 and object not in (
        ones.dtype,
        others.dtype,
    ):
        return np.asarray(ones.astype(np.int64) * others)
    return narrowest((ones.astype(object) * others).tolist())
