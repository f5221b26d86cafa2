"""The clause store: read-only arrays that are built once and shared by all workers."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s, uint8s
from .clauses import HARD, TICK_MASK, Clauses
from .rows import no_rows

MAX_SEARCH_WEIGHT: Final = 1 << 20
CACHED_OCCURRENCES: Final = 1 << 20
MAX_PASSES: Final = 12
BATCH: Final = 4096
WIDEST_WITH_PARTNERS: Final = 5
WIDEST_ODD: Final = 64
ODD_ONE_IN: Final = 500  # at most so rare, clauses that are hard or too wide are exceptions to a formula's kind


@final
class Store:
    """Clean clauses, the hard ones first, and hard rows, over variables renumbered 1..n without gaps."""

    def __init__(self) -> None:
        self.variables: i64 = 0
        self.clauses: i64 = 0
        self.hard: i64 = 0
        self.widest: i64 = 0
        self.names = int32s(0)  # each variable's number in the formula
        self.starts = int32s(0)
        self.literals = int32s(0)
        self.rows = no_rows()  # where rows and clauses are listed together, row r is number `clauses` + r
        self.occurrence_starts = int32s(0)
        self.occurrences = int32s(0)  # for each literal, its clauses
        self.partners = int32s(0)  # beside each occurrence, the clause's other literals; see layouts
        self.stride: i64 = 0  # the partners of an occurrence, or 0 if there are none
        self.in_odd_clause = uint8s(0)  # for each variable; empty unless some clause is too wide for its partners
        self.short_starts = int32s(0)  # these two are empty but for a large formula; see sat/short.py
        self.short_others = int32s(0)
        # For a dense quadratic formula, its cost as a polynomial; see quadratic.py. Else all are empty.
        self.cost_at_zero: i64 = 0
        self.biases = int64s(0)
        self.wide_couplings = int64s(0)
        self.narrow_couplings = int32s(0)  # in place of the wide ones, if all fit
        self.cost_unit: i64 = 1  # the soft weights' greatest common divisor
        self.weighted = False  # if not, all clauses are soft and cost one unit, and these two are empty:
        self.costs = int64s(0)  # exact, in cost units
        self.weights = int32s(0)  # bounded, for the engines to steer by
        self.mean_weight = 1.0  # of the soft clauses' search weights

    def cost(self, clause: i64) -> i64:
        """Of a soft clause."""
        return self.costs[clause] if self.weighted else i64(1)

    def require_model(self, model: vec[u8]) -> None:
        """The search has no range checks, so every model from outside passes through here."""
        if len(model) != self.variables + 1:
            raise ValueError(f"a model of {len(model) - 1} variables, for {self.variables}")


def build_store(clauses: Clauses, tick: Callable[[], None]) -> Store:
    """Lay out clean clauses, using up those without weights. The store is complete after index_occurrences()."""
    store = Store()
    store.clauses = clauses.count
    numbers = _renumber(store, clauses)
    tick()
    store.rows = clauses.rows.renumbered(numbers)
    store.rows.index(store.variables, tick)
    tick()
    _find_cost_unit(store, clauses)
    size = i64(clauses.starts[clauses.count])
    if len(clauses.weights) == 0 and size == len(clauses.literals) and clauses.count + 1 == len(clauses.starts):
        store.starts, store.literals = clauses.starts, clauses.literals  # nothing moves, so no copy is needed
    else:
        store.starts, store.literals = int32s(clauses.count + 1), int32s(size)
    store.costs = int64s(clauses.count if store.weighted else 0)
    placed: i64 = 0
    end: i64 = 0
    for hard in (True, False):
        for clause in range(clauses.count):
            if clause & TICK_MASK == TICK_MASK:
                tick()
            weight = clauses.weight(clause)
            if (weight == HARD) != hard:
                continue
            for position in range(i64(clauses.starts[clause]), i64(clauses.starts[clause + 1])):
                literal = i64(clauses.literals[position])
                sign = literal >> 63
                store.literals[end] = i32(2 * i64(numbers[literal * (sign | 1)]) - sign)
                end += 1
            if store.weighted and not hard:
                store.costs[placed] = weight // store.cost_unit
            store.widest = max(store.widest, end - i64(store.starts[placed]))
            placed += 1
            store.starts[placed] = i32(end)
    if store.weighted:
        scale_weights(store)
    else:
        _choose_stride(store)
    return store


def _choose_stride(store: Store) -> None:
    """The fewest partners that hold all clauses but a few odd ones."""
    if store.widest > WIDEST_ODD:
        return
    of_width = int64s(WIDEST_ODD + 1)
    for clause in range(store.clauses):
        of_width[i64(store.starts[clause + 1] - store.starts[clause])] += 1
    wider = store.clauses - of_width[1]
    for width in range(i64(2), WIDEST_WITH_PARTNERS + 1):
        wider -= of_width[width]
        if wider * ODD_ONE_IN <= store.clauses:
            store.stride = width - 1
            store.in_odd_clause = uint8s(store.variables + 1 if wider else 0)
            return


def _renumber(store: Store, clauses: Clauses) -> vec[i32]:
    numbers = int32s(clauses.highest + 1)
    for position in range(i64(clauses.starts[clauses.count])):
        literal = i64(clauses.literals[position])
        numbers[literal * ((literal >> 63) | 1)] = 1
    for position in range(i64(clauses.rows.starts[clauses.rows.count])):
        numbers[i64(clauses.rows.literals[position]) >> 1] = 1
    for variable in range(len(numbers)):
        if numbers[variable]:
            store.variables += 1
            numbers[variable] = i32(store.variables)
    store.names = int32s(store.variables + 1)
    for variable in range(len(numbers)):
        if numbers[variable]:
            store.names[i64(numbers[variable])] = i32(variable)
    return numbers


def _find_cost_unit(store: Store, clauses: Clauses) -> None:
    divisor: i64 = 0
    heaviest: i64 = 0
    for clause in range(clauses.count if len(clauses.weights) else i64(0)):
        weight = clauses.weights[clause]
        if weight == HARD:
            store.hard += 1
            continue
        heaviest = max(heaviest, weight)
        while weight:
            divisor, weight = weight, divisor % weight
    store.cost_unit = divisor if divisor else i64(1)
    store.weighted = store.hard > 0 or store.rows.count > 0 or heaviest > divisor


def scale_weights(store: Store) -> None:
    heaviest: i64 = 1
    for clause in range(store.hard, store.clauses):
        heaviest = max(heaviest, store.costs[clause])
    shrink = (heaviest - 1) // MAX_SEARCH_WEIGHT + 1
    store.weights = int32s(store.clauses)
    # Many hard clauses must yield for the search to move at all; a few can afford to be walls.
    hardness: i64 = 32 if store.hard * ODD_ONE_IN <= store.clauses else 2
    total: i64 = 0
    for clause in range(store.clauses):
        if clause < store.hard:
            weight = hardness * ((heaviest - 1) // shrink + 1)
        else:
            weight = (store.costs[clause] - 1) // shrink + 1
            total += weight
        store.weights[clause] = i32(weight)
    if total:
        store.mean_weight = float(total) / float(store.clauses - store.hard)


def index_occurrences(store: Store, tick: Callable[[], None]) -> None:
    """Add the occurrence lists. A step of its own, so that the caller can free the Clauses first."""
    literals = store.literals
    cursors = int32s(2 * store.variables + 4)
    for position in range(len(literals)):
        cursors[i64(literals[position]) + 2] += 1
    for index in range(len(cursors) - 1):
        cursors[index + 1] += cursors[index]
    tick()
    store.occurrences = int32s(len(literals))
    tick()
    store.partners = int32s(store.stride * len(literals))
    # Writes scattered over more memory than the cache holds cost more than reading the clauses again.
    passes = min(len(literals) // CACHED_OCCURRENCES + 1, MAX_PASSES)
    span = len(cursors) // passes + 1
    for turn in range(passes):
        _index_literals(store, cursors, turn * span, (turn + 1) * span, tick)
    store.occurrence_starts = cursors


def _index_literals(store: Store, cursors: vec[i32], low: i64, high: i64, tick: Callable[[], None]) -> None:
    """Fill the lists of the literals in a range, a batch of clauses at a time."""
    literals, starts, occurrences, partners = store.literals, store.starts, store.occurrences, store.partners
    stride = store.stride
    found = int32s(2 * (BATCH + store.widest))  # pairs of a clause and a position
    clause: i64 = 0
    while clause < store.clauses:
        count: i64 = 0
        while count < 2 * BATCH and clause < store.clauses:
            for position in range(i64(starts[clause]), i64(starts[clause + 1])):
                found[count], found[count + 1] = i32(clause), i32(position)
                literal = i64(literals[position])
                count += 2 & (((low - 1 - literal) & (literal - high)) >> 63)  # in range, without a branch
            clause += 1
        for index in range(i64(0), count, 2):
            owner, position = i64(found[index]), i64(found[index + 1])
            following = i64(literals[position]) + 1
            slot = i64(cursors[following])
            cursors[following] += 1
            occurrences[slot] = i32(owner)
            if stride:
                first, end = i64(starts[owner]), i64(starts[owner + 1])
                if end - first - 1 <= stride:
                    for offset in range(end - first - 1):
                        partners[stride * slot + offset] = literals[first + offset + i64(first + offset >= position)]
                else:
                    store.in_odd_clause[i64(literals[position]) >> 1] = 1
                    for offset in range(stride):
                        partners[stride * slot + offset] = 1  # always true, so that the usual update does nothing
        tick()
