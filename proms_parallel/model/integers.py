"""Bounded integers, as binary numbers above their lower bounds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .rows import Row
from .weights import Cost, as_cost, checked_weight


@dataclass(frozen=True, eq=False)
class Integer:
    """A whole number of a Formula, from `new_integer`. Each is a key of its own, even if another has its range."""

    lower: int
    upper: int
    first: int  #: the variable of its lowest bit; the others follow
    name: str | None = None
    _step: tuple[int, int] = field(default=(1, 0), repr=False)  # the digits and places of what it counts

    @cached_property
    def bits(self) -> dict[int, int]:
        """What each of its variables adds to the lower bound."""
        return {self.first + place: 1 << place for place in range((self.upper - self.lower).bit_length())}

    def _bit_names(self) -> dict[int, str]:
        return {bit: f"{self.name}#{bit - self.first}" for bit in self.bits if self.name}

    def _limit(self) -> Row | None:
        """The row over its bits that keeps it within its range, if it needs one."""
        sizes = list(self.bits.values())
        return Row(sizes, 0, self.upper - self.lower) if sum(sizes) > self.upper - self.lower else None

    def _value(self, values: NDArray[np.bool_]) -> Cost:
        return self._scaled(self.lower + sum(size for bit, size in self.bits.items() if values[bit - 1]))

    def _scaled(self, count: int) -> Cost:
        """A continuous variable is an integer that counts steps."""
        return as_cost(count * self._step[0], self._step[1])

    def _literals(self, value: object) -> list[int]:
        digits, places = checked_weight(value, f"value of {self.name or 'an integer'}")
        count, rest = divmod(digits * 10 ** self._step[1], self._step[0] * 10**places)
        if rest:
            steps = "whole numbers" if self._step == (1, 0) else f"multiples of {self._scaled(1)}"
            raise InputError(f"{self.name or 'an integer'} takes {steps}, so cannot be {value}")
        if not self.lower <= count <= self.upper:
            lower, upper, value = map(self._scaled, (self.lower, self.upper, count))
            raise InputError(f"{self.name or 'an integer'} goes from {lower} to {upper}, so cannot be {value}")
        return [bit if count - self.lower & size else -bit for bit, size in self.bits.items()]
