"""Better models by SAT calls, with the phases set to the best one.

Each move is tried in turn, the more often the more it has paid:
- by exchange: force a violated clause, keep the satisfied, and give up the lightest of each core that results;
- by weight: force one, then satisfy the others from the heaviest down (after Nadel's OBV-BS and Polosat);
- by neighbourhood: fix all variables but those around one. Demand a lower cost there if the cost is
  small enough to encode, and else go by weight.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pysat.card import ITotalizer

from ..core.neighbourhood import neighbourhood
from ..core.rng import Random
from ..problem import view
from .oracle import Oracle, Steps, find_feasible

MAX_COUNTER = 400_000  # about its clauses
CONFLICTS = 1000  # for one call


class Improver:
    def __init__(self, oracle: Oracle, seed: int) -> None:
        self.oracle, self.incumbent = oracle, oracle.incumbent
        self.rng = Random(seed)
        # The model that moves start from. It wanders over plateaus, so may differ from the incumbent's.
        self.cost, self.model, self.satisfied = 0, oracle.model, oracle.satisfied
        self.region = 0.3  # the share of the variables that a neighbourhood frees
        self.counter: list[int] = []  # counter[k] is true if the cost is over k

    def run(self) -> Steps[None]:
        yield from self.oracle.load()
        yield from find_feasible(self.oracle)
        moves = [self._by_exchange, self._by_weight, self._by_neighbourhood]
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
        oracle, store, wanted, cost = self.oracle, self.oracle.store, self._violated(), self.cost
        size = int(self.region * int(store.variables)) + 1
        free = view(neighbourhood(store, store.hard + wanted, size, self.rng), np.uint8)
        fixed = np.flatnonzero((free[1:] == 0) & (self.region < 1.0)) + 1
        oracle.effort += 1e-8 * float(len(store.literals))
        assumptions = (fixed * np.where(self.model[fixed], 1, -1)).tolist()
        is_counted = self._count_cost()
        goal = -self.counter[cost - 1] if is_counted else int(oracle.selectors[wanted])
        oracle.prefer(self.model, optimistic=not is_counted)
        outcome = yield from self._try([*assumptions, goal])
        self.region = min(self.region * 1.05, 1.0) if outcome is False else max(self.region / 1.05, 0.001)
        if outcome and not is_counted:
            yield from self._satisfy_in_order(assumptions, oracle.touching(free), wanted, 10)
        elif outcome is False and is_counted and oracle.core() in ([], [goal]):
            self.incumbent.lower_bound = max(self.incumbent.lower_bound, cost)

    def _count_cost(self) -> bool:
        """Encode the cost in unary, once it is low enough for that. Say whether it is encoded."""
        oracle = self.oracle
        if not self.counter and self.cost < MAX_COUNTER:
            copies = np.minimum(oracle.costs, self.cost + 1)
            if int(copies.sum()) * self.cost <= MAX_COUNTER:
                totalizer = ITotalizer(np.repeat(-oracle.selectors, copies).tolist(), self.cost, oracle.top)
                oracle.add_totalizer(totalizer, len(totalizer.cnf.clauses))
                self.counter = totalizer.rhs
        return bool(self.counter)

    def _by_weight(self) -> Steps[None]:
        wanted = self._violated()
        self.oracle.prefer(self.model)
        if (yield from self._try([int(self.oracle.selectors[wanted])])):
            yield from self._satisfy_in_order([], np.arange(len(self.satisfied)), wanted, 100)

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
