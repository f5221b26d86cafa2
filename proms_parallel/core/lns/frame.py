"""What stays fixed around a neighbourhood: decisions pinned to a feasible model, and all that they imply.

Each implied literal remembers its clause or row. So freeing decisions takes back only what rested on them, and then
derives again what has another reason. The model is feasible, so propagation never meets a conflict.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, uint8s
from ..formula.store import Store

PINNED: Final = -1  # in place of a reason


@final
class Frame:
    def __init__(self, store: Store, decisions: vec[i32], pins: vec[i32]) -> None:
        """`pins` are the literals that are pinned while the model has them. Each decision has one or two."""
        self.store, self.decisions = store, decisions
        self.is_pin = uint8s(2 * store.variables + 2)
        self.has_pin = uint8s(store.variables + 1)
        self.true = uint8s(2 * store.variables + 2)
        self.reasons = int32s(store.variables + 1)
        self.open = int32s(store.hard)  # literals that are not false
        self.slacks = store.rows.surpluses[:]
        self.assigned: i64 = 0
        self.queue = int32s(store.variables)
        self.retracted = int32s(store.variables)
        self.stale = int32s(store.variables)  # decisions that are free, or have changed in the model
        self.stale_count: i64 = 0
        self.is_stale = uint8s(store.variables + 1)
        self.work: i64 = 0
        for clause in range(store.hard):
            self.open[clause] = store.starts[clause + 1] - store.starts[clause]
        for literal in pins:
            if not 0 < i64(literal) >> 1 <= store.variables:
                raise ValueError("a pin is not a literal of the store")
            self.is_pin[i64(literal)] = self.has_pin[i64(literal) >> 1] = 1
            self.touch(i64(literal) >> 1)
        for variable in decisions:
            if not 0 < i64(variable) <= store.variables or not self.has_pin[i64(variable)]:
                raise ValueError("a decision has no pin")

    def is_open(self, variable: i64) -> bool:
        return not self.true[2 * variable] | self.true[2 * variable + 1]

    def touch(self, variable: i64) -> None:
        if self.has_pin[variable] and not self.is_stale[variable]:
            self.is_stale[variable] = 1
            self.stale[self.stale_count] = i32(variable)
            self.stale_count += 1

    def follow(self, model: vec[u8], freed: vec[i32], count: i64) -> None:
        """Pin all decisions as in the model, but for the first `count` of `freed`."""
        for index in range(count):
            self.touch(i64(freed[index]))
        for index in range(count):
            self.is_stale[i64(freed[index])] *= 2
        self._release(model)
        kept: i64 = 0
        for index in range(self.stale_count):
            variable = i64(self.stale[index])
            self.is_stale[variable] >>= 1
            if self.is_stale[variable]:
                self.stale[kept] = i32(variable)
                kept += 1
            elif self.is_pin[2 * variable + 1 - i64(model[variable])]:
                self.pin(2 * variable + 1 - i64(model[variable]))
        self.stale_count = kept

    def pin(self, literal: i64) -> None:
        if not self.true[literal]:
            self._derive(literal, PINNED)
        self.reasons[literal >> 1] = PINNED

    def _derive(self, first: i64, reason: i64) -> None:
        store, true, queue = self.store, self.true, self.queue
        true[first] = 1
        self.reasons[first >> 1] = i32(reason)
        queue[0] = i32(first)
        head: i64 = 0
        tail: i64 = 1
        while head < tail:
            false = i64(queue[head]) ^ 1
            head += 1
            start, end = i64(store.occurrence_starts[false]), i64(store.occurrence_starts[false + 1])
            self.work += end - start + 2
            for slot in range(start, end):
                clause = i64(store.occurrences[slot])
                if clause >= store.hard:
                    break
                self.open[clause] -= 1
                if self.open[clause] == 1:
                    literal = self._survivor(clause)
                    if literal and not true[literal]:
                        true[literal] = 1
                        self.reasons[literal >> 1] = i32(clause)
                        queue[tail] = i32(literal)
                        tail += 1
            if store.rows.count:
                tail = self._derive_by_rows(false, tail)
        self.assigned += tail

    def _derive_by_rows(self, false: i64, tail: i64) -> i64:
        rows = self.store.rows
        for slot in range(i64(rows.occurrence_starts[false]), i64(rows.occurrence_starts[false + 1])):
            row = i64(rows.occurrence_rows[slot])
            self.slacks[row] -= rows.occurrence_coefficients[slot]
            for position in range(i64(rows.starts[row]), self._end_of_forced(row)):
                literal = i64(rows.literals[position])
                if self.is_open(literal >> 1):
                    self.true[literal] = 1
                    self.reasons[literal >> 1] = i32(self.store.clauses + row)
                    self.queue[tail] = i32(literal)
                    tail += 1
        return tail

    def _end_of_forced(self, row: i64) -> i64:
        """Where a row's literals end that are too heavy to be false."""
        rows = self.store.rows
        position = i64(rows.starts[row])
        while position < i64(rows.starts[row + 1]) and rows.coefficients[position] > self.slacks[row]:
            position += 1
        self.work += position - i64(rows.starts[row]) + 1
        return position

    def _retract_by_rows(self, false: i64, tail: i64) -> i64:
        rows = self.store.rows
        for slot in range(i64(rows.occurrence_starts[false]), i64(rows.occurrence_starts[false + 1])):
            row = i64(rows.occurrence_rows[slot])
            for position in range(i64(rows.starts[row]), self._end_of_forced(row)):
                literal = i64(rows.literals[position])
                if self.true[literal] and i64(self.reasons[literal >> 1]) == self.store.clauses + row:
                    self.true[literal] = 0
                    self.retracted[tail] = i32(literal)
                    tail += 1
            self.slacks[row] += rows.occurrence_coefficients[slot]
        return tail

    def _survivor(self, clause: i64) -> i64:
        for position in range(i64(self.store.starts[clause]), i64(self.store.starts[clause + 1])):
            literal = i64(self.store.literals[position])
            if not self.true[literal ^ 1]:
                return literal
        return 0

    def _release(self, model: vec[u8]) -> None:
        store, true, retracted = self.store, self.true, self.retracted
        tail: i64 = 0
        for index in range(self.stale_count):
            variable = i64(self.stale[index])
            literal = 2 * variable + i64(true[2 * variable + 1])
            must_go = self.is_stale[variable] > 1 or i64(model[variable]) == literal & 1
            if true[literal] and self.reasons[variable] == PINNED and must_go:
                true[literal] = 0
                retracted[tail] = i32(literal)
                tail += 1
        head: i64 = 0
        while head < tail:
            false = i64(retracted[head]) ^ 1
            head += 1
            start, end = i64(store.occurrence_starts[false]), i64(store.occurrence_starts[false + 1])
            self.work += 2 * (end - start) + 4
            for slot in range(start, end):
                clause = i64(store.occurrences[slot])
                if clause >= store.hard:
                    break
                self.open[clause] += 1
                if self.open[clause] == 2:
                    for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                        literal = i64(store.literals[position])
                        if true[literal] and i64(self.reasons[literal >> 1]) == clause:
                            true[literal] = 0
                            retracted[tail] = i32(literal)
                            tail += 1
            if store.rows.count:
                tail = self._retract_by_rows(false, tail)
        self.assigned -= tail
        for index in range(tail):
            self._derive_again(i64(retracted[index]))

    def _derive_again(self, literal: i64) -> None:
        for slot in range(i64(self.store.occurrence_starts[literal]), i64(self.store.occurrence_starts[literal + 1])):
            clause = i64(self.store.occurrences[slot])
            if clause >= self.store.hard or self.true[literal]:
                break
            if self.open[clause] == 1:
                self._derive(literal, clause)
        rows = self.store.rows
        if rows.count:
            for slot in range(i64(rows.occurrence_starts[literal]), i64(rows.occurrence_starts[literal + 1])):
                row = i64(rows.occurrence_rows[slot])
                if not self.true[literal] and rows.occurrence_coefficients[slot] > self.slacks[row]:
                    self._derive(literal, self.store.clauses + row)


def implied_counts(store: Store, model: vec[u8], order: vec[i32]) -> vec[i32]:
    """How many variables have a value once the first 1, 2, ... of some are pinned to a feasible model."""
    store.require_model(model)
    frame, counts = Frame(store, int32s(0), int32s(0)), int32s(len(order))
    for index in range(len(order)):
        variable = i64(order[index])
        if not 0 < variable <= store.variables:
            raise ValueError("that is no variable")
        frame.pin(2 * variable + 1 - i64(model[variable]))
        counts[index] = i32(frame.assigned)
    return counts
