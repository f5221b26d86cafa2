"""Which variables others define, read from the hard clauses from the inputs up (after Iser, Manthey and Sinz).

A variable is a gate once all its clauses of one sign have no other unknown variable, as in a one-sided encoding; or
once such clauses of both signs leave it no choice. The second is tried on random values, so the answer is a guess.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from ..arrays import int32s, int64s, uint8s
from ..formula.store import Store
from ..rng import Random

ALL_SAMPLES: Final = (1 << 62) - 1  # each bit stands for one random assignment


@final
class Gates:
    """The store must have its occurrences."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.is_known = uint8s(store.variables + 1)
        self.queue = int32s(store.variables)
        self.head: i64 = 0
        self.tail: i64 = 0
        self.unknown = int32s(store.hard)  # the variables of each clause that the queue has not passed
        self.waiting = int32s(2 * store.variables + 2)  # the clauses of each literal that have another of those
        self.is_begun = uint8s(len(self.waiting))  # whether it has a clause without one
        self.forced = int64s(len(self.waiting))  # the samples in which such clauses demand it
        self.false = int64s(len(self.waiting))
        rng = Random(0)
        for literal in range(i64(2), len(self.false), 2):
            self.false[literal] = rng.bits() << 30 ^ rng.bits()
            self.false[literal + 1] = self.false[literal] ^ ALL_SAMPLES
        for clause in range(store.hard):
            self.unknown[clause] = store.starts[clause + 1] - store.starts[clause]
        for position in range(i64(store.starts[store.hard])):
            self.waiting[i64(store.literals[position])] += 1

    def inputs(self, given: vec[i32], candidates: vec[i32]) -> vec[i32]:
        """Once: the candidates that neither the given variables nor the earlier candidates define."""
        for variable in given:
            self._know(i64(variable))
        needed = vec[i32]()
        for variable in candidates:
            self._define_all()
            if self._know(i64(variable)):
                needed = append(needed, variable)
        return needed

    def _know(self, variable: i64) -> bool:
        if not 0 < variable <= self.store.variables:
            raise ValueError("that is no variable")
        if self.is_known[variable]:
            return False
        self.is_known[variable], self.queue[self.tail] = 1, i32(variable)
        self.tail += 1
        return True

    def _define_all(self) -> None:
        store = self.store
        while self.head < self.tail:
            literal = 2 * i64(self.queue[self.head])
            self.head += 1
            for slot in range(i64(store.occurrence_starts[literal]), i64(store.occurrence_starts[literal + 2])):
                if (clause := i64(store.occurrences[slot])) < store.hard:
                    self.unknown[clause] -= 1
                    if self.unknown[clause] == 1:
                        self._read(clause)

    def _read(self, clause: i64) -> None:
        """As a part of the definition of its last variable."""
        output, demands = i64(0), i64(ALL_SAMPLES)
        for position in range(i64(self.store.starts[clause]), i64(self.store.starts[clause + 1])):
            literal = i64(self.store.literals[position])
            if self.is_known[literal >> 1]:
                demands &= self.false[literal]
            else:
                output = literal
        if output:
            self.waiting[output] -= 1
            self.forced[output] |= demands
            self.is_begun[output] = 1
            has_no_choice = (
                self.is_begun[output ^ 1] != 0 and self.forced[output] | self.forced[output ^ 1] == ALL_SAMPLES
            )
            if not self.waiting[output] or has_no_choice:
                self._know(output >> 1)
