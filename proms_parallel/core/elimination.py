"""Bounded variable elimination (Eén and Biere) on the hard clauses, sparing every variable of a soft one or a row.

A variable goes if its resolvents are no more, and hardly longer, than its clauses. Where it is defined as a
conjunction or as another literal, only the definition is resolved with the rest. Costs do not change.
"""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from .arrays import grown_int32s, int32s, int64s, uint8s
from .clauses import HARD, TICK_MASK, Clauses
from .store import Store

MOST_OCCURRENCES: Final = 48  # of one literal
MOST_BESIDE_ONE: Final = 256  # if the other occurs once
LONGEST_RESOLVENT: Final = 24
ROUNDS: Final = 4
WORK_PER_LITERAL: Final = 100


def hard_uses(store: Store) -> vec[i32]:
    """For each literal, how many hard clauses have it."""
    uses = int32s(2 * store.variables + 2)
    for position in range(i64(store.starts[store.hard])):
        uses[i64(store.literals[position])] += 1
    return uses


def _spared(store: Store) -> vec[u8]:
    spared = uint8s(store.variables + 1)
    for position in range(i64(store.starts[store.hard]), i64(store.starts[store.clauses])):
        spared[i64(store.literals[position]) >> 1] = 1
    for literal in store.rows.literals:
        spared[i64(literal) >> 1] = 1
    return spared


def _is_rare(ups: i64, downs: i64) -> bool:
    return 0 < max(ups, downs) <= (MOST_OCCURRENCES if min(ups, downs) > 1 else MOST_BESIDE_ONE)


def count_candidates(store: Store) -> i64:
    """The variables that an Eliminator would try at first."""
    uses, spared, count = hard_uses(store), _spared(store), i64(0)
    for variable in range(len(spared)):
        count += i64(not spared[variable] and _is_rare(i64(uses[2 * variable]), i64(uses[2 * variable + 1])))
    return count


