"""The solvers of python-sat, with the quirks of each. python-sat is imported only when one of them is made."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from .. import prices
from ..core.store import Store
from ..model.arrays import Model, view
from ..model.flat import signed
from .interface import Solver

WIDEST_KEPT = 4
WINDOW = 60  # assumptions


class _Library(Solver):
    call_conflicts = 1000

    def __init__(self, seed: int, inner: Any) -> None:
        super().__init__(seed)
        self.inner = inner
        self._effort = 0.0  # of the lists that pass to and fro
        self._waiting: list[int] = []  # of the last assumptions, those beyond the window; the next one last
        self._window: list[int] | None = None
        self._assumed: list[int] = []

    def load(self, store: Store, selectors: NDArray[np.int32], first: int, end: int) -> None:
        starts = view(store.starts, np.int32)[first : end + 1]
        literals = self._signed(view(store.literals, np.int32)[starts[0] : starts[-1]]).tolist()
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

    def _signed(self, literals: NDArray[np.int32]) -> NDArray[np.int32]:
        return signed(literals)

    def add_clauses(self, flat: vec[i32]) -> None:
        literals = view(flat, np.int32)
        numbers, ends = literals.tolist(), np.flatnonzero(literals == 0).tolist()
        for before, end in pairwise([-1, *ends]):
            self.inner.add_clause(numbers[before + 1 : end])
        self._effort += prices.LISTED_CLAUSE * len(ends)

    def add_learned(self, flat: vec[i32]) -> None:
        """Only the shortest, as it never forgets them."""
        literals = view(flat, np.int32)
        lengths = np.diff(np.flatnonzero(literals == 0), prepend=-1)
        self.add_clauses(vec[i32](literals[np.repeat(lengths <= WIDEST_KEPT + 1, lengths)]))

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        self._assumed, self._window = assumptions, None
        return self._call(assumptions, conflicts)

    def solve_on(self, conflicts: int) -> bool | None:
        """It starts each call afresh, so it assumes only a window that slides along the assumptions."""
        if self._window is None:
            self._window, self._waiting = [], self._assumed[::-1]
        used = set(self.core())
        self._window = [literal for literal in self._window if literal not in used]
        for _ in range(3):  # a window without a core costs a whole model
            while len(self._window) < WINDOW and self._waiting:
                self._window.append(self._waiting.pop())
            if not (outcome := self._call(self._window, conflicts)):
                break
            del self._window[: WINDOW * 3 // 4]
        return outcome

    def _call(self, assumptions: list[int], conflicts: int) -> bool | None:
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

    def core(self) -> list[int]:
        return list(self.inner.get_core() or [])

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        phases = np.arange(len(model)) * np.where(model, 1, -1)
        self.inner.set_phases(phases[1:].tolist() + literals.tolist())  # the later entry wins
        self._effort += prices.LISTED_NUMBER * len(model) / 2

    def implied(self, literal: int) -> list[int]:
        consistent, found = self.inner.propagate([literal])
        self._effort += prices.SOLVER_CALL + 3 * prices.LISTED_NUMBER * len(found)
        return list(found) if consistent else []

    def totals(self) -> tuple[float, int]:
        stats = self.inner.accum_stats()
        searching = prices.LIBRARY_PROPAGATION * stats["propagations"] + prices.LIBRARY_CONFLICT * stats["conflicts"]
        return self._effort + searching, stats["conflicts"]


class Glucose(_Library):
    """It looks at its budget only when it restarts. With `incr=True` it may never restart, so that mode stays off."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed, library().Glucose3())


class Cadical(_Library):
    """It keeps to its budget exactly and to the phases that it is given, and takes no interrupt."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed, library().Cadical300())
        self.inner.configure({"seed": seed % 10**9})

    def implied(self, literal: int) -> list[int]:
        return []  # its `propagate` knows nothing of eliminated variables


class Kissat(_Library):
    """It takes one call, without assumptions, and no phases. It starts from all true, so we turn variables round."""

    call_conflicts = 2**31 - 1
    prefers_before_loading = True

    def __init__(self, seed: int) -> None:
        super().__init__(seed, library().Kissat404())
        self._turned: Model | None = None
        self._conflicts = 0

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        self._turned = 1 - model
        own = literals[np.abs(literals) < len(model)]
        self._turned[np.abs(own)] = own < 0

    def _signed(self, literals: NDArray[np.int32]) -> NDArray[np.int32]:
        return signed(literals if self._turned is None else literals ^ self._turned[literals >> 1])

    def add_clauses(self, flat: vec[i32]) -> None:
        literals = view(flat, np.int32).copy()
        if self._turned is not None:
            own = np.flatnonzero(np.abs(literals) < len(self._turned))
            literals[own[self._turned[np.abs(literals[own])] == 1]] *= -1
        super().add_clauses(vec[i32](literals))

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        assert not assumptions and not self._conflicts
        self._conflicts = conflicts  # it keeps no count that we can read
        return super().solve(assumptions, conflicts)

    def model(self, variables: int) -> Model:
        model = super().model(variables)
        if self._turned is not None:
            model[1:] ^= self._turned[1:]
        return model

    def totals(self) -> tuple[float, int]:
        return self._effort + prices.KISSAT_CONFLICT * self._conflicts, self._conflicts


def library() -> Any:
    from pysat import solvers

    return solvers
