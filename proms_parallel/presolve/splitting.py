"""A store's connected components, each as a formula of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, u8
from numpy.typing import NDArray

from ..core.formula.store import Store
from ..core.structure.components import components
from ..model.arrays import view
from ..model.flat import signed, stretches
from ..model.formula import HARD, FrozenFormula
from ..model.rows import hard_rows
from ..parameters import tuned

MOST_ALONE, MOST_BATCHES = 48, 16  # problems, each of which has a board


class Piece(NamedTuple):
    variables: NDArray[np.intp]  # of the store, for its own from 1
    formula: FrozenFormula  # in the store's units


def listed(store: Store) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The literals and the starts of its rows and then its clauses."""
    starts, row_starts = view(store.starts, np.int32)[: store.clauses + 1], view(store.rows.starts, np.int32)
    literals, size = view(store.literals, np.int32)[: starts[-1]], row_starts[store.rows.count]
    if not store.rows.count:
        return literals, starts
    in_rows = view(store.rows.literals, np.int32)[:size]
    return np.append(in_rows, literals), np.append(row_starts[: store.rows.count], starts + size)


def component_numbers(store: Store) -> NDArray[np.intp]:
    """For each variable from 1, the number of its component from 0."""
    literals, starts = listed(store)
    counts = np.ones(store.variables + 1, np.uint8)
    roots = view(components(vec[i32](literals >> 1), vec[i32](starts), vec[u8](counts)), np.int32)[1:] - 1
    numbers: NDArray[np.intp] = (roots == np.arange(len(roots))).cumsum()[roots] - 1
    return numbers


def in_problems(store: Store, numbers: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each variable its problem: the large components alone and the largest first, and the rest in batches."""
    sizes = np.bincount(numbers[(listed(store)[0] >> 1) - 1])
    order = np.argsort(-sizes, kind="stable")
    alone = min(int(np.count_nonzero(sizes > tuned.small_component)), MOST_ALONE)
    batches = min(int(sizes[order[alone:]].sum() / (tuned.lead * tuned.small_component + 1)) + 1, MOST_BATCHES)
    ranks, problems = np.arange(len(order)), np.empty(len(order), np.intp)
    problems[order] = np.where(ranks < alone, ranks, alone + (ranks - alone) % batches)
    return problems[numbers]


def pieces(store: Store, groups: NDArray[np.intp], units: NDArray[np.int32] | None = None) -> Iterator[Piece]:
    """`groups` has a number for each variable from 1, and no clause may join two. `units` are further hard clauses."""
    (literals, starts), rows = listed(store), store.rows
    weights = np.ones(len(starts) - 1, np.int64)
    if store.weighted:
        weights[rows.count :] = view(store.costs, np.int64)[: store.clauses]
        weights[: rows.count + store.hard] = HARD
    if units is not None:
        literals, weights = np.append(literals, units), np.append(weights, np.full(len(units), HARD))
        starts = np.append(starts, starts[-1] + np.arange(1, len(units) + 1, dtype=np.int32))
    by_group, owners = np.argsort(groups, kind="stable"), groups[(literals[starts[:-1]] >> 1) - 1]
    firsts = np.append(0, np.bincount(groups).cumsum())
    names = np.empty(len(groups) + 1, np.int32)
    names[by_group + 1] = np.arange(len(groups)) - firsts[groups[by_group]] + 1
    order = np.argsort(owners.astype(np.min_scalar_type(len(firsts))), kind="stable")
    ends, places = stretches(starts, order)
    literals = literals[places]
    literals, cuts = signed(2 * names[literals >> 1] + (literals & 1)), np.append(0, np.bincount(owners).cumsum())
    for group in range(len(cuts) - 1):
        first, end, variables = cuts[group], cuts[group + 1], by_group[firsts[group] : firsts[group + 1]] + 1
        own, own_starts = order[first:end], ends[first : end + 1] - ends[first]
        own_weights = weights[own] if store.weighted or units is not None else None
        formula = FrozenFormula(len(variables), literals[ends[first] : ends[end]], own_starts, own_weights)
        if count := int(np.count_nonzero(own < rows.count)):
            sizes = view(rows.coefficients, np.int64)[places[ends[first] : ends[first + count]]]
            degrees = view(rows.degrees, np.int64)[own[:count]]
            formula = replace(formula, rows=hard_rows(own_starts[: count + 1].astype(np.intp), sizes, degrees))
        yield Piece(variables, formula)
