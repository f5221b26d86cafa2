"""Unit propagation: to simplify a formula, and to build a first assignment."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, uint8s
from ..formula.store import Store
from ..rng import Random


@final
class Propagator:
    """A partial assignment that lists the clauses left with one open literal."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.true = uint8s(2 * store.variables + 2)
        self.open = int32s(store.clauses)  # literals that are not false yet
        self.units = int32s(store.clauses)  # hard ones from 0, soft ones from store.hard
        self.hard_units: i64 = 0
        self.soft_units: i64 = 0
        for clause in range(store.clauses):
            self.open[clause] = store.starts[clause + 1] - store.starts[clause]
            if self.open[clause] == 1:
                self._note_unit(clause)
        rows = store.rows
        self.slacks, self.cursors = rows.surpluses[:], rows.starts[:]  # the literals before a cursor have values
        self.tight, self.is_tight = int32s(rows.count), uint8s(rows.count)
        self.tight_count: i64 = 0
        for row in range(rows.count):
            self._note_row(row)

    def _note_row(self, row: i64) -> None:
        if self.slacks[row] < self.store.rows.heaviest[row] and not self.is_tight[row]:
            self.tight[self.tight_count], self.is_tight[row] = i32(row), u8(1)
            self.tight_count += 1

    def _note_unit(self, clause: i64) -> None:
        if clause < self.store.hard:
            self.units[self.hard_units] = i32(clause)
            self.hard_units += 1
        else:
            self.units[self.store.hard + self.soft_units] = i32(clause)
            self.soft_units += 1

    def assign(self, literal: i64) -> None:
        """Make a literal true, unless its variable has a value."""
        if self.true[literal] or self.true[literal ^ 1]:
            return
        self.true[literal] = 1
        starts = self.store.occurrence_starts
        for slot in range(i64(starts[literal ^ 1]), i64(starts[(literal ^ 1) + 1])):
            clause = i64(self.store.occurrences[slot])
            self.open[clause] -= 1
            if self.open[clause] == 1:
                self._note_unit(clause)
        rows = self.store.rows
        if rows.count:
            for slot in range(i64(rows.occurrence_starts[literal ^ 1]), i64(rows.occurrence_starts[(literal ^ 1) + 1])):
                self.slacks[i64(rows.occurrence_rows[slot])] -= rows.occurrence_coefficients[slot]
                self._note_row(i64(rows.occurrence_rows[slot]))

    def _enforce(self, row: i64) -> None:
        rows, position = self.store.rows, i64(self.cursors[row])
        while position < i64(rows.starts[row + 1]) and rows.coefficients[position] > self.slacks[row]:
            self.assign(i64(rows.literals[position]))
            position += 1
        self.cursors[row], self.is_tight[row] = i32(position), u8(0)

    def _satisfy(self, clause: i64) -> None:
        for position in range(i64(self.store.starts[clause]), i64(self.store.starts[clause + 1])):
            self.assign(i64(self.store.literals[position]))

    def propagate_hard(self) -> None:
        """Follow the hard units and the rows. What they falsify stays false."""
        while self.hard_units or self.tight_count:
            if self.hard_units:
                self.hard_units -= 1
                self._satisfy(i64(self.units[self.hard_units]))
            else:
                self.tight_count -= 1
                self._enforce(i64(self.tight[self.tight_count]))

    def satisfy_soft_unit(self, rng: Random) -> None:
        """Satisfy the heaviest of a few soft units."""
        first = self.store.hard
        chosen = first + rng.below(self.soft_units)
        for _ in range(i64(0), 8 * i64(self.store.weighted)):
            other = first + rng.below(self.soft_units)
            if self.store.costs[i64(self.units[other])] > self.store.costs[i64(self.units[chosen])]:
                chosen = other
        clause = i64(self.units[chosen])
        self.soft_units -= 1
        self.units[chosen] = self.units[first + self.soft_units]
        self._satisfy(clause)


def mark_forced(store: Store, forced: vec[i32]) -> None:
    """Write the literals that hard units imply into `forced`, in the form that Clauses.clean takes."""
    if len(forced) <= i64(store.names[store.variables]):
        raise ValueError("`forced` is too short for the store's variables")
    propagator = Propagator(store)
    propagator.propagate_hard()
    for literal in range(i64(2), len(propagator.true)):
        if propagator.true[literal]:
            name = store.names[literal >> 1]
            forced[i64(name)] = -name if literal & 1 else name


def decimate(store: Store, rng: Random) -> vec[u8]:
    """A model from hard units first, then soft units, then chance (UP-Decimation: Cai, Luo and Zhang)."""
    propagator = Propagator(store)
    order = int32s(store.variables)
    for index in range(store.variables):
        other = rng.below(index + 1)
        order[index] = order[other]
        order[other] = i32(index + 1)
    model = uint8s(store.variables + 1)
    for index in range(store.variables):
        while propagator.hard_units or propagator.tight_count or propagator.soft_units:
            propagator.propagate_hard()
            if propagator.soft_units:
                propagator.satisfy_soft_unit(rng)
        variable = i64(order[index])
        propagator.assign(2 * variable + rng.below(2))
        model[variable] = propagator.true[2 * variable]
    return model
