"""Annealing and tabu search on the dense layout. The rules are those of anneal.py and tabu.py, in exact costs."""

from typing import final

from mypy_extensions import i64

from ..formula.store import Store
from ..states.quadratic import DenseState
from ..states.state import NO_COST
from .anneal import Anneal
from .base import Engine, Settings
from .cooling import CoolingEngine
from .tabu import Tabu, tabu_for


@final
class DenseAnneal(CoolingEngine):
    def __init__(self, state: DenseState, settings: Settings) -> None:
        super().__init__(state, settings)
        self.dense = state
        self.variable: i64 = 1
        self.stride = min(self.stride, state.store.variables)

    def loss(self, variable: i64) -> i64:
        return self.dense.rise(variable)

    def acceptance(self, sparse: bool, small: bool) -> tuple[float, float]:
        return 0.22, 0.025

    def has_frozen(self) -> bool:
        return False  # two solutions differ in one connected piece, so there is nothing to recombine

    def step(self) -> None:
        if self.steps >= self.next_tuning:
            self.tune()
        if self.rng.unit() < self.odds(self.dense.rise(self.variable)):
            self.dense.flip(self.variable)
        self.dense.work += 4
        self.variable = self.variable + 1 if self.variable < self.dense.store.variables else i64(1)


@final
class DenseTabu(Tabu):
    def __init__(self, state: DenseState, settings: Settings) -> None:
        super().__init__(state, settings)
        self.dense = state
        variables = state.store.variables
        # Every flip moves every field, so a short memory is enough (Glover, Lü and Hao).
        self.tenure = min(self.tenure, 1 + int(settings.heat * float(variables) / 100.0))
        self.tenure_spread = min(self.tenure_spread, 10 + variables // 50)

    def loss(self, variable: i64) -> i64:
        return self.dense.rise(variable)

    def pick(self) -> i64:
        # From a random place, to break ties.
        middle = 1 + self.rng.below(len(self.ban) - 1)
        late, early = self._best_of(middle, len(self.ban)), self._best_of(1, middle)
        self.dense.work += len(self.ban) >> 1
        return early if not late or (early and self.dense.rise(early) < self.dense.rise(late)) else late

    def _best_of(self, first: i64, end: i64) -> i64:
        chosen: i64 = 0
        lowest: i64 = NO_COST
        for variable in range(first, end):
            rise = self.dense.rise(variable)
            if rise < lowest and (not self.ban[variable] or rise + self.above_lowest < 0):
                chosen, lowest = variable, rise
        return chosen


def anneal_in_any_layout(store: Store, settings: Settings) -> Engine:
    return DenseAnneal(DenseState(store), settings) if len(store.biases) else Anneal(store, settings)


def tabu_in_any_layout(store: Store, settings: Settings) -> Engine:
    return DenseTabu(DenseState(store), settings) if len(store.biases) else tabu_for(store, settings)
