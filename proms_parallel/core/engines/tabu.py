"""Iterated robust tabu search (Smyth, Hoos and Stützle).

Flip the best variable that was not flipped in the last n/15 + rand(n/10) steps, or any that gives
a new lowest cost. On stagnation flip a few at random, and after several such kicks start afresh.
Small formulas are scanned. Large ones keep their variables in a tournament tree, which unlike gain
buckets takes any weights; it holds no tabu variables, so there the exception for a new low lapses.
"""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import int32s, int64s
from ..layouts import GeneralState, fastest_state
from ..state import NO_COST, State
from ..store import Store
from .base import Engine, Settings
from .knob import knob
from .tournament import Tournament

SCAN_BITS: Final = 10
SCAN_MASK: Final = (1 << SCAN_BITS) - 1  # the most variables that a scan takes
KICKS: Final = 5


class Tabu(Engine):
    def __init__(self, state: State, settings: Settings) -> None:
        super().__init__(state, settings)
        variables = state.store.variables
        self.restarts_itself = True
        self.tenure: i64 = 1 + int(settings.heat * float(variables) * knob("T1", 1 / 15))
        self.tenure_spread: i64 = 2 + int(settings.heat * float(variables) * knob("T2", 0.1))
        self.patience: i64 = int(knob("TP", 10.0) * float(variables))
        self.free_at = int64s(variables + 1)
        self.above_lowest: i64 = 0  # in search weight, over the lowest since the last start
        self.progress_at: i64 = 0
        self.kicks: i64 = 0
        self.kick_flips: i64 = 0

    def prepare(self) -> None:
        self.above_lowest = 0
        self.progress_at = self.steps
        self.kicks = 0

    def step(self) -> None:
        if self.steps - self.progress_at > self.patience:
            self._stagnate()
        if self.kick_flips:
            self.kick_flips -= 1
            variable: i64 = 0
        else:
            variable = self.pick()
        if variable == 0:
            variable = 1 + self.rng.below(self.state.store.variables)
        self.above_lowest += self.state.loss(variable)
        if self.above_lowest < 0:
            self.above_lowest = 0
            self.progress_at = self.steps
        self.state.flip(variable)
        self.forbid(variable, self.steps + 1 + self.tenure + self.rng.below(self.tenure_spread))

    def _stagnate(self) -> None:
        self.kicks += 1
        self.progress_at = self.steps
        if self.kicks > KICKS:
            self.patience += self.patience // 8
            self.restart()
        else:
            self.kick_flips = 1 + self.state.store.variables // 8

    def forbid(self, variable: i64, until: i64) -> None:
        self.free_at[variable] = until

    def pick(self) -> i64:
        # A key is the loss with the scrambled variable below it, so a minimum breaks ties without branching.
        scramble = self.rng.bits() & SCAN_MASK
        lowest: i64 = NO_COST
        lowest_free: i64 = NO_COST
        for variable in range(i64(1), len(self.free_at)):
            key = self.state.loss(variable) * (SCAN_MASK + 1) + (variable ^ scramble)
            lowest = min(lowest, key)
            tabu = (self.steps - self.free_at[variable]) >> 63
            lowest_free = min(lowest_free, (key & ~tabu) | (NO_COST & tabu))
        self.state.work += len(self.free_at)
        key = lowest if (lowest >> SCAN_BITS) + self.above_lowest < 0 else lowest_free
        return i64(0) if key == NO_COST else (key & SCAN_MASK) ^ scramble


@final
class LargeTabu(Tabu):
    def __init__(self, state: GeneralState, settings: Settings) -> None:
        super().__init__(state, settings)
        self.tracked = state
        self.free = Tournament(len(self.free_at))
        self.due = int32s(self.tenure + self.tenure_spread + 1)  # by step, lists of whom to look at again
        self.next_due = int32s(len(self.free_at))

    def prepare(self) -> None:
        super().prepare()
        for variable in range(i64(1), len(self.free_at)):
            self._rank(variable)

    def _rank(self, variable: i64) -> None:
        key = self.state.loss(variable) * (SCAN_MASK + 1) + (self.rng.bits() & SCAN_MASK)
        self.free.enter(variable, i64(NO_COST) if self.free_at[variable] else key)
        self.state.work += 8

    def forbid(self, variable: i64, until: i64) -> None:
        if self.free_at[variable] == 0:
            self.free_at[variable] = until
            self.next_due[variable] = self.due[until % len(self.due)]
            self.due[until % len(self.due)] = i32(variable)
            self._rank(variable)
        slot = (self.steps + 1) % len(self.due)
        released = i64(self.due[slot])
        self.due[slot] = 0
        while released:
            self.free_at[released] = 0
            self._rank(released)
            released = i64(self.next_due[released])

    def pick(self) -> i64:
        while variable := self.tracked.next_touched():
            self._rank(variable)
        return self.free.winner()


def tabu_for(store: Store, settings: Settings) -> Engine:
    if store.variables <= SCAN_MASK:
        return Tabu(fastest_state(store, False), settings)
    return LargeTabu(GeneralState(store, False, True), settings)
