"""Each pass alone, and all of them together, against brute force."""

import os
from itertools import islice

import numpy as np
import pytest
from shrinkable import INFEASIBLE, as_formula, assignments, costs_of, shrinkable

from proms_parallel import Solver
from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.core.simplify import database
from proms_parallel.model.arrays import for_core
from proms_parallel.parameters import Parameters
from proms_parallel.presolve import simplifying, softness
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem

SEEDS = int(os.environ.get("PROMS_SEEDS", 60 if database.__file__.endswith(".py") else 1000))
EVERY = assignments(8)


def check_problem(seed):
    """The optimum stays, no solution gets dearer on its way in, and none on its way back."""
    clauses, rows = shrinkable(seed)
    costs = costs_of(clauses, rows, EVERY)
    problem = Problem(Encoding(as_formula(clauses, rows)._settled(), lambda: None, True).plain, True)
    if problem.contradictory:
        assert costs.min() == INFEASIBLE, seed
        return problem

    def cost_inside(model):
        is_feasible = not violated_hard(problem.store, for_core(model))
        return problem.cost(soft_cost(problem.store, for_core(model))) if is_feasible else INFEASIBLE

    models = np.insert(assignments(problem.store.variables), 0, 0, axis=1).astype(np.uint8)
    inside = np.array([cost_inside(model) for model in models])
    assert inside.min() == costs.min(), seed
    back = np.array([problem.expand(model) for model in models[inside < INFEASIBLE]]).reshape(-1, 8)
    assert (costs_of(clauses, rows, back) == inside[inside < INFEASIBLE]).all(), seed
    for index in np.flatnonzero(costs < INFEASIBLE)[seed % 7 :: 7]:
        assert cost_inside(problem.restrict(EVERY[index].copy())) <= costs[index], seed
    return problem


@pytest.fixture(params=["subsumption", *simplifying.PASSES, "all"])
def passes(request, monkeypatch):
    """Subsumption runs beside each of the others, which rely on it for clauses without doubles."""
    names = [*simplifying.PASSES] if request.param == "all" else [request.param]
    monkeypatch.setattr(simplifying, "PASSES", {name: one for name, one in simplifying.PASSES.items() if name in names})
    monkeypatch.setattr(Parameters, "least_shrinking", 0.0)
    monkeypatch.setattr(softness, "harden", lambda *_: None)  # which rules dear solutions out, and has its own tests
    return names


def test_the_optimum_stays_and_models_keep_their_costs(passes):
    removed = [check_problem(seed).removed for seed in range(SEEDS)]
    for name in passes:
        assert sum(one[name] > 0 for one in removed) >= SEEDS // 50 // len(passes)


def test_an_enumeration_has_the_five_best_solutions():
    for seed in range(SEEDS // 4):
        clauses, rows = shrinkable(seed)
        costs = np.sort(costs_of(clauses, rows, EVERY))[:5]
        found = list(islice(Solver(as_formula(clauses, rows), jobs=1).enumerate(), 5))
        assert [one.cost for one in found] == costs[costs < INFEASIBLE].tolist(), seed
