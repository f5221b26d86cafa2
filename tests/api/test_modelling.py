"""Integers, priorities, enumeration and partial starts against brute force, together and under edits."""

import copy
import itertools
import json
import os
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import pytest
from helpers import random_clauses, run, to_formula, write
from searches import roster

from proms_parallel import Formula, InputError, OptionError, Solver, solve
from proms_parallel.jobs import levels

SEEDS = int(os.environ.get("PROMS_SEEDS", 40))


class Model:
    """A formula, and beside it the same as plain functions of the values."""

    def __init__(self, seed):
        self.rng, self.formula, self.parts = random.Random(seed), Formula(), {}
        self.domains = {self.formula.new_variable(f"b{number}"): (0, 1) for number in range(3)}
        for number in range(2):
            lower = self.rng.randint(-4, 3)
            upper = lower + self.rng.randrange(7)
            self.domains[self.formula.new_integer(lower, upper, f"n{number}")] = range(lower, upper + 1)
        for _ in range(self.rng.randint(3, 8)):
            self.edit()

    def edit(self):
        rng, formula = self.rng, self.formula
        terms = {key: rng.choice((-3, -1, 1, 2, Decimal("0.5"))) for key in rng.sample(list(self.domains), 3)}
        priority, bound, kind = rng.choice((-1, 0, 0, 2, 7)), rng.randint(-4, 6), rng.randrange(6)
        weight = rng.choice((1, 3, Decimal("0.25"), 2**70))

        def total(values):
            return sum(Fraction(size) * values[key] for key, size in terms.items())

        if kind == 0:
            number = formula.add_linear(terms, at_most=bound + 3)
            self.parts[number] = [0, None, lambda values: total(values) > bound + 3]
        elif kind <= 2:
            number = formula.add_linear(terms, at_least=bound, weight=weight, per_unit=kind == 2, priority=priority)
            self.parts[number] = [
                priority,
                weight,
                lambda at: max(bound - total(at), 0) if kind == 2 else total(at) < bound,
            ]
        elif kind == 3:
            formula.minimize(terms, priority=priority)
            self.parts[-len(formula)] = [priority, 1, total]
        elif kind == 4 or not (changeable := [number for number in self.parts if number >= 0]):
            clause = [rng.choice((one, -one)) for one in rng.sample((1, 2, 3), 2)]
            number = formula.add_soft(clause, weight := rng.choice((weight, -weight)), priority=priority)
            self.parts[number] = [priority, weight, lambda at: all(at[abs(one)] != (one > 0) for one in clause)]
        elif self.parts[number := rng.choice(changeable)][1] is not None:
            self.parts[number][1] = rng.choice((None, 0, 5))
            formula.set_weight(number, self.parts[number][1])

    def costs(self, values):
        if any(weight is None and miss(values) for _, weight, miss in self.parts.values()):
            return None
        soft = [part for part in self.parts.values() if part[1] is not None]
        priorities = sorted({priority for priority, _, _ in soft}, reverse=True) or [0]
        return [sum(Fraction(weight) * miss(values) for own, weight, miss in soft if own == one) for one in priorities]

    def ranking(self, over=None):
        """The least costs for each choice of values, sorted."""
        best = {}
        for row in itertools.product(*self.domains.values()):
            if (costs := self.costs(values := dict(zip(self.domains, row, strict=True)))) is not None:
                key = tuple(values[one] for one in over or self.domains)
                best[key] = min(best.get(key, costs), costs)
        return sorted(best.values())

    def check(self, solution):
        values = {key: solution.value(key) for key in self.domains}
        assert all(values[key] in domain for key, domain in self.domains.items())
        assert self.costs(values) == solution.costs
        return solution.costs


def check_edits(seeds, **options):
    for seed in range(seeds):
        solver = Solver((model := Model(seed)).formula, jobs=1, exact=True, **options)
        for _ in range(3):
            result, ranking = solver.solve(), model.ranking()
            assert result.status == ("optimum" if ranking else "unsatisfiable"), seed
            assert not ranking or model.check(result) == ranking[0], seed
            model.edit()


