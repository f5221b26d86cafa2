"""HiGHS's branch and cut on the whole problem. It trades solutions with the others while it runs.

Its tree is pruned in floating point, so a closed tree raises no bound. It is only reported to the exchange.
"""

from __future__ import annotations

import time

import numpy as np

from ...presolve.columns import Columns
from ...presolve.matrix import matrix_of, point_of
from ..protocol import Outcome, Steps, most_conflicts
from .base import WithHighs, offer_point
from .program import QUICK_NODES, STRICT, Point, Program

EAGER_HOPE, EAGER_SECONDS = 10.0, 5.0  # with integers, which the others see only as bits: `modelling`


class Mip(WithHighs):
    unit = "nodes"
    bound = 0  # HiGHS's own
    _has_integers = False
    _told: int | None = None  # the cost of the last solution that HiGHS was given

    def search(self) -> Steps[None]:
        matrix, exchange = matrix_of(self.store), self.exchange
        settings = QUICK_NODES | {"mip_max_nodes": min(most_conflicts(self.context.options) or 2**31, 2**31 - 1)}
        if (yield from self._closes_with_integers(settings)):
            exchange.report_closed_tree(exchange.cost)
            return
        while True:
            program = Program(matrix, True, self.context.seed, settings)
            yield
            self._told, self.bound = None, 0
            is_closed, point = program.search(self._offer, self._goes_on, self._news)
            if not is_closed and not self._has_reached_cost():
                return
            if is_closed and point is not None and (stricter := matrix.excluding(point > 0.5)):
                matrix, settings = stricter, settings | STRICT  # its optimum holds only within its tolerances
            elif is_closed and point is None and "presolve" not in settings:
                settings = settings | {"presolve": "off"}  # which is the likeliest part to lose solutions
            else:
                if not is_closed or point is not None or exchange.cost is None:
                    exchange.report_closed_tree(exchange.cost)
                return

    def _closes_with_integers(self, settings: dict[str, object]) -> Steps[bool]:
        """At the best cost. Any other ending is left to the search on bits, which can mend it."""
        problem = self.context.problem
        if not (problem.plain and problem.plain.rows and (columns := Columns(problem.plain)).pays):
            return False
        self._has_integers, matrix = True, columns.matrix
        program = Program(matrix, True, self.context.seed, settings, columns.upper)
        yield

        def found(point: Point) -> None:
            self._offer(problem.restrict(columns.values_of(point))[1:])

        def news() -> Point | None:
            return None if self._news() is None else columns.point_of(problem.expand(self.exchange.model))

        def goes_on(bound: int, nodes: int) -> bool:
            return self._goes_on(problem.units(bound), nodes)

        is_closed, point = program.search(found, goes_on, news)
        if is_closed and point is not None:
            self.bound = problem.units(matrix.offset + int(matrix.costs @ np.rint(point).astype(np.int64)))
        return self._has_reached_cost()

    def outcome(self, usual: Outcome) -> Outcome:
        is_eager = self._has_integers and time.process_time() < EAGER_SECONDS
        return usual._replace(hope=EAGER_HOPE if is_eager else 1.0)

    def _offer(self, point: Point) -> None:
        offer_point(self.exchange, self.store, point)

    def _has_reached_cost(self) -> bool:
        return self.exchange.cost is not None and self.bound >= self.exchange.cost

    def _goes_on(self, bound: int, nodes: int) -> bool:
        self.meter.conflicts, self.bound = nodes, max(self.bound, bound)
        self.check_in()
        return not self._has_reached_cost()

    def _news(self) -> Point | None:
        self.check_in()
        if self.exchange.cost == self._told:
            return None
        self._told = self.exchange.cost
        return point_of(self.store, self.exchange.model)
