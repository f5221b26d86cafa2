"""Simplifies a store to a fixed point, by the passes of core/simplify. Only some optimal solution is sure to stay."""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64, u8
from numpy.typing import NDArray

from ..core.arrays import int64s
from ..core.formula.clauses import HARD, Clauses
from ..core.formula.store import Store
from ..core.simplify.bounded import Resolution
from ..core.simplify.buckets import MOST_CLAUSES, Buckets
from ..core.simplify.database import Database, Pass
from ..core.simplify.dominance import Dominance, Folding
from ..core.simplify.fixpoint import simplify
from ..core.simplify.models import repair, restore
from ..core.simplify.probing import Probing
from ..core.simplify.subsumption import Subsumption
from ..model.arrays import view
from ..model.flat import stretches
from ..parameters import tuned

PASSES: dict[str, Callable[[Database], Pass]] = {
    "dominance": Dominance,
    "resolution": Resolution,
    "folding": Folding,
    "buckets": Buckets,
    "probing": Probing,
}
LEAST_LITERALS = 300_000  # that the allowances count, so that a small formula reaches its fixed point
LARGEST_TOTAL = 1 << 55  # of the weights, beyond which a table's clauses might not fit 63 bits


class Eliminated(NamedTuple):
    """As core/simplify/models.py takes them."""

    undo: NDArray[np.int32]
    repairs: NDArray[np.int32] = np.empty(0, np.int32)

    def restore(self, values: NDArray[np.bool_]) -> None:
        restore(vec[i32](self.undo), changed := vec[u8](values.view(np.uint8)))
        values[:] = view(changed, np.bool_)

    def forward(self, values: NDArray[np.bool_]) -> None:
        repair(vec[i32](self.repairs), changed := vec[u8](values.view(np.uint8)))
        values[:] = view(changed, np.bool_)


class Simplified(NamedTuple):
    clauses: Clauses  # without the rows, and with only the constant that is new
    way: Eliminated
    counts: dict[str, int]  # of each pass's steps


def simplified(
    store: Store, highest: int, tick: Callable[[], None], names: Container[str] = PASSES
) -> Simplified | None:
    """None unless so much goes that it is worth a blurred structure."""
    variables, literals = int(store.variables), len(store.literals)
    if not store.hard and not store.rows.count and literals > MOST_CLAUSES * variables:
        return None
    database = Database(store, tick)
    passes = {name: make(database) for name, make in PASSES.items() if name in names}
    if store.weighted and int(view(store.costs, np.int64).sum()) * int(store.cost_unit) > LARGEST_TOTAL:
        passes.pop("buckets", None)
    subsumption, uses = Subsumption(database), view(database.counts, np.int32)
    for one in (subsumption, *passes.values()):
        one.allowance = tuned.simplify_effort * max(literals, LEAST_LITERALS)
    degrees = (uses[2::2] + uses[3::2]).clip(0, 2**15 - 1).astype(np.int16)  # which numpy sorts in linear time
    rarest_first = (variables - np.argsort(degrees[::-1], kind="stable")).astype(np.int32)
    simplify(database, subsumption, [*passes.values()], vec[i32](rarest_first), tuned.simplify_reward, tick)
    uses, is_in_row = view(database.counts, np.int32), view(database.in_row, np.uint8)
    left = np.count_nonzero(uses[2::2] + uses[3::2] + is_in_row[2::2] + is_in_row[3::2])
    wide = literals - int(np.count_nonzero(np.diff(view(store.starts, np.int32)) == 1))
    shrinking = max(1 - left / max(variables, 1), 1 - int(database.size) / max(wide, 1))
    if shrinking < tuned.least_shrinking and not database.contradictory:
        return None
    clauses = database.result(highest)
    way = Eliminated(*(np.array(memoryview(part), np.int32) for part in (database.undo, database.repairs)))
    counts = {name: int(one.successes) for name, one in {"subsumption": subsumption, **passes}.items()}
    return Simplified(clauses if store.weighted else _unweighted(clauses, int(store.cost_unit)), way, counts)


def _unweighted(clauses: Clauses, unit: int) -> Clauses:
    """With a weight as so many copies, since the engines' layouts for equal weights are twice as fast."""
    count = int(clauses.count)
    starts, weights = view(clauses.starts, np.int32)[: count + 1], view(clauses.weights, np.int64)[:count]
    if (weights == HARD).any() or (copies := weights // unit).sum() > 2 * count:
        return clauses
    ends, places = stretches(starts, np.repeat(np.arange(count), copies))
    weights_left = int64s(0) if unit == 1 else vec[i64](np.full(len(ends) - 1, unit, np.int64))
    plain = Clauses(clauses.highest, vec[i32](ends), vec[i32](view(clauses.literals, np.int32)[places]), weights_left)
    plain.constant = clauses.constant
    return plain
