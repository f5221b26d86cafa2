"""The reader of 0-1 programs in MPS and LP files. HiGHS parses them, and this takes what it says with care."""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.memory import memory_to_solve
from ..model.rows import Row, gathered, scaled_row
from ..model.weights import Weights, as_cost, checked_weight, from_pairs, joined, whole_weights
from . import highs_reader
from .decimals import Decimals
from .highs_reader import Program
from .linear import Objective, linear_formula
from .source import FormulaFile, Source
from .text import quoted

_START = f"import sys; sys.path[:] = sys.argv[3:]; from {highs_reader.__name__} import convert; convert(*sys.argv[1:3])"
_KINDS = {"kContinuous": "continuous", "kInteger": "a general integer"}
_HARMLESS = r"Free format reader has detected|inconsistent bounds|with inconsistent|identical bounds"


def read_program(source: Source, form: str) -> FormulaFile:
    return _Reader(source, form).read()


class _Reader:
    def __init__(self, source: Source, form: str) -> None:
        self.source, self.form = source, form
        text = bytearray()
        for piece in source.pieces:
            text += piece
            source.require_memory(memory_to_solve(0, 0, len(text) // 4))
            source.count_text(len(piece), not piece.strip(), 1)
            if b"\0" in piece:
                raise InputError(f"{source.name}: this is binary data, not text")
        lines = bytes(text).replace(b"\x1a", b" ").splitlines()
        # PuLP gives the sense only in a comment.
        self.is_maximum = form == "mps" and any(re.match(rb"(?i)\*SENSE:\s*max", line) for line in lines[:5])
        comment = re.compile(rb"^\*.*" if form == "mps" else rb"\\.*")
        self.text = b"".join(comment.sub(b"", line).rstrip() + b"\n" for line in lines)
        self.decimals = Decimals(self.text)

    def error(self, message: str, place: int | None = None) -> InputError:
        if place is None:
            return InputError(f"{self.source.name}: {message}")
        return self.source.error(message, self.text.count(b"\n", 0, place) + 1)

    def place_of(self, name: str) -> int | None:
        found = re.search(rb"(?<![^\s\d+*\[-])%s(?![^\s:<>=+*^\]-])" % re.escape(name.encode()), self.text)
        return found.start() if found else None

    def read(self) -> FormulaFile:
        self.check_text()
        program = self.parse()
        for complaint in program.complaints:
            if not re.search(_HARMLESS, complaint):
                named = re.search(r'"(\S+)"', complaint)
                why = f"HiGHS's reader says: {re.sub(r'/[^ ]*/program', 'the file', complaint)[:200]}"
                raise self.error(why, self.place_of(named[1]) if named else None)
        if not program.is_read or not program.names:
            raise self.error(f"HiGHS's reader finds no {self.form.upper()} program in it")
        try:
            formula = self.formula(program)
        except InputError as error:
            raise error if str(error).startswith(self.source.name) else self.error(str(error)) from None
        return FormulaFile(formula, self.lines(formula) if self.source.keep_lines else np.empty(0, np.int64))

    def check_text(self) -> None:
        """For what HiGHS would pass over in silence."""
        mark = "ENDATA" if self.form == "mps" else "End"
        if not re.search(rb"(?i)(^|\s)%s\s*\Z" % mark.encode(), self.text[-4096:].rstrip()[-100:]):
            hint = " lp_solve's own LP format is not read" * (self.form == "lp" and b";\n" in self.text)
            raise self.error(f"the file does not end with {mark}; is it cut short?{hint}", len(self.text.rstrip()))
        if found := re.search(rb"(?<!\S)[-+]?\d+,\d+(?!\S)|\xe2\x88\x92", self.text):
            raise self.error(f"{quoted(found[0])} is not a number; write decimals with a point, and '-'", found.start())

    def parse(self) -> Program:
        with tempfile.TemporaryDirectory(prefix="proms-") as folder:
            path, target = os.path.join(folder, f"program.{self.form}"), os.path.join(folder, "arrays")
            with open(path, "wb") as file:
                file.write(self.text.decode("utf-8", "replace").encode())
            command = [sys.executable, "-P", "-c", _START, path, target, *map(str, sys.path)]
            silence = subprocess.DEVNULL
            with subprocess.Popen(command, stdin=silence, stdout=silence, stderr=silence) as process:
                try:
                    while process.poll() is None:
                        self.source.tick()
                        with contextlib.suppress(subprocess.TimeoutExpired):
                            process.wait(0.02)
                finally:
                    process.kill()
            if process.returncode:
                raise self.error(f"HiGHS's reader failed on it, with exit code {process.returncode}")
            with open(target, "rb") as file:
                program: Program = pickle.load(file)
        return program

    def formula(self, program: Program) -> FrozenFormula:
        owners, columns, values = program.entries
        order = np.argsort(owners, kind="stable")
        starts = owners[order].searchsorted(np.arange(program.row_bounds.shape[1] + 1)).tolist()
        columns, terms = columns[order], self.decimals.weights(values[order])
        pairs = list(zip(terms.digits.tolist(), terms.places.tolist(), strict=True))
        rows: dict[int, tuple[list[int], Row]] = {}
        for number, ((first, end), bounds) in enumerate(
            zip(pairwise(starts), program.row_bounds.T.tolist(), strict=True)
        ):
            rows[number] = columns[first:end].tolist(), scaled_row(pairs[first:end], *self.decimals.bounds(*bounds))
            if not number % 1024:
                self.source.tick()
        costs = [Fraction(as_cost(*self.decimals.split(cost))) for cost in [*program.costs.tolist(), program.offset]]
        kept = [column for column in range(len(program.names)) if not self.is_substituted(program, column, rows, costs)]
        numbers = np.zeros(len(program.names), np.int32)
        numbers[kept] = np.arange(1, len(kept) + 1)
        given = program.row_names
        names = {index: given[row] for index, row in enumerate(rows) if given and not given[row].startswith("HiGHS_R")}
        all_rows = list(rows.values())
        for column in kept:
            lower, upper = program.column_bounds[:, column]
            if lower > 0 or upper < 1:
                names[len(all_rows)] = f"the bounds of {program.names[column]}"
                all_rows.append(([column], Row([1], int(lower > 0) + int(lower > 1), int(upper >= 1) - int(upper < 0))))
        all_rows = all_rows or [([], Row([], 0, 0))]
        literals = numbers[np.array([column for own, _ in all_rows for column in own], np.intp)]
        linear = gathered([(index, row) for index, (_, row) in enumerate(all_rows)])
        assert linear
        hard = np.ones(len(all_rows), np.bool_), whole_weights(np.zeros(len(all_rows), np.int64))
        formula = linear_formula(len(kept), literals, linear, *hard, self.objective(program, numbers, costs))
        labels = {number: "_".join(program.names[column].split()) for number, column in enumerate(kept, 1)}
        return replace(formula, names=names, labels=labels)

    def is_substituted(
        self, program: Program, column: int, rows: dict[int, tuple[list[int], Row]], costs: list[Fraction]
    ) -> bool:
        """A free variable that one equation defines only names a sum, as for the objective. Any other must be 0-1."""
        (lower, upper), kind, name = program.column_bounds[:, column], program.kinds[column], program.names[column]
        if (kind == "kInteger" and lower > -1 and upper < 2) or (lower == upper and lower in (0, 1)):
            return False
        own = program.entries[0][program.entries[1] == column].tolist()
        is_free = kind == "kContinuous" and (lower, upper) == (-math.inf, math.inf) and not len(program.squares[0])
        if not (is_free and len(own) == 1 and own[0] in rows and np.ptp(program.row_bounds[:, own[0]]) == 0):
            what = f"{_KINDS.get(kind, 'semi-continuous')}, from {lower:g} to {upper:g}"
            raise self.error(f"variable {quoted(name.encode())} is {what}; all must be 0 or 1", self.place_of(name))
        members, row = rows.pop(own[0])
        price = costs[column] / row.coefficients[members.index(column)]
        for member, coefficient in zip(members, row.coefficients, strict=True):
            costs[member] -= price * coefficient
        costs[-1] += price * row.lower
        self.source.warn(f"the free variable {quoted(name.encode())} is replaced by the sum that defines it")
        return True

    def objective(self, program: Program, numbers: NDArray[np.int32], costs: list[Fraction]) -> Objective | None:
        priced = [column for column, cost in enumerate(costs) if cost]
        firsts, seconds, values = (array[program.squares[2] != 0] for array in program.squares)
        if not priced and not len(values):
            return None
        linear = from_pairs([checked_weight(costs[column], "the cost") for column in priced])
        halves = self.decimals.weights(np.where(firsts == seconds, values, 2 * values))
        squares = Weights(5 * halves.digits.astype(object), halves.places + np.int16(1))
        singles = np.append(numbers, 0)[np.array(priced, np.intp)]
        literals = np.concatenate([singles[singles != 0], np.column_stack([numbers[firsts], numbers[seconds]]).ravel()])
        widths = np.concatenate([singles != 0, np.full(len(values), 2)])
        terms = joined(linear, squares) if len(values) else linear
        return Objective(literals.astype(np.int32), widths, terms, program.is_maximum or self.is_maximum)

    def lines(self, formula: FrozenFormula) -> NDArray[np.int64]:
        declared = re.compile(rb"\s*[GLE]\s+(\S+)$" if self.form == "mps" else rb"\s*([^\s:]+)\s*:")
        found = [(declared.match(line), number) for number, line in enumerate(self.text.splitlines(), 1)]
        places = {match[1].decode("utf-8", "replace"): number for match, number in reversed(found) if match}
        return np.array([places.get(formula.names.get(index, ""), 0) for index in range(len(formula))], np.int64)
