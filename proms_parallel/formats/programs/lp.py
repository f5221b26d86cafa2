"""The reader of the LP format of CPLEX and Gurobi, which PuLP, Pyomo, OR-Tools and JuMP write too.

Keywords are not reserved: a word begins a section only where no variable or label of that name can be meant.
"""

from __future__ import annotations

import math
import re
from array import array

import numpy as np

from ...errors import InputError
from ..source import FormulaFile, Source
from ..text import MAX_TOKEN, quoted
from ..tokens import number_fault, token_at
from .building import build
from .numbers import NotANumber, coefficients, halved, limit, printed_terms
from .program import (
    BINARY,
    INTEGER,
    NO_COLUMN,
    OBJECTIVE,
    SEMI_CONTINUOUS,
    Columns,
    Endpoint,
    ModelRows,
    Program,
    limits,
)
from .tables import whole_text

_LETTER = rb"[^\s+\-*^<>=:\[\]]"
_NAME = rb"(?![\d.,;]|\xe2[\x80\x88\x89])%s++(?:\[[^\s\[\]]*+\]%s*+)*+" % (_LETTER, _LETTER)  # as x, x(1) or x[1,2]
_NUMBER = rb"(?>(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)(?![.,])"
_SIGNS = rb"\s*+((?:[-+]\s*+)*+)"
_SECTIONS = {
    "rows": rb"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints(?:[ \t]+\d(?=[ \t]*\n))?|user\s+cuts",
    "bounds": rb"bounds?",
    "refused": rb"sos[12]?|general\s+constraints?|gen\s+cons|gencons|g\.c\.|pwl(?:obj)?|scenario",
    "binary": rb"binary|binaries|bin",
    "integer": rb"generals?|gen|integers?|int",
    "semi": rb"semi-continuous|semi-integers?|semis?",
    "end": rb"end",
    "sense": rb"(?:min|max)(?:imi[sz]e|imum)?",
}
_KINDS = {"binary": BINARY, "integer": INTEGER, "semi": SEMI_CONTINUOUS}
_RELATIONS = {
    b"<": (False, True),
    b">": (True, False),
    b"=": (True, True),
}  # whether it sets a lower and an upper limit

_KEYWORD = re.compile(
    rb"(?i)\s*+(?:%s)(?![^\s+\-\[])(?![ \t]*+:)"
    % b"|".join(b"(?P<%s>%s)" % (name.encode(), pattern) for name, pattern in _SECTIONS.items())
)
_GOES_ON = re.compile(rb"(?i)[ \t]*+(?:[-+<>=*^]|free\b)")  # after a variable that is named like a section
_LABEL = re.compile(rb"\s*+([^\s:<>=]++)\s*+:")
_TERM = re.compile(rb"%s(?:(%s)(\s*+)(?:\*\s*+)?)?(%s)?" % (_SIGNS, _NUMBER, _NAME))
_PARTNER = re.compile(rb"\s*+(?:\*\s*+(%s)|\^\s*+2(?:\.0*)?(?![\d.]))" % _NAME)
_CLOSING = re.compile(rb"\s*+\](\s*+/\s*+2(?:\.0*)?(?![\d.]))?")
_RELATION = re.compile(rb"\s*+(?:=?([<>])=?|(=)=?)")
_LIMIT = re.compile(rb"(?i)%s(%s|inf(?:inity)?)(?!%s)" % (_SIGNS, _NUMBER, _LETTER))
_VARIABLE = re.compile(rb"\s*+(%s)" % _NAME)
_FREE = re.compile(rb"(?i)\s++free(?!\S)")
_LINE_END = re.compile(rb"[ \t]*+\n")
_BLANKS = re.compile(rb"\s*+")
_NOTHING = re.compile(rb"\s*+\Z")
_INDICATOR = re.compile(rb"[ \t]*+(?:->|<-)")


def read_lp(source: Source) -> FormulaFile:
    text = b"".join(whole_text(source)).replace(b"\r\n", b"\n").translate(bytes.maketrans(b"\r\x1a", b"\n "))
    return build(_LpReader(re.sub(rb"\\.*", b"", text), source).program(), source)


