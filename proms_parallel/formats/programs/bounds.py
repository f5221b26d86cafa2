"""A range for each general integer.

Where the rows leave one open, bounds are sought that keep some optimum: by the signs of the costs, by the cost of a
solution, by the LP, and in a small model by the size of its determinants. Such an integer gets a range far beyond
that, so that other solutions can be verified and enumerated. The search for an optimum leaves that room out.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..source import Source
from ..text import quoted
from .program import NO_COLUMN, OBJECTIVE, Endpoint, Exact, Program, is_finite, magnitude, scaled
from .propagation import AtMost, Bounds, bound_by_signs, least, tighten
from .sums import Monomial, Polynomial, middle, rows_with, sums_of

ROOM, LEAST_ROOM = 8, 8  # bits beyond what any one row can ask of an open integer, which is taken as at least so many
LARGEST_DETERMINANT = 2**48


class Range(NamedTuple):
    lower: int
    upper: int
    needed: tuple[int, int] | None = None  # of an open integer: those of its values that hold some optimum


def integer_ranges(
    program: Program, bounds: Bounds, general: list[int], definitions: Mapping[int, int], source: Source, room: int
) -> dict[int, Range] | None:
    """None if the model has no solution. `bounds` has those of all columns, and `room` is in bits."""
    sides, crossed = program.rows.sides, [ends for ends in bounds if ends[0] > ends[1]]
    for ends in crossed:
        ends.reverse()
    model = _Inequalities(program, bounds, general, definitions, source)
    model.add_rows(rows_with(program, general), are_linear=True)
    if model.tighten() and model.open and not crossed and not ((sides[0] == math.inf) | (sides[1] == -math.inf)).any():
        return model.with_open_ranges(room)
    if model.open or any(bounds[column][0] > bounds[column][1] for column in general):
        return None
    return {column: Range(*map(int, bounds[column])) for column in general}  # type: ignore[arg-type]


class _Inequalities:
    """The program in whole numbers. A product is a further column, which is bounded by its factors."""

    def __init__(
        self, program: Program, bounds: Bounds, general: list[int], definitions: Mapping[int, int], source: Source
    ) -> None:
        self.program, self.bounds, self.whole, self.source = program, bounds, dict.fromkeys(general), source
        self.definitions = definitions
        self.hard, self.soft = list[AtMost](), list[AtMost]()
        self.products: dict[tuple[int, int], int] = {}
        self._is_added = np.zeros(len(program.rows.names) + 1, np.bool_)
        self._is_added[[OBJECTIVE, *definitions.values()]] = True

    @property
    def open(self) -> list[int]:
        return [column for column in self.whole if not all(map(is_finite, self.bounds[column]))]

    def add_rows(self, is_wanted: NDArray[np.bool_], are_linear: bool = False) -> None:
        """Each side as generous as its doubts allow."""
        given, terms, is_wanted = self.program.rows, self.program.terms, is_wanted & ~self._is_added
        is_wanted[terms.rows[(terms.partners != NO_COLUMN) & are_linear]] = False
        self._is_added |= is_wanted
        sides, doubts = given.sides.T.tolist(), given.doubts.T.tolist()
        for row, own in self.source.ticking(sums_of(self.program, is_wanted, self.source).items(), 64):
            (lower, upper), (below, above), (low, high) = sides[row], doubts[row], own.pop(NO_COLUMN, (0, 0))
            sizes, unit = self._in_whole_numbers(own)
            rows = self.soft if row in given.penalties else self.hard
            if is_finite(upper):
                rows.append(AtMost(sizes, (upper + above - low) * unit))
            if is_finite(lower):
                rows.append(AtMost({one: (-b, -a) for one, (a, b) in sizes.items()}, (high + below - lower) * unit))

    def _in_whole_numbers(self, terms: Polynomial) -> tuple[dict[int, tuple[int, int]], int]:
        unit = math.lcm(*{size.denominator for sizes in terms.values() for size in sizes})
        return {self._column(key): (int(low * unit), int(high * unit)) for key, (low, high) in terms.items()}, unit

    def _column(self, key: Monomial) -> int:
        if isinstance(key, int):
            return key
        if key not in self.products:
            ones, others = (self.bounds[factor] for factor in key)
            corners = [_times(one, other) for one in ones for other in others]
            self.products[key] = len(self.bounds)
            self.bounds.append([max(min(corners), 0) if key[0] == key[1] else min(corners), max(corners)])
        return self.products[key]

    def tighten(self) -> bool:
        """Say whether a solution may still exist."""
        tighten(self.bounds, self.whole, self.hard, self.source)
        return all(self.bounds[column][0] <= self.bounds[column][1] for column in self.whole)

    def with_open_ranges(self, room: int) -> dict[int, Range] | None:
        self.add_rows(np.ones_like(self._is_added))
        if not self.tighten():
            return None
        implied, costs = {column: list(self.bounds[column]) for column in self.whole}, self._costs()
        if not self._narrow(costs):
            return None
        if self.open:
            self._bound_by_a_solution(costs)
        reach, ranges = self._reach(implied), dict[int, Range]()
        for column, (lower, upper) in implied.items():
            low, high = map(int, self.bounds[column])
            if is_finite(lower) and is_finite(upper):
                ranges[column] = Range(int(lower), int(upper))
                continue
            low, high = int(lower) if is_finite(lower) else low, int(upper) if is_finite(upper) else high
            size = 1 << max(max(high - low, abs(low), abs(high), reach.get(column, 0)).bit_length(), LEAST_ROOM) + room
            first = low if is_finite(lower) else high + 1 - size if is_finite(upper) else low - size
            last = high if is_finite(upper) else low + size - 1
            ranges[column] = Range(first, last, (low, high))
        return ranges

    def _costs(self) -> dict[int, int]:
        """To be minimised, with each defined column replaced by its sum, and without constants."""
        is_wanted = np.zeros_like(self._is_added)
        is_wanted[[OBJECTIVE, *self.definitions.values()]] = True
        sums = sums_of(self.program, is_wanted, self.source)
        costs = {key: middle(sizes) * (-1 if self.program.is_maximum else 1) for key, sizes in sums[OBJECTIVE].items()}
        for column, row in self.source.ticking(self.definitions.items(), 64):
            if factor := costs.get(column, 0) * Fraction(1) / middle(sums[row][column]):
                for key, sizes in sums[row].items():
                    costs[key] = costs.get(key, 0) - factor * middle(sizes)
        terms = self._in_whole_numbers({key: (cost, cost) for key, cost in costs.items() if cost and key != NO_COLUMN})[
            0
        ]
        return {column: cost for column, (cost, _) in terms.items()}

    def _narrow(self, costs: dict[int, int]) -> bool:
        """By signs and by rows in turn. Say whether a solution may still exist."""
        factors = {factor for pair in self.products for factor in pair}
        for _ in range(3):
            movable = {column: costs.get(column, 0) for column in self.open if column not in factors}
            bound_by_signs(self.bounds, movable, self.hard + self.soft, self.source)
            if not self.tighten():
                return False
            if not self.open:
                break
        return True

    def _bound_by_a_solution(self, costs: dict[int, int]) -> None:
        from .probing import Probe

        floor = [least((cost, cost), self.bounds[column]) for column, cost in costs.items()]
        has_floor = all(map(is_finite, floor))
        point = Probe(self.hard + self.soft, self.bounds, self.source).solution(costs, self.products)
        if point and has_floor and sum(cost * point[column] for column, cost in costs.items()) <= sum(floor):
            for column in self.open:  # no solution is cheaper
                self.bounds[column] = [point[column], point[column]]
        elif point:
            ceiling = sum(cost * point[column] for column, cost in costs.items())
            self.hard.append(AtMost({column: (cost, cost) for column, cost in costs.items()}, ceiling))
            self.tighten()
            self._narrow(costs)
            if self.open:
                Probe(self.hard, self.bounds, self.source).enclose(self.open)
            del self.hard[-1]
            if self.open and not (has_floor or self.soft or self.products):
                probe = Probe(self.hard, self.bounds, self.source)
                if (ray := probe.unbounded_by(costs)) is not None:
                    self._refuse(ray, "the model is unbounded: the variable {} improves the objective without end")
                has_floor = probe.has_floor(costs)
        if self.open and (has_floor or not point):
            self._bound_by_determinants()
        for column in self.open:
            side = "lower" if is_finite(self.bounds[column][1]) else "upper"
            why = f"the variable {{}} has no {side} bound, given or implied by its rows or its cost"
            self._refuse(column, why + "; the model may have no solution" * (not point))

    def _bound_by_determinants(self) -> None:
        """Some solution, and some optimum if any, is within n + 1 times the largest (Schrijver, theorem 17.1)."""
        sizes, sides, height = dict.fromkeys(self.open, 1), 1, 0
        if self.soft or any(factor in sizes for pair in self.products for factor in pair):
            return
        for terms, bound in self.hard:
            if own := sizes.keys() & terms.keys():
                height += 1
                sides += math.ceil(
                    magnitude(bound) + sum(_size(terms[one], self.bounds[one]) for one in terms.keys() - own)
                )
                sizes |= {column: sizes[column] + max(map(abs, terms[column])) for column in own}
        limit = (len(sizes) + 1) * (sides + sum(_size((1, 1), self.bounds[column]) for column in sizes))
        for size in sorted(sizes.values(), reverse=True)[:height]:
            if (limit := limit * size) > LARGEST_DETERMINANT:
                return
        for column in sizes:
            self.bounds[column] = [max(self.bounds[column][0], -limit), min(self.bounds[column][1], limit)]

    def _reach(self, implied: dict[int, list[Endpoint]]) -> dict[int, int]:
        """For each open integer, the most that the other terms of one row can ask of it."""
        reach = {column: 0 for column, ends in implied.items() if not all(map(is_finite, ends))}
        for terms, bound in self.source.ticking(self.hard + self.soft, 64):
            if own := [column for column in terms if column in reach and any(terms[column])]:
                total = magnitude(bound) + sum(_size(terms[one], self.bounds[one]) for one in terms if one not in reach)
                reach |= {one: max(reach[one], total // max(map(abs, terms[one]))) for one in own}
        return reach

    def _refuse(self, column: int, why: str) -> NoReturn:
        columns = self.program.columns
        raise self.source.error(why.format(quoted(columns.names[column])), columns.lines[column])


def _times(one: Endpoint, other: Endpoint) -> Endpoint:
    if not is_finite(one):
        one, other = other, one
    return scaled(other, one if is_finite(one) else 1 if one > 0 else -1) if one else 0  # type: ignore[arg-type]


def _size(sizes: tuple[int, int], ends: list[Endpoint]) -> Exact:
    """The most that a term can be, without its sign, as far as its bounds are finite."""
    return max(map(abs, sizes)) * max((magnitude(end) for end in ends if not isinstance(end, float)), default=0)
