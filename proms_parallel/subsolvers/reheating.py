"""For lattices: warm the best assignment a little, cool it again, and keep the patches that came out better.

Far patches of a lattice do not touch, so each round is thousands of small searches at once.
"""

from __future__ import annotations

import numpy as np

from ..core.engines.anneal import Anneal
from ..core.engines.base import ENDLESS, Settings
from ..core.recombine import recombine
from ..model.arrays import for_core, view
from ..presolve.features import Features
from ..prices import CLAUSE_VISIT, STEPS_PER_CONFLICT
from .local_search import LocalSearch
from .protocol import Context, Outcome, Steps, Stepwise

FIRST_SWEEPS, SWEEPS = 1000, 150  # `gset`
SLICE = 500_000  # clause visits


class Reheating(Stepwise[None]):
    unit = "flips"

    @staticmethod
    def memory(features: Features) -> int:
        return LocalSearch.memory(features)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.engine = Anneal(self.store, Settings(context.seed, context.problem.ratio, 1.0))
        self.engine.length = float(ENDLESS)  # so that every cycle lasts until its horizon

    def outcome(self, usual: Outcome) -> Outcome:
        state = self.engine.state
        return usual._replace(activity=state.flips, flips=state.flips, position=(state.hard, state.soft))

    def search(self) -> Steps[None]:
        engine, state, exchange = self.engine, self.engine.state, self.exchange
        engine.restart()
        yield from self._cool(FIRST_SWEEPS if exchange.start is None else 0)
        while True:
            if exchange.cost is not None:
                recombine(state, for_core(exchange.model))
            if not state.hard:
                exchange.offer(state.soft, view(state.model(), np.uint8))
            engine.resume(parent := state.model())
            yield from self._cool(SWEEPS)
            recombine(state, parent)

    def _cool(self, sweeps: int) -> Steps[None]:
        engine, state = self.engine, self.engine.state
        engine.horizon = engine.step_limit = int(engine.steps) + sweeps * int(self.store.variables)
        while engine.steps < engine.horizon and not state.done():
            work, steps = int(state.work), int(engine.steps)
            engine.run(SLICE)
            self.meter.count(CLAUSE_VISIT * (int(state.work) - work), (int(engine.steps) - steps) // STEPS_PER_CONFLICT)
            yield
        yield
