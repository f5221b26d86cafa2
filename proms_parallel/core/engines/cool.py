"""proms-cool: ProMS that cools and may stay put.

In a random violated clause, give each variable the score f(v) = exp((make - break) / T) / make, and
flip v with probability f(v) / (tau + delta). With the remaining delta / (tau + delta), flip nothing.
Dividing by make evens out that a variable in many violated clauses is met more often.
"""

from typing import Final, final

from mypy_extensions import i64

from ..formula.store import Store
from ..states.layouts import fastest_state
from .base import Settings
from .cooling import CoolingEngine

DELTA: Final = 0.15


@final
class PromsCool(CoolingEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)

    def acceptance(self, sparse: bool, small: bool) -> tuple[float, float]:
        # With few violated clauses most variables are out of reach, and it takes heat to get at them.
        return (0.2, 0.03 if small else 0.01) if sparse else (0.06, 0.001)

    def step(self) -> None:
        if self.steps >= self.next_tuning:
            self.tune()
            if self.state.done():
                return
        clause = self.state.pick_violated(self.rng)
        first, end = i64(self.state.store.starts[clause]), i64(self.state.store.starts[clause + 1])
        weight = float(self.state.weight(clause))
        tau = 0.0
        for position in range(first, end):
            literal = i64(self.state.store.literals[position])
            make = self.state.pressure[literal]
            tau += self.odds(self.state.pressure[literal ^ 1] - make) * weight / float(make)
            self.sums[position - first] = tau
        self.state.work += 3 * (end - first)
        point = self.rng.unit() * (tau + DELTA)
        if point < tau:
            self.state.flip(self.spin(first, end, point))
