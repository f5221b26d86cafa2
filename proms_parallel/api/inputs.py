"""What the library takes as a formula and as a start."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from ..model import formula as model
from ..model.editing import checked_literals, from_python
from ..model.result import Result, Solution
from .formula import Formula


class _PySatFormula(Protocol):
    nv: int


AnyFormula: TypeAlias = str | os.PathLike[str] | Formula | model.ClauseList | _PySatFormula
AnyStart: TypeAlias = str | os.PathLike[str] | Result | Solution | Iterable[int] | NDArray[Any]


def is_path(given: object) -> bool:
    return isinstance(given, str | bytes | os.PathLike)


def as_source(formula: Any) -> str | model.Formula:
    if is_path(formula):
        return os.fsdecode(formula)
    return formula._settled() if isinstance(formula, Formula) else from_python(formula)


def as_values(start: Any) -> NDArray[np.bool_] | None:
    """Of any length. None for a result without a solution."""
    if isinstance(start, Result | Solution):
        return start.values
    try:
        given = np.asarray(start if isinstance(start, np.ndarray) else list(start))
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise OptionError("init must be a file, a Result, a Solution, signed literals or an array of bools")
    if ((given == 0) | (given == 1)).all():
        return given.astype(np.bool_)
    literals = np.array(checked_literals(given.tolist(), "init"))
    values = np.zeros(np.abs(literals).max(), np.bool_)
    values[literals[literals > 0] - 1] = True
    if len(clashing := literals[(literals < 0) & values[np.abs(literals) - 1]]):
        raise OptionError(f"init makes variable {-clashing[0]} both true and false")
    return values
