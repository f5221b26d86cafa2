"""Who runs what next. Every worker has a scheduler of its own, and they agree by reading the same tallies.

A configuration's weight is its share for the present phase, raised by what it has paid lately and lowered by its
fruitless time. Apart from those with a home, the weights are laid end to end and cut into a stretch for each worker of
the group. So one worker alone takes turns at everything, and of many each keeps to one or two, which stay warm.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..subsolvers.protocol import Configuration
from .lineup import Role

RECENCY = 2  # an event at time t weighs t to this power, so the past fades at the pace of the run
REWARD = 4.0  # on the share of the configuration that pays best; one with a steady share at most doubles
FLOOR = 0.02  # of its share, which a fruitless configuration keeps
SLIVER = 0.04  # of a worker's time, which is not worth a second copy of a subsolver
MOST_AT_HOME = 0.97  # of a worker's time
FULL_GAIN = 0.01  # a relative gain beyond this counts no more: at first, anyone can make large ones


def stretch(configurations: Sequence[Configuration], weights: dict[int, float], role: Role) -> dict[int, float]:
    """One worker's shares, which add up to 1. What has a home takes its part of that worker first."""
    size, loose = role.group.size, dict(weights)
    shares: dict[int, float] = {}
    rooms, total = [1.0] * size, sum(weights.values())
    for choice in weights:
        if (home := configurations[choice].home) is not None and size > 1:
            part = min(loose.pop(choice) * size / total, MOST_AT_HOME * rooms[home % size])
            rooms[home % size] -= part
            shares |= {choice: part} if home % size == role.rank else {}
    scale, start, first = sum(rooms) / (sum(loose.values()) or 1.0), 0.0, sum(rooms[: role.rank])
    for choice, weight in loose.items():
        end = start + weight * scale
        overlap = min(end, first + rooms[role.rank]) - max(start, first)
        if overlap >= min(SLIVER, (end - start) / 2) and overlap > 0:
            shares[choice] = overlap
        start = end
    total = sum(shares.values())
    return {choice: share / total for choice, share in shares.items()}


def first_shares(configurations: Sequence[Configuration], role: Role) -> dict[int, float]:
    """A worker's shares once there is a solution, before anything has paid."""
    weights = {choice: configurations[choice].share for choice in role.choices if configurations[choice].share}
    return stretch(configurations, weights, role)


class Scheduler:
    def __init__(
        self,
        configurations: Sequence[Configuration],
        role: Role,
        own: NDArray[np.void],
        heard: NDArray[np.void],
        promise: Callable[[int], float] = lambda _: 1.0,
    ) -> None:
        """`own` is the row of tallies that it writes, and `heard` the rows that it goes by."""
        self.configurations, self.role = configurations, role
        self.open = list(role.choices)
        self.shares: dict[int, float] = {}
        self._own, self._heard, self._promise = own, heard, promise
        self._clocks: dict[int, float] = {}  # the one that is furthest behind goes next
        self._started: set[int] = set()
        self._gains = [0.0] * len(configurations)
        self._paid_at = [0.0] * len(configurations)  # each one's seconds when it last did some good
        self._last_pay = 0.0
        self._next_plan = 0.0
        self._solved = False

    def choose(self, now: float, solved: bool) -> int | None:
        """The configuration for the next turn, or None if this worker has nothing to do at present."""
        if now >= self._next_plan or solved != self._solved:
            self._solved, self._next_plan = solved, now + min(0.01 + now / 10, 0.1 + 0.002 * self.role.group.size)
            self._plan(now)
        if not self._clocks:
            return None
        choice = min(self._clocks, key=self._clocks.__getitem__)
        self._started.add(choice)
        return choice

    def close(self, choice: int) -> None:
        """Never choose it again."""
        self.open.remove(choice)
        self._own[choice]["closed"] = 1
        self._next_plan = 0.0

    def account(self, choice: int, now: float, seconds: float, gain: float) -> None:
        """`gain` is the relative improvement that a turn made."""
        self._clocks[choice] += seconds / self.shares[choice]
        tally, weight = self._own[choice], now**RECENCY
        tally["seconds"] += seconds
        tally["recent_seconds"] += weight * seconds
        if gain:
            tally["recent_gain"] += weight * math.sqrt(min(gain / FULL_GAIN, 1.0))

    def _plan(self, now: float) -> None:
        weights = {choice: weight for choice, weight in self._weights(now).items() if weight > 0}
        earlier, self.shares = self.shares, stretch(self.configurations, weights, self.role)
        present = min(self._clocks.values(), default=0.0)
        lead = max(self.shares, key=self.shares.__getitem__, default=None)
        clocks = {}
        for choice, share in self.shares.items():
            waits = choice not in self._started and (choice != lead or bool(self._started))
            delay = self.configurations[choice].delay / share if waits else 0.0
            # A debt that was run up at a tiny share must not outlast that share.
            debt = (self._clocks[choice] - present) * min(earlier[choice] / share, 1.0) if choice in earlier else delay
            clocks[choice] = present + min(debt, delay + 0.5 / share)
        self._clocks = clocks

    def _weights(self, now: float) -> dict[int, float]:
        # At the start nothing has happened, and the first turn should not wait for the sums.
        if not now or not all(self.configurations[choice].elastic for choice in self.role.choices):
            return {choice: self._share(choice) for choice in self.open}
        seconds, recent, gains = (
            self._heard[name].sum(0).tolist() for name in ("seconds", "recent_seconds", "recent_gain")
        )
        for choice, gain in enumerate(gains):
            if gain != self._gains[choice]:
                self._gains[choice], self._paid_at[choice], self._last_pay = gain, seconds[choice], now
        # The added time keeps one lucky turn from counting as a high rate.
        rates = [gain / (spent + 0.03 * sum(recent) + 1e-18) for gain, spent in zip(gains, recent, strict=True)]
        scale = (self._last_pay / now) ** RECENCY / (max(rates) or 1.0)
        weights, closed = {}, self._heard["closed"].max(0).tolist()
        for choice in self.open:
            if closed[choice] and self.configurations[choice].home is not None:
                continue
            patience, payoff = self.configurations[choice].patience, rates[choice] * scale
            if patience is None:
                factor = 1.0 + payoff
            else:
                factor = max(patience / (patience + seconds[choice] - self._paid_at[choice]), FLOOR) + REWARD * payoff
            weights[choice] = self._share(choice) * factor
        total, demands = sum(weights.values()), self._heard["demand"].max(0).tolist()
        return {
            choice: weight and max(weight, demands[choice] * (total - weight)) for choice, weight in weights.items()
        }

    def _share(self, choice: int) -> float:
        configuration = self.configurations[choice]
        return (configuration.share if self._solved else configuration.opening_share) * self._promise(choice)
