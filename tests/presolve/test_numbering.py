"""A scattered numbering gives way to the formula's own graph, and no model notices."""

import random

import numpy as np
from helpers import brute_force, cost_of, random_clauses, to_fixed, to_formula
from searches import roster
from shrinkable import side_by_side

from proms_parallel import solve
from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.model.arrays import for_core
from proms_parallel.presolve import passes
from proms_parallel.presolve.problem import Problem
from proms_parallel.presolve.structure.numbering import Renumbered, is_scattered


def test_only_a_scattered_formula_is_renumbered():
    natural = roster(20, 60)
    shuffled = side_by_side([natural], 1)
    assert not is_scattered(Problem(to_fixed(natural), False).store)
    assert is_scattered(Problem(to_fixed(shuffled), False).store)
    assert not is_scattered(Problem(to_fixed(shuffled), True).store)


def test_every_assignment_keeps_its_cost(monkeypatch):
    monkeypatch.setattr(passes, "is_scattered", lambda _: True)
    monkeypatch.setattr("proms_parallel.presolve.problem.PASSES", [passes.renumber])
    for seed in range(100):
        clauses = random_clauses(12, 3, 3, seed, (None,)) + random_clauses(12, 4, 2, seed + 1, (2, 4, 10)) + [(6, [])]
        problem, rng = Problem(to_fixed(clauses), True), random.Random(seed)
        assert [type(way) for way in problem._ways_back] == [Renumbered]
        for _ in range(20):
            values = np.array([rng.random() < 0.5 for _ in range(problem.variables)])
            model = for_core(bits := problem.restrict(values))
            cost = None if violated_hard(problem.store, model) else problem.cost(soft_cost(problem.store, model))
            for own in (values, problem.expand(bits)):
                assert cost_of(clauses, [v if true else -v for v, true in enumerate(own, 1)]) == cost


def test_the_optimum_of_a_scattered_formula_is_that_of_its_pieces():
    pieces = [
        random_clauses(7, 5, 3, seed, (None,)) + random_clauses(7, 14, 2, seed + 1, (1, 2, 3)) for seed in range(400)
    ]
    clauses = side_by_side(pieces, 1)
    assert is_scattered(Problem(to_fixed(clauses), False).store)
    assert Renumbered in map(type, Problem(to_fixed(clauses), True)._ways_back)
    result = solve(to_formula(clauses), jobs=1)
    assert (result.status, result.cost) == ("optimum", sum(map(brute_force, pieces)))
