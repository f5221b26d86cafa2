"""The writer of OPB and WBO, in the restricted form of the Competitions: xN, whole numbers, and `>=` or `=`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..errors import InputError
from ..model.formula import NEGATED, FrozenFormula
from ..model.weights import cost_text
from .opb import PLACES_MARK
from .statements import as_row, comparisons, name_comments


def opb_text(formula: FrozenFormula, as_wbo: bool) -> bytes:
    """Its rows must be linear. For OPB they must be hard too, and every soft clause a unit or empty."""
    is_hard, weights = formula.is_hard(), formula.all_weights()
    if as_wbo and (formula.places or formula.least_units):
        raise InputError("WBO has no negative or decimal weights; name the file .opb")
    listed = np.flatnonzero(is_hard | (weights.digits != 0) if as_wbo else is_hard).tolist()
    lines = [line for index in listed for line in _constraints(formula, index)]
    variables, opening = max(formula.variables, 1), ""
    if as_wbo:
        opening = f"soft: {'' if formula.top is None else cost_text(formula.top)} ;\n"
    elif formula.meaning != "feasibility":
        soft = np.flatnonzero(~is_hard).tolist()
        costs, constant = Counter[int](), 0
        for index, weight in zip(soft, weights.take(soft).units(formula.places), strict=True):
            literal = next(iter(formula.clause(index)), 0)
            costs[abs(literal)] += weight if literal < 0 else -weight * (literal > 0)
            constant += weight * (literal >= 0)
        if constant:  # the format has no constants, so a variable that is always true carries it
            variables += 1
            costs[variables] = constant
            lines.append(f"+1 x{variables} >= 1 ;\n")
        opening = f"{PLACES_MARK.decode()}{formula.places} by which the objective is scaled up\n" * bool(formula.places)
        opening += "* the objective is minus the value\n" * (formula.meaning in NEGATED)
        opening += f"min: {_terms({variable: cost for variable, cost in costs.items() if cost}.items())} ;\n"
    count = len(statements := [line for line in lines if not line.startswith("*")])
    header = f"* #variable= {variables} #constraint= {count} #equal= {sum(' = ' in one for one in statements)}"
    header += f" intsize= {_intsize([opening.rpartition('min:')[2] * (not as_wbo), *statements])}"
    if as_wbo:
        costs_of_soft = [int(line[1 : line.index("]")]) for line in statements if line.startswith("[")]
        header += f" #soft= {len(costs_of_soft)} mincost= {min(costs_of_soft, default=0)}"
        header += f" maxcost= {max(costs_of_soft, default=0)} sumcost= {sum(costs_of_soft)}"
    return "".join([header, "\n", *name_comments("*", formula, None), opening, *lines]).encode("utf-8", "replace")


def _intsize(statements: list[str]) -> int:
    """The bits of the largest sum of a statement's numbers, without their signs."""
    sums = (sum(map(int, re.findall(r"(?<![x\d\[])\d+", statement))) for statement in statements)
    return max(max(sums).bit_length(), 1)


def _terms(terms: Iterable[tuple[int, int]]) -> str:
    return " ".join(f"{size:+} x{variable}" for variable, size in terms) or "+0 x1"


def _constraints(formula: FrozenFormula, index: int) -> Iterator[str]:
    row, weight, sizes, constant = as_row(formula, index), formula.weight(index), Counter[int](), 0
    for literal, size in zip(formula.clause(index), row.coefficients, strict=True):
        sizes[abs(literal)] += size if literal > 0 else -size
        constant += size * (literal < 0)
    for sign, bound in comparisons(row):
        factor = -1 if sign == "<=" else 1
        terms = _terms((variable, factor * size) for variable, size in sizes.items())
        yield from name_comments("*", formula, index)
        head = "" if weight is None else f"[{weight}] "
        yield f"{head}{terms} {'=' if sign == '=' else '>='} {factor * (bound - constant)} ;\n"
