"""What the subsolvers with HiGHS share."""

from __future__ import annotations

from ...core.formula.evaluation import soft_cost, violated_hard
from ...core.formula.store import Store
from ...exchange.exchange import Exchange
from ...model.arrays import for_core
from ...presolve.features import Features
from ...presolve.matrix import model_of
from ..helper import InHelperProcess
from ..sat.oracle import Goal
from .model import Point, library


class WithHighs(InHelperProcess[None]):
    @staticmethod
    def memory(features: Features) -> int:
        entries = features.literals + features.row_literals + features.soft
        return (20 << 20) + 400 * entries + 1000 * (features.variables + features.clauses + features.rows)

    @staticmethod
    def preload() -> None:
        library()

    @classmethod
    def known_bound(cls, exchange: Exchange) -> int | None:
        """That of the LP, or of its tree if the best bound is not the cores'."""
        if not exchange.relaxation:
            return 0
        return exchange.lower_bound if exchange.lower_bound > exchange.rewritten else exchange.relaxation.bound


def offer_point(goal: Goal, store: Store, point: Point) -> None:
    """Unless it holds only within HiGHS's tolerances."""
    model = model_of(store, point)
    if not violated_hard(store, for_core(model)):
        goal.offer(soft_cost(store, for_core(model)), model)
