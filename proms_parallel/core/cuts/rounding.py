"""Cuts by mixed-integer rounding (Nemhauser and Wolsey; Marchand and Wolsey), in whole numbers as in CP-SAT.

A sum of rows, each with its slack as a variable, is a knapsack over terms that are whole and not negative. Any
superadditive function of its weights gives another. Floats only choose the sum, the complements and the divisor.
"""

import math
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from ..arrays import floats, int32s, int64s, uint8s
from .sums import ROOM, Sums

STEPS: Final = 5040  # of the function, between two multiples of the divisor
LARGEST_DIVISOR: Final = 1 << 48
LARGEST_COEFFICIENT: Final = 1 << 20  # of a cut
LARGEST_DENOMINATOR: Final = 1 << 14  # of multipliers that are read as fractions
FINEST: Final = 1 << 36  # the divisor for other multipliers, at most
TRIED: Final = 12  # divisors and complements, for one row
LEAST_DEPTH: Final = 1e-4
TINY: Final = 1e-6


def rounded(weight: i64, divisor: i64, rest: i64) -> i64:
    """Superadditive and rising. `rest` is the capacity's, which so rounds down to a multiple of the divisor."""
    steps = min(divisor - rest, STEPS)
    return weight // divisor * steps + max(weight % divisor - rest, 0) * steps // (divisor - rest)


def _denominator(number: float) -> i64:
    """By continued fractions. It is beyond the largest if there is no small one."""
    before: i64 = 0
    denominator: i64 = 1
    left = number - math.floor(number)
    while denominator <= LARGEST_DENOMINATOR:
        multiple = number * float(denominator)
        if abs(multiple - math.floor(multiple + 0.5)) < TINY or left < 1e-9:
            break
        whole = i64(1.0 / left)
        before, denominator, left = denominator, whole * denominator + before, 1.0 / left - float(whole)
    return denominator


@final
class Recipe:
    """How a cut was made, for a certificate."""

    def __init__(self, terms: list[tuple[int, int, int]], capacity: int, divisor: int) -> None:
        self.terms, self.capacity, self.divisor = terms, capacity, divisor  # a source, a weight, and 1 if complemented
        self.entries: list[tuple[int, int]] = []  # of the rounded knapsack, by columns
        self.degree = self.last_divisor = 0


