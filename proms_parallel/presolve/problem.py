"""The way from a formula to the clause store that is searched, and of models and costs back."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64, u8
from numpy.typing import NDArray

from ..core.arrays import int32s, int64s
from ..core.clauses import Clauses
from ..core.elimination import Eliminator, restore
from ..core.propagation import mark_forced
from ..core.quadratic import index_couplings, is_dense
from ..core.store import Store, build_store, index_occurrences
from ..model.arrays import Model, view
from ..model.formula import FrozenFormula
from .features import FEW_HARD, may_spell_rows, measure_store
from .flat import core_rows
from .shipping import packed_store, unpacked_store
from .softness import fold_selectors, harden

WORTHWHILE = 0.1  # the share of the variables that elimination must remove
WIDEST_MEAN = 50  # literals a clause
FEW_CLAUSES = 100_000  # beyond these, a dense formula is searched by its matrix, and little else is prepared


class Problem:
    """A presolved plain formula. `tick` is called often while it is built, and may raise to give up.

    Repeated literals, tautologies and clauses of weight 0 always go, as they change no score.
    Rows are normalised. With `simplify`, clauses are hardened, hard units and rows propagated,
    auxiliary variables eliminated, and equal clauses of a weighted formula merged.
    """

    def __init__(self, formula: FrozenFormula, simplify: bool, tick: Callable[[], None] = lambda: None) -> None:
        skipped = len(formula.rows.numbers) if formula.rows else 0
        starts, weights = formula.starts[skipped:], formula.weights
        clauses = Clauses(
            formula.highest,
            vec[i32](starts - starts[0] if skipped else starts),
            vec[i32](formula.literals[starts[0] :]),
            int64s(0) if weights is None else vec[i64](weights[skipped:]),
        )
        clauses.rows = core_rows(formula)
        tick()
        forced = int32s(0)
        clauses.clean(forced, tick)
        if simplify:
            harden(clauses, tick)
        store = build_store(clauses, tick)
        self._undo, self.lacked_memory = int32s(0), False
        if simplify and (store.hard or store.rows.count):
            forced = int32s(clauses.highest + 1)
            store = _propagated(clauses, store, forced, tick)
            if int(store.hard) > FEW_HARD * int(store.clauses) and (smaller := self._eliminate(clauses, store, tick)):
                clauses = smaller
                del store, smaller
                store = _propagated(clauses, build_store(clauses, tick), forced, tick)
            if len(undo := fold_selectors(clauses)):
                self._undo = vec[i32](np.append(view(self._undo, np.int32), undo))
                clauses.clean(forced, tick)
                store = build_store(clauses, tick)
        # Merging would give an unweighted formula weights, and so a slower layout.
        if simplify and store.weighted and not (is_dense(store) and store.clauses > FEW_CLAUSES):
            del store
            clauses.merge_duplicates(tick)
            clauses.clean(forced, tick)
            store = build_store(clauses, tick)
        self.constant = int(clauses.constant)
        self.contradictory = clauses.contradictory
        del clauses
        self.store, self._has_matrix = store, simplify and not store.rows.count and is_dense(store)
        self.index(tick)
        self.encoded = formula if simplify and may_spell_rows(formula) else None  # since presolve blurs its gates
        self.features = measure_store(store)._replace(may_spell_rows=self.encoded is not None)
        self.ratio = len(formula) / max(formula.variables, 1)  # as read, which is what ProMS is defined on
        self.variables = formula.variables  # of the plain formula
        self._forced_true = np.flatnonzero(view(forced, np.int32) > 0) - 1
        self._positions = view(store.names, np.int32)[1:] - 1

    def index(self, tick: Callable[[], None]) -> None:
        """Again after a journey."""
        if self._has_matrix:
            index_couplings(self.store, tick)
        if not self._has_matrix or self.store.clauses <= FEW_CLAUSES:
            index_occurrences(self.store, tick)

    def __getstate__(self) -> dict[str, Any]:
        """Without the indices, which are several times as large, and follow from the rest."""
        return vars(self) | {"store": packed_store(self.store), "_undo": view(self._undo, np.int32)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, store=unpacked_store(state["store"]), _undo=vec[i32](state["_undo"]))

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal only where variables, clauses and costs are numbered alike."""
        import hashlib

        store = self.store
        digest = hashlib.sha256(repr((self.constant, store.cost_unit, store.hard, store.clauses)).encode())
        rows = store.rows.starts, store.rows.literals, store.rows.coefficients, store.rows.degrees
        for array in (store.names, store.starts, store.literals, store.costs, *rows):
            digest.update(view(array, np.uint8).data)
        return digest.digest()[:16]

    def indexed_store(self) -> Store:
        """A large dense formula gets its occurrence lists only when a subsolver needs more than its matrix."""
        if not len(self.store.occurrence_starts):
            index_occurrences(self.store, lambda: None)
        return self.store

    def _eliminate(self, clauses: Clauses, store: Store, tick: Callable[[], None]) -> Clauses | None:
        """The clauses without the variables that can go, if so many can that it is worth a blurred structure."""
        if len(store.literals) > WIDEST_MEAN * int(store.clauses):  # it would only take memory
            return None
        try:
            eliminator = Eliminator(store)
            eliminator.run(tick)
            if int(eliminator.eliminated) <= WORTHWHILE * int(store.variables):
                return None
            smaller, self._undo = eliminator.result(clauses.highest), eliminator.undo[: eliminator.undo_end]
        except MemoryError:
            self.lacked_memory = True
            return None
        smaller.constant, smaller.contradictory = clauses.constant, clauses.contradictory
        smaller.rows = clauses.rows
        return smaller

    def cost(self, units: int) -> int:
        """A cost in the store's units as a cost of the formula."""
        return self.constant + units * self.store.cost_unit

    def units(self, cost: int) -> int:
        """The most units that stay within a cost of the formula."""
        return (cost - self.constant) // self.store.cost_unit

    def expand(self, model: Model) -> NDArray[np.bool_]:
        """A model of the store as values for all the formula's variables."""
        values = np.zeros(self.variables, np.bool_)
        values[self._forced_true] = True
        values[self._positions] = model[1:]
        if not len(self._undo):
            return values
        restored = vec[u8](values.view(np.uint8))
        restore(self._undo, restored)
        return view(restored, np.bool_)

    def restrict(self, values: NDArray[np.bool_]) -> Model:
        model = np.zeros(len(self._positions) + 1, np.uint8)
        model[1:] = values[self._positions]
        return model


def _propagated(clauses: Clauses, store: Store, forced: vec[i32], tick: Callable[[], None]) -> Store:
    """Follow the hard units of the clauses' store, note them in `forced`, and take them out of the clauses."""
    has_tight_row = (view(store.rows.surpluses, np.int64) < view(store.rows.heaviest, np.int64)).any()
    if not (has_tight_row or (np.diff(view(store.starts, np.int32)[: store.hard + 1]) == 1).any()):
        return store
    index_occurrences(store, tick)
    mark_forced(store, forced)
    clauses.clean(forced, tick)
    return build_store(clauses, tick)
