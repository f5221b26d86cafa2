"""General integers, through PROMS and through the files that PuLP writes, against brute force."""

import doctest
import itertools
import json
import random
from fractions import Fraction

import numpy as np
import pulp
import pytest
from helpers import ROOT, run

from proms_parallel import Formula, InputError, PromsWarning, solve
from proms_parallel.interop import pulp as interface
from proms_parallel.interop.pulp import PROMS

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # PuLP's, about its next version


def random_problem(seed):
    """With its optimum. Some bounds are only implied, and the thirds are printed floats."""
    rng, problem = random.Random(seed), pulp.LpProblem("p", (pulp.LpMinimize, pulp.LpMaximize)[seed % 2])
    lowers = [rng.randint(-4, 2) for _ in range(3)]
    uppers = [lower + rng.randrange(7) for lower in lowers]
    unknowns = [pulp.LpVariable(f"n{at}", lowers[at], None if at == 2 else uppers[at], "Integer") for at in range(3)]
    unknowns.append(pulp.LpVariable("b", cat="Binary"))
    rows = [([1, 0, 1, 0], -1, uppers[0] + uppers[2])]
    for _ in range(rng.randint(1, 3)):
        sizes = [Fraction(rng.randint(-6, 6), rng.choice((1, 1, 2, 3))) for _ in unknowns]
        rows.append((sizes, rng.choice((-1, -1, 1, 1, 0)), rng.randint(-3, 3)))
    costs = [rng.choice((-5, -2, 1, 2.5, 4)) for _ in unknowns]
    problem += pulp.lpDot(costs, unknowns)
    for sizes, sense, side in rows:
        problem += pulp.LpConstraint(pulp.lpDot(list(map(float, sizes)), unknowns), sense, rhs=side)

    def total(sizes, point):
        return sum(Fraction(size) * value for size, value in zip(sizes, point, strict=True))

    def holds(point):
        return all((miss := total(sizes, point) - side) == 0 or miss * sense > 0 for sizes, sense, side in rows)

    points = itertools.product(*map(range, lowers, (uppers[0] + 1, uppers[1] + 1, uppers[2] + 8)), (0, 1))
    return problem, (min, max)[seed % 2]((total(costs, point) for point in filter(holds, points)), default=None)


def test_the_solver_and_both_files_give_the_optimum(tmp_path):
    outcomes = set()
    for seed in range(120):
        problem, optimum = random_problem(seed)
        problem.writeLP(tmp_path / "p.lp")
        problem.writeMPS(tmp_path / "p.mps")
        for name in ("p.lp", "p.mps"):
            cost = solve(tmp_path / name, jobs=1).cost
            assert (None if cost is None else problem.sense * Fraction(cost)) == optimum, (seed, name)
        outcomes.add(status := problem.solve(PROMS(msg=False, threads=1)))
        assert status == (pulp.LpStatusInfeasible if optimum is None else pulp.LpStatusOptimal)
        assert problem.objective.value() == optimum and (optimum is None or problem.valid(1e-9)), seed
    assert len(outcomes) == 2


def test_its_example():
    results = doctest.testmod(interface)
    assert results.attempted and not results.failed


def test_constants_definitions_starts_and_no_objective():
    problem = pulp.LpProblem("p")
    count, fixed, total = (
        pulp.LpVariable("count", 2, 9, "Integer"),
        pulp.LpVariable("fixed", 2.5, 2.5),
        pulp.LpVariable("total"),
    )
    problem += count + fixed >= 7
    assert problem.solve(PROMS(msg=False)) == pulp.LpStatusOptimal and count.value() >= 5
    problem += total == 3 * count + fixed
    problem += total + 100
    count.setInitialValue(8)
    costs = []
    with pytest.warns(PromsWarning, match="total"):
        problem.solve(PROMS(msg=False, warmStart=True, on_improve=lambda solution: costs.append(solution.cost)).copy())
    assert (count.value(), fixed.value(), total.value(), costs[0], costs[-1]) == (5, 2.5, 17.5, 126.5, 117.5)
    assert problem.sol_status == pulp.LpSolutionOptimal


@pytest.mark.parametrize(
    ("kind", "cause"), [("Continuous", "'flour' is continuous"), ("Integer", "unbounded: the variable 'flour'")]
)
def test_what_it_cannot_take_is_named(tmp_path, kind, cause):
    problem, flour, eggs = (
        pulp.LpProblem("p"),
        pulp.LpVariable("flour", 0, cat=kind),
        pulp.LpVariable("eggs", 0, 5, "Integer"),
    )
    problem += eggs + (flour if kind == "Continuous" else -flour)
    problem += 3 * flour + eggs >= 4
    with pytest.raises(pulp.PulpSolverError, match=cause):
        problem.solve(PROMS(msg=False))
    problem.writeLP(tmp_path / "p.lp")
    with pytest.raises(InputError, match=rf"line \d+: .*{cause}"):
        Formula.read(tmp_path / "p.lp")


