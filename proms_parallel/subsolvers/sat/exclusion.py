"""At-most-one groups among the selectors. Of k that exclude each other k - 1 must fail: many cores for no search."""

from __future__ import annotations

from collections import defaultdict
from itertools import islice

from ...parameters import Limit
from ...prices import LISTED_CLAUSE, LISTED_NUMBER, STEP
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..protocol import Steps

MOST_COMPARED: Limit = 128
WeightedGroups = list[tuple[list[int], int]]  # each with the weight that it takes off its members


def exclusive_selectors(
    solver: NativeSolver, weights: dict[int, int], meter: Meter, effort: float
) -> Steps[WeightedGroups]:
    rivals: dict[int, set[int]] = defaultdict(set)
    limit = meter.effort + effort
    for selector in list(weights):
        implied = solver.implied(selector)
        meter.effort += STEP + LISTED_NUMBER * len(implied)
        for literal in implied:
            if -literal in weights and -literal != selector:
                rivals[selector].add(-literal)
                rivals[-literal].add(selector)
        if meter.effort > limit:
            break
        yield
    meter.effort += LISTED_CLAUSE * sum(map(len, rivals.values()))
    plans = [_greedy(rivals, dict(weights), by_overlap) for by_overlap in (False, True)] if rivals else [[]]
    return max(plans, key=lambda plan: sum(weight * (len(group) - 1) for group, weight in plan))


def _greedy(rivals: dict[int, set[int]], weights: dict[int, int], by_overlap: bool) -> WeightedGroups:
    """A group takes first the selectors that have few rivals, or else those that keep most of its candidates."""
    groups = []
    for first in sorted(rivals, key=lambda one: (len(rivals[one]), one)):
        group, candidates = [first], {other for other in rivals[first] if weights[other] and weights[first]}
        while candidates:
            sample = set(islice(candidates, MOST_COMPARED * by_overlap))
            ranked = sorted(candidates, key=lambda one: (-len(sample & rivals[one]), len(rivals[one]), one))
            for other in ranked[: len(group)]:  # so that a large group is not ranked again for each member
                if other in candidates:
                    group.append(other)
                    candidates &= rivals[other]
        while len(group) > 1:
            groups.append((group, weight := min(weights[one] for one in group)))
            weights |= {one: weights[one] - weight for one in group}
            group = [one for one in group if weights[one]]
    return groups
