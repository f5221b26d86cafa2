"""What an oracle takes from the other solvers, and gives them. All of it names only variables and selectors."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ..exchange import Exchange
from ..facts import Learned, Lemma
from .oracle import Oracle
from .solvers import Solver

LONGEST_LEMMA = 30
LOG_RESERVE = 0.6  # the share of the log that is left for the cubes of a proof, which cannot do without it
TRADE_CONFLICTS = 300  # between two rounds, as taking in a clause costs a restart


class Trade:
    """Every clause holds for all solutions up to the best one. That must satisfy it, so a wrong one shows."""

    def __init__(self, exchange: Exchange, oracle: Oracle[Solver]) -> None:
        self.exchange, self.oracle = exchange, oracle
        self.known: set[tuple[int, ...]] = set()
        self.is_refuted = False
        self.imported = 0  # learned clauses
        self._read = self._traded_at = 0
        self._fixed_for: int | None = None
        self._checked_cost: int | None = None
        self._truth = np.empty(0, np.bool_)

    def tell(self, clause: list[int], below: int) -> None:
        numbers, log = tuple(sorted(clause)), self.exchange.log
        if max(map(abs, clause)) <= self.oracle.named and len(clause) <= LONGEST_LEMMA and numbers not in self.known:
            self.known.add(numbers)
            log.post(Lemma(below, numbers) if log.room > LOG_RESERVE else Learned(below, _flat([numbers]).tobytes()))

    def hear(self) -> list[tuple[int, ...]]:
        """Give the oracle the new lemmas and what the LP fixes, and return those."""
        exchange, heard = self.exchange, []
        for fact in exchange.log.facts[self._read :]:
            if isinstance(fact, Lemma) and fact.literals not in self.known:
                if not self._is_safe(fact.below):
                    break
                heard.append(fact.literals)
            self._read += 1
        if (relaxation := exchange.log.relaxation) and exchange.cost is not None and exchange.cost != self._fixed_for:
            self._fixed_for = exchange.cost
            heard += [(literal,) for literal in relaxation.fixed_below(exchange.cost + 1).tolist()]
        heard = [clause for clause in dict.fromkeys(heard) if clause not in self.known]
        if heard and not self._admits(_flat(heard)):
            return []
        self.known.update(heard)
        for clause in heard:
            self.oracle.encoder.add(list(clause))
        return heard

    def swap_learned(self, below: int | None) -> None:
        """`below` is a cost under which all of the oracle's clauses hold."""
        oracle = self.oracle
        if oracle.meter.conflicts < self._traded_at + TRADE_CONFLICTS:
            return
        self._traded_at = oracle.meter.conflicts
        if flat := oracle.solver.learned(oracle.named):
            self.exchange.log.post(Learned(below, flat))
        for other in self.exchange.log.overhear(self):
            clauses = np.frombuffer(other.flat, np.int32)
            if self._is_safe(other.below) and self._admits(clauses):
                oracle.solver.add_clauses(vec[i32](clauses))
                self.imported += int(np.count_nonzero(clauses == 0))

    def _is_safe(self, below: int | None) -> bool:
        """Else it may rule out the optimum, until the solution that it rests on has arrived."""
        return below is None or (self.exchange.cost is not None and self.exchange.cost < below)

    def _admits(self, flat: NDArray[np.int32]) -> bool:
        self.is_refuted = self.is_refuted or not (self.exchange.cost is None or self._holds(flat))
        return not self.is_refuted

    def is_sound(self) -> bool:
        return not self.known or self._holds(_flat(list(self.known)))

    def _holds(self, flat: NDArray[np.int32]) -> bool:
        """Whether the best solution satisfies the clauses, with each selector as true as its clause."""
        oracle, model = self.oracle, self.exchange.model
        if self._checked_cost != self.exchange.cost:
            truth, own = np.zeros(oracle.named + 1, np.bool_), oracle.selectors >= len(model)
            truth[: len(model)], truth[oracle.selectors[own]] = model, oracle.satisfied_by(model)[own]
            self._checked_cost, self._truth = self.exchange.cost, truth
        if np.abs(flat).max() > oracle.named:
            return False
        satisfied = ((self._truth[np.abs(flat)] == (flat > 0)) & (flat != 0)).cumsum()[flat == 0]
        return bool(np.diff(satisfied, prepend=0).all())


def _flat(clauses: list[tuple[int, ...]]) -> NDArray[np.int32]:
    return np.array([literal for clause in clauses for literal in (*clause, 0)], np.int32)
