"""Dynamic clause weighting for partial and weighted formulas, and for rows.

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

from ..arrays import int32s
from ..formula.store import Store
from ..simplify.propagation import decimate
from .base import Settings
from .weighted import CEILING, UNIT, WeightedEngine

SAMPLE: Final = 25
SOFT_CAP: Final = 500.0  # times a soft clause's first weight
SMOOTHING: Final = 0.0007
RANDOM_WALK: Final = 0.02
WIDEST_RISE: Final = 5.0  # by which the rounds on a large formula differ in how fast soft weights rise: `applications`
ROUND_PASSES: Final = 10  # over all literals, that such a round may always go without progress


def _tenth_power(base: float) -> float:
    square = base * base
    fifth = square * square * base
    return fifth * fifth


@final
class Weighting(WeightedEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(store, settings, True)
        self.improving = int32s(store.variables)
        self.improving_count: i64 = 0
        self.place = int32s(store.variables + 1)  # in `improving`, counted from 1
        self.swaps: i64 = 0  # the most flips that follow one out of a local minimum
        self.soft_level = 0.0
        self.together = False
        self.rounds: i64 = settings.seed & 1
        self.patience: i64 = 20_000 + 50 * store.variables
        self.progress_at: i64 = 0
        self.round_best: i64 = 0
        self.feasible = False
        self.is_large = settings.is_large
        self.rise = 1.0  # of the soft level, in each feasible minimum
        self.began_work: i64 = 0  # the state's work when this round began, and at its last progress
        self.progress_work: i64 = 0
        if self.is_large:
            self.rounds = 0

    def restart(self) -> None:
        self._begin_round(decimate(self.state.store, self.rng), True)

    def resume(self, model: vec[u8]) -> None:
        self._begin_round(model, False)

    def _begin_round(self, model: vec[u8], independent: bool) -> None:
        store = self.state.store
        self.rounds += 1
        self.together = self.state.soft_from > 0 and self.rounds & 1 == 1
        if store.rows.count:
            self.together, self.swaps = self.rounds % 4 != 3, (i64(1) << self.rounds % 3) - 1
        elif self.is_large:
            self.together = self.rounds % 4 != 0
            self.rise = math.pow(WIDEST_RISE, 2.0 * self.rng.unit() - 1.0) if self.rounds > 1 else 1.0
        self.soft_level = 0.0 if self.together else 1.0
        for clause in range(len(self.state.weights)):
            is_soft = store.hard <= clause < store.clauses
            self.state.weights[clause] = i32(self._soft_weight(clause, self.soft_level) if is_soft else i64(UNIT))
        self._load(model, independent)
        self.progress_at, self.began_work = self.steps, self.state.work
        self.feasible = False

    def _load(self, model: vec[u8], independent: bool) -> None:
        self.state.load(model, independent)
        for variable in range(i64(1), len(self.place)):
            self._classify(variable)

    def _soft_weight(self, clause: i64, level: float) -> i64:
        store = self.state.store
        relative = float(store.weights[clause]) / store.mean_weight if store.weighted else 1.0
        return i64(min(UNIT * level * relative + 0.999999, float(CEILING)))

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
        if self.improving_count:
            self._flip(self._best_improving())
        else:
            variable, hard = self._leave_minimum(), state.hard
            self._flip(variable)
            if self.swaps and state.hard >= max(hard, 1):
                self._complete_swap()
        while touched := state.next_touched():
            self._classify(touched)
        if state.hard == 0 and (not self.feasible or state.soft < self.round_best):
            self.feasible = True
            self.round_best = state.soft
            self.progress_at, self.progress_work = self.steps, state.work
        elif self.is_large and self.feasible and self._has_stalled():
            self.restart() if self.rng.below(3) == 0 else self.resume(state.best[:])
        elif self.steps - self.progress_at > self.patience:
            self.patience += self.patience // 4
            self.restart()
        elif self.overweight:
            self.soft_level /= 16.0
            self.scale_down()

    def _has_stalled(self) -> bool:
        """Counted in work, since a step of a large formula can take a thousand times as long as another."""
        allowed = self.progress_work - self.began_work + ROUND_PASSES * len(self.state.store.literals)
        return self.state.work - self.progress_work > allowed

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
            self.raise_weight(i64(state.violated[place]), UNIT)
        if state.hard == 0:
            self._raise_soft()
        count = self.gather(state.pick_violated(self.rng))
        if self.rng.unit() < RANDOM_WALK * self.heat:
            return i64(self.candidates[self.rng.below(count)])
        total = 0.0
        for index in range(count):
            variable = i64(self.candidates[index])
            total += _tenth_power(float(UNIT + state.make(variable)) / float(UNIT + state.breaks(variable)))
            self.sums[index] = total
        state.work += 16 * count
        point, chosen = self.rng.unit() * total, i64(0)
        for index in range(count - 1):
            chosen += i64(self.sums[index] <= point)
        return i64(self.candidates[chosen])

    def _complete_swap(self) -> None:
        """Mend what a flip has just broken by another variable, since no single flip keeps an equality."""
        state = self.tracked
        for _ in range(self.swaps):
            best, hard = i64(0), state.hard
            for index in range(self.gather(i64(state.violated[hard - 1]))):
                variable = i64(self.candidates[index])
                if self.flipped_at[variable] != self.steps:
                    best = self._better(variable, best) if best else variable
            if not best:
                return
            self._flip(best)
            if state.hard < hard:
                return

    def _flip(self, variable: i64) -> None:
        self.tracked.flip(variable)
        self.flipped_at[variable] = self.steps
        self._classify(variable)

    def _raise_soft(self) -> None:
        state, store = self.tracked, self.state.store
        if self.together:
            self.soft_level = 1.001 * (self.soft_level + self.rise)
            for clause in range(store.hard, store.clauses):
                self.raise_weight(clause, self._soft_weight(clause, self.soft_level) - i64(state.weights[clause]))
            return
        if self.rng.unit() < SMOOTHING:
            for clause in range(store.hard, store.clauses):
                if state.cells[clause] and i64(state.weights[clause]) > self._soft_weight(clause, 1.0):
                    self.raise_weight(clause, -self._soft_weight(clause, 1.0))
            return
        for place in range(state.soft_from, state.soft_from + state.violated_soft):
            clause = i64(state.violated[place])
            if i64(state.weights[clause]) < self._soft_weight(clause, SOFT_CAP):
                self.raise_weight(clause, self._soft_weight(clause, 1.0))
        state.work += 4 * state.violated_soft
