"""Where a run starts from: the -o file of an earlier run, an --init file, or a model in memory."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formats.solution import SolutionFile, read_solution
from ..model.arrays import fitted
from ..model.formula import FrozenFormula
from ..model.verify import Verdict
from ..model.weights import cost_text
from ..portfolio.driver import POLL_SECONDS, Driver
from ..portfolio.incumbent import Incumbent
from ..portfolio.progress import Progress
from ..subsolvers.clock import Meter
from ..subsolvers.protocol import Steps, most_conflicts
from ..subsolvers.sat.incremental import CallResult
from ..subsolvers.sat.oll import Style
from ..subsolvers.sat.optimiser import Optimiser

FIRST_EFFORT, EFFORT_A_LITERAL, START_SHARE = 0.5, 2e-6, 0.2  # for completing a start; and its share of the cutoff


class Start(NamedTuple):
    name: str | None  # of its file
    content: SolutionFile

    @property
    def values(self) -> NDArray[np.bool_]:
        return self.content.values

    def doubt(self, verdict: Verdict) -> str | None:
        """Why its file does not suit the formula. A model in memory is expected to come from another."""
        values, claimed, own_length, _, given = self.content
        if self.name is None or (given is not None and own_length is None):
            return None
        if own_length is not None:
            sign = f"has {own_length} values, for {len(values)} variables, so it was made for another formula"
        elif verdict.violated_hard:
            sign = f"violates {verdict.violated_hard} hard clause(s), so it may have been made for another formula"
        elif verdict.is_over_top:
            sign = "reaches the top cost, so it is no solution"
        elif claimed is not None and claimed != verdict.cost:
            costs = cost_text(claimed), cost_text(verdict.cost)
            sign = "claims cost {} but has {}, so it was made for another formula".format(*costs)
        else:
            return None
        return f"{self.name}: {sign}; the search only starts from it"


def choose_start(
    progress: Progress, formula: FrozenFormula, earlier: Start | None, in_memory: SolutionFile | None
) -> Start | None:
    """`earlier` is what the -o file holds."""
    options = progress.options
    if options.resume and earlier:
        progress.note(f"going on from {earlier.name}")
        return earlier
    if options.init and not (options.resume and options.init == options.output):
        return Start(options.init, read_solution(options.init, formula, progress.warn, fit=True, partial=True))
    if in_memory is None:
        return None
    given = fitted(
        np.ones(len(in_memory.values), np.bool_) if in_memory.given is None else in_memory.given, formula.variables
    )
    return Start(
        None, SolutionFile(fitted(in_memory.values, formula.variables), None, given=None if given.all() else given)
    )


def take_start(start: Start, incumbent: Incumbent) -> NDArray[np.bool_]:
    """Check it, and complete or mend it where that is needed. Return where the search should start."""
    formula, progress, (values, *_, given) = incumbent.formula, incumbent.progress, start.content
    if given is not None and formula.is_hard().any():
        _complete(incumbent, values, given)
    verdict = incumbent.consider(values, "init")
    if doubt := start.doubt(verdict):
        progress.warn(doubt)
    elif given is not None and start.name:
        progress.note(f"{start.name} has {int(given.sum()):,} of the {len(given):,} values; the others are filled in")
    if given is None and verdict.violated_hard:
        _complete(incumbent, values, np.ones(len(values), np.bool_))
    return progress.best.values if progress.best else values


def _complete(incumbent: Incumbent, values: NDArray[np.bool_], given: NDArray[np.bool_]) -> None:
    """Keep what can be kept. A short core search then chooses the rest, as a SAT solver's first values may be dear."""
    formula, progress, options = incumbent.formula, incumbent.progress, incumbent.progress.options
    optimiser, driver = Optimiser(formula, 0, Meter(most_conflicts(options))), Driver(incumbent, "init")
    places, findings = np.flatnonzero(given), CallResult(tightens=True)
    literals = np.where(values[places], places + 1, -places - 1).tolist()

    def steps() -> Steps[None]:
        yield from optimiser.load()
        optimiser.assume((), findings)
        optimiser.oracle.solver.prefer_literals(np.array([*optimiser.objective.weights, *literals], np.int32), False)
        yield from optimiser.approach(literals)
        if findings.best:
            for literal in np.array(literals, np.int32)[findings.best[1][places] == values[places]].tolist():
                optimiser.add([literal])
            yield from optimiser.search(Style(care=0.0))

    effort = min(FIRST_EFFORT + EFFORT_A_LITERAL * len(formula.literals), options.cutoff * START_SHARE)
    until = min(time.monotonic() + max(options.cutoff * START_SHARE, POLL_SECONDS), progress.deadline + POLL_SECONDS)
    try:
        driver.run(steps(), optimiser.meter, effort=effort, until=until)
    finally:  # also if the run is stopped
        progress.search_seconds = 0.0
        if findings.best:
            driver.offer(findings.best[1])
