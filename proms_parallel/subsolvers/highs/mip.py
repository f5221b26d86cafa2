"""HiGHS on the whole problem. It trades solutions and bounds with the others while it runs."""

from __future__ import annotations

from functools import partial

from ...presolve.matrix import matrix_of, point_of
from ..protocol import Steps, most_conflicts
from .base import ProvesWithHighs, offer_point
from .program import QUICK_NODES, Point, Program, is_trusted


class Mip(ProvesWithHighs):
    unit = "nodes"
    _told: int | None = None  # the cost of the last solution that HiGHS was given

    def search(self) -> Steps[None]:
        matrix, options = matrix_of(self.store), self.context.options
        self._counts = is_trusted(matrix) and not options.exact
        limits = {"mip_max_nodes": min(most_conflicts(options) or 2**31, 2**31 - 1)}
        # Its presolve is the likeliest to err, so it takes a second run without that to refute a problem.
        for presolve in ("choose", "off"):
            program = Program(matrix, True, self.context.seed, {**QUICK_NODES, **limits, "presolve": presolve})
            yield
            self._told = None
            bound = program.search(partial(offer_point, self.exchange, self.store), self._goes_on, self._news)
            if bound is not None:
                self._goes_on(bound, self.meter.conflicts)
                return
        if self._counts and self.exchange.cost is None:
            self.exchange.refute(is_exact=False)

    def _goes_on(self, bound: int, nodes: int) -> bool:
        self.meter.conflicts = nodes
        if bound > self.bound and self._counts:
            self.exchange.raise_bound(bound, is_exact=False)
        self.bound = max(self.bound, bound)
        self.check_in()
        return self.exchange.cost is None or self.bound < self.exchange.cost

    def _news(self) -> Point | None:
        self.check_in()
        if self.exchange.cost == self._told:
            return None
        self._told = self.exchange.cost
        return point_of(self.store, self.exchange.model)
