"""A formula whose cost is linear: a constant, and positive weights on single literals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.formula import ANY_TOTAL, FrozenFormula, assemble
from ..model.weights import Weights, from_pairs, joined, whole_weights


def with_selectors(formula: FrozenFormula) -> FrozenFormula:
    """Of a lowered formula. Its hard clauses keep their order, and the constant is its last clause, an empty one."""
    weights, widths, is_hard = formula.all_weights(), np.diff(formula.starts), formula.is_hard()
    pays, is_wide = weights.digits < 0, (weights.digits != 0) & (widths > 1)
    is_unit, count = (weights.digits != 0) & (widths == 1), int(is_wide.sum())
    selectors = np.zeros(len(formula), np.int32)
    selectors[is_wide] = np.arange(formula.variables + 1, formula.variables + count + 1)
    selectors[is_unit] = formula.select(is_unit)[0] * np.where(pays[is_unit], -1, 1)
    # A selector implies its clause; or, if the weight is negative, that every literal is false.
    literals, own = formula.select(is_wide & ~pays)
    implied = np.insert(literals, own.cumsum(), -selectors[is_wide & ~pays]), own + 1
    literals, own = formula.select(is_wide & pays)
    denied = np.column_stack([-literals, -np.repeat(selectors[is_wide & pays], own)]).ravel(), np.full(len(literals), 2)
    hard, soft = [formula.select(is_hard), implied, denied], is_wide | is_unit
    constant = weights.take(pays | (widths == 0)).total(formula.places)
    hard_count, units = sum(len(part[1]) for part in hard), (selectors[soft], np.append(np.ones(soft.sum(), int), 0))
    sizes = Weights(np.abs(weights.digits[soft]), weights.places[soft])
    all_weights = joined(whole_weights(np.zeros(hard_count, np.int64)), sizes, from_pairs([(constant, formula.places)]))
    is_hard = np.arange(len(all_weights.digits)) < hard_count
    whole = assemble(formula.variables + count, [*hard, units], is_hard, all_weights, ANY_TOTAL)
    return replace(whole, rows=formula.rows)
