"""The reader of DIMACS CNF, both forms of WCNF, and PySAT's CNF+ and WCNF+. The compiled scanner does the bulk."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..core.reading.scanner import Scanner
from ..errors import InputError
from ..model.arrays import view
from ..model.formula import HARD, MAX_LITERALS, MAX_PLAIN_TOTAL, MAX_VARIABLES, FrozenFormula, weigh
from ..model.memory import MODEL_BYTES, memory_to_solve
from ..model.rows import Row, counting_row, gathered, scaled_row
from ..model.weights import OVER_TOTAL, TOTAL_LIMIT, Weights, replaced, split_weight, whole_weights
from .source import FormulaFile, Source
from .text import MAX_TOKEN, quoted
from .tokens import (
    TABLE_ADVICE,
    exact_number,
    foreign_format,
    is_number,
    named_variable,
    number_fault,
    rest_of_line,
    token_at,
    whole_number,
    why_not_a_number,
    words_of,
)

MAX_TITLE_LINES = 100
MANY_CLAUSES = 8
NAME_MARK = b"c @name "  # a comment that names the clause on the next line
WIDE_MARK, WCNF_TOTAL = b"c @wide", 2**64 - 1  # the Evaluation's format demands less, so more may be a hard weight
OVER_WCNF = "the soft weights add up to 2^64 - 1 or more, over the limit of WCNF; a first line `c @wide` lifts it"
SIGNED_MARK = b"c @signed"  # a comment that says that negative weights are meant
_RELATION = rb"(<=|>=|==?)[ \t]*([-+.\d]+)([ \t]+0)?(?=[ \t-\r]*$|\s+[cC#%])"
_TERMS = rb"(?:[-+.\d]+\*-?\d{1,18}(?!\S)[ \t]*)+"


def read_dimacs(source: Source, form: str, named: str | None) -> FormulaFile:
    """`named` is the form that the file's name suggests."""
    return _DimacsReader(source, form, named).read()


