"""Ever cheaper solutions from the core's solver, which holds the cost below a limit by itself."""

from __future__ import annotations

from ...solvers.native import NativeSolver
from ..protocol import Steps
from .oracle import Oracle


def descend_under_limit(
    oracle: Oracle[NativeSolver], weights: dict[int, int], base: int = 0, wander: bool = False
) -> Steps[None]:
    """A solution costs `base` and the weights of its false literals.

    The phases follow the goal's best model; with `wander`, only once it has found one of its own.
    """
    goal = oracle.goal
    oracle.solver.set_costs(weights)
    followed = goal.cost if wander else None
    while not goal.settled:
        assert goal.cost is not None
        cost = goal.cost
        if cost != followed:
            followed = cost
            oracle.prefer(goal.model, optimistic=not base)
        oracle.solver.limit_cost(cost - base - 1)
        if (yield from oracle.solve([], oracle.solver.call_conflicts)) is False:
            goal.raise_bound(cost)
