"""Which of a worker's subsolvers gets the next turn.

A search with a seat gets every turn. Elsewhere a search has its share, times the hope that it gives itself. What
others gain never lowers that. The pool gets the rest, and splits it by one bandit on the recent gain for a second,
over all workers.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..core.engines import ENGINES
from .roles import Role

RECENCY = 2  # an event at time t weighs t to this power, so the past fades at the pace of the run
FULL_GAIN = 0.01  # a relative gain beyond this counts no more: at first, anyone can make large ones
TURN_GROWTH = 0.002  # of the run so far, for which a subsolver may keep the worker
LEAST_RIPE = 0.05  # of its share, below which a search that awaits a standstill gets none, as each start costs it
MOST_RIPE = 6.0  # times its share: `deep`
LEAST_FOR_RIVALS = 0.25  # the share that the searches by SAT calls may have together, once such a one is among them
LONG_STANDSTILL = 12.0  # seconds, from which a proof is likelier than a gain, and both shares grow: `deep`
LONGEST_WAIT = 0.5  # seconds of its own, that a subsolver can be ahead of the others by


class Scheduler:
    def __init__(
        self, role: Role, tallies: NDArray[np.void], heard: NDArray[np.void], hope: Callable[[str], float]
    ) -> None:
        """`tallies` is the row that it writes, and `heard` the rows that it goes by. They have its group's columns."""
        self.role, self._tallies, self._heard, self._hope = role, tallies, heard, hope
        self.columns = {one.name: column for column, one in enumerate(role.configurations)}
        self.open = {one.name: one for one in role.own}
        self.shares: dict[str, float] = {}
        self._leads: dict[str, float] = {}  # each one's seconds over its share; the lowest goes next
        self._started: set[str] = set()
        self._present: str | None = None
        self._cost: int | None = None
        self._improved_at = self._next_plan = self._turn_ends = 0.0

    def choose(self, now: float, cost: int | None) -> str | None:
        """None if this worker has nothing to do at present."""
        is_first_solution = self._cost is None and cost is not None
        if cost != self._cost:
            self._cost, self._improved_at = cost, now
        if now >= self._next_plan or is_first_solution:
            self._next_plan = now + min(0.01 + now / 10, 0.1 + 0.002 * self.role.group.size)
            self._plan(now)
        if now >= self._turn_ends or self._present not in self._leads:
            self._present = min(self._leads, key=self._leads.__getitem__, default=None)
            self._turn_ends = now + TURN_GROWTH * now
        if self._present:
            self._started.add(self._present)
        return self._present

    def stood(self, now: float) -> float:
        return (now - self._improved_at) / self.role.group.crowding

    def close(self, name: str) -> None:
        """Never choose it again."""
        del self.open[name]
        self._tallies[self.columns[name]]["claim"] = self._next_plan = 0.0

    def account(self, name: str, now: float, seconds: float, gain: float) -> None:
        """`gain` is by what share a turn lowered the cost."""
        self._leads[name] += seconds / self.shares[name]
        tally, weight = self._tallies[self.columns[name]], now**RECENCY
        tally["seconds"] += seconds
        tally["recent_seconds"] += weight * seconds
        if gain:
            tally["recent_gain"] += weight * math.sqrt(min(gain / FULL_GAIN, 1.0))

    def _plan(self, now: float) -> None:
        weights = {name: weight for name, weight in self._weights(now).items() if weight > 0}
        total, earlier, leads = sum(weights.values()), self.shares, {}
        self.shares = {name: weight / total for name, weight in weights.items()}
        level, first = min(self._leads.values(), default=0.0), max(weights, key=weights.__getitem__, default=None)
        for name, share in self.shares.items():
            # One that is slow to start waits until the others have had as long.
            waits = name not in self._started and (name != first or bool(self._started))
            delay = self.open[name].delay / share if waits else 0.0
            # A lead that was run up at a tiny share must not outlast that share.
            lead = (self._leads[name] - level) * min(earlier[name] / share, 1.0) if name in earlier else delay
            leads[name] = level + min(lead, delay + max(LONGEST_WAIT, 2 * TURN_GROWTH * now) / share)
        self._leads = leads

    def _weights(self, now: float) -> dict[str, float]:
        plan, seat, is_solved = self.role.plan, self.role.seat, self._cost is not None
        ready = {name for name, one in self.open.items() if is_solved or not one.subsolver.needs_solution}
        still = 1 - self._improved_at / now if is_solved and now else 0.0
        stood, size = self.stood(now), 1 / (1 + plan.yielding * still**3)
        factors = {name: 1.0 if name == seat else self._ripeness(name, still, stood) for name in ready}
        hopes = {name: self._hope(name) * factor for name, factor in factors.items()}
        searches = {name: share * hopes[name] for name, share in plan.searches.items() if name in ready}
        searches |= self._among_rivals(searches, stood)
        listed = plan.pool if is_solved or ready.isdisjoint(plan.opening) else plan.opening
        tasks = {name: weight * hopes[name] for name, weight in listed.items() if name in ready}
        # At the start nothing has happened, and the first turn should not wait for the sums.
        claims = self._heard["claim"].max(0).tolist() if now else [0.0] * len(self.columns)
        claimed = {name: claim * factors[name] for name in tasks if (claim := claims[self.columns[name]])}
        claimed = {
            name: claim for name, claim in claimed.items() if not (self.open[name].standstill and name in searches)
        }
        if seat and searches.get(seat):
            can_lend = self.open[seat].engine in (*ENGINES, "linear") and not self.open[seat].standstill
            return {**claimed, seat: size**0.5} if can_lend else searches
        if is_solved and now and len(tasks) > 1:
            tasks = self._by_payoff(tasks, now)
        total = sum(tasks.values()) or 1.0
        weights = {name: size * weight / total for name, weight in tasks.items()} | searches
        return {name: max(weight, claimed.get(name, 0.0)) for name, weight in weights.items()}

    def _among_rivals(self, searches: dict[str, float], stood: float) -> dict[str, float]:
        """The searches that await a standstill take their time from the others that make SAT calls."""
        rivals = {name: share for name, share in searches.items() if self.open[name].engine in ("sat", "linear")}
        if not (late := sum(share for name, share in rivals.items() if self.open[name].standstill)):
            return {}
        total, length = sum(rivals.values()), stood / LONG_STANDSTILL
        least = LEAST_FOR_RIVALS * (1 + length + length**2)
        return {name: share * min(max(total - late, least) / total, 1.0) for name, share in rivals.items()}

    def _by_payoff(self, tasks: dict[str, float], now: float) -> dict[str, float]:
        seconds, gains = (self._heard[field].sum(0).tolist() for field in ("recent_seconds", "recent_gain"))
        doubt = 0.03 * sum(seconds) + 1e-18  # keeps one lucky turn from counting as a high rate
        rates = {name: gains[self.columns[name]] / (seconds[self.columns[name]] + doubt) for name in tasks}
        reward = self.role.plan.greed * (self._improved_at / now) ** RECENCY / (max(rates.values()) or 1.0)
        return {name: weight * (1 + reward * rates[name]) for name, weight in tasks.items()}

    def _ripeness(self, name: str, still: float, stood: float) -> float:
        """The cost has stood for `stood` seconds, the share `still` of the run. That says more with many workers."""
        if not (standstill := self.open[name].standstill):
            return 1.0
        ripeness = min(stood * max(self.role.group.size / 2, 1.0) / standstill, 1.0) ** 2
        ripeness *= still * min(max(stood / LONG_STANDSTILL, 1.0) ** 2, MOST_RIPE)
        return ripeness if ripeness > LEAST_RIPE else 0.0
