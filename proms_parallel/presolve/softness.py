"""Clauses that are soft only in name, and hard ones that stand for soft ones. The optimum stays as it is."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ..core.formula.clauses import HARD, Clauses
from ..core.formula.store import Store
from ..model.arrays import view
from ..model.flat import closed, signed
from ..solvers.native import NativeSolver

SAMPLE = 20_000  # clauses, which mostly show at once that there is nothing to do
TRIAL_ROUNDS, TRIAL_CONFLICTS = 10, 200

Uses = tuple[NDArray[np.int64], NDArray[np.int64]]


class _Arrays(NamedTuple):
    starts: NDArray[np.int32]
    literals: NDArray[np.int32]
    weights: NDArray[np.int64]
    in_rows: NDArray[np.int32]
    highest: int

    @classmethod
    def of(cls, clauses: Clauses, most: int = 2**31) -> _Arrays:
        count, rows = min(int(clauses.count), most), clauses.rows
        starts = view(clauses.starts, np.int32)[: count + 1]
        ones = np.broadcast_to(np.int64(1), count)
        weights = view(clauses.weights, np.int64)[:count] if len(clauses.weights) else ones
        in_rows = signed(view(rows.literals, np.int32)[: rows.starts[rows.count]])
        return cls(starts, view(clauses.literals, np.int32)[: starts[-1]], weights, in_rows, int(clauses.highest))

    def uses(self) -> Uses:
        """For each literal its occurrences outside soft units, and those units' weight. A negative one wraps round."""
        widths, size = np.diff(self.starts), 2 * self.highest + 1
        is_unit = (widths == 1) & (self.weights != HARD)
        counts, prices, units = np.zeros(size, np.int64), np.zeros(size, np.int64), self.starts[:-1][is_unit]
        for literals, step in ((self.literals, 1), (self.in_rows, 1), (self.literals[units], -1)):
            np.add.at(counts, literals, step)  # which, unlike bincount, makes no copy
        np.add.at(prices, self.literals[units], self.weights[is_unit])
        return counts, prices


def harden(clauses: Clauses, tick: Callable[[], None]) -> None:
    """Only where most clauses become hard, since a few would cost a formula its faster layout for nothing."""
    if not clauses.count or clauses.highest > len(clauses.literals):  # the tables would be mostly empty
        return
    sample, whole, chosen = _Arrays.of(clauses, SAMPLE), _Arrays.of(clauses), None
    # Among many variables, nearly every literal of a sample looks pure. So the sample is asked twice.
    if _mendable(sample, sample.uses()) is not None and _mendable(sample, uses := whole.uses()) is not None:
        chosen = _mendable(whole, uses)
    if chosen is None and len(clauses.weights) and not clauses.rows.count:
        chosen = _outweighing(whole, tick)
    if chosen is not None:
        clauses.weights = vec[i64](np.where(chosen, HARD, whole.weights))


def _mendable(arrays: _Arrays, uses: Uses) -> NDArray[np.bool_] | None:
    """The clauses with a literal whose flip breaks nothing but soft units, which weigh no more than they do."""
    widths = np.diff(arrays.starts)
    is_wide = (widths > 1) & (arrays.weights != HARD)
    if not is_wide.any():
        return None
    counts, prices = uses
    cheapest = np.minimum.reduceat(np.where(counts, 2**63 - 1, prices)[-arrays.literals], arrays.starts[:-1])
    chosen: NDArray[np.bool_] = is_wide & (cheapest <= arrays.weights)
    return chosen if 2 * chosen.sum() > is_wide.sum() else None


def _outweighing(arrays: _Arrays, tick: Callable[[], None]) -> NDArray[np.bool_] | None:
    """The heavier half, if each of them outweighs all the rest, and a short search satisfies them all."""
    weights = arrays.weights
    sample = weights[:: len(weights) // SAMPLE + 1]
    level = int(np.sort(sample)[len(sample) // 2])
    if level == HARD or not 0 < int(sample[sample < level].clip(0).sum()) < level:
        return None
    chosen: NDArray[np.bool_] = (weights >= level) | (weights == HARD)
    if int(weights[~chosen].sum()) >= level:
        return None
    solver, widths = NativeSolver(0), np.diff(arrays.starts)
    solver.add_clauses(closed((arrays.literals[np.repeat(chosen, widths)], widths[chosen])))
    for _ in range(TRIAL_ROUNDS):
        tick()
        if (outcome := solver.solve([], TRIAL_CONFLICTS)) is not None:
            return chosen if outcome else None
    return None


def may_have_selectors(store: Store) -> bool:
    """A quick look at whether fold_selectors can do anything."""
    if not store.hard:
        return False
    starts, literals = view(store.starts, np.int32)[store.hard :], view(store.literals, np.int32)
    uses = np.zeros(2 * store.variables + 2, np.int32)
    np.add.at(uses, literals[: starts[0]], 1)
    wanted = np.flatnonzero(np.bincount(literals[starts[:-1][np.diff(starts) == 1]]))
    return bool(2 * np.count_nonzero((uses[wanted] == 0) & (uses[wanted ^ 1] == 1)) > len(wanted))


def fold_selectors(clauses: Clauses) -> NDArray[np.int32]:
    """Make a hard clause soft where a wanted literal, which occurs nowhere else, demands it; if most units are such.

    Return how to restore those literals, as core/simplify/models.py takes it.
    """
    nothing = np.empty(0, np.int32)
    if not len(clauses.weights) or clauses.highest > len(clauses.literals):
        return nothing
    arrays = _Arrays.of(clauses)
    starts, literals, weights, widths = arrays.starts, arrays.literals, arrays.weights.copy(), np.diff(arrays.starts)
    (counts, prices), wanted = arrays.uses(), np.arange(-arrays.highest, arrays.highest + 1)
    wanted = wanted[(prices[wanted] > 0) & (prices[-wanted] == 0) & (counts[wanted] == 0) & (counts[-wanted] == 1)]
    is_selector = np.zeros(len(counts), np.bool_)
    is_selector[-wanted] = True
    places = np.flatnonzero(is_selector[literals])
    owners, firsts = np.unique(starts.searchsorted(places, "right") - 1, return_index=True)
    suits = (weights[owners] == HARD) & (widths[owners] > 1)
    owners, places = owners[suits], places[firsts[suits]]
    if 2 * len(owners) <= np.count_nonzero(prices):
        return nothing
    selectors, is_selector[:] = -literals[places], False
    is_selector[selectors] = True
    weights[(widths == 1) & is_selector[literals[starts[:-1]]]] = 0
    weights[owners] = prices[selectors]
    widths[owners] -= 1
    left, is_owner = np.delete(literals, places), np.zeros(len(widths), np.bool_)
    is_owner[owners] = True
    # Restoring goes backwards: each is made true, and then false if its clause fails.
    ends = widths[owners].cumsum()
    frames = np.column_stack([-selectors, widths[owners] + 1, selectors, np.ones_like(selectors)])
    at = np.column_stack([ends - widths[owners], ends, ends, ends])
    undo = np.insert(left[np.repeat(is_owner, widths)], at.ravel(), frames.ravel())
    clauses.starts = vec[i32](np.append(0, widths.cumsum()).astype(np.int32))
    clauses.literals, clauses.weights = vec[i32](left), vec[i64](weights)
    return undo
