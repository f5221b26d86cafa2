"""Dynamic clause weighting for partial and weighted formulas.

Flip the best of a sample of the improving variables. In a local minimum raise the weights of the
violated hard clauses, then flip a variable of a violated clause, drawn by make and break as in ProMS.
Soft weights rise only while all hard clauses hold. Rounds alternate between two ways: all soft
clauses at once, as one constraint to beat the best cost (SPB-MaxSAT: Zheng et al.), or the violated
ones alone, up to a cap and with rare smoothing (NuWLS: Chu, Cai and Luo).
"""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s
from ..layouts import GeneralState
from ..propagation import decimate
from ..store import Store
from .base import RouletteEngine, Settings

UNIT: Final = 64  # the search weight that stands for one mean soft weight, or one rise of a hard one
SAMPLE: Final = 25
SOFT_CAP: Final = 500.0  # times a soft clause's first weight
SMOOTHING: Final = 0.0007
RANDOM_WALK: Final = 0.02
GREED: Final = 10.0  # the exponent of (1 + make) / (1 + break)
CEILING: Final = 1 << 30  # past this all weights are scaled down, so that none leaves an i32


@final
class Weighting(RouletteEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        state = GeneralState(store, True, True)
        state.weights = int32s(store.clauses)
        super().__init__(state, settings)
        self.tracked = state
        self.restarts_itself = True
        self.improving = int32s(store.variables)
        self.improving_count: i64 = 0
        self.place = int32s(store.variables + 1)  # in `improving`, counted from 1
        self.flipped_at = int64s(store.variables + 1)
        self.soft_level = 0.0
        self.together = False
        self.rounds: i64 = settings.seed & 1
        self.patience: i64 = 20_000 + 50 * store.variables
        self.progress_at: i64 = 0
        self.round_best: i64 = 0
        self.feasible = False
        self.overweight = False

    def restart(self) -> None:
        self._begin_round(decimate(self.state.store, self.rng), True)

    def resume(self, model: vec[u8]) -> None:
        self._begin_round(model, False)

    def _begin_round(self, model: vec[u8], independent: bool) -> None:
        store = self.state.store
        self.rounds += 1
        self.together = store.hard > 0 and self.rounds & 1 == 1
        self.soft_level = 0.0 if self.together else 1.0
        for clause in range(store.clauses):
            weight = i64(UNIT) if clause < store.hard else self._soft_weight(clause, self.soft_level)
            self.state.weights[clause] = i32(weight)
        self._load(model, independent)
        self.progress_at = self.steps
        self.feasible = False

    def _load(self, model: vec[u8], independent: bool) -> None:
        self.state.load(model, independent)
        for variable in range(i64(1), len(self.place)):
            self._classify(variable)

    def _soft_weight(self, clause: i64, level: float) -> i64:
        store = self.state.store
        relative = float(store.weights[clause]) / store.mean_weight if store.weighted else 1.0
        return int(min(math.ceil(UNIT * level * relative), float(CEILING)))

    def _classify(self, variable: i64) -> None:
        place = i64(self.place[variable])
        if self.state.loss(variable) < 0:
            if place == 0:
                self.improving[self.improving_count] = i32(variable)
                self.improving_count += 1
                self.place[variable] = i32(self.improving_count)
        elif place:
            self.improving_count -= 1
            moved = self.improving[self.improving_count]
            self.improving[place - 1] = moved
            self.place[i64(moved)] = i32(place)
            self.place[variable] = 0

    def step(self) -> None:
        state = self.tracked
        variable = self._best_improving() if self.improving_count else self._leave_minimum()
        state.flip(variable)
        self.flipped_at[variable] = self.steps
        self._classify(variable)
        while touched := state.next_touched():
            self._classify(touched)
        if state.hard == 0 and (not self.feasible or state.soft < self.round_best):
            self.feasible = True
            self.round_best = state.soft
            self.progress_at = self.steps
        elif self.steps - self.progress_at > self.patience:
            self.patience += self.patience // 4
            self.restart()
        elif self.overweight:
            self._scale_down()

    def _better(self, one: i64, other: i64) -> i64:
        difference = self.state.loss(one) - self.state.loss(other)
        older = self.flipped_at[one] < self.flipped_at[other]
        return one if difference < 0 or (difference == 0 and older) else other

    def _best_improving(self) -> i64:
        count = self.improving_count
        chosen = i64(self.improving[self.rng.below(count)])
        for index in range(min(count, SAMPLE)):
            slot = index if count <= SAMPLE else self.rng.below(count)
            chosen = self._better(i64(self.improving[slot]), chosen)
        self.state.work += 2 * min(count, SAMPLE)
        return chosen

    def _leave_minimum(self) -> i64:
        state = self.tracked
        for place in range(state.hard):
            self._raise(i64(state.violated[place]), UNIT)
        if state.hard == 0:
            self._raise_soft()
        clause = state.pick_violated(self.rng)
        if self.rng.unit() < RANDOM_WALK * self.heat:
            return self.random_member(clause)
        first, end = i64(state.store.starts[clause]), i64(state.store.starts[clause + 1])
        total = 0.0
        for position in range(first, end):
            variable = self.member(position)
            total += math.pow(float(UNIT + state.make(variable)) / float(UNIT + state.breaks(variable)), GREED)
            self.sums[position - first] = total
        state.work += 16 * (end - first)
        return self.spin(first, end, self.rng.unit() * total)

    def _raise(self, clause: i64, amount: i64) -> None:
        weight = i64(self.state.weights[clause]) + amount
        self.overweight = self.overweight or weight >= CEILING
        self.tracked.reweigh(clause, min(weight, CEILING))

    def _raise_soft(self) -> None:
        state, store = self.tracked, self.state.store
        if self.together:
            self.soft_level = 1.001 * (self.soft_level + 1.0)
            for clause in range(store.hard, store.clauses):
                self._raise(clause, self._soft_weight(clause, self.soft_level) - i64(state.weights[clause]))
            return
        if self.rng.unit() < SMOOTHING:
            for clause in range(store.hard, store.clauses):
                if state.cells[clause] and i64(state.weights[clause]) > self._soft_weight(clause, 1.0):
                    self._raise(clause, -self._soft_weight(clause, 1.0))
            return
        for place in range(store.hard, store.hard + state.violated_soft):
            clause = i64(state.violated[place])
            if i64(state.weights[clause]) < self._soft_weight(clause, SOFT_CAP):
                self._raise(clause, self._soft_weight(clause, 1.0))
        state.work += 4 * state.violated_soft

    def _scale_down(self) -> None:
        self.overweight = False
        self.soft_level /= 16.0
        for clause in range(self.state.store.clauses):
            self.tracked.reweigh(clause, i64(self.state.weights[clause]) // 16 + 1)
