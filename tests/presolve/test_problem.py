"""Presolve keeps every cost that can be had, and restores models exactly."""

import itertools
import random

import numpy as np
from helpers import brute_force, cost_of, random_clauses, to_fixed

from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.model.arrays import for_core
from proms_parallel.presolve.passes import Eliminated
from proms_parallel.presolve.problem import Problem


def circuit(seed):
    """Gates and equivalences over five inputs, some loose clauses, and weights on a few of the variables."""
    rng, clauses = random.Random(seed), []
    for output in range(6, 11):
        inputs = [rng.choice((v, -v)) for v in rng.sample(range(1, output), rng.randrange(1, 4))]
        sign = rng.choice((1, -1))
        clauses += [(None, [sign * output, *(-v for v in inputs)]), *((None, [-sign * output, v]) for v in inputs)]
    clauses += random_clauses(10, rng.randrange(8), rng.choice((2, 3)), seed, (None,))
    clauses += random_clauses(10, rng.randrange(2), 1, seed, (None,))
    return clauses + random_clauses(10, 3, 1, seed + 1, (1, 2, 6)) + random_clauses(10, 1, 2, seed, (4,))


def test_every_model_of_the_problem_is_restored_with_its_cost_and_the_optimum_stays():
    eliminated = 0
    for seed in range(200):
        clauses = circuit(seed)
        problem, costs = Problem(to_fixed(clauses), True), []
        eliminated += any(isinstance(way, Eliminated) for way in problem._ways_back)
        for bits in () if problem.contradictory else itertools.product((0, 1), repeat=problem.store.variables):
            model = np.array([0, *bits], np.uint8)
            if not violated_hard(problem.store, for_core(model)):
                values = problem.expand(model)
                costs.append(problem.cost(soft_cost(problem.store, for_core(model))))
                assert cost_of(clauses, [v if true else -v for v, true in enumerate(values, 1)]) == costs[-1]
                assert problem.cost(soft_cost(problem.store, for_core(problem.restrict(values)))) <= costs[-1]
        assert min(costs, default=None) == brute_force(clauses)
    assert eliminated > 150
