"""Where the neighbourhoods are taken from: the best solution of all workers, and excursions when that is stuck.

An excursion shakes a solution, or walks from it under blurred weights, and then improves it for as long as that goes
well. Its end joins the elite, and later excursions may start there. So several lines stay alive, and many workers do
not all sit in one local optimum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.rng import Random
from ...model.arrays import for_core
from ...presolve.features import Features
from ..protocol import Context, Outcome, Steps, Stepwise
from ..sat.oracle import solver_memory

if TYPE_CHECKING:
    from .arms import Ways  # noqa: F401

BUDGET = 0.007  # for a part, while the cost falls
GROWTH = 0.004  # of the effort since the last gain, which is added to the budget
STUCK = 1.0  # effort without a gain, after which an excursion starts
BLUR, WALK, WALKS = 0.8, 0.6, 0.7  # a walk's first spread; its effort against all so far; its share of the excursions


class Lns(Stepwise["Ways | None"]):
    """Other ways than the usual ones also get the neighbourhoods that the LP and the elite guide."""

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
        from .arms import WAYS, Neighbourhoods

        super().__init__(context)
        ways, guide = (self.settings, self.exchange) if self.settings else (WAYS, None)
        self.here = Neighbourhoods(self.store, self.exchange.model, self.meter, context.seed, ways, guide)
        self.rng = Random(context.seed + 1)
        self.scale = 2.0 ** (context.variant % 3)  # of the budget, so that workers differ in the size of their parts
        self._tightening = 0.0  # the effort of it
        self._stuck = 0.0  # fruitless effort on the best solution, which fades with each gain

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(activity=self.here.count, position=(0, self.here.cost))

    def search(self) -> Steps[None]:
        yield from self._tighten()
        while True:
            yield from self._follow_the_best()
            yield from self._make_excursion()

    def _follow_the_best(self) -> Steps[None]:
        here, exchange, idle = self.here, self.exchange, 0.0
        while idle < STUCK + self._stuck / 2:
            assert exchange.cost is not None
            effort, cost = self.meter.effort, here.cost
            if exchange.cost < here.cost:
                here.surgery.blend(for_core(exchange.model))
                yield from self._tighten()
            yield from self._improve(self._stuck)
            spent = self.meter.effort - effort
            idle, self._stuck = (0.0, self._stuck / 2) if here.cost < cost else (idle + spent, self._stuck + spent)

    def _make_excursion(self) -> Steps[None]:
        here, elite = self.here, self.exchange.elite()
        if self.rng.below(3) == 0:
            here.surgery.adopt(for_core(elite[min(self.rng.below(len(elite)), self.rng.below(len(elite)))][1]))
        strength = 2 ** self.rng.below(5)
        if self.rng.unit() < WALKS:
            yield from self._walk()
        else:
            for _ in range(3):
                yield from here.shake(strength)
        began, idle, best = self.meter.effort, 0.0, self.exchange.cost
        while idle < 0.3 * STUCK + (self.meter.effort - began) / 4:
            effort, cost = self.meter.effort, here.cost
            yield from self._improve(idle)
            idle = 0.0 if here.cost < cost else idle + self.meter.effort - effort
            if self.exchange.cost != best and (here.cost == self.exchange.cost or strength < 8):
                break
        self.exchange.keep_as_elite(here.cost, here.model)

    def _walk(self) -> Steps[None]:
        """The blur falls to nothing, as the heat does in annealing."""
        began, spread = self.meter.effort, BLUR * (0.6 + 0.6 * self.rng.unit())
        while (left := 1 - (self.meter.effort - began) / (WALK * began + 1e-9)) > 0:
            yield from self._improve(0.0, spread * left)

    def _improve(self, stuck: float, blur: float = 0.0) -> Steps[None]:
        yield from self.here.improve(self.scale * (BUDGET * self.meter.growth + GROWTH * stuck), blur)
        self.exchange.offer(self.here.cost, self.here.model)
        yield

    def _tighten(self) -> Steps[None]:
        """A solution from elsewhere may have slack."""
        if self._tightening <= 0.05 * self.meter.effort:
            began = self.meter.effort
            yield from self.here.tighten()
            self._tightening += self.meter.effort - began
        self.exchange.offer(self.here.cost, self.here.model)
        yield
