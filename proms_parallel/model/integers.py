"""Bounded integers, as binary numbers above their lower bounds; and the bounds that rows imply."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .rows import Row

Limit: TypeAlias = int | Fraction | float  # a float only if it is infinite


@dataclass(frozen=True)
class Integer:
    """A whole number of a Formula, from `new_integer`."""

    lower: int
    upper: int
    first: int  #: the variable of its lowest bit; the others follow
    name: str | None = None

    @property
    def bits(self) -> dict[int, int]:
        """What each of its variables adds to the lower bound."""
        return {self.first + place: 1 << place for place in range((self.upper - self.lower).bit_length())}

    def _bit_names(self) -> dict[int, str]:
        return {bit: f"{self.name}#{bit - self.first}" for bit in self.bits if self.name}

    def _limit(self) -> Row | None:
        """The row over its bits that keeps it within its range, if it needs one."""
        sizes = list(self.bits.values())
        return Row(sizes, 0, self.upper - self.lower) if sum(sizes) > self.upper - self.lower else None

    def _value(self, values: NDArray[np.bool_]) -> int:
        return self.lower + sum(size for bit, size in self.bits.items() if values[bit - 1])

    def _literals(self, value: int) -> list[int]:
        if not self.lower <= value <= self.upper:
            raise InputError(
                f"{self.name or 'an integer'} goes from {self.lower} to {self.upper}, so cannot be {value}"
            )
        return [bit if value - self.lower & size else -bit for bit, size in self.bits.items()]


class AtMost(NamedTuple):
    """A sum of columns. Each coefficient comes as the least and the most that it may be."""

    terms: Mapping[int, tuple[Limit, Limit]]
    bound: Limit


def tighten(bounds: list[list[Limit]], whole: Collection[int], rows: Sequence[AtMost]) -> None:
    """Narrow the bounds of the whole columns by the rows. Only a bound that was infinite is passed on."""
    uses, waiting = defaultdict[int, list[int]](list), dict.fromkeys(range(len(rows)))
    for number, row in enumerate(rows):
        for column in row.terms:
            uses[column].append(number)
    while waiting:
        terms, bound = rows[waiting.popitem()[0]]
        least = {column: _least(sizes, bounds[column]) for column, sizes in terms.items()}
        endless = {column for column, part in least.items() if part == -math.inf}
        room = bound - sum(part for column, part in least.items() if column not in endless)
        for column in (endless or terms) if len(endless) < 2 else ():
            if column in whole and terms[column][0] * terms[column][1] > 0:
                ends = [Fraction(room + (0 if endless else least[column])) / size for size in terms[column]]
                side, old = int(terms[column][0] > 0), list(bounds[column])
                new = min(old[1], math.floor(max(ends))) if side else max(old[0], math.ceil(min(ends)))
                bounds[column][side] = new
                waiting |= dict.fromkeys(uses[column] if abs(old[side]) == math.inf else ())


def _least(sizes: tuple[Limit, Limit], ends: Sequence[Limit]) -> Limit:
    return min(
        end * (1 if size > 0 else -1) if abs(end) == math.inf and size else size and size * end
        for size in sizes
        for end in ends
    )
