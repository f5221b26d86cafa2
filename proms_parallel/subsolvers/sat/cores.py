"""Proofs by cores on the whole problem. The searches differ in solver, strata and order, and trade what they prove."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core.locality import soft_clauses_by_locality
from ...model.arrays import view
from ...presolve.features import Features
from ..exchange import Exchange
from ..facts import Lemma
from ..protocol import Steps, Stepwise
from .oll import CoreSearch, Style
from .oracle import Oracle, can_hold, solver_memory
from .solvers import Solver, library

STRATA = (2.0, 1.0, 10.0, 4.0, 1e30)
LONGEST_SHARED = 30
LOG_RESERVE = 0.6  # the share of the log that is left for the cubes of a proof, which cannot do without it


class Cores(Stepwise[type[Solver]]):
    memory = staticmethod(solver_memory)

    @classmethod
    def can_run(cls, features: Features, settings: type[Solver]) -> bool:
        return can_hold(settings, features)

    @staticmethod
    def preload() -> None:
        library()

    def search(self) -> Steps[None]:
        context = self.context
        solver = self.settings(context.seed)
        oracle = Oracle(self.store, self.exchange, solver, self.meter)
        yield from oracle.load()
        order = view(soft_clauses_by_locality(self.store), np.int32)
        order = np.roll(order, context.seed % max(len(order), 1))[:: -1 if context.variant & 1 else 1]
        style = Style(stratum=STRATA[context.variant // 2 % len(STRATA)])
        yield from _TradingSearch(oracle, oracle.weights(order), style, self.exchange).run()


class _TradingSearch(CoreSearch):
    """Fixed literals and short cores go to the log, where they name only variables and selectors that all have."""

    def __init__(self, oracle: Oracle[Solver], weights: dict[int, int], style: Style, exchange: Exchange) -> None:
        super().__init__(oracle, weights, style)
        self.exchange, self.reader = exchange, ClauseReader(exchange, oracle)

    def hear(self) -> None:
        self.reader.read()
        if self.reader.is_refuted:
            self.exchange.raise_bound(self.ceiling)

    def proven(self) -> int:
        is_final = self.bound + 1 == self.ceiling
        return self.ceiling if is_final and not self.reader.holds(self.reader.known) else super().proven()

    def prove(self, clause: list[int]) -> None:
        super().prove(clause)
        numbers = tuple(sorted(clause))
        is_named = max(map(abs, clause)) <= self.oracle.named
        if (
            is_named
            and len(clause) <= LONGEST_SHARED
            and numbers not in self.reader.known
            and self.exchange.log.room > LOG_RESERVE
        ):
            self.reader.known.add(numbers)
            self.exchange.log.post(Lemma(self.ceiling, numbers))


class ClauseReader:
    """Gives the log's clauses to an oracle. The best solution must satisfy them all, which makes a wrong one show."""

    def __init__(self, exchange: Exchange, oracle: Oracle[Solver]) -> None:
        self.exchange, self.oracle = exchange, oracle
        self.known: set[tuple[int, ...]] = set()
        self.is_refuted = False
        self._read = 0
        self._checked_cost: int | None = None
        self._truth = b""

    def read(self) -> None:
        cost = self.exchange.cost
        for fact in self.exchange.log.facts[self._read :]:
            if isinstance(fact, Lemma) and fact.literals not in self.known:
                below, numbers = fact
                if cost is None or (below is not None and cost >= below):
                    return  # it may rule out the optimum, until the solution that it rests on has arrived
                if not self.holds([numbers]):
                    self.is_refuted = True
                    return
                self.known.add(numbers)
                self.oracle.encoder.add(list(numbers))
            self._read += 1

    def holds(self, clauses: Iterable[tuple[int, ...]]) -> bool:
        """Whether the best solution satisfies them, with each selector as true as its clause."""
        oracle, model = self.oracle, self.exchange.model
        if self._checked_cost != self.exchange.cost:
            truth, own = np.zeros(oracle.named + 1, np.uint8), oracle.selectors >= len(model)
            truth[: len(model)], truth[oracle.selectors[own]] = model, oracle.satisfied_by(model)[own]
            self._checked_cost, self._truth = self.exchange.cost, truth.tobytes()
        values = self._truth
        return all(
            any(abs(literal) < len(values) and values[abs(literal)] == (literal > 0) for literal in clause)
            for clause in clauses
        )
