"""The way from a formula to the clause store that is searched, and of models and costs back."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ..core.arrays import int64s
from ..core.formula.clauses import Clauses
from ..core.formula.store import Store, index_occurrences
from ..core.sat.short import index_short_clauses
from ..core.states.quadratic import index_couplings, is_dense
from ..model.arrays import Model, fitted, view
from ..model.flat import core_rows
from ..model.formula import FrozenFormula
from ..parameters import tuned
from .features import measure_store
from .passes import FEW_CLAUSES, PASSES, Work
from .shipping import packed_store, unpacked_store
from .splitting import component_numbers, in_problems, pieces
from .structure.codes import Codes
from .structure.integers import find_integers


class Problem:
    """A presolved plain formula. `tick` is called often while it is built, and may raise to give up.

    Repeated literals, tautologies and clauses of weight 0 always go, as they change no score, and rows are normalised.
    With `simplify` the passes follow. One that `splits` has parts if it falls apart, and only those are searched.
    """

    def __init__(
        self, formula: FrozenFormula, simplify: bool, tick: Callable[[], None] = lambda: None, splits: bool = False
    ) -> None:
        work = Work(clauses_of(formula), tick)
        self._ways_back = [way for one in (PASSES if simplify else ()) if (way := one(work)) is not None]
        self.constant, self.contradictory = int(work.clauses.constant), work.clauses.contradictory
        self.store = store = work.store
        self.lacked_memory, self._has_matrix = work.lacked_memory, simplify and not store.rows.count and is_dense(store)
        self._highest, self.removed = max(int(work.clauses.highest), formula.variables), work.removed
        del work
        self.integers = find_integers(formula) if simplify else None  # in the plain formula, as the passes hide them
        numbers = component_numbers(store) if simplify and not self._has_matrix else np.zeros(1, np.intp)
        self.parts: list[tuple[NDArray[np.intp], Problem]] = []  # each with its variables in the store
        if splits and numbers.any() and not self.integers and (groups := in_problems(store, numbers)).any():
            self._split(groups, tick)
        self.index(tick)
        self.features = measure_store(store)._replace(
            has_integers=bool(self.integers), components=int(numbers.max(initial=0)) + 1
        )
        self.ratio = len(formula) / max(formula.variables, 1)  # as read, which is what ProMS is defined on
        self.variables = formula.variables  # of the plain formula
        self._positions = view(store.names, np.int32)[1:] - 1

    def _split(self, groups: NDArray[np.intp], tick: Callable[[], None]) -> None:
        """Each part is presolved again, since some passes apply only if they change most of a formula."""
        for variables, formula in pieces(self.store, groups):
            part = Problem(formula, 2 * len(formula.literals) < len(self.store.literals) + tuned.large_clauses, tick)
            self.parts.append((variables, part))
            self.contradictory |= part.contradictory

    def index(self, tick: Callable[[], None]) -> None:
        """Again after a journey."""
        for _, part in self.parts:
            part.index(tick)
        if self.parts or len(self.store.occurrence_starts) or len(self.store.biases):
            return
        if self._has_matrix:
            index_couplings(self.store, tick)
        if not self._has_matrix or self.store.clauses <= FEW_CLAUSES:
            index_occurrences(self.store, tick)
        if self.store.hard > tuned.large_clauses:
            index_short_clauses(self.store, tick)

    def __getstate__(self) -> dict[str, Any]:
        """Without the indices, which are several times as large, and follow from the rest."""
        return vars(self) | {"store": packed_store(self.store)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, store=unpacked_store(state["store"]))

    def indexed_store(self) -> Store:
        """A large dense formula gets its occurrence lists only when a subsolver needs more than its matrix."""
        if not len(self.store.occurrence_starts):
            index_occurrences(self.store, lambda: None)
        return self.store

    @cached_property
    def is_loose(self) -> bool:
        """Whether a model may get cheaper on its way back: of several true values of a code, only one is kept."""
        return any(isinstance(way, Codes) for way in self._ways_back) or any(part.is_loose for _, part in self.parts)

    def cost(self, units: int) -> int:
        """A cost in the store's units as a cost of the formula."""
        return self.constant + units * self.store.cost_unit

    def units(self, cost: int) -> int:
        """The most units that stay within a cost of the formula."""
        return (cost - self.constant) // self.store.cost_unit

    def expand(self, model: Model) -> NDArray[np.bool_]:
        """A model of the store as values for all the formula's variables."""
        values = np.zeros(self._highest, np.bool_)
        values[self._positions] = model[1:]
        for way in reversed(self._ways_back):
            way.restore(values)
        return values[: self.variables]

    def restrict(self, values: NDArray[np.bool_]) -> Model:
        model, values = np.zeros(len(self._positions) + 1, np.uint8), fitted(values, self._highest)
        for way in self._ways_back:
            way.forward(values)
        model[1:] = values[self._positions]
        return model


def clauses_of(formula: FrozenFormula) -> Clauses:
    skipped = len(formula.rows.numbers) if formula.rows else 0
    starts, weights = formula.starts[skipped:], formula.weights
    clauses = Clauses(
        formula.highest,
        vec[i32](starts - starts[0] if skipped else starts),
        vec[i32](formula.literals[starts[0] :]),
        int64s(0) if weights is None else vec[i64](weights[skipped:]),
    )
    clauses.rows = core_rows(formula)
    return clauses
