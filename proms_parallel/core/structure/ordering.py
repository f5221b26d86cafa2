"""An order in which to eliminate the variables so that each has few neighbours left: least fill first (Kjærulff)."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import grown_int32s, int32s
from ..engines.tournament import Tournament
from ..formula.store import Store
from ..rng import Random
from ..states.state import NO_COST

NOISE_BITS: Final = 10


@final
class EliminationOrder:
    """The graph has an edge between any two variables of a clause. The store must have its occurrences."""

    def __init__(self, store: Store, widest: i64, seed: int) -> None:
        """It gives up once every variable has more than `widest` neighbours."""
        self.widest, self.rng = widest, Random(seed)
        self.order = int32s(store.variables)
        self.done: i64 = 0
        self.entries = 0.0  # of the tables that the order needs
        self.work: i64 = 0
        self.firsts = int32s(store.variables + 1)
        self.degrees = int32s(store.variables + 1)
        self.rooms = int32s(store.variables + 1)
        self.pool = int32s(4 * store.variables + 16)
        self.pool_end: i64 = 0
        self.stamps = int32s(store.variables + 1)
        self.stamp: i32 = 0
        self.ranking = Tournament(store.variables + 1)
        for variable in range(i64(1), store.variables + 1):
            self._stamp_neighbours(variable)
            first, end = i64(store.occurrence_starts[2 * variable]), i64(store.occurrence_starts[2 * variable + 2])
            for slot in range(first, end):
                clause = i64(store.occurrences[slot])
                for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                    self._link(variable, i64(store.literals[position]) >> 1)
        for variable in range(i64(1), store.variables + 1):
            self._rank(variable)

    def _neighbour(self, variable: i64, index: i64) -> i64:
        return i64(self.pool[i64(self.firsts[variable]) + index])

    def _stamp_neighbours(self, variable: i64) -> None:
        self.stamp += 1
        self.stamps[variable] = self.stamp
        for index in range(i64(self.degrees[variable])):
            self.stamps[self._neighbour(variable, index)] = self.stamp
        self.work += i64(self.degrees[variable])

    def _link(self, variable: i64, other: i64) -> None:
        """One way, unless the other is stamped."""
        self.work += 1
        if self.stamps[other] == self.stamp:
            return
        self.stamps[other], degree = self.stamp, i64(self.degrees[variable])
        if degree == i64(self.rooms[variable]):
            first = self.pool_end
            self.pool_end += 2 * degree + 4
            if self.pool_end > len(self.pool):
                self.pool = grown_int32s(self.pool, 2 * self.pool_end)
            for index in range(degree):
                self.pool[first + index] = i32(self._neighbour(variable, index))
            self.firsts[variable], self.rooms[variable] = i32(first), i32(2 * degree + 4)
        self.pool[i64(self.firsts[variable]) + degree] = i32(other)
        self.degrees[variable] += 1

    def _rank(self, variable: i64) -> None:
        degree, key = i64(self.degrees[variable]), i64(NO_COST)
        if degree <= self.widest:
            missing = degree * degree
            self._stamp_neighbours(variable)
            for index in range(degree):
                other = self._neighbour(variable, index)
                for slot in range(i64(self.degrees[other])):
                    missing -= i64(self.stamps[self._neighbour(other, slot)] == self.stamp)
                self.work += i64(self.degrees[other])
            key = (missing << NOISE_BITS) + self.rng.below(degree + 2 << NOISE_BITS)
        self.ranking.enter(variable, key)

    def run(self, work: i64) -> bool:
        """For about so much work. Say whether it can go on; if not, it is whole or has given up."""
        stop = self.work + work
        while variable := self.ranking.winner():
            if self.work > stop:
                return True
            self._eliminate(variable)
        return False

    def _eliminate(self, variable: i64) -> None:
        degree = i64(self.degrees[variable])
        self.order[self.done] = i32(variable)
        self.done += 1
        self.entries += float(i64(2) << degree)
        self.ranking.enter(variable, NO_COST)
        for index in range(degree):
            other = self._neighbour(variable, index)
            self._stamp_neighbours(other)
            first, last = i64(self.firsts[other]), i64(self.degrees[other]) - 1
            for slot in range(last):
                if i64(self.pool[first + slot]) == variable:
                    self.pool[first + slot] = self.pool[first + last]
            self.degrees[other] = i32(last)
            for second in range(degree):
                self._link(other, self._neighbour(variable, second))
        for index in range(degree):
            self._rank(self._neighbour(variable, index))

    def scope(self, variable: i64) -> vec[i32]:
        """The neighbours that it had when it was eliminated."""
        first = i64(self.firsts[variable])
        return self.pool[first : first + i64(self.degrees[variable])]
