"""Iterated robust tabu search (Smyth, Hoos and Stützle).

Flip the best variable that was not flipped in the last n/22 + rand(n/12) steps, or any that gives
a new lowest cost. On stagnation flip a few at random, and after several such kicks start afresh.
Small formulas are scanned. Large ones keep their variables in a tournament tree, which unlike gain
buckets takes any weights; it holds no tabu variables, so there the exception for a new low lapses.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s
from ..formula.store import Store
from ..states.layouts import GeneralState, fastest_state
from ..states.state import NO_COST, State
from .base import Engine, Settings
from .tournament import Tournament

SCAN_BITS: Final = 10
SCAN_MASK: Final = (1 << SCAN_BITS) - 1  # the most variables that a scan takes
BANNED: Final = 1 << 61  # added to the key of a tabu variable
KICKS: Final = 5


def lowest_key(pressure: vec[i64], false: vec[u8], ban: vec[i64], scramble: i64, above_lowest: i64) -> i64:
    """A key is the loss with the scrambled variable below it, so a minimum breaks ties without branching."""
    lowest: i64 = NO_COST
    for variable in range(i64(1), len(ban)):
        is_true = -(i64(false[2 * variable + 1]) & ~i64(false[2 * variable]))  # reading both suits vector instructions
        loss = ((pressure[2 * variable + 1] - pressure[2 * variable]) ^ is_true) - is_true
        lowest = min(
            lowest, loss * (SCAN_MASK + 1) + (variable ^ scramble) + (ban[variable] & ~((loss + above_lowest) >> 63))
        )
    return lowest


class Tabu(Engine):
    def __init__(self, state: State, settings: Settings) -> None:
        super().__init__(state, settings)
        variables = state.store.variables
        self.restarts_itself = True
        self.tenure: i64 = 1 + int(settings.heat * float(variables) / 22.0)
        self.tenure_spread: i64 = 2 + int(settings.heat * float(variables) / 12.0)
        self.patience: i64 = 8 * variables
        self.ban = int64s(variables + 1)
        self.due = int32s(self.tenure + self.tenure_spread)  # a ring of lists: whom each step releases
        self.next_due = int32s(variables + 1)
        self.today: i64 = 0  # the present step's place in the ring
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
        self.above_lowest += self.loss(variable)
        if self.above_lowest < 0:
            self.above_lowest = 0
            self.progress_at = self.steps
        self.state.flip(variable)
        self._forbid(variable, self.tenure + self.rng.below(self.tenure_spread))
        self._release()

    def _stagnate(self) -> None:
        self.kicks += 1
        self.progress_at = self.steps
        if self.kicks > KICKS:
            self.patience += self.patience // 8
            self.restart()
        else:
            self.kick_flips = 1 + self.state.store.variables // 5

    def _forbid(self, variable: i64, steps: i64) -> None:
        if not self.ban[variable]:
            day = self.today + steps
            day -= len(self.due) * i64(day >= len(self.due))
            self.next_due[variable] = self.due[day]
            self.due[day] = i32(variable)
            self.set_ban(variable, BANNED)

    def _release(self) -> None:
        variable = i64(self.due[self.today])
        self.due[self.today] = 0
        self.today = self.today + 1 if self.today + 1 < len(self.due) else i64(0)
        while variable:
            self.set_ban(variable, 0)
            variable = i64(self.next_due[variable])

    def set_ban(self, variable: i64, ban: i64) -> None:
        self.ban[variable] = ban

    def pick(self) -> i64:
        scramble = self.rng.bits() & SCAN_MASK
        key = lowest_key(self.state.pressure, self.state.false, self.ban, scramble, self.above_lowest)
        self.state.work += len(self.ban)
        return i64(0) if key > BANNED // 2 else (key & SCAN_MASK) ^ scramble


@final
class LargeTabu(Tabu):
    def __init__(self, state: GeneralState, settings: Settings) -> None:
        super().__init__(state, settings)
        self.tracked = state
        self.free = Tournament(len(self.ban))

    def prepare(self) -> None:
        super().prepare()
        for variable in range(i64(1), len(self.ban)):
            self._rank(variable)

    def _rank(self, variable: i64) -> None:
        key = self.state.loss(variable) * (SCAN_MASK + 1) + (self.rng.bits() & SCAN_MASK)
        self.free.enter(variable, i64(NO_COST) if self.ban[variable] else key)
        self.state.work += 8

    def set_ban(self, variable: i64, ban: i64) -> None:
        self.ban[variable] = ban
        self._rank(variable)

    def pick(self) -> i64:
        while variable := self.tracked.next_touched():
            self._rank(variable)
        return self.free.winner()


def tabu_for(store: Store, settings: Settings) -> Engine:
    if store.variables <= SCAN_MASK:
        return Tabu(fastest_state(store, False), settings)
    return LargeTabu(GeneralState(store, False, True), settings)
