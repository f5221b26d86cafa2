"""One worker's subsolvers on one problem. It makes them as its scheduler names them, and gives them their turns."""

from __future__ import annotations

import time
from typing import Any

from ..core.engines.base import ENDLESS
from ..core.rng import derive_seed
from ..exchange.exchange import Exchange
from ..options import Options
from ..parameters import tuned
from ..presolve.problem import Problem
from ..subsolvers.clock import Clock
from ..subsolvers.protocol import LONGEST_PROOF, Context, Outcome, Subsolver, Turn
from .catalogue import COLUMNS
from .roles import SEEDS, Role
from .scheduler import Scheduler


class ProblemSearch:
    def __init__(self, problem: Problem, options: Options, role: Role, exchange: Exchange, lives: int) -> None:
        """`lives` differs for each replacement of the worker."""
        self.problem, self.options, self.exchange, self.lives = problem, options, exchange, lives
        self.clock = Clock(options.repeatable, exchange.board.created)
        self.tallies = exchange.board.tallies[exchange.slot]
        self.subsolvers: dict[str, Subsolver[Any]] = {}
        self.outcomes: dict[str, Outcome] = {}  # the latest of each
        self.scheduler = Scheduler(role, exchange, self.outcomes)
        if options.repeatable:  # a worker that replaces another walks the same path again
            self.tallies[:] = 0
        if exchange.start is not None:
            exchange.engine = "init"
            exchange.offer_if_feasible(problem.store, exchange.start)

    @property
    def role(self) -> Role:
        return self.scheduler.role

    def take_role(self, role: Role) -> None:
        """As workers come to a problem and leave it. A subsolver that is not in the role only waits."""
        self.scheduler.role = role
        self.scheduler.replan()

    @property
    def is_exhausted(self) -> bool:
        return self.scheduler.closed.issuperset(self.role.configurations)

    def step(self, turn: Turn) -> bool:
        """Say whether there was anything to do. The turn's length is set here, and its share is the problem's."""
        name = self.scheduler.choose(self.clock.elapsed)
        if name and (name in self.subsolvers or self._make(name)):
            self._take_turn(name, turn)
        return name is not None

    def close(self, *names: str) -> None:
        """For good."""
        for name in set(names) - self.scheduler.closed:
            self.scheduler.closed.add(name)
            self.scheduler.replan()
            if subsolver := self.subsolvers.pop(name, None):
                subsolver.close()
                self.tallies[COLUMNS[name]]["helper"] = self.tallies[COLUMNS[name]]["outlook"] = 0

    def _make(self, name: str) -> bool:
        """Start a subsolver, or else drop it for lack of memory."""
        role, tally = self.role, self.tallies[COLUMNS[name]]
        if sum(role.needs.get(one, 0) for one in (name, *self.subsolvers)) > role.memory:
            self.close(name)
            return False
        seed, configuration = derive_seed(role.seed + SEEDS * self.lives, COLUMNS[name]), role.configurations[name]
        variant = 0 if name == role.inherited and not role.group.has_peers else role.number
        context = Context(
            self.problem, configuration, seed, variant, self.exchange, self.options, role.group, self.clock
        )
        began = time.thread_time()
        self.subsolvers[name] = configuration.subsolver(context)
        tally["helper"] = self.subsolvers[name].helper
        tally["seconds"] += 0.0 if self.clock.is_counted else time.thread_time() - began
        return True

    def _fitted(self, name: str, turn: Turn) -> Turn:
        """The first turns are short, so that each subsolver soon has one."""
        seconds = min(tuned.first_slice + self.clock.spent / tuned.slice_ramp, tuned.slice_seconds)
        steps_left = ENDLESS // 2
        if budget := self.options.max_flips:
            steps_left = min(budget - sum(past.steps for past in self.outcomes.values()), steps_left)
        else:
            # On a crowded core a slice must last longer, or the work between slices would take a tenth of it.
            stretched = min(
                seconds * self.role.group.crowding, tuned.crowded_slice, turn.seconds_left / tuned.slice_ramp
            )
            seconds = min(max(seconds, stretched), turn.seconds_left + tuned.first_slice)
        return turn._replace(seconds=seconds, steps_left=steps_left, share=turn.share * self.scheduler.shares[name])

    def _take_turn(self, name: str, turn: Turn) -> None:
        exchange, clock, tally = self.exchange, self.clock, self.tallies[COLUMNS[name]]
        cost, bound, turn = exchange.cost, exchange.lower_bound, self._fitted(name, turn)
        clock.begin_turn()
        exchange.engine, exchange.configuration = self.role.configurations[name].engine, name
        exchange.turn_began = clock.turn_began
        outcome = self.subsolvers[name].advance(turn)
        if not self.outcomes:
            exchange.post_start()
        spent = clock.end_turn(outcome.effort, outcome.helper_seconds)

        tally["activity"] += outcome.activity - (self.outcomes[name].activity if name in self.outcomes else 0)
        tally["improvements"] += exchange.cost != cost
        tally["bounds"] += exchange.lower_bound != bound
        if proof := outcome.proof:
            outlook = min(turn.seconds_left, LONGEST_PROOF) / (proof.seconds_left + 1e-9) * (not clock.is_counted)
            # On the board, 0 stands for no estimate, and 1 for a proof in reach.
            tally["outlook"] = 1.0 if proof.in_reach else min(outlook + 1e-9, 1 - 1e-9)
        self.outcomes[name] = outcome
        self.scheduler.account(name, clock.elapsed, spent, 1 - (exchange.cost or 0) / cost if cost else 0.0)
        self.close(*[name] * outcome.finished)
        if exchange.cost is not None:
            self.close(*self.role.at_first)
