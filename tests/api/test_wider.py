"""Decimal, signed and huge weights, constraints, further solutions and contradictions, against brute force."""

import itertools
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from pysat.formula import CNFPlus, WCNFPlus

from proms_parallel import Formula, InputError, OptionError, PromsError, explain, solve

pytestmark = pytest.mark.filterwarnings("error::proms_parallel.PromsWarning")

WEIGHTS = {
    "signed": [-7, -2, -1, 0, 1, 3, 5],
    "decimal": [0.1, 0.2, 0.3, -0.15, Decimal("2.50"), 1],
    "floats": [0.6931471805599453, 1234.5678901234567, -2.302585092994046, 1e-9 / 3, 1e-30, 5e-324],
    "near ties": [2**60, 2**60 + 1, 2**60 - 1, -(2**60) - 2, 1],
}


def random_formula(seed, weights, hard):
    rng = random.Random(seed)
    variables, formula = rng.randint(1, 7), Formula()

    def literals(most):
        return [rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(rng.randint(rng.random() > 0.05, most))]

    formula.add_soft(range(1, variables + 1), rng.choice(weights))
    for _ in range(rng.randint(8, 14)):
        formula.add_soft(literals(rng.choice((2, 2, 6))), rng.choice(weights))
    for _ in range(hard and rng.randint(1, hard)):
        counted = literals(10)
        rng.choice((formula.add_at_most, formula.add_at_least))(counted, len(counted) // 2 + rng.randint(-1, 1))
        formula.add_hard(literals(4))
    return formula


def holds(formula, index, model):
    fewest, most = formula.bounds(index) or (1, 99)
    return fewest <= sum(literal in model for literal in formula.clause(index)) <= most


def real_cost(formula, model):
    weights = [formula.weight(index) for index in range(len(formula)) if not holds(formula, index, model)]
    return None if None in weights else sum(map(Fraction, weights))


def models(formula):
    return itertools.product(*((variable, -variable) for variable in range(1, formula.variables + 1)))


def all_costs(formula):
    return sorted(cost for model in models(formula) if (cost := real_cost(formula, model)) is not None)


@pytest.mark.parametrize("hard", [0, 2])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_optima_bounds_and_runners_up(kind, hard):
    for seed in range(50):
        formula, wanted = random_formula(seed, WEIGHTS[kind], hard), (1, 6)[seed % 2]
        result, costs = solve(formula, jobs=1, time=30, seed=seed, solutions=wanted), all_costs(formula)
        assert result.status == ("optimum" if costs else "unsatisfiable"), seed
        assert [Fraction(solution.cost) for solution in result.solutions] == costs[:wanted], seed
        assert [real_cost(formula, solution.model) for solution in result.solutions] == costs[:wanted], seed
        assert len({tuple(solution.model) for solution in result.solutions}) == len(costs[:wanted])
        if costs:
            assert len(result.model) == formula.variables and result.lower_bound == result.cost
            assert isinstance(result.cost, int) or kind in ("decimal", "floats")


@pytest.mark.parametrize("hard", [0, 1])
def test_a_poor_start_and_no_search_still_give_a_true_bound(hard):
    for seed in range(40):
        formula = random_formula(seed, WEIGHTS["floats"], hard)
        if feasible := [model for model in models(formula) if real_cost(formula, model) is not None]:
            start = max(feasible, key=lambda model: real_cost(formula, model))
            result = solve(formula, init=start, engine="walksat", jobs=1, max_flips=1)
            assert Fraction(result.lower_bound) <= all_costs(formula)[0]
            assert real_cost(formula, result.model) == Fraction(result.cost) <= real_cost(formula, start)


def test_a_weight_that_rounding_drops_still_decides():
    for hard in ([], [[1, 2, 3, 4]]):
        formula = Formula(hard=hard, soft=[[1], [-1], [2], [3], [-4]], weights=[2**63 - 9, 2**63 - 8, 1, 1, 1])
        result = solve(formula, jobs=1, time=30)
        assert (result.cost, result.status, result.model) == (2**63 - 9, "optimum", [-1, 2, 3, -4])


@pytest.mark.parametrize(("width", "bound"), [(30, 1), (30, 11), (320, 160)])
def test_wide_constraints(width, bound):
    formula = Formula(soft=[[variable] for variable in range(1, width + 1)])
    formula.add_at_most(range(1, width + 1), bound)
    result = solve(formula, jobs=1, time=30, target=width - bound)
    assert (result.cost, result.values.sum(), len(result.values)) == (width - bound, bound, width)


def test_pysats_objects_with_constraints():
    cnf, wcnf = CNFPlus(), WCNFPlus()
    for variable in (1, 2, 3):
        cnf.append([variable])
        wcnf.append([variable], weight=Decimal(variable) / 4)
    for formula in (cnf, wcnf):
        formula.append([[1, 2, 3], 1], is_atmost=True)
    assert (solve(cnf, time=30).cost, solve(wcnf, time=30).cost) == (2, Decimal("0.75"))


def test_qubos_and_graphs_from_python():
    rng = np.random.default_rng(1)
    skew = rng.normal(size=(8, 8))
    for matrix in (skew, skew + skew.T, np.round(skew, 1).astype(np.float32), (9 * skew).astype(int).tolist()):
        terms = {(i, j): matrix[i][j] for i in range(8) for j in range(8)}
        energies = {
            bits: sum(Fraction(str(weight)) for (i, j), weight in terms.items() if bits[i] and bits[j])
            for bits in itertools.product([False, True], repeat=8)
        }
        for formula in (Formula.from_qubo(matrix), Formula.from_qubo(terms)):
            low, high = (solve(formula, jobs=1, time=30, maximize=maximize) for maximize in (False, True))
            assert Fraction(low.cost) == min(energies.values()) == energies[tuple(low.values)]
            assert (Fraction(high.cost), low.status, high.status) == (-max(energies.values()), "optimum", "optimum")
    result = solve(Formula.from_graph([(0, 1, 2.5), (1, 2, 1), (0, 2, -4), (2, 3), (3, 3, 9)]), time=30)
    assert (result.cost, result.status, (result.values ^ result.values[0]).tolist()) == (-4.5, "optimum", [0, 1, 0, 1])
    with pytest.raises(OptionError, match="only a QUBO"):
        solve([[1]], maximize=True)


@pytest.mark.parametrize(
    ("make", "given"),
    [
        (Formula.from_qubo, [[1, 2, 3]]),
        (Formula.from_qubo, [[1, 2], [3]]),
        (Formula.from_qubo, np.array([[np.nan]])),
        (Formula.from_qubo, {("a", "b"): 1}),
        (Formula.from_qubo, {(-1, 0): 1}),
        (Formula.from_graph, [(0, 1, "heavy")]),
        (Formula.from_graph, [(0.5, 1, 1)]),
        (Formula.from_graph, [0, 1]),
    ],
)
def test_bad_qubos_and_graphs(make, given):
    with pytest.raises(InputError):
        make(given)


def test_further_solutions_of_a_formula_that_is_not_proved(cnf, clauses):
    result = solve(cnf, jobs=1, seed=1, max_flips=20_000, solutions=20)
    formula, costs = Formula.read(cnf), [solution.cost for solution in result.solutions]
    assert len({solution.values.tobytes() for solution in result.solutions}) == 20
    assert costs == sorted(costs) and costs[-1] <= result.cost + 2
    assert real_cost(formula, result.solutions[-1].model) == costs[-1]


def test_explain_gives_a_minimal_contradiction():
    def can_hold(formula, clauses, assumed):
        possible = (model for model in models(formula) if set(assumed) <= set(model))
        return any(all(holds(formula, index, model) for index in clauses) for model in possible)

    sizes = []
    for seed in range(200):
        formula, assumed = random_formula(seed, [1], 7), [[], [-1]][seed % 2]
        hard = [index for index in range(len(formula)) if formula.weight(index) is None]
        found = explain(formula, assumptions=assumed)
        assert set(found) <= set(hard) and can_hold(formula, found or hard, assumed) == (not found)
        assert all(can_hold(formula, set(found) - {index}, assumed) for index in found)
        sizes.append(len(found))
    assert {0, 1, 2, 3} <= set(sizes)


def test_explain_keeps_to_its_time():
    holes = range(14)
    formula = Formula(hard=[[14 * pigeon + hole + 1 for hole in holes] for pigeon in range(15)])
    for hole in holes:
        formula.add_at_most([14 * pigeon + hole + 1 for pigeon in range(15)], 1)
    with pytest.raises(PromsError, match="the time ran out"):
        explain(formula, time=0.2)
