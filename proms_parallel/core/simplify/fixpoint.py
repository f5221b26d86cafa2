"""Runs the passes on every variable whose clauses have changed, until none has or their allowances are spent."""

from collections.abc import Callable
from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from .database import Database, Pass
from .subsumption import Subsumption

TICK_WORK: Final = 1 << 20
LEAST_WORK: Final = 8  # that a try counts as


def simplify(
    db: Database, subsumption: Subsumption, passes: list[Pass], order: vec[i32], reward: i64, tick: Callable[[], None]
) -> None:
    """`order` has all variables, for their first turn. `reward` is the work that each removed literal earns a pass."""
    db.propagate()
    while db.waiting:
        db.next_touched()
    for first in order:
        if not 0 < i64(first) <= db.store.variables:
            raise ValueError("that is no variable")
        db.touch(i64(first))
    ticked: i64 = 0
    while not db.contradictory:
        if db.work > ticked + TICK_WORK:
            ticked = db.work
            tick()
        if subsumption.checked < db.count and subsumption.allowance > 0:
            _try(db, subsumption, 0, reward)
        elif db.waiting:
            variable = db.next_touched()
            db.work += 1
            for one in passes:
                if one.allowance > 0 and _is_left(db, variable) and _try(db, one, variable, reward):
                    break
        else:
            return


def _is_left(db: Database, variable: i64) -> bool:
    return db.counts[2 * variable] + db.counts[2 * variable + 1] > 0 or db.prices[2 * variable] != 0


def _try(db: Database, one: Pass, variable: i64, reward: i64) -> bool:
    work, size = db.work, db.size
    db.work += LEAST_WORK
    has_changed = one.apply(variable)
    if has_changed:
        db.propagate()
        one.successes += 1
        one.allowance += reward * max(size - db.size, 1)
    one.allowance -= db.work - work
    return has_changed
