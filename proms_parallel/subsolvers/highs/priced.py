"""Local search that starts at the LP's point, and steers by reduced costs in place of the soft weights.

Under equalities the two differ by a constant, but only the reduced costs say which choices are really dear.
"""

from __future__ import annotations

import numpy as np
from librt.vecs import vec

from ...core.engines.base import Settings
from ...core.evaluation import selectors_of
from ...exchange.exchange import Exchange
from ...model.arrays import for_core, view
from ...presolve.matrix import model_of
from ..local_search import LocalSearch, Walk

OF_WEIGHT = 0.05  # which every soft clause keeps: `linear`


class Priced(LocalSearch):
    @classmethod
    def promise(cls, exchange: Exchange, settings: Walk) -> float:
        return float(bool(exchange.relaxation and exchange.relaxation.values and exchange.relaxation.bound))

    def _prepare(self, settings: Settings) -> None:
        relaxation, store = self.exchange.relaxation, self.store
        assert relaxation
        selectors = view(selectors_of(store), np.int32)
        rises = -np.sign(selectors) * relaxation.prices[np.abs(selectors) - 1].astype(float) - relaxation.bound
        urges = rises.clip(0) + OF_WEIGHT * view(store.costs, np.int64)[store.hard : store.clauses]
        settings.urges, self._point = vec[float](urges / urges.mean()), model_of(store, relaxation.point)

    def _start_afresh(self) -> None:
        self.engine.resume(for_core(self._point))
