"""Neighbourhoods that free what a solution has otherwise than the LP (RINS: Danna, Rothberg and Le Pape), or than
another good solution (crossover: Rothberg). What room is left goes to the variables that the LP finds cheap to move.
"""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.lns.choice import Choice
from ...core.lns.frame import Frame
from ...exchange.exchange import Exchange
from ...model.arrays import view
from ...parameters import Tolerance, tuned

AGREEING: Tolerance = 1e-6


class Guided:
    def __init__(self, choice: Choice, exchange: Exchange, seed: int) -> None:
        self.choice, self.exchange, self.rng = choice, exchange, np.random.default_rng(seed)

    @property
    def _values(self) -> NDArray[np.uint8]:
        return view(self.choice.state.false, np.uint8)[1::2][1:]

    def against_lp(self, frame: Frame, size: int) -> None:
        values, relaxation = self._values, self.exchange.relaxation
        if not relaxation or not relaxation.values:
            return self.choice.region(frame, size)
        return self._free(frame, size, np.abs(relaxation.point[: len(values)] - values) > AGREEING)

    def against_elite(self, frame: Frame, size: int) -> None:
        members = self.exchange.elite()
        self._free(frame, size, members[self.rng.integers(len(members))][1][1:] != self._values)

    def _free(self, frame: Frame, size: int, differs: NDArray[np.bool_]) -> None:
        decisions, relaxation = view(frame.decisions, np.int32), self.exchange.relaxation
        keys = self.rng.random(len(decisions))
        if relaxation and relaxation.values:
            prices = np.abs(relaxation.prices[decisions - 1]) - float(relaxation.bound)
            keys *= np.maximum(prices, 0.0) + tuned.lns_step * ((self.exchange.cost or 0) - relaxation.bound) + 1e-6
        keys = np.where(differs[decisions - 1], -self.rng.random(len(keys)), keys)
        self.choice.take(vec[i32](decisions[np.argpartition(keys, min(size, len(keys)) - 1)[:size]]))
