"""The reader of DIMACS CNF and both forms of WCNF. The compiled scanner does the bulk of the text."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.scanner import Scanner
from ..errors import InputError
from ..model.arrays import view
from ..model.formula import HARD, MAX_LITERALS, MAX_SOFT_TOTAL, MAX_VARIABLES, Formula, from_arrays
from ..model.memory import MODEL_BYTES, SMALL_MEMORY, format_bytes, memory_to_solve
from .text import MAX_TOKEN, OnRead, Tap, TextFile, quoted
from .tokens import foreign_format, is_number, whole_number, why_not_a_number

MAX_TITLE_LINES = 100
MAX_IDLE_BYTES = 1 << 29  # of text without a literal, so that an endless archive of comments ends
_TOKEN = re.compile(rb"[^ \t-\r\x1a]{1,%d}" % (MAX_TOKEN + 1))
_REST_OF_LINE = re.compile(rb"[^\r\n\x1a]{0,%d}" % (MAX_TOKEN + 1))
_COMMENT = rb"\s[c#].*"


class FormulaFile(NamedTuple):
    formula: Formula
    lines: NDArray[np.int64]  # where each clause starts; empty unless asked for


def read_formula(
    path: str,
    form: str,
    warn: Callable[[str], None],
    free_memory: Callable[[], float] = lambda: math.inf,
    progress: OnRead | None = None,
    tap: Tap | None = None,
    keep_lines: bool = False,
) -> FormulaFile:
    return _Reader(TextFile(path, progress, tap), form, warn, free_memory, keep_lines).read()


class _Reader:
    def __init__(
        self, file: TextFile, form: str, warn: Callable[[str], None], free_memory: Callable[[], float], keep_lines: bool
    ) -> None:
        self.file, self.form, self.keep_lines = file, form, keep_lines
        self._warn, self.free_memory = warn, free_memory
        self.scanner = Scanner(MAX_VARIABLES)
        self.pieces = file.pieces()
        self.ahead: deque[bytes] = deque()
        self.header: tuple[int, int] | None = None  # variables and clauses
        self.top: int | None = None
        self.titles: list[tuple[int, bytes]] = []  # lines of prose before the header
        self.trailer: tuple[int, int] | None = None  # the line of a lone %, and the clauses before it
        self.literals, self.weights, self.lines = bytearray(), bytearray(), bytearray()
        self.starts = bytearray(4)
        self.idle_bytes = 0
        self.memory: float | None = None

    def warn(self, message: str) -> None:
        self._warn(f"{self.file.name}: {message}")

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.file.name}: line {line or self.scanner.line}: {message}")

    def read(self) -> FormulaFile:
        while (text := self.ahead.popleft() if self.ahead else next(self.pieces, None)) is not None:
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
        token = _match(_TOKEN, text, position)
        if scanner.started and (number := whole_number(token)) is not None:
            self.take_number(number, token)
            return position + len(token)
        line = _match(_REST_OF_LINE, text, position)
        if token.startswith((b"%", b"//")):
            if line.strip() == b"%" and scanner.started:
                self.trailer = scanner.line, self.clause_count()
            scanner.in_comment = True
            return position + 1
        if why := foreign_format(line):
            raise self.error(why)
        if re.match(rb"p\s*w?cnf|p\s+\S+\s+\d", line, re.IGNORECASE):
            self.take_header(line)
        elif scanner.started or b"\0" in token or len(token) > MAX_TOKEN:
            raise self.error(self.why_not(token))
        elif all(is_number(word) or word in (b"h", b"H") for word in _words(line[:200])[:-1] or [token]):
            self.start_without_header(text[position:])
            return position
        else:
            self.titles.append((scanner.line, token if not is_number(token) else line))
            if len(self.titles) > MAX_TITLE_LINES:
                raise self.no_header()
        scanner.in_comment = True  # skips the rest of the line
        return position + 1

    def take_number(self, number: int, token: bytes) -> None:
        if not self.scanner.wants_weight():
            if number == 0 and token.startswith(b"-"):
                raise self.error(f"{quoted(token)} is not a literal; variables count from 1")
            if abs(number) > MAX_VARIABLES:
                raise self.error(f"variable {quoted(token)} is over the limit of {MAX_VARIABLES:,}")
            self.scanner.take_literal(number)
        elif number < 0:
            raise self.error(f"negative weight {quoted(token)}")
        elif self.top is not None and number >= self.top:
            self.scanner.take_weight(HARD)
        elif number > MAX_SOFT_TOTAL or not self.scanner.take_weight(number):
            raise self.error("the soft weights add up to 2^63 or more")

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
        kind, *words = _words(line[1:].lstrip())
        weighted = kind.lower() == b"wcnf"
        numbers = [number for word in words if (number := whole_number(word)) is not None and number >= 0]
        valid = weighted or kind.lower() == b"cnf"
        if not valid or len(numbers) != len(words) or not 2 <= len(numbers) <= 2 + weighted:
            raise self.error(f"the header {quoted(line.strip())} is not 'p cnf N M' or 'p wcnf N M [TOP]'")
        if numbers[0] > MAX_VARIABLES:
            raise self.error(f"the header's {quoted(words[0])} variables are over the limit of {MAX_VARIABLES:,}")
        if numbers[1] > MAX_LITERALS:
            raise self.error(f"the header's {quoted(words[1])} clauses are over the limit of {MAX_LITERALS:,}")
        self.header = numbers[0], numbers[1]
        if len(numbers) == 3:
            self.top = numbers[2]
            self.scanner.has_top, self.scanner.top = True, min(self.top, MAX_SOFT_TOTAL)
        if self.titles:
            self.warn(f"line {self.titles[0][0]}: skipped {len(self.titles)} line(s) of text above the header")
        self.scanner.started, self.scanner.weighted = True, weighted

    def no_header(self) -> InputError:
        line, text = self.titles[0]
        return self.error(f"{quoted(text)} is not a clause, a comment or a header", line)

    def start_without_header(self, text: bytes) -> None:
        if self.titles:
            raise self.no_header()
        named = re.search(r"\.(w?cnf)(\.(gz|bz2|xz|lzma|zstd?))*$", self.file.path.lower())
        form = self.form
        if form == "auto" and named and named[1] == "wcnf":
            form = "wcnf"
        elif form == "auto":
            has_hard, has_negative = self.look_ahead(text)
            form = "cnf" if not has_hard and (named or has_negative) else "wcnf"
            if not has_hard:
                other = "wcnf" if form == "cnf" else "cnf"
                self.warn(f"no header, so it is read as {form.upper()}; if that is wrong, give --format {other}")
        self.scanner.started, self.scanner.weighted = True, form == "wcnf"

    def look_ahead(self, text: bytes) -> tuple[bool, bool]:
        """Whether any line starts with h, and any with a negative number. What it reads is kept."""
        has_negative, held, before = False, 0, b"\n"
        for piece in self.held_pieces(text):
            lines = before + piece
            if re.search(rb"[\r\n][ \t\v\f]*[hH]\s", lines):
                return True, has_negative
            has_negative = has_negative or bool(re.search(rb"[\r\n][ \t\v\f]*-\d", lines))
            before = lines.rstrip(b" \t\v\f")[-1:]
            held += len(piece)
            self.require_memory(8 * held)  # a literal takes a few bytes of text, and many in the store
        return False, has_negative

    def held_pieces(self, first: bytes) -> Iterator[bytes]:
        yield first
        for piece in self.pieces:
            self.ahead.append(piece)
            yield piece

    def clause_count(self) -> int:
        return len(self.starts) // 4 - 1 + self.scanner.clause_count

    def collect(self, text_length: int) -> None:
        scanner = self.scanner
        literals, clauses = len(self.literals) // 4 + scanner.literal_count, self.clause_count()
        if max(literals, clauses) > MAX_LITERALS:
            raise self.error(f"the formula is over the limit of {MAX_LITERALS:,} literals")
        self.require_memory(memory_to_solve(scanner.highest, clauses, literals))
        self.idle_bytes = 0 if scanner.literal_count else self.idle_bytes + text_length
        if self.idle_bytes > MAX_IDLE_BYTES:
            raise self.error(f"over the limit of {MAX_IDLE_BYTES >> 20} MiB of text without a literal")
        self.literals += view(scanner.literals, np.int32)[: scanner.literal_count].data
        self.starts += view(scanner.ends, np.int32)[: scanner.clause_count].data
        if scanner.weighted:
            self.weights += view(scanner.weights, np.int64)[: scanner.clause_count].data
        if self.keep_lines:
            self.lines += view(scanner.lines, np.int64)[: scanner.clause_count].data
        scanner.next_piece(0)

    def require_memory(self, needed: int) -> None:
        if needed > SMALL_MEMORY:
            self.memory = self.free_memory() if self.memory is None else self.memory
            if needed > self.memory:
                free = format_bytes(self.memory)
                raise InputError(f"{self.file.name}: the formula needs more than the {free} of memory that is free")

    def finish(self) -> Formula:
        scanner = self.scanner
        if not scanner.started:
            if self.titles:
                raise self.no_header()
            self.warn("there are no clauses")
        self.drop_trailer()
        variables, promised = self.header or (0, None)
        if scanner.in_clause:
            is_empty = len(self.literals) // 4 == int(np.frombuffer(self.starts[-4:], np.int32)[0])
            if promised != self.clause_count() + 1 or is_empty:
                raise self.error("the file ends inside a clause; is it cut short?", scanner.clause_line)
            self.warn(f"line {scanner.token_line}: the last clause lacks its closing 0")
            scanner.take_literal(0)
            self.collect(0)
        if promised is not None and promised != self.clause_count():
            outcome = "it may be cut short" if promised > self.clause_count() else "all were read"
            self.warn(f"the header says {promised} clauses, but the file has {self.clause_count()}; {outcome}")
        if self.header and scanner.highest > variables:
            self.warn(f"the header says {variables} variables, but the file uses variable {scanner.highest}")
        self.require_memory(MODEL_BYTES * variables)
        return from_arrays(
            max(variables, scanner.highest),
            np.frombuffer(self.literals, np.int32),
            np.frombuffer(self.starts, np.int32),
            np.frombuffer(self.weights, np.int64) if scanner.weighted else None,
        )

    def drop_trailer(self) -> None:
        """SATLIB's files end with a line `%` and a line `0`, which is no clause."""
        if not self.trailer:
            return
        line, clauses = self.trailer
        scanner, starts = self.scanner, np.frombuffer(self.starts[4 * clauses :], np.int32)
        if starts[0] != len(self.literals) // 4 or len(starts) > 2:
            self.warn(f"line {line}: clauses follow the end mark '%'; they were read too")
        elif scanner.weighted:
            scanner.in_clause = scanner.in_clause and scanner.clause_weight != 0
        elif len(starts) == 2:
            del self.starts[-4:], self.lines[-8:]


def _match(pattern: re.Pattern[bytes], text: bytes, position: int) -> bytes:
    found = pattern.match(text, position)
    return found[0] if found else b""


def _words(line: bytes) -> list[bytes]:
    first, *rest = line.split(None, 1)
    return [first, *re.sub(_COMMENT, b"", b" " + b"".join(rest), flags=re.IGNORECASE).split()]
