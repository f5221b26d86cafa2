"""Shares effort between a few ways of doing one thing, by what each has gained lately for its effort."""

from __future__ import annotations

import math
from typing import Generic, TypeVar

from ..parameters import tuned

T = TypeVar("T")


class Bandit(Generic[T]):
    def __init__(self, priors: dict[T, float]) -> None:
        self._priors, self._idle = priors, 0.0
        self._clocks = dict.fromkeys(priors, 0.0)  # the arm that is furthest behind goes next
        self._gains, self._efforts = dict(self._clocks), dict(self._clocks)

    def choose(self) -> T:
        return min(self._clocks, key=self._clocks.__getitem__)

    def reward(self, arm: T, effort: float, gain: float) -> None:
        effort += 1e-6
        if gain > 0:
            for other in self._clocks:
                self._gains[other] *= tuned.bandit_memory
                self._efforts[other] *= tuned.bandit_memory
            self._gains[arm] += math.sqrt(gain)
        self._efforts[arm] += effort
        # The added effort keeps one lucky pull from counting as a high rate.
        doubt = sum(self._efforts.values()) / (2 * len(self._efforts))
        rates = {other: gained / (self._efforts[other] + doubt) for other, gained in self._gains.items()}
        self._idle = 0.0 if gain > 0 else self._idle + effort
        payoff = (rates[arm] / (max(rates.values()) or 1.0)) ** 2 * 0.5 ** (self._idle / (2 * tuned.lns_stuck))
        self._clocks[arm] += effort / (tuned.least_share * self._priors[arm] + payoff)
