"""A worker: it gives slices of time to the subsolvers that its scheduler names, and posts how it stands."""

from __future__ import annotations

import os
import time
from collections import deque
from typing import Any

from ..core.engines.base import ENDLESS
from ..core.evaluation import soft_cost, violated_hard
from ..core.rng import derive_seed
from ..exchange.board import Board
from ..exchange.exchange import Exchange
from ..model.arrays import Model, for_core
from ..options import Options
from ..presolve.problem import Problem
from ..subsolvers.clock import Clock
from ..subsolvers.protocol import Context, Outcome, Subsolver, Turn
from .messages import WorkerStatus
from .roles import Role
from .scheduler import Scheduler

SHORTEST_SLICE, LONGEST_SLICE = 6e-4, 0.015  # between two, it hears the others and the cutoff
CROWDED_SLICE = 0.4
IDLE_SECONDS = 0.01
RATE_SECONDS = 1.0


class Worker:
    def __init__(
        self, problem: Problem, options: Options, role: Role, board: Board, slot: int, start: Model | None
    ) -> None:
        self.problem, self.options, self.role, self.board, self.slot = problem, options, role, board, slot
        self.exchange = Exchange(board, slot, problem.store.variables, role.group.listens, start)
        self.clock = Clock(options.repeatable, board.created)
        tallies = board.tallies[:, role.first_column : role.first_column + len(role.configurations)]
        self.tallies = tallies[slot]
        # A worker that replaces another keeps its counts, unless it must walk the same path again.
        if options.repeatable:
            self.tallies[:] = 0
        message = None if options.repeatable else board.statuses[slot].read()
        self.earlier = self.status = WorkerStatus(*message) if message else WorkerStatus("", 0)
        self.lives = 0 if options.repeatable else board.statuses[slot].count  # differs for each replacement
        self.scheduler = Scheduler(role, self.tallies, tallies[self.exchange.heard], self._hope)
        self.subsolvers: dict[str, Subsolver[Any]] = {}
        self.outcomes: dict[str, Outcome] = {}  # the latest of each
        self.fewest_hard, self.is_hurried = self.earlier.fewest_hard, False
        self.marks = deque([(time.monotonic(), self.tallies["activity"].copy())], maxlen=2)  # for the rates
        # Cooling ends this long before the cutoff, so that the workers' results can still be recombined.
        self.reserve = min(0.03 * options.cutoff, 0.3 + 2e-7 * problem.features.literals) if role.group.listens else 0.0

    def run(self, parent: int) -> None:
        board, exchange, goal = self.board, self.exchange, self.problem.units(int(self.options.target or 0))
        self._adopt_start()
        seconds_left = 0.0
        while os.getppid() == parent:
            exchange.refresh()
            earlier, seconds_left = seconds_left, float(board.deadline[0]) - time.monotonic()
            self.is_hurried |= 0 < seconds_left < (earlier - self.clock.in_turn()) / 2 - 1
            # A bound from elsewhere only ends a search that could not improve, so even repeatable runs use it.
            target = max(goal, int(board.bounds[-1]), exchange.lower_bound)
            is_done = exchange.unsatisfiable or (exchange.cost is not None and exchange.cost <= target)
            if is_done or (seconds_left <= 0 and self.outcomes) or not self.scheduler.open:
                break
            name = self.scheduler.choose(self.clock.elapsed, exchange.cost)
            if name is None and not exchange.listens:
                break
            if name is None:  # what it has left waits for a solution from elsewhere
                time.sleep(IDLE_SECONDS)
            elif name in self.subsolvers or self._make(name):
                self._take_turn(name, target, max(seconds_left, 0.0))
            self._post_status(running=True)
        self._post_status(running=False)

    def _hope(self, name: str) -> float:
        configuration, outcome = self.scheduler.open[name], self.outcomes.get(name)
        return configuration.subsolver.promise(self.exchange, configuration.settings) * (
            outcome.hope if outcome else 1.0
        )

    def _tally(self, name: str) -> Any:
        return self.tallies[self.scheduler.columns[name]]

    def _adopt_start(self) -> None:
        start, store = self.exchange.start, self.problem.store
        if start is not None and not violated_hard(store, for_core(start)):
            self.exchange.engine = "init"
            self.exchange.offer(soft_cost(store, for_core(start)), start)

    def _make(self, name: str) -> bool:
        """Start a subsolver, or else drop it for lack of memory."""
        role, known = self.role, self.scheduler.open
        if sum(known[one].memory(self.problem.features) for one in (name, *self.subsolvers)) > role.memory:
            self.scheduler.close(name)
            return False
        seed = derive_seed(role.seed + 10**9 * self.lives, self.scheduler.columns[name])
        variant = 0 if name == role.inherited and not role.group.has_peers else role.number
        context = Context(self.problem, known[name], seed, variant, self.exchange, self.options, role.group, self.clock)
        began = time.thread_time()
        self.subsolvers[name] = known[name].subsolver(context)
        self._tally(name)["helper"] = self.subsolvers[name].helper
        self._tally(name)["seconds"] += 0.0 if self.clock.is_counted else time.thread_time() - began
        return True

    def _close(self, name: str) -> None:
        self.scheduler.close(name)
        if subsolver := self.subsolvers.pop(name, None):
            subsolver.close()
            self._tally(name)["helper"] = 0

    def _take_turn(self, name: str, target: int, seconds_left: float) -> None:
        exchange, clock, budget, plan = self.exchange, self.clock, self.options.max_flips, self.role.plan
        seconds, steps_left = min(SHORTEST_SLICE + clock.spent / 4, LONGEST_SLICE), ENDLESS // 2
        if budget:
            steps_left = min(budget - sum(past.steps for past in self.outcomes.values()), steps_left)
        else:
            # On a crowded core a slice must last longer, or the work between slices would take a tenth of it.
            stretched = min(seconds * self.role.group.crowding, CROWDED_SLICE, seconds_left / 8)
            seconds = min(max(seconds, stretched), seconds_left + SHORTEST_SLICE)
        seconds_left, share = max(seconds_left - self.reserve, 0.0), self.scheduler.shares[name]
        turn = Turn(
            seconds, target, steps_left, share, seconds_left, self.scheduler.stood(clock.elapsed), self.is_hurried
        )
        cost, bound, tally = exchange.cost, exchange.lower_bound, self._tally(name)
        clock.begin_turn()
        exchange.engine, exchange.configuration, exchange.turn_began = (
            self.scheduler.open[name].engine,
            name,
            clock.turn_began,
        )
        outcome = self.subsolvers[name].advance(turn)
        if not self.outcomes:
            exchange.post_start()
        spent = clock.end_turn(outcome.effort, outcome.helper_seconds)

        tally["activity"] += outcome.activity - (self.outcomes[name].activity if name in self.outcomes else 0)
        if exchange.cost != cost:
            tally["improvements"] += 1
        if exchange.lower_bound != bound:
            tally["bounds"] += 1
        tally["claim"], self.outcomes[name] = outcome.claim, outcome
        self.scheduler.account(name, clock.elapsed, spent, 1 - (exchange.cost or 0) / cost if cost else 0.0)
        if outcome.best and (self.fewest_hard is None or outcome.best[0] < self.fewest_hard):
            self.fewest_hard = outcome.best[0]
        if outcome.finished:
            self._close(name)
        if exchange.cost is not None:  # those that only looked for a first solution
            for other in self.scheduler.open.keys() - plan.pool.keys() - plan.searches.keys():
                self._close(other)

    def _rate(self, column: int) -> float:
        now, activity = time.monotonic(), self.tallies["activity"]
        if now - self.marks[-1][0] > RATE_SECONDS:
            self.marks.append((now, activity.copy()))
        then, earlier = self.marks[0]
        return max(float(activity[column] - earlier[column]), 0.0) / max(now - then, 1e-6)

    def _post_status(self, running: bool) -> None:
        outcomes, shares, best = self.outcomes, self.scheduler.shares, self.exchange.own_cost
        name = max(outcomes, key=lambda one: shares.get(one, 0.0)) if outcomes else self.role.lead.name
        busiest = self.role.configurations[column := self.scheduler.columns[name]]
        hard, cost = (name in outcomes and outcomes[name].position) or (None, None)
        flips, last = self.earlier.flips + sum(outcome.flips for outcome in outcomes.values()), self.status
        self.status = status = WorkerStatus(
            busiest.engine,
            self.role.seed,
            violated_hard=hard,
            cost=cost,
            fewest_hard=self.fewest_hard,
            best_cost=best,
            hits=sum(outcome.hits for outcome in outcomes.values() if outcome.best == (0, best)),
            flips=flips,
            flips_to_best=last.flips_to_best if best == last.best_cost else flips,
            steps=self.earlier.steps + sum(outcome.steps for outcome in outcomes.values()),
            running=running,
            proof=next((tuple(outcome.proof) for outcome in outcomes.values() if outcome.proof), None),
            rate=self._rate(column),
            unit=busiest.subsolver.unit,
            configuration=name,
        )
        self.board.hits[self.slot] = status.hits
        self.board.statuses[self.slot].write(status)
