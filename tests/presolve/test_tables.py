"""Tables of costs over finite domains, in the direct and the log encoding, against brute force."""

import itertools
import os
import random

import numpy as np
import pytest
from helpers import cost_of, to_fixed
from searches import Table

from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.model.arrays import for_core
from proms_parallel.presolve import matrix
from proms_parallel.presolve.problem import Problem
from proms_parallel.presolve.structure import tables
from proms_parallel.presolve.structure.codes import Codes

SEEDS = int(os.environ.get("PROMS_SEEDS", 100))


def network(seed, is_log):
    """Four domains with tables between them; and all the assignments that give each domain one value."""
    rng, clauses, domains, top = random.Random(seed), [], [], 0
    for _ in range(4):
        own = range(top + 1, (top := top + (2 if is_log else rng.randint(1, 3))) + 1)
        own = [rng.choice((one, -one)) for one in own]
        if is_log or len(own) == 1:
            codes = [list(code) for code in itertools.product(*((one, -one) for one in own))]
            domains.append([(code, code) for code in codes])
        else:
            domains.append([([value], [one if one == value else -one for one in own]) for value in own])
            clauses.append((None, own))
    for _ in range(rng.randint(3, 5)):
        weights = rng.choice([range(1, 30), [0, None, *range(1, 6)], [0, None, None, 1]])
        for entry in itertools.product(*rng.sample(domains, rng.choice((1, 2, 2, 3)))):
            if (weight := rng.choice(weights)) != 0:
                clauses.append((weight, [-one for named, _ in entry for one in named]))
    models = [[one for _, whole in entry for one in whole] for entry in itertools.product(*domains)]
    return clauses, [sorted(model, key=abs) for model in models]


def wrong_answers(is_log, count):
    for seed in range(count):
        clauses, models = network(seed, is_log)
        optimum = min((cost for model in models if (cost := cost_of(clauses, model)) is not None), default=None)
        table = Table(clauses, simplify=True)
        if table.problem.contradictory or not table.store.variables:
            yield from [seed] * (optimum != (None if table.problem.contradictory else table.problem.constant))
            continue
        table.run(table.subsolver("tree", seed), turns=10**4)
        if table.exchange.cost is None:
            yield from [seed] * (optimum is not None or not table.exchange.unsatisfiable)
            continue
        model = [one if true else -one for one, true in enumerate(table.problem.expand(table.exchange.model), 1)]
        yield from [seed] * ({optimum} != {cost_of(clauses, model), *table.cost_and_bound()})


@pytest.mark.parametrize("is_log", [False, True])
def test_the_tree_proves_the_optimum_of_brute_force(is_log):
    assert not list(wrong_answers(is_log, SEEDS))


def test_a_marginal_that_asks_for_too_much_is_caught(monkeypatch):
    def stricter(*given):
        rows, implied = tables.marginal_rows(*given)
        return [(literals, degree + (degree == 1)) for literals, degree in rows], implied

    monkeypatch.setattr(matrix, "marginal_rows", stricter)
    assert next(wrong_answers(False, 100), None) is not None


@pytest.mark.parametrize("is_log", [False, True])
def test_no_start_gets_dearer_and_only_a_loose_problem_makes_a_model_cheaper(is_log):
    cheaper = 0
    for seed in range(SEEDS):
        clauses, models = network(seed, is_log)
        problem = Problem(to_fixed(clauses), True)
        for given in (one for one in models[seed % 5 :: 5] if cost_of(clauses, one) is not None):
            model = problem.restrict(np.array(given)[: problem.variables] > 0)
            if problem.contradictory or violated_hard(problem.store, for_core(model)):
                continue
            assert problem.cost(soft_cost(problem.store, for_core(model))) <= cost_of(clauses, given)
            for variable in range(1, len(model)):
                model[variable] ^= 1
                if violated_hard(problem.store, for_core(model)):
                    model[variable] ^= 1
                    continue
                back = [number if value else -number for number, value in enumerate(problem.expand(model), 1)]
                claimed, real = problem.cost(soft_cost(problem.store, for_core(model))), cost_of(clauses, back)
                assert real == claimed or (problem.is_loose and real < claimed)
                cheaper += real < claimed
    assert bool(cheaper) == is_log


@pytest.mark.parametrize("is_log", [False, True])
def test_a_start_keeps_its_cost_and_fits_the_matrix(unshrunk, is_log):
    coded = tabled = 0
    for seed in range(SEEDS):
        clauses, models = network(seed, is_log)
        problem = Problem(to_fixed(clauses), True)
        if problem.contradictory or not problem.store.clauses:
            continue
        store, rows = problem.store, matrix.matrix_of(problem.store)
        coded += any(isinstance(way, Codes) for way in problem._ways_back)
        tabled += bool(tables.tables_of(store))
        for given in models[seed % 5 :: 5]:
            model = problem.restrict(np.array(given)[: problem.variables] > 0)
            if cost_of(clauses, given) is not None and not violated_hard(store, for_core(model)):
                assert problem.cost(soft_cost(store, for_core(model))) == cost_of(clauses, given)
                assert rows.excluding(matrix.point_of(store, model) > 0) is None
    assert (coded if is_log else tabled) > SEEDS // 4
