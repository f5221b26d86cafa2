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

    def offer(self, cost: int, model: Model) -> bool:
        """Keep a feasible model if it is the best so far, and say whether it is."""
        if self.cost is not None and cost >= self.cost:
            return False
        self.cost, self.model = cost, model
        return True

    @property
    def settled(self) -> bool:
        return self.unsatisfiable or (self.cost is not None and self.cost <= self.lower_bound)
