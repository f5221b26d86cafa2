"""ProMS, as published (Liu and de Melo, "Should Algorithms for Random SAT and Max-SAT be Different?").

In a random violated clause, give each variable the score f(v) = make(v)^zeta * (1 + break(v))^eta.
If their sum tau exceeds delta, flip v with probability f(v) / tau; otherwise flip one uniformly.
Make and break are measured in mean soft weights, so equal weights give the paper's algorithm.
"""

import math
from typing import Final, final

from mypy_extensions import i64

from ..arrays import floats
from ..formula.store import Store
from ..states.layouts import fastest_state
from .base import RouletteEngine, Settings

TABLE: Final = 512
MAX_LOG: Final = 330.0  # a sum of products of two table entries still fits a float


@final
class Proms(RouletteEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)
        self.zeta = settings.zeta
        self.eta = settings.eta
        self.delta = settings.delta
        self.unit = store.mean_weight
        self.by_make = floats(TABLE)  # 0 where a float is too small for the value
        self.by_break = floats(TABLE)
        for score in range(i64(1), TABLE):
            self.by_make[score] = _power(float(score) / self.unit, self.zeta)
        for score in range(i64(TABLE)):
            self.by_break[score] = _power(1.0 + float(score) / self.unit, self.eta)

    def step(self) -> None:
        self.state.flip(self.pick(self.state.pick_violated(self.rng)))

    def pick(self, clause: i64) -> i64:
        first, end = i64(self.state.store.starts[clause]), i64(self.state.store.starts[clause + 1])
        tau = 0.0
        for position in range(first, end):
            literal = i64(self.state.store.literals[position])
            make, breaks = self.state.pressure[literal], self.state.pressure[literal ^ 1]
            score = self.by_make[make] * self.by_break[breaks] if make | breaks < TABLE else 0.0
            if score == 0.0:
                return self._pick_by_logarithms(clause, first, end)
            tau += score
            self.sums[position - first] = tau
        if tau > self.delta:
            return self.spin(first, end, self.rng.unit() * tau)
        return self.random_member(clause)

    def _pick_by_logarithms(self, clause: i64, first: i64, end: i64) -> i64:
        """The same rule, with scores relative to the highest, for those beyond the tables."""
        highest = -math.inf
        for position in range(first, end):
            variable = self.member(position)
            by_make = self.zeta * math.log(float(self.state.make(variable)) / self.unit)
            by_break = self.eta * math.log(1.0 + float(self.state.breaks(variable)) / self.unit)
            self.sums[position - first] = by_make + by_break
            highest = max(highest, by_make + by_break)
        tau = 0.0
        for index in range(end - first):
            tau += math.exp(self.sums[index] - highest)
            self.sums[index] = tau
        if self.delta <= 0.0 or highest + math.log(tau) > math.log(self.delta):
            return self.spin(first, end, self.rng.unit() * tau)
        return self.random_member(clause)


def _power(base: float, exponent: float) -> float:
    return math.pow(base, exponent) if abs(exponent * math.log(base)) < MAX_LOG else 0.0
