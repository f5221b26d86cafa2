"""The semidefinite bound for clauses of up to two literals, by the mixing method (MixSAT: Wang and Kolter).

With x = 1 for true and -1 for false, and x[0] = 1, the cost is a constant plus x'Cx. For any y that makes C + Diag(y)
positive semidefinite, x'Cx >= -sum(y). Unit vectors in place of the x give a good y. They prove nothing themselves:
a Cholesky factorisation does, and its rounding errors are covered by a margin (after Rump).
"""

import math
from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import floats, grown_floats, grown_int32s, int32s
from ..rng import Random
from .implications import Implications

RANK: Final = 8
OVERSHOOT: Final = 0.3
CONVERGED: Final = 30.0  # sweeps at the latest pace that the value could still fall, when a proof is tried
MOST_SWEEPS: Final = 200
MAX_WEIGHT: Final = 1 << 32  # heavier clauses count as this, so that all sums of eighths are exact
MARGIN: Final = 1e-13  # times the size squared and the trace: a hundred times what rounding can cost


@final
class Relaxation:
    def __init__(self, variables: i64) -> None:
        self.size: i64 = 0  # of the node's problem. Its row 0 stands for true, and the others for:
        self.names = int32s(variables + 1)
        self.rows = int32s(variables + 1)
        self.starts = int32s(variables + 2)
        self.columns = int32s(64)  # as the place of the variable's vector
        self.entries = floats(64)
        self.offset = 0.0
        self.vectors = floats(RANK * (variables + 1))  # by variable, so that a node starts from the last one's
        self.duals = floats(variables + 1)
        self.matrix = floats((variables + 1) * (variables + 1))
        self.value = 0.0  # of the vectors, which is at or above the bound
        self.work: i64 = 0
        rng = Random(0)
        for index in range(len(self.vectors)):
            self.vectors[index] = (float(rng.below(2)) - 0.5) * 2.0 / math.sqrt(float(RANK))

    def reaches(self, formula: Implications, goal: i64) -> bool:
        """Whether the formula's clauses, without its constant, cost every assignment at least the goal."""
        self._build(formula, min(goal, MAX_WEIGHT))
        needed, last = float(goal) - 1.0, math.inf
        if goal > MAX_WEIGHT:
            return False
        wait: i64 = 0
        for sweep in range(i64(MOST_SWEEPS)):
            self._sweep()
            fall, last = last - self.value, self.value
            if sweep < 2 or sweep < wait:
                continue
            if self.value - fall <= needed:
                return False
            if fall * CONVERGED < self.value - needed:
                if self._certifies(needed):
                    return True
                wait = sweep + 4 + sweep // 2
        return False

    def _build(self, formula: Implications, cap: i64) -> None:
        self.size = 1
        for variable in range(i64(1), formula.variables + 1):
            has_clauses = formula.heads[8 * variable] | formula.heads[8 * variable + 4]
            if has_clauses or formula.units[2 * variable] | formula.units[2 * variable + 1]:
                self.names[self.size], self.rows[variable] = i32(variable), i32(self.size)
                self.size += 1
        room = formula.links_end // 4 + 2 * self.size
        if room > len(self.columns):
            self.columns, self.entries = grown_int32s(self.columns, 2 * room), grown_floats(self.entries, 2 * room)
        self.offset = 0.0
        self.starts[1] = i32(self.size - 1)
        for row in range(i64(1), self.size):
            self._build_row(formula, row, cap)
        self.work += room

    def _build_row(self, formula: Implications, row: i64, cap: i64) -> None:
        """A unit a costs (1 - a) / 2, and a clause (a or b) costs (1 - a - b + ab) / 4."""
        variable, end, linear = i64(self.names[row]), i64(self.starts[row]), 0.0
        for literal in range(2 * variable, 2 * variable + 2):
            sign, weight = float(1 - 2 * (literal & 1)), float(min(formula.units[literal], cap))
            self.offset += weight / 2.0
            linear -= sign * weight / 4.0
            link = i64(formula.heads[4 * literal])
            while link:
                weight = float(min(formula.weights[i64(formula.links[link + 1])], cap)) / 8.0
                partner = i64(formula.links[link + 2])
                self.offset += weight  # and as much again from the partner's row
                linear -= sign * weight
                self.columns[end], self.entries[end] = (
                    i32(RANK * (partner >> 1)),
                    sign * float(1 - 2 * (partner & 1)) * weight,
                )
                end += i64(weight > 0.0)
                link = i64(formula.links[link])
        self.columns[end], self.entries[end] = i32(0), linear
        self.columns[row - 1], self.entries[row - 1] = i32(RANK * variable), linear
        self.starts[row + 1] = i32(end + 1)

    def _sweep(self) -> None:
        """Turn each vector against the pull of its neighbours, and a little beyond, which converges sooner."""
        vectors, columns, entries, total = self.vectors, self.columns, self.entries, 0.0
        for row in range(self.size):
            a = b = c = d = e = f = g = h = 0.0
            for index in range(i64(self.starts[row]), i64(self.starts[row + 1])):
                at, entry = i64(columns[index]), entries[index]
                a, b = a + entry * vectors[at], b + entry * vectors[at + 1]
                c, d = c + entry * vectors[at + 2], d + entry * vectors[at + 3]
                e, f = e + entry * vectors[at + 4], f + entry * vectors[at + 5]
                g, h = g + entry * vectors[at + 6], h + entry * vectors[at + 7]
            pull = math.sqrt(a * a + b * b + c * c + d * d + e * e + f * f + g * g + h * h)
            self.duals[row] = pull
            total += pull
            at, back = RANK * i64(self.names[row]), OVERSHOOT * pull
            a, b, c, d = (
                a + back * vectors[at],
                b + back * vectors[at + 1],
                c + back * vectors[at + 2],
                d + back * vectors[at + 3],
            )
            e, f = e + back * vectors[at + 4], f + back * vectors[at + 5]
            g, h = g + back * vectors[at + 6], h + back * vectors[at + 7]
            if pull > 1e-9:
                scale = -1.0 / math.sqrt(a * a + b * b + c * c + d * d + e * e + f * f + g * g + h * h)
                vectors[at], vectors[at + 1], vectors[at + 2], vectors[at + 3] = (
                    a * scale,
                    b * scale,
                    c * scale,
                    d * scale,
                )
                vectors[at + 4], vectors[at + 5] = e * scale, f * scale
                vectors[at + 6], vectors[at + 7] = g * scale, h * scale
        self.value = self.offset - total
        self.work += i64(self.starts[self.size]) // 2 + 3 * self.size

    def _certifies(self, needed: float) -> bool:
        """Spend all that the value has over `needed` on the diagonal, and see if that makes the matrix definite."""
        size, matrix = self.size, self.matrix
        margin = MARGIN * float(size * size) * (2.0 * self.offset + abs(self.value) + 1.0)
        shift = (self.value - needed - margin) / float(size)
        for row in range(size):
            for column in range(row, size):
                matrix[row * size + column] = 0.0
            for index in range(i64(self.starts[row]), i64(self.starts[row + 1])):
                matrix[row * size + i64(self.rows[i64(self.columns[index]) // RANK])] += self.entries[index]
            matrix[row * size + row] = self.duals[row] + shift
        for row in range(size):  # on the upper triangle
            own = row * size
            self._reduce(row)
            if not matrix[own + row] > 0.0:
                return False
            root = math.sqrt(matrix[own + row])
            for column in range(row, size):
                matrix[own + column] /= root
            self.work += row * (size - row) >> 4
        return True

    def _reduce(self, row: i64) -> None:
        """Take the finished rows off this one, four at a time to save stores."""
        size, matrix, own = self.size, self.matrix, row * self.size
        for above in range(i64(0), row - 3, 4):
            one, two, three, four = above * size, (above + 1) * size, (above + 2) * size, (above + 3) * size
            a, b, c, d = matrix[one + row], matrix[two + row], matrix[three + row], matrix[four + row]
            for column in range(row, size):
                upper = a * matrix[one + column] + b * matrix[two + column]
                matrix[own + column] -= upper + (c * matrix[three + column] + d * matrix[four + column])
        for above in range(row & -4, row):
            a = matrix[above * size + row]
            for column in range(row, size):
                matrix[own + column] -= a * matrix[above * size + column]

    def agreement(self, variable: i64) -> float:
        """From -1 to 1: how far a variable's vector points to true."""
        total = 0.0
        for index in range(i64(RANK)):
            total += self.vectors[index] * self.vectors[RANK * variable + index]
        return total
