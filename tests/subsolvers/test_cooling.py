"""One cooling that several workers share."""

import json
import time

import numpy as np
import pytest
from helpers import run, started, wait_until_gone, workers_of
from searches import TURN, Table

from proms_parallel.backends import machine
from proms_parallel.model.formula import from_clauses
from proms_parallel.presolve import theory
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers import cooling, local_search, registry
from proms_parallel.subsolvers.protocol import Team

ROWS = np.concatenate(list(theory.random_clauses(3, 50_000, 400_000, 1)))


def test_it_is_shared_only_by_workers_that_each_have_a_core_and_hear_each_other():
    features = Problem(from_clauses(soft=ROWS), True).features

    def shares(team):
        return {offered.name: offered.share for offered in registry.configurations(features, "auto", team)}

    assert shares(Team(16, 16)) == {"anneal/shared": 14, "proms-cool": 2}
    for team in (Team(1, 1), Team(16, 2), Team(2, 2, listens=False), Team(2, 2, has_start=True)):
        assert set(shares(team)) == {"anneal", "proms-cool"}


def test_cycles_grow_and_the_last_ends_on_time():
    assert [cooling.cycle_at(elapsed, 100.0, 1.0) for elapsed in (0.5, 3, 6, 99)] == [
        (0, 1),
        (1, 5),
        (5, 100),
        (5, 100),
    ]


@pytest.mark.parametrize("stops_after", [None, 10])
def test_the_blocks_cool_together_and_a_silent_workers_block_is_taken_over(monkeypatch, stops_after):
    monkeypatch.setattr(local_search, "SHARED_FROM", 1000)
    monkeypatch.setattr(cooling.SharedCooling, "_sweep", one_round_after_another(cooling.SharedCooling._sweep))
    clock = [1.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    clauses = [(1, row) for row in next(theory.random_clauses(3, 6000, 48_000, 1)).tolist()]
    table = Table(clauses, workers=3)
    members = [table.subsolver("anneal/shared", slot, slot=slot) for slot in range(3)]
    for tick in range(200):
        clock[0] += 0.1
        for member in members[: 2 if stops_after and tick > stops_after else 3]:
            member.advance(TURN._replace(seconds=0.1, elapsed=tick / 10, seconds_left=19.9 - tick / 10))
    table.exchange.refresh()
    monkeypatch.undo()
    assert members[0].members == ([0, 1] if stops_after else [0, 1, 2])
    assert table.exchange.cost < 1250  # a quench ends near 1,290, and with a third left hot it is near 1,350


def one_round_after_another(sweep):
    return lambda self, block, until: [sweep(self, block, 0.0) for _ in range(6)]


@pytest.mark.skipif(machine.allowed_cores()[0] < 2, reason="needs two cores")
def test_a_killed_worker_does_not_spoil_it(tmp_path):
    path, report = tmp_path / "f.cnf", tmp_path / "report"
    np.savetxt(path, np.pad(ROWS, ((0, 0), (0, 1))), "%d", header="p cnf 50000 400000", comments="")
    with started(path, "-j2", "-t3", "--json", report) as process:
        victim = workers_of(process, 2)[0]
        time.sleep(0.7)
        victim.kill()
        wait_until_gone([victim])
        assert "it was replaced" in process.communicate(timeout=30)[1]
    result = json.loads(report.read_text())
    assert result["subsolvers"][0]["name"] == "anneal/shared"
    # By its own steps, so that the machine's speed does not count.
    steps = sum(worker["steps"] for worker in result["workers"]) // 8
    sequential = int(run(path, "-j1", "--engine=anneal", "--max-flips", steps).stdout.split("\no ")[-1].split()[0])
    assert result["cost"] < 1.02 * sequential
