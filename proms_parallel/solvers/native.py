"""The core's own solver. Beyond the interface it gives cores, trades clauses, and takes rows and a cost limit."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from .. import prices
from ..core.formula.rows import Rows
from ..core.formula.store import Store
from ..core.rng import Random
from ..core.sat.cdcl import SATISFIABLE, UNDECIDED, UNSATISFIABLE, Cdcl
from ..core.sat.order import SLOWEST_DECAY
from ..core.sat.tracing import Tracer
from ..core.states.state import NO_COST
from ..model.arrays import Model, for_core, view
from ..model.flat import clean_rows, closed
from ..model.formula import FrozenFormula
from .interface import SatSolver

HEARD_GLUE = 5  # a clause from another solver stays only while it is used


class NativeSolver(SatSolver):
    """It is made in microseconds, and models and phases reach it as arrays."""

    load_batch = 200_000
    takes_rows = True

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._cdcl, self.rng = Cdcl(), Random(seed)
        self._selectors = vec[i32]()

    def load(self, store: Store, selectors: NDArray[np.int32], first: int, end: int) -> None:
        self._selectors = self._selectors if first else vec[i32](selectors)
        self._cdcl.load(store, self._selectors, first, end)

    def load_hard(self, formula: FrozenFormula) -> None:
        """The hard clauses and the rows of a lowered formula."""
        self.add_rows(formula)
        self.add_clauses(closed(formula.select(formula.is_hard() & ~formula.is_row())))

    def add_rows(self, formula: FrozenFormula) -> None:
        """Of a lowered formula."""
        rows, clauses = clean_rows(formula)
        if rows.count:
            self._cdcl.set_rows(_joined(self._cdcl.rows, rows) if self._cdcl.rows.count else rows)
        self.add_clauses(clauses)

    def set_rows(self, rows: Rows) -> None:
        """Clean ones, with their index."""
        self._cdcl.set_rows(rows)

    def trace(self, tracer: Tracer) -> None:
        """From its start."""
        self._cdcl.tracer = tracer

    def cite(self, variables: vec[i32]) -> vec[i64]:
        assert self._cdcl.tracer
        return self._cdcl.tracer.cite(self._cdcl, variables)

    def add_clauses(self, flat: vec[i32]) -> None:
        self._cdcl.add_clauses(flat)

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        outcome = self._cdcl.solve(assumptions, conflicts)
        return None if outcome == UNDECIDED else outcome == SATISFIABLE

    def refutes(self, assumptions: list[int], conflicts: int, calm: int) -> bool:
        """It gives up after `calm` decisions in a row without a conflict, and so seldom builds a model."""
        self._cdcl.most_calm = calm
        outcome = self._cdcl.solve(assumptions, conflicts)
        self._cdcl.most_calm = NO_COST
        return outcome == UNSATISFIABLE

    def solve_briefly(self, effort: float) -> bool | None:
        """For a caller that must stay awake, since one propagation of a huge formula can take seconds."""
        self._cdcl.pause_at = int(self._cdcl.work) + int(effort / prices.CDCL_WORK)
        try:
            return self.solve([], 2**31)
        finally:
            self._cdcl.pause_at = NO_COST

    def assume(self, literals: list[int]) -> bool:
        """Only propagate, and learn from any conflict. If the literals may hold, truths() has what follows."""
        self._cdcl.only_assumes = True
        outcome = self._cdcl.solve(literals, 2**31)
        self._cdcl.only_assumes = False
        return outcome == SATISFIABLE

    def truths(self) -> NDArray[np.uint8]:
        """Entry 2v says whether v is known to be true, and 2v + 1 whether false. Not a copy."""
        return view(self._cdcl.true, np.uint8)

    def units(self) -> NDArray[np.int32]:
        """The core's literals that hold whatever is assumed, in the order of their coming. Not a copy."""
        cdcl = self._cdcl
        return view(cdcl.trail, np.int32)[: cdcl.level_starts[0] if cdcl.level else cdcl.assigned]

    def activities(self) -> NDArray[np.float64]:
        """How much each variable has lately been in conflicts. Not a copy."""
        return view(self._cdcl.order.activity, np.float64)[: self._cdcl.variables + 1]

    def solve_on(self, conflicts: int) -> bool | None:
        """Right after a core: look for another among the assumptions. A model need not satisfy them all."""
        outcome = self._cdcl.solve_on(conflicts)
        return None if outcome == UNDECIDED else outcome == SATISFIABLE

    @property
    def is_refuted(self) -> bool:
        """Whatever is assumed."""
        return not self._cdcl.consistent

    def model(self, variables: int) -> Model:
        return view(self._cdcl.model(variables), np.uint8)

    def core(self) -> list[int]:
        return self._cdcl.core()

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        self._cdcl.prefer(for_core(model), always)
        self.prefer_literals(literals, always)

    def prefer_literals(self, literals: NDArray[np.int32], always: bool) -> None:
        self._cdcl.prefer_literals(vec[i32](literals), always)

    def seek_model(self, shuffled: bool) -> None:
        self._cdcl.target_period, self._cdcl.order.rate = 1000, SLOWEST_DECAY
        if shuffled and self._cdcl.variables:
            self.promote(np.array([1 + self.rng.below(self._cdcl.variables) for _ in range(200)], np.int32))

    def stop_seeking(self) -> None:
        self._cdcl.target_period = 0

    def vary(self) -> None:
        """Take another path than the other solvers."""
        if self._cdcl.variables:
            self.promote(np.array([1 + self.rng.below(self._cdcl.variables) for _ in range(20)], np.int32))

    def promote(self, literals: NDArray[np.int32]) -> None:
        """Decide these first, in a random order."""
        self._cdcl.promote(vec[i32](literals), self.rng)

    def rank(self, literals: NDArray[np.int32]) -> None:
        """Decide these first, in this order."""
        self._cdcl.rank(vec[i32](literals))

    def set_costs(self, weights: dict[int, int]) -> None:
        """Once: what each literal costs if it is false."""
        heaviest_first = sorted(weights, key=weights.__getitem__, reverse=True)
        self._cdcl.set_penalties(
            vec[i32]([-one for one in heaviest_first]), vec[i64]([weights[one] for one in heaviest_first])
        )

    def limit_cost(self, most: int) -> None:
        self._cdcl.lower_limit(most)

    def implied(self, literal: int) -> list[int]:
        return self._cdcl.implied(literal)

    def add_learned(self, flat: vec[i32]) -> None:
        self._cdcl.add_clauses(flat, HEARD_GLUE)

    def learned(self) -> vec[i32]:
        """Its new short clauses."""
        return self._cdcl.take_outbox()

    def totals(self) -> tuple[float, int]:
        return prices.CDCL_WORK * int(self._cdcl.work), self._cdcl.conflicts


def _joined(first: Rows, second: Rows) -> Rows:
    """Of clean rows."""
    starts = [view(rows.starts, np.int32)[: rows.count + 1] for rows in (first, second)]
    parts = [(rows, own[-1]) for rows, own in zip((first, second), starts, strict=True)]
    whole = Rows(
        vec[i32](np.append(starts[0], starts[1][1:] + starts[0][-1])),
        vec[i32](np.concatenate([view(rows.literals, np.int32)[:size] for rows, size in parts])),
        vec[i64](np.concatenate([view(rows.coefficients, np.int64)[:size] for rows, size in parts])),
        vec[i64](np.concatenate([view(rows.degrees, np.int64)[: rows.count] for rows, _ in parts])),
    )
    whole.index(max(first.variables, second.variables))
    return whole
