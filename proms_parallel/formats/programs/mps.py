"""The reader of MPS, free or fixed, with the sections that CPLEX and Gurobi add for objectives and products."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...model.weights import Weights, joined
from ..source import FormulaFile, Source
from .building import build
from .numbers import ENDLESS, halved, printed_terms
from .program import BINARY, INTEGER, NO_COLUMN, OBJECTIVE, SEMI_CONTINUOUS, Columns, ModelRows, Program, limits
from .tables import Fault, Section, Tables, whole_text, with_joined_names

UNKNOWN, SPARE = -2, -3  # in place of a row or a column; a spare row is a further N row, which demands nothing
REFUSED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "CSECTION": "cones",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "PWLNAM": "piecewise linear constraints",
    "PWLCON": "piecewise linear constraints",
    "SCENARIOS": "scenarios",
}
ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
PRODUCT_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
SECTIONS = {
    "NAME": 1000,  # the most further words on its line
    "ENDATA": 0,
    **dict.fromkeys(["OBJSENSE", "OBJSEN", "OBJNAME", "COLUMNS", "RHS", "RANGES", "BOUNDS"], 1),
    **dict.fromkeys([*ROW_SECTIONS, *PRODUCT_SECTIONS, *REFUSED], 1),
}
# For each type of bound: what it makes the lower and the upper one, where None leaves it, and the kind of its column.
GIVEN = math.nan
BOUND_TYPES = {
    b"LO": (GIVEN, None, 0),
    b"UP": (None, GIVEN, 0),
    b"FX": (GIVEN, GIVEN, 0),
    b"FR": (-math.inf, math.inf, 0),
    b"MI": (-math.inf, None, 0),
    b"PL": (None, math.inf, 0),
    b"BV": (None, None, BINARY),
    b"LI": (GIVEN, None, INTEGER),
    b"UI": (None, GIVEN, INTEGER),
    b"SC": (None, GIVEN, SEMI_CONTINUOUS),
    b"SI": (None, GIVEN, SEMI_CONTINUOUS),
}


def read_mps(source: Source) -> FormulaFile:
    pieces = whole_text(source)
    # PuLP gives the sense only in a comment.
    is_maximum = bool(re.match(rb"(?i)\s*(\*.*\s*){0,4}?\*SENSE:\s*max", b"".join(pieces[:2])[:4096]))
    try:
        program = _MpsReader(pieces, source, is_maximum).program()
    except Fault as fault:
        program = _read_as_fixed(pieces, source, is_maximum, fault)
    del pieces
    return build(program, source)


def _read_as_fixed(pieces: list[bytes], source: Source, is_maximum: bool, fault: Fault) -> Program:
    """Only where the free form fails. If both do, the one that got further names the fault."""
    try:
        if text := with_joined_names(pieces):
            return _MpsReader([text], source, is_maximum).program()
    except Fault as other:
        fault = max(fault, other, key=lambda one: one.line)
    raise source.error(fault.message, fault.line)


class _MpsReader:
    def __init__(self, pieces: Iterable[bytes], source: Source, is_maximum: bool) -> None:
        self.tables, self.source, self.is_maximum = Tables(pieces, source), source, is_maximum
        self.sections = self.tables.sections(SECTIONS)
        self.row_of, self.column_of = np.full((2, len(self.tables.spellings)), UNKNOWN, np.int32)
        self.terms: list[tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32], Weights]] = []

    def program(self) -> Program:
        self._check_sections()
        if senses := self._words_of("OBJSENSE", "OBJSEN"):
            self.is_maximum = self._is_maximum(*senses[-1])
        kinds, rows = self._rows()
        columns = self._columns()
        self._right_sides(kinds, rows)
        self._bounds(columns)
        for section in self.sections:
            if section.name in PRODUCT_SECTIONS:
                self._products(section)
        *indices, numbers = zip(*self.terms, strict=True)
        owners, firsts, seconds = map(np.concatenate, indices)
        terms = printed_terms(owners, firsts, seconds, joined(*numbers))
        return Program(
            columns, rows, terms.take(terms.rows != SPARE) if SPARE in terms.rows else terms, self.is_maximum
        )

    def _check_sections(self) -> None:
        for before, section in zip([None, *self.sections], self.sections, strict=False):
            if section.name in REFUSED and len(section.lines):
                raise Fault(
                    f"the section {section.name} is not supported: it holds {REFUSED[section.name]}", section.line
                )
            if before and before.name == "ENDATA":
                raise Fault("there is more after ENDATA", section.line)
        last = self.sections[-1] if self.sections else None
        if not last or last.name != "ENDATA":
            raise Fault("the file does not end with ENDATA; is it cut short?", self.tables.whole.lines.max(initial=1))
        if len(last.lines):
            raise Fault("there is more after ENDATA", last.lines[0])
        for section in self.sections:
            if section.name == "NAME" and len(section.lines) > (not section.arguments):
                raise Fault("this line is in no section; ROWS may be missing", section.lines[0])

    def _section(self, *names: str) -> Section:
        """All of these names, as one."""
        parts = [section for section in self.sections if section.name in names]
        if len(parts) == 1:
            return parts[0]
        fields = zip(*(part[3:] for part in [self.tables.whole.take(slice(0)), *parts]), strict=True)
        return Section(names[0], 1, [], *map(np.concatenate, fields))

    def _words_of(self, *names: str) -> list[tuple[int, int]]:
        """The one word of a section, on its own line or on the next, with the line's number."""
        found: list[tuple[int, int]] = []
        for section in (section for section in self.sections if section.name in names):
            words = [*section.arguments, *self.tables.field(section, 0).tolist()]
            if len(words) != 1 or section.counts.sum() > 1 or found:
                raise Fault(f"{section.name} must come once, and be followed by one word", section.line)
            found.append((words[0], section.line + (not section.arguments)))
        return found

    def _is_maximum(self, word: int, line: int) -> bool:
        if not (found := re.fullmatch(rb"(?i)(min|max)(imi[sz]e|imum)?", self.tables.spellings[word])):
            raise Fault(f"the sense {self.tables.quoted(word)} is not MIN or MAX", line)
        return found[1].lower() == b"max"

    def _require_counts(self, section: Section, counts: Iterable[int], form: str) -> None:
        def why(place: int) -> str:
            return f"a line of {section.name} is '{form}', but this one has {section.counts[place]} word(s)"

        section.refuse(np.logical_and.reduce([section.counts != count for count in counts]), why)

    def _known(self, section: Section, words: NDArray[np.int32], of: NDArray[np.int32]) -> NDArray[np.int32]:
        """The rows or the columns that some words name."""
        noun, place = ("row", "ROWS") if of is self.row_of else ("column", "COLUMNS")
        found = of.take(words)
        section.refuse(found == UNKNOWN, lambda at: f"the {noun} {self.tables.quoted(words[at])} is not in {place}")
        return found

    def _rows(self) -> tuple[NDArray[np.bytes_], ModelRows]:
        tables, section = self.tables, self._section(*ROW_SECTIONS)
        kinds, names = tables.keywords(tables.field(section, 0)), tables.field(section, 1)
        section.refuse((kinds == b"N") & (section.counts == 6), lambda _: "several objectives are not supported")
        self._require_counts(section, [2], "TYPE NAME")
        is_known = np.isin(kinds, [b"N", b"L", b"G", b"E"])
        section.refuse(~is_known, lambda at: f"the type of row {tables.quoted(names[at])} is not N, L, G or E")
        section.refuse(_is_repeated(names), lambda at: f"the row {tables.quoted(names[at])} is declared twice")
        is_row, objectives = kinds != b"N", names[kinds == b"N"].tolist()
        self.row_of[objectives], self.row_of[names[is_row]] = SPARE, np.arange(is_row.sum())
        for word, line in self._words_of("OBJNAME"):
            if word not in objectives:
                raise Fault(f"the objective {tables.quoted(word)} is no row of type N", line)
            objectives = [word]
        self.row_of[objectives[:1]] = OBJECTIVE
        spelled, count = tables.spellings[names[is_row]].tolist(), int(is_row.sum())
        return kinds[is_row], ModelRows(spelled, section.lines[is_row], limits(count), limits(count, 0, 0))

    def _pairs(self, section: Section) -> tuple[Section, NDArray[np.int32], NDArray[np.int32]]:
        """The one or two pairs of a row and a value at the end of each line, as lines of their own."""
        has_two = section.counts >= 4
        places = section.firsts + (section.counts & 1)
        if has_two.any():
            owners = np.repeat(np.arange(len(has_two)), 1 + has_two)
            section, places = section.take(owners), places[owners] + 2 * (np.diff(owners, prepend=-1) == 0)
        return section, self._known(section, self.tables.words[places], self.row_of), self.tables.words[places + 1]

    def _columns(self) -> Columns:
        tables, section = self.tables, self._section("COLUMNS")
        self._require_counts(section, [3, 5], "COLUMN ROW VALUE [ROW VALUE]")
        seconds = tables.field(section, 1)
        is_marker = (self.row_of == UNKNOWN).take(seconds)
        is_marker[is_marker] = np.isin(tables.keywords(seconds[is_marker]), [b"'MARKER'", b"MARKER", b'"MARKER"'])
        is_integer = np.zeros(len(is_marker), np.bool_)
        if is_marker.any():
            marks = np.strings.strip(tables.keywords(tables.field(section.take(is_marker), 2)), b"'\"")
            why = "a marker must be 'INTORG' or 'INTEND'; special ordered sets are not supported"
            section.take(is_marker).refuse(~np.isin(marks, [b"INTORG", b"INTEND"]), lambda _: why)
            is_integer = np.append(False, marks == b"INTORG")[is_marker.cumsum()][~is_marker]
            section = section.take(~is_marker)
        names = tables.words[section.firsts]
        firsts = np.flatnonzero(np.append(len(names) > 0, names[1:] != names[:-1]))
        firsts = firsts[~_is_repeated(names[firsts])]
        self.column_of[names[firsts]] = np.arange(len(firsts))
        pairs, rows, values = self._pairs(section)
        owners = tables.words[pairs.firsts]
        columns = self.column_of[owners]
        numbers = tables.coefficients(values, pairs.lines)
        keys = columns.astype(np.int64) << 32 | rows - SPARE
        if (is_twice := _is_repeated(keys)).any():  # SCIP fills up its lines with zeros
            is_twice = _is_repeated(np.where(numbers.digits == 0, ~np.arange(len(keys)), keys)) & (rows != SPARE)
        pairs.refuse(is_twice, lambda at: f"the column {tables.quoted(owners[at])} has two values in one row")
        self.terms.append((rows, columns, np.full_like(rows, NO_COLUMN), numbers))
        spelled = tables.spellings[names[firsts]].tolist()
        kinds = is_integer[firsts].astype(np.int8)
        return Columns(spelled, section.lines[firsts], kinds, limits(len(firsts), 0), limits(len(firsts), 0, 0))

    def _require_one_set(self, section: Section, names: NDArray[np.int32]) -> None:
        """Solvers differ in what they make of a second one."""
        first, quoted = names[(names != 0).argmax()] if len(names) else 0, self.tables.quoted

        def why(place: int) -> str:
            return f"{section.name} has a second set, {quoted(names[place])} after {quoted(first)}; keep only one"

        section.refuse((names != first) & (names != 0), why)

    def _values_of_rows(self, name: str) -> tuple[Section, NDArray[np.int32], NDArray[np.int32]]:
        section = self._section(name)
        self._require_counts(section, [2, 3, 4, 5], "SET ROW VALUE [ROW VALUE]")
        self._require_one_set(section, self.tables.field(section, 0) * (section.counts % 2).astype(np.int32))
        lacks_value = (section.counts % 2 == 0) & (self.row_of[self.tables.field(section, 0)] == UNKNOWN)
        lacks_value &= self.row_of[self.tables.field(section, 1)] != UNKNOWN
        section.refuse(lacks_value, lambda _: f"a value is missing: a line of {name} is 'SET ROW VALUE [ROW VALUE]'")
        pairs, rows, values = self._pairs(section)
        pairs.refuse(_is_repeated(rows) & (rows != SPARE), lambda _: f"a row has two values in {name}")
        return pairs, rows, values

    def _right_sides(self, kinds: NDArray[np.bytes_], given: ModelRows) -> None:
        tables, (pairs, rows, values) = self.tables, self._values_of_rows("RHS")
        digits, places = tables.coefficients(values[rows == OBJECTIVE], pairs.lines[rows == OBJECTIVE])
        nothing = np.full(len(digits), NO_COLUMN, np.int32)
        self.terms.append((rows[rows == OBJECTIVE], nothing, nothing, Weights(-digits, places)))
        right = limits(len(kinds), 0, 0)
        right[:, rows[rows >= 0]] = tables.limits(values, pairs.lines)[:, rows >= 0]
        for side, lacking in enumerate([b"L", b"G"]):
            given.sides[side, kinds != lacking], given.doubts[side] = right[0, kinds != lacking], right[1]
        pairs, rows, values = self._values_of_rows("RANGES")
        pairs.refuse(rows == OBJECTIVE, lambda _: "the objective cannot have a range")
        for row, (width, doubt) in zip(rows.tolist(), tables.limits(values, pairs.lines).T.tolist(), strict=True):
            if row != SPARE and abs(start := right[0, row]) < ENDLESS:
                side = int(kinds[row] == b"G" or (kinds[row] == b"E" and width > 0))
                step = abs(width) if side else -abs(width)
                given.sides[side, row] = step if abs(step) >= ENDLESS else start + step
                given.doubts[side, row] += doubt

    def _bounds(self, columns: Columns) -> None:
        tables, section = self.tables, self._section("BOUNDS")
        self._require_counts(section, [2, 3, 4], "TYPE SET COLUMN [VALUE]")
        words = tables.field(section, 0)
        types = tables.keywords(words)
        section.refuse(~np.isin(types, list(BOUND_TYPES)), lambda at: f"{tables.quoted(words[at])} is no type of bound")
        has_value = np.isin(types, [name for name, effects in BOUND_TYPES.items() if GIVEN in effects])
        # The set's name may be left out, and a type that needs no value may still have one.
        is_column = (
            self.column_of[tables.field(section, 1)] != UNKNOWN,
            self.column_of[tables.field(section, 2)] != UNKNOWN,
        )
        has_set = (section.counts == 4) | ((section.counts == 3) & (~is_column[0] | (is_column[1] & ~has_value)))
        self._require_one_set(section, tables.field(section, 1) * has_set)
        owners = self._known(section, tables.field(section, 1 + has_set), self.column_of)
        values = tables.field(section, 2 + has_set)
        section.refuse(
            has_value & (values == 0), lambda at: f"a bound of type {tables.quoted(words[at])} needs a value"
        )
        given, doubts = np.zeros((2, len(types)), object)
        given[has_value], doubts[has_value] = tables.limits(values[has_value], section.lines[has_value])
        news, is_set = limits(len(types)), np.zeros((2, len(types)), np.bool_)
        for name, (*effects, kind) in BOUND_TYPES.items():
            is_own = types == name
            columns.kinds[owners[is_own]] = np.maximum(columns.kinds[owners[is_own]], kind)
            for side, effect in enumerate(effects):
                if effect is not None:
                    news[side, is_own], is_set[side, is_own] = given[is_own] if effect is GIVEN else effect, True
        # As in CPLEX, an integer without any bound is binary, and a negative upper bound alone removes the lower one.
        has_bound = np.bincount(owners, minlength=len(columns.kinds)) > 0
        columns.kinds[~has_bound & (columns.kinds == INTEGER)] = BINARY
        columns.bounds[0, owners[is_set[1] & (news[1] < 0)]] = -math.inf
        for side in (0, 1):
            columns.bounds[side, owners[is_set[side]]] = news[side, is_set[side]]
            columns.doubts[side, owners[is_set[side]]] = doubts[is_set[side]]

    def _products(self, section: Section) -> None:
        """The objective has half of x'Qx, and a row all of it. QUADOBJ gives one triangle of Q, and QSECTION may."""
        tables, row = self.tables, OBJECTIVE
        if section.name in ("QSECTION", "QCMATRIX") and (section.arguments or section.name == "QCMATRIX"):
            row = self.row_of[section.arguments[0]] if section.arguments else UNKNOWN
            if row == UNKNOWN or (row == OBJECTIVE) != (section.name == "QSECTION"):
                raise Fault("QCMATRIX must name a row, and QSECTION the objective", section.line)
        self._require_counts(section, [3], "COLUMN COLUMN VALUE")
        one, other = (self._known(section, tables.field(section, place), self.column_of) for place in (0, 1))
        numbers, keys = tables.coefficients(tables.field(section, 2), section.lines), one.astype(np.int64) << 32 | other
        section.refuse(_is_repeated(keys), lambda _: f"a pair of columns is given twice in {section.name}")
        if row == OBJECTIVE:
            has_mirror = np.isin(other.astype(np.int64) << 32 | one, keys)
            why = "QMATRIX must list each pair of columns both ways; for one triangle, call it QUADOBJ"
            section.refuse(~has_mirror & (section.name == "QMATRIX"), lambda _: why)
            why = "QUADOBJ lists a pair both ways, which solvers read differently; call it QMATRIX, or keep one way"
            section.refuse(has_mirror & (one > other) & (section.name == "QUADOBJ"), lambda _: why)
            numbers = halved(numbers, has_mirror)
        self.terms.append((np.full_like(one, row), one, other, numbers))


def _is_repeated(keys: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Whether each has come before."""
    is_repeated = np.zeros(len(keys), np.bool_)
    if ((ordered := np.sort(keys))[1:] == ordered[:-1]).any():  # which is quicker to rule out than to place
        is_repeated[:] = True
        is_repeated[np.unique(keys, return_index=True)[1]] = False
    return is_repeated
