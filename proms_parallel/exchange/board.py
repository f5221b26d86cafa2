"""The board: the shared memory under the exchange. It has no locks.

It is an anonymous mapping, which cannot leak, cut into parts that each have a single writer. A process that is
killed at any point leaves its last whole message readable. Each worker has a slot, and the last slot is the backend's.
"""

from __future__ import annotations

import marshal
import math
import mmap
import struct
import time
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

LINE = 128  # two cache lines, which processors fetch in pairs
HISTORY = 24
SMALL_MESSAGE = 512 + 32 * HISTORY
ALL_LOGS, SHORTEST_LOG, LONGEST_LOG = 64 << 20, 64 << 10, 2 << 20  # bytes; only written pages take memory
RING_CELLS, CELL = 64, 8320
NO_SOLUTION = 2**64 - 1
_COUNT = struct.Struct("<Q")
_HEAD = struct.Struct("<II")  # checksum and length

TALLY = np.dtype(
    [
        ("seconds", float),
        ("improvements", float),
        ("bounds", float),
        ("activity", float),
        ("recent_seconds", float),  # these two weigh later events more; see scheduler.py
        ("recent_gain", float),
        ("outlook", float),  # the time left over the estimate of its proof, or 0
        ("helper", np.int64),  # its process
    ]
)


def _put(buffer: memoryview, payload: bytes, salt: int) -> None:
    buffer[_HEAD.size : _HEAD.size + len(payload)] = payload
    _HEAD.pack_into(buffer, 0, zlib.crc32(payload, salt & 0xFFFFFFFF), len(payload))


def _get(buffer: memoryview, salt: int) -> bytes | None:
    checksum, length = _HEAD.unpack_from(buffer)
    payload = bytes(buffer[_HEAD.size : _HEAD.size + length])
    return payload if payload and zlib.crc32(payload, salt & 0xFFFFFFFF) == checksum else None


class Mailbox:
    """Holds the latest message of one writer, in two buffers that it fills in turn."""

    def __init__(self, memory: memoryview) -> None:
        self._memory = memory
        half = (len(memory) - LINE) // 2
        self._buffers = (memory[LINE : LINE + half], memory[LINE + half :])
        self.count = 0  # of the message last read
        self._message: Any = None

    @staticmethod
    def size(capacity: int) -> int:
        return LINE + 2 * _whole_lines(capacity + _HEAD.size)

    def write(self, message: tuple[Any, ...]) -> None:
        count = _COUNT.unpack_from(self._memory)[0] + 1
        _put(self._buffers[count & 1], marshal.dumps(tuple(message)), count)
        self._memory[: _COUNT.size] = _COUNT.pack(count)

    def read(self) -> Any:
        """The latest whole message; None before the first. The same object while nothing is new."""
        for _ in range(3):
            count = _COUNT.unpack_from(self._memory)[0]
            if count == self.count:
                break
            if payload := _get(self._buffers[count & 1], count):
                self.count, self._message = count, marshal.loads(payload)
        return self._message


class Rings:
    """The latest messages of each slot. A slow reader loses the older ones."""

    def __init__(self, parts: list[memoryview], counts: NDArray[np.int64]) -> None:
        self._parts, self.counts = parts, counts

    def _cell(self, slot: int, count: int) -> memoryview:
        return self._parts[slot][count % RING_CELLS * CELL :][:CELL]

    def append(self, slot: int, message: tuple[Any, ...]) -> None:
        payload, count = marshal.dumps(tuple(message)), int(self.counts[slot])
        if _HEAD.size + len(payload) <= CELL:
            _put(self._cell(slot, count), payload, count)
            self.counts[slot] = count + 1

    def read(self, cursors: NDArray[np.int64]) -> list[tuple[int, Any]]:
        """As for the logs."""
        messages = []
        for slot in np.flatnonzero(self.counts[: len(cursors)] != cursors).tolist():
            end = int(self.counts[slot])
            for count in range(max(int(cursors[slot]), end - RING_CELLS), end):
                if payload := _get(self._cell(slot, count), count):
                    messages.append((slot, marshal.loads(payload)))
            cursors[slot] = end
        return messages


