"""The loop of solve, change, and solve again."""

import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from pysat.formula import WCNFPlus

from proms_parallel import Formula, InputError, OptionError, PromsWarning, explain, solve


def contents(formula):
    parts = (formula.clause, formula.weight, formula.bounds, formula.name)
    return formula.variables, [[part(index) for part in parts] for index in range(len(formula))]


@pytest.fixture
def plan():
    formula = Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])
    extra = formula.new_variable()
    assert formula.add_hard([-extra, 2], name="extra needs two") == 3
    formula.add_soft([extra], weight=1.5, name="finish früh")
    formula.add_at_most([1, 2, 3], 2)
    formula.add_at_least([-1, -2], 1)
    return formula


def test_edits_reach_the_run_and_names_come_back(plan):
    first = solve(plan, time=30)
    assert (first.cost, first.violated, first.violated_names) == (Decimal("4.5"), [1, 4], ["finish früh"])
    plan.set_weight(4, None)
    plan.set_weight(2, Fraction(1, 4))
    again = solve(plan, init=first, time=30)
    assert (again.cost, again.model, again.violated_names) == (Decimal("0.25"), [-1, 2, 3], [])


@pytest.mark.parametrize("name", ["f", "f.qubo", "f.wcnf", "f.wcnf.gz", "f.wcnf.xz", "f.wcnf.zst", "f.wcnf.bz2"])
def test_what_is_written_reads_back(tmp_path, plan, name):
    for formula in (
        plan,
        Formula(hard=[[1], []], soft=[[2]], weights=[2**63]),
        Formula(soft=[[1]], variables=4),
        Formula(),
    ):
        formula.write(tmp_path / name)
        assert contents(Formula.read(tmp_path / name)) == contents(formula)


def test_pysat_reads_our_constraints_and_cnf_stays_cnf(tmp_path, plan):
    plan.write(tmp_path / "f.wcnf")
    assert WCNFPlus(from_file=str(tmp_path / "f.wcnf")).atms == [[[1, 2, 3], 2], [[1, 2], 1]]
    Formula(soft=[[1, -2]]).write(tmp_path / "f.cnf")
    assert (tmp_path / "f.cnf").read_text() == "p cnf 2 1\n1 -2 0\n"
    with pytest.raises(InputError, match=r"name the file \.wcnf"):
        plan.write(tmp_path / "f.cnf")


def test_copies_go_their_own_way(plan):
    before = contents(plan)
    for twin in (copy.copy(plan), copy.deepcopy(plan), pickle.loads(pickle.dumps(plan))):
        assert contents(twin) == before
        twin.add_hard([9])
        twin.set_weight(1, 8)
    assert contents(plan) == before


def test_adding_and_reading_clauses_never_rebuilds_the_arrays(monkeypatch):
    monkeypatch.setattr("proms_parallel.api.formula.edited", None)
    formula = Formula(soft=[[1]])
    for _ in range(100):
        index = formula.add_soft([formula.new_variable()], 2)
        assert (formula.clause(index), formula.weight(-1), len(formula)) == ([formula.variables], 2, index + 1)


def test_every_kind_of_start_of_any_length():
    formula, longer = Formula(soft=[[1], [-2], [-3]]), solve([[1], [-2], [-3], [4]], time=30)
    for start in (longer, longer.solutions[0], longer.values, longer.model, [1], {1, -3}, [True, False], [1, 0, 0]):
        result = solve(formula, init=start, max_flips=1)
        assert (result.model, result.solutions[0].engine) == ([1, -2, -3], "init")
    assert solve(formula, init=solve(Formula(hard=[[]])), time=30).cost == 0
    for start in ([1, -1], [0.5], 7, np.ones((2, 2), bool)):
        with pytest.raises(OptionError, match="init"):
            solve(formula, init=start)


def test_assumptions_hold_for_one_run(plan):
    assert solve(plan, assumptions=[-1], time=30).model == [-1, 2, 3]
    assert solve(plan, assumptions=[-1, -2], time=30).status == "unsatisfiable"
    assert (solve(plan, time=30).model, len(plan)) == ([1, -2, -3], 7)
    with pytest.raises(InputError, match="assumption 4 is beyond"):
        solve(plan, assumptions=[4])
    assert solve(plan, assumptions=[2, -2], time=30).status == "unsatisfiable"
    with pytest.warns(PromsWarning, match="variable 2 both true and false"):
        assert explain(plan, assumptions=[2, -2]) == []


@pytest.mark.parametrize(
    "edit",
    [
        lambda formula: formula.add_hard([0]),
        lambda formula: formula.add_hard(1),
        lambda formula: formula.add_soft([9], float("nan")),
        lambda formula: formula.add_soft([9], Fraction(1, 3)),
        lambda formula: formula.add_soft([9], Decimal("1e999999999")),
        lambda formula: formula.add_soft([9], 10**5000),
        lambda formula: formula.add_soft([9], name=3),
        lambda formula: formula.add_at_most([9], 0.5),
        lambda formula: formula.set_weight(5, -1),
    ],
)
def test_a_bad_edit_is_refused_and_changes_nothing(plan, edit):
    before = contents(plan)
    with pytest.raises(InputError):
        edit(plan)
    assert contents(plan) == before
