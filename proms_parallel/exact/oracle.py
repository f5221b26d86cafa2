"""A SAT solver that holds the clause store, with a selector literal for each soft clause."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pysat import solvers

from ..core.store import Store
from ..incumbent import Incumbent, Model
from ..problem import view

T = TypeVar("T")
Steps: TypeAlias = Generator[None, None, T]

LOAD_BATCH = 10_000
CALL_CONFLICTS = 1000  # the most that one call gets before the worker has its turn again


def core_solver() -> Any:
    """Glucose in its mode for many assumptions."""
    return solvers.Glucose3(incr=True)


def guided_solver() -> Any:
    """This MiniSat keeps to the phases that it is given, where the others soon overwrite them."""
    return solvers.MinisatGH()


class Oracle:
    def __init__(self, store: Store, incumbent: Incumbent, solver: Any) -> None:
        self.store, self.incumbent = store, incumbent
        self.solver = solver
        self.top = int(store.variables)  # the highest variable in use
        starts = view(store.starts, np.int32)[store.hard :]
        self._soft_starts = starts[:-1] - starts[0]
        self._soft_literals = view(store.literals, np.int32)[starts[0] :]
        soft = len(self._soft_starts)
        self.costs = view(store.costs, np.int64)[store.hard :] if store.weighted else np.ones(soft, np.int64)
        # A unit clause is its own selector.
        self._long = np.diff(starts) > 1
        self.selectors = _signed(self._soft_literals[self._soft_starts])
        self.selectors[self._long] = self.top + 1 + np.arange(np.count_nonzero(self._long))
        self.top += int(np.count_nonzero(self._long))

        self.found: tuple[int, Model] | None = None  # its best model
        self.cost, self.model = 0, incumbent.model  # its latest
        self.satisfied: NDArray[np.bool_] = np.zeros(soft, np.bool_)
        self.conflicts_left: int | None = None
        self.effort = 0.0  # about seconds, but counted from the work done, so that it repeats
        self._counts = (0, 0)

    def load(self) -> Steps[None]:
        store, add = self.store, self.solver.add_clause
        for first in range(0, store.clauses, LOAD_BATCH):
            starts = view(store.starts, np.int32)[first : first + LOAD_BATCH + 1]
            literals = _signed(view(store.literals, np.int32)[starts[0] : starts[-1]]).tolist()
            bounds = (starts - starts[0]).tolist()
            for clause, (start, end) in enumerate(pairwise(bounds), first - store.hard):
                if clause < 0:
                    add(literals[start:end])
                elif end - start > 1:
                    add([*literals[start:end], -int(self.selectors[clause])])
            self.effort += 1e-6 * len(bounds)
            yield

    def new_variable(self) -> int:
        self.top += 1
        return self.top

    def add_totalizer(self, totalizer: Any, count: int) -> None:
        """Add its latest `count` clauses."""
        clauses = totalizer.cnf.clauses
        self.solver.append_formula(clauses[len(clauses) - count :])
        self.top = max(self.top, totalizer.top_id)
        self.effort += 2e-6 * count

    def solve(self, assumptions: Sequence[int], conflicts: int | None = None) -> Steps[bool | None]:
        """Decide under assumptions; None if the conflicts run out. Every model is offered to the incumbent."""
        while True:
            budget = min(limit for limit in (CALL_CONFLICTS, conflicts, self.conflicts_left) if limit is not None)
            self.solver.conf_budget(max(budget, 1))
            outcome: bool | None = self.solver.solve_limited(assumptions)
            self._account(len(assumptions))
            if outcome:
                self._take_model()
            yield
            if conflicts is not None:
                conflicts -= budget
            if outcome is not None or (conflicts is not None and conflicts <= 0):
                return outcome

    def core(self) -> list[int]:
        return list(self.solver.get_core() or [])

    def prefer(self, model: Model, optimistic: bool = True) -> None:
        """Have the solver lean to a model, but if `optimistic`, to every soft clause before that."""
        phases = np.arange(len(model)) * np.where(model, 1, -1)
        selectors = (
            self.selectors if optimistic else np.where(self.satisfied_by(model), self.selectors, -self.selectors)
        )
        self.solver.set_phases(phases[1:].tolist() + selectors.tolist())  # the later entry wins
        self.effort += 5e-8 * len(model)

    def satisfied_by(self, model: Model) -> NDArray[np.bool_]:
        if not len(self._soft_starts):
            return self.satisfied
        true = model[self._soft_literals >> 1] != (self._soft_literals & 1)
        return np.logical_or.reduceat(true, self._soft_starts)

    def touching(self, marked: NDArray[np.uint8]) -> NDArray[np.intp]:
        """The soft clauses that hold a marked variable."""
        return np.flatnonzero(np.logical_or.reduceat(marked[self._soft_literals >> 1], self._soft_starts))

    def _take_model(self) -> None:
        signed = self.solver.get_model()[: self.store.variables]
        self.model = np.zeros(self.store.variables + 1, np.uint8)
        self.model[1 : len(signed) + 1] = np.fromiter(signed, np.int32, len(signed)) > 0
        self.satisfied = self.satisfied_by(self.model)
        self.cost = int(self.costs[~self.satisfied].sum())
        self.effort += 1e-7 * self.top
        if self.found is None or self.cost < self.found[0]:
            self.found = self.cost, self.model
        self.incumbent.offer(self.cost, self.model)

    def _account(self, assumptions: int) -> None:
        stats = self.solver.accum_stats()
        conflicts, propagations = stats["conflicts"] - self._counts[0], stats["propagations"] - self._counts[1]
        self._counts = stats["conflicts"], stats["propagations"]
        self.effort += 2e-5 + 1e-7 * (propagations + assumptions) + 1e-5 * conflicts
        if self.conflicts_left is not None:
            self.conflicts_left -= max(conflicts, 1)


def find_feasible(oracle: Oracle) -> Steps[None]:
    """Get the incumbent a first solution, or the proof that there is none."""
    if oracle.incumbent.cost is None:
        oracle.prefer(np.zeros(oracle.store.variables + 1, np.uint8))
    while oracle.incumbent.cost is None and not oracle.incumbent.unsatisfiable:
        if (yield from oracle.solve([], CALL_CONFLICTS)) is False:
            oracle.incumbent.unsatisfiable = True


def _signed(literals: NDArray[np.int32]) -> NDArray[np.int32]:
    return np.where(literals & 1, -(literals >> 1), literals >> 1)
