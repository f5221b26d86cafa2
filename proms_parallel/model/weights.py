"""Exact weights of any sign and any number of decimal places, and the costs that they add up to."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.reading.numerals import MAX_PLACES, NumberScanner
from ..errors import InputError
from .arrays import view

Cost: TypeAlias = int | Decimal  # an int wherever all weights are whole

TOTAL_LIMIT = 10**300  # the sizes of the weights must add up to less
OVER_TOTAL = "the weights add up to 10^300 or more, which is over the limit"
MAX_DIGITS = 100  # of a fraction
MAX_WHOLE_DIGITS = 4096
_EXACT = Context(prec=MAX_WHOLE_DIGITS + MAX_PLACES)
BLOCK = 1 << 13  # weights at a time, to keep the temporary arrays in the cache


class Weights(NamedTuple):
    """Weight k is digits[k] / 10^places[k]. The digits are Python's integers if one needs more than 63 bits."""

    digits: NDArray[Any]
    places: NDArray[np.int16]

    @property
    def finest(self) -> int:
        return int(self.places.max(initial=0))

    def take(self, chosen: Any) -> Weights:
        return Weights(self.digits[chosen], self.places[chosen])

    def signs(self) -> NDArray[np.int8]:
        return np.where(self.digits < 0, np.int8(-1), np.int8(1))

    def total(self, places: int, times: NDArray[Any] | None = None) -> int:
        """In units of 10^-places, which must be fine enough. `times` has a small factor for each."""
        if self.digits.dtype == object:
            return sum(map(operator.mul, self.units(places), repeat(1) if times is None else times.tolist()))
        # By halves, which cannot overflow.
        high, low = np.zeros((2, places + 1), np.int64)
        for block in self._blocks():
            digits, factors = self.digits[block], 1 if times is None else times[block]
            np.add.at(high, self.places[block], (digits >> 32) * factors)
            np.add.at(low, self.places[block], (digits & 0xFFFFFFFF) * factors)
        used: list[int] = np.flatnonzero(high | low).tolist()
        return sum(((int(high[own]) << 32) + int(low[own])) * power_of_ten(places - own) for own in used)

    def units(self, places: int) -> list[int]:
        pairs = zip(self.digits.tolist(), self.places.tolist(), strict=True)
        return [digits * power_of_ten(places - own) for digits, own in pairs]

    def floors(self, places: int) -> NDArray[np.int64]:
        """Weights from 0 up, rounded down to units of 10^-places, in which each must fit 63 bits."""
        finest = max(self.finest, places)
        if self.digits.dtype == object:
            return np.array([units // power_of_ten(finest - places) for units in self.units(finest)], np.int64)
        shifts = places - np.arange(finest + 1)
        factors = 10 ** np.clip(shifts, 0, 18) * (shifts >= -18)
        divisors, floors = 10 ** np.clip(-shifts, 0, 18), np.empty(len(self.digits), np.int64)
        for block in self._blocks():
            floors[block] = self.digits[block] * factors.take(self.places[block])
            if finest > places:
                floors[block] //= divisors.take(self.places[block])
        return floors

    def _blocks(self) -> Iterator[slice]:
        return (slice(first, first + BLOCK) for first in range(0, len(self.digits), BLOCK))

    def floats(self) -> NDArray[np.float64]:
        digits = self.digits.clip(-TOTAL_LIMIT, TOTAL_LIMIT) if self.digits.dtype == object else self.digits
        return np.asarray(digits.astype(np.float64) * 0.1 ** self.places.astype(np.float64))


def power_of_ten(exponent: int) -> int:
    return int(10**exponent)


def as_cost(units: int, places: int) -> Cost:
    """units / 10^places, exactly."""
    if not places:
        return units
    while places and not units % 10:
        units, places = units // 10, places - 1
    return Decimal(f"{units}e-{places}")


def as_units(cost: Cost, places: int) -> int:
    """Rounded down."""
    numerator, denominator = cost.as_integer_ratio()
    return numerator * power_of_ten(places) // denominator


def difference(higher: Cost, lower: Cost) -> Cost:
    """Exact, as Decimal's own is only up to 28 digits."""
    if isinstance(higher, int) and isinstance(lower, int):
        return higher - lower
    return _EXACT.normalize(_EXACT.subtract(higher, lower))


def cost_text(cost: Cost) -> str:
    return str(cost) if isinstance(cost, int) else f"{cost:f}"


def split_weight(weight: Any, any_size: bool = False) -> tuple[int, int]:
    """A number's digits and places. A float stands for the decimal that Python prints. Raises ValueError."""
    if type(weight) is not int and not isinstance(weight, Decimal):
        weight = _as_decimal(weight)
    if isinstance(weight, Decimal) and not weight.is_finite():
        raise ValueError("is not a finite number")
    if not any_size and not -TOTAL_LIMIT < weight < TOTAL_LIMIT:
        raise ValueError("is over the limit: the weights must add up to less than 10^300")
    if isinstance(weight, int) or not weight:
        return int(weight), 0
    if weight.adjusted() > MAX_WHOLE_DIGITS:
        raise ValueError(f"is over the limit of {MAX_WHOLE_DIGITS} digits")
    negative, figures, exponent = weight.as_tuple()
    text = "".join(map(str, figures)).rstrip("0")
    places = len(text) - len(figures) - int(exponent)
    if places > MAX_PLACES or (places > 0 and len(text) > MAX_DIGITS):
        raise ValueError(f"is over the limit of {MAX_DIGITS} digits and {MAX_PLACES} decimal places")
    return (-1 if negative else 1) * int(text) * power_of_ten(max(-places, 0)), max(places, 0)


def _as_decimal(number: Any) -> Cost:
    try:
        if isinstance(number, float | np.floating) and not (math.isfinite(number) and number == int(number)):
            return Decimal(str(number))
        if number == int(number):
            return int(number)
        numerator, denominator = number.as_integer_ratio()
    except (TypeError, ValueError, AttributeError):
        raise ValueError("is not a number") from None
    if power_of_ten(MAX_PLACES) % denominator:
        raise ValueError("has no exact decimal form; scale the weights, or give a float")
    return as_cost(numerator * power_of_ten(MAX_PLACES) // denominator, MAX_PLACES)


def checked_weight(weight: Any, what: str = "weight") -> tuple[int, int]:
    try:
        return split_weight(weight, any_size=what != "weight")
    except ValueError as error:
        shown = "2^200 or more" if isinstance(weight, int) and weight.bit_length() > 200 else repr(weight)[:60]
        raise InputError(f"{what} {shown} {error}") from None


def from_pairs(pairs: Sequence[tuple[int, int]]) -> Weights:
    return Weights(narrowest([digits for digits, _ in pairs]), np.array([places for _, places in pairs], np.int16))


def narrowest(numbers: list[int]) -> NDArray[Any]:
    fits = min(numbers, default=0) > -(2**63) and max(numbers, default=0) < 2**63
    return np.array(numbers, np.int64 if fits else object)


def replaced(weights: Weights, changes: dict[int, tuple[int, int]]) -> Weights:
    """A copy, with other digits and places at some indices."""
    news, indices = from_pairs(list(changes.values())), np.array(list(changes), np.intp)
    digits, places = weights.digits.astype(np.result_type(weights.digits, news.digits)), weights.places.copy()
    digits[indices], places[indices] = news.digits, news.places
    return Weights(digits, places)


def joined(*parts: Weights) -> Weights:
    return Weights(np.concatenate([part.digits for part in parts]), np.concatenate([part.places for part in parts]))


def whole_weights(numbers: NDArray[Any]) -> Weights:
    return Weights(numbers, np.zeros(len(numbers), np.int16))


def as_weights(numbers: list[Any] | NDArray[Any]) -> Weights:
    """Of a flat list or array of any kind of numbers."""
    if isinstance(numbers, list):
        kinds = set(map(type, numbers))
        if kinds <= {int} and (digits := narrowest(numbers)).dtype != object:
            return whole_weights(digits)
        numbers = np.array(numbers) if kinds <= {float, np.float64} else np.fromiter(numbers, object, len(numbers))
    if numbers.dtype.kind in "biuf" and (np.abs(numbers.astype(np.float64)) < 2**53).all():
        is_whole = numbers.dtype.kind != "f" or (numbers == np.rint(numbers)).all()
        return whole_weights(numbers.astype(np.int64)) if is_whole else _from_floats(numbers)
    return from_pairs([checked_weight(number) for number in numbers])


def _from_floats(numbers: NDArray[np.floating]) -> Weights:
    scanner, parts = NumberScanner(), []
    for first in range(0, len(numbers), 1 << 14):
        block = numbers[first : first + (1 << 14)]
        text = " ".join(map(str, block.tolist() if block.dtype == np.float64 else block)).encode()
        scanner.next_piece(len(text))
        if scanner.scan(text, 0) < len(text):  # floats of more than 64 bits
            parts.append(from_pairs([checked_weight(number) for number in block]))
        else:
            parts.append(scanned(scanner))
    return joined(*parts)


def scanned(scanner: NumberScanner) -> Weights:
    count = scanner.count
    return Weights(
        view(scanner.digits, np.int64)[:count].copy(), view(scanner.places, np.int32)[:count].astype(np.int16)
    )
