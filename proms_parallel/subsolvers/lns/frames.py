"""The frames around a neighbourhood: what of a solution stays, besides the decisions that are freed."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ...core.formula.store import Store
from ...core.lns.frame import Frame
from ...model.arrays import Model, view


def tight_frame(store: Store, decisions: NDArray[np.int32]) -> Frame:
    """Every decision keeps its value."""
    return Frame(store, vec[i32](decisions), vec[i32](np.append(2 * decisions, 2 * decisions + 1)))


def loose_frame(store: Store, decisions: NDArray[np.int32], model: Model) -> Frame:
    """The decisions with the rarer value stay, such as the one slot that an event takes, and so do satisfied units.

    With few soft clauses left to trade, a part is mostly a question of feasibility, and can be far larger.
    """
    starts = view(store.starts, np.int32)[store.hard : store.clauses + 1]
    units = view(store.literals, np.int32)[starts[:-1][np.diff(starts) == 1]]
    rarer = 2 * decisions + int(2 * model[decisions].sum() >= len(decisions))
    return Frame(store, vec[i32](decisions), vec[i32](np.append(rarer, units[~np.isin(units >> 1, decisions)])))
