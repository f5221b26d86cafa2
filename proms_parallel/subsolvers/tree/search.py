"""The tree as a subsolver. It refutes one target after another, up to the best cost, and shares each tree as cubes."""

from __future__ import annotations

import time

from ...exchange.exchange import Exchange
from ...exchange.facts import CubeLeased
from ...parameters import tuned
from ...solvers.native import NativeSolver
from ..branch.leasing import CubeLessee
from ..highs.base import WithHighs
from ..protocol import LONGEST_PROOF, Context, Outcome, ProofEstimate, Steps, Stepwise, Turn
from ..sat.oracle import Oracle
from .branching import Branching
from .depth_first import DepthFirst
from .nodes import NO_CEILING, Nodes
from .root import settle, strengthen
from .targets import Targets


class LpTree(Stepwise[None]):
    unit = "nodes"
    memory = staticmethod(WithHighs.memory)
    preload = staticmethod(WithHighs.preload)

    @classmethod
    def known_bound(cls, exchange: Exchange) -> int | None:
        return WithHighs.known_bound(exchange)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._targets, self._lessee = Targets(), CubeLessee(context)
        self._walk: DepthFirst | None = None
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
        if self._walked < 2 * tuned.core_effort or self.exchange.cost is None or outcome.finished:
            return outcome
        return outcome._replace(proof=self._outlook(self.exchange.cost, min(turn.seconds_left, LONGEST_PROOF)))

    def _outlook(self, cost: int, allowed: float) -> ProofEstimate:
        ledger, cube = self._lessee.ledger, self._lessee.cube
        own = ledger.open.get(cube, 0.0) * self._walk.share_done() if self._walk and cube is not None else 0.0
        nodes = ledger.nodes + self.meter.conflicts - self._told
        steps = max(cost - ledger.tree, 0) / (ledger.tree - self._floor)
        ahead = self._targets.nodes_ahead(nodes, min(1 - sum(ledger.open.values()) + own, 1.0), steps)
        seconds = (
            ahead * self._walked / (self._judged + 1) / max(len(ledger.heard_at), (self.context.group.cores + 1) // 2)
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
            self._lessee = CubeLessee(self.context, base.below if target == above_all else target)
            yield from self._refute(base, branching)
            if not self._lessee.has_room:
                return
            if exchange.lower_bound >= target:
                self._targets.note_tree(target - self._floor, self._lessee.ledger.nodes)
            root = yield from settle(base)
        if not root:
            self._conclude(base.below)

    def _oracle(self) -> Oracle[NativeSolver]:
        return Oracle(self.store, self.exchange, NativeSolver(self.context.seed), self.meter)

    def _conclude(self, below: int) -> None:
        self.exchange.refute() if below == NO_CEILING else self.exchange.raise_bound(below)

    def _open_target(self) -> int | None:
        facts = self.exchange.facts
        self._begun |= {fact.tree for fact in facts[self._read :] if isinstance(fact, CubeLeased)}
        self._read = len(facts)
        return min((target for target in self._begun if target > self.exchange.lower_bound), default=None)

    def _refute(self, base: Nodes, branching: Branching) -> Steps[None]:
        """Until the lessee's target is refuted, or another lessee has begun a lower one."""
        lessee, target, nodes, ready_for = self._lessee, self._lessee.ledger.tree, base, 0
        if target < base.below:
            nodes = Nodes(self._oracle(), target)
            yield from nodes.load(base)
        while self.exchange.lower_bound < target <= (self._open_target() or target) and lessee.has_room:
            nodes.hear_cost()
            if nodes.below != ready_for:
                rounds = tuned.cut_rounds // 2 if not ready_for else 0
                if not (yield from strengthen(nodes, rounds)):
                    return self._conclude(nodes.below)
                ready_for = nodes.below
            lessee.read()
            if lessee.ledger.complete:
                return lessee.conclude()
            if lessee.cube is None and (cube := lessee.take()) is not None:
                self._walk = DepthFirst(cube, branching)
            if lessee.cube is None:
                time.sleep(tuned.first_slice)
                self.exchange.refresh()
            else:
                yield from self._step(nodes)
            yield
        return None

    def _step(self, nodes: Nodes) -> Steps[None]:
        walk, lessee = self._walk, self._lessee
        assert walk
        yield from walk.step(nodes)
        below = None if nodes.below == NO_CEILING else nodes.below
        if walk.is_closed:
            lessee.close(self._new_nodes(), below)
        elif lessee.should_split(self._walked) and (kept := walk.split()):
            lessee.split(self._new_nodes(), below, kept)

    def _new_nodes(self) -> int:
        earlier, self._told = self._told, self.meter.conflicts
        return self._told - earlier
