"""An order from the formula's own graph, for one whose numbering is scattered.

Neighbours then share the cache. The hubs come first, since a SAT solver breaks its ties by number.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ...core.formula.clauses import HARD, Clauses
from ...core.formula.store import Store
from ...core.structure.locality import breadth_first
from ...model.arrays import view
from ...model.flat import stretches
from ...parameters import tuned
from .decisions import find_hubs

RUNS = 64  # of the literals, that are looked at
LINE = 16  # variables whose entries share a line of the cache


class Renumbered(NamedTuple):
    places: NDArray[np.int32]  # in a model of the formula, of the new variables

    def restore(self, values: NDArray[np.bool_]) -> None:
        known = values[: len(self.places)].copy()
        values[:] = False
        values[self.places] = known

    def forward(self, values: NDArray[np.bool_]) -> None:
        values[: len(self.places)] = values[self.places]


def soft_clauses_by_locality(store: Store) -> NDArray[np.int32]:
    """Counted from 0."""
    order = view(breadth_first(store)[0], np.int32) - int(store.hard)
    return np.asarray(order[order >= 0])


def is_scattered(store: Store) -> bool:
    """Whether clauses that follow each other touch about as many lines as any others would."""
    if store.variables < tuned.small_variables or store.rows.count:
        return False
    literals, rng = view(store.literals, np.int32), np.random.default_rng(0)
    runs = rng.integers(len(literals) - 2 * LINE, size=(RUNS, 1)) + np.arange(2 * LINE)
    near, apart = (
        np.count_nonzero(np.diff(np.sort(literals[places] // (2 * LINE))))
        for places in (runs, rng.integers(len(literals), size=runs.shape))
    )
    return bool(near > tuned.scattered * apart)


def renumbered(store: Store, highest: int) -> tuple[Clauses, Renumbered]:
    """Of a store with hard clauses and occurrence lists."""
    order, variables = (view(part, np.int32) for part in breadth_first(store))
    is_hub = np.zeros(store.variables + 1, np.bool_)
    is_hub[find_hubs(store)] = True
    variables = np.append(variables[is_hub[variables]], variables[~is_hub[variables]])
    numbers = np.empty(2 * len(is_hub), np.int32)
    numbers[2 * variables] = np.arange(1, len(variables) + 1)
    numbers[2 * variables + 1] = -numbers[2 * variables]
    ends, places = stretches(view(store.starts, np.int32), order)
    weights = np.where(order < store.hard, HARD, view(store.costs, np.int64)[order] * int(store.cost_unit))
    clauses = Clauses(
        highest, vec[i32](ends), vec[i32](numbers[view(store.literals, np.int32)[places]]), vec[i64](weights)
    )
    return clauses, Renumbered(view(store.names, np.int32)[variables] - 1)
