"""How a flip updates the state: one layout for each shape of formula.

Unweighted clauses of up to five literals need no state of their own. The store keeps their other
literals beside each occurrence, so a flip reads one run of memory and seldom branches. A few wider
clauses do not spoil that: their variables take a slower way as well.
"""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import int32s, int64s, uint8s
from ..formula.store import Store
from .state import ONE_TRUE, XOR_MASK, State

TRUE_CODE: Final = 1 << 30  # above every literal


class PartnerState(State):
    def settle(self, rising: i64) -> None:
        if len(self.store.in_odd_clause) and self.store.in_odd_clause[rising >> 1]:
            self._shift_odd(rising, -1)
            self._shift_odd(rising ^ 1, 1)
        # Without a list of violated clauses to count them, the cost follows from the flipped variable's scores.
        if not self.listing:
            self.soft += self.pressure[rising ^ 1] - self.pressure[rising]
            self.violated_soft = self.soft

    def _shift_odd(self, literal: i64, change: i64) -> None:
        store = self.store
        for slot in range(i64(store.occurrence_starts[literal]), i64(store.occurrence_starts[literal + 1])):
            clause = i64(store.occurrences[slot])
            first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
            if end - first <= store.stride + 1:
                continue
            true_others: i64 = 0
            for position in range(first, end):
                other = i64(store.literals[position])
                true_others += i64(other != literal and not self.false[other])
            for position in range(first, end):
                other = i64(store.literals[position])
                if other != literal and true_others == i64(self.false[other]) ^ 1:
                    self.pressure[other] += change
            if self.listing and true_others == 0:
                self.relist(clause, change)


@final
class PairState(PartnerState):
    def update(self, rising: i64) -> None:
        self._shift(rising, -1)
        self._shift(rising ^ 1, 1)
        self.settle(rising)

    def _shift(self, literal: i64, change: i64) -> None:
        first = i64(self.store.occurrence_starts[literal])
        for slot in range(first, i64(self.store.occurrence_starts[literal + 1])):
            partner = i64(self.store.partners[slot])
            self.pressure[partner] += change
            if self.listing and self.false[partner]:
                self.relist(i64(self.store.occurrences[slot]), change)


@final
class TripleState(PartnerState):
    def update(self, rising: i64) -> None:
        self._shift(rising, -1)
        self._shift(rising ^ 1, 1)
        self.settle(rising)

    def _shift(self, literal: i64, change: i64) -> None:
        first = i64(self.store.occurrence_starts[literal])
        for slot in range(first, i64(self.store.occurrence_starts[literal + 1])):
            one = i64(self.store.partners[2 * slot])
            other = i64(self.store.partners[2 * slot + 1])
            one_false = i64(self.false[one])
            other_false = i64(self.false[other])
            self.pressure[one] += change * other_false
            self.pressure[other] += change * one_false
            if self.listing and one_false & other_false:
                self.relist(i64(self.store.occurrences[slot]), change)


@final
class WideState(PartnerState):
    """Widths 4 and 5. One sum over the partners says how many are true and, if only one is, which."""

    def __init__(self, store: Store, listing: bool) -> None:
        super().__init__(store, listing)
        self.codes = int32s(len(self.false))  # a true literal's is TRUE_CODE and the literal; a false one's is 0

    def recount(self) -> None:
        super().recount()
        for literal in range(len(self.false)):
            self.codes[literal] = i32(i64(0) if self.false[literal] else TRUE_CODE + literal)

    def update(self, rising: i64) -> None:
        self.codes[rising], self.codes[rising ^ 1] = i32(TRUE_CODE + rising), i32(0)
        # A constant for each width lets the compiler unroll the inner loops.
        if self.store.stride == 3:
            self._shift(rising, -1, 3)
            self._shift(rising ^ 1, 1, 3)
        else:
            self._shift(rising, -1, 4)
            self._shift(rising ^ 1, 1, 4)
        self.settle(rising)

    def _shift(self, literal: i64, change: i64, stride: i64) -> None:
        codes, pressure, partners, mask = self.codes, self.pressure, self.store.partners, len(self.pressure) - 1
        first = i64(self.store.occurrence_starts[literal])
        for slot in range(first, i64(self.store.occurrence_starts[literal + 1])):
            total: i64 = 0
            for offset in range(stride):
                total += i64(codes[i64(partners[stride * slot + offset])])
            if total:
                pressure[total & mask] += change & (total - 2 * TRUE_CODE) >> 63
            else:
                for offset in range(stride):
                    pressure[i64(partners[stride * slot + offset])] += change
                if self.listing:
                    self.relist(i64(self.store.occurrences[slot]), change)


