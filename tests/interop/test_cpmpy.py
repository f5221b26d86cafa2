"""The CPMpy interface, against CPMpy's own evaluation of every assignment."""

import doctest
import itertools
import operator
import random

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import argval
from cpmpy.solvers.solver_interface import ExitStatus

import proms_parallel.interop.cpmpy
from proms_parallel.interop.cpmpy import CPM_proms


def test_the_example():
    results = doctest.testmod(proms_parallel.interop.cpmpy)
    assert results.attempted and not results.failed


def random_model(seed):
    rng, x, b = random.Random(seed), cp.intvar(-1, 3, shape=3), cp.boolvar(shape=2)

    def total():
        return cp.sum(rng.choice([-3, -1, 1, 2, 5]) * one for one in rng.sample([*x, *b, ~b[0], x[0]], 3))

    def number():
        return rng.choice([total(), total(), cp.max(x), abs(x[1]), x[0] * x[2], cp.Count(x, 1), cp.min(x[0], x[1])])

    def rule():
        left, right = number(), rng.randint(-1, 4)
        comparisons = [left <= right, left >= right, left == right, left != right, left > x[2]]
        return rng.choice([*comparisons, cp.AllDifferent(x), cp.Increasing(x), cp.Table(x[:2], [[0, 1], [3, 3]])])

    rules = [rng.choice([rule(), b[0].implies(rule()), b[1] == rule(), rule() | ~rule()]) for _ in range(3)]
    return [*x, *b], [*rules, cp.sum(x) + cp.sum(b) >= -9], number()


def values_of_all_solutions(variables, rules, objective):
    found = []
    for values in itertools.product(*(range(one.lb, one.ub + 1) for one in variables)):
        for variable, value in zip(variables, values, strict=True):
            variable._value = bool(value) if variable.is_bool() else value
        if all(map(argval, rules)):
            found.append(objective.value())
    return found


@pytest.mark.parametrize("seed", range(25))
def test_optima_and_counts_equal_enumeration(seed):
    variables, rules, objective = random_model(seed)
    values, solver = values_of_all_solutions(variables, rules, objective), CPM_proms(cp.Model(rules), jobs=1)
    for direct, best in ((solver.minimize, min), (solver.maximize, max)):
        direct(objective)
        assert solver.solve() == bool(values)
        assert solver.objective_value() == best(values, default=None)
        assert solver.status().exitstatus == (ExitStatus.OPTIMAL if values else ExitStatus.UNSATISFIABLE)
        assert all(map(argval, rules)) if values else variables[0].value() is None
    count = CPM_proms(cp.Model(rules), jobs=1).solveAll(solution_limit=40, call_from_model=True)
    assert count == min(len(values), 40)


def test_rows_stay_rows():
    b = cp.boolvar(shape=30)
    formula = CPM_proms(cp.Model(cp.sum(b * list(range(1, 31))) <= 100)).native_model
    assert (len(formula), formula.variables, formula.bounds(0)[1]) == (1, 30, 100)


def test_constraints_are_added_and_assumptions_blamed():
    x, (low, high, even) = cp.intvar(0, 200), cp.boolvar(shape=3)
    solver = CPM_proms(cp.Model(low.implies(x < 50), high.implies(x > 150), even.implies(x % 2 == 0), maximize=x))
    assert solver.solve(assumptions=[low, even]) and x.value() == 48
    with pytest.raises(NotSupportedError):
        solver.get_core()
    assert not solver.solve(assumptions=iter([low, ~even, high]))
    assert {one.name for one in solver.get_core()} == {low.name, high.name}
    solver += x <= 177
    assert solver.solve(assumptions=[even]) and x.value() == 176


def test_a_hint_is_the_first_solution_and_a_wrong_one_does_no_harm():
    x, seen = cp.intvar(0, 7, shape=8), []
    model = cp.Model(cp.AllDifferent(x), minimize=cp.sum(x * list(range(8))))
    solver, hint = CPM_proms(model, jobs=1), [3, 1, 4, 0, 5, 2, 6, 7]
    solver.solution_hint(x, hint)
    assert solver.solve(display=lambda: seen.append(x.value().tolist()))
    assert (seen[0], seen[-1]) == (hint, list(range(7, -1, -1)))
    solver = CPM_proms(model, jobs=1)
    solver.solution_hint(x[:3], [9, 2, 2])
    assert solver.solve() and solver.objective_value() == 56


