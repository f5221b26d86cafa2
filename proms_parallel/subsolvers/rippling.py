"""The cycles of `ripple`. Each is longer than the one before, and as warm as it has the time to cool from.

The last one is fitted to the cutoff, so that it is both the longest and complete.
"""

from __future__ import annotations

import math

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ..core.engines.base import Settings
from ..core.engines.cooling import QUENCH_SWEEPS
from ..core.engines.ripple import Ripple
from ..core.rng import Random
from ..model.arrays import for_core, view
from ..parameters import tuned
from ..presolve.structure.decisions import find_hubs
from ..prices import CLAUSE_VISIT, STEPS_PER_CONFLICT
from .local_search import LocalSearch
from .protocol import SLICE, Outcome, Steps, Stepwise, Turn


class RippleCycles(Stepwise[None]):
    needs_solution = True
    unit = "moves"
    memory = staticmethod(LocalSearch.memory)
    _engine: Ripple | None = None
    _seconds = 0.0  # of its turns so far
    _work_at_cutoff = math.inf  # as it expects

    def advance(self, turn: Turn) -> Outcome:
        outcome = super().advance(turn)
        self._seconds += (seconds := self.clock.in_turn(outcome.effort))
        if self._engine and not self.clock.is_counted:
            work = int(self._engine.state.work) + 1
            self._work_at_cutoff = work + work / self._seconds * max(turn.share * turn.seconds_left - 2 * seconds, 0)
        return outcome

    def outcome(self, usual: Outcome) -> Outcome:
        engine = self._engine
        return usual._replace(activity=engine.ended, position=(0, engine.state.soft)) if engine else usual

    def search(self) -> Steps[None]:
        features, rng = self.context.problem.features, Random(self.context.seed + 1)
        decisions = find_hubs(self.store)
        self._engine = engine = Ripple(self.store, Settings(self.context.seed, 1.0, 1.0), vec[i32](decisions))
        work, pace = float(tuned.short_run * (features.literals + features.row_literals)), 0.0
        growth = tuned.growth
        last_cycles = 1 + growth + growth**2  # where fewer are left, they become one
        while True:
            if not pace or rng.below(2):
                engine.resume(for_core(self.exchange.model))
            began, steps = int(engine.state.work), int(engine.steps)
            ahead = max(self._work_at_cutoff - began, SLICE)
            is_last = bool(pace) and work < ahead < last_cycles * work
            sweeps = pace * (ahead if is_last else min(work, ahead))
            warmest = max(tuned.ripple_warmest * min(sweeps / QUENCH_SWEEPS, 1.0), tuned.ripple_coldest)
            yield from self._cool(engine, began + work * (last_cycles if is_last else 1.0), warmest)
            pace = (int(engine.steps) - steps) / len(decisions) / (int(engine.state.work) - began + 1)  # sweeps a visit
            work *= growth

    def _cool(self, engine: Ripple, end: float, warmest: float) -> Steps[None]:
        """Until the state's work is at `end`, or faster if the cutoff comes before that."""
        state, left = engine.state, 1.0
        while left > 0 and not state.done():
            before, steps = int(state.work), int(engine.steps)
            engine.acceptance = tuned.ripple_coldest * (warmest / tuned.ripple_coldest) ** left
            engine.run(SLICE)
            visits = int(state.work) - before
            left -= left * visits / max(min(end, self._work_at_cutoff) - before, visits)
            self.meter.count(CLAUSE_VISIT * visits, (int(engine.steps) - steps) // STEPS_PER_CONFLICT)
            self.exchange.offer(state.best_soft, view(state.best, np.uint8))
            yield
