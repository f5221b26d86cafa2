"""What the engines with dynamic weights share. They take rows as they do clauses."""

from typing import Final

from mypy_extensions import i32, i64

from ..arrays import floats, int32s, int64s
from ..formula.store import Store
from ..states.slacks import weighable_state
from .base import RouletteEngine, Settings

UNIT: Final = 64  # the search weight that stands for one mean soft weight, or one rise of a hard one
CEILING: Final = 1 << 30  # past this all weights are scaled down, so that none leaves an i32
ROW_SAMPLE: Final = 200  # of the literals that would help a row


class WeightedEngine(RouletteEngine):
    def __init__(self, store: Store, settings: Settings, tracking: bool) -> None:
        state = weighable_state(store, tracking)
        super().__init__(state, settings)
        self.tracked = state
        self.restarts_itself = True
        self.flipped_at = int64s(store.variables + 1)
        self.candidates = int32s(max(store.widest, ROW_SAMPLE))
        self.sums = floats(len(self.candidates))
        self.overweight = False

    def gather(self, violated: i64) -> i64:
        """List the variables whose flips would help a clause or a row, and return how many there are."""
        state, store = self.state, self.state.store
        if violated < store.clauses:
            first, end = i64(store.starts[violated]), i64(store.starts[violated + 1])
            for position in range(first, end):
                self.candidates[position - first] = store.literals[position] >> 1
            return end - first
        rows, row = store.rows, violated - store.clauses
        first, end = i64(rows.starts[row]), i64(rows.starts[row + 1])
        position, count, seen = first + self.rng.below(end - first), i64(0), i64(0)
        while seen < end - first and count < ROW_SAMPLE:
            literal = i64(rows.literals[position])
            self.candidates[count] = i32(literal >> 1)
            count += i64(state.false[literal])
            position = position + 1 if position + 1 < end else first
            seen += 1
        state.work += seen
        return count

    def raise_weight(self, clause: i64, amount: i64) -> None:
        weight = i64(self.state.weights[clause]) + amount
        self.overweight = self.overweight or weight >= CEILING
        self.tracked.reweigh(clause, min(weight, CEILING))

    def scale_down(self) -> None:
        self.overweight = False
        for clause in range(len(self.state.weights)):
            self.tracked.reweigh(clause, (i64(self.state.weights[clause]) + 15) // 16)
