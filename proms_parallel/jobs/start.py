"""Where a run starts from: the -o file of an earlier run, an --init file, or a model in memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formats.solution import SolutionFile, read_solution
from ..model.arrays import fitted
from ..model.formula import FrozenFormula
from ..model.verify import Verdict
from ..model.weights import cost_text
from ..portfolio.progress import Progress


class Start(NamedTuple):
    name: str | None  # of its file
    content: SolutionFile

    @property
    def values(self) -> NDArray[np.bool_]:
        return self.content.values

    def doubt(self, verdict: Verdict) -> str | None:
        """Why its file does not suit the formula. A model in memory is expected to come from another."""
        values, claimed, own_length, _ = self.content
        if self.name is None:
            return None
        if own_length is not None:
            sign = f"has {own_length} values, for {len(values)} variables, so it was made for another formula"
        elif verdict.violated_hard:
            sign = f"violates {verdict.violated_hard} hard clause(s), so it may have been made for another formula"
        elif verdict.is_over_top:
            sign = "reaches the top cost, so it is no solution"
        elif claimed is not None and claimed != verdict.cost:
            costs = cost_text(claimed), cost_text(verdict.cost)
            sign = "claims cost {} but has {}, so it was made for another formula".format(*costs)
        else:
            return None
        return f"{self.name}: {sign}; the search only starts from it"


def choose_start(
    progress: Progress, formula: FrozenFormula, earlier: Start | None, in_memory: NDArray[np.bool_] | None
) -> Start | None:
    """`earlier` is what the -o file holds."""
    options = progress.options
    if options.resume and earlier:
        progress.note(f"going on from {earlier.name}")
        return earlier
    if options.init and not (options.resume and options.init == options.output):
        return Start(options.init, read_solution(options.init, formula, progress.warn, fit=True))
    return None if in_memory is None else Start(None, SolutionFile(fitted(in_memory, formula.variables), None))
