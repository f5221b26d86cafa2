"""Refutation from above against brute force: alone, on rewritten objectives, and in cubes with a lost worker."""

import itertools
import os
import random

import numpy as np
import pytest
from helpers import random_clauses
from librt.vecs import vec
from mypy_extensions import i64
from searches import TURN, Table

from proms_parallel.core.sat.counting import translated
from proms_parallel.exchange import exchange
from proms_parallel.exchange.facts import CubeSplit, Learned, Question
from proms_parallel.parameters import Parameters
from proms_parallel.presolve.lexicographic import levels_of, next_refutation
from proms_parallel.subsolvers.branch.ledger import Ledger
from proms_parallel.subsolvers.sat import refuting

SEEDS, VARIABLES = int(os.environ.get("PROMS_SEEDS", 100)), 12
WEIGHTS = [(1,), (1, 2, 5), range(1, 5000), (1, 2, 100, 200, 10**5), (3, 2**40, 2**40 + 3), (1, 1, 1, 40)]
TABLE = (np.arange(2**VARIABLES)[:, None] >> np.arange(VARIABLES) & 1).astype(bool)


def problems(count, workers=1):
    for seed in range(count):
        rng, weights = random.Random(seed), WEIGHTS[seed % len(WEIGHTS)]
        clauses = random_clauses(VARIABLES, rng.randrange(25), rng.choice((2, 3)), seed, (None,))
        clauses += random_clauses(VARIABLES, 10, 1, seed, weights) + random_clauses(VARIABLES, 25, 2, seed + 1, weights)
        costs = sum(
            (weight or 2**50) * (TABLE[:, np.abs(own) - 1] != (np.array(own) > 0)).all(1) for weight, own in clauses
        )
        if (table := Table(clauses, workers)).find_first():
            yield seed, table, int(costs.min())


def wrong_answers(count=SEEDS):
    for seed, table, optimum in problems(count):
        table.run(table.subsolver("refute/plain", seed))
        if table.cost_and_bound() != (optimum, optimum):
            yield seed


@pytest.mark.parametrize("most_clauses", [refuting.MAX_CLAUSES, 0])
def test_it_proves_the_optimum_of_brute_force(monkeypatch, most_clauses):
    monkeypatch.setattr(refuting, "MAX_CLAUSES", most_clauses)
    assert not list(wrong_answers())


def test_a_bound_that_is_one_too_tight_is_caught(monkeypatch):
    own = refuting.require_at_most
    monkeypatch.setattr(refuting, "require_at_most", lambda terms, most, encoder: own(terms, max(most - 1, 0), encoder))
    assert next(wrong_answers(1000), None) is not None


def test_levels_are_refuted_one_by_one_and_lose_no_cheaper_sum():
    rng = random.Random(1)
    assert [level.step for level in levels_of([1, 1, 10, 20, 20, 200, 200, 300])] == [100, 20, 10, 1]
    for _ in range(300):
        weights = rng.choices((1, 2, 3, 10, 20, 100, 300), k=6)
        levels, subsets = levels_of(weights), [list(itertools.compress(weights, row)) for row in TABLE[:64]]
        least = rng.randrange(cost := rng.randint(1, sum(weights)))
        limits, bound = next_refutation(levels, least, cost)
        assert least < bound <= cost
        for subset in (subset for subset in subsets if sum(subset) >= least):
            sums = [sum(one for one in subset if low <= one <= high) // step for low, high, step, _ in levels]
            assert all(own <= most for own, most in zip(sums, limits, strict=False)) == (sum(subset) < bound)


def wrong_answers_of_teams(monkeypatch, name, count):
    """A core search goes a little way. Then three refuters take over, and one of them is lost."""
    monkeypatch.setattr(Parameters, "short_call", 1)
    monkeypatch.setattr(Parameters, "trial_effort", 0.0)
    wrong, splits, rewritten = [], 0, 0
    for seed, table, optimum in problems(count, workers=4):
        cores = table.subsolver("cores/native", slot=3)
        for _ in range(3 * (seed % 30)):
            cores.advance(TURN._replace(seconds=0.0))
        members = [table.subsolver(name, seed + 1000 * slot, slot, slot) for slot in range(3)]
        for turn in itertools.takewhile(lambda _: not table.exchange.settled, itertools.count()):  # noqa: B023
            for one in members[: 3 - (turn > seed % 50)]:
                one.exchange.refresh()
                one.advance(TURN._replace(seconds=0.0))
        table.exchange.refresh()
        wrong += [seed] * (table.cost_and_bound() != (optimum, optimum))
        splits += sum(isinstance(fact, CubeSplit) for fact in table.exchange.facts)
        rewritten += any(isinstance(fact, Question) and fact.tip for fact in table.exchange.facts)
    return wrong, splits, rewritten


@pytest.mark.parametrize("name", ["refute/plain", "refute/cores"])
def test_a_team_shares_cubes_and_clauses_and_survives_a_loss(monkeypatch, name):
    wrong, splits, rewritten = wrong_answers_of_teams(monkeypatch, name, SEEDS)
    assert not wrong and splits > SEEDS // 5 and (rewritten > SEEDS // 10) == (name == "refute/cores")


def test_a_cube_that_is_closed_without_its_sibling_is_caught(monkeypatch):
    monkeypatch.setattr(Ledger, "complete", property(lambda self: bool(self._done)))
    assert wrong_answers_of_teams(monkeypatch, "refute/plain", 200)[0]


def test_a_worker_hears_only_a_few_of_many_and_other_ones_each_time():
    table, reader, heard = Table([(1, [1])], workers=64), Table, []
    for _ in range(3):
        for other in table.exchanges[1:]:
            other.post(Learned(other.slot, b""))
        heard.append({fact.below for fact in table.exchange.overhear(reader)})
    assert [len(one) for one in heard] == [exchange.MOST_OVERHEARD] * 3 and len(set.union(*heard)) == 24


def test_a_clause_with_an_unknown_name_is_left_out():
    flat = vec[i64]([1, -(2**60), 0, 2, 2**59, 0, -2, 0])
    assert list(translated(flat, 2, {2**60: 7})) == [1, -7, 0, -2, 0]
