"""What the readers of formulas share: their text, their messages, and the limits on memory and idle text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.memory import SMALL_MEMORY, format_bytes

T = TypeVar("T")
MAX_IDLE_BYTES = 1 << 29  # of text without a literal, so that an endless archive of comments ends


class FormulaFile(NamedTuple):
    formula: FrozenFormula
    lines: NDArray[np.int64]  # where each clause starts, or 0; empty unless asked for
    widened: Callable[[], FormulaFile] | None = None  # the same, with room for any value in integers without a bound


class Source:
    def __init__(
        self,
        name: str,
        pieces: Iterator[bytes],
        warn: Callable[[str], None],
        free_memory: Callable[[], float],
        keep_lines: bool,
        tick: Callable[[], None],
        maximize: bool = False,
    ) -> None:
        """`tick` is for long work between pieces, and may raise to give up. `maximize` overrules a model's sense."""
        self.tick, self.maximize = tick, maximize
        self.name, self.pieces, self.keep_lines = name, pieces, keep_lines
        self._warn, self._free_memory = warn, free_memory
        self._memory: float | None = None
        self._idle_bytes = self._until_tick = 0

    def ticking(self, things: Iterable[T], every: int = 1024) -> Iterator[T]:
        """For a long loop. The count goes on from one loop to the next, as there may be many short ones."""
        for thing in things:
            self._until_tick -= 1024 // every
            if self._until_tick <= 0:
                self._until_tick = 1024
                self.tick()
            yield thing

    def without_ticks(self) -> Source:
        return Source(self.name, self.pieces, self._warn, self._free_memory, self.keep_lines, lambda: None)

    def warn(self, message: str) -> None:
        self._warn(f"{self.name}: {message}")

    def error(self, message: str, line: int) -> InputError:
        """A model that comes from no file has the line 0."""
        return InputError(f"{self.name}: line {line}: {message}" if line else f"{self.name}: {message}")

    def require_memory(self, needed: int) -> None:
        if needed > SMALL_MEMORY:
            self._memory = self._free_memory() if self._memory is None else self._memory
            if needed > self._memory:
                free = format_bytes(self._memory)
                raise InputError(f"{self.name}: the formula needs more than the {free} of memory that is free")

    def count_text(self, length: int, is_idle: bool, line: int) -> None:
        self._idle_bytes = self._idle_bytes + length if is_idle else 0
        if self._idle_bytes > MAX_IDLE_BYTES:
            raise self.error(f"over the limit of {MAX_IDLE_BYTES >> 20} MiB of text without a literal", line)
