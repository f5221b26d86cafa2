"""Writes what a solver derives as steps of a VeriPB proof: each clause with the constraints that propagate it.

It finds a clause's number by a hash of its literals, so the solver's own records stay as they are.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from ..arrays import grown_int32s, grown_int64s, grown_uint8s, int32s, int64s, uint8s
from ..rng import Random
from .trail import BY_SUM, HEADER, NO_REASON, Trail

SEEN: Final = 1  # the learner's mark for a variable that is in its clause, or implied by it
REMOVED: Final = -1  # in place of a key


@final
class Tracer:
    """For a solver without a limit on the cost, and without shared short clauses."""

    def __init__(self, count: i64) -> None:
        self.count = count  # of the constraints so far
        self.sources = int64s(0)  # the numbers of the clauses that are being added
        self.rows = int64s(0)  # those of the solver's rows
        self.latest: i64 = 0  # that of the last core
        self.contradiction: i64 = 0
        self.deletes = True
        self.text, self.end = uint8s(1 << 12), i64(0)
        self.rng, self.salts = Random(1), int64s(0)
        self.keys, self.numbers, self.filled = int64s(64), int64s(64), i64(0)  # a number is negative if it may go
        self.units = int64s(0)  # by variable
        self.settled: i64 = 0  # of the trail: what lies before it has its unit
        self.stamps, self.stamp = int32s(0), i64(0)
        self.stack, self.height = int32s(64), i64(0)
        self.hints, self.hint_count = int64s(64), i64(0)
        self.effects = int32s(64)  # of each hint: the literal that it gives, or else minus 1 minus its row
        self.causes = int32s(0)  # by variable, the effect of its reason
        self.effect: i64 = 0  # of the reason that was looked at last
        self.held = int32s(0)  # by literal, the stamp of the last replay that made it true
        self.clause, self.width = int32s(0), i64(0)
        self.retired = vec[i64]()
        self.unmarked = uint8s(0)

    def take(self) -> vec[u8]:
        text, self.end = self.text[: self.end], i64(0)
        return text

    def find(self, one: i64, other: i64) -> i64:
        """The number of a binary clause that the solver has, or 0."""
        if max(one, other) >= len(self.salts):
            return 0
        return abs(self.numbers[self._slot(self.salts[one] ^ self.salts[other])])

    def cite(self, trail: Trail, variables: vec[i32]) -> vec[i64]:
        """The constraints by which the values of these variables follow from the decisions."""
        self._begin(trail)
        for variable in variables:
            self._push(i64(variable))
        self._walk(trail, self.unmarked)
        return self.hints[: self.hint_count]

    def admit(self, trail: Trail, index: i64, given: vec[i32], kept: vec[i32], width: i64) -> None:
        """A clause that is being added, in signed literals; and those that are not false."""
        self._begin(trail)
        for signed in given:
            if trail.true[2 * abs(i64(signed)) + i64(signed > 0)]:
                self._hint(self.units[abs(i64(signed))])
        number = self.sources[index]
        if self.hint_count:
            self._hint(number)
            number = -self._derive(kept, width)
        self.contradiction = abs(number) if width == 0 else self.contradiction
        self._register(kept, width, number)

    def learn(self, trail: Trail, conflict: i64, learned: vec[i32], width: i64, marks: vec[u8]) -> None:
        self._begin(trail)
        for index in range(width):
            self.stamps[i64(learned[index]) >> 1] = i32(self.stamp)
        self._trace_conflict(trail, conflict, marks)
        self._end_at_conflict(trail, learned, width)
        self._register(learned, width, -self._derive(learned, width))

    def refute(self, trail: Trail, conflict: i64) -> None:
        """Of a conflict at level 0."""
        self._begin(trail)
        self._trace_conflict(trail, conflict, self.unmarked)
        self.contradiction = self.latest = self._derive(self.clause, 0)

    def explain(self, trail: Trail, failed: i64, marks: vec[u8]) -> None:
        """An assumption that is false, as a clause with the decisions that make it so."""
        self._begin(trail)
        self._push(failed >> 1)
        self._walk(trail, marks)
        self.clause[self.width] = i32(failed ^ 1)
        self._end_at_conflict(trail, self.clause, self.width + 1)
        self.latest = self._derive(self.clause, self.width + 1)

    def move(self, trail: Trail, clause: i64, is_kept: bool) -> None:
        """Before the solver drops a clause, or keeps it without its false literals."""
        self._begin(trail)
        key: i64 = 0
        for position in range(clause + HEADER, clause + HEADER + i64(trail.arena[clause])):
            literal = i64(trail.arena[position])
            key ^= self.salts[literal]
            is_kept = is_kept and not trail.true[literal]
            if trail.true[literal ^ 1]:
                self._hint(self.units[literal >> 1])
            else:
                self.clause[self.width] = i32(literal)
                self.width += 1
        if is_kept and not self.hint_count:
            return
        slot = self._slot(key)
        number, self.keys[slot] = self.numbers[slot], i64(REMOVED)
        if is_kept:
            self._hint(abs(number))
            self._register(self.clause, self.width, -self._derive(self.clause, self.width))
        if number < 0 and self.deletes:
            self.retired = append(self.retired, -number)

    def delete_retired(self) -> None:
        if len(self.retired):
            self._write(b"deld")
            for number in self.retired:
                self._write_number(b" ", number)
            self._write(b" ;\n")
            self.retired = vec[i64]()

    def _begin(self, trail: Trail) -> None:
        """Give every value at level 0 its unit clause, while its reason is still there."""
        if len(self.stamps) <= trail.variables:
            self._reserve(len(trail.levels))
        while self.settled < (i64(trail.level_starts[0]) if trail.level else trail.assigned):
            literal = i64(trail.trail[self.settled])
            variable, reason = literal >> 1, i64(trail.reasons[literal >> 1])
            self.settled += 1
            if reason == NO_REASON:
                self.units[variable] = abs(self.numbers[self._slot(self.salts[literal])])
                continue
            self._clear()
            number = self._push_reason(trail, reason, literal, variable, self.unmarked)
            self._walk(trail, self.unmarked)
            self._hint(number)
            self.clause[0] = i32(literal)
            self.units[variable] = self._derive(self.clause, 1)
        self._clear()

    def _clear(self) -> None:
        self.stamp += 1
        self.hint_count = self.width = 0

    def _reserve(self, length: i64) -> None:
        known = len(self.salts)
        self.salts, self.units = grown_int64s(self.salts, 2 * length), grown_int64s(self.units, length)
        self.stamps, self.clause = grown_int32s(self.stamps, length), grown_int32s(self.clause, length + 1)
        self.causes, self.held = grown_int32s(self.causes, length), grown_int32s(self.held, 2 * length)
        for literal in range(known, 2 * length):
            self.salts[literal] = self.rng.bits() << 30 ^ self.rng.bits()

    def _trace_conflict(self, trail: Trail, conflict: i64, marks: vec[u8]) -> None:
        literal = trail.conflict_literal if conflict < BY_SUM else i64(0)
        self._push(literal >> 1)
        number = self._push_reason(trail, conflict, literal, 0, marks)
        self._walk(trail, marks)
        self._hint(number)

    def _walk(self, trail: Trail, marks: vec[u8]) -> None:
        """Depth first, so that each reason comes after those that it needs. The decisions go into the clause."""
        while self.height:
            self.height -= 1
            variable = i64(self.stack[self.height])
            if variable < 0:
                self._hint(self.units[-variable], i64(self.causes[-variable]))  # above level 0, that is its reason
            elif i64(self.stamps[variable]) != self.stamp:
                self.stamps[variable] = i32(self.stamp)
                literal, reason = 2 * variable + i64(trail.true[2 * variable + 1]), i64(trail.reasons[variable])
                if not trail.levels[variable]:
                    self._hint(self.units[variable], literal)
                elif reason == NO_REASON:
                    self.clause[self.width] = i32(literal ^ 1)
                    self.width += 1
                else:
                    self._push(-variable)
                    self.units[variable] = self._push_reason(trail, reason, literal, variable, marks)
                    self.causes[variable] = i32(self.effect)

    def _end_at_conflict(self, trail: Trail, clause: vec[i32], width: i64) -> None:
        """A checker wants the conflict at the last hint. A row may give it more than it gave us, and so one sooner."""
        held, stamp, rows = self.held, i32(self.stamp), trail.rows
        for index in range(width):
            held[i64(clause[index]) ^ 1] = stamp
        for hint in range(self.hint_count - 1 if rows.count else i64(0)):
            effect = i64(self.effects[hint])
            if effect >= 0:
                slack, held[effect] = -i64(held[effect ^ 1] == stamp), stamp
            else:
                slack, first, end = rows.surpluses[~effect], i64(rows.starts[~effect]), i64(rows.starts[-effect])
                for position in range(first, end):
                    slack -= rows.coefficients[position] * i64(held[i64(rows.literals[position]) ^ 1] == stamp)
                while first < end and rows.coefficients[first] > slack:
                    if held[i64(rows.literals[first]) ^ 1] != stamp:
                        held[i64(rows.literals[first])] = stamp
                    first += 1
            if slack < 0:
                self.hint_count = hint + 1
                return

    def _push_reason(self, trail: Trail, reason: i64, implied: i64, variable: i64, marks: vec[u8]) -> i64:
        """Return its number. Of a row's false literals it takes those that the learner has, if it is given marks."""
        self.effect = implied
        if reason > 0:
            key: i64 = 0
            for position in range(reason + HEADER, reason + HEADER + i64(trail.arena[reason])):
                literal = i64(trail.arena[position])
                key ^= self.salts[literal]
                self._push(literal >> 1 if literal != implied else i64(0))
            return abs(self.numbers[self._slot(key)])
        row, rows = i64(trail.forcing_rows[variable]), trail.rows
        if reason < BY_SUM:
            self._push(-reason >> 1)
            if number := self.find(-reason, implied):
                return number
        self.effect = ~row
        for position in range(i64(rows.starts[row]), i64(rows.starts[row + i64(reason == BY_SUM)])):
            other = i64(rows.literals[position]) >> 1
            place = i64(trail.places[other])
            was_false = place < i64(trail.known_before[variable]) and trail.trail[place] == rows.literals[position] ^ 1
            if was_false and (not len(marks) or marks[other] == SEEN or not trail.levels[other]):
                self._push(other)
        return self.rows[row]

    def _push(self, variable: i64) -> None:
        if variable < 0 or (variable and i64(self.stamps[variable]) != self.stamp):
            if self.height == len(self.stack):
                self.stack = grown_int32s(self.stack, 2 * self.height)
            self.stack[self.height] = i32(variable)
            self.height += 1

    def _hint(self, number: i64, effect: i64 = 0) -> None:
        if self.hint_count == len(self.hints):
            self.hints = grown_int64s(self.hints, 2 * self.hint_count)
            self.effects = grown_int32s(self.effects, 2 * self.hint_count)
        if not self.hint_count or self.hints[self.hint_count - 1] != number:
            self.hints[self.hint_count], self.effects[self.hint_count] = number, i32(effect)
            self.hint_count += 1

    def _slot(self, key: i64) -> i64:
        """Where a key is, or would go."""
        mask = len(self.keys) - 1
        slot = key & mask
        while self.numbers[slot] and self.keys[slot] != key:
            slot = slot + 1 & mask
        return slot

    def _register(self, literals: vec[i32], width: i64, number: i64) -> None:
        if 2 * self.filled > len(self.keys):
            keys, numbers, live = self.keys, self.numbers, i64(0)
            for slot in range(len(keys)):
                live += i64(numbers[slot] != 0 and keys[slot] != REMOVED)
            length = len(keys) * (2 if 4 * live > len(keys) else i64(1))
            self.keys, self.numbers, self.filled = int64s(length), int64s(length), i64(0)
            for slot in range(len(keys)):
                if numbers[slot] and keys[slot] != REMOVED:
                    self._insert(keys[slot], numbers[slot])
        key: i64 = 0
        for index in range(width):
            key ^= self.salts[i64(literals[index])]
        self._insert(key, number)

    def _insert(self, key: i64, number: i64) -> None:
        """Equal clauses each get an entry."""
        slot = key & len(self.keys) - 1
        while self.numbers[slot]:
            slot = slot + 1 & len(self.keys) - 1
        self.keys[slot], self.numbers[slot] = key, number
        self.filled += 1

    def _derive(self, literals: vec[i32], width: i64) -> i64:
        self._write(b"rup")
        for index in range(width):
            self._write_number(b" 1 ~x" if literals[index] & 1 else b" 1 x", i64(literals[index]) >> 1)
        self._write(b" >= 1 : ~")
        for index in range(self.hint_count):
            self._write_number(b" ", self.hints[index])
        self._write(b" ;\n")
        self.count += 1
        return self.count

    def _write(self, word: bytes) -> None:
        if self.end + 40 > len(self.text):
            self.text = grown_uint8s(self.text, 2 * len(self.text))
        for index in range(len(word)):
            self.text[self.end] = u8(word[index])
            self.end += 1

    def _write_number(self, prefix: bytes, number: i64) -> None:
        self._write(prefix)
        rest = number
        while rest:
            rest //= 10
            self.end += 1
        place = self.end
        while number:
            place -= 1
            self.text[place] = u8(48 + number % 10)
            number //= 10