class Logs:
    """An append-only list of messages for each slot. A message counts once its writer has moved the end past it."""

    def __init__(self, parts: list[memoryview], ends: NDArray[np.int64]) -> None:
        self._parts, self._ends = parts, ends

    def append(self, slot: int, message: tuple[Any, ...]) -> bool:
        payload, end = marshal.dumps(tuple(message)), int(self._ends[slot])
        if end + _HEAD.size + len(payload) > len(self._parts[slot]):
            return False
        _put(self._parts[slot][end:], payload, end)
        self._ends[slot] = end + _HEAD.size + len(payload)
        return True

    def room(self, slot: int) -> float:
        return 1 - int(self._ends[slot]) / len(self._parts[slot])

    def read(self, cursors: NDArray[np.int64]) -> list[tuple[int, Any]]:
        """The messages past a reader's cursors, with their slots. It moves the cursors."""
        messages = []
        for slot in np.flatnonzero(self._ends[: len(cursors)] != cursors).tolist():
            place = int(cursors[slot])
            while place < self._ends[slot] and (payload := _get(self._parts[slot][place:], place)):
                messages.append((slot, marshal.loads(payload)))
                place += _HEAD.size + len(payload)
            cursors[slot] = place
        return messages


class Board:
    """Its numbers are aligned words, which a processor writes in one piece."""

    def __init__(self, workers: int, variables: int, configurations: int) -> None:
        self.workers, self.created = workers, time.monotonic()
        slots, small = workers + 1, Mailbox.size(SMALL_MESSAGE)
        large = Mailbox.size(SMALL_MESSAGE + variables // 8 + 1)
        own_log = min(max(ALL_LOGS // slots // LINE * LINE, SHORTEST_LOG), LONGEST_LOG)
        log_sizes = [own_log] * workers + [4 * LONGEST_LOG]
        words, tallies = _whole_lines(8 * slots), _whole_lines(TALLY.itemsize * slots * configurations)
        ring = RING_CELLS * CELL
        assignment = _whole_lines(4 * ((variables - 1) // 16 + 1))
        self._free = memoryview(
            mmap.mmap(-1, 13 * words + tallies + assignment + slots * (3 * small + 3 * large + ring) + sum(log_sizes))
        )

        self.deadline = self._numbers(np.float64, 1)  # on the monotonic clock, which all processes share
        self.began = self._numbers(np.float64, slots)  # when each began to search
        self.costs = self._numbers(np.uint64, slots)  # of `solutions`, so that the best is found without reading all
        self.bounds = self._numbers(np.int64, slots)
        self.refuted = self._numbers(np.int64, slots)
        self.closed_at = self._numbers(np.uint64, slots)  # the cost at which a floating-point tree closed, or 0
        self.hits = self._numbers(np.int64, slots)  # the restarts that reached each one's cost
        self.heartbeats = self._numbers(np.float64, workers)  # when each last took part in the shared cooling
        self.places = self._numbers(np.int64, workers)  # the part that each is at, or -1
        self.rounds = self._numbers(np.int64, workers)  # how often each has written its block of the next
        self.assignment = self._numbers(np.int32, (variables - 1) // 16 + 1)  # 16 variables to a word
        self.tallies = self._numbers(TALLY, slots * configurations).reshape(slots, configurations)
        self.statuses = [Mailbox(self._take(small)) for _ in range(slots)]
        self.proofs = [Mailbox(self._take(small)) for _ in range(slots)]  # each bound, and who proved it
        self.solutions = [Mailbox(self._take(large)) for _ in range(slots)]
        self.elite = [Mailbox(self._take(large)) for _ in range(slots)]
        self.misses = [Mailbox(self._take(large)) for _ in range(slots)]
        self.logs = Logs([self._take(size) for size in log_sizes], self._numbers(np.int64, slots))
        self.warnings = Logs([self._take(small) for _ in range(slots)], self._numbers(np.int64, slots))
        self.rings = Rings([self._take(ring) for _ in range(slots)], self._numbers(np.int64, slots))
        self.deadline[:], self.began[:], self.costs[:], self.places[:] = math.inf, math.inf, NO_SOLUTION, -1

    def _take(self, size: int) -> memoryview:
        part, self._free = self._free[:size], self._free[size:]
        return part

    def _numbers(self, dtype: Any, count: int) -> NDArray[Any]:
        return np.frombuffer(self._take(_whole_lines(np.dtype(dtype).itemsize * count)), dtype, count)


def _whole_lines(size: int) -> int:
    return -(-size // LINE) * LINE
