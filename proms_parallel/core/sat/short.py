"""The hard clauses of two and three literals as lists by literal, which all solvers of all workers read in place.

They are the bulk of a large encoding. Such lists need no watches, and so never change (Lingeling and Gimsatul: Biere).
"""

from collections.abc import Callable
from typing import Final

from mypy_extensions import i32, i64

from ..arrays import int32s
from ..formula.clauses import TICK_MASK
from ..formula.store import Store

WIDEST_SHORT: Final = 3
MOST_CLAUSES: Final = 300_000_000  # whose entries can be counted in 31 bits


def index_short_clauses(store: Store, tick: Callable[[], None]) -> None:
    """List 2l has the other literal of each binary clause with l, and list 2l + 1 the two others of each ternary."""
    if store.hard > MOST_CLAUSES:
        return
    literals, starts = store.literals, store.starts
    cursors = int32s(4 * store.variables + 6)
    for clause in range(store.hard):
        if clause & TICK_MASK == TICK_MASK:
            tick()
        first, end = i64(starts[clause]), i64(starts[clause + 1])
        if 2 <= end - first <= WIDEST_SHORT:
            for position in range(first, end):
                cursors[2 * i64(literals[position]) + end - first] += i32(end - first - 1)
    for index in range(len(cursors) - 1):
        cursors[index + 1] += cursors[index]
    others = int32s(i64(cursors[len(cursors) - 1]))
    for clause in range(store.hard):
        if clause & TICK_MASK == TICK_MASK:
            tick()
        first, end = i64(starts[clause]), i64(starts[clause + 1])
        if 2 <= end - first <= WIDEST_SHORT:
            for position in range(first, end):
                following = 2 * i64(literals[position]) + end - first - 1
                slot = i64(cursors[following])
                cursors[following] += i32(end - first - 1)
                for offset in range(end - first - 1):
                    others[slot + offset] = literals[first + offset + i64(first + offset >= position)]
    store.short_starts, store.short_others = cursors, others
