"""Zeroed unboxed arrays. mypyc turns each of these into one allocation, with no list in between."""

from librt.vecs import extend, vec
from mypy_extensions import i32, i64, u8


def uint8s(length: i64) -> vec[u8]:
    return vec[u8]([0] * length)


def int32s(length: i64) -> vec[i32]:
    return vec[i32]([0] * length)


def int64s(length: i64) -> vec[i64]:
    return vec[i64]([0] * length)


def floats(length: i64) -> vec[float]:
    return vec[float]([0.0] * length)


def grown_uint8s(old: vec[u8], length: i64) -> vec[u8]:
    return extend(extend(vec[u8](capacity=length), old), uint8s(length - len(old)))


def grown_int32s(old: vec[i32], length: i64) -> vec[i32]:
    return extend(extend(vec[i32](capacity=length), old), int32s(length - len(old)))


def grown_int64s(old: vec[i64], length: i64) -> vec[i64]:
    return extend(extend(vec[i64](capacity=length), old), int64s(length - len(old)))


def grown_floats(old: vec[float], length: i64) -> vec[float]:
    return extend(extend(vec[float](capacity=length), old), floats(length - len(old)))
