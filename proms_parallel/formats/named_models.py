"""Models that name their variables: on `v` lines, or listed with their values as HiGHS, SCIP and Gurobi write them."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.integers import Integer
from .text import quoted
from .tokens import exact_number

TOLERANCE = 1e-4  # within which a listed value counts as whole


def _numbers(formula: FrozenFormula) -> dict[bytes, int]:
    return {formula.label(variable).encode(): variable for variable in range(1, formula.variables + 1)}


def by_names(
    lines: list[tuple[int, bytes]], formula: FrozenFormula, name: str, allows_others: bool
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], int] | None:
    """The values, which of them were given, and the number of words. None for a line of bits."""
    integers = {one.name.encode(): one for one in formula.integers if one.name}
    numbers, words = _numbers(formula), [(number, word) for number, line in lines for word in line.split()]
    words = [
        (number, bit) for number, word in words for bit in _as_bits(word, integers, formula, f"{name}: line {number}")
    ]
    if all(not word.strip(b"01") for _, word in words) and not all(word in numbers for _, word in words):
        return None
    signs = bytearray(formula.variables + 1)  # 1 for true, 2 for false
    for number, word in words:
        is_false = word not in numbers and word[:1] in (b"-", b"~")
        variable = numbers.get(word[is_false:], 0)
        if not variable and not allows_others:
            raise InputError(f"{name}: line {number}: the formula has no variable {quoted(word[is_false:])}")
        signs[variable] |= 1 + is_false
        if variable and signs[variable] == 3:
            raise InputError(f"{name}: line {number}: variable {quoted(word[is_false:])} is both true and false")
    found = np.frombuffer(signs, np.uint8)[1:]
    return found == 1, found != 0, len(words)


def _as_bits(word: bytes, integers: dict[bytes, Integer], formula: FrozenFormula, where: str) -> list[bytes]:
    """Of a word such as `loaves=110`; any other stays."""
    label, _, text = word.rpartition(b"=")
    if label not in integers:
        return [word]
    integer, value = integers[label], exact_number(text)
    if value is None or not integer.lower <= value <= integer.upper or value != int(value):
        raise InputError(f"{where}: {quoted(word)} is no whole number from {integer.lower} to {integer.upper}")
    return [b"-" * (bit < 0) + formula.label(abs(bit)).encode() for bit in integer._literals(int(value))]


def as_listed(text: bytes, formula: FrozenFormula) -> bytes | None:
    """Lines of a name and a value, as the content of a `v` line. Those that are left out are 0."""
    if re.search(rb"(?im)^\s*(s\s+[a-z]|v\s+[-~a-z_])", text):
        return None
    hidden = {bit for one in formula.integers for bit in one.bits}
    numbers = {label: number for label, number in _numbers(formula).items() if number not in hidden}
    integers, values = [one.name.encode() for one in formula.integers if one.name], dict[bytes, int]()
    known = {*numbers, *integers}
    for label, word in re.findall(rb"(?m)^[ \t]*(\S+)[ \t]+(\S+)", text.partition(b"# Rows")[0]):
        if label in known and (value := exact_number(word)) is not None:
            if (
                value.adjusted() > 300
                or abs(value - (whole := round(value))) > TOLERANCE
                or (label in numbers and whole >> 1)
            ):
                return None
            values[label] = whole
    words = [label if values.get(label) else b"-" + label for label in numbers]
    return b" ".join(words + [b"%s=%d" % (label, values.get(label, 0)) for label in integers]) if values else None
