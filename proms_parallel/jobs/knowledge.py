"""What the solves of one formula have found, as far as it outlives their edits and assumptions.

Before any worker is started, that may settle a run: by an old solution, an old bound, or the resident search.
"""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import fitted
from ..model.changes import Change, changes
from ..model.formula import FrozenFormula
from ..model.rows import PER_UNIT
from ..model.weights import Cost, as_cost
from ..portfolio.coordinator import POLL_SECONDS
from ..portfolio.incumbent import Incumbent
from ..portfolio.lineup import CORES_UP_TO
from ..portfolio.messages import Contribution, WorkerStatus
from ..portfolio.progress import Progress
from ..portfolio.roles import worker_seed
from ..presolve.features import Features
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.mirror import Mirror
from ..subsolvers.sat.resident import Resident

ENGINE, CONFIGURATION = "sat", "cores/resident"
BLAMING_EFFORT = 0.1  # the least that the search for the failed assumptions may take


class Finding(NamedTuple):
    """Of one run."""

    assumed: frozenset[int]
    values: NDArray[np.bool_] | None
    bound: Cost | Fraction | None  # under those assumptions or more; None if an edit has voided it
    by: str | None


class Credit:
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
        may_prove = unloaded.constrained or unloaded.variables <= CORES_UP_TO or self._proof_seconds
        loading = self.LOADING * (unloaded.literals + unloaded.variables + 10 * unloaded.soft)
        return effort if may_prove and loading < effort else 0.0

    def note_try(self, succeeded: bool) -> None:
        if self._proof_seconds:
            self._trust = self.MOST_TRUST if succeeded else max(self._trust / 2, self.LEAST_TRUST)

    def note_workers(self, seconds: float, has_proved: bool) -> None:
        self._proof_seconds = max(seconds, self._proof_seconds / 2) if has_proved else 0.0


class Knowledge:
    def __init__(self) -> None:
        self._formula: FrozenFormula | None = None  # without the assumptions
        self._findings: dict[bool, Finding] = {}  # the latest with assumptions, and the latest without
        self._resident: Resident | None = None
        self._blocking: list[int] | None = None  # the newest hard clause, which is likely to rule out an old solution
        self._credit = Credit()
        self._needs_workers_since: float | None = None

    def hand_over(self) -> Knowledge:
        """A copy for a formula that goes its own way. The resident search goes with it."""
        other = copy.copy(self)
        other._findings, other._credit, self._resident = dict(self._findings), copy.copy(self._credit), None
        return other

    def follow(self, formula: FrozenFormula) -> None:
        changed = changes(self._formula, formula) if self._formula is not None and self._findings else []
        loss = _most_lost(changed, formula)
        newest = changed[-1] if changed else None
        is_demand = newest and newest.after is None and not formula.row(newest.clause)
        self._blocking = formula.clause(newest.clause) if newest and is_demand else None
        if loss != 0:
            self._findings = {
                kind: one._replace(bound=None if loss is None or one.bound is None else Fraction(one.bound) - loss)
                for kind, one in self._findings.items()
            }
        self._formula = formula

    def recall(self, incumbent: Incumbent, assumptions: Sequence[int]) -> NDArray[np.bool_] | None:
        """Give a run the old solutions and bounds that suit it. Return a place to start from, feasible or not."""
        progress, formula, assumed, start = incumbent.progress, incumbent.formula, frozenset(assumptions), None
        for one in self._findings.values():
            if one.bound is not None and one.assumed <= assumed:
                bound = one.bound
                if not isinstance(bound, int):
                    bound = as_cost(math.ceil(Fraction(bound) * 10**formula.places), formula.places)
                progress.raise_bound(bound, one.by)
        if progress.best and progress.best.cost < progress.lower_bound:
            incumbent.drop_bounds()
        for one in self._findings.values():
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
        listener = _Listener(incumbent)
        effort = self._credit.effort(options.cutoff, None if self._resident else progress.features)
        if not listener.settled and effort and Mirror.can_hold(formula):
            resident = self._take_resident(listener, assumptions)
            if progress.best and not resident.objective.level:
                resident.oracle.lean_to(progress.best.values)
            conflicts = resident.oracle.conflicts
            _drive(resident.search(progress.best is not None), resident, listener, effort)
            self._resident, progress.unsatisfiable = resident, resident.goal.is_refuted
            if progress.unsatisfiable:
                progress.bound_by = CONFIGURATION
            progress.contributions = (listener.contribution(resident.oracle.conflicts - conflicts),)
            self._credit.note_try(succeeded=resident.goal.settled)
        if reason := progress.stop_reason or listener.reason:
            progress.workers = _statuses(progress)
            progress.stop(reason)
        self._needs_workers_since = None if reason else time.monotonic()
        return reason is not None

    def blame(self, incumbent: Incumbent, assumptions: Sequence[int]) -> list[int]:
        """Some of the assumptions of an unsatisfiable run that cannot all hold; at worst all of them."""
        assert self._formula is not None
        progress, blamed = incumbent.progress, list(dict.fromkeys(assumptions))
        if not blamed or not Mirror.can_hold(self._formula):
            return blamed
        effort = BLAMING_EFFORT + (0.0 if progress.options.repeatable else progress.search_seconds)
        listener = _Listener(Incumbent(incumbent.formula, Progress(progress.options, (), progress.began)))
        resident = self._take_resident(listener, assumptions)

        def steps() -> Steps[None]:
            yield from resident.refute()
            if resident.goal.is_refuted:
                blamed[:] = yield from resident.blame(assumptions, effort)

        _drive(steps(), resident, listener, 3 * effort)
        self._resident = resident
        return blamed

    def remember(self, progress: Progress, assumptions: Sequence[int]) -> None:
        if self._needs_workers_since is not None:
            has_proved = progress.is_optimal or progress.unsatisfiable
            self._credit.note_workers(time.monotonic() - self._needs_workers_since, has_proved)
            self._needs_workers_since = None
        if progress.stop_reason == "contradiction":
            self._findings, self._resident = {}, None
        if progress.unsatisfiable:
            return
        earlier = self._findings.pop(bool(assumptions), None)
        values = progress.best.values if progress.best else earlier.values if earlier else None
        self._findings[bool(assumptions)] = Finding(
            frozenset(assumptions), values, progress.lower_bound, progress.bound_by
        )

    def _take_resident(self, listener: _Listener, assumptions: Sequence[int]) -> Resident:
        """It must be put back. So an exception, which may leave it half changed, drops it."""
        assert self._formula is not None and listener.progress.options.seed is not None
        resident, self._resident = self._resident, None
        if not (resident and resident.follow(self._formula)):
            resident = Resident(self._formula, listener.progress.options.seed, listener)
        resident.assume(assumptions, listener)
        return resident


