"""A weighted formula that can be rewritten, and Max-resolution on it (Larrosa and Heras; Bonet, Levy and Manyà).

    (x or A), (not x or B)   =   (A or B), (x or A or not B), (not x or B or not A)

Every assignment violates as many clauses on the left as on the right. `not B` stands for one clause for each literal
b of B, which holds the literals before b and the negation of b.
"""

from typing import Final

from mypy_extensions import i32, i64

from ..arrays import grown_int32s, grown_int64s, int32s, int64s, uint8s
from ..formula.store import Store, index_occurrences, scale_weights

# The weight of a hard clause. Sums stop there and nothing is taken off it, so soft totals must stay below it.
WALL: Final = 1 << 60
MAX_TOTAL: Final = WALL >> 6


def plus(one: i64, other: i64) -> i64:
    return min(one + other, WALL)


def minus(weight: i64, amount: i64) -> i64:
    return weight if weight == WALL else weight - amount


def can_be_rewritten(store: Store) -> bool:
    """Whether the soft total leaves room below the wall."""
    total: i64 = 0
    for clause in range(store.hard, store.clauses):
        if store.cost(clause) >= MAX_TOTAL - total:
            return False
        total += store.cost(clause)
    return True


def _ignore() -> None:
    pass


class Rewritable:
    """Its clauses are those from `first` to `count`. Units and empty clauses are kept apart, as sums."""

    def __init__(self, store: Store) -> None:
        self.variables = store.variables
        self.first: i64 = 0
        self.count: i64 = 0
        self.starts = int32s(store.clauses + 64)
        self.weights = int64s(store.clauses + 64)
        self.literals = int32s(len(store.literals) + 64)
        self.units = int64s(2 * store.variables + 2)
        self.constant: i64 = 0
        self.resolvent = int32s(store.variables + 1)
        self.width: i64 = 0
        self.draft = int32s(store.variables + 1)
        self.inside = uint8s(2 * store.variables + 2)

    def load(self, store: Store) -> None:
        self.first = self.count = self.constant = 0
        for literal in range(len(self.units)):
            self.units[literal] = 0
        for clause in range(store.clauses):
            first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
            for position in range(first, end):
                self.draft[position - first] = store.literals[position]
            self.add_draft(end - first, i64(WALL) if clause < store.hard else store.cost(clause))

    def make_room(self, clauses: i64, literals: i64) -> None:
        if self.count + clauses + 2 > len(self.starts):
            self.starts = grown_int32s(self.starts, 2 * (self.count + clauses + 2))
            self.weights = grown_int64s(self.weights, len(self.starts))
        if i64(self.starts[self.count]) + literals > len(self.literals):
            if i64(self.starts[self.count]) + literals > 1 << 30:
                raise MemoryError
            self.literals = grown_int32s(self.literals, 2 * (i64(self.starts[self.count]) + literals))

    def add_draft(self, width: i64, weight: i64) -> None:
        if width == 0:
            self.constant = plus(self.constant, weight)
        elif width == 1:
            self.add_unit(i64(self.draft[0]), weight)
        else:
            self.make_room(1, width)
            start = i64(self.starts[self.count])
            for index in range(width):
                self.literals[start + index] = self.draft[index]
            self.weights[self.count] = weight
            self.count += 1
            self.starts[self.count] = i32(start + width)
            self.added(self.count - 1)

    def add_unit(self, literal: i64, weight: i64) -> None:
        self.units[literal] = plus(self.units[literal], weight)

    def added(self, clause: i64) -> None:
        """For those that keep an index."""

    def weight_of(self, clause: i64) -> i64:
        return self.units[-clause] if clause < 0 else self.weights[clause]

    def take(self, clause: i64, weight: i64) -> None:
        """Take weight off a clause, or off the unit clause of minus this number."""
        if clause < 0:
            self.units[-clause] = minus(self.units[-clause], weight)
        else:
            self.weights[clause] = minus(self.weights[clause], weight)

    def begin(self, clause: i64, weight: i64) -> None:
        """Start a chain of resolutions from so much of a clause's weight."""
        self.width = 0
        if clause < 0:
            self._extend(-clause)
        else:
            for position in range(i64(self.starts[clause]), i64(self.starts[clause + 1])):
                self._extend(i64(self.literals[position]))
        self.take(clause, weight)

    def _extend(self, literal: i64) -> None:
        self.resolvent[self.width] = i32(literal)
        self.width += 1
        self.inside[literal] = 1

    def resolve(self, clause: i64, pivot: i64, weight: i64) -> None:
        """Resolve with a clause that holds the pivot, and clashes with the resolvent in nothing else."""
        self.inside[pivot ^ 1] = 0
        self.width -= 1
        for index in range(self.width):
            if i64(self.resolvent[index]) == pivot ^ 1:
                self.resolvent[index] = self.resolvent[self.width]
        kept = self.width
        first = i64(self.starts[clause]) if clause >= 0 else i64(0)
        end = i64(self.starts[clause + 1]) if clause >= 0 else i64(0)
        for position in range(first, end):
            literal = i64(self.literals[position])
            if self.inside[literal]:
                self.inside[literal] = 2  # in both
            elif literal != pivot:
                self._extend(literal)
        self._compensate(pivot ^ 1, 0, kept, kept, self.width, weight)
        self._compensate(pivot, kept, self.width, 0, kept, weight)
        for index in range(kept):
            self.inside[i64(self.resolvent[index])] = 1
        self.take(clause, weight)

    def _compensate(self, pivot: i64, own: i64, own_end: i64, other: i64, other_end: i64, weight: i64) -> None:
        """(pivot or own or not other), for two stretches of the resolvent. Shared literals count as own."""
        self.draft[0] = i32(pivot)
        width: i64 = 1
        for index in range(self.width):
            if own <= index < own_end or self.inside[i64(self.resolvent[index])] == 2:
                self.draft[width] = self.resolvent[index]
                width += 1
        for index in range(other, other_end):
            if self.inside[i64(self.resolvent[index])] != 2:
                self.draft[width] = self.resolvent[index] ^ 1
                self.add_draft(width + 1, weight)
                self.draft[width] = self.resolvent[index]
                width += 1

    def finish(self, weight: i64) -> None:
        """End the chain, and add its resolvent."""
        for index in range(self.width):
            self.draft[index] = self.resolvent[index]
            self.inside[i64(self.resolvent[index])] = 0
        self.add_draft(self.width, weight)

    def as_store(self) -> Store:
        """Its clauses over the same variables, without the empty ones."""
        store, most = Store(), self.count + len(self.units)
        store.variables, store.weighted = self.variables, True
        starts, costs, literals = int32s(most + 1), int64s(most), int32s(i64(self.starts[self.count]) + most)
        end: i64 = 0
        for hard in (True, False):
            for clause in range(1 - len(self.units), self.count):
                if (
                    (clause >= self.first or clause < -1)
                    and self.weight_of(clause)
                    and (self.weight_of(clause) == WALL) == hard
                ):
                    self.begin(clause, 0)
                    for index in range(self.width):
                        literals[end + index] = self.resolvent[index]
                        self.inside[i64(self.resolvent[index])] = 0
                    end += self.width
                    store.widest = max(store.widest, self.width)
                    costs[store.clauses] = i64(0) if hard else self.weight_of(clause)
                    store.clauses += 1
                    store.hard += i64(hard)
                    starts[store.clauses] = i32(end)
        store.starts, store.costs, store.literals = starts[: store.clauses + 1], costs[: store.clauses], literals[:end]
        scale_weights(store)
        index_occurrences(store, _ignore)
        return store
