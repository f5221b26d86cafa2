"""How a formula differs from an earlier state of itself. Edits only add clauses, and change weights."""

from __future__ import annotations

from typing import NamedTuple

from .formula import FrozenFormula
from .weights import Cost


class Change(NamedTuple):
    clause: int
    before: Cost | None  # its weight; 0 if it is new
    after: Cost | None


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
