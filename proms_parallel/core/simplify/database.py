"""The clauses while they are simplified. A clause never changes: it is removed, and another is added.

A soft unit is no clause here, but a price on the opposite literal. Rows stay outside, and only protect their literals.
"""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from ..arrays import grown_int32s, grown_int64s, int32s, int64s, uint8s
from ..formula.clauses import HARD, TICK_MASK, Clauses
from ..formula.store import Store


@final
class Database:
    def __init__(self, store: Store, tick: Callable[[], None]) -> None:
        size = 2 * store.variables + 2
        self.store = store
        self.count: i64 = 0  # of all clauses so far, removed or not
        self.starts = int32s(store.clauses + 2)
        self.weights = int64s(store.clauses + 2)  # 0 once it is removed
        self.literals = int32s(len(store.literals) + 1)
        self.size: i64 = 0  # the literals of the clauses that are left
        self.prices = int64s(size)  # of a literal's truth; its opposite has minus that
        self.constant: i64 = 0
        self.contradictory = False
        self.true = uint8s(size)
        self.units = int32s(store.variables)  # the fixed literals
        self.fixed: i64 = 0
        self.propagated: i64 = 0
        self.in_row = uint8s(size)
        self.hard_counts = int32s(size)
        self.counts = int32s(size)
        self.firsts = int32s(size)  # of each literal's clauses in the pool, among which some may be removed
        self.ends = int32s(size)
        self.limits = int32s(size)
        self.pool_end: i64 = 0
        self.marks = uint8s(size)  # for the passes, which leave it clear
        self.draft = int32s(store.variables + 1)  # the clause that is being made
        self.queue = int32s(store.variables + 1)  # a ring of the variables whose clauses have changed
        self.is_queued = uint8s(store.variables + 1)
        self.head: i64 = 0
        self.waiting: i64 = 0
        self.undo = vec[i32]()  # see models.py for these two
        self.repairs = vec[i32]()
        self.work: i64 = 0
        for literal in store.rows.literals:
            self.in_row[i64(literal)] = 1
        for literal in store.literals:
            self.limits[i64(literal)] += 1
        for index in range(size):
            self.firsts[index] = self.ends[index] = i32(self.pool_end)
            self.pool_end += i64(self.limits[index])
            self.limits[index] = i32(self.pool_end)
        self.pool = int32s(self.pool_end)
        self._load(tick)

    def _load(self, tick: Callable[[], None]) -> None:
        store = self.store
        for clause in range(store.clauses):
            if clause & TICK_MASK == TICK_MASK:
                tick()
            first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
            for position in range(first, end):
                self.draft[position - first] = store.literals[position]
            self.add(end - first, i64(HARD) if clause < store.hard else store.cost(clause))

    def first(self, clause: i64) -> i64:
        return i64(self.starts[clause])

    def end(self, clause: i64) -> i64:
        return i64(self.starts[clause + 1])

    def width(self, clause: i64) -> i64:
        return self.end(clause) - self.first(clause)

    def literal(self, position: i64) -> i64:
        return i64(self.literals[position])

    def has(self, clause: i64, literal: i64) -> bool:
        self.work += self.width(clause)
        for position in range(self.first(clause), self.end(clause)):
            if self.literal(position) == literal:
                return True
        return False

    def partner(self, clause: i64, literal: i64) -> i64:
        """The other literal of a hard binary clause, and else 0."""
        if self.width(clause) != 2 or self.weights[clause] != HARD:
            return 0
        return self.literal(self.first(clause)) ^ self.literal(self.first(clause) + 1) ^ literal

    def mark(self, clause: i64, mark: u8) -> None:
        self.work += self.width(clause)
        for position in range(self.first(clause), self.end(clause)):
            self.marks[self.literal(position)] = mark

    def listed(self, literal: i64) -> i64:
        """How many clauses it has. They are then those of clause_of(), until this is called again."""
        first = i64(self.firsts[literal])
        if i64(self.ends[literal]) - first != i64(self.counts[literal]):
            kept = first
            for slot in range(first, i64(self.ends[literal])):
                self.pool[kept] = self.pool[slot]
                kept += i64(self.weights[i64(self.pool[slot])] != 0)
            self.work += i64(self.ends[literal]) - first
            self.ends[literal] = i32(kept)
        return i64(self.counts[literal])

    def clause_of(self, literal: i64, index: i64) -> i64:
        return i64(self.pool[i64(self.firsts[literal]) + index])

    def is_in_row(self, variable: i64) -> bool:
        return self.in_row[2 * variable] | self.in_row[2 * variable + 1] != 0

    def is_fixed(self, variable: i64) -> bool:
        return self.true[2 * variable] | self.true[2 * variable + 1] != 0

    def touch(self, variable: i64) -> None:
        if not self.is_queued[variable]:
            self.is_queued[variable] = 1
            place = self.head + self.waiting
            self.queue[place if place < len(self.queue) else place - len(self.queue)] = i32(variable)
            self.waiting += 1

    def next_touched(self) -> i64:
        variable = i64(self.queue[self.head])
        self.head = self.head + 1 if self.head + 1 < len(self.queue) else i64(0)
        self.waiting -= 1
        self.is_queued[variable] = 0
        return variable

    def charge(self, literal: i64, price: i64) -> None:
        """For its truth, also by a negative amount. Only the dearer of a variable's values keeps a price."""
        before = self.prices[literal]
        self.constant += min(max(before, 0) + price, max(-before, 0))
        self.prices[literal], self.prices[literal ^ 1] = before + price, -before - price
        self.touch(literal >> 1)

    def add(self, length: i64, weight: i64) -> None:
        """The first so many literals of the draft, which may be fixed or repeated."""
        width = self._clean_draft(length)
        if width == 0 and weight == HARD:
            self.contradictory = True
        elif width == 0:
            self.constant += weight
        elif width == 1 and weight == HARD:
            self.fix(i64(self.draft[0]))
        elif width == 1:
            self.charge(i64(self.draft[0]) ^ 1, weight)
        elif width > 1:
            self._attach(width, weight)

    def _clean_draft(self, length: i64) -> i64:
        """Its width, or -1 if it always holds."""
        width, holds = i64(0), False
        for index in range(length):
            literal = i64(self.draft[index])
            holds = holds or self.true[literal] | self.marks[literal ^ 1] != 0
            if not self.true[literal ^ 1] | self.marks[literal]:
                self.marks[literal], self.draft[width] = u8(1), i32(literal)
                width += 1
        for index in range(width):
            self.marks[i64(self.draft[index])] = 0
        return i64(-1) if holds else width

    def _attach(self, width: i64, weight: i64) -> None:
        clause, first = self.count, self.first(self.count)
        if clause + 2 > len(self.starts):
            self.starts = grown_int32s(self.starts, _roomy(clause + 2))
            self.weights = grown_int64s(self.weights, len(self.starts))
        if first + width > len(self.literals):
            self.literals = grown_int32s(self.literals, _roomy(first + width))
        self.starts[clause + 1], self.weights[clause] = i32(first + width), weight
        self.count += 1
        self.size += width
        for index in range(width):
            literal = i64(self.draft[index])
            self.literals[first + index] = i32(literal)
            if self.ends[literal] == self.limits[literal]:
                self._move_list(literal)
            self.pool[i64(self.ends[literal])] = i32(clause)
            self.ends[literal] += 1
            self.counts[literal] += 1
            self.hard_counts[literal] += i32(weight == HARD)
            self.touch(literal >> 1)

    def _move_list(self, literal: i64) -> None:
        """Removed clauses move too, as a pass may be going through the list."""
        old, length, first = i64(self.firsts[literal]), i64(self.ends[literal] - self.firsts[literal]), self.pool_end
        self.pool_end += 2 * length + 2
        if self.pool_end > len(self.pool):
            self.pool = grown_int32s(self.pool, _roomy(self.pool_end))
        for index in range(length):
            self.pool[first + index] = self.pool[old + index]
        self.firsts[literal], self.ends[literal] = i32(first), i32(first + length)
        self.limits[literal] = i32(self.pool_end)

    def remove(self, clause: i64) -> None:
        for position in range(self.first(clause), self.end(clause)):
            literal = self.literal(position)
            self.counts[literal] -= 1
            self.hard_counts[literal] -= i32(self.weights[clause] == HARD)
            self.touch(literal >> 1)
        self.size -= self.width(clause)
        self.weights[clause] = 0

    def copy_to_draft(self, clause: i64, old: i64, new: i64) -> i64:
        """With another literal in place of one, or with 0 for it, none. Return the length."""
        length: i64 = 0
        for position in range(self.first(clause), self.end(clause)):
            literal = new if self.literal(position) == old else self.literal(position)
            self.draft[length] = i32(literal)
            length += i64(literal != 0)
        return length

    def rewrite(self, clause: i64, old: i64, new: i64) -> None:
        weight = self.weights[clause]
        self.remove(clause)
        self.add(self.copy_to_draft(clause, old, new), weight)

    def fix(self, literal: i64) -> None:
        """propagate() must follow before any pass goes on."""
        self.contradictory = self.contradictory or self.true[literal ^ 1] != 0
        if not self.is_fixed(literal >> 1):
            self.true[literal], self.units[self.fixed] = u8(1), i32(literal)
            self.fixed += 1

    def propagate(self) -> None:
        while self.propagated < self.fixed:
            literal = i64(self.units[self.propagated])
            self.propagated += 1
            self.note_undo(literal, -1)
            self.constant += max(self.prices[literal], 0)
            self.prices[literal] = self.prices[literal ^ 1] = 0
            for index in range(self.listed(literal)):
                self.remove(self.clause_of(literal, index))
            for index in range(self.listed(literal ^ 1)):
                self.rewrite(self.clause_of(literal ^ 1, index), literal ^ 1, 0)

    def substitute(self, old: i64, new: i64) -> None:
        """A literal that is in no row, by one that is equivalent."""
        for sign in range(i64(2)):
            self.undo = append(append(append(self.undo, self.named(old ^ sign)), self.named(new ^ sign ^ 1)), 2)
            for index in range(self.listed(old ^ sign)):
                self.rewrite(self.clause_of(old ^ sign, index), old ^ sign, new ^ sign)
        for sign in range(i64(2)):
            self.charge(new ^ sign, max(self.prices[old ^ sign], 0))
        self.prices[old] = self.prices[old ^ 1] = 0

    def named(self, literal: i64) -> i32:
        """In the formula's own numbers, and signed."""
        return self.store.names[literal >> 1] * i32(1 - 2 * (literal & 1))

    def note_undo(self, witness: i64, clause: i64) -> None:
        """A model must get the witness if it breaks the clause; with -1 for that, in any case."""
        length: i64 = 1
        self.undo = append(self.undo, self.named(witness))
        for position in range(self.first(clause) if clause >= 0 else i64(0), self.end(clause)):
            if self.literal(position) != witness:
                self.undo = append(self.undo, self.named(self.literal(position)))
                length += 1
        self.undo = append(self.undo, i32(length))

    def note_repair(self, conditions: i64, length: i64) -> None:
        """A model that has the first so many literals of the draft must get the others."""
        self.repairs = append(append(self.repairs, i32(conditions)), i32(length))
        for index in range(length):
            self.repairs = append(self.repairs, self.named(i64(self.draft[index])))

    def result(self, highest: i64) -> Clauses:
        """The clauses that are left, in the formula's own numbers. The rows still need their fixed literals."""
        most = self.count + self.store.variables
        result = Clauses(highest, int32s(most + 1), int32s(self.size + self.store.variables), int64s(most))
        result.count, result.contradictory = i64(0), self.contradictory
        result.constant = self.constant * self.store.cost_unit
        for clause in range(self.count):
            if self.weights[clause]:
                self._emit(result, self.copy_to_draft(clause, 0, 0), self.weights[clause])
        for literal in range(i64(2), len(self.true)):
            self.draft[0] = i32(literal)
            if self.prices[literal] < 0 or (self.true[literal] and self.is_in_row(literal >> 1)):
                self._emit(result, 1, i64(HARD) if self.true[literal] else -self.prices[literal])
        return result

    def _emit(self, result: Clauses, length: i64, weight: i64) -> None:
        first = i64(result.starts[result.count])
        for index in range(length):
            result.literals[first + index] = self.named(i64(self.draft[index]))
        result.weights[result.count] = weight if weight == HARD else weight * self.store.cost_unit
        result.count += 1
        result.starts[result.count] = i32(first + length)


LONGEST_ARRAY: Final = 0x7FFFFFFF


def _roomy(length: i64) -> i64:
    if length > LONGEST_ARRAY // 2:
        raise MemoryError
    return length * 3 // 2


class Pass:
    """One way to simplify. It may work for its allowance, and each literal that it removes earns it more."""

    def __init__(self, database: Database) -> None:
        self.db = database
        self.allowance: i64 = 0
        self.successes: i64 = 0

    def apply(self, variable: i64) -> bool:
        """Try it on one variable, and say whether that has changed anything."""
        raise NotImplementedError
