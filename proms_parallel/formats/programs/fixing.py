"""What becomes of each column: a 0-1 variable, an integer, a constant, a name for a sum, or an error."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.integers import tighten
from ...model.rows import sums
from ..source import Source
from ..text import quoted
from .bits import rows_with
from .numbers import SURE_DIGITS, as_fraction, doubts
from .program import BINARY, CONTINUOUS, ENDLESS_BOUND, INTEGER, NO_COLUMN, OBJECTIVE, SEMI_CONTINUOUS, Limit, Program

_KINDS = {CONTINUOUS: "continuous", SEMI_CONTINUOUS: "semi-continuous"}


class Fates(NamedTuple):
    """A column that is in none of the last three is a variable."""

    bounds: NDArray[np.int8]  # of the variables, each -1 to 2, so that they may also leave no value
    constants: dict[int, int | Fraction]
    definitions: dict[int, int]  # the row that says which sum a column stands for
    integers: dict[int, tuple[int, int]]  # their bounds


def decide_fates(program: Program, source: Source) -> Fates:
    columns = program.columns
    # Most columns are plainly binary, and are spared the exact arithmetic below.
    is_plain = (columns.bounds[0] == 0) & (
        (columns.bounds[1] == 1) | (columns.kinds == BINARY) & (columns.bounds[1] > 1)
    )
    is_plain &= (columns.kinds == INTEGER) | (columns.kinds == BINARY)
    fates = Fates(np.repeat(np.array([[0], [1]], np.int8), len(is_plain), axis=1), {}, {}, {})
    judge = None if is_plain.all() else _Judge(program, fates, source)
    for column in np.flatnonzero(~is_plain).tolist():
        assert judge
        judge.decide(column)
        if not column % 1024:
            source.tick()
    if judge and judge.general:
        judge.bound_integers()
    return fates


class _Judge:
    def __init__(self, program: Program, fates: Fates, source: Source) -> None:
        self.program, self.fates, self.source = program, fates, source
        self.terms = terms = program.terms.take(program.terms.numbers.digits != 0)
        self.doubts = doubts(terms.numbers)
        self.by_column = np.argsort(terms.columns, kind="stable")
        self.starts = terms.columns[self.by_column].searchsorted(np.arange(len(program.columns.names) + 1))
        self.is_factor = np.zeros(len(self.starts), np.bool_)
        self.is_factor[terms.partners] = self.is_factor[terms.columns[terms.partners != NO_COLUMN]] = True
        self.by_row = np.argsort(terms.rows, kind="stable")
        self.row_starts = terms.rows[self.by_row].searchsorted(np.arange(len(program.rows.names) + 1))
        counts = (terms.columns != NO_COLUMN).astype(np.int8) + (terms.partners != NO_COLUMN)
        self.row_widths = sums(counts[self.by_row], self.row_starts)
        self.defining_rows: set[int] = set()
        self.general: dict[int, list[Limit]] = {}  # the integers, with their own bounds

    def decide(self, column: int) -> None:
        kind, fates = self.program.columns.kinds[column], self.fates
        lower, upper = (_as_bound(one) for one in self.program.columns.bounds[:, column])
        places = self.by_column[self.starts[column] : self.starts[column + 1]]
        rows = [row for row in self.terms.rows[places].tolist() if row != OBJECTIVE]
        is_whole, is_free = kind in (INTEGER, BINARY), (lower, upper) == (-math.inf, math.inf)
        if kind == BINARY:
            lower, upper = max(lower, 0), min(upper, 1)
        if is_whole:
            lower, upper = _whole(lower, upper)
        if not (is_whole and lower >= 0 and upper <= 1) and lower < upper:
            for row in (row for row in rows if self.row_widths[row] == 1):
                least, most = self._allowed_by(row, is_whole)
                lower, upper = max(lower, least), min(upper, most)
        is_unused = not len(places) and not self.is_factor[column]
        if kind == SEMI_CONTINUOUS:
            self._refuse(column, lower, upper)
        elif lower > upper or lower == math.inf or upper == -math.inf:
            fates.bounds[:, column] = 2, 1
        elif lower >= 0 and upper <= 1 and (is_whole or lower == upper in (0, 1)):
            fates.bounds[:, column] = int(lower), int(upper)
        elif lower == upper or is_unused:
            fates.constants[column] = Fraction(min(max(0, lower), upper))
        elif is_whole:
            self.general[column] = [lower, upper]
        elif kind == CONTINUOUS and is_free and len(rows) == 1 and self._can_define(rows[0], column):
            fates.definitions[column] = rows[0]
            self.defining_rows.add(rows[0])
            self.source.warn(f"the free variable {self._name(column)} is replaced by the sum that defines it")
        else:
            self._refuse(column, lower, upper)

    def bound_integers(self) -> None:
        fates, columns = self.fates, self.program.columns
        bounds: list[list[Limit]] = [[min(ends), max(ends)] for ends in fates.bounds.T.tolist()]
        given = self.general | {column: [value, value] for column, value in fates.constants.items()}
        for column, ends in (given | {column: [-math.inf, math.inf] for column in fates.definitions}).items():
            bounds[column] = list(ends)
        tighten(bounds, self.general, list(rows_with(self.program, list(self.general))))
        is_hopeless = any(bounds[column][0] > bounds[column][1] for column in self.general)
        for column in self.general:
            lower, upper = bounds[column]
            if is_hopeless:  # some row then has no solution within any bounds
                fates.bounds[:, column] = 2, 1
            elif lower == -math.inf or upper == math.inf:
                why = f"has no {'upper' if upper == math.inf else 'lower'} bound, given or implied by its rows"
                raise self.source.error(f"the integer {self._name(column)} {why}", columns.lines[column])
            else:
                fates.integers[column] = int(lower), int(upper)

    def _allowed_by(self, row: int, is_whole: bool) -> tuple[Limit, Limit]:
        """The values of the one variable of a row. A whole one gets the benefit of the row's doubts."""
        size, size_doubt = Fraction(0), Fraction(0)
        lower, upper = self.program.rows.sides[:, row].tolist()
        below, above = (self.program.rows.doubts[:, row] * is_whole).tolist()
        for place in self.by_row[self.row_starts[row] : self.row_starts[row + 1]].tolist():
            digits, places = int(self.terms.numbers.digits[place]), int(self.terms.numbers.places[place])
            number, doubt = as_fraction(digits, places), as_fraction(int(self.doubts[place]) * is_whole, places)
            if self.terms.columns[place] == NO_COLUMN:
                below, above = below + number + doubt, above - number + doubt
            else:
                size, size_doubt = size + number, size_doubt + doubt
        ends: list[Limit] = [
            side * (1 if size > 0 else -1) if abs(side) == math.inf else (side + shift) / factor
            for side, shift in ((lower, -below), (upper, above))
            for factor in (size - size_doubt, size + size_doubt)
        ]
        return _whole(min(ends), max(ends)) if is_whole and lower <= upper else (min(ends), max(ends))

    def _can_define(self, row: int, column: int) -> bool:
        lower, upper = self.program.rows.sides[:, row]
        return lower == upper and abs(lower) < math.inf and not self.is_factor[column] and row not in self.defining_rows

    def _name(self, column: int) -> str:
        return quoted(self.program.columns.names[column])

    def _refuse(self, column: int, lower: Limit, upper: Limit) -> None:
        columns = self.program.columns
        what = f"{_KINDS[columns.kinds[column]]}, from {_shown(lower)} to {_shown(upper)}"
        raise self.source.error(
            f"variable {self._name(column)} is {what}; all must be whole numbers", columns.lines[column]
        )


def _as_bound(bound: Limit) -> Limit:
    return bound if -ENDLESS_BOUND < bound < ENDLESS_BOUND else math.inf if bound > 0 else -math.inf


def _shown(bound: Limit) -> str:
    return f"{float(_as_bound(bound)):g}"


def _whole(lower: Limit, upper: Limit) -> tuple[Limit, Limit]:
    """The whole numbers within. A bound that is a printed float, such as 0.9999999999999, may be one of them."""
    hair = Fraction(1, 10**SURE_DIGITS)
    return (
        lower if isinstance(lower, int | float) else math.ceil(lower - hair),
        upper if isinstance(upper, int | float) else math.floor(upper + hair),
    )
