"""Each prover's certificates against brute force, on every kind of input."""

import os
import random
import re
from decimal import Decimal

import pytest
from certified import brute_force, certified
from helpers import random_clauses, to_fixed
from models import SIZES, LinearModel, PseudoBooleanModel
from searches import partial_formula, rc2_optimum
from shrinkable import as_formula, shrinkable, side_by_side

from proms_parallel import Formula, solve
from proms_parallel.certificates import above, cores, tree
from proms_parallel.certificates.writing import PROVERS
from proms_parallel.parameters import Parameters

SEEDS = int(os.environ.get("PROMS_SEEDS", 25))


def signed_clauses(seed):
    """With repeated and opposite literals, and empty clauses."""
    rng, formula = random.Random(seed), Formula(variables=7)
    for _ in range(rng.randint(1, 25)):
        clause = [rng.choice((1, -1)) * rng.randint(1, 7) for _ in range(rng.choice((0, 1, 1, 2, 2, 3, 3, 3, 5)))]
        weight = rng.choice((None, 0, 1, 3, -2, Decimal("0.125"), Decimal("-1.5"), 2**58 + 1))
        formula.add_hard(clause or [1]) if weight is None else formula.add_soft(clause, weight)
    return formula


def formulas(seed, folder):
    yield signed_clauses(seed)._settled()
    yield to_fixed(random_clauses(7, 60, 2 + seed % 2, seed))
    for size in ("small", "decimal"):
        yield LinearModel(seed, SIZES[size]).formula()._settled()
        (path := folder / "model.opb").write_text(PseudoBooleanModel(seed, SIZES[size]).text())
        yield Formula.read(path)._settled()


def knapsacks(seed, width=22):
    rng, formula = random.Random(seed), Formula()
    top = 2 ** rng.choice((2, 5, 8, 30))
    for _ in range(rng.randint(2, 5)):
        terms = {rng.choice((item, item, -item)): rng.randint(1, top) for item in rng.sample(range(1, width + 1), 15)}
        half = sum(terms.values()) // 2
        formula.add_linear(terms, at_most=half, at_least=half if top < 9 and rng.random() < 0.3 else None)
    for _ in range(rng.randrange(25)):
        formula.add_hard([-item for item in rng.sample(range(1, 12), 2)])
    formula.minimize({item: -rng.randint(top, 2 * top) for item in range(1, width + 1)})
    return formula


@pytest.mark.parametrize("prover", PROVERS)
def test_it_certifies_the_optimum_of_brute_force(tmp_path, prover):
    is_infeasible = set()
    for seed in range(SEEDS):
        for formula in formulas(seed, tmp_path):
            values, cost = brute_force(formula)
            lower, upper = certified(tmp_path, formula, values, cost, (prover,))
            is_beyond_it = prover == "tree" and not (
                formula.highest and abs(formula.all_weights().digits).max() < 2**50
            )
            assert upper == cost and (lower == cost or is_beyond_it), seed
            is_infeasible.add(cost is None)
    assert is_infeasible == {False, True}


@pytest.mark.parametrize("size", ["near 2^62", "huge"])
def test_huge_numbers(tmp_path, size):
    for seed in range(SEEDS):
        (path := tmp_path / "model.opb").write_text(PseudoBooleanModel(seed, SIZES[size]).text())
        values, cost = brute_force(formula := Formula.read(path)._settled())
        assert certified(tmp_path, formula, values, cost) == (cost, cost), seed


@pytest.mark.parametrize("prover", [*PROVERS, "above by a row"])
def test_longer_searches_on_clauses(tmp_path, monkeypatch, prover):
    monkeypatch.setattr(above, "MOST_WORK", 0 if prover.endswith("row") else above.MOST_WORK)
    for seed in range(SEEDS):
        formula = Formula()._hold(to_fixed(clauses := partial_formula(seed, 30)))
        values, cost = solve(formula, jobs=1).values, rc2_optimum(clauses)
        assert certified(tmp_path, formula._settled(), values, cost, (prover.split()[0],)) == (cost, cost), seed


@pytest.mark.parametrize("prover", ["cores", "above"])
def test_conflicts_among_rows(tmp_path, monkeypatch, prover):
    monkeypatch.setattr(above, "MOST_WORK", 0)
    for seed in range(SEEDS // 2):
        result = solve(formula := knapsacks(seed, 16), jobs=1, exact=True)
        assert certified(tmp_path, formula._settled(), result.values, result.cost, (prover,)) == (result.cost,) * 2, (
            seed
        )


def test_a_solver_that_forgets_deletes_its_clauses(tmp_path):
    pigeons = [[7 * pigeon + hole + 1 for hole in range(7)] for pigeon in range(8)]
    clashes = [[-one, -other] for one in range(1, 57) for other in range(one + 7, 57, 7)]
    assert certified(tmp_path, Formula(hard=pigeons + clashes)._settled(), None, None, ("above",)) == (None, None)
    assert "deld" in (tmp_path / "proof.pbp").read_text()


@pytest.mark.parametrize("is_deep", [False, True])
def test_trees_with_cuts_and_fixings(tmp_path, monkeypatch, is_deep):
    monkeypatch.setattr(Parameters, "idle_rounds", 0 if is_deep else 3)
    monkeypatch.setattr(Parameters, "strong_branching", 0 if is_deep else 30)
    cuts, derive = [], tree.derive_cut
    monkeypatch.setattr(tree, "derive_cut", lambda *given: cuts.append(1) or derive(*given))
    for seed in range(SEEDS):
        result = solve(formula := knapsacks(seed), jobs=1, exact=True)
        assert certified(tmp_path, formula._settled(), result.values, result.cost, ("tree",)) == (result.cost,) * 2, (
            seed
        )
    assert is_deep or len(cuts) > SEEDS


@pytest.mark.parametrize("prover", ["cores", "tree"])
def test_a_bound_short_of_the_optimum(tmp_path, prover):
    raised = 0
    for seed in range(SEEDS):
        result = solve(formula := knapsacks(seed, 16), jobs=1, exact=True)
        if result.cost is not None:
            values = result.values if seed % 2 else None
            lower, upper = certified(tmp_path, formula._settled(), values, result.cost - 2, (prover,))
            assert lower <= result.cost and upper == (result.cost if seed % 2 else None)
            raised += lower > formula._settled().least_units
    assert raised > SEEDS // 2


@pytest.mark.parametrize("prover", PROVERS)
def test_a_false_finding_is_not_certified(tmp_path, prover):
    formula = Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])._settled()
    lower, upper = certified(tmp_path, formula, ~brute_force(formula)[0], 5, (prover,))
    assert lower <= 3 and upper == 5 and not re.search("BOUNDS 5", (tmp_path / "proof.pbp").read_text())


def test_reductions_and_components_certify_the_optimum_of_brute_force(tmp_path, monkeypatch):
    monkeypatch.setattr(cores, "SMALL", 2)
    exchanges = 0
    for seed in range(12 * SEEDS):
        halves = side_by_side([shrinkable(2 * seed + half, 5)[0] for half in range(2)], seed)
        formula = (as_formula(*shrinkable(seed)) if seed % 2 else as_formula(halves, []))._settled()
        values, cost = brute_force(formula)
        if values is not None:
            (folder := tmp_path / str(seed)).mkdir()
            assert certified(folder, formula, values, cost, ("reduced",)) == (cost, cost), seed
            exchanges += "proofgoal" in (folder / "proof.pbp").read_text()
    assert exchanges > 3 * SEEDS
