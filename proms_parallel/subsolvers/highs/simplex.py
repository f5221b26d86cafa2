"""HiGHS's dual simplex, which goes on from its last basis as bounds and rows change. All that it says is a claim."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...parameters import Limit, tuned
from ...presolve.matrix import Matrix
from ...prices import LP_CALL, LP_ENTRY, LP_PIVOT
from ..clock import Meter
from ..protocol import Steps
from .model import BOUND_MARGIN, HighsModel, Point

LEAST_PIVOTS: Limit = 100  # between two pauses
MOST_PAUSES: Limit = 12
SETTINGS = {"presolve": "off", "solver": "simplex"}
BY_STATUS = {"kOptimal": "solved", "kInfeasible": "infeasible", "kObjectiveBound": "too dear"}


class Simplex:
    """A row and its opposite, as of an equation, are one row to HiGHS. Rows that are added come after all others."""

    def __init__(self, matrix: Matrix, meter: Meter, seed: int) -> None:
        self.meter, self.offset, self.height = meter, matrix.offset, len(matrix.degrees)
        opposites = _opposites(matrix)
        self._rows = np.flatnonzero((opposites < 0) | (opposites > np.arange(self.height)))
        self._opposites = opposites[self._rows]
        self._program = program = HighsModel(matrix.taking(self._rows), False, seed, SETTINGS)
        self._highs, self._units, self._width = program.highs, program.row_units, len(matrix.costs)
        for row in np.flatnonzero(self._opposites >= 0).tolist():
            least, most = matrix.degrees[self._rows[row]], -matrix.degrees[self._opposites[row]]
            self._highs.changeRowBounds(row, least / self._units[row], max(least, most) / self._units[row])
        self._limit: float | None = None
        self._bound_sums = np.ones(self._width, np.int32)

    def add_rows(self, rows: Matrix) -> None:
        if not len(rows.degrees):
            return
        count, units = len(rows.degrees), np.maximum.reduceat(np.abs(rows.values), rows.starts[:-1]).astype(float)
        ends = rows.degrees / units, np.full(count, math.inf)
        self._highs.addRows(count, *ends, len(rows.values), rows.starts, rows.columns, rows.values / units[rows.owners])
        self._rows = np.append(self._rows, self.height + np.arange(count))
        self._opposites, self._units = np.append(self._opposites, np.full(count, -1)), np.append(self._units, units)
        self.height += count

    def drop_added(self, is_dropped: NDArray[np.bool_]) -> None:
        """Of so many last rows."""
        places = (len(self._rows) - len(is_dropped) + np.flatnonzero(is_dropped)).astype(np.int32)
        self._highs.deleteRows(len(places), places)
        self._units, kept = np.delete(self._units, places), len(self._rows) - len(places)
        self._rows, self._opposites, self.height = self._rows[:kept], self._opposites[:kept], self.height - len(places)

    def set_bounds(self, lower: NDArray[np.int32], upper: NDArray[np.int32]) -> None:
        columns = np.flatnonzero(lower + upper != self._bound_sums).astype(np.int32)
        self._highs.changeColsBounds(len(columns), columns, lower[columns].astype(float), upper[columns].astype(float))
        self._bound_sums = lower + upper

    def solve(self, below: float) -> Steps[str]:
        """Return a word of BY_STATUS, or "lost". It may stop once the LP costs more than `below` - 1."""
        program, highs, size = self._program, self._highs, self._width + len(self._rows)
        if (limit := (below - 1 + BOUND_MARGIN - self.offset) / program.unit) != self._limit:
            self._limit = limit
            program.set("objective_bound", limit)
        pivots = max(int(2 * tuned.slice_seconds / (LP_PIVOT * size + 1e-5)), LEAST_PIVOTS)
        pauses = 0
        while pauses < MOST_PAUSES:
            program.set("simplex_iteration_limit", pivots)
            if not self.meter.has_budget:  # a dense basis can make a pivot a hundred times dearer than its price
                program.set("time_limit", highs.getRunTime() + tuned.crowded_slice)
            highs.run()
            answer, count = highs.getInfoValue("simplex_iteration_count")
            done = max(count, 0) if answer.name == "kOk" else 0  # after a failed run the count is any number
            self.meter.effort += LP_CALL + LP_ENTRY * size + LP_PIVOT * size * done
            status = program.status
            yield
            if status == "kIterationLimit" or (status == "kTimeLimit" and not done):
                pauses, pivots = pauses + 1, pivots + pivots // 2  # each pause sets it back a little
            elif status != "kTimeLimit":
                break
        return BY_STATUS.get(status, "lost")

    @property
    def value(self) -> float:
        return float(self._highs.getObjectiveValue() * self._program.unit + self.offset)

    def solution(self) -> tuple[Point, NDArray[np.float64]]:
        """The point, and the multipliers of the rows."""
        solution = self._highs.getSolution()
        duals = np.fromiter(solution.row_dual, float, len(self._rows)) * self._program.unit
        return np.fromiter(solution.col_value, float, self._width), self._for_all_rows(duals)

    def ray(self) -> NDArray[np.float64]:
        return self._for_all_rows(np.asarray(self._highs.getDualRay()[2]))

    def basis(self) -> NDArray[np.int32]:
        """The column in each place, or a negative number for a row."""
        return np.asarray(self._highs.getBasicVariables()[1])

    def tableau_multipliers(self, place: int, slacks: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the rows, whose sum has 1 for this place of the basis, and 0 for the others."""
        own = np.asarray(self._highs.getBasisInverseRow(place)[1])
        is_turned = (self._opposites >= 0) & (slacks[self._opposites] < slacks[self._rows] - 1e-6)
        return self._spread(np.where(np.abs(own) > 1e-11, own, 0.0), is_turned)

    def _for_all_rows(self, own: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._spread(own, (own < 0) & (self._opposites >= 0))

    def _spread(self, own: NDArray[np.float64], is_turned: NDArray[np.bool_]) -> NDArray[np.float64]:
        multipliers = np.zeros(self.height)
        multipliers[np.where(is_turned, self._opposites, self._rows)] = np.where(is_turned, -own, own) / self._units
        return multipliers


def _opposites(matrix: Matrix) -> NDArray[np.intp]:
    """For each row another with the negated coefficients, or -1. It goes by hashes, as an error only misleads HiGHS."""
    salts = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, len(matrix.costs))
    opposites, waiting = np.full(len(matrix.degrees), -1), dict[int, int]()
    for row, key in enumerate(matrix.row_sums(matrix.values * salts[matrix.columns]).tolist()):
        if (other := waiting.pop(-key, -1)) >= 0:
            opposites[row], opposites[other] = other, row
        else:
            waiting[key] = row
    return opposites
