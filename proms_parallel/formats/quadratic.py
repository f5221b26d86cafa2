"""The reader of tables of pairs: the QUBOs of qbsolv, dimod and Biq Mac, graphs of Gset and DIMACS, Matrix Market."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from ..core.reading.numerals import NumberScanner
from ..errors import InputError
from ..model import quadratic
from ..model.arrays import view
from ..model.formula import MAX_VARIABLES, FrozenFormula
from ..model.memory import MODEL_BYTES, memory_to_solve
from ..model.weights import Weights, as_cost, cost_text, from_pairs, joined, replaced, scanned, split_weight
from .source import FormulaFile, Source
from .text import quoted
from .tokens import (
    TABLE_ADVICE,
    exact_number,
    foreign_format,
    rest_of_line,
    token_at,
    unapplied_adjustments,
    whole_number,
    why_not_a_number,
    words_of,
)

MAX_TITLE_LINES = 100
_VARTYPE = re.compile(rb"#\s*vartype\s*[=:]?\s*(?:vartype\.)?(\S*)", re.IGNORECASE)


def read_quadratic(source: Source, form: str) -> FormulaFile:
    return _QuadraticReader(source, form).read()


class _QuadraticReader:
    def __init__(self, source: Source, form: str) -> None:
        self.source, self.is_graph = source, form == "maxcut"
        self.noun, self.row_name = ("vertex", "edge") if self.is_graph else ("bit", "term")
        self.first = int(form != "qubo")  # the number of the first bit or vertex
        self.counts_twice = form == "biqmac"  # a term off the diagonal
        self.count_widths = {"qubo": [], "maxcut": [2], "biqmac": [1, 2]}[form]  # of the lines that may hold counts
        self.counts_line = 0  # where they stood, if they might have been an edge
        self.has_spins = False
        self.adjustments: set[str] = set()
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
        elif token.startswith((b"#", b"%", b"//")) or token[: 1 if starts_line else 2].lower() == b"c":
            self.take_comment(line)
        else:
            is_title = token[:1].isalpha() and not (self.header or self.rows or scanner.count or b"\0" in line)
            why = foreign_format(line) if starts_line else None
            if why or not is_title or len(self.titles) >= MAX_TITLE_LINES:
                raise self.source.error(why or why_not_a_number(token, "number"), scanner.line)
            self.titles.append((scanner.line, token))
        scanner.in_comment = True  # skips the rest of the line
        return position + 1

    def take_comment(self, line: bytes) -> None:
        if line.lower().startswith(b"%%matrixmarket"):
            self.take_banner(line.lower().split()[1:])
        elif found := _VARTYPE.match(line):
            if found[1].lower() not in (b"spin", b"binary"):
                raise self.source.error(f"the vartype {quoted(found[1])} is not SPIN or BINARY", self.scanner.line)
            self.has_spins = found[1].lower() == b"spin"
        for doubt in unapplied_adjustments(line):
            if (kind := doubt.split()[1]) not in self.adjustments:
                self.adjustments.add(kind)
                self.source.warn(f"line {self.scanner.line}: {doubt}")

    def take_banner(self, words: list[bytes]) -> None:
        _, layout, field, symmetry, *_ = *words, b"", b"", b"", b""
        is_known = field in (b"real", b"integer", b"pattern") and symmetry in (b"general", b"symmetric")
        if layout != b"coordinate" or not is_known or self.header or self.rows or self.scanner.count:
            why = "a Matrix Market file must be one matrix, 'coordinate', not complex, and 'general' or 'symmetric'"
            raise self.source.error(why, self.scanner.line)
        self.first, self.count_widths, self.counts_twice = 1, [3], symmetry == b"symmetric"
        self.width = 2 if field == b"pattern" else 3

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
        self.header, self.count_widths = (variables, rows), []

    def take_counts(self, numbers: Weights, line: int) -> None:
        if numbers.places.any() or numbers.digits.min() < 0:
            raise self.source.error(f"the first line is not the counts of {self.row_name}s and their ends", line)
        counts = numbers.digits.tolist()
        if len(counts) == 1 and counts[0] != 1:  # as the OR-Library's files begin
            raise self.source.error(f"the file holds {counts[0]} problems; give each a file of its own", line)
        if len(counts) == 3 and counts[0] != counts[1]:
            raise self.source.error(f"the matrix has {counts[0]} rows and {counts[1]} columns; it must be square", line)
        if len(counts) > 1:
            self.set_header(counts[0], counts[-1], line)
            self.counts_line = line if len(counts) == 2 else 0

    def collect(self) -> None:
        numbers, lines = scanned(self.scanner), view(self.scanner.lines, np.int64)[: self.scanner.count]
        if self.long_numbers:
            numbers, self.long_numbers = replaced(numbers, self.long_numbers), {}
        firsts = np.flatnonzero(np.diff(lines, prepend=0))
        widths = np.diff(firsts, append=len(lines))
        while not self.rows and len(firsts) and widths[0] in self.count_widths:
            self.take_counts(numbers.take(slice(firsts[0], firsts[0] + widths[0])), lines[firsts[0]])
            firsts, widths = firsts[1:], widths[1:]
        if not len(firsts):
            return
        self.width = self.width or (2 if self.is_graph and widths[0] == 2 else 3)
        if (wrong := widths != self.width).any():
            form = ("u v weight" if self.is_graph else "i j weight")[: 3 if self.width == 2 else None]
            found = f"the line has {widths[wrong.argmax()]} number(s), but each {self.row_name} here is '{form}'"
            if not (self.first or self.header or self.rows) and widths[0] < 3:
                found += f". {TABLE_ADVICE}"
            raise self.source.error(found, lines[firsts[wrong.argmax()]])
        ends = (firsts[:, None] + np.arange(2)).ravel()
        self.pairs.append(self.checked_ends(numbers.take(ends), lines[ends]).reshape(-1, 2))
        self.weights.append(numbers.take(firsts + 2) if self.width == 3 else from_pairs([(1, 0)] * len(firsts)))
        self.lines += [lines[firsts]] * self.source.keep_lines
        self.rows += len(firsts)
        clauses = 2 * self.rows  # negative weights are searched as two
        self.source.require_memory(2 * memory_to_solve(int(self.pairs[-1].max()) // 2, clauses, 2 * clauses))

    def checked_ends(self, ends: Weights, lines: NDArray[np.int64]) -> NDArray[np.int32]:
        first = self.first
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
        pairs, weights, lines = np.concatenate(self.pairs), joined(*self.weights), np.concatenate(self.lines)
        if self.header and self.counts_line and self.width == 2 and self.counts_are_an_edge(*self.header, pairs):
            pairs = np.concatenate([np.array([self.header], np.int32) - 1, pairs])
            weights, lines = joined(from_pairs([(1, 0)]), weights), np.insert(lines, 0, self.counts_line)
            self.header = None
        variables, promised = self.header or (0, self.rows)
        source.require_memory(MODEL_BYTES * variables)
        try:
            formula, lines = self.build(variables, pairs, weights, lines)
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        if promised != self.rows:
            outcome = "it may be cut short" if promised > self.rows else "all were read"
            source.warn(f"the header says {promised} {rows}, but the file has {self.rows}; {outcome}")
        elif not self.header and not self.rows:
            source.warn(f"there are no {rows}")
        if self.header and formula.variables > variables:
            highest = formula.variables + self.first - 1
            source.warn(f"the header's size is {variables}, but the file uses {self.noun} {highest}")
        return FormulaFile(formula, lines if source.keep_lines else lines[:0])

    def counts_are_an_edge(self, vertices: int, edges: int, pairs: NDArray[np.int32]) -> bool:
        """In a list without weights, a line of counts looks like any other."""
        holds_all, is_cut_short = vertices > pairs.max(), edges > max(self.rows, vertices)
        if not (vertices and edges) or (holds_all and (edges == self.rows or is_cut_short)):
            return False
        if holds_all or edges == self.rows or edges > MAX_VARIABLES:
            why = f"'{vertices} {edges}' may be an edge, or counts that do not fit; begin with 'p edge N M'"
            raise self.source.error(why, self.counts_line)
        return True

    def each_once(
        self, pairs: NDArray[np.int32], weights: Weights, lines: NDArray[np.int64]
    ) -> tuple[NDArray[np.int32], Weights, NDArray[np.int64]]:
        kept = quadratic.each_edge_once(pairs, weights, self.first, self.source.warn)
        return pairs[kept], weights.take(kept), lines[kept] if self.source.keep_lines else lines

    def build(
        self, variables: int, pairs: NDArray[np.int32], weights: Weights, lines: NDArray[np.int64]
    ) -> tuple[FrozenFormula, NDArray[np.int64]]:
        """With the line of each clause."""
        if self.is_graph:
            if loops := quadratic.loops(pairs, self.first):
                self.source.warn(f"{loops}; if this is a QUBO, give --format biqmac")
            pairs, weights, lines = self.each_once(pairs, weights, lines)
            return quadratic.max_cut(variables, pairs, weights), np.repeat(lines, 2)
        is_coupling = pairs[:, 0] != pairs[:, 1]
        if self.has_spins:
            if self.source.keep_lines:
                lines = np.concatenate([np.repeat(lines[is_coupling], 2), lines[~is_coupling], lines[:1]])
            return quadratic.ising(variables, pairs, weights), lines
        if self.counts_twice:
            pairs, weights, lines = self.each_once(pairs, weights, lines)
            weights = quadratic.doubled(weights, pairs[:, 0] != pairs[:, 1])
        return quadratic.qubo(variables, pairs, weights), lines
