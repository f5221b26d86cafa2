"""A solver for PuLP. A model is read as its MPS file would be.

>>> import pulp
>>> problem = pulp.LpProblem("bakery", pulp.LpMaximize)
>>> loaves, cakes = (pulp.LpVariable(name, 0, cat="Integer") for name in ("loaves", "cakes"))
>>> problem += 2 * loaves + 7 * cakes
>>> problem += 0.5 * loaves + 1.5 * cakes <= 20
>>> pulp.LpStatus[problem.solve(PROMS(msg=False))], loaves.value(), cakes.value()
('Optimal', 1.0, 13.0)
"""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

try:
    import pulp
except ImportError as error:
    raise ImportError(f'{error}; this needs `pip install "proms-parallel[pulp]"`') from error

from ..api.formula import Formula
from ..api.solving import solve
from ..backends.machine import free_process_memory
from ..errors import InputError, PromsWarning
from ..formats.programs import numbers
from ..formats.programs.building import Builder
from ..formats.programs.program import CONTINUOUS, INTEGER, NO_COLUMN, OBJECTIVE, Columns, Program, Rows, Terms, limits
from ..formats.source import Source

__all__ = ["PROMS"]


class PROMS(pulp.LpSolver):  # type: ignore[misc]
    """It also takes the keywords of proms_parallel.solve, such as `seed`. Without a `timeLimit` it has no cutoff."""

    name = "PROMS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        threads: int | None = None,
        warmStart: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(mip, msg, timeLimit=timeLimit, gapRel=gapRel, threads=threads, warmStart=warmStart, **options)

    def available(self) -> bool:
        return True

    def copy(self) -> PROMS:
        return PROMS(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **given: Any) -> int:
        if not self.mip:
            raise pulp.PulpSolverError("PROMS solves no relaxations; leave mip=True")
        model, options = lp.toDict(), self.optionsDict | given
        source = Source(lp.name, iter(()), _warn, free_process_memory, False, lambda: None)
        try:
            formula = (builder := Builder(_program(model, lp.objective.constant), source)).build().formula
        except (InputError, numbers.NotANumber) as error:
            raise pulp.PulpSolverError(str(error)) from None
        if options.pop("warmStart", False):
            options["init"] = builder.start([variable["varValue"] for variable in model["variables"]])
        usual = {"time": self.timeLimit or math.inf, "display": "auto" if self.msg else "none"}
        usual |= {"jobs": options.pop("threads", None), "gap": options.pop("gapRel", None)}
        result = solve(Formula()._hold(formula), **usual | options)
        values = (
            [None] * len(model["variables"]) if result.values is None else map(float, builder.values(result.values))
        )
        lp.assignVarsVals({variable["name"]: value for variable, value in zip(model["variables"], values, strict=True)})
        if result.values is None:
            lp.assignStatus(pulp.LpStatusInfeasible if result.status == "unsatisfiable" else pulp.LpStatusNotSolved)
        else:  # as with PuLP's own solvers, only the second status tells a solution from an optimum
            is_proved = result.cost == result.lower_bound
            lp.assignStatus(
                pulp.LpStatusOptimal, pulp.LpSolutionOptimal if is_proved else pulp.LpSolutionIntegerFeasible
            )
        return int(lp.status)


def _warn(text: str) -> None:
    warnings.warn(text, PromsWarning, stacklevel=2)


def _word(number: Any) -> bytes:
    return str(number if isinstance(number, int) else float(number)).encode()


def _program(model: dict[str, Any], constant: float) -> Program:
    variables, constraints = model["variables"], model["constraints"]
    places = {variable["name"]: column for column, variable in enumerate(variables)}
    bounds, sides, doubts = limits(len(variables)), limits(len(constraints)), limits(len(constraints), 0, 0)
    for column, variable in enumerate(variables):
        for side, key in enumerate(("lowBound", "upBound")):
            if variable[key] is not None:
                bounds[side, column] = numbers.limit(_word(variable[key]))[0]
    terms = [(OBJECTIVE, NO_COLUMN, constant)] * bool(constant)
    for row, part in [(OBJECTIVE, model["objective"]), *enumerate(constraints)]:
        terms += [(row, places[term["name"]], term["value"]) for term in part["coefficients"]]
        for side, other in enumerate((pulp.LpConstraintLE, pulp.LpConstraintGE) if row != OBJECTIVE else ()):
            if part["sense"] != other:
                sides[side, row], doubts[side, row] = numbers.limit(_word(-part["constant"]))
    rows, columns = np.array([term[:2] for term in terms], np.int32).reshape(-1, 2).T
    kinds = np.array([INTEGER if variable["cat"] == pulp.LpInteger else CONTINUOUS for variable in variables], np.int8)
    return Program(
        Columns([name.encode() for name in places], np.zeros(len(variables), int), kinds, bounds),
        Rows([(part["name"] or "").encode() for part in constraints], np.zeros(len(constraints), int), sides, doubts),
        Terms(rows, columns, np.full_like(rows, NO_COLUMN), numbers.coefficients([_word(term[2]) for term in terms])),
        model["parameters"]["sense"] == pulp.LpMaximize,
    )
