"""Models between a formula and what simplifying has left of it. values[0] belongs to variable 1."""

from librt.vecs import vec
from mypy_extensions import i32, i64, u8


def _holds(values: vec[u8], literal: i64) -> bool:
    if not 0 < abs(literal) <= len(values):
        raise ValueError("there are too few values")
    return values[abs(literal) - 1] == u8(literal > 0)


def restore(undo: vec[i32], values: vec[u8]) -> None:
    """Back to the formula. `undo` has clauses, each with a witness first and its width after it.

    From the last to the first, a clause that does not hold gets its witness (Järvisalo, Heule and Biere).
    """
    end: i64 = len(undo)
    while end:
        first = end - 1 - i64(undo[end - 1])
        holds = False
        for position in range(first, end - 1):
            holds = _holds(values, i64(undo[position])) or holds
        if not holds:
            values[abs(i64(undo[first])) - 1] ^= 1
        end = first


def repair(repairs: vec[i32], values: vec[u8]) -> None:
    """Forward: make the exchanges by which dominance has ruled solutions out, so that the cost does not rise.

    Each is its number of conditions, its length, and its literals. A model with the conditions gets the rest.
    """
    place: i64 = 0
    while place < len(repairs):
        middle, end = place + 2 + i64(repairs[place]), place + 2 + i64(repairs[place + 1])
        applies = True
        for position in range(place + 2, middle):
            applies = applies and _holds(values, i64(repairs[position]))
        for position in range(middle, end):
            if applies and not _holds(values, i64(repairs[position])):
                values[abs(i64(repairs[position])) - 1] ^= 1
        place = end
