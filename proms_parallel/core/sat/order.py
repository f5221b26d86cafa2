"""The order of decisions: the most active variable first (EVSIDS: Eén and Sörensson), and then by number.

Only variables that were in a conflict enter the heap. An easy call on a large formula meets few of those, so it
does not pay for sorting the rest.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from ..arrays import floats, grown_floats, grown_int32s, int32s

SLOWEST_DECAY: Final = 0.95
CEILING: Final = 1e100


@final
class Order:
    def __init__(self) -> None:
        self.activity = floats(1)
        self.heap = int32s(1)  # from 1
        self.places = int32s(1)  # in the heap, or 0
        self.size: i64 = 0
        self.cursor: i64 = 1  # the variables below it are assigned or in the heap
        self.increment = 1.0
        self.rate = 0.8  # of the decay, which starts fast, as in Glucose

    def reserve(self, length: i64) -> None:
        self.activity = grown_floats(self.activity, length)
        self.heap = grown_int32s(self.heap, length)
        self.places = grown_int32s(self.places, length)

    def bump(self, variable: i64, amount: float) -> None:
        self.activity[variable] += amount * self.increment
        if self.places[variable]:
            self._rise(variable, i64(self.places[variable]))

    def decay(self) -> None:
        self.rate = min(self.rate + 2e-6, SLOWEST_DECAY)
        self.increment /= self.rate
        if self.increment > CEILING:
            for variable in range(len(self.activity)):
                self.activity[variable] /= CEILING
            self.increment /= CEILING

    def release(self, variable: i64) -> None:
        """Note that a variable has no value any more."""
        if self.activity[variable] == 0.0:
            self.cursor = min(self.cursor, variable)
        elif not self.places[variable]:
            self.size += 1
            self._rise(variable, self.size)

    def next_open(self, true: vec[u8]) -> i64:
        """The first variable without a value. There must be one."""
        patience = 8 + (self.size >> 5)
        while self.size:
            variable = self._pop()
            if not true[2 * variable] | true[2 * variable + 1]:
                return variable
            patience -= 1
            if patience == 0:  # assumptions often assign most variables, and one pass then beats a pop for each
                self._drop_assigned(true)
        variable = self.cursor
        while true[2 * variable] | true[2 * variable + 1]:
            variable += 1
        self.cursor = variable
        return variable

    def _drop_assigned(self, true: vec[u8]) -> None:
        size, self.size = self.size, i64(0)
        for place in range(i64(1), size + 1):
            variable = i64(self.heap[place])
            self.places[variable] = 0
            if not true[2 * variable] | true[2 * variable + 1]:
                self.size += 1
                self._rise(variable, self.size)

    def _rise(self, variable: i64, place: i64) -> None:
        activity = self.activity[variable]
        while place > 1 and self.activity[i64(self.heap[place >> 1])] < activity:
            self._put(i64(self.heap[place >> 1]), place)
            place >>= 1
        self._put(variable, place)

    def _pop(self) -> i64:
        top, last = i64(self.heap[1]), i64(self.heap[self.size])
        self.size -= 1
        activity = self.activity[last]
        place: i64 = 1
        while 2 * place <= self.size:
            child = 2 * place  # its sibling may be the old place of `last`, which then does not beat itself
            child += i64(self.activity[i64(self.heap[child + 1])] > self.activity[i64(self.heap[child])])
            if self.activity[i64(self.heap[child])] <= activity:
                break
            self._put(i64(self.heap[child]), place)
            place = child
        self._put(last, place)
        self.places[top] = 0
        return top

    def _put(self, variable: i64, place: i64) -> None:
        self.heap[place] = i32(variable)
        self.places[variable] = i32(place)
