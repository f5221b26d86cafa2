"""Rows that are read back from their clauses, and the search on them."""

import random
from functools import cache
from itertools import count

import numpy as np
import pytest
from helpers import random_clauses
from searches import Table

from proms_parallel import Formula, solve
from proms_parallel.presolve.gates import Circuit
from proms_parallel.presolve.thresholds import Threshold


def encoded(rows, inputs, both_ways):
    """Each row, as its terms and its least sum, becomes a decision diagram."""
    clauses, names = [], count(inputs + 1)
    for terms, degree in rows:

        @cache
        def node(depth, missing, terms=terms):
            if missing <= 0 or missing > sum(size for size, _ in terms[depth:]):
                return missing <= 0
            (size, literal), gate = terms[depth], next(names)
            for condition, child in ((literal, node(depth + 1, missing - size)), (-literal, node(depth + 1, missing))):
                for sign in (1, -1)[: 1 + both_ways]:
                    if child is not (sign > 0):
                        clauses.append([-sign * gate, -condition] + ([] if child is (sign < 0) else [sign * child]))
            return gate

        clauses.append([node(0, degree)])
    return clauses


def random_rows(seed, inputs, height, width):
    rng, rows = random.Random(seed), []
    for _ in range(height):
        terms = [(rng.randint(1, 30), rng.choice((one, one, -one))) for one in rng.sample(range(1, inputs + 1), width)]
        rows.append((sorted(terms, reverse=True), sum(size for size, _ in terms) // 2))
    return rows


@pytest.mark.parametrize("both_ways", [False, True])
def test_the_constraints_are_the_rows_and_their_thresholds_nearly_so(both_ways):
    points, wrong = np.arange(1024)[:, None] >> np.arange(10) & 1 > 0, 0
    for seed in range(10):
        rows = random_rows(seed, 10, 3, 8)
        constraints = Circuit(encoded(rows, 10, both_ways), 10).constraints()
        for constraint, (terms, degree) in zip(constraints, rows, strict=True):
            holds = sum(size * (points[:, abs(one) - 1] == (one > 0)) for size, one in terms) >= degree
            own = points[:, np.array(constraint.inputs) - 1]
            assert (constraint.holds(own) == holds).all()
            coefficients, learned = Threshold(constraint, np.random.default_rng(seed)).row()
            wrong += ((own @ coefficients >= learned) != holds).mean()
    assert wrong / 30 < 0.002


def test_a_parity_is_no_row_and_random_clauses_are_no_circuit():
    parity = [[-3, 1, 2], [-3, -1, -2], [3]]
    assert not Threshold(Circuit(parity, 2).constraints()[0], np.random.default_rng(1)).fits
    assert not Circuit([literals for _, literals in random_clauses(100, 400)], 10).is_read


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_optimum_of_the_rows_and_claims_no_bound(seed):
    rows, prices = random_rows(seed, 30, 8, 10), random.Random(seed).choices(range(1, 50), k=26)
    native = Formula(soft=[[-one] for one in range(1, 27)], weights=prices)
    for terms, degree in rows:
        native.add_linear({literal: size for size, literal in terms}, at_least=degree)
    clauses = [(None, clause) for clause in encoded(rows, 30, seed % 2)]
    table = Table(clauses + [(price, [-one]) for one, price in enumerate(prices, 1)], simplify=True)
    table.run(table.subsolver("mip/recovered", seed))
    best = solve(native, jobs=1, exact=True)
    assert best.status == "optimum"
    assert (table.cost_and_bound()[0], table.exchange.lower_bound) == (best.cost, 0)
