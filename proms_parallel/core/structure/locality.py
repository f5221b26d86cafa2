"""An order of the clauses and the variables in which neighbours in the formula stand close together."""

from __future__ import annotations

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..arrays import int32s, uint8s
from ..formula.store import Store


def breadth_first(store: Store) -> tuple[vec[i32], vec[i32]]:
    """The clauses and their variables, as a search from the soft clauses meets them. Needs the occurrence lists."""
    reached, expanded = uint8s(store.clauses), uint8s(store.variables + 1)
    queue, variables = int32s(store.clauses), int32s(store.variables)
    head, tail, met = i64(0), i64(0), i64(0)
    for turn in range(store.clauses):
        root = (store.hard + turn) % store.clauses
        if not reached[root]:
            reached[root] = 1
            queue[tail] = i32(root)
            tail += 1
        while head < tail:
            clause = i64(queue[head])
            head += 1
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                variable = i64(store.literals[position]) >> 1
                if expanded[variable]:
                    continue
                expanded[variable], variables[met] = 1, i32(variable)
                met += 1
                first = i64(store.occurrence_starts[2 * variable])
                for slot in range(first, i64(store.occurrence_starts[2 * variable + 2])):
                    other = i64(store.occurrences[slot])
                    if not reached[other]:
                        reached[other] = 1
                        queue[tail] = i32(other)
                        tail += 1
    return queue, variables[:met]
