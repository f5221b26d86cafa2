"""New formulas from old ones: with more clauses, with other weights, under assumptions."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..errors import InputError
from .formula import ANY_TOTAL, HARD, MAX_VARIABLES, FlatClauses, FrozenFormula, assemble, from_clauses, require_room
from .integers import Integer
from .lists import require_list
from .rows import Row, counting_row, gathered, narrowed, scaled_row, sums
from .weights import TOTAL_LIMIT, checked_weight, from_pairs, joined, power_of_ten, replaced, whole_weights

Number: TypeAlias = tuple[int, int]  # its digits and places


class Addition(NamedTuple):
    literals: list[int]
    weight: Number | None = None  # None if it is hard
    row: Row | None = None
    name: str | None = None


def checked_literals(literals: Any, what: str, for_a_dict: str = "") -> list[int]:
    require_list(literals, what, for_a_dict)
    try:
        given = list(literals)
        checked = list(map(operator.index, given))
    except TypeError:
        raise InputError(f"{what} must be a list of integers, such as [1, -2]") from None
    if bool in map(type, given):
        raise InputError(f"{what} must hold signed variables, such as [1, -2], not True and False")
    for literal in checked if 0 in checked or max(map(abs, checked), default=0) > MAX_VARIABLES else ():
        if not 0 < abs(literal) <= MAX_VARIABLES:
            raise InputError(f"{what} holds {literal}; variables go from 1 to {MAX_VARIABLES:,}")
    return checked


def cardinality(literals: Any, relation: str, bound: Any) -> tuple[list[int], Row]:
    checked = checked_literals(literals, "a cardinality constraint", "for coefficients, use add_linear")
    try:
        return checked, counting_row(len(checked), relation, operator.index(bound))
    except TypeError:
        raise InputError(f"the bound of a cardinality constraint must be a whole number, not {bound!r}") from None


def checked_terms(terms: Any, what: str) -> tuple[list[int], list[Number], Number]:
    """The literals, their coefficients, and the constant that the lower bounds of the integers give."""
    if not hasattr(terms, "items"):
        raise InputError("terms must be a dict of literal: coefficient, such as {1: 3, -2: 5}")
    keys, sizes, constants = list[Any](), [], []
    for key, coefficient in terms.items():
        digits, places = size = checked_weight(coefficient, what)
        if isinstance(key, Integer):
            keys += key.bits
            sizes += [(digits * factor, places) for factor in key.bits.values()]
            constants.append((digits * key.lower, places))
        else:
            keys.append(key)
            sizes.append(size)
    return checked_literals(keys, "the keys of the terms"), sizes, _added(constants)


def _added(numbers: list[Number]) -> Number:
    finest = max((places for _, places in numbers), default=0)
    return sum(digits * power_of_ten(finest - places) for digits, places in numbers), finest


def checked_bounds(at_least: Any, at_most: Any, shift: Number) -> tuple[Number | None, Number | None]:
    """Less the constant of the sum."""
    if at_least is None and at_most is None:
        raise InputError("a row needs at_least, at_most or both")
    constant, places = shift
    lower, upper = (
        None if bound is None or (isinstance(bound, float) and bound == endless) else checked_weight(bound, "bound")
        for bound, endless in ((at_least, -math.inf), (at_most, math.inf))
    )
    if constant:
        lower, upper = (bound and _added([bound, (-constant, places)]) for bound in (lower, upper))
    return lower, upper


def edited(
    formula: FrozenFormula, variables: int, added: Sequence[Addition], changed: dict[int, Number | None]
) -> FrozenFormula:
    """`changed` has new weights, by clause number."""
    literals = np.fromiter(chain.from_iterable(one.literals for one in added), np.int32)
    widths = np.array([len(one.literals) for one in added], np.int32)
    if formula.weights is not None and not changed and all(one[1:] == (None, None, None) for one in added):
        return with_hard(formula, variables, (literals, widths))
    is_hard = np.concatenate([formula.is_hard(), np.array([one.weight is None for one in added], np.bool_)])
    is_hard[list(changed)] = [weight is None for weight in changed.values()]
    weights = joined(formula.all_weights(), from_pairs([one.weight or (0, 0) for one in added]))
    weights = replaced(weights, {index: weight or (0, 0) for index, weight in changed.items()})
    numbered = list(enumerate(added, len(formula)))
    parts = [(formula.literals, np.diff(formula.starts)), (literals, widths)]
    whole = assemble(variables, parts, is_hard, weights, ANY_TOTAL if formula.ranks else TOTAL_LIMIT)
    changes_cost = any(weight and weight[0] for weight in [*changed.values(), *(one.weight for one in added)])
    changes_cost = changes_cost or any(index < len(formula) and formula.weight(index) for index in changed)
    return replace(
        formula,
        variables=whole.variables,
        literals=whole.literals,
        starts=whole.starts,
        weights=whole.weights,
        exact=whole.exact,
        rows=gathered([(index, one.row) for index, one in numbered if one.row], formula.rows),
        names={**formula.names, **{index: one.name for index, one in numbered if one.name is not None}},
        meaning="cost" if changes_cost else formula.meaning,
        needless=(),
    )


def with_hard(formula: FrozenFormula, variables: int, clauses: FlatClauses) -> FrozenFormula:
    """The commonest edit in a loop, which need not weigh anything again. The formula must have weights."""
    literals, widths = clauses
    require_room(len(formula.literals) + len(literals), len(formula) + len(widths))
    assert formula.weights is not None
    return replace(
        formula,
        variables=variables,
        literals=np.concatenate([formula.literals, literals]),
        starts=np.concatenate([formula.starts, len(formula.literals) + widths.cumsum(dtype=np.int32)]),
        weights=np.concatenate([formula.weights, np.full(len(widths), HARD)]),
        exact=formula.exact and joined(formula.exact, whole_weights(np.zeros(len(widths), np.int64))),
        needless=(),
    )


def without_needless(formula: FrozenFormula) -> FrozenFormula:
    """With those literals false, and out of its sums, which they would make large. Clauses keep their numbers."""
    is_false = np.zeros(2 * formula.variables + 1, np.bool_)  # negative literals index from the end
    is_false[list(formula.needless)] = True
    is_kept, rows, weights = np.ones(len(formula.literals), np.bool_), formula.rows, formula.all_weights()
    if rows:
        is_true = is_false[-formula.row_literals]
        stays, shift = ~is_true & ~is_false[formula.row_literals], sums(is_true * rows.coefficients, rows.starts)
        stays |= rows.is_factor | np.roll(rows.is_factor, -1)
        shift -= sums((is_true & stays) * rows.coefficients, rows.starts)
        is_kept[np.repeat(formula.is_row(), np.diff(formula.starts))] = stays
        rows = rows._replace(
            starts=np.append(0, stays.cumsum())[rows.starts],
            is_factor=rows.is_factor[stays],
            coefficients=rows.coefficients[stays],
        )
        rows = narrowed(rows._replace(lower=rows.lower - shift, upper=rows.upper - shift))
    is_satisfied = (sums(is_false[-formula.literals], formula.starts) > 0) & ~formula.is_row()
    weights = weights._replace(digits=np.where(is_satisfied, 0, weights.digits))
    clauses = formula.literals[is_kept], sums(is_kept, formula.starts)
    rest = assemble(formula.variables, [clauses], formula.is_hard(), weights)
    units = -np.array(formula.needless, np.int32), np.ones(len(formula.needless), np.int32)
    return with_hard(replace(rest, rows=rows, integers=formula.integers), formula.variables, units)


def require_variables(formula: FrozenFormula, assumptions: Sequence[int]) -> None:
    for literal in assumptions:
        if abs(literal) > formula.variables:
            raise InputError(f"assumption {literal} is beyond the formula's {formula.variables} variables")


def assuming(formula: FrozenFormula, assumptions: Sequence[int]) -> FrozenFormula:
    """With a hard unit clause for each, after all the others."""
    require_variables(formula, assumptions)
    units = [Addition([literal]) for literal in assumptions]
    return edited(formula, formula.variables, units, {}) if units else formula


def from_python(source: Any) -> FrozenFormula:
    """Of a PySAT CNF, WCNF, CNFPlus or WCNFPlus, or a list or array of soft clauses."""
    if hasattr(source, "wght"):
        formula = from_clauses(source.hard, source.soft, source.wght, source.nv)
    elif hasattr(source, "nv"):
        formula = from_clauses(soft=source.clauses, variables=source.nv)
    else:
        return from_clauses(soft=source)
    constraints = getattr(source, "atms", None) or getattr(source, "atmosts", None) or ()
    added = [_pysat_row(*constraint) for constraint in constraints]
    return edited(formula, formula.variables, added, {}) if added else formula


def _pysat_row(literals: Any, bound: Any, coefficients: Any = None) -> Addition:
    if coefficients is None:
        checked, row = cardinality(literals, "<=", bound)
        return Addition(checked, None, row)
    checked = checked_literals(literals, "a row")
    if len(coefficients) != len(checked):
        raise InputError(f"a row has {len(coefficients)} coefficients for {len(checked)} literals")
    terms = [checked_weight(coefficient, "coefficient") for coefficient in coefficients]
    return Addition(checked, None, scaled_row(terms, None, checked_weight(bound, "bound")))
