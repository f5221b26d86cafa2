"""Clauses and rows between a formula's arrays and the forms that the core takes."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ..core.arrays import int32s
from ..core.formula.rows import Rows, no_rows
from .formula import FlatClauses, FrozenFormula


def signed(literals: NDArray[np.int32]) -> NDArray[np.int32]:
    """The core's literals, as in DIMACS."""
    return np.where(literals & 1, -(literals >> 1), literals >> 1)


def closed(clauses: FlatClauses) -> vec[i32]:
    """Each followed by 0, as SAT solvers take them."""
    literals, widths = clauses
    return vec[i32](np.insert(literals.astype(np.int32, copy=False), widths.cumsum(), 0))


def opened(flat: NDArray[np.int32]) -> FlatClauses:
    return flat[flat != 0], np.diff(np.flatnonzero(flat == 0), prepend=-1) - 1


def stretches(starts: NDArray[np.int32], chosen: NDArray[np.integer]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Of some clauses or rows, one after another: their new starts, and the old places of their entries."""
    widths = np.diff(starts)[chosen]
    ends = np.append(0, widths.cumsum()).astype(np.int32)
    return ends, np.repeat(starts[chosen] - ends[:-1], widths) + np.arange(ends[-1], dtype=np.int32)


def core_rows(formula: FrozenFormula) -> Rows:
    """Of a lowered formula."""
    if not (rows := formula.rows):
        return no_rows()
    literals = formula.row_literals
    starts, own = rows.starts.astype(np.int32), (2 * np.abs(literals) + (literals < 0)).astype(np.int32)
    return Rows(vec[i32](starts), vec[i32](own), vec[i64](rows.coefficients), vec[i64](rows.lower))


def clean_rows(formula: FrozenFormula) -> tuple[Rows, vec[i32]]:
    """With their index, and apart from those that are clauses."""
    rows = core_rows(formula)
    clauses = rows.clean(int32s(0), formula.highest)
    rows.index(formula.highest)
    return rows, clauses
