"""A Max-SAT formula, as it was given. It never changes; the library's Formula makes one for each run."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import unmasked
from .integers import Integer
from .legend import Legend, Rank
from .lists import require_list, require_order
from .rows import PER_UNIT, LinearRows, Row
from .weights import OVER_TOTAL, TOTAL_LIMIT, Cost, Weights, as_cost, as_weights, joined, power_of_ten, whole_weights

MAX_VARIABLES = 2**28 - 1
MAX_LITERALS = 2_000_000_000  # also the most clauses
MAX_PLAIN_TOTAL = 2**63 - 1
HARD = -1  # in place of a weight

ClauseList: TypeAlias = Iterable[Iterable[int]] | NDArray[np.integer[Any]]
Meaning: TypeAlias = Literal["cost", "energy", "objective", "value", "cut", "feasibility"]
NEGATED = ("value", "cut")  # the meanings that are minus the cost
ANY_TOTAL = 10**4200  # above the weights of every formula that is made from another


@dataclass(frozen=True, eq=False)
class FrozenFormula:
    """Clause c is literals[starts[c]:starts[c + 1]]. Those in `rows` are linear rows over their literals."""

    variables: int
    literals: NDArray[np.int32]
    starts: NDArray[np.int32]
    weights: NDArray[np.int64] | None = None  # None if all are 1; with `exact`, it only tells HARD from 0
    exact: Weights | None = None  # if one is negative or a fraction, or they add up to more than 63 bits
    rows: LinearRows | None = None
    names: Mapping[int, str] = field(default_factory=dict)
    meaning: Meaning = "cost"
    top: Cost | None = None  # which a solution must cost less than
    labels: Mapping[int, str] | None = None  # in a file that names its variables: their words, where these are not xN
    variable_names: Mapping[int, str] = field(default_factory=dict)  # any text
    integers: tuple[Integer, ...] = ()
    ranks: tuple[Rank, ...] = ()  # of its priorities, which its weights include
    needless: tuple[int, ...] = ()  # literals that are all false at some optimum: the room of integers without a bound

    def __len__(self) -> int:
        return len(self.starts) - 1

    def clause(self, index: int) -> list[int]:
        return list(self.literals[self.starts[index] : self.starts[index + 1]].tolist())

    def weight(self, index: int) -> Cost | None:
        """None for a hard clause."""
        weight = 1 if self.weights is None else int(self.weights[index])
        if weight == HARD:
            return None
        return as_cost(int(self.exact.digits[index]), int(self.exact.places[index])) if self.exact else weight

    @cached_property
    def highest(self) -> int:
        """Of the variables in its clauses. A header may claim millions more."""
        return max(int(self.literals.max(initial=0)), -int(self.literals.min(initial=0)))

    @cached_property
    def places(self) -> int:
        """The decimal places of a cost."""
        finest = self.exact.finest if self.exact else 0
        if not self.rows or not (per_unit := (self.rows.kinds == PER_UNIT) & ~self.is_hard()[self.rows.numbers]).any():
            return finest
        own = self.all_weights().places[self.rows.numbers[per_unit]] + self.rows.places[per_unit]
        return max(finest, int(own.max()))

    @cached_property
    def least_units(self) -> int:
        """The sum of the negative weights, in units of the last place: the bound that takes no search."""
        return self.exact.total(self.places, self.exact.digits < 0) if self.exact else 0

    @cached_property
    def legend(self) -> Legend:
        return Legend(self.labels or {}, self.variable_names, self.integers, self.ranks, self.places)

    def row(self, index: int) -> Row | None:
        return self.rows.find(index) if self.rows else None

    @cached_property
    def row_literals(self) -> NDArray[np.int32]:
        return self.select(self.is_row())[0]

    def label(self, variable: int) -> str:
        return (self.labels or {}).get(variable) or f"x{variable}"

    def all_names(self) -> list[str] | None:
        """Of the variables, if any has one."""
        if self.labels is None and not self.variable_names:
            return None
        return [self.variable_names.get(variable) or self.label(variable) for variable in range(1, self.variables + 1)]

    def is_row(self) -> NDArray[np.bool_]:
        flags = np.zeros(len(self), np.bool_)
        flags[self.rows.numbers if self.rows else []] = True
        return flags

    def is_hard(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), np.bool_) if self.weights is None else np.asarray(self.weights == HARD)

    def all_weights(self) -> Weights:
        """0 for the hard clauses."""
        plain = np.ones(len(self), np.int64) if self.weights is None else self.weights
        return self.exact or whole_weights(np.maximum(plain, 0))

    def select(self, chosen: NDArray[np.bool_]) -> FlatClauses:
        if not chosen.any():
            return self.literals[:0], self.starts[:0]
        widths = np.diff(self.starts)
        return self.literals[np.repeat(chosen, widths)], widths[chosen]


FlatClauses: TypeAlias = tuple[NDArray[np.int32], NDArray[np.integer[Any]]]  # the literals, and each clause's width


def require_room(literals: int, clauses: int) -> None:
    if max(literals, clauses) > MAX_LITERALS:
        raise InputError(f"the formula is over the limit of {MAX_LITERALS:,} literals")


def assemble(
    variables: int,
    parts: list[FlatClauses],
    is_hard: NDArray[np.bool_],
    weights: Weights | None,
    limit: int = TOTAL_LIMIT,
) -> FrozenFormula:
    """A formula in the plainest form that holds its weights. They are 0 for hard clauses, and None means all 1."""
    require_room(sum(len(literals) for literals, _ in parts), len(is_hard))
    literals = np.concatenate([literals for literals, _ in parts], dtype=np.int32)
    starts = np.concatenate([np.zeros(1, np.int32), *(widths for _, widths in parts)]).cumsum(dtype=np.int32)
    variables = max(variables, int(literals.max(initial=0)), -int(literals.min(initial=0)))
    return FrozenFormula(
        variables, literals, starts, *((None, None) if weights is None else weigh(is_hard, weights, limit))
    )


def weigh(
    is_hard: NDArray[np.bool_], weights: Weights, limit: int = TOTAL_LIMIT
) -> tuple[NDArray[np.int64], Weights | None]:
    """A formula's `weights` and `exact`."""
    places = weights.finest
    total = weights.total(places, weights.signs())
    if total >= limit * power_of_ten(places):
        raise InputError(OVER_TOTAL)
    if places or total > MAX_PLAIN_TOTAL or (weights.digits < 0).any():
        return _marks(is_hard), weights
    plain = weights.digits.astype(np.int64)
    plain[is_hard] = HARD
    return plain, None


