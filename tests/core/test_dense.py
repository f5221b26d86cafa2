"""The dense layout keeps exact costs, and its engines find the optimum."""

import random

import pytest
from helpers import brute_force, random_clauses, to_fixed

from proms_parallel.core.engines import ENGINES
from proms_parallel.core.engines.base import Settings
from proms_parallel.core.formula.evaluation import soft_cost
from proms_parallel.core.rng import Random
from proms_parallel.core.states.quadratic import DenseState
from proms_parallel.presolve.problem import Problem

pytestmark = pytest.mark.usefixtures("unshrunk")
NARROW, WIDE = range(1, 50), [2**55 + 1, 2**55 + 4, 2**55 + 6]


def dense(weights, seed):
    clauses = random_clauses(11, 70, 2, seed, weights) + random_clauses(11, 8, 1, seed, weights)
    problem = Problem(to_fixed(clauses), True)
    assert len(problem.store.wide_couplings if weights is WIDE else problem.store.narrow_couplings) == 12 * 12
    return clauses, problem


@pytest.mark.parametrize("weights", [NARROW, WIDE], ids=["narrow", "wide"])
def test_flips_keep_the_exact_cost(weights):
    store, rng = dense(weights, 1)[1].store, random.Random(1)
    state = DenseState(store)
    state.randomize(Random(1))
    for _ in range(200):
        before, rise = state.soft, state.rise(variable := rng.randint(1, 11))
        state.flip(variable)
        assert state.soft == before + rise == soft_cost(store, state.model())
    assert state.best_soft == soft_cost(store, state.best)


@pytest.mark.parametrize("name", ["anneal", "tabu"])
def test_weights_that_differ_in_their_last_bits_are_told_apart(name):
    for seed in range(5):
        clauses, problem = dense(WIDE, seed)
        engine = ENGINES[name](problem.store, Settings(seed, 7.0, 7.0))
        engine.restart()
        engine.run(200_000)
        assert problem.cost(engine.state.best_soft) == brute_force(clauses)
