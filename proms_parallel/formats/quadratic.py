"""The reader of QUBO files, as qbsolv has them, and of weighted graphs, as Gset and DIMACS have them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..core.numerals import NumberScanner
from ..errors import InputError
from ..model import quadratic
from ..model.arrays import view
from ..model.formula import MAX_VARIABLES
from ..model.memory import MODEL_BYTES, memory_to_solve
from ..model.weights import Weights, as_cost, cost_text, from_pairs, joined, replaced, scanned, split_weight
from .source import FormulaFile, Source
from .text import quoted
from .tokens import exact_number, foreign_format, rest_of_line, token_at, whole_number, why_not_a_number, words_of

MAX_TITLE_LINES = 100


def read_quadratic(source: Source, is_graph: bool) -> FormulaFile:
    return _Reader(source, is_graph).read()


class _Reader:
    def __init__(self, source: Source, is_graph: bool) -> None:
        self.source, self.is_graph = source, is_graph
        self.noun, self.row_name = ("vertex", "edge") if is_graph else ("bit", "term")
        self.scanner = NumberScanner()
        self.header: tuple[int, int] | None = None  # variables and rows
        self.titles: list[tuple[int, bytes]] = []  # lines of prose before the header
        self.long_numbers: dict[int, tuple[int, int]] = {}  # of the present piece
        self.pairs, self.weights = [np.empty((0, 2), np.int32)], [from_pairs([])]
        self.lines = [np.empty(0, np.int64)]
        self.rows = self.width = 0

    def read(self) -> FormulaFile:
        scanner = self.scanner
        for text in self.source.pieces:
            scanner.next_piece(len(text))
            position = scanner.scan(text, 0)
            while position < len(text):
                position = scanner.scan(text, self.take_rare(text, position))
            self.source.count_text(len(text), not scanner.count, scanner.line)
            self.collect()
        return self.finish()

    def take_rare(self, text: bytes, position: int) -> int:
        scanner, token = self.scanner, token_at(text, position)
        if (number := exact_number(token)) is not None:
            try:
                self.long_numbers[scanner.count] = split_weight(number)
            except ValueError as error:
                raise self.source.error(f"{quoted(token)} {error}", scanner.line) from None
            scanner.take(0, 0)
            return position + len(token)
        starts_line = not scanner.count or scanner.lines[scanner.count - 1] != scanner.line
        line = rest_of_line(text, position)
        if token.lower() == b"p" and starts_line:
            self.take_header(line)
        elif not (token.startswith((b"#", b"%", b"//")) or token[: 1 if starts_line else 2].lower() == b"c"):
            is_title = token[:1].isalpha() and not (self.header or self.rows or scanner.count or b"\0" in line)
            why = foreign_format(line) if starts_line else None
            if why or not is_title or len(self.titles) >= MAX_TITLE_LINES:
                raise self.source.error(why or why_not_a_number(token, "number"), scanner.line)
            self.titles.append((scanner.line, token))
        scanner.in_comment = True  # skips the rest of the line
        return position + 1

    def take_header(self, line: bytes) -> None:
        if self.header or self.rows or self.scanner.count:
            raise self.source.error("a header comes after the first line of numbers, or twice", self.scanner.line)
        _, kind, *words = [*words_of(line), b""][: max(len(words_of(line)), 2)]
        counts = [count for word in words[not self.is_graph :] if (count := whole_number(word)) is not None]
        kinds, wanted = ((b"edge", b"edges", b"col"), 2) if self.is_graph else ((b"qubo",), 3)
        if kind.lower() not in kinds or len(counts) != wanted or len(words) != 2 * wanted - 2 or min(counts) < 0:
            form = "p edge N M" if self.is_graph else "p qubo 0 N DIAGONALS COUPLERS"
            raise self.source.error(f"the header {quoted(line.strip())} is not '{form}'", self.scanner.line)
        self.scanner.skips_e = self.is_graph
        self.set_header(counts[0], sum(counts[1:]), self.scanner.line)

    def set_header(self, variables: int, rows: int, line: int) -> None:
        if variables > MAX_VARIABLES:
            raise self.source.error(f"the header's size is over the limit of {MAX_VARIABLES:,} variables", line)
        self.header = variables, rows

    def collect(self) -> None:
        numbers, lines = scanned(self.scanner), view(self.scanner.lines, np.int64)[: self.scanner.count]
        if self.long_numbers:
            numbers, self.long_numbers = replaced(numbers, self.long_numbers), {}
        firsts = np.flatnonzero(np.diff(lines, prepend=0))
        widths = np.diff(firsts, append=len(lines))
        if self.is_graph and not self.header and not self.rows and len(firsts) and widths[0] == 2:
            if numbers.places[:2].any() or numbers.digits[:2].min() < 0:
                raise self.source.error("the first line is not the counts of vertices and edges", lines[0])
            self.set_header(int(numbers.digits[0]), int(numbers.digits[1]), lines[0])
            firsts, widths = firsts[1:], widths[1:]
        if not len(firsts):
            return
        self.width = self.width or (2 if self.is_graph and widths[0] == 2 else 3)
        if (wrong := widths != self.width).any():
            form = "u v weight"[: 3 if self.width == 2 else None] if self.is_graph else "i j weight"
            found = f"the line has {widths[wrong.argmax()]} number(s), but each {self.row_name} here is '{form}'"
            raise self.source.error(found, lines[firsts[wrong.argmax()]])
        ends = (firsts[:, None] + np.arange(2)).ravel()
        self.pairs.append(self.checked_ends(numbers.take(ends), lines[ends]).reshape(-1, 2))
        self.weights.append(numbers.take(firsts + 2) if self.width == 3 else from_pairs([(1, 0)] * len(firsts)))
        self.lines += [lines[firsts]] * self.source.keep_lines
        self.rows += len(firsts)
        clauses = 2 * self.rows  # negative weights are searched as two
        self.source.require_memory(2 * memory_to_solve(int(self.pairs[-1].max()) // 2, clauses, 2 * clauses))

    def checked_ends(self, ends: Weights, lines: NDArray[np.int64]) -> NDArray[np.int32]:
        first = int(self.is_graph)
        wrong = (ends.places > 0) | (ends.digits < first) | (ends.digits >= MAX_VARIABLES + first)
        if wrong.any():
            place = int(wrong.argmax())
            shown = cost_text(as_cost(int(ends.digits[place]), int(ends.places[place])))[:40]
            limits = f"they count from {first} to {MAX_VARIABLES + first - 1:,}"
            raise self.source.error(f"{shown} is not a {self.noun}; {limits}", lines[place])
        return ends.digits.astype(np.int32) - first

    def finish(self) -> FormulaFile:
        source, rows = self.source, f"{self.row_name}s"
        if self.titles and not (self.header or self.rows):
            raise source.error(f"{quoted(self.titles[0][1])} is not a number, a comment or a header", self.titles[0][0])
        if self.titles:
            source.warn(f"line {self.titles[0][0]}: skipped {len(self.titles)} line(s) of text at the top")
        variables, promised = self.header or (0, self.rows)
        source.require_memory(MODEL_BYTES * variables)
        build = quadratic.max_cut if self.is_graph else quadratic.qubo
        try:
            formula = build(variables, np.concatenate(self.pairs), joined(*self.weights))
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        if promised != self.rows:
            outcome = "it may be cut short" if promised > self.rows else "all were read"
            source.warn(f"the header says {promised} {rows}, but the file has {self.rows}; {outcome}")
        elif not self.header and not self.rows:
            source.warn(f"there are no {rows}")
        if self.header and formula.variables > variables:
            highest = formula.variables - (not self.is_graph)
            source.warn(f"the header's size is {variables}, but the file uses {self.noun} {highest}")
        return FormulaFile(formula, np.repeat(np.concatenate(self.lines), 1 + self.is_graph))
