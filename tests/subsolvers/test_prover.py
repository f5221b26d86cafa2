"""The ledger, provers that share a tree, and proofs with real processes."""

import json
import random
import time

import numpy as np
import pytest
from helpers import checked_cost, random_clauses, run, started, to_formula, wait_for, wait_until_gone, workers_of, write
from searches import TURN, Table, partial_formula, rc2_optimum

from proms_parallel import solve
from proms_parallel.subsolvers.branch import ledger, prover
from proms_parallel.subsolvers.branch.ledger import Ledger

RECORDS = [
    ledger.claim(1, 0, ()),
    ledger.split(1, 5, 9, (), (2,)),
    ledger.split(1, 5, 9, (2,), (2, 4, 7)),
    ledger.done(1, 5, 8, (2, 4, 7)),
    ledger.done(2, 5, 9, (2, 4, 6)),
    ledger.done(3, 5, 9, (3,)),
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
        for record in rng.sample(RECORDS, len(RECORDS)):
            assert book.complete == (set(RECORDS[1:]) <= set(log))
            assert bool(book.open) != book.complete
            log.append(record)
            book.read(log, 0.0)
        assert (book.complete, book.below, book.nodes) == (True, 8, 25)


def test_provers_that_share_a_tree_prove_the_optimum_with_no_bound_given():
    splits = 0
    for seed in range(60):
        table = Table(
            clauses := partial_formula(seed, 22) if seed % 2 else random_clauses(20, 300, seed=seed), workers=3
        )
        provers = [table.subsolver("branch", seed + 1000 * slot, slot=slot) for slot in range(3)]
        while not table.exchange.settled:
            for one in provers:
                one.exchange.refresh()
                one.advance(TURN._replace(seconds=1e-5))
        optimum = rc2_optimum(clauses) if seed % 2 else optimum_of_all(clauses, 20)
        assert table.exchange.unsatisfiable if optimum is None else table.cost_and_bound() == (optimum, optimum)
        splits += sum(record.kind == ledger.SPLIT for record in table.exchange.log)
    assert splits > 100


def test_the_cube_of_a_silent_prover_is_done_again(monkeypatch):
    monkeypatch.setattr(prover, "LEASE_SECONDS", -1.0)
    for seed in range(30):
        table = Table(clauses := random_clauses(26, 260, seed=seed), workers=2)
        lost, survivor = (table.subsolver("branch", seed + 1000 * slot, slot=slot) for slot in (1, 0))
        while not (lost.cube and len(lost.cube) > seed % 3):
            lost.advance(TURN._replace(seconds=1e-5))
            if lost.cube is not None:
                lost._recorded = (lost._recorded[0], -99.0)  # a checkpoint is due
        table.run(survivor)
        whole = solve(to_formula(clauses), engine="branch", jobs=1, time=60)
        assert (whole.status, table.cost_and_bound()) == ("optimum", (whole.cost, whole.cost))
        assert any(kind == ledger.CLAIM and numbers[1] > 0 for kind, _, numbers in table.exchange.log)


def test_workers_that_are_killed_in_a_proof_leave_it_right(tmp_path):
    path, report = write(tmp_path / "f.cnf", clauses := random_clauses(70, 800)), tmp_path / "report"
    with started(path, "-j2", "--json", report) as process:
        wait_for(lambda: "% done" in process.stderr.readline(), 60)
        for worker in workers_of(process, 2):
            worker.kill()
            wait_until_gone([worker])
            time.sleep(0.2)
        output, log = process.communicate(timeout=120)
    assert log.count("it was replaced") == 2
    assert "s OPTIMUM FOUND" in output
    assert checked_cost(clauses, output) == solve(path, engine="tabu", jobs=1, max_flips=300_000).cost
    assert json.loads(report.read_text())["lower_bound"] == checked_cost(clauses, output)


@pytest.mark.parametrize("width", [2, 3])
def test_auto_proves_a_small_dense_formula(width):
    assert solve(to_formula(random_clauses(55, 500, width)), jobs=2, time=60).status == "optimum"


def test_auto_keeps_searching_where_a_proof_is_out_of_reach_and_says_so(cnf):
    """The estimate is a fixed amount of work, so the run must be long beside it on the checked build too."""
    done = run(cnf, "-j1", "-t6", "--json", cnf.with_name("report"))
    report = json.loads(cnf.with_name("report").read_text())
    seconds = {part["name"]: part["seconds"] for part in report["subsolvers"]}
    assert (report["proof_estimate"]["in_reach"], report["proof_estimate"]["under_way"]) == (False, False)
    assert seconds["branch"] < 0.2 * sum(seconds.values())
    assert "a proof is out of reach" in done.stderr and "--confirm or --stall" in done.stderr
