"""Between the core's arrays, numpy's, and packed bits."""

from __future__ import annotations

import os
from typing import Any, TypeAlias

import numpy as np
from librt.vecs import vec
from mypy_extensions import u8
from numpy.typing import DTypeLike, NDArray

from ..core import rng

COMPILED = not rng.__file__.endswith(".py")
UNEDITED_NOTE = os.path.join(os.path.dirname(rng.__file__), "unedited.txt")  # left by a build that fell back

Model: TypeAlias = NDArray[np.uint8]  # a value for each variable of a clause store; entry 0 is unused


def view(vector: Any, dtype: DTypeLike) -> NDArray[Any]:
    """One of the core's arrays as a read-only numpy array."""
    return np.frombuffer(vector, dtype)


def for_core(model: Model) -> vec[u8]:
    """A copy that the core can take."""
    return vec[u8](model)


def pack(values: NDArray[np.bool_] | Model) -> bytes:
    return np.packbits(values).tobytes()


def unpack(bits: bytes, length: int) -> Model:
    if len(bits) != (length + 7) // 8:
        raise ValueError(f"{len(bits)} bytes are not {length} bits")
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=length)


def fitted(values: NDArray[np.bool_], length: int) -> NDArray[np.bool_]:
    """A copy that is cut, or filled up with false."""
    copy = np.zeros(length, np.bool_)
    copy[: len(values)] = values[:length]
    return copy


def unmasked(array: Any, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A plain array, also of a matrix or a masked array, whose masked entries become 0."""
    return np.asarray(array.filled(0) if hasattr(array, "filled") else array, dtype)
