"""The kinds of neighbourhood: which decisions to free."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import int32s
from ..rng import Random
from ..states.state import State
from .frame import Frame

TRUE: Final = 0
FALSE: Final = 1
HELPFUL: Final = 2
MOST_DRAWS: Final = 32  # for a violated clause of the present level


@final
class Choice:
    def __init__(self, state: State, seed: int) -> None:
        self.state, self.store, self.rng = state, state.store, Random(seed)
        self.variables = int32s(state.store.variables)
        self.count: i64 = 0
        self.stamp: i64 = 0
        self.variable_stamps = int32s(state.store.variables + 1)
        self.clause_stamps = int32s(state.store.clauses + state.store.rows.count)
        self.frontier = int32s(len(self.clause_stamps))
        self.waiting: i64 = 0
        self.level: i64 = 0  # the neighbourhoods leave out the soft clauses that weigh less
        self.work: i64 = 0

    def begin(self) -> None:
        self.stamp += 1
        self.count = 0
        self.waiting = 0

    def meet(self, variable: i64) -> bool:
        is_new = i64(self.variable_stamps[variable]) != self.stamp
        self.variable_stamps[variable] = i32(self.stamp)
        return is_new

    def add(self, variable: i64) -> None:
        """At a random place, since the sub-solver decides in this order."""
        other = self.rng.below(self.count + 1)
        self.variables[self.count] = self.variables[other]
        self.variables[other] = i32(variable)
        self.count += 1
        self.work += 2

    def take(self, variables: vec[i32]) -> None:
        self.begin()
        for variable in variables:
            if not 0 < i64(variable) <= self.store.variables:
                raise ValueError("that is no variable")
            if self.meet(i64(variable)):
                self.add(i64(variable))

    def at_random(self, frame: Frame, size: i64) -> None:
        self.begin()
        while self.count < min(size, len(frame.decisions)):
            variable = i64(frame.decisions[self.rng.below(len(frame.decisions))])
            if self.meet(variable):
                self.add(variable)

    def region(self, frame: Frame, size: i64) -> None:
        """Grown from a few violated soft clauses, through random clauses on the frontier."""
        self.begin()
        store = self.store
        for _ in range(1 + self.rng.below(3)):
            self._reach(self.violated())
        while self.waiting and self.count < size:
            chosen = self.rng.below(self.waiting)
            clause = i64(self.frontier[chosen])
            self.waiting -= 1
            self.frontier[chosen] = self.frontier[self.waiting]
            if clause >= store.clauses:
                self._spread(frame, clause - store.clauses, size // 8 + 2, TRUE)
                self._spread(frame, clause - store.clauses, size // 8 + 2, FALSE)
                continue
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                self._join_region(frame, i64(store.literals[position]) >> 1)

    def _join_region(self, frame: Frame, variable: i64) -> None:
        if self.meet(variable):
            if frame.has_pin[variable]:
                self.add(variable)
            self._reach_all(2 * variable, 2 * variable + 2)

    def _spread(self, frame: Frame, row: i64, most: i64, wanted: i64) -> None:
        """Take a few variables of a row, which may be long: for a chain, or for a region, the true or the false."""
        rows, false = self.store.rows, self.state.false
        first, width = i64(rows.starts[row]), i64(rows.starts[row + 1] - rows.starts[row])
        offset, seen = self.rng.below(width), i64(0)
        while seen < width and most:
            literal = i64(rows.literals[first + (offset + seen) % width])
            seen += 1
            if i64(self.variable_stamps[literal >> 1]) == self.stamp:
                continue
            if wanted == HELPFUL and false[literal]:
                self._join_chain(frame, literal)
                most -= 1
            elif wanted == i64(false[literal & -2]):
                self._join_region(frame, literal >> 1)
                most -= 1
        self.work += seen

    def chain(self, frame: Frame, size: i64) -> None:
        """Grown as a repair would spread: from a false literal to the clauses that its flip would break, and so on."""
        self.begin()
        store = self.store
        starts: i64 = 0
        while self.count < size and (self.waiting or starts < 8):
            if not self.waiting:
                starts += 1
                self._reach(self.violated())
                continue
            chosen = self.rng.below(self.waiting)
            clause = i64(self.frontier[chosen])
            self.waiting -= 1
            self.frontier[chosen] = self.frontier[self.waiting]
            if clause >= store.clauses:
                self._spread(frame, clause - store.clauses, size // 6 + 2, HELPFUL)
                continue
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                self._join_chain(frame, i64(store.literals[position]))

    def _join_chain(self, frame: Frame, literal: i64) -> None:
        store, state, rows = self.store, self.state, self.store.rows
        if not state.false[literal] or not self.meet(literal >> 1):
            return
        if frame.has_pin[literal >> 1]:
            self.add(literal >> 1)
        start, end = i64(store.occurrence_starts[literal ^ 1]), i64(store.occurrence_starts[(literal ^ 1) + 1])
        self.work += end - start
        for slot in range(start, end):
            if state.cells[i64(store.occurrences[slot])] >> 32 == 1:
                self._reach(i64(store.occurrences[slot]))
        if rows.count:
            for slot in range(i64(rows.occurrence_starts[literal ^ 1]), i64(rows.occurrence_starts[(literal ^ 1) + 1])):
                if rows.occurrence_coefficients[slot] > state.slacks[i64(rows.occurrence_rows[slot])]:
                    self._reach(store.clauses + i64(rows.occurrence_rows[slot]))

    def slack(self, frame: Frame, size: i64) -> None:
        """No decision, but the other variables of the violated soft clauses: one-sided encodings leave slack there."""
        self.begin()
        store = self.store
        for place in range(self.state.soft_from, self.state.soft_from + self.state.violated_soft):
            clause = i64(self.state.violated[place])
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                variable = i64(store.literals[position]) >> 1
                if not frame.has_pin[variable] and self.meet(variable):
                    self.add(variable)

    def violated(self) -> i64:
        """The heavier of two, or of as many as it takes to reach the level."""
        heaviest = self.state.pick_violated(self.rng)
        for _ in range(MOST_DRAWS):
            other = self.state.pick_violated(self.rng)
            heaviest = heaviest if self.store.cost(heaviest) >= self.store.cost(other) else other
            if self.store.cost(heaviest) >= self.level:
                break
        return heaviest

    def _reach(self, clause: i64) -> None:
        if i64(self.clause_stamps[clause]) != self.stamp:
            self.clause_stamps[clause] = i32(self.stamp)
            self.frontier[self.waiting] = i32(clause)
            self.waiting += 1

    def _reach_all(self, literal: i64, end_literal: i64) -> None:
        start, end = i64(self.store.occurrence_starts[literal]), i64(self.store.occurrence_starts[end_literal])
        for slot in range(start, end):
            self._reach(i64(self.store.occurrences[slot]))
        self.work += 2 * (end - start)
        rows = self.store.rows
        if rows.count:
            for slot in range(i64(rows.occurrence_starts[literal]), i64(rows.occurrence_starts[end_literal])):
                self._reach(self.store.clauses + i64(rows.occurrence_rows[slot]))
