"""The tree as a subsolver. It refutes one target after another, up to the best cost, and shares each tree as cubes.

It keeps its share while a proof looks in reach, and then also asks the pool's workers to join.
"""

from __future__ import annotations

import time
from typing import NamedTuple

from ...exchange.exchange import Exchange
from ...exchange.facts import CubeLeased
from ...solvers.native import Native
from ..branch.search import ENDLESS_SECONDS
from ..branch.searcher import Searcher
from ..highs.base import WithHighs
from ..protocol import Context, Outcome, ProofEstimate, Steps, Stepwise, Turn
from ..sat.oracle import Oracle
from .branching import Branching
from .nodes import NO_CEILING, Nodes
from .root import settle, strengthen
from .targets import Targets
from .walk import Walk

LATER_ROUNDS = 25  # of cuts, for each target
FIRST_EFFORT = 0.3  # in the trees, until which their estimate says little
LEAST_HOPE, CLAIM = 0.05, 2.0
MOST_FAVOUR, FAVOUR_SECONDS = 8.0, 5.0  # of its share while it leads the cores, which grows as the cost stands: `deep`


class Trying(NamedTuple):
    least: float  # of its share, however weak the LP is
    waits_for_lp: bool  # an LP that `lp` has not solved yet is too slow for a tree


class LpTree(Stepwise[Trying]):
    unit = "nodes"
    memory = staticmethod(WithHighs.memory)
    preload = staticmethod(WithHighs.preload)

    @classmethod
    def promise(cls, exchange: Exchange, settings: Trying) -> float:
        return WithHighs.promise(exchange, settings.least) if exchange.relaxation or not settings.waits_for_lp else 0.0

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._targets, self._searcher = Targets(), Searcher(context)
        self._walk: Walk | None = None
        self._begun: set[int] = set()  # the targets of anybody's trees
        self._read = self._told = 0  # facts; and its nodes that the ledgers know of
        self._floor = 0  # the bound at the start of the present tree
        self._walked = self._judged = 0.0  # the seconds and the nodes in all its walks

    def advance(self, turn: Turn) -> Outcome:
        before = self.meter.conflicts
        outcome = super().advance(turn)
        if self._walk:
            self._walked += self.clock.in_turn(outcome.effort) / self.context.group.crowding
            self._judged += self.meter.conflicts - before
        if self._walked < FIRST_EFFORT or self.exchange.cost is None or outcome.finished:
            return outcome._replace(hope=min(10 * FIRST_EFFORT / (self.meter.effort + 1e-9), 1.0))
        outlook = self._outlook(self.exchange.cost, allowed := min(turn.seconds_left, ENDLESS_SECONDS))
        hope = max(min(allowed / (outlook.seconds_left + 1e-9), 1.0) ** 0.3, LEAST_HOPE)
        hope *= max(min((turn.stood / FAVOUR_SECONDS) ** 2, self.exchange.lead_of_lp**3, MOST_FAVOUR), 1.0)
        return outcome._replace(hope=hope, claim=CLAIM * outlook.in_reach, proof=outlook if outlook.in_reach else None)

    def _outlook(self, cost: int, allowed: float) -> ProofEstimate:
        book, cube = self._searcher.ledger, self._searcher.cube
        own = book.open.get(cube, 0.0) * self._walk.share_done() if self._walk and cube is not None else 0.0
        nodes, steps = (
            book.nodes + self.meter.conflicts - self._told,
            max(cost - book.tree, 0) / (book.tree - self._floor),
        )
        ahead = self._targets.nodes_ahead(nodes, min(1 - sum(book.open.values()) + own, 1.0), steps)
        seconds = (
            ahead * self._walked / (self._judged + 1) / max(len(book.heard_at), (self.context.group.cores + 1) // 2)
        )
        return ProofEstimate(nodes / (nodes + ahead + 1), seconds, seconds < allowed, True)

    def search(self) -> Steps[None]:
        exchange, base = self.exchange, Nodes(self._oracle())
        yield from base.load()
        branching, above_all = Branching(len(base.names)), self.context.problem.features.soft_total + 1
        root = yield from strengthen(base)
        while root and not exchange.settled:
            self._floor = exchange.lower_bound
            target = self._open_target() or self._targets.after(self._floor, min(base.below, above_all))
            self._searcher = Searcher(self.context, base.below if target == above_all else target)
            yield from self._refute(base, branching)
            if not self._searcher.has_room:
                return
            if exchange.lower_bound >= target:
                self._targets.note_tree(target - self._floor, self._searcher.ledger.nodes)
            root = yield from settle(base)
        if not root:
            self._conclude(base.below)

    def _oracle(self) -> Oracle[Native]:
        return Oracle(self.store, self.exchange, Native(self.context.seed), self.meter)

    def _conclude(self, below: int) -> None:
        self.exchange.refute() if below == NO_CEILING else self.exchange.raise_bound(below)

    def _open_target(self) -> int | None:
        facts = self.exchange.facts
        self._begun |= {fact.tree for fact in facts[self._read :] if isinstance(fact, CubeLeased)}
        self._read = len(facts)
        return min((target for target in self._begun if target > self.exchange.lower_bound), default=None)

    def _refute(self, base: Nodes, branching: Branching) -> Steps[None]:
        """Until the searcher's target is refuted, or another searcher has begun a lower one."""
        searcher, target, nodes, ready_for = self._searcher, self._searcher.ledger.tree, base, 0
        if target < base.below:
            nodes = Nodes(self._oracle(), target)
            yield from nodes.load(base)
        while self.exchange.lower_bound < target <= (self._open_target() or target) and searcher.has_room:
            nodes.hear_cost()
            if nodes.below != ready_for:
                rounds = LATER_ROUNDS if not ready_for else 0
                if not (yield from strengthen(nodes, rounds)):
                    return self._conclude(nodes.below)
                ready_for = nodes.below
            searcher.read()
            if searcher.ledger.complete:
                return searcher.conclude()
            if searcher.cube is None and (cube := searcher.take()) is not None:
                self._walk = Walk(cube, branching)
            if searcher.cube is None:
                time.sleep(0.001)
                self.exchange.refresh()
            else:
                yield from self._step(nodes)
            yield
        return None

    def _step(self, nodes: Nodes) -> Steps[None]:
        walk, searcher = self._walk, self._searcher
        assert walk
        yield from walk.step(nodes)
        below = None if nodes.below == NO_CEILING else nodes.below
        if walk.is_closed:
            searcher.close(self._new_nodes(), below)
        elif searcher.should_split(self._walked) and (kept := walk.split()):
            searcher.split(self._new_nodes(), below, kept)

    def _new_nodes(self) -> int:
        earlier, self._told = self._told, self.meter.conflicts
        return self._told - earlier