class _Listener:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.progress = incumbent, incumbent.progress
        self.began, self._improvements, self._bounds = time.monotonic(), 0, 0
        self.settled = self.reason is not None

    @property
    def reason(self) -> str | None:
        progress = self.progress
        if self.incumbent.has_dropped_bounds and not progress.is_optimal:
            return "contradiction"
        return "unsatisfiable" if progress.unsatisfiable else "optimum" if progress.is_optimal else progress.good_enough

    def offer(self, values: NDArray[np.bool_]) -> None:
        best, self.progress.search_seconds = self.progress.best, time.monotonic() - self.began
        self.incumbent.consider(values, ENGINE, worker=0)
        self._improvements += self.progress.best is not best
        self.settled = self.reason is not None

    def raise_bound(self, bound: Cost) -> None:
        if bound > self.progress.lower_bound and not self.incumbent.has_dropped_bounds:
            self._bounds += 1
            self.progress.raise_bound(bound, CONFIGURATION)
            self.settled = self.reason is not None

    def contribution(self, conflicts: int) -> Contribution:
        seconds = self.progress.search_seconds
        return Contribution(CONFIGURATION, seconds, self._improvements, self._bounds, conflicts, "conflicts")


def _drive(steps: Iterator[None], resident: Resident, listener: _Listener, effort: float) -> None:
    progress, meter, ticked = listener.progress, resident.oracle.meter, -math.inf
    limit = meter.effort + effort
    try:
        for _ in steps:
            if (now := time.monotonic()) - ticked > POLL_SECONDS:
                if ticked > -math.inf:
                    resident.goal.offer_best()
                ticked, progress.search_seconds = now, now - listener.began
                progress.tick()
            if meter.effort > limit or progress.stop_reason or (now > progress.deadline and meter.conflicts):
                break
    except KeyboardInterrupt:
        resident.goal.offer_best()
        raise
    resident.goal.offer_best()
    progress.search_seconds = time.monotonic() - listener.began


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
