"""Injected faults, which must end without a false claim."""

import time

import numpy as np
import pytest
from helpers import SHARED, needs_shared, to_fixed
from searches import Table, rc2_optimum, roster

from proms_parallel.backends.local import LocalBackend
from proms_parallel.formats.reading import read_formula
from proms_parallel.jobs.run import Run, checked_options
from proms_parallel.portfolio.messages import beats
from proms_parallel.subsolvers.facts import Rewriting
from proms_parallel.subsolvers.sat.objective import CORE


class UnequalBackends:
    """Two nodes, of which the second lacked the memory to eliminate variables."""

    def __init__(self, job, monkeypatch):
        def refuse(_):
            raise MemoryError

        self.backends = [LocalBackend(job._replace(has_peers=True))]
        monkeypatch.setattr("proms_parallel.presolve.problem.Eliminator", refuse)
        self.backends.append(LocalBackend(job._replace(has_peers=True, first_worker=1)))
        self.mail, self.crossed, self.candidates = [(), ()], 0, []

    def poll(self, order, patience):
        updates = [
            backend.poll(order._replace(facts=mail), patience / 2)
            for backend, mail in zip(self.backends, self.mail, strict=True)
        ]
        self.mail = [update.facts for update in reversed(updates)]
        self.crossed += sum(map(len, self.mail))
        self.candidates += [update.candidate for update in updates if update.candidate]
        best = min((one for one in self.candidates if beats(one, order.best, False)), default=None)
        self.candidates.clear()
        return max(updates, key=lambda update: update.bound)._replace(candidate=best, ended=None)

    def close(self):
        for backend in self.backends:
            backend.close()


def solve_unequally(formula, monkeypatch, **options):
    made = []

    def start(job, _):
        made.append(UnequalBackends(job, monkeypatch))
        return made[0]

    options = checked_options({"jobs": 1, "engine": "sat", "seed": 1, **options})
    result = Run(formula, options, [], time.monotonic()).execute(start)
    (pair,) = made
    assert pair.backends[0].problem.store.variables < pair.backends[1].problem.store.variables and pair.crossed
    assert not any(backend.link.board.logs.room(1) < 1 for backend in pair.backends)  # nothing was let in
    return result


def test_facts_about_another_presolve_are_dropped(monkeypatch):
    clauses = roster(6, 30)
    result = solve_unequally(to_fixed(clauses), monkeypatch)
    assert (result.cost, result.status) == (rc2_optimum(clauses), "optimum")


@needs_shared
@pytest.mark.parametrize(("name", "optimum"), [("*BrazilInstance1*", 38), ("*pathways_p11*", 118)])
def test_nor_do_they_prove_anything_false_on_public_instances(monkeypatch, name, optimum):
    (path,) = (SHARED / "data" / "structured").glob(name)
    result = solve_unequally(read_formula(str(path), "auto", print).formula, monkeypatch, time=3)
    assert result.lower_bound <= optimum <= result.cost


@pytest.mark.parametrize("wrong", [(-2, -3), (-3,)])
def test_a_wrong_core_shows_as_a_bound_above_the_cost(wrong):
    table = Table([(None, [1, 2, 3]), (None, [4, 5]), (3, [-1]), (5, [-2]), (9, [-3]), (1, [-4]), (1, [-5])])
    table.exchange.offer(4, np.array([0, 1, 0, 0, 1, 0], np.uint8))
    table.exchange.log.post(Rewriting(4, 99, 7, 0, 5, ((CORE, 4, wrong, 0),)))  # it even ends at the right bound
    list(table.subsolver("cores/native").search())
    assert table.exchange.lower_bound > table.exchange.cost == 4
