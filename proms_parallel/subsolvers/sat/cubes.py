"""One hard SAT call on many workers: they share clauses, and halve a cube whenever there are more workers than cubes.

A cube is only assumed, so all that a solver learns holds in every cube. A worker without a cube of its own helps in
another's. So nobody waits, and a worker that dies holds up no one.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...model.flat import signed
from ...parameters import tuned
from ...solvers.native import NativeSolver
from ..branch.leasing import CubeLessee
from ..protocol import Context, Steps
from .oracle import Oracle
from .sharing import ClauseSharing


def conquer(
    sharing: ClauseSharing, oracle: Oracle[NativeSolver], context: Context, tree: int, below: int
) -> Steps[None]:
    """The oracle's clauses hold for the solutions cheaper than `below`. It ends with such a one, or with that bound."""
    solver, lessee = oracle.solver, CubeLessee(context, tree)
    usage, began = np.zeros(len(solver.activities())), 0
    lessee.read()
    if lessee.ledger.heard_at:
        solver.vary()
    while not lessee.ledger.complete:
        if lessee.cube is None and lessee.take() is not None:
            began = oracle.conflicts
        cube = lessee.cube if lessee.cube is not None else lessee.any_open() if lessee.has_room else ()
        sharing.fix_by_prices()
        sharing.swap_learned(below, is_refuting=True)
        literals = signed(np.array(cube, np.int32)).tolist()
        if outcome := (yield from oracle.solve(literals, tuned.short_call // 2 + 1)):
            return
        if outcome is False:
            if not (core := oracle.core()):
                break
            oracle.add_proved([-literal for literal in core])
            lessee.close(0, below, cube)
        elif lessee.cube is not None and lessee.is_short_of_cubes:
            activity = solver.activities()[: len(usage)]
            usage += activity / (activity.max() or 1.0)
            if oracle.conflicts > began + 2 * tuned.short_call and (variable := _splitting(solver, literals, usage)):
                lessee.split(0, None, (*cube, 2 * variable))
                usage, began = usage / 2, oracle.conflicts
        lessee.read()
    sharing.exchange.raise_bound(below)


def _splitting(solver: NativeSolver, literals: list[int], usage: NDArray[np.float64]) -> int:
    """Of the variables that were most in conflicts, the one whose two values both imply most; or 0."""

    def assigned(more: list[int]) -> int:
        return int(solver.truths().sum()) if solver.assume(literals + more) else 0

    before, truths = assigned([]), solver.truths()
    scores = usage * (truths[0 : 2 * len(usage) : 2] == truths[1 : 2 * len(usage) : 2])
    candidates = [
        variable for variable in np.argsort(-scores)[: tuned.strong_branching].tolist() if variable and scores[variable]
    ]
    gains = {one: max(assigned([one]) - before, 0) * max(assigned([-one]) - before, 0) for one in candidates}
    return max(gains, key=lambda one: scores[one] ** 2 * gains[one] ** 0.5, default=0)
