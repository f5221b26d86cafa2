"""Who gets the time, in simulated runs of the real line-ups."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from helpers import random_clauses, to_fixed
from models import knapsacks
from searches import Table, roster

from proms_parallel.exchange.board import TALLY
from proms_parallel.jobs.run import checked_options
from proms_parallel.portfolio.roles import deal_roles
from proms_parallel.portfolio.scheduler import Scheduler
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem

FORMULAS = {
    "clauses": lambda: to_fixed(roster(9, 90)),
    "rows": lambda: Encoding(knapsacks()._settled()).plain,
    "tiny": lambda: to_fixed(random_clauses(150, 1500)),
    "large": lambda: to_fixed(random_clauses(3000, 30_000)),
    "sparse": lambda: to_fixed(random_clauses(3000, 3600, 2)),
}
PROVERS = ("cores/native", "linear/watchdog", "linear/limit", "mip", "lp")


def schedulers(features, workers, hope=lambda _: 1.0):
    roles = deal_roles(features, checked_options({}), workers, workers)
    tallies = np.zeros((workers, len(roles[0].configurations)), TALLY)
    return [Scheduler(role, tallies[slot], tallies, hope) for slot, role in enumerate(roles)], tallies


def features_of(kind):
    return Problem(FORMULAS[kind](), True).features


def time_of(group, now=100.0, cost=50):
    """In workers, for each subsolver."""
    total = Counter()
    for scheduler in group:
        scheduler.choose(now, cost)
        total.update(scheduler.shares)
    return total


def simulate(group, start, end, pays, step=0.25):
    """The seconds of each subsolver. The one that `pays` lowers the cost now and then."""
    spent, cost = Counter(), int(10**7 - 10 * start)
    for tick in range(int(start / step), int(end / step)):
        for scheduler in group:
            name = scheduler.choose(tick * step, cost)
            has_gained = name == pays and tick % 7 == 0
            scheduler.account(name, tick * step, step, 0.01 * has_gained)
            spent[name], cost = spent[name] + step, cost - has_gained
    return spent


@pytest.mark.parametrize("hope", [1.0, 0.1])
@pytest.mark.parametrize("stood", [0.0, 99.0])
@pytest.mark.parametrize("kind", FORMULAS)
def test_a_further_worker_takes_time_from_no_search(kind, stood, hope):
    features, times = features_of(kind), []
    for workers in range(1, 65):
        group, _ = schedulers(features, workers, lambda name: hope if name in PROVERS else 1.0)
        time_of(group, 100.0 - stood)
        times.append(time_of(group, 101.0))
        assert sum(times[-1].values()) == pytest.approx(workers)
    for fewer, more in pairwise(times):
        assert [name for name in fewer if more[name] < fewer[name] - 1e-9] == []


@pytest.mark.parametrize("kind", ["clauses", "rows"])
def test_the_strong_searches_have_workers_of_their_own(kind):
    group, _ = schedulers(features_of(kind), 16)
    time_of(group)
    alone = {name for scheduler in group for name, share in scheduler.shares.items() if share == 1}
    assert alone >= {*PROVERS, "weighting"}


@pytest.mark.parametrize("workers", [1, 2, 16])
def test_provers_keep_their_share_through_an_hour_of_late_gains(workers):
    group, _ = schedulers(features_of("clauses"), workers)
    shares = time_of(schedulers(features_of("clauses"), workers)[0])
    simulate(group, 0, 1800, None, step=1.0)
    spent = simulate(group, 1800, 3600, "lns", step=1.0)
    assert spent["lns"] > 0.2 * 1800 * workers
    assert (
        sum(seconds for name, seconds in spent.items() if name.startswith(("cores/", "refute/"))) > 0.2 * 1800 * workers
    )
    for name in PROVERS:
        assert spent[name] > 0.8 * 1800 * shares[name], name


@pytest.mark.parametrize("workers", [1, 16])
def test_the_pool_follows_what_has_paid_lately(workers):
    group, _ = schedulers(features_of("clauses"), workers)
    early = simulate(group, 0, 40, "lns", 0.05)
    simulate(group, 40, 160, "polarity", 0.05)
    late = simulate(group, 160, 200, "polarity", 0.05)
    assert early["lns"] > 8 * early["polarity"] > 0
    assert late["polarity"] > late["lns"] > 0


def test_a_search_that_cannot_help_or_has_finished_leaves_its_worker_to_the_pool():
    group, _ = schedulers(features_of("clauses"), 8, lambda name: float(name != "mip"))
    by_seat = {scheduler.role.seat: scheduler for scheduler in group}
    by_seat["linear/watchdog"].close("linear/watchdog")
    time_of(group)
    assert by_seat["mip"].shares == by_seat["linear/watchdog"].shares == by_seat[None].shares


def test_until_there_is_a_solution_many_workers_try_one_way_each():
    group, _ = schedulers(features_of("clauses"), 16)
    assert {"first/native", "first/glucose", "first/cadical", "weighting"} <= set(time_of(group, cost=None))
    assert all(len(scheduler.shares) == 1 for scheduler in group[1:])
    assert not any("first" in name for name in time_of(group, 100.001))


def test_a_worker_whose_way_to_a_first_solution_has_ended_joins_the_pool():
    scheduler = schedulers(features_of("clauses"), 16)[0][2]
    scheduler.close(*scheduler.role.plan.opening)
    assert scheduler.choose(1.0, None) == "weighting"


def test_a_proof_in_reach_takes_the_workers_of_local_search():
    group, tallies = schedulers(features_of("tiny"), 16)
    tallies["claim"][0, group[0].columns["branch"]] = 40
    assert time_of(group)["branch"] > 0.95 * 16


def test_workers_with_the_same_engine_search_at_different_heats():
    table = Table(random_clauses(150, 1500), workers=64)
    roles = deal_roles(table.problem.features, checked_options({}), 64, 64)
    heats = {table.subsolver(role.lead.name, variant=role.number).engine.heat for role in roles}
    assert len(heats) == len({role.seed for role in roles}) == 64
    assert {role.lead.name for role in roles} == {"tabu", "proms-cool", "proms", "weighting"}
