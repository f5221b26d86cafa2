"""A first solution, or the proof that there is none. No one solver or phase wins, so all get ever longer tries."""

from __future__ import annotations

from itertools import count

import numpy as np

from ...core.rng import Random, derive_seed
from ...core.simplify.propagation import decimate
from ...model.arrays import view
from ...parameters import tuned
from ...presolve.features import Features
from ...prices import STEPS_PER_CONFLICT
from ...solvers.interface import SatSolver
from ...solvers.library import library
from ..protocol import Steps, Stepwise
from .oracle import ENCODED_UP_TO, NO_LITERALS, Oracle, solver_memory

PHASES = ("cheap", "true", "dear", "false", "decimated")  # of the soft clauses, or of all variables


def luby(index: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ...: the best lengths for tries whose luck is unknown (Luby, Sinclair and Zuckerman)."""
    size = (index + 1).bit_length()
    return 1 << size - 1 if index + 2 == 1 << size else luby(index + 1 - (1 << size - 1))


class FirstSolution(Stepwise[type[SatSolver]]):
    """Its setting is the solver."""

    ends_with_solution = True
    memory = staticmethod(solver_memory)

    @classmethod
    def can_run(cls, features: Features, settings: type[SatSolver]) -> bool:
        return settings.takes_rows or features.row_clauses <= ENCODED_UP_TO

    @staticmethod
    def preload() -> None:
        library()

    def search(self) -> Steps[None]:
        for attempt in count():
            seed = derive_seed(self.context.seed, attempt)
            oracle = Oracle(self.store, self.exchange, self.settings(seed), self.meter)
            yield from oracle.load()
            turn = -1 - attempt if self.context.configuration.is_library else attempt  # so that they differ
            self._lean(oracle, phase := PHASES[(self.context.variant + turn) % len(PHASES)], seed)
            oracle.solver.seek_model(shuffled=bool(attempt or self.context.variant))
            # A cheap solution is the hardest to find. On a large formula a try must also pay for its loading.
            length = tuned.long_call // 2 if phase == "cheap" else 2 * tuned.long_call
            conflicts = (length + int(self.store.clauses) // STEPS_PER_CONFLICT) * luby(attempt)
            outcome = yield from oracle.solve([], None if oracle.solver.varies_itself else conflicts)
            if outcome is False:
                self.exchange.refute()
            if outcome is not None:
                return

    def _lean(self, oracle: Oracle[SatSolver], phase: str, seed: int) -> None:
        start = self.exchange.start
        if phase == "decimated":
            model = view(decimate(self.store, Random(seed)), np.uint8)
        elif phase == "cheap" and start is not None:
            model = start
        else:
            model = np.full(self.store.variables + 1, phase == "true", np.uint8)
        oracle.solver.prefer(
            model, {"cheap": oracle.selectors, "dear": -oracle.selectors}.get(phase, NO_LITERALS), False
        )
