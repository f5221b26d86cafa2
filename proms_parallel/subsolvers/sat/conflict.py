"""A minimal set of hard clauses that contradict each other: a core, less every clause that it can do without.

Each UNSAT answer shrinks the set to its own core (clause-set refinement; Marques-Silva and Lynce).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...model.formula import FrozenFormula, assemble
from ...model.rows import hard_rows
from ...model.weights import whole_weights
from ...parameters import tuned
from ...presolve.lowering import lower
from ...solvers.native import NativeSolver
from ..protocol import Steps


class ConflictSearch:
    def __init__(self, formula: FrozenFormula, assumptions: Sequence[int] = (), by_name: bool = False) -> None:
        self.assumptions = assumptions
        self.formula, origins, _ = lower(formula)
        self.is_hard = self.formula.is_hard()
        groups, is_hard, firsts = np.arange(len(formula) + 1), formula.is_hard(), dict[str, int]()
        groups[np.append(is_hard & by_name, True)] = -1  # for what always holds, as the lowering has it
        for clause, name in sorted(formula.names.items()) if by_name else ():
            if is_hard[clause]:
                groups[clause] = firsts.setdefault(name, clause)
        self.origins = groups[origins] if formula.rows else groups[:-1]
        self.blamable = np.flatnonzero(is_hard & (groups[:-1] == np.arange(len(formula))))
        self.found: list[int] | None = None  # the smallest set so far; None while there is none

    def run(self) -> Steps[None]:
        """If `found` is still None at the end, the hard clauses can all hold."""
        # Selectors slow a solver, so first see without them whether there is anything to explain.
        if (yield from _decide(self._solver(self.formula), [])):
            return
        untested: list[int] = self.blamable.tolist()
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

    def _with_selectors(self, needed: list[int], untested: list[int]) -> tuple[NativeSolver, dict[int, int]]:
        formula, kept = self.formula, np.array(sorted(needed + untested), np.intp)
        is_switched = self.is_hard & np.isin(self.origins, kept)
        chosen = is_switched | (self.origins < 0) | formula.is_row()
        # What is not to blame gets the switch after the last, which is always on. A row that has gone gets the next.
        switches = np.where(is_switched, kept.searchsorted(self.origins), len(kept) + (self.origins >= 0))[chosen]
        (literals, widths), first = formula.select(chosen), formula.variables + 1
        literals = np.insert(literals, widths.cumsum(), -first - switches)
        switched = assemble(0, [(literals, widths + 1)], np.ones(len(widths), np.bool_), whole_weights(0 * switches))
        if rows := formula.rows:
            coefficients = np.insert(rows.coefficients, rows.starts[1:], rows.lower)
            starts = rows.starts + np.arange(len(rows.starts))
            switched = replace(switched, rows=hard_rows(starts, coefficients, rows.lower))
        solver = self._solver(switched)
        solver.add_clauses(vec[i32]([first + len(kept), 0, -first - len(kept) - 1, 0]))
        selectors = {clause: first + place for place, clause in enumerate(kept.tolist())}
        solver.add_clauses(vec[i32]([number for clause in needed for number in (selectors[clause], 0)]))
        return solver, selectors

    def _solver(self, formula: FrozenFormula) -> NativeSolver:
        solver = NativeSolver(0)
        solver.load_hard(formula)
        solver.add_clauses(vec[i32]([number for literal in self.assumptions for number in (literal, 0)]))
        return solver


def _decide(solver: NativeSolver, assumptions: list[int]) -> Steps[bool]:
    while (outcome := solver.solve(assumptions, tuned.short_call)) is None:
        yield
    yield
    return outcome
