"""Runs as a process of its own: has HiGHS read an MPS or LP file, and pickles the arrays.

There it can be killed at the cutoff, and it shares no library with the caller, who may have another HiGHS loaded.
"""

from __future__ import annotations

import math
import pickle
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SMALLEST = 1e-12  # HiGHS drops coefficients up to this, and takes no lower setting


class Program(NamedTuple):
    complaints: list[str]
    is_read: bool
    is_maximum: bool
    offset: float
    names: list[str]
    kinds: list[str]
    costs: NDArray[np.float64]
    column_bounds: NDArray[np.float64]  # the lower and the upper
    row_names: list[str]
    row_bounds: NDArray[np.float64]
    entries: tuple[NDArray[Any], NDArray[Any], NDArray[np.float64]]  # rows, columns and values
    squares: tuple[NDArray[Any], NDArray[Any], NDArray[np.float64]]  # the lower triangle of Q, in x'Qx / 2


def convert(path: str, target: str) -> None:
    import highspy

    highs: Any = highspy.Highs()
    settings = {"small_matrix_value": SMALLEST, "large_matrix_value": math.inf, "infinite_cost": math.inf}
    for name, value in {**settings, "log_file": f"{target}.log"}.items():
        highs.setOptionValue(name, value)
    is_read = highs.readModel(path) != highspy.HighsStatus.kError
    with open(f"{target}.log", errors="replace") as log:
        complaints = [line.partition(":")[2].strip() for line in log if line.startswith(("WARNING", "ERROR"))]
    highs.ensureColwise()
    model = highs.getModel()
    lp = model.lp_
    program = Program(
        complaints,
        is_read,
        lp.sense_ == highspy.ObjSense.kMaximize,
        lp.offset_,
        lp.col_names_,
        [kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_,
        np.array(lp.col_cost_),
        np.array([lp.col_lower_, lp.col_upper_]),
        lp.row_names_,
        np.array([lp.row_lower_, lp.row_upper_]),
        _entries(lp.a_matrix_),
        _entries(model.hessian_),
    )
    with open(target, "wb") as file:
        pickle.dump(program, file)


def _entries(matrix: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.float64]]:
    widths = np.diff(matrix.start_).astype(np.intp)
    return np.array(matrix.index_, np.intp), np.repeat(np.arange(len(widths)), widths), np.array(matrix.value_, float)
