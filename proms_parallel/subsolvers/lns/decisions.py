"""Finds the decision variables of an encoded problem: the few whose values imply most of the others."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.formula.store import Store
from ...core.lns.frame import implied_counts
from ...model.arrays import Model, for_core, view
from ...parameters import tuned


def find_hubs(store: Store) -> NDArray[np.int32]:
    """The variables that are in far more clauses than the rest, or else nearly all. This needs no solution."""
    degrees = _degrees(store)
    ordered = np.sort(degrees)
    totals = ordered.cumsum()
    busy = ordered[totals.searchsorted((1 - tuned.hub_share) * totals[-1])]
    return (np.flatnonzero(degrees >= busy / 2**2) + 1).astype(np.int32)


def _degrees(store: Store) -> NDArray[np.int32]:
    degrees = np.diff(view(store.occurrence_starts, np.int32)[2 : 2 * (store.variables + 1) + 1 : 2])
    if store.rows.count:
        degrees = degrees + np.diff(view(store.rows.occurrence_starts, np.int32)[2 : 2 * (store.variables + 1) + 1 : 2])
    return degrees


def find_decisions(store: Store, model: Model) -> NDArray[np.int32]:
    """Encoders number them first. Where the numbers say nothing, those in most clauses are tried first instead."""
    by_number = np.arange(1, int(store.variables) + 1, dtype=np.int32)
    degrees = _degrees(store)
    best, best_surplus = by_number, tuned.encoded_share * int(store.variables)
    for order, trust in ((by_number, 1.0), (by_number[np.argsort(-degrees, kind="stable")], 0.5**0.5)):
        # The count climbs steeply while decisions are pinned, and after them by less than one for each variable.
        surplus = view(implied_counts(store, for_core(model), vec[i32](order)), np.int32) - by_number
        bend = int(surplus.argmax())
        if trust * surplus[bend] > best_surplus:
            best, best_surplus = np.sort(order[: bend + 1]), float(surplus[bend])
    return best
