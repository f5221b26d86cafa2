"""`proms` draws variables with the published probabilities."""

from collections import Counter
from fractions import Fraction

import pytest
from helpers import to_fixed
from librt.vecs import vec
from mypy_extensions import u8

from proms_parallel.core.engines.base import Settings
from proms_parallel.core.engines.proms import Proms
from proms_parallel.presolve.problem import Problem

DRAWS = 20_000


def shares(makes, breaks, ratio, weight=1):
    """How often each variable of the violated clause (1 2 3) is picked, when they have these scores."""
    clauses = [[1, 2, 3]]
    for variable, (make, broken) in enumerate(zip(makes, breaks, strict=True), 1):
        clauses += [[variable]] * (make - 1) + [[-variable]] * broken
    store = Problem(to_fixed([(weight, literals) for literals in clauses]), False).store
    engine = Proms(store, Settings(7, ratio, 1.0))
    engine.resume(vec[u8]([0, 0, 0, 0]))
    counts = Counter(engine.pick(0) for _ in range(DRAWS))
    return [counts[variable] / DRAWS for variable in (1, 2, 3)]


def published_scores(makes, breaks, ratio):
    # By their squares, which are rational and so exact at any size.
    squares = [Fraction(m ** (2 * ratio + 35), (1 + b) ** 5) for m, b in zip(makes, breaks, strict=True)]
    return [float(square / max(squares)) ** 0.5 for square in squares]


@pytest.mark.parametrize(
    ("makes", "breaks", "ratio", "weight"),
    [
        ((2, 2, 1), (0, 1, 0), 10, 1),
        ((2, 2, 1), (0, 1, 0), 10, 1000),
        ((1, 1, 1), (0, 1, 2), 4, 1),
        ((12, 11, 12), (5, 1, 8), 20, 1),
        ((30, 30, 29), (40, 25, 1), 200, 1),  # make^zeta is beyond a float
        ((600, 600, 590), (700, 520, 600), 10, 1),  # beyond the tables
    ],
)
def test_above_delta_it_follows_the_scores(makes, breaks, ratio, weight):
    scores = published_scores(makes, breaks, ratio)
    assert shares(makes, breaks, ratio, weight) == pytest.approx([s / sum(scores) for s in scores], abs=0.012)


@pytest.mark.parametrize(("breaks", "ratio"), [((0, 1, 5), 10), ((0, 3, 9), 200), ((0, 600, 900), 10)])
def test_up_to_delta_it_picks_uniformly(breaks, ratio):
    assert shares((1, 1, 1), breaks, ratio) == pytest.approx([1 / 3] * 3, abs=0.012)


def test_the_defaults_are_the_papers():
    settings = Settings(0, 10.0, 1.0)
    assert (settings.zeta, settings.eta, settings.delta) == pytest.approx((27.5, -2.5, 2.6))
