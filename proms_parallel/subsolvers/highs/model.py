"""The seam for HiGHS: a matrix goes in, and points, multipliers and bounds come out, all of them only claims."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...parameters import Limit, Tolerance
from ...presolve.matrix import Matrix

BOUND_MARGIN: Tolerance = 0.01
WHOLE: Tolerance = 1e-5  # how near to 0 or 1 a value counts as that
LARGEST = 2.0**32  # a cost or a coefficient beyond it is scaled down

ENUMERATION: Limit = 1 << 16  # a rule of its presolve that loses solutions; a test has a case
COMMON = {"output_flag": False, "presolve_rule_off": ENUMERATION, "threads": 1, "mip_rel_gap": 0.0}
STRICT = {"mip_feasibility_tolerance": 1e-9}
# Others bring good solutions early, so cheap nodes pay more than careful ones: `linear`.
QUICK_NODES: dict[str, object] = {"mip_pscost_minreliable": 2, "mip_find_analytic_centre": False}
# A part lives for a moment, and lacks no first solution.
FOR_PARTS = QUICK_NODES | {
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}

NEWER = {"mip_find_analytic_centre", "mip_allow_cut_separation_at_nodes"}  # than HiGHS 1.12, which does without

Point = NDArray[Any]


def library() -> Any:
    import highspy

    return highspy


@contextlib.contextmanager
def own_threads() -> Iterator[None]:
    """For a caller's process. HiGHS keeps the number of threads of its first run, and then fails with any other."""
    library().Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        library().Highs.resetGlobalScheduler(True)


class Ending(NamedTuple):
    is_closed: bool  # whether the tree was searched to its end
    point: Point | None  # the best that HiGHS knows


class Relaxed(NamedTuple):
    point: Point | None  # None if the rows seem not to hold even in fractions
    multipliers: NDArray[np.float64]  # of the rows: the duals, or else a ray


class HighsModel:
    def __init__(
        self, matrix: Matrix, is_whole: bool, seed: int, settings: Mapping[str, object] = {}, upper: Any = 1.0
    ) -> None:
        self.matrix, self.highs = matrix, library().Highs()
        width, height = len(matrix.costs), len(matrix.degrees)
        self.unit = float(_scale(np.abs(matrix.costs).max(initial=0)))
        self.row_units = _scale(
            np.maximum.reduceat(np.abs(matrix.values), matrix.starts[:-1]) if height else np.ones(0)
        )
        gap = (1 - BOUND_MARGIN**0.5) / self.unit  # costs are whole, so a gap below 1 is closed
        for name, value in {**COMMON, "mip_abs_gap": gap, "random_seed": seed % 2**31, **settings}.items():
            self.set(name, value)
        by_rows, minimise = 2, 1
        status = self.highs.passModel(
            *(width, height, len(matrix.values), by_rows, minimise, 0.0),
            *(matrix.costs / self.unit, np.zeros(width), np.ones(width) * upper),
            *(matrix.degrees / self.row_units, np.full(height, math.inf)),
            *(matrix.starts, matrix.columns, matrix.values / self.row_units[matrix.owners]),
            np.full(width, is_whole, np.int32),
        )
        if status.name == "kError":
            raise ValueError("HiGHS refuses the matrix")

    def set(self, name: str, value: object) -> None:
        if self.highs.setOptionValue(name, value).name != "kOk" and name not in NEWER:
            raise ValueError(f"HiGHS {self.highs.version()} refuses the option {name} = {value}")

    @property
    def status(self) -> str:
        return str(self.highs.getModelStatus().name)

    def relax(self) -> Relaxed | None:
        self.highs.run()
        if self.status == "kInfeasible":
            return Relaxed(None, np.array(self.highs.getDualRay()[2]) / self.row_units)
        solution = self.highs.getSolution()
        if not solution.dual_valid:
            return None
        return Relaxed(np.array(solution.col_value), np.array(solution.row_dual) * self.unit / self.row_units)

    def fix(self, column: int, value: int | None) -> None:
        self.highs.changeColBounds(column, value or 0, 1 if value is None else value)

    def relax_again(self, below: int | None) -> Point | None:
        """From the last basis; None unless its point is cheaper."""
        limit = math.inf if below is None else (below - 0.5 - self.matrix.offset) / self.unit
        self.set("objective_bound", limit)
        self.highs.run()
        is_found = self.status == "kOptimal" and self.highs.getObjectiveValue() < limit
        return np.array(self.highs.getSolution().col_value) if is_found else None

    def search(
        self, found: Callable[[Point], None], goes_on: Callable[[int, int], bool], news: Callable[[], Point | None]
    ) -> Ending:
        """`goes_on` hears HiGHS's bound and nodes now and then. `news` may give a better point from elsewhere."""

        def take_news(event: Any) -> None:
            if (point := news()) is not None:
                event.data_in.setSolution(point.astype(float))

        def report(event: Any) -> None:
            event.interrupt(not goes_on(self._whole(event.data_out.mip_dual_bound), event.data_out.mip_node_count))

        highs = self.highs
        if (start := news()) is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))
        highs.cbMipImprovingSolution += lambda event: found(np.asarray(event.data_out.mip_solution))
        highs.cbMipUserSolution += take_news
        highs.cbMipInterrupt += report
        highs.run()
        solution = highs.getSolution()
        point = np.array(solution.col_value) if solution.value_valid else None
        if point is not None:
            found(point)
        return Ending(self.status in ("kOptimal", "kInfeasible"), point)

    def _whole(self, bound: float) -> int:
        return self.matrix.offset + math.ceil(bound * self.unit - BOUND_MARGIN) if math.isfinite(bound) else 0


def _scale(largest: Any) -> Any:
    return 2.0 ** np.maximum(np.ceil(np.log2(np.maximum(largest, 1) / LARGEST)), 0)
