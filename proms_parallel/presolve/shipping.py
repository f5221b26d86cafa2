"""A clause store as plain data, for its way to other machines."""

from __future__ import annotations

from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32, i64, u8
from numpy.typing import NDArray

from ..core.formula.rows import Rows
from ..core.formula.store import Store

_NUMBERS = ("variables", "clauses", "hard", "widest", "stride", "cost_unit", "weighted", "mean_weight")
_ARRAYS = ("names", "starts", "literals", "in_odd_clause", "costs", "weights")
_ROW_ARRAYS = ("starts", "literals", "coefficients", "degrees")


def packed_store(store: Store) -> dict[str, Any]:
    return (
        {name: getattr(store, name) for name in _NUMBERS}
        | {name: np.asarray(memoryview(getattr(store, name))) for name in _ARRAYS}
        | {"rows": [np.asarray(memoryview(getattr(store.rows, name))) for name in _ROW_ARRAYS]}
    )


def unpacked_store(packed: dict[str, Any]) -> Store:
    store = Store()
    for name in _NUMBERS + _ARRAYS:
        setattr(store, name, _vector(packed[name]) if name in _ARRAYS else packed[name])
    store.rows = Rows(*map(_vector, packed["rows"]))
    store.rows.index(store.variables)
    return store


def _vector(array: NDArray[Any]) -> Any:
    return vec[u8](array) if array.itemsize == 1 else vec[i32](array) if array.itemsize == 4 else vec[i64](array)
