"""What the workers share, as a subsolver sees it. Costs and models are those of the presolved problem."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Model
from .facts import Fact, Learned, Relaxation


class Log(Protocol):
    facts: list[Fact]  # everybody's, in the order heard; it only grows

    @property
    def relaxation(self) -> Relaxation | None: ...

    @property
    def room(self) -> float:
        """The share of this worker's part that is still free."""

    def post(self, fact: Fact) -> bool:
        """Unless this worker's part is full."""

    def overhear(self, reader: object) -> list[Learned]:
        """What the other workers have learned since this reader last asked."""


class Pool(Protocol):
    def add(self, cost: int, model: Model) -> None:
        """Make a feasible model this worker's entry."""

    def members(self) -> list[tuple[int, Model]]:
        """Different solutions, the best first."""


class SharedAssignment(NamedTuple):
    """One assignment for the workers of a machine, of which each may write a part."""

    slot: int  # this worker's place in the last two
    words: NDArray[np.int32]  # 16 variables to each
    rounds: NDArray[np.int64]  # how often each has written
    heartbeats: NDArray[np.float64]  # when each last took part, on the monotonic clock, or 0


class Exchange(Protocol):
    """The worker brings it up to date before each turn."""

    cost: int | None  # of the best solution known
    model: Model
    lower_bound: int
    start: Model | None  # the assignment of --init, feasible or not
    turn_began: float  # search times count from the first turn; a subsolver may leave its preamble out of that
    log: Log
    pool: Pool
    shared: SharedAssignment

    @property
    def confirmations(self) -> int:
        """The independent restarts that have reached the best cost."""

    @property
    def settled(self) -> bool:
        """Whether nothing is left to find."""

    def refresh(self) -> None:
        """Hear what the others have posted."""

    def offer(self, cost: int, model: Model, found_at: float | None = None) -> None:
        """Hand in a feasible model, found just now or at a time on the monotonic clock. It is copied."""

    def offer_miss(self, violated_hard: int, model: Model) -> None:
        """Hand in an infeasible model, in case that none comes nearer."""

    def raise_bound(self, bound: int) -> None:
        """State that no solution is cheaper."""

    def refute(self) -> None:
        """State that there is no solution."""

    def report_closed_tree(self, cost: int | None) -> None:
        """State that a search in floating point saw nothing cheaper, or with None no solution. It proves nothing."""

    def warn(self, text: str) -> None:
        """Tell the user of a fault that the run survives."""
