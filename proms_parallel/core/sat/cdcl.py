"""A CDCL solver after MiniSat and Glucose, made for very many short calls on formulas that live a few milliseconds.

It loads a clause store directly, and keeps the assumptions that one call shares with the last. Towards its callers
literals are signed, as in DIMACS.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import grown_int32s, grown_uint8s, int32s, int64s, uint8s
from ..formula.rows import Rows
from ..formula.store import Store
from ..rng import Random
from ..states.state import NO_COST
from .learning import OUTBOX, Learner
from .short import WIDEST_SHORT
from .trail import HEADER, NO_REASON, USED

UNDECIDED: Final = 0
SATISFIABLE: Final = 10
UNSATISFIABLE: Final = 20
MAX_VARIABLE: Final = (1 << 29) - 1
SHORTEST_RUN: Final = 25  # conflicts between restarts
FIRST_FORGETTING: Final = 2000


def _signed(literal: i64) -> i64:
    return -(literal >> 1) if literal & 1 else literal >> 1


@final
class Cdcl(Learner):
    def __init__(self) -> None:
        super().__init__()
        self.consistent = True
        self.guide = uint8s(1)  # 1 + the value that a decision always takes, or 0 for its last value
        self.assumptions = int32s(16)
        self.assumption_count: i64 = 0
        self.next_assumption = int32s(1)  # for each level, the first that it has not dealt with
        self.failed: i64 = 0  # the assumption that turned out false
        self.failed_at: i64 = 0
        self.recent_glue = 0.0
        self.usual_glue = 0.0
        self.restarted_at: i64 = 0
        self.patience: i64 = FIRST_FORGETTING
        self.target_period: i64 = 0  # if set, decisions follow the longest consistent trail of so many conflicts
        self.target_size: i64 = 0
        self.calm: i64 = 0  # decisions since the last conflict or the last new assumptions
        self.most_calm: i64 = NO_COST  # beyond which a call returns undecided
        self.only_assumes = False  # if set, a call ends once its assumptions are propagated

    def reserve(self, variables: i64) -> None:
        super().reserve(variables)
        if len(self.guide) < len(self.levels):
            self.guide = grown_uint8s(self.guide, len(self.levels))
            self.next_assumption = grown_int32s(self.next_assumption, len(self.levels))

    def _literal(self, signed: i64) -> i64:
        variable = abs(signed)
        if not 0 < variable <= MAX_VARIABLE:
            raise ValueError("that is no literal")
        if variable > self.variables:
            self.reserve(variable)
        return 2 * variable + i64(signed < 0)

    def load(self, store: Store, selectors: vec[i32], first: i64, end: i64) -> None:
        """Add a range of clauses, in order from 0, and with the first of them the rows. This comes before any call."""
        if not 0 <= first <= end <= store.clauses or len(selectors) != store.clauses - store.hard:
            raise ValueError("the store has no such clauses")
        self.backtrack(0)
        if first == 0:
            self.reserve(store.variables + store.clauses - store.hard)
            self.variables = store.variables
            self.make_room(len(store.literals) + HEADER * store.clauses, 8 * store.clauses + 8 * store.variables)
            self.set_rows(store.rows)
            self.short_starts, self.short_others = store.short_starts, store.short_others
        shared = store.hard if len(store.short_starts) else i64(0)
        for clause in range(first, end):
            start, stop = i64(store.starts[clause]), i64(store.starts[clause + 1])
            if clause < shared and 2 <= stop - start <= WIDEST_SHORT:
                continue
            self.width = 0
            if clause >= store.hard:
                if stop - start == 1:
                    continue
                self._append(self._literal(-i64(selectors[clause - store.hard])))
            for position in range(start, stop):
                self._append(i64(store.literals[position]))
            self._close_clause()
            self.work += 12

    def set_rows(self, rows: Rows) -> None:
        """Clean rows with their index, which imply any that it had. They are read where they are."""
        if len(rows.surpluses) != rows.count:
            raise ValueError("rows need their index")
        self.backtrack(0)
        self.reserve(rows.variables)
        self.rows, self.slacks, self.row_head = rows, rows.surpluses[:], 0
        for row in range(rows.count):
            self.consistent = self.consistent and rows.surpluses[row] >= 0
            position = i64(rows.starts[row])
            while position < i64(rows.starts[row + 1]) and rows.coefficients[position] > rows.surpluses[row]:
                self.width = 0
                self._append(i64(rows.literals[position]))
                self._close_clause()
                position += 1
        self.work += 2 * rows.count

    def add_clauses(self, flat: vec[i32], glue: i64 = 0) -> None:
        """Each ends with 0. With a glue they count as learned, and may be forgotten.

        The trail stays as far as the clauses allow, except in a proof, whose hints are those of level 0.
        """
        if self.tracer is not None:
            self.backtrack(0)
        self.width = 0
        start: i64 = 0
        count: i64 = 0
        for index in range(len(flat)):
            if flat[index]:
                self._append(self._literal(i64(flat[index])))
                continue
            if self.tracer is not None and self.width >= 0:
                self.tracer.admit(self, count, flat[start:index], self.learned, self.width)
            self._close_clause(glue)
            self.width, start, count = 0, index + 1, count + 1
        self.work += 4 * len(flat)

    def take_outbox(self) -> vec[i32]:
        flat, self.outbox, self.outbox_end = self.outbox[: self.outbox_end], int32s(OUTBOX), i64(0)
        return flat

    def _append(self, literal: i64) -> None:
        """To the clause being added. A width of -1 says that it is always true."""
        is_final = self.levels[literal >> 1] == 0
        if self.width < 0 or (self.true[literal ^ 1] and is_final):
            return
        if (self.true[literal] and is_final) or i64(self.marks[literal >> 1]) == 2 - (literal & 1):
            self._drop_marks()
            self.width = -1
        elif not self.marks[literal >> 1]:
            self.marks[literal >> 1] = u8(1 + (literal & 1))
            self.learned[self.width] = i32(literal)
            self.width += 1

    def _drop_marks(self) -> None:
        for index in range(self.width):
            self.marks[i64(self.learned[index]) >> 1] = 0

    def _close_clause(self, glue: i64 = 0) -> None:
        self._drop_marks()
        if self.width == 0:
            self.consistent = False
        elif self.width == 1:
            self.backtrack(0)
            self.assign(i64(self.learned[0]), NO_REASON)
        elif self.width > 1:
            is_unit = self.level > 0 and self._fit_to_trail()
            clause = self.attach(self.learned, self.width, glue)
            if clause > 0:
                self.arena[clause + USED] = i32(self.conflicts & 0x7FFFFFFF)
            if is_unit:
                self.assign(i64(self.learned[0]), clause)

    def _fit_to_trail(self) -> bool:
        """Choose the new clause's watches, and go back to where it would have propagated. Say whether it does."""
        learned = self.learned
        for place in range(i64(2)):
            for index in range(place + 1, self.width):
                if self._false_from(i64(learned[index])) > self._false_from(i64(learned[place])):
                    learned[place], learned[index] = learned[index], learned[place]
        first, level = i64(learned[0]), self._false_from(i64(learned[1]))
        if level > self.level or (self.true[first] and i64(self.levels[first >> 1]) <= level):
            return False
        is_unit = self._false_from(first) > level
        self.backtrack(level if is_unit else level - 1)
        return is_unit

    def _false_from(self, literal: i64) -> i64:
        """The level; or for a literal that is not false, one above all."""
        return i64(self.levels[literal >> 1]) if self.true[literal ^ 1] else self.level + 1

    def set_penalties(self, literals: vec[i32], penalties: vec[i64]) -> None:
        """Once, for different literals, the heaviest first."""
        if len(self.costly) or len(literals) != len(penalties):
            raise ValueError("penalties are set once, one for each literal")
        self.backtrack(0)
        self.costly, self.paid = int32s(len(literals)), int32s(len(literals) + 1)
        self.paid_sums, self.ruled_out = int64s(len(literals) + 1), int32s(len(literals) + 1)
        for index in range(len(literals)):
            literal = self._literal(i64(literals[index]))
            self.costly[index] = i32(literal)
            self.penalties[literal] = penalties[index]
        self.head = 0

    def lower_limit(self, limit: i64) -> None:
        if limit < self.limit:
            self.backtrack(0)
            self.limit = limit
            self.consistent = self.consistent and self.enforce_limit()

    def prefer(self, model: vec[u8], always: bool) -> None:
        """Decide variables as in a model: `always`, or only until the search has given them another value."""
        self.reserve(len(model) - 1)
        if not always:
            self.backtrack(0)
        for variable in range(len(model)):
            self.phases[variable] = model[variable]
            self.guide[variable] = model[variable] + 1 if always else u8(0)
        self.work += len(model) >> 3

    def prefer_literals(self, literals: vec[i32], always: bool) -> None:
        for signed in literals:
            variable = self._literal(i64(signed)) >> 1
            self.phases[variable] = u8(signed > 0)
            self.guide[variable] = u8(signed > 0) + 1 if always else u8(0)

    def promote(self, literals: vec[i32], rng: Random) -> None:
        """Decide these variables before those that no conflict has touched, in a random order."""
        self.backtrack(0)
        for signed in literals:
            variable = self._literal(i64(signed)) >> 1
            self.order.bump(variable, 0.01 + 0.1 * rng.unit())
            self.order.release(variable)

    def rank(self, literals: vec[i32]) -> None:
        """Decide these variables in this order, until conflicts say otherwise."""
        self.backtrack(0)
        for index in range(len(literals)):
            variable = self._literal(i64(literals[index])) >> 1
            self.order.bump(variable, 0.1 * float(len(literals) - index) / float(len(literals)))
            self.order.release(variable)

    def solve(self, assumptions: list[int], conflicts: i64) -> i64:
        self._assume(assumptions)
        return self._search(conflicts)

    def solve_on(self, conflicts: i64) -> i64:
        """Right after a call that gave a core: go on from there, without the assumption that has failed."""
        if self.failed:
            self.assumptions[self.failed_at] = 0
            self.next_assumption[self.level] = i32(self.failed_at + 1)
        return self._search(conflicts)

    def _search(self, conflicts: i64) -> i64:
        self.failed = 0
        stop = self.conflicts + conflicts
        while self.consistent:
            conflict = self.propagate()
            if conflict and self.level == 0:
                self._give_up(conflict)
            elif conflict:
                if self.target_period:
                    self._update_target()
                glue, self.calm = float(self.learn(conflict)), i64(0)
                self.assumed_level = min(self.assumed_level, self.level)
                self.recent_glue += (glue - self.recent_glue) / 32.0
                self.usual_glue += (glue - self.usual_glue) / float(min(self.conflicts, 4096))
            elif self.conflicts >= stop or self.calm > self.most_calm or self.head < self.assigned:  # it has paused
                return UNDECIDED
            elif self.conflicts - self.forgot_at > self.patience:
                self._tidy()
            elif self.conflicts - self.restarted_at > SHORTEST_RUN and self.recent_glue > 1.05 * self.usual_glue:
                self.restarted_at = self.conflicts
                self.backtrack(self.assumed_level)
            elif outcome := self._decide_next():
                return outcome
        return UNSATISFIABLE

    def _give_up(self, conflict: i64) -> None:
        """At level 0."""
        self.consistent = False
        if self.tracer is not None:
            self.tracer.refute(self, conflict)

    def _assume(self, assumptions: list[int]) -> None:
        """Take new assumptions, and keep the levels that are still right."""
        count: i64 = len(assumptions)
        if count > len(self.assumptions):
            self.assumptions = grown_int32s(self.assumptions, 2 * count)
        shared: i64 = 0
        index: i64 = 0
        for signed in assumptions:
            literal = self._literal(signed)
            shared += i64(shared == index and index < self.assumption_count and i64(self.assumptions[index]) == literal)
            self.assumptions[index] = i32(literal)
            index += 1
        self.work += count
        self.next_assumption[0] = 0
        is_same = shared == count and count == self.assumption_count
        self.assumption_count, self.calm = count, i64(0)
        self.assumed_level = min(self.assumed_level, self.level)
        while self.assumed_level and i64(self.next_assumption[self.assumed_level]) > shared:
            self.assumed_level -= 1
        if not is_same or self.head == self.variables:  # else it goes on where its budget ran out
            self.backtrack(self.assumed_level)

    def _update_target(self) -> None:
        """Target phases (Biere and Fleury)."""
        consistent = i64(self.level_starts[self.level - 1])
        if consistent > self.target_size or self.conflicts % self.target_period == 0:
            self.target_size = consistent
            for place in range(consistent):
                self.guide[i64(self.trail[place]) >> 1] = u8(2 - (self.trail[place] & 1))
            self.work += consistent >> 2

    def _tidy(self) -> None:
        self.backtrack(0)
        self.assumed_level = 0
        if self.head == self.assigned:
            self.forget()
            self.patience += 300

    def _decide_next(self) -> i64:
        if self.level == self.assumed_level:
            for index in range(i64(self.next_assumption[self.level]), self.assumption_count):
                literal = i64(self.assumptions[index])
                if self.true[literal ^ 1]:
                    self.failed, self.failed_at = literal, index
                    return UNSATISFIABLE
                if literal and not self.true[literal]:
                    self.decide(literal)
                    self.assumed_level = self.level
                    self.next_assumption[self.level] = i32(index + 1)
                    return UNDECIDED
        if self.assigned == self.variables or self.only_assumes:
            return SATISFIABLE
        variable = self.order.next_open(self.true)
        self.calm += 1
        value = i64(self.guide[variable]) - 1 if self.guide[variable] else i64(self.phases[variable])
        self.decide(2 * variable + 1 - value)
        return UNDECIDED

    def model(self, variables: i64) -> vec[u8]:
        """Right after a call that found one."""
        model = uint8s(variables + 1)
        for variable in range(min(variables, self.variables) + 1):
            model[variable] = self.true[2 * variable]
        return model

    def core(self) -> list[int]:
        """Right after a call that found no model: assumptions that cannot hold together, the latest first."""
        if not self.failed:
            return []
        self.width = 0
        self.see(self.failed)
        decisions: list[int] = []
        explained: i64 = 0
        while explained < self.marked_count:
            variable = i64(self.marked[explained])
            explained += 1
            literal = 2 * variable + i64(self.true[2 * variable + 1])
            if self.reasons[variable] == NO_REASON:
                decisions.append(i64(self.levels[variable]) << 32 | literal)
            else:
                self.see_reason(i64(self.reasons[variable]), literal)
        self.work += 4 * explained
        if self.tracer is not None:
            self.tracer.explain(self, self.failed, self.marks)
        self.unmark()
        return [_signed(self.failed)] + [_signed(one & 0xFFFFFFFF) for one in sorted(decisions, reverse=True)]

    def implied(self, signed: i64) -> list[int]:
        """What follows from a literal by propagation; nothing if that ends in a conflict."""
        literal = self._literal(signed)
        self.backtrack(0)
        self.assumed_level = 0
        if self.consistent and (conflict := self.propagate()):
            self._give_up(conflict)
        if not self.consistent or self.true[literal] | self.true[literal ^ 1]:
            return []
        start = self.assigned
        self.decide(literal)
        end = start if self.propagate() else self.assigned
        found: list[int] = [_signed(i64(self.trail[index])) for index in range(start, end)]
        self.backtrack(0)
        return found
