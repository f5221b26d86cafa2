"""The reader of OPB and WBO, as the Pseudo-Boolean Competitions have them. The compiled scanner does the bulk."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.reading import opb_scanner as states
from ..core.reading.opb_scanner import EQUAL, GREATER, LESS, MAX_FACTORS, OpbScanner
from ..errors import InputError
from ..model.arrays import view
from ..model.formula import HARD, MAX_LITERALS, MAX_VARIABLES, FrozenFormula
from ..model.memory import MODEL_BYTES, memory_to_solve
from ..model.rows import OUTSIDE, LinearRows, narrowed, sums
from ..model.weights import Cost, Weights, as_cost, replaced, split_weight, whole_weights
from .linear import ObjectiveTerms, linear_formula, scaled_up
from .names import distinct_words, name_text
from .source import FormulaFile, Source
from .text import MAX_TOKEN, quoted
from .tokens import (
    exact_number,
    foreign_format,
    named_variable,
    number_fault,
    rest_of_line,
    token_at,
    unapplied_adjustments,
)

NAME_MARK, PLACES_MARK = b"* @name ", b"* @places "  # the second: by how many digits the objective was scaled up
_NUMBER = re.compile(rb"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+(?!\w))?")
_KEYWORD = re.compile(rb"(?i)(min|max)(?:imi[sz]e)?[ \t]*:|(soft)[ \t]*:\s*\+?([.\d]*)\s*;|([^\s:;*+<>=~]+)[ \t]*:")
_VERIPB_LABEL = re.compile(rb"@([^\s:;]+)(?=\s)")
_PRESERVED = re.compile(rb"preserved:[^;<>=\r\n]*;")  # VeriPB's list of variables, which demands nothing
_RELATIONS = {"≥".encode(): GREATER + EQUAL, "≤".encode(): LESS + EQUAL, "≠".encode(): LESS + GREATER}
_EXPECTED = {
    states.START: "a term, 'min:', 'max:' or 'soft:'",
    states.OPENING: "a term",
    states.SIGN: "a coefficient",
    states.COEFFICIENT: "a variable",
    states.LITERAL: "a term or a comparison",
    states.TIMES: "a variable",
    states.RELATION: "a number",
    states.BOUND_SIGN: "a number",
    states.BOUND: "';'",
    states.BRACKET: "a weight from 0 up",
    states.WEIGHT: "']'",
}
SPARSEST = 16  # numbers for each variable in use, up to which xN stays variable N


def read_opb(source: Source, head: bytes) -> FormulaFile:
    return _OpbReader(source, head).read()


class _OpbReader:
    def __init__(self, source: Source, head: bytes) -> None:
        self.source, self.scanner = source, OpbScanner(MAX_VARIABLES)
        header = re.match(rb"\s*\*\s*#variable\s*=\s*(\d{1,18})\s+#constraint\s*=\s*(\d{1,18})", head)
        self.header = (int(header[1]), int(header[2])) if header else None
        self.sense: bytes | None = None
        self.is_wbo, self.places = False, 0
        self.top: Cost | None = None
        # The numbers that the scanner cannot hold, by term or by statement.
        self.odd: dict[int, dict[int, tuple[int, int]]] = {states.COEFFICIENT: {}, states.BOUND: {}, states.WEIGHT: {}}
        self.names_by_line: dict[int, str] = {}
        self.variable_names: dict[int, str] = {}

    def error(self, message: str) -> InputError:
        return self.source.error(message, self.scanner.line)

    def read(self) -> FormulaFile:
        scanner, source, held = self.scanner, self.source, b""
        for piece in source.pieces:
            text, terms = held + piece, len(scanner.literals)
            cut = max(map(text.rfind, b" \t\r\n+;")) + 1  # a line without blanks may have been cut inside a name
            text, held = text[:cut], text[cut:]
            if len(held) > 2 * MAX_TOKEN:
                raise self.error(str(number_fault(held, "name")))
            if b"@" in text or b"Obj." in text:
                self.note_comments(text)
            position = scanner.scan(text, 0)
            while position < len(text):
                position = scanner.scan(text, self.take_rare(text, position))
            if len(scanner.literals) > MAX_LITERALS:
                raise self.error(f"the formula is over the limit of {MAX_LITERALS:,} literals")
            source.count_text(len(text), len(scanner.literals) == terms, scanner.line)
            source.require_memory(4 * memory_to_solve(len(scanner.numbers), len(scanner.ends), len(scanner.literals)))
        if scanner.last != states.START:
            raise source.error("the file ends before this statement's ';'; is it cut short?", scanner.first_line)
        try:
            return self.finish()
        except InputError as error:
            raise error if str(error).startswith(source.name) else InputError(f"{source.name}: {error}") from None

    def note_comments(self, text: bytes) -> None:
        first = int(self.scanner.line) - (self.scanner.after_return and text.startswith(b"\n"))
        for following, line in enumerate(text.splitlines(), first + 1):
            if line.startswith(NAME_MARK):
                self.names_by_line[following] = line[len(NAME_MARK) :].decode("utf-8", "backslashreplace").strip()
            elif line.startswith(PLACES_MARK) and (found := re.match(rb"\d{1,3}\b", line[len(PLACES_MARK) :])):
                self.places = int(found[0])
            elif line.startswith(b"* @variable "):
                self.variable_names |= named_variable(line)
            elif line.startswith(b"*") and b"Obj." in line:  # as SCIP writes them
                for doubt in unapplied_adjustments(line):
                    self.source.warn(f"line {following - 1}: {doubt}")

    def take_rare(self, text: bytes, position: int) -> int:
        """Deal with a token that the scanner handed back, and say where to go on."""
        scanner = self.scanner
        if number := _NUMBER.match(text, position):
            sign = int(scanner.sign)
            if text[number.end() : number.end() + 1] not in (b",", b".") and scanner.take_number(0):
                index = len(scanner.literals if scanner.last == states.COEFFICIENT else scanner.ends)
                digits, places = self.split(number[0])
                self.odd[scanner.last][index] = sign * digits, places
                return number.end()
        elif (relation := _RELATIONS.get(text[position : position + 3])) and scanner.take_relation(relation):
            return position + 3
        elif scanner.last == states.START and (preserved := _PRESERVED.match(text, position)):
            return preserved.end()
        elif scanner.last == states.START and (keyword := _KEYWORD.match(text, position)):
            self.take_keyword(keyword)
            return keyword.end()
        elif scanner.last == states.START and (label := _VERIPB_LABEL.match(text, position)):
            scanner.last, self.names_by_line[scanner.line] = states.OPENING, name_text(label[1])
            return label.end()
        raise self.error(self.why_not(text, position))

    def split(self, token: bytes) -> tuple[int, int]:
        if (number := exact_number(token)) is None:
            raise self.error(number_fault(token, "number") or f"{quoted(token)} is not a number")
        try:
            return split_weight(number, any_size=True)
        except ValueError as error:
            raise self.error(f"{quoted(token)} {error}") from None

    def take_keyword(self, keyword: re.Match[bytes]) -> None:
        sense, soft, top, label = keyword.groups()
        if (sense or soft) and (self.sense or self.is_wbo):
            raise self.error("a second objective or 'soft:' line; a file has at most one of these")
        if label and label.lower() == b"soft":
            raise self.error("the line is not 'soft: TOP ;' or 'soft: ;'")
        if soft:
            self.is_wbo, self.top = True, as_cost(*self.split(top)) if top else None
            self.scanner.line += len((keyword[0]).splitlines()) - 1
            return
        self.scanner.last = states.OPENING
        if sense:
            self.sense, self.scanner.in_objective = sense.lower(), True
        else:
            self.names_by_line[self.scanner.line] = name_text(label)

    def why_not(self, text: bytes, position: int) -> str:
        scanner, token = self.scanner, token_at(text, position) or text[position : position + 1]
        if scanner.factors == MAX_FACTORS and scanner.last in (states.LITERAL, states.TIMES):
            return f"a product is over the limit of {MAX_FACTORS:,} factors"
        if scanner.last == states.START and (why := foreign_format(rest_of_line(text, position))):
            return why
        if fault := number_fault(token.rstrip(b";") or token, "number"):
            return fault
        if re.match(rb"~?[\w\x80-\xff]+-[a-zA-Z_]", token):
            return f"{quoted(token)} may be a name or a difference; a name has no '-', and a sign has a blank before it"
        ends_objective = scanner.in_objective and scanner.last == states.LITERAL
        expected = "a term or ';'" if ends_objective else _EXPECTED[scanner.last]
        begun = f", in the statement from line {scanner.first_line}" * (scanner.first_line != scanner.line)
        return f"found {quoted(token)} in place of {expected}{begun}"

    def finish(self) -> FormulaFile:
        scanner = self.scanner
        literals, variables, labels = self.numbered(view(scanner.literals, np.int32))
        is_factor, starts = view(scanner.is_factor, np.bool_), np.insert(view(scanner.ends, np.int64), 0, 0)
        relations, lines = view(scanner.relations, np.uint8), view(scanner.lines, np.int64)
        coefficients = self.numbers(scanner.coefficients, states.COEFFICIENT)
        is_row = relations != 0
        in_row, objective = np.repeat(is_row, np.diff(starts)), None
        if self.sense:
            firsts, own = np.flatnonzero(~is_factor[~in_row]), literals[~in_row]
            digits, places = coefficients.take(np.flatnonzero(~in_row)[firsts])
            terms = Weights(digits, places + np.int16(self.places))
            widths = np.diff(firsts, append=len(own)) - (own[firsts] == 0)
            objective = ObjectiveTerms(own[own != 0], widths, terms, self.sense == b"max")
        rows = _rows(
            np.insert(np.diff(starts)[is_row].cumsum(), 0, 0),
            coefficients.take(in_row),
            is_factor[in_row],
            relations[is_row],
            self.numbers(scanner.bounds, states.BOUND).take(is_row),
        )
        weights = self.numbers(scanner.weights, states.WEIGHT).take(is_row)
        is_hard = weights.digits == HARD
        if self.sense and not is_hard.all():
            raise self.source.error("a soft constraint beside an objective", lines[is_row][is_hard.argmin()])
        weights = Weights(np.where(is_hard, 0, weights.digits), weights.places)
        formula = linear_formula(variables, literals[in_row], rows, is_hard, weights, objective)
        self.warn_of_counts(formula, int(is_row.sum()))
        numbered = enumerate(lines[is_row].tolist() if self.names_by_line else [])
        formula = replace(
            formula,
            names={index: self.names_by_line.pop(line) for index, line in numbered if line in self.names_by_line},
            meaning="cost" if self.is_wbo else formula.meaning,
            top=self.top,
            labels=labels,
            variable_names={} if labels else self.variable_names,
        )
        return FormulaFile(formula, np.append(lines[is_row], np.repeat(lines[~is_row], len(formula) - is_row.sum())))

    def numbers(self, vector: Any, kind: int) -> Weights:
        numbers = whole_weights(view(vector, np.int64))
        return replaced(numbers, self.odd[kind]) if self.odd[kind] else numbers

    def numbered(self, literals: NDArray[np.int32]) -> tuple[NDArray[np.int32], int, dict[int, str]]:
        """The literals, the number of variables, and their labels. Free names count in the order of their coming."""
        codes, declared = np.abs(literals), self.header[0] if self.header else 0
        highest = int(codes.max(initial=0))
        if not self.scanner.numbers and highest <= max(declared, SPARSEST * len(codes) + 1000):
            if declared > MAX_VARIABLES:
                raise self.source.error(f"the header's variables are over the limit of {MAX_VARIABLES:,}", 1)
            self.source.require_memory(4 * MODEL_BYTES * max(highest, declared))
            return literals, max(highest, declared), {}
        known, firsts, places = np.unique(np.insert(codes, 0, 0), return_index=True, return_inverse=True)
        order, names = np.argsort(firsts), list(self.scanner.numbers)
        labels = {
            number: name_text(names[code - MAX_VARIABLES - 1]) if code > MAX_VARIABLES else f"x{code}"
            for number, code in enumerate(known[order[1:]].tolist(), 1)
        }
        labels = dict(zip(labels, distinct_words([*labels.values()]), strict=True))
        return (np.sign(literals) * np.argsort(order)[places[1:]]).astype(np.int32), len(labels), labels

    def warn_of_counts(self, formula: FrozenFormula, rows: int) -> None:
        variables, promised = self.header or (formula.variables, rows)
        if promised != rows:
            outcome = "it may be cut short" if promised > rows else "all were read"
            self.source.warn(f"the header says {promised} constraints, but the file has {rows}; {outcome}")
        elif not len(formula):
            self.source.warn("there are no constraints")
        if formula.variables > variables:
            self.source.warn(f"the header says {variables} variables, but the file has {formula.variables}")


def _rows(
    starts: NDArray[np.intp],
    terms: Weights,
    is_factor: NDArray[np.bool_],
    relations: NDArray[np.uint8],
    bounds: Weights,
) -> LinearRows:
    coefficients, limits, places = terms.digits, bounds.digits, bounds.places.copy()
    if terms.finest or bounds.finest:
        owners = np.repeat(np.arange(len(limits)), np.diff(starts))
        np.maximum.at(places, owners, terms.places)
        coefficients, limits = scaled_up(terms, places[owners]), scaled_up(bounds, places)
    kinds = np.where(relations == LESS + GREATER, np.int8(OUTSIDE), np.int8(0))
    fields = coefficients, is_factor, limits, limits, places, kinds, np.zeros_like(kinds)
    rows = narrowed(LinearRows(np.arange(len(limits)), starts, *fields))
    is_strict = (relations == LESS) | (relations == GREATER)
    least, most = (sums(pick(rows.coefficients, 0), starts) for pick in (np.minimum, np.maximum))
    is_above, is_below = (relations | EQUAL == side + EQUAL for side in (GREATER, LESS))
    return rows._replace(
        lower=np.where(is_below, least, rows.lower + is_strict.astype(np.int64).astype(least.dtype)),
        upper=np.where(is_above, most, rows.upper - is_strict.astype(np.int64).astype(most.dtype)),
    )
