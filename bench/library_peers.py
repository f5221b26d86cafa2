"""RC2 and CP-SAT as commands with the Evaluation's output: library_peers.py NAME FILE CORES SEED."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

from pysat.formula import WCNF


def _print_solution(cost: int, true: Iterable[bool]) -> None:
    print(f"o {cost}\nv {''.join('01'[value] for value in true)}", flush=True)


def rc2(formula: Any) -> None:
    """With the options of its entry in the Evaluation 2018."""
    from pysat.examples.rc2 import RC2, RC2Stratified

    solver = (RC2Stratified if len(set(formula.wght)) > 1 else RC2)(formula, adapt=True, exhaust=True, minz=True)
    if (model := solver.compute()) is not None:
        true = set(model)
        _print_solution(solver.cost, (variable in true for variable in range(1, formula.nv + 1)))
        print("s OPTIMUM FOUND")


def cp_sat(formula: Any, cores: int, seed: int) -> None:
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(formula.nv)]

    def literals(clause: list[int]) -> list[Any]:
        return [variables[literal - 1] if literal > 0 else ~variables[-literal - 1] for literal in clause]

    for clause in formula.hard:
        model.add_bool_or(literals(clause))
    penalties = []
    for clause in formula.soft:
        penalties.append(~literals(clause)[0] if len(clause) == 1 else model.new_bool_var(""))
        if len(clause) != 1:
            model.add_bool_or([*literals(clause), penalties[-1]])
    model.minimize(cp_model.LinearExpr.weighted_sum(penalties, formula.wght))

    class Printer(cp_model.CpSolverSolutionCallback):  # type: ignore[misc, unused-ignore]
        best = sum(formula.wght) + 1

        def on_solution_callback(self) -> None:
            true = [bool(value) for value in list(self.response_proto.solution)[: formula.nv]]
            # Its objective may also pay for a clause that holds.
            broken = (not any(true[abs(x) - 1] == (x > 0) for x in clause) for clause in formula.soft)
            cost = sum(weight for weight, pays in zip(formula.wght, broken, strict=True) if pays)
            if cost < self.best:
                self.best = cost
                _print_solution(cost, true)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = cores, seed
    if solver.solve(model, Printer()) == cp_model.OPTIMAL:
        print("s OPTIMUM FOUND")


if __name__ == "__main__":
    name, path, cores, seed = sys.argv[1:]
    if name == "RC2":
        rc2(WCNF(from_file=path))
    else:
        cp_sat(WCNF(from_file=path), int(cores), int(seed))
