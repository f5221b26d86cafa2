"""The dual simplex on a dense tableau, for the small LPs deep in a tree. All that it says is a claim.

It has only the open columns and the rows that can still fail. A pivot is one pass of vector instructions. Rows are
chosen by their steepest edge (Forrest and Goldfarb), and columns that are in the way flip to their other bound.
"""

import math
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from ..arrays import floats, int32s
from .sums import Sums

LOST: Final = 0
SOLVED: Final = 1
INFEASIBLE: Final = 2
TOO_DEAR: Final = 3
TOLERANCE: Final = 1e-8
LEAST_PIVOT: Final = 1e-7
FRESH_PIVOTS: Final = 5000  # after which rounding errors have added up


def add_scaled_row(entries: vec[float], first: i64, row: vec[float], factor: float) -> None:
    for column in range(len(row)):
        entries[first + column] += factor * row[column]


@final
class Tableau:
    """Variables are the columns and then the rows' slacks. Entry (i, j) is how basic i moves with non-basic j."""

    def __init__(self, matrix: Sums, costs: vec[i64], lower: vec[i32], upper: vec[i32]) -> None:
        self.matrix, self.costs, self.fixed = matrix, costs, lower[:]  # -1 where it is open
        self.columns, self.rows, self.needs, self.units = vec[i32](), vec[i32](), vec[float](), vec[float]()
        self.constant, self.unit, self.value = 0.0, 1.0, 0.0
        for column in range(matrix.width):
            if lower[column] < upper[column]:
                self.columns, self.fixed[column] = append(self.columns, i32(column)), i32(-1)
                self.unit = max(self.unit, abs(float(costs[column])))
            else:
                self.constant += float(costs[column]) * float(lower[column])
        for row in range(matrix.height):
            self._take(row)
        self.width, self.height = i64(len(self.columns)), i64(len(self.rows))
        size = self.width + self.height
        self.levels, self.lower, self.upper = floats(size), floats(size), floats(size)
        self.basic, self.outside, self.pivot_row = int32s(self.height), int32s(self.width), floats(self.width)
        self.entries = floats(0)  # its last row has the reduced costs
        self.norms = floats(self.height)  # squared, as last seen
        self.pivots, self.work, self.failed_row = i64(FRESH_PIVOTS), i64(len(matrix.values)), i64(0)

    def _take(self, row: i64) -> None:
        matrix, need, least, heaviest = self.matrix, float(self.matrix.degrees[row]), 0.0, 1.0
        for position in range(i64(matrix.starts[row]), i64(matrix.starts[row + 1])):
            value, fixed = float(matrix.values[position]), i64(self.fixed[i64(matrix.columns[position])])
            if fixed < 0:
                least, heaviest = least + min(value, 0.0), max(heaviest, abs(value))
            else:
                need -= value * float(fixed)
        if need > least:
            self.rows, self.units = append(self.rows, i32(row)), append(self.units, heaviest)
            self.needs = append(self.needs, need / heaviest)

    def covers(self, lower: vec[i32], upper: vec[i32]) -> bool:
        """Whether all that it takes for fixed still is."""
        for column in range(len(self.fixed)):
            if self.fixed[column] >= 0 and not lower[column] == upper[column] == self.fixed[column]:
                return False
        return True

    def _reset(self) -> None:
        """To the basis of slacks. The costs are made a little unlike each other, against stalling."""
        matrix, width, places = self.matrix, self.width, int32s(self.matrix.width)
        self.entries, self.pivots = floats((self.height + 1) * width), i64(0)
        for place in range(width):
            column = i64(self.columns[place])
            places[column], self.outside[place], self.levels[place] = i32(place), i32(place), 0.0
            noise = float(place * 40503 & 0xFFFF) / 65536.0 * min(1e-5 * self.unit, 0.005 / float(width))
            self.entries[self.height * width + place] = (float(self.costs[column]) + noise) / self.unit
        for place in range(self.height):
            self.basic[place] = i32(width + place)
            self.levels[width + place], self.upper[width + place] = -self.needs[place], math.inf
            row = i64(self.rows[place])
            for position in range(i64(matrix.starts[row]), i64(matrix.starts[row + 1])):
                if self.fixed[column := i64(matrix.columns[position])] < 0:
                    value = float(matrix.values[position]) / self.units[place]
                    self.entries[place * width + i64(places[column])] = value
        self.value = self.constant

    def solve(self, lower: vec[i32], upper: vec[i32], limit: float) -> i64:
        """Between bounds that it covers, from its last basis. It stops once its value passes the limit."""
        if self.pivots >= FRESH_PIVOTS:
            self._reset()
        for place in range(self.width):
            column = i64(self.columns[place])
            self.lower[place], self.upper[place] = float(lower[column]), float(upper[column])
        for place in range(self.width):
            if (variable := i64(self.outside[place])) < self.width:
                reduced, level = self.entries[self.height * self.width + place], self.levels[variable]
                wanted = level if abs(reduced) < 1e-12 else float(reduced < 0.0)
                self._move(place, min(max(wanted, self.lower[variable]), self.upper[variable]) - level)
        for _ in range(10 * (self.width + self.height) + 10):
            if self.value > limit:
                return TOO_DEAR
            if (row := self._leaving()) < 0:
                return SOLVED
            if not self._mend(row):
                self.failed_row = row
                return INFEASIBLE
        self.pivots = FRESH_PIVOTS
        return LOST

    def _lack(self, row: i64) -> float:
        """How far its basic variable must move."""
        variable = i64(self.basic[row])
        return min(max(self.levels[variable], self.lower[variable]), self.upper[variable]) - self.levels[variable]

    def _leaving(self) -> i64:
        entries, best, steepest = self.entries, i64(-1), 0.0
        for row in range(self.height):
            if abs(lack := self._lack(row)) > TOLERANCE and lack * lack > 0.6 * steepest * self.norms[row]:
                even, odd = 1.0, 0.0
                for position in range(row * self.width, (row + 1) * self.width - 1, 2):
                    even += entries[position] * entries[position]
                    odd += entries[position + 1] * entries[position + 1]
                self.norms[row] = even + odd
                if lack * lack >= steepest * (even + odd):
                    best, steepest = row, lack * lack / (even + odd)
        return best

    def _mend(self, row: i64) -> bool:
        while (place := self._entering(row, lack := self._lack(row))) >= 0:
            step = lack / self.entries[row * self.width + place]
            if i64(self.outside[place]) >= self.width or abs(step) <= 1.0 + 1e-6:
                self._move(place, step)
                self._pivot(row, place)
                return True
            self._move(place, 1.0 if step > 0.0 else -1.0)
        return False

    def _entering(self, row: i64, lack: float) -> i64:
        """The cheapest that moves the row the right way; among near equals, the one that moves it most."""
        best, cheapest, sign = i64(-1), math.inf, 1.0 if lack > 0.0 else -1.0
        for place in range(self.width):
            entry, variable = sign * self.entries[row * self.width + place], i64(self.outside[place])
            room = (self.upper[variable] if entry > 0.0 else self.lower[variable]) - self.levels[variable]
            price = abs(self.entries[self.height * self.width + place]) + 1e-10
            if abs(entry) > LEAST_PIVOT and abs(room) > 0.5 and price < cheapest * abs(entry):
                best, cheapest = place, price / abs(entry)
        return best

    def _move(self, place: i64, step: float) -> None:
        if step != 0.0:
            self.levels[i64(self.outside[place])] += step
            for row in range(self.height):
                self.levels[i64(self.basic[row])] += step * self.entries[row * self.width + place]
            self.value += step * self.entries[self.height * self.width + place] * self.unit

    def _pivot(self, row: i64, place: i64) -> None:
        entries, pivot_row, width = self.entries, self.pivot_row, self.width
        inverse, leaving = 1.0 / entries[row * width + place], self.basic[row]
        entries[row * width + place] = -1.0
        for column in range(width):
            entries[row * width + column] = pivot_row[column] = -inverse * entries[row * width + column]
        for other in range(self.height + 1):
            if other != row and abs(factor := entries[other * width + place]) > 1e-13:
                entries[other * width + place] = 0.0
                add_scaled_row(entries, other * width, pivot_row, factor)
                self.work += (width >> 4) + 1
        self.levels[i64(leaving)] = float(self.levels[i64(leaving)] > 0.5)
        self.basic[row], self.outside[place] = self.outside[place], leaving
        self.norms[row] = 0.0
        self.pivots += 1
        self.work += 2 * (width + self.height)

    def point(self) -> vec[float]:
        point = floats(len(self.fixed))
        for column in range(len(point)):
            point[column] = float(self.fixed[column])
        for place in range(self.width):
            point[i64(self.columns[place])] = self.levels[place]
        return point

    def multipliers(self, is_ray: bool) -> vec[float]:
        """For all rows of the matrix."""
        multipliers, row = floats(self.matrix.height), self.failed_row if is_ray else self.height
        scale = self.unit if not is_ray else -1.0 if self._lack(row) > 0.0 else 1.0
        for place in range(self.width):
            if (slack := i64(self.outside[place]) - self.width) >= 0:
                multipliers[i64(self.rows[slack])] = scale * self.entries[row * self.width + place] / self.units[slack]
        if is_ray and (slack := i64(self.basic[row]) - self.width) >= 0:
            multipliers[i64(self.rows[slack])] = 1.0 / self.units[slack]
        return multipliers
