"""Which problem a worker takes, and which of its subsolvers gets the next turn. There are three rules.

1. Problems get time by their gaps.
2. The improvers split a weight of 1 by their weights in the line-up, and by their recent gains for a second.
3. A prover has its weight in the line-up times the nearness of its proof, and more as the cost stands.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..exchange.exchange import Exchange
from ..parameters import tuned
from ..prices import STARTING_BYTE
from ..subsolvers.protocol import Outcome
from .catalogue import COLUMNS
from .roles import Role


def choose_problem(gaps: Mapping[int, float], seconds: Sequence[float], own: Collection[int], others: list[int]) -> int:
    """Rule 1. `gaps` are those of the open problems, and `others` the problems at which the other workers are.

    A worker keeps to its `own` problems and the new ones, as a search that another has begun would start afresh.
    """
    if free := [one for one in gaps if one not in others]:
        return min(free, key=lambda one: (one not in own and seconds[one] > 0, seconds[one] / gaps[one], -gaps[one]))
    return max(gaps, key=lambda one: (one in own, gaps[one] / (others.count(one) + 1)))


class Scheduler:
    """For one worker on one problem. Its times are those of that worker's clock."""

    def __init__(self, role: Role, exchange: Exchange, outcomes: Mapping[str, Outcome]) -> None:
        """`outcomes` holds the latest of each subsolver."""
        self.role, self._exchange, self._outcomes = role, exchange, outcomes
        self._tallies, self._heard = exchange.board.tallies[exchange.slot], exchange.board.tallies[exchange.heard]
        self.closed: set[str] = set()
        self.shares: dict[str, float] = {}
        self._due: dict[str, float] = {}  # each one's seconds over its share; the lowest goes next
        self._cost: int | None = None
        self._improved_at = self._next_plan = 0.0

    def choose(self, now: float) -> str | None:
        """None if this worker has nothing to do at present."""
        if self._exchange.cost != self._cost:
            self._next_plan *= self._cost is not None
            self._cost, self._improved_at = self._exchange.cost, now
        if now >= self._next_plan:
            self._next_plan = now + min(now * tuned.plan_seconds, tuned.plan_seconds)
            self._plan(self._weights(now, waits=True) or self._weights(now, waits=False))
        return min(self._due, key=self._due.__getitem__, default=None)

    def replan(self) -> None:
        self._next_plan = 0.0

    def account(self, name: str, now: float, seconds: float, gain: float) -> None:
        """`gain` is by what share a turn lowered the cost. Later turns weigh more, so the past fades with the run."""
        self._due[name] += seconds / self.shares[name]
        tally = self._tallies[COLUMNS[name]]
        tally["seconds"] += seconds
        tally["recent_seconds"] += now**2 * seconds
        tally["recent_gain"] += now**2 * math.sqrt(min(gain / tuned.full_gain, 1))

    def _plan(self, weights: dict[str, float]) -> None:
        total, earlier, level = sum(weights.values()), self.shares, min(self._due.values(), default=0.0)
        self.shares, due = {name: weight / total for name, weight in weights.items()}, self._due
        self._due = {}
        for name, share in self.shares.items():
            # One that is slow to start waits until the others have had as long, in proportion.
            start = 0.0 if name in self._outcomes else STARTING_BYTE * self.role.needs[name]
            self._due[name] = min((due[name] - level) * earlier[name], 0.5 + start) if name in due else start
            self._due[name] /= share

    def _weights(self, now: float, waits: bool) -> dict[str, float]:
        plan, known = self.role.plan, self.role.configurations
        ready = {name for name in known.keys() - self.closed if known[name].subsolver.can_help(self._exchange)}
        nearness = {name: self._nearness(name, now, waits) for name in ready}
        still = 1 - self._improved_at / now if now and self._cost is not None else 0.0
        weights = self._improvers(
            {name: plan.improvers[name] * nearness[name] for name in plan.improvers if name in ready}, still
        )
        for name in (name for name in plan.provers if name in ready):
            outcome, bonus = self._outcomes.get(name), tuned.standstill_bonus * still**2 * min(nearness[name], 1)
            if outcome and outcome.bound is not None and self._cost is not None:
                bonus /= max((self._cost - outcome.bound) / (tuned.near_gap * self.role.mean_weight), 1)
            weights[name] = weights.get(name, 0.0) + plan.provers[name] * nearness[name] * (1 + bonus)
        return {name: weight for name, weight in weights.items() if weight > 0}

    def _improvers(self, weights: dict[str, float], still: float) -> dict[str, float]:
        """Rule 2, by the gains on all workers. The doubt keeps one lucky turn from counting as a high rate."""
        if len(weights) > 1 and self._cost is not None:
            seconds, gains = (self._heard[field].sum(0).tolist() for field in ("recent_seconds", "recent_gain"))
            doubt = sum(seconds) / len(seconds) + 1e-18
            rates = {name: gains[COLUMNS[name]] / (seconds[COLUMNS[name]] + doubt) for name in weights}
            bonus = tuned.bonus * (1 - still) ** 2 / (max(rates.values()) or 1)
            weights = {name: weight * (1 + bonus * rates[name]) for name, weight in weights.items()}
        total = sum(weights.values()) or 1
        return {name: weight / total for name, weight in weights.items()}

    def _nearness(self, name: str, now: float, waits: bool) -> float:
        """Rule 3: by its bound, by its estimate of the work left, and for some by how long the cost has stood."""
        exchange, configuration, outcome = self._exchange, self.role.configurations[name], self._outcomes.get(name)
        outlook = self._outlook(self._heard["outlook"][:, COLUMNS[name]]) if configuration.is_shared else None
        if name in self.role.plan.joined and (outlook or 0) < 1:
            return 0.0
        nearness, bound = 1.0, configuration.subsolver.known_bound(exchange)
        bound = bound if outcome is None or outcome.bound is None else outcome.bound
        if bound is not None and self._cost is not None and bound < self._cost:
            nearness = ((bound + self.role.mean_weight) / (self._cost + self.role.mean_weight)) ** tuned.nearness_power
            nearness *= min((self._cost - exchange.lower_bound) / (self._cost - bound), 1)
            first_try = tuned.first_try / (self._tallies[COLUMNS[name]]["seconds"] + tuned.first_try or 1)
            if not configuration.is_shared and (outcome is None or outcome.bound is not None):
                nearness = max(nearness, first_try)
        if outlook is not None:
            nearness *= tuned.bonus if outlook >= 1 else math.sqrt(outlook)
        nearness = max(nearness, tuned.least_share)
        if waits and configuration.patience and exchange.confirmations < tuned.agreeing_restarts:
            stood = (now - self._improved_at) / self.role.group.crowding * max(self.role.group.size / 2, 1)
            ripeness = min(stood / configuration.patience, 1) ** 2
            nearness *= ripeness if ripeness > tuned.least_share else 0
        return nearness

    @staticmethod
    def _outlook(posted: NDArray[np.float64]) -> float | None:
        """The time left over the time that a proof needs, by the most hopeful worker that has an estimate."""
        return float(posted.max()) or None
