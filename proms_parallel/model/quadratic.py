"""QUBOs and weighted graphs as formulas with signed weights, whose cost is the energy, or minus the cut.

Bit or vertex i, counted from 0, is variable i + 1.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, OptionError
from .arrays import unmasked
from .formula import MAX_VARIABLES, NEGATED, FrozenFormula, assemble, weigh
from .lists import is_graph
from .weights import Weights, as_weights, from_pairs, joined


def qubo(variables: int, pairs: NDArray[np.int32], weights: Weights) -> FrozenFormula:
    """A term is a clause that is violated when both its bits are 1."""
    kept = np.stack([np.ones(len(pairs), np.bool_), pairs[:, 0] != pairs[:, 1]], axis=1)
    clauses = (-1 - pairs)[kept], 1 + kept[:, 1].astype(np.int32)
    return replace(assemble(variables, [clauses], np.zeros(len(pairs), np.bool_), weights), meaning="energy")


def max_cut(variables: int, pairs: NDArray[np.int32], weights: Weights) -> FrozenFormula:
    """An edge is two clauses of minus its weight, of which one is violated when it is cut."""
    literals = np.empty(4 * len(pairs), np.int32)
    for place, sign in enumerate((1, -1, -1, 1)):
        literals[place::4] = sign * (pairs[:, place % 2] + 1)
    both = Weights(np.repeat(-weights.digits, 2), np.repeat(weights.places, 2))
    clauses = literals, np.full(2 * len(pairs), 2, np.int32)
    return replace(assemble(variables, [clauses], np.zeros(2 * len(pairs), np.bool_), both), meaning="cut")


def ising(variables: int, pairs: NDArray[np.int32], weights: Weights) -> FrozenFormula:
    """The energy of spins, of which +1 is true. A coupling J is J, less 2J if cut; a field h is -h, and 2h if true."""
    is_field, places = pairs[:, 0] == pairs[:, 1], weights.finest
    twice = doubled(weights, np.ones(len(pairs), np.bool_))
    cut = max_cut(variables, pairs[~is_field], twice.take(~is_field))
    constant = weights.total(places, np.where(is_field, -1, 1))
    while places and not constant % 10:
        constant, places = constant // 10, places - 1
    widths = np.append(np.ones(np.count_nonzero(is_field), np.int32), 0)
    parts = [(cut.literals, np.diff(cut.starts)), (-1 - pairs[is_field, 0], widths)]
    all_weights = joined(cut.all_weights(), twice.take(is_field), from_pairs([(constant, places)]))
    return replace(
        assemble(variables, parts, np.zeros(len(cut) + len(widths), np.bool_), all_weights), meaning="energy"
    )


def loops(pairs: NDArray[np.int32], first: int) -> str | None:
    """A doubt about a graph whose vertices are shown as counting from `first`."""
    ends = pairs[pairs[:, 0] == pairs[:, 1], 0]
    return f"{len(ends)} loop(s), as at vertex {ends[0] + first}, can never be cut" if len(ends) else None


def _both_ways(pairs: NDArray[np.int32], first: int) -> str | None:
    """As `loops`."""
    rising, falling = pairs[pairs[:, 0] < pairs[:, 1]], pairs[pairs[:, 0] > pairs[:, 1], ::-1]
    if not len(rising) or not len(falling):
        return None
    places = np.array([MAX_VARIABLES, 1], np.int64)
    twice = rising[np.isin(rising @ places, falling @ places)] + first
    if not len(twice):
        return None
    return f"{len(twice)} pair(s), such as {twice[0, 0]} {twice[0, 1]}, are listed both ways, and so count twice"


def each_edge_once(pairs: NDArray[np.int32], weights: Weights, first: int, warn: Callable[[str], None]) -> Any:
    """Which of a graph's edges count: all, unless each is listed both ways with the same weight."""
    if not (doubt := _both_ways(pairs, first)):
        return slice(None)
    is_rising, is_falling = pairs[:, 0] < pairs[:, 1], pairs[:, 0] > pairs[:, 1]
    ranks = np.unique(weights.digits, return_inverse=True)[1]
    table = np.column_stack([np.sort(pairs, axis=1), ranks, weights.places])
    rising, falling = (half[np.lexsort(half.T)] for half in (table[is_rising], table[is_falling]))
    if np.array_equal(rising, falling):
        return ~is_falling
    warn(doubt)
    return slice(None)


