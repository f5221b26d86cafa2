"""Proofs by cores on the whole problem. The workers' searches act as one team; see team.py.

Early cores decide how hard the last ones are. So a search that works alone takes other strata and another order.
"""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.locality import soft_clauses_by_locality
from ...model.arrays import view
from ...solvers.library import Glucose, library
from ...solvers.native import Native
from ..clock import Meter
from ..protocol import Outcome, Steps, Stepwise
from .objective import Objective
from .oll import CoreSearch, Style
from .oracle import Oracle, solver_memory
from .team import Team

STRATA = (2.0, 1.0, 10.0, 4.0, 1e30)
LEAST_HOPE, FEW_SOFT = 0.05, 5  # with so few soft clauses, one core may be the whole proof: `exact`
FEW_VARIABLES, FEW_CORES = 5, 20  # for a formula without structure
FIRST_EFFORT = 0.03  # until which its bound says little
HARD_CALL, LEAST_STALLED = 5.0, 0.25  # the effort without a core after which it yields, and how far: `deep`
FAR = 0.4  # of the cost; the hope of a lower bound falls with its square: `anytime`
BEHIND = 1.5  # times the gap of the best bound, from which it leaves most of its time to others
STALLED = 500  # conflicts of one call
AT_BOUND = 4.0  # times the effort that goes into that call from then on
NARROW, LAST_CALL_HOPE = 0.05, 4.0  # a gap, of the cost, within which that call multiplies the hope: `exact`
MANY_ASSUMED = 1000  # literals, from which the learned clauses drown in them


class Cores(Stepwise[bool]):
    """Its setting is whether it is in the team."""

    needs_solution = True
    memory = staticmethod(solver_memory)
    bound = 0  # its own
    _risen_at = 0.0
    _long_call: Steps[None] | None = None

    @staticmethod
    def preload() -> None:
        library()

    def outcome(self, usual: Outcome) -> Outcome:
        """Its hope is how near its own bound is to the best cost."""
        features, cost = self.context.problem.features, self.exchange.cost or 1
        hope, gap, allowed = self.bound / cost, cost - self.bound, BEHIND * (cost - self.exchange.lower_bound)
        hope *= min(hope / FAR, 1.0) if features.constrained else 1.0
        if gap > allowed:
            hope *= 0.5 * allowed / gap
        least = max(LEAST_HOPE, FEW_SOFT / max(features.soft, 1), FIRST_EFFORT / (self.meter.effort + 1e-6))
        if not features.structured:  # there flips need the time, unless the bound climbs by many steps: `small`, `gset`
            hope = hope**0.5 * self.bound / (self.bound + FEW_CORES)
            least = max(LEAST_HOPE / 2.5, FEW_VARIABLES / max(features.variables, 1))
        if not features.constrained:  # there a bound that has stopped seldom moves again: `structured`, `gset`
            hope *= self._risen_at / (self.meter.effort or 1.0)
        hope *= min(max((self._risen_at + HARD_CALL) / (self.meter.effort or 1.0), LEAST_STALLED), 1.0)
        if features.is_large and self.bound and self._risen_at > self.meter.effort / 2 and self._is_in_first_round():
            least = 1.0  # that round ends in a solution, which flips may never reach: `applications`
        is_last_call = self._long_call is not None and gap < NARROW * cost
        return usual._replace(hope=min(max(hope, least), 1.0) * (LAST_CALL_HOPE if is_last_call else 1.0))

    def _is_in_first_round(self) -> bool:
        return not self._search.objective.sums

    def search(self) -> Steps[None]:
        while not self.exchange.settled:
            yield from self._from_the_start()

    def _from_the_start(self) -> Steps[None]:
        """Once the LP has fixed most of what the cores have counted, they are a burden, and the team begins again."""
        seed, variant, is_in_team = self.context.seed, self.context.variant, self.settings
        oracle = Oracle(self.store, self.exchange, Native(seed), self.meter)
        oracle.added = []  # for the long call
        order = view(soft_clauses_by_locality(self.store), np.int32)
        order = order if is_in_team else np.roll(order, seed % max(len(order), 1))[::-1]
        style = Style() if is_in_team else Style(stratum=STRATA[variant % len(STRATA)])
        self._team = team = Team(oracle, self.exchange, is_in_team, variant != 0, self._beside_a_hard_call)
        self._search = search = CoreSearch(oracle, Objective(oracle.weights(order), oracle.encoder), style, team)
        team.trade.fix_by_prices()
        team.root = int(self._is_mostly_fixed())
        yield from oracle.load()
        for _ in team.run(search):
            if search.objective.bound > self.bound:
                self.bound, self._risen_at = search.objective.bound, self.meter.effort
            yield
            if not team.root and self._is_mostly_fixed():
                return

    def _is_mostly_fixed(self) -> bool:
        return 2 * len(self._team.trade.fixed) > len(self._team.oracle.selectors)

    def _beside_a_hard_call(self, conflicts: int, assumptions: list[int]) -> None:
        """Another solver looks for a solution at the bound, with units in place of the assumptions."""
        is_drowning = len(assumptions) >= max(len(self._search.objective.weights), MANY_ASSUMED)
        features = self.context.problem.features
        if conflicts >= STALLED and is_drowning and features.structured and not features.rows:
            self._long_call = self._long_call or self._ask_at_bound()
            next(self._long_call, None)
        else:
            self._long_call = None

    def _ask_at_bound(self) -> Steps[None]:
        search, began = self._search, self.meter.effort
        weights, ceiling = search.objective.weights, self.exchange.cost or 0
        above = search.objective.bound + min(weights.values(), default=ceiling)
        clauses = [*(search.oracle.added or ()), vec[i32]([number for literal in weights for number in (literal, 0)])]
        solver = Native if self.context.problem.features.is_large else Glucose  # which would need its own copy
        rival = Oracle(self.store, self.exchange, solver(self.context.seed), meter := Meter())
        yield from rival.load()
        for flat in clauses:
            rival.solver.add_clauses(flat)
        outcome = None
        while outcome is None:
            while meter.effort > AT_BOUND * (self.meter.effort - began):
                yield
            outcome = yield from rival.solve([], rival.solver.call_conflicts)
        if outcome is False:
            self.exchange.raise_bound(search.at_most_ceiling(above))
