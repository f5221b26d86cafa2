"""A worker: it gives turns to the subsolvers that its scheduler names, and posts how it stands."""

from __future__ import annotations

import os
import time
from collections import deque
from typing import Any

from ..core.engines.base import ENDLESS
from ..core.evaluation import soft_cost, violated_hard
from ..core.rng import derive_seed
from ..model.arrays import Model, for_core
from ..options import Options
from ..presolve.problem import Problem
from ..subsolvers.protocol import Context, Outcome, Subsolver, Turn
from .board import Board
from .exchange import BoardExchange
from .lineup import Lineup
from .messages import WorkerStatus
from .scheduler import Scheduler

SHORTEST_SLICE, LONGEST_SLICE = 6e-4, 0.015
LONGEST_TURN = 0.4
GAP_GAIN = 0.003  # the gain in cost that a tenth of the gap is worth
IDLE_SECONDS = 0.01
RATE_SECONDS = 1.0


class Worker:
    def __init__(
        self, problem: Problem, options: Options, lineup: Lineup, board: Board, slot: int, start: Model | None
    ) -> None:
        self.problem, self.options, self.board, self.slot = problem, options, board, slot
        self.configurations, self.role = lineup.configurations, lineup.roles[slot]
        self.exchange = BoardExchange(board, slot, problem.store.variables, self.role.group.listens, start)
        self.tallies = board.tallies[slot]
        # A worker that replaces another keeps its counts, unless it must walk the same path again.
        if options.repeatable:
            self.tallies[:] = 0
        self.tallies["closed"] = 0
        message = None if options.repeatable else board.statuses[slot].read()
        self.earlier = WorkerStatus(*message) if message else WorkerStatus("", 0)
        self.lives = 0 if options.repeatable else board.statuses[slot].count  # differs for each replacement
        heard = board.tallies if self.role.group.listens else board.tallies[slot : slot + 1]
        self.scheduler = Scheduler(self.configurations, self.role, self.tallies, heard, self._promise)
        self.subsolvers: dict[int, Subsolver[Any]] = {}
        self.outcomes: dict[int, Outcome] = {}  # the latest of each
        self.fewest_hard = self.earlier.fewest_hard
        self.spent = 0.0
        self.marks = deque([(time.monotonic(), self.tallies["activity"].copy())], maxlen=2)  # for the rates
        self.gap_mark: int | None = None
        # Cooling ends this long before the cutoff, so that the workers' results can still be recombined.
        self.reserve = (
            min(0.03 * options.cutoff, 0.3 + 2e-7 * problem.features.literals) if self.role.group.listens else 0.0
        )

    def run(self, parent: int) -> None:
        board, exchange, goal = self.board, self.exchange, self.problem.units(int(self.options.target or 0))
        self._adopt_start()
        while os.getppid() == parent and self.scheduler.open:
            exchange.refresh()
            seconds_left = float(board.deadline[0]) - time.monotonic()
            # A bound from elsewhere only ends a search that could not improve, so even repeatable runs use it.
            target = max(goal, int(board.bounds[-1]), exchange.lower_bound)
            if exchange.unsatisfiable or (exchange.cost is not None and exchange.cost <= target):
                break
            if seconds_left <= 0 and self.outcomes:
                break
            choice = self.scheduler.choose(self._now(), exchange.cost is not None)
            if choice is None and not self.role.group.listens:
                break
            if choice is None:  # what it has left waits for a solution from elsewhere
                time.sleep(IDLE_SECONDS)
            elif choice in self.subsolvers or self._make(choice):
                self._take_turn(choice, target, max(seconds_left, 0.0))
            self._post_status(running=True)
        self._post_status(running=False)

    def _promise(self, choice: int) -> float:
        configuration = self.configurations[choice]
        return configuration.subsolver.promise(self.exchange, configuration.settings)

    def _now(self) -> float:
        """The run's seconds; 0 until its own first turn."""
        return time.monotonic() - self.board.created if self.spent and not self.options.repeatable else self.spent

    def _adopt_start(self) -> None:
        start, store = self.exchange.start, self.problem.store
        if start is not None and not violated_hard(store, for_core(start)):
            self.exchange.engine = "init"
            self.exchange.offer(soft_cost(store, for_core(start)), start)

    def _make(self, choice: int) -> bool:
        """Start a subsolver if the memory allows, if need be in place of those that have no share."""
        if not self._fits(choice):
            self._drop(set(self.subsolvers) - set(self.scheduler.shares))
        if not self._fits(choice):
            self.scheduler.close(choice)
            return False
        configuration, seed = self.configurations[choice], derive_seed(self.role.seed + 10**9 * self.lives, choice)
        context = Context(
            self.problem, configuration, seed, self.role.variant, self.exchange, self.options, self.role.group
        )
        began = time.thread_time()
        self.subsolvers[choice] = configuration.subsolver(context)
        self.tallies[choice]["helper"] = self.subsolvers[choice].helper
        self.tallies[choice]["seconds"] += 0.0 if self.options.repeatable else time.thread_time() - began
        if dropped := self.outcomes.pop(choice, None):
            earlier = self.earlier
            self.earlier = earlier._replace(flips=earlier.flips + dropped.flips, steps=earlier.steps + dropped.steps)
        return True

    def _drop(self, choices: set[int]) -> None:
        for choice in choices:
            self.subsolvers.pop(choice).close()
            self.tallies[choice]["helper"] = self.tallies[choice]["demand"] = 0

    def _fits(self, choice: int) -> bool:
        features = self.problem.features
        needs = (self.configurations[other].subsolver.memory(features) for other in (choice, *self.subsolvers))
        return sum(needs) <= self.role.memory

    def _take_turn(self, choice: int, target: int, seconds_left: float) -> None:
        exchange, budget = self.exchange, self.options.max_flips
        seconds = min(SHORTEST_SLICE + self.spent / 4, LONGEST_SLICE)
        if not budget:
            # On a crowded core a turn must last longer, or the work between turns would take a tenth of it.
            stretched = min(seconds * self.role.group.crowding, LONGEST_TURN, seconds_left / 8)
            seconds = min(max(seconds, stretched), seconds_left + SHORTEST_SLICE)
        steps_left = (
            min(budget - sum(past.steps for past in self.outcomes.values()), ENDLESS // 2) if budget else ENDLESS // 2
        )
        turn = Turn(
            seconds,
            target,
            steps_left,
            self.scheduler.shares[choice],
            max(seconds_left - self.reserve, 0.0),
            self._now(),
        )
        cost, bound, exchange.engine = exchange.cost, exchange.lower_bound, self.configurations[choice].engine
        exchange.configuration = self.configurations[choice].name
        began, exchange.turn_began = time.thread_time(), time.monotonic()
        outcome = self.subsolvers[choice].advance(turn)
        if not self.outcomes:
            exchange.post_start()
        spent = outcome.effort + 1e-6 if self.options.repeatable else time.thread_time() - began
        spent += outcome.helper_seconds
        self.spent += spent

        tally = self.tallies[choice]
        tally["activity"] += outcome.activity - (self.outcomes[choice].activity if choice in self.outcomes else 0)
        if exchange.cost != cost:
            tally["improvements"] += 1
        if exchange.lower_bound != bound:
            tally["bounds"] += 1
        tally["demand"] = outcome.demand
        self.outcomes[choice] = outcome
        self.scheduler.account(choice, self._now(), spent, self._gain(cost, bound))
        if outcome.best and (self.fewest_hard is None or outcome.best[0] < self.fewest_hard):
            self.fewest_hard = outcome.best[0]
        if outcome.finished:
            self.scheduler.close(choice)
            self._drop({choice})
        if exchange.cost is not None:  # those that only looked for a first solution
            self._drop({other for other in self.subsolvers if not self.configurations[other].share})

    def _gain(self, cost_before: int | None, bound_before: int) -> float:
        """What a turn did for either bound. A lower bound counts in tenths of the gap, as creeping proves nothing."""
        cost, bound = self.exchange.cost, self.exchange.lower_bound
        if cost is None or cost_before is None:
            return 0.0
        if cost < cost_before:
            return (cost_before - cost) / cost_before
        if bound == bound_before or (self.gap_mark is not None and 10 * (cost - bound) > 9 * self.gap_mark):
            return 0.0
        self.gap_mark = cost - bound
        return GAP_GAIN

    def _rate(self, choice: int) -> float:
        now, activity = time.monotonic(), self.tallies["activity"]
        if now - self.marks[-1][0] > RATE_SECONDS:
            self.marks.append((now, activity.copy()))
        then, earlier = self.marks[0]
        return max(float(activity[choice] - earlier[choice]), 0.0) / max(now - then, 1e-6)

    def _post_status(self, running: bool) -> None:
        outcomes, shares, best = self.outcomes, self.scheduler.shares, self.exchange.own_cost
        busiest = max(outcomes, key=lambda choice: shares.get(choice, 0.0), default=self.role.choices[0])
        hard, cost = (busiest in outcomes and outcomes[busiest].position) or (None, None)
        status = WorkerStatus(
            self.configurations[busiest].engine,
            self.role.seed,
            violated_hard=hard,
            cost=cost,
            fewest_hard=self.fewest_hard,
            best_cost=best,
            hits=sum(outcome.hits for outcome in outcomes.values() if outcome.best == (0, best)),
            flips=self.earlier.flips + sum(outcome.flips for outcome in outcomes.values()),
            steps=self.earlier.steps + sum(outcome.steps for outcome in outcomes.values()),
            running=running,
            proof=next((tuple(outcome.proof) for outcome in outcomes.values() if outcome.proof), None),
            rate=self._rate(busiest),
            unit=self.configurations[busiest].subsolver.unit,
            configuration=self.configurations[busiest].name,
        )
        self.board.hits[self.slot] = status.hits
        self.board.statuses[self.slot].write(status)
