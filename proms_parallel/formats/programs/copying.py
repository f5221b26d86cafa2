"""How an interface copies a model that is in memory."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import PromsWarning
from ...model.weights import Weights, narrowest
from ..source import Source
from ..text import BLANK, printable
from .building import Builder
from .numbers import as_fraction, from_memory
from .program import CONTINUOUS, INTEGER, NO_COLUMN, OBJECTIVE, Columns, Endpoint, Exact, ModelRows, Program, Terms

GRACE_SECONDS = 0.25  # so that a small model gets an answer, however short the time


class OutOfTime(Exception):
    pass


class ProgramCopy:
    """With `own_tolerance`, the model's host says by how much a row may be missed, and its numbers have no doubts."""

    def __init__(self, name: str, seconds: float, stop: Any, own_tolerance: bool = False) -> None:
        self._deadline, self._began, self._stop = time.monotonic() + seconds, time.monotonic(), stop
        self.source = Source(name, iter(()), _warn, lambda: math.inf, False, self._tick)
        self._own_tolerance, self._split = own_tolerance, lru_cache(1 << 12, typed=True)(from_memory)
        self._columns: list[tuple[bytes, int, Endpoint, Endpoint, Endpoint, Endpoint]] = []
        self._rows: list[tuple[bytes, Endpoint, Endpoint, Endpoint, Endpoint]] = []
        self._terms: list[tuple[int, int, int, int, int, int]] = []
        self._penalties: dict[int, Exact] = {}

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), min(self._deadline - self._began, GRACE_SECONDS) / 2)

    def _tick(self) -> None:
        is_stopped = hasattr(self._stop, "is_set") and self._stop.is_set()
        if time.monotonic() > max(-math.inf if is_stopped else self._deadline, self._began + GRACE_SECONDS):
            raise OutOfTime

    def add_column(self, name: str, is_whole: bool, lower: Any, upper: Any) -> None:
        """A bound may be None."""
        ends = self._limit(lower, -math.inf, name), self._limit(upper, math.inf, name)
        self._columns.append((_spelled(name), INTEGER if is_whole else CONTINUOUS, *ends[0], *ends[1]))

    def add_row(
        self,
        name: str,
        terms: Iterable[tuple[int, int, Any]],
        lower: Any,
        upper: Any,
        tolerance: Exact = 0,
        penalty: Any = None,
    ) -> None:
        """A term is two columns, of which either may be NO_COLUMN, and a number."""
        beside = self._add_terms(len(self._rows), terms, name)
        if penalty is not None:
            self._penalties[len(self._rows)] = as_fraction(*self._number(penalty, name)[:2])
        least, below = self._limit(lower, -math.inf, name, beside)
        most, above = self._limit(upper, math.inf, name, beside)
        self._rows.append((_spelled(name), least, below + tolerance, most, above + tolerance))

    def build(self, objective: Iterable[tuple[int, int, Any]], is_maximum: bool) -> Builder:
        self._add_terms(OBJECTIVE, objective, "the objective")
        columns, rows = np.array(self._columns, object).reshape(-1, 6).T, np.array(self._rows, object).reshape(-1, 5).T
        *indices, digits, places, doubts = ([term[field] for term in self._terms] for field in range(6))
        owners, firsts, seconds = np.array(indices, np.int32)
        program = Program(
            Columns(
                columns[0].tolist(),
                np.zeros(len(self._columns), int),
                columns[1].astype(np.int8),
                columns[2::2],
                columns[3::2],
            ),
            ModelRows(rows[0].tolist(), np.zeros(len(self._rows), int), rows[1::2], rows[2::2], self._penalties),
            Terms(owners, firsts, seconds, Weights(narrowest(digits), np.array(places, np.int16)), narrowest(doubts)),
            is_maximum,
        )
        return Builder(program, self.source)

    def _add_terms(self, row: int, terms: Iterable[tuple[int, int, Any]], name: str) -> float:
        """Return the smallest coefficient."""
        smallest = math.inf
        for column, partner, number in self.source.ticking(terms):
            self._terms.append((row, column, partner, *self._number(number, name)))
            if column != NO_COLUMN and 0 < abs(number) < smallest:
                smallest = abs(number.item() if isinstance(number, np.generic) else number)
        return float(min(smallest, 1e300)) if smallest < math.inf else 1.0

    def _number(self, number: Any, name: str, beside: float = 0.0) -> tuple[int, int, int]:
        try:
            digits, places, doubt = self._split(number, beside if isinstance(number, float) else 0.0)
        except (ValueError, TypeError) as error:
            why = error if isinstance(error, ValueError) else "is not a number"
            raise self.source.error(f"{repr(number)[:40]} in {printable(name) or 'a row'} {why}", 0) from None
        return digits, places, 0 if self._own_tolerance else doubt

    def _limit(self, number: Any, missing: float, name: str, beside: float = 1.0) -> tuple[Endpoint, Endpoint]:
        if number is None or number in (math.inf, -math.inf):
            return missing if number is None else float(number), 0
        digits, places, doubt = self._number(number, name, beside)
        return as_fraction(digits, places), as_fraction(doubt, places)


def _spelled(name: str) -> bytes:
    return printable(name).encode().replace(b" ", BLANK)


def _warn(text: str) -> None:
    warnings.warn(text, PromsWarning, stacklevel=2)
