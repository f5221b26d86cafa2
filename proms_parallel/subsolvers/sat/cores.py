"""Proofs by cores on the whole problem.

The workers' main searches act as one; see joint.py. But early cores decide how hard the last are, so beside a main
search that stalls, scouts begin again with other strata and orders. A scout that gets further takes its place.
"""

from __future__ import annotations

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.locality import soft_clauses_by_locality
from ...core.rng import derive_seed
from ...model.arrays import view
from ...presolve.features import Features
from ..protocol import Context, Meter, Outcome, Steps, Stepwise, Turn
from ..urgency import Urge, Urgency
from .joint import JointSearch
from .oll import Style
from .oracle import Oracle, can_hold, solver_memory
from .solvers import Glucose, Solver, library

STRATA = (2.0, 2.0, 1.0, 10.0, 4.0, 1e30)
FEW_SUMS, STALL_FACTOR, SHORTEST_STALL, STALL_GROWTH = 3, 3.0, 0.05, 1.3  # when a search stalls: `structured`, `exact`
FREE_SCOUTING, SCOUTING = 0.3, 0.2  # effort, and a share of all effort beyond that
SCOUT_EVERY = 4  # of the workers, which does little else
STALLED = 500  # conflicts of one call
AT_BOUND = 4.0  # times the effort that goes into that call from then on
NEAR = 0.9  # of the cost, from which the bound may well be the optimum
MANY_ASSUMED = 1000  # literals, from which the learned clauses drown in them


class Proving(NamedTuple):
    solver: type[Solver]
    urge: Urge


class Cores(Stepwise[Proving]):
    memory = staticmethod(solver_memory)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._urgency, self._main = Urgency(self.settings.urge, self.exchange), _Attempt(self, 0)

    @classmethod
    def can_run(cls, features: Features, settings: Proving) -> bool:
        return can_hold(settings.solver, features)

    @staticmethod
    def preload() -> None:
        library()

    def advance(self, turn: Turn) -> Outcome:
        outcome, main = super().advance(turn), self._main
        if outcome.finished:
            return outcome
        may_leap = main.search.long_call is not None and main.bound > NEAR * (self.exchange.cost or 0)
        return outcome._replace(demand=self._urgency.demand(main.bound, outcome.effort, turn.elapsed, may_leap))

    def search(self) -> Steps[None]:
        is_scout = self.context.variant % SCOUT_EVERY == SCOUT_EVERY - 1
        numbers, scout, scouting = count(1), None, 0.0
        while not self.exchange.settled:
            main, effort = self._main, self.meter.effort
            may_scout = scouting < FREE_SCOUTING + (1 - SCOUTING if is_scout else SCOUTING) * effort
            if may_scout and (is_scout or main.is_stalled):
                scout = scout or _Attempt(self, next(numbers))
                scout.step()
                scouting += self.meter.effort - effort
                if scout.bound > main.bound and main.is_stalled:
                    self._main, scout.search.is_joined, scout = scout, True, None
                elif scout.is_stalled:
                    scout = None
            else:
                main.step()
            yield


class _Attempt:
    """A search from the start, with a solver of its own."""

    def __init__(self, cores: Cores, number: int) -> None:
        context, self._meter = cores.context, cores.meter
        seed = derive_seed(context.seed, number) if number else context.seed
        oracle = Oracle(cores.store, cores.exchange, cores.settings.solver(seed), cores.meter)
        oracle.added = []  # for the long call
        order = view(soft_clauses_by_locality(cores.store), np.int32)
        order = np.roll(order, seed % max(len(order), 1) if number else 0)[:: -1 if number & 1 else 1]
        style = Style(stratum=STRATA[(number + context.variant) % len(STRATA) if number else 0])
        self.search = _WithLongCall(oracle, oracle.weights(order), style, cores.exchange)
        self.search.is_joined, self.search.may_vary = not number, context.variant != 0
        self._steps, self._shortest = self._run(), SHORTEST_STALL * STALL_GROWTH**number
        self._is_before_lp = cores.exchange.log.relaxation is None
        self.bound, self._effort, self._limit = 0, 0.0, math.inf

    def _run(self) -> Steps[None]:
        yield from self.search.oracle.load()
        yield from self.search.run_jointly()

    @property
    def is_stalled(self) -> bool:
        """Or outdated, since the LP has fixed most of what it has counted."""
        is_outdated = self._is_before_lp and 2 * len(self.search.trade.fixed) > len(self.search.oracle.selectors)
        return self._effort > self._limit or is_outdated

    def step(self) -> None:
        began = self._meter.effort
        next(self._steps, None)
        self._effort += self._meter.effort - began
        if (objective := self.search.objective).bound > self.bound:
            self.bound = objective.bound
            if len(objective.sums) >= FEW_SUMS:
                self._limit = self._effort + max(STALL_FACTOR * self._effort, self._shortest)


class _WithLongCall(JointSearch):
    """Beside a call that stalls, another solver looks for a solution at the bound."""

    long_call: Steps[None] | None = None

    def pause(self, conflicts: int, assumptions: list[int]) -> Steps[None]:
        yield from super().pause(conflicts, assumptions)
        if (
            conflicts < STALLED
            or len(assumptions) < max(len(self.objective.weights), MANY_ASSUMED)
            or self.oracle.store.rows.count
        ):
            self.long_call = None
            return
        self.long_call = self.long_call or self._ask_at_bound()
        next(self.long_call, None)
        yield

    def _ask_at_bound(self) -> Steps[None]:
        """With units in place of the assumptions, which then stay out of what it learns."""
        weights, began = self.objective.weights, self.meter.effort
        above = self.objective.bound + min(weights.values(), default=self.ceiling)
        clauses = [*(self.oracle.added or ()), vec[i32]([number for literal in weights for number in (literal, 0)])]
        rival = Oracle(self.oracle.store, self.exchange, Glucose(self.oracle.solver.seed), meter := Meter())
        yield from rival.load()
        for flat in clauses:
            rival.solver.add_clauses(flat)
        outcome = None
        while outcome is None:
            while meter.effort > AT_BOUND * (self.meter.effort - began):
                yield
            outcome = yield from rival.solve([], rival.solver.call_conflicts)
        if outcome is False:
            self.exchange.raise_bound(min(above, self.ceiling))
