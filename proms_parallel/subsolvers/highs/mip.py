"""HiGHS's branch and cut on the whole problem. It trades solutions with the others while it runs.

Its tree is pruned in floating point, so a closed tree raises no bound. It is only reported to the exchange.
"""

from __future__ import annotations

import numpy as np

from ...presolve.matrix import matrix_of, point_of
from ..protocol import Steps, most_conflicts
from .base import WithHighs, offer_point
from .model import QUICK_NODES, STRICT, HighsModel, Point


class Mip(WithHighs):
    unit = "nodes"
    bound = 0  # HiGHS's own
    _told: int | None = None  # the cost of the last solution that HiGHS was given

    def search(self) -> Steps[None]:
        settings = QUICK_NODES | {"mip_max_nodes": min(most_conflicts(self.context.options) or 2**31, 2**31 - 1)}
        if (yield from self._closes_with_integers(settings)) or (yield from self._closes_with_bits(settings)):
            self.exchange.report_closed_tree(self.exchange.cost)

    def _closes_with_integers(self, settings: dict[str, object]) -> Steps[bool]:
        """At the best cost. Any other ending is left to the search on bits, which checks it."""
        problem = self.context.problem
        if not (columns := problem.integers):
            return False
        matrix = columns.matrix()
        program = HighsModel(matrix, True, self.context.seed, settings, columns.upper)
        yield
        is_closed, point = program.search(
            lambda point: self._offer(problem.restrict(columns.values_of(point))[1:]),
            lambda bound, nodes: self._goes_on(problem.units(bound), nodes),
            lambda: columns.point_of(problem.expand(self.exchange.model)) if self._has_news() else None,
        )
        if is_closed and point is not None:
            self.bound = problem.units(matrix.offset + int(matrix.costs @ np.rint(point).astype(np.int64)))
        return self._has_reached_cost()

    def _closes_with_bits(self, settings: dict[str, object]) -> Steps[bool]:
        matrix, exchange = matrix_of(self.store), self.exchange
        while True:
            program = HighsModel(matrix, True, self.context.seed, settings)
            yield
            self._told, self.bound = None, 0
            is_closed, point = program.search(
                self._offer, self._goes_on, lambda: point_of(self.store, exchange.model) if self._has_news() else None
            )
            if not is_closed:
                return self._has_reached_cost()
            if point is not None and (stricter := matrix.excluding(point > 0.5)):
                matrix, settings = stricter, settings | STRICT  # its optimum holds only within its tolerances
            elif point is None and "presolve" not in settings:
                settings = settings | {"presolve": "off"}  # which is the likeliest part to lose solutions
            else:
                return point is not None or exchange.cost is None

    def _offer(self, point: Point) -> None:
        offer_point(self.exchange, self.store, point)

    def _has_reached_cost(self) -> bool:
        return self.exchange.cost is not None and self.bound >= self.exchange.cost

    def _goes_on(self, bound: int, nodes: int) -> bool:
        self.meter.conflicts, self.bound = nodes, max(self.bound, bound)
        self.check_in()
        return not self._has_reached_cost()

    def _has_news(self) -> bool:
        self.check_in()
        told, self._told = self._told, self.exchange.cost
        return told != self._told
