"""One cooling that several workers share."""

import json
import time

import numpy as np
import pytest
from helpers import started, wait_for, workers_of
from searches import TURN, Table

from proms_parallel.backends import machine
from proms_parallel.jobs.run import checked_options
from proms_parallel.model.formula import from_clauses
from proms_parallel.portfolio.roles import ALONE, Place, deal_roles
from proms_parallel.presolve import theory
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers import cooling

ROWS = np.concatenate(list(theory.random_clauses(3, 50_000, 400_000, 1)))


def test_it_is_shared_only_by_workers_that_each_have_a_core_and_hear_each_other():
    features = Problem(from_clauses(soft=ROWS), True).features

    def leads(workers, cores, place=ALONE, **options):
        roles = deal_roles(features, checked_options(options), workers, cores, place)
        return [role.lead.name for role in roles]

    assert leads(16, 16) == ["anneal/shared"] * 16
    for names in (leads(1, 1), leads(16, 2), leads(2, 2, max_flips=9), leads(2, 2, Place(has_start=True))):
        assert names[0] == "anneal" and "anneal/shared" not in names


def test_cycles_grow_and_the_last_ends_on_time():
    assert [cooling.cycle_at(elapsed, 100.0, 1.0) for elapsed in (0.5, 3, 6, 99)] == [
        (0, 1),
        (1, 5),
        (5, 100),
        (5, 100),
    ]


@pytest.mark.parametrize("stops_after", [None, 10])
def test_the_blocks_cool_together_and_a_silent_workers_block_is_taken_over(monkeypatch, stops_after):
    monkeypatch.setattr(cooling.SharedCooling, "_sweep", one_round_after_another(cooling.SharedCooling._sweep))
    clock = [1.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    clauses = [(1, row) for row in next(theory.random_clauses(3, 6000, 48_000, 1)).tolist()]
    table = Table(clauses, workers=3)
    members = [table.subsolver("anneal/shared", slot, slot=slot) for slot in range(3)]
    for tick in range(200):
        clock[0] += 0.1
        for member in members[: 2 if stops_after and tick > stops_after else 3]:
            member.clock.spent = tick / 10
            member.advance(TURN._replace(seconds=0.1, seconds_left=19.9 - tick / 10))
    table.exchange.refresh()
    monkeypatch.undo()
    assert members[0].members == ([0, 1] if stops_after else [0, 1, 2])
    assert table.exchange.cost < 1250  # a quench ends near 1,290, and with a third left hot it is near 1,350


def one_round_after_another(sweep):
    return lambda self, block, until: [sweep(self, block, 0.0) for _ in range(6)]


@pytest.mark.skipif(machine.allowed_cores()[0] < 2, reason="needs two cores")
def test_the_run_survives_a_killed_member(tmp_path):
    path, report = tmp_path / "f.cnf", tmp_path / "report"
    np.savetxt(path, np.pad(ROWS, ((0, 0), (0, 1))), "%d", header="p cnf 50000 400000", comments="")

    def workers():
        return json.loads(report.read_text())["workers"] if report.exists() else []

    with started(path, "-j2", "--json", report) as process:
        wait_for(lambda: any(worker["best_cost"] for worker in workers()))
        for victim in workers_of(process, 2):
            victim.kill()
        wait_for(lambda: all(worker["replaced"] for worker in workers()))
        flips = [worker["flips"] for worker in workers()]
        wait_for(lambda: all(worker["flips"] > before for worker, before in zip(workers(), flips, strict=True)))
        process.terminate()
        assert "s SATISFIABLE" in process.communicate(timeout=30)[0]
    assert max(json.loads(report.read_text())["subsolvers"], key=lambda one: one["seconds"])["name"] == "anneal/shared"
