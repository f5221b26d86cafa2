"""Clauses for a bound on a weighted sum: the polynomial watchdog (Bailleux, Boufkhad and Roussel).

Its bound can be changed by assumptions (Paxian, Reimer and Becker).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.sat.counting import Counter, Encoder
from ...parameters import Limit

MAX_CLAUSES: Limit = 1_500_000

Term: TypeAlias = tuple[int, Counter]  # a weight, which is paid for each true input


class Watchdog:
    """Counts each bit of the weights apart, and carries half of each count into the next."""

    def __init__(self, terms: Sequence[Term], highest: int, encoder: Encoder) -> None:
        """Bounds up to `highest` can be asked for."""
        self.top_bit = max(weight for weight, _ in terms).bit_length() - 1
        self.tares = [encoder.new_variable() for _ in range(self.top_bit)]
        self.outputs: list[int] = []
        for bit in range(self.top_bit + 1):
            inputs = [counter for weight, counter in terms if weight >> bit & 1]
            tare = [Counter([tare]) for tare in self.tares[bit : bit + 1]]
            counter = Counter([], _sum(inputs + tare), Counter(self.outputs[1::2]))
            counter.grow(min(_reach(highest, self.top_bit, bit), counter.size), encoder)
            self.outputs = counter.outputs

    def at_most(self, bound: int) -> list[int]:
        """The assumptions for a bound. The tares fill the gap from there to the next multiple of the top bit."""
        output, rest = divmod(bound, 1 << self.top_bit)
        if output >= len(self.outputs):
            return []
        return [-self.outputs[output], *(-tare if rest >> bit & 1 else tare for bit, tare in enumerate(self.tares))]


def require_at_most(terms: Sequence[Term], bound: int, encoder: Encoder) -> None:
    """For good. Equal weights are counted once, and not once for each of their bits."""
    classes, counted = defaultdict[int, list[Counter]](list), []
    for weight, counter in terms:
        classes[weight].append(counter)
    for weight in sorted(classes):
        counter, most = _sum(classes[weight]), bound // weight
        counter.grow(min(most + 1, counter.size), encoder)
        for output in counter.outputs[most:]:
            encoder.add([-output])
        counted += [(weight, Counter(counter.outputs[:most]))] * (most > 0)
    for literal in Watchdog(counted, bound, encoder).at_most(bound) if len(counted) > 1 else ():
        encoder.add([literal])


def _sum(counters: Sequence[Counter]) -> Counter:
    if len(counters) <= 1:
        return counters[0] if counters else Counter([])
    return Counter([], _sum(counters[: len(counters) // 2]), _sum(counters[len(counters) // 2 :]))


def _reach(highest: int, top_bit: int, bit: int) -> int:
    return (highest >> top_bit) + 1 << top_bit - bit


def watchdog_clauses(weights: NDArray[np.int64], highest: int) -> int:
    """About how many it takes."""
    top_bit, clauses, carries = int(weights.max(initial=0)).bit_length() - 1, 0, 0
    for bit in range(top_bit + 1):
        inputs, reach = int(np.count_nonzero(weights >> bit & 1)) + 1, _reach(highest, top_bit, bit)
        clauses += min(inputs, reach) * (inputs + min(carries, reach))
        carries = min(inputs + carries, reach) // 2
    return clauses


def watchdog_memory(terms: int) -> int:
    """In bytes, whatever the weights."""
    return 100 * min(MAX_CLAUSES, 64 * terms**2)
