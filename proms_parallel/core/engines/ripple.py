"""Annealing from one solution to the next, on the decisions of an encoding.

A move flips a decision and lets that ripple through the encoding. First it mends each hard clause that breaks, by
giving way towards the soft clauses. Then it takes out the slack that is left. A move that ends too dear, or cannot
mend a clause, is taken back. So a move takes time in proportion to what it changes.
"""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, grown_int32s, int32s, uint8s
from ..formula.store import Store
from .base import Settings
from .weighted import WeightedEngine

HARD_WEIGHT: Final = 1 << 16
SOFT_WEIGHT: Final = 16.0  # of the mean soft clause
RANK: Final = 1 << 44  # above every loss
FOCUSED_ONE_IN: Final = 4  # moves, which satisfy a violated soft clause
RISES: Final = 256  # the latest uphill moves, by which the temperature is set


def wanted_literals(store: Store, is_decision: vec[u8]) -> vec[u8]:
    """Those of the soft clauses, then those that would allow them, and so on as far as the decisions."""
    wanted, queue = uint8s(2 * store.variables + 2), int32s(store.variables)
    seen, size = uint8s(store.clauses), i64(0)
    for clause in range(store.hard, store.clauses):
        size = _want(store, clause, wanted, queue, size)
    soft, head = size, i64(0)
    while head < size:
        hindered = i64(queue[head]) ^ 1
        head += 1
        if head <= soft or not is_decision[hindered >> 1]:
            for slot in range(i64(store.occurrence_starts[hindered]), i64(store.occurrence_starts[hindered + 1])):
                clause = i64(store.occurrences[slot])
                if not seen[clause]:
                    seen[clause] = 1
                    size = _want(store, clause, wanted, queue, size)
    return wanted


def _want(store: Store, clause: i64, wanted: vec[u8], queue: vec[i32], size: i64) -> i64:
    for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
        literal = i64(store.literals[position])
        if not wanted[literal] | wanted[literal ^ 1]:
            wanted[literal], queue[size] = u8(1), i32(literal)
            size += 1
    return size


@final
class Ripple(WeightedEngine):
    def __init__(self, store: Store, settings: Settings, decisions: vec[i32]) -> None:
        super().__init__(store, settings, True)
        self.decisions, self.is_decision = decisions, uint8s(store.variables + 1)
        for variable in decisions:
            if not 0 < i64(variable) <= store.variables:
                raise ValueError("a decision is not a variable of the store")
            self.is_decision[i64(variable)] = 1
        self.wanted = wanted_literals(store, self.is_decision)
        for clause in range(len(self.state.weights)):
            is_soft = store.hard <= clause < store.clauses
            soft = math.ceil(min(SOFT_WEIGHT * float(store.weights[clause]) / store.mean_weight, 1e3)) if is_soft else 0
            self.state.weights[clause] = i32(soft if is_soft else HARD_WEIGHT)
        self.path = int32s(64)  # the flips of this move
        self.length: i64 = 0
        self.acceptance = 0.0  # the share of the uphill moves that it should take
        self.temperature = 0.0
        self.rises = floats(RISES)
        self.uphill: i64 = 0
        self.ended: i64 = 0  # moves that reached another solution
        self.usual_work = 1e9  # of those

    def prepare(self) -> None:
        if self.state.hard:
            raise ValueError("the model violates a hard clause")
        for variable in range(i64(1), len(self.is_decision)):
            self.tracked.touch(2 * variable)
        self._tighten(0)

    def step(self) -> None:
        state = self.tracked
        if self.rng.below(FOCUSED_ONE_IN) == 0:
            first = self.random_member(state.pick_violated(self.rng))
        else:
            first = i64(self.decisions[self.rng.below(len(self.decisions))])
        state.work += 4
        is_idle = state.make(first) < state.breaks(first) < HARD_WEIGHT  # it only gives up a soft clause
        if is_idle and 2 * len(self.decisions) > len(self.is_decision):  # then it is likely to be no real decision
            return
        cost, work, self.length = state.soft, state.work, i64(0)
        self._flip(first)
        if self._mend(work + i64(20.0 * self.usual_work)):
            self._tighten(first)
            self.ended += 1
            self.usual_work += (float(state.work - work) - self.usual_work) / float(min(self.ended, 1000))
            if state.soft <= cost or self._accepts(float(state.soft - cost), is_idle):
                return
        for index in range(self.length - 1, -1, -1):
            state.flip(i64(self.path[index]))
        while state.next_touched():
            pass

    def _flip(self, variable: i64) -> None:
        if self.length == len(self.path):
            self.path = grown_int32s(self.path, 2 * self.length)
        self.path[self.length] = i32(variable)
        self.length += 1
        self.flipped_at[variable] = self.steps
        self.tracked.flip(variable)

    def _mend(self, most_work: i64) -> bool:
        state, ejections = self.state, i64(2) << self.rng.below(6)
        while state.hard:
            variable = self._giving_way(i64(state.violated[state.hard - 1]))
            ejections -= i64(self.is_decision[variable] != 0 and state.breaks(variable) >= HARD_WEIGHT)
            if not variable or ejections < 0 or state.work > most_work:
                return False
            self._flip(variable)
        return True

    def _giving_way(self, violated: i64) -> i64:
        """The variable to mend a clause with, or 0. None is taken twice in a move."""
        state, count = self.state, self.gather(violated)
        chosen, lowest, offset = i64(0), 4 * RANK, self.rng.below(count)
        for index in range(count):
            variable = i64(self.candidates[index + offset - (count if index + offset >= count else i64(0))])
            if self.flipped_at[variable] != self.steps:
                if self.is_decision[variable]:
                    rank: i64 = 2
                elif state.breaks(variable) < HARD_WEIGHT:
                    rank = 0
                else:
                    rank = 3 if self.wanted[state.true_literal(variable) ^ 1] else 1
                if (key := rank * RANK + min(state.loss(variable), RANK >> 1)) < lowest:
                    chosen, lowest = variable, key
        state.work += 2 * count
        return chosen

    def _tighten(self, first: i64) -> None:
        state = self.tracked
        while variable := state.next_touched():
            if variable != first and not state.breaks(variable):
                is_slack = self.wanted[state.true_literal(variable) ^ 1] and not self.is_decision[variable]
                if is_slack or state.make(variable):
                    self._flip(variable)

    def _accepts(self, rise: float, is_idle: bool) -> bool:
        if not is_idle:
            self.rises[self.uphill % RISES] = rise
            self.uphill += 1
            if self.uphill % (RISES // 4) == 0:
                self._set_temperature(min(self.uphill, RISES))
        return rise < -self.temperature * math.log(self.rng.unit() + 1e-300)

    def _set_temperature(self, count: i64) -> None:
        low, high = -4.0, 44.0  # of its logarithm
        for _ in range(10):
            middle, taken = (low + high) / 2.0, 0.0
            coldness = math.exp(-middle)
            for index in range(count):
                taken += math.exp(-min(self.rises[index] * coldness, 50.0))
            low, high = (middle, high) if taken < self.acceptance * float(count) else (low, middle)
        self.temperature = math.exp(low)
        self.state.work += 20 * count
