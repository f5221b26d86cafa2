"""A formula in the terms that a file format has. What it lacks is put as further variables, and the optimum stays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.rows import OUTSIDE, WITHIN
from ..model.weights import TOTAL_LIMIT
from .cnf import as_clauses
from .lowering import lower
from .selectors import with_selectors


def expressible(formula: FrozenFormula, form: str | None, plain: bool) -> FrozenFormula:
    if formula.top is not None and form != "wbo":
        raise InputError("only WBO has a top cost; name the file .wbo")
    if formula.ranks and formula.all_weights().total(formula.places, formula.all_weights().signs()) >= TOTAL_LIMIT:
        raise InputError("no file has priorities, and as weights these add up to 10^300 or more, over the limit")
    is_soft, result, names = ~formula.is_hard(), formula, formula.names
    needs_selectors = form == "opb" and bool((is_soft & ((np.diff(formula.starts) > 1) | formula.is_row())).any())
    if rows := formula.rows:
        is_native = (rows.kinds == WITHIN) & (rows.lower <= rows.upper) & (form == "wbo")
        is_native |= ~is_soft[rows.numbers] & (rows.kinds != OUTSIDE)
        if plain or needs_selectors or rows.is_factor.any() or rows.conditions.any() or not is_native.all():
            result, origins, _ = lower(formula)
            names = {index: names[origin] for index, origin in enumerate(origins.tolist()) if origin in names}
    if plain and result.rows:
        skipped, total = len(result.rows.numbers), len(result)
        result = as_clauses(result, lambda: None)
        names = {index + len(result) - total: name for index, name in names.items() if index >= skipped}
    if needs_selectors:
        hard = np.flatnonzero(result.is_hard()).tolist()
        result = with_selectors(result)
        names = {place: names[index] for place, index in enumerate(hard) if index in names}
    result = replace(result, meaning=formula.meaning, top=formula.top, labels=formula.labels)
    return replace(result, names=names, variable_names=formula.variable_names)
