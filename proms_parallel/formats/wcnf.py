"""The writer of formulas: WCNF, in the form that other solvers are likeliest to read."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.weights import cost_text, power_of_ten
from .dimacs import NAME_MARK, SIGNED_MARK


def clause_text(formula: FrozenFormula, index: int, most: int | None = None) -> str:
    """A clause or constraint without its weight, cut after so many literals."""
    literals = formula.clause(index)
    words = [*map(str, literals[:most]), *["..."] * (len(literals[:most]) < len(literals))]
    if index not in formula.bounds:
        return " ".join(words if words[-1:] == ["..."] else [*words, "0"])
    fewest, most_true = formula.bounds[index]
    relation = f"<= {most_true}" if not fewest else f">= {fewest}" if most_true == len(literals) else f"= {fewest}"
    return " ".join([*words, relation])


def formula_text(formula: FrozenFormula, named: str | None) -> bytes:
    """`named` is the form that the file's name suggests. WCNF has a header only where something would be lost."""
    as_cnf = named == "cnf"
    is_hard, weights, plus = formula.is_hard(), formula.all_weights(), "+" * bool(formula.bounds)
    size, top = f"{formula.variables} {len(formula)}", "h"
    is_unweighted = not formula.places and (weights.digits[~is_hard] == 1).all()
    if as_cnf and not (is_unweighted and is_hard.sum() == len(formula.bounds)):
        raise InputError("CNF has no hard clauses and no weights; name the file .wcnf")
    if as_cnf:
        header = f"p cnf{plus} {size}\n"
    elif plus or named != "wcnf" or not len(formula) or formula.variables > formula.highest:
        top = str(weights.total(formula.places, weights.signs()) // power_of_ten(formula.places) + 1)
        header = f"p wcnf{plus} {size} {top}\n"
    else:
        header = ""

    def lines() -> Iterator[str]:
        if formula.least_units:
            yield f"{SIGNED_MARK.decode()}: some weights are negative\n"
        for index in range(len(formula)):
            if index in formula.names:
                yield NAME_MARK.decode() + re.sub(r"[\s\0\x1a]", " ", formula.names[index]) + "\n"
            weight = formula.weight(index)
            head = "" if as_cnf else f"{top if weight is None else cost_text(weight)} "
            yield f"{head}{clause_text(formula, index)}\n"

    return (header + "".join(lines())).encode("utf-8", "replace")
