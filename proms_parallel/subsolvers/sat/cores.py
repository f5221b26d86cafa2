"""Proofs by cores on the whole problem. The searches differ in solver, strata and order, and trade what they prove."""

from __future__ import annotations

import math
from itertools import count

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.locality import soft_clauses_by_locality
from ...core.rng import derive_seed
from ...model.arrays import view
from ...presolve.features import Features
from ..exchange import Exchange
from ..protocol import Meter, Outcome, Steps, Stepwise, Turn
from .oll import CoreSearch, Style
from .oracle import Oracle, can_hold, solver_memory
from .solvers import Cadical, Solver, library
from .trade import Trade

STRATA = (2.0, 1.0, 10.0, 4.0, 1e30)
DEMAND = 7.0  # once the best cost has stood for nearly all the run: `exact`, `anytime`
PATIENCE = 4.0  # seconds without a rise of its bound, which halve that; a tenth of it without hard clauses
BEHIND = 1.5  # times the gap of the best bound, from which it leaves the proof to others
WHILE_BEHIND = 0.3  # of the demand, since on clauses it often catches up: `structured`
FEW_SUMS, STALL_FACTOR, SHORTEST_STALL, STALL_GROWTH = 3, 3.0, 0.05, 1.3  # for beginning again: `structured`, `exact`
STALLED = 2000  # conflicts of one call
LONGEST_CALL = 32_000  # conflicts
AT_BOUND = 4.0  # times the effort that goes into that call from then on
SMALL_COVER = 300  # variables
FAR = 0.1  # what a bound counts for at least, as a share of the cost
NEAR = 0.9  # of the cost, from which the bound may well be the optimum
IN_COVERING = 0.05  # of the demand, as swaps find better covers long after the last: `stubborn`


class Cores(Stepwise[type[Solver]]):
    memory = staticmethod(solver_memory)
    _search: _TradingSearch | None = None
    _cost: int | None = None
    _bound, _improved_at, _idle = 0, 0.0, 0.0

    @classmethod
    def can_run(cls, features: Features, settings: type[Solver]) -> bool:
        return can_hold(settings, features)

    @staticmethod
    def preload() -> None:
        library()

    def advance(self, turn: Turn) -> Outcome:
        """A proof gets the time that no longer lowers the cost."""
        effort, exchange, features = self.meter.effort, self.exchange, self.context.problem.features
        outcome, bound = super().advance(turn), self._search.bound if self._search else 0
        if exchange.cost != self._cost:
            self._cost, self._improved_at = exchange.cost, turn.elapsed
        self._bound, self._idle = bound, 0.0 if bound > self._bound else self._idle + self.meter.effort - effort
        if not exchange.cost or outcome.finished:
            return outcome
        patience = PATIENCE if features.constrained else PATIENCE / 10
        stood = 1 - self._improved_at / turn.elapsed if turn.elapsed else 0.0
        nearness = max(bound / exchange.cost, FAR * features.constrained)
        if self._search and self._search.long_call and nearness > NEAR:  # local search only creeps where this leaps
            stood = 1.0
        nearness *= IN_COVERING if features.is_covering and features.variables > SMALL_COVER else 1.0
        if exchange.cost - bound > BEHIND * (exchange.cost - exchange.lower_bound):
            nearness *= 0.0 if features.rows else WHILE_BEHIND
        demand, size = DEMAND * stood**3 * nearness * patience / (patience + self._idle), self.context.group.size
        # Further searches mostly repeat the first, so several workers keep about half of their time for the others.
        return outcome._replace(demand=demand if size == 1 else min(demand, 1.1) if size == 2 else demand / size)

    def search(self) -> Steps[None]:
        """Early cores decide how hard the last are. So one that stalls after an easy start begins again."""
        context = self.context
        for attempt in count():
            seed, variant = derive_seed(context.seed, attempt) if attempt else context.seed, context.variant + attempt
            oracle, began = Oracle(self.store, self.exchange, self.settings(seed), self.meter), self.meter.effort
            yield from oracle.load()
            order = view(soft_clauses_by_locality(self.store), np.int32)
            order = np.roll(order, seed % max(len(order), 1))[:: -1 if variant & 1 else 1]
            style = Style(stratum=STRATA[context.variant // 2 % len(STRATA)])
            search = self._search = _TradingSearch(oracle, oracle.weights(order), style, self.exchange, not attempt)
            bound, limit = 0, math.inf
            for _ in search.run():
                if search.bound > bound and len(search.sums) >= FEW_SUMS:
                    stall = max(STALL_FACTOR * (self.meter.effort - began), SHORTEST_STALL * STALL_GROWTH**attempt)
                    bound, limit = search.bound, self.meter.effort + stall
                if self.meter.effort > limit:
                    break
                yield
            else:
                return


class _TradingSearch(CoreSearch):
    """It adopts the others' cores. Beside a call that stalls, CaDiCaL looks for a solution at the bound."""

    def __init__(
        self, oracle: Oracle[Solver], weights: dict[int, int], style: Style, exchange: Exchange, adopts: bool
    ) -> None:
        super().__init__(oracle, weights, style)
        self.exchange, self.trade = exchange, Trade(exchange, oracle)
        self.adopts, self.adopted = adopts, 0
        self.long_call: Steps[None] | None = None

    def hear(self) -> None:
        self.long_call = None
        for clause in self.trade.hear():
            if self.adopts and all(-literal in self.weights for literal in clause):
                self.take_core([-literal for literal in clause])
                self.adopted += 1
        self._swap_learned()

    def _swap_learned(self) -> None:
        self.trade.swap_learned(self.ceiling)
        if self.trade.is_refuted:
            self.exchange.raise_bound(self.ceiling)

    def pause(self, conflicts: int, is_whole: bool) -> Steps[None]:
        self._swap_learned()
        if conflicts >= STALLED and is_whole and not self.oracle.store.rows.count:
            self.long_call = self.long_call or self._ask_at_bound()
            next(self.long_call, None)
            yield

    def _ask_at_bound(self) -> Steps[None]:
        """With units in place of the assumptions, which lets it simplify the formula."""
        rival = Oracle(self.oracle.store, self.exchange, Cadical(self.oracle.solver.seed), meter := Meter())
        yield from rival.load()
        for flat in (*self.oracle.added, vec[i32]([number for literal in self.weights for number in (literal, 0)])):
            rival.solver.add_clauses(flat)
        above, outcome, began = self.bound + min(self.weights.values(), default=self.ceiling), None, self.meter.effort
        while outcome is None:
            while meter.effort > AT_BOUND * (self.meter.effort - began):
                yield
            outcome = yield from rival.solve([], rival.solver.call_conflicts)
            # Each call begins in the mode that is worst at finding solutions.
            rival.solver.call_conflicts = min(2 * rival.solver.call_conflicts, LONGEST_CALL)
        if outcome is False:
            self.exchange.raise_bound(min(above, self.ceiling))

    def proven(self) -> int:
        is_final = self.bound + 1 == self.ceiling
        return self.ceiling if is_final and not self.trade.is_sound() else super().proven()

    def prove(self, clause: list[int]) -> None:
        super().prove(clause)
        self.trade.tell(clause, self.ceiling)
