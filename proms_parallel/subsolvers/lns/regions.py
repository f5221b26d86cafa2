"""Swaps in one region of a large covering after another.

A region that is cut out fits the cache, and gains in different regions add up, on any number of workers.
"""

from __future__ import annotations

import numpy as np

from ...core.engines import ENGINES
from ...core.engines.base import Settings
from ...core.formula.store import Store, index_occurrences, scale_weights
from ...core.lns.choice import Choice
from ...core.lns.surgery import Surgery
from ...model.arrays import for_core, view
from ...parameters import tuned
from ...presolve.features import Features
from ...prices import CLAUSE_VISIT, NEIGHBOURHOOD_WORK, ROUND, STEPS_PER_CONFLICT
from ..protocol import SLICE, Context, Outcome, Steps, Stepwise
from .frames import tight_frame


class Regions(Stepwise[None]):
    needs_solution = True
    unit = "neighbourhoods"

    @staticmethod
    def memory(features: Features) -> int:
        return 40 * features.clauses + 80 * features.variables

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.surgery = Surgery(self.store, for_core(self.exchange.model))
        self.count = 0

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(activity=self.count, position=(0, self.surgery.state.soft))

    def search(self) -> Steps[None]:
        surgery, exchange, work = self.surgery, self.exchange, 0
        choice = Choice(surgery.state, self.context.seed)
        frame = tight_frame(self.store, np.arange(1, int(self.store.variables) + 1, dtype=np.int32))
        surgery.frames, known = [frame], surgery.state.soft
        while True:
            if exchange.cost != known:
                surgery.blend(for_core(exchange.model), True)
            exchange.offer(surgery.state.soft, view(surgery.model, np.uint8))
            known = surgery.state.soft
            done = int(surgery.work + surgery.state.work + choice.work + frame.work)
            self.meter.count(NEIGHBOURHOOD_WORK * (done - work) + ROUND, 0)
            work = done
            yield
            choice.region(frame, tuned.region_variables)
            yield from self._improve(surgery.cut(frame, choice, SLICE), choice.rng.bits())
            self.count += 1

    def _improve(self, part: Store, seed: int) -> Steps[None]:
        if part.clauses == part.hard:
            return
        scale_weights(part)
        index_occurrences(part, lambda: None)
        engine = ENGINES["swap"](part, Settings(seed, 1.0, 1.0))
        engine.resume(self.surgery.values_in(part))
        engine.step_limit, state = int(tuned.short_run * self.meter.growth * int(part.variables)), engine.state
        while engine.steps < engine.step_limit and not state.done():
            work, steps = int(state.work), int(engine.steps)
            engine.run(SLICE)
            self.meter.count(CLAUSE_VISIT * (int(state.work) - work), (int(engine.steps) - steps) // STEPS_PER_CONFLICT)
            yield
        self.surgery.merge(part, state.best)
