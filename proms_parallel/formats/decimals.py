"""The way back from the doubles that HiGHS has read to the decimals that the file has."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.weights import Weights, as_cost, difference, from_pairs, split_weight

_NUMBER = rb"(?<![^\s+\-<>=:\[])(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d{1,3})?"
SURE_DIGITS = 14  # that the sum of a few doubles keeps


class Decimals:
    def __init__(self, text: bytes) -> None:
        self.written: dict[float, Decimal] = {0.0: Decimal(0), 1.0: Decimal(1)}
        self.doubtful: dict[float, Decimal] = {}  # another decimal with the same double
        for token in set(re.findall(_NUMBER, text)):
            number = Decimal(token.lower().replace(b"d", b"e").decode())
            if self.written.setdefault(float(number), number) != number:
                self.doubtful[float(number)] = number

    def weights(self, values: NDArray[np.float64]) -> Weights:
        distinct, places = np.unique(values, return_inverse=True)
        return from_pairs([self.split(value) for value in distinct.tolist()]).take(places)

    def split(self, value: float) -> tuple[int, int]:
        try:
            return split_weight(self.exact(value), any_size=True)
        except ValueError as error:
            raise InputError(f"the number {value} {error}") from None

    def exact(self, value: float) -> Decimal:
        if abs(value) in self.doubtful:
            both = f"{self.written[abs(value)]} and {self.doubtful[abs(value)]}"
            raise ValueError(f"stands for both {both}, which HiGHS's reader cannot tell apart; OPB has no such limit")
        if abs(value) in self.written:
            return self.written[abs(value)].copy_sign(Decimal(value))
        # It is a sum, as of a term that is repeated.
        if not math.isfinite(value) or max(abs(value), self._largest) >= 10.0 ** (SURE_DIGITS - self._places):
            raise ValueError("comes from a sum that HiGHS's reader cannot do exactly; write each term once")
        return Decimal(f"{value:.{self._places}f}")

    def bounds(self, lower: float, upper: float) -> tuple[tuple[int, int] | None, tuple[int, int] | None]:
        """Of a row. In MPS one of them may be the other and a range."""
        if math.isfinite(width := upper - lower) and width:
            for known, other, sign in ((lower, upper, 1), (upper, lower, -1)):
                if abs(known) in self.written and abs(other) not in self.written:
                    step = self._sizes[np.abs(self._sizes - width).argmin()]
                    if known + sign * step == other:
                        own = self.split(known)
                        both = own, split_weight(difference(as_cost(*own), self.exact(-sign * step)), any_size=True)
                        return both if sign > 0 else both[::-1]
        return self.split(lower) if lower > -math.inf else None, self.split(upper) if upper < math.inf else None

    @cached_property
    def _sizes(self) -> NDArray[np.float64]:
        return np.array(list(self.written))

    @cached_property
    def _largest(self) -> float:
        return max(size for size in self.written if size < 1e20)  # from there up, bounds are infinite

    @cached_property
    def _places(self) -> int:
        return max(-min(int(number.normalize().as_tuple().exponent), 0) for number in self.written.values())
