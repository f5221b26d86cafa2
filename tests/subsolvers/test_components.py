"""Elimination and components against brute force, alone and in whole runs."""

import json

import numpy as np
import pytest
from helpers import checked_cost, cost_of, needs_linux, run, started, to_formula, wait_for, workers_of, write
from searches import Table, partial_formula, rc2_optimum
from shrinkable import INFEASIBLE, as_formula, assignments, costs_of, shrinkable, side_by_side

from proms_parallel import solve
from proms_parallel.exchange.facts import Fixed
from proms_parallel.parameters import Parameters
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem


def optimum_of(clauses, variables):
    return None if (least := costs_of(clauses, [], assignments(variables)).min()) == INFEASIBLE else least


def assert_settled(table, optimum):
    assert table.exchange.unsatisfiable if optimum is None else table.cost_and_bound() == (optimum, optimum)


@pytest.mark.parametrize(("workers", "entries"), [(1, 2**20), (1, 150), (3, 150)])
def test_elimination_with_and_without_a_separator(workers, entries, monkeypatch):
    monkeypatch.setattr(Parameters, "table_entries", entries)
    monkeypatch.setattr("proms_parallel.subsolvers.elimination.buckets.BUCKET", 1e-9)
    for seed in range(120):
        clauses, _ = shrinkable(seed, 12)
        table = Table(clauses, workers)
        table.run(*(table.subsolver("elimination", slot + 1, slot, slot) for slot in range(workers)))
        assert_settled(table, optimum_of(clauses, 12))


def test_a_batch_of_components_gets_the_sum_of_their_optima():
    for seed in range(100):
        formulas = [shrinkable(5 * seed + number)[0] for number in range(5)]
        optima, table = [optimum_of(one, 8) for one in formulas], Table(side_by_side(formulas, seed))
        table.run(table.subsolver("components"))
        assert_settled(table, None if None in optima else sum(optima))


def test_literals_that_are_fixed_below_a_cost_give_no_bound_above_it():
    for seed in range(150):
        clauses, _ = shrinkable(seed, 10)
        table, costs = Table(clauses), costs_of(clauses, [], values := assignments(10))
        if table.find_first():
            cheaper = [table.problem.restrict(one) for one in values[costs < table.problem.cost(table.exchange.cost)]]
            agreed = [v for v in range(1, table.store.variables + 1) if len({one[v] for one in cheaper}) < 2]
            literals = tuple(2 * v + 1 - int(cheaper[0][v] if cheaper else seed % 2) for v in agreed)
            table.exchange.post(Fixed(table.exchange.cost, literals))
            table.run(table.subsolver("components/fixed"))
            assert_settled(table, costs.min())


def test_the_optima_of_the_parts_add_up_to_that_of_the_whole(monkeypatch, unshrunk):
    monkeypatch.setattr(Parameters, "small_component", 0)
    split = 0
    for seed in range(100):
        halves = [shrinkable(2 * seed + number) for number in range(2)]
        optima = [costs_of(*half, assignments(8)).min() for half in halves]
        formula = as_formula(*halves[0], 16)
        for weight, literals in halves[1][0]:
            moved = [v + 8 * np.sign(v) for v in literals]
            formula.add_hard(moved) if weight is None else formula.add_soft(moved, weight)
        for literals, least in halves[1][1]:
            formula.add_at_least([v + 8 * np.sign(v) for v in literals], least)
        whole = Problem(Encoding(formula._settled()).plain, True, splits=True)
        if whole.parts and INFEASIBLE not in optima:
            split, tables = split + 1, [Table(part) for _, part in whole.parts]
            for table in tables:
                table.run(table.subsolver("components")) if table.store.variables else table.find_first()
            assert whole.cost(sum(table.cost_and_bound()[0] for table in tables)) == sum(optima), seed
    assert split > 40


@pytest.fixture(scope="module")
def scattered():
    """Components that are each large enough for a board of their own, and some dust."""
    formulas = [one for seed in range(12) if rc2_optimum(one := partial_formula(seed, 110)[150:]) is not None][:4]
    formulas += [one for seed in range(40) if optimum_of(one := shrinkable(seed)[0], 8) is not None]
    return side_by_side(formulas, 0), sum(map(rc2_optimum, formulas))


@pytest.mark.parametrize("jobs", [1, 2, 7])
def test_a_run_proves_the_sum_and_reports_its_components(jobs, scattered, tmp_path):
    clauses, optimum = scattered
    ended = run(write(tmp_path / "f.wcnf", clauses), "-j", jobs, "-t", 50, "--json", tmp_path / "report.json")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (checked_cost(clauses, ended.stdout), report["status"]) == (optimum, "optimum")
    assert report["presolve"]["components"] > 1
    assert report["presolve"]["removed"]


def test_a_start_is_never_made_worse_by_the_parts(scattered, workers_only):
    clauses, optimum = scattered
    best = solve(formula := to_formula(clauses), jobs=2, time=50)
    again = solve(formula, jobs=2, time=50, init=best)
    assert again.trace[0][1] == again.lower_bound == cost_of(clauses, again.model) == optimum


@needs_linux
def test_the_parts_of_a_killed_worker_are_taken_over(scattered, clauses, tmp_path):
    whole = side_by_side([scattered[0], clauses], 1)
    path, saved = write(tmp_path / "f.wcnf", whole), tmp_path / "best.sol"
    report = tmp_path / "report.json"

    def has_one_open_part():
        parts = report.exists() and json.loads(report.read_text()).get("presolve")
        return parts and len(parts["open"]) == 1 and parts["open"][0][1] is not None

    with started(path, "-j", 2, "-t", 50, "-o", saved, "--json", report) as process:
        workers_of(process, 2)[0].kill()
        wait_for(has_one_open_part)
        process.terminate()
        cost = checked_cost(whole, process.communicate(timeout=60)[0])
    assert scattered[1] <= json.loads(report.read_text())["lower_bound"] <= cost
    assert checked_cost(whole, run(path, "-j", 2, "-t", 0.5, "-o", saved, "--resume").stdout) <= cost


def test_the_five_best_solutions_survive_presolve(workers_only):
    for seed in range(60):
        clauses, rows = shrinkable(seed)
        clauses.append((1, [*range(1, 9)]))  # as solutions do not count as different in an unused variable
        costs = np.sort(costs_of(clauses, rows, assignments(8)))[:5]
        result = solve(as_formula(clauses, rows), jobs=1, time=30, solutions=5)
        assert [one.cost for one in result.solutions] == costs[costs < INFEASIBLE].tolist(), seed
