"""Rows, soft rows, products and huge coefficients against brute force, through every engine."""

from fractions import Fraction

import pytest
from models import SIZES, LinearModel, PseudoBooleanModel, assignments

from proms_parallel import Formula, InputError, explain, solve

pytestmark = pytest.mark.filterwarnings("error::proms_parallel.PromsWarning")
PROVERS = ("auto", "sat", "linear", "branch", "mip", "tree")


def assert_settled(model, result, wanted=1):
    costs = model.costs()
    assert result.status == ("optimum" if costs else "unsatisfiable")
    assert [Fraction(solution.cost) for solution in result.solutions] == costs[:wanted]
    assert [model.cost(frozenset(solution.model)) for solution in result.solutions] == costs[:wanted]


@pytest.mark.parametrize("engine", PROVERS)
@pytest.mark.parametrize("sizes", ["small", "decimal"])
def test_the_librarys_rows(engine, sizes):
    for seed in range(40):
        model, wanted = LinearModel(seed, SIZES[sizes]), 1 + 3 * (seed % 4 == 0)
        assert_settled(model, solve(model.formula(), engine=engine, jobs=1, time=30, solutions=wanted), wanted)


@pytest.mark.parametrize("engine", PROVERS)
@pytest.mark.parametrize("sizes", ["near 2^62", "huge"])
def test_huge_coefficients(engine, sizes):
    for seed in range(20):
        model = LinearModel(seed, SIZES[sizes], 6)
        model.rows = [(*row[:4], False) for row in model.rows]
        assert_settled(model, solve(model.formula(), engine=engine, jobs=1, time=30))


@pytest.mark.parametrize("engine", PROVERS)
@pytest.mark.parametrize("sizes", ["small", "huge"])
def test_products_strict_comparisons_and_tops(tmp_path, engine, sizes):
    for seed in range(30):
        model = PseudoBooleanModel(seed, SIZES[sizes])
        (tmp_path / "f").write_text(model.text())
        assert_settled(model, solve(tmp_path / "f", engine=engine, jobs=1, time=30))


@pytest.mark.parametrize("engine", ["weighting", "swap", "lns", "tabu", "proms-cool"])
def test_the_engines_that_prove_nothing_claim_nothing_false(engine):
    found = 0
    for seed in range(30):
        model = LinearModel(seed, SIZES["small"])
        result = solve(model.formula(), engine=engine, jobs=1, seed=1, max_flips=5000)
        if result.model:
            assert result.lower_bound <= model.costs()[0] <= result.cost == model.cost(frozenset(result.model))
            found += result.cost == model.costs()[0]
    assert found > 12


def test_a_start_is_never_lost():
    for seed in range(40):
        model = LinearModel(seed, SIZES["decimal"])
        if feasible := [one for one in assignments(7) if model.cost(one) is not None]:
            start = min(feasible, key=model.cost)
            result = solve(model.formula(), init=list(start), engine="weighting", jobs=1, max_flips=1)
            assert Fraction(result.cost) == model.cost(start)


@pytest.mark.parametrize("name", ["f.opb", "f.wcnf", "plain.wcnf"])
@pytest.mark.parametrize("sizes", ["small", "decimal", "huge"])
def test_a_written_file_has_the_same_optimum(tmp_path, name, sizes):
    for seed in range(15):
        model = LinearModel(seed, SIZES[sizes], 6)
        model.rows = [(*row[:4], row[4] and sizes != "huge") for row in model.rows]
        model.formula().write(tmp_path / name, plain=name.startswith("plain"))
        assert not name.startswith("plain") or "=" not in (tmp_path / name).read_text()
        result = solve(tmp_path / name, jobs=1, time=30)
        assert ([Fraction(result.cost)] if result.model else []) == model.costs()[:1]
        assert not result.model or model.cost(frozenset(result.model[:6])) == result.cost


def test_a_wbo_file_is_written_again_with_its_top(tmp_path):
    for seed in range(0, 60, 3):
        model = PseudoBooleanModel(seed, SIZES["small"])
        (tmp_path / "f").write_text(model.text())
        Formula.read(tmp_path / "f").write(tmp_path / "f.wbo")
        assert solve(tmp_path / "f.wbo", jobs=1, time=30).cost == next(iter(model.costs()), None)


@pytest.mark.parametrize("sizes", ["small", "huge"])
def test_explain_blames_a_minimal_set_of_rows(tmp_path, sizes):
    lengths = set()
    for seed in (seed for seed in range(150) if seed % 3):
        model = PseudoBooleanModel(seed, SIZES[sizes], 3)
        (tmp_path / "f").write_text(model.text())
        rows, found = model.rows, explain(tmp_path / "f")
        assert bool(found) != bool(model.costs())
        for left_out in [None, *found] if found else []:
            model.rows = [rows[index] for index in found if index != left_out]
            assert bool(model.costs()) == (left_out is not None)
        lengths.add(len(found))
    assert {0, 1, 2} <= lengths


def test_rows_are_read_back_softened_and_taken_out(tmp_path):
    formula = Formula()
    a, b = formula.new_variable("Ada works on Monday"), formula.new_variable()
    row = formula.add_linear({a: 3, -b: 0.5}, at_most=2, name="load")
    formula.add_exactly([a, b], 1, weight=4)
    formula.minimize({a: -10, b: 1})
    assert (formula.clause(row), formula.coefficients(row), formula.bounds(row)) == ([1, -2], [3, 0.5], (0, 2))
    assert solve(formula).cost == 1
    for name in ("f.opb", "f.wcnf"):
        formula.write(tmp_path / name)
        again = Formula.read(tmp_path / name)
        assert again.variable_names[:2] == ["Ada works on Monday", "x2"]
        assert "load" in map(again.name, range(len(again)))
    formula.set_weight(row, 2)
    assert (solve(formula).cost, solve(formula).violated_names) == (-8, ["load"])
    formula.set_weight(row, 0)
    assert solve(formula).cost == -10


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (lambda formula: formula.add_linear({1: 2}), "at_least, at_most or both"),
        (lambda formula: formula.add_linear([1, 2], at_most=1), "must be a dict"),
        (lambda formula: formula.add_linear({0: 2}, at_most=1), "variables go from 1"),
        (lambda formula: formula.add_linear({1: float("nan")}, at_most=1), "coefficient nan is not a finite"),
        (lambda formula: formula.add_linear({1: 2}, at_most="1"), "bound '1' is not a number"),
        (lambda formula: formula.add_linear({1: 2}, at_most=1, per_unit=True), "needs a weight"),
        (lambda formula: formula.add_exactly([1], 1, weight=-1), "0 or more"),
        (lambda formula: formula.add_at_most({1: 2}, 1), "use add_linear"),
        (lambda formula: formula.minimize([1]), "must be a dict"),
        (lambda formula: formula.new_variable(7), "must be a string"),
    ],
)
def test_a_bad_row_changes_nothing(edit, why):
    formula = Formula()
    with pytest.raises(InputError, match=why):
        edit(formula)
    assert (len(formula), formula.variables) == (0, 0)


def test_an_engine_that_needs_too_many_clauses_is_refused():
    formula = Formula()
    formula.add_linear({variable: 10**9 + variable for variable in range(1, 20_001)}, at_most=10**13)
    with pytest.raises(InputError, match="as plain clauses the rows are over the limit"):
        solve(formula, engine="tabu")
    assert solve(formula).status == "optimum"
