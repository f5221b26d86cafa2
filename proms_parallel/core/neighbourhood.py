"""The variables near a clause, for the SAT side to search while the rest stay fixed."""

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from .arrays import int32s, uint8s
from .rng import Random
from .store import Store


def neighbourhood(store: Store, clause: i64, size: i64, rng: Random) -> vec[u8]:
    """Mark about `size` variables, grown from a clause through random clauses on the frontier."""
    inside = uint8s(store.variables + 1)
    reached = uint8s(store.clauses)
    frontier = int32s(store.clauses)
    frontier[0] = i32(clause)
    reached[clause] = 1
    waiting: i64 = 1
    while waiting and size > 0:
        chosen = rng.below(waiting)
        clause = i64(frontier[chosen])
        waiting -= 1
        frontier[chosen] = frontier[waiting]
        for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
            variable = i64(store.literals[position]) >> 1
            if inside[variable]:
                continue
            inside[variable] = 1
            size -= 1
            first = i64(store.occurrence_starts[2 * variable])
            for slot in range(first, i64(store.occurrence_starts[2 * variable + 2])):
                other = store.occurrences[slot]
                if not reached[i64(other)]:
                    reached[i64(other)] = 1
                    frontier[waiting] = other
                    waiting += 1
    return inside
