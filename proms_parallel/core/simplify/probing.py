"""What unit propagation shows of one literal: that it fails, that another is equivalent, or that it is dominated.

The first two keep all solutions. In the third, denying a literal forces another, which it could replace for no more:
for a vertex cover, that is the dominance of a neighbourhood.
"""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import int32s
from .database import Database, Pass
from .dominance import FORBIDDEN, weight_at_risk

MOST_IMPLIED: Final = 64


@final
class Probing(Pass):
    """The database's marks are the implied literals."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.implied = int32s(MOST_IMPLIED)
        self.count: i64 = 0
        self.twin: i64 = 0  # an implied literal that implies the first

    def apply(self, variable: i64) -> bool:
        return self._probe(2 * variable) or self._probe(2 * variable + 1)

    def _probe(self, literal: i64) -> bool:
        db = self.db
        fails = not self._propagate(literal)
        replaced = i64(0) if fails or self.twin else self._replaceable(literal ^ 1)
        for index in range(self.count):
            db.marks[i64(self.implied[index])] = 0
        if replaced:
            db.draft[0], db.draft[1], db.draft[2] = i32(literal), i32(literal ^ 1), i32(replaced ^ 1)
            db.note_repair(1, 3)
        if fails or replaced:
            db.fix(literal ^ 1)
        elif self.twin:
            db.substitute(self.twin, literal)
        return fails or replaced | self.twin != 0

    def _propagate(self, root: i64) -> bool:
        """Say whether it has met no conflict. It follows only binary clauses, and only so far."""
        db, head = self.db, i64(0)
        self.implied[0], self.count, self.twin = i32(root), i64(1), i64(0)
        db.marks[root] = 1
        while head < self.count:
            false = i64(self.implied[head]) ^ 1
            head += 1
            db.work += db.listed(false)
            for index in range(db.listed(false)):
                literal = db.partner(db.clause_of(false, index), false)
                if db.marks[literal ^ 1]:
                    return False
                if literal == root and not db.is_in_row(false >> 1):
                    self.twin = false ^ 1
                if literal and not db.marks[literal] and self.count < MOST_IMPLIED:
                    db.marks[literal] = 1
                    self.implied[self.count] = i32(literal)
                    self.count += 1
        return True

    def _replaceable(self, denied: i64) -> i64:
        """An implied literal that could be made false, for no more, if the denied one were made true; or 0."""
        db = self.db
        if self.count == 1 or (broken := weight_at_risk(db, denied ^ 1, 0)) == FORBIDDEN:
            return 0
        for index in range(i64(1), self.count):
            literal = i64(self.implied[index])
            is_cheaper = db.prices[literal] - broken >= db.prices[denied]
            if is_cheaper and not db.in_row[literal] and self._is_needless(literal, denied):
                return literal
        return 0

    def _is_needless(self, literal: i64, denied: i64) -> bool:
        """Whether each of its clauses has the denied literal or another implied one."""
        db = self.db
        for index in range(db.listed(literal)):
            clause = db.clause_of(literal, index)
            holds = False
            for position in range(db.first(clause), db.end(clause)):
                other = db.literal(position)
                holds = holds or other == denied or (other != literal and other != denied ^ 1 and db.marks[other] != 0)
            db.work += db.width(clause)
            if not holds:
                return False
        return True
