"""Branch and bound on clauses, over the cubes of a ledger.

It first probes the tree, for an estimate of its size (Knuth).
"""

from __future__ import annotations

import math
import time

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.branch.resolution import MAX_TOTAL, WALL
from ...core.branch.tree import Tree
from ...core.rng import Random
from ...model.arrays import COMPILED, view
from ...parameters import Limit, tuned
from ...presolve.features import Features
from ...prices import STEPS_PER_CONFLICT, TREE_WORK
from ..local_search import INTERPRETED
from ..protocol import LONGEST_PROOF, Context, Outcome, ProofEstimate, Subsolver, Turn, most_conflicts
from .leasing import CubeLessee

MOST_BYTES: Limit = 2**32
HOPELESS: Limit = 10**11  # nodes; a few probes beyond this are enough, and the proof is not begun


class BranchAndBound(Subsolver[None]):
    unit = "nodes"

    @classmethod
    def can_run(cls, features: Features, settings: None) -> bool:
        return not features.rows and features.soft_total < MAX_TOTAL and cls.memory(features) <= MOST_BYTES

    @staticmethod
    def memory(features: Features) -> int:
        """Each level of the tree has a copy of what is left."""
        return (features.variables // 2 + 8) * (8 * features.literals + 24 * features.clauses + 64 * features.variables)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tree, self.lessee, self.rng = Tree(self.store), CubeLessee(context), Random(context.seed)
        self.ledger = self.lessee.ledger
        self.tree.choose_bound()
        self.tree.work = 0
        self._most_nodes = most_conflicts(context.options) or math.inf
        self._spent = 0.0
        self._recorded = 0  # the tree's nodes at its last record
        self._probes: list[float] = []

    def advance(self, turn: Turn) -> Outcome:
        tree, exchange, work, upper = self.tree, self.exchange, int(self.tree.work), int(self.tree.upper)
        tree.upper = min(upper, WALL if exchange.cost is None else exchange.cost)
        slowness = 1 if COMPILED or self.clock.is_counted else INTERPRETED
        rate = work / self._spent if self._spent else 1 / TREE_WORK / slowness
        stop = work + int(turn.seconds * rate / self.context.group.crowding) + 1
        self.lessee.read()
        if tree.upper != upper and not self.ledger.heard_at:
            self._probes.clear()
        # One that joins a proof leaves the estimate to those who began it.
        is_hopeless = min(self._probes, default=0) > HOPELESS and self.context.options.engine == ("auto",)
        if not self.ledger.heard_at and (is_hopeless or not self._has_estimate()):
            self._probe(stop)
        is_proving = bool(self.ledger.heard_at) or (self._has_estimate() and not is_hopeless)
        finished = is_proving and not self._prove(stop)
        effort = TREE_WORK * (int(tree.work) - work)
        self._spent += self.clock.in_turn(effort) / self.context.group.crowding if effort else 0.0
        finished = finished or int(tree.nodes) > self._most_nodes or (is_hopeless and self.clock.is_counted)
        return Outcome(effort, finished, tree.nodes, proof=self._outlook(turn))

    def _probe(self, stop: int) -> None:
        tree = self.tree
        while tree.work < stop and not self.exchange.settled:
            tree.enter(vec[i32]())
            self._probes.append(tree.probe(self.rng))
            self._offer()
            if self._has_estimate():
                break
        self._recorded = int(tree.nodes)

    def _has_estimate(self) -> bool:
        """A probe of 1 is a root without children."""
        probes = self._probes
        return len(probes) >= tuned.branch_probes or 1 in probes or (len(probes) > 2 and min(probes) > HOPELESS)

    def _outlook(self, turn: Turn) -> ProofEstimate | None:
        if not self._has_estimate():
            return None
        options, open_cubes, cube = self.context.options, self.ledger.open, self.lessee.cube
        own = open_cubes.get(cube, 0.0) * self.tree.share_done() if cube is not None else 0.0
        visited = self.ledger.nodes + int(self.tree.nodes) - self._recorded
        ahead = max(sum(open_cubes.values()) - own, 0.0) * math.fsum(self._probes) / len(self._probes)
        searchers = max(self.context.group.cores, len(self.ledger.heard_at) if self.context.group.has_peers else 0)
        seconds = ahead * self._spent / max(int(self.tree.nodes), 1) / searchers
        if options.max_flips:
            in_reach = ahead < options.max_flips // STEPS_PER_CONFLICT
        else:
            in_reach = seconds < min(turn.seconds_left, LONGEST_PROOF)
        return ProofEstimate(visited / (visited + ahead or 1.0), seconds, in_reach, bool(self.ledger.heard_at))

    def _prove(self, stop: int) -> bool:
        """Work on cubes until the tree's work reaches `stop`. False once there is nothing more that it can do."""
        tree, lessee, ledger = self.tree, self.lessee, self.ledger
        while not ledger.complete and tree.work < stop:
            if lessee.cube is None:
                if (cube := lessee.take()) is None:
                    time.sleep(tuned.first_slice)
                    return lessee.has_room
                self._recorded = int(tree.nodes)
                tree.enter(vec[i32](cube))
            tree.run(stop - tree.work)
            self._offer()
            if tree.closed:
                lessee.close(self._new_nodes(), self._below())
        if ledger.complete:
            lessee.conclude()
        elif lessee.should_split(self._spent) and (kept := tuple(tree.split())):
            lessee.split(self._new_nodes(), self._below(), kept)
        return not ledger.complete

    def _offer(self) -> None:
        if self.tree.improved:
            self.exchange.offer(self.tree.upper, view(self.tree.best, np.uint8))

    def _below(self) -> int | None:
        return None if self.tree.upper == WALL else int(self.tree.upper)

    def _new_nodes(self) -> int:
        earlier, self._recorded = self._recorded, int(self.tree.nodes)
        return int(self.tree.nodes) - earlier
