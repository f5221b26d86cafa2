"""Whatever a Solver keeps from one solve to the next, each answer equals brute force."""

import collections

import pytest
from sequences import Sequence

from proms_parallel import PromsWarning
from proms_parallel.jobs import cache, run
from proms_parallel.jobs.cache import ResidentBudget
from proms_parallel.subsolvers.sat.incremental import IncrementalOracle
from proms_parallel.subsolvers.sat.oll import CoreSearch
from proms_parallel.subsolvers.sat.optimiser import Optimiser

pytestmark = [pytest.mark.filterwarnings("error")]


def test_thousands_of_sequences():
    results = [result for seed in range(2000) for result in Sequence(seed, jobs=1 + seed % 4).run(6)]
    counts = collections.Counter((result.status, bool(result.failed_assumptions)) for result in results)
    assert len(counts) == 3 and min(counts.values()) > 100
    assert sum(result.bound_by == cache.CONFIGURATION for result in results) > len(results) / 2


def test_long_sequences():
    for seed in range(12):
        Sequence(-seed % 2**32, jobs=1).run(60)


@pytest.mark.parametrize("jobs", [1, 2, 3, 4])
def test_sequences_in_which_workers_take_over(jobs, monkeypatch):
    """The resident search gets no effort, too little, or enough."""

    def before(rng):
        effort = rng.choice([0, 0, 1e-5, 1])
        monkeypatch.setattr(ResidentBudget, "effort", lambda *_, **__: effort)
        return {"engine": rng.choice(["auto", "auto", "auto", "sat"])}

    results = [result for seed in range(12) for result in Sequence(100 * jobs + seed, jobs=jobs).run(6, before)]
    provers = {result.bound_by for result in results}
    assert cache.CONFIGURATION in provers and len(provers - {None}) > 1


def stale_hardening(patch):
    patch.setattr(CoreSearch, "ceiling", property(lambda self: self.goal.best and self.goal.best[0] + 1))


def stale_cores(patch):
    patch.setattr(Optimiser, "_rewind", lambda *_: None)


def stale_hard_clauses(patch):
    patch.setattr(IncrementalOracle, "can_follow", lambda self, formula, _: formula.places <= self.places)


def stale_bounds(patch):
    patch.setattr(cache, "_most_lost", lambda *_: 0)


def stale_eliminated_variables(patch):
    """Workers get what presolve made of an earlier formula over the same variables."""
    known, encode = {}, run.Encoding
    patch.setattr(ResidentBudget, "effort", lambda *_, **__: 0)
    patch.setattr(run, "Encoding", lambda one, *rest: known.setdefault(one.variables, encode(one, *rest)))
    return known.clear


@pytest.mark.parametrize(
    "fault", [stale_hardening, stale_cores, stale_hard_clauses, stale_bounds, stale_eliminated_variables]
)
def test_the_sequences_catch(fault, monkeypatch):
    forget = fault(monkeypatch) or (lambda: None)
    with pytest.raises((AssertionError, PromsWarning)):
        for seed in range(200):
            forget()
            Sequence(seed, jobs=1).run(6, lambda _: {"time": 2})
