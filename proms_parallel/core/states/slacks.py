"""The layout for formulas with rows, where make and break are measured in slack.

A row that misses its degree by d counts as a part of a violated clause for missing at all, and beyond that in
proportion to d over its mean coefficient (after NuPBO: Chu, Cai, Luo, Lei and Peng).
"""

from typing import Final, final

from mypy_extensions import i32, i64

from ..arrays import floats, int32s
from ..formula.store import Store
from .layouts import GeneralState

FOR_MISSING: Final = 0.1


@final
class RowState(GeneralState):
    def __init__(self, store: Store, tracking: bool) -> None:
        super().__init__(store, True, tracking)
        rows = self.rows = store.rows
        self.scales = floats(rows.count)
        for row in range(rows.count):
            total = float(rows.surpluses[row] + rows.degrees[row])
            self.scales[row] = (1.0 - FOR_MISSING) * float(rows.starts[row + 1] - rows.starts[row]) / total

    def _penalty(self, row: i64, weight: i64, slack: i64) -> i64:
        """Whole, so that what an update adds, a later one takes away exactly."""
        return i64(float(weight) * (FOR_MISSING - self.scales[row] * float(slack))) if slack < 0 else i64(0)

    def update(self, rising: i64) -> None:
        super().update(rising)
        self._shift(rising, 1)
        self._shift(rising ^ 1, -1)

    def _shift(self, literal: i64, sign: i64) -> None:
        rows, own = self.rows, self.pressure[literal]
        first, end = i64(rows.occurrence_starts[literal]), i64(rows.occurrence_starts[literal + 1])
        self.work += end - first
        for slot in range(first, end):
            row = i64(rows.occurrence_rows[slot])
            before = self.slacks[row]
            after = before + sign * rows.occurrence_coefficients[slot]
            self.slacks[row] = after
            if min(before, after) < rows.heaviest[row]:
                if (before < 0) != (after < 0):
                    self._relist_row(row, after < 0)
                weight = self.weight(self.store.clauses + row)
                self._press_row(row, weight, before, weight, after)
        self.pressure[literal] = own  # what its flip made, a flip back would break

    def _press_row(self, row: i64, old_weight: i64, old_slack: i64, weight: i64, slack: i64) -> None:
        """Replace what a row adds to its literals' pressures."""
        rows, false, pressure = self.rows, self.false, self.pressure
        first, end, lowest = i64(rows.starts[row]), i64(rows.starts[row + 1]), min(old_slack, slack)
        rise = self._penalty(row, weight, slack) - self._penalty(row, old_weight, old_slack)
        position = first
        while position < end and rows.coefficients[position] > lowest:
            step = rows.coefficients[position]
            breaks = self._penalty(row, weight, slack - step) - self._penalty(row, old_weight, old_slack - step) - rise
            makes = rise - self._penalty(row, weight, slack + step) + self._penalty(row, old_weight, old_slack + step)
            while position < end and rows.coefficients[position] == step:
                literal = i64(rows.literals[position])
                if change := makes if false[literal] else breaks:
                    pressure[literal] += change
                    self.touch(literal)
                position += 1
            self.work += 4
        self.work += position - first

    def _relist_row(self, row: i64, is_violated: bool) -> None:
        number = self.store.clauses + row
        if is_violated:
            self.violated[self.hard], self.places[number] = i32(number), i32(self.hard)
            self.hard += 1
        else:
            self.hard -= 1
            moved = self.violated[self.hard]
            self.violated[i64(self.places[number])] = moved
            self.places[i64(moved)] = self.places[number]

    def reweigh(self, clause: i64, weight: i64) -> None:
        row = clause - self.store.clauses
        if row < 0:
            super().reweigh(clause, weight)
        else:
            self._press_row(row, i64(self.weights[clause]), self.slacks[row], weight, self.slacks[row])
            self.weights[clause] = i32(weight)

    def recount(self) -> None:
        super().recount()
        rows = self.rows
        for row in range(rows.count):
            slack = rows.surpluses[row]
            for position in range(i64(rows.starts[row]), i64(rows.starts[row + 1])):
                slack -= rows.coefficients[position] * i64(self.false[i64(rows.literals[position])])
            self.slacks[row] = slack
            if slack < 0:
                self._relist_row(row, True)
            self._press_row(row, 0, slack, self.weight(self.store.clauses + row), slack)
        self.work += len(rows.literals)


def weighable_state(store: Store, tracking: bool) -> GeneralState:
    """With search weights of its own for the clauses and the rows, which start at 0."""
    state = RowState(store, tracking) if store.rows.count else GeneralState(store, True, tracking)
    state.weights = int32s(store.clauses + store.rows.count)
    return state
