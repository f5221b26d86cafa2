"""Branch and bound on clauses, over the cubes of a ledger.

Under `auto` it first only probes the tree. It asks for the cores once the restarts agree on the best cost and the
probes say that the proof can end in time.
"""

from __future__ import annotations

import math
import time
from collections import deque

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.branch.resolution import MAX_TOTAL, WALL
from ...core.branch.tree import Tree
from ...core.rng import Random
from ...exchange.exchange import Exchange
from ...model.arrays import COMPILED, view
from ...presolve.features import Features
from ...prices import STEPS_PER_CONFLICT, TREE_WORK
from ..protocol import Context, Outcome, ProofEstimate, Subsolver, Turn, most_conflicts
from .searcher import Searcher

MOST_BYTES = 4 << 30
PROBES = 40  # before the estimate is believed
HOPELESS = 1e11  # nodes; three probes beyond this are enough
AGREEING_RESTARTS = 20
STALLED_SECONDS = 1.0  # without a better cost, which counts as agreement where fresh starts never reach the best
ENDLESS_SECONDS = 86_400.0  # the longest proof that is begun without a cutoff
CLAIM = 40.0  # against 1 for the whole pool
STRUCTURED_CLAIM = 0.3  # there probes are often far too hopeful, and cores may be about to end the run
FIRST_TRY_SECONDS = 0.3  # for which it has the full claim even so: `exact --part easy`
RAMP_SECONDS = 0.02  # the claim grows by 1 for each that the best cost stands, in case it is not the optimum yet


