"""Hardening and folding keep the optimum, and every model comes back at its cost."""

import itertools
import random

import numpy as np
import pytest
from helpers import brute_force, cost_of, random_clauses, to_fixed

from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.model.arrays import for_core
from proms_parallel.presolve.problem import Problem


def soft_cover(rng):
    rows = [(rng.randint(1, 4), rng.sample(range(1, 8), rng.randint(2, 3))) for _ in range(9)]
    return [*rows, *((rng.randint(1, 4), [-v]) for v in range(1, 8)), *random_clauses(7, 1, 2, rng.random(), (2,))]


def heavy_walls(rng):
    walls = random_clauses(7, rng.randint(12, 20), 2, rng.random(), (rng.choice((7, 30)), 40))
    return walls + random_clauses(7, 7, 1, rng.random(), (1, 2))


def examples(rng):
    demands = [(None, [-e, *rng.sample([1, -2, 3, -4, 5], rng.randint(1, 3))]) for e in (6, 7, 8, 9, rng.randint(6, 9))]
    return [*demands, *((rng.randint(1, 5), [e]) for e in (6, 7, 8, 9)), (3, [-1]), (2, [2, -3]), (4, [4, -5])]


@pytest.mark.parametrize("family", [soft_cover, heavy_walls, examples])
def test_against_brute_force(family, unshrunk):
    changed = 0
    for seed in range(60):
        problem = Problem(to_fixed(clauses := family(random.Random(seed))), True)
        store, costs = problem.store, []
        for values in itertools.product((0, 1), repeat=store.variables):
            if not violated_hard(store, for_core(model := np.array([0, *values], np.uint8))):
                costs.append(problem.cost(soft_cost(store, for_core(model))))
                literals = [v if true else -v for v, true in enumerate(problem.expand(model), 1)]
                assert cost_of(clauses, literals) == costs[-1]
        assert min(costs) == brute_force(clauses)
        changed += store.hard < 4 if family is examples else store.hard > 0
    assert changed > 10
