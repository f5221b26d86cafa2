"""What the subsolvers with HiGHS share."""

from __future__ import annotations

from ...core.evaluation import soft_cost, violated_hard
from ...core.store import Store
from ...model.arrays import for_core
from ...presolve.features import Features
from ...presolve.matrix import model_of
from ..apart import Apart
from ..exchange import Exchange
from ..protocol import Context, Outcome, Turn
from ..sat.oracle import Goal
from ..urgency import Appetite, Urgency
from .program import Point, library

WEAK, STRONG = 0.6, 0.9  # the LP's bound as a share of the best cost: `exact`, `anytime`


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


class ProvesWithHighs(WithHighs):
    """It asks for more time while the bound of linear reasoning is near."""

    bound = 0  # in the helper

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._urgency = Urgency(self.settings.urge, self.exchange)

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(bound=self.bound)

    def advance(self, turn: Turn) -> Outcome:
        outcome, exchange = super().advance(turn), self.exchange
        if outcome.finished:
            return outcome
        bound = max(outcome.bound, exchange.log.relaxation.bound if exchange.log.relaxation else 0)
        demand = self._urgency.demand(bound, outcome.helper_seconds, turn.elapsed)
        return outcome._replace(demand=demand * (bound > STRONG * (exchange.cost or 0)))


def offer_point(goal: Goal, store: Store, point: Point) -> None:
    """Unless it holds only within HiGHS's tolerances."""
    model = model_of(store, point)
    if not violated_hard(store, for_core(model)):
        goal.offer(soft_cost(store, for_core(model)), model)
