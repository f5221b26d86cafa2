"""A formula as written inside a SAT solver, which follows its edits. Nothing is presolved, so nothing goes stale.

The first hard clauses are there for good. Later ones hold while the guard is assumed, so that they can be taken out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import fitted
from ...model.changes import Change
from ...model.editing import Addition, edited
from ...model.flat import closed
from ...model.formula import HARD, FrozenFormula, from_clauses
from ...model.weights import Cost, as_units, power_of_ten
from ...parameters import Limit
from ...presolve.lowering import lower
from ...prices import MODEL_VALUE, ROUND, SOFT_CLAUSE, STEP
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..protocol import Steps
from .oracle import MeteredSolver

PAUSE_EVERY: Limit = 1024  # clauses


class Repricing(NamedTuple):
    """In units of the formula's last decimal place."""

    constant: int
    weights: dict[int, int]  # what each literal costs more if it is false


class CallResult:
    """Of one call. Its costs are in units of the formula's last decimal place."""

    def __init__(self, ceiling: int | None = None, tightens: bool = False) -> None:
        """Dearer solutions than the ceiling are ruled out for good. If it `tightens`, it follows the best model."""
        self.cost, self._tightens = ceiling, tightens
        self.best: tuple[int, NDArray[np.bool_]] | None = None  # a model, after the most that it can cost
        self.known = ceiling  # the cost of a solution from elsewhere, at which the bound ends the call
        self.bound: int | None = None
        self.is_refuted = False
        self._taken: object = None

    @property
    def settled(self) -> bool:
        return self.is_refuted or (self.bound is not None and self.known is not None and self.known <= self.bound)

    def offer(self, cost: int, values: NDArray[np.bool_]) -> None:
        self.best, self.known = (cost, values), cost if self.known is None else min(self.known, cost)
        self.cost = self.known if self._tightens else self.cost

    def take_news(self) -> NDArray[np.bool_] | None:
        """The best model, once. Most are passed over, as checking one takes longer than finding it."""
        is_new, self._taken = self.best is not self._taken, self.best
        return self.best[1] if self.best and is_new else None

    def raise_bound(self, bound: int) -> None:
        self.bound = bound if self.bound is None else max(self.bound, bound)

    def refute(self) -> None:
        self.is_refuted = True