def test_free_and_fixed_variables_get_values():
    x, fixed, b = cp.intvar(2, 4), cp.intvar(5, 5), cp.boolvar()
    solver = CPM_proms(cp.Model(x >= 0, fixed + fixed == 10, b | ~b))
    assert solver.solve(time_limit=60) and solver.status().exitstatus == ExitStatus.FEASIBLE
    assert x.value() in (2, 3, 4) and fixed.value() == 5
    assert solver.solveAll(call_from_model=True) == 6


@pytest.mark.parametrize("number", [1.5, -0.5, 2.0])
@pytest.mark.parametrize("compare", [operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt])
def test_a_comparison_with_a_fraction(compare, number):
    b, flag = cp.boolvar(shape=3), cp.boolvar()
    holding = sum(compare(sum(bits), number) for bits in itertools.product([0, 1], repeat=3))
    for rule, count in ((compare(cp.sum(b), number), holding), (flag.implies(compare(cp.sum(b), number)), 8 + holding)):
        assert CPM_proms(cp.Model(rule)).solveAll(solution_limit=99) == count


def test_any_other_fraction_is_refused():
    with pytest.raises(NotSupportedError, match=r"0\.5 must be whole"):
        CPM_proms(cp.Model(cp.intvar(0, 3) + 0.5 >= 2))


@pytest.mark.parametrize("sign", [1, -1])
def test_target_and_on_improve_speak_of_the_objective(sign):
    x, seen = cp.intvar(2, 9, shape=3), []
    model = cp.Model(cp.AllDifferent(x))
    model.objective(objective := 100 + 3 * x[0] - 2 * x[1] + x[2], minimize=sign > 0)
    solver = CPM_proms(model, on_improve=lambda solution: seen.append((solution.cost, objective.value())))
    assert solver.solve() and seen[-1][0] == solver.objective_value() == (91 if sign > 0 else 131)
    assert all(cost == value for cost, value in seen)
    for target in (111, seen[-1][0] - sign):
        solver = CPM_proms(model)
        assert solver.solve(target=target)
        assert sign * solver.objective_value() <= max(sign * target, sign * seen[-1][0])
    solver = CPM_proms(model, target=111 + 1000 * sign, engine="sat", jobs=1, seed=1, max_flips=10**6)
    assert solver.solve() and solver.status().exitstatus == ExitStatus.FEASIBLE


def test_all_solutions_leave_the_solver_as_it_was():
    x, seen = cp.intvar(0, 3, shape=2), []
    solver = CPM_proms(cp.Model(x[0] != x[1]))
    assert solver.solveAll(display=lambda: seen.append(tuple(x.value()))) == len(set(seen)) == 12
    assert solver.status().exitstatus.name == "OPTIMAL"
    assert solver.solveAll(solution_limit=5) == 5 and solver.status().exitstatus.name == "FEASIBLE"
    solver.maximize(cp.sum(x))
    assert solver.solveAll() == 2 and solver.objective_value() == 5
    solver += x[0] > 3
    assert solver.solveAll() == 0 and solver.status().exitstatus.name == "UNSATISFIABLE"


def test_values_are_cleared_when_nothing_is_found():
    n = cp.intvar(0, 9)
    solver = CPM_proms(cp.Model(n >= 7), jobs=1)
    assert solver.solve()
    solver += n <= 2
    assert solver.solveAll() == 0 and n.value() is None


def test_once_registered_it_serves_cpmpys_tools():
    from cpmpy.tools import mus

    proms_parallel.interop.cpmpy.register()
    n, m = cp.intvar(0, 9, shape=2)
    assert cp.Model(n + m == 18).solve("proms") and n.value() == 9
    clash = [n > m, m > n]
    assert set(map(str, mus([n > 1, *clash, m < 8], solver="proms"))) == set(map(str, clash))


def test_wide_domains_are_not_spelled_out():
    x, (width, height) = cp.intvar(0, 999_999, shape=3), cp.intvar(-5000, 10_000, shape=2)
    distinct = CPM_proms(cp.Model(cp.AllDifferent(x), minimize=3 * x[0] + x[1] + 2 * x[2]), jobs=1)
    assert distinct.solve() and x.value().tolist() == [0, 2, 1]
    product = CPM_proms(cp.Model(width * height == -221, width > 0, minimize=width - height), jobs=1)
    assert product.solve() and product.objective_value() == 30
