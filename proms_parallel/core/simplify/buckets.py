"""Eliminates a variable with few neighbours, by taking the cheaper of its values for each of theirs (Larrosa).

The table that results is written as clauses again, the shortest first. That is done only if they are no more and no
wider than those that go. It keeps one solution for each assignment of the other variables.
"""

from typing import Final, final

from librt.vecs import append
from mypy_extensions import i32, i64

from ..arrays import int32s, int64s
from ..formula.clauses import HARD
from .database import Database, Pass

MOST_NEIGHBOURS: Final = 3
MOST_CLAUSES: Final = 16
ROWS: Final = 1 << MOST_NEIGHBOURS
SHORTEST_FIRST: Final = 0x76534210  # the subsets of three neighbours, as hexadecimal digits from the right
COVERED: Final = -2  # a row that is not allowed, and that a new hard clause has ruled out


@final
class Buckets(Pass):
    """A row of a table is an assignment of the neighbours, in which bit i is set if neighbour i is true."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.neighbours = int32s(MOST_NEIGHBOURS)
        self.count: i64 = 0
        self.costs = int64s(2 * ROWS)  # for the variable's truth, and from ROWS on for its falsity; or HARD
        self.table = int64s(ROWS)
        self.clauses = int64s(3 * 4 * ROWS)  # each a subset, the row that it forbids there, and a weight
        self.found: i64 = 0
        self.widest_soft: i64 = 1
        self.widest: i64 = 1

    def apply(self, variable: i64) -> bool:
        db = self.db
        clauses = i64(db.counts[2 * variable] + db.counts[2 * variable + 1])
        if clauses > MOST_CLAUSES or db.is_in_row(variable) or not self._tabulate(variable):
            return False
        if not self._decompose(clauses):
            return False
        self._note_undo(variable)
        for literal in range(2 * variable, 2 * variable + 2):
            db.prices[literal] = 0
            for index in range(db.listed(literal)):
                db.remove(db.clause_of(literal, index))
        for index in range(self.found):
            db.add(self._draft(self.clauses[3 * index], self.clauses[3 * index + 1]), self.clauses[3 * index + 2])
        return True

    def _tabulate(self, variable: i64) -> bool:
        """False if it has too many neighbours."""
        db = self.db
        self.count, self.widest, self.widest_soft = i64(0), i64(1), i64(1)
        for row in range(i64(2 * ROWS)):
            self.costs[row] = max(db.prices[2 * variable + row // ROWS], 0)
        for sign in range(i64(2)):
            false = 2 * variable + 1 - sign
            for index in range(db.listed(false)):
                if not self._enter(db.clause_of(false, index), false, sign * ROWS):
                    return False
        for row in range(i64(ROWS)):
            one, other = self.costs[row], self.costs[ROWS + row]
            self.table[row] = max(one, other) if one == HARD or other == HARD else min(one, other)
        db.work += 4 * ROWS
        return True

    def _enter(self, clause: i64, false: i64, offset: i64) -> bool:
        db, subset, falsifying, weight = self.db, i64(0), i64(0), self.db.weights[clause]
        for position in range(db.first(clause), db.end(clause)):
            if (literal := db.literal(position)) != false:
                place: i64 = 0
                while place < self.count and i64(self.neighbours[place]) != literal >> 1:
                    place += 1
                if place == MOST_NEIGHBOURS:
                    return False
                self.neighbours[place], self.count = i32(literal >> 1), max(self.count, place + 1)
                subset |= i64(1) << place
                falsifying |= (literal & 1) << place
        self.widest = max(self.widest, db.width(clause))
        self.widest_soft = max(self.widest_soft, db.width(clause) * i64(weight != HARD))
        for row in range(i64(ROWS)):
            if row & subset == falsifying and self.costs[offset + row] != HARD:
                self.costs[offset + row] = i64(HARD) if weight == HARD else self.costs[offset + row] + weight
        db.work += ROWS
        return True

    def _decompose(self, allowed: i64) -> bool:
        """Find clauses that add up to the table, which is used up. False if they would be too many or too wide."""
        self.found = 0
        for turn in range(i64(ROWS)):
            subset = i64(SHORTEST_FIRST) >> 4 * turn & 7
            width = (subset & 1) + (subset >> 1 & 1) + (subset >> 2)
            for values in range(i64(ROWS)):
                if subset >> self.count or values & ~subset or not (weight := self._take(subset, values)):
                    continue
                allowed -= i64(width > 1)
                if allowed < 0 or width > (self.widest if weight == HARD else self.widest_soft):
                    return False
                self.clauses[3 * self.found], self.clauses[3 * self.found + 1] = subset, values
                self.clauses[3 * self.found + 2] = weight
                self.found += 1
        return True

    def _take(self, subset: i64, values: i64) -> i64:
        """Take out of the table what all rows with these values have in common, and return it as a weight."""
        least: i64 = COVERED
        for row in range(i64(ROWS)):
            if row & subset == values:
                cost = self.table[row]
                least = min(least, cost) if min(least, cost) >= 0 else max(least, cost)
        for row in range(i64(ROWS)):
            if row & subset == values and (least < 0 or self.table[row] >= 0):
                self.table[row] = i64(COVERED) if least < 0 else self.table[row] - least
        return i64(0) if least == COVERED else least

    def _draft(self, subset: i64, values: i64) -> i64:
        length: i64 = 0
        for place in range(self.count):
            self.db.draft[length] = 2 * self.neighbours[place] + i32(values >> place & 1)
            length += subset >> place & 1
        return length

    def _note_undo(self, variable: i64) -> None:
        """It is made false, and then true for each row in which that is cheaper."""
        db = self.db
        for row in range(i64(1) << self.count):
            true, false = self.costs[row], self.costs[ROWS + row]
            if true != HARD and (false == HARD or true < false):
                db.undo = append(db.undo, db.named(2 * variable))
                for index in range(self._draft(ROWS - 1, row)):
                    db.undo = append(db.undo, db.named(i64(db.draft[index])))
                db.undo = append(db.undo, i32(self.count + 1))
        db.note_undo(2 * variable + 1, -1)
