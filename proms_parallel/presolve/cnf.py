"""Rows as clauses, for the solvers and engines that take nothing else. pindakaas encodes, by the size of each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.formula.rows import Rows
from ..errors import InputError
from ..model.arrays import view
from ..model.flat import clean_rows, opened, signed
from ..model.formula import ANY_TOTAL, MAX_VARIABLES, FlatClauses, FrozenFormula, assemble
from ..model.weights import joined, whole_weights

MOST_CLAUSES = 20_000_000  # for all rows, about
MOST_IN_A_ROW = 2_000_000  # which the library makes in one call of under a second
PAIRWISE_UP_TO = 7  # literals of an at-most-one
DIAGRAM_UP_TO = 40_000  # clauses; it propagates best, but grows with the width times the degree
RADIX_UP_TO = 200_000  # clauses; beyond them adders, which are the smallest and the weakest


def _sizes(widths: Any, degrees: Any, surpluses: Any, heaviest: Any) -> tuple[Any, Any, Any]:
    """About the clauses of a decision diagram, a mixed-radix totalizer and adders, where each may be used."""
    bits = np.log2(heaviest + 1.0)
    diagram = 2.0 * widths * np.minimum(np.minimum(degrees, surpluses + 1), 2.0 ** np.minimum(widths / 2, 60))
    radix = 2.5 * widths**1.5 * bits
    fits = diagram <= np.maximum(DIAGRAM_UP_TO, 16 * widths)
    return np.where(fits, diagram, np.inf), np.where(radix <= RADIX_UP_TO, radix, np.inf), 7.0 * widths * (bits + 1)


def encoded_size(rows: Rows) -> int:
    """About the clauses that clean rows take; over MOST_CLAUSES if they are too many."""
    if not rows.count:
        return 0
    widths = np.diff(view(rows.starts, np.int32)[: rows.count + 1])
    numbers = (view(array, np.int64)[: rows.count] for array in (rows.degrees, rows.surpluses, rows.heaviest))
    diagram, radix, adders = _sizes(widths, *numbers)
    sizes = np.where(diagram < np.inf, diagram, np.where(radix < np.inf, radix, adders))
    return int(sizes.sum()) + MOST_CLAUSES * bool(sizes.max() > MOST_IN_A_ROW)


def encoded_rows(rows: Rows, top: int) -> Iterator[tuple[NDArray[np.int32], int]]:
    """For each clean row its clauses, closed by 0, and the last variable in use. New ones follow `top`."""
    literals, coefficients = signed(view(rows.literals, np.int32)), view(rows.coefficients, np.int64)
    starts = view(rows.starts, np.int32)[: rows.count + 1].tolist()
    for (first, end), degree in zip(pairwise(starts), view(rows.degrees, np.int64).tolist(), strict=False):
        pattern, extra = _pattern(tuple(coefficients[first:end].tolist()), degree)
        names = np.concatenate([[0], literals[first:end], np.arange(top + 1, top + extra + 1)]).astype(np.int32)
        top += extra
        yield np.sign(pattern) * names[np.abs(pattern)], top


def as_clauses(formula: FrozenFormula, tick: Callable[[], None]) -> FrozenFormula:
    """Of a lowered formula."""
    if not formula.rows:
        return formula
    rows, simple = clean_rows(formula)
    if encoded_size(rows) > MOST_CLAUSES:
        limits = f"the limit of {MOST_CLAUSES:,}, or {MOST_IN_A_ROW:,} for one row"
        raise InputError(f"as plain clauses the rows are over {limits}; the engine auto takes them as they are")
    flat, top = [view(simple, np.int32)], formula.variables
    for clauses, top in encoded_rows(rows, formula.variables):
        if top > MAX_VARIABLES:
            raise InputError(f"as plain clauses the rows need over {MAX_VARIABLES:,} variables")
        flat.append(clauses)
        tick()
    hard: FlatClauses = opened(np.concatenate(flat))
    kept, count = ~formula.is_row(), len(hard[1])
    is_hard = np.concatenate([np.ones(count, np.bool_), formula.is_hard()[kept]])
    weights = joined(whole_weights(np.zeros(count, np.int64)), formula.all_weights().take(kept))
    return assemble(top, [hard, formula.select(kept)], is_hard, weights, ANY_TOTAL)


@lru_cache(maxsize=256)
def _pattern(coefficients: tuple[int, ...], degree: int) -> tuple[NDArray[np.int32], int]:
    """Over the variables from 1, with how many further ones it uses."""
    width, surplus = len(coefficients), sum(coefficients) - degree
    if surplus < 0:
        return np.zeros(1, np.int32), 0
    if width <= PAIRWISE_UP_TO and coefficients[0] == surplus == 1:
        return np.array([(*pair, 0) for pair in combinations(range(1, width + 1), 2)], np.int32).ravel(), 0
    from pindakaas import CNF, Encoder

    cnf = CNF()
    terms = [size * variable for size, variable in zip(coefficients, cnf.new_vars(width), strict=True)]
    while len(terms) > 1:  # in pairs, since each sum copies both sides
        terms = [sum(terms[first + 1 : first + 2], terms[first]) for first in range(0, len(terms), 2)]
    diagram, radix, _ = _sizes(width, degree, surplus, coefficients[0])
    encoder = Encoder.DECISION_DIAGRAM if diagram < np.inf else Encoder.MIXED_RADIX if radix < np.inf else Encoder.ADDER
    cnf.add_encoding(terms[0] >= degree, encoder)
    pattern = np.fromstring(cnf.to_dimacs().partition("\n")[2], np.int32, sep=" ")
    return pattern, int(np.abs(pattern).max(initial=width)) - width
