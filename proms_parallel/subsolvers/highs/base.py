"""What the subsolvers with HiGHS share."""

from __future__ import annotations

from ...core.evaluation import soft_cost, violated_hard
from ...core.store import Store
from ...exchange.exchange import Exchange
from ...model.arrays import for_core
from ...presolve.features import Features
from ...presolve.matrix import model_of
from ..apart import Apart
from ..sat.oracle import Goal
from .program import Point, library

WEAK, STRONG = 0.6, 0.9  # the LP's bound as a share of the best cost: `exact`, `anytime`


class WithHighs(Apart[float]):
    """Its share follows the strength of the LP. Its setting is what it keeps of it if that is weak or unknown."""

    @staticmethod
    def memory(features: Features) -> int:
        entries = features.literals + features.row_literals + features.soft
        return (20 << 20) + 400 * entries + 1000 * (features.variables + features.clauses + features.rows)

    @staticmethod
    def preload() -> None:
        library()

    @classmethod
    def promise(cls, exchange: Exchange, settings: float) -> float:
        if not (relaxation := exchange.relaxation):
            return settings
        strength = relaxation.bound / exchange.cost if exchange.cost else 1.0
        return max(min((strength - WEAK) / (STRONG - WEAK), 1.0), settings)


def offer_point(goal: Goal, store: Store, point: Point) -> None:
    """Unless it holds only within HiGHS's tolerances."""
    model = model_of(store, point)
    if not violated_hard(store, for_core(model)):
        goal.offer(soft_cost(store, for_core(model)), model)
