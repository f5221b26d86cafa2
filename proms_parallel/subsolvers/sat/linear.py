"""Demand a lower cost, again and again, with the best solution as the phases (LinSBPS: Demirović and Stuckey).

The cost is bounded by a watchdog on the leading bits of the weights, and
each stage takes more bits. Where no watchdog fits, the solver's own linear constraint takes over. That also bounds
what a short core search leaves of the cost (Loandra: Berg, Demirović and Stuckey).
"""

from __future__ import annotations

from ...core.sat.counting import Counter
from ...parameters import tuned
from ...presolve.features import Features
from ...solvers.native import NativeSolver
from ..protocol import Steps, Stepwise
from .descent import descend_under_limit
from .objective import Objective
from .oll import CoreSearch, Style
from .oracle import Oracle, solver_memory
from .watchdog import MAX_CLAUSES, Watchdog, watchdog_clauses, watchdog_memory


class Linear(Stepwise[bool]):
    """Its setting is whether it has a watchdog."""

    needs_solution = True

    @staticmethod
    def memory(features: Features) -> int:
        return solver_memory(features) + watchdog_memory(features.soft)

    def search(self) -> Steps[None]:
        oracle = yield from self._new_oracle()
        if self.settings:
            shift = max(int(oracle.costs.max()).bit_length() - tuned.stage_bits, 0)
            while not self.exchange.settled and (yield from self._stage(oracle, shift)):
                shift = max(shift - tuned.stage_bits, 0)
                oracle = yield from self._new_oracle()
            yield from descend_under_limit(oracle, oracle.weights())
        else:
            yield from self._after_cores(oracle)

    def _after_cores(self, oracle: Oracle[NativeSolver]) -> Steps[None]:
        if self.context.variant % 2 == 0:
            oracle.solver.seek_model(shuffled=False)
        cores = CoreSearch(oracle, Objective(oracle.weights(), oracle.encoder), Style())
        yield from cores.run(2 * tuned.core_effort * (1 + self.context.variant // 2 % 2))
        oracle.solver.stop_seeking()
        if not self.exchange.settled:
            bound = cores.objective.bound
            yield from descend_under_limit(
                oracle, cores.objective.counted_out((self.exchange.cost or 0) - bound), bound
            )

    def _new_oracle(self) -> Steps[Oracle[NativeSolver]]:
        oracle = Oracle(self.store, self.exchange, NativeSolver(self.context.seed), self.meter)
        yield from oracle.load()
        oracle.solver.promote(oracle.selectors)
        return oracle

    def _stage(self, oracle: Oracle[NativeSolver], shift: int) -> Steps[bool]:
        """Lower the cost with the weights' last bits cut off. False if their watchdog would be too large."""
        exchange, coarse = self.exchange, oracle.costs >> shift
        followed, model = exchange.cost, exchange.model
        cost = int(coarse[~oracle.satisfied_by(model)].sum())
        if watchdog_clauses(coarse, cost) > MAX_CLAUSES:
            return False
        weights: dict[int, int] = {}
        for selector, weight in zip(oracle.selectors.tolist(), coarse.tolist(), strict=True):
            weights[-selector] = weights.get(-selector, 0) + weight
        terms = [(weight, Counter([literal])) for literal, weight in weights.items()]
        watchdog, progress_at = Watchdog(terms, cost, oracle.encoder), self.meter.conflicts
        oracle.prefer(model)
        while cost and not exchange.settled and (not shift or self.meter.conflicts < progress_at + tuned.long_call):
            outcome = yield from oracle.solve(watchdog.at_most(cost - 1), oracle.solver.call_conflicts)
            if outcome is False:
                exchange.raise_bound(cost << shift)  # cutting off bits makes no weight heavier
                break
            if outcome or exchange.cost != followed:
                followed, model = exchange.cost, oracle.model if outcome else exchange.model
                lower = int(coarse[~oracle.satisfied_by(model)].sum())
                if lower <= cost:
                    cost, progress_at = lower, self.meter.conflicts if lower < cost else progress_at
                    oracle.prefer(model)
        return True
