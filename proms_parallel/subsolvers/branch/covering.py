"""The tree for a dense covering as a subsolver. Each first pick is a cube, which any worker may take."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.branch.covers import MOST_CLAUSES, MOST_PICKS, CoverTree
from ...exchange.exchange import Exchange
from ...model.arrays import view
from ...parameters import Limit, tuned
from ...presolve.features import Features
from ...prices import TABLE_ENTRY
from ..protocol import LONGEST_PROOF, SLICE, Context, Outcome, ProofEstimate, Steps, Stepwise, Turn
from .leasing import CubeLessee

TREE: Limit = -2  # its number among the ledgers
MOST_ENTRIES: Limit = 20_000_000  # of its matrix


class DenseCovering(Stepwise[None]):
    unit = "nodes"

    @classmethod
    def can_run(cls, features: Features, settings: None) -> bool:
        entries = features.variables * features.hard
        fits = not features.rows and features.hard <= MOST_CLAUSES and entries <= MOST_ENTRIES
        return fits and features.covering_share == 1 and features.literals > tuned.dense_covering * entries

    @classmethod
    def can_help(cls, exchange: Exchange) -> bool:
        return exchange.cost is not None and exchange.cost <= MOST_PICKS

    @staticmethod
    def memory(features: Features) -> int:
        return (4 * features.variables + 100) * features.hard

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._lessee, self._tree = CubeLessee(context, TREE), CoverTree(self.store)
        self._left = 0.0  # the estimated effort for all open cubes

    def advance(self, turn: Turn) -> Outcome:
        outcome, seconds = super().advance(turn), self._left / self.context.group.cores
        is_in_reach = seconds < min(turn.seconds_left, LONGEST_PROOF) and not self.clock.is_counted
        done = self.meter.effort / (self.meter.effort + seconds or 1)
        return outcome._replace(proof=ProofEstimate(done, seconds, is_in_reach, True)) if self._left else outcome

    def search(self) -> Steps[None]:
        lessee, tree, exchange = self._lessee, self._tree, self.exchange
        units = view(self.store.literals, np.int32)[self.store.starts[self.store.hard] :]
        if np.isin(units ^ 1, units).any():  # the tree takes one price for each variable
            return
        for cube in lessee.cubes() if exchange.cost is not None else ():
            if cube is None:
                yield
                continue
            assert exchange.cost is not None
            tree.enter(vec[i32](cube), exchange.cost)
            if not tree.floor and (variable := tree.next_variable()):
                lessee.split(0, None, cube := (*cube, int(tree.paid[variable])))
                tree.enter(vec[i32](cube), exchange.cost)
            yield from self._search_cube(max(int(view(tree.widths, np.int32).min()), 1))
            lessee.close(0, exchange.cost, cube)

    def _search_cube(self, cubes_left: int) -> Steps[None]:
        tree, began = self._tree, self.meter.effort
        while not tree.is_closed:
            work, nodes = int(tree.work), int(tree.nodes)
            if tree.run(SLICE):
                self.exchange.offer(int(tree.costs[tree.level]), view(tree.model(), np.uint8))
            tree.below = min(self.exchange.cost or 0, tree.below)
            self.meter.count(TABLE_ENTRY * (int(tree.work) - work), int(tree.nodes) - nodes)
            # Each cube has fewer literals to choose from than the last.
            self._left = (self.meter.effort - began) / tree.share_done() * cubes_left / tuned.covering_taper
            yield
