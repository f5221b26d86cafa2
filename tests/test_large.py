"""What only large formulas get, on small ones that are made to count as large."""

import random
import time

import numpy as np
import pytest
from helpers import brute_force, cost_of, random_clauses, to_fixed
from searches import TURN, Table, partial_formula, rc2_optimum, roster

from proms_parallel.backends import machine
from proms_parallel.backends.local import LocalBackend
from proms_parallel.backends.staffing import staff
from proms_parallel.jobs.run import GiveUp, Run, checked_options
from proms_parallel.parameters import Parameters
from proms_parallel.prices import CDCL_WORK
from proms_parallel.subsolvers.clock import Clock
from proms_parallel.subsolvers.lns import arms
from proms_parallel.subsolvers.sat import early, oll


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(Parameters, "large_clauses", 0)


def as_model(values):
    return [v if true else -v for v, true in enumerate(values, 1)]


@pytest.mark.parametrize("name", ["cores/native", "linear/limit", "linear/watchdog"])
def test_provers_that_share_the_short_clauses_agree_with_brute_force(all_large, name):
    refuted = 0
    for seed in range(120):
        table = Table(clauses := partial_formula(seed, 9))
        assert table.problem.features.shared > 0
        if table.find_first():
            table.run(table.subsolver(name, seed, variant=seed))
            assert table.cost_and_bound() == (brute_force(clauses),) * 2
        else:
            assert brute_force(clauses) is None
            refuted += 1
    assert 0 < refuted < 60


@pytest.mark.parametrize("shares", [False, True])
@pytest.mark.parametrize("short", [2, 8])
def test_cores_from_a_sweep_give_the_optimum(request, monkeypatch, shares, short):
    if shares:
        request.getfixturevalue("all_large")
    monkeypatch.setattr(Parameters, "sweep_from", 2)
    monkeypatch.setattr(Parameters, "short_clause", short)
    swept, sweep = [], oll.CoreSearch._sweep

    def counted(search, literals):
        swept.append(taken := (yield from sweep(search, literals)))
        return taken

    monkeypatch.setattr(oll.CoreSearch, "_sweep", counted)
    for seed in range(120):
        table = Table(clauses := partial_formula(seed, 9 if seed % 2 else 30))
        if table.find_first():
            table.run(table.subsolver("cores/native", seed, variant=seed))
            assert table.cost_and_bound() == ((brute_force if seed % 2 else rc2_optimum)(clauses),) * 2
    assert sum(swept) > 100


@pytest.mark.parametrize("name", ["ripple", "polarity", "weighting", "lns"])
def test_each_improver_improves_on_a_first_solution_and_claims_no_bound(all_large, name):
    table = Table(clauses := roster(4, 12))  # its exchange checks every solution
    assert table.problem.features.is_large and table.find_first()
    first, best = table.cost_and_bound()[0], rc2_optimum(clauses)
    table.run(table.subsolver(name), turns=60)
    assert best <= table.cost_and_bound()[0] < (first + best) / 2
    assert table.exchange.lower_bound == 0


@pytest.mark.parametrize("name", ["ripple", "lns"])
def test_moves_and_cramped_neighbourhoods_keep_every_hard_clause(all_large, monkeypatch, name):
    monkeypatch.setattr(arms, "LISTED_NUMBER", 1e-4)
    gains = 0
    for seed in range(30):
        table = Table(partial_formula(seed, 40), simplify=seed % 2 == 0)
        if not table.problem.contradictory and table.find_first() and table.exchange.cost:
            first = table.exchange.cost
            table.run(table.subsolver(name, seed), turns=4)
            gains += table.exchange.cost < first
    assert gains > 10


def ring_to_dominate(count):
    around = [(None, [(v + step) % count + 1 for step in (-1, 0, 1)]) for v in range(count)]
    return around + [(1, [-v - 1]) for v in range(count)]


