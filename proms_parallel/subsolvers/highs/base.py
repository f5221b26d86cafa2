"""What the subsolvers with HiGHS share."""

from __future__ import annotations

from typing import NamedTuple

from ...core.evaluation import soft_cost, violated_hard
from ...core.store import Store
from ...model.arrays import for_core
from ...presolve.features import Features
from ...presolve.matrix import model_of
from ..apart import Apart
from ..exchange import Exchange
from ..sat.oracle import Goal
from .program import Point, library

WEAK, STRONG = 0.6, 0.9  # the LP's bound as a share of the best cost: `exact`, `anytime`


class Appetite(NamedTuple):
    least: float = 1.0  # of its share, where the LP is weak
    unsolved: float = 1.0  # until that is known


class WithHighs(Apart[Appetite]):
    @staticmethod
    def memory(features: Features) -> int:
        entries = features.literals + features.row_literals + features.soft
        return (20 << 20) + 400 * entries + 1000 * (features.variables + features.clauses + features.rows)

    @staticmethod
    def preload() -> None:
        library()

    @classmethod
    def promise(cls, exchange: Exchange, settings: Appetite) -> float:
        if not (relaxation := exchange.log.relaxation):
            return settings.unsolved
        strength = relaxation.bound / exchange.cost if exchange.cost else 1.0
        return max(min((strength - WEAK) / (STRONG - WEAK), 1.0), settings.least)


def offer_point(goal: Goal, store: Store, point: Point) -> None:
    """Unless it holds only within HiGHS's tolerances."""
    model = model_of(store, point)
    if not violated_hard(store, for_core(model)):
        goal.offer(soft_cost(store, for_core(model)), model)
