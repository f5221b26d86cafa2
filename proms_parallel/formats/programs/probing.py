"""Asks HiGHS about a model with open integers. What it says is checked in exact numbers before a bound rests on it."""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from ..source import Source
from .program import Endpoint, Exact, is_finite, magnitude
from .propagation import AtMost, Bounds, least, tighten

MOST_NODES = 20_000  # with open integers, a tree need not end
SIMPLE_DENOMINATOR = 10**6
PRECISION = 2**48  # of the rounded multipliers


class Probe:
    def __init__(self, rows: Sequence[AtMost], bounds: Bounds, source: Source) -> None:
        self.rows, self.bounds, self.source = rows, bounds, source
        self.highs: Any = highspy.Highs()
        self._is_abandoned = threading.Event()
        for name, value in {"output_flag": False, "threads": 1, "mip_max_nodes": MOST_NODES}.items():
            self.highs.setOptionValue(name, value)
        for callback in (self.highs.cbMipInterrupt, self.highs.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(self._is_abandoned.is_set()))
        # Rows of printed floats have large whole numbers here, which HiGHS would refuse.
        self.units = [max([1, *(abs(low) >> 20 for low, _ in row.terms.values())]) for row in source.ticking(rows, 64)]
        pairs = list(zip(rows, self.units, strict=True))
        values = [sum(sizes) / (2 * unit) for row, unit in pairs for sizes in row.terms.values()]
        columns = np.array([column for row in rows for column in row.terms], np.int32)
        starts = np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32)[:-1]
        sides = np.array([_as_float(Fraction(row.bound, unit)) for row, unit in pairs])
        self.all = np.arange(len(bounds), dtype=np.int32)
        self.highs.addVars(len(bounds), *(np.array([_as_float(ends[side]) for ends in bounds]) for side in (0, 1)))
        self.highs.addRows(
            len(rows), np.full(len(rows), -math.inf), sides, len(values), starts, columns, np.array(values)
        )

    def _minimise(self, costs: Mapping[int, int]) -> str:
        """In a thread of its own, as HiGHS keeps its number of threads for each, and the caller may want another."""
        vector, largest = np.zeros(len(self.all)), max(map(abs, costs.values()), default=1)
        vector[[*costs]] = [cost / largest for cost in costs.values()]
        self.highs.changeColsCost(len(vector), self.all, vector)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self.highs.run)
            try:
                while wait([running], 0.02).not_done:
                    self.source.tick()
            except BaseException:
                self._is_abandoned.set()
                raise
        self.source.tick()
        return str(self.highs.getModelStatus().name)

    def solution(self, costs: Mapping[int, int], products: Mapping[tuple[int, int], int]) -> list[Exact] | None:
        """The first that is found. A constant with a doubt keeps its range in the check."""
        is_whole = [all(isinstance(end, int | float) for end in ends) for ends in self.bounds]
        self.highs.changeColsIntegrality(len(self.all), self.all, np.array(is_whole, np.uint8))
        self.highs.setOptionValue("mip_max_improving_sols", 1)
        for aim in (costs, {}):  # an unbounded objective keeps it from giving any
            self._minimise(aim)
            if (found := self.highs.getSolution()).value_valid and np.isfinite(found.col_value).all():
                box: Bounds = [
                    [min(max(round(value), ends[0]), ends[1])] * 2 if whole else ends
                    for value, ends, whole in zip(found.col_value, self.bounds, is_whole, strict=True)
                ]
                for (one, other), column in products.items():
                    box[column] = [Fraction(sum(box[one]) * sum(box[other])) / 4] * 2
                if all(
                    sum(least(sizes, box[one]) for one, sizes in row.terms.items()) <= row.bound for row in self.rows
                ):
                    return [lower if lower == upper else Fraction(lower + upper) / 2 for lower, upper in box]  # type: ignore[misc]
        return None

    def enclose(self, columns: list[int]) -> bool:
        """Give these columns the bounds that all rows together imply, if the LP has such.

        Its duals add the rows up to one that bounds a column, but for tiny coefficients on the others. If those rows
        keep all columns well inside a box as long as they are within it, no solution lies outside.
        """
        sided = {
            one: 1 if is_finite(self.bounds[one][1]) else -1 for one in columns if any(map(is_finite, self.bounds[one]))
        }
        aims = [sided] * bool(sided) + [{one: sign} for one in columns if one not in sided for sign in (1, -1)]
        sums, edge = [], 1 + sum(magnitude(end) for one in columns for end in self.bounds[one] if is_finite(end))
        for aim in aims:
            if self._minimise(aim) != "kOptimal":
                return False
            sums.append(self._combination())
            edge += math.ceil(abs(self.highs.getObjectiveValue()))
        box = [list(ends) for ends in self.bounds]
        for column in columns:
            box[column] = [max(box[column][0], -4 * edge), min(box[column][1], 4 * edge)]
        tighten(box, set(columns), sums, self.source)
        if any(max(map(magnitude, box[column])) > 2 * edge for column in columns):
            return False
        for column in columns:
            self.bounds[column] = box[column]
        return True

    def _combination(self) -> AtMost:
        duals = np.array(self.highs.getSolution().row_dual)
        terms = defaultdict[int, list[int]](lambda: [0, 0])
        bound = Fraction(0)
        scale = PRECISION * max(self.units, default=1)
        for number in np.flatnonzero(duals < 0).tolist():
            factor = round(Fraction(-duals[number]) * scale / self.units[number])
            bound += factor * self.rows[number].bound
            for column, (low, high) in self.rows[number].terms.items():
                terms[column][0] += factor * low
                terms[column][1] += factor * high
        return AtMost({column: (low, high) for column, (low, high) in terms.items()}, bound)

    def has_floor(self, costs: Mapping[int, int]) -> bool:
        """Whether the LP's duals, taken as simple fractions, show that the cost cannot fall without end."""
        if self._minimise(costs) != "kOptimal":
            return False
        duals, largest = np.array(self.highs.getSolution().row_dual), max(map(abs, costs.values()))
        reduced = defaultdict[int, Fraction](Fraction, {column: Fraction(cost) for column, cost in costs.items()})
        for number in np.flatnonzero(duals < 0).tolist():
            factor = Fraction(-duals[number]).limit_denominator(SIMPLE_DENOMINATOR) * largest / self.units[number]
            for column, (low, high) in self.rows[number].terms.items():
                reduced[column] += factor * Fraction(low + high, 2)
        return all(not cost or is_finite(self.bounds[column][cost < 0]) for column, cost in reduced.items())

    def unbounded_by(self, costs: Mapping[int, int]) -> int | None:
        """A column along which the LP's cost falls without end."""
        self.highs.setOptionValue("presolve", "off")
        if self._minimise(costs) != "kUnbounded":
            return None
        ray = self.highs.getPrimalRay()[2]
        return min(
            (one for one in costs if not all(map(is_finite, self.bounds[one]))),
            key=lambda one: ray[one] * (costs[one] > 0 or -1),
        )


def _as_float(number: Endpoint) -> float:
    return float(min(max(number, -1e30), 1e30))