def test_a_solver_follows_edits():
    check_edits(SEEDS)


def test_level_by_level_by_cores(workers_only):
    check_edits(SEEDS)


def test_level_by_level_by_the_workers(workers_only, monkeypatch):
    own, rng = levels.LevelSearch._by_cores, random.Random(1)
    monkeypatch.setattr(levels.LevelSearch, "_by_cores", lambda *given: own(*given) if rng.random() < 0.4 else None)
    check_edits(SEEDS // 2)


def test_enumeration_is_whole_and_in_order_between_edits():
    for seed in range(SEEDS):
        solver = Solver((model := Model(seed)).formula, jobs=1)
        for _ in range(2):
            solver.solve()
            over = model.rng.sample(list(model.domains), 2)
            found, ranking = list(solver.enumerate(over=over)), model.ranking(over)
            assert list(map(model.check, found)) == ranking, seed
            assert len({tuple(map(solution.value, over)) for solution in found}) == len(found)
            if found:
                most = found[len(found) // 2].cost
                assert [one.cost for one in solver.enumerate(over, most)] == [
                    one.cost for one in found if one.cost <= most
                ]
            model.edit()


def test_the_best_few_are_said_to_be_so():
    for seed in range(SEEDS // 4):
        formula = (model := Model(seed)).formula
        formula.add_hard([-1, *range(1, formula.variables + 1)])  # solutions differ only in variables that are used
        result = solve(formula, jobs=1, solutions=5)
        assert list(map(model.check, result.solutions)) == model.ranking()[:5], seed
        assert result.solutions_are_best == bool(result.solutions)
    assert not solve(to_formula(random_clauses(150, 1500)), jobs=1, max_flips=1000, solutions=5).solutions_are_best


def test_an_enumeration_is_of_the_formula_at_its_start_and_leaves_it_alone():
    solver = Solver(Formula(soft=[[1], [2]], weights=[1, 2]))
    solutions = solver.enumerate()
    first = next(solutions)
    solver.formula.add_hard([-1])
    assert solver.solve().cost == 1 and len(solver.formula) == 3
    assert [solution.cost for solution in (first, *solutions)] == [0, 1, 2, 3]


def test_an_enumeration_that_cannot_finish_says_so():
    solver = Solver(to_formula(random_clauses(150, 1500)), jobs=1)
    with pytest.raises(TimeoutError):
        next(solver.enumerate(max_flips=1000))
    with pytest.raises(OptionError, match="no target"):
        solver.enumerate(target=3)
    with pytest.raises(InputError, match="beyond"):
        solver.enumerate(over=[151])


def test_many_levels_of_full_size(tmp_path, capsys, workers_only):
    formula = Formula(hard=[[variable, variable + 1] for variable in range(1, 30)])
    for variable in range(1, 31):
        formula.minimize({variable: 2**70, -variable: 1}, priority=-variable)
    result = solve(formula, jobs=1, solutions=2, display="plain", json=tmp_path / "r", certificate=tmp_path / "c")
    assert result.costs == [1, 2**70] * 15 and result.status == "optimum" and result.cost > 10**400
    assert json.loads((tmp_path / "r").read_text())["costs"] == result.costs
    assert f"best costs 1, {2**70}, 1" in capsys.readouterr().err
    assert pickle.loads(pickle.dumps(result)).costs == solve(copy.copy(formula)).costs == result.costs


def test_a_level_without_a_proof_leaves_time_for_the_next():
    formula = Formula(variables=151)
    for _, clause in random_clauses(150, 1500):
        formula.add_soft(clause, priority=1)
    formula.add_soft([151])
    result = solve(formula, jobs=1, max_flips=20_000)
    assert (result.status, result.stop_reason, result.costs[1]) == ("satisfiable", "max_flips", 0)


def test_lexicographic_weights_in_a_file_get_the_same_search(tmp_path):
    formula = Formula(hard=[[1, 2], [2, 3], [3, 4]], soft=[[-2], [-3], [-1], [-4]], weights=[2**140, 2**70, 5, 3])
    formula.write(tmp_path / "f.wcnf")
    run(tmp_path / "f.wcnf", "-j1", "--json", tmp_path / "r")
    report = json.loads((tmp_path / "r").read_text())
    assert (report["status"], report["cost"], report["bound_by"]) == ("optimum", 2**70 + 5, "cores/levels")


def test_values_by_name():
    formula = Formula()
    flag, loaves, plain = (
        formula.new_variable("open"),
        formula.new_integer(3, 40, name="loaves"),
        formula.new_variable(),
    )
    formula.minimize({loaves: -1, flag: -1, plain: 1})
    result = solve(formula, assumptions={loaves: 17})
    assert [result.value(key) for key in ("loaves", "open", -flag, f"x{plain}")] == [17, True, False, False]
    assert type(result.value(loaves)) is int and result.value(flag) is True and result.costs == [-18]
    for key in ("cakes", 0, 99, formula.new_integer(0, 9)):
        with pytest.raises(InputError, match="no variable"):
            result.value(key)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda formula: formula.new_integer(0, float("inf"), "n"), "n needs two whole bounds"),
        (lambda formula: formula.new_integer(3, 2), "must rise"),
        (lambda formula: formula.add_soft([1], priority=0.5), "whole number"),
        (lambda formula: formula.add_at_most([1], 0, priority=1), "needs a weight"),
        (lambda formula: formula.add_hard([formula.new_integer(0, 3)]), "list of integers"),
        (lambda formula: formula.minimize({1: 10**300}), "over the limit"),
        (lambda formula: solve(formula, init={formula.new_integer(0, 3, "n"): 4}), "n goes from 0 to 3"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call(Formula())


def test_a_start_of_decisions_alone_is_completed_at_their_cost(tmp_path):
    formula = to_formula(clauses := roster(5, 30))
    good = solve(formula, jobs=1)
    for init in (good.model[:150], {variable: good.value(variable) for variable in range(150, 0, -1)}):
        assert solve(formula, init=init, on_improve=bool).trace[0][1] == good.cost
    (tmp_path / "start").write_text(f"v {' '.join(map(str, good.model[:150]))}\n")
    done = run(write(tmp_path / "f.wcnf", clauses), "-j1", "--init", tmp_path / "start")
    assert f"\no {good.cost}\n" in done.stdout and done.stdout.count("\no ") == 1 and "150 of the 600" in done.stderr


def test_a_start_that_conflicts_keeps_what_it_can():
    formula = Formula(hard=[[-1, -2], [-3, 4], [-5, -4]], soft=[[-1], [-3], [-6], [5]], variables=7)
    first = []
    solve(formula, init={1: True, 2: True, 3: True, 6: True, 7: True}, on_improve=first.append)
    assert (first[0].model, first[0].engine) == ([1, -2, 3, 4, -5, 6, 7], "init")


def test_integers_that_are_fixed_at_one_value_stay_apart():
    formula = Formula()
    one, other, rest = formula.new_integer(4, 4), formula.new_integer(4, 4), formula.new_integer(0, 20)
    formula.add_linear({one: 1, other: 1, rest: 1}, at_least=11)
    formula.minimize({rest: 1})
    assert solve(formula, jobs=1).cost == 3


def test_every_level_gets_a_fair_try_and_its_flips_are_counted():
    formula = Formula()
    for level in range(1, 10):
        for _, clause in random_clauses(80, 600, seed=level):
            formula.add_soft(
                [literal + (80 * level if literal > 0 else -80 * level) for literal in clause], priority=level
            )
    for variable in range(1, 51):
        formula.add_soft([variable])
    result = solve(formula, max_flips=100_000, jobs=1, seed=1)
    assert result.costs[-1] == 0 and max(result.costs) <= 20 and result.flips > 0  # a random one breaks 75 on each
