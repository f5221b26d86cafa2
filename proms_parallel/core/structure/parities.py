"""Finds the parities that hard clauses spell out: all clauses over a few variables with signs of one parity."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from ..arrays import int32s
from ..formula.store import Store

WIDEST_PARITY: Final = 5


def find_parities(store: Store, one_in: i64 = 1) -> vec[i32]:
    """Each as its variables and then 0 or -1, for an even or an odd sum. The last number is their clauses' count.

    With `one_in` it looks only at a sample of the clauses.
    """
    found, places = vec[i32](), int32s(store.variables + 1)
    covered: i64 = 0
    for clause in range(store.hard):
        first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
        if not 2 <= end - first <= WIDEST_PARITY or (clause >> 8) % one_in:
            continue
        rarest = i64(store.literals[first]) & -2
        for position in range(first, end):
            literal = i64(store.literals[position]) & -2
            places[literal >> 1] = i32(1 << position - first)
            rarest = literal if _degree(store, literal) < _degree(store, rarest) else rarest
        own = _negated(store, clause, places)
        if _degree(store, rarest) <= 256 and _is_first_of_all(store, clause, rarest, places):
            covered += i64(1) << end - first - 1
            for position in range(first, end):
                found = append(found, store.literals[position] >> 1)
            found = append(found, i32(_oddness(own) - 1))  # a clause rules out the values that its negations spell
        for position in range(first, end):
            places[i64(store.literals[position]) >> 1] = 0
    return append(found, i32(covered))


def _degree(store: Store, literal: i64) -> i64:
    return i64(store.occurrence_starts[literal + 2] - store.occurrence_starts[literal])


def _oddness(bits: i64) -> i64:
    return (bits ^ bits >> 1 ^ bits >> 2 ^ bits >> 3 ^ bits >> 4) & 1


def _negated(store: Store, clause: i64, places: vec[i32]) -> i64:
    """The places of a clause's negative literals, as bits; or -1 if it has a variable without a place."""
    bits: i64 = 0
    for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
        literal = i64(store.literals[position])
        if not places[literal >> 1]:
            return -1
        bits |= i64(places[literal >> 1]) * (literal & 1)
    return bits


def _is_first_of_all(store: Store, clause: i64, literal: i64, places: vec[i32]) -> bool:
    width, oddness = store.starts[clause + 1] - store.starts[clause], _oddness(_negated(store, clause, places))
    patterns: i64 = 0
    count: i64 = 0
    for slot in range(i64(store.occurrence_starts[literal]), i64(store.occurrence_starts[literal + 2])):
        other = i64(store.occurrences[slot])
        if other < store.hard and store.starts[other + 1] - store.starts[other] == width:
            bits = _negated(store, other, places)
            if bits >= 0 and _oddness(bits) == oddness:
                if other < clause:
                    return False
                count += (patterns >> bits & 1) ^ 1
                patterns |= i64(1) << bits
    return count == i64(1) << i64(width) - 1
