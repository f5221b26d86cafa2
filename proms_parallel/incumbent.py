"""What one worker knows, for its engines to share. Costs and models are the clause store's."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Model = NDArray[np.uint8]


class Incumbent:
    def __init__(self) -> None:
        self.cost: int | None = None
        self.model: Model = np.empty(0, np.uint8)
        self.lower_bound = 0
        self.unsatisfiable = False

    def offer(self, cost: int, model: Model) -> None:
        """Keep a feasible model if it is the best so far: a copy, as an engine goes on changing its own."""
        if self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model.copy()

    @property
    def settled(self) -> bool:
        return self.unsatisfiable or (self.cost is not None and self.cost <= self.lower_bound)
