"""Novelty++ (Li and Huang), with Hoos's adaptive noise.

In a random violated clause, flip the least recently flipped variable with a small probability.
Else flip the best by gain, the older on a tie; but if that is the clause's most recently flipped
one, flip the second best with the noise probability.
"""

from typing import Final, final

from mypy_extensions import i64

from ..arrays import int64s
from ..formula.store import Store
from ..states.layouts import fastest_state
from ..states.state import NO_COST
from .base import Engine, Settings

DIVERSIFICATION: Final = 0.02
NOISE_STEP: Final = 0.2


@final
class Novelty(Engine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)
        self.flipped_at = int64s(store.variables + 1)
        self.last_flipped: i64 = 0
        self.noise = 0.0
        self.adapted_at: i64 = 0
        self.adapted_cost: i64 = NO_COST

    def step(self) -> None:
        variable = self._pick(self.state.pick_violated(self.rng))
        self.flipped_at[variable] = self.steps
        self.last_flipped = variable
        self.state.flip(variable)
        self._adapt_noise()

    def _pick(self, clause: i64) -> i64:
        first, end = i64(self.state.store.starts[clause]), i64(self.state.store.starts[clause + 1])
        best = self.member(first)
        second = oldest = newest = best
        for position in range(first + 1, end):
            variable = self.member(position)
            if self._beats(variable, best):
                best, second = variable, best
            elif second == best or self._beats(variable, second):
                second = variable
            if self.flipped_at[variable] < self.flipped_at[oldest]:
                oldest = variable
            if self.flipped_at[variable] > self.flipped_at[newest]:
                newest = variable
        if self.rng.unit() < DIVERSIFICATION * self.heat:
            return oldest
        return second if best == newest and self.rng.unit() < self.noise else best

    def _beats(self, one: i64, other: i64) -> bool:
        difference = self.state.loss(one) - self.state.loss(other)
        return difference < 0 or (difference == 0 and self.flipped_at[one] < self.flipped_at[other])

    def _adapt_noise(self) -> None:
        cost = self.state.hard + self.state.violated_soft
        if cost < self.adapted_cost:
            self.noise -= self.noise * NOISE_STEP / 2.0
        elif 6 * (self.steps - self.adapted_at) > self.state.store.clauses:
            self.noise += (1.0 - self.noise) * NOISE_STEP
        else:
            return
        self.adapted_at = self.steps
        self.adapted_cost = cost
