"""Better models by very many short SAT calls, with the phases set to the best one.

Each move is tried in turn, the more often the more it has paid:
- by force: demand one violated clause, and keep the result if it is no worse (Polosat: Nadel);
- by exchange: demand one, keep the satisfied, and give up the lightest of each core that results;
- by weight: demand one, then satisfy the others from the heaviest down (OBV-BS: Nadel and Ryvchin);
- in place, instead of that on a large formula: by force, but without trying for the other violated clauses.

A violated clause that is a large part of the cost comes before these: it is demanded for far longer.
"""

from __future__ import annotations

import numpy as np

from ...core.rng import Random
from ...prices import LISTED_NUMBER
from ...solvers.native import Native
from ..bandit import Bandit
from ..protocol import Context, Outcome, Steps, Stepwise
from .oracle import Oracle, solver_memory

CONFLICTS = 500  # for one call
HEAVY = 8  # a clause is heavy if so many like it would make up the cost
INSISTENCE = 3.0  # the effort on a heavy clause for which it asks for a third of the time


class Polarity(Stepwise[None]):
    needs_solution = True
    memory = staticmethod(solver_memory)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.oracle = Oracle(self.store, self.exchange, Native(context.seed), self.meter)
        self.rng = Random(context.seed)
        # The model that moves start from. It wanders over plateaus, so may differ from the exchange's.
        self.cost, self.model = 2**63, self.exchange.model
        self.satisfied = np.empty(0, np.bool_)
        self._insisted = np.zeros(len(self.oracle.costs))  # the effort on each, or infinity once it is of no use
        self._is_eager = False

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(claim=0.5 * (self._is_eager and not usual.finished))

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
            if (yield from self._insist()):
                continue
            move, effort, cost = moves.choose(), self.meter.effort, self.cost
            self.oracle.prefer(self.model)
            yield from move(self._violated())
            moves.reward(move, self.meter.effort - effort, (cost - self.cost) / cost)

    def _insist(self) -> Steps[bool]:
        """Go on demanding a heavy clause, unless they have had their share. Say whether it did."""
        oracle, insisted = self.oracle, self._insisted
        heavy = np.flatnonzero(~self.satisfied & (oracle.costs > self.cost // HEAVY) & (insisted < np.inf))
        # Among equals there is no reason to insist on one.
        heavy = heavy[oracle.costs[heavy] > HEAVY * np.median(oracle.costs)] if len(heavy) else heavy
        self._is_eager = bool(len(heavy)) and bool(insisted[heavy].sum() < INSISTENCE)
        if not len(heavy) or insisted[heavy].sum() > INSISTENCE + self.meter.effort / 2:
            return False
        clause, effort = (
            heavy[((insisted[heavy] + 0.1) / oracle.costs[heavy].astype(float) ** 2).argmin()],
            self.meter.effort,
        )
        oracle.prefer(self.model, optimistic=False)
        outcome = yield from self._try([int(oracle.selectors[clause])], 10 * CONFLICTS)
        insisted[clause] += (
            self.meter.effort - effort if outcome is None else np.inf if not self.satisfied[clause] else 0.0
        )
        if outcome:
            self.exchange.keep_as_elite(oracle.cost, oracle.model)
        return True

    def _try(self, assumptions: list[int], conflicts: int = CONFLICTS) -> Steps[bool | None]:
        outcome = yield from self.oracle.solve(assumptions, int(conflicts * self.meter.growth))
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
        allowance = 3 * int(oracle.costs[wanted])
        self.meter.effort += LISTED_NUMBER * len(kept)
        for _ in range(10):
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
        noise = np.arange(1, len(self.satisfied) + 1) * (self.rng.bits() | 1) % 4294967291
        order = np.argsort(-oracle.costs * (1.0 + noise * noise % 1009 / 2000), kind="stable")
        model, lost = oracle.model, 0
        for _ in range(100):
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
