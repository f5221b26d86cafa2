"""The layout for dense formulas of width 2: the cost as a polynomial with a full matrix, and a field for each variable.

A field is what its variable costs when true, over what it costs when false. A flip adds one row of the matrix to the
fields, in vector instructions. All is in exact costs, so nothing is lost to the bounded search weights.
"""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import int32s, int64s
from ..formula.clauses import TICK_MASK
from ..formula.store import Store
from .state import State

CELLS_A_CLAUSE: Final = 40  # up to which a row is faster than a list of weighted clauses
UNWEIGHTED_CELLS: Final = 5  # the same against the layout with partners
SMALL: Final = 200  # variables, up to which that layout has less to set up
MOST_VARIABLES: Final = 16_000
NARROW: Final = (1 << 31) - 1


def is_dense(store: Store) -> bool:
    if store.hard or store.widest != 2 or store.variables > MOST_VARIABLES:
        return False
    cells = store.variables * store.variables
    if store.weighted:
        return cells <= CELLS_A_CLAUSE * store.clauses
    return store.variables > SMALL and cells <= UNWEIGHTED_CELLS * store.clauses


def index_couplings(store: Store, tick: Callable[[], None]) -> None:
    size = store.variables + 1
    biases, couplings = int64s(size), int64s(size * size)
    for clause in range(store.clauses):
        if clause & TICK_MASK == TICK_MASK:
            tick()
        # A literal is false by `idle + slope * x`, and a clause is violated by the product of those.
        first, cost = i64(store.starts[clause]), store.cost(clause)
        one = i64(store.literals[first])
        idle, slope = 1 - (one & 1), 2 * (one & 1) - 1
        if i64(store.starts[clause + 1]) - first == 2:
            other = i64(store.literals[first + 1])
            other_cost = cost * (2 * (other & 1) - 1)
            biases[other >> 1] += other_cost * idle
            couplings[(one >> 1) * size + (other >> 1)] += other_cost * slope
            cost *= 1 - (other & 1)
        store.cost_at_zero += cost * idle
        biases[one >> 1] += cost * slope
    store.biases = biases
    if _mirror(couplings, size) > NARROW:
        store.wide_couplings = couplings
        return
    store.narrow_couplings = int32s(len(couplings))
    for cell in range(len(couplings)):
        store.narrow_couplings[cell] = i32(couplings[cell])


def _mirror(couplings: vec[i64], size: i64) -> i64:
    """Make the matrix its sum with its transpose. Return the largest size in it."""
    largest: i64 = 0
    for row in range(size):
        for column in range(row):
            both = couplings[row * size + column] + couplings[column * size + row]
            couplings[row * size + column], couplings[column * size + row] = both, both
            largest = max(largest, max(both, -both))
    return largest


def add_wide_row(fields: vec[i64], couplings: vec[i64], first: i64, negated: i64) -> None:
    """`negated` is 0 or -1."""
    for index in range(len(fields)):
        fields[index] += (couplings[first + index] ^ negated) - negated


def add_narrow_row(fields: vec[i64], couplings: vec[i32], first: i64, negated: i64) -> None:
    for index in range(len(fields)):
        fields[index] += (i64(couplings[first + index]) ^ negated) - negated


@final
class DenseState(State):
    """It keeps no pressures, so its engines ask for `rise` in place of `loss`."""

    def __init__(self, store: Store) -> None:
        super().__init__(store, False)
        self.fields = int64s(store.variables + 1)
        self.masks = int64s(store.variables + 1)  # -1 for a true variable, and 0 for a false one
        self.extents = int32s(2 * store.variables + 4)

    def rise(self, variable: i64) -> i64:
        return (self.fields[variable] ^ self.masks[variable]) - self.masks[variable]

    def update(self, rising: i64) -> None:
        variable = rising >> 1
        self.soft += self.rise(variable)
        first, negated = variable * len(self.fields), self.masks[variable]
        if len(self.store.narrow_couplings):
            add_narrow_row(self.fields, self.store.narrow_couplings, first, negated)
        else:
            add_wide_row(self.fields, self.store.wide_couplings, first, negated)
        self.masks[variable] = ~negated
        self.work += len(self.fields) >> 2

    def recount(self) -> None:
        self.soft = self.store.cost_at_zero
        for variable in range(len(self.fields)):
            self.fields[variable], self.masks[variable] = self.store.biases[variable], 0
        for variable in range(i64(1), len(self.fields)):
            if self.false[2 * variable + 1]:
                self.update(2 * variable)
