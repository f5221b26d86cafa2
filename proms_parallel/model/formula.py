"""A Max-SAT formula, as it was given."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

MAX_VARIABLES = 2**28 - 1
MAX_LITERALS = 2_000_000_000  # also the most clauses
MAX_SOFT_TOTAL = 2**63 - 1
HARD = -1  # in place of a weight

ClauseList: TypeAlias = Iterable[Iterable[int]] | NDArray[np.integer[Any]]


class Formula:
    """Hard clauses, which must hold, and weighted soft clauses, which should.

    A clause is a list of non-zero integers: 3 is variable 3, and -3 its negation. Many clauses can
    be one two-dimensional numpy array, with a row for each and 0 to pad the short ones.
    Weights are whole numbers from 0 up, and default to 1. `variables` adds unused ones to the model.

    >>> formula = Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])
    >>> formula.variables, len(formula)
    (2, 3)

    Clauses are numbered from 0: the hard ones and then the soft ones, or as in their file.

    >>> formula.clause(2), formula.weight(2), formula.weight(0)
    ([-2], 5, None)
    """

    __slots__ = ("_literals", "_starts", "_variables", "_weights")

    def __init__(
        self,
        *,
        hard: ClauseList = (),
        soft: ClauseList = (),
        weights: Iterable[int] | NDArray[Any] | None = None,
        variables: int = 0,
    ) -> None:
        hard_literals, hard_widths = _flatten(hard, "hard")
        soft_literals, soft_widths = _flatten(soft, "soft")
        if max(len(hard_literals) + len(soft_literals), len(hard_widths) + len(soft_widths)) > MAX_LITERALS:
            raise InputError(f"the formula is over the limit of {MAX_LITERALS:,} literals")
        if not isinstance(variables, int | np.integer) or not 0 <= variables <= MAX_VARIABLES:
            raise InputError(f"variables must be a whole number from 0 to {MAX_VARIABLES:,}")
        self._literals: NDArray[np.int32] = np.concatenate([hard_literals, soft_literals])
        self._starts: NDArray[np.int32] = np.concatenate([[0], hard_widths, soft_widths]).cumsum(dtype=np.int32)
        self._variables = max(int(variables), int(np.abs(self._literals).max(initial=0)))
        self._weights: NDArray[np.int64] | None = None  # all clauses are soft, with weight 1
        if len(hard_widths) or weights is not None:
            soft_weights = _checked_weights(weights, len(soft_widths))
            self._weights = np.concatenate([np.full(len(hard_widths), HARD), soft_weights])

    @property
    def variables(self) -> int:
        """The length of a model."""
        return self._variables

    def __len__(self) -> int:
        return len(self._starts) - 1

    def clause(self, index: int) -> list[int]:
        """A clause's literals."""
        index = range(len(self))[index]
        return list(self._literals[self._starts[index] : self._starts[index + 1]].tolist())

    def weight(self, index: int) -> int | None:
        """A clause's weight, or None if it is hard."""
        index = range(len(self))[index]
        weight = 1 if self._weights is None else int(self._weights[index])
        return None if weight == HARD else weight

    def __repr__(self) -> str:
        return f"<Formula: {self._variables} variables, {len(self)} clauses>"


def from_arrays(
    variables: int, literals: NDArray[np.int32], starts: NDArray[np.int32], weights: NDArray[np.int64] | None
) -> Formula:
    """Wrap arrays that are known to be valid, without a copy."""
    formula = Formula.__new__(Formula)
    formula._variables, formula._literals, formula._starts = variables, literals, starts
    formula._weights = weights
    return formula


def as_formula(source: Any) -> Formula:
    """Take a Formula, a PySAT CNF or WCNF, or a list or array of soft clauses."""
    if isinstance(source, Formula):
        return source
    if getattr(source, "atms", None) or getattr(source, "atmosts", None):
        raise InputError("cardinality constraints are not supported; encode them as clauses")
    if hasattr(source, "wght"):
        return Formula(hard=source.hard, soft=source.soft, weights=source.wght, variables=source.nv)
    if hasattr(source, "nv"):
        return Formula(soft=source.clauses, variables=source.nv)
    return Formula(soft=source)


def _flatten(clauses: Any, kind: str) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    if isinstance(clauses, np.ndarray) and clauses.dtype != object and clauses.size:
        if clauses.ndim != 2 or clauses.dtype.kind not in "iu":
            raise InputError(f"an array of {kind} clauses must hold integers, a row for each clause")
        literals, widths = clauses[clauses != 0], np.count_nonzero(clauses, axis=1)
    else:
        try:
            rows = [row if isinstance(row, list | tuple) else list(row) for row in clauses]
            literals = np.fromiter(map(operator.index, chain.from_iterable(rows)), np.int64)
        except TypeError:
            raise InputError(f"{kind} clauses must be lists of integers, such as [[1, -2], [3]]") from None
        except OverflowError:
            raise InputError(f"a {kind} clause has a variable over the limit of {MAX_VARIABLES:,}") from None
        widths = np.fromiter(map(len, rows), np.intp, len(rows))
    wrong = (literals == 0) | (literals > MAX_VARIABLES) | (literals < -MAX_VARIABLES)
    if wrong.any():
        position = int(wrong.argmax())
        clause = int(np.searchsorted(widths.cumsum(), position, side="right"))
        raise InputError(f"{kind} clause {clause} holds {literals[position]}; variables go from 1 to {MAX_VARIABLES:,}")
    return literals.astype(np.int32), widths


def _checked_weights(weights: Any, count: int) -> NDArray[np.int64]:
    if weights is None:
        return np.ones(count, np.int64)
    if not isinstance(weights, Iterable):
        raise InputError("weights must be a list, with a number for each soft clause")
    # Python's integers, since a sum in numpy would wrap around.
    given = weights.tolist() if isinstance(weights, np.ndarray) else list(weights)
    if len(given) != count:
        raise InputError(f"there are {len(given)} weights for {count} soft clauses")
    exact = [weight if type(weight) is int and weight >= 0 else _whole(weight) for weight in given]
    if sum(exact) > MAX_SOFT_TOTAL:
        raise InputError("the soft weights add up to 2^63 or more")
    return np.array(exact, np.int64)


def _whole(weight: Any) -> int:
    try:
        if weight >= 0 and weight == int(weight):
            return int(weight)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"weight {weight!r} is not a whole number from 0 up; scale fractions to integers")
