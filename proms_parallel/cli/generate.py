"""`proms-par generate`: a uniform random formula."""

from __future__ import annotations

from typing import Any

from ..errors import OptionError
from ..jobs.run import checked_options
from ..model.formula import MAX_LITERALS, MAX_VARIABLES
from ..presolve import theory
from .filters import write


def generate(arguments: dict[str, Any]) -> int:
    width, variables, ratio = arguments["k"], arguments["n"], arguments["r"]
    clauses, seed = round(ratio * variables), checked_options(arguments, as_flags=True).seed or 0
    if width > variables:
        raise OptionError(f"a clause of {width} distinct variables needs -n {width} or more")
    if ratio <= 0:
        raise OptionError("-r must be above 0")
    if variables > MAX_VARIABLES or clauses * width > MAX_LITERALS:
        raise OptionError(f"that is over the limit of {MAX_VARIABLES:,} variables or {MAX_LITERALS:,} literals")
    write(f"c uniform random {width}-CNF: proms-par generate -k {width} -n {variables} -r {ratio} --seed {seed}\n")
    write(f"p cnf {variables} {clauses}\n")
    for rows in theory.random_clauses(width, variables, clauses, seed):
        write(("%d " * width + "0\n") * len(rows) % tuple(rows.ravel().tolist()))
    return 0
