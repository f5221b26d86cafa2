"""Literals that some optimum does without. This keeps only an optimal solution, not all.

A literal goes if its price is no less than all that it satisfies (dual fixing), or if another literal does its work
for no more (subsumed label elimination: Berg, Saikko and Järvisalo; dead-end elimination in toulbar2).
"""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import int32s
from ..formula.clauses import HARD
from .database import Database, Pass

FORBIDDEN: Final = -1  # in place of a weight that is lost


def weight_at_risk(db: Database, literal: i64, saviour: i64) -> i64:
    """Of the clauses with one literal and without another; FORBIDDEN if a hard one or a row is among them."""
    if db.in_row[literal] or (not saviour and db.hard_counts[literal]):
        return FORBIDDEN
    weight: i64 = 0
    for index in range(db.listed(literal)):
        clause = db.clause_of(literal, index)
        if not db.has(clause, saviour):
            if db.weights[clause] == HARD:
                return FORBIDDEN
            weight += db.weights[clause]
    return weight


@final
class Dominance(Pass):
    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.candidates = int32s(database.store.widest + database.store.variables)

    def apply(self, variable: i64) -> bool:
        return self._drop(2 * variable) or self._drop(2 * variable + 1)

    def _drop(self, literal: i64) -> bool:
        db = self.db
        if db.prices[literal] < 0 or db.in_row[literal]:
            return False
        if 0 <= weight_at_risk(db, literal, 0) <= db.prices[literal]:
            db.fix(literal ^ 1)
            db.draft[0] = i32(literal ^ 1)
            db.note_repair(0, 1)
            return True
        for index in range(self._in_all_hard_clauses(literal)):
            if self._can_replace(other := i64(self.candidates[index]), literal):
                db.fix(literal ^ 1)
                db.draft[0], db.draft[1], db.draft[2] = i32(literal), i32(literal ^ 1), i32(other)
                db.note_repair(1, 3)
                return True
        return False

    def _in_all_hard_clauses(self, literal: i64) -> i64:
        """List the other literals that are in all its hard clauses, and count them."""
        db, count = self.db, i64(-1)
        for index in range(db.listed(literal)):
            clause = db.clause_of(literal, index)
            if db.weights[clause] != HARD:
                continue
            if count < 0:
                count = 0
                for position in range(db.first(clause), db.end(clause)):
                    other = self.candidates[count] = db.literals[position]
                    count += i64(i64(other) != literal and db.hard_counts[i64(other)] >= db.hard_counts[literal])
            db.mark(clause, 1)
            kept: i64 = 0
            for place in range(count):
                self.candidates[kept] = self.candidates[place]
                kept += i64(db.marks[i64(self.candidates[place])])
            db.mark(clause, 0)
            if not (count := kept):
                break
        return count

    def _can_replace(self, other: i64, literal: i64) -> bool:
        """Whether the exchange never costs more, if the other is true already and if it is not."""
        db = self.db
        if db.prices[other] > db.prices[literal]:
            return False
        lost, broken = weight_at_risk(db, literal, other), weight_at_risk(db, other ^ 1, literal ^ 1)
        saved = db.prices[literal] - lost
        return lost != FORBIDDEN and broken != FORBIDDEN and saved >= 0 and saved - broken >= db.prices[other]


@final
class Folding(Pass):
    """A literal whose clauses are all hard and binary is true, or else all its partners are.

    If it costs as much as all partners but the cheapest, it is never worth having beside any of them. They are then
    one variable (vertex folding: Chen, Kanj and Jia).
    """

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.partners = int32s(database.store.variables)

    def apply(self, variable: i64) -> bool:
        db = self.db
        literal = 2 * variable + i64(db.prices[2 * variable] < 0)
        if not db.prices[literal] or db.is_in_row(variable) or not self._may_fold(literal):
            return False
        count = db.listed(literal)
        for index in range(count):
            self.partners[index] = db.draft[3 + index] = i32(db.partner(db.clause_of(literal, index), literal))
        for index in range(count):
            db.draft[0], db.draft[1], db.draft[2] = i32(literal), self.partners[index], i32(literal ^ 1)
            db.note_repair(2, 3 + count)
        for index in range(count):
            db.substitute(i64(self.partners[index]), literal ^ 1)
        return True

    def _may_fold(self, literal: i64) -> bool:
        db, total, cheapest = self.db, i64(0), i64(-1)
        if db.listed(literal) + 3 > len(db.draft):
            return False
        for index in range(db.listed(literal)):
            partner = db.partner(db.clause_of(literal, index), literal)
            db.work += 1
            if not partner or db.counts[partner ^ 1] or db.is_in_row(partner >> 1) or db.prices[partner] <= 0:
                return False
            for earlier in range(index):
                if db.partner(db.clause_of(literal, earlier), literal) == partner:
                    return False
            total += db.prices[partner]
            cheapest = db.prices[partner] if cheapest < 0 else min(cheapest, db.prices[partner])
            if total - cheapest > db.prices[literal]:
                return False
        return cheapest > 0
