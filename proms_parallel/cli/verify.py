"""`proms-par verify`: any solver's answer, or a certificate, against the formula."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..backends.machine import free_process_memory
from ..display import wording
from ..display.stream import Stream
from ..errors import OptionError, PromsError
from ..formats.named_models import OutOfRange
from ..formats.solution import read_solution, solution_bytes
from ..jobs.run import checked_options
from ..model.verify import check
from ..model.weights import cost_text
from .filters import place, read, shown_clause, warn, write

LISTED_CLAUSES = 100


def verify(arguments: dict[str, Any]) -> int:
    if arguments["file"] == arguments["solution"] == "-":
        raise OptionError("the formula and the solution cannot both come from standard input")
    formula, lines, widened = read(arguments["file"], checked_options(arguments, as_flags=True), keep_lines=True)
    if arguments["solution"] != "-" and os.path.isdir(arguments["solution"]):
        from ..certificates.checking import check_certificate

        proved = check_certificate(formula, arguments["solution"], free_process_memory() / 2)
        write(f"verified: {wording.proved(proved, formula.meaning)}\n")
        return 0
    text = solution_bytes(arguments["solution"], formula)
    try:
        solution = read_solution(arguments["solution"], formula, warn, text=text)
    except OutOfRange:
        if not widened:
            raise
        formula, lines, _ = widened()
        solution = read_solution(arguments["solution"], formula, warn, text=text)
    claimed, (cost, hard, violated, is_over_top) = solution.claimed_cost, check(formula, solution.values)
    violated = violated[np.argsort(~formula.is_hard()[violated], kind="stable")]
    # The terms of a QUBO, a graph or an objective are paid for, not violated.
    clauses = violated if formula.meaning == "cost" or arguments["all"] else violated[:hard]
    listed = clauses if arguments["all"] else clauses[:LISTED_CLAUSES]
    report = []
    for clause in listed.tolist():
        kind = "hard" if (weight := formula.weight(clause)) is None else f"weight {cost_text(weight)}"
        report.append(f"{place(lines, clause)}: violated, {kind}: {shown_clause(formula, clause)}")
    if len(listed) < len(clauses):
        report.append(f"and {len(clauses) - len(listed)} more; --all lists them")
    claim, fault = "no cost is claimed" if claimed is None else "as claimed", ""
    if claimed is not None and claimed != cost:
        claim = f"not {cost_text(claimed)}"
        fault = f"it claims cost {cost_text(claimed)}, but its cost is {cost_text(cost)}"
    if is_over_top:
        fault = f"its cost is not below the top, {formula.top}"
    if hard:
        fault = f"it violates {wording.counted(hard, 'hard clause')}"
    outcome = f"{'infeasible' if hard or is_over_top else 'feasible'}, cost {wording.named_cost(cost, formula.meaning)}"
    write("\n".join([*report, f"{outcome}, {claim}\n"]))
    if fault:
        raise PromsError(f"{arguments['solution']}: {fault}")
    if solution.claims_optimum:
        Stream(2).say("note: it also claims to be optimal; optimality was not checked")
    return 0
