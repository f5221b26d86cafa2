"""The view of a store as a sparse matrix of whole numbers: minimise offset + costs·x where A·x >= degrees.

Column j is variable j + 1; the selectors of the soft clauses follow the variables.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64
from numpy.typing import NDArray

from ..core.cuts.rounding import Rounder
from ..core.formula.evaluation import satisfied_soft, selectors_of
from ..core.formula.store import Store
from ..core.structure.cliques import exclusive_groups
from ..model.arrays import Model, for_core, view
from ..model.flat import opened, stretches
from .structure.tables import marginal_rows


class Matrix(NamedTuple):
    starts: NDArray[np.int32]  # of the rows, of which none is empty
    columns: NDArray[np.int32]
    values: NDArray[np.int64]
    degrees: NDArray[np.int64]
    costs: NDArray[np.int64]
    offset: int

    @property
    def owners(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.degrees)), np.diff(self.starts))

    def row_sums(self, entries: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(entries, self.starts[:-1]) if len(entries) else entries

    def norms(self) -> NDArray[np.float64]:
        return np.asarray(np.sqrt(self.row_sums(self.values.astype(float) ** 2)))

    def for_core(self) -> tuple[vec[i32], vec[i32], vec[i64], vec[i64]]:
        return vec[i32](self.starts), vec[i32](self.columns), vec[i64](self.values), vec[i64](self.degrees)

    def taking(self, rows: NDArray[np.intp]) -> Matrix:
        starts, entries = stretches(self.starts, rows)
        return Matrix(starts, self.columns[entries], self.values[entries], self.degrees[rows], self.costs, self.offset)

    def with_cuts_of(self, rounder: Rounder) -> Matrix:
        """In place of its rows."""
        starts, columns = view(rounder.cut_starts, np.int32), view(rounder.cut_columns, np.int32)
        values, degrees = view(rounder.cut_values, np.int64), view(rounder.cut_degrees, np.int64)
        return Matrix(starts, columns, values, degrees, self.costs, self.offset)

    def stacked(self, other: Matrix) -> Matrix:
        """With the rows of another after its own."""
        return self._replace(
            starts=np.append(self.starts, other.starts[1:] + self.starts[-1]),
            columns=np.append(self.columns, other.columns),
            values=np.append(self.values, other.values),
            degrees=np.append(self.degrees, other.degrees),
        )

    def saturated(self) -> Matrix:
        """No coefficient is more than its row needs. Every row must need something."""
        needs = self.degrees - self.row_sums(np.minimum(self.values, 0))
        values = self.values.clip(-needs[self.owners], needs[self.owners])
        return self._replace(values=values, degrees=needs + self.row_sums(np.minimum(values, 0)))

    def with_clause(self, columns: NDArray[np.intp], signs: NDArray[np.int64]) -> Matrix:
        return self._replace(
            starts=np.append(self.starts, np.int32(len(self.values) + len(signs))),
            columns=np.append(self.columns, columns.astype(np.int32)),
            values=np.append(self.values, signs),
            degrees=np.append(self.degrees, 1 - np.count_nonzero(signs < 0)),
        )

    def excluding(self, values: NDArray[np.bool_]) -> Matrix | None:
        """With a clause that these values break and every solution satisfies; None if they are a solution."""
        is_broken = self.row_sums(self.values * values[self.columns]) < self.degrees
        if not is_broken.any():
            return None
        row = slice(*self.starts[is_broken.argmax() :][:2])
        columns, signs = self.columns[row], np.sign(self.values[row])
        can_help = values[columns] == (signs < 0)
        return self.with_clause(columns[can_help].astype(np.intp), signs[can_help])

    def binds(self, is_free: NDArray[np.bool_], point: NDArray[Any]) -> NDArray[np.bool_]:
        """The rows that can still fail once the other columns take their values in a point."""
        least = np.where(is_free[self.columns], np.minimum(self.values, 0), self.values * (point[self.columns] > 0.5))
        return np.asarray(self.degrees > self.row_sums(least))

    def within(self, is_free: NDArray[np.bool_], point: NDArray[Any]) -> Matrix | None:
        """What is left once the other columns take their values in a point; None if that plainly cannot hold."""
        fixed, kept = np.where(is_free, 0, point).astype(np.int64), is_free[self.columns]
        degrees = self.degrees - self.row_sums(self.values * fixed[self.columns])
        if (degrees > self.row_sums(np.maximum(self.values, 0) * kept)).any():
            return None
        binds = self.binds(is_free, fixed)
        kept &= binds[self.owners]
        starts = np.append(0, self.row_sums(kept.astype(np.int32))[binds].cumsum()).astype(np.int32)
        columns = (is_free.cumsum(dtype=np.int32) - 1)[self.columns[kept]]
        offset = self.offset + int(self.costs @ fixed)
        return Matrix(starts, columns, self.values[kept], degrees[binds], self.costs[is_free], offset)


def matrix_of(store: Store) -> Matrix:
    hard, rows, selectors = int(store.hard), store.rows, view(selectors_of(store), np.int32)
    starts = view(store.starts, np.int32)[: store.clauses + 1]
    widths, is_wide = np.diff(starts), np.abs(selectors) > store.variables
    is_kept, (marginals, implied) = np.append(widths[:hard] != 2, is_wide), marginal_rows(store, selectors)
    is_kept[implied] = False
    clauses, widths = view(store.literals, np.int32)[: starts[-1]][np.repeat(is_kept, widths)], widths[is_kept]
    first_soft = int(is_kept[:hard].sum())
    clauses = np.insert(clauses, widths.cumsum()[first_soft:], 2 * selectors[is_kept[hard:]] + 1)
    widths[first_soft:] += 1
    members, sizes = opened(view(exclusive_groups(store), np.int32))
    row_starts, degrees = view(rows.starts, np.int32)[: rows.count + 1], np.ones(len(widths), np.int64)
    if marginals:
        clauses = np.concatenate([clauses, *(own for own, _ in marginals)], dtype=np.int32)
        widths = np.append(widths, [len(own) for own, _ in marginals])
        degrees = np.append(degrees, [degree for _, degree in marginals])

    literals = np.concatenate([clauses, members ^ 1, view(rows.literals, np.int32)[: row_starts[-1]]])
    coefficients = np.ones(len(literals), np.int64)
    coefficients[len(clauses) + len(members) :] = view(rows.coefficients, np.int64)[: row_starts[-1]]
    degrees = np.concatenate([degrees, sizes - 1, view(rows.degrees, np.int64)[: rows.count]])
    starts = np.concatenate([[0], widths, sizes, np.diff(row_starts)]).cumsum().astype(np.int32)

    weights = view(store.costs, np.int64)[hard : store.clauses] if store.weighted else np.ones(len(selectors), np.int64)
    costs = np.zeros(int(store.variables) + int(is_wide.sum()), np.int64)
    np.add.at(costs, np.abs(selectors) - 1, -np.sign(selectors) * weights)
    values, offset = np.where(literals & 1, -coefficients, coefficients), int(weights[selectors > 0].sum())
    matrix = Matrix(starts, (literals >> 1) - 1, values, degrees, costs, offset)
    return matrix._replace(degrees=degrees + matrix.row_sums(np.minimum(values, 0)))


def point_of(store: Store, model: Model) -> Model:
    """A value for each column, with every selector as true as its clause."""
    is_wide = np.diff(view(store.starts, np.int32)[store.hard : store.clauses + 1]) > 1
    return np.append(model[1:], view(satisfied_soft(store, for_core(model)), np.uint8)[is_wide])


def model_of(store: Store, point: NDArray[Any]) -> Model:
    return np.append(False, point[: store.variables] > 0.5).view(np.uint8)