class _DimacsReader:
    def __init__(self, source: Source, form: str, named: str | None) -> None:
        self.source, self.form, self.named, self.warn = source, form, named, source.warn
        self.scanner = Scanner(MAX_VARIABLES)
        self.ahead: deque[bytes] = deque()
        self.header: tuple[int, int] | None = None  # variables and clauses
        self.top = Decimal("inf")
        self.titles: list[tuple[int, bytes]] = []  # lines of prose before the header
        self.trailer: tuple[int, int] | None = None  # the line of a lone %, and the clauses before it
        self.literals, self.weights, self.lines = bytearray(), bytearray(), bytearray()
        self.starts = bytearray(4)
        self.odd_weights: dict[int, tuple[int, int]] = {}  # those that the scanner cannot hold, by clause
        self.odd_total = 0  # rounded down
        self.expects_negative = self.is_wide = self.doubts_zero = False
        self.rows: list[tuple[int, Row]] = []
        self.terms: list[tuple[int, int]] | None = None  # the coefficients of a row that is open
        self.terms_place = 0, 0  # its number and its line
        self.variable_names: dict[int, str] = {}
        self.names: dict[int, str] = {}
        self.names_by_line: dict[int, str] = {}

    def error(self, message: str, line: int | None = None) -> InputError:
        return self.source.error(message, line or self.scanner.line)

    def read(self) -> FormulaFile:
        while (text := self.ahead.popleft() if self.ahead else next(self.source.pieces, None)) is not None:
            if b"@" in text:
                self.note_names(text)
            self.scanner.next_piece(len(text))
            position = self.scanner.scan(text, 0)
            while position < len(text):
                position = self.scanner.scan(text, self.take_rare(text, position))
            self.collect(len(text))
        formula = self.finish()
        return FormulaFile(formula, np.frombuffer(self.lines, np.int64))

    def take_rare(self, text: bytes, position: int) -> int:
        """Deal with a token that the scanner handed back, and say where to go on."""
        scanner = self.scanner
        token = token_at(text, position)
        if scanner.wants_weight() and (weight := exact_number(token, infinite=True)) is not None:
            self.take_weight(weight, token)
            return position + len(token)
        if scanner.started and (number := whole_number(token)) is not None:
            self.take_literal(number, token)
            return position + len(token)
        line = rest_of_line(text, position)
        if scanner.started and token.startswith((b"<=", b">=", b"=")) and not scanner.wants_weight():
            return position + self.take_relation(line)
        if self.terms is not None:
            return self.take_terms(text, position)
        if token == b"w" and scanner.started and not scanner.wants_weight() and not self.open_width():
            self.terms, self.terms_place = [], (self.clause_count(), scanner.line)
            return position + 1
        if token.startswith((b"%", b"//")):
            if line.strip() == b"%" and scanner.started:
                self.trailer = scanner.line, self.clause_count()
            scanner.in_comment = True
            return position + 1
        is_usual_header = line.startswith((b"p cnf ", b"p wcnf "))  # which needs no pattern compiled
        if not is_usual_header and (why := foreign_format(line)):
            raise self.error(why)
        if is_usual_header or re.match(rb"p\s*w?cnf|p\s+\S+\s+\d", line, re.IGNORECASE):
            self.take_header(line)
        elif scanner.started or b"\0" in token or len(token) > MAX_TOKEN:
            raise self.error(self.why_not(token))
        elif all(
            is_number(word) or word.lower() in (b"h", b"inf", b"<=", b">=", b"w") or re.fullmatch(_TERMS, word)
            for word in words_of(line[:200])[:-1] or [token]
        ):
            self.start_without_header(text[position:])
            return position
        else:
            self.titles.append((scanner.line, token if not is_number(token) else line))
            if len(self.titles) > MAX_TITLE_LINES:
                raise self.no_header()
        scanner.in_comment = True  # skips the rest of the line
        return position + 1

    def take_literal(self, number: int, token: bytes) -> None:
        if number == 0 and token.startswith(b"-"):
            raise self.error(f"{quoted(token)} is not a literal; variables count from 1")
        if abs(number) > MAX_VARIABLES:
            raise self.error(f"variable {quoted(token)} is over the limit of {MAX_VARIABLES:,}")
        self.scanner.take_literal(number)

    def take_weight(self, weight: Decimal, token: bytes) -> None:
        if weight >= self.top:
            self.scanner.take_weight(HARD)
            return
        try:
            digits, places = split_weight(weight)
        except ValueError as error:
            raise self.error(f"weight {quoted(token)} {error}") from None
        if not places and 0 <= digits <= MAX_PLAIN_TOTAL and self.scanner.take_weight(digits):
            return
        if digits < 0 and not self.expects_negative:
            self.expects_negative = True
            self.warn(f"line {self.scanner.line}: negative weight {quoted(token)}; violating such a clause pays")
        self.odd_weights[self.clause_count()] = digits, places
        self.odd_total += abs(int(weight))
        if self.odd_total + int(self.scanner.soft_total) >= self.limit()[0]:
            raise self.error(self.limit()[1])
        self.scanner.take_weight(0)

    def take_relation(self, line: bytes) -> int:
        """Close a row, and say how much of the line that took."""
        scanner, found, terms = self.scanner, re.match(_RELATION, line), self.terms
        bound = exact_number(found[2]) if found else None
        if not found or bound is None or (terms is None and bound != int(bound)):
            raise self.error(f"{quoted(line.strip())} is not '<= K', '>= K' or '= K' with a whole number K")
        if scanner.in_clause and scanner.clause_line != scanner.line:
            raise self.error(f"a constraint must stand on one line; does line {scanner.clause_line} lack its 0?")
        if scanner.weighted and scanner.clause_weight != HARD:
            raise self.error("a cardinality constraint must be hard, as must any row; give it the top weight or 'h'")
        if terms is not None and self.terms_place[0] != self.clause_count():
            raise self.error("a row after 'w' lacks its '<= K'", self.terms_place[1])
        relation, width = found[1].decode(), self.open_width()
        if terms is None:
            row = counting_row(width, relation, int(bound))
        elif len(terms) == width:
            split = self.split(bound, found[2])
            row = scaled_row(terms, None if relation == "<=" else split, None if relation == ">=" else split)
        else:
            raise self.error("after 'w' every literal needs its coefficient, as in 3*-2")
        self.rows.append((self.clause_count(), row))
        self.terms = None
        scanner.take_literal(0)
        return found.end()

    def open_width(self) -> int:
        scanner = self.scanner
        start = scanner.ends[scanner.clause_count - 1] if scanner.clause_count else _last(self.starts)
        return int(scanner.earlier_literals) + int(scanner.literal_count) - int(start)

    def take_terms(self, text: bytes, position: int) -> int:
        """A run of `coefficient*literal`. Say where to go on."""
        found = re.compile(_TERMS).match(text, position)
        assert self.terms is not None
        if self.terms_place != (self.clause_count(), self.scanner.line) or not found:
            why = "a row after 'w' is 'coefficient*literal ... <= K', on one line"
            raise self.error(why, self.terms_place[1])
        for term in found[0].split():
            size, _, literal = term.partition(b"*")
            if (coefficient := exact_number(size)) is None or not int(literal):
                raise self.error(f"{quoted(term)} is not 'coefficient*literal'")
            self.terms.append(self.split(coefficient, size))
            self.take_literal(int(literal), literal)
        return found.end()

    def split(self, number: Decimal, token: bytes) -> tuple[int, int]:
        try:
            return split_weight(number, any_size=True)
        except ValueError as error:
            raise self.error(f"{quoted(token)} {error}") from None

    def note_names(self, text: bytes) -> None:
        first = int(self.scanner.line) - (self.scanner.after_return and text.startswith(b"\n"))
        for following, line in enumerate(text.splitlines(), first + 1):
            if line.startswith(NAME_MARK):
                self.names_by_line[following] = line[len(NAME_MARK) :].decode("utf-8", "backslashreplace").strip()
            elif line.startswith(b"c @variable "):
                self.variable_names |= named_variable(line)
            self.expects_negative = self.expects_negative or line.startswith(SIGNED_MARK)
            self.is_wide = self.is_wide or line.startswith(WIDE_MARK)

    def why_not(self, token: bytes) -> str:
        if token not in (b"h", b"H"):
            return why_not_a_number(token, "weight" if self.scanner.wants_weight() else "literal")
        if self.scanner.in_clause:
            return f"'h' inside the clause from line {self.scanner.clause_line}, which lacks its closing 0"
        return "'h' marks a hard clause, but the file is read as CNF"

    def take_header(self, line: bytes) -> None:
        if self.header:
            raise self.error("a second header; is this two formulas in one file?")
        if self.scanner.started:
            raise self.error("the header comes after the first clause")
        kind, *words = words_of(line[1:].lstrip())
        kind = kind.lower().removesuffix(b"+")
        weighted = kind == b"wcnf"
        numbers = [number for word in words[:2] if (number := whole_number(word)) is not None and number >= 0]
        top = exact_number(words[2], infinite=True) if weighted and len(words) == 3 else None
        if kind not in (b"cnf", b"wcnf") or len(numbers) != 2 or (len(words) > 2 and (top is None or top < 0)):
            raise self.error(f"the header {quoted(line.strip())} is not 'p cnf N M' or 'p wcnf N M [TOP]'")
        if numbers[0] > MAX_VARIABLES:
            raise self.error(f"the header's {quoted(words[0])} variables are over the limit of {MAX_VARIABLES:,}")
        if numbers[1] > MAX_LITERALS:
            raise self.error(f"the header's {quoted(words[1])} clauses are over the limit of {MAX_LITERALS:,}")
        self.header = numbers[0], numbers[1]
        if top is not None:
            self.top = top
            self.scanner.has_top, self.scanner.top = True, math.ceil(min(top, Decimal(MAX_PLAIN_TOTAL)))
        if self.titles:
            self.warn(f"line {self.titles[0][0]}: skipped {len(self.titles)} line(s) of text above the header")
        self.scanner.started, self.scanner.weighted = True, weighted

    def no_header(self) -> InputError:
        line, text = self.titles[0]
        fault = next(filter(None, (number_fault(word, "number") for word in text.split())), None)
        return self.error(fault or f"{quoted(text)} is not a clause, a comment or a header", line)

    def start_without_header(self, text: bytes) -> None:
        if self.titles:
            raise self.no_header()
        form, named = self.form, self.named
        if form == "auto" and named == "wcnf":
            form = "wcnf"
        elif form == "auto":
            has_hard, has_negative = self.look_ahead(text)
            form = "cnf" if not has_hard and (named or has_negative) else "wcnf"
            if form == "cnf" and not has_negative and self.reads_as_wcnf(text):
                raise self.error(
                    "no header, and each clause may start with its weight; give --format wcnf or --format cnf"
                )
            if not has_hard:
                other = "wcnf" if form == "cnf" else "cnf"
                self.warn(f"no header, so it is read as {form.upper()}; if that is wrong, give --format {other}")
        self.scanner.started, self.scanner.weighted = True, form == "wcnf"

    def look_ahead(self, text: bytes) -> tuple[bool, bool]:
        """Whether any line starts with h, inf or a fraction, and any with a negative number. What it reads is kept."""
        has_negative, held, before = False, 0, b"\n"
        for piece in self.held_pieces(text):
            lines = before + piece
            if re.search(rb"[\r\n][ \t\v\f]*+([hH]\s|inf\s|[+-]?\d*+\.0*+[1-9])", lines):
                return True, has_negative
            has_negative = has_negative or bool(re.search(rb"[\r\n][ \t\v\f]*-\d", lines))
            before = lines.rstrip(b" \t\v\f")[-1:]
            held += len(piece)
            self.source.require_memory(8 * held)  # a literal takes a few bytes of text, and many in the store
        return False, has_negative

    def reads_as_wcnf(self, text: bytes) -> bool:
        """Whether it has many clauses, and hardly any would be empty without its first number."""
        start = b"".join([text, *islice(self.ahead, 1)])
        seconds = re.findall(rb"(?m)(?:^|\r)[ \t]*+\d++[ \t]++(-?\d)", start)
        return len(seconds) >= MANY_CLAUSES and seconds.count(b"0") * MANY_CLAUSES < len(seconds)

    def held_pieces(self, first: bytes) -> Iterator[bytes]:
        yield first
        for piece in self.source.pieces:
            self.ahead.append(piece)
            yield piece

    def clause_count(self) -> int:
        return len(self.starts) // 4 - 1 + self.scanner.clause_count

    def collect(self, text_length: int) -> None:
        scanner = self.scanner
        literals, clauses = len(self.literals) // 4 + scanner.literal_count, self.clause_count()
        if max(literals, clauses) > MAX_LITERALS:
            raise self.error(f"the formula is over the limit of {MAX_LITERALS:,} literals")
        self.source.require_memory(memory_to_solve(scanner.highest, clauses, literals))
        self.source.count_text(text_length, not scanner.literal_count, scanner.line)
        if not self.doubts_zero:
            self.look_for_variable_zero()
        if self.names_by_line:
            lines = view(scanner.lines, np.int64)[: scanner.clause_count].tolist()
            for index, line in enumerate(lines, len(self.starts) // 4 - 1):
                if line in self.names_by_line:
                    self.names[index] = self.names_by_line.pop(line)
        self.literals += view(scanner.literals, np.int32)[: scanner.literal_count].data
        self.starts += view(scanner.ends, np.int32)[: scanner.clause_count].data
        if scanner.weighted:
            self.weights += view(scanner.weights, np.int64)[: scanner.clause_count].data
        if self.source.keep_lines:
            self.lines += view(scanner.lines, np.int64)[: scanner.clause_count].data
        scanner.next_piece(0)

    def look_for_variable_zero(self) -> None:
        """A 0 that was meant as a variable splits its line, and leaves a clause that is empty or weighs nothing."""
        scanner, count = self.scanner, self.scanner.clause_count
        lines = view(scanner.lines, np.int64)[:count]
        if not len(later := np.flatnonzero(lines[1:] == lines[:-1]) + 1):
            return
        is_empty = np.diff(view(scanner.ends, np.int32)[:count], prepend=_last(self.starts)) == 0
        suspects = later[is_empty[later] | is_empty[later - 1] | (view(scanner.weights, np.int64)[later] == 0)]
        earlier = len(self.starts) // 4 - 1
        for index in suspects.tolist():
            if is_empty[index - 1 : index + 1].any() or earlier + index not in self.odd_weights:
                self.doubts_zero = True
                self.warn(f"line {lines[index]}: a 0 inside the line ends a clause; variables count from 1")
                return

    def finish(self) -> FrozenFormula:
        scanner = self.scanner
        if not scanner.started:
            if self.titles:
                raise self.no_header()
            self.warn("there are no clauses")
        if self.terms is not None:
            raise self.error("a row after 'w' lacks its '<= K'; is the file cut short?", self.terms_place[1])
        self.drop_trailer()
        variables, promised = self.header or (0, None)
        if scanner.in_clause:
            is_empty = len(self.literals) // 4 == _last(self.starts)
            if promised != self.clause_count() + 1 or is_empty:
                hint = "" if self.header else f" {TABLE_ADVICE}"
                raise self.error(f"the file ends inside a clause; is it cut short?{hint}", scanner.clause_line)
            self.warn(f"line {scanner.token_line}: the last clause lacks its closing 0")
            scanner.take_literal(0)
            self.collect(0)
        if promised is not None and promised != self.clause_count():
            outcome = "it may be cut short" if promised > self.clause_count() else "all were read"
            self.warn(f"the header says {promised} clauses, but the file has {self.clause_count()}; {outcome}")
        if self.header and scanner.highest > variables:
            self.warn(f"the header says {variables} variables, but the file uses variable {scanner.highest}")
        self.source.require_memory(MODEL_BYTES * variables)
        arrays = np.frombuffer(self.literals, np.int32), np.frombuffer(self.starts, np.int32)
        variables, rows = max(variables, scanner.highest), gathered(self.rows)
        return FrozenFormula(
            variables, *arrays, *self.all_weights(), rows, self.names, variable_names=self.variable_names
        )

    def all_weights(self) -> tuple[NDArray[np.int64] | None, Weights | None]:
        if not self.scanner.weighted and not self.rows:
            return None, None
        if not self.scanner.weighted:
            weights = np.ones(self.clause_count(), np.int64)
            weights[[number for number, _ in self.rows]] = HARD
            return weights, None
        weights = np.frombuffer(self.weights, np.int64)
        if not self.odd_weights:
            return weights, None
        limit, why = self.limit()
        try:
            return weigh(weights == HARD, replaced(whole_weights(np.maximum(weights, 0)), self.odd_weights), limit)
        except InputError:
            raise self.error(why, self.scanner.clause_line) from None

    def limit(self) -> tuple[int, str]:
        return (TOTAL_LIMIT, OVER_TOTAL) if self.is_wide else (WCNF_TOTAL, OVER_WCNF)

    def drop_trailer(self) -> None:
        """SATLIB's files end with a line `%` and a line `0`, which is no clause."""
        if not self.trailer:
            return
        line, clauses = self.trailer
        scanner, starts = self.scanner, np.frombuffer(self.starts[4 * clauses :], np.int32)
        if starts[0] != len(self.literals) // 4 or len(starts) > 2:
            self.warn(f"line {line}: clauses follow the end mark '%'; they were read too")
        elif scanner.weighted:
            scanner.in_clause = scanner.in_clause and (scanner.clause_weight != 0 or clauses in self.odd_weights)
        elif len(starts) == 2:
            del self.starts[-4:], self.lines[-8:]


def _last(numbers: bytearray) -> int:
    return int(np.frombuffer(numbers[-4:], np.int32)[0])
