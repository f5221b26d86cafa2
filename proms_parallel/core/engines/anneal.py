"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi).

Visit the variables in order, which is kind to the cache, and flip each with probability
min(1, exp(-loss / T)). A visit is a step.
"""

from typing import final

from mypy_extensions import i64

from ..formula.store import Store
from ..states.layouts import fastest_state
from .base import Settings
from .cooling import CoolingEngine


def acceptance_shares(sparse: bool, small: bool) -> tuple[float, float]:
    return 0.03 if sparse or small else 0.08, 0.0007 if sparse else 0.0002


@final
class Anneal(CoolingEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, False), settings)
        self.variable: i64 = 1

    def acceptance(self, sparse: bool, small: bool) -> tuple[float, float]:
        return acceptance_shares(sparse, small)

    def step(self) -> None:
        """Visit variables until one flips or the sweep ends: most visits are too short for a call each."""
        if self.steps >= self.next_tuning:
            self.tune()
        first = self.variable
        last = min(self.state.store.variables, first + min(self.step_limit - self.steps, self.stride))
        variable = first
        while variable <= last and self.rng.unit() >= self.odds(self.state.loss(variable)):
            variable += 1
        if variable <= last:
            self.state.flip(variable)
            last = variable
        self.steps += last - first
        self.state.work += 2 * (last - first + 1)
        self.variable = last + 1 if last < self.state.store.variables else i64(1)
