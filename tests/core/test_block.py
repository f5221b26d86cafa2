"""Blocks that trade their values keep right scores, and together cool as well as one."""

import pytest
from helpers import random_clauses, to_fixed
from librt.vecs import vec
from mypy_extensions import i32

from proms_parallel.core.engines.block import Block
from proms_parallel.core.states.layouts import fastest_state
from proms_parallel.presolve.problem import Problem


@pytest.mark.parametrize("width", [2, 3, 4, 5])
def test_scores_stay_right_through_trades(width):
    store = Problem(to_fixed(random_clauses(100, 900, width) + random_clauses(100, 50, 1)), False).store
    words, edges = [0x1235] * 7, [0, 2, 3, 7]
    blocks = [Block(store, vec[i32](words), edges[k], edges[k + 1], k) for k in range(3)]
    for _ in range(6):
        for block in blocks:
            block.set_temperature(0.6)
            block.sweep(20)
            words[block.low : block.high] = list(block.words)[block.low : block.high]
        for block in blocks:
            block.absorb(vec[i32](range(7)), vec[i32](words))
    state = fastest_state(store, False)
    state.load(blocks[0].model(), False)
    for block in blocks:
        assert block.flips > 5 and list(block.model()) == list(state.model())
        assert [block.loss(v) for v in range(block.first, block.end)] == [
            state.loss(v) for v in range(block.first, block.end)
        ]
    with pytest.raises(ValueError, match="needs its place"):
        blocks[0].absorb(vec[i32](range(7)), vec[i32](words[1:]))
