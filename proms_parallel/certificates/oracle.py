"""The core's SAT solver on a statement, with a proof of all that it is told and all that it learns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64

from ..core.formula.rows import Rows
from ..core.formula.store import Store
from ..model.arrays import Model, view
from ..model.flat import closed
from ..model.formula import MAX_PLAIN_TOTAL
from ..solvers.native import NativeSolver
from ..subsolvers.clock import Meter
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.oracle import Oracle
from .counters import Counters
from .proof import NEGATION, Proof, Stuck
from .statement import BATCH, Inequality, Statement

LARGEST_TOTAL = 1 << 60  # of a row's coefficients


class ProofGoal:
    """Stands in for the exchange. The best cost is known, and only the proof counts."""

    def __init__(self, proof: Proof) -> None:
        self.cost, self.bound = proof.below, 0
        self.model: Model = np.empty(0, np.uint8)

    @property
    def settled(self) -> bool:
        return self.cost is not None and self.bound >= self.cost

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)

    def refute(self) -> None:
        raise Stuck

    def offer(self, cost: int, model: Model) -> None: ...


class LoggedOracle(Oracle[NativeSolver]):
    goal: ProofGoal

    def __init__(self, proof: Proof, counts_outputs: bool = False) -> None:
        super().__init__(store_of(proof.statement), ProofGoal(proof), NativeSolver(0), Meter())
        self.proof, self.tracer, self.counters = proof, proof.tracer, Counters(proof, counts_outputs)
        self.proved: dict[tuple[int, ...], int] = {}  # clauses that wait in the encoder
        self.row_numbers: list[int] = []  # of the store's rows
        self.has_solution = False  # whether its last model is one
        self._weakened: dict[int, Inequality] = {}
        self.solver.trace(proof.tracer)
        self.encoder.grown = []

    def load(self, is_limited: bool = False) -> Steps[None]:
        """`is_limited` adds the proof's ceiling as a row."""
        proof, (literals, widths) = self.proof, self.proof.statement.clauses
        starts = np.append(0, widths.cumsum())
        for first in range(0, len(widths), BATCH):
            end = min(first + BATCH, len(widths))
            self._add(closed((literals[starts[first] : starts[end]], widths[first:end])), range(first + 1, end + 1))
            yield
        rows: dict[int, Inequality] = {}
        for number, row in enumerate(proof.statement.rows, len(widths) + 1):
            rows |= self._tightened(number, row)
            yield
        self.store.rows, self.row_numbers = _as_rows(list(rows.values()), self.named), list(rows)
        if is_limited and proof.upper is not None:
            rows |= self._tightened(proof.ceiling, Inequality(proof.statement.costs, proof.upper).negated())
        self.tracer.rows = vec[i64](list(rows))
        self.solver.set_rows(_as_rows(list(rows.values()), self.named))

    def add_lemmas(self, numbered: Sequence[tuple[list[int], int]]) -> None:
        flat = [literal for clause, _ in numbered for literal in (*clause, 0)]
        self._add(vec[i32](flat), [number for _, number in numbered])

    def _tightened(self, number: int, row: Inequality) -> dict[int, Inequality]:
        """Saturated and divided, if it can fail at all. A huge row is divided further, which may weaken it."""
        if row.degree <= 0:
            return {}
        divisor = math.gcd(*(size for size in row.terms.values() if size < row.degree)) or row.degree
        total = sum(min(size, row.degree) for size in row.terms.values())
        if total // divisor > LARGEST_TOTAL:
            self._weakened[number], divisor = row, total // LARGEST_TOTAL + 1
        if divisor > 1 or total < sum(row.terms.values()):
            terms = {literal: -(-min(size, row.degree) // divisor) for literal, size in row.terms.items()}
            number, row = self.proof.pol(f"{number} s {divisor} d"), Inequality(terms, -(-row.degree // divisor))
        if (slack := sum(row.terms.values()) - row.degree) < 0:
            self._add(vec[i32]([0]), [number])
            return {}
        self.add_units([literal for literal, size in row.terms.items() if size > slack], [number])
        self.flush()
        return {number: row}

    def offer_model(self) -> None:
        """A row that was weakened may be broken, and then gives a clause."""
        model, self.has_solution = self.solver.model(self.named), True
        for number, (terms, degree) in self._weakened.items():
            false = [literal for literal in terms if model[abs(literal)] != (literal > 0)]
            if sum(terms.values()) - sum(terms[literal] for literal in false) < degree:
                self.add_numbered(false, self.proof.clause(false, [number]))
                self.has_solution = False

    def add_proved(self, clause: list[int]) -> None:
        """One that the last core implies."""
        self.add_numbered(clause, self.proof.clause(clause, [self.tracer.latest]))

    def add_numbered(self, clause: list[int], number: int) -> None:
        self.proved[tuple(clause)] = number
        self.encoder.add(clause)

    def add_units(self, literals: Sequence[int], hints: Sequence[int]) -> None:
        for literal, number in zip(literals, self.proof.units(literals, hints) if literals else (), strict=True):
            self.add_numbered([literal], number)

    def flush(self) -> None:
        for _ in self.flushing():
            pass

    def flushing(self) -> Steps[None]:
        """Clauses that have no proof yet are those of counters."""
        yield from self.defining()
        flat, numbers = self.encoder.take(), []
        literals = view(flat, np.int32).tolist() if len(flat) else []
        for before, end in pairwise([-1, *(place for place, literal in enumerate(literals) if not literal)]):
            clause = literals[before + 1 : end]
            numbers.append(self.proved.get(tuple(clause)) or self.counters.justify(clause))
            if not len(numbers) % 1000:
                yield
        if numbers:
            self._add(flat, numbers)
            self.proved.clear()

    def defining(self) -> Steps[None]:
        grown, self.encoder.grown = self.encoder.grown or [], []
        for counter in grown:
            self.counters.define(counter)
            yield

    def _add(self, flat: vec[i32], numbers: Sequence[int]) -> None:
        self.tracer.sources = vec[i64](list(numbers))
        self.solver.add_clauses(flat)

    def at_most_one(self, literals: Sequence[int]) -> int:
        """Of two or more literals that exclude each other in pairs."""
        number = 0
        for count, literal in enumerate(literals[1:], 1):
            star = Inequality({-literal: count} | {-other: 1 for other in literals[:count]}, count)
            hints = [self._excluding(literal, other) for other in literals[:count]]
            latest = self.proof.rup(star, [*hints, NEGATION]) if number else hints[0]
            number = self.proof.sum([(number, count - 1), (latest, 1)], f"{count} d") if number else latest
        return number

    def _excluding(self, one: int, other: int) -> int:
        if number := self.tracer.find(2 * abs(one) + (one > 0), 2 * abs(other) + (other > 0)):
            return int(number)
        if self.solver.solve([one, other], 2**31) is not False:
            raise Stuck
        self.solver.core()
        return self.proof.clause([-one, -other], [self.tracer.latest])


def store_of(statement: Statement) -> Store:
    """In the statement's own variables, with a soft unit for each cost. Costs beyond 63 bits are left out of it."""
    (literals, widths), costs, store = statement.clauses, statement.costs, Store()
    literals = np.append(literals, -np.fromiter(costs, np.int32, len(costs)))
    store.variables, store.hard, store.clauses = statement.variables, len(widths), len(widths) + len(costs)
    store.widest, store.weighted = int(widths.max(initial=1)), sum(costs.values()) <= MAX_PLAIN_TOTAL
    store.starts = vec[i32](np.concatenate([[0], widths, np.ones(len(costs), int)]).cumsum().astype(np.int32))
    store.literals = vec[i32]((2 * np.abs(literals) + (literals < 0)).astype(np.int32))
    store.names = vec[i32](np.arange(statement.variables + 1, dtype=np.int32))
    if store.weighted:
        store.costs = vec[i64](np.append(np.zeros(len(widths), np.int64), np.array(list(costs.values()), np.int64)))
    return store


def _as_rows(rows: list[Inequality], variables: int) -> Rows:
    terms = list(chain.from_iterable(sorted(row.terms.items(), key=lambda term: -term[1]) for row in rows))
    made = Rows(
        vec[i32](np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32)),
        vec[i32]([2 * abs(literal) + (literal < 0) for literal, _ in terms]),
        vec[i64]([size for _, size in terms]),
        vec[i64]([row.degree for row in rows]),
    )
    made.index(variables)
    return made
