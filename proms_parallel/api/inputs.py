"""What the library takes as a formula and as a start."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, OptionError
from ..formats.solution import SolutionFile
from ..model import formula as model
from ..model.editing import checked_literals, from_python
from ..model.integers import Integer
from ..model.lists import is_graph
from ..model.result import Result, Solution
from .formula import Formula


class _PySatFormula(Protocol):
    nv: int


AnyFormula: TypeAlias = str | os.PathLike[str] | Formula | model.ClauseList | _PySatFormula
AnyStart: TypeAlias = str | os.PathLike[str] | Result | Solution | Iterable[int] | Mapping[Any, int] | NDArray[Any]
AnyAssumptions: TypeAlias = Iterable[int] | Mapping[Any, int]


def is_path(given: object) -> bool:
    return isinstance(given, str | bytes | os.PathLike)


def as_source(formula: Any) -> str | model.FrozenFormula:
    if is_path(formula):
        return os.fsdecode(formula)
    if isinstance(formula, model.FrozenFormula):
        return formula
    return formula._settled() if isinstance(formula, Formula) else from_python(formula)


def as_assumptions(given: Any, source: Callable[[], model.FrozenFormula]) -> list[int]:
    """`source` is called only if there are names."""
    if isinstance(given, Mapping):
        return _as_literals(given, "assumptions", source)
    return checked_literals(given, "assumptions")


def _named(name: str, formula: model.FrozenFormula, what: str) -> int | Integer:
    if not (key := formula.legend.find(name)) or (isinstance(key, int) and key > formula.variables):
        raise InputError(f"{what} has the key {name!r}, but the formula has no variable of that name")
    return key


def _as_literals(values: Mapping[Any, Any], what: str, source: Callable[[], model.FrozenFormula]) -> list[int]:
    """Of {variable: value}, where a value is a bool, a bit or a spin. A key may also be an integer or a name."""
    if any(isinstance(key, str | Integer) for key in values):
        pairs = [(_named(key, source(), what) if isinstance(key, str) else key, one) for key, one in values.items()]
        return [
            literal
            for key, one in pairs
            for literal in (key._literals(one) if isinstance(key, Integer) else _as_literals({key: one}, what, source))
        ]
    if 0 in values:
        raise InputError(f"{what} has the key 0, but variables count from 1; bit or vertex i is variable i + 1")
    variables = checked_literals(values.keys(), f"the keys of {what}")
    is_plain = all(np.ndim(value) == 0 and value in (1, 0, -1) for value in values.values())
    if not is_plain or min(variables, default=1) < 0:
        raise InputError(f"a dict as {what} must give True or False for variables, as in {{1: True, 2: False}}")
    return [variable if value > 0 else -variable for variable, value in zip(variables, values.values(), strict=True)]


def as_start(start: Any, source: Callable[[], model.FrozenFormula]) -> SolutionFile | None:
    """Of any length. None for a result without a solution."""
    if isinstance(start, Result | Solution):
        return None if start.values is None else SolutionFile(start.values, None)
    if isinstance(start, Mapping):
        return _of_literals(_as_literals(start, "init", source))
    if is_graph(start) or (isinstance(start, set | frozenset) and 0 in start):
        raise OptionError("init as a set must hold signed literals, which count from 1; or give an array of bools")
    try:
        given = np.asarray(start if hasattr(start, "__array__") else list(start))
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise OptionError("init must be a file, a Result, a Solution, signed literals, bools, spins or a dict of them")
    if ((given == 0) | (given == 1)).all() or (len(given) > 2 and (np.abs(given) == 1).all()):
        return SolutionFile(np.asarray(given > 0), None)
    return _of_literals(checked_literals(given.tolist(), "init"))


def _of_literals(listed: list[int]) -> SolutionFile:
    literals = np.array(listed, np.int64)
    values, given = np.zeros((2, np.abs(literals).max(initial=0)), np.bool_)
    values[literals[literals > 0] - 1] = given[np.abs(literals) - 1] = True
    if len(clashing := literals[(literals < 0) & values[np.abs(literals) - 1]]):
        hint = "; if these are two spins, give True for +1 and False for -1" * (len(values) == 1)
        raise OptionError(f"init makes variable {-clashing[0]} both true and false{hint}")
    return SolutionFile(values, None, given=given)
