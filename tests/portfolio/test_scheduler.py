"""Who gets the time, in simulated runs of the real line-ups."""

from collections import Counter

import pytest
from helpers import random_clauses, to_fixed
from models import knapsacks
from searches import Table, roster

from proms_parallel.exchange.board import Board
from proms_parallel.exchange.exchange import Exchange
from proms_parallel.exchange.facts import LpSolution
from proms_parallel.jobs.run import checked_options
from proms_parallel.portfolio.catalogue import COLUMNS
from proms_parallel.portfolio.roles import deal_roles
from proms_parallel.portfolio.scheduler import Scheduler, choose_problem
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.protocol import Outcome

FORMULAS = {
    "clauses": lambda: to_fixed(roster(9, 90)),
    "rows": lambda: Encoding(knapsacks()._settled()).plain,
    "tiny": lambda: to_fixed(random_clauses(150, 1500)),
    "large": lambda: to_fixed(random_clauses(3000, 30_000)),
    "sparse": lambda: to_fixed(random_clauses(3000, 3600, 2)),
}


def features_of(kind):
    return Problem(FORMULAS[kind](), True).features


class Group:
    """Schedulers on one board, with the facts that the test gives them."""

    def __init__(self, kind, workers, cost=1000):
        roles = deal_roles(features_of(kind), checked_options({}), workers, workers)
        self.board, self.outcomes = Board(workers, 1, len(COLUMNS)), {}
        self.exchanges = [Exchange(self.board, slot, 0, True) for slot in range(workers)]
        self.schedulers = [Scheduler(*pair, self.outcomes) for pair in zip(roles, self.exchanges, strict=True)]
        self.board.tallies["seconds"] = 100.0  # past every first try
        self.tell(cost=cost)

    def tell(self, **facts):
        for exchange in self.exchanges:
            vars(exchange).update(facts)

    def prove(self, bound):
        self.outcomes["cores/native"] = Outcome(0.0, bound=bound)
        self.tell(lower_bound=bound, rewritten=bound)

    def time(self, now=100.0):
        """In workers, for each subsolver."""
        total = Counter()
        for scheduler in self.schedulers:
            scheduler.replan()
            scheduler.choose(now)
            total.update(scheduler.shares)
        return total

    def simulate(self, start, end, pays, step=0.05):
        """The seconds of each subsolver. The one that `pays` lowers the cost now and then."""
        spent = Counter()
        for tick in range(int(start / step), int(end / step)):
            for scheduler in self.schedulers:
                name = scheduler.choose(tick * step)
                has_gained = name == pays and tick % 7 == 0
                scheduler.account(name, tick * step, step, 0.01 * has_gained)
                self.outcomes.setdefault(name, Outcome(0.0))
                self.tell(cost=self.exchanges[0].cost - has_gained)
                spent[name] += step
        return spent


@pytest.mark.parametrize("kind", FORMULAS)
def test_every_worker_has_work(kind):
    for workers in (1, 2, 3, 16, 64):
        assert sum(Group(kind, workers).time().values()) == pytest.approx(workers)


@pytest.mark.parametrize("kind", ["clauses", "rows"])
def test_the_strong_searches_have_workers_of_their_own(kind):
    (group := Group(kind, 16)).prove(900)
    group.tell(relaxation=LpSolution(900, b"", b""))
    group.time()
    alone = {name for scheduler in group.schedulers for name, share in scheduler.shares.items() if share > 0.9}
    assert alone >= {"cores/native", "linear/watchdog", "linear/limit", "mip", "lp", "tree", "weighting"}


@pytest.mark.parametrize("workers", [1, 16])
def test_the_improvers_follow_what_has_paid_lately(workers):
    group = Group("clauses", workers, 10**6)
    early = group.simulate(0, 40, "lns")
    group.simulate(40, 160, "polarity")
    late = group.simulate(160, 200, "polarity")
    assert early["lns"] > 8 * early["polarity"] > 0
    assert late["polarity"] > late["lns"] / 2 > 0 and late["polarity"] > 3 * early["polarity"]


def test_a_prover_gets_time_as_its_bound_nears_the_cost_and_as_that_stands():
    shares = {}
    for bound in (10, 500, 950):
        (group := Group("clauses", 1)).prove(bound)
        shares[bound] = [group.time(now)["cores/native"] for now in (0.1, 0.2)]
    assert 0 < shares[10][0] < shares[500][0] / 3 < shares[950][0] / 3 and shares[950][1] > 1.2 * shares[950][0]


def test_refutation_waits_until_the_cost_has_stood():
    (group := Group("clauses", 1)).prove(900)
    assert not group.time(100.0)["refute/plain"] and group.time(102.0)["refute/plain"] > 0.1


def test_a_dedicated_worker_whose_search_has_finished_improves():
    group = Group("clauses", 8)
    (scheduler,) = (one for one in group.schedulers if one.role.dedicated == "linear/watchdog")
    scheduler.closed.add("linear/watchdog")
    assert scheduler.choose(1.0) and scheduler.shares["lns"] > 0.5


def test_until_there_is_a_solution_many_workers_try_one_way_each():
    group = Group("clauses", 16, cost=None)
    assert {"first/native", "first/glucose", "first/cadical", "weighting"} <= set(group.time())
    assert all(sum("first/" in name for name in one.shares) == 1 for one in group.schedulers[1:])


def test_a_proof_in_reach_takes_the_workers_of_local_search():
    group = Group("tiny", 16)
    group.time(1.0)
    assert group.time()["branch"] < 1
    group.board.tallies["outlook"][0, COLUMNS["branch"]] = 1.0
    assert group.time()["branch"] > 0.8 * 16


def test_problems_get_time_by_their_gaps_and_workers_keep_to_their_own():
    gaps, seconds = {0: 1.0, 1: 3.0, 2: 8.0}, [0.0] * 3
    for _ in range(120):
        seconds[choose_problem(gaps, seconds, {0, 1, 2}, [])] += 1
    assert seconds == [10, 30, 80]
    assert choose_problem(gaps, [9, 1, 0], {0}, [2]) == 0
    others = []
    for _ in range(12):
        others.append(choose_problem(gaps, seconds, (), others))
    assert Counter(others) == {0: 1, 1: 3, 2: 8}


def test_workers_with_the_same_engine_search_at_different_heats():
    table = Table(random_clauses(150, 1500), workers=64)
    roles = deal_roles(table.problem.features, checked_options({}), 64, 64)
    heats = {table.subsolver(role.lead.name, variant=role.number).engine.heat for role in roles}
    assert len(heats) == len({role.seed for role in roles}) == 64
