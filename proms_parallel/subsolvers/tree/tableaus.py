"""The LPs of a tree's nodes, once so much is fixed that the core's dense tableau beats HiGHS.

Each serves for the subtree of the node that it was made for, until a smaller one pays.
"""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ...core.cuts.tableau import Tableau
from ...model.arrays import view
from ...parameters import Limit, tuned
from ...prices import TREE_WORK
from ..clock import Meter
from ..highs.duals import Duals
from ..highs.model import BOUND_MARGIN, Point
from ..protocol import Steps

FEW_COLUMNS: Limit = 10  # for which no new tableau is made
STATUSES = ("lost", "solved", "infeasible", "too dear")


class NodeTableaus:
    """It answers as a Simplex does."""

    def __init__(self, duals: Duals, meter: Meter) -> None:
        self._duals, self._meter, self._path = duals, meter, list[Tableau]()

    def takes_node(self) -> bool:
        """Whether the LP between the present bounds is small enough."""
        duals, path = self._duals, self._path
        self._bounds = bounds = vec[i32](duals.lower), vec[i32](duals.upper)
        while path and not path[-1].covers(*bounds):
            path.pop()
        if (
            not path
            or np.count_nonzero(duals.lower < duals.upper) < (1 - tuned.fixed_share) * int(path[-1].width) - FEW_COLUMNS
        ):
            path.append(Tableau(duals.sums, vec[i64](duals.matrix.costs), *bounds))
        return int(path[-1].width) * int(path[-1].height) <= tuned.tableau_entries

    def solve(self, below: float) -> Steps[str]:
        tableau = self._path[-1]
        status = tableau.solve(*self._bounds, below - 1 + BOUND_MARGIN - self._duals.matrix.offset)
        self._meter.effort += TREE_WORK * int(tableau.work)
        tableau.work = 0
        yield
        return STATUSES[status]

    @property
    def value(self) -> float:
        return self._path[-1].value + self._duals.matrix.offset

    def solution(self) -> tuple[Point, NDArray[np.float64]]:
        return view(self._path[-1].point(), np.float64), view(self._path[-1].multipliers(False), np.float64)

    def ray(self) -> NDArray[np.float64]:
        return view(self._path[-1].multipliers(True), np.float64)
