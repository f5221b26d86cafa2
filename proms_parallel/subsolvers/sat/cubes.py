"""One hard SAT call on many workers: they trade clauses, and halve a cube whenever there are more workers than cubes.

A cube is only assumed, so all that a solver learns holds in every cube. A worker without a cube of its own helps in
another's. So nobody waits, and a worker that dies holds up no one.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.rng import Random
from ...exchange.facts import Cube, CubeDone, CubeLeased, CubeSplit
from ...model.flat import signed
from ...solvers.native import Native
from ..branch.ledger import Ledger
from ..protocol import Context, Steps
from .oracle import Oracle
from .trade import Trade

PIECE = 200  # conflicts, between two looks at the ledger
SPLIT_AFTER = 1000  # conflicts in one cube
CANDIDATES = 20
ROOM = 0.1  # of its log, below which it takes the whole question on by itself


def conquer(trade: Trade, oracle: Oracle[Native], context: Context, tree: int, below: int) -> Steps[None]:
    """The oracle's clauses hold for the solutions cheaper than `below`. It ends with such a one, or with that bound."""
    exchange, solver, book = trade.exchange, oracle.solver, Ledger(tree)
    name, rng, usage = context.seed & 0x7FFFFFFF, Random(context.seed), np.zeros(len(solver.activities()))
    cube: Cube | None = None
    book.read(exchange.facts, 0.0)
    while not book.complete:
        if exchange.room < ROOM:
            cube = ()
        elif cube not in book.open or (book.holder(cube) != name and _free(book)):
            if cube is None and book.heard_at:
                solver.vary()
            cubes = [one for one in book.open if book.holder(one) == name] or _free(book) or list(book.open)
            cube, began = cubes[rng.below(len(cubes))], oracle.conflicts
            exchange.post(CubeLeased(name, -1 if book.holder(cube) else 0, cube, tree))
        assert cube is not None
        trade.fix_by_prices()
        trade.swap_learned(below, is_refuting=True)
        literals = signed(np.array(cube, np.int32)).tolist()
        outcome = yield from oracle.solve(literals, PIECE)
        if outcome:
            return
        if outcome is False:
            if not (core := oracle.core()):
                break
            oracle.add_proved([-literal for literal in core])
            exchange.post(CubeDone(name, 0, below, cube, tree))
        elif len(book.open) < len(book.heard_at) and book.holder(cube) == name and exchange.room > ROOM:
            activity = solver.activities()[: len(usage)]
            usage += activity / (activity.max() or 1.0)
            if oracle.conflicts > began + SPLIT_AFTER and (variable := _splitting(solver, literals, usage)):
                exchange.post(CubeSplit(name, 0, None, cube, (*cube, 2 * variable), tree))
                usage /= 2
        book.read(exchange.facts, 0.0)
    exchange.raise_bound(below)


def _free(book: Ledger) -> list[Cube]:
    return [cube for cube in book.open if book.holder(cube) is None]


def _splitting(solver: Native, literals: list[int], usage: NDArray[np.float64]) -> int:
    """Of the variables that were most in conflicts, the one whose two values both imply most; or 0."""

    def assigned(more: list[int]) -> int:
        return int(solver.truths().sum()) if solver.assume(literals + more) else 0

    before, truths = assigned([]), solver.truths()
    scores = usage * (truths[0 : 2 * len(usage) : 2] == truths[1 : 2 * len(usage) : 2])
    candidates = [variable for variable in np.argsort(-scores)[:CANDIDATES].tolist() if variable and scores[variable]]
    gains = {one: max(assigned([one]) - before, 0) * max(assigned([-one]) - before, 0) for one in candidates}
    return max(gains, key=lambda one: scores[one] * gains[one] ** 0.25, default=0)