def test_gains_of_workers_in_different_regions_add_up(all_large, monkeypatch):
    monkeypatch.setattr(Parameters, "region_variables", 30)
    table = Table(ring_to_dominate(count := 30_000), workers=4)
    table.exchange.offer(count, np.array([0] + [1] * count, np.uint8))
    for exchange in table.exchanges:
        exchange.refresh()
    workers = [table.subsolver("lns/regions", seed=slot + 1, slot=slot) for slot in range(4)]
    for worker in workers:  # none hears of the others yet
        while worker.count < 5:
            worker.advance(TURN._replace(seconds=0.0))
    gains = [count - worker.exchange.cost for worker in workers]
    for worker in workers:
        worker.exchange.refresh()
        while worker.count < 6:
            worker.advance(TURN._replace(seconds=0.0))
    assert min(gains) > 20 and count - workers[-1].exchange.cost >= sum(gains)
    assert workers[-1].exchange.lower_bound == 0


def test_further_workers_take_the_regions_of_a_large_covering(all_large):
    roles = staff(Table(ring_to_dominate(6000)).problem.features, checked_options({"jobs": 16})).roles
    assert roles[0].lead.name == "swap" and [role.dedicated for role in roles].count("lns/regions") == 8


def test_the_last_cycle_of_ripple_has_cooled_at_the_cutoff(all_large):
    class Ticking(Clock):
        def in_turn(self, effort=0.0):
            return effort

    for seconds in (0.1, 0.15, 0.2):
        table = Table(roster(8, 24))
        assert table.find_first()
        search, acceptances = table.subsolver("ripple"), []
        search.clock = Ticking(False)
        while seconds > 0:
            seconds -= search.advance(TURN._replace(seconds=0.0, seconds_left=seconds)).effort
            acceptances.append(search._engine.acceptance)
        last = acceptances[len(acceptances) // 2 : len(acceptances) * 9 // 10]
        assert (
            last == sorted(last, reverse=True) and last[0] > 5 * last[-1] and last[-1] < 3 * Parameters.ripple_coldest
        )


def test_the_early_solution_is_one_whenever_there_is_one(all_large, monkeypatch):
    monkeypatch.setattr(Parameters, "early_work", 10**8)
    monkeypatch.setattr(Parameters, "slice_seconds", 8 * CDCL_WORK)  # so that it pauses in the midst of propagation
    for seed in range(60):
        clauses = partial_formula(seed)
        values = early.early_solution(to_fixed(clauses), lambda: None)
        assert (values is None) == (rc2_optimum(clauses) is None)
        assert values is None or cost_of(clauses, as_model(values)) is not None


def test_the_early_solution_gives_up_on_a_hard_formula(all_large):
    assert early.early_solution(to_fixed(random_clauses(600, 2550, weights=(None,))), lambda: None) is None


def test_a_run_that_ends_in_presolve_has_the_early_solution(all_large):
    def stopped(job, tick):
        raise GiveUp

    clauses = roster(4, 12)
    result = Run(to_fixed(clauses), checked_options({"jobs": 1}), [], time.monotonic()).execute(stopped)
    assert (result.status, result.cost) == ("satisfiable", cost_of(clauses, result.model))


def test_whole_runs_reach_what_rc2_does(all_large):
    for seed in random.Random(0).sample(range(1000), 8):
        clauses, options = partial_formula(seed, 30), checked_options({"jobs": 1 + seed % 3, "seed": seed})
        result = Run(to_fixed(clauses), options, [], time.monotonic()).execute(LocalBackend)
        assert result.status in ("optimum", "unsatisfiable") and result.cost == rc2_optimum(clauses)


def test_shared_clauses_leave_room_for_every_subsolver_of_sixteen_workers(monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 6 << 30)
    short = Table(roster(4, 12)).problem.features._replace(
        variables=100_000, clauses=2_400_000, hard=2_380_000, literals=6_000_000, shared=2_300_000
    )
    staffing = staff(short, checked_options({"jobs": 16}))
    assert len(staffing.roles) == 16 and not any("memory" in note for note in staffing.notes)
    assert any(
        "lack of memory" in note for note in staff(short._replace(shared=0), checked_options({"jobs": 16})).notes
    )
