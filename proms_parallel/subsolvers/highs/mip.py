"""HiGHS's branch and cut on the whole problem. It trades solutions with the others while it runs.

Its tree is pruned in floating point, so a closed tree raises no bound. It is only reported to the exchange.
"""

from __future__ import annotations

from ...presolve.matrix import matrix_of, point_of
from ..protocol import Steps, most_conflicts
from .base import WithHighs, offer_point
from .program import QUICK_NODES, STRICT, Point, Program


class Mip(WithHighs):
    unit = "nodes"
    bound = 0  # HiGHS's own
    _told: int | None = None  # the cost of the last solution that HiGHS was given

    def search(self) -> Steps[None]:
        matrix, exchange = matrix_of(self.store), self.exchange
        settings = QUICK_NODES | {"mip_max_nodes": min(most_conflicts(self.context.options) or 2**31, 2**31 - 1)}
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
