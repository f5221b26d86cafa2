"""The subsolvers that call a SAT solver, each alone, against RC2."""

import numpy as np
import pytest
from helpers import brute_force, cost_of, random_clauses, to_formula, write
from searches import Table, partial_formula, rc2_optimum

from proms_parallel import Formula, solve
from proms_parallel.core.sat.counting import Counter
from proms_parallel.presolve import theory
from proms_parallel.presolve.features import is_mostly_random
from proms_parallel.presolve.problem import Problem
from proms_parallel.solvers.library import Cadical, Glucose
from proms_parallel.solvers.native import NativeSolver
from proms_parallel.subsolvers.clock import Meter
from proms_parallel.subsolvers.sat import linear
from proms_parallel.subsolvers.sat.oracle import Oracle

SOLVERS = {"native": NativeSolver, "glucose": Glucose, "cadical": Cadical}


@pytest.mark.parametrize("name", SOLVERS)
def test_each_solver_finds_a_first_solution_or_refutes(name):
    outcomes = set()
    for seed in range(40):
        table = Table(clauses := partial_formula(seed))
        table.run(table.subsolver(f"first/{name}", seed, variant=seed))
        outcomes.add(table.exchange.unsatisfiable)
        assert table.exchange.unsatisfiable == (table.exchange.cost is None) == (rc2_optimum(clauses) is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["cores/native", "cores/alone", "linear/limit", "linear/watchdog"])
def test_each_prover_proves_what_rc2_proves(name):
    for seed in range(80):
        table = Table(clauses := partial_formula(seed), simplify=seed % 3 == 0)
        if not table.problem.contradictory and table.find_first():
            table.run(table.subsolver(name, seed, variant=seed))
            assert table.cost_and_bound() == (rc2_optimum(clauses),) * 2


def test_a_watchdog_that_is_too_large_gives_way_to_the_limit(monkeypatch):
    monkeypatch.setattr(linear, "MAX_CLAUSES", 0)
    table = Table(clauses := partial_formula(4))
    assert table.find_first()
    table.run(table.subsolver("linear/watchdog"))
    assert table.cost_and_bound() == (rc2_optimum(clauses),) * 2


def test_polarity_search_reaches_the_optimum_and_claims_no_bound():
    for seed in range(15):
        table = Table(clauses := partial_formula(seed, 12))
        if table.find_first():
            table.run(table.subsolver("polarity", seed), turns=20)
            assert (table.cost_and_bound()[0], table.exchange.lower_bound) == (rc2_optimum(clauses), 0)


@pytest.mark.parametrize("name", ["cores/native", "cores/alone"])
def test_disjoint_cores_are_not_taken_in_quadratic_time(name):
    def effort(count):
        hard = [(None, [v, v + count, v + 2 * count]) for v in range(1, count + 1)]
        table = Table(hard + [(1, [-v]) for v in range(1, 3 * count + 1)])
        table.find_first()
        spent = table.run(table.subsolver(name), turns=10**6)
        assert table.cost_and_bound() == (count, count)
        return spent

    assert effort(4000) < 20 * effort(500)  # quadratic would be 64 times


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_keeps_its_budget_when_every_variable_is_a_selector(name):
    table = Table(random_clauses(600, 2280, weights=(None,)) + [(1, [-v]) for v in range(1, 601)])
    oracle = Oracle(table.store, table.exchange, SOLVERS[name](0), meter := Meter())
    list(oracle.load())
    list(oracle.solve(oracle.selectors.tolist()))
    list(oracle.solve(oracle.selectors[:25].tolist(), 200))
    assert 200 <= meter.conflicts < 2000


def test_the_engine_sat_starts_from_init(tmp_path):
    # So tight that the budget finds no solution unaided. The planted one is far from the best.
    hard = [
        clause
        for clause in random_clauses(400, 2200, weights=(None,))
        if 0 < sum(v % 2 == (v > 0) for v in clause[1]) < 3
    ]
    clauses = hard + [(1, [v]) for v in range(401, 421)] + [(None, [v, v + 20]) for v in range(401, 421)]
    planted = [v if (v % 2 and v <= 400) or v > 420 else -v for v in range(1, 441)]
    (tmp_path / "start").write_text("v " + " ".join(map(str, planted)))
    assert cost_of(clauses, planted) == 20
    options = {"engine": "sat", "jobs": 1, "seed": 1, "max_flips": 100}
    assert solve(write(tmp_path / "f.wcnf", clauses), **options).cost is None
    assert solve(tmp_path / "f.wcnf", init=tmp_path / "start", **options).cost < 20


def test_the_watchdog_is_exact_for_every_bound():
    weights = [13, 7, 7, 4, 1, 22]
    table = Table([(weight, [-v]) for v, weight in enumerate(weights, 1)])
    oracle = Oracle(table.store, table.exchange, SOLVERS["native"](0), Meter())
    list(oracle.load())
    watchdog = linear.Watchdog([(weight, Counter([one])) for one, weight in enumerate(weights, 1)], 40, oracle.encoder)
    oracle.solver.add_clauses(oracle.encoder.take())
    for bits in range(64):
        model = [v if bits >> v - 1 & 1 else -v for v in range(1, 7)]
        cost = sum(weight for weight, literal in zip(weights, model, strict=True) if literal > 0)
        assert [oracle.solver.solve(model + watchdog.at_most(bound), 999) for bound in range(41)] == [
            cost <= bound for bound in range(41)
        ]


def test_rc2_agrees_with_brute_force():
    clauses = partial_formula(3, 9)
    assert rc2_optimum(clauses) == brute_force(clauses) == solve(to_formula(clauses), engine="linear", time=30).cost


def test_flips_satisfy_random_hard_clauses_behind_two_variables_for_each():
    pairs = [(None, [-v, -v - 300]) for v in range(1, 301)]
    hidden = [(None, [v if v > 0 else 300 - v for v in clause]) for _, clause in random_clauses(300, 1170)]
    table = Table(pairs + hidden + [(1, [-v]) for v in range(1, 601)])
    table.run(table.subsolver("first/flips"))
    assert table.exchange.cost is not None


def test_a_large_random_formula_still_looks_random_once_it_is_renumbered():
    rows = np.concatenate(list(theory.random_clauses(3, 100_000, 380_000, 1)))
    problem = Problem(Formula(hard=rows)._settled(), True)
    assert is_mostly_random(problem.store, 3)
