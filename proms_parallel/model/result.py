"""What a run gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .integers import Integer
from .legend import Legend
from .weights import Cost

Status: TypeAlias = Literal["optimum", "satisfiable", "unsatisfiable", "unknown"]


@dataclass(frozen=True, eq=False)
class Solution:
    """A verified assignment that satisfies every hard clause."""

    cost: Cost
    seconds: float  #: when it was found, from the start of the search
    worker: int | None  #: who found it; None if no worker did
    engine: str
    values: NDArray[np.bool_] = field(repr=False)  #: values[0] belongs to variable 1
    _legend: Legend = field(repr=False, default=Legend())

    def value(self, key: int | Integer | str) -> Cost:
        """Of an integer, an int; of a literal, a bool. A name stands for either, or a continuous variable."""
        return self._legend.value(key, self.values)

    @property
    def costs(self) -> list[Cost]:
        """One for each priority in use, the highest first."""
        return self._legend.costs(self.cost)

    @cached_property
    def model(self) -> list[int]:
        """A signed literal for each variable, such as [1, -2]."""
        return as_literals(self.values)


@dataclass(frozen=True)
class WorkerReport:
    """One worker's figures."""

    engine: str  #: the one that found its best
    seed: int
    best_cost: Cost | None
    flips: int
    steps: int  #: the flips, and the steps that stayed put
    replaced: int  #: how often its process died or froze
    node: str | None  #: its Dask worker's address, on a cluster


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of solve(). Without a feasible solution, `cost`, `model` and `values` are None."""

    status: Status
    cost: Cost | None
    lower_bound: Cost  #: proven
    stop_reason: str
    seed: int
    values: NDArray[np.bool_] | None = field(repr=False)  #: the model as an array; values[0] is variable 1
    violated: list[int] = field(repr=False)  #: the numbers of the clauses that the model violates
    confirmations: int = field(repr=False)  #: independent restarts that reached the cost; no proof
    flips: int = field(repr=False)
    read_seconds: float = field(repr=False)
    search_seconds: float = field(repr=False)
    seconds_to_best: float | None = field(repr=False)
    trace: list[tuple[float, Cost]] = field(repr=False)  #: (seconds, cost), strictly falling
    workers: list[WorkerReport] = field(repr=False)
    solutions: list[Solution] = field(repr=False, default_factory=list)  #: different ones, the best first
    violated_names: list[str] = field(repr=False, default_factory=list)  #: of the violated clauses that have one
    nearest_miss: int | None = field(repr=False, default=None)  #: if unknown, the fewest violated hard clauses
    bound_is_exact: bool = field(repr=False, default=True)  #: always, as no bound comes from floating point
    bound_by: str | None = field(repr=False, default=None)  #: the configuration that proved the bound
    failed_assumptions: list[int] = field(repr=False, default_factory=list)  #: if unsatisfiable: not all can hold
    solutions_are_best: bool = field(repr=False, default=False)  #: proved: no solution that is left out is cheaper
    lower_bounds: list[Cost | None] = field(
        repr=False, default_factory=list
    )  #: as `costs`; None below the level at work

    def value(self, key: int | Integer | str) -> Cost | None:
        """As for a Solution; None without one."""
        return self.solutions[0].value(key) if self.solutions else None

    @property
    def costs(self) -> list[Cost] | None:
        """One for each priority in use, the highest first."""
        return self.solutions[0].costs if self.solutions else None

    @cached_property
    def model(self) -> list[int] | None:
        """A signed literal for each variable, such as [1, -2]."""
        return None if self.values is None else as_literals(self.values)


def as_literals(values: NDArray[np.bool_]) -> list[int]:
    variables = np.arange(1, len(values) + 1)
    return list(np.where(values, variables, -variables).tolist())