def _marks(is_hard: NDArray[np.bool_]) -> NDArray[np.int64]:
    marks = np.zeros(len(is_hard), np.int64)  # pages that stay zero take no memory
    marks[is_hard] = HARD
    return marks


def from_clauses(hard: Any = (), soft: Any = (), weights: Any = None, variables: Any = 0) -> FrozenFormula:
    parts = [flatten(hard, "hard"), flatten(soft, "soft")]
    if not isinstance(variables, int | np.integer) or not 0 <= variables <= MAX_VARIABLES:
        raise InputError(f"variables must be a whole number from 0 to {MAX_VARIABLES:,}")
    hard_count, soft_count = (len(widths) for _, widths in parts)
    is_hard = np.arange(hard_count + soft_count) < hard_count
    if weights is not None:
        require_order(soft, "soft clauses that have weights")
    if weights is None and not hard_count:
        return assemble(int(variables), parts, is_hard, None)
    given = _checked_weights(np.ones(soft_count, np.int64) if weights is None else weights, soft_count)
    return assemble(int(variables), parts, is_hard, joined(whole_weights(np.zeros(hard_count, np.int64)), given))


def flatten(clauses: Any, kind: str) -> FlatClauses:
    require_list(clauses, f"{kind} clauses", "a QUBO goes to Formula.from_qubo, and weights to weights=")
    if hasattr(clauses, "__array__") and not isinstance(clauses, np.ndarray):  # a data frame iterates over its labels
        clauses = np.asarray(clauses)
    if isinstance(clauses, np.ndarray) and clauses.dtype != object and clauses.size:
        clauses = unmasked(clauses)  # masked means padding
        if clauses.ndim != 2 or clauses.dtype.kind not in "iu":
            raise InputError(f"an array of {kind} clauses must hold integers, a row for each clause")
        literals, widths = clauses[clauses != 0], np.count_nonzero(clauses, axis=1)
    else:
        try:
            rows = [row if isinstance(row, list | tuple) else _as_clause(row, kind) for row in clauses]
            literals = np.fromiter(map(operator.index, chain.from_iterable(rows)), np.int64)
        except TypeError:
            raise InputError(f"{kind} clauses must be lists of integers, such as [[1, -2], [3]]") from None
        except OverflowError:
            raise InputError(f"a {kind} clause has a variable over the limit of {MAX_VARIABLES:,}") from None
        widths = np.fromiter(map(len, rows), np.intp, len(rows))
        if not (literals >> 1).any() and bool in map(type, chain.from_iterable(rows)):
            raise InputError(f"{kind} clauses must hold signed variables, such as [[1, -2], [3]], not True and False")
    wrong = (literals == 0) | (literals > MAX_VARIABLES) | (literals < -MAX_VARIABLES)
    if wrong.any():
        position = int(wrong.argmax())
        clause = int(np.searchsorted(widths.cumsum(), position, side="right"))
        raise InputError(f"{kind} clause {clause} holds {literals[position]}; variables go from 1 to {MAX_VARIABLES:,}")
    return literals.astype(np.int32), widths


def _as_clause(row: Any, kind: str) -> list[Any]:
    require_list(row, f"a {kind} clause")
    return list(row)


def _checked_weights(weights: Any, count: int) -> Weights:
    require_list(weights, "weights", "give one for each soft clause, in their order")
    require_order(weights, "weights")
    if hasattr(weights, "__array__") and not isinstance(weights, np.ndarray):
        weights = np.asarray(weights)
    if not isinstance(weights, Iterable) or (isinstance(weights, np.ndarray) and not weights.ndim):
        raise InputError("weights must be a list, with a number for each soft clause")
    given = unmasked(weights).ravel() if isinstance(weights, np.ndarray) else list(weights)
    if len(given) != count:
        raise InputError(f"there are {len(given)} weights for {count} soft clauses")
    return as_weights(given)
