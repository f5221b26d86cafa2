"""A minimal set of hard clauses that contradict each other: a core, less every clause that it can do without.

Each UNSAT answer shrinks the set to its own core (clause-set refinement; Marques-Silva and Lynce).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...model.formula import FlatClauses, FrozenFormula
from ...presolve.cardinality import hard_clauses
from ...presolve.encoding import closed
from ..protocol import Steps
from .solvers import Native


class ConflictSearch:
    def __init__(self, formula: FrozenFormula, assumptions: Sequence[int] = ()) -> None:
        self.assumptions = assumptions
        (self.literals, self.widths), self.origins, self.top = hard_clauses(formula)
        self.found: list[int] | None = None  # the smallest set so far; None while there is none

    def run(self) -> Steps[None]:
        """If `found` is still None at the end, the hard clauses can all hold."""
        # Selectors slow a solver, so first see without them whether there is anything to explain.
        if (yield from _decide(self._solver((self.literals, self.widths)), [])):
            return
        untested: list[int] = np.unique(self.origins).tolist()
        needed: list[int] = []
        self.found, loaded = list(untested), 0
        while untested:
            if not loaded or 2 * (len(needed) + len(untested)) < loaded:  # so that calls do not pay for what has gone
                solver, selectors = self._with_selectors(needed, untested)
                is_first, loaded = not loaded, len(needed) + len(untested)
            tried = None if is_first else untested.pop()
            is_first = False
            if (yield from _decide(solver, [selectors[clause] for clause in untested])):
                assert tried is not None
                needed.append(tried)
                solver.add_clauses(vec[i32]([selectors[tried], 0]))
            else:
                core = set(solver.core())
                untested = [clause for clause in untested if selectors[clause] in core]
                self.found = sorted(needed + untested)

    def _with_selectors(self, needed: list[int], untested: list[int]) -> tuple[Native, dict[int, int]]:
        kept = np.array(sorted(needed + untested))
        chosen = np.isin(self.origins, kept)
        widths = self.widths[chosen]
        switches = self.top + 1 + kept.searchsorted(self.origins[chosen])
        literals = np.insert(self.literals[np.repeat(chosen, self.widths)], widths.cumsum(), -switches)
        solver = self._solver((literals, widths + 1))
        selectors = {clause: self.top + 1 + place for place, clause in enumerate(kept.tolist())}
        solver.add_clauses(vec[i32]([number for clause in needed for number in (selectors[clause], 0)]))
        return solver, selectors

    def _solver(self, clauses: FlatClauses) -> Native:
        solver = Native(0)
        solver.add_clauses(closed(clauses))
        solver.add_clauses(vec[i32]([number for literal in self.assumptions for number in (literal, 0)]))
        return solver


def _decide(solver: Native, assumptions: list[int]) -> Steps[bool]:
    while (outcome := solver.solve(assumptions, 1000)) is None:
        yield
    yield
    return outcome
