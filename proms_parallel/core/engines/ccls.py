"""CCLS (Luo, Cai, Wu, Jie and Su).

With a small probability, flip a random variable of a random violated clause. Else flip the best by
gain among the variables with make > 0 whose neighbourhood changed since their last flip, or take
the random step if there is none.
"""

from typing import final

from mypy_extensions import i64

from ..arrays import uint8s
from ..formula.store import Store
from ..states.layouts import fastest_state
from ..states.state import NO_COST
from .base import Engine, Settings


@final
class Ccls(Engine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)
        self.changed = uint8s(store.variables + 1)
        self.walk_probability = settings.heat * (0.2 if store.widest <= 2 else 0.3)

    def prepare(self) -> None:
        for variable in range(len(self.changed)):
            self.changed[variable] = 1

    def step(self) -> None:
        variable = i64(0) if self.rng.unit() < self.walk_probability else self._best_changed()
        if variable == 0:
            variable = self.random_member(self.state.pick_violated(self.rng))
        self.state.flip(variable)
        store = self.state.store
        first_slot = i64(store.occurrence_starts[2 * variable])
        for slot in range(first_slot, i64(store.occurrence_starts[2 * variable + 2])):
            clause = i64(store.occurrences[slot])
            first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
            for position in range(first, end):
                self.changed[self.member(position)] = 1
            self.state.work += end - first
        self.changed[variable] = 0

    def _best_changed(self) -> i64:
        least: i64 = NO_COST
        chosen: i64 = 0
        ties: i64 = 0
        for variable in range(i64(1), len(self.changed)):
            loss = self.state.loss(variable)
            if loss <= least and self.changed[variable] and self.state.make(variable) > 0:
                ties = ties + 1 if loss == least else i64(1)
                least = loss
                if self.rng.below(ties) == 0:
                    chosen = variable
        self.state.work += len(self.changed)
        return chosen