class _LpReader:
    def __init__(self, text: bytes, source: Source) -> None:
        self.text, self.source, self.at = text, source, 0
        self.columns: dict[bytes, int] = {}
        self.column_places, self.row_places = array("q"), array("q")
        self.kinds: dict[int, int] = {}
        self.bounds: list[dict[int, tuple[Endpoint, Endpoint]]] = [{}, {}]  # with their doubts
        self.row_names: list[bytes] = []
        self.sides: list[tuple[Endpoint, ...]] = []  # the lower and the upper one, each with its doubt
        self.terms, self.numbers = array("i"), list[bytes]()  # a row and two columns for each number
        self.halves: list[slice] = []

    def program(self) -> Program:
        found = _KEYWORD.match(self.text)
        if not found or not found["sense"]:
            hint = "; lp_solve's own LP format is not read" * (b";" in self.text)
            raise self._unexpected(f"'Minimize' or 'Maximize'{hint}")
        is_maximum, self.at = found["sense"].lower().startswith(b"max"), found.end()
        if re.compile(rb"(?i)\s+multi-objectives").match(self.text, self.at):
            raise self._error("several objectives are not supported")
        self._label()
        self._sum(OBJECTIVE)
        while (section := self._next_section()) != "end":
            while not self._is_at_section(section):
                self._row() if section == "rows" else self._bound() if section == "bounds" else self._declare(section)
        if not _NOTHING.match(self.text, self.at):
            raise self._error("there is more after End")
        return self._finish(is_maximum)

    def _take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def _error(self, message: str) -> InputError:
        """At the next word, or else at the last."""
        self._take(_BLANKS)
        place = self.at if self.at < len(self.text) else len(self.text.rstrip())
        return self.source.error(message, self.text.count(b"\n", 0, place) + 1)

    def _unexpected(self, expected: str) -> InputError:
        self._take(_BLANKS)
        if not (token := token_at(self.text, self.at)):
            return self._error("the file does not end with End; is it cut short?")
        fault = number_fault(token.rstrip(b";") or token, "number")
        return self._error(fault or f"found {quoted(token)} in place of {expected}")

    def _next_section(self) -> str:
        found = _KEYWORD.match(self.text, self.at)
        if not found or not (section := found.lastgroup):
            raise self._unexpected("a sign, or a section such as 'Subject To'")
        if section == "sense":
            raise self._error("a second objective")
        is_empty = _KEYWORD.match(self.text, found.end())
        if section == "refused" and not is_empty:
            raise self._error(f"the section {quoted(b' '.join(found[0].split()))} is not supported")
        self.at = found.end()
        return section

    def _is_at_section(self, present: str) -> bool:
        if not (found := _KEYWORD.match(self.text, self.at)):
            return False
        word = found[0].strip()
        if present not in _KINDS:
            return not _GOES_ON.match(self.text, found.end())
        is_last = bool(_NOTHING.match(self.text, found.end()))
        return is_last or word not in self.columns or self.columns[word] in self.kinds

    def _label(self) -> bytes:
        if _KEYWORD.match(self.text, self.at) or not (found := self._take(_LABEL)):
            return b""
        return found[1]

    def _column(self, name: bytes) -> int:
        if (column := self.columns.get(name)) is None:
            if len(name) > MAX_TOKEN:
                raise self._unexpected("a name")
            column = self.columns[name] = len(self.columns)
            self.column_places.append(self.at)
        return column

    def _sum(self, row: int, is_bracketed: bool = False, is_negated: bool = False) -> None:
        """Read terms for as long as signs join them."""
        text, terms, numbers, is_first = self.text, self.terms, self.numbers, True
        while found := _TERM.match(text, self.at):
            signs, number, gap, name = found.groups()
            if not (signs or is_first):
                return
            is_negative = is_negated != bool(signs.count(b"-") & 1)
            # An objective may be empty, or end in a constant, so the next word may be a section's.
            may_end = row == OBJECTIVE and name and (b"\n" in gap if number else not signs) and not is_bracketed
            if (
                may_end
                and (keyword := _KEYWORD.match(text, found.start(4)))
                and not _GOES_ON.match(text, keyword.end())
            ):
                name = None
            if number or name:
                self.at = found.end() if name else found.end(2)
                column = self._column(name) if name else NO_COLUMN
                terms.extend((row, column, self._partner(column) if is_bracketed else NO_COLUMN))
                numbers.append(b"-" + (number or b"1") if is_negative else number or b"1")
                if not len(numbers) & 0xFFFF:
                    self.source.tick()
            elif text.startswith(b"[", found.end()) and not is_bracketed:
                self.at = found.end() + 1
                self._products(row, is_negative)
            elif signs:
                self.at = found.end(1)
                raise self._unexpected("a term")
            else:
                return
            is_first = False

    def _partner(self, column: int) -> int:
        if column == NO_COLUMN or not (found := self._take(_PARTNER)):
            raise self._unexpected("'* VARIABLE' or '^ 2', as all terms in brackets are products")
        return self._column(found[1]) if found[1] else column

    def _products(self, row: int, is_negated: bool) -> None:
        first = len(self.numbers)
        self._sum(row, True, is_negated)
        if not (found := self._take(_CLOSING)):
            raise self._unexpected("a sign or ']'")
        if found[1]:
            self.halves.append(slice(first, len(self.numbers)))

    def _limit(self) -> tuple[Endpoint, Endpoint] | None:
        """With its doubt."""
        if not (found := _LIMIT.match(self.text, self.at)):
            return None
        try:
            number, doubt = limit(found[2])
        except NotANumber as error:
            raise self._error(str(error)) from None
        self.at = found.end()
        return -number if found[1].count(b"-") & 1 else number, doubt

    def _relation(self) -> bytes | None:
        found = self._take(_RELATION)
        return found and (found[1] or found[2])

    def _left_limit(self) -> list[tuple[bytes, tuple[Endpoint, Endpoint]]]:
        """Of `4 <= ...`, as if it stood on the right. In `0 >= 1`, that 0 is the row's sum."""
        start = self.at
        if (number := self._limit()) and (relation := self._relation()):
            after = self.at
            if not (self._limit() and _LINE_END.match(self.text, self.at)):
                self.at = after
                return [(relation.translate(bytes.maketrans(b"<>", b"><")), number)]
        self.at = start
        return []

    def _comparisons(
        self, found: list[tuple[bytes, tuple[Endpoint, Endpoint]]]
    ) -> list[tuple[Endpoint, Endpoint] | None]:
        """The lower and the upper limit, of those that were found on the left and of one that may follow."""
        if relation := self._relation():
            if found and {found[0][0], relation} != {b"<", b">"}:
                raise self._error("the two comparisons of a range must both be '<=' or both be '>='")
            if not (number := self._limit()):
                raise self._unexpected("a number")
            found = [*found, (relation, number)]
        if not found:
            raise self._unexpected("a sign or a comparison")
        return [next((number for sign, number in found if _RELATIONS[sign][side]), None) for side in (0, 1)]

    def _row(self) -> None:
        self._take(_BLANKS)
        self.row_places.append(self.at)
        self.row_names.append(self._label())
        left = self._left_limit()
        self._sum(len(self.sides))
        if left and not _RELATION.match(self.text, self.at):  # else the next row might be taken for more of this one
            raise self._unexpected("a sign or a second comparison; a single number belongs on the right")
        lower, upper = self._comparisons(left)
        self.sides.append((*(lower or (-math.inf, 0)), *(upper or (math.inf, 0))))
        if _INDICATOR.match(self.text, self.at):
            raise self._error("indicator constraints are not supported")
        if not any(pattern.match(self.text, self.at) for pattern in (_LINE_END, _LABEL, _KEYWORD)):
            raise self._unexpected("the end of the row; its right side is one number")

    def _variable(self) -> int:
        self._take(_BLANKS)
        if not (found := _VARIABLE.match(self.text, self.at)):
            raise self._unexpected("a variable")
        column, self.at = self._column(found[1]), found.end()
        return column

    def _bound(self) -> None:
        left, column = self._left_limit(), self._variable()
        numbers = [(-math.inf, 0), (math.inf, 0)] if not left and self._take(_FREE) else self._comparisons(left)
        for side, number in zip(self.bounds, numbers, strict=True):
            if number:
                side[column] = number

    def _declare(self, section: str) -> None:
        column = self._variable()
        self.kinds[column] = max(self.kinds.get(column, 0), _KINDS[section])

    def _finish(self, is_maximum: bool) -> Program:
        try:
            numbers = coefficients(self.numbers)
        except NotANumber as error:
            self.at = self.text.find(error.word.lstrip(b"-"))
            raise self._error(str(error)) from None
        if self.halves:
            is_halved = np.zeros(len(self.numbers), np.bool_)
            for stretch in self.halves:
                is_halved[stretch] = True
            numbers = halved(numbers, is_halved)
        kinds, bounds = np.zeros(len(self.columns), np.int8), limits(len(self.columns), 0)
        kinds[list(self.kinds)] = list(self.kinds.values())
        doubts = limits(len(self.columns), 0, 0)
        for side, given in enumerate(self.bounds):
            bounds[side, list(given)], doubts[side, list(given)] = np.array([*given.values()], object).reshape(-1, 2).T
        line_ends = np.flatnonzero(np.frombuffer(self.text, np.uint8) == ord("\n"))
        columns = Columns(list(self.columns), line_ends.searchsorted(self.column_places) + 1, kinds, bounds, doubts)
        sides = np.array(self.sides, object).reshape(-1, 4).T
        rows = ModelRows(self.row_names, line_ends.searchsorted(self.row_places) + 1, sides[::2], sides[1::2])
        owners, firsts, seconds = np.array(self.terms, np.int32).reshape(-1, 3).T
        return Program(columns, rows, printed_terms(owners, firsts, seconds, numbers), is_maximum)
