"""HiGHS, SCIP, CP-SAT, RC2 and UWrMaxSat as commands with the Evaluation's output: peers.py NAME FILE CORES SEED.

Each gets the rows as they were written, and prints a first line once its model is built.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple

from proms_parallel import Formula


class Row(NamedTuple):
    terms: dict[int, int]  # by column
    lower: int | None
    upper: int | None


class Program:
    def __init__(self, formula: Formula) -> None:
        self.variables, self.offset, self.costs = formula.variables, 0, [0] * formula.variables
        self.rows: list[Row] = []
        self.soft: list[tuple[list[int], int]] = []
        self.best: int | None = None
        for index in range(len(formula)):
            literals, weight = formula.clause(index), formula.weight(index)
            if weight is None:
                lower, upper = formula.bounds(index) or (1, len(literals))
                sizes = [int(size) for size in formula.coefficients(index) or [1] * len(literals)]
                self._add_row(literals, sizes, int(lower), int(upper))
                continue
            self.soft.append((literals, int(weight)))
            if len(literals) > 1:
                self.costs.append(int(weight))
                self._add_row([*literals, len(self.costs)], [1] * (len(literals) + 1), 1, len(literals) + 1)
            elif literals and literals[0] < 0:
                self.costs[-literals[0] - 1] += int(weight)
            else:
                self.offset += int(weight)
                for literal in literals:
                    self.costs[literal - 1] -= int(weight)

    def _add_row(self, literals: list[int], sizes: list[int], lower: int, upper: int) -> None:
        terms: dict[int, int] = {}
        for literal, size in zip(literals, sizes, strict=True):
            terms[abs(literal) - 1] = terms.get(abs(literal) - 1, 0) + (size if literal > 0 else -size)
        shift = sum(size for literal, size in zip(literals, sizes, strict=True) if literal < 0)
        least, most = (sum(side(size, 0) for size in terms.values()) + shift for side in (min, max))
        self.rows.append(Row(terms, lower - shift if lower > least else None, upper - shift if upper < most else None))

    def tell(self, values: Iterable[float]) -> None:
        true = [bool(value > 0.5) for value in values][: self.variables]
        cost = sum(weight for clause, weight in self.soft if not any(true[abs(x) - 1] == (x > 0) for x in clause))
        if self.best is None or cost < self.best:
            self.best = cost
            print(f"o {cost}\nv {''.join('01'[value] for value in true)}", flush=True)


def _ready() -> None:
    print("c ready", flush=True)


def highs(program: Program, cores: int, seed: int) -> bool:
    import highspy

    solver: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": cores, "random_seed": seed, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(name, value)
    width, rows, endless = len(program.costs), program.rows, highspy.kHighsInf
    starts = [0, *accumulate(len(row.terms) for row in rows)]
    solver.passModel(
        *(width, len(rows), starts[-1], 2, 1, program.offset, program.costs, [0] * width, [1] * width),
        [-endless if row.lower is None else row.lower for row in rows],
        [endless if row.upper is None else row.upper for row in rows],
        *(starts, [column for row in rows for column in row.terms]),
        *([size for row in rows for size in row.terms.values()], [1] * width),
    )
    solver.cbMipImprovingSolution += lambda event: program.tell(event.data_out.mip_solution)
    _ready()
    solver.run()
    if is_optimal := solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        program.tell(solver.getSolution().col_value)
    return bool(is_optimal)


def scip(program: Program, cores: int, seed: int) -> bool:
    import pyscipopt

    library: Any = pyscipopt
    model = library.Model()
    model.hideOutput()
    model.setParam("randomization/randomseedshift", seed)
    columns = [model.addVar(vtype="B", obj=cost) for cost in program.costs]
    for terms, lower, upper in program.rows:
        if (lower, upper) != (None, None):
            total = library.quicksum(size * columns[column] for column, size in terms.items())
            model.addCons(library.ExprCons(total, lower, upper))

    def tell(*_: object) -> None:
        best = model.getBestSol()
        program.tell(best[column] for column in columns)

    model.attachEventHandlerCallback(tell, [library.SCIP_EVENTTYPE.BESTSOLFOUND])
    _ready()
    model.optimize()
    if is_optimal := model.getStatus() == "optimal":
        tell()
    return bool(is_optimal)


def cp_sat(program: Program, cores: int, seed: int) -> bool:
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    columns, weighted_sum = [model.new_bool_var("") for _ in program.costs], cp_model.LinearExpr.weighted_sum
    for terms, lower, upper in program.rows:
        total = weighted_sum([columns[column] for column in terms], list(terms.values()))
        model.add_linear_constraint(total, -(2**62) if lower is None else lower, 2**62 if upper is None else upper)
    model.minimize(weighted_sum(columns, program.costs))

    class Printer(cp_model.CpSolverSolutionCallback):  # type: ignore[misc, unused-ignore]
        def on_solution_callback(self) -> None:
            program.tell(self.response_proto.solution)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = cores, seed
    _ready()
    return bool(solver.solve(model, Printer()) == cp_model.OPTIMAL)


def uwrmaxsat(formula: Formula) -> bool:
    from hermax.incremental import UWrMaxSAT

    solver, program, top = UWrMaxSAT(), Program(formula), formula.variables
    for index in range(len(formula)):
        if formula.weight(index) is None:
            solver.add_clause(formula.clause(index))
    weights: dict[int, int] = {}
    for clause, weight in program.soft:
        if len(clause) != 1:
            solver.add_clause([*clause, -(top := top + 1)])
        wanted = clause[0] if len(clause) == 1 else top
        weights[wanted] = weights.get(wanted, 0) + weight
    for wanted, weight in weights.items():
        solver.add_soft_unit(wanted, weight)
    _ready()
    if is_solved := solver.solve():
        true = set(solver.get_model())
        program.tell(variable in true for variable in range(1, formula.variables + 1))
    return bool(is_solved)


def rc2(formula: Formula) -> bool:
    """With the options of its entry in the Evaluation 2018."""
    from pysat.examples.rc2 import RC2, RC2Stratified
    from pysat.formula import WCNF

    given = WCNF()
    for index in range(len(formula)):
        given.append(formula.clause(index), formula.weight(index))
    program = Program(formula)
    solver = (RC2Stratified if len(set(given.wght)) > 1 else RC2)(given, adapt=True, exhaust=True, minz=True)
    _ready()
    if (model := solver.compute()) is not None:
        true = set(model)
        program.tell(variable in true for variable in range(1, formula.variables + 1))
    return model is not None


if __name__ == "__main__":
    peer, path, cores, seed = sys.argv[1:]
    given, solvers = Formula.read(path), {"HiGHS": highs, "SCIP": scip, "CP-SAT": cp_sat}
    on_clauses = {"UWrMaxSat": uwrmaxsat, "RC2": rc2}
    if on_clauses[peer](given) if peer in on_clauses else solvers[peer](Program(given), int(cores), int(seed)):
        print("s OPTIMUM FOUND")
