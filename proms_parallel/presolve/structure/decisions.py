"""Recovers the model behind an encoding, whatever its numbering: its decisions, and the scopes of its constraints.

The decisions are the few variables that define or imply most of the others. Without them the rest falls apart into the
gates and counters of single constraints, and the decisions that each of those touches are its scope.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.formula.store import Store
from ...core.lns.frame import implied_counts
from ...core.structure.components import components
from ...core.structure.gates import Gates
from ...model.arrays import Model, for_core, view
from ...parameters import tuned
from ..splitting import listed

WIDTHS = 4  # of clauses, that tell the kinds of variables apart
TRIED_LITERALS = 10_000_000  # in all tries of a kind of variables together
SCOPED_LITERALS = 10_000_000  # of a formula, beyond which scopes take too much memory
SMALLEST_SCOPE = 3


class Scopes(NamedTuple):
    """Sets of decisions, by rising size."""

    starts: NDArray[np.intp]
    members: NDArray[np.int32]

    def of(self, number: int) -> NDArray[np.int32]:
        return self.members[self.starts[number] : self.starts[number + 1]]


def find_hubs(store: Store) -> NDArray[np.int32]:
    """The variables that are in far more clauses than the rest, or else nearly all. This needs no solution."""
    degrees = _degrees(store)
    ordered = np.sort(degrees)
    totals = ordered.cumsum()
    busy = ordered[totals.searchsorted((1 - tuned.hub_share) * totals[-1])]
    return (np.flatnonzero(degrees >= busy / 4) + 1).astype(np.int32)


def _degrees(store: Store) -> NDArray[np.int32]:
    """From the occurrence lists."""
    ends = slice(2, 2 * store.variables + 3, 2)
    degrees = np.diff(view(store.occurrence_starts, np.int32)[ends])
    return degrees + np.diff(view(store.rows.occurrence_starts, np.int32)[ends]) if store.rows.count else degrees


def find_inputs(store: Store) -> NDArray[np.int32]:
    """Those of a circuit whose gates are in no soft clause and no row. This needs no solution either."""
    soft = view(store.literals, np.int32)[store.starts[store.hard] : store.starts[store.clauses]]
    given = np.unique(np.append(soft, view(store.rows.literals, np.int32)) >> 1)
    busiest = (np.argsort(-_degrees(store), kind="stable") + 1).astype(np.int32)
    # A gate that was taken for an input is defined in the second pass, where the later choices come first.
    chosen = view(Gates(store).inputs(vec[i32](given), vec[i32](busiest)), np.int32)
    chosen = view(Gates(store).inputs(vec[i32](given), vec[i32](np.append(chosen[::-1], busiest))), np.int32)
    return np.sort(np.append(given, chosen))


def _kinds(store: Store, degrees: NDArray[np.int32]) -> NDArray[np.intp]:
    """Variables of one kind are in clauses of the same widths, with the same signs, and in about as many."""
    widths = np.diff(view(store.starts, np.int32)[: store.clauses + 1])
    shapes = (np.minimum(widths, WIDTHS) - 1 + WIDTHS * (np.arange(len(widths)) >= store.hard)).astype(np.uint8)
    seen = np.zeros((2 * store.variables + 2, 2 * WIDTHS), np.bool_)
    seen[view(store.literals, np.int32)[: widths.sum()], np.repeat(shapes, widths)] = True
    signs = np.sort(np.packbits(seen).reshape(-1, 2)[1:].astype(np.intp))
    return np.unique(np.frexp(degrees)[1] << 16 | signs[:, 0] << 8 | signs[:, 1], return_inverse=True)[1]


def find_decisions(store: Store, model: Model) -> NDArray[np.int32]:
    """The fewer of two guesses. Gates see through one-sided encodings, and implications through any others."""
    implying = _implying(store, model)
    if store.hard > tuned.large_clauses:
        return find_hubs(store) if len(implying) == store.variables else implying
    inputs = find_inputs(store)
    return inputs if len(inputs) < min(len(implying), (1 - tuned.encoded_share) * int(store.variables)) else implying


def _implying(store: Store, model: Model) -> NDArray[np.int32]:
    """Whole kinds of variables, which imply the most others in a solution. All variables, if those are few."""
    everything, degrees = np.arange(1, int(store.variables) + 1, dtype=np.int32), _degrees(store)
    kinds = _kinds(store, degrees)

    def surpluses(order: NDArray[np.int32]) -> NDArray[np.intp]:
        implied = view(implied_counts(store, for_core(model), vec[i32](order)), np.int32) if len(order) else order
        return np.append(0, implied - np.arange(1, len(order) + 1))

    # The count climbs steeply while decisions are pinned, and after them by less than one for each variable.
    busiest = everything[np.argsort(-degrees, kind="stable")]
    decisions = np.sort(busiest[: (counts := surpluses(busiest)).argmax()])
    best, sizes = int(counts.max()), np.bincount(kinds)
    is_chosen = 2 * np.bincount(kinds[decisions - 1], minlength=len(sizes)) > sizes
    surplus = surpluses(everything[is_chosen[kinds]])[-1]
    for kind in np.argsort(-sizes, kind="stable")[: TRIED_LITERALS // (len(store.literals) + len(store.rows.literals))]:
        is_chosen[kind] ^= True
        other = surpluses(everything[is_chosen[kinds]])[-1]
        is_chosen[kind] ^= other < surplus + is_chosen[kind]
        surplus = max(surplus, other)
    if surplus > best:
        best, decisions = surplus, everything[is_chosen[kinds]]
    return decisions if best > tuned.encoded_share * len(everything) else everything


def find_scopes(store: Store, decisions: NDArray[np.int32]) -> Scopes:
    """Also those of wide clauses and rows, and of what the short hard clauses among the decisions hold together."""
    literals, starts = listed(store)
    if len(literals) > SCOPED_LITERALS:
        return Scopes(np.zeros(1, np.intp), decisions[:0])
    variables, widths, count = literals >> 1, np.diff(starts), int(store.variables) + 1
    is_decision = np.zeros(count, np.bool_)
    is_decision[decisions] = True

    def roots(chosen: NDArray[np.bool_], counts: NDArray[np.bool_]) -> NDArray[np.int32]:
        own = (
            vec[i32](variables[np.repeat(chosen, widths)]),
            vec[i32](np.append(0, widths[chosen].cumsum()).astype(np.int32)),
        )
        return view(components(*own, for_core(counts.view(np.uint8))), np.int32)

    constraints = np.maximum.reduceat(np.where(is_decision, 0, roots(widths > 0, ~is_decision))[variables], starts[:-1])
    is_direct, is_hard = constraints == 0, np.arange(len(widths)) < store.rows.count + store.hard
    clusters = roots(is_direct & is_hard & (widths <= SMALLEST_SCOPE), is_decision)[decisions]
    alone = (count + np.arange(len(widths), dtype=np.int32)) * (widths > SMALLEST_SCOPE)
    owners = np.repeat(np.where(is_direct, alone, constraints), widths)
    is_member = is_decision[variables] & (owners > 0)
    pairs = np.append(owners[is_member], clusters).astype(np.int64) * count + np.append(variables[is_member], decisions)
    pairs.sort()
    pairs = pairs[np.diff(pairs, prepend=0) > 0]
    sizes = np.diff(np.flatnonzero(np.diff(pairs // count, prepend=0, append=0)))
    is_useful = (sizes >= SMALLEST_SCOPE) & (2 * sizes <= len(decisions))
    members = pairs[np.repeat(is_useful, sizes)][np.argsort(np.repeat(sizes, sizes * is_useful), kind="stable")] % count
    return Scopes(np.append(0, np.sort(sizes[is_useful]).cumsum()), members.astype(np.int32))
