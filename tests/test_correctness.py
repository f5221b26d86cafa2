"""No engine gives a wrong cost, bound or status."""

import csv

import pytest
from helpers import SHARED, brute_force, clauses_of, cost_of, needs_shared, odd_formulas, to_formula
from hypothesis import given

from proms_parallel import solve
from proms_parallel.portfolio.lineup import ENGINE_NAMES

PROVERS = ("sat", "linear", "branch")
pytestmark = pytest.mark.filterwarnings("error::proms_parallel.PromsWarning")


@pytest.mark.parametrize("engine", ENGINE_NAMES)
@given(odd_formulas())
def test_against_brute_force(engine, clauses):
    formula, optimum = to_formula(clauses), brute_force(clauses)
    result = solve(formula, engine=engine, jobs=1, seed=1, max_flips=200_000 if engine in PROVERS else 3000)
    if result.cost is None:
        assert result.model is None
        # Published ProMS can cycle. All others must find a solution if there is one.
        assert optimum is None or (engine, result.status) == ("proms", "unknown")
    else:
        assert cost_of(clauses, result.model) == result.cost
        assert result.lower_bound <= optimum <= result.cost
        assert result.status == ("optimum" if result.cost == result.lower_bound else "satisfiable")
        true = set(result.model)
        assert result.violated == [i for i, (_, clause) in enumerate(clauses_of(formula)) if true.isdisjoint(clause)]
    if engine in PROVERS:
        assert result.status in ("optimum", "unsatisfiable")


@pytest.mark.parametrize(("jobs", "needs_workers"), [(1, False), (1, True), (2, True), (8, True)])
@given(odd_formulas(8, 40))
def test_auto_settles_every_small_formula(jobs, needs_workers, request, clauses):
    if needs_workers:
        request.getfixturevalue("workers_only")
    result, optimum = solve(to_formula(clauses), jobs=jobs, time=30), brute_force(clauses)
    assert (result.cost, result.status) == (optimum, "unsatisfiable" if optimum is None else "optimum")


def test_weights_are_exact_up_to_the_limit():
    half = 2**62
    result = solve(to_formula([(half, [1]), (half - 1, [-1])]), jobs=1, time=30)
    assert (result.cost, result.status, result.model) == (half - 1, "optimum", [1])


@needs_shared
def test_the_proven_optima_of_the_papers_instances_are_reached():
    folder = SHARED / "data" / "mse2016-random"
    with open(folder / "costs.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("s3v") and row["proven"] == "1"]
    assert len(rows) > 50
    for row in rows:
        best = int(row["best_cost"])
        assert solve(folder / row["file"], jobs=2, time=30, target=best).cost == best, row["file"]


@needs_shared
@pytest.mark.parametrize(
    ("name", "optimum"), [("sbox_4", 22), ("driverlog04cc.wcsp", 2932), ("mancoosi-test-i1000d0u98-18", 152228825)]
)
def test_real_instances_are_proved_on_one_core(name, optimum):
    for seed in (1, 2):
        result = solve(SHARED / "data" / "structured" / f"{name}.wcnf.xz", jobs=1, time=60, seed=seed)
        assert (result.cost, result.status) == (optimum, "optimum")
