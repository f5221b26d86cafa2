"""Better models by SAT calls, with the phases set to the best one.

Each move is tried in turn, the more often the more it has paid:
- by weight: satisfy soft clauses from the heaviest down, keeping those gained (Nadel's OBV-BS);
- by mutation: force one violated clause, and keep the model if it is no worse (Nadel's Polosat);
- by exchange: force one, keep all the satisfied, and give up the lightest of each core that results;
- by neighbourhood: fix all variables but those around a violated clause, and go by weight there.
"""

from __future__ import annotations

import os
import numpy as np
from numpy.typing import NDArray

from ..core.neighbourhood import neighbourhood
from ..core.rng import Random
from ..problem import view
from .oracle import Oracle, Steps, find_feasible

CONFLICTS = int(os.environ.get("XC", 1000))


class Improver:
    def __init__(self, oracle: Oracle, seed: int) -> None:
        self.oracle, self.incumbent = oracle, oracle.incumbent
        self.rng = Random(seed)
        # The model that moves start from. It wanders over plateaus, so may differ from the incumbent's.
        self.cost, self.model, self.satisfied = 0, oracle.model, oracle.satisfied
        self.region = 0.1  # the share of the variables that a neighbourhood frees

    def run(self) -> Steps[None]:
        yield from self.oracle.load()
        yield from find_feasible(self.oracle)
        moves = [self._by_mutation, self._by_exchange, self._by_neighbourhood, self._by_weight]
        if os.environ.get("XM"):
            moves = [moves[int(c)] for c in os.environ["XM"]]
        clocks, credits = [0.0] * len(moves), [0.0] * len(moves)
        while not self.incumbent.settled:
            assert self.incumbent.cost is not None
            if self.incumbent.cost < self.cost or not self.cost:
                self.cost, self.model = self.incumbent.cost, self.incumbent.model
                self.satisfied = self.oracle.satisfied_by(self.model)
            turn = clocks.index(min(clocks))
            effort, cost = self.oracle.effort, self.cost
            yield from moves[turn]()
            if self.cost < cost:
                credits = [0.8 * credit for credit in credits]
                credits[turn] += 1.0
            clocks[turn] += (self.oracle.effort - effort) / (1.0 + credits[turn])

    def _try(self, assumptions: list[int]) -> Steps[bool | None]:
        outcome = yield from self.oracle.solve(assumptions, CONFLICTS)
        if outcome and self.oracle.cost <= self.cost:
            self.cost, self.model, self.satisfied = self.oracle.cost, self.oracle.model, self.oracle.satisfied
        return outcome

    def _violated(self) -> int:
        """A violated soft clause: the heavier of two."""
        violated = np.flatnonzero(~self.satisfied)
        one, other = (int(violated[self.rng.below(len(violated))]) for _ in range(2))
        return one if self.oracle.costs[one] >= self.oracle.costs[other] else other

    def _by_mutation(self) -> Steps[None]:
        self.oracle.prefer(self.model)
        yield from self._try([int(self.oracle.selectors[self._violated()])])

    def _by_exchange(self) -> Steps[None]:
        oracle, wanted = self.oracle, self._violated()
        forced = int(oracle.selectors[wanted])
        kept = dict(zip(oracle.selectors[self.satisfied].tolist(), oracle.costs[self.satisfied].tolist(), strict=True))
        allowance = 3 * int(oracle.costs[wanted])
        oracle.prefer(self.model)
        for _ in range(10):
            if (yield from self._try([forced, *kept])) is not False:
                return
            core = [literal for literal in oracle.core() if literal in kept]
            if not core:
                return
            allowance -= kept.pop(min(core, key=lambda literal: kept[literal] * (1 + self.rng.unit())))
            if allowance < 0:
                return

    def _by_neighbourhood(self) -> Steps[None]:
        store, wanted = self.oracle.store, self._violated()
        size = int(self.region * store.variables) + 1
        free = view(neighbourhood(store, store.hard + wanted, size, self.rng), np.uint8)
        fixed = np.flatnonzero(free[1:] == 0) + 1
        self.oracle.effort += 1e-8 * len(store.literals)
        assumptions = (fixed * np.where(self.model[fixed], 1, -1)).tolist()
        self.oracle.prefer(self.model)
        outcome = yield from self._try([*assumptions, int(self.oracle.selectors[wanted])])
        self.region = min(self.region * 1.1, 0.9) if outcome is False else max(self.region / 1.1, 0.001)
        if outcome:
            yield from self._satisfy_in_order(assumptions, self.oracle.touching(free), wanted, 10)

    def _by_weight(self) -> Steps[None]:
        wanted = self._violated()
        self.oracle.prefer(self.model)
        if (yield from self._try([int(self.oracle.selectors[wanted])])):
            yield from self._satisfy_in_order(
                [], np.arange(len(self.satisfied)), wanted, int(os.environ.get("XN", 100))
            )

    def _satisfy_in_order(self, fixed: list[int], clauses: NDArray[np.intp], first: int, calls: int) -> Steps[None]:
        """Go on from the oracle's latest model, which satisfies the clause `first`."""
        oracle = self.oracle
        noise = np.arange(1, len(clauses) + 1) * (self.rng.bits() | 1) % 4294967291
        order = clauses[np.argsort(-oracle.costs[clauses] * (1.0 + noise * noise % 1009 / 2000), kind="stable")]
        kept = [*fixed, int(oracle.selectors[first])]
        satisfied, model, lost = oracle.satisfied, oracle.model, 0
        for _ in range(calls):
            holding = satisfied[order]
            if holding.all() or lost >= self.cost:
                return
            gap = int(holding.argmin())
            kept += oracle.selectors[order[: gap + 1]].tolist()
            oracle.prefer(model)
            if (yield from self._try(kept)):
                satisfied, model = oracle.satisfied, oracle.model
            else:
                kept.pop()
                lost += int(oracle.costs[order[gap]])
            order = order[gap + 1 :]
