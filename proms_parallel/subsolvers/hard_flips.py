"""A first solution by flips on the hard clauses alone. Where those look random, SAT solvers find none."""

from __future__ import annotations

import numpy as np

from ..core.engines import ENGINES
from ..core.engines.base import Settings
from ..core.formula.evaluation import soft_cost
from ..core.formula.store import Store
from ..model.arrays import for_core, view
from ..model.flat import signed
from ..model.formula import HARD, FrozenFormula
from ..parameters import Limit
from ..presolve.features import Features, is_mostly_random
from ..presolve.problem import Problem
from ..prices import CLAUSE_VISIT, STEPS_PER_CONFLICT
from .protocol import SLICE, Outcome, Steps, Stepwise

MOST_LITERALS: Limit = 3_000_000  # since its presolve takes one turn


class HardFlips(Stepwise[None]):
    ends_with_solution = True
    unit = "flips"
    _flips = 0

    @classmethod
    def can_run(cls, features: Features, settings: None) -> bool:
        is_even = features.width > 2 and features.usual > features.hard / 2 > 0
        return is_even and not features.rows and features.literals <= MOST_LITERALS

    @staticmethod
    def memory(features: Features) -> int:
        return 60 * features.literals + 100 * features.variables

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(activity=self._flips, flips=self._flips)

    def search(self) -> Steps[None]:
        # Without the soft clauses more variables can go, such as the second of a pair that stands for one.
        smaller = Problem(_hard_part(self.store, as_soft=False), True)
        yield
        plain = Problem(_hard_part(smaller.store, as_soft=True), False)
        if smaller.contradictory or not is_mostly_random(plain.store, plain.features.width):
            return
        engine = ENGINES["probsat"](plain.store, Settings(self.context.seed, plain.ratio, 1.0))
        engine.restart()
        state = engine.state
        while state.best_soft:
            work = int(state.work)
            engine.run(SLICE)
            flips, self._flips = int(state.flips) - self._flips, int(state.flips)
            self.meter.count(CLAUSE_VISIT * (int(state.work) - work), flips // STEPS_PER_CONFLICT)
            yield
        model = view(state.best, np.uint8)
        for problem in (plain, smaller):
            model = np.append(False, problem.expand(model)).view(np.uint8)
        self.exchange.offer(soft_cost(self.store, for_core(model)), model)


def _hard_part(store: Store, as_soft: bool) -> FrozenFormula:
    starts = view(store.starts, np.int32)[: store.hard + 1]
    weights = None if as_soft else np.full(store.hard, HARD, np.int64)
    return FrozenFormula(int(store.variables), signed(view(store.literals, np.int32)[: starts[-1]]), starts, weights)
