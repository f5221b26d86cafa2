"""Neighbourhoods by the graph of the decisions: free those that a wanted literal is denied by.

That is explanation-based LNS (Prud'homme, Lorca and Jussien). It sees through any encoding that propagates.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s
from .choice import Choice
from .frame import PINNED, Frame

MOST_STARTS: Final = 8
ROW_SAMPLE: Final = 8


@final
class Blame:
    def __init__(self, choice: Choice, model: vec[u8]) -> None:
        """It follows the changes of that model."""
        self.choice, self.model, self.store, self.rng = choice, model, choice.store, choice.rng
        self.wishes = int32s(2 * choice.store.variables + 2)  # false literals that a repair might need
        self.waiting: i64 = 0
        self.wished = int32s(choice.store.variables + 1)
        self.visited = int32s(choice.store.variables + 1)
        self.stack = int32s(choice.store.variables + 1)

    def explained(self, frame: Frame, size: i64) -> None:
        choice, store, starts = self.choice, self.store, i64(0)
        choice.begin()
        self.waiting = 0
        while choice.count < size and (self.waiting or starts < MOST_STARTS):
            if not self.waiting:
                starts += 1
                self._wish_any(choice.violated())
            frame.follow(self.model, choice.variables, choice.count)
            choice.work += choice.count
            goal = min(size, choice.count + choice.count // 4 + 1)
            while self.waiting and choice.count < goal:
                place = self.rng.below(self.waiting)
                wish, count = i64(self.wishes[place]), choice.count
                self.waiting -= 1
                self.wishes[place] = self.wishes[self.waiting]
                if frame.true[wish ^ 1]:
                    self._free_causes(frame, wish >> 1, min(size, count + size // 4 + 1))
                if choice.count > count:  # it may have further causes
                    self.wishes[self.waiting] = i32(wish)
                    self.waiting += 1
                    continue
                if frame.has_pin[wish >> 1] and choice.meet(wish >> 1):
                    choice.add(wish >> 1)
                first, end = i64(store.occurrence_starts[wish ^ 1]), i64(store.occurrence_starts[(wish ^ 1) + 1])
                choice.work += end - first
                for slot in range(first, end):
                    if choice.state.cells[i64(store.occurrences[slot])] >> 32 == 1:
                        self._wish_any(i64(store.occurrences[slot]))

    def _wish_any(self, clause: i64) -> None:
        for position in range(i64(self.store.starts[clause]), i64(self.store.starts[clause + 1])):
            self._wish(i64(self.store.literals[position]))

    def _wish(self, literal: i64) -> None:
        if self.choice.state.false[literal] and i64(self.wished[literal >> 1]) != self.choice.stamp:
            self.wished[literal >> 1], self.wishes[self.waiting] = i32(self.choice.stamp), i32(literal)
            self.waiting += 1

    def _free_causes(self, frame: Frame, first: i64, size: i64) -> None:
        """The pinned decisions on which a variable's value rests."""
        choice, store, rows, height = self.choice, self.store, self.store.rows, i64(1)
        self.stack[0] = i32(first)
        while height and choice.count < size:
            place = height - 1 - self.rng.below(min(height, 2))
            variable = i64(self.stack[place])
            height -= 1
            self.stack[place] = self.stack[height]
            reason = i64(frame.reasons[variable])
            choice.work += 4
            if reason == PINNED:
                if choice.meet(variable):
                    choice.add(variable)
                    self._wish(2 * variable + i64(self.model[variable]))
            elif reason < store.clauses:
                for position in range(i64(store.starts[reason]), i64(store.starts[reason + 1])):
                    height = self._visit(frame, i64(store.literals[position]), height)
            else:
                start, end = i64(rows.starts[reason - store.clauses]), i64(rows.starts[reason - store.clauses + 1])
                offset, limit = self.rng.below(end - start), height + ROW_SAMPLE
                choice.work += end - start
                for step in range(end - start):
                    if height < limit:
                        height = self._visit(frame, i64(rows.literals[start + (offset + step) % (end - start)]), height)

    def _visit(self, frame: Frame, literal: i64, height: i64) -> i64:
        if not frame.true[literal ^ 1] or i64(self.visited[literal >> 1]) == self.choice.stamp:
            return height
        self.visited[literal >> 1], self.stack[height] = i32(self.choice.stamp), i32(literal >> 1)
        return height + 1
