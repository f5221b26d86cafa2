"""The compiled engines as subsolvers: how long each runs in a turn, and where it starts."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from ..core.engines import ENGINES
from ..core.engines.base import ENDLESS, Settings
from ..core.formula.store import Store
from ..core.states.recombine import recombine
from ..model.arrays import COMPILED, for_core, view
from ..parameters import Limit, Published, tuned
from ..presolve.features import Features
from ..presolve.problem import Problem
from ..prices import CLAUSE_VISIT
from .protocol import Context, Outcome, Subsolver, Turn

MATRIX_ENGINES = ("anneal", "tabu")
GOLDEN: Published = 0.6180339887  # its multiples fill an interval evenly
LEAST_VISITS: Limit = 500  # in a turn
FIRST_PASSES: Limit = 150  # over all literals, in the turn before the rate is known
INTERPRETED: Limit = 100  # times as slow
RATE_TURNS: Limit = 10  # over which its rates are measured


class Cooperation(NamedTuple):
    varies: bool = False  # whether its heat differs between workers
    follows: bool = False  # whether it goes on from the best solution of all when it stalls


def heat_of(variant: int) -> float:
    """Near 1 for the first few, and then spread evenly."""
    return math.exp(tuned.heat_spread * min(variant * tuned.heat_spread / 2, 1) * (2 * (variant * GOLDEN % 1) - 1))


class LocalSearch(Subsolver[Cooperation]):
    def view(self, problem: Problem) -> Store:
        return problem.store if self.context.configuration.engine in MATRIX_ENGINES else problem.indexed_store()

    @staticmethod
    def memory(features: Features) -> int:
        return 20 * (features.clauses + 2 * features.rows) + 50 * features.variables

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        problem, options, configuration = context.problem, context.options, context.configuration
        heat = heat_of(context.variant) if self.settings.varies else 1.0
        settings = Settings(context.seed, problem.ratio, problem.features.overload, heat)
        settings.is_large = problem.features.is_large
        for name in ("zeta", "eta", "delta"):
            if getattr(options, name) is not None:
                setattr(settings, name, getattr(options, name))
        self.engine = ENGINES[configuration.engine](self.store, settings)
        self.restart_at = tuned.restart_sweeps * int(self.store.variables) if options.confirm else math.inf  # a step
        self._size = problem.features.literals + problem.features.row_literals
        self._started = self._is_hurried = False
        self._known = (ENDLESS * 2, 0)  # the best cost that is no news from this engine
        self._spent = self._improved_at = 0.0
        self._blended: int | None = None  # the cost of the last solution that it was recombined with
        self._seconds = self._work = self._steps = 0.0  # fading sums, for its rates

    def advance(self, turn: Turn) -> Outcome:
        engine, state = self.engine, self.engine.state
        if not turn.steps_left:
            return self._outcome(0.0, True)
        work, steps = int(state.work), int(engine.steps)
        state.target = turn.target
        engine.step_limit, engine.horizon = steps + turn.steps_left, steps + self._steps_ahead(turn)
        if self._work:
            budget = int(turn.seconds * self._work / self._seconds) + LEAST_VISITS
        else:  # a tiny formula's visits are far slower than the nominal ones
            budget = min(int(turn.seconds / CLAUSE_VISIT), FIRST_PASSES * self._size) + LEAST_VISITS
            budget //= 1 if COMPILED or self.clock.is_counted else INTERPRETED
        self.exchange.turn_began = time.monotonic()  # search times leave out the start-up of this code too
        if turn.is_hurried and not self._is_hurried and self._started and self.exchange.cost is not None:
            self._is_hurried = True
            engine.hurry(for_core(self.exchange.model))
        self._choose_start()
        engine.run(budget)
        ended, work, steps = time.monotonic(), int(state.work) - work, int(engine.steps) - steps
        elapsed = self.clock.in_turn(work * CLAUSE_VISIT)
        self._spent += elapsed
        kept = 1 - 1 / RATE_TURNS
        self._seconds, self._work = kept * self._seconds + elapsed, kept * self._work + work
        self._steps = kept * self._steps + steps
        if (best := (state.best_hard, state.best_soft)) < self._known:
            self._known, self._improved_at = best, self._spent
            if state.best_hard:
                self.exchange.offer_miss(state.best_hard, view(state.best, np.uint8))
            else:
                self.exchange.offer(state.best_soft, view(state.best, np.uint8), ended)
        return self._outcome(work * CLAUSE_VISIT, False)

    def _outcome(self, effort: float, finished: bool) -> Outcome:
        if not self._started:
            return Outcome(effort, finished)
        state, steps = self.engine.state, self.engine.steps
        position, best = (state.hard, state.soft), (state.best_hard, state.best_soft)
        return Outcome(effort, finished, state.flips, state.flips, steps, position, best, state.hits)

    def _steps_ahead(self, turn: Turn) -> int:
        """How many more steps this engine can expect, for a cooling to fit itself to."""
        if self.context.options.max_flips:
            used = self.context.options.max_flips - turn.steps_left
            own_part = (self.engine.steps + 1) / (used + 1) if self._started else turn.share
            return int(min(turn.steps_left * own_part, ENDLESS // 2))
        rate = self._steps / self._seconds if self._steps else math.inf
        seconds = turn.seconds_left * turn.share - turn.seconds
        return int(min(rate * seconds, ENDLESS // 2)) if seconds > 0 else 0

    def _choose_start(self) -> None:
        engine, exchange, cost = self.engine, self.exchange, self.exchange.cost
        is_behind = cost is not None and (0, cost) < self._known
        if not self._started and exchange.start is not None:
            engine.resume(for_core(exchange.start))
        elif cost is not None and is_behind and self.settings.follows and self._is_stalled():
            engine.resume(for_core(exchange.model))
            self._known, self._improved_at = (0, cost), self._spent
        elif not self._started:
            engine.restart()
        elif is_behind and cost != self._blended and engine.has_frozen():
            self._blended = cost
            recombine(engine.state, for_core(exchange.model))
        elif int(engine.steps) >= self.restart_at and not engine.restarts_itself:
            sweeps = tuned.restart_sweeps * int(self.store.variables)
            self.restart_at = (1 + tuned.stall_share) * int(engine.steps) + sweeps
            engine.restart()
        self._started = True

    def _is_stalled(self) -> bool:
        idle = self._spent - self._improved_at
        # On a large formula the others gain a little all the time, and its weights take long to settle.
        passes = tuned.stall_passes * (tuned.lead if self.context.problem.features.is_large else 1)
        return self._known[0] > 0 or idle > max(tuned.stall_share * self._spent, passes * CLAUSE_VISIT * self._size)
