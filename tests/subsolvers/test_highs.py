"""The LP, its exact bound, and the searches with HiGHS, against brute force and RC2."""

import numpy as np
import pytest
from helpers import SHARED, needs_shared, random_clauses
from matrices import feasible_points, matrix_from, random_matrix
from models import SIZES, LinearModel, knapsacks
from searches import Table, partial_formula, rc2_optimum, roster

from proms_parallel import Formula, solve
from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.exchange.facts import LpSolution
from proms_parallel.model.arrays import for_core
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.matrix import matrix_of, model_of, point_of
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.highs.duals import Duals
from proms_parallel.subsolvers.highs.model import HighsModel


def test_the_matrix_has_the_stores_solutions_and_costs():
    for seed in range(40):
        formula = LinearModel(seed, SIZES["small"], 5).formula()
        for _, clause in random_clauses(5, 4, 2, seed):
            formula.add_hard(clause)
        store = Problem(Encoding(formula._settled()).plain, False).store
        if len((matrix := matrix_of(store)).costs) > 11:
            continue
        cheapest = {}
        for point, cost in zip(*feasible_points(matrix), strict=True):
            key = tuple(point[: store.variables])
            cheapest[key] = min(cheapest.get(key, cost), cost)
        models = [
            model_of(store, point) for point in np.arange(2**store.variables)[:, None] >> np.arange(store.variables) & 1
        ]
        models = [model for model in models if not violated_hard(store, for_core(model))]
        assert cheapest == {tuple(model[1:]): soft_cost(store, for_core(model)) for model in models}
        assert all(point_of(store, one) @ matrix.costs + matrix.offset == cheapest[tuple(one[1:])] for one in models)


def test_at_most_one_groups_become_rows():
    matrix = matrix_of(Table([(None, [-a, -b]) for a in range(1, 9) for b in range(1, a)] + [(1, [1])]).store)
    assert (matrix.degrees.tolist(), matrix.values.tolist()) == ([-1], [-1] * 8)


def test_any_multipliers_give_true_bounds_and_fixings():
    tight = fixed = refuted = 0
    for seed in range(200):
        matrix = random_matrix(seed)
        matrix = matrix._replace(offset=-int(matrix.costs.clip(max=0).sum()))
        (points, costs), relaxed = feasible_points(matrix), HighsModel(matrix, False, seed).relax()
        wild = np.random.default_rng(seed).normal(size=3) * 10.0 ** (seed % 30 - 15)
        for multipliers in (wild, np.array([np.nan, np.inf, 1.0]), *([relaxed.multipliers] if relaxed else [])):
            refuted += (is_refuted := Duals(matrix).refutes(multipliers))
            assert not (is_refuted and len(points))
            bound, prices = (proof := Duals(matrix).bound(multipliers)).value, proof.flipped()
            for point, cost in zip(points, costs, strict=True):
                literals = LpSolution.of(bound, np.zeros(7), prices).fixed_below(cost + 1)
                assert bound <= cost and all(point[abs(literal) - 1] == (literal > 0) for literal in literals)
                tight, fixed = tight + (bound == cost), fixed + len(literals)
    assert tight > 20 and fixed > 500 and refuted > 3


def test_the_problem_on_which_a_rule_of_highs_finds_no_solution():
    table = [
        [0, 255, -250, 0, 253, 0, 0, -251],
        [250, 255, 252, 255, -255, 249, 256, 256],
        [-248, 256, -249, 249, 250, 248, 253, 0],
        [248, 250, -249, -253, 256, 248, 0, 256],
        [0, 32, 1, -4, 4, -32, 16, 8],
        [0, -32, -1, 4, -4, 32, -16, -8],
    ]
    matrix = matrix_from(table, [5, 1013, 509, 249, 16, -18], [15, 12, 13, 12, 11, 8, 10, 16])
    is_closed, point = HighsModel(matrix, True, 1).search(lambda _: None, lambda *_: True, lambda: None)
    assert is_closed and matrix.costs @ (point > 0.5) == min(feasible_points(matrix)[1]) == 81


