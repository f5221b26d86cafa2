"""The board: shared memory through which workers and their coordinator talk, without locks.

It is an anonymous mapping, which cannot leak, cut into mailboxes that each have a single writer.
A process that is killed at any point leaves its last whole message readable.
"""

from __future__ import annotations

import marshal
import mmap
import struct
import zlib
from typing import Any, NamedTuple

LINE = 128  # two cache lines, which processors fetch in pairs
HISTORY = 24
SMALL_MESSAGE = 256 + 32 * HISTORY
_COUNT = struct.Struct("<Q")
_HEAD = struct.Struct("<II")  # checksum and length


class Directive(NamedTuple):
    deadline: float  # on the monotonic clock, which all processes share
    lower_bound: int


class Pulse(NamedTuple):
    """A worker's counters. Here and in an Entry, costs are in the store's units."""

    started: float
    engine: str
    hard: int | None
    soft: int | None
    hits: int
    flips: int
    steps: int
    lower_bound: int
    unsatisfiable: bool
    finished: bool


class Entry(NamedTuple):
    """A cost with its assignment."""

    hard: int
    soft: int
    engine: str
    stamp: float
    history: tuple[tuple[float, int], ...]
    bits: bytes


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
        return LINE + 2 * -(-(capacity + _HEAD.size) // LINE) * LINE

    def write(self, message: tuple[Any, ...]) -> None:
        count = _COUNT.unpack_from(self._memory)[0] + 1
        payload, buffer = marshal.dumps(tuple(message)), self._buffers[count & 1]
        buffer[_HEAD.size : _HEAD.size + len(payload)] = payload
        _HEAD.pack_into(buffer, 0, zlib.crc32(payload, count & 0xFFFFFFFF), len(payload))
        self._memory[: _COUNT.size] = _COUNT.pack(count)

    def read(self) -> Any:
        """The latest whole message; None before the first. The same object while nothing is new."""
        for _ in range(3):
            count = _COUNT.unpack_from(self._memory)[0]
            if count == self.count:
                break
            buffer = self._buffers[count & 1]
            checksum, length = _HEAD.unpack_from(buffer)
            payload = bytes(buffer[_HEAD.size : _HEAD.size + length])
            if payload and zlib.crc32(payload, count & 0xFFFFFFFF) == checksum:
                self.count, self._message = count, marshal.loads(payload)
        return self._message


class Board:
    def __init__(self, workers: int, variables: int) -> None:
        small, large = Mailbox.size(SMALL_MESSAGE), Mailbox.size(SMALL_MESSAGE + variables // 8 + 1)
        memory = memoryview(mmap.mmap(-1, (workers + 1) * (small + large)))
        slots = [memory[slot * (small + large) :][: small + large] for slot in range(workers + 1)]
        self.directive, *self.pulses = (Mailbox(slot[:small]) for slot in slots)
        self.elite, *self.entries = (Mailbox(slot[small:]) for slot in slots)
