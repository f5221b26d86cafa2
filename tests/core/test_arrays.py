"""The edits of the generated C that concern the memory of arrays."""

import tracemalloc

import numpy as np
import pytest
from librt.vecs import vec
from mypy_extensions import i32

from proms_parallel.core import arrays
from proms_parallel.core.formula.clauses import Clauses


@pytest.mark.parametrize("make", [arrays.uint8s, arrays.int32s, arrays.int64s, arrays.floats])
@pytest.mark.parametrize("length", [0, 5, 2**17 - 1, 2**17, 2**17 + 12_345])
def test_a_new_array_is_zero_even_in_memory_that_was_used(make, length):
    for _ in range(3):
        np.ones(len(memoryview(make(length)).tobytes()), np.uint8)
        made = make(length)
        assert len(made) == length and not np.frombuffer(made, np.uint8).any()


def test_an_array_that_is_passed_in_lives_as_long_as_it_is_held_and_no_longer():
    numbers = np.arange(100_000, dtype=np.int32)
    tracemalloc.start()
    try:
        clauses = Clauses(0, arrays.int32s(1), vec[i32](numbers), arrays.int64s(0))
        for _ in range(10):
            clauses.starts = vec[i32](numbers)
            arrays.grown_int32s(vec[i32](-numbers), len(numbers))
        assert tracemalloc.get_traced_memory()[0] // numbers.nbytes == 2
        assert list(clauses.literals) == list(clauses.starts) == numbers.tolist()
        del clauses
        assert tracemalloc.get_traced_memory()[0] < numbers.nbytes
    finally:
        tracemalloc.stop()