class IncrementalOracle(MeteredSolver[NativeSolver]):
    """Every call is made under its conditions, which its cores leave out."""

    goal: CallResult

    def __init__(self, formula: FrozenFormula, seed: int, meter: Meter) -> None:
        super().__init__(CallResult(), NativeSolver(seed), meter, formula.variables)
        self.formula, self.places = formula, formula.places
        self.conditions: list[int] = []
        self.needed: set[int] = set()  # the conditions that the cores have rested on, since this was last cleared
        self.proved: set[frozenset[int]] = set()
        self._variables = np.arange(1, formula.variables + 1)  # the solver's, for those of the formula
        self._unmoved = formula.variables
        self._selectors: dict[int, int] = {}  # by clause: a literal that implies it
        self._deniers: dict[int, int] = {}  # and one that rules it out
        self._row_terms: dict[int, list[tuple[int, Cost]]] = {}  # literals, and the share of the weight each saves
        self._guarded: set[int] = set()
        self.guard = 0
        self.set_prices(Repricing(0, {}))

    def load(self) -> Steps[Repricing]:
        formula, is_hard = self.formula, self.formula.is_hard()
        if formula.rows:
            only_hard = replace(formula, weights=np.where(is_hard, HARD, 0), exact=None)
            self.solver.load_hard(lowered := lower(only_hard).formula)
            self.encoder.top = lowered.variables
        else:
            self.solver.add_clauses(closed(formula.select(is_hard)))
        self.account()
        yield
        soft = np.flatnonzero(~is_hard).tolist()
        return (yield from self.follow(formula, (Change(one, 0, formula.weight(one)) for one in soft)))

    @staticmethod
    def can_hold(formula: FrozenFormula) -> bool:
        return formula.top is None and not (formula.rows and formula.rows.coefficients.dtype == object)

    def can_follow(self, formula: FrozenFormula, changes: Sequence[Change]) -> bool:
        is_loosened = any(before is None and clause not in self._guarded for clause, before, _ in changes)
        return not is_loosened and formula.places <= self.places

    def follow(self, formula: FrozenFormula, changes: Iterable[Change]) -> Steps[Repricing]:
        self.formula, changes = formula, list(changes)
        if added := formula.variables - len(self._variables):
            self._variables = np.append(self._variables, [self.encoder.new_variable() for _ in range(added)])
        if formula.rows:
            is_row = formula.is_row()
            if rows := [clause for clause, _, _ in changes if is_row[clause] and clause not in self._row_terms]:
                self._add_rows(rows)
        if freed := {clause for clause, before, _ in changes if before is None}:
            self.encoder.add([-self.guard])
            kept, self._guarded, self.guard = self._guarded - freed, set(), 0
            for clause in sorted(kept):
                self._demand(clause)
        constant, weights = 0, defaultdict[int, int](int)
        for count, (clause, before, after) in enumerate(changes, 1):
            self.meter.effort += 2 * STEP
            if not count % PAUSE_EVERY:
                yield
            if after is None:
                self._demand(clause)
            for weight, sign in ((before, -1), (after, 1)):
                if weight:
                    units = as_units(weight, self.places)
                    constant += sign * min(units, 0)
                    for literal, size in self._prices(clause, units):
                        weights[literal] += sign * size
        if weights or constant:
            charges = self._charges | {one: self._charges.get(one, 0) + size for one, size in weights.items()}
            self.set_prices(Repricing(self._constant + constant, charges))
        return Repricing(constant, weights)

    def set_prices(self, prices: Repricing) -> None:
        """By which a model is costed."""
        self._constant, self._charges = prices
        literals, sizes = np.fromiter(self._charges, np.intp), list(self._charges.values())
        self._charged = np.abs(literals), literals < 0, np.array(sizes, np.int64 if sum(sizes) < 2**63 else object)

    def literals(self, given: Sequence[int]) -> list[int]:
        unmoved, variables = self._unmoved, self._variables
        if unmoved == len(variables):
            return list(given)
        return [one if abs(one) <= unmoved else int(variables[abs(one) - 1]) * (one // abs(one)) for one in given]

    def lean_to(self, values: NDArray[np.bool_]) -> None:
        literals = np.where(fitted(values, len(self._variables)), self._variables, -self._variables)
        self.solver.prefer_literals(literals.astype(np.int32), False)

    def solve(self, assumptions: list[int], conflicts: int | None = None) -> Steps[bool | None]:
        return super().solve(self.conditions + assumptions if self.conditions else assumptions, conflicts)

    def refutes(self, assumptions: list[int], conflicts: int) -> Steps[bool]:
        return super().refutes(self.conditions + assumptions, conflicts)

    def core(self) -> list[int]:
        core, conditions = super().core(), set(self.conditions)
        self.needed.update(conditions.intersection(core))
        return [literal for literal in core if literal not in conditions] if conditions else core

    def add_proved(self, clause: list[int]) -> None:
        clause = [*clause, *(-condition for condition in self.needed)]
        if (key := frozenset(clause)) not in self.proved:  # a later call may find the same core again
            self.proved.add(key)
            self.encoder.add(clause)

    def offer_model(self) -> None:
        goal, (variables, failing, sizes) = self.goal, self._charged
        model = self.solver.model(self.encoder.top).view(np.bool_)
        cost = self._constant + int(sizes.dot(model.take(variables) == failing))
        self.meter.effort += MODEL_VALUE * len(model) + SOFT_CLAUSE * len(sizes)
        if goal.best is None or cost < goal.best[0]:
            goal.offer(cost, model.take(self._variables))

    def _demand(self, clause: int) -> None:
        self.guard = self.guard or self.encoder.new_variable()
        self._guarded.add(clause)
        terms = self._row_terms.get(clause)
        for literals in [self.literals(self.formula.clause(clause))] if terms is None else [[one] for one, _ in terms]:
            self.encoder.add([*literals, -self.guard])

    def _prices(self, clause: int, units: int) -> list[tuple[int, int]]:
        """A negative weight is paid out at once, and charged again unless its clause is ruled out."""
        if clause in self._row_terms:
            return [
                (literal, as_units(share, self.places) * units // power_of_ten(self.places))
                for literal, share in self._row_terms[clause]
            ]
        known = self._selectors if units > 0 else self._deniers
        if clause not in known:
            literals = self.literals(self.formula.clause(clause))
            known[clause] = self._implying([literals] if units > 0 else [[-one] for one in literals])
        return [(known[clause], abs(units))]

    def _implying(self, clauses: list[list[int]]) -> int:
        if len(clauses) == 1 == len(clauses[0]):
            return clauses[0][0]
        selector = self.encoder.new_variable()
        for literals in clauses:
            self.encoder.add([*literals, -selector])
        return selector

    def _add_rows(self, numbers: list[int]) -> None:
        """Each as if it were soft, so that what is added only defines new variables."""
        formula = self.formula
        soft = [Addition(self.literals(formula.clause(one)), (1, 0), formula.row(one)) for one in numbers]
        lowered, origins, _ = lower(edited(from_clauses(), self.encoder.top, soft, {}))
        self.encoder.top = lowered.variables
        self._row_terms |= {number: [] for number in numbers}
        for clause in np.flatnonzero(~lowered.is_row()).tolist():
            if (share := lowered.weight(clause)) is None:
                self.encoder.add(lowered.clause(clause))
            else:
                self._row_terms[numbers[origins[clause]]].append((self._implying([lowered.clause(clause)]), share))
        self.solver.add_rows(lowered)
        self.meter.effort += 10 * ROUND + 5 * STEP * len(numbers)
