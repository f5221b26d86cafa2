"""Engines on a formula, outside any worker. Run as a script, it prints the path that each engine walks."""

import json

from helpers import random_clauses, to_fixed

from proms_parallel.core.engines import ENGINES
from proms_parallel.core.engines.base import Settings
from proms_parallel.model.arrays import COMPILED
from proms_parallel.presolve.problem import Problem

SHAPES = {
    "pairs": random_clauses(30, 150, 2),
    "triples": random_clauses(30, 250, 3),
    "wide": random_clauses(20, 300, 4),
    "partial": random_clauses(30, 200, 3, weights=(None, 1, 5, 90, 2**50)),
    "odd widths": random_clauses(30, 1100, 3) + random_clauses(30, 1, 4) + random_clauses(30, 1, 6),
    "many variables": random_clauses(1100, 2500, 2),
}


def engine_on(clauses, name, seed=1, ratio=8.0):
    engine = ENGINES[name](Problem(to_fixed(clauses), False).store, Settings(seed, ratio, ratio / 4.267))
    engine.restart()
    return engine


def paths():
    walked = {}
    for shape, clauses in SHAPES.items():
        for name in ENGINES:
            engine = engine_on(clauses, name)
            engine.run(40_000)
            state = engine.state
            walked[f"{name}, {shape}"] = [engine.steps, state.flips, state.best_soft, list(state.model())]
    return walked


if __name__ == "__main__":
    print(json.dumps([COMPILED, paths()]))
