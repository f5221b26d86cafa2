"""Better models by very many short SAT calls, with the phases set to the best one.

Each move is tried in turn, the more often the more it has paid:
- by force: demand one violated clause, and keep the result if it is no worse (Polosat: Nadel);
- by exchange: demand one, keep the satisfied, and give up the lightest of each core that results;
- by weight: demand one, then satisfy the others from the heaviest down (OBV-BS: Nadel and Ryvchin);
- in place, instead of that on a large formula: by force, but without trying for the other violated clauses.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.rng import Random
from ...parameters import tuned
from ...prices import LISTED_NUMBER
from ...solvers.native import NativeSolver
from ..bandit import Bandit
from ..protocol import Context, Steps, Stepwise
from .oracle import Oracle, solver_memory


class Polarity(Stepwise[None]):
    needs_solution = True
    memory = staticmethod(solver_memory)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.oracle = Oracle(self.store, self.exchange, NativeSolver(context.seed), self.meter)
        self.rng = Random(context.seed)
        # The model that moves start from. It wanders over plateaus, so may differ from the exchange's.
        self.cost, self.model = 2**63, self.exchange.model
        self.satisfied = np.empty(0, np.bool_)

    def search(self) -> Steps[None]:
        yield from self.oracle.load()
        is_large = self.context.problem.features.is_large
        if not is_large:  # there each conflict among the selectors would propagate much of the formula again
            self.oracle.solver.promote(self.oracle.selectors)
        third = self._in_place if is_large else self._by_weight
        moves = Bandit(dict.fromkeys([self._by_force, self._by_exchange, third], 1.0))
        while True:
            assert self.exchange.cost is not None
            if self.exchange.cost < self.cost:
                self.cost, self.model = self.exchange.cost, self.exchange.model
                self.satisfied = self.oracle.satisfied_by(self.model)
            move, effort, cost = moves.choose(), self.meter.effort, self.cost
            self.oracle.prefer(self.model)
            yield from move(self._violated())
            moves.reward(move, self.meter.effort - effort, (cost - self.cost) / cost)

    def _try(self, assumptions: list[int]) -> Steps[bool | None]:
        outcome = yield from self.oracle.solve(assumptions, int(tuned.short_call * self.meter.growth))
        if outcome and self.oracle.cost <= self.cost:
            self.cost, self.model = self.oracle.cost, self.oracle.model
            self.satisfied = self.oracle.satisfied_by(self.model)
        return outcome

    def _violated(self) -> int:
        """A violated soft clause: the heavier of two."""
        violated = np.flatnonzero(~self.satisfied)
        one, other = (int(violated[self.rng.below(len(violated))]) for _ in range(2))
        return one if self.oracle.costs[one] >= self.oracle.costs[other] else other

    def _by_force(self, wanted: int) -> Steps[None]:
        yield from self._try([int(self.oracle.selectors[wanted])])

    def _in_place(self, wanted: int) -> Steps[None]:
        self.oracle.prefer(self.model, optimistic=False)
        yield from self._by_force(wanted)

    def _by_exchange(self, wanted: int) -> Steps[None]:
        oracle, forced = self.oracle, int(self.oracle.selectors[wanted])
        kept = dict(zip(oracle.selectors[self.satisfied].tolist(), oracle.costs[self.satisfied].tolist(), strict=True))
        allowance = int(oracle.costs[wanted]) * math.isqrt(tuned.polarity_calls)
        self.meter.effort += LISTED_NUMBER * len(kept)
        for _ in range(tuned.polarity_calls):
            if (yield from self._try([forced, *kept])) is not False:
                return
            core = [literal for literal in oracle.solver.core() if literal in kept]
            if not core:
                return
            allowance -= kept.pop(min(core, key=lambda literal: kept[literal] * (1 + self.rng.unit())))
            if allowance < 0:
                return

    def _by_weight(self, wanted: int) -> Steps[None]:
        oracle = self.oracle
        kept = [int(oracle.selectors[wanted])]
        if not (yield from self._try(kept)):
            return
        noise = np.random.default_rng(self.rng.bits()).random(len(self.satisfied))
        order = np.argsort(-oracle.costs * (1 + noise / 2), kind="stable")
        model, lost = oracle.model, 0
        for _ in range(tuned.polarity_calls**2):
            holding = oracle.satisfied_by(model)[order]
            if holding.all() or lost >= self.cost:
                return
            gap = int(holding.argmin())
            kept += oracle.selectors[order[: gap + 1]].tolist()
            oracle.prefer(model)
            if (yield from self._try(kept)):
                model = oracle.model
            else:
                kept.pop()
                lost += int(oracle.costs[order[gap]])
            order = order[gap + 1 :]
