"""Refutation from above: the solver shows that nothing is below the proof's ceiling."""

from __future__ import annotations

import numpy as np

from ..core.sat.counting import Counter
from ..model.arrays import view
from ..model.flat import opened
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.watchdog import require_at_most, watchdog_clauses
from .oracle import LoggedOracle
from .proof import Proof
from .statement import Inequality

MOST_WORK = 10**8  # a watchdog's clauses times its inputs, which a checker reads; beyond it the ceiling is a row


def from_above(proof: Proof, target: int | None) -> Steps[None]:
    oracle, costs, most = LoggedOracle(proof), proof.statement.costs, (proof.below or 0) - 1
    weights = oracle.costs[oracle.costs <= most] if oracle.store.weighted and most >= 0 else oracle.costs[:0]
    has_watchdog = 0 < watchdog_clauses(weights, most) * len(weights) < MOST_WORK
    yield from oracle.load(is_limited=not has_watchdog)
    if has_watchdog:
        require_at_most([(size, Counter([literal])) for literal, size in costs.items()], most, oracle.encoder)
        yield from _justify_bound(oracle)
    yield from oracle.flushing()
    while (yield from oracle.solve([])) and not oracle.has_solution:
        pass


def _justify_bound(oracle: LoggedOracle) -> Steps[None]:
    """Its unit clauses: tares are set at will, and the others follow from the ceiling."""
    proof = oracle.proof
    costs = oracle.proof.statement.costs
    literals, widths = opened(view(oracle.encoder.flat, np.int32))
    units = dict.fromkeys(literals[np.repeat(widths == 1, widths)].tolist())
    outputs = {output for counter in oracle.encoder.grown or () for output in counter.outputs}
    tares = [unit for unit in units if abs(unit) > oracle.named and abs(unit) not in outputs]
    settings = [proof.imply(-tare, Inequality({}, 1)) for tare in tares]
    oracle.proved |= {(tare,): number for tare, number in zip(tares, settings, strict=True)}
    yield from oracle.defining()
    for unit in units.keys() - tares:
        number = proof.ceiling
        if output := oracle.counters.outputs.get(-unit):
            times = min(costs[one] // size for one, size in output.total.terms.items() if one in costs)
            number = proof.sum([(output.forward, times), (number, 1)])
        oracle.proved[unit,] = proof.clause([unit], [*settings, number])
