"""Linear rows: each says that the coefficients of its true literals add up to at least its degree."""

from __future__ import annotations

from collections.abc import Callable
from typing import final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from ..arrays import int32s, int64s


@final
class Rows:
    """Coefficients are positive, and a row's add up to less than 2^62. In a clean row the heaviest come first."""

    def __init__(self, starts: vec[i32], literals: vec[i32], coefficients: vec[i64], degrees: vec[i64]) -> None:
        self.starts, self.literals, self.coefficients, self.degrees = starts, literals, coefficients, degrees
        self.count: i64 = len(degrees)
        # The rest comes from index().
        self.variables: i64 = 0
        self.surpluses = int64s(0)  # a row's slack while none of its literals is false
        self.heaviest = int64s(0)  # only a slack below this forces a literal
        self.occurrence_starts = int32s(0)  # by literal
        self.occurrence_rows = int32s(0)
        self.occurrence_coefficients = int64s(0)

    def clean(self, forced: vec[i32], highest: i64, tick: Callable[[], None] | None = None) -> vec[i32]:
        """Merge repeated variables, take out those that are `forced`, saturate, and divide by the common divisor.

        Rows that always hold go. So do those that are clauses, which it returns: signed, and each closed by 0.
        """
        clauses, net = vec[i32](), int64s(highest + 1)  # what a variable's truth adds to the row
        rows, source = self.count, i64(0)
        self.count = 0
        for row in range(rows):
            if tick is not None and _passes_mark(source, i64(self.starts[row + 1])):
                tick()
            first, source_end = i64(self.starts[self.count]), i64(self.starts[row + 1])
            degree = self.degrees[row] - self._add_up(source, source_end, forced, net)
            end = first
            for position in range(source, source_end):
                variable = i64(self.literals[position]) >> 1
                if amount := net[variable]:
                    self.literals[end], self.coefficients[end] = i32(2 * variable + i64(amount < 0)), abs(amount)
                    degree -= min(amount, 0)
                    net[variable] = 0
                    end += 1
            source = source_end
            if degree <= 0:
                continue
            degree = self._tighten(first, end, degree)
            if self._is_clause(first, end, degree):
                for position in range(first, end):
                    literal = i64(self.literals[position])
                    if self.coefficients[position] == degree:
                        clauses = append(clauses, i32((literal >> 1) * (1 - 2 * (literal & 1))))
                clauses = append(clauses, 0)
            else:
                self._sort(first, end)
                self.degrees[self.count] = degree
                self.count += 1
                self.starts[self.count] = i32(end)
        return clauses

    def _add_up(self, first: i64, end: i64, forced: vec[i32], net: vec[i64]) -> i64:
        """Return what the row has when all its open variables are false."""
        constant: i64 = 0
        for position in range(first, end):
            literal, coefficient = i64(self.literals[position]), self.coefficients[position]
            if len(forced) and forced[literal >> 1]:
                constant += coefficient * i64(i64(forced[literal >> 1] < 0) == literal & 1)
            else:
                constant += coefficient * (literal & 1)
                net[literal >> 1] += coefficient * (1 - 2 * (literal & 1))
        return constant

    def _tighten(self, first: i64, end: i64, degree: i64) -> i64:
        """Return the new degree. A literal that satisfies the row alone has no say in the divisor."""
        divisor: i64 = 0
        for position in range(first, end):
            rest = self.coefficients[position] if self.coefficients[position] < degree and divisor != 1 else i64(0)
            while rest:
                divisor, rest = rest, divisor % rest
        divisor = divisor if divisor else degree
        divided = (degree - 1) // divisor + 1
        for position in range(first, end):
            coefficient = self.coefficients[position]
            self.coefficients[position] = divided if coefficient >= degree else coefficient // divisor
        return divided

    def _is_clause(self, first: i64, end: i64, degree: i64) -> bool:
        lighter: i64 = 0
        for position in range(first, end):
            lighter += self.coefficients[position] * i64(self.coefficients[position] < degree)
        return lighter < degree

    def _sort(self, first: i64, end: i64) -> None:
        """Shell's sort, which leaves equal coefficients where they are."""
        literals, coefficients, gap = self.literals, self.coefficients, end - first
        while gap > 1:
            gap = gap * 5 // 11 | 1 if gap > 2 else i64(1)
            for position in range(first + gap, end):
                literal, coefficient, place = literals[position], coefficients[position], position
                while place - gap >= first and coefficients[place - gap] < coefficient:
                    literals[place], coefficients[place] = literals[place - gap], coefficients[place - gap]
                    place -= gap
                literals[place], coefficients[place] = literal, coefficient

    def renumbered(self, numbers: vec[i32]) -> Rows:
        size = i64(self.starts[self.count])
        copy = Rows(self.starts[: self.count + 1], int32s(size), self.coefficients[:size], self.degrees[: self.count])
        for position in range(size):
            literal = i64(self.literals[position])
            copy.literals[position] = i32(2 * i64(numbers[literal >> 1]) + (literal & 1))
        return copy

    def index(self, variables: i64, tick: Callable[[], None] | None = None) -> None:
        """Of clean rows."""
        self.variables = variables
        if not self.count:
            return
        size, cursors = i64(self.starts[self.count]), int32s(2 * variables + 4)
        for position in range(size):
            cursors[i64(self.literals[position]) + 2] += 1
        for index in range(len(cursors) - 1):
            cursors[index + 1] += cursors[index]
        self.surpluses, self.heaviest = int64s(self.count), int64s(self.count)
        self.occurrence_rows, self.occurrence_coefficients = int32s(size), int64s(size)
        for row in range(self.count):
            if tick is not None and _passes_mark(i64(self.starts[row]), i64(self.starts[row + 1])):
                tick()
            self.surpluses[row], self.heaviest[row] = -self.degrees[row], self.coefficients[i64(self.starts[row])]
            for position in range(i64(self.starts[row]), i64(self.starts[row + 1])):
                following = i64(self.literals[position]) + 1
                slot = i64(cursors[following])
                cursors[following] += 1
                self.occurrence_rows[slot], self.occurrence_coefficients[slot] = i32(row), self.coefficients[position]
                self.surpluses[row] += self.coefficients[position]
        self.occurrence_starts = cursors


def _passes_mark(first: i64, end: i64) -> bool:
    """True once in so many entries, for a long pass to let signals through."""
    return first >> 18 != end >> 18


def no_rows() -> Rows:
    return Rows(int32s(1), int32s(0), int64s(0), int64s(0))
