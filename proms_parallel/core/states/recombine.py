"""Partition crossover (Tinós, Whitley and Chicano): the best child of two assignments.

The variables on which they differ fall into components that share no clause. Each component can be
taken from either parent, whatever is chosen for the others.
"""

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, uint8s
from .state import State


def recombine(state: State, other: vec[u8], takes_ties: bool = False) -> None:
    """Move the state to `other` on every component where that is better, or with `takes_ties` no worse."""
    store = state.store
    store.require_model(other)
    state.independent = False
    differs = uint8s(len(other))
    for variable in range(i64(1), len(other)):
        differs[variable] = other[variable] ^ state.false[2 * variable + 1]
    visited = uint8s(store.clauses)
    component = int32s(len(other))
    for root in range(i64(1), len(other)):
        if not differs[root]:
            continue
        hard, soft = state.hard, state.soft
        size = _collect(state, other, root, differs, visited, component)
        for index in range(size):
            state.flip(i64(component[index]))
        if state.hard > hard or (state.hard == hard and state.soft - i64(takes_ties) >= soft):
            for index in range(size):
                state.flip(i64(component[index]))


def _collect(state: State, other: vec[u8], root: i64, differs: vec[u8], visited: vec[u8], component: vec[i32]) -> i64:
    store = state.store
    differs[root] = 0
    component[0] = i32(root)
    size: i64 = 1
    index: i64 = 0
    while index < size:
        literal = 2 * i64(component[index])
        index += 1
        for slot in range(i64(store.occurrence_starts[literal]), i64(store.occurrence_starts[literal + 2])):
            clause = i64(store.occurrences[slot])
            if visited[clause]:
                continue
            visited[clause] = 1
            first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
            settled = False  # by a literal that is true in both parents, so that it links nothing
            for position in range(first, end):
                member = i64(store.literals[position])
                if not state.false[member] and i64(other[member >> 1]) != member & 1:
                    settled = True
            for position in range(first, first if settled else end):
                variable = i64(store.literals[position]) >> 1
                if differs[variable]:
                    differs[variable] = 0
                    component[size] = i32(variable)
                    size += 1
    return size
