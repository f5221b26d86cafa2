"""At-most-one groups among the selectors. Of k that exclude each other k - 1 must fail: many cores for no search."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import islice

from ...parameters import Limit
from ...prices import LISTED_CLAUSE, LISTED_NUMBER, STEP
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..protocol import Steps

MOST_COMPARED: Limit = 128
WeightedGroups = list[tuple[list[int], int]]  # each with the weight that it takes off its members


def rivals_among(
    solver: NativeSolver, literals: Collection[int], meter: Meter, effort: float = math.inf
) -> Steps[dict[int, set[int]]]:
    """For each literal the others that propagation does not let hold beside it, as far as the effort goes."""
    rivals: dict[int, set[int]] = defaultdict(set)
    limit = meter.effort + effort
    for one in list(literals):
        implied = solver.implied(one)
        meter.effort += STEP + LISTED_NUMBER * len(implied)
        for literal in implied:
            if -literal in literals and -literal != one:
                rivals[one].add(-literal)
                rivals[-literal].add(one)
        if meter.effort > limit:
            break
        yield
    return rivals


def exclusive_selectors(
    solver: NativeSolver, weights: dict[int, int], meter: Meter, effort: float
) -> Steps[WeightedGroups]:
    rivals = yield from rivals_among(solver, weights, meter, effort)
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
