"""An order of the soft clauses in which neighbours in the formula stand close together."""

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import int32s, uint8s
from ..formula.store import Store


def soft_clauses_by_locality(store: Store) -> vec[i32]:
    """The soft clauses, counted from 0, as a breadth-first search meets them. Needs the occurrence lists."""
    reached, expanded = uint8s(store.clauses), uint8s(store.variables + 1)
    queue, order = int32s(store.clauses), int32s(store.clauses - store.hard)
    head: i64 = 0
    tail: i64 = 0
    placed: i64 = 0
    for root in range(store.hard, store.clauses):
        if not reached[root]:
            reached[root] = 1
            queue[tail] = i32(root)
            tail += 1
        while head < tail:
            clause = i64(queue[head])
            head += 1
            if clause >= store.hard:
                order[placed] = i32(clause - store.hard)
                placed += 1
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                variable = i64(store.literals[position]) >> 1
                if expanded[variable]:
                    continue
                expanded[variable] = 1
                first = i64(store.occurrence_starts[2 * variable])
                for slot in range(first, i64(store.occurrence_starts[2 * variable + 2])):
                    other = i64(store.occurrences[slot])
                    if not reached[other]:
                        reached[other] = 1
                        queue[tail] = i32(other)
                        tail += 1
    return order
