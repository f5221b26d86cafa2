"""A tree for a dense covering: it branches on the literals of a shortest violated clause, the most useful first.

A node is pruned if the few literals that it can still afford could not satisfy all that is violated, even without any
overlap. Every hard literal must be one that a soft unit charges for, and no variable may be charged both ways.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s, uint8s
from ..formula.store import Store

LANE: Final = 16  # bits of a count, so that one addition changes four of them
MOST_CLAUSES: Final = (1 << LANE - 1) - 1
RESCAN_EVERY: Final = 4  # children
SET_BITS: Final = 63
MOST_PICKS: Final = 16


@final
class CoverTree:
    """The arrays by level have a row for each number of picks. Needs the occurrence lists."""

    def __init__(self, store: Store) -> None:
        self.store, self.words = store, store.variables // 4 + 1
        self.paid = int32s(store.variables + 1)  # the literal that costs something
        self.prices = int64s(store.variables + 1)
        self.matrix = int64s(store.hard * self.words)  # for each clause, a count of 1 for each of its variables
        self.gains = int64s((MOST_PICKS + 1) * self.words)  # by level: the violated clauses of each variable
        self.violated = int32s((MOST_PICKS + 1) * store.hard + 1)
        self.set_words = store.variables // SET_BITS + 1
        self.sets = int64s(store.hard * self.set_words)  # the same, with a bit for each
        self.met = int32s(store.hard + 1)  # the clauses that the last pick has satisfied
        self.columns = uint8s((store.variables + 1) * store.hard)  # for each variable, whether each clause has it
        self.counts = int64s(MOST_PICKS + 1)
        self.costs = int64s(MOST_PICKS + 1)
        self.clauses = int64s(MOST_PICKS + 1)  # on which each level branches
        self.picks = int64s(MOST_PICKS + 1)
        self.reaches = int64s(MOST_PICKS + 1)  # what the picks after its next can satisfy at most
        self.tried = int64s(MOST_PICKS + 1)
        self.widths = int32s(store.hard)  # without the banned variables
        self.is_banned = uint8s(store.variables + 1)
        self.bans = int32s(store.variables)
        self.banned: i64 = 0
        self.best_gains = int64s(MOST_PICKS + 1)
        self.level: i64 = 0
        self.floor: i64 = 0  # the picks of the cube
        self.below: i64 = 0
        self.lightest: i64 = store.cost(store.hard)
        self.work: i64 = 0
        self.nodes: i64 = 0
        for clause in range(store.hard, store.clauses):
            literal = store.literals[i64(store.starts[clause])] ^ 1
            self.paid[i64(literal) >> 1] = literal
            self.prices[i64(literal) >> 1] += store.cost(clause)
            self.lightest = min(self.lightest, store.cost(clause))
        for clause in range(store.hard):
            self.violated[clause], self.widths[clause] = i32(clause), store.starts[clause + 1] - store.starts[clause]
            for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
                variable = i64(store.literals[position]) >> 1
                self.matrix[clause * self.words + (variable >> 2)] += i64(1) << LANE * (variable & 3)
                self.sets[clause * self.set_words + variable // SET_BITS] |= i64(1) << variable % SET_BITS
                self.columns[variable * store.hard + clause] = 1
                self.gains[variable >> 2] += i64(1) << LANE * (variable & 3)
        self.counts[0] = store.hard

    def enter(self, cube: vec[i32], below: i64) -> None:
        """Search under some literals for a solution below a cost."""
        if below > MOST_PICKS:
            raise ValueError("the tree would be too deep")
        self._allow(0)
        self.level, self.below = i64(0), below
        for literal in cube:
            variable = i64(literal) >> 1
            if not 0 < variable <= self.store.variables:
                raise ValueError("that is no variable")
            if literal != self.paid[variable]:
                self._ban(variable)
            elif self.costs[self.level] + self.prices[variable] >= below or not self._pick(variable):
                self.floor = self.level + 1
                return
        self.floor = self.level
        self._choose_clause()

    @property
    def is_closed(self) -> bool:
        return self.level < self.floor

    def run(self, work: i64) -> bool:
        """Say whether it stands at a solution. `below` must then be lowered to its cost."""
        limit = self.work + work
        while self.level >= self.floor and self.work < limit:
            if not self.counts[self.level] and self.costs[self.level] < self.below:
                return True
            if variable := self.next_variable():
                self._ban(variable)
                self.tried[self.level] += 1
                if self._pick(variable):
                    self._choose_clause()
                else:
                    self.level -= 1
            else:
                self._allow(self.banned - self.tried[self.level])
                self.level -= 1
        return False

    def _gain(self, variable: i64) -> i64:
        return self.gains[self.level * self.words + (variable >> 2)] >> LANE * (variable & 3) & MOST_CLAUSES

    def next_variable(self) -> i64:
        """0 if nothing below the cost is left at this node."""
        store, room = self.store, self.below - 1 - self.costs[self.level]
        if room < self.lightest or not self.counts[self.level]:
            return 0
        clause, best, reach = self.clauses[self.level], i64(0), i64(0)
        for position in range(i64(store.starts[clause]), i64(store.starts[clause + 1])):
            variable = i64(store.literals[position]) >> 1
            if self._gain(variable) > reach and not self.is_banned[variable] and self.prices[variable] <= room:
                best, reach = variable, self._gain(variable)
        self.work += i64(store.starts[clause + 1] - store.starts[clause])
        if self.tried[self.level] % RESCAN_EVERY == 0:
            self.reaches[self.level] = self._best_gains(room // self.lightest - 1)
        return best if reach + self.reaches[self.level] >= self.counts[self.level] else i64(0)

    def _best_gains(self, others: i64) -> i64:
        """The sum of so many, which only falls as variables are banned."""
        store, best_gains, reach = self.store, self.best_gains, i64(0)
        for place in range(others + 1):
            best_gains[place] = 0
        for variable in range(i64(1), store.variables + 1 if others else i64(0)):
            if (gain := self._gain(variable)) > best_gains[others - 1] and not self.is_banned[variable]:
                place = others - 1
                reach += gain - best_gains[place]
                while place and best_gains[place - 1] < gain:
                    best_gains[place] = best_gains[place - 1]
                    place -= 1
                best_gains[place] = gain
        self.work += store.variables
        return reach

    def _pick(self, variable: i64) -> bool:
        """False if nothing below the cost can follow. The new level is then not filled in."""
        level, words, hard, gains, matrix = self.level, self.words, self.store.hard, self.gains, self.matrix
        own, kept = (level + 1) * words, i64(0)
        violated, met = self.violated, self.met
        for place in range(level * hard, level * hard + self.counts[level]):
            clause = violated[place]
            violated[(level + 1) * hard + kept] = met[place - level * hard - kept] = clause
            kept += i64(self.columns[variable * hard + i64(clause)] == 0)
        self.picks[level], self.counts[level + 1] = variable, kept
        self.costs[level + 1] = self.costs[level] + self.prices[variable]
        self.level += 1
        self.nodes += 1
        self.work += 2 * self.counts[level]
        if self.below - 1 - self.costs[level + 1] < 2 * self.lightest and not self._has_common_literal():
            return False
        for word in range(words):
            gains[own + word] = gains[own - words + word]
        for place in range(self.counts[level] - kept):
            row = i64(met[place]) * words
            for word in range(words):
                gains[own + word] -= matrix[row + word]
        self.work += (self.counts[level] - kept) * words // 4
        return True

    def _has_common_literal(self) -> bool:
        """Whether one literal is in all violated clauses, as the last pick must be."""
        sets, size, first, count = self.sets, self.set_words, self.level * self.store.hard, self.counts[self.level]
        self.work += 10 * size
        for word in range(size):
            common, place = i64(-1), first
            while common and place < first + count:
                common &= sets[i64(self.violated[place]) * size + word]
                place += 1
            if common:
                return True
        return False

    def _choose_clause(self) -> None:
        first, best = self.level * self.store.hard, i64(0)
        for place in range(first, first + self.counts[self.level]):
            if place == first or self.widths[i64(self.violated[place])] < self.widths[best]:
                best = i64(self.violated[place])
        self.clauses[self.level], self.tried[self.level] = best, i64(0)

    def _ban(self, variable: i64) -> None:
        if not self.is_banned[variable]:
            self.is_banned[variable], self.bans[self.banned] = u8(1), i32(variable)
            self.banned += 1
            self._widen(variable, -1)

    def _allow(self, kept: i64) -> None:
        while self.banned > kept:
            self.banned -= 1
            self.is_banned[i64(self.bans[self.banned])] = 0
            self._widen(i64(self.bans[self.banned]), 1)

    def _widen(self, variable: i64, change: i32) -> None:
        store, literal = self.store, i64(self.paid[variable])
        for slot in range(i64(store.occurrence_starts[literal]), i64(store.occurrence_starts[literal + 1])):
            self.widths[i64(store.occurrences[slot])] += change
        self.work += i64(store.occurrence_starts[literal + 1] - store.occurrence_starts[literal])

    def share_done(self) -> float:
        """Of the cube, as if all branches of a node were equally large."""
        done, size = 0.0, 1.0
        for level in range(self.floor, self.level):
            size /= float(self.tried[level] + i64(self.widths[self.clauses[level]]))
            done += size * float(self.tried[level] - 1)
        return done + size

    def model(self) -> vec[u8]:
        values = uint8s(self.store.variables + 1)
        for variable in range(i64(1), len(values)):
            values[variable] = u8(self.paid[variable] & 1)
        for level in range(self.level):
            values[self.picks[level]] ^= 1
        return values
