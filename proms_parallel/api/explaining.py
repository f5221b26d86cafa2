"""explain(): which hard clauses contradict each other."""

from __future__ import annotations

import warnings
from typing import Literal, overload

from ..errors import PromsWarning
from ..jobs.explanation import find_contradiction
from ..options import DEFAULT_SECONDS, checked_value
from .formula import Formula
from .inputs import AnyAssumptions, AnyFormula, as_assumptions, as_source


@overload
def explain(
    formula: AnyFormula, *, assumptions: AnyAssumptions = (), time: float | str = ..., by_name: Literal[False] = False
) -> list[int]: ...
@overload
def explain(
    formula: AnyFormula, *, assumptions: AnyAssumptions = (), time: float | str = ..., by_name: Literal[True]
) -> list[str]: ...
def explain(
    formula: AnyFormula, *, assumptions: AnyAssumptions = (), time: float | str = DEFAULT_SECONDS, by_name: bool = False
) -> list[int] | list[str]:
    """The numbers of some hard clauses that cannot all hold, none of which can be left out. Empty if all can hold.

    >>> explain(Formula(hard=[[1], [2, 3], [-1, 2], [-2]]))
    [0, 2, 3]

    With `by_name` it gives names. All constraints of one name stand or fall together, and those without always hold.
    With `assumptions`, they are those that cannot hold under these. If the time runs out, a set that is not yet
    minimal comes with a PromsWarning; without any set it raises PromsError. An empty list comes with a warning if
    there are no hard clauses, or if the assumptions contradict each other.
    """
    source, seconds = as_source(formula), checked_value("time", time)
    fixed = Formula.read(source)._settled() if isinstance(source, str) else source
    doubts: list[str] = []
    assumed = as_assumptions(assumptions, lambda: fixed)
    clauses, is_minimal = find_contradiction(fixed, assumed, seconds, doubts.append, by_name)
    for doubt in doubts if is_minimal else ["the time ran out, so not all of these clauses may be needed"]:
        warnings.warn(doubt, PromsWarning, stacklevel=2)
    return [fixed.names[clause] for clause in clauses or ()] if by_name else clauses or []
