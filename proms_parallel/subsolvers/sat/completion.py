"""Completes a partial start, and mends one that breaks hard clauses.

Its literals are assumed in turn, and each that cannot hold beside the earlier ones is given up. Then a short core
search chooses the rest, as the first values that a SAT solver finds for them may be dear.
"""

from __future__ import annotations

import numpy as np

from ..protocol import Steps
from .mirror import Mirror
from .objective import Objective
from .oll import CoreSearch, Style


def complete(oracle: Mirror, objective: Objective, literals: list[int], effort: float) -> Steps[None]:
    """Its models go to the oracle's goal. `effort` is for the core search."""
    oracle.solver.prefer_literals(np.array([*objective.weights, *literals], np.int32), False)
    outcome = yield from oracle.solve(literals)
    while not outcome and (outcome is None or oracle.core()):
        outcome = oracle.solve_on(oracle.solver.call_conflicts)
        yield
    if oracle.goal.found:
        values = oracle.goal.found[1].tolist()
        for literal in literals:
            if values[abs(literal) - 1] == (literal > 0):
                oracle.encoder.add([literal])
        yield from CoreSearch(oracle, objective, Style(trial_conflicts=0, probe_effort=0.0)).run(effort)
