"""A SAT solver that holds a clause store, with a selector literal for each soft clause."""

from __future__ import annotations

from typing import Generic, Protocol, TypeVar

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.formula.evaluation import satisfied_soft, selectors_of, soft_cost
from ...core.formula.store import Store
from ...core.sat.counting import Encoder
from ...core.sat.short import WIDEST_SHORT
from ...model.arrays import Model, for_core, view
from ...parameters import Limit, tuned
from ...presolve.cnf import encoded_rows
from ...presolve.features import Features
from ...prices import LISTED_NUMBER, MODEL_VALUE, ROUND, SOFT_CLAUSE, SOLVER_CALL
from ...solvers.interface import SatSolver
from ...solvers.native import NativeSolver
from ..clock import Meter
from ..protocol import Steps

S = TypeVar("S", bound=SatSolver, covariant=True)
LEARNED: Limit = 30  # bytes that a solver soon learns, for each clause that it shares
NO_LITERALS = np.empty(0, np.int32)
USUAL_WIDTH: Limit = 8
ENCODED_UP_TO: Limit = 1_000_000  # clauses for the rows, which a library takes a few seconds to load


class CostBounds(Protocol):
    cost: int | None

    @property
    def settled(self) -> bool: ...

    def raise_bound(self, bound: int) -> None: ...

    def refute(self) -> None: ...


class Goal(CostBounds, Protocol):
    """Where an oracle's findings go: the exchange, or what stands in for it in a neighbourhood."""

    model: Model

    def offer(self, cost: int, model: Model) -> None: ...


def solver_memory(features: Features) -> int:
    clauses = features.clauses - features.shared + features.rows + min(features.row_clauses, ENCODED_UP_TO)
    literals = max(features.literals - WIDEST_SHORT * features.shared, 0)
    if features.shared:  # only the core's solver shares, and it is the leaner
        return 150 * features.soft + 40 * clauses + 8 * literals + 200 * features.variables + LEARNED * features.shared
    return 150 * features.soft + 80 * clauses + 24 * literals + 250 * features.variables


class MeteredSolver(Generic[S]):
    """A solver that is asked in bounded pieces, and whose work is counted."""

    def __init__(self, goal: CostBounds, solver: S, meter: Meter, top: int) -> None:
        self.goal, self.solver, self.meter, self.encoder = goal, solver, meter, Encoder(top)
        self.added: list[vec[i32]] | None = None  # if it is a list, what the encoder adds is kept there
        self._totals = (0.0, 0)

    def flush(self) -> None:
        if len(self.encoder.flat):
            self.solver.add_clauses(flat := self.encoder.take())
            if self.added is not None:
                self.added.append(flat)

    def solve(self, assumptions: list[int], conflicts: int | None = None) -> Steps[bool | None]:
        """Decide under assumptions; None if the conflicts run out. Every model is offered to the goal."""
        self.flush()
        while True:
            budget = self.meter.allow(min(self.solver.call_conflicts, conflicts or self.solver.call_conflicts))
            outcome = self.solver.solve(assumptions, budget)
            self.account()
            if outcome:
                self.offer_model()
            yield
            if conflicts is not None:
                conflicts -= budget
            if outcome is not None or (conflicts is not None and conflicts <= 0):
                return outcome

    def refutes(self: MeteredSolver[NativeSolver], assumptions: list[int], conflicts: int) -> Steps[bool]:
        """A short try for a core. One that fails says nothing."""
        self.flush()
        is_refuted = self.solver.refutes(assumptions, self.meter.allow(conflicts), tuned.calm_decisions)
        self.account()
        yield
        return is_refuted

    def solve_on(self: MeteredSolver[NativeSolver], conflicts: int) -> bool | None:
        """As for the solver. What the encoder has got since the last call waits."""
        outcome = self.solver.solve_on(self.meter.allow(conflicts))
        self.account()
        if outcome:
            self.offer_model()
        return outcome

    def add_proved(self, clause: list[int]) -> None:
        """Add a clause that follows from its cores."""
        self.encoder.add(clause)

    def offer_model(self) -> None:
        raise NotImplementedError

    def core(self: MeteredSolver[NativeSolver]) -> list[int]:
        return self.solver.core()

    @property
    def conflicts(self) -> int:
        return self._totals[1]

    def account(self) -> None:
        (effort, conflicts), self._totals = self._totals, self.solver.totals()
        self.meter.count(self._totals[0] - effort + SOLVER_CALL, self._totals[1] - conflicts)

    def account_effort(self) -> None:
        (effort, _), self._totals = self._totals, self.solver.totals()
        self.meter.effort += self._totals[0] - effort


class Oracle(MeteredSolver[S]):
    goal: Goal

    def __init__(self, store: Store, goal: Goal, solver: S, meter: Meter) -> None:
        self.store = store
        self.selectors: NDArray[np.int32] = view(selectors_of(store), np.int32)
        self.costs = (
            view(store.costs, np.int64)[store.hard :] if store.weighted else np.ones(len(self.selectors), np.int64)
        )
        self.named = max(int(store.variables), int(self.selectors.max(initial=0)))  # alike in every oracle, up to here
        super().__init__(goal, solver, meter, self.named)
        self.cost, self.model = 0, goal.model  # its latest

    def load(self) -> Steps[None]:
        # Fewer at a time if they are wide, since a library takes them as lists of Python's integers.
        width = len(self.store.literals) // max(int(self.store.clauses), 1)
        batch = max(self.solver.load_batch * USUAL_WIDTH // max(width, USUAL_WIDTH), 1)
        for first in range(0, max(self.store.clauses, 1), batch):
            self.solver.load(self.store, self.selectors, first, min(first + batch, self.store.clauses))
            self.account()
            yield
        if self.store.rows.count and not self.solver.takes_rows:
            for clauses, top in encoded_rows(self.store.rows, self.encoder.top):
                self.encoder.top = top
                self.solver.add_clauses(vec[i32](clauses))
                self.meter.effort += ROUND + LISTED_NUMBER * len(clauses)
                yield

    def offer_model(self) -> None:
        self.model = self.solver.model(self.store.variables)
        self.cost = soft_cost(self.store, for_core(self.model))
        self.meter.effort += MODEL_VALUE * len(self.model) + SOFT_CLAUSE * len(self.selectors)
        self.goal.offer(self.cost, self.model)

    def prefer(self, model: Model, optimistic: bool = True, always: bool = True) -> None:
        """Have the solver lean to a model, but if `optimistic`, to every soft clause before that."""
        wanted = self.selectors if optimistic else np.where(self.satisfied_by(model), self.selectors, -self.selectors)
        self.solver.prefer(model, wanted, always)

    def satisfied_by(self, model: Model) -> NDArray[np.bool_]:
        return view(satisfied_soft(self.store, for_core(model)), np.bool_)

    def weights(self, order: NDArray[np.integer] | slice = slice(None)) -> dict[int, int]:
        """What each selector costs if it is false. Equal unit clauses share one."""
        weights: dict[int, int] = {}
        for selector, cost in zip(self.selectors[order].tolist(), self.costs[order].tolist(), strict=True):
            weights[selector] = weights.get(selector, 0) + cost
        return weights
