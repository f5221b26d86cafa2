"""Which variable to branch on: by pseudo-costs, which are first measured (Achterberg, Koch and Martin)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...parameters import Published, Tolerance, tuned
from ..protocol import Steps
from .nodes import Node, Nodes

RELIABLE: Published = 2  # observations of each side
SLIGHT: Tolerance = 1e-3  # a share of a rise or of an observation, that only breaks ties


class Branch(NamedTuple):
    literal: int  # to take first
    level: float  # its value in the LP
    is_forced: bool = False  # its negation was pruned


class Branching:
    def __init__(self, variables: int) -> None:
        # For each variable's falsity and truth: what the LP rose by, for each unit that the variable moved.
        self._rises, self._counts = np.zeros((2, variables + 1)), np.zeros((2, variables + 1))
        self._all_rises, self._all_counts, self._probes_left = 1e-9, 1e-9, float(tuned.strong_branching**2)

    def observe(self, literal: int, level: float, rise: float) -> None:
        if level < 1 - 1e-4:
            rate, place = max(rise, 0.0) / (1 - level), (int(literal > 0), abs(literal))
            self._rises[place] += rate
            self._counts[place] += 1
            self._all_rises, self._all_counts = self._all_rises + rate, self._all_counts + 1

    def choose(self, nodes: Nodes, literals: list[int], node: Node) -> Steps[Branch]:
        """Right after the node was judged. It must have an open column."""
        fractions = node.fractions
        columns = fractions if len(fractions) else nodes.open_columns()[:1]
        names, levels, gap = nodes.names[columns], node.point[columns], pruned_rise(nodes, node.value)
        counts, usual = self._counts[:, names], self._all_rises / self._all_counts
        rates = (self._rises[:, names] + SLIGHT * usual) / (counts + SLIGHT)
        rises = np.minimum(rates * np.array([levels, 1 - levels]), gap)
        least = SLIGHT * min(usual, gap) + 1e-9
        scores = _score(rises, least)
        self._probes_left += tuned.probe_share
        is_known, idle = counts.min(0) >= RELIABLE, 0
        best = scores[is_known].max(initial=0.0)
        unknown = np.argsort(-np.where(is_known, 0, scores))[: (~is_known).sum()]
        for place in unknown[: tuned.strong_branching].tolist():
            if idle >= math.isqrt(tuned.strong_branching) or self._probes_left <= 0 or not len(fractions):
                break
            name, level = int(names[place]), float(levels[place])
            for literal, own in ((name, level), (-name, 1 - level)):
                self._probes_left -= 1
                value = yield from nodes.probe([*literals, literal])
                rises[int(literal > 0), place] = rise = min(value - node.value, gap)
                self.observe(literal, own, rise)
                if value == math.inf:
                    return Branch(-literal, 1 - own, is_forced=True)
            scores[place], is_known[place] = _score(rises[:, place], least), True
            best, idle = (scores[place], 0) if scores[place] > best else (best, idle + 1)
        place = int(np.where(is_known | ~is_known.any(), scores, -1.0).argmax())
        name, level = int(names[place]), float(levels[place])
        return Branch(name, level) if rises[1, place] <= rises[0, place] else Branch(-name, 1 - level)


def pruned_rise(nodes: Nodes, value: float) -> float:
    """What a pruned child counts as having risen by, from its parent's value."""
    return max(min(nodes.below - value, tuned.assumed_gap * abs(value) + 1), 1e-6)


def _score(rises: NDArray[np.float64], least: float) -> NDArray[np.float64]:
    return np.asarray(np.maximum(rises, least).prod(0))
