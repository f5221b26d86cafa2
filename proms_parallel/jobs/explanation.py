"""The search for a contradiction, within a time."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError, PromsError
from ..model.editing import require_variables
from ..model.formula import Formula
from ..subsolvers.sat.conflict import ConflictSearch


class Contradiction(NamedTuple):
    clauses: list[int] | None  # None if all can hold
    is_minimal: bool


def find_contradiction(formula: Formula, assumptions: Sequence[int], seconds: float) -> Contradiction:
    deadline = time.monotonic() + seconds
    require_variables(formula, assumptions)
    if clashing := set(assumptions) & {-literal for literal in assumptions}:
        raise InputError(f"the assumptions make variable {max(clashing)} both true and false")
    search = ConflictSearch(formula, assumptions)
    for _ in search.run():
        if time.monotonic() > deadline:
            if search.found is None:
                raise PromsError("the time ran out before it was known whether the hard clauses can all hold")
            return Contradiction(search.found, False)
    return Contradiction(search.found, True)
