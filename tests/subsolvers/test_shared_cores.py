"""Core searches that work on one proof, against RC2."""

import os
import random
import signal
import time
from collections import Counter
from itertools import count

import numpy as np
import pytest
from helpers import random_clauses, to_fixed
from searches import Table, partial_formula, rc2_optimum

from proms_parallel.backends.local import LocalBackend
from proms_parallel.exchange.facts import Learned, Rewriting
from proms_parallel.jobs.run import Run, checked_options
from proms_parallel.parameters import Parameters
from proms_parallel.portfolio import lineup, roles
from proms_parallel.portfolio.progress import Observer
from proms_parallel.solvers.native import NativeSolver
from proms_parallel.subsolvers.clock import Meter
from proms_parallel.subsolvers.sat import shared_cores, sharing
from proms_parallel.subsolvers.sat.objective import CORE
from proms_parallel.subsolvers.sat.oracle import Oracle


def hard_cores(seed, variables=110):
    hard = random_clauses(variables, variables * 37 // 10, 3, seed, (None,))
    return hard + random_clauses(variables, 45, 1, seed, (1, 2, 3))


@pytest.fixture
def seen(monkeypatch):
    """Makes the searches trade and part ways at once, and counts what they do."""
    counts = Counter()

    def spy(owner, name, amount=lambda *_: 1):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: counts.update({name: amount(*given)}) or original(*given))

    monkeypatch.setattr(Parameters, "short_call", 20)
    monkeypatch.setattr(Parameters, "trial_effort", 1e-4)
    monkeypatch.setattr(shared_cores, "KEPT", 2)
    monkeypatch.setattr(NativeSolver, "call_conflicts", 10)
    spy(shared_cores.SharedCoreLog, "_follow")
    spy(NativeSolver, "vary")
    spy(sharing, "translated", lambda flat, *_: sum(abs(name) >> 59 for name in flat))
    spy(NativeSolver, "add_learned")
    return counts


def race(table, names, seed):
    """In a random order, with a search now and then replaced by a fresh one."""
    rng = random.Random(seed)

    def fresh(slot):
        return table.subsolver(names[slot], rng.getrandbits(30), slot, slot).search()

    searches = [fresh(slot) for slot in range(len(names))]
    while not table.exchange.settled:
        slot = rng.randrange(len(names))
        searches[slot] = fresh(slot) if rng.random() < 0.01 else searches[slot]
        table.exchanges[slot].refresh()
        for _ in range(rng.randrange(1, 8)):
            next(searches[slot], None)
        table.exchange.refresh()


def test_searches_follow_each_other_on_any_weights(seen):
    for seed in range(60):
        table = Table(clauses := partial_formula(seed, 24), workers=4)
        if table.find_first():
            race(table, ["cores/native", "cores/native", "cores/native", "cores/alone"], seed)
            assert table.cost_and_bound() == (rc2_optimum(clauses),) * 2
    assert seen["_follow"] > 100


@pytest.mark.parametrize("workers", [2, 5, 16])
def test_steps_and_clauses_cross_while_searches_are_replaced(workers, seen):
    for seed in range(4):
        table = Table(clauses := hard_cores(seed, 140), workers)
        assert table.find_first()
        race(table, ["cores/native"] * workers, seed)
        assert table.cost_and_bound() == (rc2_optimum(clauses),) * 2
    assert min(seen["_follow"], seen["add_learned"]) > 10
    assert seen["vary"] >= workers  # a search does that only once
    assert seen["translated"] > 100  # the outputs of counters among what was heard


def test_a_search_keeps_to_the_usual_path_while_its_calls_are_easy(seen):
    table = Table([(None, [1, 2]), (None, [3, 4]), *((1, [-one]) for one in range(1, 5))])
    assert table.find_first()
    table.run(table.subsolver("cores/native", variant=1))
    assert (table.cost_and_bound(), seen["vary"]) == ((2, 2), 0)


@pytest.mark.parametrize("kind", ["clause", "step"])
def test_a_fact_waits_for_the_solution_that_it_rests_on(kind, seen):
    table = Table([(None, [1, 2]), (3, [-1]), (5, [-2])], workers=2)
    oracle = Oracle(table.store, table.exchange, NativeSolver(0), Meter())
    search = shared_cores.SharedCoreLog(oracle, table.exchange)

    def is_taken():
        steps, clause = ((CORE, 3, (-1,), 0),), np.array([-2, 0]).tobytes()
        table.exchanges[1].post(Learned(4, clause) if kind == "clause" else Rewriting(3, 1, 7, 0, 4, steps))
        table.exchange.refresh()
        search.sharing._traded_at = -1000
        search.hear(None, 0)
        return bool(search._path_ahead(0) or seen["add_learned"])

    table.exchange.offer(5, np.array([0, 0, 1], np.uint8))
    assert not is_taken()
    table.exchange.offer(3, np.array([0, 1, 0], np.uint8))
    assert is_taken()


class Killing(LocalBackend):
    """Its workers kill themselves right after they have posted some steps, in their first two lives."""

    def _worker(self, slot):
        worker, posted = super()._worker(slot), count(1)
        post = worker.exchange.post

        def post_and_die(fact):
            fits = post(fact)
            if isinstance(fact, Rewriting) and self.replaced[slot] < 2 and next(posted) == 2:
                os.kill(os.getpid(), signal.SIGKILL)
            return fits

        worker.exchange.post = post_and_die
        return worker


@pytest.mark.parametrize("jobs", [1, 2, 4, 16])
def test_a_proof_outlives_killed_workers(jobs, monkeypatch):
    monkeypatch.setattr(Parameters, "trial_effort", 1e-4)
    monkeypatch.setattr(roles, "plan_for", lambda *_: lineup.Plan({"cores/native": 1.0, "first/native": 1.0}))
    clauses, options = hard_cores(0, 150), checked_options({"jobs": jobs, "engine": "sat", "seed": 1})
    backends, listener = [], Observer()
    listener.warn = (warnings := []).append
    run = Run(to_fixed(clauses), options, [listener], time.monotonic())
    result = run.execute(lambda *given: backends.append(Killing(*given)) or backends[0])
    assert (result.cost, result.status) == (rc2_optimum(clauses), "optimum")
    assert all("was killed by signal 9" in warning for warning in warnings)
    assert backends[0].deaths or any(backends[0].replaced)
