"""A worker's searches on the parts of a problem that has fallen apart. Each part has a board of its own.

The whole problem's solution and bound are their sums, which any worker posts that sees a better one.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from ..exchange.board import NO_SOLUTION, Board
from ..exchange.exchange import Exchange, proved
from ..options import Options
from ..parameters import tuned
from ..presolve.problem import Problem
from ..subsolvers.protocol import Turn
from .roles import Role, group_roles
from .scheduler import choose_problem
from .search import ProblemSearch


def standing(problem: Problem, boards: Sequence[Board]) -> list[tuple[int | None, int]]:
    """The cost and the bound of each part, in the whole problem's units."""
    return [
        (
            None if (cost := int(board.costs.min())) == NO_SOLUTION else part.cost(cost),
            part.cost(int(board.bounds.max())),
        )
        for (_, part), board in zip(problem.parts, boards, strict=True)
    ]


class PartSearches:
    def __init__(
        self, problem: Problem, options: Options, role: Role, whole: Exchange, boards: Sequence[Board], lives: int
    ) -> None:
        self.problem, self.options, self.role, self.whole = problem, options, role, whole
        self.boards, self.lives, self.searches = boards, lives, dict[int, ProblemSearch]()
        self.exchanges = [
            Exchange(
                board,
                whole.slot,
                part.store.variables,
                True,
                None if whole.start is None else part.restrict(whole.start[variables].view(np.bool_)),
            )
            for (variables, part), board in zip(problem.parts, boards, strict=True)
        ]
        self._model = np.zeros(problem.store.variables + 1, np.uint8)
        self._costs: list[int | None] = [None] * len(boards)  # of the parts in that model
        self._heard: int | None = None  # the cost of the last whole solution that it has shared out
        self._present, self._share, self._next_choice = -1, 1.0, 0.0
        self._left_at: dict[int, float] = {}
        for (_, part), exchange in zip(problem.parts, self.exchanges, strict=True):
            exchange.engine = "init"
            if not part.store.variables or exchange.start is not None:
                exchange.offer_if_feasible(
                    part.store, np.zeros(1, np.uint8) if exchange.start is None else exchange.start
                )
        self._add_up()

    def step(self, turn: Turn) -> ProblemSearch | None:
        """Return the search that has had the turn; None if there was nothing to do."""
        if self._present < 0 or time.monotonic() >= self._next_choice or self.exchanges[self._present].settled:
            self._choose()
        if self._present < 0:
            return None
        search, exchange = self.searches[self._present], self.exchanges[self._present]
        exchange.refresh()
        before = exchange.cost, exchange.lower_bound, exchange.unsatisfiable
        has_worked = exchange.settled or search.step(turn._replace(target=exchange.lower_bound, share=self._share))
        self.whole.engine, self.whole.configuration = exchange.engine, exchange.configuration
        self.whole.post_start()
        if before != (exchange.cost, exchange.lower_bound, exchange.unsatisfiable):
            self._add_up()
        return search if has_worked else None

    def _choose(self) -> None:
        self._add_up()
        slot, places, now = self.whole.slot, self.whole.board.places, time.monotonic()
        standings = standing(self.problem, self.boards)
        gaps = {number: math.inf if cost is None else cost - bound for number, (cost, bound) in enumerate(standings)}
        for number in [number for number in self.searches if gaps[number] <= 0]:
            self.searches[number].close(*self.searches[number].subsolvers)
        exhausted = {number for number, search in self.searches.items() if search.is_exhausted}
        # Until every part has a solution, the whole has none.
        gaps = {number: gap for number, gap in gaps.items() if gap > 0 and number not in exhausted}
        gaps = {number: 1.0 for number, gap in gaps.items() if gap == math.inf} or gaps
        self._left_at[self._present], earlier, self._present = now, self._present, -1
        if gaps:
            # Of two that have come to one part together, the later worker moves on.
            others = [
                at for other, at in enumerate(places.tolist()) if other != slot and (at != earlier or other < slot)
            ]
            seconds = [float(board.tallies["seconds"].sum()) for board in self.boards]
            own = {earlier} if len(gaps) <= len(places) else self.searches.keys()
            self._present = choose_problem(gaps, seconds, own, others)
            self._share = min(gaps[self._present] * len(places) / sum(gaps.values()), 1.0)
        places[slot] = self._present
        self._next_choice = now + min(now - self.whole.board.created, 1) * tuned.plan_seconds
        if gaps:
            self._enter(self._present, np.flatnonzero(places == self._present).tolist(), now)

    def _enter(self, number: int, team: list[int], now: float) -> None:
        """Its role follows from its rank among the workers at the part."""
        part, group, search = self.problem.parts[number][1], self.role.group, self.searches.get(number)
        rank = team.index(self.whole.slot)
        if not search or (search.role.group.size, search.role.number) != (len(team), rank):
            group = group._replace(size=len(team), cores=max(len(team) * group.cores // group.size, 1))
            role = list(group_roles(part.features, self.options.engine[0], group))[rank]
            role = role._replace(seed=self.role.seed + number, number=rank, memory=self.role.memory)
            search = search or ProblemSearch(part, self.options, role, self.exchanges[number], self.lives)
            search.take_role(role)
        self.searches[number] = search
        search.clock.leave_out(now - self._left_at.get(number, self.boards[number].created))

    def _add_up(self) -> None:
        whole, parts = self.whole, self.problem.parts
        if whole.cost != self._heard and whole.cost is not None and self.role.group.has_peers:
            for (variables, part), exchange in zip(parts, self.exchanges, strict=True):
                exchange.offer_if_feasible(part.store, part.restrict(whole.model[variables].view(np.bool_)))
        standings = standing(self.problem, self.boards)
        costs = [cost for cost, _ in standings if cost is not None]
        if len(costs) == len(parts) and (whole.cost is None or sum(costs) < whole.cost):
            for number, ((variables, part), exchange) in enumerate(zip(parts, self.exchanges, strict=True)):
                if costs[number] != self._costs[number]:
                    exchange.refresh()
                    assert exchange.cost is not None
                    self._model[variables], self._costs[number] = part.expand(exchange.model), part.cost(exchange.cost)
            whole.offer(sum(cost or 0 for cost in self._costs), self._model)
        self._heard = whole.cost
        if (total := sum(bound for _, bound in standings)) > whole.lower_bound:
            board = self.boards[max(range(len(parts)), key=lambda number: standings[number][1])]
            whole.configuration = max(proved(board, slot) for slot in range(board.workers)).by  # of the largest share
            whole.raise_bound(total)
        if any(board.refuted.any() for board in self.boards):
            whole.refute()
        closed = (
            cost == bound or board.costs.min() in board.closed_at
            for (cost, bound), board in zip(standings, self.boards, strict=True)
        )
        if len(costs) == len(parts) and any(board.closed_at.any() for board in self.boards) and all(closed):
            whole.report_closed_tree(sum(costs))
