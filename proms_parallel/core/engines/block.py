"""One worker's part in a cooling that several share: Metropolis sweeps over a block of the variables.

It keeps scores for its own block alone, so every flip, its own or another's, costs it only its share of the usual
work. The workers trade their values as words of bits, a few dozen times a sweep.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, int32s, uint8s
from ..formula.store import Store
from ..rng import Random
from .cooling import MIDDLE, SAMPLE, fill_odds

BATCH: Final = 512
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
        self.fields = int32s(self.end)  # what a variable of the block loses by being false rather than true
        self.starts = int32s(2 * store.variables + 3)
        # For each literal, its clauses' literals in this block, each followed by the rest of its clause.
        owned = i64(store.occurrence_starts[2 * self.end] - store.occurrence_starts[2 * self.first])
        self.effects = int32s(store.stride * (store.stride * owned + 1))
        self.table = floats(2 * MIDDLE + 1)
        self.shift: i64 = 0
        self.batch = int32s(BATCH + WORD)  # variables that are about to flip
        self.draws = floats(BATCH)
        self.fetched: i32 = 0
        self.flips: i64 = 0
        self.steps: i64 = 0
        self.words[0] &= -2  # literal 0 is always false
        if store.stride == 2:
            self._index(2)  # a constant lets the compiler unroll the commonest case
        else:
            self._index(store.stride)

    def _index(self, stride: i64) -> None:
        partners, effects = self.store.partners, self.effects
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
                    all_false &= self._is_false(i64(partners[stride * slot + offset]))
                alone += all_false
            self.fields[literal >> 1] += i32(alone * (1 - 2 * (literal & 1)))

    def _is_false(self, literal: i64) -> i64:
        return (i64(self.words[literal >> 5]) >> (literal >> 1 & 15) ^ literal ^ 1) & 1

    def loss(self, variable: i64) -> i64:
        return i64(self.fields[variable]) * (1 - 2 * self._is_false(2 * variable))

    def update(self, variable: i64) -> None:
        falling = 2 * variable + self._is_false(2 * variable)
        self.words[variable >> 4] ^= i32(i64(1) << (variable & 15))
        if self.store.stride == 2:
            self._shift(falling, 1, 2)
            self._shift(falling ^ 1, -1, 2)
        else:
            self._shift(falling, 1, self.store.stride)
            self._shift(falling ^ 1, -1, self.store.stride)

    def _shift(self, literal: i64, change: i64, stride: i64) -> None:
        effects, fields = self.effects, self.fields
        place, end = i64(self.starts[literal]), i64(self.starts[literal + 1])
        while place < end:
            own = i64(effects[place])
            amount = change * (1 - 2 * (own & 1))
            for offset in range(i64(1), stride):
                amount *= self._is_false(i64(effects[place + offset]))
            fields[own >> 1] += i32(amount)
            place += stride

    def _fetch(self, count: i64) -> None:
        """Read ahead what the batch's flips will need. A flip mostly waits for memory, and so the waits overlap."""
        fetched: i32 = 0
        for index in range(count):
            variable = i64(self.batch[index])
            first, end = i64(self.starts[2 * variable]), i64(self.starts[2 * variable + 2])
            for line in range(i64(4)):
                fetched |= self.effects[first + (end - first) * line // 3]
        self.fetched = fetched

    def absorb(self, places: vec[i32], words: vec[i32]) -> None:
        """Take new values for some of the other blocks' words."""
        if len(places) != len(words):
            raise ValueError("each word needs its place")
        count: i64 = 0
        for index in range(len(places)):
            place = i64(places[index])
            if not 0 <= place < len(self.words) or self.low <= place < self.high:
                continue
            changed = i64(words[index] ^ self.words[place]) & 0xFFFF
            while changed:
                lowest = changed & -changed
                changed ^= lowest
                bit = i64(lowest & 0xAAAA != 0) + 2 * i64(lowest & 0xCCCC != 0)
                variable = WORD * place + bit + 4 * i64(lowest & 0xF0F0 != 0) + 8 * i64(lowest & 0xFF00 != 0)
                self.batch[count] = i32(variable)
                count += i64(0 < variable <= self.store.variables)
            if count >= BATCH // 8:
                self._flip_batch(count)
                count = 0
        self._flip_batch(count)

    def _flip_batch(self, count: i64) -> None:
        self._fetch(count)
        for index in range(count):
            self.update(i64(self.batch[index]))

    def set_temperature(self, temperature: float) -> None:
        self.shift = fill_odds(self.table, temperature)

    def sweep(self, visits: i64) -> None:
        """Visit so many variables, or those up to the block's end."""
        end = min(self.variable + visits, self.end)
        for first in range(self.variable, end, BATCH):
            count: i64 = 0
            for variable in range(first, min(first + BATCH, end)):
                self.draws[variable - first] = self.rng.unit()
                self.batch[count] = i32(variable)
                count += i64(self._accepts(variable, first))
            self._fetch(count)
            for index in range(count):  # once more, as an earlier flip may have been a neighbour's
                if self._accepts(i64(self.batch[index]), first):
                    self.update(i64(self.batch[index]))
                    self.flips += 1
        self.steps += end - self.variable
        self.variable = end if end < self.end else self.first

    def _accepts(self, variable: i64, first: i64) -> bool:
        odds = self.table[max(min(MIDDLE - (-self.loss(variable) >> self.shift), 2 * MIDDLE), 0)]
        return self.draws[variable - first] < odds

    def sample_losses(self) -> vec[float]:
        losses = floats(min(self.end - self.first, 10 * SAMPLE))
        for index in range(len(losses)):
            losses[index] = float(self.loss(self.first + index * (self.end - self.first) // len(losses)))
        return losses

    def model(self) -> vec[u8]:
        model = uint8s(self.store.variables + 1)
        for variable in range(len(model)):
            model[variable] = u8(self._is_false(2 * variable + 1))
        return model
