"""Bounded variable elimination (Eén and Biere), of variables that are only in hard clauses. Costs do not change.

A variable goes if its resolvents are no more, and hardly longer, than its clauses. Where it is defined as a
conjunction or as another literal, only the definition is resolved with the rest.
"""

from typing import Final, final

from mypy_extensions import i32, i64, u8

from ..arrays import int32s, uint8s
from ..formula.clauses import HARD
from .database import Database, Pass

MOST_OCCURRENCES: Final = 48  # of one literal
MOST_BESIDE_ONE: Final = 256  # if the other occurs once
LONGEST_RESOLVENT: Final = 24


@final
class Resolution(Pass):
    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.sides = int32s(MOST_BESIDE_ONE + 1)  # the clauses of the positive literal, and then of the negative
        self.defining = uint8s(len(self.sides))

    def apply(self, variable: i64) -> bool:
        db, up = self.db, 2 * variable
        ups, downs = i64(db.hard_counts[up]), i64(db.hard_counts[up + 1])
        if db.prices[up] or db.is_in_row(variable) or ups + downs < i64(db.counts[up] + db.counts[up + 1]):
            return False
        if not 0 < max(ups, downs) <= (MOST_OCCURRENCES if min(ups, downs) > 1 else MOST_BESIDE_ONE):
            return False
        room, allowed = self._gather(up, 0) + self._gather(up + 1, ups) + 2, ups + downs
        is_defined = self._find_gate(up, 0, ups, ups, allowed) or self._find_gate(up + 1, ups, allowed, 0, ups)
        for for_real in range(2):
            for one in range(ups):
                for other in range(ups, ups + downs):
                    if is_defined and self.defining[one] == self.defining[other]:
                        continue
                    width = self._resolve(i64(self.sides[one]), i64(self.sides[other]), variable)
                    if width >= 0 and for_real:
                        db.add(width, HARD)
                    elif width >= 0:
                        allowed -= 1
                        room -= width
                        if allowed < 0 or room < 0 or width > LONGEST_RESOLVENT:
                            return False
        for index in range(ups + downs):
            db.note_undo(up + i64(index >= ups), i64(self.sides[index]))
            db.remove(i64(self.sides[index]))
        return True

    def _gather(self, literal: i64, place: i64) -> i64:
        """List a literal's clauses in `sides`, and return their literals' number."""
        db, size = self.db, i64(0)
        for index in range(db.listed(literal)):
            self.sides[place + index], self.defining[place + index] = i32(db.clause_of(literal, index)), u8(0)
            size += db.width(db.clause_of(literal, index))
        return size

    def _find_gate(self, output: i64, first: i64, end: i64, other_first: i64, other_end: i64) -> bool:
        """Mark a clause (output, not a, not b, ...) and its binary clauses (not output, a), (not output, b), ..."""
        db, found = self.db, i64(-1)
        self._mark_inputs(output, other_first, other_end, 1)
        for index in range(first, end):
            clause = i64(self.sides[index])
            inputs: i64 = 0
            for position in range(db.first(clause), db.end(clause)):
                inputs += i64(db.marks[db.literal(position) ^ 1])
            if inputs == db.width(clause) - 1:
                found, self.defining[index] = clause, u8(1)
                break
        self._mark_inputs(output, other_first, other_end, 0)
        if found >= 0:
            db.mark(found, 1)
            for index in range(other_first, other_end):
                self.defining[index] = db.marks[db.partner(i64(self.sides[index]), output ^ 1) ^ 1]
            db.mark(found, 0)
        return found >= 0

    def _mark_inputs(self, output: i64, first: i64, end: i64, mark: u8) -> None:
        for index in range(first, end):
            self.db.marks[self.db.partner(i64(self.sides[index]), output ^ 1)] = mark

    def _resolve(self, one: i64, other: i64, variable: i64) -> i64:
        """Into the draft. Return the resolvent's width, or -1 if it is always true."""
        db = self.db
        width = db.copy_to_draft(one, 2 * variable, 0)
        db.mark(one, 1)
        for position in range(db.first(other), db.end(other)):
            literal = db.literal(position)
            if literal >> 1 != variable and not db.marks[literal]:
                if db.marks[literal ^ 1]:
                    width = -1
                    break
                db.draft[width] = i32(literal)
                width += 1
        db.mark(one, 0)
        return width
