"""Presolve, as a list of passes. Each keeps the optimum, and returns its way back if a model needs one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ..core.arrays import int32s
from ..core.formula.clauses import Clauses
from ..core.formula.store import Store, build_store, index_occurrences
from ..core.simplify.propagation import mark_forced
from ..core.states.quadratic import is_dense
from ..model.arrays import view
from ..model.flat import closed, signed
from ..parameters import tuned
from . import softness
from .simplifying import Eliminated, simplified
from .structure.codes import Codes, spelled_out
from .structure.numbering import Renumbered, is_scattered, renumbered
from .structure.tables import missing_exclusions, tables_of

FEW_CLAUSES = 100_000  # beyond these, a dense formula is searched by its matrix, and little else is prepared


class Work:
    """The clauses as the passes leave them. `tick` is called often, and may raise to give up."""

    def __init__(self, clauses: Clauses, tick: Callable[[], None]) -> None:
        self.clauses, self.tick, self.lacked_memory = clauses, tick, False
        self.removed = Counter[str]()  # by pass
        self.clean()

    @cached_property
    def store(self) -> Store:
        return build_store(self.clauses, self.tick)

    def clean(self, forced: vec[i32] | None = None) -> None:
        """After a change. The store is built again only when it is asked for."""
        vars(self).pop("store", None)
        self.clauses.clean(int32s(0) if forced is None else forced, self.tick)


class Forced(NamedTuple):
    true: NDArray[np.intp]  # places in a model

    def restore(self, values: NDArray[np.bool_]) -> None:
        values[self.true] = True

    def forward(self, values: NDArray[np.bool_]) -> None:
        """A solution has them already."""


WayBack = Forced | Eliminated | Codes | Renumbered


def harden(work: Work) -> None:
    softness.harden(work.clauses, work.tick)


def propagate(work: Work) -> WayBack | None:
    store = work.store
    has_tight_row = (view(store.rows.surpluses, np.int64) < view(store.rows.heaviest, np.int64)).any()
    if not (has_tight_row or (np.diff(view(store.starts, np.int32)[: store.hard + 1]) == 1).any()):
        return None
    index_occurrences(store, work.tick)
    mark_forced(store, forced := int32s(work.clauses.highest + 1))
    work.removed["propagation"] += int(np.count_nonzero(view(forced, np.int32)))
    work.tick()
    work.clean(forced)
    return Forced(np.flatnonzero(view(forced, np.int32) > 0) - 1)


def spell_out(work: Work) -> WayBack | None:
    if not _is_constrained(work.store) or not (found := spelled_out(work.clauses)):
        return None
    work.clauses, codes = found
    del work.store
    return codes


def renumber(work: Work) -> WayBack | None:
    if not _is_constrained(store := work.store) or not is_scattered(store):
        return None
    index_occurrences(store, work.tick)
    clauses, way = renumbered(store, int(work.clauses.highest))
    clauses.constant, clauses.contradictory = work.clauses.constant, work.clauses.contradictory
    work.clauses = clauses
    del work.store
    return way


def _is_constrained(store: Store) -> bool:
    return int(store.hard) > tuned.few_hard * int(store.clauses)


def simplify(work: Work) -> WayBack | None:
    try:
        found = simplified(work.store, int(work.clauses.highest), work.tick)
    except MemoryError:
        work.lacked_memory = True
        return None
    if not found:
        return None
    smaller, way, counts = found
    smaller.constant += work.clauses.constant
    smaller.contradictory, smaller.rows = smaller.contradictory or work.clauses.contradictory, work.clauses.rows
    work.clauses = smaller
    work.removed.update(counts)
    del work.store
    return way


def fold_selectors(work: Work) -> WayBack | None:
    if not softness.may_have_selectors(work.store) or not len(frames := softness.fold_selectors(work.clauses)):
        return None
    work.clean()
    return Eliminated(frames.astype(np.int32))


def merge_duplicates(work: Work) -> None:
    """An unweighted formula would get weights, and so a slower layout. On a large one it is not worth the time."""
    store = work.store
    if store.weighted and store.hard <= tuned.large_clauses and not (is_dense(store) and store.clauses > FEW_CLAUSES):
        del store, work.store
        work.clauses.merge_duplicates(work.tick)
        work.clean()


def exclude_values(work: Work) -> None:
    """In the domains of tables, for their LP."""
    store = work.store
    if _is_constrained(store) and (tables := tables_of(store)) and (pairs := missing_exclusions(store, tables)):
        literals = np.array(sorted(pairs), np.int32).ravel()
        literals = signed(2 * view(store.names, np.int32)[literals >> 1] + (literals & 1))
        work.clauses.add_hard(closed((literals, np.full(len(pairs), 2, np.int32))))
        del work.store


PASSES: list[Callable[[Work], WayBack | None]] = [
    harden,
    spell_out,
    renumber,
    propagate,
    simplify,
    propagate,
    fold_selectors,
    merge_duplicates,
    exclude_values,
]
