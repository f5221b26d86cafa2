"""A feasible solution from which neighbourhoods are cut out, and into which their solutions are merged."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s, uint8s
from ..formula.rows import Rows
from ..formula.store import Store
from ..states.recombine import recombine
from ..states.slacks import weighable_state
from ..states.state import NO_COST
from .choice import Choice
from .frame import Frame


@final
class Surgery:
    def __init__(self, store: Store, model: vec[u8]) -> None:
        self.store = store
        self.state = weighable_state(store, False)
        self.model = uint8s(store.variables + 1)
        self.frames: list[Frame] = []
        self.numbers = int32s(store.variables + 1)  # in the part being cut, or 0
        self.names = int32s(store.variables + 1)
        self.size: i64 = 0
        self.stamps = int32s(store.clauses + store.rows.count)
        self.stamp: i64 = 0
        self.taken = int32s(store.clauses)  # hard clauses from 0, soft ones from store.hard
        self.hard: i64 = 0
        self.soft: i64 = 0
        self.literals: i64 = 0
        self.taken_rows = int32s(store.rows.count)
        self.needs = int64s(store.rows.count)  # what the fixed literals leave of their degrees
        self.row_count: i64 = 0
        self.row_literals: i64 = 0
        self.room: i64 = 0  # occurrences that further variables of the part may have
        self.work: i64 = 0
        self.adopt(model)

    def adopt(self, model: vec[u8]) -> None:
        self.state.load(model, False)
        self._catch_up()

    def blend(self, model: vec[u8], takes_ties: bool = False) -> None:
        """Take another solution, but keep the improvements of this one that do not clash with it.

        Without `takes_ties` it also keeps what is only as good. Over many blends such differences grow together.
        """
        if self.store.rows.count:  # which tie nearly all differences together
            self.state.load(model, False)
        else:
            recombine(self.state, model, takes_ties)
        self._catch_up()

    def _catch_up(self) -> None:
        if self.state.hard:
            raise ValueError("the model violates a hard clause")
        for variable in range(i64(1), len(self.model)):
            if self.model[variable] != self.state.false[2 * variable + 1]:
                self._note_flip(variable)
        self.work += len(self.model)

    def _note_flip(self, variable: i64) -> None:
        self.model[variable] ^= 1
        for frame in self.frames:
            frame.touch(variable)

    def cut(self, frame: Frame, choice: Choice, room: i64 = NO_COST) -> Store:
        """What is left to decide once all else is fixed: the components that hold a chosen variable.

        Once their variables have about `room` occurrences, the rest of them stay as in the model.
        """
        self.room = room
        frame.follow(self.model, choice.variables, choice.count)
        self._collect(frame, choice)
        part = Store()
        part.variables, part.hard, part.clauses = self.size, self.hard, self.hard + self.soft
        part.weighted = True
        part.names = self.names[: self.size + 1]
        part.starts, part.literals, part.costs = int32s(part.clauses + 1), int32s(self.literals), int64s(part.clauses)
        if self.row_count:
            part.rows = self._cut_rows()
        self._fill(part)
        return part

    def _collect(self, frame: Frame, choice: Choice) -> None:
        store = self.store
        self.stamp += 1
        self.size = self.hard = self.soft = self.literals = self.row_count = self.row_literals = 0
        for index in range(choice.count):
            if frame.is_open(i64(choice.variables[index])) and self.room > 0:
                self._number(i64(choice.variables[index]))
        done: i64 = 0
        while done < self.size:
            done += 1
            literal = 2 * i64(self.names[done])
            start, end = i64(store.occurrence_starts[literal]), i64(store.occurrence_starts[literal + 2])
            self.work += 3 * (end - start)
            for slot in range(start, end):
                clause = i64(store.occurrences[slot])
                if i64(self.stamps[clause]) != self.stamp:
                    self.stamps[clause] = i32(self.stamp)
                    if clause < store.hard or store.cost(clause) >= choice.level:
                        self._take(frame, clause)
            if store.rows.count:
                starts = store.rows.occurrence_starts
                for slot in range(i64(starts[literal]), i64(starts[literal + 2])):
                    self._take_row(frame, i64(store.rows.occurrence_rows[slot]))

    def _take_row(self, frame: Frame, row: i64) -> None:
        if i64(self.stamps[self.store.clauses + row]) == self.stamp:
            return
        self.stamps[self.store.clauses + row] = i32(self.stamp)
        rows = self.store.rows
        first, end, need = i64(rows.starts[row]), i64(rows.starts[row + 1]), rows.degrees[row]
        self.work += end - first
        is_full = self.room <= 0
        for position in range(first, end):
            need -= rows.coefficients[position] * i64(self._stays_true(frame, i64(rows.literals[position]), is_full))
        if need > 0:
            for position in range(first, end):
                literal = i64(rows.literals[position])
                if not (self._stays_true(frame, literal, is_full) or self._stays_true(frame, literal ^ 1, is_full)):
                    self._number(literal >> 1)
                    self.row_literals += 1
            self.taken_rows[self.row_count], self.needs[self.row_count] = i32(row), need
            self.row_count += 1

    def _cut_rows(self) -> Rows:
        whole, size = self.store.rows, self.row_literals
        rows = Rows(int32s(self.row_count + 1), int32s(size), int64s(size), self.needs[: self.row_count])
        end: i64 = 0
        for index in range(self.row_count):
            row = i64(self.taken_rows[index])
            for position in range(i64(whole.starts[row]), i64(whole.starts[row + 1])):
                literal = i64(whole.literals[position])
                if self.numbers[literal >> 1]:
                    rows.literals[end] = i32(2 * i64(self.numbers[literal >> 1]) + (literal & 1))
                    rows.coefficients[end] = min(whole.coefficients[position], self.needs[index])
                    end += 1
            rows.starts[index + 1] = i32(end)
        rows.index(self.size)
        self.work += 4 * end
        return rows

    def _number(self, variable: i64) -> None:
        if not self.numbers[variable]:
            self.size += 1
            self.numbers[variable] = i32(self.size)
            self.names[self.size] = i32(variable)
            self.room -= i64(
                self.store.occurrence_starts[2 * variable + 2] - self.store.occurrence_starts[2 * variable]
            )

    def _stays_true(self, frame: Frame, literal: i64, is_full: bool) -> bool:
        if is_full:
            return not (self.state.false[literal] or self.numbers[literal >> 1])
        return frame.true[literal] != 0

    def _take(self, frame: Frame, clause: i64) -> None:
        store = self.store
        first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
        is_full = self.room <= 0
        for position in range(first, end):
            if self._stays_true(frame, i64(store.literals[position]), is_full):
                return
        for position in range(first, end):
            literal = i64(store.literals[position])
            if not self._stays_true(frame, literal ^ 1, is_full):
                self._number(literal >> 1)
                self.literals += 1
        if clause < store.hard:
            self.taken[self.hard] = i32(clause)
            self.hard += 1
        else:
            self.taken[store.hard + self.soft] = i32(clause)
            self.soft += 1

    def _fill(self, part: Store) -> None:
        store = self.store
        end: i64 = 0
        for index in range(part.clauses):
            clause = i64(self.taken[index if index < part.hard else store.hard + index - part.hard])
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                literal = i64(store.literals[position])
                if self.numbers[literal >> 1]:
                    part.literals[end] = i32(2 * i64(self.numbers[literal >> 1]) + (literal & 1))
                    end += 1
            part.starts[index + 1] = i32(end)
            part.widest = max(part.widest, end - i64(part.starts[index]))
            if index >= part.hard:
                part.costs[index] = store.cost(clause)
        for number in range(i64(1), self.size + 1):
            self.numbers[i64(self.names[number])] = 0
        self.work += 2 * end

    def values_in(self, part: Store) -> vec[u8]:
        values = uint8s(part.variables + 1)
        for number in range(i64(1), len(values)):
            values[number] = self.model[i64(part.names[number])]
        return values

    def merge(self, part: Store, values: vec[u8]) -> None:
        """Take a model of the part that was cut last."""
        part.require_model(values)
        for number in range(i64(1), len(values)):
            variable = i64(part.names[number])
            if self.model[variable] != values[number]:
                self.state.flip(variable)
                self._note_flip(variable)
        if self.state.hard:
            raise ValueError("the part's model violates a hard clause")
