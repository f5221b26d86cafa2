"""What the solves of one formula have found, as far as it outlives their edits and assumptions.

Before any worker is started, that may settle a run: by an old solution, an old bound, or the resident search.
"""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Sequence
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import fitted
from ..model.changes import Change, changes, moved_bounds
from ..model.formula import FrozenFormula
from ..model.result import Solution
from ..model.rows import PER_UNIT
from ..model.verify import check
from ..model.weights import Cost, as_cost, as_units
from ..parameters import tuned
from ..portfolio.driver import Driver
from ..portfolio.incumbent import Incumbent
from ..portfolio.messages import WorkerStatus
from ..portfolio.progress import Progress
from ..portfolio.roles import worker_seed
from ..presolve.features import Features
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.incremental import CallResult, IncrementalOracle
from ..subsolvers.sat.optimiser import Optimiser

ENGINE, CONFIGURATION = "sat", "cores/resident"
BLAMING_EFFORT = 0.1  # the least that the search for the failed assumptions may take


class Answer(NamedTuple):
    """Of one run."""

    assumed: frozenset[int]
    values: NDArray[np.bool_] | None
    bound: Cost | Fraction | None  # under those assumptions or more; None if an edit has voided it
    by: str | None


class ResidentBudget:
    """The effort that the resident search may take before workers are started: `incremental`."""

    BRIEF = 0.01  # a third of what it takes to start them
    LOADING = 3e-7  # for a literal or a variable
    TRUST, LEAST_TRUST, MOST_TRUST = 1.5, 0.1, 4.0  # times what the workers took for their last proof

    def __init__(self) -> None:
        self._proof_seconds, self._trust = 0.0, self.TRUST

    def effort(self, cutoff: float, unloaded: Features | None) -> float:
        """`unloaded` is the formula, if it has yet to take that in."""
        effort = min(max(self.BRIEF, self._trust * self._proof_seconds), cutoff / 2)
        if unloaded is None:
            return effort
        may_prove = unloaded.constrained or unloaded.variables <= tuned.tiny_variables or self._proof_seconds
        loading = self.LOADING * (unloaded.literals + unloaded.variables + 10 * unloaded.soft)
        return effort if may_prove and loading < effort else 0.0

    def note_try(self, succeeded: bool) -> None:
        if self._proof_seconds:
            self._trust = self.MOST_TRUST if succeeded else max(self._trust / 2, self.LEAST_TRUST)

    def note_workers(self, seconds: float, has_proved: bool) -> None:
        self._proof_seconds = max(seconds, self._proof_seconds / 2) if has_proved else 0.0


