"""The way from a formula as written to a plain one: hard rows, and clauses with whole weights that fit 63 bits.

Where the weights do not fit, they are rounded down. So a bound on the plain formula always holds for the real one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..core.branch.resolution import MAX_TOTAL
from ..model.arrays import fitted
from ..model.flat import closed
from ..model.formula import HARD, MAX_PLAIN_TOTAL, FlatClauses, FrozenFormula, assemble
from ..model.weights import Cost, Weights, as_cost, as_units, power_of_ten
from ..solvers.native import NativeSolver
from .cnf import as_clauses
from .couplings import GROWTH, couplings, is_dense_quadratic
from .lowering import lower

MANY_UNUSED = 1 << 22  # variables after the last that is used, which are not worth carrying along
SAMPLE = 100  # weights, which mostly show that there is no common divisor
WIDEST_CHAIN = 4  # a wider clause of negative weight gets a variable of its own


class Encoding:
    """A plain cost c stands for (offset + unit * c) / 10^places; if rounded, for up to `slack` units more."""

    def __init__(
        self, formula: FrozenFormula, tick: Callable[[], None] = lambda: None, keeps_rows: bool = True
    ) -> None:
        self.formula = formula
        self.offset, self.unit, self.slack = 0, 1, 0
        if formula.variables > formula.highest + MANY_UNUSED:
            formula = replace(formula, variables=formula.highest)
        self.own = formula.variables  # the plain formula's variables up to here are not auxiliary
        formula, _, self.is_loose = lower(_hardened(formula), tick)
        self.lowered = self.plain = formula = formula if keeps_rows else as_clauses(formula, tick)
        self.places = formula.places
        if not formula.exact:
            return
        hard, self._top = formula.select(formula.is_hard()), formula.variables
        self._hard = [hard]
        self._soft: list[tuple[FlatClauses, NDArray[np.int64]]] = []
        self._net = np.zeros(formula.variables + 1, np.int64)  # what the unit clauses make a variable's truth cost
        weights, widths = formula.all_weights(), np.diff(formula.starts)
        self.offset = formula.least_units
        if is_dense_quadratic(formula, widths):
            self._add_couplings(formula, weights, widths)
        else:
            self._add_clauses(formula, weights, widths, tick)
        tick()
        self.plain = self._assemble()

    def _add_clauses(
        self, formula: FrozenFormula, weights: Weights, widths: NDArray[np.int32], tick: Callable[[], None]
    ) -> None:
        positive, negative = weights.digits > 0, weights.digits < 0
        sizes = self._scale(weights, np.where(negative & (widths <= WIDEST_CHAIN), widths, 1), len(self._hard[0][1]))
        tick()
        self._add_units(formula.select(positive & (widths == 1))[0], sizes[positive & (widths == 1)])
        self._soft.append((formula.select(positive & (widths != 1)), sizes[positive & (widths != 1)]))
        for width in np.unique(widths[negative & (widths > 0)]).tolist():
            chosen = negative & (widths == width)
            self._charge_for_holding(formula.select(chosen)[0].reshape(-1, width), sizes[chosen])
            tick()

    def _add_couplings(self, formula: FrozenFormula, weights: Weights, widths: NDArray[np.int32]) -> None:
        negative = weights.digits < 0
        sizes = self._scale(weights, np.where(negative & (widths == 0), np.int32(0), np.int32(GROWTH)), 0)
        constant, self._net, pairs, own = couplings(formula, np.where(negative, -sizes, sizes))
        self.offset += self.unit * (constant + int(sizes @ negative))
        self._soft.append(((pairs, np.full(len(own), 2, np.int32)), own))

    @property
    def is_rounded(self) -> bool:
        return self.slack > 0

    def cost(self, plain_cost: int) -> Cost:
        return as_cost(self.offset + self.unit * plain_cost, self.places)

    def plain_cost(self, cost: Cost) -> int:
        """The highest that an assignment of this cost or less can have."""
        return (as_units(cost, self.places) - self.offset) // self.unit

    def extend(self, values: NDArray[np.bool_], tick: Callable[[], None] = lambda: None) -> NDArray[np.bool_]:
        """With values for the auxiliary variables, which suit the others if those are feasible."""
        values, plain = values[: self.own], self.plain
        if plain.variables == self.own:
            return values
        solver = NativeSolver(0)
        units = np.arange(1, len(values) + 1, dtype=np.int32) * np.where(values, 1, -1).astype(np.int32)
        solver.add_clauses(closed((units, np.ones(len(units), np.int32))))
        solver.load_hard(plain)
        solver.prefer_literals(plain.select(~plain.is_hard() & (np.diff(plain.starts) == 1))[0], True)
        while (outcome := solver.solve([], 1000)) is None:
            tick()
        if not outcome:
            return fitted(values, plain.variables)
        return solver.model(plain.variables).view(np.bool_)[1:]

    def restrict(self, plain_values: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if self.plain is self.formula:
            return plain_values
        return fitted(plain_values[: self.own], self.formula.variables)

    def _scale(self, weights: Weights, copies: NDArray[np.int32], hard: int) -> NDArray[np.int64]:
        """Choose the unit, and give the weights' sizes in it. `copies` says how many plain clauses will carry each."""
        places, divisor = self.places, int(np.gcd.reduce(weights.digits[:SAMPLE], initial=0))
        sizes = Weights(np.abs(weights.digits), weights.places)
        if divisor != 1:
            divisor = int(np.gcd.reduce(sizes.digits, initial=0)) or 1
            np.floor_divide(sizes.digits, divisor, out=sizes.digits)
        sizes.digits[copies == 0] = 0  # an empty clause of negative weight, whose size need not fit
        total = sizes.total(places, copies)
        dropped = 0
        if total > MAX_PLAIN_TOTAL:
            self.slack = int(np.count_nonzero(sizes.digits))
            # Without hard clauses a proof would come from branch and bound, which needs some room.
            while total // power_of_ten(dropped) >= (MAX_PLAIN_TOTAL if hard else MAX_TOTAL):
                dropped += 1
        self.unit = divisor * power_of_ten(dropped)
        return sizes.floors(places - dropped)

    def _charge_for_holding(self, rows: NDArray[np.int32], sizes: NDArray[np.int64]) -> None:
        """A negative weight is paid out in the offset, and taken back when its clause holds."""
        count, width = rows.shape
        if width <= WIDEST_CHAIN:  # the first true literal is charged
            self._add_units(-rows[:, 0], sizes)
            for last in range(1, width):
                link = np.hstack([rows[:, :last], -rows[:, last : last + 1]])
                self._soft.append((_flat(link), sizes))
            return
        fails = np.arange(self._top + 1, self._top + count + 1, dtype=np.int32)
        self._top += count
        self._hard.append(_flat(np.column_stack([rows, fails])))
        self._hard.append(_flat(np.column_stack([-rows.ravel(), -np.repeat(fails, width)])))
        self._soft.append((_flat(fails[:, None]), sizes))

    def _add_units(self, literals: NDArray[np.int32], sizes: NDArray[np.int64]) -> None:
        """Opposite ones cancel, which leaves a graph with nothing but its edges."""
        np.add.at(self._net, np.abs(literals), -np.sign(literals) * sizes)
        self.offset += self.unit * int(sizes[literals > 0].sum())

    def _assemble(self) -> FrozenFormula:
        variables = np.flatnonzero(self._net)
        net = self._net[variables]
        self.offset += self.unit * int(net[net < 0].sum())
        self._soft.append((_flat((-np.sign(net) * variables).astype(np.int32)[:, None]), np.abs(net)))
        hard = sum(len(widths) for _, widths in self._hard)
        weights = np.concatenate([np.zeros(hard, np.int64), *(sizes for _, sizes in self._soft)])
        parts, self._hard, self._soft = self._hard + [clauses for clauses, _ in self._soft], [], []
        weights[:hard] = HARD
        plain = assemble(self._top, parts, weights == HARD, None)
        return replace(plain, weights=weights, rows=self.lowered.rows)  # which still come first


def _hardened(formula: FrozenFormula) -> FrozenFormula:
    """What alone would reach the top cost is hard."""
    if formula.top is None or formula.exact or formula.weights is None or (formula.rows and formula.rows.places.any()):
        return formula
    return replace(formula, weights=np.where(formula.weights >= max(math.ceil(formula.top), 1), HARD, formula.weights))


def _flat(table: NDArray[np.int32]) -> FlatClauses:
    return table.ravel(), np.full(len(table), table.shape[1], np.int32)
