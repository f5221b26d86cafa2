"""Models that name their variables: on `v` lines, or listed with their values as MIP solvers write them."""

from __future__ import annotations

import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.integers import Integer
from ..model.weights import cost_text
from .names import name_text
from .text import quoted
from .tokens import exact_number

T = TypeVar("T")
TOLERANCE = Fraction(1, 10**4)  # of a step, within which a listed value counts as whole
# The line by which CBC, SCIP, Gurobi, MIPLIB and HiGHS say that a solution follows. It may list no value, if all are 0.
_HEADING = re.compile(
    rb"(?im)^\s*((optimal|stopped).*objective value|objective value:|# objective value|=obj=|# columns)"
)
_PAIR = re.compile(rb"(?m)^[ \t]*(\S+)[ \t]+(\S+)")
_NUMBERED_PAIR = re.compile(rb"(?m)^[ \t*]*\d+[ \t]+(\S+)[ \t]+(\S+)")  # as CBC has them


class OutOfRange(InputError):
    pass


def _by_spelling(by_name: dict[str, T]) -> dict[bytes, T]:
    """Stored files may have U+FFFD for the bytes of another code page. That spelling counts where it is clear."""
    keys = {name.encode("utf-8", "replace"): thing for name, thing in by_name.items()}
    blurred = {key: re.sub(rb"(\\x[89a-f].)+", "\ufffd".encode(), key) for key in keys if b"\\x" in key}
    counts = Counter(blurred.values())
    return {spelling: keys[key] for key, spelling in blurred.items() if counts[spelling] == 1} | keys


def _spelling(word: bytes) -> bytes:
    return re.sub("\ufffd+", "\ufffd", name_text(word)).encode() if re.search(rb"[^!-~]", word) else word


def by_names(
    lines: list[tuple[int, bytes]], formula: FrozenFormula, name: str, allows_others: bool
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], int] | None:
    """The values, which of them were given, and the number of variables named. None for a line of bits."""
    integers = _by_spelling({one.name: one for one in formula.integers if one.name})
    numbers = _by_spelling({formula.label(variable): variable for variable in range(1, formula.variables + 1)})
    words = [(number, word if word in numbers else _spelling(word)) for number, line in lines for word in line.split()]
    if all(not word.strip(b"01") for _, word in words) and not all(word in numbers for _, word in words):
        return None
    signs, count = bytearray(formula.variables + 1), 0  # 1 for true, 2 for false
    for number, word in words:
        is_false, (label, _, text) = word not in numbers and word[:1] in (b"-", b"~"), word.rpartition(b"=")
        if variable := numbers.get(word[is_false:], 0):
            literals = [-variable if is_false else variable]
        elif label in integers:
            literals = _literals(integers[label], exact_number(text), f"{name}: line {number}: {quoted(word)}")
        elif allows_others:
            literals = [0]
        else:
            raise InputError(f"{name}: line {number}: the formula has no variable {quoted(word[is_false:])}")
        count += len(literals)
        for literal in filter(None, literals):
            signs[abs(literal)] |= 1 + (literal < 0)
            if signs[abs(literal)] == 3:
                shown = quoted(formula.label(abs(literal)).encode())
                raise InputError(f"{name}: line {number}: variable {shown} is both true and false")
    found = np.frombuffer(signs, np.uint8)[1:]
    return found == 1, found != 0, count


def _literals(integer: Integer, value: Decimal | None, place: str) -> list[int]:
    step = integer._scaled(1)
    count = None if value is None else Fraction(value) / Fraction(step)
    if count is not None and abs(count - round(count)) <= TOLERANCE and integer.lower <= round(count) <= integer.upper:
        return integer._literals(round(count))
    kind = "whole number" if step == 1 else f"multiple of {cost_text(step)}"
    lower, upper = (cost_text(integer._scaled(end)) for end in (integer.lower, integer.upper))
    raise OutOfRange(f"{place} is no {kind} from {lower} to {upper}")


def as_listed(text: bytes, formula: FrozenFormula, name: str) -> bytes | None:
    """Lines of a name and a value, as the content of a `v` line. Those that are left out are 0."""
    if re.search(rb"(?im)^\s*(s\s+[a-z]|v\s+[-~a-z_])", text) and not _HEADING.search(text):
        return None
    hidden = {bit for one in formula.integers for bit in one.bits}
    variables = [variable for variable in range(1, formula.variables + 1) if variable not in hidden]
    words = {one: formula.label(one).encode() for one in variables}
    integers = [one.name.encode() for one in formula.integers if one.name]
    known = {word: word for word in [*words.values(), *integers]}
    known |= {own.encode(): words[one] for one, own in formula.variable_names.items() if one in words}
    is_by_cbc = re.match(rb"\s*[A-Z].* - objective value", text)
    pairs = (_NUMBERED_PAIR if is_by_cbc else _PAIR).findall(text.partition(b"# Rows")[0])
    values = {
        known[own]: word
        for label, word in pairs
        if (own := _spelling(label)) in known and exact_number(word) is not None
    }
    if not values and not _HEADING.search(text):
        return None
    listed = [b"%s=%s" % (word, values.get(word, b"0")) for word in integers]
    for word in words.values():
        value = Fraction(exact_number(values.get(word, b"0")) or 0)
        if min(abs(value), abs(value - 1)) > TOLERANCE:
            if not _HEADING.search(text) and len(values) == 1:  # it may be an `o` line, or a comment
                return None
            raise InputError(f"{name}: variable {quoted(word)} is {quoted(values[word])}, and not 0 or 1")
        listed.append(word if value > TOLERANCE else b"-" + word)
    return b" ".join(listed)
