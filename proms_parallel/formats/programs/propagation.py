"""Two ways to bound a whole column by inequalities, in linear time (Achterberg, Bixby, Gu, Rothberg and Weninger)."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ..source import Source
from .program import Endpoint, Exact, is_finite, magnitude

LARGEST_BOUND = 10**100  # beyond which none is taken, so that products and costs stay within their limits
MOST_VISITS = 16  # of a row, while its number of missing bounds stays the same

Bounds: TypeAlias = list[list[Endpoint]]  # a lower and an upper one for each column
Sizes: TypeAlias = tuple[int, int]  # the least and the most that a coefficient may be


class AtMost(NamedTuple):
    terms: dict[int, Sizes]
    bound: Exact


def least(sizes: Sizes, ends: Sequence[Endpoint]) -> Endpoint:
    """Of a term."""
    (low, high), (lower, upper) = sizes, ends
    if (high > 0 and isinstance(lower, float)) or (low < 0 and isinstance(upper, float)):
        return -math.inf
    if low == high:
        return low * (lower if low > 0 else upper) if low else 0
    return min(size * end for size in sizes for end in ends if is_finite(end))


def most(sizes: Sizes, ends: Sequence[Endpoint]) -> Endpoint:
    return -least((-sizes[1], -sizes[0]), ends)


class _Missing:
    """For each row, how many of the bounds are infinite that the least of its sum depends on, or else the most."""

    def __init__(self, bounds: Bounds, rows: Sequence[AtMost], for_most: bool, source: Source) -> None:
        self.counts, self._rows = [0] * len(rows), defaultdict[tuple[int, int], list[int]](list)
        for number, row in source.ticking(enumerate(rows), 64):
            for column, (low, high) in row.terms.items():
                for side, matters in ((int(for_most), high > 0), (int(not for_most), low < 0)):
                    if matters and isinstance(bounds[column][side], float):
                        self.counts[number] += 1
                        self._rows[column, side].append(number)

    def fill(self, column: int, side: int) -> list[int]:
        """Return the rows that missed this bound."""
        rows = self._rows.pop((column, side), [])
        for number in rows:
            self.counts[number] -= 1
        return rows


def tighten(bounds: Bounds, whole: Collection[int], rows: Sequence[AtMost], source: Source) -> None:
    """Narrow the bounds of the whole columns to what the rows imply. Only a bound that was infinite is passed on.

    Stored certificates speak of an integer's bits, which these bounds decide. So the order of the visits must stay.
    """
    uses, waiting = defaultdict[int, list[int]](list), dict.fromkeys(range(len(rows)))
    for number, row in source.ticking(enumerate(rows), 64):
        for column in row.terms:
            uses[column].append(number)
    missing, visits = _Missing(bounds, rows, False, source), [0] * len(rows)
    for _ in source.ticking(iter(waiting.__len__, 0), 64):
        number = waiting.popitem()[0]
        if missing.counts[number] > 1 or visits[number] == MOST_VISITS:
            continue
        (terms, bound), visits[number] = rows[number], visits[number] + 1
        parts = {column: least(sizes, bounds[column]) for column, sizes in terms.items()}
        endless = [column for column, part in parts.items() if isinstance(part, float)]
        room = bound - sum(part for part in parts.values() if not isinstance(part, float))
        for column in endless or terms:
            (low, high), ends = terms[column], bounds[column]
            if column not in whole or low * high <= 0:
                continue
            own, side = room if endless else room + parts[column], int(low > 0)
            new = max(own // low, own // high) if side else -max(own // -low, own // -high)
            if (new < ends[1] if side else new > ends[0]) and abs(new) < LARGEST_BOUND:
                if isinstance(ends[side], float):
                    waiting.update(dict.fromkeys(uses[column]))
                    for other in missing.fill(column, side):
                        visits[other] = 0
                ends[side] = new


def bound_by_signs(bounds: Bounds, costs: Mapping[int, Exact], rows: Sequence[AtMost], source: Source) -> None:
    """Give bounds that keep some optimum to the columns in `costs`, where these have none.

    A column whose cost does not reward it for growing need not pass the value at which all rows that want it large hold
    whatever the others do. The same goes for falling.
    """
    wanted = {
        (column, side): bounds[column][1 - side]
        for column, cost in costs.items()
        for side in (0, 1)
        if not is_finite(bounds[column][side]) and is_finite(bounds[column][1 - side]) and cost * (2 * side - 1) >= 0
    }

    def locked_by(row: AtMost) -> list[tuple[int, int]]:
        pairs = (
            (column, side) for column, (low, high) in row.terms.items() for side in [0] * (high > 0) + [1] * (low < 0)
        )
        return [pair for pair in pairs if pair in wanted]

    locks, missing = dict.fromkeys(wanted, 0), _Missing(bounds, rows, True, source)
    for row in source.ticking(rows, 64):
        for pair in locked_by(row):
            locks[pair] += 1
    ready = [number for number, count in enumerate(missing.counts) if not count]

    def settle(column: int, side: int) -> None:
        if magnitude(wanted[column, side]) < LARGEST_BOUND:
            bounds[column][side] = wanted[column, side]
            ready.extend(number for number in missing.fill(column, side) if not missing.counts[number])

    for pair in [pair for pair, count in locks.items() if not count]:
        settle(*pair)
    for number in source.ticking(ready, 64):
        terms, bound = rows[number]
        excess = sum(most(sizes, bounds[column]) for column, sizes in terms.items()) - bound
        for column, side in locked_by(rows[number]):
            if (slope := -terms[column][1] if side else terms[column][0]) > 0:
                way, known = -(-excess // slope), wanted[column, side]
                wanted[column, side] = (
                    max(known, bounds[column][0] + way) if side else min(known, bounds[column][1] - way)
                )
                locks[column, side] -= 1
                if not locks[column, side]:
                    settle(column, side)
