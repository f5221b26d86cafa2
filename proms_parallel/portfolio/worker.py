"""A worker: it takes turns at its problem, and posts how it stands."""

from __future__ import annotations

import os
import time
from collections import Counter, deque
from collections.abc import Iterable, Sequence

from ..exchange.board import Board
from ..exchange.exchange import Exchange
from ..model.arrays import Model
from ..options import Options
from ..presolve.problem import Problem
from ..subsolvers.protocol import Turn
from .messages import WorkerStatus, lowest
from .parts import PartSearches
from .roles import Role
from .search import ProblemSearch

IDLE_SECONDS = 0.01
RATE_SECONDS = 1.0


class Worker:
    def __init__(
        self, problem: Problem, options: Options, role: Role, boards: Sequence[Board], slot: int, start: Model | None
    ) -> None:
        """The first board is that of the whole problem, and the others are those of its parts."""
        board, *self.part_boards = boards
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
        given = self.problem, self.options, self.role, exchange
        parts = PartSearches(*given, self.part_boards, self.lives) if self.part_boards else None
        search = ProblemSearch(*given, self.lives)
        searches = parts.searches.values() if parts else [search]
        deadline, is_hurried = 0.0, False
        while os.getppid() == parent:
            exchange.refresh()
            now, earlier, deadline = time.monotonic(), deadline, float(board.deadline[0])
            is_hurried |= 0 < deadline - now < (earlier - now) / 2 - 1
            # A bound from elsewhere only ends a search that could not improve, so even repeatable runs use it.
            target = max(goal, int(board.bounds[-1]), exchange.lower_bound)
            is_done = exchange.unsatisfiable or (exchange.cost is not None and exchange.cost <= target)
            if is_done or (deadline <= now and (search.outcomes or parts)) or (search.is_exhausted and not parts):
                break
            seconds_left = max(deadline - now - self.reserve, 0.0)
            turn = Turn(0.0, target, 0, 1.0, seconds_left, is_hurried)
            if worked := parts.step(turn) if parts else search if search.step(turn) else None:
                search = worked
            else:
                if not exchange.listens:
                    break
                time.sleep(IDLE_SECONDS)  # what it has left waits for a solution from elsewhere
            self._post_status(search, searches, running=True)
        self._post_status(search, searches, running=False)

    def _rate(self, search: ProblemSearch, name: str) -> float:
        now = time.monotonic()
        if now - self.marks[-1][0] > RATE_SECONDS:
            self.marks.append((now, Counter({one: outcome.activity for one, outcome in search.outcomes.items()})))
        then, earlier = self.marks[0]
        return max(search.outcomes[name].activity - earlier[name], 0) / max(now - then, 1e-6)

    def _post_status(self, search: ProblemSearch, searches: Iterable[ProblemSearch], running: bool) -> None:
        """`search` is the one that has had the last turn."""
        totals, is_whole = [one for own in searches for one in own.outcomes.values()], not self.part_boards
        outcomes, shares, best, last = search.outcomes, search.scheduler.shares, self.exchange.own_cost, self.status
        name = max(outcomes.keys() & search.role.configurations, key=lambda one: (shares.get(one, 0), one), default="")
        busiest = search.role.configurations[name] if name else search.role.lead
        hard, cost = (name and outcomes[name].position) or (None, None)
        if cost is not None and not is_whole:  # as if it had the best solutions of the other parts
            here, known, whole = search.problem.cost(cost), search.exchange.cost, self.exchange.cost
            cost = None if known is None or whole is None else whole + here - search.problem.cost(known)
        flips = self.earlier.flips + sum(outcome.flips for outcome in totals)
        self.status = WorkerStatus(
            busiest.engine,
            self.role.seed,
            violated_hard=hard,
            cost=cost,
            fewest_hard=lowest(
                last.fewest_hard, *(outcome.best[0] for outcome in outcomes.values() if outcome.best and is_whole)
            ),
            best_cost=best,
            hits=sum(outcome.hits for outcome in outcomes.values() if outcome.best == (0, best) and is_whole),
            flips=flips,
            flips_to_best=last.flips_to_best if best == last.best_cost else flips,
            steps=self.earlier.steps + sum(outcome.steps for outcome in totals),
            running=running,
            proof=next((tuple(outcome.proof) for outcome in outcomes.values() if outcome.proof and is_whole), None),
            rate=self._rate(search, name) if name else 0.0,
            unit=busiest.subsolver.unit,
            configuration=busiest.name,
        )
        self.board.hits[self.slot] = self.status.hits
        self.board.statuses[self.slot].write(self.status)
