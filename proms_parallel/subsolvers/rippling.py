"""The cycles of `ripple`. Each is longer than the last, and as warm as it has the time to cool from."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ..core.engines.base import Settings
from ..core.engines.ripple import Ripple
from ..core.rng import Random
from ..model.arrays import for_core, view
from ..prices import CLAUSE_VISIT, STEPS_PER_CONFLICT
from .lns.decisions import find_hubs
from .local_search import LocalSearch
from .protocol import Outcome, Steps, Stepwise

SLICE = 200_000  # clause visits
FIRST_PASSES, GROWTH = 10, 1.6  # over all literals, in the first cycle
WARMEST, COLDEST = 0.15, 0.001  # the share of the uphill moves that it takes
SWEEPS_TO_COOL = 4  # over the decisions, in a cycle that starts from the warmest: `applications`


class Rippling(Stepwise[None]):
    needs_solution = True
    unit = "moves"
    memory = staticmethod(LocalSearch.memory)
    _engine: Ripple | None = None

    def outcome(self, usual: Outcome) -> Outcome:
        engine = self._engine
        return usual._replace(activity=engine.ended, position=(0, engine.state.soft)) if engine else usual

    def search(self) -> Steps[None]:
        features, rng = self.context.problem.features, Random(self.context.seed + 1)
        decisions = find_hubs(self.store)
        self._engine = engine = Ripple(self.store, Settings(self.context.seed, 1.0, 1.0), vec[i32](decisions))
        work, sweeps = FIRST_PASSES * (features.literals + features.row_literals), 0.0
        while True:
            if not sweeps or rng.below(2):
                engine.resume(for_core(self.exchange.model))
            steps = int(engine.steps)
            yield from self._cool(engine, work, max(WARMEST * min(sweeps / SWEEPS_TO_COOL, 1.0), COLDEST))
            work, sweeps = int(GROWTH * work), GROWTH * (int(engine.steps) - steps) / len(decisions)

    def _cool(self, engine: Ripple, work: int, warmest: float) -> Steps[None]:
        state, done = engine.state, 0
        while done < work and not state.done():
            before, steps = int(state.work), int(engine.steps)
            engine.acceptance = warmest * (COLDEST / warmest) ** (done / work)
            engine.run(SLICE)
            done += (visits := int(state.work) - before)
            self.meter.count(CLAUSE_VISIT * visits, (int(engine.steps) - steps) // STEPS_PER_CONFLICT)
            self.exchange.offer(state.best_soft, view(state.best, np.uint8))
            yield
