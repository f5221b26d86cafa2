"""What every SAT solver offers. Literals are signed."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ..core.formula.store import Store
from ..model.arrays import Model


class SatSolver:
    call_conflicts = 100  # a budget that ends soon, and still is worth a call
    load_batch: ClassVar[int] = 10_000
    takes_rows: ClassVar[bool] = False
    varies_itself: ClassVar[bool] = False  # whether it changes its phases and modes, and so needs no fresh start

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

    def model(self, variables: int) -> Model:
        raise NotImplementedError

    def prefer(self, model: Model, literals: NDArray[np.int32], always: bool) -> None:
        """Lean to some literals, and elsewhere to a model. Not every solver can do so `always`."""
        raise NotImplementedError

    def seek_model(self, shuffled: bool) -> None:
        """Suit it to one long call that is likely to find a model."""

    def totals(self) -> tuple[float, int]:
        """Its effort so far, in about seconds but counted so that it repeats, and its conflicts."""
        raise NotImplementedError
