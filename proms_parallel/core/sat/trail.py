"""The solver's clauses and partial assignment, with propagation by two watched literals.

Besides clauses it holds rows, each with its slack, and one limit on the sum of the true literals' penalties.
What these imply is explained only if a conflict asks for it.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import grown_int32s, grown_int64s, grown_uint8s, int32s, int64s, uint8s
from ..formula.rows import no_rows
from ..states.state import NO_COST
from .order import Order

# A reason is a clause's place in the arena, minus the other literal of a binary clause, or one of these.
NO_REASON: Final = 0
BY_SUM: Final = -1
TERNARY: Final = 1 << 30  # is added to the other literal of a shared ternary clause, whose third is in `known_before`
# A clause is its width, its glue (0 unless it was learned), the conflict at which it last served, the
# offset at which the search for a new watch goes on (Gent), and its literals.
GLUE: Final = 1
USED: Final = 2
RESUME: Final = 3
HEADER: Final = 4
MAX_LENGTH: Final = 0x7FFFFFFF


class Trail:
    def __init__(self) -> None:
        self.variables: i64 = 0
        self.order = Order()
        self.true = uint8s(2)
        self.phases = uint8s(1)  # each variable's last value
        self.levels = int32s(1)
        self.reasons = int32s(1)
        self.trail = int32s(1)
        self.assigned: i64 = 0
        self.head: i64 = 0  # of the trail: what lies before it is propagated
        self.level: i64 = 0
        self.level_starts = int32s(1)
        self.conflict_literal: i64 = 0  # the second one, if the clause in conflict is binary
        self.work: i64 = 0
        self.pause_at: i64 = NO_COST  # the work at which a call returns undecided, even in the midst of propagation

        self.arena = int32s(64)
        self.arena_end: i64 = 1
        self.lists = int32s(8)  # for each literal, from 4 times its number: its watches' start, end and limit
        self.watches = int32s(64)  # pairs of a literal that settles the clause, and the clause or 0 for a binary one
        self.watches_end: i64 = 0

        self.short_starts = int32s(0)  # the store's, if it has them; see short.py
        self.short_others = int32s(0)

        self.limit: i64 = NO_COST
        self.penalties = int64s(2)
        self.costly = int32s(0)  # the literals with a penalty, the heaviest first
        self.paid_count: i64 = 0
        self.paid = int32s(1)  # the true ones, from 1; and after each of them:
        self.paid_sums = int64s(1)
        self.ruled_out = int32s(1)  # how many of `costly` are too heavy for what is left

        self.rows = no_rows()
        self.slacks = int64s(0)
        self.row_head: i64 = 0  # of the trail: the slacks know of what lies before it
        self.places = int32s(1)  # of those variables, on the trail
        # For a variable that a sum has forced; and under 0, for a conflict:
        self.forcing_rows = int32s(1)  # the row, or -1 for the limit
        self.known_before = int32s(1)  # `row_head` or `paid_count` at that time

    def reserve(self, variables: i64) -> None:
        if variables >= len(self.levels):
            length = max(variables + 1, len(self.levels) * 3 // 2)
            self.order.reserve(length)
            self.true = grown_uint8s(self.true, 2 * length)
            self.phases = grown_uint8s(self.phases, length)
            self.levels = grown_int32s(self.levels, length)
            self.reasons = grown_int32s(self.reasons, length)
            self.trail = grown_int32s(self.trail, length)
            self.level_starts = grown_int32s(self.level_starts, length)
            self.lists = grown_int32s(self.lists, 8 * length)
            self.penalties = grown_int64s(self.penalties, 2 * length)
            self.places = grown_int32s(self.places, length)
            self.forcing_rows = grown_int32s(self.forcing_rows, length)
            self.known_before = grown_int32s(self.known_before, length)
        self.variables = max(self.variables, variables)

    def assign(self, literal: i64, reason: i64) -> None:
        self.true[literal] = 1
        self.levels[literal >> 1] = i32(self.level)
        self.reasons[literal >> 1] = i32(reason)
        self.trail[self.assigned] = i32(literal)
        self.assigned += 1

    def decide(self, literal: i64) -> None:
        self.level_starts[self.level] = i32(self.assigned)
        self.level += 1
        self.assign(literal, NO_REASON)

    def backtrack(self, level: i64) -> None:
        if level >= self.level:
            return
        start, trail, true, phases = i64(self.level_starts[level]), self.trail, self.true, self.phases
        for index in range(start, self.assigned):
            literal = i64(trail[index])
            phases[literal >> 1] = true[literal & -2]
            true[literal] = 0
            self.order.release(literal >> 1)
        while self.paid_count and not true[i64(self.paid[self.paid_count])]:
            self.paid_count -= 1
        while self.row_head > start:
            self.row_head -= 1
            self._restore_slacks(i64(trail[self.row_head]) ^ 1)
        self.assigned = start
        self.head = start
        self.level = level

    def attach(self, literals: vec[i32], width: i64, glue: i64) -> i64:
        """Watch the first two of at least two literals. Return the clause as the reason for the first."""
        clause: i64 = 0
        if width > 2:
            clause = self.arena_end
            self.arena_end += HEADER + width
            if self.arena_end > len(self.arena):
                self.make_room(self.arena_end, 0)
            self.arena[clause] = i32(width)
            self.arena[clause + GLUE] = i32(glue)
            self.arena[clause + RESUME] = 2
            for index in range(width):
                self.arena[clause + HEADER + index] = literals[index]
        self.watch(i64(literals[0]), i64(literals[1]), clause)
        self.watch(i64(literals[1]), i64(literals[0]), clause)
        return clause if clause else -i64(literals[1])

    def make_room(self, arena: i64, watches: i64) -> None:
        if 2 * max(arena, watches) > MAX_LENGTH:
            raise MemoryError
        if arena > len(self.arena):
            self.arena = grown_int32s(self.arena, arena * 3 // 2)
        if watches > len(self.watches):
            self.watches = grown_int32s(self.watches, watches * 3 // 2)

    def watch(self, literal: i64, blocker: i64, clause: i64) -> None:
        if self.lists[4 * literal + 1] == self.lists[4 * literal + 2]:
            self.move_list(literal, 2 * i64(self.lists[4 * literal + 1] - self.lists[4 * literal]) + 4)
        end = i64(self.lists[4 * literal + 1])
        self.watches[end] = i32(blocker)
        self.watches[end + 1] = i32(clause)
        self.lists[4 * literal + 1] = i32(end + 2)

    def move_list(self, literal: i64, room: i64) -> None:
        old, length = i64(self.lists[4 * literal]), i64(self.lists[4 * literal + 1] - self.lists[4 * literal])
        start = self.watches_end
        self.watches_end += room
        if self.watches_end > len(self.watches):
            self.make_room(0, self.watches_end)
        for offset in range(length):
            self.watches[start + offset] = self.watches[old + offset]
        self.lists[4 * literal] = i32(start)
        self.lists[4 * literal + 1] = i32(start + length)
        self.lists[4 * literal + 2] = i32(start + room)

    def propagate(self) -> i64:
        """Return what is in conflict, in the form of a reason."""
        while True:
            while self.head < self.assigned:
                if self.work > self.pause_at:
                    return NO_REASON
                literal = i64(self.trail[self.head])
                self.head += 1
                if len(self.costly) and self.penalties[literal] and not self._pay(literal):
                    self._blame(0, -1, self.paid_count)
                    return BY_SUM
                if 2 * literal + 2 < len(self.short_starts) and (conflict := self._visit_short(literal ^ 1)):
                    return conflict
                if conflict := self._visit(literal ^ 1):
                    return conflict
            if not self.rows.count or self.row_head == self.assigned:
                return NO_REASON
            literal = i64(self.trail[self.row_head])
            self.places[literal >> 1] = i32(self.row_head)
            self.row_head += 1
            if literal >> 1 <= self.rows.variables and not self._visit_rows(literal ^ 1):
                return BY_SUM

    def _blame(self, variable: i64, row: i64, known: i64) -> None:
        self.forcing_rows[variable], self.known_before[variable] = i32(row), i32(known)

    def _visit_rows(self, false: i64) -> bool:
        """Say whether all can still hold. Every slack is lowered even so, as backtracking raises them all."""
        rows, slacks, holds = self.rows, self.slacks, True
        first, end = i64(rows.occurrence_starts[false]), i64(rows.occurrence_starts[false + 1])
        self.work += end - first + 1
        for slot in range(first, end):
            row, lost = i64(rows.occurrence_rows[slot]), rows.occurrence_coefficients[slot]
            slacks[row] -= lost
            if holds and slacks[row] < 0:
                holds = False
                self._blame(0, row, self.row_head)
            elif holds and slacks[row] < rows.heaviest[row]:
                self._enforce_row(row, false, rows.surpluses[row] - lost)
        return holds

    def _enforce_row(self, row: i64, false: i64, left: i64) -> None:
        """`left` would be its slack with `false` alone. What is heavier follows from that as by a binary clause."""
        rows, true, slack = self.rows, self.true, self.slacks[row]
        position, end = i64(rows.starts[row]), i64(rows.starts[row + 1])
        while position < end and rows.coefficients[position] > slack:
            literal = i64(rows.literals[position])
            if not true[literal] | true[literal ^ 1]:
                self.assign(literal, -false if rows.coefficients[position] > left else i64(BY_SUM))
                self._blame(literal >> 1, row, self.row_head)
            position += 1
        self.work += position - i64(rows.starts[row]) >> 1

    def _restore_slacks(self, false: i64) -> None:
        rows = self.rows
        if false >> 1 <= rows.variables:
            for slot in range(i64(rows.occurrence_starts[false]), i64(rows.occurrence_starts[false + 1])):
                self.slacks[i64(rows.occurrence_rows[slot])] += rows.occurrence_coefficients[slot]

    def _visit_short(self, false: i64) -> i64:
        true, others, starts = self.true, self.short_others, self.short_starts
        first, middle, end = i64(starts[2 * false]), i64(starts[2 * false + 1]), i64(starts[2 * false + 2])
        self.work += end - first >> 3
        for slot in range(first, middle):
            other = i64(others[slot])
            if not true[other]:
                if true[other ^ 1]:
                    self.conflict_literal = other
                    return -false
                self.assign(other, -false)
        for slot in range(middle, end, 2):
            one, other = i64(others[slot]), i64(others[slot + 1])
            if true[one ^ 1] | true[other ^ 1] > true[one] | true[other]:
                if not true[one ^ 1]:
                    one, other = other, one
                if true[other ^ 1]:
                    self.conflict_literal, self.known_before[0] = other, i32(one)
                    return -false - TERNARY
                self.assign(other, -false - TERNARY)
                self.known_before[other >> 1] = i32(one)
        return NO_REASON

    def _visit(self, false: i64) -> i64:
        true, arena, watches = self.true, self.arena, self.watches
        read, end = i64(self.lists[4 * false]), i64(self.lists[4 * false + 1])
        self.work += 4 + (end - read >> 1)
        write = read
        conflict: i64 = NO_REASON
        while read < end:
            blocker, clause = i64(watches[read]), i64(watches[read + 1])
            read += 2
            if not true[blocker] and clause:
                first = clause + HEADER
                blocker = i64(arena[first] ^ arena[first + 1]) ^ false
                if not true[blocker]:
                    position = self._unfalsified(clause)
                    if position:
                        fresh = arena[position]
                        arena[first], arena[first + 1], arena[position] = i32(blocker), fresh, i32(false)
                        self.watch(i64(fresh), blocker, clause)
                        watches = self.watches  # which may have grown
                        continue
            watches[write], watches[write + 1] = i32(blocker), i32(clause)
            write += 2
            if true[blocker]:
                continue
            if true[blocker ^ 1]:
                conflict = clause if clause else -false
                self.conflict_literal = blocker
                break
            self.assign(blocker, clause if clause else -false)
        for rest in range(read, end):
            watches[write] = watches[rest]
            write += 1
        self.lists[4 * false + 1] = i32(write)
        return conflict

    def _unfalsified(self, clause: i64) -> i64:
        """Where a clause has a literal that is neither watched nor false, or 0."""
        true, arena, first = self.true, self.arena, clause + HEADER
        middle = first + i64(arena[clause + RESUME])
        self.work += 2
        for position in range(middle, first + i64(arena[clause])):
            if not true[i64(arena[position]) ^ 1]:
                arena[clause + RESUME] = i32(position - first)
                return position
        for position in range(first + 2, middle):
            if not true[i64(arena[position]) ^ 1]:
                arena[clause + RESUME] = i32(position - first)
                return position
        return 0

    def _pay(self, literal: i64) -> bool:
        count = self.paid_count + 1
        self.paid_count = count
        self.paid[count] = i32(literal)
        self.paid_sums[count] = self.paid_sums[count - 1] + self.penalties[literal]
        self.ruled_out[count] = self.ruled_out[count - 1]
        return self.enforce_limit()

    def enforce_limit(self) -> bool:
        """Make the literals false that what is left cannot pay for. Say whether the limit holds."""
        left, index = self.limit - self.paid_sums[self.paid_count], i64(self.ruled_out[self.paid_count])
        if left < 0:
            return False
        while index < len(self.costly) and self.penalties[i64(self.costly[index])] > left:
            literal = i64(self.costly[index])
            if not self.true[literal] | self.true[literal ^ 1]:
                self.assign(literal ^ 1, BY_SUM)
                self._blame(literal >> 1, -1, self.paid_count)
            index += 1
        self.ruled_out[self.paid_count] = i32(index)
        return True