@final
class Eliminator:
    """A clause in the arena is its width and its literals. A negative width marks it as gone."""

    def __init__(self, store: Store) -> None:
        self.store = store
        size = i64(store.starts[store.hard])
        self.arena = int32s(2 * (size + store.hard) + 64)
        self.arena_end: i64 = 1
        self.heads = int32s(2 * store.variables + 2)  # of each literal's list of links
        self.links = int32s(3 * size + 64)  # pairs of a clause and the next link
        self.links_end: i64 = 2
        self.counts = int32s(2 * store.variables + 2)
        self.spared = _spared(store)
        self.touched = uint8s(store.variables + 1)
        self.marks = uint8s(2 * store.variables + 2)
        self.sides = int32s(MOST_BESIDE_ONE + 1)  # the clauses of the positive literal, and then of the negative
        self.defining = uint8s(len(self.sides))
        self.resolvent = int32s(max(2 * store.widest, 2 * LONGEST_RESOLVENT))
        self.undo = int32s(64)  # for restore(): clauses with their witness first, each followed by its width
        self.undo_end: i64 = 0
        self.eliminated: i64 = 0
        self.work: i64 = 0

    def run(self, tick: Callable[[], None]) -> None:
        store = self.store
        for clause in range(store.hard):
            if clause & TICK_MASK == TICK_MASK:
                tick()
            self._add(store.literals, i64(store.starts[clause]), i64(store.starts[clause + 1]))
        for _ in range(ROUNDS):
            # From the last, since encoders number their auxiliary variables after those that mean something.
            for variable in range(store.variables, 0, -1):
                if variable & 0xFFF == 0:
                    tick()
                if self.touched[variable] and self.work < WORK_PER_LITERAL * len(store.literals):
                    self._try(variable)
                    self.touched[variable] = 0

    def _add(self, literals: vec[i32], first: i64, end: i64) -> None:
        clause = self.arena_end
        self.arena_end += end - first + 1
        if self.arena_end > len(self.arena):
            self.arena = grown_int32s(self.arena, self.arena_end * 3 // 2)
        if self.links_end + 2 * (end - first) > len(self.links):
            self.links = grown_int32s(self.links, (self.links_end + 2 * (end - first)) * 3 // 2)
        self.arena[clause] = i32(end - first)
        for offset in range(end - first):
            literal = i64(literals[first + offset])
            self.arena[clause + 1 + offset] = i32(literal)
            self.links[self.links_end], self.links[self.links_end + 1] = i32(clause), self.heads[literal]
            self.heads[literal] = i32(self.links_end)
            self.links_end += 2
            self.counts[literal] += 1
            self.touched[literal >> 1] = 1

    def _end(self, clause: i64) -> i64:
        return clause + 1 + i64(self.arena[clause])

    def _try(self, variable: i64) -> None:
        ups, downs = i64(self.counts[2 * variable]), i64(self.counts[2 * variable + 1])
        if self.spared[variable] or not _is_rare(ups, downs):
            return
        room = self._gather(2 * variable, 0) + self._gather(2 * variable + 1, ups) + 2
        is_defined = self._find_gate(2 * variable, 0, ups, ups, ups + downs) or self._find_gate(
            2 * variable + 1, ups, ups + downs, 0, ups
        )
        allowed = ups + downs
        for for_real in range(2):
            for up in range(ups):
                for down in range(ups, ups + downs):
                    if is_defined and self.defining[up] == self.defining[down]:
                        continue
                    width = self._resolve(i64(self.sides[up]), i64(self.sides[down]), variable)
                    if width >= 0 and for_real:
                        self._add(self.resolvent, 0, width)
                    elif width >= 0:
                        allowed -= 1
                        room -= width
                        if allowed < 0 or room < 0 or width == 0 or width > LONGEST_RESOLVENT:
                            return
        for index in range(ups + downs):
            self._remove(i64(self.sides[index]), 2 * variable + i64(index >= ups))
        self.eliminated += 1

    def _gather(self, literal: i64, place: i64) -> i64:
        """List a literal's clauses in `sides`, and return their literals' number."""
        link, size = i64(self.heads[literal]), i64(0)
        while link:
            clause = i64(self.links[link])
            if self.arena[clause] > 0:
                self.sides[place], self.defining[place] = i32(clause), u8(0)
                place += 1
                size += i64(self.arena[clause])
            link = i64(self.links[link + 1])
            self.work += 1
        return size

    def _find_gate(self, output: i64, first: i64, end: i64, other_first: i64, other_end: i64) -> bool:
        """Mark a clause (output, not a, not b, ...) and its binary clauses (not output, a), (not output, b), ..."""
        self._mark_inputs(output, other_first, other_end, 1)
        found: i64 = 0
        for index in range(first, end):
            clause = i64(self.sides[index])
            inputs: i64 = 0
            for position in range(clause + 1, self._end(clause)):
                inputs += i64(self.marks[i64(self.arena[position]) ^ 1])
            if inputs and inputs == i64(self.arena[clause]) - 1:
                found, self.defining[index] = clause, u8(1)
                break
        self._mark_inputs(output, other_first, other_end, 0)
        if found:
            self._mark_clause(found, 1)
            for index in range(other_first, other_end):
                self.defining[index] = self.marks[self._partner(i64(self.sides[index]), output ^ 1) ^ 1]
            self._mark_clause(found, 0)
        return found != 0

    def _partner(self, clause: i64, literal: i64) -> i64:
        """The other literal of a binary clause, and else 0."""
        return i64(self.arena[clause + 1] ^ self.arena[clause + 2]) ^ literal if self.arena[clause] == 2 else i64(0)

    def _mark_inputs(self, output: i64, first: i64, end: i64, mark: u8) -> None:
        for index in range(first, end):
            self.marks[self._partner(i64(self.sides[index]), output ^ 1)] = mark

    def _mark_clause(self, clause: i64, mark: u8) -> None:
        for position in range(clause + 1, self._end(clause)):
            self.marks[i64(self.arena[position])] = mark

    def _resolve(self, one: i64, other: i64, variable: i64) -> i64:
        """The resolvent's width, or -1 if it is always true."""
        width: i64 = 0
        self._mark_clause(one, 1)
        for position in range(one + 1, self._end(one)):
            self.resolvent[width] = self.arena[position]
            width += i64(i64(self.arena[position]) >> 1 != variable)
        for position in range(other + 1, self._end(other)):
            literal = i64(self.arena[position])
            if literal >> 1 != variable and not self.marks[literal]:
                if self.marks[literal ^ 1]:
                    width = -1
                    break
                self.resolvent[width] = i32(literal)
                width += 1
        self._mark_clause(one, 0)
        self.work += i64(self.arena[one] + self.arena[other])
        return width

    def _remove(self, clause: i64, witness: i64) -> None:
        width = i64(self.arena[clause])
        if self.undo_end + width + 1 > len(self.undo):
            self.undo = grown_int32s(self.undo, 2 * (self.undo_end + width + 1))
        self.undo[self.undo_end] = self._named(witness)
        for position in range(clause + 1, self._end(clause)):
            literal = i64(self.arena[position])
            self.counts[literal] -= 1
            self.touched[literal >> 1] = 1
            if literal != witness:
                self.undo_end += 1
                self.undo[self.undo_end] = self._named(literal)
        self.undo[self.undo_end + 1] = i32(width)
        self.undo_end += 2
        self.arena[clause] = i32(-width)

    def _named(self, literal: i64) -> i32:
        return self.store.names[literal >> 1] * i32(1 - 2 * (literal & 1))

    def result(self, highest: i64, tick: Callable[[], None]) -> Clauses:
        """The clauses that are left, in the formula's own numbers."""
        store = self.store
        soft_literals = i64(store.starts[store.clauses] - store.starts[store.hard])
        most = self.arena_end // 2 + store.clauses - store.hard
        starts, literals, weights = int32s(most + 1), int32s(self.arena_end + soft_literals), int64s(most)
        count: i64 = 0
        end: i64 = 0
        clause: i64 = 1
        while clause < self.arena_end:
            width = i64(self.arena[clause])
            if width > 0:
                for position in range(clause + 1, clause + 1 + width):
                    literals[end] = self._named(i64(self.arena[position]))
                    end += 1
                weights[count], starts[count + 1] = HARD, i32(end)
                count += 1
                if count & TICK_MASK == TICK_MASK:
                    tick()
            clause += abs(width) + 1
        for clause in range(store.hard, store.clauses):
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                literals[end] = self._named(i64(store.literals[position]))
                end += 1
            weights[count], starts[count + 1] = store.costs[clause] * store.cost_unit, i32(end)
            count += 1
        return Clauses(highest, starts[: count + 1], literals[:end], weights[:count])


def restore(undo: vec[i32], values: vec[u8]) -> None:
    """Give eliminated variables values that satisfy their clauses, the last first. values[0] belongs to variable 1."""
    end: i64 = len(undo)
    while end:
        first = end - 1 - i64(undo[end - 1])
        holds = False
        for position in range(first, end - 1):
            literal = i64(undo[position])
            if abs(literal) > len(values):
                raise ValueError("there are too few values")
            holds = holds or values[abs(literal) - 1] == u8(literal > 0)
        if not holds:
            values[abs(i64(undo[first])) - 1] ^= 1
        end = first
