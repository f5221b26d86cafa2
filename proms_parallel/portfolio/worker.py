"""A worker: it takes turns at its problem, and posts how it stands."""

from __future__ import annotations

import os
import time
from collections import Counter, deque

from ..exchange.board import Board
from ..exchange.exchange import Exchange
from ..model.arrays import Model
from ..options import Options
from ..presolve.problem import Problem
from ..subsolvers.protocol import Turn
from .messages import WorkerStatus, lowest
from .roles import Role
from .search import ProblemSearch

IDLE_SECONDS = 0.01
RATE_SECONDS = 1.0


class Worker:
    def __init__(
        self, problem: Problem, options: Options, role: Role, board: Board, slot: int, start: Model | None
    ) -> None:
        self.problem, self.options, self.role, self.board, self.slot = problem, options, role, board, slot
        self.exchange = Exchange(board, slot, problem.store.variables, role.group.listens, start)
        # A worker that replaces another keeps its counts, unless it must walk the same path again.
        message = None if options.repeatable else board.statuses[slot].read()
        self.earlier = self.status = WorkerStatus(*message) if message else WorkerStatus("", 0)
        self.lives = 0 if options.repeatable else board.statuses[slot].count
        self.marks = deque([(time.monotonic(), Counter[str]())], maxlen=2)  # of the activities, for the rates
        # Cooling ends this long before the cutoff, so that the workers' results can still be recombined.
        self.reserve = min(0.03 * options.cutoff, 0.3 + 2e-7 * problem.features.literals) if role.group.listens else 0.0

    def run(self, parent: int) -> None:
        board, exchange, goal = self.board, self.exchange, self.problem.units(int(self.options.target or 0))
        search = ProblemSearch(self.problem, self.options, self.role, exchange, self.lives)
        deadline, is_hurried = 0.0, False
        while os.getppid() == parent:
            exchange.refresh()
            now, earlier, deadline = time.monotonic(), deadline, float(board.deadline[0])
            is_hurried |= 0 < deadline - now < (earlier - now) / 2 - 1
            # A bound from elsewhere only ends a search that could not improve, so even repeatable runs use it.
            target = max(goal, int(board.bounds[-1]), exchange.lower_bound)
            is_done = exchange.unsatisfiable or (exchange.cost is not None and exchange.cost <= target)
            if is_done or (deadline <= now and search.outcomes) or search.is_exhausted:
                break
            seconds_left = max(deadline - now - self.reserve, 0.0)
            if not search.step(Turn(0.0, target, 0, 1.0, seconds_left, is_hurried)):
                if not exchange.listens:
                    break
                time.sleep(IDLE_SECONDS)  # what it has left waits for a solution from elsewhere
            self._post_status(search, running=True)
        self._post_status(search, running=False)

    def _rate(self, search: ProblemSearch, name: str) -> float:
        now = time.monotonic()
        if now - self.marks[-1][0] > RATE_SECONDS:
            self.marks.append((now, Counter({one: outcome.activity for one, outcome in search.outcomes.items()})))
        then, earlier = self.marks[0]
        return max(search.outcomes[name].activity - earlier[name], 0) / max(now - then, 1e-6)

    def _post_status(self, search: ProblemSearch, running: bool) -> None:
        outcomes, shares, best, last = search.outcomes, search.scheduler.shares, self.exchange.own_cost, self.status
        name = max(outcomes.keys() & search.role.configurations, key=lambda one: (shares.get(one, 0), one), default="")
        busiest = search.role.configurations[name] if name else search.role.lead
        hard, cost = (name and outcomes[name].position) or (None, None)
        flips = self.earlier.flips + sum(outcome.flips for outcome in outcomes.values())
        self.status = WorkerStatus(
            busiest.engine,
            self.role.seed,
            violated_hard=hard,
            cost=cost,
            fewest_hard=lowest(last.fewest_hard, *(outcome.best[0] for outcome in outcomes.values() if outcome.best)),
            best_cost=best,
            hits=sum(outcome.hits for outcome in outcomes.values() if outcome.best == (0, best)),
            flips=flips,
            flips_to_best=last.flips_to_best if best == last.best_cost else flips,
            steps=self.earlier.steps + sum(outcome.steps for outcome in outcomes.values()),
            running=running,
            proof=next((tuple(outcome.proof) for outcome in outcomes.values() if outcome.proof), None),
            rate=self._rate(search, name) if name else 0.0,
            unit=busiest.subsolver.unit,
            configuration=busiest.name,
        )
        self.board.hits[self.slot] = self.status.hits
        self.board.statuses[self.slot].write(self.status)
