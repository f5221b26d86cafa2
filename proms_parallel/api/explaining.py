"""explain(): which hard clauses contradict each other."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from ..errors import PromsWarning
from ..jobs.explanation import find_contradiction
from ..model.editing import checked_literals
from ..options import DEFAULT_SECONDS, checked_value
from .formula import Formula
from .inputs import AnyFormula, as_source


def explain(formula: AnyFormula, *, assumptions: Iterable[int] = (), time: float | str = DEFAULT_SECONDS) -> list[int]:
    """The numbers of some hard clauses that cannot all hold, none of which can be left out. Empty if all can hold.

    >>> explain(Formula(hard=[[1], [2, 3], [-1, 2], [-2]]))
    [0, 2, 3]

    With `assumptions`, they are those that cannot hold under these. If the time runs out, a set that is not yet
    minimal comes with a PromsWarning; without any set it raises PromsError.
    """
    source, seconds = as_source(formula), checked_value("time", time)
    fixed = Formula.read(source)._settled() if isinstance(source, str) else source
    clauses, is_minimal = find_contradiction(fixed, checked_literals(assumptions, "assumptions"), seconds)
    if not is_minimal:
        warnings.warn("the time ran out, so not all of these clauses may be needed", PromsWarning, stacklevel=2)
    return clauses or []
