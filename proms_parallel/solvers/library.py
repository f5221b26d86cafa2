"""The solvers of python-sat, for long calls that seek a model. It is imported only when one of them is made."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from .. import prices
from ..core.formula.store import Store
from ..model.arrays import Model, view
from ..model.flat import signed
from .interface import SatSolver


class _Library(SatSolver):
    call_conflicts = 1000

    def __init__(self, seed: int, inner: Any) -> None:
        super().__init__(seed)
        self.inner = inner
        self._effort = 0.0  # of the lists that pass to and fro

    def load(self, store: Store, selectors: NDArray[np.int32], first: int, end: int) -> None:
        starts = view(store.starts, np.int32)[first : end + 1]
        literals = signed(view(store.literals, np.int32)[starts[0] : starts[-1]]).tolist()
        clauses = [literals[start:stop] for start, stop in pairwise((starts - starts[0]).tolist())]
        hard, soft = clauses[: max(store.hard - first, 0)], clauses[max(store.hard - first, 0) :]
        own = selectors[max(first - store.hard, 0) : max(end - store.hard, 0)].tolist()
        hard += [[*clause, -selector] for clause, selector in zip(soft, own, strict=True) if len(clause) > 1]
        if self.seed:  # the order of the watches is all that a seed can reach in some of them
            import random

            random.Random(self.seed + first).shuffle(hard)
        for clause in hard:
            self.inner.add_clause(clause)
        self._effort += prices.LISTED_CLAUSE * len(clauses)

    def add_clauses(self, flat: vec[i32]) -> None:
        literals = view(flat, np.int32)
        numbers, ends = literals.tolist(), np.flatnonzero(literals == 0).tolist()
        for before, end in pairwise([-1, *ends]):
            self.inner.add_clause(numbers[before + 1 : end])
        self._effort += prices.LISTED_CLAUSE * len(ends)

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        self.inner.conf_budget(conflicts)
        self._effort += 2 * prices.SOLVER_CALL + prices.LISTED_NUMBER * len(assumptions)
        outcome: bool | None = self.inner.solve_limited(assumptions)
        return outcome

    def model(self, variables: int) -> Model:
        literals = self.inner.get_model()[:variables]
        model = np.zeros(variables + 1, np.uint8)
        model[1 : len(literals) + 1] = np.fromiter(literals, np.int32, len(literals)) > 0
        self._effort += prices.LISTED_NUMBER * variables
        return model

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        phases = np.arange(len(model)) * np.where(model, 1, -1)
        self.inner.set_phases(phases[1:].tolist() + literals.tolist())  # the later entry wins
        self._effort += prices.LISTED_NUMBER * len(model) / 2

    def totals(self) -> tuple[float, int]:
        stats = self.inner.accum_stats()
        searching = prices.LIBRARY_PROPAGATION * stats["propagations"] + prices.LIBRARY_CONFLICT * stats["conflicts"]
        return self._effort + searching, stats["conflicts"]


class Glucose(_Library):
    """It looks at its budget only when it restarts. With `incr=True` it may never restart, so that mode stays off."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed, library().Glucose3())


class Cadical(_Library):
    """It keeps to its budget exactly, and takes no interrupt."""

    varies_itself = True

    def __init__(self, seed: int) -> None:
        super().__init__(seed, library().Cadical300())
        self.inner.configure({"seed": seed % 10**9})

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        """Only the commoner value. It would keep to single phases for good, and so lose its saved ones."""
        self.inner.configure({"phase": int(2 * np.count_nonzero(model) > len(model))})


def library() -> Any:
    from pysat import solvers

    return solvers
