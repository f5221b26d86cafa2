"""The one way into a run's progress for a solution: checked against the formula as it was written."""

from __future__ import annotations

import bisect
import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import pack
from ..model.formula import FrozenFormula
from ..model.result import Solution
from ..model.verify import Verdict, check
from ..model.weights import Cost, as_cost
from .progress import Progress


class Incumbent:
    def __init__(self, formula: FrozenFormula, progress: Progress) -> None:
        self.formula, self.progress = formula, progress
        self.improved_at = time.monotonic()
        self.has_dropped_bounds = False
        self._keys: list[bytes] = []  # of the progress's solutions

    @cached_property
    def used(self) -> NDArray[np.intp]:
        """The places in a model of the variables that some clause has. Solutions must differ in one of these."""
        occurs = np.zeros(self.formula.highest + 1, np.bool_)
        occurs[np.abs(self.formula.literals)] = True
        return np.flatnonzero(occurs) - 1

    @property
    def threshold(self) -> Cost | None:
        """The cost that a solution must beat to be kept; None if there is room for any."""
        solutions = self.progress.solutions
        return solutions[-1].cost if len(solutions) == self.progress.options.solutions else self.formula.top

    def consider(self, values: NDArray[np.bool_], engine: str, worker: int | None = None) -> Verdict:
        """For an assignment that comes without a claim of its cost."""
        verdict, progress = check(self.formula, values), self.progress
        if verdict.violated_hard:
            progress.nearest_miss = min(progress.nearest_miss or verdict.violated_hard, verdict.violated_hard)
        elif not verdict.is_over_top:
            self.admit(Solution(verdict.cost, progress.search_seconds, worker, engine, values), verdict)
        return verdict

    def drop_bounds(self) -> None:
        """A verified solution has shown one of them false, which is a fault of ours. The run ends."""
        progress, formula = self.progress, self.formula
        if not self.has_dropped_bounds:
            progress.warn("a proof contradicts a verified solution; all bounds are dropped")
        self.has_dropped_bounds, progress.unsatisfiable = True, False
        progress.bound_trace.clear()
        progress.raise_bound(as_cost(formula.least_units, formula.places))

    def admit(
        self, solution: Solution, verdict: Verdict, history: Sequence[tuple[float, Cost]] = (), wins_ties: bool = False
    ) -> None:
        progress, best, wanted = self.progress, self.progress.best, self.progress.options.solutions
        solution.values.flags.writeable = False  # callbacks get it
        if solution.cost < progress.lower_bound:
            self.drop_bounds()
        key = pack(solution.values[self.used]) if wanted > 1 else b""
        leads = not best or solution.cost < best.cost or (wins_ties and solution.cost == best.cost)
        if key in self._keys:
            if not leads:
                return
            del progress.solutions[self._keys.index(key)]
            self._keys.remove(key)
        if leads:
            progress.extend_trace([*history, (solution.seconds, solution.cost)])
            progress.violated = verdict.violated
        seconds = progress.trace[-1][0] if leads else solution.seconds
        solution = Solution(
            solution.cost, seconds, solution.worker, solution.engine, solution.values, self.formula.legend
        )
        place = 0 if leads else bisect.bisect_right(progress.solutions, solution.cost, key=lambda kept: kept.cost)
        progress.solutions.insert(place, solution)
        self._keys.insert(place, key)
        del progress.solutions[wanted:], self._keys[wanted:]
        if not best or solution.cost < best.cost:
            self.improved_at = time.monotonic()
            for observer in progress.observers:
                observer.improved(progress, solution)
