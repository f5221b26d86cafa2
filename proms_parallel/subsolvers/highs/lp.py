"""The LP: an exact bound, reduced costs for the others, and solutions near its point.

Those come from a SAT call with the point as its phases, from a dive, and from HiGHS on a growing kernel of the
columns that the LP finds cheapest to move (kernel search: Angelelli, Mansini and Speranza).
"""

from __future__ import annotations

import math
import time

import numpy as np
from numpy.typing import NDArray

from ...exchange.exchange import Exchange
from ...exchange.facts import LpSolution
from ...model.formula import MAX_PLAIN_TOTAL
from ...parameters import Limit, tuned
from ...presolve.matrix import Matrix, matrix_of, model_of, point_of
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..protocol import Steps
from ..sat.oracle import Oracle
from .base import WithHighs, offer_point
from .duals import Duals
from .model import FOR_PARTS, WHOLE, HighsModel, Point

MOST_SHARED: Limit = 100_000  # columns, whose figures fit the log
WIDE_ROW: Limit = 3000  # entries, on which its presolve and its simplex can be quadratic
FOR_WIDE_ROWS = {"presolve": "off", "solver": "ipm", "run_crossover": "off"}


class Lp(WithHighs):
    unit = "programs"

    @classmethod
    def known_bound(cls, exchange: Exchange) -> int | None:
        return super().known_bound(exchange) if exchange.relaxation else None

    def search(self) -> Steps[None]:
        matrix, exchange = matrix_of(self.store), self.exchange
        is_wide = np.diff(matrix.starts).max(initial=0) > WIDE_ROW
        program = HighsModel(matrix, False, self.context.seed, FOR_WIDE_ROWS if is_wide else {})
        relaxed = program.relax()
        self.meter.conflicts += 1
        if relaxed is None:
            return
        if relaxed.point is None:
            if Duals(matrix).refutes(relaxed.multipliers):
                exchange.refute()
            return
        proof = Duals(matrix).bound(relaxed.multipliers)
        bound, flipped = min(proof.value, MAX_PLAIN_TOTAL), proof.flipped()
        exchange.raise_bound(bound)
        shared = slice(None) if len(flipped) <= MOST_SHARED else slice(0)
        exchange.post(LpSolution.of(bound, relaxed.point[shared], flipped[shared]))
        yield
        yield from self._round(relaxed.point)
        if not is_wide and (exchange.cost is None or 2 * bound > exchange.cost):
            yield from self._dive(program)
            yield from self._search_kernels(matrix, relaxed.point, np.abs(flipped))

    def _dive(self, program: HighsModel) -> Steps[None]:
        """Round up the largest fraction and solve again; at a dead end, round the latest down."""
        path: list[tuple[int, int]] = []
        dead_ends = 0
        while dead_ends < tuned.dive_depth**0.5 and len(path) < tuned.dive_depth:
            point = program.relax_again(self.exchange.cost)
            self.meter.conflicts += 1
            if point is not None and len(fractions := np.flatnonzero(np.abs(point - 0.5) < 0.5 - WHOLE)):
                path.append((int(fractions[point[fractions].argmax()]), 1))
            else:
                dead_ends += 1
                if point is not None:
                    offer_point(self.exchange, self.store, point)
                while path and not path[-1][1]:
                    program.fix(path.pop()[0], None)
                if not path:
                    return
                path[-1] = path[-1][0], 0
            program.fix(*path[-1])
            yield

    def _round(self, point: Point) -> Steps[None]:
        oracle = Oracle(self.store, self.exchange, NativeSolver(self.context.seed), Meter())
        yield from oracle.load()
        columns = np.arange(1, len(point) + 1, dtype=np.int32)
        oracle.solver.prefer(model_of(self.store, point), np.where(point > 0.5, columns, -columns), False)
        surest_first = columns[np.argsort(-np.abs(point - 0.5), kind="stable")]
        oracle.solver.rank(surest_first)
        yield from oracle.solve([], 2 * tuned.short_call)

    def _search_kernels(self, matrix: Matrix, point: Point, flipped: NDArray[np.int64]) -> Steps[None]:
        rounded, is_fraction = point > 0.5, np.abs(point - 0.5) < 0.5 - WHOLE
        noise = np.random.default_rng(self.context.seed).random(len(point))
        order = np.lexsort((noise, flipped, ~is_fraction))
        size = (int(is_fraction.sum()) + tuned.dive_depth**0.5) * tuned.growth
        seconds, misses = tuned.highs_seconds, 0
        while size < len(point) / tuned.growth and misses < 2:  # beyond that, `mip` does the same
            is_free, cost = np.zeros(len(point), np.bool_), self.exchange.cost
            is_free[order[: int(size)]] = True
            if cost is not None:
                is_free &= flipped < cost
                if (differs := point_of(self.store, self.exchange.model) != rounded).sum() < size:
                    is_free |= differs
            if not self._settles(matrix, is_free, rounded, seconds):
                seconds, misses = 2 * seconds, misses + 1
            size *= tuned.growth
            yield

    def _settles(self, matrix: Matrix, is_free: NDArray[np.bool_], rest: NDArray[np.bool_], seconds: float) -> bool:
        if not is_free.any() or (part := matrix.within(is_free, rest)) is None:
            return True
        exchange, until, told = self.exchange, time.process_time() + seconds, [math.inf]

        def found(point: Point) -> None:
            whole = rest.astype(float)
            whole[is_free] = point
            offer_point(exchange, self.store, whole)

        def goes_on(bound: int, _: int) -> bool:
            self.check_in()
            return time.process_time() < until and (exchange.cost is None or bound < exchange.cost)

        def news() -> Point | None:
            if exchange.cost is None or exchange.cost >= told[0]:
                return None
            told[0], best = exchange.cost, point_of(self.store, exchange.model)
            return best[is_free] if (best == rest)[~is_free].all() else None

        self.meter.conflicts += 1
        cutoff = {} if exchange.cost is None else {"objective_bound": exchange.cost - part.offset + 0.5}
        HighsModel(part, True, self.context.seed, FOR_PARTS | cutoff).search(found, goes_on, news)
        return time.process_time() < until
