"""A formula as written inside a SAT solver, which follows its edits. Nothing is presolved, so nothing goes stale.

The first hard clauses are there for good. Later ones hold while the guard is assumed, so that they can be taken out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import fitted
from ...model.changes import Change
from ...model.editing import Addition, edited
from ...model.flat import closed
from ...model.formula import FrozenFormula, from_clauses
from ...model.weights import Cost, as_cost, as_units
from ...presolve.lowering import lower
from ...prices import MODEL_VALUE, ROUND, SOFT_CLAUSE, STEP
from ...solvers.native import Native
from ..clock import Meter
from ..protocol import Steps
from .objective import Objective
from .oracle import BareOracle


class Repricing(NamedTuple):
    """In units of the formula's last decimal place."""

    constant: int
    weights: dict[int, int]  # what each literal costs more if it is false


class Listener(Protocol):
    """Hears of solutions and bounds, in the terms of the formula as written."""

    @property
    def settled(self) -> bool: ...

    def offer(self, values: NDArray[np.bool_]) -> None: ...

    def raise_bound(self, bound: Cost) -> None: ...


class Deaf:
    settled = False

    def offer(self, values: NDArray[np.bool_]) -> None: ...

    def raise_bound(self, bound: Cost) -> None: ...


class MirrorGoal:
    """Its costs are in units of a decimal place. With a cost, the search looks only for cheaper solutions."""

    def __init__(self, listener: Listener, places: int, cost: int | None = None) -> None:
        self.listener, self.places, self.cost, self.is_refuted = listener, places, cost, False
        self.found: tuple[int, NDArray[np.bool_]] | None = None  # the best model, and the most that it can cost
        self._bound: int | None = None
        self._offered: int | None = None

    @property
    def settled(self) -> bool:
        if self.found and self._bound is not None and self.found[0] <= self._bound:
            self.offer_best()
        is_closed = self.cost is not None and self._bound is not None and self.cost <= self._bound
        return self.is_refuted or is_closed or self.listener.settled

    def offer_best(self) -> None:
        """Checking a model against the formula takes longer than finding it, so that waits for the best."""
        if self.found and self.found[0] != self._offered:
            self._offered = self.found[0]
            self.listener.offer(self.found[1])

    def raise_bound(self, bound: int) -> None:
        self._bound = bound
        self.listener.raise_bound(as_cost(bound, self.places))

    def refute(self) -> None:
        self.is_refuted = True


class Mirror(BareOracle[Native]):
    """Every call is made under its conditions, which its cores leave out."""

    goal: MirrorGoal

    def __init__(self, formula: FrozenFormula, goal: MirrorGoal, seed: int, meter: Meter | None = None) -> None:
        """It starts with the hard clauses. `first_changes` are still to be followed."""
        super().__init__(goal, Native(seed), meter or Meter(), formula.variables)
        self.formula, self.places = formula, formula.places
        self.conditions: list[int] = []
        self.needed: set[int] = set()  # the conditions that the cores have rested on, since this was last cleared
        self.proved: set[frozenset[int]] = set()
        self._variables = np.arange(1, formula.variables + 1)  # the solver's, for those of the formula
        self._unmoved = formula.variables
        self._selectors: dict[int, int] = {}  # by clause: a literal that implies it
        self._deniers: dict[int, int] = {}  # and one that rules it out
        self._row_terms: dict[int, list[tuple[int, Cost]]] = {}  # literals, and the share of the weight each saves
        self._constant, self._charges = 0, defaultdict[int, int](int)  # all repricings so far
        self._guarded: set[int] = set()
        self.guard = 0
        is_plain = formula.is_hard() & ~formula.is_row()
        self.solver.add_clauses(closed(formula.select(is_plain)))
        self.first_changes = [Change(one, 0, formula.weight(one)) for one in np.flatnonzero(~is_plain).tolist()]

    @staticmethod
    def can_hold(formula: FrozenFormula) -> bool:
        return formula.top is None and not (formula.rows and formula.rows.coefficients.dtype == object)

    def can_follow(self, formula: FrozenFormula, changes: Sequence[Change]) -> bool:
        is_loosened = any(before is None and clause not in self._guarded for clause, before, _ in changes)
        return not is_loosened and formula.places <= self.places

    def follow(
        self, formula: FrozenFormula, changes: Sequence[Change], tick: Callable[[], None] = lambda: None
    ) -> Repricing:
        is_first, self.formula = changes is self.first_changes, formula
        if added := formula.variables - len(self._variables):
            self._variables = np.append(self._variables, [self.encoder.new_variable() for _ in range(added)])
        if formula.rows:
            numbers = formula.rows.numbers[len(self._row_terms) :].tolist()
            if numbers:
                self._add_rows(numbers)
        if freed := {clause for clause, before, _ in changes if before is None}:
            self.encoder.add([-self.guard])
            kept, self._guarded, self.guard = self._guarded - freed, set(), 0
            for clause in sorted(kept):
                self._demand(clause, is_for_good=False)
        constant, weights = 0, defaultdict[int, int](int)
        for count, (clause, before, after) in enumerate(changes, 1):
            if not count % (1 << 15):
                tick()
            if after is None:
                self._demand(clause, is_first)
            for weight, sign in ((before, -1), (after, 1)):
                if weight:
                    units = as_units(weight, self.places)
                    constant += sign * min(units, 0)
                    for literal, size in self._prices(clause, units):
                        weights[literal] += sign * size
        self.meter.effort += 2 * STEP * len(changes)
        self._constant += constant
        for literal, size in weights.items():
            self._charges[literal] += size
        if weights or is_first:
            literals, sizes = np.fromiter(self._charges, np.intp), list(self._charges.values())
            self._charged = np.abs(literals), literals < 0, np.array(sizes, np.int64 if sum(sizes) < 2**63 else object)
        return Repricing(constant, weights)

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
        if goal.found is None or cost < goal.found[0]:
            goal.found, goal.cost = (
                (cost, model.take(self._variables)),
                None if goal.cost is None else min(goal.cost, cost),
            )

    def _demand(self, clause: int, is_for_good: bool) -> None:
        if not is_for_good:
            self.guard = self.guard or self.encoder.new_variable()
            self._guarded.add(clause)
        terms = self._row_terms.get(clause)
        for literals in [self.literals(self.formula.clause(clause))] if terms is None else [[one] for one, _ in terms]:
            self.encoder.add(literals if is_for_good else [*literals, -self.guard])

    def _prices(self, clause: int, units: int) -> list[tuple[int, int]]:
        """A negative weight is paid out at once, and charged again unless its clause is ruled out."""
        if clause in self._row_terms:
            return [
                (literal, as_units(share, self.places) * units // 10**self.places)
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


def mirrored(
    formula: FrozenFormula, goal: MirrorGoal, meter: Meter, tick: Callable[[], None] = lambda: None
) -> tuple[Mirror, Objective]:
    """For one search, which follows no edits."""
    oracle = Mirror(formula, goal, 0, meter)
    oracle.places, objective = goal.places, Objective({}, oracle.encoder)
    objective.reprice(*oracle.follow(formula, oracle.first_changes, tick))
    return oracle, objective
