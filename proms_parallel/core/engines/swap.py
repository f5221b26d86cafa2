"""Swaps at a cost just below the best, for coverings, cliques and their like.

Give up what costs most for the least loss, until there is room under the best cost. Then mend a random violated
hard clause or row by the flip that gains most for its price, and raise the weights of those that stay violated
(NuMVC: Cai, Su, Luo and Sattar; RWLS: Gao, Yao, Weise and Li).
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, uint8s
from ..formula.store import Store
from ..states.state import NO_COST
from .base import Engine, Settings
from .tournament import Tournament
from .weighted import UNIT, WeightedEngine
from .weighting import Weighting

MOST_RAISED: Final = 100  # weights in a step
PERIOD_BITS: Final = 17  # every second period of steps has a longer tabu, as neither wins throughout: `stubborn`
LARGEST_LOSS: Final = 1e11
AGE_BITS: Final = 24


@final
class Swap(WeightedEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(store, settings, True)
        self.prices = floats(2 * store.variables + 2)  # of making a literal true
        self.least: i64 = 0  # the lightest soft weight
        total = 0.0
        for clause in range(store.hard, store.clauses):
            self.least = min(self.least, store.cost(clause)) if self.least else store.cost(clause)
            self.prices[i64(store.literals[i64(store.starts[clause])]) ^ 1] += float(store.cost(clause))
            total += float(store.cost(clause))
        self.cheapness = floats(len(self.prices))
        for literal in range(len(self.prices)):
            if self.prices[literal] > self.prices[literal ^ 1]:
                self.cheapness[literal] = total / float(store.clauses - store.hard) / self.prices[literal]
        self.paid_for = Tournament(store.variables + 1)  # by the loss for its price, and then by age
        self.mended: i64 = 0  # the variable of the last repair, which is not given up at once
        self.mended_before: i64 = 0
        self.given_up_at: i64 = 0  # the step from which it has made room for the next repair

    def restart(self) -> None:
        model = uint8s(self.state.store.variables + 1)
        for variable in range(i64(1), len(model)):
            model[variable] = u8(self.prices[2 * variable] < self.prices[2 * variable + 1])
        self._begin(model, True)

    def resume(self, model: vec[u8]) -> None:
        self._begin(model, False)

    def _begin(self, model: vec[u8], independent: bool) -> None:
        state, store = self.state, self.state.store
        for clause in range(len(state.weights)):
            state.weights[clause] = i32(0 if store.hard <= clause < store.clauses else UNIT)
        state.load(model, independent)
        for variable in range(i64(1), len(model)):
            self._rank(variable)

    def _rank(self, variable: i64) -> None:
        cheapness, key = self.cheapness[self.state.true_literal(variable)], i64(NO_COST)
        if cheapness > 0.0 and variable != self.mended and variable != self.mended_before:
            loss = max(min(float(self.state.loss(variable)) * cheapness, LARGEST_LOSS), -LARGEST_LOSS)
            key = i64(loss) * (1 << AGE_BITS) + (self.flipped_at[variable] & (1 << AGE_BITS) - 1)
        self.paid_for.enter(variable, key)

    def step(self) -> None:
        state = self.tracked
        has_room = state.best_hard > 0 or state.soft + self.least < state.best_soft
        variable = self.paid_for.winner() if state.hard == 0 or not has_room else i64(0)
        if variable or state.hard == 0:
            variable = variable if variable else self.random_member(state.pick_violated(self.rng))
            state.flip(variable)
        else:
            variable = self._mend()
            state.flip(variable)
            state.touch(2 * self.mended_before)
            self.mended_before = self.mended if self.steps >> PERIOD_BITS & 2 == 0 else i64(0)
            state.touch(2 * self.mended)
            self.mended, self.given_up_at = variable, self.steps
            self._raise_violated()
        self.flipped_at[variable] = self.steps
        self._rank(variable)
        state.work += 4 * state.touched_count
        while state.touched_count:
            self._rank(state.next_touched())

    def _mend(self) -> i64:
        state = self.state
        count = self.gather(state.pick_violated(self.rng))
        best, highest = i64(self.candidates[self.rng.below(count)]), -1e300
        least = float(max(self.least, 1))
        recent = self.given_up_at - (2 + self.rng.below(4)) * (self.steps >> PERIOD_BITS & 1)
        for index in range(count):
            variable = i64(self.candidates[index])
            if self.flipped_at[variable] < recent or not self.flipped_at[variable]:
                price = max(self.prices[state.true_literal(variable) ^ 1], least)
                gain = -float(state.loss(variable))
                gain = gain / price if gain > 0.0 else gain * price
                if gain > highest or (gain == highest and self.flipped_at[variable] < self.flipped_at[best]):
                    best, highest = variable, gain
        state.work += 4 * count
        return best

    def _raise_violated(self) -> None:
        state = self.state
        if state.hard <= MOST_RAISED:
            for place in range(state.hard):
                self.raise_weight(i64(state.violated[place]), UNIT)
        elif state.best_hard == 0 or self.steps > state.store.variables:  # else it is still building a first solution
            self.raise_weight(state.pick_violated(self.rng), UNIT)
        if self.overweight:
            self.scale_down()


def swap_if_priced(store: Store, settings: Settings) -> Engine:
    """Swaps need a price for each literal, so every soft clause must be a unit."""
    soft_literals = i64(store.starts[store.clauses] - store.starts[store.hard])
    return Swap(store, settings) if soft_literals == store.clauses - store.hard else Weighting(store, settings)
