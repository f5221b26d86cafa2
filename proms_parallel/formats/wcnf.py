"""The writer of WCNF, in the form that other solvers are likeliest to read."""

from __future__ import annotations

from collections.abc import Iterator

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.rows import Row
from ..model.weights import as_cost, cost_text, power_of_ten
from .dimacs import SIGNED_MARK, WCNF_TOTAL, WIDE_MARK
from .statements import comparisons, name_comments


def clause_texts(formula: FrozenFormula, index: int, most: int | None = None) -> list[str]:
    """A clause or a row without its weight, cut after so many literals. A row between two bounds takes two lines."""
    literals, row = formula.clause(index), formula.row(index)
    words = list(map(str, literals[:most]))
    cut = ["..."] * (len(words) < len(literals))
    if not row:
        return [" ".join(words + (cut or ["0"]))]
    if not _counts(row):
        sizes = (cost_text(as_cost(size, row.places)) for size in row.coefficients)
        words = ["w", *(f"{size}*{word}" for size, word in zip(sizes, words, strict=False))]
    return [" ".join([*words, *cut, sign, cost_text(as_cost(bound, row.places))]) for sign, bound in comparisons(row)]


def _counts(row: Row) -> bool:
    return not row.places and all(size == 1 for size in row.coefficients)


def wcnf_text(formula: FrozenFormula, named: str | None) -> bytes:
    """Its rows must be hard and linear. `named` is the form that the file's name suggests."""
    as_cnf = named == "cnf"
    is_hard, weights, plus = formula.is_hard(), formula.all_weights(), "+" * bool(formula.rows)
    is_unweighted = not formula.places and (weights.digits[~is_hard] == 1).all()
    if as_cnf and not (is_unweighted and (is_hard == formula.is_row()).all()):
        raise InputError("CNF has no hard clauses and no weights; name the file .wcnf")
    texts = [clause_texts(formula, index) for index in range(len(formula))]
    total = weights.total(formula.places, weights.signs()) // power_of_ten(formula.places)
    size, top = f"{formula.variables} {sum(map(len, texts))}", "h"
    if as_cnf:
        header = f"p cnf{plus} {size}\n"
    elif plus or named != "wcnf" or not len(formula) or formula.variables > formula.highest:
        top = str(total + 1)
        header = f"p wcnf{plus} {size} {top}\n"
    else:
        header = ""  # it has one only where something would be lost

    def lines() -> Iterator[str]:
        if total >= WCNF_TOTAL:
            yield f"{WIDE_MARK.decode()}: the weights add up to more than the Evaluation allows\n"
        if formula.least_units:
            yield f"{SIGNED_MARK.decode()}: some weights are negative\n"
        yield from name_comments("c", formula, None)
        for index, own in enumerate(texts):
            weight = formula.weight(index)
            head = "" if as_cnf else f"{top if weight is None else cost_text(weight)} "
            for text in own:
                yield from name_comments("c", formula, index)
                yield f"{head}{text}\n"

    return (header + "".join(lines())).encode("utf-8", "replace")
