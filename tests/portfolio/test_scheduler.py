"""Time follows the phase and the payoff, and no two workers are copies."""

from collections import Counter

import numpy as np
import pytest
from helpers import random_clauses, to_fixed
from searches import roster

from proms_parallel.jobs.run import checked_options
from proms_parallel.portfolio.board import TALLY
from proms_parallel.portfolio.lineup import Role, line_up
from proms_parallel.portfolio.scheduler import Scheduler, first_shares
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.local_search import heat_of
from proms_parallel.subsolvers.protocol import Configuration, Group

KINDS = [
    Configuration(name, name, None, patience=1.0, share=share, opening_share=1.0 - share)
    for name, share in (("first", 0), ("a", 1), ("b", 1), ("c", 1))
]


def simulate(workers, pays, seconds=40):
    """The seconds that each worker gave each configuration in each quarter of a run. It is solved after the first."""
    tallies = np.zeros((workers, len(KINDS)), TALLY)
    schedulers = [
        Scheduler(KINDS, Role(0, 0, rank, Group(workers, workers), (0, 1, 2, 3)), tallies[rank], tallies)
        for rank in range(workers)
    ]
    spent = [[Counter() for _ in range(workers)] for _ in range(4)]
    for tick in range(seconds * 20):
        now, quarter = tick / 20, tick // (seconds * 5)
        for rank, scheduler in enumerate(schedulers):
            choice = scheduler.choose(now, quarter > 0)
            scheduler.account(choice, now, 0.05, 0.01 * (KINDS[choice].name == pays[quarter] and tick % 5 == 0))
            spent[quarter][rank][KINDS[choice].name] += 0.05
    return spent


@pytest.mark.parametrize("workers", [1, 2, 16])
def test_time_flows_to_what_pays_lately_with_a_floor_for_the_rest(workers):
    quarters = [sum(quarter, Counter()) for quarter in simulate(workers, [None, "a", "c", "c"])]
    assert set(quarters[0]) == {"first"}
    assert quarters[1]["a"] > 0.75 * 10 * workers
    assert quarters[3]["c"] > 0.6 * 10 * workers
    assert 0 < quarters[3]["b"] < 0.05 * 10 * workers


def test_no_worker_spends_the_run_on_what_never_paid():
    for worker in simulate(16, [None, "a", "a", "a"], 120)[3]:
        assert worker["a"] > worker["b"] + worker["c"]


@pytest.mark.parametrize("jobs", [64, 256])
@pytest.mark.parametrize("clauses", [random_clauses(150, 1500), roster(5, 9)], ids=["random", "structured"])
def test_no_two_workers_are_copies_even_apart_from_their_seeds(jobs, clauses):
    configurations, roles = line_up(Problem(to_fixed(clauses), True).features, checked_options({}), jobs, jobs)
    assert len({role.seed for role in roles}) == jobs
    assert len({(*first_shares(configurations, role), heat_of(role.variant)) for role in roles}) == jobs
    assert len({choice for role in roles for choice in first_shares(configurations, role)}) >= 5


def test_what_has_a_home_runs_there_alone_and_the_rest_fill_the_room():
    kinds = [KINDS[1], KINDS[2], KINDS[3]._replace(home=-1, share=2 / 7)]
    shares = [first_shares(kinds, Role(0, 0, rank, Group(4, 4), (0, 1, 2))) for rank in range(4)]
    assert shares == [{0: 1}, pytest.approx({0: 0.75, 1: 0.25}), {1: 1}, pytest.approx({1: 0.5, 2: 0.5})]


def test_demands_do_not_multiply_and_no_promise_means_no_time():
    tallies = np.zeros((1, len(KINDS)), TALLY)
    tallies["demand"][0] = 0, 0, 3, 3
    for promise, shares in ((1.0, {1: 1 / 13, 2: 6 / 13, 3: 6 / 13}), (0.0, {1: 0.25, 2: 0.75})):
        role = Role(0, 0, 0, Group(1, 1), (0, 1, 2, 3))
        scheduler = Scheduler(KINDS, role, tallies[0], tallies, [1.0, 1.0, 1.0, promise].__getitem__)
        scheduler.choose(1.0, True)
        assert scheduler.shares == pytest.approx(shares)
