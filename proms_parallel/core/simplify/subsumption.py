"""Subsumption and self-subsuming resolution (Eén and Biere). They keep all solutions and their costs.

A hard clause removes every clause that contains it, and shortens one that contains it but for one sign.
Soft clauses do so only among their equals in width, and only with the weight that both have.
"""

from typing import final

from mypy_extensions import i64

from ..formula.clauses import HARD
from .database import Database, Pass


@final
class Subsumption(Pass):
    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.checked: i64 = 0  # the clauses before this one have had their turn
        self.given = database.count

    def apply(self, variable: i64) -> bool:
        """It takes the clauses in their order, and so has no use for the variable."""
        db, clause = self.db, self.checked
        self.checked += 1
        if not db.weights[clause]:
            return False
        if clause >= self.given and self._is_subsumed(clause):
            db.remove(clause)
            return True
        rarest = db.literal(db.first(clause))
        for position in range(db.first(clause), db.end(clause)):
            literal = db.literal(position)
            if db.counts[literal] + db.counts[literal ^ 1] < db.counts[rarest] + db.counts[rarest ^ 1]:
                rarest = literal
        return self._use(clause, rarest) | self._use(clause, rarest ^ 1)

    def _is_subsumed(self, clause: i64) -> bool:
        """By a hard one that is older, and so has had its turn."""
        db, found = self.db, False
        db.mark(clause, 1)
        for position in range(db.first(clause), db.end(clause)):
            literal = db.literal(position)
            for index in range(db.listed(literal)):
                other = db.clause_of(literal, index)
                db.work += 1
                if other < clause and db.weights[other] == HARD and db.literal(db.first(other)) == literal:
                    at = db.first(other)
                    while at < db.end(other) and db.marks[db.literal(at)]:
                        at += 1
                    found = found or at == db.end(other)
        db.mark(clause, 0)
        return found

    def _use(self, clause: i64, literal: i64) -> bool:
        """On the other clauses of a literal."""
        db, width, has_changed = self.db, self.db.width(clause), False
        db.mark(clause, 1)
        for index in range(db.listed(literal)):
            other = db.clause_of(literal, index)
            db.work += 1
            if other == clause or not db.weights[clause] or db.width(other) < width:
                continue
            if db.weights[clause] != HARD and (db.weights[other] == HARD or db.width(other) > width):
                continue
            if (clash := self._clash(other, width)) >= 0:
                db.mark(clause, 0)
                self._resolve(clause, other, clash)
                db.mark(clause, 1)
                has_changed = True
        db.mark(clause, 0)
        return has_changed

    def _clash(self, other: i64, width: i64) -> i64:
        """0 if it has all the marked literals; its one literal with the other sign; or else -1."""
        db, clash, spare = self.db, i64(0), self.db.width(other) - width
        for position in range(db.first(other), db.end(other)):
            literal = db.literal(position)
            db.work += 1
            if db.marks[literal ^ 1] and not clash:
                clash = literal
            elif not db.marks[literal]:
                spare -= 1
                if spare < 0:
                    return -1
        return clash

    def _resolve(self, clause: i64, other: i64, clash: i64) -> None:
        db = self.db
        if not clash:
            db.weights[clause] += db.weights[other] * i64(db.weights[clause] != HARD)
            db.remove(other)
        elif db.weights[clause] == HARD:
            db.rewrite(other, clash, 0)
        else:
            shared = min(db.weights[clause], db.weights[other])
            self._lighten(clause, shared)
            self._lighten(other, shared)
            db.add(db.copy_to_draft(other, clash, 0), shared)

    def _lighten(self, clause: i64, weight: i64) -> None:
        if self.db.weights[clause] == weight:
            self.db.remove(clause)
        else:
            self.db.weights[clause] -= weight
