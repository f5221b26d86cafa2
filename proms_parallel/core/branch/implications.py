"""Unit propagation on what a node's lower bound has not yet spent of each clause.

A unit clause is named by minus its literal. Its literal is assumed only when its turn comes, after all that earlier
ones imply (UP*: Li, Manyà and Planes), which keeps the conflicts short.
"""

from typing import Final

from mypy_extensions import i32, i64

from ..arrays import grown_int32s, grown_int64s, int32s, int64s
from ..formula.store import Store
from .resolution import Rewritable, minus, plus

FALSE: Final = 1
TRUE: Final = 4  # so that the sum of two values says whether their clause is unit (1), in conflict (2) or neither
NO_CONFLICT: Final = -1
ASSUMED: Final = -1  # in place of a reason


class Implications(Rewritable):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        literals = 2 * store.variables + 2
        self.left = int64s(store.clauses + 64)  # for each clause, by its number less `first`
        self.units_left = int64s(literals)
        # Each literal's clauses of two, three and more literals: lists of (next link, clause, partner, partner).
        self.heads = int32s(4 * literals)
        self.links = int32s(4 * len(store.literals) + 64)
        self.links_end: i64 = 4
        self.values = int32s(literals)
        self.trail = int32s(store.variables + 1)
        self.assigned: i64 = 0
        self.reasons = int32s(store.variables + 1)
        self.places = int32s(store.variables + 1)  # on the trail
        self.work: i64 = 0

    def index(self) -> None:
        """Start a node: nothing is assumed, and nothing spent."""
        self.undo(0)
        self.links_end = 4
        for literal in range(len(self.units)):
            self.units_left[literal] = self.units[literal]
        for place in range(len(self.heads)):
            self.heads[place] = 0
        self._make_room_for_links(i64(self.starts[self.count] - self.starts[self.first]))
        for clause in range(self.first, self.count):
            self._link(clause)
        self.work += self.links_end >> 1

    def added(self, clause: i64) -> None:
        self._make_room_for_links(i64(self.starts[clause + 1] - self.starts[clause]))
        self._link(clause)

    def _make_room_for_links(self, literals: i64) -> None:
        if self.links_end + 4 * literals > len(self.links):
            self.links = grown_int32s(self.links, 2 * (self.links_end + 4 * literals))
        if self.count - self.first > len(self.left):
            self.left = grown_int64s(self.left, 2 * (self.count - self.first))

    def _link(self, clause: i64) -> None:
        self.left[clause - self.first] = self.weights[clause]
        first, end = i64(self.starts[clause]), i64(self.starts[clause + 1])
        one, two = i64(self.literals[first]), i64(self.literals[first + 1])
        if end - first == 2:
            self._push(4 * one, clause, two, 0)
            self._push(4 * two, clause, one, 0)
        elif end - first == 3:
            three = i64(self.literals[first + 2])
            self._push(4 * one + 1, clause, two, three)
            self._push(4 * two + 1, clause, one, three)
            self._push(4 * three + 1, clause, one, two)
        else:
            for position in range(first, end):
                self._push(4 * i64(self.literals[position]) + 2, clause, 0, 0)

    def _push(self, head: i64, clause: i64, partner: i64, other: i64) -> None:
        links, link = self.links, self.links_end
        links[link], links[link + 1] = self.heads[head], i32(clause)
        links[link + 2], links[link + 3] = i32(partner), i32(other)
        self.heads[head] = i32(link)
        self.links_end = link + 4

    def add_unit(self, literal: i64, weight: i64) -> None:
        super().add_unit(literal, weight)
        self.units_left[literal] = plus(self.units_left[literal], weight)

    def unspent(self, clause: i64) -> i64:
        return self.units_left[-clause] if clause < 0 else self.left[clause - self.first]

    def spend(self, clause: i64, weight: i64) -> None:
        if clause < 0:
            self.units_left[-clause] = minus(self.units_left[-clause], weight)
        else:
            self.left[clause - self.first] = minus(self.left[clause - self.first], weight)

    def assign(self, literal: i64, reason: i64) -> None:
        self.values[literal], self.values[literal ^ 1] = TRUE, FALSE
        self.reasons[literal >> 1] = i32(reason)
        self.places[literal >> 1] = i32(self.assigned)
        self.trail[self.assigned] = i32(literal)
        self.assigned += 1

    def undo(self, assigned: i64) -> None:
        for place in range(assigned, self.assigned):
            literal = i64(self.trail[place])
            self.values[literal] = self.values[literal ^ 1] = 0
        self.assigned = assigned

    def propagate(self, first: i64, reason: i64) -> i64:
        """Assume a literal, and return the clause in conflict, if any."""
        values, links, heads, left, base = self.values, self.links, self.heads, self.left, self.first
        head = self.assigned
        slow_head = head  # longer clauses wait until the binary ones are through
        self.assign(first, reason)
        if self.units_left[first ^ 1]:
            return -(first ^ 1)
        while slow_head < self.assigned:
            while head < self.assigned:
                link = i64(heads[4 * (i64(self.trail[head]) ^ 1)])
                head += 1
                while link:
                    literal = i64(links[link + 2])
                    if values[literal] != TRUE and left[i64(links[link + 1]) - base]:
                        if values[literal]:
                            return i64(links[link + 1])
                        self.assign(literal, i64(links[link + 1]))
                        if self.units_left[literal ^ 1]:
                            return -(literal ^ 1)
                    link = i64(links[link])
            false = i64(self.trail[slow_head]) ^ 1
            slow_head += 1
            self.work += 12
            link = i64(heads[4 * false + 1])
            while link:
                one, other = i64(links[link + 2]), i64(links[link + 3])
                total = i64(values[one] + values[other])
                if (total + 1) >> 1 == 1 and left[i64(links[link + 1]) - base]:
                    if total == 2 * FALSE:
                        return i64(links[link + 1])
                    literal = other if values[one] else one
                    self.assign(literal, i64(links[link + 1]))
                    if self.units_left[literal ^ 1]:
                        return -(literal ^ 1)
                link = i64(links[link])
            if heads[4 * false + 2]:
                conflict = self._visit_long(i64(heads[4 * false + 2]))
                if conflict != NO_CONFLICT:
                    return conflict
        return NO_CONFLICT

    def _visit_long(self, link: i64) -> i64:
        while link:
            clause = i64(self.links[link + 1])
            link = i64(self.links[link])
            doubt: i64 = 0
            last: i64 = 0
            for position in range(i64(self.starts[clause]), i64(self.starts[clause + 1])):
                literal = i64(self.literals[position])
                if self.values[literal] != FALSE:
                    doubt += 1 + i64(self.values[literal])
                    last = literal
            self.work += 4
            if doubt <= 1 and self.left[clause - self.first]:
                if doubt == 0:
                    return clause
                self.assign(last, clause)
                if self.units_left[last ^ 1]:
                    return -(last ^ 1)
        return NO_CONFLICT
