"""Where the findings on a part of a problem go, in place of the exchange."""

from __future__ import annotations

import math

from ..model.arrays import Model


class LocalGoal:
    def __init__(self, cost: int | None, model: Model, budget: float = math.inf) -> None:
        """Only a solution below the cost is taken. `budget` is the effort that the part may have."""
        self.cost, self.model, self.budget = cost, model, budget
        self.bound, self.is_refuted = 0, False
        self.fixed: list[int] = []  # the core's literals that any solution worth having has

    @property
    def settled(self) -> bool:
        return self.is_refuted or (self.cost is not None and self.cost <= self.bound)

    def offer(self, cost: int, model: Model) -> None:
        if self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)

    def refute(self) -> None:
        self.is_refuted = True
