"""Annealing on a covering whose hard clauses cost one unit each, since one flip mends each for no more.

On a large regular covering it finds patterns that swaps do not.
"""

from __future__ import annotations

import numpy as np

from ..core.evaluation import satisfied_soft, soft_cost, violated_hard
from ..core.store import Store
from ..model.arrays import Model, for_core, view
from ..model.flat import signed
from ..model.formula import FrozenFormula
from ..presolve.features import Features
from ..presolve.problem import Problem
from .local_search import LocalSearch, Walk


class SoftCover(LocalSearch):
    needs_solution = True

    @classmethod
    def can_run(cls, features: Features, settings: Walk) -> bool:
        return not features.rows

    @staticmethod
    def memory(features: Features) -> int:
        return LocalSearch.memory(features) + 40 * features.literals

    def view(self, problem: Problem) -> Store:
        store = problem.store
        literals, starts = signed(view(store.literals, np.int32)), view(store.starts, np.int32)
        return Problem(FrozenFormula(int(store.variables), literals, starts), False).indexed_store()

    def _offer(self, cost: int, model: Model, found_at: float) -> None:
        store, mended = self.context.problem.store, model.copy()
        if self.exchange.cost is not None and cost >= self.exchange.cost:
            return
        broken = np.flatnonzero(view(satisfied_soft(self.store, for_core(model)), np.uint8)[: store.hard] == 0)
        firsts = view(store.literals, np.int32)[view(store.starts, np.int32)[broken]]
        mended[firsts >> 1] = ~firsts & 1
        if not violated_hard(store, for_core(mended)):
            self.exchange.offer(soft_cost(store, for_core(mended)), mended, found_at)
