"""The clauses that an oracle takes from the other solvers, and gives them.

Each holds for all solutions up to the best one, with every selector and counter at its true value.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64

from ...core.sat.counting import translated
from ...exchange.exchange import Exchange
from ...exchange.facts import Fixed, Learned
from ...model.arrays import view
from ...parameters import tuned
from ...prices import ROUND
from ...solvers.native import NativeSolver
from .oracle import Oracle

UNKNOWN = 2**62  # in place of a name or a literal


class ClauseSharing:
    def __init__(self, exchange: Exchange, oracle: Oracle[NativeSolver]) -> None:
        self.exchange, self.oracle = exchange, oracle
        self._traded_at = self._posted_units = 0
        self.fixed: set[int] = set()
        self._fixed_for: int | None = None

    def names(self, literals: Iterable[int]) -> list[int]:
        return _translated(literals, self.oracle.named, self.oracle.encoder.names)

    def literals(self, names: Iterable[int]) -> list[int]:
        return _translated(names, self.oracle.named, self.oracle.encoder.variables)

    def is_safe(self, below: int | None) -> bool:
        """Else a fact may rule out the optimum, until the solution that it rests on has arrived."""
        return below is None or (self.exchange.cost is not None and self.exchange.cost < below)

    def fix_by_prices(self) -> list[int]:
        """Give the oracle the literals that the LP newly fixes, and return them."""
        cost, relaxation = self.exchange.cost, self.exchange.relaxation
        if not relaxation or cost is None or cost == self._fixed_for:
            return []
        fixed = [literal for literal in relaxation.fixed_below(cost + 1).tolist() if literal not in self.fixed]
        self._fixed_for = cost
        self.fixed.update(fixed)
        for literal in fixed:
            self.oracle.encoder.add([literal])
        return fixed

    def swap_learned(self, below: int | None, is_refuting: bool = False) -> None:
        """`below` is a cost under which all of the oracle's clauses hold. A refuter need not spare the best."""
        oracle, encoder = self.oracle, self.oracle.encoder
        if oracle.conflicts < self._traded_at + tuned.short_call / 2:
            return
        self._traded_at = oracle.conflicts
        if len(told := translated(_wide(oracle.solver.learned()), oracle.named, encoder.names)):
            self.exchange.post(Learned(below, view(told, np.int64).tobytes()))
        news = [
            other.flat
            for other in self.exchange.overhear(self)
            if self.is_safe(other.below) or (is_refuting and (below or 0) <= (other.below or 0))
        ]
        if news:
            heard = translated(vec[i64](np.frombuffer(b"".join(news), np.int64)), oracle.named, encoder.variables)
            oracle.flush()
            oracle.solver.add_learned(vec[i32](view(heard, np.int64).astype(np.int32)))
            oracle.meter.effort += ROUND

    def post_units(self, below: int | None) -> None:
        """Once there are enough new ones to be worth a message."""
        units, variables = self.oracle.solver.units(), int(self.oracle.store.variables)
        if len(units) > self._posted_units + tuned.least_shrinking * variables and self.exchange.room > 0.5:
            news, self._posted_units = units[self._posted_units :], len(units)
            if literals := set(news[news >> 1 <= variables].tolist()) - self.exchange.fixed:
                self.exchange.post(Fixed(below, tuple(literals)))

    def is_sound(self) -> bool:
        """Whether the oracle still admits the best solution. A wrong fact is likely to show in that."""
        model = self.exchange.model
        self.oracle.flush()
        literals = (np.arange(len(model)) * np.where(model, 1, -1))[1:].tolist()
        return self.oracle.solver.solve(literals, 2 * tuned.short_call) is not False


def _translated(literals: Iterable[int], alike_up_to: int, table: dict[int, int]) -> list[int]:
    return [
        one if abs(one) <= alike_up_to else table.get(one, UNKNOWN) if one > 0 else -table.get(-one, UNKNOWN)
        for one in literals
    ]


def _wide(flat: vec[i32]) -> vec[i64]:
    return vec[i64](view(flat, np.int32).astype(np.int64))
