"""The search state that every engine works on: an assignment, its scores, and the best one seen.

Make and break live in one array. pressure[l] is the search weight of the clauses that hold l and no
other true literal: a variable's break at its true literal, and its make at its false one.
How a flip updates the pressures depends on the layout; see layouts.py.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import int32s, int64s, uint8s
from ..formula.store import Store
from ..rng import Random

NO_COST: Final = 0x7FFFFFFFFFFFFFFF
ONE_TRUE: Final = 1 << 32  # a cell is ONE_TRUE times its clause's true literals, plus their XOR
XOR_MASK: Final = ONE_TRUE - 1


class State:
    def __init__(self, store: Store, listing: bool) -> None:
        self.store = store
        self.false = uint8s(2 * store.variables + 2)
        size: i64 = 2
        while size < len(self.false):
            size *= 2
        self.pressure = int64s(size)  # a power of two, so that any XOR of literals is in range
        self.weights = store.weights  # empty if all are 1
        self.cells = int64s(0)
        self.extents = store.occurrence_starts  # by literal; their differences are the work of a flip

        # The exact cost is the pair (hard, soft): violated hard clauses, and soft cost in cost units.
        self.hard: i64 = 0
        self.soft: i64 = 0
        self.listing = listing  # engines that never pick a violated clause go without the list
        self.soft_from = store.hard + store.rows.count  # in the list; the hard clauses and the rows come before
        self.violated = int32s(store.clauses + store.rows.count if listing else 0)
        self.places = int32s(len(self.violated))
        self.slacks = int64s(store.rows.count)  # kept only by the layout for rows
        self.violated_soft: i64 = 0

        self.best_hard: i64 = NO_COST
        self.best_soft: i64 = NO_COST
        self.best = uint8s(store.variables + 1)
        self.trail = int32s(store.variables // 4 + 8)  # the flips since `best`, unless there are too many
        self.trail_length: i64 = 0
        self.hits: i64 = 0  # independent restarts that reached the best cost
        self.independent = False
        self.counted = False  # whether the present start is among the hits
        self.target: i64 = 0

        self.flips: i64 = 0
        self.work: i64 = 0  # in clause visits

    def true_literal(self, variable: i64) -> i64:
        return 2 * variable + i64(self.false[2 * variable])

    def make(self, variable: i64) -> i64:
        return self.pressure[self.true_literal(variable) ^ 1]

    def breaks(self, variable: i64) -> i64:
        return self.pressure[self.true_literal(variable)]

    def loss(self, variable: i64) -> i64:
        literal = self.true_literal(variable)
        return self.pressure[literal] - self.pressure[literal ^ 1]

    def weight(self, clause: i64) -> i64:
        return i64(self.weights[clause]) if len(self.weights) else i64(1)

    def done(self) -> bool:
        """Whether the target is met. While it is not, some clause is violated."""
        return self.best_soft <= self.target and self.best_hard == 0

    def pick_violated(self, rng: Random) -> i64:
        """A violated clause, uniformly: a hard one while there is any."""
        if self.hard:
            return i64(self.violated[rng.below(self.hard)])
        return i64(self.violated[self.soft_from + rng.below(self.violated_soft)])

    def flip(self, variable: i64) -> None:
        falling = self.true_literal(variable)
        self.false[falling] = 1
        self.false[falling ^ 1] = 0
        self.update(falling ^ 1)
        self.flips += 1
        self.work += i64(self.extents[2 * variable + 2] - self.extents[2 * variable]) + 8
        if self.trail_length < len(self.trail):
            self.trail[self.trail_length] = i32(variable)
        self.trail_length += 1
        if self._matches_best():
            self._keep_best()

    def update(self, rising: i64) -> None:
        """Bring pressures and cost up to date, now that a literal has become true."""
        raise NotImplementedError

    def _matches_best(self) -> bool:
        return self.hard < self.best_hard or (self.soft <= self.best_soft and self.hard == self.best_hard)

    def _keep_best(self) -> None:
        if self.hard != self.best_hard or self.soft != self.best_soft:
            self.best_hard = self.hard
            self.best_soft = self.soft
            self._catch_up()
            self.hits = 0
            self.counted = False
        if self.independent and not self.counted:
            self.counted = True
            self.hits += 1

    def _catch_up(self) -> None:
        # The copy follows at least n/4 flips, so both ways cost O(1) a flip.
        if self.trail_length > len(self.trail):
            for variable in range(len(self.best)):
                self.best[variable] = self.false[2 * variable + 1]
        else:
            for index in range(self.trail_length):
                self.best[i64(self.trail[index])] ^= 1
        self.trail_length = 0

    def relist(self, clause: i64, change: i64) -> None:
        """Note that a clause has become violated (+1) or satisfied (-1)."""
        if change > 0:
            self._violate(clause)
        else:
            self._satisfy(clause)

    def _satisfy(self, clause: i64) -> None:
        if clause < self.store.hard:
            self.hard -= 1
            last = self.hard
        else:
            self.soft -= self.store.costs[clause] if self.store.weighted else i64(1)
            self.violated_soft -= 1
            last = self.soft_from + self.violated_soft
        if self.listing:
            moved = self.violated[last]
            self.violated[i64(self.places[clause])] = moved
            self.places[i64(moved)] = self.places[clause]

    def _violate(self, clause: i64) -> None:
        if clause < self.store.hard:
            place = self.hard
            self.hard += 1
        else:
            self.soft += self.store.costs[clause] if self.store.weighted else i64(1)
            place = self.soft_from + self.violated_soft
            self.violated_soft += 1
        if self.listing:
            self.violated[place] = i32(clause)
            self.places[clause] = i32(place)

    def randomize(self, rng: Random) -> None:
        model = uint8s(len(self.best))
        for variable in range(i64(1), len(model)):
            model[variable] = u8(rng.bits() & 1)
        self.load(model, True)

    def load(self, model: vec[u8], independent: bool) -> None:
        """Start from model[1..n]. Only starts that owe nothing to earlier search can count as hits."""
        self.store.require_model(model)
        for variable in range(len(self.best)):
            self.false[2 * variable] = model[variable] ^ 1
            self.false[2 * variable + 1] = model[variable]
        self.recount()
        self.trail_length = len(self.trail) + 1
        self.independent = independent
        self.counted = False
        if self._matches_best():
            self._keep_best()

    def recount(self) -> None:
        store = self.store
        for literal in range(len(self.false)):
            self.pressure[literal] = 0
        self.hard = 0
        self.soft = 0
        self.violated_soft = 0
        for clause in range(store.clauses):
            first, end = i64(store.starts[clause]), i64(store.starts[clause + 1])
            cell: i64 = 0
            for position in range(first, end):
                literal = i64(store.literals[position])
                true = i64(self.false[literal]) ^ 1
                cell = (cell ^ literal * true) + ONE_TRUE * true
            if len(self.cells):
                self.cells[clause] = cell
            self.pressure[cell & XOR_MASK] += self.weight(clause) * i64(cell >> 32 == 1)
            if cell == 0:
                self._violate(clause)
                for position in range(first, end):
                    self.pressure[i64(store.literals[position])] += self.weight(clause)
        self.work += len(store.literals) + len(self.false)

    def model(self) -> vec[u8]:
        return vec[u8]([self.false[2 * variable + 1] for variable in range(len(self.best))])
