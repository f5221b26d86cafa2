"""QUBOs and weighted graphs as formulas with signed weights, whose cost is the energy, or minus the cut.

Bit or vertex i, counted from 0, is variable i + 1.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, OptionError
from .arrays import unmasked
from .formula import MAX_VARIABLES, Formula, assemble, weigh
from .weights import Weights, as_weights


def qubo(variables: int, pairs: NDArray[np.int32], weights: Weights) -> Formula:
    """A term is a clause that is violated when both its bits are 1."""
    kept = np.stack([np.ones(len(pairs), np.bool_), pairs[:, 0] != pairs[:, 1]], axis=1)
    clauses = (-1 - pairs)[kept], 1 + kept[:, 1].astype(np.int32)
    return replace(assemble(variables, [clauses], np.zeros(len(pairs), np.bool_), weights), meaning="energy")


def max_cut(variables: int, pairs: NDArray[np.int32], weights: Weights) -> Formula:
    """An edge is two clauses of minus its weight, of which one is violated when it is cut."""
    literals = np.empty(4 * len(pairs), np.int32)
    for place, sign in enumerate((1, -1, -1, 1)):
        literals[place::4] = sign * (pairs[:, place % 2] + 1)
    both = Weights(np.repeat(-weights.digits, 2), np.repeat(weights.places, 2))
    clauses = literals, np.full(2 * len(pairs), 2, np.int32)
    return replace(assemble(variables, [clauses], np.zeros(2 * len(pairs), np.bool_), both), meaning="cut")


def maximizing(formula: Formula) -> Formula:
    if formula.meaning == "cost":
        raise OptionError("only a QUBO can be maximized; other formulas have a cost, which is always minimised")
    if formula.meaning != "energy":
        return formula
    digits, places = formula.all_weights()
    weights, exact = weigh(formula.is_hard(), Weights(-digits, places))
    return replace(formula, weights=weights, exact=exact, meaning="value")


def from_qubo(terms: Any) -> Formula:
    if isinstance(terms, Mapping) and not hasattr(terms, "tocoo"):
        return qubo(0, _pairs(list(terms), "a QUBO's keys must be pairs (i, j)"), as_weights(list(terms.values())))
    if hasattr(terms, "tocoo"):  # one of SciPy's
        sparse = terms.tocoo()
        _require_square(sparse.shape)
        return qubo(sparse.shape[0], np.stack([sparse.row, sparse.col], 1).astype(np.int32), as_weights(sparse.data))
    # As objects, since numpy would round a large integer that stands beside a float.
    is_array = hasattr(terms, "__array__")
    matrix = unmasked(terms, None if is_array else object)
    _require_square(matrix.shape)
    pairs = np.argwhere(matrix != 0).astype(np.int32)
    is_halved = matrix.dtype.kind == "f" and np.abs(matrix).max(initial=0) < 2**53 and (matrix == matrix.T).all()
    pairs = pairs[pairs[:, 0] <= pairs[:, 1]] if is_halved else pairs
    entries = matrix[pairs[:, 0], pairs[:, 1]]
    weights = as_weights(entries if is_array else entries.tolist())
    if is_halved:
        weights = _doubled(weights, pairs[:, 0] != pairs[:, 1])
    return qubo(len(matrix), pairs, weights)


def from_graph(edges: Any) -> Formula:
    shape = "edges must be (u, v, weight) or (u, v)"
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 3 and edges.dtype.kind in "iuf":
        ends = np.asarray(edges)[:, :2]
        if ((ends >= 0) & (ends < MAX_VARIABLES) & (ends == np.floor(ends))).all():
            return max_cut(0, ends.astype(np.int32), as_weights(np.asarray(edges)[:, 2]))
    try:
        rows = edges.tolist() if isinstance(edges, np.ndarray) else [tuple(edge) for edge in edges]
    except TypeError:
        raise InputError(shape) from None
    if not all(isinstance(row, list | tuple) and 2 <= len(row) <= 3 for row in rows):
        raise InputError(shape)
    weights = as_weights([row[2] if len(row) == 3 else 1 for row in rows])
    return max_cut(0, _pairs([row[:2] for row in rows], shape), weights)


def _doubled(weights: Weights, chosen: NDArray[np.bool_]) -> Weights:
    digits = weights.digits * (1 + chosen)
    ends_in_zero = (digits % 10 == 0) & (weights.places > 0)
    return Weights(np.where(ends_in_zero, digits // 10, digits), weights.places - ends_in_zero.astype(np.int16))


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] > MAX_VARIABLES:
        raise InputError(f"a QUBO is a square matrix or a dict of (i, j): weight, but this has the shape {shape}")


def _pairs(pairs: list[Any], shape: str) -> NDArray[np.int32]:
    try:
        numbers = [_index(number) for first, second in pairs for number in (first, second)]
        if min(numbers, default=0) >= 0 and max(numbers, default=0) < MAX_VARIABLES:
            return np.array(numbers, np.int32).reshape(-1, 2)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{shape}, with whole numbers from 0 to {MAX_VARIABLES - 1:,}")


def _index(number: Any) -> int:
    """Floats too, since an array of edges with fractional weights has nothing else."""
    return int(number) if isinstance(number, float) and number.is_integer() else operator.index(number)