class GeneralState(State):
    """Any width and weights: each clause counts its true literals and keeps their XOR.

    With `tracking` it also lists the variables whose scores changed, for the engine to collect.
    """

    def __init__(self, store: Store, listing: bool, tracking: bool) -> None:
        super().__init__(store, listing)
        self.cells = int64s(store.clauses)
        self.tracking = tracking
        self.touched = int32s(store.variables + 2 if tracking else 0)  # with variable 0, and a place to write ahead
        self.is_touched = uint8s(store.variables + 1 if tracking else 0)
        self.touched_count: i64 = 0

    def update(self, rising: i64) -> None:
        falling = rising ^ 1
        first = i64(self.store.occurrence_starts[rising])
        for slot in range(first, i64(self.store.occurrence_starts[rising + 1])):
            clause = i64(self.store.occurrences[slot])
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ rising) + ONE_TRUE
            self._press(clause, cell, rising, -1)
        first = i64(self.store.occurrence_starts[falling])
        for slot in range(first, i64(self.store.occurrence_starts[falling + 1])):
            clause = i64(self.store.occurrences[slot])
            cell = (self.cells[clause] ^ falling) - ONE_TRUE
            self.cells[clause] = cell
            self._press(clause, cell, falling, 1)

    def _press(self, clause: i64, others: i64, flipped: i64, change: i64) -> None:
        """Pass a flip on to a clause's other literals, whose cell is `others`."""
        if others == 0:
            self.relist(clause, change)
            self._press_all(clause, change * self.weight(clause))
            self.pressure[flipped] -= change * self.weight(clause)
        elif len(self.weights) == 0 and not self.tracking:
            self.pressure[others & XOR_MASK] += change * i64(others >> 32 == 1)
        elif others >> 32 == 1:
            self.pressure[others & XOR_MASK] += change * self.weight(clause)
            self.touch(others & XOR_MASK)

    def _press_all(self, clause: i64, amount: i64) -> None:
        first, end = i64(self.store.starts[clause]), i64(self.store.starts[clause + 1])
        for position in range(first, end):
            literal = i64(self.store.literals[position])
            self.pressure[literal] += amount
            self.touch(literal)
        self.work += end - first

    def touch(self, literal: i64) -> None:
        if self.tracking:
            self.touched[self.touched_count] = i32(literal >> 1)
            self.touched_count += i64(self.is_touched[literal >> 1]) ^ 1
            self.is_touched[literal >> 1] = 1

    def next_touched(self) -> i64:
        """Take a variable off the list of changed ones, or 0 if it is empty."""
        if self.touched_count == 0:
            return 0
        self.touched_count -= 1
        variable = i64(self.touched[self.touched_count])
        self.is_touched[variable] = 0
        return variable

    def reweigh(self, clause: i64, weight: i64) -> None:
        """Change a search weight. The state must have been given weights of its own."""
        change = weight - i64(self.weights[clause])
        self.weights[clause] = i32(weight)
        cell = self.cells[clause]
        if cell == 0:
            self._press_all(clause, change)
        elif cell >> 32 == 1:
            self.pressure[cell & XOR_MASK] += change
            self.touch(cell & XOR_MASK)
        self.work += 1


def fastest_state(store: Store, listing: bool) -> State:
    if store.stride == 1:
        return PairState(store, listing)
    if store.stride == 2:
        return TripleState(store, listing)
    return WideState(store, listing) if store.stride else GeneralState(store, listing, False)
