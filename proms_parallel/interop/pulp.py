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
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

try:
    import pulp
except ImportError as error:
    raise ImportError(f'{error}; this needs `pip install "proms-parallel[pulp]"`') from error

from ..api.solving import observed_solve
from ..errors import InputError, OptionError, PromsWarning
from ..formats.programs.building import Builder
from ..formats.programs.copying import OutOfTime, ProgramCopy
from ..formats.programs.program import NO_COLUMN
from ..model.weights import difference
from ..options import checked_value
from ..portfolio.progress import Observer, Progress

__all__ = ["PROMS"]

_WITHOUT_EFFECT = ("keepFiles", "path", "timeMode")  # of PuLP's keywords: there are no files, and the time is elapsed
_NOT_TAKEN = ("options", "maxMemory", "maxNodes", "logPath")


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
        return PROMS(self.mip, self.msg, self.timeLimit, options=self.options, **self.optionsDict)

    def actualSolve(self, lp: Any, **given: Any) -> int:
        if not self.mip:
            raise pulp.PulpSolverError("PROMS solves no relaxations; leave mip=True")
        options = {"options": self.options} | self.optionsDict | given
        for name in (*_WITHOUT_EFFECT, *_NOT_TAKEN):
            if options.pop(name, None) and name in _NOT_TAKEN:
                warnings.warn(f"PROMS has no use for {name}", PromsWarning, stacklevel=3)
        variables, constraints = lp.variables(), _constraints(lp)
        try:
            statuses, values = self._solve(lp, variables, options)
        except (InputError, OptionError) as error:
            raise pulp.PulpSolverError(str(error)) from None
        for variable, value in zip_longest(variables, values):
            variable.varValue = value
        for constraint in constraints:
            constraint.slack = 0.0 - constraint.value() if values else None
        lp.assignStatus(*statuses)
        return int(lp.status)

    def _solve(self, lp: Any, variables: list[Any], options: dict[str, Any]) -> tuple[tuple[int, ...], list[float]]:
        seconds = checked_value("time", options.pop("time", None) or self.timeLimit or math.inf, "timeLimit")
        copy = ProgramCopy(lp.name, seconds, options.get("stop"))
        try:
            formula = (builder := _copied(lp, variables, copy)).build().formula
        except OutOfTime:
            return (pulp.LpStatusNotSolved,), []
        if options.pop("warmStart", False):
            options["init"] = builder.start([variable.varValue for variable in variables])
        usual = {"time": copy.seconds_left, "display": "auto" if self.msg else "none"}
        usual |= {"jobs": options.pop("threads", None), "gap": options.pop("gapRel", None)}
        gap = _AbsoluteGap(checked_value("target", options.pop("gapAbs", 0), "gapAbs"))
        result = observed_solve(formula, usual | options, gap)
        if result.values is None:
            return (pulp.LpStatusInfeasible if result.status == "unsatisfiable" else pulp.LpStatusNotSolved,), []
        # As with PuLP's own solvers, only the second status tells a solution from an optimum.
        quality = pulp.LpSolutionOptimal if result.cost == result.lower_bound else pulp.LpSolutionIntegerFeasible
        return (pulp.LpStatusOptimal, quality), list(map(float, builder.values(result.values)))


class _AbsoluteGap(Observer):
    def __init__(self, gap: Any) -> None:
        self.gap = gap

    def tick(self, run: Progress) -> None:
        if run.best and 0 < difference(run.best.cost, run.lower_bound) <= self.gap:
            run.stop("gap")


def _constraints(lp: Any) -> list[Any]:
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())  # a dict until PuLP 3.3


def _copied(lp: Any, variables: list[Any], copy: ProgramCopy) -> Builder:
    for name in (*lp.sos1, *lp.sos2):
        raise copy.source.error(f"the special ordered set {name!r} is not supported", 0)
    places = {id(variable): column for column, variable in enumerate(variables)}

    def terms(total: Any) -> Iterator[tuple[int, int, Any]]:
        return ((places[id(variable)], NO_COLUMN, size) for variable, size in total.items())

    for variable in copy.source.ticking(variables):
        copy.add_column(variable.name, variable.cat == pulp.LpInteger, variable.lowBound, variable.upBound)
    for row in copy.source.ticking(_constraints(lp)):
        lower, upper = (
            None if row.sense == other else -row.constant for other in (pulp.LpConstraintLE, pulp.LpConstraintGE)
        )
        copy.add_row(row.name or "", terms(row), lower, upper)
    objective = [] if lp.objective is None else [*terms(lp.objective), (NO_COLUMN, NO_COLUMN, lp.objective.constant)]
    return copy.build(objective, lp.sense == pulp.LpMaximize)
