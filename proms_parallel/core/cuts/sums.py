"""Adds up rows A·x >= degrees with whole multipliers. A sum that might not fit 64 bits is refused beforehand."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import floats, int32s, int64s, uint8s

ROOM: Final = 1e18  # an eighth of what fits, which also covers the rounding of the floats that are held against it
MOST_BITS: Final = 50


class Sums:
    def __init__(self, starts: vec[i32], columns: vec[i32], values: vec[i64], degrees: vec[i64], width: i64) -> None:
        if len(starts) != len(degrees) + 1 or not len(columns) == len(values) == i64(starts[len(degrees)]):
            raise ValueError("these arrays are no matrix")
        self.starts, self.columns, self.values, self.degrees, self.width = starts, columns, values, degrees, width
        self.height: i64 = len(degrees)
        self.sizes = floats(self.height)  # of each row, all magnitudes together
        for row in range(self.height):
            self.sizes[row] = abs(float(degrees[row]))
            for position in range(i64(starts[row]), i64(starts[row + 1])):
                if not 0 <= i64(columns[position]) < width:
                    raise ValueError("a column is out of range")
                self.sizes[row] += abs(float(values[position]))
        self.net, self.degree = int64s(width), i64(0)  # the sum so far
        self.support, self.is_listed = int32s(width), uint8s(width)
        self.count: i64 = 0
        self.work: i64 = 0
        self.bits: i64 = 0
        self.least: i64 = 0
        self.doubt = 0.0
        self.reduced = int64s(width)

    def clear(self) -> None:
        for index in range(self.count):
            column = i64(self.support[index])
            self.net[column], self.is_listed[column] = 0, 0
        self.count = self.degree = 0

    def add_entry(self, column: i64, value: i64) -> None:
        self.net[column] += value
        if not self.is_listed[column]:
            self.is_listed[column], self.support[self.count] = 1, i32(column)
            self.count += 1

    def add_row(self, row: i64, times: i64) -> None:
        for position in range(i64(self.starts[row]), i64(self.starts[row + 1])):
            self.add_entry(i64(self.columns[position]), times * self.values[position])
        self.degree += times * self.degrees[row]
        self.work += i64(self.starts[row + 1] - self.starts[row]) + 2

    def bound(self, costs: vec[i64], multipliers: vec[float], lower: vec[i32], upper: vec[i32]) -> bool:
        """Within the bounds, costs·x >= least / 2^bits, and more by |reduced| / 2^bits for each dearer value.

        The rounding of the multipliers has cost at most `doubt`. False if the numbers are too large.
        """
        if len(multipliers) != self.height or not len(costs) == len(lower) == len(upper) == self.width:
            raise ValueError("these arrays do not fit the matrix")
        total, used = 1.0, 0.0
        for column in range(self.width):
            total += abs(float(costs[column]))
        for row in range(self.height):
            if multipliers[row] > 0.0:
                total += 2.0 * multipliers[row] * self.sizes[row]  # rounding at most doubles a multiplier
                used += self.sizes[row]
        if not total < ROOM:
            return False
        self.bits = MOST_BITS
        while total * float(i64(1) << self.bits) >= ROOM:
            self.bits -= 1
        scale, reduced, least = float(i64(1) << self.bits), self.reduced, i64(0)
        for column in range(self.width):
            reduced[column] = costs[column] * (i64(1) << self.bits)
        for row in range(self.height):
            if multipliers[row] * scale >= 0.5:
                times = i64(multipliers[row] * scale + 0.5)
                least += times * self.degrees[row]
                for position in range(i64(self.starts[row]), i64(self.starts[row + 1])):
                    reduced[i64(self.columns[position])] -= times * self.values[position]
        for column in range(self.width):
            least += reduced[column] * i64(upper[column] if reduced[column] < 0 else lower[column])
            reduced[column] *= i64(upper[column] - lower[column])
        self.least, self.doubt = least, used / scale
        return True
