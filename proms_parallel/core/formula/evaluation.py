"""The cost of a whole model, for those that keep no running count."""

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, uint8s
from .store import Store


def holds(store: Store, model: vec[u8], clause: i64) -> bool:
    for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
        literal = i64(store.literals[position])
        if i64(model[literal >> 1]) != literal & 1:
            return True
    return False


def slack_of(store: Store, model: vec[u8], row: i64) -> i64:
    rows = store.rows
    slack = -rows.degrees[row]
    for position in range(i64(rows.starts[row]), i64(rows.starts[row + 1])):
        literal = i64(rows.literals[position])
        slack += rows.coefficients[position] * (i64(model[literal >> 1]) ^ literal & 1)
    return slack


def violated_hard(store: Store, model: vec[u8]) -> i64:
    store.require_model(model)
    count: i64 = 0
    for clause in range(store.hard):
        count += i64(not holds(store, model, clause))
    for row in range(store.rows.count):
        count += i64(slack_of(store, model, row) < 0)
    return count


def soft_cost(store: Store, model: vec[u8]) -> i64:
    store.require_model(model)
    cost: i64 = 0
    for clause in range(store.hard, store.clauses):
        if not holds(store, model, clause):
            cost += store.cost(clause)
    return cost


def satisfied_soft(store: Store, model: vec[u8]) -> vec[u8]:
    """A flag for each soft clause."""
    store.require_model(model)
    flags = uint8s(store.clauses - store.hard)
    for clause in range(store.hard, store.clauses):
        flags[clause - store.hard] = u8(holds(store, model, clause))
    return flags


def selectors_of(store: Store) -> vec[i32]:
    """For each soft clause a signed literal that implies it: a unit's own, or the next variable after the store's."""
    selectors, top = int32s(store.clauses - store.hard), store.variables
    for clause in range(store.hard, store.clauses):
        literal = i64(store.literals[i64(store.starts[clause])])
        if store.starts[clause + 1] - store.starts[clause] > 1:
            top += 1
            literal = 2 * top
        selectors[clause - store.hard] = i32((literal >> 1) * (1 - 2 * (literal & 1)))
    return selectors