@final
class Rounder(Sums):
    """Collects cuts that a point breaks."""

    def __init__(
        self, starts: vec[i32], columns: vec[i32], values: vec[i64], degrees: vec[i64], point: vec[float], widest: i64
    ) -> None:
        super().__init__(starts, columns, values, degrees, len(point))
        self.point, self.widest, self.slacks = point, widest, floats(self.height)
        for row in range(self.height):
            self.slacks[row] = -float(degrees[row])
            for position in range(i64(starts[row]), i64(starts[row + 1])):
                self.slacks[row] += float(values[position]) * point[i64(columns[position])]
        # The knapsack. A term's source is a column, or the width plus a row.
        most = self.width + self.height
        self.sources, self.weights, self.levels = int32s(most), int64s(most), floats(most)
        self.is_complemented = uint8s(most)
        self.terms: i64 = 0
        self.capacity: i64 = 0
        self.cut_starts, self.cut_columns = int32s(1), vec[i32]()
        self.cut_values, self.cut_degrees = vec[i64](), vec[i64]()
        self.recipes: list[Recipe] | None = None  # if it is a list, it gets one for each cut

    def cut_rows(self) -> None:
        """From each row alone, unless its coefficients are all alike."""
        for row in range(self.height):
            heaviest: i64 = 0
            for position in range(i64(self.starts[row]), i64(self.starts[row + 1])):
                heaviest = max(heaviest, abs(self.values[position]))
            if 1 < heaviest < LARGEST_DIVISOR and self.slacks[row] < float(heaviest) and self.sizes[row] < ROOM / STEPS:
                self._begin_with(row)
                self._cut(self._best_divisor())
                self._begin_with(row)
                self._cut(self._cover())

    def cut_sum(self, multipliers: vec[float]) -> None:
        """Of a sum whose coefficients are nearly whole but for the columns at a bound, as in the tableau (Gomory)."""
        if len(multipliers) != self.height:
            raise ValueError("each row needs a multiplier")
        divisor: i64 = 1
        total, used = 1.0, 0.0
        for row in range(self.height):
            if multipliers[row] != 0.0:
                total += abs(multipliers[row]) * self.sizes[row]
                used += self.sizes[row] + 1.0
                if divisor <= LARGEST_DENOMINATOR and total < ROOM / LARGEST_DENOMINATOR / LARGEST_DENOMINATOR:
                    divisor *= _denominator(multipliers[row] * float(divisor))
        room = ROOM / 4.0 - (used + float(self.width)) * STEPS
        if divisor > LARGEST_DENOMINATOR or not total * float(divisor) < room:
            divisor = FINEST
            while divisor and not total * float(divisor) < room:
                divisor >>= 1
        self.work += self.height
        if divisor < 2:
            return
        self._begin()
        for row in range(self.height):
            if multipliers[row] != 0.0 and (times := i64(math.floor(multipliers[row] * float(divisor) + 0.5))):
                self._take_row(row, times)
        self._take_columns(divisor, divisor >> 20)
        self._cut(divisor)

    def _begin(self) -> None:
        self.clear()
        self.terms = 0

    def _begin_with(self, row: i64) -> None:
        self._begin()
        self._take_row(row, -1)
        self._take_columns(1, 0)

    def _take_row(self, row: i64, times: i64) -> None:
        self.add_row(row, times)
        self._add_term(self.width + row, -times, max(self.slacks[row], 0.0))

    def _add_term(self, source: i64, weight: i64, level: float) -> None:
        self.sources[self.terms], self.weights[self.terms], self.levels[self.terms] = i32(source), weight, level
        self.is_complemented[self.terms] = 0
        self.terms += 1

    def _take_columns(self, divisor: i64, noise: i64) -> None:
        """A weight just short of a multiple of the divisor is raised to it, and the capacity by as much."""
        self.capacity = self.degree
        for index in range(self.count):
            column = i64(self.support[index])
            if self.net[column]:
                term = self.terms
                self._add_term(column, self.net[column], self.point[column])
                if self.point[column] > 0.5:
                    self._complement(term)
                if noise and (short := -self.weights[term] % divisor) <= noise:
                    self.weights[term] += short
                    self.capacity += short

    def _complement(self, term: i64) -> None:
        self.capacity -= self.weights[term]
        self.weights[term], self.levels[term] = -self.weights[term], 1.0 - self.levels[term]
        self.is_complemented[term] ^= 1

    def _promise(self, divisor: i64) -> float:
        """About how deep the cut would be."""
        rest = self.capacity % divisor
        excess, norm = -float(self.capacity // divisor), TINY
        for term in range(self.terms):
            if self.levels[term] > TINY:
                weight = self.weights[term]
                share = float(weight // divisor) + float(max(weight % divisor - rest, 0)) / float(divisor - rest)
                excess += share * self.levels[term]
                norm += share * share
        self.work += self.terms
        return excess / math.sqrt(norm) if rest else 0.0

    def _best_divisor(self) -> i64:
        """Among the weights of the fractions, and their halves. Then other complements are tried."""
        best, deepest, tried = i64(0), 0.0, i64(0)
        for term in range(i64(1), self.terms):
            if self.levels[term] > TINY and tried < TRIED:
                tried += 1
                for halvings in range(i64(4)):
                    divisor = abs(self.weights[term]) >> halvings
                    if divisor > 1 and (depth := self._promise(divisor)) > deepest:
                        best, deepest = divisor, depth
        tried = 0
        for term in range(i64(1), self.terms):
            if best and self.levels[term] > TINY and tried < TRIED:
                tried += 1
                self._complement(term)
                if (depth := self._promise(best)) > deepest:
                    deepest = depth
                else:
                    self._complement(term)
        return best

    def _cover(self) -> i64:
        """Complement terms that do not fit together, and return the heaviest weight. That rounds to a lifted cover."""
        for term in range(i64(1), self.terms):
            if self.weights[term] < 0:
                self._complement(term)
            if self.levels[term] > 1.0 - TINY:
                self._complement(term)
        for _ in range(4 * TRIED):
            best, cheapest = i64(0), math.inf
            for term in range(i64(1), self.terms if self.capacity >= 0 else i64(0)):
                if self.weights[term] > 0 and self.levels[term] > TINY:
                    price = (1.0 - self.levels[term]) / float(min(self.weights[term], self.capacity + 1))
                    best, cheapest = (term, price) if price < cheapest else (best, cheapest)
            self.work += self.terms
            if not best:
                break
            self._complement(best)
        divisor, deepest = i64(0), 0.0
        heaviest: i64 = 0
        heaviest_fraction: i64 = 0
        for term in range(i64(1), self.terms):
            heaviest = max(heaviest, -self.weights[term])
            heaviest_fraction = max(heaviest_fraction, -self.weights[term] * i64(self.levels[term] > TINY))
        for candidate in (heaviest_fraction, heaviest):
            if candidate > 1 and (depth := self._promise(candidate)) > deepest:
                divisor, deepest = candidate, depth
        return divisor

    def _cut(self, divisor: i64) -> None:
        """Round the knapsack, and put the rows in place of their slacks."""
        if not divisor or not 0.01 < float(self.capacity % divisor) / float(divisor) < 0.999:
            return
        rest = self.capacity % divisor
        self.clear()
        self.degree = -rounded(self.capacity, divisor, rest)
        for term in range(self.terms):
            source, weight = i64(self.sources[term]), rounded(self.weights[term], divisor, rest)
            if not weight:
                continue
            if source >= self.width:
                self.add_row(source - self.width, -weight)
            elif self.is_complemented[term]:
                self.add_entry(source, weight)
                self.degree += weight
            else:
                self.add_entry(source, -weight)
        self.work += 4 * self.terms
        recipe = None if self.recipes is None else self._recipe(divisor)
        if (last_divisor := self._keep()) and recipe is not None and self.recipes is not None:
            recipe.last_divisor = last_divisor
            self.recipes.append(recipe)

    def _recipe(self, divisor: i64) -> Recipe:
        recipe = Recipe([], self.capacity, divisor)
        for term in range(self.terms):
            recipe.terms.append((int(self.sources[term]), int(self.weights[term]), int(self.is_complemented[term])))
        for index in range(self.count):
            recipe.entries.append((int(self.support[index]), int(self.net[i64(self.support[index])])))
        recipe.degree = self.degree
        return recipe

    def _keep(self) -> i64:
        """Over literals, saturate the sum, drop its lightest, and divide it.

        If it is short and deep enough, keep it and return that divisor; else 0.
        """
        net, degree, heaviest, common = self.net, self.degree, i64(0), i64(0)
        for index in range(self.count):
            degree -= min(net[i64(self.support[index])], 0)
            heaviest = max(heaviest, abs(net[i64(self.support[index])]))
        lightest = min(heaviest, degree) // 2000
        for index in range(self.count):
            if abs(net[i64(self.support[index])]) <= lightest:
                degree -= abs(net[i64(self.support[index])])
                net[i64(self.support[index])] = 0
        if degree <= 0:
            return 0
        for index in range(self.count):
            rest = abs(net[i64(self.support[index])])
            while 0 < rest < degree and common != 1:
                common, rest = rest, common % rest
        divisor = max(common if common else degree, min(heaviest, degree) // LARGEST_COEFFICIENT + 1)
        degree = (degree - 1) // divisor + 1
        signed_degree, activity, norm, length = degree, 0.0, TINY, i64(0)
        for index in range(self.count):
            column = i64(self.support[index])
            size = min((abs(net[column]) + divisor - 1) // divisor, degree)
            net[column] = size if net[column] > 0 else -size
            signed_degree += min(net[column], 0)
            activity += float(net[column]) * self.point[column]
            norm += float(size) * float(size)
            length += i64(size > 0)
        depth = (float(signed_degree) - activity) / math.sqrt(norm)
        if depth > LEAST_DEPTH and 0 < length <= self.widest:
            self._append(signed_degree)
            return divisor
        return 0

    def _append(self, degree: i64) -> None:
        columns, values = self.cut_columns, self.cut_values
        for index in range(self.count):
            if value := self.net[i64(self.support[index])]:
                columns, values = append(columns, self.support[index]), append(values, value)
        self.cut_columns, self.cut_values, self.cut_starts = columns, values, append(self.cut_starts, i32(len(columns)))
        self.cut_degrees = append(self.cut_degrees, degree)
