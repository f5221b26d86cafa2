"""A worker's search: it shares its time between its seats, and posts what it finds on the board."""

from __future__ import annotations

import math
import os
import time
from collections import deque

from ..core.engines.base import ENDLESS, Settings
from ..core.rng import derive_seed
from ..features import Features
from ..incumbent import Incumbent, Model
from ..options import Options
from ..problem import Problem
from .board import HISTORY, Board, Directive, Entry, Pulse
from .lineup import CORES, IMPROVE, Plan, Seat
from .messages import pack, unpack
from .runners import Found, LocalRunner, SatRunner

SHORTEST_SLICE, LONGEST_SLICE = 6e-4, 0.015
REWARD = 2.0  # on the share of a seat that has paid lately
PATIENCE = {CORES: 6.0, IMPROVE: 20.0}  # fruitless seconds that halve a SAT task's share
STEPS_PER_CONFLICT = 100


class Worker:
    def __init__(
        self,
        problem: Problem,
        features: Features,
        options: Options,
        plan: Plan,
        board: Board,
        slot: int,
        first_model: Model | None,
    ) -> None:
        self.problem, self.features, self.options, self.plan = problem, features, options, plan
        self.board, self.slot = board, slot
        self.incumbent = Incumbent()
        self.runners = [self._runner(seat, derive_seed(plan.seed, index)) for index, seat in enumerate(plan.seats)]
        self.local = [runner for runner in self.runners if isinstance(runner, LocalRunner)]
        for runner in self.local:
            runner.first_model = first_model
            runner.restart_at = 100 * int(problem.store.variables) if options.confirm else math.inf
        for later in self.runners[1:]:
            later.clock = later.start_cost / later.share
        self.history: deque[tuple[float, int]] = deque(maxlen=HISTORY)
        self.spent = 0.0
        self.gap_mark: int | None = None
        self.elite: object = None

        # A worker that replaces another keeps its best and its counts.
        entry, pulse = board.entries[slot].read(), board.pulses[slot].read()
        self.best = (entry[0], entry[1]) if entry else (math.inf, 0)
        self.earlier = Pulse(*pulse) if pulse else None
        self.incumbent.lower_bound = self.earlier.lower_bound if self.earlier and not options.repeatable else 0
        self.started = self.earlier.started if self.earlier else math.inf
        # Cooling ends this long before the cutoff, so that the workers' results can still be recombined.
        self.reserve = min(0.03 * options.cutoff, 0.3 + 2e-7 * features.literals) if plan.cooperates else 0.0

    def _runner(self, seat: Seat, seed: int) -> LocalRunner | SatRunner:
        options, store = self.options, self.problem.store
        if seat.engine == "sat":
            conflicts = options.max_flips and 20 + options.max_flips // STEPS_PER_CONFLICT
            return SatRunner(seat, store, self.incumbent, options.repeatable, seed, conflicts)
        settings = Settings(seed, self.features.ratio, self.features.overload, self.plan.heat)
        for name in ("zeta", "eta", "delta"):
            if getattr(options, name) is not None:
                setattr(settings, name, getattr(options, name))
        return LocalRunner(seat, store, self.incumbent, options.repeatable, settings)

    def run(self, parent: int) -> None:
        goal = self.problem.units(self.options.target or 0)
        first = True
        while os.getppid() == parent:
            directive = Directive(*self.board.directive.read())
            seconds_left = directive.deadline - time.monotonic()
            # A bound from elsewhere only ends a search that could not improve, so even repeatable runs use it.
            target = max(goal, directive.lower_bound, self.incumbent.lower_bound)
            waiting = [runner for runner in self.runners if not runner.finished]
            if not waiting or self.incumbent.unsatisfiable or (seconds_left <= 0 and not first):
                break
            if self.plan.cooperates:
                self._hear_elite()
            if self.incumbent.cost is not None and self.incumbent.cost <= target:
                break
            self._take_turn(waiting, target, max(seconds_left, 0.0))
            self._pulse(False)
            first = False
        self._pulse(True)

    def _take_turn(self, waiting: list[LocalRunner | SatRunner], target: int, seconds_left: float) -> None:
        runner = min(waiting, key=lambda runner: runner.clock)
        seconds = min(SHORTEST_SLICE + self.spent / 4, LONGEST_SLICE)
        spent, cost = runner.spent, self.incumbent.cost
        if isinstance(runner, SatRunner):
            found = runner.advance(seconds)
        elif self.options.max_flips:
            found = self._advance_on_budget(runner, seconds, target, self.options.max_flips)
        else:
            own_seconds = max(seconds_left - self.reserve, 0.0) * runner.share / sum(other.share for other in waiting)
            horizon = 0.99 * runner.step_rate() * own_seconds if own_seconds else 0.0
            found = runner.advance(min(seconds, seconds_left + SHORTEST_SLICE), target, ENDLESS // 2, horizon)
        self.started = min(self.started, runner.first_began)
        if found and (found.hard, found.soft) < self.best:
            self._post(found, runner.seat.engine)
        if found and not found.hard:
            self.incumbent.offer(found.soft, found.model)
        self.spent += runner.spent - spent
        runner.clock += (runner.spent - spent) / runner.share
        if self.incumbent.cost != cost or (runner.seat.task == CORES and self._gap_has_shrunk()):
            runner.paid_at = runner.spent
        runner.share = self._share(runner)

    def _advance_on_budget(self, runner: LocalRunner, seconds: float, target: int, budget: int) -> Found | None:
        steps = self._steps()
        own_part = (runner.engine.steps + 1) / (steps + 1) if runner.engine else runner.share
        left = min(budget - steps, ENDLESS // 2)
        found = runner.advance(seconds, target, left, left * own_part)
        for other in self.local:
            other.finished = self._steps() >= budget
        return found

    def _share(self, runner: LocalRunner | SatRunner) -> float:
        idle = runner.spent - runner.paid_at
        if isinstance(runner, SatRunner) and self.incumbent.cost is not None:
            # The SAT side gives its time back while it achieves nothing, and soonest without hard clauses.
            patience = PATIENCE[runner.seat.task] if self.features.hard else 0.5 + 2e-5 * self.features.clauses
            fading = patience / (patience + idle)
        else:
            fading = 1.0
        return runner.seat.share * fading * (REWARD if idle < runner.paid_at else 1.0)

    def _gap_has_shrunk(self) -> bool:
        """By a tenth since this was last true: a bound that only creeps up will prove nothing."""
        if self.incumbent.cost is None:
            return False
        gap = self.incumbent.cost - self.incumbent.lower_bound
        if self.gap_mark is not None and 10 * gap > 9 * self.gap_mark:
            return False
        self.gap_mark = gap
        return True

    def _hear_elite(self) -> None:
        if (message := self.board.elite.read()) is not self.elite:
            self.elite, entry = message, Entry(*message)
            self.incumbent.offer(entry.soft, unpack(entry.bits, self.problem.store.variables + 1))

    def _post(self, found: Found, engine: str) -> None:
        self.best = found.hard, found.soft
        if not found.hard:
            self.history.append((found.stamp, found.soft))
        if not self.board.pulses[self.slot].read():
            self._pulse(False)  # tells when the search began, without which a stamp means nothing
        entry = Entry(found.hard, found.soft, engine, found.stamp, tuple(self.history), pack(found.model))
        self.board.entries[self.slot].write(entry)

    def _steps(self) -> int:
        return sum(runner.engine.steps for runner in self.local if runner.engine)

    def _pulse(self, finished: bool) -> None:
        busiest = max(self.runners, key=lambda runner: runner.share)
        hard = soft = None
        if isinstance(busiest, LocalRunner) and busiest.engine:
            hard, soft = busiest.engine.state.hard, busiest.engine.state.soft
        elif isinstance(busiest, SatRunner) and busiest.oracle and busiest.oracle.found:
            hard, soft = 0, busiest.oracle.cost
        carried = self.earlier if self.earlier and not self.options.repeatable else None
        hits, flips, steps = 0, carried.flips if carried else 0, carried.steps if carried else 0
        for runner in self.local:
            if engine := runner.engine:
                state = engine.state
                flips, steps = flips + state.flips, steps + engine.steps
                hits += state.hits if (state.best_hard, state.best_soft) == self.best else 0
        bound, unsatisfiable = self.incumbent.lower_bound, self.incumbent.unsatisfiable
        self.board.pulses[self.slot].write(
            Pulse(self.started, busiest.seat.engine, hard, soft, hits, flips, steps, bound, unsatisfiable, finished)
        )
