import numpy as np
import pytest
from helpers import random_clauses, to_fixed

from proms_parallel.model.formula import from_clauses
from proms_parallel.presolve import theory
from proms_parallel.presolve.features import measure


@pytest.mark.parametrize(
    ("width", "ratio", "share"), [(3, 10, 0.022711), (3, 20, 0.047707), (2, 7, 0.078362), (3, 5, 0)]
)
def test_the_first_moment_bound(width, ratio, share):
    assert theory.first_moment_share(width, ratio) == pytest.approx(share, abs=1e-6)


@pytest.mark.parametrize(("width", "variables", "ratio"), [(3, 70, 10), (2, 5000, 3), (5, 300, 30), (3, 100_000, 6)])
def test_generated_formulas_are_uniform(width, variables, ratio):
    rows = np.concatenate(list(theory.random_clauses(width, variables, variables * ratio, 1)))
    assert rows.shape == (variables * ratio, width)
    assert np.diff(np.sort(np.abs(rows)), axis=1).all()
    features = measure(from_clauses(soft=rows, variables=variables))
    assert features.estimate == pytest.approx(theory.first_moment_share(width, ratio) * len(rows))


def test_no_estimate_is_given_for_other_formulas():
    edges = [[abs(literal) for literal in literals] for _, literals in random_clauses(200, 1000, 2)]
    cut = from_clauses(soft=edges + [[-u, -v] for u, v in edges])
    weighted, partial = (to_fixed(random_clauses(100, 1000, weights=w)) for w in [(1, 2), (1, None)])
    assert [measure(formula).estimate for formula in (cut, weighted, partial)] == [None] * 3