class SolveCache:
    def __init__(self) -> None:
        self._formula: FrozenFormula | None = None  # without the assumptions
        self._answers: dict[bool, Answer] = {}  # the latest with assumptions, and the latest without
        self._optimiser: Optimiser | None = None
        self._blocking: list[int] | None = None  # the newest hard clause, which is likely to rule out an old solution
        self._budget = ResidentBudget()
        self._needs_workers_since: float | None = None

    def hand_over(self) -> SolveCache:
        """A copy for a formula that goes its own way. The resident search goes with it."""
        other = copy.copy(self)
        other._answers, other._budget, self._optimiser = dict(self._answers), copy.copy(self._budget), None
        return other

    def follow(self, formula: FrozenFormula) -> None:
        changed = changes(self._formula, formula) if self._formula is not None and self._answers else []
        moved = [] if self._formula is None else moved_bounds(self._formula, formula)
        loss, self._optimiser = _most_lost(changed, formula) if all(moved) else None, None if moved else self._optimiser
        newest = changed[-1] if changed else None
        is_demand = newest and newest.after is None and not formula.row(newest.clause)
        self._blocking = formula.clause(newest.clause) if newest and is_demand else None
        if loss != 0:
            self._answers = {
                kind: one._replace(bound=None if loss is None or one.bound is None else Fraction(one.bound) - loss)
                for kind, one in self._answers.items()
            }
        self._formula = formula

    def recall(self, incumbent: Incumbent, assumptions: Sequence[int]) -> NDArray[np.bool_] | None:
        """Give a run the old solutions and bounds that suit it. Return a place to start from, feasible or not."""
        progress, formula, assumed, start = incumbent.progress, incumbent.formula, frozenset(assumptions), None
        for one in self._answers.values():
            if one.bound is not None and one.assumed <= assumed:
                bound = one.bound
                if not isinstance(bound, int):
                    bound = as_cost(math.ceil(Fraction(bound) * 10**formula.places), formula.places)
                progress.raise_bound(bound, one.by)
        if progress.best and progress.best.cost < progress.lower_bound:
            incumbent.drop_bounds()
        for one in self._answers.values():
            if one.values is not None:
                start = fitted(one.values, formula.variables)
                bits = start.tobytes()
                demands = [[literal] for literal in assumptions] + ([self._blocking] if self._blocking else [])
                if all(any(bits[abs(one) - 1] == (one > 0) for one in clause) for clause in demands):
                    incumbent.consider(start, "init")
        return start

    def settle(self, incumbent: Incumbent, assumptions: Sequence[int]) -> bool:
        """Try to end a run without workers, and say whether it has ended."""
        progress, options, formula = incumbent.progress, incumbent.progress.options, self._formula
        if options.engine != ("auto",) or options.repeatable or options.solutions > 1 or options.scheduler is not None:
            return False
        assert formula is not None
        effort = self._budget.effort(options.cutoff, None if self._optimiser else progress.features)
        if not _reason_to_stop(incumbent) and effort and IncrementalOracle.can_hold(formula):
            optimiser, driver = self._take_optimiser(progress), Driver(incumbent, ENGINE, CONFIGURATION)
            findings, places = CallResult(), optimiser.oracle.places
            findings.known = as_units(progress.best.cost, places) if progress.best else None
            findings.raise_bound(as_units(progress.lower_bound, places))

            def steps() -> Steps[None]:
                yield from optimiser.load()
                optimiser.assume(assumptions, findings)
                if progress.best and not optimiser.objective.level:
                    optimiser.oracle.lean_to(progress.best.values)
                yield from optimiser.search()

            def publish() -> None:
                if (values := findings.take_news()) is not None:
                    driver.offer(values)
                driver.raise_bound(as_cost(findings.bound or 0, places))

            driver.run(steps(), optimiser.meter, publish, effort)
            self._optimiser, progress.unsatisfiable = optimiser if optimiser.is_loaded else None, findings.is_refuted
            if progress.unsatisfiable:
                progress.bound_by = CONFIGURATION
            self._budget.note_try(succeeded=findings.settled)
        if reason := progress.stop_reason or _reason_to_stop(incumbent):
            progress.workers = _statuses(progress)
            progress.stop(reason)
        self._needs_workers_since = None if reason else time.monotonic()
        return reason is not None

    def following(self, clause: list[int], assumptions: Sequence[int]) -> Solution | None:
        """The best solution once a clause is added for good, if the resident search proves that within its budget.

        It is for an enumeration, whose formula then gets the clause only when a run needs it.
        """
        optimiser, self._optimiser, formula = self._optimiser, None, self._formula
        if not optimiser or optimiser.oracle.formula is not formula:
            self._optimiser = optimiser
            return None
        began, limit = time.monotonic(), optimiser.meter.effort + self._budget.effort(math.inf, None)
        optimiser.add(clause)
        optimiser.assume(assumptions)
        for _ in takewhile(lambda _: optimiser.meter.effort < limit, optimiser.search()):
            pass
        self._optimiser, result = optimiser, optimiser.findings
        if not (result.best and result.settled):
            return None
        verdict = check(formula, values := result.best[1])
        if verdict.violated_hard or verdict.cost != as_cost(result.bound or 0, optimiser.oracle.places):
            return None
        values.flags.writeable = False
        return Solution(verdict.cost, time.monotonic() - began, 0, ENGINE, values, formula.legend)

    def blame(self, incumbent: Incumbent, assumptions: Sequence[int]) -> list[int]:
        """Some of the assumptions of an unsatisfiable run that cannot all hold; at worst all of them."""
        assert self._formula is not None
        progress, blamed = incumbent.progress, list(dict.fromkeys(assumptions))
        if not blamed or not IncrementalOracle.can_hold(self._formula):
            return blamed
        effort = BLAMING_EFFORT + (0.0 if progress.options.repeatable else progress.search_seconds)
        optimiser = self._take_optimiser(progress)

        def steps() -> Steps[None]:
            yield from optimiser.load()
            optimiser.assume(assumptions)
            yield from optimiser.decide()
            if optimiser.findings.is_refuted:
                blamed[:] = yield from optimiser.blame(assumptions, effort)

        unseen = Incumbent(incumbent.formula, Progress(progress.options, (), progress.began))
        Driver(unseen, ENGINE).run(steps(), optimiser.meter, effort=3 * effort)
        self._optimiser = optimiser if optimiser.is_loaded else None
        return blamed

    def remember(self, progress: Progress, assumptions: Sequence[int]) -> None:
        if self._needs_workers_since is not None:
            has_proved = progress.is_optimal or progress.unsatisfiable
            self._budget.note_workers(time.monotonic() - self._needs_workers_since, has_proved)
            self._needs_workers_since = None
        if progress.stop_reason == "contradiction":
            self._answers, self._optimiser = {}, None
        if progress.unsatisfiable:
            return
        earlier = self._answers.pop(bool(assumptions), None)
        values = progress.best.values if progress.best else earlier.values if earlier else None
        self._answers[bool(assumptions)] = Answer(
            frozenset(assumptions), values, progress.lower_bound, progress.bound_by
        )

    def _take_optimiser(self, progress: Progress) -> Optimiser:
        """It must be put back. So an exception, which may leave it half changed, drops it."""
        assert self._formula is not None and progress.options.seed is not None
        optimiser, self._optimiser = self._optimiser, None
        return (
            optimiser
            if optimiser and optimiser.follow(self._formula)
            else Optimiser(self._formula, progress.options.seed)
        )


def _reason_to_stop(incumbent: Incumbent) -> str | None:
    progress = incumbent.progress
    if incumbent.has_dropped_bounds and not progress.is_optimal:
        return "contradiction"
    return "unsatisfiable" if progress.unsatisfiable else "optimum" if progress.is_optimal else progress.good_enough


def _statuses(progress: Progress) -> tuple[WorkerStatus, ...]:
    """The resident search counts as the first worker. The others have done nothing."""
    options, best = progress.options, progress.best
    assert options.seed is not None
    idle = [WorkerStatus(ENGINE, worker_seed(options.seed, number), ENGINE) for number in range(options.jobs or 1)]
    return idle[0]._replace(best_cost=best.cost if best else None, configuration=CONFIGURATION), *idle[1:]


def _most_lost(changed: list[Change], later: FrozenFormula) -> Fraction | int | None:
    """By which the edits can have lowered the optimum; None if there is no telling."""
    loss: Fraction | int = 0
    for clause, before, after in changed:
        if before is None:
            return None
        if after is not None and after < before:
            if (row := later.row(clause)) and row.kind == PER_UNIT:
                return None
            loss += Fraction(before) - Fraction(after)
    return loss
