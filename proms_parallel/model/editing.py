"""New formulas from old ones: with more clauses, with other weights, under assumptions."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .formula import MAX_VARIABLES, FrozenFormula, assemble, from_clauses
from .lists import require_list
from .weights import from_pairs, joined, replaced


class Addition(NamedTuple):
    literals: list[int]
    weight: tuple[int, int] | None = None  # its digits and places, or None if it is hard
    bounds: tuple[int, int] | None = None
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
    for literal in checked:
        if not 0 < abs(literal) <= MAX_VARIABLES:
            raise InputError(f"{what} holds {literal}; variables go from 1 to {MAX_VARIABLES:,}")
    return checked


def counting_bounds(relation: str, bound: int, width: int) -> tuple[int, int]:
    """The fewest and the most true literals under <=, >= or =."""
    bound = min(max(bound, -1), width + 1)
    return 0 if relation == "<=" else bound, width if relation == ">=" else bound


def cardinality(literals: Any, relation: str, bound: Any, name: str | None = None) -> Addition:
    checked = checked_literals(literals, "a cardinality constraint", "it has no coefficients")
    try:
        return Addition(checked, None, counting_bounds(relation, operator.index(bound), len(checked)), name)
    except TypeError:
        raise InputError(f"the bound of a cardinality constraint must be a whole number, not {bound!r}") from None


def edited(
    formula: FrozenFormula, variables: int, added: Sequence[Addition], changed: dict[int, tuple[int, int] | None]
) -> FrozenFormula:
    """`changed` has new weights, by clause number."""
    literals = np.fromiter(chain.from_iterable(one.literals for one in added), np.int32)
    widths = np.array([len(one.literals) for one in added], np.int32)
    is_hard = np.concatenate([formula.is_hard(), np.array([one.weight is None for one in added], np.bool_)])
    is_hard[list(changed)] = [weight is None for weight in changed.values()]
    weights = joined(formula.all_weights(), from_pairs([one.weight or (0, 0) for one in added]))
    weights = replaced(weights, {index: weight or (0, 0) for index, weight in changed.items()})
    numbered = list(enumerate(added, len(formula)))
    return replace(
        assemble(variables, [(formula.literals, np.diff(formula.starts)), (literals, widths)], is_hard, weights),
        bounds={**formula.bounds, **{index: one.bounds for index, one in numbered if one.bounds}},
        names={**formula.names, **{index: one.name for index, one in numbered if one.name is not None}},
        meaning="cost" if changed or any(one.weight for one in added) else formula.meaning,
    )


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
    if any(len(constraint) > 2 and set(constraint[2]) - {1} for constraint in constraints):
        raise InputError("pseudo-Boolean constraints, with a weight for each literal, are not supported")
    added = [cardinality(constraint[0], "<=", constraint[1]) for constraint in constraints]
    return edited(formula, formula.variables, added, {}) if added else formula
