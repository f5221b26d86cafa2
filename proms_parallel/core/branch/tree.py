"""The depth-first search. Each node copies what is left of its parent's formula, and may rewrite its own copy.

It searches one cube, a list of decisions, for solutions cheaper than `upper`, and can give away a part of it.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, grown_int64s, int32s, int64s, uint8s
from ..formula.store import Store
from ..rng import Random
from .bound import Bound
from .resolution import WALL, can_be_rewritten, minus, plus
from .semidefinite import Relaxation

# How a level's literal came about.
FORCED: Final = 0  # there is none: the level only applies what its parent derived
GIVEN: Final = 1  # by the cube
FIRST: Final = 2  # its opposite is still to come
SECOND: Final = 3
GAPS: Final = 64
WORTH_PROBING: Final = 0.15  # the share of the nodes at a gap that failed literals must close
MOST_RELAXED: Final = 500  # variables


def _mean_cost(store: Store) -> i64:
    if not can_be_rewritten(store):
        raise ValueError("the soft weights are too large for branch and bound")
    total: i64 = 0
    for clause in range(store.hard, store.clauses):
        total += store.cost(clause)
    return max(total // max(store.clauses - store.hard, 1), 1)


@final
class Tree(Bound):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        depths = store.variables + 2
        self.store = store
        self.upper: i64 = WALL
        self.best = uint8s(store.variables + 1)  # a model of cost `upper`, if `improved`
        self.improved = False
        self.nodes: i64 = 0
        self.closed = True
        self.cube = int32s(0)
        self.given: i64 = 0  # how much of the cube the path has taken
        self.in_cube = uint8s(store.variables + 1)
        self.true = uint8s(2 * store.variables + 2)
        self.path = int32s(store.variables + 1)  # the true literals
        self.path_length: i64 = 0
        # For each level: the node's formula as its children inherit it, and the way down from it.
        self.depth: i64 = 0
        self.firsts, self.counts = int64s(depths), int64s(depths)
        self.constants, self.path_lengths = int64s(depths), int64s(depths)
        self.givens = int64s(depths)
        self.saved_units = int64s(0)
        self.choices, self.kinds = int64s(depths), int64s(depths)
        self.scores = floats(2 * store.variables + 2)
        self.totals = int64s(2 * store.variables + 2)
        self.partner_of = int32s(2 * store.variables + 2)
        self.typical = _mean_cost(store)
        self.tries, self.wins = floats(GAPS), floats(GAPS)  # of failed literals at closing each gap, lately
        self.relaxation = Relaxation(
            store.variables if store.widest <= 2 and store.variables <= MOST_RELAXED else i64(0)
        )
        self.relaxes = False

    def choose_bound(self) -> None:
        """Use the semidefinite bound if it is the stronger one at the root."""
        if len(self.relaxation.names) > self.variables:
            self.enter(vec[i32]())
            self._by_clauses()
            self.by_failures(WALL)
            combinatorial = self.bound
            self.enter(vec[i32]())
            self.index()
            self.relaxes = self.relaxation.reaches(self, combinatorial - self.constant + 1)
            self.closed = True

    def enter(self, cube: vec[i32]) -> None:
        """Start on a cube, of literals of different variables."""
        for literal in self.cube:
            self.in_cube[i64(literal) >> 1] = 0
        for literal in cube:
            if not 0 < i64(literal) >> 1 <= self.variables:
                raise ValueError("a cube names a variable that the store lacks")
            self.in_cube[i64(literal) >> 1] = 1
        self.cube, self.given, self.depth, self.closed = cube[:], 0, 0, False
        self._retract(0)
        self.links_end = 4
        self.load(self.store)

    def run(self, work: i64) -> None:
        """Search for about so much work, or until the cube is closed or a better solution is found."""
        stop = self.work + work
        self.improved = False
        while self.work < stop and not self.closed and not self.improved:
            if not self._expand():
                self._next_sibling()

    def probe(self, rng: Random) -> float:
        """DepthFirst one random path of a fresh cube. The result estimates its nodes without bias (Knuth)."""
        estimate, width = 1.0, 1.0
        self.improved = False
        while self._examine():
            level = self._save()
            if self.kinds[level] == FIRST:  # the first child tends to be the larger one
                is_first = rng.unit() < 0.65
                width = min(width / (0.65 if is_first else 0.35), 1e200)
                self.choices[level] ^= i64(not is_first)
            self._descend(level)
            estimate += width
        self.closed = True
        return estimate

    def split(self) -> list[int]:
        """Give up the highest branch that is still to come. Return the decisions down to the one that it keeps."""
        decisions: list[int] = [int(literal) for literal in self.cube]
        for level in range(i64(0) if self.closed else self.depth):
            if self.kinds[level] >= FIRST:
                decisions.append(self.choices[level])
            if self.kinds[level] == FIRST:
                for above in range(level + 1):
                    self.kinds[above] = min(self.kinds[above], GIVEN)
                self.cube = vec[i32]([i32(literal) for literal in decisions])
                self.given = len(self.cube)
                for below in range(self.depth):
                    self.givens[below] = self.given
                return decisions
        return []

    def share_done(self) -> float:
        """Of its cube, taking both sides of a decision as equal."""
        share, half = 0.0, 1.0
        for level in range(self.depth):
            if self.kinds[level] >= FIRST:
                half /= 2.0
                share += half * float(self.kinds[level] == SECOND)
        return 1.0 if self.closed else share

    def _expand(self) -> bool:
        if not self._examine():
            return False
        self._descend(self._save())
        return True

    def _next_sibling(self) -> None:
        while self.depth:
            self.depth -= 1
            if self.kinds[self.depth] == FIRST:
                self.kinds[self.depth] = SECOND
                self.choices[self.depth] ^= 1
                self._descend(self.depth)
                return
        self.closed = True

    def _examine(self) -> bool:
        """Bound the present node and choose the way down. False if there is nothing cheaper below it."""
        self.nodes += 1
        self.work += 100 + 4 * self.variables
        if self.constant >= self.upper:
            return False
        self._by_clauses()
        if self.bound >= self.upper or (self._closes_by_relaxation() if self.relaxes else self._closes_by_failures()):
            return False
        known = self.path_length
        self._force_by_bound()
        if self.path_length == known:
            self._weigh()
            self._force_by_dominance()
        self.kinds[self.depth] = FORCED
        return self.path_length > known or self._choose()

    def _by_clauses(self) -> None:
        self.index()
        self._merge_pairs()
        self._cancel_units()
        self.bound, self.cursor, self.members_end = self.constant, 2, 0
        if not self.relaxes:
            self.by_units(self.upper)

    def _closes_by_relaxation(self) -> bool:
        closes = self.relaxation.reaches(self, self.upper - self.constant)
        self.work += self.relaxation.work
        self.relaxation.work = 0
        return closes

    def _closes_by_failures(self) -> bool:
        """Failed literals are dear, so they are tried only at gaps that they have often closed, and now and then."""
        gap = min((self.upper - self.bound - 1) // self.typical, GAPS - 1)
        self.tries[gap] *= 0.995
        self.wins[gap] *= 0.995
        if self.wins[gap] + 0.5 < WORTH_PROBING * self.tries[gap] or (not self.wins[gap] and self.tries[gap] > 0.5):
            return False
        self.by_failures(self.upper)
        self.tries[gap] += 1.0
        self.wins[gap] += float(self.bound >= self.upper)
        return self.bound >= self.upper

    def _merge_pairs(self) -> None:
        """(a or b) and (a or not b) are (a)."""
        links = self.links
        for literal in range(i64(2), len(self.units)):
            link = i64(self.heads[4 * literal])
            while link:
                partner, clause = i64(links[link + 2]), i64(links[link + 1])
                self.partner_of[partner] = i32(link)
                twin = i64(self.partner_of[partner ^ 1])
                if twin:
                    other = i64(links[twin + 1])
                    weight = min(self.weights[clause], self.weights[other])
                    for spent in (clause, other):
                        self.take(spent, weight)
                        self.spend(spent, weight)
                    self.add_unit(literal, weight)
                link = i64(links[link])
            link = i64(self.heads[4 * literal])
            while link:
                self.partner_of[i64(links[link + 2])] = 0
                link = i64(links[link])

    def _cancel_units(self) -> None:
        for literal in range(i64(2), len(self.units), 2):
            weight = min(self.units[literal], self.units[literal + 1])
            self.constant = plus(self.constant, weight)
            self.units_left[literal] = self.units[literal] = minus(self.units[literal], weight)
            self.units_left[literal + 1] = self.units[literal + 1] = minus(self.units[literal + 1], weight)

    def _force_by_bound(self) -> None:
        """A clause whose unspent weight would close the gap must hold, and so must what follows from such clauses."""
        gap = self.upper - self.bound
        for place in range(self.assigned):
            literal = i64(self.trail[place])
            reason = i64(self.reasons[literal >> 1])
            # At a gap of 1 that is every clause, those behind failed literals too.
            if gap == 1 or self.units_left[literal] >= gap or (reason >= 0 and self._is_unit_and_heavy(reason, gap)):
                self._fix(literal)

    def _is_unit_and_heavy(self, clause: i64, gap: i64) -> bool:
        undecided: i64 = 0
        for position in range(i64(self.starts[clause]), i64(self.starts[clause + 1])):
            undecided += i64(self.true[i64(self.literals[position]) ^ 1]) ^ 1
        return undecided == 1 and self.unspent(clause) >= gap

    def _weigh(self) -> None:
        scores, totals, cap = self.scores, self.totals, self.typical * 8
        for literal in range(len(scores)):
            totals[literal] = self.units[literal]
            scores[literal] = float(min(self.units[literal], 4 * cap))
        for clause in range(self.first, self.count):
            first, end = i64(self.starts[clause]), i64(self.starts[clause + 1])
            weight = self.weights[clause]
            score = float(min(weight, cap)) * (2.5 if end - first == 2 else 1.0)
            if end - first > 3:
                score /= float(end - first - 2) * float(end - first - 2)
            for position in range(first, end):
                literal = i64(self.literals[position])
                scores[literal] += score
                totals[literal] = plus(totals[literal], weight)

    def _force_by_dominance(self) -> None:
        """A literal whose unit outweighs all that its opposite could satisfy does no harm. The cube's stay free."""
        for literal in range(i64(2), len(self.units)):
            is_safe = self.totals[literal] > 0 and self.units[literal] >= self.totals[literal ^ 1]
            if is_safe and not self.in_cube[literal >> 1] and not self.true[literal ^ 1]:
                self._fix(literal)

    def _choose(self) -> bool:
        while self.given < len(self.cube):
            literal = i64(self.cube[self.given])
            self.given += 1
            if self.true[literal ^ 1]:
                return False
            if not self.true[literal]:
                self.choices[self.depth], self.kinds[self.depth] = literal, GIVEN
                return True
        highest, chosen = 0.0, i64(0)
        for literal in range(i64(2), len(self.units), 2):
            up, down = self.scores[literal], self.scores[literal + 1]
            score = up * down + float(self.typical) * (up + down)
            if self.relaxes and score > 0.0:  # the variable that its neighbours pull hardest
                score = self.relaxation.duals[i64(self.relaxation.rows[literal >> 1])] + 1e-9
                up, down = self.relaxation.agreement(literal >> 1), 0.0
            if score > highest:
                highest, chosen = score, literal + i64(down > up)
        if not chosen:  # no clause is left
            self.upper, self.improved = self.constant, True
            for variable in range(len(self.best)):
                self.best[variable] = self.true[2 * variable]
        self.choices[self.depth], self.kinds[self.depth] = chosen, FIRST
        return chosen != 0

    def _fix(self, literal: i64) -> None:
        self.true[literal] = 1
        self.path[self.path_length] = i32(literal)
        self.path_length += 1

    def _retract(self, length: i64) -> None:
        for place in range(length, self.path_length):
            self.true[i64(self.path[place])] = 0
        self.path_length = length

    def _save(self) -> i64:
        level, size = self.depth, len(self.units)
        if (level + 1) * size > len(self.saved_units):
            self.saved_units = grown_int64s(self.saved_units, 2 * (level + 1) * size)
        for literal in range(size):
            self.saved_units[level * size + literal] = self.units[literal]
        self.firsts[level], self.counts[level] = self.first, self.count
        self.constants[level], self.path_lengths[level], self.givens[level] = (
            self.constant,
            self.path_length,
            self.given,
        )
        return level

    def _descend(self, level: i64) -> None:
        """Make the child of a saved level the present node."""
        self._retract(self.path_lengths[level])
        if self.kinds[level] != FORCED:
            self._fix(self.choices[level])
        self.depth, self.given = level + 1, self.givens[level]
        self.first = self.count = self.counts[level]
        self.constant = self.constants[level]
        true, units, size = self.true, self.units, len(self.units)
        for literal in range(size):
            weight = self.saved_units[level * size + literal]
            units[literal] = i64(0) if true[literal] | true[literal ^ 1] else weight
            self.constant = plus(self.constant, weight * i64(true[literal ^ 1]))
        first = self.firsts[level]
        self.make_room(self.first - first, i64(self.starts[self.first] - self.starts[first]) + 1)
        self._copy(first, self.first)

    def _copy(self, first: i64, last: i64) -> None:
        true, starts, literals, weights = self.true, self.starts, self.literals, self.weights
        count, end = last, i64(starts[last])
        for clause in range(first, last):
            start, satisfied = end, u8(weights[clause] == 0)
            for position in range(i64(starts[clause]), i64(starts[clause + 1])):
                literal = i64(literals[position])
                literals[end] = i32(literal)
                satisfied |= true[literal]
                end += i64(true[literal ^ 1]) ^ 1
            if not satisfied and end - start > 1:
                weights[count], starts[count + 1] = weights[clause], i32(end)
                count += 1
                continue
            if not satisfied and end > start:
                self.units[i64(literals[start])] = plus(self.units[i64(literals[start])], weights[clause])
            elif not satisfied:
                self.constant = plus(self.constant, weights[clause])
            end = start
        self.count = count
