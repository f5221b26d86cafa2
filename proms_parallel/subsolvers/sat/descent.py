"""Ever cheaper solutions from the core's solver, which holds the cost below a limit by itself."""

from __future__ import annotations

from librt.vecs import vec
from mypy_extensions import i32, i64

from ..protocol import Steps
from .oracle import Oracle
from .solvers import Native


def descend_under_limit(
    oracle: Oracle[Native], weights: dict[int, int], base: int = 0, wander: bool = False
) -> Steps[None]:
    """A solution costs `base` and the weights of its false literals.

    The phases follow the goal's best model; with `wander`, only once it has found one of its own.
    """
    goal, cdcl = oracle.goal, oracle.solver.cdcl
    heaviest_first = sorted(weights, key=weights.__getitem__, reverse=True)
    cdcl.set_penalties(
        vec[i32]([-selector for selector in heaviest_first]),
        vec[i64]([weights[selector] for selector in heaviest_first]),
    )
    followed = goal.cost if wander else None
    while not goal.settled:
        assert goal.cost is not None
        cost = goal.cost
        if cost != followed:
            followed = cost
            oracle.prefer(goal.model, optimistic=not base)
        cdcl.lower_limit(cost - base - 1)
        if (yield from oracle.solve([], oracle.solver.call_conflicts)) is False:
            goal.raise_bound(cost)
