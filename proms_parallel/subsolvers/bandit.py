"""Shares effort between a few ways of doing one thing, by what each has gained lately for its effort."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

T = TypeVar("T")
MEMORY = 0.93  # what is left of the past after each gain
FLOOR = 0.12  # of the best arm's share, which every arm gets


class Bandit(Generic[T]):
    def __init__(self, arms: Sequence[T]) -> None:
        self._clocks = dict.fromkeys(arms, 0.0)  # the arm that is furthest behind goes next
        self._gains, self._efforts = dict(self._clocks), dict(self._clocks)

    def choose(self) -> T:
        return min(self._clocks, key=self._clocks.__getitem__)

    def reward(self, arm: T, effort: float, gain: float) -> None:
        effort += 1e-6
        if gain > 0:
            for other in self._clocks:
                self._gains[other] *= MEMORY
                self._efforts[other] *= MEMORY
            self._gains[arm] += math.sqrt(gain)
        self._efforts[arm] += effort
        # The added effort keeps one lucky pull from counting as a high rate.
        doubt = 0.3 * sum(self._efforts.values()) / len(self._efforts)
        rates = {other: gained / (self._efforts[other] + doubt) for other, gained in self._gains.items()}
        self._clocks[arm] += effort / (FLOOR + rates[arm] / (max(rates.values()) or 1.0))
