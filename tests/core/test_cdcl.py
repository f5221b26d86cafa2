"""The core's SAT solver and counters against brute force."""

import itertools
import random

import pytest
from helpers import random_clauses
from librt.vecs import vec
from mypy_extensions import i32, i64

from proms_parallel.core.sat.cdcl import SATISFIABLE, UNDECIDED, UNSATISFIABLE, Cdcl
from proms_parallel.core.sat.counting import Encoder, count

MODELS = [set(model) for model in itertools.product(*((v, -v) for v in range(1, 9)))]


def flat(clauses):
    return vec[i32]([literal for clause in clauses for literal in (*clause, 0)])


def literals_of(solver, variables):
    return {v if true else -v for v, true in enumerate(solver.model(variables)) if v}


@pytest.mark.parametrize("seed", range(60))
def test_models_and_cores_under_changing_clauses_assumptions_and_limits(seed):
    rng, solver, left = random.Random(seed), Cdcl(), MODELS
    penalties = {rng.choice((v, -v)): weight for v, weight in enumerate(sorted(rng.choices(range(1, 9), k=6))[::-1], 1)}
    solver.reserve(8)
    solver.set_penalties(vec[i32](list(penalties)), vec[i64](list(penalties.values())))
    solver.patience, assumptions, limit = 2, [], 40
    for _ in range(30):
        if rng.random() < 0.6:  # with repeated literals and tautologies
            clause = [rng.choice((v, -v)) for v in rng.choices(range(1, 9), k=rng.choice((2, 3, 3, 4, 5)))]
            solver.add_clauses(flat([clause]))
            left = [model for model in left if not model.isdisjoint(clause)]
        if seed & 1 and rng.random() < 0.3:
            solver.lower_limit(limit := limit - rng.randrange(6))
            left = [model for model in left if sum(penalties.get(literal, 0) for literal in model) <= limit]
        assumptions = assumptions[: rng.randrange(4)] + [
            rng.choice((v, -v)) for v in rng.sample(range(1, 9), rng.randrange(3))
        ]
        while (outcome := solver.solve(assumptions, 1)) == UNDECIDED:
            pass
        if outcome == SATISFIABLE:
            assert literals_of(solver, 8) in [model for model in left if model >= set(assumptions)]
        else:
            core = set(solver.core())
            assert core <= set(assumptions)
            assert not any(model >= core for model in left)
        probe = rng.randrange(1, 9)
        implied = set(solver.implied(probe)) if rng.random() < 0.3 else set()
        assert all(model >= implied for model in left if probe in model)


def test_it_stays_right_while_it_forgets():
    pigeons = [[5 * pigeon + hole for hole in range(1, 6)] for pigeon in range(6)]
    pigeons += [[-5 * a - hole, -5 * b - hole] for hole in range(1, 6) for a in range(6) for b in range(a)]
    easy = [literals for _, literals in random_clauses(60, 250, seed=2)]
    for clauses, expected in ((pigeons, UNSATISFIABLE), (easy, SATISFIABLE)):
        solver = Cdcl()
        solver.add_clauses(flat(clauses))
        solver.patience = 3
        while (outcome := solver.solve([], 5)) == UNDECIDED:
            solver.patience = 3
        assert (outcome, solver.forgot_at > 0) == (expected, True)
    assert not any(map(literals_of(solver, 60).isdisjoint, easy))


def test_a_counter_allows_exactly_its_bound():
    encoder, counter, solver = Encoder(5), count([1, -2, 3, 4, 5]), Cdcl()
    for bound in range(5):
        counter.grow(bound + 1, encoder)
        solver.add_clauses(encoder.take())
        for model in itertools.product(*((v, -v) for v in range(1, 6))):
            allowed = len(set(model) & {1, -2, 3, 4, 5}) <= bound
            assert (solver.solve([*model, -counter.outputs[bound]], 99) == SATISFIABLE) == allowed


def test_clauses_that_are_added_in_the_midst_of_a_search():
    """Each model is ruled out, and now and then a random clause comes too. All that are left must be found."""
    for seed in range(40):
        rng, solver, found = random.Random(seed), Cdcl(), []
        clauses, assumed = [literals for _, literals in random_clauses(7, 6, seed=seed)], [1] * (seed % 2)
        solver.reserve(7)
        solver.add_clauses(vec[i32]([number for clause in clauses for number in (*clause, 0)]))
        while solver.solve(assumed, 10**6) == SATISFIABLE:
            model = tuple(v if true else -v for v, true in enumerate(solver.model(7)) if v)
            assert model not in found and all(set(clause) & set(model) for clause in clauses)
            found.append(model)
            extra = [[rng.choice((v, -v)) for v in rng.sample(range(1, 8), rng.randint(3, 5))]] * (rng.random() < 0.2)
            clauses += extra
            solver.add_clauses(vec[i32]([n for clause in (*extra, [-one for one in model]) for n in (*clause, 0)]))
        models = itertools.product(*((v, -v) for v in range(1, 8)))
        left = {one for one in models if all(set(clause) & set(one) for clause in [*clauses, *[assumed] * (seed % 2)])}
        assert left <= set(found)


def test_an_added_clause_leaves_the_trail():
    solver = Cdcl()
    solver.solve(list(range(1, 1001)), 100)
    solver.add_clauses(vec[i32]([-5, -999, 1001, 0]))
    assert solver.level == 999 and solver.true[2 * 1001]
