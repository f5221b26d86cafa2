"""One engine in one seat of a worker, run a slice at a time: a compiled engine, or a task of the SAT side."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import u8

from ..core.engines import ENGINES
from ..core.engines.base import ENDLESS, Engine, Settings
from ..core.recombine import recombine
from ..core.store import Store
from ..incumbent import Incumbent, Model
from ..problem import COMPILED, view
from .lineup import CORES, Seat

if TYPE_CHECKING:
    from ..exact.oracle import Oracle

NOMINAL_RATE = 5e8  # clause visits a second, for a repeatable run to use in place of the clock


class Found(NamedTuple):
    hard: int
    soft: int
    model: Model
    stamp: float


class Runner:
    def __init__(self, seat: Seat, store: Store, incumbent: Incumbent, repeatable: bool) -> None:
        self.seat, self.store, self.incumbent, self.repeatable = seat, store, incumbent, repeatable
        self.spent = 0.0  # seconds, real or nominal
        self.paid_at = 0.0  # `spent` when it last did some good
        self.clock = 0.0  # the runner whose clock is furthest behind goes next
        self.share = seat.share
        self.finished = False
        self.first_began = math.inf  # on the monotonic clock


class LocalRunner(Runner):
    def __init__(self, seat: Seat, store: Store, incumbent: Incumbent, repeatable: bool, settings: Settings) -> None:
        super().__init__(seat, store, incumbent, repeatable)
        self.settings = settings
        self.start_cost = 30e-6 + 10e-9 * float(len(store.literals))
        self.engine: Engine | None = None
        self.first_model: Model | None = None
        self.restart_at = math.inf  # a step, for engines that do not restart themselves
        self._started = False
        self._known = (ENDLESS * 2, 0)  # the best cost that is no news from this engine
        self._improved_at = 0.0
        self._blended: int | None = None  # the cost of the last solution that it was recombined with
        self._seconds = self._work = self._steps = 0.0  # fading sums, for its rates

    def advance(self, seconds: float, target: int, steps_left: int, horizon: float) -> Found | None:
        """Run for about `seconds`. `horizon` is how many more steps this engine can expect."""
        engine = self.engine = self.engine or ENGINES[self.seat.engine](self.store, self.settings)
        state = engine.state
        work, steps = int(state.work), int(engine.steps)
        state.target = target
        engine.step_limit, engine.horizon = steps + steps_left, steps + int(min(horizon, ENDLESS // 2))
        measured = self._seconds and not self.repeatable
        budget = int(seconds * (self._work / self._seconds if measured else NOMINAL_RATE)) + 500
        if not (measured or self.repeatable or COMPILED):
            budget //= 100
        began = time.monotonic()
        self._choose_start(engine)
        engine.run(budget)
        ended = time.monotonic()
        self.first_began = min(self.first_began, began)
        work, steps = int(state.work) - work, int(engine.steps) - steps
        elapsed = work / NOMINAL_RATE if self.repeatable else ended - began
        self.spent += elapsed
        self._seconds, self._work = 0.9 * self._seconds + elapsed, 0.9 * self._work + work
        self._steps = 0.9 * self._steps + steps
        if (best := (state.best_hard, state.best_soft)) >= self._known:
            return None
        self._known, self._improved_at = best, self.spent
        return Found(*best, view(state.best, np.uint8), ended)

    def step_rate(self) -> float:
        return self._steps / self._seconds if self._steps else math.inf

    def _choose_start(self, engine: Engine) -> None:
        cost = self.incumbent.cost
        is_behind = cost is not None and (0, cost) < self._known
        if not self._started and self.first_model is not None:
            engine.resume(vec[u8](self.first_model))
        elif cost is not None and is_behind and self.seat.follows and self._is_stalled():
            engine.resume(vec[u8](self.incumbent.model))
            self._known, self._improved_at = (0, cost), self.spent
        elif not self._started:
            engine.restart()
        elif is_behind and cost != self._blended and engine.has_frozen():
            self._blended = cost
            recombine(engine.state, vec[u8](self.incumbent.model))
        elif int(engine.steps) >= self.restart_at and not engine.restarts_itself:
            self.restart_at = 1.25 * int(engine.steps) + 100 * int(self.store.variables)
            engine.restart()
        self._started = True

    def _is_stalled(self) -> bool:
        idle = self.spent - self._improved_at
        return self._known[0] > 0 or idle > max(0.2 * self.spent, 5 * self.start_cost)


class SatRunner(Runner):
    def __init__(
        self, seat: Seat, store: Store, incumbent: Incumbent, repeatable: bool, seed: int, conflicts: int | None
    ) -> None:
        super().__init__(seat, store, incumbent, repeatable)
        self.seed, self.conflicts = seed, conflicts
        # Local search may finish a small formula sooner than python-sat is imported.
        self.start_cost = 0.005
        self.oracle: Oracle | None = None
        self._steps: Iterator[None] = iter(())

    def _start(self) -> Oracle:
        from ..exact.cores import CoreSearch
        from ..exact.improve import Improver
        from ..exact.oracle import Oracle, core_solver, guided_solver

        solver = core_solver() if self.seat.task == CORES else guided_solver()
        self.oracle = oracle = Oracle(self.store, self.incumbent, solver)
        oracle.conflicts_left = self.conflicts
        self._steps = (CoreSearch(oracle) if self.seat.task == CORES else Improver(oracle, self.seed)).run()
        return oracle

    def advance(self, seconds: float) -> Found | None:
        """Run for about `seconds`, but return with any news before the next call, which might never end."""
        began, oracle = time.monotonic(), self.oracle or self._start()
        self.first_began = min(self.first_began, began)
        effort, found, bound = oracle.effort, oracle.found, self.incumbent.lower_bound
        elapsed = 0.0
        while elapsed < seconds and oracle.found is found and self.incumbent.lower_bound == bound:
            out_of_budget = oracle.conflicts_left is not None and oracle.conflicts_left <= 0
            if out_of_budget or next(self._steps, True):
                self.finished = True
                break
            elapsed = oracle.effort - effort if self.repeatable else time.monotonic() - began
        self.spent += elapsed
        return Found(0, *oracle.found, time.monotonic()) if oracle.found and oracle.found is not found else None
