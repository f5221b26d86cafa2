"""What becomes of each column: a 0-1 variable, an integer, a constant, a part of its row, or an error."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.weights import Weights, narrowest, split_weight
from ..source import Source
from ..text import quoted
from .bounds import Range, integer_ranges
from .grids import steps_of
from .numbers import ENDLESS, as_fraction
from .program import (
    BINARY,
    CONTINUOUS,
    INTEGER,
    NO_COLUMN,
    OBJECTIVE,
    SEMI_CONTINUOUS,
    Endpoint,
    Exact,
    Groups,
    Program,
    added,
    is_finite,
    scaled,
)

NOISE = Fraction(1, 10**9)  # a printed float below this share of its row's coefficients is a rounding error of 0


class Fates(NamedTuple):
    """A column that is no constant, definition or integer is a 0-1 variable."""

    bounds: NDArray[np.int8]  # of the variables, each -1 to 2, so that they may also leave no value
    constants: dict[int, tuple[Exact, Exact]]  # each with its doubt
    folded: dict[int, int]  # the constants that were slacks, and the row whose sides have taken in each
    definitions: dict[int, int]  # the row that says which sum a column stands for
    integers: dict[int, Range]
    steps: dict[int, tuple[int, int]]  # of the integers that were continuous, the digits and places of what they count


def decide_fates(program: Program, source: Source, room: int) -> tuple[Program, Fates]:
    """The program comes back without its slacks, and in terms of steps. See bounds.py for `room`."""
    columns = program.columns
    _open_endless_limits(program)
    _forgive_noise(program)
    # Most columns are plainly binary, and are spared the exact arithmetic below.
    is_plain = (columns.bounds[0] == 0) & (
        (columns.bounds[1] == 1) | (columns.kinds == BINARY) & (columns.bounds[1] > 1)
    )
    is_plain &= (columns.kinds == INTEGER) | (columns.kinds == BINARY)
    fates = Fates(np.repeat(np.array([[0], [1]], np.int8), len(is_plain), axis=1), {}, {}, {}, {}, {})
    if is_plain.all():
        return program, fates
    classifier = _Classifier(program := _with_slacks_folded(program, fates.folded), fates, source)
    for column in source.ticking(np.flatnonzero(~is_plain).tolist()):
        classifier.decide(column)
    program = classifier.with_steps()
    if classifier.general:
        ranges = integer_ranges(
            program, classifier.all_bounds(), [*classifier.general], fates.definitions, source, room
        )
        if ranges is None:
            fates.bounds[:, [*classifier.general]] = [[2], [1]]
        fates.integers.update(ranges or {})
    return program, fates


def _open_endless_limits(program: Program) -> None:
    """1e20 stands for infinity, except as the side of a row whose terms add up to as much within their bounds."""
    columns, rows, terms, _ = program
    is_endless = abs(columns.bounds) >= ENDLESS
    columns.bounds[is_endless] = np.where(columns.bounds[is_endless] > 0, math.inf, -math.inf)
    is_endless = abs(rows.sides) >= ENDLESS
    if (is_endless := is_endless & (abs(rows.sides) != math.inf)).any():
        ends = np.nan_to_num(abs(columns.bounds).astype(float), posinf=1)
        largest = np.append(ends.max(0, initial=1), 1)
        with np.errstate(over="ignore"):
            sizes = abs(terms.numbers.floats()) * largest[terms.columns] * largest[terms.partners]
        is_endless &= abs(rows.sides) > np.bincount(terms.rows + 1, sizes, len(rows.names) + 1)[1:]
        rows.sides[is_endless] = np.where(rows.sides[is_endless] > 0, math.inf, -math.inf)


def _forgive_noise(program: Program) -> None:
    """0.1 + 0.2 - 0.3 is printed as 5.55111512313e-17, in which no digit is sure."""
    terms, (_, _, sides, doubts, _), columns = program.terms, program.rows, program.columns
    if doubts.any():
        least = np.full(len(sides[0]) + 1, math.inf)  # the last is the objective's
        np.minimum.at(least, terms.rows, np.where(terms.numbers.digits == 0, math.inf, abs(terms.numbers.floats())))
        is_noise = (doubts != 0) & (abs(sides) < float(NOISE) * np.where(least == math.inf, 1.0, least)[:-1])
        doubts[is_noise] = np.maximum(doubts, abs(sides))[is_noise]
    if columns.doubts.any():
        columns.bounds[(columns.doubts != 0) & (abs(columns.bounds) < NOISE)] = 0


def _with_slacks_folded(program: Program, folded: dict[int, int]) -> Program:
    """A continuous column with no cost, in only one row, widens that row, as Gurobi, CPLEX and GLPK write a range."""
    columns, given, terms = program.columns, program.rows, program.terms
    counts, count = terms.numbers.digits != 0, len(columns.names)
    if not (columns.kinds == CONTINUOUS).any():
        return program
    uses = np.bincount(np.append(terms.columns[counts], terms.partners[counts]) + 1, minlength=count + 1)[1:]
    is_slack = np.append((columns.kinds == CONTINUOUS) & (uses == 1) & (columns.bounds[0] < columns.bounds[1]), False)
    widths = np.bincount(terms.rows[counts & (terms.columns != NO_COLUMN)] + 1, minlength=len(given.names) + 1)
    widths[np.array([OBJECTIVE, *given.penalties]) + 1] = 0
    places = np.flatnonzero(
        counts & is_slack[terms.columns] & (terms.partners == NO_COLUMN) & (widths[terms.rows + 1] > 1)
    )
    sides, doubts = given.sides.copy(), given.doubts.copy()
    slacks = terms.take(places)
    for row, column, digits, decimals, doubt in zip(
        *(each.tolist() for each in (*slacks[:2], *slacks.numbers, slacks.doubts)), strict=True
    ):
        folded[column], size = row, as_fraction(digits, decimals)
        for side in (0, 1):
            end = side if size < 0 else 1 - side
            sides[side, row] = added(sides[side, row], scaled(bound := columns.bounds[end, column], -size))
            if is_finite(bound):
                doubts[side, row] += abs(size) * columns.doubts[end, column] + abs(bound) * as_fraction(doubt, decimals)
    rest = terms.take(np.delete(np.arange(len(counts)), places))
    return program._replace(rows=given._replace(sides=sides, doubts=doubts), terms=rest)


class _Classifier:
    def __init__(self, program: Program, fates: Fates, source: Source) -> None:
        self.program, self.fates, self.source = program, fates, source
        self.terms = terms = program.terms.take(program.terms.numbers.digits != 0)
        columns, rows = len(program.columns.names), len(program.rows.names)
        self.by_column, self.by_row = Groups(terms.columns, columns), Groups(terms.rows, rows)
        self.is_factor = np.zeros(columns + 1, np.bool_)
        self.is_factor[terms.partners] = self.is_factor[terms.columns[terms.partners != NO_COLUMN]] = True
        counts = (terms.columns != NO_COLUMN).astype(np.int8) + (terms.partners != NO_COLUMN)
        is_alone = np.bincount(terms.rows + 1, counts, rows + 1)[1:] == 1
        self.bounding_rows = set(np.flatnonzero(is_alone).tolist()) - program.rows.penalties.keys()
        self.defining_rows: set[int] = set()
        self.general: dict[int, list[Endpoint]] = {}  # the integers, with their own bounds
        self.continuous: dict[int, list[Endpoint]] = {}

    def decide(self, column: int) -> None:
        columns, fates = self.program.columns, self.fates
        kind, places = columns.kinds[column], self.by_column[column]
        rows = [row for row in self.terms.rows[places].tolist() if row != OBJECTIVE]
        is_whole = kind in (INTEGER, BINARY)
        (lower, upper), (below, above) = columns.bounds[:, column].tolist(), columns.doubts[:, column].tolist()
        is_free = (lower, upper) == (-math.inf, math.inf)
        if kind == BINARY:
            lower, upper = max(lower, 0), min(upper, 1)
        if is_whole:
            (lower, upper), below, above = _whole(lower - below, upper + above), 0, 0
        if not (is_whole and lower >= 0 and upper <= 1) and lower < upper:
            for row in self.bounding_rows.intersection(rows):
                least, most, doubt = self._allowed_by(row)
                if is_whole:
                    (least, most), doubt = _whole(added(least, -doubt), added(most, doubt)), 0
                (lower, below), (upper, above) = max((lower, below), (least, doubt)), min((upper, above), (most, doubt))
        width, doubt = added(upper, -lower), below + above
        if kind == SEMI_CONTINUOUS:
            self._refuse(column, "semi-continuous", lower, upper)
        elif width < -doubt or lower == math.inf or upper == -math.inf:
            fates.bounds[:, column] = 2, 1
        elif lower >= 0 and upper <= 1 and (is_whole or lower == upper in (0, 1)):
            fates.bounds[:, column] = int(lower), int(upper)
        elif width <= doubt:
            fates.constants[column] = Fraction(lower), max(below, above)
        elif not len(places) and not self.is_factor[column]:
            fates.constants[column] = Fraction(min(max(0, lower), upper)), 0
        elif is_whole:
            self.general[column] = [lower, upper]
        elif self.is_factor[column]:
            self._refuse(column, "continuous and in a product", lower, upper)
        elif is_free and len(rows) == 1 and self._can_define(rows[0]):
            fates.definitions[column] = rows[0]
            self.defining_rows.add(rows[0])
        else:
            self.continuous[column] = [lower, upper]

    def with_steps(self) -> Program:
        """Each continuous column becomes an integer that counts steps, if some optimum allows that."""
        program, fates = self.program, self.fates
        if fates.definitions:
            others = f", and so are {len(fates.definitions) - 1} more" * (len(fates.definitions) > 1)
            name = quoted(program.columns.names[next(iter(fates.definitions))])
            self.source.warn(f"the free variable {name} is replaced by the sum that defines it{others}")
        if not self.continuous:
            return program
        constants = {column: value for column, (value, _) in fates.constants.items()}
        skipped = self.bounding_rows | self.defining_rows
        by_step = defaultdict[Fraction, list[int]](list)
        for column, (step, lower, upper) in steps_of(program, self.continuous, constants, skipped, self.source):
            if not step:
                self._refuse(column, "continuous", *self.continuous[column])
            self.general[column] = [*_whole(scaled(lower, 1 / step), scaled(upper, 1 / step))]
            by_step[step].append(column)
        digits, places = np.ones(len(program.columns.names) + 1, object), np.zeros(len(self.is_factor), np.int16)
        for step, columns in by_step.items():
            digits[columns], places[columns] = pair = split_weight(step)
            fates.steps.update(dict.fromkeys(columns, pair))
        terms = program.terms
        factors = digits[terms.columns]
        numbers = Weights(
            narrowest((terms.numbers.digits * factors).tolist()), terms.numbers.places + places[terms.columns]
        )
        return program._replace(
            terms=terms._replace(numbers=numbers, doubts=narrowest((terms.doubts * factors).tolist()))
        )

    def all_bounds(self) -> list[list[Endpoint]]:
        bounds: list[list[Endpoint]] = self.fates.bounds.T.tolist()
        for column, (value, doubt) in self.fates.constants.items():
            bounds[column] = [value - doubt, value + doubt]
        for column, ends in self.general.items():
            bounds[column] = ends
        return bounds

    def _allowed_by(self, row: int) -> tuple[Endpoint, Endpoint, Exact]:
        """The values of the one variable of a row, and by how much the row's doubts may move their ends."""
        terms, size, size_doubt = self.terms, Fraction(0), Fraction(0)
        (lower, upper), doubt = self.program.rows.sides[:, row].tolist(), max(self.program.rows.doubts[:, row])
        for place in self.by_row[row].tolist():
            places = int(terms.numbers.places[place])
            number = as_fraction(int(terms.numbers.digits[place]), places)
            own = as_fraction(int(terms.doubts[place]), places)
            if terms.columns[place] == NO_COLUMN:
                lower, upper, doubt = added(lower, -number), added(upper, -number), doubt + own
            else:
                size, size_doubt = Fraction(number), Fraction(own)
        ends = [scaled(side, 1 / Fraction(size)) for side in (lower, upper)][:: 1 if size > 0 else -1]
        largest = max((abs(Fraction(end)) for end in ends if is_finite(end)), default=0)
        return ends[0], ends[1], (doubt + size_doubt * largest) / (abs(size) - size_doubt)

    def _can_define(self, row: int) -> bool:
        lower, upper = self.program.rows.sides[:, row]
        return (
            lower == upper
            and is_finite(lower)
            and row not in self.defining_rows
            and row not in self.program.rows.penalties
        )

    def _refuse(self, column: int, kind: str, lower: Endpoint, upper: Endpoint) -> None:
        columns = self.program.columns
        ends = " to ".join(
            f"{float(end if -1e300 < end < 1e300 else scaled(math.inf, end > 0 or -1)):g}" for end in (lower, upper)
        )
        why = f"is {kind}, from {ends}; all must be whole numbers, or be made so by their rows"
        raise self.source.error(f"variable {quoted(columns.names[column])} {why}", columns.lines[column])


def _whole(lower: Endpoint, upper: Endpoint) -> tuple[Endpoint, Endpoint]:
    return math.ceil(lower) if is_finite(lower) else lower, math.floor(upper) if is_finite(upper) else upper
