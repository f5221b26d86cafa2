"""From rows as they were written to rows as they are searched: hard, linear, one-sided, and within 64 bits.

A product becomes a variable. A soft row gets a selector, or a counter for its missing units, unless it is a clause.
A row of huge numbers is added up digit by digit, with carries. The cheapest way to fill in the new variables costs
what the formula as written does.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import ANY_TOTAL, MAX_VARIABLES, FlatClauses, FrozenFormula, assemble
from ..model.rows import OUTSIDE, PER_UNIT, ROOMY, LinearRows, hard_rows, sums
from ..model.weights import Weights, from_pairs, joined, whole_weights

UNARY_UP_TO = 4  # missing units that get a variable each; more are counted in binary
LARGEST_TOTAL = 4 * int(ROOMY)

WeightedLiterals: TypeAlias = list[tuple[int, int]]  # literals with their coefficients


class Lowered(NamedTuple):
    formula: FrozenFormula  # its rows come first, then the hard clauses
    origins: NDArray[np.intp]  # for each clause and row, the one that it stands for, or -1 if it defines a product
    is_loose: bool = False  # whether its new variables can make a model cost more than it does as written


class _Sides(NamedTuple):
    """Inequalities: in each, the coefficients of the true literals must reach the degree."""

    origins: NDArray[np.intp]
    degrees: NDArray[Any]
    owners: NDArray[np.intp]  # of the terms, rising
    literals: NDArray[np.int32]
    coefficients: NDArray[Any]

    @property
    def starts(self) -> NDArray[np.intp]:
        return self.owners.searchsorted(np.arange(len(self.degrees) + 1))

    def take(self, chosen: NDArray[np.bool_]) -> _Sides:
        kept = chosen[self.owners]
        owners = (chosen.cumsum() - 1)[self.owners[kept]]
        return _Sides(self.origins[chosen], self.degrees[chosen], owners, self.literals[kept], self.coefficients[kept])

    def with_terms(self, owners: Any, literals: Any, coefficients: Any) -> _Sides:
        if not len(owners):
            return self
        order = np.argsort(all_owners := np.concatenate([self.owners, owners]), kind="stable")
        all_literals = np.concatenate([self.literals, literals], dtype=np.int32)
        all_coefficients = np.concatenate([self.coefficients, np.asarray(coefficients, self.coefficients.dtype)])
        return _Sides(self.origins, self.degrees, all_owners[order], all_literals[order], all_coefficients[order])

    def joined(self, other: _Sides) -> _Sides:
        later = other._replace(owners=other.owners + len(self.degrees))
        return _Sides._make(np.concatenate([self[field], later[field]]) for field in range(len(self)))


def lower(formula: FrozenFormula, tick: Callable[[], None] = lambda: None) -> Lowered:
    return _Lowering(formula, formula.rows, tick).result() if formula.rows else Lowered(formula, np.empty(0, np.intp))


class _Lowering:
    def __init__(self, formula: FrozenFormula, rows: LinearRows, tick: Callable[[], None]) -> None:
        self.formula, self.rows, self.tick = formula, rows, tick
        self.top = formula.variables
        self.is_hard, self.weights = formula.is_hard(), formula.all_weights()
        self.definitions: list[list[int]] = []
        self.soft: list[tuple[FlatClauses, Weights, NDArray[np.intp]]] = []
        self.is_loose = False

    def new_variables(self, count: int) -> NDArray[np.int32]:
        if self.top + count > MAX_VARIABLES:
            raise InputError(f"the rows need more than the limit of {MAX_VARIABLES:,} variables")
        self.top += count
        return np.arange(self.top - count + 1, self.top + 1, dtype=np.int32)

    def result(self) -> Lowered:
        formula, is_clause = self.formula, ~self.formula.is_row()
        sides = self.sides()
        for step in (self.priced_by_unit, self.priced, self.fitted):
            self.tick()
            sides = step(sides)
        starts, hard, soft = sides.starts, is_clause & self.is_hard, is_clause & ~self.is_hard
        defined = np.fromiter(chain.from_iterable(self.definitions), np.int32)
        parts = [(sides.literals, np.diff(starts)), (defined, np.array(list(map(len, self.definitions)), np.intp))]
        parts += [formula.select(hard), formula.select(soft), *(clauses for clauses, _, _ in self.soft)]
        origins = [sides.origins, np.full(len(self.definitions), -1), np.flatnonzero(hard)]
        count = sum(map(len, origins))
        priced = [self.weights.take(soft), *(weights for _, weights, _ in self.soft)]
        weights = joined(whole_weights(np.zeros(count, np.int64)), *priced)
        whole = assemble(self.top, parts, np.arange(len(weights.digits)) < count, weights, ANY_TOTAL)
        rows = hard_rows(starts, sides.coefficients.astype(np.int64), sides.degrees.astype(np.int64))
        return Lowered(
            FrozenFormula(whole.variables, whole.literals, whole.starts, whole.weights, whole.exact, rows),
            np.concatenate([*origins, np.flatnonzero(soft), *(origins for _, _, origins in self.soft)]),
            self.is_loose,
        )

    def linear_literals(self) -> NDArray[np.int32]:
        """With a variable in place of each product's first factor. The other factors have no coefficient."""
        literals, is_factor = self.formula.row_literals, self.rows.is_factor
        if not is_factor.any():
            return literals
        edges, linear, products = np.flatnonzero(np.diff(is_factor, append=False)), literals.copy(), {}
        for count, (first, last) in enumerate(edges.reshape(-1, 2).tolist()):
            factors = tuple(sorted(set(literals[first : last + 1].tolist())))
            if factors not in products:
                product = products[factors] = int(self.new_variables(1)[0])
                self.definitions += [[product, *(-one for one in factors)], *([-product, one] for one in factors)]
            linear[first] = products[factors]
            if not count % 4096:
                self.tick()
        return linear

    def sides(self) -> _Sides:
        rows, literals = self.rows, self.linear_literals()
        owners, is_term = np.repeat(np.arange(len(rows.numbers)), np.diff(rows.starts)), rows.coefficients != 0
        counts = self.is_hard[rows.numbers] | (self.weights.digits[rows.numbers] != 0)
        is_outside = rows.kinds == OUTSIDE
        choosers = np.zeros(len(rows.numbers), np.int32)  # true if a row stays above its bounds, and false if below
        choosers[is_outside] = self.new_variables(int(is_outside.sum()))
        # A row whose bounds cross is always broken, and must not be paid for on both sides.
        is_crossed = (rows.lower > rows.upper) & (rows.kinds != PER_UNIT)
        halves = []
        for sign, within, outside in ((1, rows.lower, rows.upper + 1), (-1, -rows.upper, 1 - rows.lower)):
            self.tick()
            coefficients = sign * rows.coefficients
            degrees = np.where(is_outside, outside, within) - sums(np.minimum(coefficients, 0), rows.starts)
            degrees[is_crossed], kept = int(sign > 0), is_term & ~is_crossed[owners]
            signed = np.where(coefficients < 0, -literals, literals)
            half = _Sides(np.arange(len(degrees)), degrees, owners[kept], signed[kept], np.abs(coefficients[kept]))
            self.tick()
            half = half.take(counts & (degrees > 0))
            chosen = np.flatnonzero(is_outside[half.origins])
            half = half.with_terms(chosen, -sign * choosers[half.origins[chosen]], half.degrees[chosen])
            if rows.conditions.any():  # one that fails is enough to reach the degree
                places = np.flatnonzero(rows.is_condition() & (counts & (degrees > 0))[owners])
                chosen = half.origins.searchsorted(owners[places])
                half = half.with_terms(chosen, -literals[places], half.degrees[chosen])
            halves.append(half)
        self.is_loose = bool((is_outside & ~self.is_hard[rows.numbers]).any())
        both = halves[0].joined(halves[1])
        return both._replace(origins=rows.numbers[both.origins])

    def priced_by_unit(self, sides: _Sides) -> _Sides:
        """Each side of such a row becomes hard, with paid variables that make up for what is missing."""
        at = self.rows.numbers.searchsorted(sides.origins)
        self.is_paid = (self.rows.kinds[at] == PER_UNIT) & ~self.is_hard[sides.origins]
        owners, sizes, prices = [], [], []
        for side in np.flatnonzero(self.is_paid).tolist():
            degree, origin = int(sides.degrees[side]), sides.origins[side]
            steps = [1] * degree if degree <= UNARY_UP_TO else [1 << bit for bit in range(degree.bit_length())][::-1]
            digits, places = int(self.weights.digits[origin]), self.weights.places[origin] + self.rows.places[at[side]]
            owners += [side] * len(steps)
            sizes += steps
            prices += [(digits * step, int(places)) for step in steps]
        missing = self.new_variables(len(owners))
        self.charge(-missing, from_pairs(prices), sides.origins[np.array(owners, np.intp)])
        return sides.with_terms(owners, missing, sizes)

    def priced(self, sides: _Sides) -> _Sides:
        """The two sides of a row cannot both be broken, so each is soft on its own."""
        is_soft = ~self.is_hard[sides.origins] & ~self.is_paid
        is_clause = is_soft & (sums(sides.coefficients < sides.degrees[sides.owners], sides.starts) == 0)
        clauses = sides.take(is_clause)
        flat = clauses.literals, np.diff(clauses.starts)
        self.soft.append((flat, self.weights.take(clauses.origins), clauses.origins))
        sides, chosen = sides.take(~is_clause), np.flatnonzero(is_soft[~is_clause])
        selectors = self.new_variables(len(chosen))
        self.charge(selectors, self.weights.take(sides.origins[chosen]), sides.origins[chosen])
        return sides.with_terms(chosen, -selectors, sides.degrees[chosen])

    def charge(self, wanted: NDArray[np.int32], weights: Weights, origins: NDArray[np.intp]) -> None:
        self.soft.append(((wanted, np.ones(len(wanted), np.intp)), weights, origins))
        self.is_loose = self.is_loose or bool(len(wanted))

    def fitted(self, sides: _Sides) -> _Sides:
        starts = sides.starts
        is_huge = np.maximum(sums(sides.coefficients, starts), sides.degrees) >= LARGEST_TOTAL
        pieces: list[tuple[int, int, WeightedLiterals]] = []
        for side in np.flatnonzero(is_huge).tolist():
            own = slice(starts[side], starts[side + 1])
            terms = list(zip(sides.literals[own].tolist(), sides.coefficients[own].tolist(), strict=True))
            pieces += [(sides.origins[side], *piece) for piece in self.by_digits(int(sides.degrees[side]), terms)]
            self.tick()
        if not pieces:
            return sides
        all_terms = np.array([term for _, _, terms in pieces for term in terms], np.int64).reshape(-1, 2)
        origins, degrees, widths = np.array([(origin, degree, len(terms)) for origin, degree, terms in pieces]).T
        owners = np.repeat(np.arange(len(pieces)), widths)
        return sides.take(~is_huge).joined(
            _Sides(origins, degrees, owners, all_terms[:, 0].astype(np.int32), all_terms[:, 1])
        )

    def by_digits(self, degree: int, terms: WeightedLiterals) -> Iterator[tuple[int, WeightedLiterals]]:
        """Rows that fit, from the lowest digit up. Each passes on a carry, which may be -1, counted in binary."""
        while degree > 0:
            divisor = math.gcd(*(size for _, size in terms if size < degree)) or degree
            reduced = -(-degree // divisor)
            terms = [(literal, reduced if size >= degree else size // divisor) for literal, size in terms]
            degree, total = reduced, sum(size for _, size in terms)
            if total < degree or total < LARGEST_TOTAL:
                yield (1, []) if total < degree else (degree, terms)
                return
            bits = (len(terms) + 1).bit_length()
            base, carries = LARGEST_TOTAL >> bits + 2, list(enumerate(self.new_variables(bits).tolist()))
            # low - base * (carry - 1) >= degree % base, and high + (carry - 1) >= degree // base
            low = [(literal, size % base) for literal, size in terms if size % base]
            yield degree % base + base * (2**bits - 2), low + [(-carry, base << bit) for bit, carry in carries]
            terms = [(literal, size // base) for literal, size in terms if size >= base]
            degree, terms = degree // base + 1, terms + [(carry, 1 << bit) for bit, carry in carries]
