"""Where the neighbourhoods are taken from: the best solution of all workers, and excursions when that is stuck.

Where the weights lie far apart, it takes turns at the heavy clauses alone and at all. The light ones would pin a
solution down, and without them it can cross a plateau (varying resolution: Demirović and Stuckey).

An excursion walks from a solution under noisy weights, and then improves it for as long as that goes
well. Its end joins the elite, and later excursions may start there. So several lines stay alive, and many workers do
not all sit in one local optimum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...core.formula.evaluation import satisfied_soft
from ...core.rng import Random
from ...model.arrays import Model, for_core, view
from ...parameters import tuned
from ...presolve.features import Features
from ..protocol import Context, Outcome, Steps, Stepwise
from ..sat.oracle import solver_memory

if TYPE_CHECKING:
    from .arms import Ways  # noqa: F401


class Lns(Stepwise["Ways | None"]):
    """Other ways than the usual ones also get the neighbourhoods that the LP guides."""

    needs_solution = True
    unit = "neighbourhoods"

    @staticmethod
    def memory(features: Features) -> int:
        """A part of a large formula is small. Elsewhere it may be all of it."""
        return solver_memory(features) * (not features.is_large) + 50 * features.clauses + 100 * features.variables

    @staticmethod
    def preload() -> None:
        from . import arms  # noqa: F401

    def __init__(self, context: Context) -> None:
        from .arms import Neighbourhoods, usual_ways

        super().__init__(context)
        doublings = context.variant % tuned.lns_scales
        ways = self.settings or usual_ways(0 < doublings == tuned.lns_scales - 1)
        self.here = Neighbourhoods(self.store, context, self.meter, ways, self.settings is not None)
        self.rng = Random(context.seed + 1)
        self.scale = 2.0**doublings  # so that workers differ in the size of their parts
        self._tightening = 0.0  # the effort of it
        self._stuck = 0.0  # fruitless effort on the best solution, which fades with each gain

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(activity=self.here.count, position=(0, self.here.cost))

    def search(self) -> Steps[None]:
        yield from self._tighten()
        while True:
            idle = 0.0
            while idle < tuned.lns_stuck + self._stuck / 2:
                effort, best = self.meter.effort, self.exchange.cost
                heavy = self._heavy_level()
                for level in dict.fromkeys((heavy, 0)):
                    yield from self._follow_the_best(level, heavy)
                idle = idle + self.meter.effort - effort if self.exchange.cost == best else 0.0
            yield from self._make_excursion()

    def _heavy_level(self) -> int:
        """A weight well below those that make half of the best cost; or 0 if no clause is lighter."""
        if not self.store.weighted:
            return 0
        weights = np.sort(self._violated_weights(self.exchange.model))
        totals = weights.cumsum()
        level = int(weights[totals.searchsorted(totals[-1] // 2)] / tuned.lns_stratum)
        return level if level > self.context.problem.features.lightest else 0

    def _violated_weights(self, model: Model) -> NDArray[np.int64]:
        is_satisfied = view(satisfied_soft(self.store, for_core(model)), np.bool_)
        return np.compress(~is_satisfied, view(self.store.costs, np.int64)[self.store.hard : self.store.clauses])

    def _is_behind(self, level: int, heavy: int) -> bool:
        """A dearer solution than the best is still worth keeping if it is ahead in the heavy clauses."""
        if not heavy:
            return True
        both = map(self._violated_weights, (self.here.model, self.exchange.model))
        own, best = (int(weights[weights >= heavy].sum()) for weights in both)
        return own > best or (own == best and not level)

    def _follow_the_best(self, level: int, heavy: int) -> Steps[None]:
        """At the clauses from a level up, until that stalls."""
        here, exchange, idle, heard = self.here, self.exchange, 0.0, None
        while idle <= min(tuned.lns_stall * (tuned.lns_stuck + self._stuck / 2), self.meter.effort / 2):
            assert exchange.cost is not None
            effort, cost = self.meter.effort, here.cost
            if heard != (heard := exchange.cost) and heard < cost and self._is_behind(level, heavy):
                here.surgery.blend(for_core(exchange.model))
                yield from self._tighten()
            has_followed = here.cost < cost
            has_gained = (yield from self._improve(self._stuck, level)) or has_followed
            spent = self.meter.effort - effort
            idle = 0.0 if has_gained else idle + spent
            self._stuck = self._stuck / 2 if has_gained else self._stuck + spent

    def _make_excursion(self) -> Steps[None]:
        here, elite = self.here, self.exchange.elite()
        if self.rng.below(2):
            here.surgery.adopt(for_core(elite[min(self.rng.below(len(elite)), self.rng.below(len(elite)))][1]))
        # The noise falls to nothing, as the heat does in annealing.
        began, spread = self.meter.effort, tuned.lns_noise * (0.5 + self.rng.unit())
        while (left := 1 - 2 * (self.meter.effort - began) / (began + 1e-9)) > 0:
            yield from self._improve(0.0, blur=spread * left)
        began, idle, best = self.meter.effort, 0.0, self.exchange.cost
        while 2 * idle < (tuned.lns_stuck + self.meter.effort - began) / 2 and self.exchange.cost == best:
            effort = self.meter.effort
            idle = 0.0 if (yield from self._improve(idle)) else idle + self.meter.effort - effort
        self.exchange.keep_as_elite(here.cost, here.model)

    def _improve(self, stuck: float, level: int = 0, blur: float = 0.0) -> Steps[bool]:
        has_gained = yield from self.here.improve(
            self.scale * tuned.lns_budget * (self.meter.growth + stuck / tuned.lns_stuck), level, blur
        )
        self.exchange.offer(self.here.cost, self.here.model)
        yield
        return has_gained

    def _tighten(self) -> Steps[None]:
        """A solution from elsewhere may have slack."""
        if self._tightening <= tuned.lns_step * self.meter.effort:
            began = self.meter.effort
            yield from self.here.tighten()
            self._tightening += self.meter.effort - began
        self.exchange.offer(self.here.cost, self.here.model)
        yield
