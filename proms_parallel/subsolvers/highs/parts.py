"""Neighbourhood search whose parts HiGHS solves."""

from __future__ import annotations

import time
from functools import partial

from ...core.formula.store import Store
from ...parameters import tuned
from ...presolve.matrix import matrix_of, point_of
from ..clock import Meter
from ..goal import LocalGoal
from ..lns.search import Lns
from ..protocol import Outcome, Steps
from .base import WithHighs, offer_point
from .model import FOR_PARTS, HighsModel


def by_highs(part: Store, goal: LocalGoal, meter: Meter, seed: int) -> Steps[None]:
    began, starts = time.process_time(), iter([point_of(part, goal.model)])
    ending = HighsModel(matrix_of(part), True, seed, FOR_PARTS).search(
        partial(offer_point, goal, part),
        lambda _, __: time.process_time() < began + goal.budget,
        lambda: next(starts, None),
    )
    if ending.is_closed:
        goal.raise_bound(goal.cost or 0)  # which only says that this part is done
    meter.count(time.process_time() - began, 0)
    yield


class HighsLns(WithHighs):
    needs_solution = True
    unit = Lns.unit

    def search(self) -> Steps[None]:
        configuration = self.context.configuration._replace(
            settings={by_highs: (tuned.highs_seconds / tuned.lns_budget, 1.0)}
        )
        self._lns = Lns(self.context._replace(configuration=configuration))
        yield from self._lns.search()

    def outcome(self, usual: Outcome) -> Outcome:
        return self._lns.outcome(usual) if hasattr(self, "_lns") else usual
