"""The compiled engines as subsolvers: how long each runs in a turn, and where it starts."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from ..core.engines import ENGINES
from ..core.engines.base import ENDLESS, Settings
from ..core.recombine import recombine
from ..core.store import Store
from ..model.arrays import COMPILED, for_core, view
from ..presolve.features import Features
from ..presolve.problem import Problem
from ..prices import CLAUSE_VISIT
from .protocol import Context, Outcome, Subsolver, Turn

MATRIX_ENGINES = ("anneal", "tabu")


class Walk(NamedTuple):
    varies: bool = False  # whether its heat differs between workers
    follows: bool = False  # whether it goes on from the best solution of all when it stalls
    warmth: float = 0.0


def heat_of(variant: int) -> float:
    """Near 1 for the first few, and then spread evenly from 0.75 to 1.35."""
    return math.exp(min(0.05 * variant, 0.3) * (2 * (variant * 0.6180339887 % 1) - 1))


class LocalSearch(Subsolver[Walk]):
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
        settings.warmth, settings.is_large = self.settings.warmth, problem.features.is_large
        self._prepare(settings)
        for name in ("zeta", "eta", "delta"):
            if getattr(options, name) is not None:
                setattr(settings, name, getattr(options, name))
        self.engine = ENGINES[configuration.engine](self.store, settings)
        self.restart_at = 100 * int(self.store.variables) if options.confirm else math.inf  # a step
        self._size = problem.features.literals + problem.features.row_literals
        self._started = self._is_hurried = False
        self._known = (ENDLESS * 2, 0)  # the best cost that is no news from this engine
        self._spent = self._improved_at = 0.0
        self._blended: int | None = None  # the cost of the last solution that it was recombined with
        self._seconds = self._work = self._steps = 0.0  # fading sums, for its rates

    def _prepare(self, settings: Settings) -> None:
        """For a variant to add to what its engine is told."""

    def advance(self, turn: Turn) -> Outcome:
        engine, state = self.engine, self.engine.state
        if not turn.steps_left:
            return self._outcome(0.0, True)
        work, steps = int(state.work), int(engine.steps)
        state.target = turn.target
        engine.step_limit, engine.horizon = steps + turn.steps_left, steps + self._steps_ahead(turn)
        if self._work:
            budget = int(turn.seconds * self._work / self._seconds) + 500
        else:  # a tiny formula's visits are far slower than the nominal ones
            budget = min(int(turn.seconds / CLAUSE_VISIT) + 500, 1000 + 150 * self._size)
            budget //= 1 if COMPILED or self.clock.is_counted else 100
        self.exchange.turn_began = time.monotonic()  # search times leave out the start-up of this code too
        if turn.is_hurried and not self._is_hurried and self._started and self.exchange.cost is not None:
            self._is_hurried = True
            engine.hurry(for_core(self.exchange.model))
        self._choose_start()
        engine.run(budget)
        ended, work, steps = time.monotonic(), int(state.work) - work, int(engine.steps) - steps
        elapsed = self.clock.in_turn(work * CLAUSE_VISIT)
        self._spent += elapsed
        self._seconds, self._work = 0.9 * self._seconds + elapsed, 0.9 * self._work + work
        self._steps = 0.9 * self._steps + steps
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
        return int(min(0.99 * rate * turn.seconds_left * turn.share, ENDLESS // 2)) if turn.seconds_left else 0

    def _choose_start(self) -> None:
        engine, exchange, cost = self.engine, self.exchange, self.exchange.cost
        is_behind = cost is not None and (0, cost) < self._known
        if not self._started and exchange.start is not None:
            engine.resume(for_core(exchange.start))
        elif cost is not None and is_behind and self.settings.follows and self._is_stalled():
            engine.resume(for_core(exchange.model))
            self._known, self._improved_at = (0, cost), self._spent
        elif not self._started:
            self._start_afresh()
        elif is_behind and cost != self._blended and engine.has_frozen():
            self._blended = cost
            recombine(engine.state, for_core(exchange.model))
        elif int(engine.steps) >= self.restart_at and not engine.restarts_itself:
            self.restart_at = 1.25 * int(engine.steps) + 100 * int(self.store.variables)
            engine.restart()
        self._started = True

    def _start_afresh(self) -> None:
        self.engine.restart()

    def _is_stalled(self) -> bool:
        idle = self._spent - self._improved_at
        # On a large formula the others gain a little all the time, and its weights take long to settle.
        a_literal = 4e-7 if self.context.problem.features.is_large else 5e-8
        return self._known[0] > 0 or idle > max(0.2 * self._spent, a_literal * self._size + 150e-6)
