"""probSAT (Balint and Schöning): in a random violated clause, flip v in proportion to f(break(v)).

f is (0.9 + break)^-2.06 for 3-CNF and c^-break otherwise, with the authors' c for widths 4 to 7.
Above the satisfiability threshold less noise does better, so there f is raised to a power.
"""

import math
from typing import Final, final

from mypy_extensions import i64

from ..arrays import floats
from ..formula.store import Store
from ..states.layouts import fastest_state
from .base import RouletteEngine, Settings

TABLE: Final = 512
SENSITIVITY: Final = 0.1  # to heat: near the threshold, a fifth more noise finds no solution at all
BASES: Final = (2.5, 2.5, 2.5, 2.5, 2.85, 3.7, 5.1, 5.4)


@final
class ProbSat(RouletteEngine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)
        width = min(round(float(len(store.literals)) / float(max(store.clauses, 1))), 7)
        power = (1.0 + 4.0 * min(max(settings.overload - 1.0, 0.0), 1.0)) / math.pow(settings.heat, SENSITIVITY)
        self.shift: i64 = 0  # so that the table reaches 32 mean weights or more
        while float(i64(TABLE) << self.shift) < 32.0 * store.mean_weight:
            self.shift += 1
        self.by_break = floats(TABLE)
        for index in range(i64(TABLE)):
            breaks = float(index << self.shift) / store.mean_weight
            logarithm = 2.06 * math.log(0.9 + breaks) if width == 3 else breaks * math.log(BASES[width])
            self.by_break[index] = math.exp(-min(power * logarithm, 600.0))

    def step(self) -> None:
        clause = self.state.pick_violated(self.rng)
        first, end = i64(self.state.store.starts[clause]), i64(self.state.store.starts[clause + 1])
        total = 0.0
        for position in range(first, end):
            breaks = self.state.pressure[i64(self.state.store.literals[position]) ^ 1]
            total += self.by_break[min(breaks >> self.shift, TABLE - 1)]
            self.sums[position - first] = total
        self.state.flip(self.spin(first, end, self.rng.unit() * total))
