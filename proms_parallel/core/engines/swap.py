"""Swaps at a cost just below the best, for coverings, cliques and their like.

Give up what costs most for the least loss, until there is room under the best cost. Then mend a random violated
hard clause or row by the flip that gains most for its price, and raise the weights of those that stay violated
(NuMVC: Cai, Su, Luo and Sattar; RWLS: Gao, Yao, Weise and Li). Only soft units count as prices.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, uint8s
from ..store import Store
from .base import Settings
from .weighted import UNIT, WeightedEngine

FULL_SCAN: Final = 1000  # violated soft clauses; of more it takes a sample
SAMPLE: Final = 100
MOST_RAISED: Final = 100  # weights in a step


@final
class Swap(WeightedEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(store, settings, False)
        self.prices = floats(2 * store.variables + 2)  # of making a literal true
        self.least: i64 = 0  # the lightest soft weight
        for clause in range(store.hard, store.clauses):
            self.least = min(self.least, store.cost(clause)) if self.least else store.cost(clause)
            if store.starts[clause + 1] - store.starts[clause] == 1:
                self.prices[i64(store.literals[i64(store.starts[clause])]) ^ 1] += float(store.cost(clause))
        self.mended: i64 = 0  # the variable of the last repair
        self.given_up_at: i64 = 0  # the step from which it has made room for the next repair
        self.raised: i64 = 0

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
        self.raised = 0

    def step(self) -> None:
        state = self.tracked
        has_room = state.best_hard > 0 or state.soft + self.least * i64(self.knobs[2] == 0) < state.best_soft
        if state.violated_soft and (state.hard == 0 or not has_room):
            variable = self._give_up()
            state.flip(variable)
        else:
            variable = self._mend()
            state.flip(variable)
            self.mended, self.given_up_at = variable, self.steps
            self._raise_violated()
        self.flipped_at[variable] = self.steps

    def _give_up(self) -> i64:
        state, store = self.state, self.state.store
        is_full = state.violated_soft <= (i64(self.knobs[3]) if self.knobs[3] else i64(FULL_SCAN))
        count = state.violated_soft if is_full else (i64(self.knobs[4]) if self.knobs[4] else i64(SAMPLE))
        best, lowest = i64(0), 0.0
        for index in range(count):
            clause = i64(state.violated[state.soft_from + (index if is_full else self.rng.below(state.violated_soft))])
            literal = i64(store.literals[i64(store.starts[clause])])
            loss = float(state.pressure[literal ^ 1] - state.pressure[literal]) / float(store.cost(clause))
            if not best or loss <= lowest or best == self.mended:
                is_older = self.flipped_at[literal >> 1] < self.flipped_at[best]
                if not best or best == self.mended or (literal >> 1 != self.mended and (loss < lowest or is_older)):
                    best, lowest = literal >> 1, loss
        state.work += 2 * count
        return best

    def _mend(self) -> i64:
        state = self.state
        count = self.gather(state.pick_violated(self.rng))
        best, highest = i64(self.candidates[self.rng.below(count)]), -1e300
        if self.rng.unit() < self.knobs[5]:
            return best
        recent = self.given_up_at - i64(self.knobs[6]) - self.rng.below(1 + i64(self.knobs[7]))
        for index in range(count):
            variable = i64(self.candidates[index])
            if self.flipped_at[variable] < recent or not self.flipped_at[variable]:
                price = max(self.prices[state.true_literal(variable) ^ 1], float(self.least), 1.0)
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
            self.raised += state.hard
        elif state.best_hard == 0 or self.steps > state.store.variables:  # else it is still building a first solution
            self.raise_weight(state.pick_violated(self.rng), UNIT)
        if self.overweight or (self.knobs[8] and float(self.raised) > self.knobs[8] * float(state.soft_from)):
            self.raised = 0
            self.scale_down()
