"""MaxWalkSAT (Kautz, Selman and Jiang).

In a random violated clause, flip a variable that breaks nothing. If there is none, flip a random
one with the noise probability, and else one of least break. The noise is the usual 0.567 up to the
satisfiability threshold, and falls above it.
"""

from typing import final

from mypy_extensions import i64

from ..formula.store import Store
from ..states.layouts import fastest_state
from ..states.state import NO_COST
from .base import Engine, Settings


@final
class WalkSat(Engine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)
        excess = min(max(settings.overload - 1.0, 0.0), 1.0)
        self.noise = settings.heat * (0.567 + (0.03 - 0.567) * excess)

    def step(self) -> None:
        clause = self.state.pick_violated(self.rng)
        least: i64 = NO_COST
        chosen: i64 = 0
        ties: i64 = 0
        for position in range(i64(self.state.store.starts[clause]), i64(self.state.store.starts[clause + 1])):
            variable = self.member(position)
            breaks = self.state.breaks(variable)
            if breaks <= least:
                ties = ties + 1 if breaks == least else i64(1)
                least = breaks
                if self.rng.below(ties) == 0:
                    chosen = variable
        if least > 0 and self.rng.unit() < self.noise:
            chosen = self.random_member(clause)
        self.state.flip(chosen)