class BranchAndBound(Subsolver[bool]):
    """Its setting is whether it insists on a proof, without asking the probes."""

    unit = "nodes"

    @classmethod
    def can_run(cls, features: Features, settings: bool | None) -> bool:
        return not features.rows and features.soft_total < MAX_TOTAL and cls.memory(features) <= MOST_BYTES

    @classmethod
    def promise(cls, exchange: Exchange, settings: bool) -> float:
        return float(settings or exchange.cost is not None)

    @staticmethod
    def memory(features: Features) -> int:
        """Each level of the tree has a copy of what is left."""
        return (features.variables // 2 + 8) * (8 * features.literals + 24 * features.clauses + 64 * features.variables)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tree, self.searcher, self.rng = Tree(self.store), Searcher(context), Random(context.seed)
        self.ledger = self.searcher.ledger
        self.tree.choose_bound()
        self.tree.work = 0
        self.insists = self.settings
        self.proving = self.insists
        self._most_nodes = most_conflicts(context.options) or math.inf
        self._now = self._spent = 0.0
        self._recorded = 0  # the tree's nodes at its last record
        self._probes: deque[float] = deque(maxlen=1000)
        self._probed = (WALL, 0.0)  # the cost that they were made against, and since when it stands

    def advance(self, turn: Turn) -> Outcome:
        tree, exchange, work, self._now = self.tree, self.exchange, int(self.tree.work), self.clock.elapsed
        tree.upper = min(tree.upper, WALL if exchange.cost is None else exchange.cost)
        slowness = 1 if COMPILED or self.clock.is_counted else 100
        rate = work / self._spent if self._spent else 1 / TREE_WORK / slowness
        stop = work + int(turn.seconds * rate / self.context.group.crowding) + 1
        self.searcher.read()
        if tree.upper != self._probed[0]:
            self._probed = tree.upper, self._now
            if not self.proving:
                self._probes.clear()
        # One that joins a proof leaves the estimate to those who began it.
        is_joining = bool(self.ledger.heard_at) and not self.insists
        if self.searcher.cube is None and not is_joining and (self.proving or self._is_agreed(turn)):
            self._probe(stop, is_last_chance=not (turn.steps_left or self.proving))
        self.proving = self.proving or self._should_begin(turn)
        finished = self.proving and not self._prove(stop)
        effort = TREE_WORK * (int(tree.work) - work)
        self._spent += self.clock.in_turn(effort) / self.context.group.crowding if effort else 0.0
        finished = finished or int(tree.nodes) > self._most_nodes
        return Outcome(effort, finished, tree.nodes, claim=self._claim(turn), proof=self._outlook(turn))

    def _probe(self, stop: int, is_last_chance: bool) -> None:
        tree = self.tree
        while tree.work < stop and not (self.proving and self._has_estimate()) and not self.exchange.settled:
            before = int(tree.nodes)
            tree.enter(vec[i32]())
            self._probes.append(tree.probe(self.rng))
            self._offer()
            if tree.improved or (self._probes[-1] == 1.0 and not self.proving):  # 1 is a root without children
                break
            if is_last_chance and (int(tree.nodes) - before) * (PROBES - len(self._probes)) > 2 * self._most_nodes:
                self._most_nodes = 0  # the budget would not even pay for the estimate
                break
        self._recorded = int(tree.nodes)

    def _should_begin(self, turn: Turn) -> bool:
        if self.ledger.heard_at or (self._probes and self._probes[-1] == 1.0):
            return True
        outlook = self._outlook(turn)
        return self._is_agreed(turn) and outlook is not None and outlook.in_reach

    def _is_agreed(self, turn: Turn) -> bool:
        """Whether the best cost is likely to stand. Once the worker's steps are spent, waiting brings nothing."""
        smallness = min(int(self.store.variables) / 100, 1.0) ** 3
        smallness *= 0.1 if self.context.problem.features.structured else 1.0  # restarts seldom agree there
        is_stalled = self._now - self._probed[1] > STALLED_SECONDS * smallness or not turn.steps_left
        return is_stalled or self.exchange.confirmations >= AGREEING_RESTARTS

    def _has_estimate(self) -> bool:
        return len(self._probes) >= PROBES or (len(self._probes) >= 3 and min(self._probes) > HOPELESS)

    def _claim(self, turn: Turn) -> float:
        if self.proving:
            is_doubtful = self.context.problem.features.structured and self._spent > FIRST_TRY_SECONDS
            most = STRUCTURED_CLAIM if is_doubtful else CLAIM
            return min((self._now - self._probed[1]) / RAMP_SECONDS + 0.5, most)
        return 1.0 if self._is_agreed(turn) and not self._has_estimate() else 0.0

    def _outlook(self, turn: Turn) -> ProofEstimate | None:
        if not self._has_estimate():
            return None
        options, open_cubes, cube = self.context.options, self.ledger.open, self.searcher.cube
        own = open_cubes.get(cube, 0.0) * self.tree.share_done() if cube is not None else 0.0
        visited = self.ledger.nodes + int(self.tree.nodes) - self._recorded
        ahead = max(sum(open_cubes.values()) - own, 0.0) * math.fsum(self._probes) / len(self._probes)
        searchers = max(self.context.group.cores, len(self.ledger.heard_at) if self.context.group.has_peers else 0)
        seconds = ahead * self._spent / int(self.tree.nodes) / searchers
        if options.max_flips:
            in_reach = ahead < options.max_flips // STEPS_PER_CONFLICT
        else:
            in_reach = seconds < min(turn.seconds_left, ENDLESS_SECONDS)
        return ProofEstimate(visited / (visited + ahead or 1.0), seconds, in_reach, self.proving)

    def _prove(self, stop: int) -> bool:
        """Work on cubes until the tree's work reaches `stop`. False once there is nothing more that it can do."""
        tree, searcher, book = self.tree, self.searcher, self.ledger
        while not book.complete and tree.work < stop:
            if searcher.cube is None:
                if (cube := searcher.take()) is None:
                    time.sleep(0.001)
                    return searcher.has_room
                self._recorded = int(tree.nodes)
                tree.enter(vec[i32](cube))
            tree.run(stop - tree.work)
            self._offer()
            if tree.closed:
                searcher.close(self._new_nodes(), self._below())
        if book.complete:
            searcher.conclude()
        elif searcher.should_split(self._spent) and (kept := tuple(tree.split())):
            searcher.split(self._new_nodes(), self._below(), kept)
        return not book.complete

    def _offer(self) -> None:
        if self.tree.improved:
            self.exchange.offer(self.tree.upper, view(self.tree.best, np.uint8))

    def _below(self) -> int | None:
        return None if self.tree.upper == WALL else int(self.tree.upper)

    def _new_nodes(self) -> int:
        earlier, self._recorded = self._recorded, int(self.tree.nodes)
        return int(self.tree.nodes) - earlier
