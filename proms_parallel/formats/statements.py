"""Rows and names as text, for the writers and for messages."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..model.formula import FrozenFormula
from ..model.rows import OUTSIDE, Row, reach
from ..model.weights import as_cost, cost_text
from .text import printable


def comparisons(row: Row) -> list[tuple[str, int]]:
    least, most = reach(row.coefficients)
    if row.kind == OUTSIDE:
        return [("!=", row.lower)]
    if row.lower == least:
        return [("<=", row.upper)]
    if row.upper == most:
        return [(">=", row.lower)]
    return [("=", row.lower)] if row.lower == row.upper else [(">=", row.lower), ("<=", row.upper)]


def as_row(formula: FrozenFormula, index: int) -> Row:
    width = int(formula.starts[index + 1] - formula.starts[index])
    return formula.row(index) or Row([1] * width, 1, width)


def row_text(formula: FrozenFormula, index: int, most: int) -> str:
    """In the file's own names, cut after so many literals."""
    literals, row = formula.clause(index), as_row(formula, index)
    words, count = [], len(literals) - row.conditions
    literals, conditions = (
        literals[:count],
        [f"if {'~' * (one < 0)}{formula.label(abs(one))}" for one in literals[count:]],
    )
    for place, (literal, size) in enumerate(zip(literals[:most], row.coefficients, strict=False)):
        if not (row.is_factor and row.is_factor[place]):
            words.append("+" * (size >= 0) + cost_text(as_cost(size, row.places)))
        words.append("~" * (literal < 0) + formula.label(abs(literal)))
    bounds = " and ".join(f"{sign} {cost_text(as_cost(bound, row.places))}" for sign, bound in comparisons(row))
    return " ".join([*words, *["..."] * (len(literals) > most), bounds, *conditions])


def name_comments(mark: str, formula: FrozenFormula, index: int | None) -> Iterator[str]:
    """For a clause, or with None for all variables."""
    if index is None:
        for variable, name in sorted({**(formula.labels or {}), **formula.variable_names}.items()):
            yield f"{mark} @variable {variable} {_spelled_out(name)}\n"
    elif index in formula.names:
        yield f"{mark} @name {_one_line(formula.names[index])}\n"


def _spelled_out(name: str) -> str:
    """Two variables' names may differ in nothing but white space."""
    return re.sub(r"^ | $", r"\\x20", printable(name))


def _one_line(text: str) -> str:
    return re.sub(r"[\s\0\x1a]", " ", text)
