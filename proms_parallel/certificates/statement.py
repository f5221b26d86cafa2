"""What a certificate is about: the formula as it was read, as hard inequalities and a linear objective.

It shares no code with presolve. Variable k is xk, and new variables follow the highest. Stored certificates are
compared with this text, so any change to it needs a new VERSION, beside the old one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.formula import FlatClauses, FrozenFormula
from ..model.rows import OUTSIDE, PER_UNIT, Row
from ..model.verify import check
from ..model.weights import Cost, as_cost

VERSION = 1
BATCH = 1 << 15  # clauses, between two pauses


class Inequality(NamedTuple):
    terms: dict[int, int]  # literals of different variables, with positive coefficients
    degree: int

    def __str__(self) -> str:
        return f"{terms_text(self.terms)}>= {self.degree}"

    def negated(self) -> Inequality:
        return Inequality({-one: size for one, size in self.terms.items()}, sum(self.terms.values()) - self.degree + 1)


def literal_text(literal: int) -> str:
    return f"x{literal}" if literal > 0 else f"~x{-literal}"


def terms_text(terms: Mapping[int, int]) -> str:
    return "".join([f"{size} x{one} " if one > 0 else f"{size} ~x{-one} " for one, size in terms.items()])


def any_of(literals: Iterable[int]) -> Inequality:
    return Inequality(dict.fromkeys(literals, 1), 1)


def at_least(terms: Iterable[tuple[int, int]], degree: int) -> Inequality:
    """Of any literals, with coefficients of any sign."""
    net = defaultdict[int, int](int)
    for literal, size in terms:
        net[abs(literal)] += size if literal > 0 else -size
        degree -= size if literal < 0 else 0
    degree -= sum(size for size in net.values() if size < 0)
    return Inequality({one if size > 0 else -one: abs(size) for one, size in net.items() if size}, degree)


class Statement:
    """Its constraints are numbered from 1: the clauses, and then the rows. It is whole once build() has ended."""

    def __init__(self, formula: FrozenFormula) -> None:
        self.formula, self.variables, self.places = formula, formula.highest, formula.places
        self.rows: list[Inequality] = []
        self.costs: dict[int, int] = {}  # of true literals
        self.constant = 0
        self.top: int | None = None  # which the costs must stay below; the last row says so
        self._paid: list[tuple[int, int]] = []
        self._short: list[list[int]] = []  # clauses that come from rows
        self._flags: dict[int, int] = {}  # the variable that is true if a clause or row is violated, by its number
        self._products: dict[tuple[int, ...], int] = {}
        self._misses: list[tuple[Inequality, list[int]]] = []  # with the bits of what is missing
        self._choosers: list[tuple[Inequality, int]] = []  # with a variable that is true if it fails

    def build(self) -> Iterator[None]:
        formula = self.formula
        is_hard, is_row, weights = formula.is_hard(), formula.is_row(), formula.all_weights()
        counts = is_hard | (weights.digits != 0)
        parts = [formula.select(is_hard & ~is_row)]
        for chosen, take in ((counts & ~is_hard & ~is_row, self._take_soft), (counts & is_row, self._take_row)):
            numbers = np.flatnonzero(chosen)
            for number, weight in zip(numbers.tolist(), weights.take(numbers).units(self.places), strict=True):
                take(number, formula.clause(number), weight)
                yield
        self.costs, degree = at_least(self._paid, 0)
        self.constant -= degree
        if formula.top is not None:
            self.top = math.ceil(formula.top * 10**self.places) - self.constant
            self.rows.append(Inequality(self.costs, self.top).negated())
        short = np.array([literal for clause in self._short for literal in clause], np.int32)
        parts.append((short, np.array(list(map(len, self._short)), np.int32)))
        self.clauses = _cleaned(*map(np.concatenate, zip(*parts, strict=True)))
        self.count, self._paid, self._short = len(self.clauses[1]) + len(self.rows), [], []

    def cost(self, value: int) -> Cost:
        """Of a value of the objective."""
        return as_cost(value, self.places)

    def text(self) -> Iterator[bytes]:
        yield (
            f"* #variable= {self.variables} #constraint= {self.count}\n"
            f"* proms-parallel statement {VERSION}; the objective is the cost times 10^{self.places}\n"
            f"min: {terms_text(self.costs)}{f'{self.constant} ' * bool(self.constant)};\n"
        ).encode()
        literals, widths = self.clauses
        starts = np.append(0, widths.cumsum())
        for first in range(0, len(widths), BATCH):
            own = starts[first : first + BATCH + 1]
            words = [f"1 x{one} " if one > 0 else f"1 ~x{-one} " for one in literals[own[0] : own[-1]].tolist()]
            lines = ("".join(words[start:end]) + ">= 1 ;\n" for start, end in pairwise((own - own[0]).tolist()))
            yield "".join(lines).encode()
        for row in self.rows:
            yield f"{row} ;\n".encode()

    def extend(self, values: NDArray[np.bool_]) -> list[int]:
        """A solution of the formula as one of the statement at the same cost, with a literal for each variable."""
        true = [False, *values[: self.formula.highest].tolist()]
        true += [False] * (self.variables + 1 - len(true))

        def missing(side: Inequality) -> int:
            return max(side.degree - sum(size for one, size in side.terms.items() if true[abs(one)] == (one > 0)), 0)

        for number in self._flags.keys() & check(self.formula, values).violated.tolist():
            true[self._flags[number]] = True
        for factors, product in self._products.items():
            true[product] = all(true[abs(one)] == (one > 0) for one in factors)
        for side, chooser in self._choosers:
            true[chooser] = missing(side) > 0
        for side, bits in self._misses:
            for place, bit in enumerate(bits if (miss := missing(side)) else ()):
                true[bit] = bool(miss >> place & 1)
        return [variable if true[variable] else -variable for variable in range(1, self.variables + 1)]

    def _new_variable(self, cost: int = 0) -> int:
        self.variables += 1
        self._paid.append((self.variables, cost))
        return self.variables

    def _take_soft(self, number: int, clause: list[int], weight: int) -> None:
        if not clause:
            self.constant += weight
        elif len(clause) == 1:
            self._paid.append((-clause[0], weight))
        else:
            flag = self._flags[number] = self._new_variable(weight)
            self._short += [[*clause, flag]] if weight > 0 else [[-literal, -flag] for literal in clause]

    def _take_row(self, number: int, literals: list[int], weight: int) -> None:
        """A hard one has the weight 0."""
        row = self.formula.row(number)
        assert row is not None and weight >= 0
        terms = self._linear(literals, row)
        sides = [at_least(terms, row.lower), at_least([(one, -size) for one, size in terms], -row.upper)]
        for condition in literals[len(literals) - row.conditions :]:
            sides = [at_least([*terms.items(), (-condition, max(degree, 0))], degree) for terms, degree in sides]
        if row.kind == PER_UNIT and weight:
            for side in sides:
                places = range(max(side.degree, 0).bit_length())
                bits = [self._new_variable((weight << place) // 10**row.places) for place in places]
                self._misses.append((side, bits))
                self._require(Inequality(side.terms | {bit: 1 << place for place, bit in enumerate(bits)}, side.degree))
            return
        if weight:
            self._flags[number] = self._new_variable(weight)
        escapes = [[self._flags[number]] if weight else []] * 2
        if row.kind == OUTSIDE:
            sides, chooser = [side.negated() for side in sides], self._new_variable()
            self._choosers.append((sides[0], chooser))
            escapes = [[*escapes[0], chooser], [*escapes[1], -chooser]]
        for side, own in zip(sides, escapes, strict=True):
            self._require(Inequality(side.terms | dict.fromkeys(own, side.degree), side.degree))

    def _linear(self, literals: list[int], row: Row) -> list[tuple[int, int]]:
        if not any(row.is_factor):
            return list(zip(literals, row.coefficients, strict=True))
        terms, firsts = [], [place for place, is_factor in enumerate(row.is_factor) if not is_factor]
        for first, end in pairwise([*firsts, len(literals)]):
            factors = tuple(sorted(set(literals[first:end])))
            if len(factors) > 1 and factors not in self._products:
                product = self._products[factors] = self._new_variable()
                self._short += [[product, *(-one for one in factors)], *([-product, one] for one in factors)]
            terms.append((self._products.get(factors, factors[0]), row.coefficients[first]))
        return terms

    def _require(self, row: Inequality) -> None:
        if row.degree > max(min(row.terms.values(), default=row.degree), 0):
            self.rows.append(row)
        elif row.degree > 0:
            self._short.append(list(row.terms))


def _cleaned(literals: NDArray[np.int32], widths: NDArray[np.int32]) -> FlatClauses:
    """Each sorted by variable and without repeats; those that always hold are left out."""
    keys = np.repeat(np.arange(len(widths)) << 32, widths) | 2 * np.abs(literals) + (literals < 0)
    keys.sort(kind="stable")
    keys = keys[np.diff(keys, prepend=-1) > 0]
    is_kept = np.ones(len(widths), np.bool_)
    is_kept[keys[1:][np.diff(keys >> 1) == 0] >> 32] = False
    keys = keys[is_kept[keys >> 32]]
    variables = (keys & 0xFFFFFFFF) >> 1
    return np.where(keys & 1, -variables, variables).astype(np.int32), np.bincount(keys >> 32, None, len(widths))[
        is_kept
    ]
