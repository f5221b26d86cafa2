"""The numbers of a linear model. Each is read exactly, but a fraction of many digits is taken for a printed float.

Such a float, like 0.333333333333 for a third, is sure only to a unit of its twelfth digit. That unit is its doubt.
"""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.reading.numerals import NumberScanner
from ...model.weights import Weights, from_pairs, joined, power_of_ten, replaced, scanned, split_weight
from ..text import quoted
from ..tokens import exact_number, why_not_a_number
from .program import Endpoint, Exact, Terms

SURE_DIGITS, SURE_DIGITS_32 = 12, 7  # of a float, and of a float32
ENDLESS = 10**20  # from which a side or a bound counts as infinite
LARGEST = 10**309  # beyond every float
BLOCK = 1 << 14  # words at a time
_INFINITY = re.compile(rb"(?i)([-+]?)inf(inity)?")


class NotANumber(ValueError):
    def __init__(self, word: bytes, why: str) -> None:
        super().__init__(why)
        self.word = word


def _split(word: bytes) -> tuple[int, int]:
    if (number := exact_number(word.lower().replace(b"d", b"e"))) is None:  # Fortran writes 1D3
        raise NotANumber(word, why_not_a_number(word, "finite number" if _INFINITY.fullmatch(word) else "number"))
    try:
        if abs(number) >= LARGEST:
            raise ValueError("is over the limit of 10^309")
        return split_weight(number, any_size=True)
    except ValueError as error:
        raise NotANumber(word, f"{quoted(word)} {error}") from None


def coefficients(words: list[bytes]) -> Weights:
    """Raises NotANumber."""
    scanner, parts = NumberScanner(), [from_pairs([])]
    for first in range(0, len(words), BLOCK):
        block, long_ones = words[first : first + BLOCK], {}
        scanner.next_piece(len(text := b" ".join(block)))
        position = scanner.scan(text, 0)
        while position < len(text):
            word = block[scanner.count]
            long_ones[scanner.count] = _split(word)
            scanner.take(0, 0)
            position = scanner.scan(text, position + len(word))
        parts.append(replaced(scanned(scanner), long_ones) if long_ones else scanned(scanner))
    return joined(*parts)


@lru_cache(1024)
def limit(word: bytes) -> tuple[Endpoint, Endpoint]:
    """A side or a bound, which may be infinite, and its doubt. Raises NotANumber."""
    if word.isdigit() and len(word) < 20:
        return int(word), 0
    if found := _INFINITY.fullmatch(word):
        return -math.inf if found[1] == b"-" else math.inf, 0
    digits, places = _split(word)
    return as_fraction(digits, places), as_fraction(_doubt(digits, places), places)


def from_memory(number: Any, beside: float = 0.0) -> tuple[int, int, int]:
    """The digits, places and doubt of a number from Python. Raises ValueError.

    A float that was a float32, or a difference of larger floats, has zeros for its last bits, and is sure only to its
    lowest other bit. That counts up to a float32's precision of the number itself, or of one that it stands `beside`.
    """
    digits, places = split_weight(number, any_size=True)
    if not isinstance(number, float):
        is_short_float = isinstance(number, np.float32 | np.float16)
        return digits, places, _doubt(digits, places, SURE_DIGITS_32) if is_short_float else 0
    if (doubt := _doubt(digits, places)) and Decimal(number) != Decimal(str(number)):
        lowest_bit = Fraction(1, number.as_integer_ratio()[1])
        blur = min(4 * lowest_bit, Fraction(max(abs(number), beside)) / 2**22)
        doubt = max(doubt, math.ceil(blur * power_of_ten(places)))
    return digits, places, doubt


def as_fraction(digits: int, places: int) -> Exact:
    return Fraction(digits, power_of_ten(places)) if places and digits else digits


def _doubt(digits: int, places: int, sure_digits: int = SURE_DIGITS) -> int:
    surplus = len(str(abs(digits))) - sure_digits
    return power_of_ten(surplus) if places and surplus >= 0 else 0


def printed_terms(
    rows: NDArray[np.int32], columns: NDArray[np.int32], partners: NDArray[np.int32], numbers: Weights
) -> Terms:
    return Terms(rows, columns, partners, numbers, _doubts(numbers))


def _doubts(numbers: Weights) -> NDArray[Any]:
    if not numbers.finest:
        return np.zeros(len(numbers.digits), np.int8)
    if numbers.digits.dtype == object:
        return np.array(list(map(_doubt, numbers.digits.tolist(), numbers.places.tolist())), object)
    units = np.append(0, 10 ** np.arange(19 - SURE_DIGITS + 1))
    lengths = (10 ** np.arange(SURE_DIGITS - 1, 19)).searchsorted(np.abs(numbers.digits), "right")
    return np.where(numbers.places > 0, units[lengths], 0)


def halved(numbers: Weights, chosen: NDArray[np.bool_]) -> Weights:
    digits = numbers.digits.astype(object) if np.abs(numbers.digits).max(initial=0) > 10**18 else numbers.digits
    is_odd = chosen & (digits % 2 == 1)
    return Weights(np.where(is_odd, 5 * digits, np.where(chosen, digits // 2, digits)), numbers.places + is_odd)
