"""A node's lower bound: sets of clauses that cannot all hold, and that share no weight.

They are found by unit propagation, and then by failed literals. The opposite of a failed literal is assumed in
turn, so later failures may build on it (Kügel). A set of short clauses is turned into an empty clause by
Max-resolution, and then counts for the whole subtree without being found again.
"""

from typing import Final

from mypy_extensions import i32, i64

from ..arrays import grown_int32s, int32s, int64s, uint8s
from ..formula.store import Store
from .implications import ASSUMED, NO_CONFLICT, Implications
from .resolution import WALL, plus

SHORT_RESOLVENT: Final = 2
SHORT_CLAUSE: Final = 3


class Bound(Implications):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.bound: i64 = 0
        self.marked = uint8s(store.variables + 1)
        # The clauses behind each failed literal that is assumed, one stretch after another, and then those in conflict.
        self.members = int32s(16 * store.variables + 64)
        self.members_end: i64 = 0
        self.stretches = int32s(2 * store.variables + 2)  # for the variable of a failed literal: its start and end
        self.member_stamps = int64s(store.clauses + 2 * store.variables + 64)
        self.stamp: i64 = 0
        self.harmless = int64s(2 * store.variables + 2)  # the era in which each was last implied without a conflict
        self.era: i64 = 0
        self.segments = int32s(store.variables + 1)  # for each place on the trail, where its unit's turn began
        self.units_end: i64 = 0  # on the trail, where the failed literals begin
        self.cursor: i64 = 2  # the units below it have had their turn
        self.earliest: i64 = 0  # the first place on the trail that a set rests on
        self.is_short = False  # whether Max-resolution on a set gives only short clauses

    def by_units(self, goal: i64) -> None:
        """Raise the bound by propagation until it reaches the goal, or all units are assumed without a conflict."""
        while self.cursor < len(self.units) and self.bound < goal:
            literal, start = self.cursor, self.assigned
            self.cursor += 1
            if not self.units_left[literal] or self.values[literal] > 1:
                continue
            conflict = -literal if self.values[literal] else self.propagate(literal, -literal)
            for place in range(start, self.assigned):
                self.segments[place] = i32(start)
            self.units_end = self.assigned
            if conflict != NO_CONFLICT:
                self._settle(conflict)
                self.cursor = min(self.cursor, literal)
        self.units_end = self.assigned

    def by_failures(self, goal: i64) -> None:
        """Probe the variables in a ring, until a whole round has found nothing. Needs all units assumed."""
        variable: i64 = 0
        quiet: i64 = 0
        self.era += 1
        while quiet < self.variables and self.bound < goal:
            variable = variable + 1 if variable < self.variables else i64(1)
            quiet += 1
            literal = 2 * variable
            if self.values[literal]:
                continue
            if not self._fails(literal):
                literal += 1
                if not self._fails(literal):
                    continue
            quiet = 0
            conflict = self.propagate(literal ^ 1, ASSUMED)
            if conflict == NO_CONFLICT:
                self.era += 1
            else:
                self._settle(conflict)
                self.by_units(goal)

    def _fails(self, literal: i64) -> bool:
        """Probe a literal. If it fails, keep the clauses behind that as the reason for its opposite."""
        if self.harmless[literal] == self.era:
            return False
        start = self.assigned
        conflict = self.propagate(literal, ASSUMED)
        if conflict == NO_CONFLICT:
            for place in range(start, self.assigned):
                self.harmless[i64(self.trail[place])] = self.era
            self.undo(start)
            return False
        self.stretches[literal & -2] = i32(self.members_end)
        self._collect(conflict, start + 1)
        self.stretches[literal | 1] = i32(self.members_end)
        for place in range(start + 1):
            self.marked[i64(self.trail[place]) >> 1] = 0
        self.undo(start)
        return True

    def _collect(self, conflict: i64, lowest: i64) -> None:
        """Add to `members` the clause in conflict and its reasons, down to a place on the trail."""
        room = self.members_end + 2 * self.variables + 2 + self.count - self.first + self.assigned
        if room > len(self.members):
            self.members = grown_int32s(self.members, 2 * room)
        if self.count - self.first + len(self.units) > len(self.member_stamps):
            self.member_stamps = int64s(2 * (self.count - self.first + len(self.units)))
        self.stamp += 1
        self.is_short = True
        self.earliest = self.assigned
        width = self._join(conflict)
        for place in range(self.assigned - 1, lowest - 1, -1):
            variable = i64(self.trail[place]) >> 1
            if not self.marked[variable]:
                continue
            self.earliest = place
            self.is_short = self.is_short and width <= SHORT_RESOLVENT
            if self.reasons[variable] == ASSUMED:
                self.is_short = False
                for index in range(i64(self.stretches[2 * variable]), i64(self.stretches[2 * variable + 1])):
                    self._join_below(i64(self.members[index]), place)
            else:
                width += self._join(i64(self.reasons[variable])) - 1
            self.marked[variable] = 0
        self.work += self.assigned

    def _enlist(self, clause: i64) -> None:
        key = -clause if clause < 0 else len(self.units) + clause - self.first
        if self.member_stamps[key] != self.stamp:
            self.member_stamps[key] = self.stamp
            self.members[self.members_end] = i32(clause)
            self.members_end += 1

    def _join(self, clause: i64) -> i64:
        """Enlist a clause whose variables all have values, and mark them. Return how many are new."""
        self._enlist(clause)
        if clause < 0:
            fresh = i64(self.marked[-clause >> 1]) ^ 1
            self.marked[-clause >> 1] = 1
            return fresh
        first, end = i64(self.starts[clause]), i64(self.starts[clause + 1])
        self.is_short = self.is_short and end - first <= SHORT_CLAUSE
        fresh = 0
        for position in range(first, end):
            variable = i64(self.literals[position]) >> 1
            fresh += i64(self.marked[variable]) ^ 1
            self.marked[variable] = 1
        return fresh

    def _join_below(self, clause: i64, place: i64) -> None:
        """Enlist a clause of a probe that was made at a place, and mark the variables that had values by then."""
        self._enlist(clause)
        if clause >= 0:
            for position in range(i64(self.starts[clause]), i64(self.starts[clause + 1])):
                literal = i64(self.literals[position])
                if self.values[literal] and i64(self.places[literal >> 1]) < place:
                    self.marked[literal >> 1] = 1

    def _settle(self, conflict: i64) -> None:
        """Count a conflict's set, and take back all that rests on its clauses."""
        first = self.members_end
        self._collect(conflict, 0)
        weight: i64 = WALL
        for index in range(first, self.members_end):
            weight = min(weight, self.unspent(i64(self.members[index])))
        for index in range(first, self.members_end):
            self.spend(i64(self.members[index]), weight)
        self.bound = plus(self.bound, weight)
        if self.is_short:
            self._make_empty_clause(conflict, weight)
        self.members_end = 0
        start = self.units_end
        if self.earliest < self.units_end:
            start = i64(self.segments[self.earliest])
            self.cursor = i64(self.trail[start])
        self.undo(start)
        self.units_end = start

    def _make_empty_clause(self, conflict: i64, weight: i64) -> None:
        self.begin(conflict, weight)
        for place in range(self.assigned - 1, self.earliest - 1, -1):
            literal = i64(self.trail[place])
            if self.inside[literal ^ 1]:
                self.resolve(i64(self.reasons[literal >> 1]), literal, weight)
        self.finish(weight)
