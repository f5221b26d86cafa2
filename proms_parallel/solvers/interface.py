"""What every SAT solver offers. Literals are signed."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ..core.store import Store
from ..model.arrays import Model


class Solver:
    call_conflicts = 100  # a budget that ends soon, and still is worth a call
    load_batch: ClassVar[int] = 10_000
    prefers_before_loading: ClassVar[bool] = False
    takes_rows: ClassVar[bool] = False

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def load(self, store: Store, selectors: NDArray[np.int32], first: int, end: int) -> None:
        """Add a range of clauses, in order from 0. A soft one holds if its selector does."""
        raise NotImplementedError

    def add_clauses(self, flat: vec[i32]) -> None:
        """Each ends with 0."""
        raise NotImplementedError

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        raise NotImplementedError

    def solve_on(self, conflicts: int) -> bool | None:
        """Right after a core: look for another among the assumptions. A model need not satisfy them all."""
        raise NotImplementedError

    def model(self, variables: int) -> Model:
        raise NotImplementedError

    def core(self) -> list[int]:
        raise NotImplementedError

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        """Lean to some literals, and elsewhere to a model. Not every solver can do so `always`."""
        raise NotImplementedError

    def seek_model(self, shuffled: bool) -> None:
        """Suit it to one long call that is likely to find a model."""

    def vary(self) -> None:
        """Take another path than the other solvers. A seed does that for most."""

    def implied(self, literal: int) -> list[int]:
        """Some literals that follow from one by propagation."""
        raise NotImplementedError

    def add_learned(self, flat: vec[i32]) -> None:
        """Clauses that it may ignore or forget."""
        raise NotImplementedError

    def learned(self) -> vec[i32]:
        """Its new short clauses, if it tells them."""
        return vec[i32]()

    def totals(self) -> tuple[float, int]:
        """Its effort so far, in about seconds but counted so that it repeats, and its conflicts."""
        raise NotImplementedError
