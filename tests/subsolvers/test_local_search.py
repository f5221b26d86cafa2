"""Heat, and where a local search starts."""

import numpy as np
import pytest
from helpers import random_clauses
from searches import TURN, Table

from proms_parallel.core.formula.evaluation import soft_cost
from proms_parallel.model.arrays import for_core
from proms_parallel.subsolvers.local_search import heat_of


@pytest.mark.parametrize("pick", [min, max])
def test_no_heat_cripples_probsat(pick):
    table = Table(random_clauses(5000, 20_000))
    table.run(table.subsolver("probsat", variant=pick(range(256), key=heat_of)), turns=400)
    assert table.exchange.cost == 0


def test_weighting_goes_on_from_a_better_solution_of_another_worker():
    clauses = random_clauses(3000, 30_000, weights=(1, 2, 3))
    table = Table(clauses, workers=2)
    follower = table.subsolver("weighting", slot=1)
    table.run(follower, turns=30)
    alone = follower.exchange.cost
    table.run(table.subsolver("anneal"), turns=100)
    assert table.exchange.cost < 0.97 * alone
    follower.exchange.refresh()
    assert min(follower.advance(TURN).best for _ in range(30)) <= (0, table.exchange.cost)


def test_a_frozen_cooling_is_recombined_with_the_best_solution():
    halves = random_clauses(600, 6000, seed=1), random_clauses(600, 6000, seed=2)
    clauses = halves[0] + [(1, [v + (600 if v > 0 else -600) for v in literals]) for _, literals in halves[1]]
    table, budget = Table(clauses, workers=2), 30_000
    search = table.subsolver("anneal", max_flips=budget)
    while search.engine.steps < budget:
        search.advance(TURN._replace(steps_left=budget - search.engine.steps))
    assert search.engine.has_frozen()
    better = Table(halves[0])
    better.run(better.subsolver("anneal"), turns=100)
    # Better in the first half, and a little worse in the second.
    other = np.concatenate([better.exchange.model, list(search.engine.state.model())[601:]]).astype(np.uint8)
    other[next(v for v in range(601, 1201) if search.engine.state.loss(v) == 2)] ^= 1
    cost = soft_cost(table.store, for_core(other))
    assert cost < table.exchange.cost
    table.exchanges[1].offer(cost, other)
    table.exchange.refresh()
    assert search.advance(TURN._replace(steps_left=1)).best <= (0, cost - 2)
