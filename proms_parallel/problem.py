"""The way from a formula to the clause store that is searched, and of models and costs back."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import DTypeLike, NDArray

from .core import state
from .core.arrays import int32s, int64s
from .core.clauses import Clauses
from .core.propagation import mark_forced
from .core.store import build_store, index_occurrences
from .formula import Formula

COMPILED = not state.__file__.endswith(".py")


def view(vector: Any, dtype: DTypeLike) -> NDArray[Any]:
    """One of the core's arrays as a read-only numpy array."""
    return np.frombuffer(vector, dtype)


class Problem:
    """A formula's clause store. `tick` is called often while it is built, and may raise to give up.

    Repeated literals, tautologies and clauses of weight 0 always go, as they change no score.
    With `simplify`, hard units are propagated, and equal clauses of a weighted formula are merged.
    """

    def __init__(self, formula: Formula, simplify: bool, tick: Callable[[], None] = lambda: None) -> None:
        weights = formula._weights
        clauses = Clauses(
            max(int(formula._literals.max(initial=0)), -int(formula._literals.min(initial=0))),
            vec[i32](formula._starts),
            vec[i32](formula._literals),
            int64s(0) if weights is None else vec[i64](weights),
        )
        tick()
        forced = int32s(0)
        clauses.clean(forced, tick)
        store = build_store(clauses, tick)
        # Merging would give an unweighted formula weights, and so a slower layout.
        if simplify and store.weighted:
            if store.hard:
                index_occurrences(store, tick)
                forced = int32s(clauses.highest + 1)
                mark_forced(store, forced)
            del store
            clauses.clean(forced, tick)
            clauses.merge_duplicates(tick)
            clauses.clean(forced, tick)
            store = build_store(clauses, tick)
        self.constant = int(clauses.constant)
        self.contradictory = clauses.contradictory
        del clauses
        index_occurrences(store, tick)
        self.store = store
        self._variables = formula.variables
        self._forced_true = np.flatnonzero(view(forced, np.int32) > 0) - 1
        self._positions = view(store.names, np.int32)[1:] - 1

    def cost(self, units: int) -> int:
        """A cost in the store's units as a cost of the formula."""
        return self.constant + units * self.store.cost_unit

    def units(self, cost: int) -> int:
        """The most units that stay within a cost of the formula."""
        return (cost - self.constant) // self.store.cost_unit

    def expand(self, model: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """A model of the store, whose entry 0 is unused, as values for all the formula's variables."""
        values = np.zeros(self._variables, np.bool_)
        values[self._forced_true] = True
        values[self._positions] = model[1:]
        return values

    def restrict(self, values: NDArray[np.bool_]) -> NDArray[np.uint8]:
        model = np.zeros(len(self._positions) + 1, np.uint8)
        model[1:] = values[self._positions]
        return model
