"""One worker's part in a cooling that several share: Metropolis sweeps over a block of the variables.

It keeps scores for its own block alone, so every flip, its own or another's, costs it only its share of the usual
work. The workers trade their values as words of bits, a few dozen times a sweep.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, int32s, uint8s
from ..rng import Random
from ..store import Store
from .cooling import MIDDLE, SAMPLE, fill_odds

WORD: Final = 16  # variables, from a multiple of this


@final
class Block:
    def __init__(self, store: Store, words: vec[i32], low: i64, high: i64, seed: int) -> None:
        """It owns the words from `low` to `high`. The store must have partners; its odd clauses are left out."""
        if not store.stride or len(words) != store.variables // WORD + 1 or not 0 <= low < high <= len(words):
            raise ValueError("the store or the words do not suit a block")
        self.store, self.rng = store, Random(seed)
        self.words, self.low, self.high = words[:], low, high
        self.first: i64 = max(WORD * low, 1)
        self.end: i64 = min(WORD * high, store.variables + 1)
        self.variable: i64 = max(WORD * low, 1)  # the next to be visited
        self.false = uint8s(2 * WORD * len(words))
        self.pressure = int32s(2 * WORD * len(words))  # as in State; only the block's part is touched
        self.starts = int32s(2 * store.variables + 3)
        # For each literal, its clauses' literals in this block, each followed by the rest of its clause.
        owned = i64(store.occurrence_starts[2 * self.end] - store.occurrence_starts[2 * self.first])
        self.effects = int32s(store.stride * (store.stride * owned + 1))
        self.table = floats(2 * MIDDLE + 1)
        self.shift: i64 = 0
        self.flips: i64 = 0
        self.steps: i64 = 0
        for variable in range(WORD * len(words)):
            true = u8(i64(words[variable // WORD]) >> variable % WORD & 1) if variable else u8(0)
            self.false[2 * variable], self.false[2 * variable + 1] = true ^ 1, true
        if store.stride == 2:
            self._index(2)  # a constant lets the compiler unroll the commonest case
        else:
            self._index(store.stride)

    def _index(self, stride: i64) -> None:
        partners, effects, false = self.store.partners, self.effects, self.false
        starts, lowest, beyond = self.store.occurrence_starts, 2 * self.first, 2 * self.end
        end: i64 = 0
        for literal in range(i64(2), len(self.starts) - 1):
            for slot in range(i64(starts[literal]), i64(starts[literal + 1])):
                for turn in range(stride):
                    for offset in range(stride):
                        effects[end + offset] = partners[stride * slot + (turn + offset) % stride]
                    member = i64(effects[end])
                    end += stride & ((lowest - 1 - member) & (member - beyond)) >> 63  # if it is ours, without a branch
            self.starts[literal + 1] = i32(end)
        for literal in range(lowest, beyond):
            alone: i64 = 0
            for slot in range(i64(starts[literal]), i64(starts[literal + 1])):
                all_false: i64 = 1
                for offset in range(stride):
                    all_false &= i64(false[i64(partners[stride * slot + offset])])
                alone += all_false
            self.pressure[literal] = i32(alone)

    def loss(self, variable: i64) -> i64:
        true = 2 * variable + i64(self.false[2 * variable])
        return i64(self.pressure[true] - self.pressure[true ^ 1])

    def update(self, variable: i64) -> None:
        falling = 2 * variable + i64(self.false[2 * variable])
        self.false[falling], self.false[falling ^ 1] = 1, 0
        self.words[variable >> 4] ^= i32(i64(1) << (variable & 15))
        if self.store.stride == 2:
            self._shift(falling, 1, 2)
            self._shift(falling ^ 1, -1, 2)
        else:
            self._shift(falling, 1, self.store.stride)
            self._shift(falling ^ 1, -1, self.store.stride)

    def _shift(self, literal: i64, change: i32, stride: i64) -> None:
        effects, false, pressure = self.effects, self.false, self.pressure
        place, end = i64(self.starts[literal]), i64(self.starts[literal + 1])
        while place < end:
            amount = change
            for offset in range(i64(1), stride):
                amount *= i32(false[i64(effects[place + offset])])
            pressure[i64(effects[place])] += amount
            place += stride

    def absorb(self, words: vec[i32]) -> None:
        """Take the other blocks' values."""
        if len(words) != len(self.words):
            raise ValueError("the words are not those of this store")
        self._absorb(words, 0, self.low)
        self._absorb(words, self.high, len(words))

    def _absorb(self, words: vec[i32], low: i64, high: i64) -> None:
        known = self.words
        for first in range(low, high, 64):
            differences: i32 = 0
            for index in range(first, min(first + 64, high)):
                differences |= words[index] ^ known[index]
            for index in range(first, min(first + 64, high) if differences else first):
                changed = i64(words[index] ^ known[index]) & 0xFFFF
                while changed:
                    lowest = changed & -changed
                    changed ^= lowest
                    bit = i64(lowest & 0xAAAA != 0) + 2 * i64(lowest & 0xCCCC != 0)
                    variable = WORD * index + bit + 4 * i64(lowest & 0xF0F0 != 0) + 8 * i64(lowest & 0xFF00 != 0)
                    if 0 < variable <= self.store.variables:
                        self.update(variable)

    def set_temperature(self, temperature: float) -> None:
        self.shift = fill_odds(self.table, temperature)

    def sweep(self, visits: i64) -> None:
        """Visit so many variables, or those up to the block's end."""
        end = min(self.variable + visits, self.end)
        for variable in range(self.variable, end):
            if self.rng.unit() < self.table[max(min(MIDDLE - (-self.loss(variable) >> self.shift), 2 * MIDDLE), 0)]:
                self.update(variable)
                self.flips += 1
        self.steps += end - self.variable
        self.variable = end if end < self.end else self.first

    def sample_losses(self) -> vec[float]:
        losses = floats(min(self.end - self.first, 10 * SAMPLE))
        for index in range(len(losses)):
            losses[index] = float(self.loss(self.first + index * (self.end - self.first) // len(losses)))
        return losses

    def model(self) -> vec[u8]:
        model = uint8s(self.store.variables + 1)
        for variable in range(len(model)):
            model[variable] = self.false[2 * variable + 1]
        return model
