"""The search for a contradiction, within a time."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..errors import PromsError
from ..model.editing import require_variables
from ..model.formula import FrozenFormula
from ..subsolvers.sat.conflict import ConflictSearch


class Contradiction(NamedTuple):
    clauses: list[int] | None  # None if all can hold
    is_minimal: bool


def find_contradiction(
    formula: FrozenFormula,
    assumptions: Sequence[int],
    seconds: float,
    warn: Callable[[str], None],
    by_name: bool = False,
) -> Contradiction:
    """`by_name` gives the first clause of each name."""
    deadline = time.monotonic() + seconds
    require_variables(formula, assumptions)
    if clashing := set(assumptions) & {-literal for literal in assumptions}:
        warn(f"no clause is to blame: the assumptions make variable {max(clashing)} both true and false")
        return Contradiction([], True)
    if not formula.is_hard().any():
        warn("there are no hard clauses to explain; soft ones, as all those of a CNF are, need not hold together")
    if formula.top is not None:
        warn("the top cost is left out of this; it may be all that rules the solutions out")
    search = ConflictSearch(formula, assumptions, by_name)
    for _ in search.run():
        if time.monotonic() > deadline:
            if search.found is None:
                raise PromsError("the time ran out before it was known whether the hard clauses can all hold")
            return Contradiction(search.found, False)
    if search.found == [] and by_name:
        warn("no name is to blame: the constraints without a name cannot all hold")
    return Contradiction(search.found, True)
