"""Proofs by cores on the whole problem. The workers' searches act as one; see shared_cores.py.

Early cores decide how hard the last ones are. So a search that works alone takes other strata and another order.
"""

from __future__ import annotations

from itertools import chain

import numpy as np

from ...parameters import tuned
from ...presolve.structure.numbering import soft_clauses_by_locality
from ...solvers.native import NativeSolver
from ..protocol import Outcome, Steps, Stepwise
from .objective import Objective
from .oll import CoreSearch, Style
from .oracle import Oracle, solver_memory
from .shared_cores import SharedCoreLog


class Cores(Stepwise[bool]):
    """Its setting is whether it shares its steps."""

    needs_solution = True
    memory = staticmethod(solver_memory)
    bound = 0  # its own

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(bound=self.bound)

    def search(self) -> Steps[None]:
        seed, variant, shares_steps = self.context.seed, self.context.variant, self.settings
        while not self.exchange.settled:
            oracle = Oracle(self.store, self.exchange, NativeSolver(seed), self.meter)
            order = soft_clauses_by_locality(self.store)
            order = order if shares_steps else np.roll(order, seed % max(len(order), 1))[::-1]
            style = Style(stratum=None if shares_steps else tuned.stratum**2)
            log = SharedCoreLog(oracle, self.exchange, shares_steps, variant != 0)
            search = CoreSearch(oracle, Objective(oracle.weights(order), oracle.encoder), style, log)
            log.sharing.fix_by_prices()
            log.root = int(2 * len(log.sharing.fixed) > len(oracle.selectors))
            yield from oracle.load()
            for _ in chain(log.run(search), [None]):
                self.bound = max(self.bound, search.objective.bound)
                yield
                # Once the LP has fixed most of what the cores have counted, they are a burden, and all begin again.
                if not log.root and 2 * len(log.sharing.fixed) > len(oracle.selectors):
                    break
