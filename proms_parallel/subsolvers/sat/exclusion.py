"""At-most-one groups among the selectors. Of k that exclude each other k - 1 must fail: many cores for no search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from ...prices import LISTED_CLAUSE, LISTED_NUMBER, STEP
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..protocol import Steps

Groups = list[tuple[list[int], int]]  # each with the weight that it takes off its members


def exclusive_groups(solver: NativeSolver, weights: dict[int, int], meter: Meter, effort: float) -> Steps[Groups]:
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
    # Encoders number a group consecutively. Where they do not, the selectors with few rivals are best placed first.
    orders = (lambda one: (len(rivals[one]), one), lambda one: (abs(one), one))
    plans = [_greedy(rivals, dict(weights), order) for order in orders] if rivals else [[]]
    return max(plans, key=lambda plan: sum(weight * (len(group) - 1) for group, weight in plan))


def _greedy(rivals: dict[int, set[int]], weights: dict[int, int], order: Callable[[int], tuple[int, int]]) -> Groups:
    groups = []
    for first in sorted(rivals, key=order):
        group, candidates = [first], {other for other in rivals[first] if weights[other]}
        while candidates and weights[first]:
            group.append(min(candidates, key=order))
            candidates &= rivals[group[-1]]
        while len(group) > 1:
            groups.append((group, weight := min(weights[one] for one in group)))
            weights |= {one: weights[one] - weight for one in group}
            group = [one for one in group if weights[one]]
    return groups
