"""How a formula differs from an earlier state of itself. Edits add clauses, and change weights and bounds."""

from __future__ import annotations

from typing import NamedTuple

from .formula import FrozenFormula
from .rows import OUTSIDE
from .weights import Cost


class Change(NamedTuple):
    clause: int
    before: Cost | None  # its weight; 0 if it is new
    after: Cost | None


def moved_bounds(earlier: FrozenFormula, later: FrozenFormula) -> list[bool]:
    """For each row whose bounds have changed, whether they are surely tighter."""
    old, new = earlier.rows, later.rows
    if not old or not new or old is new:
        return []
    lower, upper, places = (array[: len(old.numbers)] for array in (new.lower, new.upper, new.places))
    is_moved = (lower != old.lower) | (upper != old.upper) | (places != old.places)
    is_tighter = (lower >= old.lower) & (upper <= old.upper) & (places == old.places) & (old.kinds != OUTSIDE)
    return list(is_tighter[is_moved].tolist())


def changes(earlier: FrozenFormula, later: FrozenFormula) -> list[Change]:
    if later is earlier:
        return []
    count = len(earlier)
    if earlier.weights is not None and later.weights is not None and not (earlier.exact or later.exact):
        differs = earlier.weights != later.weights[:count]
    else:
        (digits, places), now = earlier.all_weights(), later.all_weights().take(slice(count))
        differs = (digits != now.digits) | (places != now.places) | (earlier.is_hard() != later.is_hard()[:count])
    changed = [Change(one, earlier.weight(one), later.weight(one)) for one in differs.nonzero()[0].tolist()]
    return changed + [Change(one, 0, later.weight(one)) for one in range(count, len(later))]
