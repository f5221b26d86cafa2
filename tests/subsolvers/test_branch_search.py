"""The ledger, searchers that share a tree, and proofs with real processes."""

import os
import random
import re
import signal
import time

import numpy as np
import pytest
from helpers import random_clauses, to_fixed, to_formula
from searches import TURN, Table, partial_formula, rc2_optimum
from shrinkable import assignments, costs_of

from proms_parallel import solve
from proms_parallel.backends.local import LocalBackend
from proms_parallel.display import wording
from proms_parallel.exchange.facts import CubeDone, CubeLeased, CubeSplit
from proms_parallel.jobs.run import Run, checked_options
from proms_parallel.parameters import Parameters
from proms_parallel.portfolio.catalogue import catalogue
from proms_parallel.portfolio.messages import WorkerStatus
from proms_parallel.portfolio.progress import Progress
from proms_parallel.subsolvers.branch import leasing
from proms_parallel.subsolvers.branch.ledger import Ledger
from proms_parallel.subsolvers.clock import Clock
from proms_parallel.subsolvers.protocol import Context, Group

FACTS = [
    CubeLeased(1, 0, ()),
    CubeSplit(1, 5, 9, (), (2,)),
    CubeSplit(1, 5, 9, (2,), (2, 4, 7)),
    CubeDone(1, 5, 8, (2, 4, 7)),
    CubeDone(2, 5, 9, (2, 4, 6)),
    CubeDone(3, 5, 9, (3,)),
]


def optimum_of_all(clauses, variables):
    """Brute force, on an array with an axis for each variable."""
    costs = np.zeros((2,) * variables, np.int16)
    for weight, literals in clauses:
        falsified = {abs(literal): int(literal < 0) for literal in literals}
        costs[tuple(falsified.get(v, slice(None)) for v in range(1, variables + 1))] += weight
    return int(costs.min())


def test_the_ledger_is_complete_only_with_every_cube_in_whatever_order_it_hears():
    for seed in range(100):
        rng, book, log = random.Random(seed), Ledger(), []
        for fact in rng.sample(FACTS, len(FACTS)):
            assert book.complete == (set(FACTS[1:]) <= set(log))
            assert bool(book.open) != book.complete
            log.append(fact)
            book.read(log, 0.0)
        assert (book.complete, book.below, book.nodes) == (True, 8, 25)


def test_searchers_that_share_a_tree_prove_the_optimum_with_no_bound_given():
    splits = 0
    for seed in range(60):
        table = Table(
            clauses := partial_formula(seed, 22) if seed % 2 else random_clauses(20, 300, seed=seed), workers=3
        )
        searchers = [table.subsolver("branch", seed + 1000 * slot, slot=slot) for slot in range(3)]
        while not table.exchange.settled:
            for one in searchers:
                one.exchange.refresh()
                one.advance(TURN._replace(seconds=1e-5))
        optimum = rc2_optimum(clauses) if seed % 2 else optimum_of_all(clauses, 20)
        assert table.exchange.unsatisfiable if optimum is None else table.cost_and_bound() == (optimum, optimum)
        splits += sum(isinstance(fact, CubeSplit) for fact in table.exchange.facts)
    assert splits > 100


def test_the_cube_of_a_silent_searcher_is_done_again(monkeypatch):
    monkeypatch.setattr(Parameters, "lease_seconds", -1.0)
    for seed in range(30):
        table = Table(clauses := random_clauses(26, 260, seed=seed), workers=2)
        lost, survivor = (table.subsolver("branch", seed + 1000 * slot, slot=slot) for slot in (1, 0))
        while not (lost.lessee.cube and len(lost.lessee.cube) > seed % 3):
            lost.advance(TURN._replace(seconds=1e-5))
            lost.lessee._written_at = -99.0  # a checkpoint is due
        table.run(survivor)
        whole = solve(to_formula(clauses), engine="branch", jobs=1, time=60)
        assert (whole.status, table.cost_and_bound()) == ("optimum", (whole.cost, whole.cost))
        assert any(isinstance(fact, CubeLeased) and fact.generation for fact in table.exchange.facts)


def test_workers_that_are_killed_in_a_proof_leave_it_right(monkeypatch, tmp_path):
    """Each worker kills itself once, right after it has split a cube."""
    write_fact = leasing.CubeLessee._write

    def write_and_die(self, fact, cube):
        write_fact(self, fact, cube)
        if isinstance(fact, CubeSplit) and not (grave := tmp_path / str(self.exchange.slot)).exists():
            grave.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(leasing.CubeLessee, "_write", write_and_die)
    monkeypatch.setattr(Parameters, "lease_seconds", 0.2)
    formula = to_fixed(clauses := random_clauses(55, 600))
    result = Run(formula, checked_options({"jobs": 2, "engine": "branch"}), [], time.monotonic()).execute(LocalBackend)
    assert sum(worker.replaced for worker in result.workers) == len(list(tmp_path.iterdir())) > 0
    assert (result.status, result.cost) == ("optimum", solve(to_formula(clauses), engine="branch", jobs=1).cost)


@pytest.mark.parametrize("width", [2, 3])
def test_auto_proves_a_small_dense_formula(width):
    assert solve(to_formula(random_clauses(55, 500, width)), jobs=2, time=60).status == "optimum"


def test_a_proof_that_is_out_of_reach_says_so(clauses):
    table = Table(clauses)
    table.run(table.subsolver("tabu"), turns=20)
    probing = catalogue(table.problem.features, "auto", False)["branch"]
    options = checked_options({"max_flips": 10**7})
    clock = Clock(is_counted=True)
    searcher = probing.subsolver(Context(table.problem, probing, 1, 0, table.exchange, options, Group(1, 1), clock))
    while not (outcome := searcher.advance(TURN._replace(steps_left=1, seconds=0.05))).proof:
        clock.spent += 0.1
    assert not outcome.proof.in_reach
    progress = Progress(options, [], 0.0)
    progress.workers = (WorkerStatus("tabu", 0, proof=tuple(outcome.proof)),)
    assert re.fullmatch("a proof is out of reach .*; --confirm or --stall stops sooner", wording.proof(progress))


@pytest.mark.parametrize("workers", [1, 3])
def test_the_tree_for_dense_coverings_against_brute_force(workers):
    for seed in range(150):
        rng = random.Random(seed)
        paid = [rng.choice((v, -v)) for v in range(1, 11)]
        clauses = [(None, rng.sample(paid, rng.randrange(2, 6))) for _ in range(rng.randrange(3, 30))]
        clauses += [(rng.choice((1, 1, 1 + seed % 2)), [-literal]) for literal in paid]
        table, start = Table(clauses, workers), np.array([literal > 0 for literal in paid])
        table.exchange.offer_if_feasible(table.store, table.problem.restrict(start))
        if table.exchange.cost <= 16:
            table.run(*(table.subsolver("branch/covering", slot + 1, slot, slot) for slot in range(workers)))
            assert table.cost_and_bound() == (costs_of(clauses, [], assignments(10)).min(),) * 2, seed