@pytest.mark.parametrize("name", ["lp", "mip"])
def test_bounds_agree_with_rc2(name):
    proved = 0
    for seed in range(30):
        table = Table(clauses := partial_formula(seed))
        if table.find_first():
            table.run(table.subsolver(name))
            cost, bound = table.cost_and_bound()
            assert bound <= rc2_optimum(clauses) <= cost
            proved += bound == cost if name != "mip" else table.board.closed_at[0] == table.exchange.cost
            assert name != "mip" or not table.exchange.lower_bound
            assert not table.board.closed_at[0] or cost == rc2_optimum(clauses)
    assert proved > (3 if name == "lp" else 15)


def test_cores_go_by_the_lp():
    fixings = 0
    for seed in range(30):
        table = Table(clauses := partial_formula(seed, 30))
        if table.find_first() and table.run(table.subsolver("lp")) is not None and not table.exchange.settled:
            fixings += len(table.exchange.relaxation.fixed_below(table.exchange.cost + 1))
            table.exchange.lower_bound = table.board.bounds[0] = 0
            table.run(search := table.subsolver("cores/native"))
            assert search.bound == table.exchange.lower_bound == table.exchange.cost
            assert table.cost_and_bound()[0] == rc2_optimum(clauses)
    assert fixings > 20


def test_neighbourhoods_by_highs_reach_the_optimum():
    table = Table(clauses := roster(4, 10))
    table.find_first()
    search, optimum = table.subsolver("lns/highs"), rc2_optimum(clauses)
    assert table.cost_and_bound()[0] > optimum
    for _ in range(400):
        if table.cost_and_bound()[0] > optimum:
            next(search._steps)
    assert table.cost_and_bound() == (optimum, 0)


def test_a_closed_tree_ends_a_run_but_proves_nothing():
    near, exact = (solve(knapsacks(), engine="mip", jobs=1, max_flips=10**5, exact=one) for one in (False, True))
    assert (near.status, near.stop_reason, near.bound_is_exact) == ("satisfiable", "tolerance", True)
    assert near.lower_bound < near.cost == exact.cost == solve(knapsacks(), exact=True, jobs=1).lower_bound
    assert exact.stop_reason == "max_flips"


def test_highs_goes_on_when_its_optimum_holds_only_within_its_tolerances():
    """Any five items seem to fit, but only the lightest five do."""
    formula, big = Formula(), 10**12
    formula.add_linear({item: big + item for item in range(1, 9)}, at_most=5 * big + 15)
    formula.minimize({item: -100 - item for item in range(1, 9)})
    problem = Problem(Encoding(formula._settled()).plain, False)
    table = Table(problem)
    table.run(table.subsolver("mip"))
    assert table.exchange.model[1:].tolist() == [1] * 5 + [0] * 3
    assert (table.board.closed_at[0], table.exchange.lower_bound) == (table.exchange.cost, 0)


def test_an_option_that_highs_refuses_is_an_error():
    with pytest.raises(ValueError, match="refuses the option no_such"):
        HighsModel(random_matrix(0), True, 1, {"no_such": 1})


@needs_shared
@pytest.mark.parametrize("number", [1, 2, 3])
def test_no_bound_passes_a_planted_optimum(number):
    folder = SHARED / "data" / "planted"
    optimum = int(folder.joinpath("costs.csv").read_text().splitlines()[number].split(",")[1])
    result = solve(folder / f"bundles-{number}.opb", engine="mip", jobs=1, seed=1, max_flips=10**5)
    assert result.lower_bound <= optimum <= result.cost


def test_pigeons_are_refuted_exactly():
    formula = Formula(hard=[range(30 * pigeon + 1, 30 * pigeon + 31) for pigeon in range(31)])
    for hole in range(1, 31):
        formula.add_at_most(range(hole, 931, 30), 1)
    result = solve(formula, jobs=2, exact=True)
    assert (result.status, result.bound_by in ("lp", "tree"), result.bound_is_exact) == ("unsatisfiable", True, True)
    table = Table(Problem(Encoding(formula._settled()).plain, True))
    table.run(table.subsolver("lp"))  # alone, as in that run it races with `tree`
    assert table.exchange.unsatisfiable