def maximizing(formula: FrozenFormula) -> FrozenFormula:
    if formula.meaning in ("cost", "feasibility"):
        raise OptionError("only a QUBO or an objective can be maximized; a cost is always minimised")
    if formula.meaning in NEGATED:
        return formula
    if formula.needless:
        raise OptionError("the model's integers were bounded for a minimum; give its file to solve, not a Formula")
    digits, places = formula.all_weights()
    weights, exact = weigh(formula.is_hard(), Weights(-digits, places))
    return replace(formula, weights=weights, exact=exact, meaning="value")


def from_qubo(terms: Any, warn: Callable[[str], None]) -> FrozenFormula:
    if is_graph(terms):
        raise InputError("a QUBO is a square matrix or a dict of (i, j): weight; a graph goes to Formula.from_graph")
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
    if isinstance(terms, list) and len(terms) == 3 and isinstance(terms[0], tuple):
        warn("these three triples are read as a matrix; if they are terms (i, j, weight), give {(i, j): weight}")
    pairs = np.argwhere(matrix != 0).astype(np.int32)
    is_halved = matrix.dtype.kind == "f" and np.abs(matrix).max(initial=0) < 2**53 and (matrix == matrix.T).all()
    pairs = pairs[pairs[:, 0] <= pairs[:, 1]] if is_halved else pairs
    entries = matrix[pairs[:, 0], pairs[:, 1]]
    weights = as_weights(entries if is_array else entries.tolist())
    if is_halved:
        weights = doubled(weights, pairs[:, 0] != pairs[:, 1])
    return qubo(len(matrix), pairs, weights)


def from_graph(edges: Any, warn: Callable[[str], None]) -> FrozenFormula:
    vertices, pairs, weights = _graph_parts(edges) if is_graph(edges) else (0, *_edge_parts(edges))
    if isinstance(edges, np.ndarray) and edges.shape == (3, 3) and (edges == edges.T).all():
        warn("this symmetric array is read as three edges (u, v, weight), not as a matrix")
    kept = each_edge_once(pairs, weights, 0, warn)
    return max_cut(vertices, pairs[kept], weights.take(kept))


def _graph_parts(graph: Any) -> tuple[int, NDArray[np.int32], Weights]:
    nodes = list(graph.nodes)
    is_numbered = all(isinstance(node, int | np.integer) and 0 <= node < MAX_VARIABLES for node in nodes)
    numbers = {node: int(node) if is_numbered else place for place, node in enumerate(nodes)}
    edges = [(numbers[u], numbers[v], data) for u, v, data in graph.edges(data=True)]
    return max(numbers.values(), default=-1) + 1, *_edge_parts(edges)


def _edge_parts(edges: Any) -> tuple[NDArray[np.int32], Weights]:
    shape = "edges must be a networkx graph, a list of (u, v, weight) or (u, v), or a dict of (u, v): weight"
    if hasattr(edges, "tocoo"):
        raise InputError(f"{shape}, not a matrix")
    if hasattr(edges, "__array__"):
        edges = np.asarray(edges)
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 3 and edges.dtype.kind in "iuf":
        ends = edges[:, :2]
        if ((ends >= 0) & (ends < MAX_VARIABLES) & (ends == np.floor(ends))).all():
            return ends.astype(np.int32), as_weights(edges[:, 2])
    try:
        if isinstance(edges, Mapping):  # the keys of a multigraph's edges have a third part, and dicts as values
            rows = [(*(key[:2] if isinstance(data, Mapping) else key), data) for key, data in edges.items()]
        else:
            rows = edges.tolist() if isinstance(edges, np.ndarray) else [_as_edge(edge) for edge in edges]
    except TypeError:
        raise InputError(shape) from None
    fewest = 3 if isinstance(edges, Mapping) else 2
    if not all(isinstance(row, list | tuple) and fewest <= len(row) <= 3 for row in rows):
        raise InputError(shape)
    given = [row[2] if len(row) == 3 else 1 for row in rows]
    weights = as_weights([data.get("weight", 1) if isinstance(data, Mapping) else data for data in given])
    return _pairs([row[:2] for row in rows], shape), weights


def _as_edge(edge: Any) -> tuple[Any, ...]:
    if isinstance(edge, Mapping | bytes) or (isinstance(edge, set | frozenset) and len(edge) != 2):
        raise TypeError
    return tuple(edge)


def doubled(weights: Weights, chosen: NDArray[np.bool_]) -> Weights:
    fits = weights.digits.dtype == object or np.abs(weights.digits).max(initial=0) < 2**62
    digits = (weights.digits if fits else weights.digits.astype(object)) * (1 + chosen)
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
