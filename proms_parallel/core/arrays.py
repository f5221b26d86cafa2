"""Zeroed unboxed arrays. mypyc turns each of these into one allocation, with no list in between."""

from librt.vecs import vec
from mypy_extensions import i32, i64, u8


def uint8s(length: i64) -> vec[u8]:
    return vec[u8]([0] * length)


def int32s(length: i64) -> vec[i32]:
    return vec[i32]([0] * length)


def int64s(length: i64) -> vec[i64]:
    return vec[i64]([0] * length)


def floats(length: i64) -> vec[float]:
    return vec[float]([0.0] * length)
