"""What the solver does with a conflict: learn the first-UIP clause, shorten it, and now and then forget."""

from typing import Final

from mypy_extensions import i32, i64

from ..arrays import grown_int32s, grown_uint8s, int32s, uint8s
from .tracing import SEEN, Tracer
from .trail import BY_SUM, GLUE, HEADER, NO_REASON, TERNARY, USED, Trail

NEEDED: Final = 2  # known to be neither in the clause nor implied by it
DEEPEST: Final = 40
LASTING_GLUE: Final = 3
GLUE_CLASSES: Final = 64
SHARED_GLUE: Final = 6
WIDEST_SHARED: Final = 30
OUTBOX: Final = 1000


class Learner(Trail):
    def __init__(self) -> None:
        super().__init__()
        self.conflicts: i64 = 0
        self.assumed_level: i64 = 0  # the levels up to this one are assumptions
        self.marks = uint8s(1)
        self.marked = int32s(1)
        self.marked_count: i64 = 0
        self.learned = int32s(1)
        self.width: i64 = 0
        self.pending: i64 = 0  # marked literals of the present level that are not resolved yet
        self.level_stamps = int32s(1)
        self.forgot_at: i64 = 0
        self.outbox = int32s(0)  # once it is asked for: the better learned clauses, signed and each closed by 0
        self.outbox_end: i64 = 0
        self.tracer: Tracer | None = None

    def reserve(self, variables: i64) -> None:
        super().reserve(variables)
        if len(self.marks) < len(self.levels):
            self.marks = grown_uint8s(self.marks, len(self.levels))
            self.marked = grown_int32s(self.marked, len(self.levels))
            self.learned = grown_int32s(self.learned, len(self.levels))
            self.level_stamps = grown_int32s(self.level_stamps, len(self.levels))

    def learn(self, conflict: i64) -> i64:
        """Learn from a conflict above level 0, jump back, and assert the clause. Return its glue."""
        self.conflicts += 1
        self.width = 1
        self.pending = 0
        if conflict < BY_SUM:
            self.see(self.conflict_literal)
        self.see_reason(conflict, 0)
        index = self.assigned
        while True:
            index -= 1
            literal = i64(self.trail[index])
            if self.marks[literal >> 1]:
                self.pending -= 1
                if self.pending == 0:
                    break
                self.see_reason(i64(self.reasons[literal >> 1]), literal)
        self.learned[0] = i32(literal ^ 1)
        for place in range(self.marked_count):
            self.order.bump(i64(self.marked[place]), 1.0)
        self.order.decay()
        glue = self._shorten()
        self.work += 8 * self.marked_count
        if self.tracer is not None:
            self.tracer.learn(self, conflict, self.learned, self.width, self.marks)
        self.unmark()
        if glue <= SHARED_GLUE and self.width <= WIDEST_SHARED and self.outbox_end + self.width < len(self.outbox):
            self._share_learned()
        self._assert_learned(glue)
        return glue

    def _share_learned(self) -> None:
        for index in range(self.width):
            literal = i64(self.learned[index])
            self.outbox[self.outbox_end + index] = i32((literal >> 1) * (1 - 2 * (literal & 1)))
        self.outbox[self.outbox_end + self.width] = 0
        self.outbox_end += self.width + 1

    def see(self, false: i64) -> None:
        variable = false >> 1
        if not self.marks[variable] and self.levels[variable]:
            self._mark(variable, SEEN)
            if i64(self.levels[variable]) == self.level:
                self.pending += 1
            else:
                self.learned[self.width] = i32(false)
                self.width += 1

    def see_reason(self, reason: i64, implied: i64) -> None:
        """Mark why a literal is true; or with 0 for it, why there is a conflict."""
        if reason > 0:
            self.arena[reason + USED] = i32(self.conflicts & 0x7FFFFFFF)
            for position in range(reason + HEADER, reason + HEADER + i64(self.arena[reason])):
                self.see(i64(self.arena[position]))
        elif reason < -TERNARY:
            self.see(-reason - TERNARY)
            self.see(i64(self.known_before[implied >> 1]))
        elif reason < BY_SUM:
            self.see(-reason)
        elif self.forcing_rows[implied >> 1] < 0:
            self._see_limit(implied, i64(self.known_before[implied >> 1]))
        else:
            self._see_row(i64(self.forcing_rows[implied >> 1]), implied, i64(self.known_before[implied >> 1]))

    def _see_limit(self, implied: i64, count: i64) -> None:
        surplus = self.paid_sums[count] - self.limit - 1 + self.penalties[implied ^ 1]
        for index in range(count, 0, -1):
            literal = i64(self.paid[index])
            if self.penalties[literal] <= surplus and self.levels[literal >> 1]:
                surplus -= self.penalties[literal]  # the others are too much without it
            else:
                self.see(literal ^ 1)
        self.work += count

    def _see_row(self, row: i64, implied: i64, known: i64) -> None:
        """Enough of the literals that were false: first those that the clause gets for free, then the heaviest."""
        rows, left = self.rows, self.rows.surpluses[row]
        first, end = i64(rows.starts[row]), i64(rows.starts[row + 1])
        for position in range(first, end):
            literal = i64(rows.literals[position])
            if literal == implied or (self._was_false(literal, known) and self._is_free(literal >> 1)):
                left -= rows.coefficients[position]
        for position in range(first, end):
            literal = i64(rows.literals[position])
            if left < 0:
                break
            if self._was_false(literal, known) and not self._is_free(literal >> 1):
                left -= rows.coefficients[position]
                self.see(literal)
        self.work += end - first

    def _was_false(self, literal: i64, known: i64) -> bool:
        place = i64(self.places[literal >> 1])
        return place < known and i64(self.trail[place]) == literal ^ 1

    def _is_free(self, variable: i64) -> bool:
        return self.marks[variable] != 0 or self.levels[variable] == 0

    def _mark(self, variable: i64, mark: i64) -> None:
        self.marks[variable] = SEEN if mark == SEEN else NEEDED
        self.marked[self.marked_count] = i32(variable)
        self.marked_count += 1

    def unmark(self) -> None:
        for index in range(self.marked_count):
            self.marks[i64(self.marked[index])] = 0
        self.marked_count = 0

    def _shorten(self) -> i64:
        """Drop the literals that the others imply (Sörensson and Biere). Return the glue: the levels that it spans."""
        stamp = i32(self.conflicts & 0x7FFFFFFF)
        glue: i64 = 1
        for index in range(i64(1), self.width):
            level = i64(self.levels[i64(self.learned[index]) >> 1])
            glue += i64(self.level_stamps[level] != stamp and level > self.assumed_level)
            self.level_stamps[level] = stamp
        kept: i64 = 1
        for index in range(i64(1), self.width):
            if not self._follows(i64(self.learned[index]) >> 1, 0):
                self.learned[kept] = self.learned[index]
                kept += 1
        self.width = kept
        return glue + (kept >> 5)  # glue ignores assumption levels, so add 1 for every 32 literals

    def _follows(self, variable: i64, depth: i64) -> bool:
        reason = i64(self.reasons[variable])
        if reason == NO_REASON or reason == BY_SUM or depth > DEEPEST:
            return False
        if reason < -TERNARY:
            third = i64(self.known_before[variable])
            return self._is_covered(-reason - TERNARY >> 1, depth) and self._is_covered(third >> 1, depth)
        if reason < 0:
            return self._is_covered(-reason >> 1, depth)
        for position in range(reason + HEADER, reason + HEADER + i64(self.arena[reason])):
            other = i64(self.arena[position]) >> 1
            if other != variable and not self._is_covered(other, depth):
                return False
        return True

    def _is_covered(self, variable: i64, depth: i64) -> bool:
        level = i64(self.levels[variable])
        if level and not self.marks[variable]:
            if i64(self.level_stamps[level]) != self.conflicts & 0x7FFFFFFF:
                return False
            self._mark(variable, SEEN if self._follows(variable, depth + 1) else NEEDED)
        return level == 0 or self.marks[variable] == SEEN

    def _assert_learned(self, glue: i64) -> None:
        learned = self.learned
        if self.width == 1:
            self.backtrack(0)
            self.assign(i64(learned[0]), NO_REASON)
            return
        for index in range(i64(2), self.width):
            if self.levels[i64(learned[index]) >> 1] > self.levels[i64(learned[1]) >> 1]:
                learned[1], learned[index] = learned[index], learned[1]
        self.backtrack(i64(self.levels[i64(learned[1]) >> 1]))
        reason = self.attach(learned, self.width, glue)
        if reason > 0:
            self.arena[reason + USED] = i32(self.conflicts & 0x7FFFFFFF)
        self.assign(i64(learned[0]), reason)

    def forget(self) -> None:
        """At level 0, with all propagated: drop the satisfied clauses, and the worse half of the learned ones."""
        arena, counts = self.arena, int32s(GLUE_CLASSES)
        clause: i64 = 1
        surplus: i64 = 0
        while clause < self.arena_end:
            counts[self._badness(clause)] += 1
            surplus += i64(self._badness(clause) > 0)
            clause += HEADER + i64(arena[clause])
        surplus //= 2
        worst: i64 = GLUE_CLASSES - 1
        while surplus > i64(counts[worst]):
            surplus -= i64(counts[worst])
            worst -= 1
        self._unwatch_long_clauses()
        end = self.arena_end
        clause = self.arena_end = 1
        while clause < end:
            badness, following = self._badness(clause), clause + HEADER + i64(arena[clause])
            if self.tracer is not None:
                self.tracer.move(self, clause, badness < worst or (badness == worst and not surplus))
            if badness == worst and surplus:
                surplus -= 1  # the oldest of its class
            elif badness <= worst:
                self._keep(clause)
            clause = following
        if self.tracer is not None:
            self.tracer.delete_retired()
        self.work += end
        self.forgot_at = self.conflicts

    def _badness(self, clause: i64) -> i64:
        glue = i64(self.arena[clause + GLUE])
        is_idle = i64(self.arena[clause + USED]) < self.forgot_at & 0x7FFFFFFF
        if glue <= LASTING_GLUE or (glue <= 2 * LASTING_GLUE and not is_idle):
            return 0
        return min(glue, GLUE_CLASSES // 2 - 1) + GLUE_CLASSES // 2 * i64(is_idle)

    def _unwatch_long_clauses(self) -> None:
        for literal in range(i64(2), 2 * self.variables + 2):
            write = i64(self.lists[4 * literal])
            for read in range(i64(self.lists[4 * literal]), i64(self.lists[4 * literal + 1]), 2):
                if not self.watches[read + 1] and not self.true[i64(self.watches[read])]:
                    self.watches[write], self.watches[write + 1] = self.watches[read], i32(0)
                    write += 2
            self.lists[4 * literal + 1] = i32(write)

    def _keep(self, clause: i64) -> None:
        """Move a clause to the arena's end, which lies at or before it."""
        width: i64 = 0
        for position in range(clause + HEADER, clause + HEADER + i64(self.arena[clause])):
            literal = i64(self.arena[position])
            if self.true[literal]:
                return
            self.learned[width] = i32(literal)
            width += i64(self.true[literal ^ 1]) ^ 1
        used = self.arena[clause + USED]
        moved = self.attach(self.learned, width, i64(self.arena[clause + GLUE]))
        if moved > 0:
            self.arena[moved + USED] = used
