"""Flat clause lists, and the passes that clean them before the search."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import grown_int32s, grown_int64s, int32s, uint8s
from .rows import no_rows

HARD: Final = -1  # in place of a weight
NARROW: Final = 8  # up to this width, comparing all pairs beats a table that misses the cache
TICK_MASK: Final = 0xFFFF  # long passes call back this often, so that signals get through


@final
class Clauses:
    """Clause c is literals[starts[c]:starts[c + 1]], signed as in DIMACS. No weights means all are 1."""

    def __init__(self, highest: i64, starts: vec[i32], literals: vec[i32], weights: vec[i64]) -> None:
        self.highest = highest
        self.starts = starts
        self.literals = literals
        self.weights = weights
        self.count: i64 = len(starts) - 1
        self.rows = no_rows()  # hard, and only beside weights
        self.constant: i64 = 0  # what every assignment pays
        self.contradictory = False

    def weight(self, clause: i64) -> i64:
        return self.weights[clause] if len(self.weights) else i64(1)

    def clean(self, forced: vec[i32], tick: Callable[[], None]) -> None:
        """Drop repeated and false literals, and clauses that are always true, weightless or empty.

        forced[v] is v or -v where that literal is known to hold, and else 0. It may be empty.
        """
        if self.rows.count:
            self.add_hard(self.rows.clean(forced, self.highest, tick))
        seen = int32s(self.highest + 1)  # the last clause, counted from 1, that held v; negative for -v
        kept: i64 = 0
        end: i64 = 0
        source: i64 = 0
        for clause in range(self.count):
            if clause & TICK_MASK == TICK_MASK:
                tick()
            first = end
            weight = self.weight(clause)
            dropped = weight == 0
            source_end = i64(self.starts[clause + 1])
            if len(forced) == 0 and self._is_narrow_without_repeats(source, source_end):
                for position in range(source, source_end):
                    self.literals[end] = self.literals[position]
                    end += 1
                source = source_end
            for position in range(source, source_end):
                literal = i64(self.literals[position])
                sign = (literal >> 63) | 1
                variable = literal * sign
                stamp = (clause + 1) * sign
                known = i64(forced[variable]) if len(forced) else i64(0)
                if known == literal or i64(seen[variable]) == -stamp:
                    dropped = True
                elif known == 0 and i64(seen[variable]) != stamp:
                    seen[variable] = i32(stamp)
                    self.literals[end] = i32(literal)
                    end += 1
            source = source_end
            if dropped:
                end = first
            elif end > first:
                if len(self.weights):
                    self.weights[kept] = weight
                kept += 1
                self.starts[kept] = i32(end)
            elif weight == HARD:
                self.contradictory = True
            else:
                self.constant += weight
        self.count = kept

    def add_hard(self, flat: vec[i32]) -> None:
        """Each is closed by 0."""
        end, count = i64(self.starts[self.count]), self.count
        for literal in flat:
            count += i64(literal == 0)
        self.starts = grown_int32s(self.starts[: self.count + 1], count + 1)
        self.weights = grown_int64s(self.weights[: self.count], count)
        self.literals = grown_int32s(self.literals[:end], end + len(flat))
        for literal in flat:
            if literal:
                self.literals[end] = literal
                end += 1
            else:
                self.weights[self.count] = HARD
                self.count += 1
                self.starts[self.count] = i32(end)

    def _is_narrow_without_repeats(self, first: i64, end: i64) -> bool:
        if end - first > NARROW:
            return False
        for position in range(first + 1, end):
            for earlier in range(first, position):
                if (
                    self.literals[earlier] == self.literals[position]
                    or self.literals[earlier] == -self.literals[position]
                ):
                    return False
        return True

    def merge_duplicates(self, tick: Callable[[], None]) -> None:
        """Move the weight of equal clauses to the first of them. Needs weights, and clean() around it."""
        size: i64 = 2
        while size < 2 * self.count:
            size *= 2
        table = int32s(size)
        marks = uint8s(2 * self.highest + 1)
        for clause in range(self.count):
            if clause & TICK_MASK == TICK_MASK:
                tick()
            slot = self._hash(clause) & (size - 1)
            while table[slot] != 0 and not self._equal(clause, i64(table[slot]) - 1, marks):
                slot = (slot + 1) & (size - 1)
            if table[slot] == 0:
                table[slot] = i32(clause + 1)
                continue
            twin = i64(table[slot]) - 1
            if self.weights[twin] == HARD or self.weights[clause] == HARD:
                self.weights[twin] = HARD
            else:
                self.weights[twin] += self.weights[clause]
            self.weights[clause] = 0

    def _hash(self, clause: i64) -> i64:
        total: i64 = 0  # a sum, so that the order of the literals does not matter
        for position in range(i64(self.starts[clause]), i64(self.starts[clause + 1])):
            mixed = (i64(self.literals[position]) * 0x45D9F3B) & 0xFFFFFFFF
            mixed = ((mixed ^ (mixed >> 16)) * 0x45D9F3B) & 0xFFFFFFFF
            total += mixed ^ (mixed >> 16)
        return total

    def _equal(self, one: i64, other: i64, marks: vec[u8]) -> bool:
        first, other_first = i64(self.starts[one]), i64(self.starts[other])
        width = i64(self.starts[one + 1]) - first
        if width != i64(self.starts[other + 1]) - other_first:
            return False
        for offset in range(width):
            marks[self.highest + i64(self.literals[first + offset])] = 1
        shared: i64 = 0
        for offset in range(width):
            shared += i64(marks[self.highest + i64(self.literals[other_first + offset])])
        for offset in range(width):
            marks[self.highest + i64(self.literals[first + offset])] = 0
        return shared == width