def test_an_integer_is_shown_stored_and_read_by_name(tmp_path):
    stored = ROOT / "tests" / "formats" / "stored"
    done = run(stored / "integers.lp", "-j1", "-o", tmp_path / "s", "--json", tmp_path / "r")
    assert done.stdout.endswith("v loaves=110 debt=-3 oven\n") and "best value 205, verified" in done.stderr
    assert (tmp_path / "s").read_text() == (stored / "format-3.sol").read_text()
    assert json.loads((tmp_path / "r").read_text())["integers"] == {"loaves": 110, "debt": -3}
    (tmp_path / "listed").write_text("loaves 110.0000001\ndebt -3\noven 1\n")
    for solution in (stored / "format-3.sol", tmp_path / "r", tmp_path / "listed"):
        assert "feasible, cost -205 (value 205)" in run("verify", stored / "integers.lp", solution).stdout
    (tmp_path / "s").write_text("v loaves=1000 debt=-3 oven\n")
    assert (
        "'loaves=1000' is no whole number from 0 to 110" in run("verify", stored / "integers.lp", tmp_path / "s").stderr
    )


def test_products_of_integers(tmp_path):
    text = "Minimize\n -7 x + y + [ 2 x ^ 2 + 2 x * y ] / 2\nSubject To\n [ y ^ 2 ] <= 9\n"
    text += "Bounds\n -2 <= x <= 9\n -5 <= y <= 4\nGeneral\n x y\nEnd\n"
    (tmp_path / "p.lp").write_text(text)
    result = solve(tmp_path / "p.lp", jobs=1)
    assert (result.cost, result.value("x"), result.value("y")) == (-28, 5, -3)


def solved(problem, **keywords):
    problem.solve(PROMS(msg=False, threads=1, **keywords))
    return problem.objective.value()


def test_a_model_that_is_built_by_columns():
    problem = pulp.LpProblem("packs")
    cost, need = pulp.LpConstraintVar("cost"), pulp.LpConstraintVar("need", pulp.LpConstraintGE, 11)
    problem.setObjective(cost)
    problem += need
    packs = [
        pulp.LpVariable(f"of{size}", 0, None, "Integer", price * cost + size * need) for size, price in [(4, 3), (7, 5)]
    ]
    assert solved(problem) == 8 and [one.value() for one in packs] == [1, 1]


def test_bools_and_float32_are_numbers():
    problem = pulp.LpProblem("cups", pulp.LpMaximize)
    cups, away, here = (
        pulp.LpVariable(name, 0, most, "Integer") for name, most in [("c", 99), ("a", False), ("h", True)]
    )
    problem += cups + 100 * away + 1000 * here
    problem += cups * np.float32(0.3) + True * away <= 3
    assert solved(problem) == 1010


def test_a_folded_constant_keeps_its_tolerance():
    problem, n = pulp.LpProblem("p", pulp.LpMaximize), pulp.LpVariable("n", 0, 99, "Integer")
    problem += n
    problem += 0.1 * n + 1000000.3 <= 1000001
    assert solved(problem) == 7


def test_a_special_ordered_set_is_refused():
    problem, ovens = pulp.LpProblem("p"), [pulp.LpVariable(f"oven{at}", 0, 4, "Integer") for at in range(2)]
    problem += -ovens[0] - ovens[1]
    problem.sos1["one"] = {ovens[0]: 1, ovens[1]: 2}
    with pytest.raises(pulp.PulpSolverError, match="special ordered set 'one'"):
        solved(problem)


def test_slacks_and_the_keywords_of_pulps_solvers():
    problem, n, spare = pulp.LpProblem("p"), pulp.LpVariable("n", 0, cat="Integer"), pulp.LpVariable("spare", 0)
    rows = [4 * n >= 9, 2 * n + spare == 7.5]
    problem += n
    for row in rows:
        problem += row
    with pytest.warns(PromsWarning, match="no use for logPath"):
        assert solved(problem, keepFiles=True, options=[], gapAbs=0, timeMode="elapsed", logPath="x") == 3
    assert (spare.value(), [row.slack for row in rows]) == (1.5, [-3, 0])
