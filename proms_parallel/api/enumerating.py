"""Solutions in order of cost: each is proved to be the best, and then ruled out."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..errors import InputError, OptionError
from ..model.editing import Addition, checked_literals, edited
from ..model.formula import FrozenFormula
from ..model.integers import Integer
from ..model.result import Result, Solution
from ..model.weights import Cost

# The keywords that would end a solve without its proof, or that speak of one run's files.
NOT_TAKEN = ("target", "gap", "stall", "confirm", "solutions", "output", "json", "resume", "certificate")


def chosen_variables(formula: FrozenFormula, over: Any) -> list[int]:
    if over is None:
        return list(range(1, formula.variables + 1))
    if not isinstance(over, Iterable) or isinstance(over, str):
        raise InputError("over must be a list of variables and integers")
    bits = [bit for one in over for bit in (one.bits if isinstance(one, Integer) else [one])]
    variables = sorted(set(map(abs, checked_literals(bits, "over"))))
    if variables and variables[-1] > formula.variables:
        raise InputError(f"over holds {variables[-1]}, which is beyond the formula's {formula.variables} variables")
    return variables


def require_whole_runs(options: dict[str, Any]) -> None:
    for name in options.keys() & NOT_TAKEN:
        raise OptionError(f"enumerate takes no {name}")


def in_order(
    formula: FrozenFormula,
    over: list[int],
    most: Cost | None,
    seconds: float,
    solve: Callable[[FrozenFormula, float], Result],
    following: Callable[[list[int]], Solution | None],
) -> Iterator[Solution]:
    """`following` spares most solutions a whole run. The time between two, which is the caller's, does not count."""
    variables, blocking = np.array(over, np.intp), list[list[int]]()  # the clauses that the formula lacks
    while seconds > 0:
        began = time.monotonic()
        if not (solution := following(blocking[-1]) if blocking else None):
            formula = edited(formula, formula.variables, list(map(Addition, blocking)), {}) if blocking else formula
            result, blocking = solve(formula, seconds), []
            if result.stop_reason == "interrupt":
                raise KeyboardInterrupt
            if result.status == "unsatisfiable" or (most is not None and result.lower_bound > most):
                return
            if result.values is None or result.cost != result.lower_bound:
                raise TimeoutError(f"the search for the next solution has ended without a proof ({result.stop_reason})")
            solution = result.solutions[0]
        if most is not None and solution.cost > most:
            return
        blocking.append(np.where(solution.values[variables - 1], -variables, variables).tolist())
        seconds -= time.monotonic() - began
        yield solution
    raise TimeoutError("the search for the next solution has ended without a proof (time)")
