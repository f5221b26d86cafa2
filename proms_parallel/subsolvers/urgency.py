"""How much time a proof asks for: what no longer lowers the cost, as long as its own bound is near and rises."""

from __future__ import annotations

from typing import NamedTuple

from .exchange import Exchange

BEHIND = 1.5  # times the gap of the best bound, from which it leaves the proof to others


class Urge(NamedTuple):
    """See portfolio/demands.py."""

    most: float = 0.0  # times the share of all the others
    cap: float = float("inf")
    patience: float = 1.0  # seconds without a rise of its bound, which halve that
    least_nearness: float = 0.0  # what a bound counts for at least, as a share of the cost
    while_behind: float = 0.0  # of the demand, which shrinks further with the distance


class Appetite(NamedTuple):
    """Of a subsolver with HiGHS."""

    least: float = 1.0  # of its share, where the LP is weak
    unsolved: float = 1.0  # until that is known
    urge: Urge = Urge()


class Urgency:
    def __init__(self, urge: Urge, exchange: Exchange) -> None:
        self.urge, self.exchange = urge, exchange
        self._cost: int | None = None
        self._bound, self._improved_at, self._idle = 0, 0.0, 0.0

    def demand(self, bound: int, seconds: float, elapsed: float, may_leap: bool = False) -> float:
        """After a turn of so many seconds. One that `may_leap` to the optimum does not wait for the cost to stand."""
        urge, cost = self.urge, self.exchange.cost
        if cost != self._cost:
            self._cost, self._improved_at = cost, elapsed
        self._bound, self._idle = bound, 0.0 if bound > self._bound else self._idle + seconds
        if not cost or not elapsed:
            return 0.0
        stood, nearness = 1.0 if may_leap else 1 - self._improved_at / elapsed, max(bound / cost, urge.least_nearness)
        if cost - bound > (allowed := BEHIND * (cost - self.exchange.lower_bound)):
            nearness *= urge.while_behind * allowed / (cost - bound)
        return min(urge.most * stood**3 * nearness * urge.patience / (urge.patience + self._idle), urge.cap)
