"""Cardinality constraints as clauses, by python-sat's encodings."""

from __future__ import annotations

import signal
from collections.abc import Callable
from functools import lru_cache
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import MAX_VARIABLES, FlatClauses, FrozenFormula

PAIRWISE_UP_TO = 7  # literals of an at-most-one
COUNTER_UP_TO = 20_000  # cells of a sequential counter, which propagates best but grows with width times bound
MOST_CLAUSES = 20_000_000  # for one constraint, about


class HardClauses(NamedTuple):
    clauses: FlatClauses
    origins: NDArray[np.intp]  # for each, the formula's clause or constraint that it stands for
    variables: int  # with the auxiliary ones


def hard_clauses(formula: FrozenFormula, tick: Callable[[], None] = lambda: None) -> HardClauses:
    plain = formula.is_hard()
    plain[formula.bound_rows[:, 0]] = False
    parts, origins, top = [formula.select(plain)], [np.flatnonzero(plain)], formula.variables
    for index, fewest, most in formula.bound_rows.tolist():
        literals = formula.literals[formula.starts[index] : formula.starts[index + 1]]
        for counted, bound in ((literals, most), (-literals, len(literals) - fewest)):
            if bound < len(counted):
                (pattern, widths), extra = _at_most(len(counted), bound)
                if top + extra > MAX_VARIABLES:
                    raise InputError(f"the cardinality constraints need over {MAX_VARIABLES:,} variables")
                names = np.concatenate([counted, np.arange(top + 1, top + extra + 1, dtype=np.int32)])
                parts.append((np.sign(pattern) * names[np.abs(pattern) - 1], widths))
                origins.append(np.full(len(widths), index))
                top += extra
        tick()
    all_literals, all_widths = (np.concatenate(column) for column in zip(*parts, strict=True))
    return HardClauses((all_literals, all_widths), np.concatenate(origins), top)


@lru_cache(maxsize=64)
def _at_most(width: int, bound: int) -> tuple[FlatClauses, int]:
    """Of the variables 1 to width, with how many further ones it uses."""
    inputs = range(1, width + 1)
    if bound <= 0 or bound == width - 1 or (bound == 1 and width <= PAIRWISE_UP_TO):
        clauses = [[-variable for variable in group] for group in combinations(inputs, max(bound + 1, 0))]
    else:
        clauses = _by_the_library(width, bound)
    pattern = np.fromiter(chain.from_iterable(clauses), np.int32)
    return (pattern, np.array([len(clause) for clause in clauses], np.int32)), int(
        np.abs(pattern).max(initial=width) - width
    )


def _by_the_library(width: int, bound: int) -> list[list[int]]:
    from pysat.card import CardEnc, EncType

    cells = bound * (width - bound)
    is_small = cells <= max(COUNTER_UP_TO, 8 * width)
    if (2 * cells if is_small else 4 * width * bound**0.5) > MOST_CLAUSES:
        raise InputError(f"a constraint on {width:,} literals is over the limit of {MOST_CLAUSES:,} clauses")
    # python-sat would turn Ctrl-C into an error of its own.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        kind = EncType.seqcounter if is_small else EncType.kmtotalizer
        return list(CardEnc.atmost(list(range(1, width + 1)), bound, top_id=width, encoding=kind).clauses)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
