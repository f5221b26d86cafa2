"""Zeroed unboxed arrays, each one allocation. The pages of a large one take memory only once they are written."""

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


def grown_uint8s(old: vec[u8], length: i64) -> vec[u8]:
    fresh = uint8s(length)
    for index in range(len(old)):
        if old[index]:
            fresh[index] = old[index]
    return fresh


def grown_int32s(old: vec[i32], length: i64) -> vec[i32]:
    fresh = int32s(length)
    for index in range(len(old)):
        if old[index]:
            fresh[index] = old[index]
    return fresh


def grown_int64s(old: vec[i64], length: i64) -> vec[i64]:
    fresh = int64s(length)
    for index in range(len(old)):
        if old[index]:
            fresh[index] = old[index]
    return fresh


def grown_floats(old: vec[float], length: i64) -> vec[float]:
    fresh = floats(length)
    for index in range(len(old)):
        if old[index]:
            fresh[index] = old[index]
    return fresh
